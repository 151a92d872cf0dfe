"""The SimPy engine: the actors wired together, and fed with draws."""

import math
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np
import simpy

from policies import Policy
from scenarios.pmf import UNLIMITED, Ints
from simulator.engines.actors import Buyer, Event, Link, Node, Notice, Pipeline, Supplier
from simulator.engines.block import Block, Flows
from simulator.engines.world import Draws, World


class Replication:
    """One run of the actors. The clock reads the period."""

    def __init__(
        self,
        world: World,
        policy: Policy,
        log: list[Event] | None = None,
        buyer: type[Buyer] = Buyer,
    ) -> None:
        self.world, network = world, world.network
        self.env = simpy.Environment(initial_time=1)
        links = [Link(self.env, point, log) for point in network]
        self.buyer = buyer(self.env, policy, list(network.numbers))
        self.supplier = Supplier(links, world.on_time)
        self.pipelines = [Pipeline(link) for link in links]
        self.nodes = [
            Node(link, [links[k] for k in below], self.buyer, world.horizon, world.is_network)
            for link, below in zip(links, network.supplied, strict=True)
        ]
        actors: list[Supplier | Pipeline | Node] = [self.supplier, *self.pipelines, *self.nodes]
        for actor in actors:
            self.env.process(actor.run())

    def feed(self, draws: Draws, row: int) -> None:
        """Hand each actor its own part of one replication's draws."""
        self.supplier.notices.extend(self._notices(draws, row))
        for k, (pipeline, node) in enumerate(zip(self.pipelines, self.nodes, strict=True)):
            fixed = repeat(node.link.point.mean_lead_time, draws.periods)
            yield_draws = draws.yield_draw[k, row].tolist() or repeat(0.0, draws.periods)
            lead_times = draws.lead_time[k, row].tolist() or fixed
            pipeline.journeys.extend(zip(lead_times, yield_draws, strict=True))
            node.limits.extend(_amounts(draws.node_capacity[k, row]))
            if not node.below:
                node.demands.extend(draws.demand[k, row].tolist())

    def advance(self, draws: Draws, row: int) -> Ints:
        self.feed(draws, row)
        self.env.run(until=self.env.now + draws.periods)
        return self.take_flows()

    def take_flows(self) -> Ints:
        """[flow, node, period] for the periods closed since the last call."""
        flows = np.array([node.history for node in self.nodes], dtype=np.int64)
        for node in self.nodes:
            node.history.clear()
        return flows.transpose(2, 0, 1)

    def _notices(self, draws: Draws, row: int) -> Iterator[Notice]:
        world = self.world
        capacity, announced = _amounts(draws.capacity[row]), _amounts(draws.announced[row])
        expected = _amounts(draws.expected)
        for p in range(draws.periods):
            ahead = world.window
            if world.horizon:
                ahead = min(ahead, max(0, world.horizon - draws.first - p - 1))
            heard = p + 1 + min(ahead, world.on_time)
            yield Notice(capacity[p], announced[p + 1 : heard] + expected[heard : p + 1 + ahead])


def run(
    world: World, policy: Policy, blocks: Iterable[Draws], log: list[Event] | None = None
) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    for draws in blocks:
        rows = []
        for row in range(draws.replications):
            if draws.first == 0:  # Otherwise the group is one replication, which carries on.
                replication = Replication(world, policy.fresh(), log)
            rows.append(replication.advance(draws, row))
        yield Block(draws, Flows(*np.ascontiguousarray(np.stack(rows, axis=2))))


def _amounts(quantities: Ints) -> tuple[float, ...]:
    return tuple(value if value < UNLIMITED else math.inf for value in quantities.tolist())
