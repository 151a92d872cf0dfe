"""What each stress does even to the policy that copes best with it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from simulator.statistics.intervals import Estimate


class Harm(NamedTuple):
    """The cheapest `policy` under a stress, beside the cheapest in the plan over the same periods.

    If every policy diverges there is none, and no figure.
    """

    stress: str
    policy: str | None = None
    cost: Estimate = Estimate()
    planned_cost: float | None = None
    rise: Estimate = Estimate()
    relative_rise: Estimate = Estimate()
    fill_rate: Estimate = Estimate()
    planned_fill_rate: float | None = None
    around_shock: bool = False  # Measured over a window, and not over the long run.
    converged: bool = True
    start: int | None = None  # Of its first shock, in a finite run.


def worst_first(harms: Sequence[Harm]) -> list[Harm]:
    """By the relative rise in cost, or by the plain one if somewhere the plan costs nothing."""
    relative = all(each.planned_cost for each in harms if each.policy is not None)

    def size(each: Harm) -> float:
        rise = (each.relative_rise if relative else each.rise).mean
        return math.inf if rise is None else rise

    return sorted(harms, key=size, reverse=True)
