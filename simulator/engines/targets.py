"""Asking a policy for a whole block's targets at once."""

from collections.abc import Callable, Sequence

import numpy as np

from policies.decision import NEVER, NO_DEMAND_YET, Member, Outlook, Reads, Targets
from scenarios.network import OUTSIDE
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import kernel
from simulator.engines.world import Draws, World

NO_TARGETS = np.empty((0, 0), np.int64)  # For kernels, in place of levels or reorder points.
_UNREAD = np.empty(0), np.empty(0, np.int64)


class BlockTargets:
    """Asks a policy for its targets. Call it with one group's blocks, in order of time.

    `nodes` are those that it orders for.
    """

    def __init__(
        self,
        world: World,
        targets: Callable[[Outlook], Targets],
        reads: Reads,
        nodes: Sequence[int] = (0,),
    ) -> None:
        if reads.last_demand and world.network.supplied[nodes[0]]:
            raise ValueError("only customers' demand is known a block ahead")
        self._world, self._targets, self._reads, self._nodes = world, targets, reads, nodes
        self._last_demand: Ints | int = NO_DEMAND_YET

    def __call__(self, draws: Draws) -> Targets:
        """The targets as [replication, period]."""
        horizon, count = self._world.horizon, draws.periods
        window = self._world.window if self._reads.announced else 0
        left = horizon - draws.first if horizon else count + window
        ordering, full = (min(max(periods, 0), count) for periods in (left, left - window))
        capacity = last_demand = None
        if self._reads.capacity:
            capacity = draws.capacity
            if self._world.is_network and len(self._nodes) == 1:
                capacity = shown_capacity(self._world, draws, self._nodes[0])
        if self._reads.last_demand:
            demand = draws.demand[self._nodes[0]]
            last_demand = np.roll(demand, 1, axis=1)
            last_demand[:, 0] = self._last_demand if draws.first else NO_DEMAND_YET
            self._last_demand = demand[:, -1]
        if full == count:
            return self._ask(draws, 0, count, window, capacity, last_demand)

        # Near the horizon, each period's window is shorter.
        stretches = [(0, full, window)] if full else []
        stretches += [(p, p + 1, left - p - 1) for p in range(full, ordering)]
        levels, reorders = np.full((draws.replications, count), NEVER), None
        for start, stop, ahead in stretches:
            answer = self._ask(draws, start, stop, ahead, capacity, last_demand)
            levels[:, start:stop] = answer.levels
            if answer.reorders is not None:
                reorders = np.full_like(levels, UNLIMITED) if reorders is None else reorders
                reorders[:, start:stop] = answer.reorders
        return Targets(levels, reorders)

    def _ask(
        self,
        draws: Draws,
        start: int,
        stop: int,
        ahead: int,
        capacity: Ints | None,
        last_demand: Ints | None,
    ) -> Targets:
        periods, columns = windows(draws, start, stop, ahead, self._world.on_time)
        outlook = Outlook(periods, columns.T, *_UNREAD)
        if capacity is not None:
            capacity = capacity[:, start:stop].ravel()
            outlook = outlook._replace(capacity=np.where(capacity < UNLIMITED, capacity, np.inf))
        if last_demand is not None:
            outlook = outlook._replace(last_demand=last_demand[:, start:stop].ravel())
        levels, reorders = self._targets(outlook)
        shape = draws.replications, -1
        return Targets(levels.reshape(shape), None if reorders is None else reorders.reshape(shape))


class MemberTargets:
    """Asks each of a combined decision's channels for targets. Call it as a `BlockTargets`."""

    def __init__(self, world: World, members: Sequence[Member]) -> None:
        self._channels = [
            BlockTargets(world, decision.targets, decision.reads, nodes)
            for nodes, decision in members
            if decision.targets
        ]

    def __call__(self, draws: Draws) -> tuple[Ints, Ints]:
        """The levels and the reorder points, as [channel, decision]."""
        shape = len(self._channels), draws.replications * draws.periods
        levels, reorders = np.empty(shape, np.int64), np.empty(shape, np.int64)
        for k, channel in enumerate(self._channels):
            answer = channel(draws)
            levels[k] = answer.levels.ravel()
            reorders[k] = UNLIMITED if answer.reorders is None else answer.reorders.ravel()
        return levels, reorders


def decision_numbers(draws: Draws) -> Targets:
    """In place of levels: where a combined decision finds its members' targets."""
    return Targets(np.arange(draws.replications * draws.periods).reshape(draws.replications, -1))


def shown_capacity(world: World, draws: Draws, node: int) -> Ints:
    """The `capacity` in a node's state, as [replication, period]."""
    point, capacity = world.network[node], np.full(draws.demand.shape[1:], UNLIMITED)
    if draws.node_capacity.size:
        capacity[:] = draws.node_capacity[node]
    if point.supplier == OUTSIDE:
        np.minimum(capacity, draws.capacity[:, : draws.periods], out=capacity)
    if point.orders.every > 1:
        periods = draws.first + 1 + np.arange(draws.periods)
        capacity[:, ~takes_orders(periods, point.orders.every)] = 0
    return capacity


class ScheduleTargets:
    """The targets of a repeating schedule, which need no call to the policy."""

    def __init__(self, world: World, schedule: Ints) -> None:
        self._horizon, self._schedule = world.horizon, schedule
        self._repeated = np.empty(0, np.int64)

    def __call__(self, draws: Draws) -> Targets:
        cycle, count = len(self._schedule), draws.periods
        if len(self._repeated) < cycle + count:
            self._repeated = np.tile(self._schedule, count // cycle + 2)
        levels = self._repeated[None, draws.first % cycle :][:, :count]
        if self._horizon or draws.replications > 1:
            levels = levels.repeat(draws.replications, axis=0)
        if self._horizon:
            levels[:, max(0, self._horizon - draws.first) :] = NEVER
        return Targets(levels)


def for_kernel(targets: Callable[[Draws], Targets] | None, draws: Draws) -> tuple[Ints, Ints]:
    """A block's levels and reorder points, with `NO_TARGETS` for either that the policy lacks."""
    levels, reorders = targets(draws) if targets else (NO_TARGETS, None)
    return levels, NO_TARGETS if reorders is None else reorders


def windows(draws: Draws, start: int, stop: int, ahead: int, on_time: int) -> tuple[Ints, Floats]:
    """Each decision's period, and its announced capacities as [periods ahead, decision]."""
    rows, count, first = len(draws.announced), stop - start, draws.first + start + 1
    periods, columns = np.empty((rows, count), np.int64), np.empty((ahead, rows, count))
    _fill_windows((draws.announced, draws.expected), on_time, start, first, periods, columns)
    return periods.ravel(), columns.reshape(ahead, rows * count)


@kernel
def _fill_windows(
    figures: tuple[Ints, Ints], on_time: int, start: int, first: int, periods: Ints, out: Floats
) -> None:
    announced, expected = figures
    for r in range(len(periods)):
        for p in range(periods.shape[1]):
            periods[r, p] = first + p
    for k in range(len(out)):
        for r in range(out.shape[1]):
            later, row = (announced[r] if k < on_time else expected)[start + k + 1 :], out[k, r]
            for p in range(len(row)):
                row[p] = later[p] if later[p] < UNLIMITED else np.inf
