"""Each node's own figures. Replications are pooled as they come, since nodes can be thousands."""

from typing import Any, NamedTuple

import numpy as np

from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, reordering_kernel
from simulator.engines.block import Block
from simulator.engines.world import World
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate


class NodeMeasures(NamedTuple):
    """One node's part in a policy's results.

    Parameters
    ----------
    name
        The node's.
    cost
        Its own share of the cost, with that of the goods on their way to it.
    average_stock
        At the close of a period.
    fill_rate
        The share of its demand, or of the orders that reach it, that it meets in their own period.
    bullwhip_ratio
        The variance of its orders over that of the customer demand below it. None if that demand
        never varies.

    Examples
    --------
    >>> from acisim import compare
    >>> compare("beer-game", "anchoring")["anchoring"].nodes[0].cost.mean
    742.5
    """

    name: str
    cost: Estimate
    average_stock: Estimate
    fill_rate: Estimate
    bullwhip_ratio: float | None


class _NodeSums(NamedTuple):
    """Orders and customers' demand are measured from that demand's mean, to keep precision."""

    orders: Any
    orders_squared: Any
    customers: Any
    customers_squared: Any
    periods: Any
    runs: Any
    cost: Any
    stock: Any
    demand: Any
    served: Any


_PERIODS, _RUNS = _NodeSums._fields.index("periods"), _NodeSums._fields.index("runs")


class NodeCollector:
    def __init__(self, world: World, batches: int) -> None:
        self._layout = world.remembered(_layout)
        self.sums = np.zeros((batches, len(_NodeSums._fields), len(world.network)))

    def add(self, block: Block, batch: int, start: int, stop: int) -> Floats:
        """Take in columns `start` to `stop`. Returns each replication's peak customer backlog."""
        flows = block.flows
        self.sums[batch, _PERIODS] += block.draws.replications * (stop - start)
        arrays = flows.placed, block.draws.demand, flows.net_inventory
        return _add_moments(arrays, *self._layout, start, stop, self.sums[batch])

    def add_totals(self, *totals: Floats) -> None:
        """Take in a group's cost, stock, demand and demand served, each as [node, sample]."""
        by_sample = np.array([np.ones_like(totals[0]), *totals]).transpose(2, 0, 1)
        self.sums[:, _RUNS:] += by_sample if len(self.sums) > 1 else by_sample.sum(axis=0)


def measure_nodes(world: World, by_node: Floats, confidence: float) -> list[NodeMeasures]:
    """From [sample, sum, node], where each sample is a batch or some pooled replications."""
    sums = _NodeSums(*by_node.transpose(1, 2, 0))
    total = _NodeSums(*by_node.sum(axis=0))
    mean_square = total.customers_squared / total.periods
    customers = mean_square - (total.customers / total.periods) ** 2
    orders = total.orders_squared / total.periods - (total.orders / total.periods) ** 2

    def rate(numerators: Floats, denominators: Floats, most: float = np.inf) -> Estimate:
        # From the totals, a figure with nothing random in it comes out without rounding error.
        pooled = float(numerators.sum() / denominators.sum())
        error = intervals.ratio(numerators - pooled * denominators, denominators, confidence)
        return error.shifted(pooled - (error.mean or 0))._replace(mean=pooled).clipped(0, most)

    measures = []
    for k, point in enumerate(world.network):
        # With nothing demanded, nothing was missed.
        service = (sums.served[k], sums.demand[k]) if total.demand[k] else (sums.runs[k],) * 2
        varies = customers[k] > 1e-12 * mean_square[k]
        measures.append(
            NodeMeasures(
                point.name,
                rate(sums.cost[k], sums.runs[k] if world.horizon else sums.periods[k]),
                rate(sums.stock[k], sums.periods[k]),
                rate(service[0], service[1], 1.0),
                max(0.0, float(orders[k] / customers[k])) if varies else None,
            )
        )
    return measures


def _layout(world: World) -> tuple[Ints, Ints]:
    """From the bottom up, each node and its parts; and each part, with its units.

    A node's row has its number, whether it has customers, their mean, and its range of the parts.
    """
    network = world.network
    means = network.totals_below(np.array([point.demand.average for point in network]))
    rows, parts = [], list[tuple[int, int]]()
    for k in reversed(network.top_down):
        span = len(parts), len(parts) + len(network[k].parts)
        rows.append((k, not network.supplied[k], round(means[k]), *span))
        parts += network[k].parts
    return np.array(rows, np.int64), np.array(parts, np.int64).reshape(-1, 2)


@reordering_kernel
def _add_moments(
    flows: tuple[Any, Ints, Ints], layout: Ints, parts: Ints, start: int, stop: int, sums: Floats
) -> Floats:
    """Add to the first four `_NodeSums`, and return each replication's peak customer backlog."""
    placed, demand, net = borrowed(flows)
    peaks, backlog = np.zeros(demand.shape[1]), np.empty(stop - start)
    below = np.empty((len(demand), stop - start))
    for r in range(demand.shape[1]):
        below[:], backlog[:] = 0.0, 0.0
        for i in range(len(layout)):
            k, is_shop, mean = layout[i, 0], layout[i, 1], layout[i, 2]
            asked, orders = demand[k, r, start:stop], placed[k, r, start:stop]
            order_sum = order_squares = demand_sum = demand_squares = 0.0
            for p in range(stop - start):
                customers = below[k, p] = below[k, p] + asked[p]
                order, wanted = float(orders[p] - mean), customers - mean
                order_sum, order_squares = order_sum + order, order_squares + order * order
                demand_sum, demand_squares = demand_sum + wanted, demand_squares + wanted**2
            for j in range(layout[i, 3], layout[i, 4]):
                of_part, units, its_own = below[parts[j, 0]], parts[j, 1], below[k]
                for p in range(stop - start):
                    of_part[p] += units * its_own[p]
            for column, total in enumerate((order_sum, order_squares, demand_sum, demand_squares)):
                sums[column, k] += total
            if is_shop:
                closing = net[k, r, start:stop]
                for p in range(stop - start):
                    backlog[p] += max(-closing[p], 0)
        for p in range(stop - start):
            peaks[r] = max(peaks[r], backlog[p])
    return peaks
