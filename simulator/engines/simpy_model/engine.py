"""The SimPy engine: it hands the model its draws, asks a policy for orders, and takes the flows."""

import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import repeat
from typing import Any

import numpy as np

from policies import CentralPolicy, Policy
from policies.contract import checked_link_orders, checked_order, checked_orders
from scenarios.pmf import UNLIMITED, Ints
from simulator.engines.actors import Actor, Drawn, Journey
from simulator.engines.block import ONE_LINK_FLOWS, BackupFlows, Block, Flows
from simulator.engines.simpy_model.log import Log
from simulator.engines.simpy_model.model import Model
from simulator.engines.simpy_model.shocks import Shocks
from simulator.engines.simpy_model.sites import Retailer
from simulator.engines.simpy_model.watchdog import watching
from simulator.engines.streams import Streams
from simulator.engines.world import Draws, World
from simulator.user_code import generators
from simulator.user_code.generators import Generator
from simulator.user_code.shared_state import SharedState, members


def run(
    world: World,
    policy: Policy,
    blocks: Iterable[Draws],
    log: Log | None = None,
    *,
    reseeds: bool = True,
) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    streams = _users_generators(world, policy) if reseeds else []
    with generators.put_back_afterwards(streams):
        yield from _play(world, policy, blocks, log, streams)


def _users_generators(world: World, policy: Policy) -> list[Generator]:
    """A policy that the compiled engine can run may draw from none."""
    owners: list[object] = [each for each in world.actors if each is not None]
    owners += [] if policy._traits().compiled else members(policy)
    if not owners:
        return []
    found = SharedState(policy, world.actors).streams + generators.copied_with(owners)
    return list({id(each): each for each in found}.values())


def _play(
    world: World, policy: Policy, blocks: Iterable[Draws], log: Log | None, streams: list[Generator]
) -> Iterator[Block]:
    models: list[Model] = []  # The one that is being played.

    def progress() -> object:
        return [(model, model.period) for model in models]

    for draws in blocks:
        flows, supplies = [], []
        with watching(progress) if world.actors else nullcontext():
            for row in range(draws.replications):
                if draws.first == 0:  # Otherwise the group is one replication, which carries on.
                    generators.reseed(streams, draws.seed, draws.replication + row)
                    model = Model(world, draws.seed, draws.replication + row, log)
                    own = policy.fresh()
                    models[:] = [model]
                feed(model, draws, row)
                for _ in range(draws.periods):
                    model.open_period()
                    model.finish_period(_orders(model, own) if model.takes_orders else None)
                supply = model.supply
                supplies.append(
                    [*supply.history, *zip(supply.capacities, supply.figures, strict=True)]
                )
                flows.append(take_flows(model))
        block = block_of(world, draws, np.ascontiguousarray(np.stack(flows, axis=2)))
        if world.actors:
            block = block._replace(draws=_as_played(world, draws, block.flows, supplies))
        yield block


def _orders(model: Model, policy: Policy) -> list[int]:
    if isinstance(policy, CentralPolicy):
        states: Any = dict(zip(model.world.network.numbers, model.states(), strict=True))
        return checked_orders(policy, states)
    if model.backup:
        return checked_link_orders(policy, model.states()[0])
    return [checked_order(policy, state) for state in model.states()]


def feed(model: Model, draws: Draws, row: int) -> None:
    """Hand each part of the model its share of one replication's draws, by period."""
    world, supply, first = model.world, model.supply, draws.first + 1
    streams = Streams(draws.seed, range(draws.replication + row, draws.replication + row + 1))
    supply.shocks = shocks = (
        Shocks(world, streams, draws.first, draws.periods) if world.actual.shocks else None
    )
    _hand(supply.supplier, first, _amounts(draws.calm_capacity[row]))
    if world.misannounces:
        errors, missing = world.announcement_faults(streams, draws.first, draws.capacity.shape[1])
        expected = _amounts(draws.expected)
        instead = [x if lacks else None for x, lacks in zip(expected, missing[0], strict=True)]
        faults = zip(errors[0].tolist(), instead, strict=True)
        supply.supplier._faults = Drawn(enumerate(faults, first))
        supply.expected = dict(enumerate(expected, first))
    for k, site in enumerate(model.sites):
        site.limits = dict(enumerate(_amounts(draws.node_capacity[k, row]), first))
        _hand(site.link.pipeline, first, _journeys(world, draws, k, row))
        if isinstance(site, Retailer):
            site.shocks = shocks
            _hand(site.customers, first, draws.calm_demand[k, row].tolist())


def _hand(actor: Actor, first: int, values: Iterable[object]) -> None:
    earlier: Drawn | None = getattr(actor, "_drawn", None)
    actor._drawn = Drawn(enumerate(values, first))
    if earlier is not None:
        actor._drawn.earlier, earlier.earlier = earlier, None


def _journeys(world: World, draws: Draws, k: int, row: int) -> Iterable[Journey]:
    point, count = world.network[k], draws.periods
    if not (draws.lead_time.size or draws.yield_draw.size):
        return repeat(Journey(point.mean_lead_time, 1.0, 0.0), count)
    lead_times = draws.lead_time[k, row].tolist() or repeat(point.mean_lead_time, count)
    yield_draws = draws.yield_draw[k, row].tolist() or repeat(0.0, count)
    return map(Journey, lead_times, repeat(point.yield_rate), yield_draws)


def take_flows(model: Model) -> Ints:
    """[flow, node, period] for the periods closed since the last call. A backup's come last."""
    flows = np.array([site.history for site in model.sites], dtype=np.int64)
    if model.backup:
        flows = np.dstack([flows, np.array([model.backup.history], dtype=np.int64)])
        model.backup.history.clear()
    model.supply.history.clear()
    for site in model.sites:
        site.history.clear()
    return flows.transpose(2, 0, 1)


def block_of(world: World, draws: Draws, flows: Ints) -> Block:
    """From what `take_flows` gave, as [flow, node, replication, period]."""
    if world.backup:
        return Block(draws, Flows(*flows[:ONE_LINK_FLOWS]), BackupFlows(*flows[ONE_LINK_FLOWS:]))
    return Block(draws, Flows(*flows))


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
