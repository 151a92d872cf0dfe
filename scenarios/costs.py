"""What a period costs. Whatever counts a cost, in NumPy or in a kernel, does it from here."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from scenarios import limits
from scenarios.table import Table, number, optional

# Without a cost of shortage there is no best level, so it must be above zero.
_Rate = Annotated[float | None, PlainValidator(optional(number(0, limits.COST, above=True)))]
Charge = Annotated[float, PlainValidator(number(0, limits.COST))]
_OptionalCharge = Annotated[float | None, PlainValidator(optional(number(0, limits.COST)))]
SHORTAGE_KEYS = frozenset({"backorder", "lost_sale"})


class NodeCosts(Table):
    """A node's own `Costs`. A key left out takes the network's default, so 0 differs from None."""

    holding: _OptionalCharge = None
    backorder: _OptionalCharge = None
    lost_sale: _Rate = None
    fixed_order: _OptionalCharge = None
    unit: _OptionalCharge = None
    transit: _OptionalCharge = None
    overflow: _OptionalCharge = None
    waste: _OptionalCharge = None

    def superseded(self, key: str, value: object) -> set[str]:
        return set(SHORTAGE_KEYS) if key in SHORTAGE_KEYS else set()


class Costs(NodeCosts):
    """What stock, shortages and orders cost. Unmet demand is either backordered or lost.

    Parameters
    ----------
    holding
        For each unit in stock at a period's close. It may be 0 only with a shelf life.
    backorder
        For each unit owed at a period's close. Give this or `lost_sale`.
    lost_sale
        For each unit of demand that finds no stock, and leaves.
    fixed_order
        For each period in which something is shipped.
    unit
        For each unit shipped.
    transit
        In a network, for each unit on its way at a period's close. By default the supplier's
        `holding`, and 0 from the outside supplier.
    overflow
        For each unit above the `storage` at a period's close, on top of its `holding`.
    waste
        For each unit that expires, in place of its `holding`.

    Examples
    --------
    >>> Costs(holding=1, lost_sale=9).shortage
    9
    """

    backorder: _Rate = None
    fixed_order: Charge = 0
    unit: Charge = 0

    @property
    def shortage(self) -> float:
        """The cost of a unit short, whichever kind it is."""
        return self.backorder or self.lost_sale or 0.0


class Rates(NamedTuple):
    """A stock point's costs with every default filled in. What does not apply is 0."""

    holding: float
    backorder: float
    lost_sale: float
    fixed_order: float
    unit: float
    transit: float
    overflow: float = 0.0
    storage: float = 0.0  # The stock above which `overflow` is charged.
    waste: float = 0.0

    @property
    def shortage(self) -> float:
        return self.backorder or self.lost_sale

    def economic_order_quantity(self, demand: float) -> float:
        return math.sqrt(2 * self.fixed_order * demand / self.holding)


# Each of these is linear, so its quantities may be one period's, or arrays, sums or expectations.


def holding_cost(rates: Rates, stock: Any, in_transit: Any) -> Any:
    return rates.holding * stock + rates.transit * in_transit


def shortage_cost(rates: Rates, backlog: Any, unmet: Any) -> Any:
    return rates.backorder * backlog + rates.lost_sale * unmet


def order_cost(rates: Rates, shipments: Any, units: Any) -> Any:
    return rates.fixed_order * shipments + rates.unit * units


def waste_cost(rates: Rates, expired: Any) -> Any:
    return rates.waste * expired


# This one is not, so it takes the stock of single periods.


def overflow_cost(rates: Rates, stock: Any) -> Any:
    return rates.overflow * np.maximum(stock - rates.storage, 0.0)


def is_linear(rates: Rates) -> bool:
    """Whether the cost of many periods follows from their totals."""
    return rates.overflow == 0
