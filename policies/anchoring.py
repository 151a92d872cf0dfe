"""A model of how people order: anchoring and adjustment (Sterman, 1989)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from policies.contract import LARGEST_ORDER
from policies.decision import NO_DEMAND_YET, Decision, Observation
from policies.rule import Rule, Traits
from policies.state import State
from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import callable_in_kernels, decision_kernel
from scenarios.table import checked, number


class _Habits(NamedTuple):
    smoothing: float
    adjustment: float
    supply_line: float
    stock: float
    smallest: float = 1
    multiple: float = 1


_HABITS = np.dtype([(name, float) for name in _Habits._fields])
# The means of his players' estimates.
_USUAL = {"smoothing": 0.36, "adjustment": 0.26, "supply_line": 0.34, "stock": 17}


class Anchoring(Rule):
    """Order the expected demand, plus a part of the gap to the desired stock.

    The order is F + α·(S − net inventory − β·supply line), and F is smoothed demand.

    Parameters
    ----------
    smoothing
        θ: the weight of the last demand in F.
    adjustment
        α: the part of the gap that is ordered each period.
    supply_line
        β: the part of what is already on order that is remembered. Below 1, it orders twice.
    stock
        S: the desired stock.

    Examples
    --------
    >>> from acisim import compare
    >>> compare("beer-game", Anchoring()).outcomes[0].cost.mean
    2699.0
    """

    name = "anchoring"

    def __init__(
        self,
        smoothing: float = _USUAL["smoothing"],
        adjustment: float = _USUAL["adjustment"],
        supply_line: float = _USUAL["supply_line"],
        stock: float = _USUAL["stock"],
    ) -> None:
        given = dict(zip(_USUAL, (smoothing, adjustment, supply_line, stock), strict=True))
        self.parameters = {
            key: checked(f"anchoring's {key}", x, number(0, LARGEST_ORDER if key == "stock" else 1))
            for key, x in given.items()
        }
        if changed := [f"{key}={x}" for key, x in self.parameters.items() if x != _USUAL[key]]:
            self.name += ":" + ",".join(changed)

    def prepare(self, plan: Scenario) -> None:
        orders = plan.retailer.orders
        self.habits = _Habits(**self.parameters, smallest=orders.smallest, multiple=orders.multiple)
        self.forecast = plan.retailer.demand.pmfs()[0].mean

    def __call__(self, state: State) -> float:
        last_demand = NO_DEMAND_YET if state.last_demand is None else state.last_demand
        stock = state.net_inventory, state.inventory_position
        self.forecast, order = _step(self.habits, self.forecast, last_demand, *stock)
        return order

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True)

    def decision_for(self, copies: Sequence[Self]) -> Decision:
        habits = np.array([each.habits for each in copies], _HABITS)
        return Decision(_decide, habits, np.array([each.forecast for each in copies]))


@callable_in_kernels
def _step(
    rule: _Habits, forecast: float, last_demand: int, net: int, position: int
) -> tuple[float, int]:
    """The new forecast, and the allowed order that is nearest to the one wanted."""
    if last_demand != NO_DEMAND_YET:
        forecast = rule.smoothing * last_demand + (1 - rule.smoothing) * forecast
    wanted = forecast + rule.adjustment * (rule.stock - net - rule.supply_line * (position - net))
    if 2 * wanted + 1e-9 < rule.smallest:
        return forecast, 0
    packs = math.floor(wanted / rule.multiple + 0.5 + 1e-9)
    return forecast, int(max(packs * rule.multiple, rule.smallest))


@decision_kernel
def _decide(rules: NDArray[Any], observation: Observation, forecasts: Floats, orders: Ints) -> None:
    for k in observation.deciding:
        node = observation.nodes[k]
        forecasts[k], orders[k] = _step(
            rules[k], forecasts[k], node.last_demand, node.net_inventory, node.position
        )
