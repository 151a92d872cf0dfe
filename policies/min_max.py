"""The (s, S) policy, which orders in batches."""

from policies.base_stock import BaseStock
from scenarios import InputError


class MinMax(BaseStock):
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
        super().__init__()
        if reorder is None and level is None:
            return
        if reorder is None or level is None:
            raise InputError("Give min-max both reorder and level, or neither to have them tuned.")
        self._set(reorder=reorder, level=level)
        self.reorder = self.parameters["reorder"]
        if reorder > level:
            raise InputError(f"The reorder of min-max ({reorder}) is above its level ({level}).")
