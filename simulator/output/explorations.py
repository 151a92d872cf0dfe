"""An exploration in words and tables. The `ranked` policies come with the safest first."""

from collections.abc import Sequence

from simulator.findings.failures import Failures, Limits, Worlds, fewest_worlds
from simulator.output import conditions
from simulator.output.advice import Step
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import DIVERGES, NONE, all_quoted, as_typed, quoted

_BRIEF_DRIVERS = 5
# The shares of a region's worlds that must fail, for each way of saying so.
_ALWAYS, _USUALLY = 0.9, 0.5


def steps(worlds: Worlds, ranked: Sequence[Failures], money: Money) -> list[Step]:
    advice, best = [], ranked[0]
    if worlds.is_resampled:
        costs = f"{quoted(best.name)} costs {_middle(best, money)} {money.span}"
        planned = money(best.planned_cost.mean)
        reason = f"In 90% of the worlds that they allow, {costs}, where the plan says {planned}."
        advice.append(Step("Allow for what the records leave open.", reason))
    if all(each.cost_p05 is not None and each.cost_p05 == each.cost_p95 for each in ranked):
        reason = "Nearly every world costs the same. An actor of your own may override a key."
        advice.append(Step("These ranges hardly change the cost.", reason))
    advice.append(_on_safety(worlds, ranked, money))
    failing = [each for each in ranked if each.failure_share]
    return [*advice, _on_region(worlds, failing[0])] if failing else advice


def _on_safety(worlds: Worlds, ranked: Sequence[Failures], money: Money) -> Step:
    first, last, all_worlds = ranked[0], ranked[-1], f"the {len(worlds.values):,} worlds"
    failing = f"A world fails if {_failure(worlds.limits, money)}."
    if not last.failure_share:
        return Step(f"No policy tested fails in any of {all_worlds}.", failing)
    often = f"{_share(first.failure_share)} of {all_worlds}"
    if len(ranked) == 1:
        return Step(f"{quoted(first.name)} fails in {often}.", failing, first.name)
    tied = [each.name for each in ranked if each.may_fail_least]
    if len(tied) == len(ranked):
        reason = f"{quoted(first.name)} fails in {often}, and no other clearly more often."
        return Step("These worlds give no reason to prefer one policy.", f"{reason} {failing}")
    reason = (
        f"{quoted(first.name) if tied[1:] else 'It'} fails least, in {often}, and "
        f"{quoted(last.name)} most, in {_share(last.failure_share)}. {failing}"
    )
    return Step(f"For safety, order by the policy {all_quoted(tied, 'or')}.", reason, first.name)


def _on_region(worlds: Worlds, policy: Failures) -> Step:
    name, density = quoted(policy.name), policy.region_density or 0
    if not policy.failure_region:
        if policy.failure_share * len(worlds.values) < fewest_worlds(len(worlds.ranges)):
            return Step(f"{name} fails too seldom to show a pattern.")
        if density >= _ALWAYS:
            return Step(f"{name} fails throughout the ranges.", "Narrow them, or ease the limit.")
        return Step(f"No range of any key sets the failures of {name} apart.")
    verb = "usually fails" if density >= _USUALLY else "is most likely to fail"
    when = conditions.when(worlds.ranges, policy.failure_region)
    reason = (
        f"It fails in {_share(density)} of such worlds, and they hold "
        f"{_share(policy.region_coverage)} of its failures."
    )
    return Step(f"{name} {'fails' if density >= _ALWAYS else verb} when {when}.", reason)


def _failure(limits: Limits, money: Money) -> str:
    causes = []
    if limits.max_cost is not None:
        times = "twice" if limits.multiple == 2 else f"{limits.multiple} times"
        share = f", or {times} the plan's least" if limits.multiple else ""
        causes.append(f"the cost {money.span} is above {money(limits.max_cost)}{share}")
    if limits.fill_rate is not None:
        causes.append(f"the fill rate is below {as_typed(limits.fill_rate)}")
    return " or ".join(causes)


def policies(worlds: Worlds, ranked: Sequence[Failures], money: Money) -> TextTable:
    rows = []
    for each in ranked:
        planned = DIVERGES if each.planned_cost.mean is None else money(each.planned_cost.mean)
        worst = DIVERGES if each.worst.diverges else money(each.worst.cost)
        rows.append([each.name, _share(each.failure_share), planned, _middle(each, money), worst])
    terms = {
        "Fails in": f"The share of the worlds in which {_failure(worlds.limits, money)}, or in "
        f"which stock or backlog {DIVERGES}.",
        "As planned": f"The cost {money.span} when all goes to plan.",
        "Middle 90%": "The cost is lower in one world in twenty, and higher in another.",
        "Worst world": "Its cost there, measured again on fresh draws.",
    }
    return TextTable("The policies, safest first", ["Policy", *terms], rows, terms=terms)


def regions(worlds: Worlds, ranked: Sequence[Failures]) -> TextTable:
    rows = []
    for each in ranked:
        when = conditions.when(worlds.ranges, each.failure_region)
        cells = [when, _share(each.region_density), _share(each.region_coverage)]
        rows.append([each.name, *(cells if when else [NONE] * len(cells))])
    terms = {
        "Fails there": "The share of such worlds in which it fails.",
        "Of its failures": "The share of all its failures that lie in such worlds.",
    }
    header = ["Policy", "When", *terms]
    return TextTable("When each policy fails", header, rows, terms=terms, keys=2)


def drivers(worlds: Worlds, policy: Failures) -> TextTable:
    rows = []
    for key, index in policy.drivers.items():
        span = worlds.ranges[key]
        extent = conditions.extent(span, span.extent)
        worst = conditions.value(span, policy.worst.world[key])
        rows.append([conditions.title(span), _share(index), extent, worst])
    measure = "cost" if policy.drivers_of.startswith("cost") else "fill rate"
    terms = {
        "Index": f"The share of the variance in the {measure} between worlds, or in its rank if "
        "some diverge, that this key has a part in. Analysts call it the total Sobol index. Keys "
        "that act together each count that, so the sum can pass 100%.",
        "Range": "The values that were tried. A percentage is of the plan's figure.",
        "At worst": "Its value in the worst world.",
    }
    title = f"What drives the {measure} of {quoted(policy.name)}"
    return TextTable(title, ["Key", *terms], rows, terms=terms, brief=_BRIEF_DRIVERS)


def _middle(policy: Failures, money: Money) -> str:
    if policy.cost_p05 is None:
        return DIVERGES
    end = "or more" if policy.cost_p95 is None else f"to {money(policy.cost_p95)}"
    return f"{money(policy.cost_p05)} {end}"


def _share(share: float | None) -> str:
    """Hundreds of worlds give a share to a few points, so it has no decimals."""
    if share is None:
        return NONE
    if 0 < share < 0.005 or 0.995 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"
