"""Which orders a supplier takes and ships. Engines, solvers and policies all ask here."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator

from scenarios import limits
from scenarios.table import Table, number, optional

_minimum = number(0, limits.QUANTITY, whole=True)
_multiple = number(1, limits.QUANTITY, whole=True)
_every = number(1, limits.PERIODS, whole=True)


class Orders(Table):
    """The supplier's rules. An order, and a shipment, is cut to the largest quantity they allow.

    Parameters
    ----------
    minimum
        A shipment is 0, or at least this.
    multiple
        A shipment is a whole number of packs of this size.
    every
        Orders are taken in period 1, and then every so many periods.

    Examples
    --------
    >>> Orders(minimum=10, multiple=6).smallest
    12
    """

    minimum: Annotated[int, PlainValidator(_minimum)] = 0
    multiple: Annotated[int, PlainValidator(_multiple)] = 1
    every: Annotated[int, PlainValidator(_every)] = 1

    @property
    def smallest(self) -> int:
        """The smallest shipment above zero."""
        return self.multiple * max(1, math.ceil(self.minimum / self.multiple))

    @property
    def binds_shipments(self) -> bool:
        """Whether a supplier must heed these rules when it shares out what it has."""
        return self.smallest > 1 or self.every > 1


class NodeOrders(Table):
    """A node's own `Orders`. A key left out takes the network's default."""

    minimum: Annotated[int | None, PlainValidator(optional(_minimum))] = None
    multiple: Annotated[int | None, PlainValidator(optional(_multiple))] = None
    every: Annotated[int | None, PlainValidator(optional(_every))] = None


# These take numbers or arrays, and compile as they are.


def allowed(quantity: Any, smallest: int, multiple: int) -> Any:
    """The largest quantity up to `quantity` that may be shipped."""
    if multiple > 1:
        quantity = quantity - quantity % multiple
    return quantity * (quantity >= smallest)


def takes_orders(period: Any, every: int) -> Any:
    return (period - 1) % every == 0


def ships_in(period: Any, every: int, order_delay: int) -> Any:
    """An order is shipped on the day that it reaches the supplier, or on a later such day."""
    return (period - 1 - order_delay) % every == 0
