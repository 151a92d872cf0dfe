"""What the retailer knows of capacity, numbered for the program.

Each period's capacity is one entry of that period's list of values. A window is the entries of the
announced periods, with the earliest varying fastest. If nothing is announced and capacity is a
Markov chain, the current entry stands in for the window, since the next one depends on it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios import Scenario
from scenarios.orders import takes_orders
from scenarios.pmf import Floats, Ints, Pmf


class Period(NamedTuple):
    values: Ints
    chances: Floats  # Of each entry, knowing nothing else.
    transitions: Floats | None  # [last period's entry, this one's], if they are linked.


class Supply:
    def __init__(self, scenario: Scenario, window: int) -> None:
        self.horizon, self._every = scenario.horizon, scenario.retailer.orders.every
        self.window = min(window, self.horizon - 1) if self.horizon else window
        self._cycle, capacity = scenario.capacity_pmfs(), scenario.capacity
        self._chain = None if capacity is None or capacity.is_independent else capacity.chain()
        self.follows_current = self._chain is not None and self.window == 0

    def is_open(self, stage: int) -> bool:
        """Whether anything can be ordered."""
        return stage < (self.horizon or math.inf) and bool(takes_orders(stage + 1, self._every))

    def at(self, stage: int) -> Period:
        pmf = self._cycle[stage % len(self._cycle)]
        if self._chain is None:
            pmf = pmf if self.is_open(stage) else _NOTHING
            return Period(pmf.values, pmf.probabilities, None)
        if self.is_open(stage):
            transitions = np.linalg.matrix_power(self._chain.transitions, self._every)
            return Period(pmf.values, pmf.probabilities, transitions)
        # A closed period shows nothing new, so its entry carries the last open one's along.
        return Period(np.zeros_like(pmf.values), pmf.probabilities, np.eye(len(pmf)))

    def announced(self, stage: int) -> list[Period]:
        return [self.at(stage + ahead) for ahead in range(1, self.window + 1)]

    def windows(self, stage: int) -> int:
        if self.follows_current:
            return len(self.at(stage).values)
        return math.prod(len(period.values) for period in self.announced(stage))

    def entries(self, stage: int) -> Ints:
        """[window, periods ahead]: each window's entries."""
        sizes = [len(period.values) for period in self.announced(stage)]
        strides = np.cumprod([1, *sizes])[:-1]
        windows = np.arange(self.windows(stage))[:, None]
        return np.asarray(windows // strides % np.array(sizes, np.int64), np.int64)

    def steps_back(self, stage: int) -> tuple[Ints, Floats]:
        """For each [window, current entry]: the previous stage's window, and its chance from there.

        If the current entry stands in for the window, the chain's step is left to `carried_back`.
        """
        now, count = self.at(stage), self.windows(stage)
        windows, current = np.indices((count, len(now.values)))
        if self.follows_current:
            return current, (windows == current).astype(float)
        if self.window == 0:
            return windows, now.chances[current]
        newest = self.at(stage + self.window)
        entry, older = np.divmod(windows, count // len(newest.values))
        before = older * len(now.values) + current
        if newest.transitions is None:
            return before, newest.chances[entry]
        last = before // (self.windows(stage - 1) // len(newest.transitions))
        return before, newest.transitions[last, entry]

    def is_possible(self, stage: int) -> NDArray[np.bool_]:
        """For each [window, current entry], flattened: whether the two can occur together."""
        if self.follows_current:
            return np.eye(self.windows(stage), dtype=bool).ravel()
        windows, last = np.indices((self.windows(stage), len(self.at(stage).values))).reshape(2, -1)
        possible = np.ones(len(last), bool)
        entries = self.entries(stage)[windows].T
        for period, entry in zip(self.announced(stage), entries, strict=True):
            if period.transitions is not None:
                possible &= period.transitions[last, entry] > 0
            last = entry
        return possible

    def carried_back(self, stage: int, values: Floats) -> Floats:
        if not self.follows_current:
            return values
        return np.tensordot(np.asarray(self.at(stage).transitions), values, 1)

    def opening_chances(self) -> Floats:
        """The chance of each window before the first stage."""
        chances = self.at(0).chances if self.window or self.follows_current else np.ones(1)
        for period in map(self.at, range(1, self.window)):
            if period.transitions is None:
                chances = np.outer(period.chances, chances).ravel()
            else:
                by_last = chances.reshape(len(period.transitions), -1)
                chances = (period.transitions.T[:, :, None] * by_last).ravel()
        return chances


_NOTHING = Pmf.certain(0)
