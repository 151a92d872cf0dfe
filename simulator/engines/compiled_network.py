"""The compiled engine: any network, calling a policy's compiled decision once a period."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from policies import NodeState, Policy, PolicyError, State
from policies.contract import as_order
from policies.decision import NO_DEMAND_YET, NODE, Decision, example_arguments
from scenarios.errors import brief
from scenarios.network import Network
from scenarios.pmf import UNLIMITED
from scenarios.runtime.jit import with_function
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows
from simulator.engines.network_kernel import BOOKS, LINK, Fixed, Running, advance
from simulator.engines.targets import BlockTargets
from simulator.engines.world import Draws, World

_NO_TARGETS = np.empty((0, 0), np.int64)


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decision = policy._decision([policy])
    assert decision is not None
    targets = decision.targets and BlockTargets(world, decision.targets, decision.reads)
    fixed, start = world.remembered(_lay_out)
    running, example = _running(world, decision, start.copy()), example_arguments(decision.tables)
    for draws in blocks:
        levels, reorders = targets(draws) if targets else (None, None)
        flows = np.empty((len(Flows._fields), *draws.demand.shape), np.int64)
        period, node = with_function(
            advance,
            decision.decide,
            example,
            decision.tables,
            fixed,
            draws,
            draws.yield_draw if draws.yield_draw.size else None,
            tuple(_NO_TARGETS if each is None else each for each in (levels, reorders)),
            (start, decision.memory),
            running,
            flows,
        )
        if period:
            _report(world, policy, decision, running, period, node)
        yield Block(draws, Flows(*flows[: None if world.is_network else ONE_LINK_FLOWS]))


def _lay_out(world: World) -> tuple[Fixed, Any]:
    """What never changes, and the numbers that each replication starts with."""
    network = world.network
    links, first = np.zeros(len(network), LINK), len(network.tops)
    for node in network.top_down:
        point, last = network[node], first + len(network.supplied[node])
        links[node] = (
            *(point.supplier, first, last, point.mean_lead_time, point.order_delay),
            *(point.orders.smallest, point.orders.multiple, point.orders.every),
            *(point.lost_sales, point.yield_rate),
        )
        first = last
    top_down = np.array(network.top_down, np.uint32)
    fixed = Fixed(
        links, top_down, len(network.tops), world.horizon or UNLIMITED, world.window, world.on_time
    )

    start = np.zeros(sum(_sizes(network)), np.int64)
    nodes, books, shipments, slips = _parts(network, start)
    for node, point in enumerate(network):
        opening, on_way = point.opening_pipeline, sum(point.initial_orders)
        seen = point.initial_inventory, point.initial_position, 0, NO_DEMAND_YET, len(opening)
        nodes[node] = (*seen, on_way)
        books[node]["stock"], books[node]["in_transit"] = point.initial_inventory, sum(opening)
        shipments[:, node, : len(opening)] = opening, opening, range(1, len(opening) + 1)
        slips[node, : len(point.initial_orders)] = point.initial_orders
    return fixed, start


def _sizes(network: Network) -> list[int]:
    longest = max(point.longest_lead_time for point in network)
    slowest = max(point.order_delay for point in network)
    widths = NODE.itemsize // 8, BOOKS.itemsize // 8, 3 * (longest + 1), slowest
    return [len(network) * width for width in widths]


def _parts(network: Network, numbers: Any) -> tuple[Any, Any, Any, Any]:
    """Views of one array, so that one copy starts a replication."""
    nodes, books, shipments, slips = np.split(numbers, np.cumsum(_sizes(network))[:-1])
    count = len(network)
    return (
        nodes.view(NODE),
        books.view(BOOKS),
        shipments.reshape(3, count, -1),
        slips.reshape(count, len(slips) // count),
    )


def _running(world: World, decision: Decision, numbers: Any) -> Running:
    nodes, books, (shipped, good, due), slips = _parts(world.network, numbers)
    orders, announced = np.zeros(len(nodes)), np.zeros(world.window)
    memory = decision.memory.copy()
    return Running(numbers, nodes, books, shipped, good, due, slips, memory, orders, announced)


def _report(
    world: World, policy: Policy, decision: Decision, running: Running, period: int, node: int
) -> None:
    """Raise the error that the same order would have met in Python."""
    net, position, capacity, last_demand, shipments, on_way = running.nodes[node].tolist()
    announced = running.announced[: min(world.window, (world.horizon or UNLIMITED) - period)]
    state = State(
        period,
        net,
        position,
        capacity if capacity < UNLIMITED else math.inf,
        tuple(int(each) if each < math.inf else each for each in announced.tolist()),
        tuple(running.shipped[node, :shipments].tolist()),
        None if last_demand == NO_DEMAND_YET else last_demand,
    )
    if world.is_network:
        state = NodeState(state, world.network[node].name, on_way)
    decision.replay(state, node, running.memory)
    if not math.isnan(order := float(running.orders[node])):
        as_order(int(order) if order.is_integer() else order, policy.name, state)
    raise PolicyError(f"The policy {brief(policy.name)} gave no order in period {period}.")
