"""A block of simulated periods, in the one form that both engines produce."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import Rates, holding_cost, order_cost, shortage_cost
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, as_float, borrowed, callable_in_kernels, inlined, kernel
from simulator.engines.world import Draws, World

for _formula in (holding_cost, order_cost, shortage_cost):
    callable_in_kernels(_formula)

ONE_LINK_FLOWS = 7


class Flows(NamedTuple):
    """What happened, as [node, replication, period]. Stocks are those at the period's close."""

    order: Ints  # As asked for, before any order rule cuts it.
    shipped: Ints  # To this node.
    arrived: Ints  # Good units only.
    demand: Ints  # From customers, or the orders that reached this node.
    served: Ints  # Demand met from stock in its own period.
    net_inventory: Ints
    in_transit: Ints
    # Only a network has these.
    placed: Ints | None = None  # The order as the rules left it.
    held_back: Ints | None = None  # Both in stock and owed, for want of capacity to ship it.
    on_order: Ints | None = None  # Ordered, and not yet shipped.

    @property
    def stock(self) -> Ints:
        stock: Ints = np.maximum(self.net_inventory, 0)
        return stock if self.held_back is None else stock + self.held_back

    @property
    def backlog(self) -> Ints:
        return self.stock - self.net_inventory


class BackupFlows(NamedTuple):
    """These four of `Flows` are the main supplier's alone, and here are the backup's."""

    order: Ints
    shipped: Ints
    arrived: Ints
    in_transit: Ints


class Block(NamedTuple):
    draws: Draws
    flows: Flows
    backup: BackupFlows | None = None

    @property
    def periods(self) -> slice:
        """Where the block lies in its run, counting from 0."""
        return slice(self.draws.first, self.draws.first + self.draws.periods)


def period_costs(block: Block, world: World) -> Floats:
    """The undiscounted cost of all nodes together, as [replication, period]."""
    costs = np.empty(block.draws.demand.shape[1:])
    _period_costs(costed(block.flows), block.flows.held_back, world.rates, costs)
    bought = backup_costs(block, world)
    return costs if bought is None else costs + bought


def backup_costs(block: Block, world: World) -> Floats | None:
    """The undiscounted cost of any backup's shipments, as [replication, period]."""
    if block.backup is None or world.backup is None:
        return None
    costs = np.empty(block.draws.demand.shape[1:])
    _shipment_costs(block.backup.shipped.ravel(), world.backup.costs, costs.ravel())
    return costs


@kernel
def _shipment_costs(shipped: Ints, rates: Rates, out: Floats) -> None:
    for p in range(len(out)):
        out[p] = order_cost(rates, min(shipped[p], 1), shipped[p])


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
    flows: CostedFlows, held_back: Ints | None, rates: NDArray[Any], out: Floats
) -> None:
    flows, rates, out = borrowed((flows, rates, out))
    for r in range(len(out)):
        costs_from(flows, held_back, rates, r, ZERO, out[r])


@inlined
def costs_from(
    flows: CostedFlows, held_back: Ints | None, rates: NDArray[Any], r: int, start: int, out: Floats
) -> None:
    """Fill `out` with the costs of replication r's periods from column `start`."""
    for k in range(len(rates)):
        demand, served = flows.demand[k, r, start:], flows.served[k, r, start:]
        shipped, net = flows.shipped[k, r, start:], flows.net_inventory[k, r, start:]
        in_transit, row = flows.in_transit[k, r, start:], rates[k]
        # As a copy, the rates cannot change under the loop, which can then be vectorised.
        own = Rates(
            row.holding, row.backorder, row.lost_sale, row.fixed_order, row.unit, row.transit
        )
        for p in range(len(out)):
            held = 0 if held_back is None else held_back[k, r, np.uint64(start + p)]
            moving = 0 if held_back is None else in_transit[p]  # Only a network charges for it.
            stock, backlog = as_float(max(net[p], 0) + held), as_float(max(-net[p], 0) + held)
            out[p] = (out[p] if k else 0.0) + (
                holding_cost(own, stock, as_float(moving))
                + shortage_cost(own, backlog, as_float(demand[p] - served[p]))
                + order_cost(own, 1.0 if shipped[p] > 0 else 0.0, as_float(shipped[p]))
            )
