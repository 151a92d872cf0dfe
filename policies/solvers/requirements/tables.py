"""A network's plan, as the arrays that its orders are worked out from."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.ordering import Ordering, as_array
from policies.solvers.echelons.allocation import STAGE, WIDTH
from policies.solvers.echelons.claims import CLAIM, Claims
from policies.solvers.echelons.layout import has_rivals, tables_of
from policies.solvers.echelons.orders import Tables
from policies.solvers.requirements.network_plan import NetworkPlan, coming, later
from scenarios.network import OUTSIDE
from scenarios.pmf import Floats

_TIERS = 3  # A supplier looks this far below it, so that the work stays linear in a long chain.
_BELOW_USUAL = 2 * WIDTH // 3  # The entries in a row of slopes that are for a shortfall.


@lru_cache(maxsize=2)
def tables(planned: NetworkPlan) -> Tables:
    network, nodes = planned.network, planned.nodes.copy()
    count = len(planned.plans[0].usual) if planned.plan.horizon else network.cycle
    stages, slopes = np.zeros((count, len(network)), STAGE), [np.zeros(WIDTH)]
    for k in reversed(network.top_down):
        point, plan, node, column = network[k], planned.plans[k], nodes[k], stages[:, k]
        node["is_late"] = point.order_delay > _soonest_heard(planned, point.supplier)
        by_stage = plan.levels, plan.reorders, plan.usual, plan.lumps
        for field, values in zip(("level", "reorder", "usual", "lump"), by_stage, strict=True):
            column[field] = later(values, 0, count)
        if has_rivals(network, k) and (point.supplier != OUTSIDE or planned.plan.capacity):
            depth = 4 * planned.spread(k) + planned.demand[k] * point.orders.every
            step = node["step"] = np.ceil(depth / _BELOW_USUAL)
            lows = plan.usual - _BELOW_USUAL * step
            column["low"] = later(lows, 0, count)
            column["row"] = len(slopes) + np.arange(count) % len(lows)
            middles = step * np.arange(WIDTH) + (step - 1) / 2
            slopes += [plan.slopes(t, x + middles) * planned.good[k] for t, x in enumerate(lows)]
    nodes["loses_sales"] = planned.loses_sales
    rounding_up = [
        Ordering(smallest=x.orders.smallest, multiple=x.orders.multiple) for x in network
    ]
    return tables_of(network, nodes, stages, slopes, rounding_up)._replace(
        worth_shipping=as_array([_worth_shipping(planned, k) for k in range(len(network))]),
        claims=_lay_out_claims(planned, nodes, count),
    )


def _lay_out_claims(planned: NetworkPlan, nodes: NDArray[Any], count: int) -> Claims:
    """All the claims. Each of the `nodes` is told which are on it."""
    network, claimants = planned.network, list[int]()
    claims: dict[int, dict[int, NDArray[Any]]] = {}
    demand, floors_below = np.zeros((2, count, len(network)))
    for k in reversed(network.top_down):
        claims[k] = _claims(planned, k, claims, count)
        nodes["first_claim"][k] = len(claimants)
        claimants += claims[k]
        nodes["last_claim"][k] = len(claimants)
        demand[:, k] = later(planned.plans[k].flow.mean, 0, count)
        for each in network.supplied[k]:
            floors_below[:, k] += np.maximum(later(planned.plans[each].flow.floors, 0, count), 0)
    columns = [claim for on_node in claims.values() for claim in on_node.values()]
    by_stage = np.array(columns, CLAIM).reshape(-1, count).T.copy()
    return Claims(by_stage, np.array(claimants, np.uint32), demand, floors_below)


def _soonest_heard(planned: NetworkPlan, supplier: int) -> int:
    """The delay of the orders that a supplier rations. It can still buy for any later ones."""
    if supplier == OUTSIDE:
        return 0
    delays = (planned.network[k].order_delay for k in planned.network.supplied[supplier])
    return min(*delays, planned.delivery_time(supplier))


def _worth_shipping(planned: NetworkPlan, k: int) -> Ordering:
    """A small part of a batch is not worth the fixed cost of a shipment."""
    point, plan = planned.network[k], planned.plans[k]
    smallest, multiple = point.orders.smallest, point.orders.multiple
    if point.costs.fixed_order and point.supplier != OUTSIDE:
        part = min(np.median(plan.lumps), plan.flow.most.max()) / planned.good[k] / 3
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
    safety = later(planned.plans[k].usual, 0, count) - direct["aim"].sum(axis=0)
    safety *= later(planned.plans[k].is_active, 0, count)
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
    plan = planned.plans[k]
    return coming(plan.flow.most * plan.is_open, periods, count)


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-12))
