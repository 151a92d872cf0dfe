"""Keeping a product's parts in step (Rosling, 1989).

A quick part is of no use beyond what a slower one will match when it arrives, and the rest can as
well be ordered later. Each part follows the next slower one, which follows the next in its turn.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from scenarios import Orders
from scenarios.network import Network, StockPoint
from scenarios.pmf import UNLIMITED
from scenarios.runtime.jit import inlined

# For one use of a part: its units in the kit, the part that sets its pace and that one's units, and
# how many of that one's newest shipments will come too late.
_PACE = np.dtype([(key, np.int64) for key in ("units", "leader", "leader_units", "too_late")])


def lay_out_paces(network: Network, nodes: NDArray[Any]) -> NDArray[Any]:
    """All the paces. Each of the `nodes` is told which are its own."""
    paces: list[tuple[int, int, int, int]] = []
    for k, node in enumerate(nodes):
        node["first_pace"] = len(paces)
        paces += _paces_of(network, k)
        node["last_pace"] = len(paces)
    return np.array(paces, _PACE)


def _paces_of(network: Network, part: int) -> list[tuple[int, int, int, int]]:
    """A row for each of its uses, or none unless all have a slower part to follow."""
    point, paces = network[part], []
    # An order that is put off must cost no more, and be as sure to come.
    is_free = not point.costs.fixed_order and point.orders == Orders() and point.capacity is None
    if not (is_free and _is_steady(point) and point.yield_rate == 1):
        return []
    wait = point.mean_lead_time + point.order_delay
    for buyer, units in network.uses[part]:
        slower = [
            (network[other].mean_lead_time, other, its_units)
            for other, its_units in network[buyer].parts
            if network[other].mean_lead_time > wait
            and len(network.uses[other]) == 1
            and _is_steady(network[other])
        ]
        if not slower:
            return []
        lead_time, leader, leader_units = min(slower)
        paces.append((units, leader, leader_units, lead_time - wait - 1))
    return paces


def _is_steady(point: StockPoint) -> bool:
    return isinstance(point.lead_time, int) and point.backup is None


@inlined
def most_in_step(paces: NDArray[Any] | None, node: Any, observation: Observation, k: int) -> int:
    """The most that part k can usefully order. What a buyer is owed counts alike on both sides."""
    if paces is None:
        return UNLIMITED
    if node.first_pace == node.last_pace:
        return UNLIMITED
    matched: int = -observation.nodes[k].position
    for pace in paces[node.first_pace : node.last_pace]:
        leader = observation.nodes[pace.leader]
        in_time = leader.net_inventory
        for i in range(leader.shipments - pace.too_late):
            in_time += observation.pipelines[pace.leader, i]
        matched += pace.units * (in_time // pace.leader_units)
    # What is built ahead of a lack of capacity must wait for the other parts.
    return max(matched, 0) + int(node.quota * max(observation.level, 0))
