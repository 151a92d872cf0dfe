"""Where policies fail as one number moves away from the plan."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scenarios import Scenario
from simulator.statistics.intervals import Estimate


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


class AciWorth(NamedTuple):
    planned_saving: Estimate
    crossing: Crossing  # Where the saving ends.


@dataclass(frozen=True, repr=False)
class Search:
    """The public part of `BreakingPoints`, which explains each field."""

    scenario: Scenario
    key: str
    start: float
    limit: float
    searched_to: float
    fill_rate: float | None
    crossings: list[Crossing]


def distance(search: Search, value: float | None) -> float:
    """How far from the plan a failure lies. One that was not found lies farthest."""
    return math.inf if value is None else abs(value - search.start)


def first_overtaken(search: Search) -> Crossing:
    return min(
        search.crossings,
        key=lambda each: (distance(search, each.value), distance(search, each.possible_from)),
    )
