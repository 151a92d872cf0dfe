"""The statistics collector: it reduces blocks of trajectory to a few sums for each sample."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.costs import holding_cost, order_cost, shortage_cost
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, reordering_kernel
from simulator.engines.block import Block
from simulator.engines.world import World
from simulator.statistics.by_node import NodeCollector
from simulator.statistics.histogram import Counts, Histogram


class Design(NamedTuple):
    """What is simulated: replications of `warmup` periods, then `length` that are measured.

    When finite, the warm-up is the lead time. `batches` splits a single run into samples.
    """

    seed: int
    replications: range
    warmup: int
    length: int
    batches: int = 1
    cost_only: bool = False  # Skips the tail of the cost, and a network's peak and figures by node.

    @property
    def periods(self) -> int:
        return self.warmup + self.length

    @property
    def cuts(self) -> list[int]:
        """Where each batch begins, and the last one ends."""
        return [self.warmup + k * self.length // self.batches for k in range(self.batches + 1)]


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


# Columns, for the kernels: each side fills a run of them, in the order of the fields above.
_HOLDING, _SHORTAGE, _DEMAND, _PEAK, _ORDERS, _STARTUP = map(
    Sums._fields.index,
    ("holding_cost", "shortage_cost", "demand", "peak_backlog", "order_cost", "startup_cost"),
)
_UNWEIGHTED = np.empty(0)


class Collected(NamedTuple):
    sums: Floats  # [sample, sum]
    counts: list[Counts]  # Of period costs, in the long run.
    nodes: Floats  # [batch, sum, node], over all the replications. Empty for one link.


class Collector:
    def __init__(self, world: World, design: Design) -> None:
        self.world, self.design = world, design
        self._batches = list(pairwise(design.cuts))
        self._groups: list[Floats] = []
        rates = [rate for point in world.network for rate in point.costs if rate]
        self._histogram = None if world.horizon or design.cost_only else Histogram(min(rates))
        self._counts: list[Counts] = []
        self._by_node = None
        if world.is_network and not design.cost_only:
            self._by_node = NodeCollector(world, design.batches)

    def collect(self, blocks: Iterable[Block]) -> None:
        """Take in one group of replications, from its first period to its last."""
        for block in blocks:
            if block.draws.first == 0:
                samples = max(block.draws.replications, self.design.batches)
                sums = np.zeros((len(self.world.network), samples, len(Sums._fields)))
                peaks = np.zeros(samples)
            if self.world.horizon:
                self._add_finite(block, sums)
            else:
                self._add_long_run(block, sums)
            if self._histogram:
                self._add_tail(block, self._histogram)
            if self._by_node:
                for batch, start, stop, rows in self._stretches(block):
                    peak = self._by_node.add(block, batch, start, stop)
                    peaks[rows] = np.maximum(peaks[rows], peak)
        self._groups.append(self._totals(Sums(*sums.transpose(2, 0, 1)), peaks).T)

    def finish(self) -> Collected:
        if self._histogram and not self._counts:
            self._counts.append(self._histogram.take())
        by_node = self._by_node.sums if self._by_node else np.zeros((0, 0, 0))
        return Collected(np.concatenate(self._groups), self._counts, by_node)

    def _totals(self, sums: Sums, peaks: Floats) -> Floats:
        """[sum, sample], from each sum as [node, sample]. Service is that of the customers."""
        if not self.world.is_network:
            return np.asarray(np.sum(sums, axis=1))
        if self._by_node:
            cost = sums.holding_cost + sums.shortage_cost + sums.order_cost
            self._by_node.add_totals(cost, sums.stock, sums.demand, sums.served)
        shops, tops = self.world.network.shops, self.world.network.tops
        totals = Sums(*np.sum(sums, axis=1))._replace(
            demand=sums.demand[shops].sum(axis=0),
            served=sums.served[shops].sum(axis=0),
            periods_in_stock=sums.periods_in_stock[shops].mean(axis=0),
            backlog=sums.backlog[shops].sum(axis=0),
            peak_backlog=peaks,
            shipped=sums.shipped[tops].sum(axis=0),
        )
        return np.array(totals)

    def _stretches(self, block: Block) -> Iterator[tuple[int, int, int, slice]]:
        """Each batch that the block has a part of: its columns there, and its rows of the sums."""
        for batch, cuts in enumerate(self._batches):
            start, stop = _within(block, *cuts)
            if start < stop:
                rows = slice(batch, batch + 1) if self.design.batches > 1 else slice(None)
                yield batch, start, stop, rows

    def _add_finite(self, block: Block, sums: Floats) -> None:
        design, periods = self.design, block.periods
        weights = float(self.world.plan.discount) ** np.arange(periods.start, periods.stop)
        self._add_stock(block, *_within(block, design.warmup, design.periods), weights, sums)
        self._add_orders(block, *_within(block, 0, design.length), weights, sums)
        if periods.start < design.warmup:
            early = np.zeros_like(sums)
            self._add_stock(block, *_within(block, 0, design.warmup), weights, early)
            sums[..., _STARTUP] += early[..., _HOLDING] + early[..., _SHORTAGE]

    def _add_long_run(self, block: Block, sums: Floats) -> None:
        for _, start, stop, rows in self._stretches(block):
            own = np.ascontiguousarray(sums[:, rows])
            self._add_stock(block, start, stop, _UNWEIGHTED, own)
            self._add_orders(block, start, stop, _UNWEIGHTED, own)
            sums[:, rows] = own

    def _add_tail(self, block: Block, histogram: Histogram) -> None:
        for batch, start, stop, _ in self._stretches(block):
            histogram.add(block.flows, self.world.rates, start, stop)
            if self.design.batches > 1 and self._batches[batch][1] <= block.periods.stop:
                self._counts.append(histogram.take())

    def _add_stock(self, block: Block, start: int, stop: int, weights: Floats, out: Floats) -> None:
        flows = block.flows
        arrays = flows.demand, flows.served, flows.net_inventory, flows.in_transit
        _sum_stock(arrays, flows.held_back, start, stop, weights, self.world.rates, out)

    def _add_orders(
        self, block: Block, start: int, stop: int, weights: Floats, out: Floats
    ) -> None:
        arrays = block.draws.capacity, block.flows.shipped
        _sum_orders(*arrays, start, stop, weights, self.world.rates, out)


def _within(block: Block, start: int, stop: int) -> tuple[int, int]:
    """The part of the run's periods `start` to `stop` that lies in `block`, as its columns."""
    first, count = block.draws.first, block.draws.periods
    return min(max(start - first, 0), count), min(max(stop - first, 0), count)


@reordering_kernel
def _sum_stock(
    flows: tuple[Ints, Ints, Ints, Ints],
    held_back: Ints | None,
    start: int,
    stop: int,
    weights: Floats,
    rates: NDArray[Any],
    sums: Floats,
) -> None:
    """Add to the sums that come before `Sums.order_cost`."""
    demands, serveds, nets, in_transit = borrowed(flows)
    weight = weights[start:stop]
    for k in range(demands.shape[0]):
        for r in range(demands.shape[1]):
            demand, served = demands[k, r, start:stop], serveds[k, r, start:stop]
            net = nets[k, r, start:stop]
            asked = met = in_stock = peak = 0
            stock = backlog = 0.0  # A runaway policy could overflow integers.
            for p in range(len(net)):
                asked += demand[p]
                met += served[p]
                in_stock += (net[p] >= 0) & (served[p] == demand[p])
                stock += max(net[p], 0)
                backlog += max(-net[p], 0)
                peak = max(peak, -net[p])
            held, waiting, unmet, moving = stock, backlog, float(asked - met), 0.0
            if len(weights):
                held = waiting = unmet = 0.0
                for p in range(len(net)):
                    held += weight[p] * max(net[p], 0)
                    waiting += weight[p] * max(-net[p], 0)
                    unmet += weight[p] * (demand[p] - served[p])
            if held_back is not None:
                both, on_way = held_back[k, r, start:stop], in_transit[k, r, start:stop]
                for p in range(len(net)):
                    share = weight[p] if len(weights) else 1.0
                    stock += both[p]
                    held += share * both[p]
                    waiting += share * both[p]
                    moving += share * on_way[p]
            sums[k, r, _HOLDING] += holding_cost(rates[k], held, moving)
            sums[k, r, _SHORTAGE] += shortage_cost(rates[k], waiting, unmet)
            totals = float(asked), float(met), float(in_stock), stock, backlog
            for column, total in enumerate(totals):
                sums[k, r, _DEMAND + column] += total
            sums[k, r, _PEAK] = max(sums[k, r, _PEAK], peak)


@reordering_kernel
def _sum_orders(
    capacities: Ints,
    shipments: Ints,
    start: int,
    stop: int,
    weights: Floats,
    rates: NDArray[Any],
    sums: Floats,
) -> None:
    """Add to the order cost and the two sums after it. The first node gets all the capacity."""
    capacities, shipments, weight = borrowed((capacities, shipments, weights[start:stop]))
    for r in range(len(capacities)):
        capacity, offered = capacities[r, start:stop], 0.0
        for p in range(len(capacity)):
            offered += capacity[p]
        sums[0, r, _ORDERS + 2] += offered
        for k in range(len(shipments)):
            shipped, orders, units = shipments[k, r, start:stop], 0, 0
            for p in range(len(shipped)):
                orders += shipped[p] > 0
                units += shipped[p]
            cost = order_cost(rates[k], orders, units)
            if len(weights):
                cost = 0.0
                for p in range(len(shipped)):
                    cost += weight[p] * order_cost(rates[k], shipped[p] > 0, shipped[p])
            sums[k, r, _ORDERS] += cost
            sums[k, r, _ORDERS + 1] += units
