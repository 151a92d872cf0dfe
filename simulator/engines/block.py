"""A stretch of trajectory, in the one form that both engines produce."""

from typing import NamedTuple

import numpy as np

from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import kernel
from simulator.engines.world import Draws


class Flows(NamedTuple):
    """What happened, as [replication, period]. Stocks are those at the period's close."""

    order: Ints
    shipped: Ints
    arrived: Ints  # Good units only.
    served: Ints  # Demand met from stock in its own period.
    net_inventory: Ints
    in_transit: Ints


class Block(NamedTuple):
    draws: Draws
    flows: Flows

    @property
    def periods(self) -> slice:
        """Where the block lies in its run, counting from 0."""
        return slice(self.draws.first, self.draws.first + self.draws.demand.shape[1])


class Rates(NamedTuple):
    """A scenario's costs, for kernels. One of `backorder` and `lost_sale` is 0."""

    holding: float
    backorder: float
    lost_sale: float
    fixed_order: float
    unit: float

    @staticmethod
    def of(scenario: Scenario) -> "Rates":
        return Rates(*(float(getattr(scenario.costs, name) or 0) for name in Rates._fields))


def period_costs(block: Block, rates: Rates) -> Floats:
    """The undiscounted cost of each period."""
    flows = block.flows
    return _period_costs(
        block.draws.demand, flows.shipped, flows.served, flows.net_inventory, rates
    )


@kernel
def _period_costs(demand: Ints, shipped: Ints, served: Ints, net: Ints, rates: Rates) -> Floats:
    costs = np.empty(demand.shape)
    for r in range(demand.shape[0]):
        for p in range(demand.shape[1]):
            costs[r, p] = (
                rates.holding * max(net[r, p], 0)
                + rates.backorder * max(-net[r, p], 0)
                + rates.lost_sale * (demand[r, p] - served[r, p])
                + rates.fixed_order * min(shipped[r, p], 1)
                + rates.unit * shipped[r, p]
            )
    return costs
