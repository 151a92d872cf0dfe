"""The exact cost of any policy whose orders depend on the general program's state alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.contract import NoPlanError
from policies.decision import (
    MAIN,
    NO_DEMAND_YET,
    NODE,
    Decision,
    Observation,
    Outlook,
    argument_types,
    first_nodes,
)
from policies.solvers.planning_model import PlanningModel
from policies.solvers.states.optimal_orders import check_size, program_of, solve_by_widening
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import StateProgram, StateSolution
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import call, closure
from scenarios.runtime.jit import borrowed, kernel

MOST_EXTENSIONS = 6


def expected_cost(model: PlanningModel, space: Space, decision: Decision, work: float) -> float:
    """Raises `NoPlanError` if that would take more than `work`."""

    def solve(program: StateProgram) -> tuple[StateProgram, StateSolution]:
        for _ in range(MOST_EXTENSIONS):
            space = program.space
            orders = [_orders(program, decision, stage) for stage in range(program.stages)]
            positions = np.minimum(space.positions, space.high)
            highest = max(int((each + positions).max()) for each in orders)
            largest = max(int(each.max()) for each in orders)
            if highest <= space.high and largest <= space.largest:
                choices = [np.searchsorted(space.quantities, x).astype(np.int16) for x in orders]
                return program, program.solve(work, choices)
            program = program_of(model, space.covering(space.low, highest, largest), window)
            check_size(program, work)
        raise NoPlanError("its orders reach beyond any range of stock that was tried")

    window = model.aci_horizon if decision.reads.announced else 0
    return solve_by_widening(model, space, window, solve, work)[1].cost


def outlooks(program: StateProgram, stage: int) -> Outlook:
    """Every [window, capacity, regime] of one stage, as a retailer would see it."""
    supply, (windows, capacities, regimes, _) = program.supply, program.shape(stage)
    window, current, regime = np.indices((windows, capacities, regimes)).reshape(3, -1)
    demands = np.array([*(p.values[0] for p in program.regimes.within(stage - 1)), NO_DEMAND_YET])
    capacity = supply.at(stage).values[current]
    return Outlook(
        np.full(len(window), stage + 1),
        supply.shown(stage, window),
        np.where(capacity < UNLIMITED, capacity, np.inf),
        demands[regime if regimes > 1 else regime - 1],
    )


def _orders(program: StateProgram, decision: Decision, stage: int) -> Ints:
    if not program.supply.is_open(stage):
        return np.zeros(program.shape(stage), np.int64)
    return np.asarray(tabulate(program, decision, stage, np.zeros(1, NODE), MAIN)[MAIN])


def tabulate(
    program: StateProgram, decision: Decision, stage: int, nodes: NDArray[Any], sender: int
) -> Ints:
    """[supplier, window, capacity, regime, state]: what `decision` orders in one stage.

    `nodes` has a record for each supplier. All that is on its way is shown as the `sender`'s.
    """
    space, outlook = program.space, outlooks(program, stage)
    orders = np.zeros((len(nodes), *program.shape(stage)), np.int64)
    pipelines = np.zeros((len(nodes), space.shipments.shape[1]), np.int64)
    nodes["shipments"][sender] = pipelines.shape[1]
    levels, reorders = decision.targets(outlook) if decision.targets else (outlook.periods, None)
    decide = closure(decision.decide, decision.tables, argument_types())
    _tabulate(
        decide[:2],
        outlook,
        (levels, np.full(len(levels), UNLIMITED) if reorders is None else reorders),
        np.where(space.positions <= space.high, space.positions, UNLIMITED),
        space.shipments,
        (nodes, pipelines, pipelines[sender], np.zeros(1 + decision.uses_backup, np.int64)),
        first_nodes(1),
        decision.memory.copy(),
        orders.reshape(len(nodes), len(levels), -1),
    )
    return orders


@kernel
def _tabulate(
    decide: tuple[int, int],  # A closure's addresses.
    outlook: Outlook,
    targets: tuple[Ints, Ints],
    positions: Ints,
    shipments: Ints,
    scratch: tuple[NDArray[Any], Ints, Ints, Ints],
    deciding: NDArray[np.uint32],
    memory: Floats,  # It is only scratch space.
    out: Ints,
) -> None:
    outlook, (nodes, pipelines, pipeline, orders) = borrowed((outlook, scratch))
    node, width, (levels, reorders) = nodes[MAIN], len(positions) // len(shipments), targets
    for row in range(len(levels)):
        node.capacity = int(min(outlook.capacity[row], UNLIMITED))
        node.last_demand = outlook.last_demand[row]
        period, announced = outlook.periods[row], outlook.announced[row]
        observation = Observation(
            period, node.capacity, announced, levels[row], reorders[row], nodes, pipelines, deciding
        )
        for state in range(len(positions)):
            if positions[state] < UNLIMITED:
                node.position = node.net_inventory = positions[state]
                for k in range(len(pipeline)):
                    pipeline[k] = shipments[state // width, k]
                    node.net_inventory -= pipeline[k]
                call(decide[0], decide[1], (observation, memory, orders))
                for supplier in range(len(orders)):
                    out[supplier, row, state] = orders[supplier]
