"""The statistics collector: it reduces blocks of trajectory to a few sums for each sample."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.network import NO_BACKUP
from scenarios.opening import unreachable_periods
from scenarios.pmf import Floats, Ints
from simulator.engines.block import Block, costed
from simulator.engines.histogram import Counts, count_costs, new_histogram, take_counts
from simulator.engines.sums import STARTUP, UNWEIGHTED, Columns, Sums, add_sums
from simulator.engines.world import World
from simulator.kernels.fused import FusedReplication
from simulator.statistics.by_node import NodeCollector


class Design(NamedTuple):
    """What is simulated: replications of `warmup` periods, then `length` that are measured.

    In a finite run the warm-up is the lead time. `batches` splits a single run into samples.
    """

    seed: int
    replications: range
    warmup: int
    length: int
    batches: int = 1
    cost_only: bool = False  # Skips the tail of the cost, a network's peak, and its nodes' moments.
    # For a service target: fill rates then leave out the demand that no order can reach.
    reachable_only: bool = False
    with_tail: bool = False  # It is kept even with `cost_only`.

    @property
    def periods(self) -> int:
        return self.warmup + self.length

    @property
    def cuts(self) -> list[int]:
        """Where each batch begins, and the last one ends."""
        return [self.warmup + k * self.length // self.batches for k in range(self.batches + 1)]


class Collected(NamedTuple):
    sums: Floats  # [sample, sum]
    counts: list[Counts]  # Of period costs, in the long run.
    nodes: Floats  # [batch, sum, node], over all the replications. Empty for one link.
    node_costs: Floats  # Each node's, over all the replications.


class Collector:
    def __init__(self, world: World, design: Design) -> None:
        self.world, self.design = world, design
        self._batches = list(pairwise(design.cuts))
        self._groups: list[Floats] = []
        has_tail = design.with_tail or not design.cost_only
        self._histogram = None if world.horizon or not has_tail else new_histogram(world.rates)
        self._counts: list[Counts] = []
        self._unreachable = unreachable_periods(world.plan) if design.reachable_only else {}
        self._node_costs = np.zeros(len(world.network))
        self._by_node = None
        if world.is_network and not design.cost_only:
            self._by_node = NodeCollector(world, design.batches)

    def collect(self, blocks: Iterable[Block]) -> None:
        """Take in one group of replications, from its first period to its last."""
        for block in blocks:
            if block.draws.first == 0:
                samples = max(block.draws.replications, self.design.batches)
                sums = np.zeros((len(self.world.rates), samples, len(Sums._fields)))
                peaks = np.zeros(samples)
            if self.world.horizon:
                self._add_finite(block, sums)
                self._take_out_unreachable(block, Sums.of(sums))
            else:
                self._add_long_run(block, sums)
            if self._by_node:
                for batch, start, stop in self._stretches(block):
                    peak = self._by_node.add(block, batch, start, stop)
                    rows = slice(batch, batch + len(peak))
                    peaks[rows] = np.maximum(peaks[rows], peak)
        self._groups.append(self._totals(self._by_buyer(sums), peaks).T)

    def collect_fused(self, run: FusedReplication, report: Callable[[int], None]) -> None:
        """Play and take in one replication whose kernel adds up its own sums."""
        run.play(0, self.design.warmup, None, report)
        for start, stop in self._batches:
            self._groups.append(run.play(start, stop, self._histogram, report)[None])
            if self._histogram and self.design.batches > 1:
                self._counts.append(take_counts(self._histogram))

    def finish(self) -> Collected:
        if self._histogram and not self._counts:
            self._counts.append(take_counts(self._histogram))
        by_node = self._by_node.sums if self._by_node else np.zeros((0, 0, 0))
        return Collected(np.concatenate(self._groups), self._counts, by_node, self._node_costs)

    def _by_buyer(self, by_link: Floats) -> Floats:
        """The sums as [node, sample, sum]. A node bears the costs of its backup."""
        network, links = self.world.network, Sums.of(by_link)
        for node, row in enumerate(network.backup_of) if network.backups else ():
            if row != NO_BACKUP:
                links.holding_cost[node] += links.holding_cost[row]
                links.order_cost[node] += links.order_cost[row]
                links.perishable[node] += links.perishable[row]
                links.backup_cost[node] = links.order_cost[row]
                links.backup_shipped[node] = links.shipped[row]
        return by_link[: len(network)]

    def _totals(self, by_node: Floats, peaks: Floats) -> Floats:
        """[sum, sample], over the nodes. Service is that of the customers."""
        whole, sums = by_node.sum(axis=0).T, Sums.of(by_node)
        if not self.world.is_network:
            return np.asarray(whole)
        cost = sums.cost
        self._node_costs += cost.sum(axis=1)
        if self._by_node:
            self._by_node.add_totals(cost, sums.stock, sums.demand, sums.served)
        shops, tops = np.array(self.world.network.shops), self.world.network.tops
        left_out = np.zeros(len(cost))
        left_out[list(self._unreachable)] = list(self._unreachable.values())
        reached = shops[left_out[shops] != self.world.horizon]
        length = self.design.length  # Each node's periods in stock are scaled up to all of these.
        scales = length / (length - left_out[reached])
        totals = Sums(*whole)._replace(
            demand=sums.demand[reached].sum(axis=0),
            served=sums.served[reached].sum(axis=0),
            periods_in_stock=(scales[:, None] * sums.periods_in_stock[reached]).mean(axis=0),
            backlog=sums.backlog[shops].sum(axis=0),
            peak_backlog=peaks,
            shipped=sums.shipped[tops].sum(axis=0),
        )
        return np.array(totals)

    def _stretches(self, block: Block) -> Iterator[tuple[int, int, int]]:
        """Each batch that the block has a part of, and its columns there."""
        for batch, cuts in enumerate(self._batches):
            start, stop = _within(block, *cuts)
            if start < stop:
                yield batch, start, stop

    def _weights(self, block: Block) -> Floats:
        """The discounts of a finite run."""
        periods = np.arange(block.periods.start, block.periods.stop)
        return np.asarray(float(self.world.plan.discount) ** periods)

    def _add_finite(self, block: Block, sums: Floats) -> None:
        design = self.design
        stocked = _within(block, design.warmup, design.periods)
        self._add(block, stocked, _within(block, 0, design.length), sums)
        if block.draws.first < design.warmup:
            early = np.zeros_like(sums)
            self._add(block, _within(block, 0, design.warmup), (0, 0), early)
            sums[..., STARTUP] += Sums.of(early).cost

    def _take_out_unreachable(self, block: Block, sums: Sums) -> None:
        """A node that no order ever reaches keeps its own fill rate, and `_totals` skips it."""
        for shop, periods in self._unreachable.items():
            if periods != self.world.horizon:
                opening = np.s_[shop, :, slice(*_within(block, 0, periods))]
                sums.demand[shop] -= block.flows.demand[opening].sum(axis=1)
                sums.served[shop] -= block.flows.served[opening].sum(axis=1)
                is_met = block.flows.served[opening] == block.flows.demand[opening]
                is_met &= block.flows.net_inventory[opening] >= 0
                sums.periods_in_stock[shop] -= is_met.sum(axis=1)

    def _add_long_run(self, block: Block, sums: Floats) -> None:
        for batch, start, stop in self._stretches(block):
            self._add(block, (start, stop), (start, stop), sums, batch)
            if self._histogram:
                flows, held_back = costed(block.flows), block.flows.held_back
                rates = self.world.rates
                count_costs(
                    flows, held_back, block.flows.expired, rates, start, stop, self._histogram
                )
                if self.design.batches > 1 and self._batches[batch][1] <= block.periods.stop:
                    self._counts.append(take_counts(self._histogram))

    def _add(
        self, block: Block, stocked: Columns, ordered: Columns, sums: Floats, batch: int = 0
    ) -> None:
        weights = self._weights(block) if self.world.horizon else UNWEIGHTED
        flows, held_back = costed(block.flows), block.flows.held_back
        capacity, rates = block.draws.capacity, self.world.rates
        nodes = len(self.world.network)
        add_sums(flows, held_back, capacity, stocked, ordered, weights, rates, nodes, sums, batch)
        if block.flows.expired is not None:
            rows = slice(batch, batch + block.draws.replications)
            self._add_waste(block, slice(*stocked), weights, Sums.of(sums[:, rows]))

    def _add_waste(self, block: Block, columns: slice, weights: Floats, sums: Sums) -> None:
        assert block.flows.expired is not None
        expired, arrived = block.flows.expired[..., columns], block.flows.arrived[..., columns]
        counted = expired @ weights[columns] if len(weights) else expired.sum(axis=2)
        sums.waste_cost[:] += self.world.rates["waste"][:, None] * counted
        sums.expired[:] += expired.sum(axis=2)
        rows = self.world.remembered(_perishable_rows)
        sums.perishable[rows] += arrived[rows].sum(axis=2)


def _perishable_rows(world: World) -> Ints:
    network = world.network
    shops = (k for k in network.shops if network[k].shelf_life)
    return np.array([row for k in shops for row in network.links_into[k]])


def _within(block: Block, start: int, stop: int) -> Columns:
    """The part of the run's periods `start` to `stop` that lies in `block`, as its columns."""
    first, count = block.draws.first, block.draws.periods
    return min(max(start - first, 0), count), min(max(stop - first, 0), count)
