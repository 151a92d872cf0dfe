"""A block of simulated periods, in the one form that both engines produce."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import (
    Rates,
    holding_cost,
    is_linear,
    order_cost,
    overflow_cost,
    shortage_cost,
    waste_cost,
)
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, as_float, borrowed, callable_in_kernels, inlined, kernel
from simulator.engines.world import Draws, World

for _formula in (holding_cost, is_linear, order_cost, overflow_cost, shortage_cost, waste_cost):
    callable_in_kernels(cast(Any, _formula))

ONE_LINK_FLOWS, NETWORK_FLOWS = 7, 10


class Flows(NamedTuple):
    """What happened, as [link, replication, period]. Stocks are those at the period's close.

    A node shares the row of its main link. A backup's row has no stock and no demand.
    """

    order: Ints  # As asked for, before any order rule cuts it.
    shipped: Ints
    arrived: Ints  # Good units only.
    demand: Ints  # From customers, or the orders that reached this node.
    served: Ints  # Demand met from stock in its own period.
    net_inventory: Ints
    in_transit: Ints
    # Only a network has these.
    placed: Ints | None = None  # The order as the rules left it.
    held_back: Ints | None = None  # Both in stock and owed, as a capacity or a rule stops it.
    on_order: Ints | None = None  # Ordered, and not yet shipped.
    expired: Ints | None = None  # Only with a shelf life, which then has all the others too.

    @property
    def stock(self) -> Ints:
        stock: Ints = np.maximum(self.net_inventory, 0)
        return stock if self.held_back is None else stock + self.held_back

    @property
    def backlog(self) -> Ints:
        return self.stock - self.net_inventory


class Block(NamedTuple):
    draws: Draws
    flows: Flows
    in_turn: tuple[int, ...] = ()  # The nodes that heard their buyers' orders before they ordered.

    @property
    def periods(self) -> slice:
        """Where the block lies in its run, counting from 0."""
        return slice(self.draws.first, self.draws.first + self.draws.periods)


def flow_count(world: World) -> int:
    if world.expires:
        return len(Flows._fields)
    return NETWORK_FLOWS if world.is_network else ONE_LINK_FLOWS


@callable_in_kernels
def charges(
    rates: Rates, stock: Any, backlog: Any, in_transit: Any, unmet: Any, shipped: Any
) -> tuple[Any, Any, Any]:
    """One period's costs of holding, of shortage and of orders. Quantities may be arrays."""
    return (
        holding_cost(rates, stock, in_transit) + overflow_cost(rates, stock),
        shortage_cost(rates, backlog, unmet),
        order_cost(rates, np.minimum(shipped, 1.0), shipped),
    )


def period_costs(block: Block, world: World) -> Floats:
    """The undiscounted cost of all nodes and links together, as [replication, period]."""
    costs = np.empty(block.draws.demand.shape[1:])
    _period_costs(
        costed(block.flows), block.flows.held_back, block.flows.expired, world.rates, costs
    )
    return costs


class CostedFlows(NamedTuple):
    """The flows that costs are charged on. Unlike `Flows`, it has one type in every kernel."""

    demand: Ints
    served: Ints
    shipped: Ints
    net_inventory: Ints
    in_transit: Ints


def costed(flows: Flows) -> CostedFlows:
    return CostedFlows._make(getattr(flows, field) for field in CostedFlows._fields)


@kernel
def _period_costs(
    flows: CostedFlows,
    held_back: Ints | None,
    expired: Ints | None,
    rates: NDArray[Any],
    out: Floats,
) -> None:
    flows, rates, out = borrowed((flows, rates, out))
    for r in range(len(out)):
        costs_from(flows, held_back, expired, rates, r, ZERO, out[r])


@inlined
def costs_from(
    flows: CostedFlows,
    held_back: Ints | None,
    expired: Ints | None,
    rates: NDArray[Any],
    r: int,
    start: int,
    out: Floats,
) -> None:
    """Fill `out` with the costs of replication r's periods from column `start`."""
    for k in range(len(rates)):
        demand, served = flows.demand[k, r, start:], flows.served[k, r, start:]
        shipped, net = flows.shipped[k, r, start:], flows.net_inventory[k, r, start:]
        in_transit, prices = flows.in_transit[k, r, start:], rates_of(rates[k])
        for p in range(len(out)):
            closing, held, moving = as_float(net[p]), 0.0, 0.0
            if held_back is not None:  # Only a network has it, or charges for transit.
                held = as_float(held_back[k, r, np.uint64(start + p)])
                moving = as_float(in_transit[p])
            stock = (closing if closing > 0 else 0.0) + held
            unmet, units = as_float(demand[p] - served[p]), as_float(shipped[p])
            owed = stock - closing
            holding, shortage, ordering = charges(prices, stock, owed, moving, unmet, units)
            out[p] = (out[p] if k else 0.0) + (holding + shortage + ordering)
            if expired is not None:
                out[p] += waste_cost(prices, as_float(expired[k, r, np.uint64(start + p)]))


@inlined
def rates_of(row: Any) -> Rates:
    """As a copy, the rates cannot change under a loop, which can then be vectorised."""
    return Rates(
        row.holding,
        row.backorder,
        row.lost_sale,
        row.fixed_order,
        row.unit,
        row.transit,
        row.overflow,
        row.storage,
        row.waste,
    )
