"""The dynamic program's policy."""

from functools import lru_cache

import numpy as np

from policies.contract import NoPlanError, OrderUpTo
from policies.lookahead import Lookahead
from policies.solvers.levels import reach, size
from policies.solvers.levels.grid import Grid, finest_within
from policies.solvers.levels.program import Program
from policies.solvers.levels.table import LevelTable
from policies.solvers.planning_model import PlanningModel, planning_model
from scenarios import Scenario, limits, properties
from scenarios.pmf import Floats, Ints
from scenarios.table import checked, number, optional


class Optimal(OrderUpTo):
    """The table of levels with the least expected cost; among equals, the smallest level.

    Large quantities are planned on a coarser grid. `step` sets its unit, and 1 insists on none.
    """

    name = "optimal"

    def __init__(self, step: int | None = None) -> None:
        self.step = checked(
            "optimal's step", step, optional(number(1, limits.QUANTITY, whole=True))
        )
        if step is not None:
            self.name = f"optimal:step={self.step}"

    def prepare(self, plan: Scenario) -> None:
        model = planning_model(plan)
        model.require_solution(self.name)
        self.plan, self.expected_yield = plan, plan.yield_rate
        self._lookahead: Lookahead | None = None
        self.grid = grid = choose_grid(model) if self.step is None else Grid(model, self.step)

        headroom = 1
        while True:
            program = _program(grid, headroom)
            if not program.size.fits():
                raise NoPlanError(_too_large(plan, program.size))
            solution = program.solve()
            if max(int(levels.max()) for levels in solution.levels) < program.high:
                break
            headroom *= 2  # A level at the top of the grid might want to be higher.

        self._table = LevelTable(grid, _in_units(grid, list(solution.levels)))
        off_start = abs(program.start * grid.step - plan.initial_inventory) * program.start_matters
        priced = solution.converged and off_start <= (0 if grid.is_exact else grid.step / 2)
        self.planned_cost = solution.cost if priced else None  # An estimate, on a coarse grid.
        self.notes = grid.caveats(self.name, solution.converged)

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return self._table.look_up(periods, announced, self._unplanned)

    def _unplanned(self, periods: Ints, announced: Floats) -> Ints:
        """A window that the plan ruled out is still a warning to act on."""
        if self._lookahead is None:
            lookahead = Lookahead()
            lookahead.prepare(self.plan)
            self._lookahead = lookahead  # Only now may other threads see it.
        return self._lookahead.levels(periods, announced)


def is_quick(plan: Scenario) -> bool:
    """Whether the optimal table for `plan` takes only a moment."""
    return _program(choose_grid(planning_model(plan))).size.fits(size.QUICK_WORK / 4)


@lru_cache(maxsize=4)
def choose_grid(model: PlanningModel) -> Grid:
    """The exact grid if its table is quick to build, or else the finest coarse one that is."""
    exact = Grid(model, model.common_factor)
    if _program(exact).size.fits(size.QUICK_WORK):
        return exact
    coarse = finest_within(model, lambda grid: _program(grid).size.fits(size.QUICK_WORK / 4))
    return coarse or exact


def _program(grid: Grid, headroom: int = 1) -> Program:
    model = grid.model
    myopic = int(model.myopic.max())
    warned = float((model.myopic + reach.window_demand(model, 1.5)).max())
    margins = warned - myopic, reach.shortfall_depth(model, model.stockout_risk)
    # Over a short horizon both stand for the same few periods. A guess too low costs a second try.
    above = (
        max(margins) if model.is_finite and model.stages <= 2 * model.aci_horizon else sum(margins)
    )
    highest = grid.steps(myopic) + headroom * (grid.steps(above) + 2)
    # The levels do not depend on the start, so a distant one is not worth a wider grid.
    start, span = grid.nearest(model.scenario.initial_inventory), highest - grid.lowest_level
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


def _too_large(plan: Scenario, needed: size.Size) -> str:
    load = properties.utilisation(plan)
    slow = plan.horizon is None and load > 0.97
    return (
        f"The optimal table is too large to build: it has {needed}. "
        + (f"At {load:.1%} utilisation the long run is slow to settle. " if slow else "")
        + "Use the lookahead policy, or a shorter aci_horizon."
    )
