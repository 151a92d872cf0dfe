"""The result of `compare` at a service target, where the least stock wins."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from simulator.experiments.experiment import unconverged
from simulator.experiments.service.search import is_near, tolerance
from simulator.experiments.service.setting import Setting, share
from simulator.experiments.service.target import ServiceTarget
from simulator.output.tables import TextTable
from simulator.output.wording import amount, listed, percent, percent_with_margin
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing import tables
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_NOTABLE_SERVICE, _NOTABLE_SAVING = 0.002, 0.02
_ROUGHNESS = 1.5  # Of the stock that a small gain in service is estimated to take.


@dataclass(frozen=True, repr=False)
class ServiceComparison(Comparison):
    """A `Comparison` whose built-in policies were set to just meet a fill rate."""

    _target: ServiceTarget

    @property
    def verdict(self) -> str:
        target, ranked = share(self._target.fill_rate), self._ranked()
        if ranked[0].diverges:
            return super().verdict
        if doubtful := unconverged(self._lineup.policies, self._experiment):
            return f"No winner can be named: the figures of {listed(doubtful)} are unconverged."
        meeting = [each for each in ranked if self._meets(each)]
        if not meeting:
            settings = filter(None, map(self._setting, ranked))
            cause = ": capacity is too short" if any(x.lacks_capacity for x in settings) else ""
            return (
                f"No policy here reaches a fill rate of {target}{cause}. {ranked[0].name} comes "
                f"closest, with {_fill_rate(ranked[0])} from {_stock(ranked[0])}."
            )
        sentences = [self._least_stock(meeting), *self._reservations(meeting)]
        if short := [each.name for each in ranked[len(meeting) :]]:
            sentences.append(f"{listed(short)} fall{'s' if len(short) == 1 else ''} short of it.")
        return " ".join(sentences)

    def service_curves(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (outcome.name, reading.fill_rate, reading.stock)
            for outcome in self.outcomes
            if (setting := self._setting(outcome))
            for reading in setting.curve(self._target.fill_rate)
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

    def plot(self) -> "Figure":
        from simulator.figures.service import plot_service

        reported = self.summary("fill_rate", "average_stock").dropna(subset="fill_rate")
        target = self._target.fill_rate
        title = f"{self.scenario.name}: the stock needed for a fill rate of {share(target)}"
        return plot_service(self.service_curves(), reported, target, title)

    def plot_network(self, policy: str | None = None) -> "Figure":
        return super().plot_network(policy or self._ranked()[0].name)

    def _tables(self) -> list[TextTable]:
        return [tables.at_target(self.to_dict())]

    def _findings(self) -> list[str]:
        return []  # They are of costs, which these policies were not set to keep low.

    def _setting(self, outcome: Outcome) -> Setting | None:
        return self._target.setting(self._lineup.find(outcome.name))

    def _meets(self, outcome: Outcome) -> bool:
        """A policy that was set to the target keeps it, unless these draws speak against that."""
        target, setting = self._target.fill_rate, self._setting(outcome)
        mean, _, high = outcome.measures.fill_rate
        if mean is None:
            return False
        if setting is not None and setting.status == "out_of_reach":
            return mean >= target
        return (high if setting and high is not None else mean) >= target - tolerance(target)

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
        assert first is not None
        assert second is not None
        gap = sum(getattr(first.sums, key) - getattr(second.sums, key) for key in sums)
        pairs = len(self) * (len(self) - 1) // 2
        level = intervals.simultaneous(self._settings.confidence, pairs)
        return intervals.mean(gap / first.periods, level)

    def _level(self, meeting: list[Outcome]) -> list[Outcome]:
        """The first, and those that do not clearly need more stock.

        Policies land a little apart, and the stock which that alone takes must not name a winner.
        """
        best = meeting[0]

        def allowance(each: Outcome) -> float:
            setting = self._setting(each)
            own, other = (x.measures.fill_rate.mean or 0 for x in (each, best))
            if setting is None or setting.status != "met" or own <= other:
                return 0.0
            return _ROUGHNESS * setting.stock_between(other, own)

        return [x for x in meeting if (self._extra(x, best, "stock").low or 0) <= allowance(x)]

    def _least_stock(self, meeting: list[Outcome]) -> str:
        best, level, target = meeting[0], self._level(meeting), share(self._target.fill_rate)
        if len(meeting) == 1:
            return (
                f"{best.name} meets the target of {target}: {_fill_rate(best)} from {_stock(best)}."
            )
        opening, figures = f"For a fill rate of {target},", f"{_stock(best)}, at {_fill_rate(best)}"
        if best.measures.average_stock.low is None:
            return (
                f"{opening} {best.name} held the least: {figures}. One sample cannot say which "
                "policy is best."
            )
        names = listed([each.name for each in level])
        sentence = f"{opening} {names} needs the least: {figures}."
        if len(level) > 1:
            sentence = f"{opening} {names} tie for the least: {figures}."
            if any(any(self._extra(each, best, "stock")) for each in level):
                least = ", and the least" if len(level) < len(meeting) else ""
                sentence = f"{opening} {names} need about the same{least}: {figures}."
        beaten, phrases = [each for each in meeting if each not in level], []
        for each in {each.name: each for each in beaten[:1] + beaten[-1:]}.values():
            stocks = [x.measures.average_stock.mean or 0 for x in (best, each)]
            saving = percent(1 - stocks[0] / stocks[1])
            phrases.append(f"{saving} less than {each.name} (at {_fill_rate(each)})")
        return f"{sentence} That is {listed(phrases)}." if phrases else sentence

    def _reservations(self, meeting: list[Outcome]) -> list[str]:
        """What could make a policy with more stock the better choice."""
        best, found, costs = meeting[0], [], ("holding_cost", "order_cost")
        level = self._level(meeting)
        beaten = [each for each in meeting if each not in level]
        rates = [each.measures.fill_rate.mean or 0 for each in (best, *beaten[:1])]
        if rates[-1] - rates[0] > _NOTABLE_SERVICE:
            found.append(f"Some of the extra stock of {beaten[0].name} buys better service.")
        cheapest = min(meeting, key=lambda each: self._extra(each, best, *costs).mean or 0)
        spent = sum(getattr(best.measures, key).mean for key in costs) / (self._world.horizon or 1)
        if (self._extra(cheapest, best, *costs).high or 0) < -_NOTABLE_SAVING * spent:
            found.append(f"Counting what stock and orders cost, {cheapest.name} is cheapest.")
        return found

    def _record(self, outcome: Outcome) -> dict[str, Any]:
        setting = self._setting(outcome)
        return {
            "name": outcome.name,
            "meets_target": self._meets(outcome),
            "status": setting.status if setting else "as_given",
            "shortage_factor": setting and setting.factor,
        }

    def _drift_notes(self) -> list[str]:
        """For the policies that met the target as they were set, and are not near it here."""
        target, drifted = self._target.fill_rate, []
        for outcome in self.outcomes:
            setting, fill_rate = self._setting(outcome), outcome.measures.fill_rate
            if setting and setting.status == "met" and not is_near(fill_rate.mean or 0, target):
                drifted.append(f"{outcome.name} gets {percent_with_margin(fill_rate)}")
        if not drifted:
            return []
        if self._world.actual != self.scenario:
            return [f"The target was met in the plan. In the actual world {listed(drifted)}."]
        return [
            f"On the reported draws {listed(drifted)}, though the target was met on others. "
            "Both figures have a sampling error."
        ]


def at_target(result: Comparison, target: ServiceTarget) -> ServiceComparison:
    parts = {field.name: getattr(result, field.name) for field in fields(result)}
    compared = ServiceComparison(**parts, _target=target)
    compared.notes.extend(compared._drift_notes())
    return compared


def _fill_rate(outcome: Outcome) -> str:
    return percent(outcome.measures.fill_rate.mean)


def _stock(outcome: Outcome) -> str:
    return f"an average stock of {amount(outcome.measures.average_stock.mean, 3)} units"
