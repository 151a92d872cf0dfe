"""Asking a policy's compiled decision for its orders, one period at a time."""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from policies import NodeState, Policy, PolicyError, State
from policies.contract import LARGEST_ORDER, as_order
from policies.decision import NO_DEMAND_YET, NODE, Decision
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import callable_in_kernels, inlined
from simulator.engines.targets import windows
from simulator.engines.world import Draws, World

Place = tuple[int, int, int]  # A replication, a column and a node.
NOWHERE = -1, -1, -1


class Asking(NamedTuple):
    """What a decision reads and writes in the replication that is being played."""

    tables: Any
    horizon: int
    nodes: NDArray[Any]
    pipelines: Ints  # [node, shipment on its way], oldest first.
    memory: Floats
    orders: Floats
    # As each replication starts.
    first_nodes: NDArray[Any]
    first_pipelines: Ints
    first_memory: Floats


class Told(NamedTuple):
    """The window of column p starts at entry p times `step` of its replication's row."""

    figures: Floats
    step: int
    width: int


def told_of(world: World, draws: Draws) -> Told:
    rows, width = draws.replications, world.window
    if not width:
        return Told(np.empty((rows, 0)), 0, 0)
    if world.on_time >= width:  # Then each window is the last one, moved on by a period.
        later = draws.announced[:, 1:]
        return Told(np.where(later < UNLIMITED, later, np.inf), 1, width)
    _, columns = windows(draws, 0, draws.periods, width, world.on_time)
    return Told(np.ascontiguousarray(columns.T).reshape(rows, -1), width, width)


def asking_of(world: World, decision: Decision) -> Asking:
    nodes, pipelines = world.remembered(_opening)
    now = nodes.copy(), pipelines.copy(), decision.memory.copy(), np.zeros(len(nodes))
    horizon = world.horizon or UNLIMITED
    return Asking(decision.tables, horizon, *now, nodes, pipelines, decision.memory)


def _opening(world: World) -> tuple[NDArray[Any], Ints]:
    network = world.network
    nodes = np.zeros(len(network), NODE)
    pipelines = np.zeros((len(network), max(p.longest_lead_time for p in network) + 1), np.int64)
    for k, point in enumerate(network):
        opening, stock = point.opening_pipeline, (point.initial_inventory, point.initial_position)
        nodes[k] = (*stock, 0, NO_DEMAND_YET, len(opening), sum(point.initial_orders))
        pipelines[k, : len(opening)] = opening
    return nodes, pipelines


@inlined
def restart(asking: Asking) -> None:
    for k in range(len(asking.nodes)):
        asking.nodes[k] = asking.first_nodes[k]
        for i in range(asking.pipelines.shape[1]):
            asking.pipelines[k, i] = asking.first_pipelines[k, i]
    for i in range(len(asking.memory)):
        asking.memory[i] = asking.first_memory[i]


@callable_in_kernels
def window_at(told: Told, r: int, p: int, periods_left: int) -> Floats:
    start = p * told.step
    return told.figures[r, start : start + min(told.width, periods_left)]


@inlined
def is_order(order: float) -> bool:
    return 0 <= order <= LARGEST_ORDER and order == int(order)


def refuse(
    world: World, policy: Policy, decision: Decision, asking: Asking, draws: Draws, at: Place
) -> NoReturn:
    """Raise the error that the same order would have met in Python."""
    r, p, node = at
    period = draws.first + p + 1
    announced = window_at(told_of(world, draws), r, p, asking.horizon - period)
    net, position, capacity, last_demand, shipments, on_way = asking.nodes[node].tolist()
    state = State(
        period,
        net,
        position,
        capacity if capacity < UNLIMITED else math.inf,
        tuple(int(each) if each < math.inf else each for each in announced.tolist()),
        tuple(asking.pipelines[node, :shipments].tolist()),
        None if last_demand == NO_DEMAND_YET else last_demand,
    )
    if world.is_network:
        state = NodeState(state, world.network[node].name, on_way)
    decision.replay(state, node, asking.memory)
    if not math.isnan(order := float(asking.orders[node])):
        as_order(int(order) if order.is_integer() else order, policy.name, state)
    raise PolicyError(f"The policy {brief(policy.name)} gave no order in period {period}.")
