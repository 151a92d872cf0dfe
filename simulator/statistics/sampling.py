"""Running a design on an engine, in threads, with a result that does not depend on how many."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from policies.rule import Rule
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator import engine_choice
from simulator.engines.block import Block, period_costs
from simulator.engines.histogram import Counts
from simulator.engines.sums import Sums
from simulator.engines.world import World
from simulator.kernels import fused
from simulator.statistics.collector import Collected, Collector, Design

T = TypeVar("T")
Report = Callable[[int], None]  # Hears how many more periods are done, counting each node's.

_MOST_TASKS, _TASK_PERIODS = 64, 30_000
# In the long run each task's histogram is one sample for the interval of the tail.
_TAIL_SAMPLES = 10
_NODE_SAMPLES = 30  # Each task's sums are one sample for the intervals of each node.


class Runner(NamedTuple):
    """How to run, which never changes a result."""

    engine: str = "auto"
    workers: int = 1


class Sample(NamedTuple):
    sums: Sums
    counts: list[Counts]
    periods: Floats  # How many each entry of `sums` covers.
    cost: Floats  # A finite run's total, or in the long run the average a period.
    nodes: Floats  # For `measure_nodes`.
    node_costs: Floats  # In a network, each node's share of the mean cost.


def sample(world: World, policy: Rule, design: Design, runner: Runner) -> Sample:
    is_compiled = engine_choice.resolve(runner.engine, policy, world.actors) == "compiled"
    may_fuse = is_compiled and fused.suits(world, policy, len(design.replications), design.periods)

    def collect(part: range, report: Report) -> Collected:
        if may_fuse:
            with suppress(fused.InvalidOrderError):
                return collect_fused(part, report)
        collector = Collector(world, design)
        for blocks in _played(world, policy, design, runner, part, report):
            collector.collect(blocks)
        return collector.finish()

    def collect_fused(part: range, report: Report) -> Collected:
        collector = Collector(world, design)
        for k in part:
            collector.collect_fused(fused.FusedReplication(world, policy, design.seed, k), report)
        return collector.finish()

    fewest = _NODE_SAMPLES if world.is_network else 1 if world.horizon else _TAIL_SAMPLES
    parts = list(_tasks(world, policy, design, runner, collect, 1 if design.cost_only else fewest))
    # Each sum is read many times, which is far quicker if its values lie together.
    table = np.empty((len(Sums._fields), sum(len(part.sums) for part in parts)))
    sums = Sums(*np.concatenate([part.sums.T for part in parts], axis=1, out=table))
    lengths = np.diff(design.cuts).astype(float)
    periods = np.tile(lengths, len(sums.demand) // len(lengths))
    cost = sums.cost
    counts = [each for part in parts for each in part.counts]
    nodes = np.concatenate([part.nodes for part in parts])
    node_costs = np.sum([part.node_costs for part in parts], axis=0)
    if world.horizon:
        return Sample(sums, counts, periods, cost, nodes, node_costs / len(cost))
    return Sample(sums, counts, periods, cost / periods, nodes, node_costs / periods.sum())


def mean_path(world: World, policy: Rule, design: Design, runner: Runner) -> tuple[Floats, Floats]:
    """Each period's cost and closing net inventory, averaged over the replications.

    In a network, one node's stock must not hide another's backlog, so their sizes are added.
    """

    def total(part: range, report: Report) -> Floats:
        totals = np.zeros((2, design.periods))
        for blocks in _played(world, policy, design, runner, part, report):
            for block in blocks:
                totals[0, block.periods] += period_costs(block, world).sum(axis=0)
                flows = block.flows
                net = flows.stock + flows.backlog if world.is_network else flows.net_inventory
                totals[1, block.periods] += net.sum(axis=(0, 1))
        return totals

    cost, net = sum(_tasks(world, policy, design, runner, total, 1), np.zeros((2, 1)))
    return cost / len(design.replications), net / len(design.replications)


def _played(
    world: World, policy: Rule, design: Design, runner: Runner, part: range, report: Report
) -> Iterator[Iterator[Block]]:
    """For each group of the replications in `part`, its blocks in order of time."""

    def reported(blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            report(block.draws.demand.size)
            yield block

    for draws in world.draws(design.seed, part, design.periods):
        yield reported(engine_choice.play(world, policy, runner.engine, draws))


def _tasks(
    world: World,
    policy: Rule,
    design: Design,
    runner: Runner,
    reduce: Callable[[range, Report], T],
    fewest: int,
) -> Iterator[T]:
    """Split the replications by the design alone, and `reduce` each part."""
    replications, work = design.replications, len(design.replications) * design.periods
    work *= len(world.network)
    count = min(len(replications), max(fewest, min(_MOST_TASKS, work // _TASK_PERIODS)))
    cuts = [len(replications) * k // count for k in range(count + 1)]
    parts = [replications[start:stop] for start, stop in pairwise(cuts)]
    stopped = threading.Event()

    def report(periods: int) -> None:
        if stopped.is_set():
            raise InterruptedError
        advance(periods)

    def run(part: range) -> T:
        return reduce(part, report)

    threaded = (
        engine_choice.resolve(runner.engine, policy, world.actors) == "compiled"
        and work > _TASK_PERIODS
    )
    hint = "" if policy.traits.compiled else " as plain Python (@acisim.compiled is far faster)"
    with progress.task(f"Simulating {policy.name}{hint}", work) as advance:
        if not threaded or min(runner.workers, count) == 1:
            yield from map(run, parts)
            return
        with ThreadPoolExecutor(min(runner.workers, count)) as pool:
            try:
                yield from pool.map(run, parts)
            finally:
                stopped.set()  # After an error or Ctrl-C, the other threads give up too.
