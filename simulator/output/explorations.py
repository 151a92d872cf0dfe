"""An exploration in words and tables: which policy fails least, when, and why."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simulator.findings.failures import Failures, Limits, Range, fewest_worlds
from simulator.output import conditions
from simulator.output.advice import Step
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import DIVERGES, NONE, all_quoted, as_typed, quoted

_BRIEF_DRIVERS = 5
# The shares of a region's worlds that must fail, for each way of saying so.
_ALWAYS, _USUALLY = 0.9, 0.5


class Words(NamedTuple):
    """What all the words rest on. Each method takes the policies with the safest first."""

    ranges: Mapping[str, Range]
    limits: Limits
    worlds: int
    is_resampled: bool
    money: Money

    def steps(self, ranked: Sequence[Failures]) -> list[Step]:
        steps = [self._on_safety(ranked)]
        costs = [(each.cost_p05, each.cost_p95) for each in ranked]
        if all(low is not None and low == high for low, high in costs):
            reason = "Nearly every world costs the same. An actor of your own may override a key."
            steps.insert(0, Step("These ranges hardly change the cost.", reason))
        if failing := next((each for each in ranked if each.failure_share), None):
            steps.append(self._on_region(failing))
        if self.is_resampled:
            best = ranked[0]
            span = f"{self._middle(best)} {self.money.span}"
            reason = (
                f"In 90% of the worlds that they allow, {quoted(best.name)} costs {span}, where "
                f"the plan says {self.money(best.planned_cost.mean)}."
            )
            steps.insert(0, Step("Allow for what the records leave open.", reason))
        return steps

    def _on_safety(self, ranked: Sequence[Failures]) -> Step:
        first, last = ranked[0], ranked[-1]
        failing = f"A world fails if {self._failure()}."
        if not last.failure_share:
            return Step(f"No policy tested fails in any of the {self.worlds:,} worlds.", failing)
        often = f"{_share(first.failure_share)} of the {self.worlds:,} worlds"
        if len(ranked) == 1:
            return Step(f"{quoted(first.name)} fails in {often}.", failing, first.name)
        tied = [each.name for each in ranked if each.may_fail_least]
        if len(tied) == len(ranked):
            reason = f"{quoted(first.name)} fails in {often}, and no other clearly more often."
            return Step("These worlds give no reason to prefer one policy.", f"{reason} {failing}")
        subject = quoted(first.name) if len(tied) > 1 else "It"
        reason = (
            f"{subject} fails least, in {often}, and {quoted(last.name)} most, in "
            f"{_share(last.failure_share)}. {failing}"
        )
        return Step(
            f"For safety, order by the policy {all_quoted(tied, 'or')}.", reason, first.name
        )

    def _on_region(self, policy: Failures) -> Step:
        name, density = quoted(policy.name), policy.region_density or 0
        if not policy.failure_region:
            if policy.failure_share * self.worlds < fewest_worlds(len(self.ranges)):
                return Step(f"{name} fails too seldom to show a pattern.")
            if density >= _ALWAYS:
                return Step(
                    f"{name} fails throughout the ranges.", "Narrow them, or ease the limit."
                )
            return Step(f"No range of any key sets the failures of {name} apart.")
        verb = "usually fails" if density >= _USUALLY else "is most likely to fail"
        when = conditions.when(self.ranges, policy.failure_region)
        reason = (
            f"It fails in {_share(density)} of such worlds, and they hold "
            f"{_share(policy.region_coverage)} of its failures."
        )
        return Step(f"{name} {'fails' if density >= _ALWAYS else verb} when {when}.", reason)

    def _failure(self) -> str:
        max_cost, fill_rate, multiple = self.limits
        causes = []
        if max_cost is not None:
            times = "twice" if multiple == 2 else f"{multiple} times"
            share = f", or {times} the plan's least" if multiple else ""
            causes.append(f"the cost {self.money.span} is above {self.money(max_cost)}{share}")
        if fill_rate is not None:
            causes.append(f"the fill rate is below {as_typed(fill_rate)}")
        return " or ".join(causes)

    def policies(self, ranked: Sequence[Failures]) -> TextTable:
        rows = [
            [
                each.name,
                _share(each.failure_share),
                self._cost(each.planned_cost.mean),
                self._middle(each),
                DIVERGES if each.worst.diverges else self.money(each.worst.cost),
            ]
            for each in ranked
        ]
        terms = {
            "Fails in": f"The share of the worlds in which {self._failure()}, or in which stock or "
            f"backlog {DIVERGES}.",
            "As planned": f"The cost {self.money.span} when all goes to plan.",
            "Middle 90%": "The cost is lower in one world in twenty, and higher in another.",
            "Worst world": "Its cost there, measured again on fresh draws.",
        }
        return TextTable("The policies, safest first", ["Policy", *terms], rows, terms=terms)

    def regions(self, ranked: Sequence[Failures]) -> TextTable:
        rows = [
            [
                each.name,
                conditions.when(self.ranges, each.failure_region) or NONE,
                _share(each.region_density if each.failure_region else None),
                _share(each.region_coverage if each.failure_region else None),
            ]
            for each in ranked
        ]
        terms = {
            "Fails there": "The share of such worlds in which it fails.",
            "Of its failures": "The share of all its failures that lie in such worlds.",
        }
        return TextTable(
            "When each policy fails", ["Policy", "When", *terms], rows, terms=terms, keys=2
        )

    def drivers(self, policy: Failures, *, brief: bool = False) -> TextTable:
        """With `brief`, only the keys that matter most."""
        rows = []
        for key, index in list(policy.drivers.items())[: _BRIEF_DRIVERS if brief else None]:
            span = self.ranges[key]
            extent = conditions.extent(span, span.extent)
            worst = conditions.value(span, policy.worst.world[key])
            rows.append([conditions.title(span), _share(index), extent, worst])
        measure = "cost" if policy.drivers_of.startswith("cost") else "fill rate"
        terms = {
            "Index": f"The share of the variance in the {measure} between worlds, or in its rank "
            "if some diverge, that this key has a part in. Analysts call it the total Sobol index. "
            "Keys that act together each count that, so the sum can pass 100%.",
            "Range": "The values that were tried. A percentage is of the plan's figure.",
            "At worst": "Its value in the worst world.",
        }
        title = f"What drives the {measure} of {quoted(policy.name)}"
        if len(rows) < len(policy.drivers):
            title += f": {len(rows)} of {len(policy.drivers)} keys"
        return TextTable(title, ["Key", *terms], rows, terms=terms)

    def _middle(self, policy: Failures) -> str:
        if policy.cost_p05 is None:
            return DIVERGES
        if policy.cost_p95 is None:
            return f"{self.money(policy.cost_p05)} or more"
        return f"{self.money(policy.cost_p05)} to {self.money(policy.cost_p95)}"

    def _cost(self, cost: float | None) -> str:
        return DIVERGES if cost is None else self.money(cost)


def _share(share: float | None) -> str:
    """Hundreds of worlds give a share to a few points, so it has no decimals."""
    if share is None:
        return NONE
    if 0 < share < 0.005 or 0.995 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"
