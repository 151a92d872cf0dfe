"""The (r, Q) policy, which orders a fixed quantity."""

from policies.base_stock import Stationary
from policies.ordering import Ordering


class RQ(Stationary):
    """Order a fixed quantity at a reorder point. Without its two numbers, the simulator tunes them.

    Parameters
    ----------
    reorder
        It orders only when the position is at or below this.
    quantity
        It then orders as many times this as lift the position above `reorder`.

    Examples
    --------
    >>> from acisim import State
    >>> RQ(reorder=6, quantity=10)(State(1, -5, -5, 100, ()))
    20
    """

    name = "r-q"

    def __init__(self, reorder: int | None = None, quantity: int | None = None) -> None:
        self.take(reorder=reorder, quantity=quantity)

    def level(self, period: int, announced: tuple[float, ...] = ()) -> int:
        return int(self.parameters["reorder"]) + 1

    def ordering(self) -> Ordering:
        return super().ordering()._replace(batch=int(self.parameters.get("quantity", 1)))
