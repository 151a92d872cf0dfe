"""The exact cost of a policy on one link with a backup, if its orders depend on the state alone."""

from collections.abc import Sequence

import numpy as np

from policies.contract import NoPlanError
from policies.decision import BACKUP, NODE, Decision
from policies.solvers.planning_model import planning_model
from policies.solvers.states.backup_program import BackupProgram
from policies.solvers.states.backup_space import BackupSpace, first_backup_guess
from policies.solvers.states.evaluation import MOST_EXTENSIONS, tabulate
from policies.solvers.states.optimal_orders import check_size, solve_by_widening
from policies.solvers.states.state_program import StateProgram, StateSolution
from policies.solvers.states.step import Choices
from scenarios import Scenario
from scenarios.pmf import Ints


def expected_cost(world: Scenario, decision: Decision, work: float) -> float:
    """Raises `NoPlanError` if that would take more than `work`."""

    def solve(program: StateProgram) -> tuple[StateProgram, StateSolution]:
        for _ in range(MOST_EXTENSIONS):
            assert isinstance(program, BackupProgram)
            space = program.space
            orders = [_orders(program, decision, stage) for stage in range(program.stages)]
            highest, largest = _reach(space, orders)
            if highest <= space.high and largest <= space.largest:
                return program, program.solve(work, [_within(space, each) for each in orders])
            program = BackupProgram(model, space.covering(space.low, highest, largest), window)
            check_size(program, work)
        raise NoPlanError("its orders reach beyond any range of stock that was tried")

    model = planning_model(world)
    window = model.aci_horizon if decision.reads.announced else 0
    space = first_backup_guess(model, world, on_any_order=True)
    return solve_by_widening(model, space, window, solve, work)[1].cost


def _reach(space: BackupSpace, orders: Sequence[Ints]) -> tuple[int, int]:
    """The highest position that `orders` lead to, and the most that can arrive in one period."""
    positions = np.minimum(space.positions, space.high)
    highest = max(int((each.sum(axis=0) + positions).max()) for each in orders)
    most = np.max([each.reshape(2, -1).max(axis=1) for each in orders], axis=0)
    slower = int(np.argmax(space.slots))
    most[slower] = max([most[slower], *space.opening[1]])
    return highest, int(most @ np.sign(space.slots))


def _within(space: BackupSpace, orders: Ints) -> Choices:
    """Cut the orders that would overfill an arrival. No run reaches a state that has such."""
    if 0 < space.run_out < space.lead_time:
        room = space.largest - space.shipments[:, space.run_out - 1].repeat(space.width)
        faster = orders[np.argmin(space.slots)]
        np.minimum(faster, room, out=faster)
    return orders.astype(np.int16)


def _orders(program: BackupProgram, decision: Decision, stage: int) -> Ints:
    """[supplier, window, capacity, regime, state]"""
    if stage >= program.model.stages:
        return np.zeros((2, *program.shape(stage)), np.int64)
    nodes = np.zeros(2, NODE)
    nodes["capacity"][BACKUP] = program.space.backup.limit
    # A state does not say who sent what, so it all counts as the slower supplier's.
    return tabulate(program, decision, stage, nodes, int(np.argmax(program.space.slots)))
