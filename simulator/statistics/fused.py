"""A very long run on a schedule of levels, with no Python between its passes.

Threads take turns at Python, which holds them up after each pass over a block. Where nothing in a
block needs Python, one kernel makes the same passes over the same blocks, for the same sums.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.order_up_to import Scheduled
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import ZERO, kernel
from simulator.engines.compiled_link import NO_RULES, Rules, advance, rules_of
from simulator.engines.streams import Cycles, Source, fill, invert
from simulator.engines.world import World
from simulator.statistics.collector import Collected, Design
from simulator.statistics.histogram import Histogram, Tally, count_costs
from simulator.statistics.sums import Sums, add_sums

WORTH_COMPILING = 20_000_000  # Periods in all.
_BLOCKS_A_CALL = 50  # Between calls, progress is shown and Ctrl-C is heard.
_DEMAND, _CAPACITY = np.array([Source.DEMAND, Source.CAPACITY], np.int64)  # Typed, as ZERO is.


class _Link(NamedTuple):
    seed: int
    block: int
    demand: Cycles
    cycle: int
    levels: Ints  # The schedule, repeated so that a block can start anywhere in its cycle.
    lead_time: int
    lost_sales: bool
    rates: NDArray[Any]


def suits(world: World, design: Design) -> bool:
    work = len(design.replications) * design.periods
    is_long = not world.horizon and design.periods > world.block and work >= WORTH_COMPILING
    return is_long and world.is_plain


def collect(
    world: World,
    policy: Scheduled,
    design: Design,
    replications: range,
    report: Callable[[int], None],
) -> Collected:
    """What a `Collector` would make of these replications. `report` hears of periods done."""
    point, cycle, rules = world.actual.retailer, len(policy.schedule), rules_of(world, policy)
    link = _Link(
        design.seed,
        world.block,
        world.demand_sampler.cycles,
        cycle,
        np.tile(policy.schedule, world.block // cycle + 2),
        point.mean_lead_time,
        point.lost_sales,
        world.rates,
    )
    capacity = world.capacity_sampler.cycles if world.capacity_sampler else None
    histogram, counts, samples = Histogram(world.rates), [], []
    a_call = _BLOCKS_A_CALL * world.block
    for replication in replications:
        stocks = np.array([[point.initial_inventory, sum(point.initial_pipeline)]])
        pipeline = np.zeros(link.lead_time, np.int64)
        pipeline[: len(point.initial_pipeline)] = point.initial_pipeline
        # The first stretch is the warm-up, whose sums and counts are dropped.
        for batch, (start, stop) in enumerate(pairwise([0, *design.cuts])):
            sums = np.zeros((1, 1, len(Sums._fields)))
            for first, last in pairwise([start, *range(_next(start, a_call), stop, a_call), stop]):
                _play(
                    link,
                    capacity,
                    None if rules == NO_RULES else rules,
                    (replication, first, last),
                    (stocks, pipeline),
                    sums,
                    histogram.tally,
                    batch > 0 and not design.cost_only,
                )
                report(last - first)
            if batch > 0:
                samples.append(sums[0, 0])
                if design.batches > 1:
                    counts.append(histogram.take())
    counts = [] if design.cost_only else counts or [histogram.take()]
    return Collected(np.array(samples), counts, np.zeros((0, 0, 0)))


def _next(period: int, step: int) -> int:
    return (period // step + 1) * step


@kernel
def _play(
    link: _Link,
    capacities: Cycles | None,
    rules: Rules | None,
    stretch: tuple[int, int, int],  # The replication, and where to start and stop.
    carried: tuple[Ints, Ints],  # The stocks, and what is due in each of the next periods.
    sums: Floats,
    tally: Tally,
    counts_costs: bool,
) -> None:
    (replication, first, stop), (stocks, pipeline) = stretch, carried
    no_weights, no_reorders = np.empty(0), np.empty((0, 0), np.int64)
    while first < stop:
        count = min(link.block - first % link.block, stop - first)
        demand, offered = np.empty((1, 1, count), np.int64), np.empty((1, 1, count), np.int64)
        fill(link.seed, replication, _DEMAND, first, demand)
        invert(link.demand, first, demand)
        if capacities is None:
            offered[0, 0, :] = UNLIMITED
        else:
            fill(link.seed, replication, _CAPACITY, first, offered)
            invert(capacities, first, offered)

        due = np.empty((1, 1, count + link.lead_time), np.int64)
        out, capacity = np.empty((5, 1, 1, count), np.int64), offered[0]
        levels = link.levels[first % link.cycle :][:count].reshape((1, count))
        for p in range(link.lead_time):
            due[0, 0, p] = pipeline[p]
        draws, targets = (first, demand, capacity), (levels, no_reorders)
        lead_time, lost = link.lead_time, link.lost_sales
        advance(
            None, None, None, draws, targets, stocks, due, out, rules, None, None, lead_time, lost
        )
        for p in range(link.lead_time):
            pipeline[p] = due[0, 0, count + p]

        flows, whole = (demand, out[0], out[3], out[1], out[2]), (ZERO, count)
        add_sums(flows, None, capacity, whole, whole, no_weights, link.rates, sums, ZERO)
        if counts_costs:
            count_costs(flows, None, link.rates, ZERO, count, tally)
        first += count
