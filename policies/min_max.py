"""The (s, S) policy, which orders in batches."""

from policies.base_stock import Stationary
from scenarios import InputError


class MinMax(Stationary):
    """Order in batches. Without its two numbers, the simulator tunes them.

    Parameters
    ----------
    reorder
        It orders only when the position is at or below this.
    level
        It then orders up to this.

    Examples
    --------
    >>> MinMax(reorder=6, level=40).parameters
    {'reorder': 6, 'level': 40}
    """

    name = "min-max"

    def __init__(self, reorder: int | None = None, level: int | None = None) -> None:
        self.take(reorder=reorder, level=level)
        if self.parameters and self.parameters["reorder"] > self.parameters["level"]:
            raise InputError(f"The reorder of min-max ({reorder}) is above its level ({level}).")
