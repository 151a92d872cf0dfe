"""How policies fare at a service target, where the least stock wins."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simulator.engines.world import World
from simulator.experiments.lineup import Lineup
from simulator.experiments.service.calibration import Calibration
from simulator.experiments.service.search import is_near
from simulator.experiments.service_target import ServiceTarget
from simulator.findings.ranking import ServiceRanking, worst_served
from simulator.output import service
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.statistics.sampling import Sample
from simulator.studies.comparing.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE_SAVING = 0.02
_ROUGHNESS = 1.5  # Of the stock that a small gain in service is estimated to take.


@dataclass(frozen=True)
class AtTarget:
    """The outcomes of a comparison, judged by the `target` that its policies were set to."""

    target: ServiceTarget
    world: World
    lineup: Lineup
    outcomes: list[Outcome]
    samples: Mapping[str, Sample]
    confidence: float  # Of the difference between two policies.

    def curves(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (outcome.name, point.rate, point.stock)
            for outcome in self.outcomes
            if (setting := self._calibration(outcome))
            for point in setting.curve(self.target.rate)
        ]
        table = pd.DataFrame(rows, columns=["policy", self.target.target.measure, "average_stock"])
        return table.set_index("policy")

    def to_dict(self) -> dict[str, Any]:
        return {
            self.target.target.measure: self.target.rate,
            "ranking": list(self.ranking.measures),
            "policies": [self._record(each) for each in self.outcomes],
        }

    @cached_property
    def ranking(self) -> ServiceRanking:
        ranked = sorted(self.outcomes, key=self._place)
        meeting = [each for each in ranked if self._meets(each)]
        tied = [each for each in meeting if self._needs_no_more(each, meeting[0])]
        calibrations = (self._calibration(each) for each in ranked if not self._meets(each))
        return ServiceRanking(
            target=self.target.target,
            measures={each.name: each.measures for each in ranked},
            meeting=[each.name for each in meeting],
            tied=[each.name for each in tied],
            is_exact_tie=not any(any(self._extra(each, meeting[0], "stock")) for each in tied),
            cheaper=self._cheaper(meeting) if meeting else None,
            lacks_capacity=any(each and each.lacks_capacity for each in calibrations),
            unconverged=[each.name for each in self.outcomes if not each.converged],
            worst_served=worst_served(self.world.plan, ranked[0].nodes),
        )

    @property
    def _is_as_set(self) -> bool:
        """The policies were set in the plan, among any actors."""
        return self.world.actual == self.world.plan

    def _rate(self, outcome: Outcome) -> Estimate:
        return self.target.target.of(outcome.measures)

    def _calibration(self, outcome: Outcome) -> Calibration | None:
        return self.target.calibration(self.lineup.find(outcome.name))

    def _meets(self, outcome: Outcome) -> bool:
        """A policy that met the target in its trial keeps it, unless these draws rule that out."""
        setting = self._calibration(outcome)
        mean, _, high = self._rate(outcome)
        is_proven = setting and setting.status != "out_of_reach" and self._is_as_set
        reached = high if is_proven and high is not None else mean
        return reached is not None and reached >= self.target.rate

    def _place(self, outcome: Outcome) -> tuple[int, float]:
        """Those that meet the target go by their stock, then the others by their fill rate."""
        if self._meets(outcome):
            return 0, outcome.measures.average_stock.mean or 0
        return 2 if outcome.diverges else 1, -(self._rate(outcome).mean or 0)

    def _extra(self, one: Outcome, other: Outcome, *sums: str) -> Estimate:
        """By how much `one` exceeds `other` in these sums together, a period, on the same draws."""
        first, second = self.samples[one.name], self.samples[other.name]
        gap = sum(getattr(first.sums, key) - getattr(second.sums, key) for key in sums)
        return intervals.mean(gap / first.periods, self.confidence)

    def _needs_no_more(self, one: Outcome, best: Outcome) -> bool:
        """Policies land a little apart, and the stock which that takes must not name a winner."""
        setting, allowance = self._calibration(one), 0.0
        own, other = (self._rate(each).mean or 0 for each in (one, best))
        if setting and setting.status == "met" and own > other:
            allowance = _ROUGHNESS * setting.stock_between(other, own)
        return (self._extra(one, best, "stock").low or 0) <= allowance

    def _cheaper(self, meeting: list[Outcome]) -> str | None:
        """A policy with more stock can still cost clearly less, in stock and orders together."""
        best, costs = meeting[0], ("holding_cost", "order_cost", "waste_cost")
        cheapest = min(meeting, key=lambda each: self._extra(each, best, *costs).mean or 0)
        spent = sum(getattr(best.measures, key).mean or 0 for key in costs) / (
            self.world.horizon or 1
        )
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
        setting, worst = self._calibration(outcome), worst_served(self.world.plan, outcome.nodes)
        return {
            "name": outcome.name,
            "meets_target": self._meets(outcome),
            "status": self._status(outcome),
            "shortage_factor": setting and setting.factor,
            "worst_served": service.node_record(worst),
        }

    def notes(self) -> list[str]:
        """On how the policies were set, and on each for which these draws say otherwise."""
        target, drifted, reached = self.target.rate, {}, []
        for outcome in self.outcomes:
            if not (setting := self._calibration(outcome)) or outcome.diverges:
                continue
            status, rate = self._status(outcome), self._rate(outcome)
            mean = rate.mean or 0
            is_off = setting.status == "met" and not is_near(mean, target)
            has_moved = not (self._is_as_set or is_near(mean, setting.rate))
            if is_off or status == "missed" or (has_moved and status == "stepped_over"):
                drifted[outcome.name] = rate
            elif status != setting.status:
                reached.append((outcome.name, setting.rate, setting.other_rate))
        notes = list(self.target.notes(self.lineup.policies, [name for name, *_ in reached]))
        if drifted:
            kind = "target_drifted" if self._is_as_set else "target_of_plan"
            notes.append(note(kind, rates=drifted))
        if reached:
            notes.append(note("reached_here", rates=reached))
        return notes
