"""The world that a policy runs in, and its random draws."""

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy import special

from scenarios import (
    Announcements,
    Constant,
    InputError,
    Scenario,
    Shock,
    Stress,
    properties,
)
from scenarios.costs import Rates
from scenarios.distribution_base import Distribution
from scenarios.features import Feature, beyond
from scenarios.markov_starts import check_starts
from scenarios.nodes import check_nodes
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints, placeholder
from scenarios.scenario import first_arrival
from simulator.engines.actors import NO_ACTORS, Actors
from simulator.engines.streams import Sampler, Source, Streams, sampler_for, scale

# A block holds this many node-periods over all its replications, so Python's overhead is slight.
# A power of two would make a block's arrays compete for the same cache lines.
BLOCK = 60_000
_NETWORK_BLOCKS = 3  # A network's block is this many times as large, as its overhead is greater.
_SHORTEST_BLOCK = 60  # The fewest periods in a block, however many nodes there are.
_RATES = np.dtype([(name, float) for name in Rates._fields])
_PLAIN = {Feature.LOST_SALES, Feature.ORDER_COSTS, Feature.PACKS, Feature.WRONG_ANNOUNCEMENTS}
_FAITHFUL = Announcements()
_ANY = Constant(value=0)  # Drawn for a node without a capacity of its own, and not used.

T = TypeVar("T")
Actual = Mapping[str, Any] | Stress | None


class Draws(NamedTuple):
    """The random draws for a block of periods.

    The outside supplier's run on past the block, as far ahead as capacity is announced.
    """

    first: int  # The number of periods before this block.
    demand: Ints  # [node, replication, period]
    capacity: Ints  # [replication, period]
    announced: Ints  # [replication, period]: what is announced for each period.
    expected: Ints  # [period]: what shows for a late announcement. Empty if none is late.
    # These have the shape of `demand`, but no periods if no node has a use for them.
    lead_time: Ints
    yield_draw: Floats
    node_capacity: Ints  # It has rows for the backups too.
    # The SimPy model starts from these. It applies shocks itself, to whatever its actors say.
    calm_demand: Ints
    calm_capacity: Ints
    seed: int
    replication: int  # The number of the first, counting from 0.

    @property
    def replications(self) -> int:
        return int(self.demand.shape[1])

    @property
    def periods(self) -> int:
        return int(self.demand.shape[2])


class World:
    """The `actual` scenario to simulate, with the horizons of the `plan` that policies know."""

    def __init__(self, plan: Scenario, actual: Actual = None, actors: Actors = NO_ACTORS) -> None:
        if actual is not None and not isinstance(actual, Stress):
            actual = Stress(name="actual", actual=dict(actual))
        self.plan, self.actors = plan, actors
        self.actual = world = plan if actual is None else plan.under(actual)
        for scenario in (plan, world) if plan.horizon else ():
            check_starts(scenario, scenario.nodes)
        self.network = network = world.network
        self.is_network, self.horizon = bool(plan.nodes), plan.horizon
        self.expires = any(point.shelf_life for point in network)
        self.window = min(plan.aci_horizon, plan.horizon - 1) if plan.horizon else plan.aci_horizon
        # How many of the `window` announced periods are heard of on time.
        self.on_time = max(0, plan.aci_horizon - world.announcements.delay)
        self.misannounces = self.window > 0 and world.announcements != _FAITHFUL
        # One link runs on until its last order arrives. The first L periods are not costed.
        self.uncosted = 0 if plan.nodes else first_arrival(plan)
        for shock in world.shocks:
            if plan.horizon and shock.first > self.finite_periods:
                raise InputError(
                    f"shocks: one begins in period {shock.first}, but the run ends in period "
                    f"{self.finite_periods}. Move it earlier."
                )
        self._made: dict[object, object] = {}
        backup_lead_times = (backup.longest_lead_time for backup in network.backups)
        self.longest_lead_time = max((network.longest_journey, *backup_lead_times))
        self.rates = np.array([link.costs for link in network.links], _RATES)

        self._lead_time: Sampler | None = None
        lead_times = [point.lead_time for point in network]
        if any(isinstance(each, Distribution) for each in lead_times):
            self._lead_time = sampler_for(
                [Constant(value=each) if isinstance(each, int) else each for each in lead_times]
            )
        self._limited = [k for k, point in enumerate(network) if point.capacity is not None]
        self._node_capacity: Sampler | None = None
        self.limits_nodes = bool(self._limited) or any(shock.node for shock in world.shocks)
        if self.limits_nodes:
            self._node_capacity = sampler_for([point.capacity or _ANY for point in network])
        self._has_yield = any(point.yield_rate < 1 for point in network)
        # If one node buys from outside, the periods in which it cannot order show no capacity.
        top = network[network.tops[0]]
        self.every = top.orders.every if len(network.tops) == 1 and not top.order_delay else 1
        means = np.array([pmf.mean for pmf in plan.capacity_pmfs()])
        self._expected = np.array([placeholder(pmf) for pmf in plan.capacity_pmfs()])
        self._error_unit = np.where(np.isfinite(means), means, plan.network.total_demand.average)

    @cached_property
    def demand_sampler(self) -> Sampler:
        return sampler_for([point.demand for point in self.network])

    @cached_property
    def capacity_sampler(self) -> Sampler | None:
        return None if self.actual.capacity is None else sampler_for([self.actual.capacity])

    @property
    def is_plain(self) -> bool:
        """Whether it is one link with nothing random but independent demand and capacity."""
        samplers = self.demand_sampler, self.capacity_sampler
        return not beyond(self.actual, _PLAIN) and all(s.is_independent for s in samplers if s)

    @property
    def is_as_planned(self) -> bool:
        return self.actual == self.plan and not self.actors

    def check_stable(self) -> None:
        """With users' actors, only a run can tell whether the system keeps up."""
        if not self.actors:
            properties.check_stable(self.actual)

    def remembered(self, make: Callable[["World"], T]) -> T:
        """The result of `make(self)`, worked out once for all replications."""
        if make not in self._made:
            self._made[make] = make(self)
        return cast(T, self._made[make])

    def without_shocks(self) -> "World":
        calm = copy.copy(self)
        calm.actual = self.actual.with_changes({"shocks": ()})
        return calm

    @property
    def finite_periods(self) -> int:
        """How long a finite run lasts."""
        return (self.horizon or 0) + self.uncosted

    @property
    def block(self) -> int:
        """The replications times periods in a block."""
        block = min(BLOCK, max(_NETWORK_BLOCKS * BLOCK // len(self.network), _SHORTEST_BLOCK))
        return max(1, min(block, 8 * BLOCK // max(1, self.window)))

    def draws(self, seed: int, replications: range, periods: int) -> Iterator[Iterator[Draws]]:
        """For each group of replications, its blocks in order of time.

        Replications share a block only if they fit whole, so one never interrupts another.
        """
        block = self.block
        together = max(1, block // periods)
        for start in range(0, len(replications), together):
            streams = Streams(seed, replications[start : start + together])
            yield self._in_order(streams, periods, block)

    def _in_order(self, streams: Streams, periods: int, block: int) -> Iterator[Draws]:
        for first in range(0, periods, block):
            yield self.draw(streams, first, min(block, periods - first))

    def draw(self, streams: Streams, first: int, count: int) -> Draws:
        """The next `count` periods of `streams`, which have been read up to `first`."""
        nodes, rows, ahead = len(self.network), len(streams.replications), self.window
        demand = streams.draw(self.demand_sampler, Source.DEMAND, first, count)
        if self.capacity_sampler:
            (capacity,) = streams.draw(self.capacity_sampler, Source.CAPACITY, first, count, ahead)
        else:
            capacity = _unlimited(rows, count + ahead)
        expected, lead_time, yield_draw, node_capacity = _unused(nodes, rows)
        if self._lead_time:
            lead_time = streams.draw(self._lead_time, Source.LEAD_TIME, first, count)
        if self._has_yield:
            yield_draw = streams.uniforms(Source.YIELD, first, count, nodes)
        if self._node_capacity:
            node_capacity = np.full((len(self.rates), rows, count), UNLIMITED)
            node_capacity[nodes:].T[:] = [backup.limit for backup in self.network.backups]
            drawn = streams.draw(self._node_capacity, Source.NODE_CAPACITY, first, count)
            node_capacity[self._limited] = drawn[self._limited]
        by_node = lead_time, yield_draw, node_capacity
        address = streams.seed, streams.replications.start
        draws = Draws(
            first, demand, capacity, capacity, expected, *by_node, demand, capacity, *address
        )
        if self.actual.shocks:
            draws = self._shocked(draws, streams)
        if self.misannounces:
            draws = self._distorted(draws, streams)
        if self.every > 1:
            is_open = takes_orders(first + 1 + np.arange(count + ahead), self.every)
            draws = draws._replace(
                capacity=draws.capacity * is_open,
                announced=draws.announced * is_open,
                expected=draws.expected * is_open[: len(draws.expected)],
            )
        return draws

    def _shocked(self, draws: Draws, streams: Streams) -> Draws:
        first, count, nodes = draws.first, draws.periods, len(self.network)
        shocks = [s for s in self.actual.shocks if s.first <= first + count + self.window]
        if all(shock.last <= first for shock in shocks):
            return draws
        demand = draws.demand.copy()
        capacity, announced = draws.capacity.copy(), draws.capacity.copy()
        asked = streams.uniforms(Source.DEMAND_SHOCK, first, count, nodes)
        (offered,) = streams.uniforms(Source.CAPACITY_SHOCK, first, count + self.window)
        for shock in shocks:
            during = slice(max(0, shock.first - 1 - first), max(0, shock.last - first))
            customers, links = self.hit_by(shock)
            hit = np.s_[customers, :, during]
            demand[hit] = scale(demand[hit], shock.demand, asked[hit])
            if shock.node:
                hit = np.s_[links, :, during]
                rows = len(draws.node_capacity)
                rounding = streams.uniforms(Source.NODE_CAPACITY_SHOCK, first, count, rows)[hit]
                draws.node_capacity[hit] = scale(draws.node_capacity[hit], shock.capacity, rounding)
                continue
            for supply in (capacity, announced) if shock.announced else (capacity,):
                supply[:, during] = scale(supply[:, during], shock.capacity, offered[:, during])
        return draws._replace(demand=demand, capacity=capacity, announced=announced)

    def hit_by(self, shock: Shock) -> tuple[list[int], list[int]]:
        """The nodes whose demand a shock changes, and the links whose capacity it does."""
        if shock.node is None:
            return self.network.shops, []
        node = self.network.numbers[check_nodes(self.actual.nodes).find(shock.node)]
        network = self.network
        return network.below(node), [node, *network.supplied[node], *network.lends_to[node]]

    def announcement_faults(
        self, streams: Streams, first: int, count: int
    ) -> tuple[Ints, NDArray[np.bool_]]:
        """As [replication, period]: by how much each figure is off, and whether it is missing."""
        faults, shape = self.actual.announcements, (len(streams.replications), count)
        errors, missing = np.zeros(shape, np.int64), np.zeros(shape, bool)
        if faults.noise or faults.bias:
            noise = special.ndtri(streams.uniforms(Source.NOISE, first, count)[0])
            unit = self._error_unit[np.arange(first, first + count) % len(self._error_unit)]
            errors = np.floor(unit * (faults.bias + faults.noise * noise) + 0.5).astype(np.int64)
        if faults.missing:
            missing = streams.uniforms(Source.MISSING, first, count)[0] < faults.missing
        return errors, missing

    def _distorted(self, draws: Draws, streams: Streams) -> Draws:
        true, first, count = draws.announced, draws.first, draws.announced.shape[1]
        errors, missing = self.announcement_faults(streams, first, count)
        expected = self._expected[np.arange(first, first + count) % len(self._expected)]
        wrong = np.where(true < UNLIMITED, np.maximum(0, true + errors), UNLIMITED)
        return draws._replace(announced=np.where(missing, expected, wrong), expected=expected)


@lru_cache(maxsize=4)
def _unused(nodes: int, rows: int) -> tuple[Ints, Ints, Floats, Ints]:
    """The last four parts of `Draws`, without periods."""
    none = np.empty((nodes, rows, 0), np.int64)
    return np.empty(0, np.int64), none, none.astype(float), none


@lru_cache(maxsize=4)
def _unlimited(rows: int, periods: int) -> Ints:
    return np.full((rows, periods), UNLIMITED)
