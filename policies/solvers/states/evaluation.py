"""The exact cost of any policy whose orders depend on the general program's state alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.contract import NoPlanError
from policies.decision import (
    BACKUP,
    MAIN,
    NO_DEMAND_YET,
    NODE,
    Decision,
    Observation,
    Outlook,
    argument_types,
    first_nodes,
)
from policies.solvers.states.optimal_orders import Solved, solve_by_widening
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import GivenOrders, StateProgram
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import call, closure
from scenarios.runtime.jit import borrowed, kernel

_MOST_EXTENSIONS = 6
_TO_ASK = 100  # The work to have the policy's order in one state, and to file it.


def expected_cost(space: Space, decision: Decision, work: float) -> float:
    """Raises `NoPlanError` if that would take more than `work`."""
    window = space.model.aci_horizon if decision.reads.announced else 0

    def solve(program: StateProgram) -> Solved:
        for _ in range(_MOST_EXTENSIONS):
            program.check_size(work - _TO_ASK * program.size.entries)
            space = program.space
            orders = [_orders(program, decision, stage) for stage in range(program.stages)]
            highest, largest = _reach(space, orders)
            if highest <= space.high and largest <= space.largest:
                return program, program.solve(work, _as_options(space, orders))
            program = StateProgram(space.covering(space.low, highest, largest), window)
        raise NoPlanError("its orders reach beyond any range of stock that was tried")

    return solve_by_widening(space, window, solve, work)[1].cost


def _reach(space: Space, orders: Sequence[Ints]) -> tuple[int, int]:
    """The highest position that `orders` lead to, and the most that a later slot must hold."""
    positions = np.minimum(space.positions, space.high)
    highest = max(int((each.sum(axis=0) + positions).max()) for each in orders)
    most = np.max([each.reshape(len(each), -1).max(axis=1) for each in orders], axis=0)
    if space.plan.backup:  # The faster supplier's order may join an opening shipment.
        slower = np.argmax(space.order_slots)
        most[slower] = max([most[slower], *space.opening[1]])
    elif space.retailer.shelf_life and space.model.is_finite and not space.run_out:
        most += sum(space.opening[1])  # The first order joins the opening stock.
    return highest, int(most @ np.sign(space.order_slots))


def _as_options(space: Space, orders: Sequence[Ints]) -> GivenOrders:
    """Number the distinct orders, or pairs of orders."""
    if 0 < (slot := min(space.order_slots)) < max(space.order_slots):
        # Cut the orders that would overfill a slot. No run reaches a state that has such.
        room = space.largest - space.shipments[:, slot - 1].repeat(space.width)
        for each in orders:
            faster = each[np.argmin(space.order_slots)]
            np.minimum(faster, room, out=faster)
    shape = 1 + np.max([each.reshape(len(each), -1).max(axis=1) for each in orders], axis=0)
    is_used = np.zeros(shape, bool)
    for each in orders:
        is_used[tuple(each)] = True
    if is_used.sum() > np.iinfo(np.int16).max:
        raise NoPlanError("it places too many different orders")
    numbers = (np.cumsum(is_used) - 1).reshape(shape).astype(np.int16)
    return GivenOrders(np.argwhere(is_used).T, [numbers[tuple(each)] for each in orders])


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
    """[supplier, window, capacity, regime, state]: what `decision` orders in one stage."""
    space, backup = program.space, program.space.plan.backup
    nodes = np.zeros(len(space.order_slots), NODE)
    orders = np.zeros((len(nodes), *program.shape(stage)), np.int64)
    if not (stage < program.model.stages if backup else program.supply.is_open(stage)):
        return orders
    if backup:
        nodes["capacity"][BACKUP] = backup.limit
    # A state does not say who sent what, so it all counts as the slower supplier's.
    sender = np.argmax(space.order_slots)
    nodes["shipments"][sender] = space.later_slots
    pipelines, outlook = (
        np.zeros((len(nodes), space.later_slots), np.int64),
        outlooks(program, stage),
    )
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
