"""The sums that are kept of a trajectory, and the loop that adds them up."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import holding_cost, order_cost, shortage_cost
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, reordering_kernel
from simulator.engines.block import CostedFlows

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


# Where each of those fields lies in an array.
HOLDING, SHORTAGE, _DEMAND, _SERVED, _IN_STOCK, _STOCK, _BACKLOG, _PEAK = range(8)
_ORDERS, _SHIPPED, _CAPACITY, STARTUP = range(8, 12)


@reordering_kernel
def add_sums(
    flows: CostedFlows,
    held_back: Ints | None,
    capacities: Ints,
    stocked: Columns,  # The periods whose stock counts.
    ordered: Columns,  # The periods whose shipments count.
    weights: Floats,
    rates: NDArray[Any],
    sums: Floats,
    batch: int,  # The sample to add to, if one replication is cut into batches.
) -> None:
    """Add a block's totals to `sums`, which is [node, sample, field of `Sums`]."""
    flows, capacities, weights, rates, sums = borrowed((flows, capacities, weights, rates, sums))
    # Unsigned columns spare Numba its check for negative ones.
    stock_columns = range(np.uint64(stocked[0]), np.uint64(stocked[1]))
    order_columns = range(np.uint64(ordered[0]), np.uint64(ordered[1]))
    for k in range(flows.demand.shape[0]):
        for r in range(flows.demand.shape[1]):
            demand, served, shipped = flows.demand[k, r], flows.served[k, r], flows.shipped[k, r]
            net, capacity, own = flows.net_inventory[k, r], capacities[r], sums[k, batch + r]
            asked = met = in_stock = peak = orders = units = 0
            stock = backlog = offered = 0.0  # A runaway policy could overflow integers.
            for p in stock_columns:
                asked += demand[p]
                met += served[p]
                in_stock += (net[p] >= 0) & (served[p] == demand[p])
                stock += max(net[p], 0)
                backlog += max(-net[p], 0)
                peak = max(peak, -net[p])
            for p in order_columns:
                orders += shipped[p] > 0
                units += shipped[p]
                offered += capacity[p]

            held, waiting, unmet, moving = stock, backlog, float(asked - met), 0.0
            ordering = order_cost(rates[k], orders, units)
            if len(weights):
                held = waiting = unmet = ordering = 0.0
                for p in stock_columns:
                    held += weights[p] * max(net[p], 0)
                    waiting += weights[p] * max(-net[p], 0)
                    unmet += weights[p] * (demand[p] - served[p])
                for p in order_columns:
                    ordering += weights[p] * order_cost(rates[k], int(shipped[p] > 0), shipped[p])
            if held_back is not None:
                withheld, on_way = held_back[k, r], flows.in_transit[k, r]
                for p in stock_columns:
                    share = weights[p] if len(weights) else 1.0
                    stock += withheld[p]
                    held += share * withheld[p]
                    waiting += share * withheld[p]
                    moving += share * on_way[p]

            own[HOLDING] += holding_cost(rates[k], held, moving)
            own[SHORTAGE] += shortage_cost(rates[k], waiting, unmet)
            own[_ORDERS] += ordering
            own[_DEMAND] += asked
            own[_SERVED] += met
            own[_IN_STOCK] += in_stock
            own[_STOCK] += stock
            own[_BACKLOG] += backlog
            own[_PEAK] = peak if peak > own[_PEAK] else own[_PEAK]
            own[_SHIPPED] += units
            own[_CAPACITY] += offered if k == 0 else 0.0  # Count it for one node only.
