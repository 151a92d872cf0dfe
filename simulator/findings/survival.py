"""How long a shutdown can last before customers feel it, and which ones matter most."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from simulator.statistics.intervals import Estimate

# The extra unmet demand that a shutdown may cause, in periods of the demand that depends on it.
TOLERANCE = 0.1


class Exposure(NamedTuple):
    """What the shutdown of one node does. The outside supplier has no name."""

    name: str | None
    time_to_survive: int
    is_lower_bound: bool  # No longer shutdown was tried.
    is_close: bool  # The runs leave room for a time that is a little longer or shorter.
    recovery_time: int | None = None
    recovers_too_late: bool = False
    loss: Estimate = Estimate()  # The extra unmet demand, if it is shut for its recovery time.
    extra_cost: Estimate = Estimate()
    warning_adds: int | None = None


def longest(is_survived: Callable[[int], bool], limit: int) -> int:
    """The longest length up to `limit` that is survived, by doubling and then bisecting."""
    survived, fatal = 0, limit + 1
    while fatal - survived > 1:
        length = min(2 * survived or 1, limit) if fatal > limit else (survived + fatal) // 2
        if is_survived(length):
            survived = length
        else:
            fatal = length
    return survived


def worst_first(exposures: Iterable[Exposure]) -> list[Exposure]:
    """By loss, and then those without a recovery time by how soon customers miss them."""
    return sorted(
        exposures, key=lambda x: (x.loss.mean is None, -(x.loss.mean or 0), x.time_to_survive)
    )
