"""The opening periods of a finite network, whose demand no order can reach in time."""

import math
from functools import lru_cache

import numpy as np

from scenarios.network import Network
from scenarios.pmf import Floats
from scenarios.scenario import Scenario

_NEGLIGIBLE = 1e-6  # In units.


@lru_cache(maxsize=4)
def unreachable_periods(plan: Scenario) -> dict[int, int]:
    """How many such periods each node with customers has, if it has any.

    A node waits for its order delay and lead time, and for as long as its supplier lacks the stock
    for mean demand. One link leaves these periods out of every figure, and the long run forgets
    them. If no order reaches any demand, nothing would be left to measure, so none is set apart.
    """
    network, horizon = plan.network, plan.horizon
    if not (plan.nodes and horizon):
        return {}
    lacks, waits, short_until = _lacks(network, horizon), [0] * len(network), [0] * len(network)
    for node in network.top_down:
        point = network[node]
        supplied_from = max((short_until[part] for part, _ in point.parts), default=0)
        late, every = max(supplied_from - point.order_delay, 0), point.orders.every
        before_shipping = point.order_delay + every * math.ceil(late / every)
        waits[node] = min(before_shipping + point.mean_lead_time, horizon)
        short = np.flatnonzero(lacks[node, : waits[node]] > _NEGLIGIBLE)
        short_until[node] = int(short.max(initial=-1)) + 1
    selling = [shop for shop in network.shops if network[shop].demand.average]
    if all(waits[shop] == horizon for shop in selling):
        return {}
    return {shop: waits[shop] for shop in selling if waits[shop]}


def _lacks(network: Network, horizon: int) -> Floats:
    """[node, period]: the units that it needs by then, beyond its opening stock and pipeline."""
    between_order_days = max(network.depths) * max(point.orders.every for point in network)
    span = min(horizon, network.longest_journey + between_order_days)
    lacks = np.zeros((len(network), span))
    for node in reversed(network.top_down):
        point = network[node]
        demand = np.resize([pmf.mean for pmf in point.demand.pmfs()], span)
        arriving = np.array([*point.initial_pipeline, *[0] * span][:span])
        lacks[node] += np.cumsum(demand - arriving) - point.initial_inventory
        # Its supplier must ship that a lead time earlier. What would come too late is not needed.
        in_time = np.maximum(lacks[node, point.mean_lead_time :], 0) / point.yield_rate
        for part, units in point.parts if len(in_time) else ():
            lacks[part] += units * np.pad(in_time, (0, span - len(in_time)), "edge")
    return lacks
