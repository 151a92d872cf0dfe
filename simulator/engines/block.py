"""A stretch of trajectory, in the one form that both engines produce."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import holding_cost, order_cost, shortage_cost
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import callable_in_kernels, kernel
from simulator.engines.world import Draws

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


class Block(NamedTuple):
    draws: Draws
    flows: Flows

    @property
    def periods(self) -> slice:
        """Where the block lies in its run, counting from 0."""
        return slice(self.draws.first, self.draws.first + self.draws.periods)


def period_costs(block: Block, rates: NDArray[Any]) -> Floats:
    """The undiscounted cost of all nodes together, as [replication, period]."""
    return _period_costs(block.flows, block.flows.held_back, rates)


@kernel
def _period_costs(flows: Flows, held_back: Ints | None, all_rates: NDArray[Any]) -> Floats:
    nodes, rows, count = flows.demand.shape
    costs = np.zeros((rows, count))
    for node in range(nodes):
        rates = all_rates[node]
        for r in range(rows):
            demand, served, shipped = (
                flows.demand[node, r],
                flows.served[node, r],
                flows.shipped[node, r],
            )
            net, in_transit, out = flows.net_inventory[node, r], flows.in_transit[node, r], costs[r]
            for p in range(count):
                both, moving = (
                    (0, 0) if held_back is None else (held_back[node, r, p], in_transit[p])
                )
                out[p] += (
                    holding_cost(rates, max(net[p], 0) + both, moving)
                    + shortage_cost(rates, max(-net[p], 0) + both, demand[p] - served[p])
                    + order_cost(rates, min(shipped[p], 1), shipped[p])
                )
    return costs
