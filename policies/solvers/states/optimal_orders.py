"""The optimal table of the general program, over a range that is wide enough not to matter."""

from collections.abc import Callable
from typing import Any

from policies.contract import NoPlanError
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states.aged_program import AgedProgram
from policies.solvers.states.aged_space import AgedSpace, first_aged_guess
from policies.solvers.states.backup_program import BackupProgram
from policies.solvers.states.backup_space import BackupSpace, first_backup_guess
from policies.solvers.states.backup_table import BackupTable
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.space import Space, first_guess
from policies.solvers.states.state_program import StateProgram, StateSolution
from scenarios import Scenario

# About half a minute. There is always `lookahead` to fall back on.
MOST_WORK = 1e11
# A wider range must change the cost by less than this share of it.
_UNCHANGED = 1e-6
_MOST_WIDENINGS = 12


def _solved(plan: Scenario, work: float = MOST_WORK) -> tuple[StateProgram, StateSolution, Space]:
    """What a table is made from. Raises `NoPlanError` if it would take more than `work`."""

    def solve(program: StateProgram) -> tuple[StateProgram, StateSolution]:
        return program, program.solve(work)

    model = planning_model(plan)
    return solve_by_widening(model, first_space(plan), model.aci_horizon, solve, work)


def optimal_orders(plan: Scenario, work: float = MOST_WORK) -> Any:
    """An `OrderTable`, or with a backup a `BackupTable`. The latest are kept."""
    if plan not in _TABLES or not _TABLES[plan].program.size.fits(work):
        table = (BackupTable if plan.backup else OrderTable)(*_solved(plan, work))
        for older in list(_TABLES)[:-1]:
            _TABLES.pop(older, None)
        _TABLES[plan] = table
    return _TABLES[plan]


_TABLES: dict[Scenario, OrderTable | BackupTable] = {}  # `optimal` and `lookahead` want the same.


def first_space(plan: Scenario, *cycle: int, on_any_order: bool = False) -> Space:
    model = planning_model(plan, *cycle)
    if plan.backup:
        return first_backup_guess(model, plan, on_any_order=on_any_order)
    guess = first_aged_guess if plan.shelf_life else first_guess
    return guess(model, on_any_order=on_any_order)


def fits(plan: Scenario, work: float = MOST_WORK) -> bool:
    model = planning_model(plan)
    return _smallest_needed(model, first_space(plan), model.aci_horizon).size.fits(work)


def _smallest_needed(model: PlanningModel, space: Space, window: int) -> StateProgram:
    """The largest program that is sure to be needed."""
    return program_of(model, space if space.is_proven else space.widened(), window)


def program_of(model: PlanningModel, space: Space, window: int) -> StateProgram:
    if isinstance(space, BackupSpace):
        return BackupProgram(model, space, window)
    if isinstance(space, AgedSpace):
        return AgedProgram(model, space, window)
    return StateProgram(model, space, window)


def solve_by_widening(
    model: PlanningModel,
    space: Space,
    window: int,
    solve: Callable[[StateProgram], tuple[StateProgram, StateSolution]],
    work: float,
) -> tuple[StateProgram, StateSolution, Space]:
    """Solve over ever wider spaces until the cost converges. Also returns the last but one."""
    check_size(_smallest_needed(model, space, window), work)
    inner, cost = space, None
    for _ in range(_MOST_WIDENINGS):
        program = program_of(model, space, window)
        check_size(program, work)
        program, solved = solve(program)
        _check_converged(solved)
        is_steady = cost is not None and abs(solved.cost - cost) <= _UNCHANGED * cost + 1e-12
        if is_steady or space.is_proven:
            return program, solved, inner
        inner, space, cost = program.space, program.space.widened(), solved.cost
    raise NoPlanError("its cost goes on changing however wide a range of stock is solved")


def solve_within(
    model: PlanningModel, space: Space, work: float
) -> tuple[StateProgram, StateSolution]:
    """Solve over `space` as it is."""
    program = program_of(model, space, model.aci_horizon)
    check_size(program, work)
    solved = program.solve(work)
    _check_converged(solved)
    return program, solved


def _check_converged(solved: StateSolution) -> None:
    if not solved.converged:
        raise NoPlanError("its long-run recursion did not converge in time")


def check_size(program: StateProgram, work: float) -> None:
    if not program.size.fits(work):
        raise NoPlanError(f"its table is too large: it has {program.size.describe(work)}")
