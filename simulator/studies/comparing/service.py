"""The result of `compare` at a service target, where the least stock wins."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simulator.experiments.experiment import unconverged
from simulator.experiments.service.calibration import Calibration
from simulator.experiments.service.search import is_near
from simulator.experiments.service_target import ServiceTarget
from simulator.findings.ranking import ServiceRanking, worst_served
from simulator.output import comparisons, networks, service
from simulator.output.notes import note
from simulator.output.tables import TextTable
from simulator.output.wording import as_typed
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase

_NOTABLE_SAVING = 0.02
_ROUGHNESS = 1.5  # Of the stock that a small gain in service is estimated to take.


@dataclass(frozen=True, repr=False)
class ServiceComparison(Comparison):
    """A `Comparison` whose built-in policies were set to just meet a fill rate."""

    _target: ServiceTarget

    @property
    def verdict(self) -> str:
        return service.verdict(self._service_ranking)

    def service_curves(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (outcome.name, point.fill_rate, point.stock)
            for outcome in self.outcomes
            if (setting := self._calibration(outcome))
            for point in setting.curve(self._target.fill_rate)
        ]
        table = pd.DataFrame(rows, columns=["policy", "fill_rate", "average_stock"])
        return table.set_index("policy")

    def to_dict(self) -> dict[str, Any]:
        target = {
            "fill_rate": self._target.fill_rate,
            "ranking": [each.name for each in self._ranked()],
            "policies": [self._record(each) for each in self.outcomes],
        }
        return super().to_dict() | {"service_target": target}

    def plot(self, *, figure: "FigureBase | None" = None) -> "Figure":
        from simulator.figures.service import plot_service

        reported = self.summary("fill_rate", "average_stock").dropna(subset="fill_rate")
        target = self._target.fill_rate
        title = f"{self.scenario.name}: the stock needed for a fill rate of {as_typed(target)}"
        return plot_service(self.service_curves(), reported, target, title, figure=figure)

    @property
    def _best(self) -> str:
        return self._ranked()[0].name

    @cached_property
    def _findings(self) -> None:
        """Those of a network are of costs, which these policies were not set to keep low."""

    @cached_property
    def _service_ranking(self) -> ServiceRanking:
        ranked = self._ranked()
        meeting = [each for each in ranked if self._meets(each)]
        tied = [each for each in meeting if self._needs_no_more(each, meeting[0])]
        calibrations = (self._calibration(each) for each in ranked if not self._meets(each))
        return ServiceRanking(
            self._target.fill_rate,
            {each.name: each.measures for each in ranked},
            [each.name for each in meeting],
            [each.name for each in tied],
            not any(any(self._extra(each, meeting[0], "stock")) for each in tied),
            self._cheaper(meeting) if meeting else None,
            any(each and each.lacks_capacity for each in calibrations),
            unconverged(self._lineup.policies, self._experiment),
            worst_served(self.scenario, ranked[0].nodes),
        )

    def _tables(self) -> list[TextTable]:
        facts = self.to_dict()
        return [service.table(facts), *comparisons.suppliers(facts["policies"])]

    def _details(self) -> list[TextTable]:
        policies = [each.to_dict() for each in self.outcomes]
        by_node = networks.by_node([self[self._best].to_dict()], self._best)
        return [comparisons.service(policies), *by_node]

    def _calibration(self, outcome: Outcome) -> Calibration | None:
        return self._target.calibration(self._lineup.find(outcome.name))

    def _meets(self, outcome: Outcome) -> bool:
        """A policy that met the target in its trial keeps it, unless these draws rule that out."""
        setting = self._calibration(outcome)
        mean, _, high = outcome.measures.fill_rate
        is_proven = setting and setting.status != "out_of_reach" and self._world.is_as_planned
        reached = high if is_proven and high is not None else mean
        return reached is not None and reached >= self._target.fill_rate

    def _ranked(self) -> list[Outcome]:
        """Those that meet the target by their stock, then the others by their fill rate."""

        def place(each: Outcome) -> tuple[int, float]:
            if self._meets(each):
                return 0, each.measures.average_stock.mean or 0
            return 2 if each.diverges else 1, -(each.measures.fill_rate.mean or 0)

        return sorted(self.outcomes, key=place)

    def _extra(self, one: Outcome, other: Outcome, *sums: str) -> Estimate:
        """By how much `one` exceeds `other` in these sums together, a period, on the same draws."""
        first, second = self._sample(one.name), self._sample(other.name)
        gap = sum(getattr(first.sums, key) - getattr(second.sums, key) for key in sums)
        return self._paired(gap / first.periods)

    def _needs_no_more(self, one: Outcome, best: Outcome) -> bool:
        """Policies land a little apart, and the stock which that takes must not name a winner."""
        setting, allowance = self._calibration(one), 0.0
        own, other = (each.measures.fill_rate.mean or 0 for each in (one, best))
        if setting and setting.status == "met" and own > other:
            allowance = _ROUGHNESS * setting.stock_between(other, own)
        return (self._extra(one, best, "stock").low or 0) <= allowance

    def _cheaper(self, meeting: list[Outcome]) -> str | None:
        """A policy with more stock can still cost clearly less, in stock and orders together."""
        best, costs = meeting[0], ("holding_cost", "order_cost")
        cheapest = min(meeting, key=lambda each: self._extra(each, best, *costs).mean or 0)
        spent = sum(getattr(best.measures, key).mean for key in costs) / (self._world.horizon or 1)
        is_clear = (self._extra(cheapest, best, *costs).high or 0) < -_NOTABLE_SAVING * spent
        return cheapest.name if is_clear else None

    def _status(self, outcome: Outcome) -> str:
        """How it was set, unless these draws say otherwise."""
        setting = self._calibration(outcome)
        if setting is None:
            return "as_given"
        if setting.status == "out_of_reach":
            return "met" if self._meets(outcome) else setting.status
        return setting.status if self._meets(outcome) else "missed"

    def _record(self, outcome: Outcome) -> dict[str, Any]:
        setting, worst = self._calibration(outcome), worst_served(self.scenario, outcome.nodes)
        return {
            "name": outcome.name,
            "meets_target": self._meets(outcome),
            "status": self._status(outcome),
            "shortage_factor": setting and setting.factor,
            "worst_served": service.node_record(worst),
        }

    def _target_notes(self) -> list[str]:
        """On how the policies were set, and on each for which these draws say otherwise."""
        target, drifted, reached = self._target.fill_rate, {}, []
        for outcome in self.outcomes:
            if not (setting := self._calibration(outcome)) or outcome.diverges:
                continue
            status, fill_rate = self._status(outcome), outcome.measures.fill_rate
            mean = fill_rate.mean or 0
            is_off = setting.status == "met" and not is_near(mean, target)
            has_moved = not (self._world.is_as_planned or is_near(mean, setting.fill_rate))
            if is_off or status == "missed" or (has_moved and status == "stepped_over"):
                drifted[outcome.name] = fill_rate
            elif status != setting.status:
                reached.append((outcome.name, setting.fill_rate, setting.other_fill_rate))
        notes = list(self._target.notes(self._lineup.policies, [name for name, *_ in reached]))
        if drifted:
            kind = "target_drifted" if self._world.is_as_planned else "target_of_plan"
            notes.append(note(kind, rates=drifted))
        if reached:
            notes.append(note("reached_here", rates=reached))
        return notes


def at_target(result: Comparison, target: ServiceTarget) -> ServiceComparison:
    parts = {field.name: getattr(result, field.name) for field in fields(result)}
    compared = ServiceComparison(**parts, _target=target)
    compared.notes.extend(compared._target_notes())
    return compared
