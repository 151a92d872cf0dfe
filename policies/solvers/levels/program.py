"""Backward induction over a finite horizon, and relative value iteration for the long run."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from policies.solvers import reach, size
from policies.solvers.grid import Grid
from policies.solvers.levels.level_table import count_windows
from policies.solvers.levels.step import fold, step
from scenarios.features import Feature
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf
from scenarios.runtime import progress
from scenarios.runtime.jit import in_parts

# A review interval is a capacity of 0 in the periods between, and storage keeps the cost convex.
SUPPORTS = {Feature.REVIEW_INTERVAL, Feature.STORAGE}
# The chance allowed for a position below the grid.
RISK = 1e-11
# The long-run cost is bracketed to this share of itself.
TOLERANCE = 1e-7

_NOTHING = Pmf.certain(0)
_Terms = tuple[Floats, Floats]


class LevelSolution(NamedTuple):
    """The level, in steps, for each stage and window; and the cost of ordering by them."""

    levels: Sequence[Ints]
    cost: float
    converged: bool


class Program:
    """The recursion for `window` announcements and levels from `lowest` to `highest` steps.

    A stage is an ordering period, counted from 0. Quantities are in steps of `grid.step` units.
    The cost is for a retailer that starts at position `start`.
    """

    def __init__(self, grid: Grid, window: int, lowest: int, highest: int, start: int) -> None:
        self.grid, self.model, self.window = grid, grid.model, window
        # For each stage and window in `watched`, `solve` keeps G in `cost_to_go`, up to `high`.
        self.watched: dict[int, Sequence[float]] = {}
        self.cost_to_go: dict[int, Floats] = {}
        self.start = start if grid.start_matters else lowest
        self.lowest, self.high = lowest, max(highest, self.start)
        # Announced periods without capacity can lower the position, on top of the usual shortfall.
        depth = reach.shortfall_depth(self.model, RISK) + reach.window_demand(self.model, 0).max()
        lowest_start = min(lowest, self.start)
        floor = lowest_start - grid.steps(depth) - (0 if grid.is_exact else 4)
        self.lows = np.full(self.model.stages, floor)
        if self.model.is_finite:
            falls = [
                max(0, int(demand.values[-1] - capacity.values[0]))
                for demand, capacity in zip(grid.demand, grid.capacity[1:], strict=False)
            ]
            self.lows = np.maximum(lowest_start - np.cumsum([0, *falls]), floor)
        self.size = size.estimate(grid, window, self.high - int(self.lows[-1]) + 1)

    def solve(
        self, levels: Sequence[Ints] | None = None, work: float = size.MOST_WORK
    ) -> LevelSolution:
        """Evaluate `levels`, or else find the best. The long run gives up at twice `work`."""
        self._costs, self._cost_row = self.grid.period_costs(int(self.lows[-1]), self.high)
        self._optimise = levels is None
        stages = range(self.model.stages)
        self._levels = levels or [np.empty(self._windows(stage), np.int64) for stage in stages]
        label = "Solving" if self._optimise else "Evaluating"
        with progress.task(label, len(stages) if self.model.is_finite else None) as self._advance:
            return self._finite() if self.model.is_finite else self._long_run(work)

    def _finite(self) -> LevelSolution:
        terms = self._pass(self._zero_terms(self.model.stages - 1), down_to=1)
        delay = self.model.discount**self.model.scenario.mean_lead_time
        return LevelSolution(self._levels, max(0.0, delay * self._value_at_start(terms)), True)

    def _long_run(self, work: float) -> LevelSolution:
        """Relative value iteration: repeat cycles until all values rise alike, by the gain."""
        terms = self._zero_terms(self.model.stages - 1)
        rises = terms
        for _ in range(math.ceil(2 * work / self.size.work_per_pass)):
            old_terms, old_rises = terms, rises
            terms = self._pass(terms, down_to=0)
            rises = terms[0] - old_terms[0], terms[1] - old_terms[1]
            gain = sum(float(rise.min() + rise.max()) for rise in rises) / 2
            span = sum(float(np.ptp(rise)) for rise in rises)
            if self.grid.start_matters:  # The rises settle, though to no common value.
                span = sum(float(abs(a - b).max()) for a, b in zip(rises, old_rises, strict=True))
            rounding = 1e-14 * sum(float(abs(term).max()) for term in terms)
            converged = span <= TOLERANCE * abs(gain) + rounding
            if converged:
                break
            terms[0][:] -= terms[0].min()
        if self.grid.start_matters:
            settled = self._pass(terms, down_to=1)
            gain = -self._value_at_start(settled)
            gain += self._value_at_start(self._pass(self._step(0, settled), down_to=1))
        return LevelSolution(self._levels, max(0.0, gain) / self.model.stages, converged)

    def _pass(self, terms: _Terms, down_to: int) -> _Terms:
        for stage in range(self.model.stages - 1, down_to - 1, -1):
            terms = self._step(stage, terms)
            self._advance(1)
        return terms

    def _value_at_start(self, terms: _Terms) -> float:
        """The expected cost from stage 0 on, over all the first announcements."""
        a, b = self._step(0, terms, demand=_NOTHING)
        weights: Floats = np.ones(1)
        for stage in range(1, self.window):
            weights = np.outer(self.grid.capacity_at(stage).probabilities, weights).ravel()
        capacity, start = self.grid.capacity_at(0), self.start - int(self.lows[0])
        reached = np.minimum(start + capacity.values, b.shape[1] - 1)
        mean_b = np.einsum("r,ru->u", weights, b[:, : reached[-1] + 1])
        mean_a = (weights * a[:, start]).sum()
        return float(mean_a + (mean_b[reached] * capacity.probabilities).sum())

    def _step(self, stage: int, later: _Terms, demand: Pmf | None = None) -> _Terms:
        if stage in self.watched:
            self.cost_to_go[stage] = self._cost_to_go(stage, *later)
        demand = demand or self.grid.demand[stage - 1]
        low, low_before = int(self.lows[stage]), int(self.lows[max(stage - 1, 0)])
        later, first, newest = self._arrange(stage, later)
        rows, width = later[0].shape[1] * len(first), self.high - low_before + 1
        earlier = np.empty((rows, width)), np.empty((rows, width + int(demand.values[-1])))
        work = partial(
            step,
            self._costs[self._cost_row[stage], low - self.lows[-1] :],
            later,
            first,
            newest,
            (demand.values, demand.probabilities),
            float(self.model.discount),
            self._levels[stage].reshape(len(newest), -1, len(first)),
            low,
            (self._optimise, self.lowest - low, self.grid.tie),
            earlier,
        )
        operations = earlier[0].size * len(demand) + 50 * len(self._levels[stage])
        in_parts(work, later[0].shape[1], operations)
        return earlier

    def _cost_to_go(self, stage: int, a: Floats, b: Floats) -> Floats:
        """C(y) + discount × [A(y, rest) + B(y + w, rest)], from the stage's lowest position up."""
        following, row, stride = self.grid.capacity_at(stage + 1), 0, 1
        for ahead, announced in enumerate(self.watched[stage], start=1):
            values = self.grid.capacity_at(stage + ahead).values
            steps = UNLIMITED if announced >= UNLIMITED else announced / self.grid.step
            entry = int(abs(values - steps).argmin())
            if ahead == 1:
                following = Pmf.certain(int(values[entry]))
            else:
                row, stride = row + stride * entry, stride * len(values)
        later = a[row].copy()
        for capacity, chance in zip(following.values, following.probabilities, strict=True):
            later += chance * b[row].take(np.arange(len(later)) + capacity, mode="clip")
        cost = self._costs[self._cost_row[stage], self.lows[stage] - self.lows[-1] :]
        return np.asarray(cost + self.model.discount * later)

    def _arrange(self, stage: int, terms: _Terms) -> tuple[_Terms, Ints, Floats]:
        """A and B as `step` needs them, the first announced values, the newest's probabilities."""
        a, b = terms
        first = self.grid.capacity_at(stage + 1)
        if self.window >= 2:
            newest = self.grid.capacity_at(stage + self.window)
            a, b = (term.reshape(len(newest), -1, term.shape[1]) for term in terms)
            return (a, b), first.values, newest.probabilities
        # With one announcement or none, fold B into A: for each next capacity, or on average.
        folded = fold(a[0], b[0], first.values, first.probabilities, self.window == 0)
        probabilities = first.probabilities if self.window else _NOTHING.probabilities
        return (folded, np.zeros((len(probabilities), 1, 1))), _NOTHING.values, probabilities

    def _windows(self, stage: int, skip: int = 0) -> int:
        return count_windows(self.grid, self.window - skip, stage + skip)

    def _zero_terms(self, stage: int) -> _Terms:
        rows, width = self._windows(stage, skip=1), self.high - int(self.lows[stage]) + 1
        largest = int(self.grid.demand[stage].values[-1])
        return np.zeros((rows, width)), np.zeros((rows, width + largest))
