"""The optimal table of the general program, over a range that is wide enough not to matter."""

from collections.abc import Callable
from typing import Any

from policies.contract import NoPlanError
from policies.solvers.states.backup_table import BackupTable
from policies.solvers.states.first_guess import first_guess
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import StateProgram, StateSolution
from scenarios import Scenario

# About half a minute. There is always `lookahead` to fall back on.
MOST_WORK = 1e11
# A wider range must change the cost by less than this share of it.
_UNCHANGED = 1e-6
_MOST_WIDENINGS = 12
_TABLES: dict[Scenario, OrderTable] = {}  # `optimal` and `lookahead` want the same.

Solved = tuple[StateProgram, StateSolution]


def optimal_orders(plan: Scenario, work: float = MOST_WORK) -> Any:
    """An `OrderTable`, or with a backup a `BackupTable`. `NoPlanError` if beyond `work`."""
    if plan not in _TABLES or not _TABLES[plan].program.size.fits(work):
        solved = solve_by_widening(first_guess(plan), None, lambda x: (x, x.solve(work)), work)
        for older in list(_TABLES)[:-1]:
            _TABLES.pop(older, None)
        _TABLES[plan] = (BackupTable if plan.backup else OrderTable)(*solved)
    return _TABLES[plan]


def fits(plan: Scenario, work: float = MOST_WORK) -> bool:
    return StateProgram(_surely_needed(first_guess(plan))).size.fits(work)


def _surely_needed(space: Space) -> Space:
    return space if space.is_proven else space.widened()


def solve_by_widening(
    space: Space, window: int | None, solve: Callable[[StateProgram], Solved], work: float
) -> tuple[StateProgram, StateSolution, int]:
    """Solve over ever wider spaces until the cost holds. `solve` may stretch one further.

    Also returns the lowest position of the last space but one, from which orders can be trusted.
    """
    StateProgram(_surely_needed(space), window).check_size(work)
    lowest, cost = space.low, None
    for _ in range(_MOST_WIDENINGS):
        program, solved = solve(StateProgram(space, window))
        is_steady = cost is not None and abs(solved.cost - cost) <= _UNCHANGED * cost + 1e-12
        if is_steady or space.is_proven:
            return program, solved, lowest
        lowest, space, cost = program.space.low, program.space.widened(), solved.cost
    raise NoPlanError("its cost goes on changing however wide a range of stock is solved")
