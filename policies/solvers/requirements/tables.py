"""A network's plan, as the arrays that its orders are worked out from."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.ordering import Ordering, as_array
from policies.solvers.echelons.allocation import WORK
from policies.solvers.echelons.item_programs import WIDTH
from policies.solvers.requirements.network_plan import NetworkPlan, coming, later
from policies.solvers.requirements.orders import CLAIM, RULE, STAGE, Tables
from scenarios.network import OUTSIDE
from scenarios.pmf import Floats

_TIERS = 3  # A supplier looks this far below it, so that the work stays linear in a long chain.
_BELOW_USUAL = 2 * WIDTH // 3  # The entries in a row of slopes that are for a shortfall.


@lru_cache(maxsize=2)
def tables(planned: NetworkPlan) -> Tables:
    network, nodes = planned.network, planned.nodes.copy()
    count = max(len(own.usual) for own in planned.plans.values())
    count = count if planned.plan.horizon else network.cycle
    rules, stages = np.zeros(len(network), RULE), np.zeros((count, len(network)), STAGE)
    claims: dict[int, dict[int, NDArray[Any]]] = {}
    slopes, claimants, orderings = [np.zeros(WIDTH)], list[int](), {}
    for k in reversed(network.top_down):
        point, own, rule, column = network[k], planned.plans[k], rules[k], stages[:, k]
        claims[k] = _claims(planned, k, claims, count)
        rule["first"], rule["last"] = len(claimants), len(claimants) + len(claims[k])
        claimants += claims[k]
        rule["supplier"], rule["loses_sales"] = point.supplier, planned.loses_sales[k]
        rule["smallest"], rule["multiple"] = point.orders.smallest, point.orders.multiple
        rule["is_late"] = point.order_delay > _soonest_heard(planned, point.supplier)
        for field, values in (
            *(("level", own.levels), ("reorder", own.reorders), ("usual", own.usual)),
            *(("lump", own.lumps), ("demand", own.flow.mean)),
        ):
            column[field] = later(values, 0, count)
        for each in network.supplied[k]:
            floors = later(planned.plans[each].flow.floors, 0, count)
            column["floor_below"] += np.maximum(floors, 0)

        is_top = point.supplier == OUTSIDE
        rivals = network.tops if is_top else network.supplied[point.supplier]
        if len(rivals) > 1 and not (is_top and planned.plan.capacity is None):
            depth = 4 * planned.spread(k) + planned.demand[k] * point.orders.every
            step = nodes["step"][k] = np.ceil(depth / _BELOW_USUAL)
            lows = own.usual - _BELOW_USUAL * step
            column["low"] = later(lows, 0, count)
            column["row"] = len(slopes) + np.arange(count) % len(lows)
            middles = step * np.arange(WIDTH) + (step - 1) / 2
            slopes += [own.slopes(t, low + middles) * planned.good[k] for t, low in enumerate(lows)]
        orderings[k] = _worth_shipping(planned, k)
    columns = [claim for k in reversed(network.top_down) for claim in claims[k].values()]
    return Tables(
        nodes,
        as_array([orderings[k] for k in range(len(network))]),
        np.array(network.top_down, np.uint32),
        len(network.tops),
        rules,
        stages,
        np.array(columns, CLAIM).reshape(-1, count).T.copy(),
        np.array(claimants, np.uint32),
        np.array(slopes),
        np.zeros(len(network), WORK),
    )


def _soonest_heard(planned: NetworkPlan, supplier: int) -> int:
    """The delay of the orders that a supplier rations. It can still buy for any later ones."""
    if supplier == OUTSIDE:
        return 0
    delays = (planned.network[k].order_delay for k in planned.network.supplied[supplier])
    return min(*delays, planned.delivery_time(supplier))


def _worth_shipping(planned: NetworkPlan, k: int) -> Ordering:
    """A small part of a batch is not worth the fixed cost of a shipment."""
    point, own = planned.network[k], planned.plans[k]
    smallest, multiple = point.orders.smallest, point.orders.multiple
    if point.costs.fixed_order and point.supplier != OUTSIDE:
        part = min(np.median(own.lumps), own.flow.most.max()) / planned.good[k] / 3
        smallest = max(smallest, multiple * int(part // multiple))
    return Ordering(smallest=smallest, multiple=multiple)


def _claims(
    planned: NetworkPlan, k: int, known: dict[int, dict[int, NDArray[Any]]], count: int
) -> dict[int, NDArray[Any]]:
    """The claims on node k by stage, for the nodes below it, each after those that it supplies."""
    network, claims = planned.network, dict[int, NDArray[Any]]()
    if not (below := network.supplied[k]):
        return claims
    direct = np.zeros((len(below), count), CLAIM)
    for node, claim in zip(below, direct, strict=True):
        claim["aim"] = planned.needed_by(node, count)
        claim["most"] = _shippable(planned, node, planned.reach(node) + 1, count)
        claim["lump"] = later(planned.plans[node].lumps, max(planned.reach(node), 0), count)
    deviations = np.sqrt([planned.uncertain(node, count) for node in below])
    by_demand = (direct["most"] > 0) * planned.demand[below][:, None]
    direct["batch_share"] = _shares(by_demand)
    direct["safety_share"] = _shares(deviations + 1e-3 * by_demand)
    own = planned.plans[k]
    safety = (later(own.usual, 0, count) - direct["aim"].sum(axis=0)) * later(
        own.is_active, 0, count
    )
    direct["aim"] += direct["safety_share"] * safety

    for node, claim in zip(below, direct, strict=True):
        reach = max(planned.reach(node), 0)
        for lower, its_claim in known[node].items():
            if network.depths[lower] - network.depths[k] > _TIERS:
                continue
            claims[lower] = further = np.roll(its_claim, -reach)
            further["aim"] += coming(planned.plans[lower].flow.mean, reach, count)
            further["aim"] += further["safety_share"] * claim["safety_share"] * safety
            further["most"] += _shippable(planned, lower, reach, count)
            for share in ("safety_share", "batch_share"):
                further[share] *= claim[share]
        claims[node] = claim
    return claims


def _shippable(planned: NetworkPlan, k: int, periods: int, count: int) -> Floats:
    own = planned.plans[k]
    return coming(own.flow.most * own.is_open, periods, count)


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-12))
