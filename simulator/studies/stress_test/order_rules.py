"""Keeping a standard stress at its intended size, where packs, minimums or order days apply."""

import math

import numpy as np

from scenarios import Scenario, properties
from scenarios.network import OUTSIDE, Network
from scenarios.orders import Orders

# A cut in capacity may take this many times its own share of what can be shipped, so that
# one pack in three still passes for a cut of 20%.
_LEEWAY = 1.7


def limit(plan: Scenario, headroom: float) -> int:
    """The capacity that carries `headroom` times mean demand, in shipments that the rules allow."""
    network = plan.network
    needed = _busiest_day(network) if plan.nodes else network[0].demand.average * plan.orders.every
    units = math.ceil(needed * headroom / plan.yield_rate)
    rules = [network[top].orders for top in network.tops]
    pack, largest = rules[0].multiple, max(each.smallest for each in rules)
    if len(rules) == 1 or all(each.multiple == largest for each in rules):
        units = max(units, *(point.orders.smallest for point in network))
        return pack * math.ceil(units / pack)
    # Unlike shipments can leave unused almost as much as one of them takes.
    return max(units + largest - 1, *(point.orders.smallest for point in network))


def _busiest_day(network: Network) -> float:
    """Order days all coincide at times, and that day carries the demand of each whole interval."""
    flow, busiest = network.flow_needed(), np.zeros(len(network))
    for node in reversed(network.top_down):
        point = network[node]
        busiest[node] = max(flow[node] * point.orders.every, busiest[node] / point.yield_rate)
        if point.supplier != OUTSIDE:
            busiest[point.supplier] += busiest[node]
    return float(busiest[network.tops].sum())


def loss(plan: Scenario, cut: float) -> float:
    """The share of its supply that the worst-hit buyer loses if capacity falls by a share `cut`."""
    rules = {plan.network[top].orders for top in plan.network.tops}
    packs = {Orders(minimum=x.minimum, multiple=x.multiple) for x in rules if x.smallest > 1}
    if not packs or plan.capacity is None or plan.capacity.average == math.inf:
        return cut
    lower = plan.with_changes({"capacity.scale": plan.capacity.scale * (1 - cut)})

    def supply(scenario: Scenario, orders: Orders) -> float:
        return sum(pmf.mean for pmf in properties.shippable(scenario.capacity_pmfs(), orders))

    losses = [1 - supply(lower, x) / usual for x in packs if (usual := supply(plan, x))]
    return max(losses, default=cut)


def nearest_cut(plan: Scenario, cut: float) -> float:
    """`cut`, unless the rules make it far harsher. Then the largest mild one that tells, or 0."""
    most = _LEEWAY * cut
    if loss(plan, cut) <= most:
        return cut
    smaller = (percent / 100 for percent in range(round(100 * cut) - 1, 0, -1))
    return next((each for each in smaller if 0 < loss(plan, each) <= most), 0)
