"""The SimPy engine: it hands the model its draws, asks a policy for orders, and takes the flows."""

import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import repeat

import numpy as np

from policies.rule import Rule, nodes_in_turn
from scenarios.network import Link
from scenarios.pmf import UNLIMITED, Ints
from simulator.engines.actors import Actor, Drawn, Journey
from simulator.engines.block import Block, Flows, flow_count
from simulator.engines.streams import Streams
from simulator.engines.world import Draws, World
from simulator.model.asking import Asker
from simulator.model.log import Log
from simulator.model.retailer import Retailer
from simulator.model.shocks import Shocks
from simulator.model.supply_chain import SupplyChain
from simulator.model.watchdog import watching
from simulator.user_code import generators
from simulator.user_code.generators import Generator
from simulator.user_code.shared_state import SharedState, members


def run(
    world: World,
    policy: Rule,
    blocks: Iterable[Draws],
    log: Log | None = None,
    *,
    reseeds: bool = True,
) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    streams = _users_generators(world, policy) if reseeds else []
    with generators.put_back_afterwards(streams):
        yield from _play(world, policy, blocks, log, streams)


def _users_generators(world: World, policy: Rule) -> list[Generator]:
    """A policy that the compiled engine can run may draw from none."""
    owners: list[object] = [each for each in world.actors if each is not None]
    owners += [] if policy.traits.compiled else members(policy)
    if not owners:
        return []
    streams = SharedState(policy, world.actors).streams + generators.copied_with(owners)
    return list({id(each): each for each in streams}.values())


def _play(
    world: World, policy: Rule, blocks: Iterable[Draws], log: Log | None, streams: list[Generator]
) -> Iterator[Block]:
    playing: list[SupplyChain] = []  # The one that is being played.
    in_turn = nodes_in_turn(policy.turns(world.network))

    def progress() -> object:
        return [(chain, chain.clock.period) for chain in playing]

    for draws in blocks:
        flows, supplies = [], []
        with watching(progress) if world.actors else nullcontext():
            for row in range(draws.replications):
                if draws.first == 0:  # Otherwise the group is one replication, which carries on.
                    replication = draws.replication + row
                    generators.reseed(streams, draws.seed, replication)
                    asker = Asker(policy.fresh())
                    chain = SupplyChain(world, draws.seed, replication, asker, in_turn, log)
                    asker.points, playing[:] = chain.points, [chain]
                feed(chain, draws, row)
                chain.run_through(draws.first + draws.periods)
                supplier = chain.supplier
                ahead = zip(supplier.capacities, supplier.announcements, strict=True)
                supplies.append([*supplier.history, *ahead])
                flows.append(take_flows(chain))
        played = Flows(*np.ascontiguousarray(np.stack(flows, axis=2)))
        if world.actors:
            draws = _as_played(world, draws, played, supplies)
        yield Block(draws, played, in_turn)


def feed(chain: SupplyChain, draws: Draws, row: int) -> None:
    """Hand each part of the model its share of one replication's draws, by period."""
    world, supplier, first = chain.world, chain.supplier, draws.first + 1
    streams = Streams(draws.seed, range(draws.replication + row, draws.replication + row + 1))
    shocks = Shocks(world, streams, draws.first, draws.periods) if world.actual.shocks else None
    supplier.shocks = shocks
    _hand(supplier.actor, first, _amounts(draws.calm_capacity[row]))
    if world.misannounces:
        errors, missing = world.announcement_faults(streams, draws.first, draws.capacity.shape[1])
        expected = _amounts(draws.expected)
        instead = [x if lacks else None for x, lacks in zip(expected, missing[0], strict=True)]
        faults = zip(errors[0].tolist(), instead, strict=True)
        supplier.actor._faults = Drawn(enumerate(faults, first))
        supplier.placeholders = dict(enumerate(expected, first))
    for k, link in enumerate(chain.links):
        link.pipeline.journeys = Drawn(enumerate(_journeys(link.terms, draws, k, row), first))
        if draws.node_capacity.size:
            link.limits = dict(enumerate(draws.node_capacity[k, row].tolist(), first))
    for k, point in enumerate(chain.points):
        if isinstance(point, Retailer):
            point.shocks = shocks
            _hand(point.customers, first, draws.calm_demand[k, row].tolist())


def _hand(actor: Actor, first: int, values: Iterable[object]) -> None:
    earlier: Drawn | None = getattr(actor, "_drawn", None)
    actor._drawn = Drawn(enumerate(values, first))
    if earlier is not None:
        actor._drawn.earlier, earlier.earlier = earlier, None


def _journeys(link: Link, draws: Draws, k: int, row: int) -> Iterable[Journey]:
    count = draws.periods
    if link.is_backup or not (draws.lead_time.size or draws.yield_draw.size):
        return repeat(Journey(link.mean_lead_time, 1.0, 0.0), count)
    lead_times = draws.lead_time[k, row].tolist() or repeat(link.mean_lead_time, count)
    yield_draws = draws.yield_draw[k, row].tolist() or repeat(0.0, count)
    return map(Journey, lead_times, repeat(link.yield_rate), yield_draws)


def take_flows(chain: SupplyChain) -> Ints:
    """[flow, link, period] for the periods closed since the last call."""
    flows = np.array([link.history for link in chain.links], dtype=np.int64)
    chain.supplier.history.clear()
    for link in chain.links:
        link.history.clear()
    return flows.transpose(2, 0, 1)[: flow_count(chain.world)]


def _as_played(
    world: World, draws: Draws, flows: Flows, supplies: list[list[tuple[float, float]]]
) -> Draws:
    """The draws with what the actors said in their place, since measures and traces read them."""
    said = np.array([[[min(x, UNLIMITED) for x in pair] for pair in each] for each in supplies])
    capacity, announced, demand = draws.capacity.copy(), draws.announced.copy(), draws.demand.copy()
    capacity[:, : said.shape[1]], announced[:, : said.shape[1]] = said[..., 0], said[..., 1]
    demand[world.network.shops] = flows.demand[world.network.shops]
    return draws._replace(demand=demand, capacity=capacity, announced=announced)


def _amounts(quantities: Ints) -> list[float]:
    return [value if value < UNLIMITED else math.inf for value in quantities.tolist()]
