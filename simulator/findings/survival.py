"""How long a shutdown can last before customers feel it, and which ones matter most."""

from collections.abc import Callable, Iterable, Sequence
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

    @property
    def marked(self) -> str:
        """The time to survive, with a sign if it is uncertain or a lower bound."""
        sign = "≥" if self.is_lower_bound else "~" if self.is_close else ""
        return f"{sign}{self.time_to_survive:,}"


def longest(is_survived: Callable[[int], bool], limit: int, guess: int) -> int:
    """The longest length up to `limit` that is survived.

    The search takes ever larger steps from a `guess`, until they overshoot, and then bisects.
    """
    survived, fatal = 0, limit + 1
    length, step = min(max(guess, 1), limit), 1
    while fatal - survived > 1:
        if is_survived(length):
            survived = length
            length += step
        else:
            fatal = length
            length -= step
        step *= 2
        if not survived < length < fatal:
            length = (survived + fatal) // 2 if fatal <= limit else limit
    return survived


def may_lose_most(exposures: Sequence[Exposure]) -> list[Exposure]:
    """The first of these, and those whose loss the runs cannot show to be smaller."""
    least = exposures[0].loss.low
    return [each for each in exposures if least is None or (each.loss.high or 0) >= least]


def worst_first(exposures: Iterable[Exposure]) -> list[Exposure]:
    """By loss, and then those without a recovery time by how soon customers miss them."""
    return sorted(
        exposures, key=lambda x: (x.loss.mean is None, -(x.loss.mean or 0), x.time_to_survive)
    )
