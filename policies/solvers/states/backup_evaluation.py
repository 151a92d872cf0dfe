"""The exact cost of a policy on one link with a backup, if its orders depend on the state alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.contract import NoPlanError
from policies.decision import BACKUP, MAIN, NODE, Decision, Observation, Outlook, argument_types
from policies.solvers.planning_model import planning_model
from policies.solvers.states.backup_program import BackupProgram
from policies.solvers.states.backup_space import BackupSpace, first_backup_guess
from policies.solvers.states.evaluation import MOST_EXTENSIONS, outlooks
from policies.solvers.states.optimal_orders import check_size, solve_by_widening
from policies.solvers.states.state_program import StateProgram, StateSolution
from policies.solvers.states.step import Choices
from scenarios import Scenario
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import call, closure
from scenarios.runtime.jit import borrowed, kernel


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
    orders, space = np.zeros((2, *program.shape(stage)), np.int64), program.space
    if stage >= program.model.stages:
        return orders
    outlook = outlooks(program, stage)
    levels, reorders = decision.targets(outlook) if decision.targets else (outlook.periods, None)
    nodes, pipelines = np.zeros(2, NODE), np.zeros((2, space.shipments.shape[1]), np.int64)
    # A state does not say who sent what, so it all counts as the slower supplier's.
    slower = int(np.argmax(space.slots))
    nodes["shipments"][slower], nodes["capacity"][BACKUP] = pipelines.shape[1], space.backup._limit
    decide = closure(decision.decide, decision.tables, argument_types())
    _tabulate(
        decide[:2],
        outlook,
        (levels, np.full(len(levels), UNLIMITED) if reorders is None else reorders),
        np.where(space.positions <= space.high, space.positions, UNLIMITED),
        space.shipments,
        (nodes, pipelines, pipelines[slower], np.zeros(1 + decision.uses_backup)),
        orders.reshape(2, len(levels), -1),
    )
    return orders


@kernel
def _tabulate(
    decide: tuple[int, int],  # A closure's addresses.
    outlook: Outlook,
    targets: tuple[Ints, Ints],
    positions: Ints,
    shipments: Ints,
    scratch: tuple[NDArray[Any], Ints, Ints, Floats],
    out: Ints,
) -> None:
    outlook, (nodes, pipelines, pipeline, orders) = borrowed((outlook, scratch))
    node, width, (levels, reorders) = nodes[MAIN], len(positions) // len(shipments), targets
    for row in range(len(levels)):
        node.capacity = int(min(outlook.capacity[row], UNLIMITED))
        node.last_demand = outlook.last_demand[row]
        period, announced = outlook.periods[row], outlook.announced[row]
        observation = Observation(
            period, node.capacity, announced, levels[row], reorders[row], nodes, pipelines
        )
        for state in range(len(positions)):
            if positions[state] < UNLIMITED:
                node.position = node.net_inventory = positions[state]
                for k in range(len(pipeline)):
                    pipeline[k] = shipments[state // width, k]
                    node.net_inventory -= pipeline[k]
                call(decide[0], decide[1], (observation, orders[:0], orders))
                for supplier in range(len(orders)):
                    out[supplier, row, state] = int(orders[supplier])
