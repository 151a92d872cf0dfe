"""The result of `breaking_point`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios.phrases import figure
from simulator.output.advice import Step
from simulator.output.glossary import setting
from simulator.output.records import frame
from simulator.output.tables import TextTable
from simulator.output.wording import all_quoted, as_typed, quoted
from simulator.statistics.intervals import Estimate
from simulator.studies.result import StudyResult
from simulator.studies.study import Study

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
    >>> from acisim import breaking_point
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


@dataclass(frozen=True, repr=False)
class BreakingPoints(StudyResult):
    """The result of `breaking_point`.

    Attributes
    ----------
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
    >>> from acisim import breaking_point
    >>> breaking_point("peak-season", "myopic", key="lead_time", limit=3, fill_rate=0.6).verdict
    '“myopic” falls below a fill rate of 60% when the lead time reaches 1.'
    """

    key: str
    start: float
    limit: float
    searched_to: float
    fill_rate: float | None
    crossings: list[Crossing]
    notes: list[str]
    _study: Study
    _aci: tuple[Estimate, Crossing] | None  # What ACI saves in the plan, and where that ends.
    _converged: bool

    def summary(self) -> "pd.DataFrame":
        """A DataFrame with one row for each crossing."""
        return frame(each._asdict() for each in self.crossings)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --breaking-point --json` prints."""
        search = ("key", "start", "limit", "searched_to", "fill_rate")
        crossings = [each._asdict() for each in self.crossings]
        return self._json({name: getattr(self, name) for name in search} | {"crossings": crossings})

    def _tables(self) -> list[TextTable]:
        def at(value: float | None) -> str:
            if value is None:
                return "not found"
            return "the start" if value == self.start else figure(value)

        rows = [
            [x.overtaken_by or x.policy, at(x.value), at(x.possible_from), at(x.certain_from)]
            for x in self.crossings
        ]
        event = f"a rival overtakes {quoted(self.crossings[0].policy)}"
        if self.fill_rate is not None:
            event = f"the fill rate falls below {as_typed(self.fill_rate)}"
        title = f"The value of {setting(self.key)} at which {event}"
        header = ["Policy", "Estimate", "Possible from", "Certain from"]
        return [TextTable(title, header, rows, f"Searched {self._journey()}.")]

    def _steps(self) -> list[Step]:
        if not self._converged:
            reason = "Some figures had not settled, as the notes say."
            return [Step("No breaking point can be named.", reason)]
        if self.fill_rate is not None:
            return [Step(self._on_service(as_typed(self.fill_rate)))]
        first = min(self.crossings, key=lambda x: (self._far(x.value), self._far(x.possible_from)))
        if self._aci is None:
            return [Step(self._on_rival(first))]
        is_same = first == self._aci[1] and first.value is not None
        return [Step(self._on_aci(*self._aci), "" if is_same else self._on_rival(first))]

    def _on_service(self, target: str) -> str:
        if safe := [x.policy for x in self.crossings if x.value is x.possible_from is None]:
            return f"The fill rate of {all_quoted(safe)} stays above {target} {self._journey()}."
        best = max(self.crossings, key=lambda each: self._far(each.value))
        rivals = [self._far(each.certain_from) for each in self.crossings if each is not best]
        subject = quoted(best.policy)
        if rivals and max(rivals) < self._far(best.possible_from):
            subject += " holds out longest, and"
        elif rivals:
            subject = f"No policy clearly holds out longest. {subject}"
        verb = "may fall" if best.value is None else "falls"
        return f"{subject} {verb} below a fill rate of {target} {self._where(best)}."

    def _on_rival(self, first: Crossing) -> str:
        if first.value is None:
            clearly = "" if first.possible_from is None else "clearly "
            return f"No policy {clearly}overtakes {quoted(first.policy)} {self._journey()}."
        rival = quoted(first.overtaken_by or "")
        verb = "seems to overtake" if first.certain_from is None else "overtakes"
        return f"{rival} {verb} {quoted(first.policy)} {self._where(first)}."

    def _on_aci(self, saving: Estimate, end: Crossing) -> str:
        if not (self.scenario.aci_horizon and any(saving)):
            return "Announcements are worth nothing even in the plan."
        if (saving.low or 0) <= 0:
            return "The runs cannot show that announcements pay, even in the plan."
        if end.value is end.possible_from is None:
            return f"Announcements pay {self._journey()}."
        verb = "seem to stop" if end.certain_from is None else "stop"
        return (
            f"Announcements {'may stop' if end.value is None else verb} paying {self._where(end)}."
        )

    def _far(self, value: float | None) -> float:
        """How far from the plan a failure lies. One that was not found lies farthest."""
        return math.inf if value is None else abs(value - self.start)

    def _journey(self) -> str:
        start, end = figure(self.start, 6), figure(self.searched_to, 5)
        journey = f"as {setting(self.key)} moves from {start} to {end}"
        edge = self.crossings[0].diverges_at
        return journey if edge is None else f"{journey}, short of overload at {figure(edge, 5)}"

    def _where(self, crossing: Crossing) -> str:
        key, value, possible = setting(self.key), crossing.value, crossing.possible_from
        if value is None:
            return f"once {key} reaches {figure(possible or 0)}, but the runs cannot tell"
        if value == self.start:
            return "already in the plan"
        if value == crossing.diverges_at != possible and possible is not None:
            between = f"between {figure(possible, 5)} and {figure(value, 5)}"
            return f"when {key} is {between}, where supply falls short"
        return f"when {key} reaches {figure(value)}"
