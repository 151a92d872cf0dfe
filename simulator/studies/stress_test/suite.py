"""The standard stresses, sized to the scenario."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from scenarios import Markov, Scenario, Shock, Stress, properties
from scenarios.changes import flatten
from scenarios.distribution_base import Distribution
from scenarios.nodes import EVERY_NODE
from scenarios.phrases import counted
from scenarios.pmf import Pmf
from simulator.studies.keys import key_at_node
from simulator.studies.stress_test import order_rules

_CHANGE, _PRICE_RISE = 0.2, 0.5
_ANNOUNCEMENT_ERROR = 0.3
_PERSISTENCE = 0.7
_LONGEST_OUTAGE = 3
_MOST_SHUTDOWNS, _LONGEST_NAME, _LONGEST_HALF = 5, 150, 98
AND = " + "  # Joins the names of a pair.
# Beyond this utilisation a long run says little, so a milder stress is added.
_CROWDED = 0.95


def standard_stresses(plan: Scenario, warmup: int) -> list[Stress]:
    """The stresses that can apply to `plan`, with each outage at its first start after `warmup`."""
    return [*standard_changes(plan), *_outages(plan, warmup), *shutdowns(plan, warmup).values()]


def standard_changes(plan: Scenario) -> list[Stress]:
    """Those that last."""
    kinds = _demand, _capacity, _lead_time_and_announcements, _backup
    return [Stress(name=name, actual=actual) for kind in kinds for name, actual in kind(plan)]


def together(plan: Scenario, first: Stress, second: Stress) -> Stress | None:
    """Both at once, unless they change the same key or cut the same supplier."""
    changes = flatten(first.actual), flatten(second.actual)
    cut = [{x.node for x in each.shocks if x.capacity != 1} for each in (first, second)]
    if overlap(plan, *changes) or cut[0] & cut[1]:
        return None
    name = AND.join(each.name[:_LONGEST_HALF] for each in (first, second))
    return Stress(name=name, actual=changes[0] | changes[1], shocks=first.shocks + second.shocks)


def overlap(plan: Scenario, first: Iterable[str], second: Iterable[str]) -> bool:
    """Whether two lists of keys have one in common, at whatever node."""
    ends = [{key_at_node(plan, key) or key for key in keys} for keys in (first, second)]
    return bool(ends[0] & ends[1])


Named = Iterator[tuple[str, dict[str, Any]]]


def _at_nodes(plan: Scenario, changes: Mapping[int, Mapping[str, Any]]) -> dict[str, Any]:
    """Changes by stock point, as the scenario's keys. One to all demand alike is written once."""
    first = next(iter(changes.values()))
    if not plan.nodes:
        return dict(first)
    is_shared = list(changes) == plan.network.shops and all(
        key.startswith("demand.") and keys == first for keys in changes.values() for key in keys
    )
    if is_shared:
        return {f"nodes.{EVERY_NODE}.{key}": value for key, value in first.items()}
    return {
        f"nodes.{plan.network[node].name}.{key}": value
        for node, keys in changes.items()
        for key, value in keys.items()
    }


def _demand(plan: Scenario) -> Named:
    network = plan.network
    demands = {k: network[k].demand for k in network.shops if network[k].demand.average}
    if not demands:
        return

    def scaled(factor: float) -> dict[str, Any]:
        return _at_nodes(plan, {k: {"demand.scale": d.scale * factor} for k, d in demands.items()})

    for share in _sizes(plan, lambda load: (1 - load) / load / 2, 1 + _CHANGE):
        yield f"Demand {100 * share:g}% higher", scaled(1 + share)
    yield f"Demand {_CHANGE:.0%} lower", scaled(1 - _CHANGE)
    if wider := {k: keys for k, each in demands.items() if (keys := _more_variable(each))}:
        yield "Demand more variable", _at_nodes(plan, wider)
    means = {k: [pmf.mean for pmf in each.pmfs()] for k, each in demands.items()}
    if seasons := {k: len(x) for k, x in means.items() if max(x) > 1.05 * min(x)}:
        longest = max(seasons.values())
        early = max(1, min(longest, plan.horizon or longest) // 12)
        shifted = {k: {"demand.shift": demands[k].shift + early} for k in seasons}
        yield f"Peak {counted(early, 'period')} early", _at_nodes(plan, shifted)


def _more_variable(demand: Distribution) -> dict[str, Any] | None:
    """Half as much spread again about the same means, and at least a quarter of the mean."""
    if isinstance(demand, Markov):
        centre, values = demand.average / demand.scale, np.array(demand.states())
        spread = centre + 1.5 * (values - centre)
        values = np.where(values < centre, np.floor(spread), np.ceil(spread)).clip(0).astype(int)
        # Cutting at zero and rounding move the mean, and the scale moves it back.
        wider = Pmf.of(values, demand.shares())
        scale = demand.average / wider.mean
        if wider.scaled(scale).variance < 1.2 * demand.pmfs()[0].variance:
            return None  # As when a state is 0 already.
        return {"demand.values": tuple(values.tolist()), "demand.scale": scale}
    # These keys stay as they are, so that another stress can change them too.
    kept = {k: x for k, x in demand.entries().items() if k in ("scale", "shift", "persistence")}
    plain = {key: value for key, value in demand.entries().items() if key not in kept}
    pmfs = type(demand)(**plain).pmfs()
    means = np.array([pmf.mean for pmf in pmfs])
    sds = np.maximum(1.5 * np.sqrt([pmf.variance for pmf in pmfs]), means / 4)
    family = "normal"
    if (sds > 0.4 * means).any():  # A wide normal is cut at zero, which would raise the mean.
        family, sds = "negative_binomial", np.maximum(sds, 1.01 * np.sqrt(means))
    table = {"distribution": family, "mean": means.round(9), "sd": sds.round(9)}
    return {"demand": table | kept}


def _capacity(plan: Scenario) -> Named:
    capacity = plan.capacity
    if capacity is None:
        limit = order_rules.limit(plan, 1 + _CHANGE)
        yield (
            f"Capacity limited to {limit:,}",
            {"capacity": {"distribution": "constant", "value": limit}},
        )
        return
    if capacity.average < math.inf:
        usual = order_rules.nearest_cut(plan, _CHANGE)
        loading = 1 / (1 - order_rules.loss(plan, usual))
        *milder, _ = _sizes(plan, lambda load: (1 - load) / 2, loading)
        shares = {*(order_rules.nearest_cut(plan, share) for share in milder), usual, _CHANGE}
        for share in sorted(shares - {0}):
            yield _lower(share), {"capacity.scale": capacity.scale * (1 - share)}
    if capacity.is_random:
        persistence = min(0.9999, 1 - (1 - _PERSISTENCE) * (1 - capacity.persistence))
        yield "Shortages cluster", {"capacity.persistence": persistence}


def _lower(share: float) -> str:
    return f"Capacity {100 * share:g}% lower"


def too_harsh(plan: Scenario) -> dict[str, float]:
    """The standard stresses that run only if named, with the share of supply that each takes."""
    if plan.capacity is None or order_rules.nearest_cut(plan, _CHANGE) == _CHANGE:
        return {}
    return {_lower(_CHANGE): order_rules.loss(plan, _CHANGE)}


def _sizes(plan: Scenario, half_the_slack: Callable[[float], float], loading: float) -> list[float]:
    """The usual change, and before it a milder one if the usual one overloads the long run."""
    load = properties.utilisation(plan)
    if plan.horizon or plan.lost_sales or load * loading <= _CROWDED or load >= 1:
        return [_CHANGE]
    return [float(f"{half_the_slack(load):.1g}"), _CHANGE]


def outage_length(plan: Scenario) -> int:
    return min(_LONGEST_OUTAGE, max(1, plan.horizon // 6)) if plan.horizon else _LONGEST_OUTAGE


def _outage(plan: Scenario, warmup: int, **details: Any) -> Shock:
    first = 1 if plan.horizon else warmup + plan.aci_horizon + 21
    return Shock(first=first, last=first + outage_length(plan) - 1, capacity=0, **details)


def _outages(plan: Scenario, warmup: int) -> Iterator[Stress]:
    for announced in (True, False) if plan.aci_horizon else (False,):
        name = f"{outage_length(plan)}-period outage, {'' if announced else 'un'}announced"
        yield Stress(name=name, shocks=(_outage(plan, warmup, announced=announced),))


def shutdowns(plan: Scenario, warmup: int) -> dict[str, Stress]:
    """By node: nothing reaches or leaves it for a while. Of many, those that ship the most."""
    network, flow = plan.network, plan.network.flow_needed()
    suppliers = [node for node in network.top_down if network.supplied[node]]
    by_node: dict[str, Stress] = {}
    for node in sorted(suppliers, key=lambda each: -flow[each])[:_MOST_SHUTDOWNS]:
        shock = _outage(plan, warmup, announced=False, node=network[node].name)
        length = counted(outage_length(plan), "period")
        name = f"{network[node].name[:_LONGEST_NAME]} shut for {length}"
        if any(name.lower() == each.name.lower() for each in by_node.values()):
            name += f" (node {node + 1})"
        by_node[network[node].name] = Stress(name=name, shocks=(shock,))
    return by_node


def _longer_lead_time(plan: Scenario) -> tuple[str, dict[str, Any]]:
    """That of the outside supplier."""
    changes: dict[int, dict[str, Any]] = {}
    sizes = set()
    for top in plan.network.tops:
        if isinstance(lead_time := plan.network[top].lead_time, int):
            extra = max(1, lead_time // 2)
            changes[top] = {"lead_time": lead_time + extra}
            sizes.add(f"{extra} longer")
        else:
            changes[top] = {"lead_time.scale": 1.5 * lead_time.scale}
            sizes.add("50% longer")
    subject = "Outside lead time" if plan.nodes else "Lead time"
    return f"{subject} {sizes.pop() if len(sizes) == 1 else 'longer'}", _at_nodes(plan, changes)


def _backup(plan: Scenario) -> Named:
    if not (backup := plan.backup) or not backup.limit:
        return
    if backup.unit or backup.fixed_order:
        prices = {f"backup.{key}": getattr(backup, key) for key in ("unit", "fixed_order")}
        dearer = {key: (1 + _PRICE_RISE) * price for key, price in prices.items() if price}
        yield f"Backup {_PRICE_RISE:.0%} dearer", dearer
    extra = max(1, backup.lead_time // 2)
    yield (
        f"Backup {counted(extra, 'period')} slower",
        {"backup.lead_time": backup.lead_time + extra},
    )
    yield "Backup gone", {"backup.capacity": 0}


def _lead_time_and_announcements(plan: Scenario) -> Named:
    yield _longer_lead_time(plan)
    if plan.aci_horizon and plan.capacity:
        faults, late = plan.announcements, math.ceil(plan.aci_horizon / 2)
        yield "Noisy announcements", {"announcements.noise": faults.noise + _ANNOUNCEMENT_ERROR}
        yield "Optimistic announcements", {"announcements.bias": faults.bias + _ANNOUNCEMENT_ERROR}
        yield f"Announcements {late} late", {"announcements.delay": faults.delay + late}
