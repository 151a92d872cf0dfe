"""A very long run of one link, in a single kernel.

Other runs return to Python after each pass over a block: to draw, to play and to add up. Threads
then queue for the interpreter. This kernel makes the same passes, and so gives the same sums.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.level_rule import Scheduled
from policies.rule import Rule
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import ZERO, kernel
from simulator.engines.block import CostedFlows
from simulator.engines.histogram import Histogram, count_costs, new_histogram
from simulator.engines.streams import Cycles, Source, fill, invert
from simulator.engines.sums import Sums, add_sums
from simulator.engines.world import World
from simulator.kernels import one_link
from simulator.kernels.decision_buffers import ALL_VALID, Decider, DecisionBuffers
from simulator.kernels.one_link import LinkBlock, LinkTerms, OrderRules, advance

WORTH_COMPILING = 20_000_000  # The periods, over all replications, that repay compiling it.
_BLOCKS_A_CALL = 50  # Between calls, progress is shown and Ctrl-C is heard.
# As plain ints, these would have Numba compile `fill` again for each value.
_DEMAND, _CAPACITY = np.array([Source.DEMAND, Source.CAPACITY], np.int64)


class InvalidOrderError(Exception):
    """Only a run that is not fused can say which order it was, and why."""


class _Setup(NamedTuple):
    seed: int
    replication: int
    block: int
    demand: Cycles
    cycle: int
    levels: Ints  # The schedule, repeated so that a block can start anywhere in its cycle.
    terms: LinkTerms
    rates: NDArray[Any]
    # These two are carried from block to block, as in a `LinkBlock`.
    stocks: Ints
    due: Ints


def suits(world: World, policy: Rule, replications: int, periods: int) -> bool:
    """The policy must be a schedule of levels, or a decision that needs nothing from Python."""
    is_long = periods > world.block and replications * periods >= WORTH_COMPILING
    if not is_long or world.horizon or not world.is_plain:
        return False
    return isinstance(policy, Scheduled) or not (world.window or policy.decision().targets)


class FusedReplication:
    """One replication. Play its stretches of periods in order."""

    def __init__(self, world: World, policy: Rule, seed: int, replication: int) -> None:
        schedule = policy.schedule if isinstance(policy, Scheduled) else np.zeros(1, np.int64)
        self._decider = None if isinstance(policy, Scheduled) else Decider(world, policy)
        point, cycle = world.actual.retailer, len(schedule)
        levels = np.tile(schedule, world.block // cycle + 2)
        link = one_link.terms_of(point), world.rates, *one_link.opening(point, 1)
        demand, rules = world.demand_sampler.cycles, one_link.rules_of(world, policy)
        self._setup = _Setup(seed, replication, world.block, demand, cycle, levels, *link)
        self._capacity = world.capacity_sampler.cycles if world.capacity_sampler else None
        self._rules = None if rules == OrderRules() else rules

    def play(
        self, start: int, stop: int, histogram: Histogram | None, report: Callable[[int], None]
    ) -> Floats:
        """The `Sums` of periods `start` to `stop`. `report` hears of the periods that are done."""
        sums, step = np.zeros((1, 1, len(Sums._fields))), _BLOCKS_A_CALL * self._setup.block
        world = self._setup, self._capacity, self._rules
        # An unused histogram, unlike None, needs no second compiling of the kernel.
        counting = histogram is not None, histogram or new_histogram(self._setup.rates)
        for first, last in pairwise([start, *range((start // step + 1) * step, stop, step), stop]):
            asking: tuple[Any, Any, Any] = None, None, None
            if self._decider:
                asking = self._decider.buffers, *one_link.to_inline(self._decider, last - first)
            if not _play(*asking, *world, first, last, sums, *counting):
                raise InvalidOrderError
            report(last - first)
        return sums.ravel()


@kernel
def _play(
    buffers: DecisionBuffers | None,
    decide: Any,
    tables: Any,
    setup: _Setup,
    capacities: Cycles | None,
    rules: OrderRules | None,
    first: int,
    stop: int,
    sums: Floats,
    counts_costs: bool,
    histogram: Histogram,
) -> bool:
    """Returns whether all orders were valid."""
    lead_time = setup.terms.lead_time
    no_weights, no_reorders = np.empty(0), np.empty((0, 0), np.int64)
    while first < stop:
        count = min(setup.block - first % setup.block, stop - first)
        demand, offered = np.empty((1, 1, count), np.int64), np.empty((1, 1, count), np.int64)
        fill(setup.seed, setup.replication, _DEMAND, first, demand)
        invert(setup.demand, first, demand)
        if capacities is None:
            offered[0, 0, :] = UNLIMITED
        else:
            fill(setup.seed, setup.replication, _CAPACITY, first, offered)
            invert(capacities, first, offered)

        due = np.empty((1, 1, count + lead_time), np.int64)
        for p in range(lead_time):
            due[0, 0, p] = setup.due[0, 0, p]
        blank, capacity = np.empty((5, 1, 1, count), np.int64), offered[0]
        flows, order = CostedFlows(demand, blank[0], blank[1], blank[2], blank[3]), blank[4]
        targets = setup.levels[first % setup.cycle :][:count].reshape((1, count)), no_reorders
        block = LinkBlock(first, capacity, targets, setup.stocks, due, flows, order)
        if advance(buffers, setup.terms, block, rules, None, None, decide, tables) != ALL_VALID:
            return False
        for p in range(lead_time):
            setup.due[0, 0, p] = due[0, 0, count + p]

        whole = ZERO, count
        add_sums(flows, None, capacity, whole, whole, no_weights, setup.rates, ZERO + 1, sums, ZERO)
        if counts_costs:
            count_costs(flows, None, None, setup.rates, ZERO, count, histogram)
        first += count
    return True
