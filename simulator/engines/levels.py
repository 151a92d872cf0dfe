"""Asking an order-up-to policy for a whole block's levels at once."""

import numpy as np

from policies import OrderUpTo
from policies.contract import Scheduled, checked_levels
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import kernel
from simulator.engines.world import Draws, World

_NO_ORDER = -UNLIMITED


class Levels:
    def __init__(self, world: World, policy: OrderUpTo) -> None:
        self.world, self.policy = world, policy
        self._repeated = np.empty(0, np.int64)

    def of(self, draws: Draws) -> Ints:
        """The policy's level in each [replication, period]."""
        rows, count = draws.demand.shape
        horizon = self.world.horizon
        window = self.world.window if self.policy.reads_announcements else 0
        left = horizon - draws.first if horizon else count + window
        ordering, full = (min(max(periods, 0), count) for periods in (left, left - window))
        if full == count:
            return self._ask(draws, 0, count, window)
        levels = np.full((rows, count), _NO_ORDER)
        if full:
            levels[:, :full] = self._ask(draws, 0, full, window)
        for p in range(full, ordering):  # Near the horizon, each period's window is shorter.
            levels[:, p : p + 1] = self._ask(draws, p, p + 1, left - p - 1)
        return levels

    def _ask(self, draws: Draws, start: int, stop: int, ahead: int) -> Ints:
        policy, rows = self.policy, len(draws.demand)
        if isinstance(policy, Scheduled) and not policy.reads_announcements:
            cycle, count = len(policy.schedule), stop - start
            if len(self._repeated) < cycle + count:
                self._repeated = np.tile(policy.schedule, count // cycle + 2)
            row = self._repeated[None, (draws.first + start) % cycle :][:, :count]
            return row if rows == 1 else row.repeat(rows, axis=0)
        periods, columns = windows(draws, start, stop, ahead, self.world.on_time)
        return checked_levels(policy, periods, columns.T).reshape(rows, -1)


@kernel
def windows(draws: Draws, start: int, stop: int, ahead: int, on_time: int) -> tuple[Ints, Floats]:
    """Each decision's period, and its announced capacities as [periods ahead, decision]."""
    rows, count, first = len(draws.figures), stop - start, draws.first + start + 1
    periods, columns = np.empty((rows, count), np.int64), np.empty((ahead, rows, count))
    figures, expected = draws.figures, draws.expected
    for r in range(rows):
        for p in range(count):
            periods[r, p] = first + p
    for k in range(ahead):
        for r in range(rows):
            later = (figures[r] if k < on_time else expected)[start + k + 1 :]
            for p in range(count):
                columns[k, r, p] = later[p] if later[p] < UNLIMITED else np.inf
    return periods.ravel(), columns.reshape(ahead, rows * count)
