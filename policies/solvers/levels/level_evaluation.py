"""The expected cost of any order-up-to levels: exactly if that is affordable, or else coarsely."""

import math

import numpy as np

from policies.contract import NoPlanError
from policies.solvers import reach, size
from policies.solvers.grid import Grid, coarse_grids, finest_within
from policies.solvers.levels.level_table import LevelRule, tabulate
from policies.solvers.levels.optimal_levels import choose_grid
from policies.solvers.levels.program import Program
from policies.solvers.planning_model import PlanningModel


def cost_of_levels(
    model: PlanningModel, rule: LevelRule, *, window: int, work_a_level: float, quick: bool
) -> tuple[float, bool]:
    """The cost, and whether it is exact. Raises `NoPlanError` if there is none to be had."""

    def may_fit(grid: Grid, work: float) -> bool:
        """Whether the program is likely to fit, judged before the levels are known."""
        span = np.ptp(model.myopic) + reach.shortfall_depth(model, 1e-12)
        needed = size.estimate(grid, window, grid.steps(span) + 1)
        return needed.fits(work - needed.entries * work_a_level)

    exact = Grid(model, model.common_factor)
    attempts = [(exact, size.QUICK_WORK / 6 if quick else size.MOST_WORK)]
    if not quick:
        # On the grid of `optimal`, its error cancels out of the gaps.
        finest: Grid | None = choose_grid(model)
        if finest and not finest.is_exact:  # A good estimate now beats an exact one in a minute.
            attempts = [(exact, size.QUICK_WORK)]
        if not finest or finest.is_exact or not may_fit(finest, size.MOST_WORK):
            finest = finest_within(model, lambda grid: may_fit(grid, size.QUICK_WORK / 4))
        # The levels may span more than was guessed, and then need a coarser grid still.
        coarser = [grid for grid in coarse_grids(model) if finest and grid.step >= finest.step]
        attempts += [(grid, size.MOST_WORK) for grid in reversed(coarser)]

    for grid, work in attempts:
        if may_fit(grid, work) and (cost := _cost_on(grid, rule, window, work)):
            return cost
    raise NoPlanError("the table would be too large")


def _cost_on(grid: Grid, rule: LevelRule, window: int, work: float) -> tuple[float, bool] | None:
    model, levels = grid.model, tabulate(grid, window, rule)
    if not model.is_finite and grid.largest_demand == 0 and any(map(np.ptp, levels)):
        raise NoPlanError("without demand, stock creeps up to its rarest level for ever")
    start = model.retailer.initial_position if grid.start_matters else 0
    if grid.is_exact and grid.step > 1:
        grid = Grid(model, math.gcd(grid.step, start, *(int(np.gcd.reduce(x)) for x in levels)))
    if grid.step > 1:
        levels = [grid.nearest(each) for each in levels]
    lowest, highest = min(int(x.min()) for x in levels), max(int(x.max()) for x in levels)
    program = Program(grid, window, lowest, highest, grid.nearest(start))
    if not program.size.fits(work):
        return None
    _, cost, converged = program.solve(levels, work)
    if not converged:
        raise NoPlanError("the long-run recursion did not converge in time")
    return cost, grid.is_exact
