"""The table of optimal levels, on the finest grid that is affordable."""

from functools import lru_cache

import numpy as np

from policies.contract import NoPlanError
from policies.solvers import reach, size
from policies.solvers.grid import Grid, finest_within
from policies.solvers.levels.level_table import LevelTable
from policies.solvers.levels.program import Program
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.solvers.planning_model import PlanningModel
from scenarios import properties
from scenarios.pmf import Floats, Ints


class OptimalLevels:
    """The levels with the least expected cost; among equals, the smallest."""

    def __init__(self, model: PlanningModel, step: int | None = None) -> None:
        self.grid = grid = choose_grid(model) if step is None else Grid(model, step)
        headroom = 1
        while True:
            program = _program(grid, headroom)
            if not program.size.fits():
                raise NoPlanError(_too_large(model, program.size))
            solved = program.solve()
            if max(int(levels.max()) for levels in solved.levels) < program.high:
                break
            headroom *= 2  # A level at the top of the grid might want to be higher.

        self._table = LevelTable(grid, _in_units(grid, list(solved.levels)))
        self._rolling: RollingLevels | None = None
        off_start = abs(program.start * grid.step - model.retailer.initial_position)
        starts_right = off_start <= (0 if grid.is_exact else grid.step / 2)
        self.converged = solved.converged
        is_known = solved.converged and (starts_right or not grid.start_matters)
        self.cost = solved.cost if is_known else None  # An estimate, on a coarse grid.

    def __call__(self, periods: Ints, announced: Floats) -> Ints:
        return self._table.look_up(periods, announced, self._unplanned)

    def _unplanned(self, periods: Ints, announced: Floats) -> Ints:
        """Announcements that the plan ruled out are not in the table, so lookahead answers them."""
        if self._rolling is None:
            self._rolling = RollingLevels(self.grid.model)
        return self._rolling(periods, announced)


def is_quick(model: PlanningModel) -> bool:
    """Whether the table takes only a moment."""
    return _program(choose_grid(model)).size.fits(size.QUICK_WORK / 4)


@lru_cache(maxsize=4)
def choose_grid(model: PlanningModel) -> Grid:
    """The exact grid if its table is quick to build, or else the finest coarse one that is."""
    exact = Grid(model, model.common_factor)
    if _program(exact).size.fits(size.QUICK_WORK):
        return exact
    coarse = finest_within(model, lambda grid: _program(grid).size.fits(size.QUICK_WORK / 4))
    return coarse or exact


@lru_cache(maxsize=1)
def _likely_range(model: PlanningModel) -> tuple[int, float]:
    """The highest myopic level, and how far above it the optimal ones are likely to lie."""
    myopic = int(model.myopic.max())
    warned = float((model.myopic + reach.window_demand(model, 1.5)).max())
    margins = warned - myopic, reach.shortfall_depth(model, model.stockout_risk)
    # Over a short horizon both stand for the same few periods. A guess too low costs a second try.
    is_short = model.is_finite and model.stages <= 2 * model.aci_horizon
    return myopic, max(margins) if is_short else sum(margins)


def _program(grid: Grid, headroom: int = 1) -> Program:
    model, (myopic, above) = grid.model, _likely_range(grid.model)
    highest = grid.steps(myopic) + headroom * (grid.steps(above) + 2)
    # The levels do not depend on the start, so a distant one is not worth a wider grid.
    start, span = grid.nearest(model.retailer.initial_position), highest - grid.lowest_level
    if not -span - 100 <= start <= 2 * highest + 100:
        start = grid.lowest_level
    return Program(grid, model.aci_horizon, grid.lowest_level, highest, start)


def _in_units(grid: Grid, levels: list[Ints]) -> list[Ints]:
    """Levels in steps as levels in units.

    A coarse grid is trusted only for how far to depart from the myopic level, which is known
    exactly. So the plan is exact wherever capacity is ample.
    """
    offsets = np.zeros(len(levels), np.int64)
    if not grid.is_exact:
        costs, rows = grid.period_costs(grid.lowest_level, grid.steps(grid.model.myopic.max()))
        offsets = grid.model.myopic - grid.step * (grid.lowest_level + costs.argmin(axis=1)[rows])
    for stage_levels, offset in zip(levels, offsets, strict=True):
        stage_levels *= grid.step
        stage_levels += offset
    return levels


def _too_large(model: PlanningModel, needed: size.Size) -> str:
    load = properties.utilisation(model.scenario)
    slow = not model.is_finite and load > 0.97
    return (
        f"The optimal table is too large to build: it has {needed.describe()}. "
        + (f"At {load:.1%} utilisation the long run is slow to settle. " if slow else "")
        + "Use the lookahead policy, or a shorter aci_horizon."
    )
