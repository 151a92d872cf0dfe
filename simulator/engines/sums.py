"""The sums that are kept of a trajectory, and the loop that adds them up."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import holding_cost, is_linear, order_cost, shortage_cost
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, inlined, reordering_kernel
from simulator.engines.block import CostedFlows, charges, rates_of
from simulator.engines.measured import CHARGES

Columns = tuple[int, int]  # Where a stretch of a block starts and stops.
UNWEIGHTED = np.empty(0)  # In place of the discounts of a finite run.


class Sums(NamedTuple):
    """Totals over the measured periods, with one entry for each replication or batch."""

    holding_cost: Floats
    shortage_cost: Floats
    demand: Floats
    served: Floats
    periods_in_stock: Floats
    stock: Floats
    backlog: Floats
    peak_backlog: Floats
    order_cost: Floats
    shipped: Floats
    capacity: Floats
    startup_cost: Floats
    backup_cost: Floats  # It is part of the order cost.
    backup_shipped: Floats
    waste_cost: Floats
    expired: Floats
    perishable: Floats  # The units with a shelf life that arrived.

    @property
    def main_cost(self) -> Floats:
        return np.asarray((self.order_cost - self.backup_cost).clip(0))

    @staticmethod
    def of(array: Floats) -> "Sums":
        """Views of an array of [link, sample, field], so that writing to one changes it."""
        return Sums(*array.transpose(2, 0, 1))

    @property
    def cost(self) -> Floats:
        return np.asarray(sum(getattr(self, charge.measure) for charge in CHARGES))


# Where each of those fields lies in an array.
HOLDING, SHORTAGE, _DEMAND, _SERVED, _IN_STOCK, _STOCK, _BACKLOG, _PEAK = range(8)
_ORDERS, _SHIPPED, _CAPACITY, STARTUP = range(8, 12)


# A runaway policy could overflow one integer, and floats are slow to make. So some totals are kept
# as those of the high and the low 32 bits.
Halves = tuple[int, int]
_NOTHING = 0, 0


@inlined
def _plus(total: Halves, units: int) -> Halves:
    return total[0] + (units >> 32), total[1] + (units & 0xFFFFFFFF)


@inlined
def _total(halves: Halves) -> float:
    return halves[0] * 2.0**32 + halves[1]


@reordering_kernel
def add_sums(
    flows: CostedFlows,
    held_back: Ints | None,
    capacities: Ints,
    stocked: Columns,  # The periods whose stock counts.
    ordered: Columns,  # The periods whose shipments count.
    weights: Floats,
    rates: NDArray[Any],
    nodes: int,  # The rows after theirs are backups', which have no stock and no demand.
    sums: Floats,
    batch: int,  # The sample to add to, if one replication is cut into batches.
) -> None:
    """Add a block's totals to `sums`, which is [link, sample, field of `Sums`]."""
    flows, capacities, weights, rates, sums = borrowed((flows, capacities, weights, rates, sums))
    # Unsigned columns spare Numba its check for negative ones.
    stock_columns = range(np.uint64(stocked[0]), np.uint64(stocked[1]))
    order_columns = range(np.uint64(ordered[0]), np.uint64(ordered[1]))
    for k in range(flows.demand.shape[0]):
        own_columns = stock_columns if k < nodes else range(np.uint64(0), np.uint64(0))
        for r in range(flows.demand.shape[1]):
            demand, served, shipped = flows.demand[k, r], flows.served[k, r], flows.shipped[k, r]
            net, capacity, totals = flows.net_inventory[k, r], capacities[r], sums[k, batch + r]
            asked = met = in_stock = peak = orders = units = 0
            stocks = backlogs = offers = _NOTHING
            for p in own_columns:
                asked += demand[p]
                met += served[p]
                in_stock += (net[p] >= 0) & (served[p] == demand[p])
                stocks = _plus(stocks, max(net[p], 0))
                backlogs = _plus(backlogs, max(-net[p], 0))
                peak = max(peak, -net[p])
            for p in order_columns:
                orders += shipped[p] > 0
                units += shipped[p]
                offers = _plus(offers, capacity[p])
            stock, backlog, offered = _total(stocks), _total(backlogs), _total(offers)

            held_backs = shipments = _NOTHING
            if held_back is not None:
                both, on_way = held_back[k, r], flows.in_transit[k, r]
                for p in stock_columns:
                    held_backs = _plus(held_backs, both[p])
                    shipments = _plus(shipments, on_way[p])
            withheld, moving = _total(held_backs), _total(shipments)

            own_rates = rates_of(rates[k])
            if is_linear(own_rates) and not len(weights):
                holding = holding_cost(own_rates, stock + withheld, moving)
                shortage = shortage_cost(own_rates, backlog + withheld, float(asked - met))
                ordering = order_cost(own_rates, orders, units)
            else:
                holding = shortage = ordering = 0.0
                on_way = flows.in_transit[k, r]
                for p in stock_columns:
                    held = 0 if held_back is None else held_back[k, r, p]
                    weight = weights[p] if len(weights) else 1.0
                    kept, owed = max(net[p], 0) + held, max(-net[p], 0) + held
                    costs = charges(own_rates, kept, owed, on_way[p], demand[p] - served[p], 0)
                    holding += weight * costs[0]
                    shortage += weight * costs[1]
                for p in order_columns:
                    weight = weights[p] if len(weights) else 1.0
                    ordering += weight * order_cost(own_rates, min(shipped[p], 1), shipped[p])

            totals[HOLDING] += holding
            totals[SHORTAGE] += shortage
            totals[_ORDERS] += ordering
            totals[_DEMAND] += asked
            totals[_SERVED] += met
            totals[_IN_STOCK] += in_stock
            totals[_STOCK] += stock + withheld
            totals[_BACKLOG] += backlog
            totals[_PEAK] = peak if peak > totals[_PEAK] else totals[_PEAK]
            totals[_SHIPPED] += units
            totals[_CAPACITY] += offered if k == 0 else 0.0  # Count it for one node only.
