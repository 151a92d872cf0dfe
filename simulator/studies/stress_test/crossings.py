"""The result of `breaking_point`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import simulator
from scenarios import Scenario
from simulator.output.records import frame
from simulator.output.tables import TextTable
from simulator.output.wording import listed, percent
from simulator.statistics.intervals import Estimate
from simulator.studies.result import Result
from simulator.studies.stress_test import tables

if TYPE_CHECKING:
    import pandas as pd


class Crossing(NamedTuple):
    """Where a policy fails, in `BreakingPoints.crossings`. None means not in the search.

    Attributes
    ----------
    policy
        The name of the policy that fails.
    overtaken_by
        The rival that becomes cheaper, or None if the test is a fill rate.
    value, possible_from, certain_from
        The first values at which failure is estimated, possible and certain, by the interval.
    diverges_at
        The first value at which the system cannot keep up.

    Examples
    --------
    >>> from simulator import breaking_point
    >>> found = breaking_point("peak-season", "myopic", key="lead_time", limit=3, fill_rate=0.6)
    >>> found.crossings[0].certain_from
    1
    """

    policy: str
    overtaken_by: str | None
    value: float | None
    possible_from: float | None
    certain_from: float | None
    diverges_at: float | None


class AciWorth(NamedTuple):
    planned_saving: Estimate
    crossing: Crossing  # Where the saving ends.


@dataclass(frozen=True, repr=False)
class BreakingPoints(Result):
    """The result of `breaking_point`.

    Attributes
    ----------
    scenario
        The plan.
    key, start, limit
        What was moved, from the plan's value, and toward what.
    searched_to
        The end of the search: the limit, or a value just short of divergence.
    fill_rate
        The target, or None if rivals were to overtake the first policy.
    crossings
        A `Crossing` for each policy or rival.
    notes
        Caveats, such as that a figure is unconverged.

    Examples
    --------
    >>> from simulator import breaking_point
    >>> breaking_point("peak-season", "myopic", key="lead_time", limit=3, fill_rate=0.6).verdict
    'myopic falls below a fill rate of 60.0% at lead_time = 1.'
    """

    scenario: Scenario
    key: str
    start: float
    limit: float
    searched_to: float
    fill_rate: float | None
    crossings: list[Crossing]
    notes: list[str]
    _effort: dict[str, Any]
    _aci: AciWorth | None
    _converged: bool

    @property
    def verdict(self) -> str:
        """Which policy fails where, in plain words."""
        if not self._converged:
            return "No breaking point can be named: some figures are unconverged, as the notes say."
        if self.fill_rate is not None:
            return self._on_service()
        if self._aci is None:
            return self._on_rivals()
        if self._first_overtaken() == self._aci.crossing and self._aci.crossing.value is not None:
            return self._on_aci(self._aci)
        return f"{self._on_aci(self._aci)} {self._on_rivals()}"

    def summary(self) -> "pd.DataFrame":
        """A DataFrame with one row for each crossing."""
        return frame(each._asdict() for each in self.crossings)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --breaking-point --json` prints."""
        search = ("key", "start", "limit", "searched_to", "fill_rate")
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            **self._effort,
            **{name: getattr(self, name) for name in search},
            "crossings": [each._asdict() for each in self.crossings],
            "notes": self.notes,
            "verdict": self.verdict,
        }

    def _tables(self) -> list[TextTable]:
        return [tables.crossings(self.to_dict())]

    def _on_service(self) -> str:
        target = percent(self.fill_rate)
        if safe := [e.policy for e in self.crossings if e.value is e.possible_from is None]:
            return f"The fill rate of {listed(safe)} stays above {target} {self._journey()}."
        best = max(self.crossings, key=lambda each: self._distance(each.value))
        rivals = [self._distance(each.certain_from) for each in self.crossings if each is not best]
        subject = best.policy
        if rivals and max(rivals) < self._distance(best.possible_from):
            subject += " holds out longest, and"
        elif rivals:
            subject = f"No policy clearly holds out longest. {subject}"
        if best.value is None:
            return f"{subject} may fall below a fill rate of {target} {self._doubt(best)}."
        return f"{subject} falls below a fill rate of {target} {self._where(best)}."

    def _on_rivals(self) -> str:
        first = self._first_overtaken()
        if first.value is not None:
            verb = "seems to overtake" if first.certain_from is None else "overtakes"
            return f"{first.overtaken_by} {verb} {first.policy} {self._where(first)}."
        clearly = "" if first.possible_from is None else "clearly "
        return f"No policy {clearly}overtakes {first.policy} {self._journey()}."

    def _on_aci(self, aci: AciWorth) -> str:
        saving, crossing = aci
        if not self.scenario.aci_horizon:
            return "Nothing is announced, so ACI is worth nothing."
        if not any(saving):
            return "ACI is worth nothing even in the plan."
        if (saving.low or 0) <= 0:
            return "These draws cannot show that ACI pays, even in the plan."
        if crossing.value is not None:
            verb = "seems to stop" if crossing.certain_from is None else "stops"
            return f"ACI {verb} paying {self._where(crossing)}."
        if crossing.possible_from is not None:
            return f"ACI may stop paying {self._doubt(crossing)}."
        return (
            f"ACI pays {'all the way' if crossing.diverges_at is None else 'as far as searched'}."
        )

    def _first_overtaken(self) -> Crossing:
        return min(
            self.crossings,
            key=lambda each: (self._distance(each.value), self._distance(each.possible_from)),
        )

    def _distance(self, value: float | None) -> float:
        return math.inf if value is None else abs(value - self.start)

    def _journey(self) -> str:
        journey = f"as {self.key} moves from {self.start:g} to"
        if (edge := self.crossings[0].diverges_at) is None:
            return f"{journey} {self.limit:g}"
        return f"{journey} {self.searched_to:.5g}, short of divergence at {edge:.5g}"

    def _where(self, each: Crossing) -> str:
        if each.value == self.start:
            return "already in the plan"
        if each.value == each.diverges_at != each.possible_from and each.possible_from is not None:
            return (
                f"between {self.key} = {each.possible_from:.5g} and {each.value:.5g}, where the "
                "system diverges"
            )
        return f"at {self.key} = {each.value:.3g}"

    def _doubt(self, each: Crossing) -> str:
        return f"from {self.key} = {each.possible_from:.3g} on, but these draws cannot tell"
