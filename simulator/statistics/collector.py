"""The statistics collector: it reduces blocks of trajectory to a few sums for each sample."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import reordering_kernel
from simulator.engines.block import Block, Rates, period_costs
from simulator.engines.world import World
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
_ORDER_SIDE = slice(_ORDERS, _STARTUP)
_UNWEIGHTED = np.empty(0)


class Collector:
    def __init__(self, world: World, design: Design) -> None:
        self.world, self.design, self.rates = world, design, Rates.of(world.actual)
        self._batches = list(pairwise(design.cuts))
        self._groups: list[Floats] = []
        self._histogram = None if world.horizon else Histogram(min(filter(None, self.rates)))
        self._counts: list[Counts] = []

    def collect(self, blocks: Iterable[Block]) -> None:
        """Take in one group of replications, from its first period to its last."""
        for block in blocks:
            if block.draws.first == 0:
                samples = max(len(block.draws.demand), self.design.batches)
                self._groups.append(np.zeros((samples, len(Sums._fields))))
            if self.world.horizon:
                self._add_finite(block, self._groups[-1])
            else:
                self._add_long_run(block, self._groups[-1])

    def finish(self) -> tuple[Floats, list[Counts]]:
        """[sample, sum], and in the long run the counts of period costs."""
        if self._histogram and not self._counts:
            self._counts.append(self._histogram.take())
        return np.concatenate(self._groups), self._counts

    def _add_finite(self, block: Block, sums: Floats) -> None:
        design, periods = self.design, block.periods
        weights = float(self.world.plan.discount) ** np.arange(periods.start, periods.stop)
        self._stock_side(block, design.warmup, design.periods, weights, sums)
        self._order_side(block, 0, design.length, weights, sums[:, _ORDER_SIDE])
        if periods.start < design.warmup:
            early = np.zeros_like(sums)
            self._stock_side(block, 0, design.warmup, weights, early)
            sums[:, _STARTUP] += early[:, _HOLDING] + early[:, _SHORTAGE]

    def _add_long_run(self, block: Block, sums: Floats) -> None:
        assert self._histogram is not None
        periods, batched = block.periods, self.design.batches > 1
        costs = period_costs(block, self.rates)
        for batch, (start, stop) in enumerate(self._batches):
            if start >= periods.stop or stop <= periods.start:
                continue
            rows = sums[batch : batch + 1] if batched else sums
            self._stock_side(block, start, stop, _UNWEIGHTED, rows)
            self._order_side(block, start, stop, _UNWEIGHTED, rows[:, _ORDER_SIDE])
            self._histogram.add(costs, *_within(block, start, stop))
            if batched and stop <= periods.stop:
                self._counts.append(self._histogram.take())

    def _stock_side(
        self, block: Block, start: int, stop: int, weights: Floats, out: Floats
    ) -> None:
        arrays = block.draws.demand, block.flows.served, block.flows.net_inventory
        _sum_stock(*arrays, *_within(block, start, stop), weights, self.rates, out)

    def _order_side(
        self, block: Block, start: int, stop: int, weights: Floats, out: Floats
    ) -> None:
        arrays = block.draws.capacity, block.flows.shipped
        out += _sum_orders(*arrays, *_within(block, start, stop), weights, self.rates)


def _within(block: Block, start: int, stop: int) -> tuple[int, int]:
    """The part of the run's periods `start` to `stop` that lies in `block`, as its columns."""
    first, count = block.draws.first, block.draws.demand.shape[1]
    return min(max(start - first, 0), count), min(max(stop - first, 0), count)


@reordering_kernel
def _sum_stock(
    demands: Ints,
    serveds: Ints,
    nets: Ints,
    start: int,
    stop: int,
    weights: Floats,
    rates: Rates,
    out: Floats,
) -> None:
    """Add to the columns of `out` that come before `Sums.order_cost`."""
    weight = weights[start:stop]
    for r in range(len(demands)):
        demand, served, net = demands[r, start:stop], serveds[r, start:stop], nets[r, start:stop]
        asked = met = in_stock = peak = 0
        stock = backlog = 0.0  # A runaway policy could overflow integers.
        for p in range(len(net)):
            asked += demand[p]
            met += served[p]
            in_stock += (net[p] >= 0) & (served[p] == demand[p])
            stock += max(net[p], 0)
            backlog += max(-net[p], 0)
            peak = max(peak, -net[p])
        held, waiting, unmet = stock, backlog, float(asked - met)
        if len(weights):
            held = waiting = unmet = 0.0
            for p in range(len(net)):
                held += weight[p] * max(net[p], 0)
                waiting += weight[p] * max(-net[p], 0)
                unmet += weight[p] * (demand[p] - served[p])
        out[r, _HOLDING] += rates.holding * held
        out[r, _SHORTAGE] += rates.backorder * waiting + rates.lost_sale * unmet
        for column, total in enumerate((float(asked), float(met), float(in_stock), stock, backlog)):
            out[r, _DEMAND + column] += total
        out[r, _PEAK] = max(out[r, _PEAK], peak)


@reordering_kernel
def _sum_orders(
    capacities: Ints, shipments: Ints, start: int, stop: int, weights: Floats, rates: Rates
) -> Floats:
    out, weight = np.empty((len(shipments), 3)), weights[start:stop]
    for r in range(len(shipments)):
        capacity, shipped = capacities[r, start:stop], shipments[r, start:stop]
        orders = units = 0
        offered = 0.0
        for p in range(len(shipped)):
            orders += shipped[p] > 0
            units += shipped[p]
            offered += capacity[p]
        cost = rates.fixed_order * orders + rates.unit * units
        if len(weights):
            cost = 0.0
            for p in range(len(shipped)):
                cost += weight[p] * (rates.fixed_order * (shipped[p] > 0) + rates.unit * shipped[p])
        out[r, 0], out[r, 1], out[r, 2] = cost, units, offered
    return out
