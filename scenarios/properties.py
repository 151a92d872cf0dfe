"""How loaded a scenario's system is, and how quickly it forgets its past."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.distribution_base import Distribution, in_period
from scenarios.distributions import Normal
from scenarios.errors import InputError, brief
from scenarios.network import OUTSIDE, Network, StockPoint
from scenarios.notes import Note
from scenarios.orders import Orders, allowed, ships_in
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf, as_amount
from scenarios.scenario import Scenario, main_supplier_alone

# Mean capacity must exceed mean demand by this share of itself.
MARGIN = 1e-6
_MOST_NOTES = 3
_LONGEST_SHARED_CYCLE = 10_000  # Of several nodes' shipping days. Beyond it, every day counts.


class DivergenceError(InputError):
    """Backlog grows without bound, so there is no long-run cost.

    Examples
    --------
    >>> issubclass(DivergenceError, InputError)
    True
    """


class Load(NamedTuple):
    """What one capacity must carry, and what it can, in good units a period."""

    demand: float
    supply: float
    variance: float  # Of their difference, a period.
    place: str  # Words that follow "capacity".

    @property
    def utilisation(self) -> float:
        if self.demand == 0:
            return 0.0
        return self.demand / self.supply if self.supply > 0 else math.inf


def shippable(capacity: tuple[Pmf, ...], orders: Orders) -> tuple[Pmf, ...]:
    """The most that the order rules let a capacity ship, in each period of their common cycle."""
    return _shippable(capacity, orders.smallest, orders.multiple, {(orders.every, 0)})


def _shippable_to(capacity: tuple[Pmf, ...], points: Collection[StockPoint]) -> tuple[Pmf, ...]:
    """The same for nodes that share a capacity: their total obeys what their rules share."""
    days = {(point.orders.every, point.order_delay % point.orders.every) for point in points}
    if len(days) > 1 and math.lcm(*(every for every, _ in days)) > _LONGEST_SHARED_CYCLE:
        days = {(1, 0)}
    smallest = min(point.orders.smallest for point in points)
    multiple = math.gcd(*(point.orders.multiple for point in points))
    return _shippable(capacity, smallest, multiple, days)


def _shippable(
    capacity: tuple[Pmf, ...], smallest: int, multiple: int, days: set[tuple[int, int]]
) -> tuple[Pmf, ...]:
    """`days` has an order interval and an order delay for each series of shipping days."""
    if smallest == 1 and (1, 0) in days:
        return capacity
    nothing, cut = Pmf.certain(0), {}
    for pmf in set(capacity):
        values = allowed(pmf.values, smallest, multiple)
        cut[pmf] = Pmf.of(np.where(pmf.values < UNLIMITED, values, UNLIMITED), pmf.probabilities)
    periods = 1 + np.arange(math.lcm(len(capacity), *(every for every, _ in days)))
    is_open = np.any([ships_in(periods, *each) for each in days], axis=0)
    return tuple(cut[capacity[k % len(capacity)]] if x else nothing for k, x in enumerate(is_open))


@lru_cache(maxsize=16)
def bottleneck(scenario: Scenario, *, backordered_only: bool = False) -> Load:
    """The most heavily used capacity: the outside supplier's with any backup's, or a node's own."""
    network = scenario.network
    needed = network.flow_needed(backordered_only=backordered_only)
    limits = [(scenario.capacity, network.tops, "")]
    for number, point in enumerate(network):
        place = f" to {brief(point.name)}"
        if point.capacity is not None:
            limits.append((point.capacity, [number], place))
        if point.supplier == OUTSIDE and point.orders != Orders() and len(network.tops) > 1:
            limits.append((scenario.capacity, [number], place))
    # Those that are shipped on the same few days can overload them, though the others are free.
    by_days: dict[tuple[int, int], list[int]] = {}
    for top in network.tops:
        if (every := network[top].orders.every) > 1:
            by_days.setdefault((every, network[top].order_delay % every), []).append(top)
    for (every, _), users in by_days.items():
        if 1 < len(users) < len(network.tops):
            limits.append((scenario.capacity, users, f" to those that order every {every} periods"))

    loads = []
    for capacity, users, place in limits:
        points = [network[user] for user in users]
        pmfs = _shippable_to(capacity.pmfs(), points) if capacity else None
        good = network[users[0]].yield_rate if len(users) == 1 else 1
        demand = float(needed[users].sum()) * good
        supply = float(np.mean([pmf.mean for pmf in pmfs])) * good if pmfs else math.inf
        if good < 1:
            place += " after yield"
        if all(point.orders != Orders() for point in points):
            place += " within the order rules"
        if extra := _from_backups(network, users, needed):
            supply += as_amount(extra)
            place += " with the backup's"
        loads.append((Load(demand, supply, 0.0, place), capacity, users))
    load, capacity, users = max(loads, key=lambda each: each[0].utilisation)

    below = network.below(*users)
    # How many units of the users go into one of each node.
    units = dict.fromkeys(below, 0) | dict.fromkeys(users, 1)
    for k in network.top_down:
        for buyer, each in network.uses[k] if k in units else ():
            units[buyer] += each * units[k]
    variance = 0.0
    for part, times in [*((network[k].demand, units[k]) for k in below), (capacity, 1)]:
        if part is not None and part.is_random:
            variance += times**2 * spell(part) * float(np.mean([x.variance for x in part.pmfs()]))
    variance += load.demand * (1 - min(network[k].yield_rate for k in below))
    return load._replace(variance=variance)


def _from_backups(network: Network, users: Sequence[int], needed: Floats) -> float:
    """What backups can bring, from elsewhere, to the `users` of a capacity and the nodes below."""
    if not network.backups:
        return 0.0
    behind = set(network.below(*users))
    limits = {
        k: backup.limit
        for k in behind
        if (backup := network[k].backup) and backup.supplier not in behind
    }
    # A backup spares the capacity no more than its own node needs.
    spared: dict[int, float] = {}
    for k in sorted(behind, key=network.depths.__getitem__, reverse=True):
        below = sum(units * spared[buyer] for buyer, units in network.uses[k])
        spared[k] = min(limits.get(k, 0) + below, needed[k])
    usable = float(sum(spared[user] for user in users))
    return usable if usable < needed[users].sum() else max(usable, sum(limits.values()))


def spell(part: Distribution) -> float:
    """Correlated periods add up as fewer, larger ones would: each as this many."""
    return (1 + part.correlation) / (1 - part.correlation)


def mean_supply(scenario: Scenario) -> float:
    """The mean number of good units a period that the bottleneck can deliver."""
    return bottleneck(scenario).supply


def utilisation(scenario: Scenario) -> float:
    """Mean demand over mean capacity, at the bottleneck."""
    return bottleneck(scenario).utilisation


def keeps_up(scenario: Scenario, *, backordered_only: bool = False) -> bool:
    """Whether a backlog would stay bounded in the long run."""
    load = bottleneck(scenario, backordered_only=backordered_only)
    if load.utilisation < 1 - MARGIN:
        return True
    return load.utilisation <= 1 + 1e-12 and load.variance == 0


def main_keeps_up(scenario: Scenario) -> bool:
    """Whether a link could do without its backup. In a finite run it always can."""
    alone = main_supplier_alone(scenario)
    return bool(scenario.horizon) or keeps_up(alone, backordered_only=True)


def overload(scenario: Scenario) -> str:
    """Why a scenario does not keep up, in words."""
    demand, supply, _, place = load = bottleneck(scenario)
    share = f"{load.utilisation:.1%}" if load.utilisation < math.inf else "infinite"
    return (
        f"mean demand is {demand:,.6g} a period and mean capacity is {supply:,.6g}{place} "
        f"(utilisation {share})"
    )


def check_stable(scenario: Scenario) -> None:
    """Raise `DivergenceError` if the scenario has no long-run cost under any policy."""
    if scenario.horizon is None and not keeps_up(scenario, backordered_only=True):
        raise DivergenceError(
            f"The system cannot keep up: {overload(scenario)}. Backlog grows without bound, so "
            "the long-run cost diverges. Raise capacity, or give a finite number of periods."
        )


def relaxation_time(scenario: Scenario) -> float:
    """Roughly how many periods the system takes to forget its past, from queueing theory."""
    load = bottleneck(scenario)
    random = [p.demand for p in scenario.network if p.demand.is_random]
    memory = max(map(spell, random), default=1) - 1
    if scenario.capacity is not None and scenario.capacity.is_random:
        memory += spell(scenario.capacity) - 1
    slack = load.supply - load.demand
    return memory + (2 * load.variance / slack**2 if slack > 0 and not scenario.lost_sales else 0)


def components(scenario: Scenario) -> Ints:
    """A number for each node, which is the same for those that share a supplier or a capacity."""
    roots = np.array(scenario.network.roots)
    is_shared = scenario.capacity is not None or any(scenario.network.lends_to)
    return np.zeros_like(roots) if is_shared else roots


def random_parts(scenario: Scenario) -> list[str]:
    """What can differ from one replication to another."""

    def any_random(parts: Iterable[object]) -> bool:
        return any(isinstance(x, Distribution) and x.is_random for x in parts)

    network, news = scenario.network, scenario.announcements
    parts = {
        "demand": any_random(point.demand for point in network),
        "capacity": any_random(each.capacity for each in (scenario, *network)),
        "lead time": any_random(point.lead_time for point in network),
        "yield": any(point.yield_rate < 1 for point in network),
        "announcements": scenario.capacity
        and scenario.aci_horizon
        and (news.noise or news.missing),
    }
    return [name for name, applies in parts.items() if applies]


def is_random(scenario: Scenario) -> bool:
    return bool(random_parts(scenario))


def announcements_matter(scenario: Scenario) -> bool:
    """Whether announcements can tell a planner anything."""
    return bool(scenario.aci_horizon and scenario.capacity and scenario.capacity.is_random)


def moved_means(scenario: Scenario) -> list[str]:
    """A sentence for each normal whose mean as built visibly differs from the one typed."""
    notes: list[str] = []
    parts = {"demand": scenario.demand, "capacity": scenario.capacity}
    parts |= {f"demand at {name}": node.demand for name, node in scenario.nodes.items()}
    for key, part in parts.items():
        if not isinstance(part, Normal):
            continue
        pairs = [
            (in_period(part.mean, index + part.shift) * part.scale, pmf.mean)
            for index, pmf in enumerate(part.pmfs())
        ]
        typed, built = max(pairs, key=lambda pair: abs(pair[1] - pair[0]) / max(pair[0], 1e-9))
        if abs(built - typed) > 0.005 * typed:
            built = float(f"{built:.4g}")
            text = (
                f"Mean {key} is {built:,.10g} where {typed:,.10g} was typed: a normal is cut at "
                "zero and rounded to whole units."
            )
            notes.append(Note(text, "moved_mean", key=key, built=built, typed=typed))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"The same goes for {len(notes) - _MOST_NOTES:,} more nodes."]
    return notes
