"""The compiled engine: any network, calling a policy's compiled decision once a period."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from policies import Policy
from policies.decision import example_arguments
from scenarios.network import Network
from scenarios.runtime.jit import with_function
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows
from simulator.engines.decision_buffers import NOWHERE, asking_of, refuse, told_of
from simulator.engines.network_kernel import BOOKS, LINK, Fixed, Running, advance
from simulator.engines.targets import NO_TARGETS, BlockTargets
from simulator.engines.world import Draws, World


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decision = policy._decision([policy])
    assert decision is not None
    targets = decision.targets and BlockTargets(world, decision.targets, decision.reads)
    asking, example = asking_of(world, decision), example_arguments(decision.tables)
    fixed, start = world.remembered(_lay_out)
    running = _running(world.network, start.copy())
    for draws in blocks:
        levels, reorders = targets(draws) if targets else (None, None)
        flows = np.empty((len(Flows._fields), *draws.demand.shape), np.int64)
        failed = with_function(
            advance,
            decision.decide,
            example,
            asking,
            told_of(world, draws),
            fixed,
            draws,
            draws.yield_draw if draws.yield_draw.size else None,
            tuple(NO_TARGETS if each is None else each for each in (levels, reorders)),
            start,
            running,
            flows,
        )
        if failed != NOWHERE:
            refuse(world, policy, decision, asking, draws, failed)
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

    start = _running(network, np.zeros(sum(_sizes(network)), np.int64))
    for node, point in enumerate(network):
        opening, books = point.opening_pipeline, start.books[node]
        books["stock"], books["in_transit"] = point.initial_inventory, sum(opening)
        start.good[node, : len(opening)] = opening
        start.due[node, : len(opening)] = range(1, len(opening) + 1)
        start.slips[node, : len(point.initial_orders)] = point.initial_orders
    return Fixed(links, np.array(network.top_down, np.uint32), len(network.tops)), start.numbers


def _sizes(network: Network) -> list[int]:
    longest = max(point.longest_lead_time for point in network)
    slowest = max(point.order_delay for point in network)
    return [len(network) * width for width in (BOOKS.itemsize // 8, 2 * (longest + 1), slowest)]


def _running(network: Network, numbers: Any) -> Running:
    books, shipments, slips = np.split(numbers, np.cumsum(_sizes(network))[:-1])
    count = len(network)
    good, due = shipments.reshape(2, count, -1)
    return Running(numbers, books.view(BOOKS), good, due, slips.reshape(count, len(slips) // count))
