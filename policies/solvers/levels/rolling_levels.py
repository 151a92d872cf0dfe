"""Levels from the recursion through the announced window, taking its capacities as given."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from policies.contract import NoPlanError
from policies.decision import by_column
from policies.solvers import reach, size, slopes
from policies.solvers.expectation import pack
from policies.solvers.grid import Grid, finest_within
from policies.solvers.levels.interpolated import InterpolatedLevels, Solve, knots_for
from policies.solvers.levels.level_table import MANY_WINDOWS, empty_table
from policies.solvers.planning_model import PlanningModel
from policies.solvers.terminal_value import terminal_value
from scenarios import properties
from scenarios.pmf import Floats, Ints

# The multiply-adds that one decision may take on an exact grid and on a coarse one, and the most
# that one period of its window may take on any grid.
_EXACT_WORK, _COARSE_WORK, _MOST_WORK = 4e5, 6e4, 2e7
# Demand keeps its tails if solving every window is this quick, or if there are this few.
_TABLE_WORK, _SMALL_TABLE = 5e8, 5_000
# Deeper than this, slopes are extrapolated. A limit keeps a decision's work linear in the horizon.
_DRAINED_PERIODS = 8
# An unplanned capacity is placed to within this part of a period's mean demand.
_STEPS_PER_DEMAND = 20
# The grid ends where a position below it has this chance, and where a level above it would guard
# against this share of the usual stockout risk, with the window's demand this many deviations high.
_RISK_BELOW, _RISK_ABOVE, _DEVIATIONS = 1e-7, 1e-3, 6
# Among many windows, a demand counts as the nearest likelier one if its tail has less than this
# chance, or this share of the stockout risk.
_TAIL, _TAIL_OF_RISK = 1e-5, 1e-3
_BYTES_PER_POSITION = 40  # Five arrays of slopes, for each stage.


class RollingLevels:
    """Near-optimal levels, whose work grows only linearly with the ACI horizon."""

    def __init__(self, model: PlanningModel) -> None:
        self.grid = grid = choose_grid(model)
        self._low, high = _span(grid)
        self.work_a_period = _work_a_period(grid)

        self._stages = slopes.stages_on(grid, self._low, high)
        rows, tie = self._stages.cost_row, grid.tie
        self._terminal, self.converged = terminal_value(grid, self._stages)
        self._myopic_crossing = np.array([slopes.crossing(c, tie) for c in self._stages.cost])[rows]
        self._spans = self._usual_spans()

        entries = size.estimate(grid, model.aci_horizon, 1).entries
        if not grid.is_exact or entries > max(_SMALL_TABLE, _TABLE_WORK / self.work_a_period):
            tail = min(_TAIL, _TAIL_OF_RISK * model.stockout_risk)
            trimmed = {pmf: pmf.without_tails(tail) for pmf in set(grid.demand)}
            demand = pack([trimmed[pmf] for pmf in grid.demand])
            self._stages = self._stages._replace(demand=demand)
        self._table, self.slowness = None, 1  # See `Rule.slowness`.
        self._crossings: Solve = self._through_windows
        if entries > MANY_WINDOWS and (knots := knots_for(model)) is not None:
            self._crossings = InterpolatedLevels(model, knots, self._through_windows)
        else:
            self._table = empty_table(model)
            self.slowness = 1 if self._table else 2 + model.aci_horizon

    def _usual_spans(self) -> Ints:
        """For each stage, the positions that hold the myopic and terminal levels of its window."""
        terminal = [slopes.crossing(slope, self.grid.tie) for slope in self._terminal]
        both, ahead = np.array([self._myopic_crossing, terminal]), self.grid.model.aci_horizon + 1
        windows = sliding_window_view(np.pad(both, [(0, 0), (0, ahead - 1)], "wrap"), ahead, axis=1)
        ends = np.column_stack([windows.min(axis=(0, 2)) - 2, windows.max(axis=(0, 2)) + 3])
        return np.asarray(ends.clip(0, self._terminal.shape[1]), np.int64)

    def __call__(self, periods: Ints, announced: Floats) -> Ints:
        if self._table is None:
            return self._solve(periods, announced)
        return self._table.look_up(periods, announced, self._solve)

    def _through_windows(self, periods: Ints, announced: Floats) -> Floats:
        steps, spans = by_column(announced) * (1 / self.grid.step), self._spans.copy()
        return slopes.through_windows(self._stages, self._terminal, periods, steps, spans)

    def _solve(self, periods: Ints, announced: Floats) -> Ints:
        grid, crossings = self.grid, self._crossings(periods, announced)
        if grid.is_exact:
            return np.asarray((self._low + np.rint(crossings).astype(np.int64)) * grid.step)
        # A coarse grid is trusted only for how far to depart from the exact myopic level.
        stages = (periods - 1) % grid.model.stages
        departure = np.rint((crossings - self._myopic_crossing[stages]) * grid.step)
        return np.asarray(grid.model.myopic[stages] + departure.astype(np.int64))


def choose_grid(model: PlanningModel) -> Grid:
    """A grid on which a decision is quick, and that can also express unplanned capacities."""
    factor, periods = model.common_factor, max(model.aci_horizon, 1)
    fine = min(factor, max(1, int(model.retailer.demand.average / _STEPS_PER_DEMAND)))
    # The largest step up to `fine` that divides the factor, unless only a tiny one does.
    parts = range(math.ceil(factor / fine), 200)
    grid = Grid(model, factor // next((part for part in parts if factor % part == 0), 1))
    if _work_a_period(grid) * periods > _EXACT_WORK:
        grid = finest_within(model, lambda g: _work_a_period(g) * periods <= _COARSE_WORK) or grid
    low, high = _span(grid)
    memory = _BYTES_PER_POSITION * model.stages * (high - low)
    if _work_a_period(grid) > _MOST_WORK or memory > size.MOST_MEMORY:
        raise NoPlanError(
            f"lookahead would have to plan over {high - low:,} stock levels for {model.stages:,} "
            f"periods (utilisation {properties.utilisation(model.scenario):.2%}), which is too "
            "many. Use heuristic or base-stock."
        )
    return grid


def _span(grid: Grid) -> tuple[int, int]:
    model = grid.model
    # An outage that the plan ruled out can drain several periods' demand. Below that comes one more
    # period's, since the grid also holds positions before ordering.
    announced_demand = reach.window_demand(model, 0).max()
    drain = announced_demand * _DRAINED_PERIODS / max(model.aci_horizon, _DRAINED_PERIODS)
    below = max(reach.shortfall_depth(model, _RISK_BELOW), drain)
    below += grid.largest_demand * grid.step
    above = reach.shortfall_depth(model, _RISK_ABOVE * model.stockout_risk)
    above += reach.window_demand(model, _DEVIATIONS).max()
    highest = model.highest_level(model.stockout_risk / 100)
    return grid.lowest_level - grid.steps(below) - 2, grid.steps(highest + above) + 3


def _work_a_period(grid: Grid) -> float:
    low, high = _span(grid)
    return (high - low) * (grid.demand_values + size.PASS)
