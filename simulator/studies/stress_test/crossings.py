"""The result of `breaking_point`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simulator.findings.crossings import AciWorth, Search
from simulator.output import breaking_points, headings
from simulator.output.records import frame
from simulator.output.tables import TextTable
from simulator.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class BreakingPoints(Search, Result):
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
    >>> from acisim import breaking_point
    >>> breaking_point("peak-season", "myopic", key="lead_time", limit=3, fill_rate=0.6).verdict
    '“myopic” falls below a fill rate of 60.0% when the lead time reaches 1.'
    """

    notes: list[str]
    _effort: dict[str, Any]
    _aci: AciWorth | None
    _converged: bool

    @property
    def verdict(self) -> str:
        """Which policy fails where, in plain words."""
        return breaking_points.verdict(self, self._aci, converged=self._converged)

    def summary(self) -> "pd.DataFrame":
        """A DataFrame with one row for each crossing."""
        return frame(each._asdict() for each in self.crossings)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --breaking-point --json` prints."""
        search = ("key", "start", "limit", "searched_to", "fill_rate")
        facts = {
            **self._effort,
            **{name: getattr(self, name) for name in search},
            "crossings": [each._asdict() for each in self.crossings],
        }
        return self._json(facts)

    def _heading(self) -> list[str]:
        return [*super()._heading(), headings.describe_run(self._effort)]

    def _tables(self) -> list[TextTable]:
        return [breaking_points.table(self)]
