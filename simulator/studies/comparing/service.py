"""How policies fare at a service target, where the least stock wins."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from simulator.experiments.service.search import is_near
from simulator.experiments.service_target import ServiceTarget
from simulator.findings.ranking import served_record, worst_served
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE_SAVING = 0.02
_ROUGHNESS = 1.5  # Of the stock that a small gain in service is estimated to take.


class AtTarget:
    """The outcomes of a study, judged by the target that its policies were set to.

    Those that meet it are `ranked` by their stock, and then the others by their service.
    """

    def __init__(self, setter: ServiceTarget, study: Study, outcomes: list[Outcome]) -> None:
        self.target, self.study, self.outcomes = setter.target, study, outcomes
        self.calibrations = {
            policy.name: calibration
            for policy in study.lineup.policies
            if (calibration := setter.calibration(policy))
        }
        self._setter = setter
        # The policies were set in the plan, among any actors.
        self._is_as_set = study.world.actual == study.world.plan
        self.ranked = sorted(outcomes, key=self._place)
        self.meeting = [each for each in self.ranked if self._meets(each)]

    def rate(self, outcome: Outcome) -> Estimate:
        return self.target.of(outcome.measures)

    @cached_property
    def tied(self) -> list[Outcome]:
        """The first that meets the target, and those that do not clearly need more stock."""
        return [each for each in self.meeting if self._needs_no_more(each, self.meeting[0])]

    @property
    def cheaper(self) -> Outcome | None:
        """One that meets it with more stock, and yet clearly costs less in stock and orders."""
        best, costs = self.meeting[0], ("holding_cost", "order_cost", "waste_cost")
        cheapest = min(self.meeting, key=lambda each: self.extra(each, best, *costs).mean or 0)
        spent = sum(getattr(best.measures, key).mean or 0 for key in costs)
        notable = _NOTABLE_SAVING * spent / (self.study.world.horizon or 1)
        return cheapest if (self.extra(cheapest, best, *costs).high or 0) < -notable else None

    def extra(self, one: Outcome, other: Outcome, *sums: str) -> Estimate:
        """By how much `one` exceeds `other` in these sums together, a period, on the same draws."""
        first, second = self.study.samples[one.name], self.study.samples[other.name]
        gap = sum(getattr(first.sums, key) - getattr(second.sums, key) for key in sums)
        return intervals.mean(gap / first.periods, self.study.paired_confidence)

    def curves(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (name, point.rate, point.stock)
            for name, calibration in self.calibrations.items()
            for point in calibration.curve(self.target.rate)
        ]
        table = pd.DataFrame(rows, columns=["policy", self.target.measure, "average_stock"])
        return table.set_index("policy")

    def to_dict(self) -> dict[str, Any]:
        return {
            self.target.measure: self.target.rate,
            "ranking": [each.name for each in self.ranked],
            "policies": [self.record(each) for each in self.outcomes],
        }

    def record(self, outcome: Outcome) -> dict[str, Any]:
        calibration = self.calibrations.get(outcome.name)
        return {
            "name": outcome.name,
            "meets_target": self._meets(outcome),
            "status": self._status(outcome),
            "shortage_factor": calibration and calibration.factor,
            "worst_served": served_record(worst_served(self.study.world.plan, outcome.nodes)),
        }

    def notes(self) -> list[str]:
        """On how the policies were set, and on each for which these draws say otherwise."""
        drifted, reached = {}, []
        for outcome in self.outcomes:
            if not (calibration := self.calibrations.get(outcome.name)) or outcome.diverges:
                continue
            status, mean = self._status(outcome), self.rate(outcome).mean or 0
            is_off = calibration.status == "met" and not is_near(mean, self.target.rate)
            has_moved = not (self._is_as_set or is_near(mean, calibration.rate))
            if is_off or status == "missed" or (has_moved and status == "stepped_over"):
                drifted[outcome.name] = self.rate(outcome)
            elif status != calibration.status:
                reached.append((outcome.name, calibration.rate, calibration.other_rate))
        notes = list(self._setter.notes(self.study.lineup.policies, [name for name, *_ in reached]))
        if drifted:
            kind = "target_drifted" if self._is_as_set else "target_of_plan"
            notes.append(note(kind, rates=drifted))
        if reached:
            notes.append(note("reached_here", rates=reached))
        return notes

    def _meets(self, outcome: Outcome) -> bool:
        """A policy that met the target in its trial keeps it, unless these draws rule that out."""
        calibration = self.calibrations.get(outcome.name)
        mean, _, high = self.rate(outcome)
        is_proven = calibration and calibration.status != "out_of_reach" and self._is_as_set
        reached = high if is_proven and high is not None else mean
        return reached is not None and reached >= self.target.rate

    def _place(self, outcome: Outcome) -> tuple[int, float]:
        if self._meets(outcome):
            return 0, outcome.measures.average_stock.mean or 0
        return 2 if outcome.diverges else 1, -(self.rate(outcome).mean or 0)

    def _needs_no_more(self, one: Outcome, best: Outcome) -> bool:
        """Policies land a little apart, and the stock which that takes must not name a winner."""
        calibration, allowance = self.calibrations.get(one.name), 0.0
        rate, best_rate = (self.rate(each).mean or 0 for each in (one, best))
        if calibration and calibration.status == "met" and rate > best_rate:
            allowance = _ROUGHNESS * calibration.stock_between(best_rate, rate)
        return (self.extra(one, best, "stock").low or 0) <= allowance

    def _status(self, outcome: Outcome) -> str:
        """How it was set, unless these draws say otherwise."""
        if not (calibration := self.calibrations.get(outcome.name)):
            return "as_given"
        if calibration.status == "out_of_reach":
            return "met" if self._meets(outcome) else calibration.status
        return calibration.status if self._meets(outcome) else "missed"
