"""What a scenario has beyond the paper's model. Solvers and shortcuts list what they support.

A key that this module does not know of is a feature that none of them supports. So a new key
gives up exact figures and fast paths until each takes it on, and can never make them wrong.
"""

import math
from collections.abc import Collection, Iterator
from enum import StrEnum
from weakref import WeakKeyDictionary

from scenarios.distribution_base import Distribution
from scenarios.network import StockPoint
from scenarios.scenario import Scenario
from scenarios.table import Table


class Feature(StrEnum):
    LOST_SALES = "lost sales"
    ORDER_COSTS = "order costs"
    PACKS = "packs or a minimum order"
    REVIEW_INTERVAL = "ordering every few periods"
    VARYING_LEAD_TIME = "varying lead times"
    LATE_SHIPMENT = "an opening shipment that is due after the lead time"
    YIELD = "random yield"
    MARKOV_DEMAND = "correlated demand"
    MARKOV_CAPACITY = "correlated capacity"
    HIDDEN_STATE = "correlation through a hidden state"
    WRONG_ANNOUNCEMENTS = "unreliable announcements"
    SHOCKS = "shocks"
    BACKUP = "a backup supplier"
    STORAGE = "a storage limit"
    SHELF_LIFE = "a shelf life"
    NODES = "networks"
    BRANCHES = "networks that branch"
    PARTS = "parts"
    ORDER_DELAYS = "order delays"
    NODE_CAPACITY = "a node's own capacity"
    INNER_BACKORDER_COST = "a backorder cost at a supplying node"
    TRANSIT_COST = "a transit cost other than the supplier's holding cost"


# What both the one-link kernel and a node's `local_view` reproduce, whatever the policy.
LINK_BASICS = {
    *(Feature.LOST_SALES, Feature.ORDER_COSTS, Feature.PACKS, Feature.REVIEW_INTERVAL),
    *(Feature.MARKOV_DEMAND, Feature.MARKOV_CAPACITY, Feature.HIDDEN_STATE),
    *(Feature.YIELD, Feature.WRONG_ANNOUNCEMENTS),
}
# What an item can have, and still be ordered from the moments of its demand.
STAND_ALONE = {
    *(Feature.NODES, Feature.BRANCHES),
    *(Feature.LOST_SALES, Feature.ORDER_COSTS, Feature.PACKS, Feature.LATE_SHIPMENT),
}
# The keys that are in the paper's model, or whose features are looked for below.
_KNOWN_KEYS = {
    *("version", "name", "description", "periods", "aci_horizon", "discount", "stresses"),
    *("lead_time", "initial_inventory", "initial_pipeline", "yield_rate", "demand", "capacity"),
    *("announcements", "shocks", "nodes", "supplier", "order_delay", "initial_orders"),
    *("costs", "holding", "backorder", "lost_sale", "fixed_order", "unit", "transit"),
    *("storage", "overflow", "shelf_life", "issuing", "waste", "parts"),
    *("orders", "minimum", "multiple", "every", "caveats", "shortage_factor", "backup"),
    "recovery_time",
    "ordering",  # It moves no goods otherwise, so it changes no optimum.
}


# A catalogue's scenario is large, so it is remembered only while something else holds it.
_FEATURES: WeakKeyDictionary[Scenario, tuple[str, ...]] = WeakKeyDictionary()


def features(scenario: Scenario) -> tuple[str, ...]:
    """Each feature once, in words that fit a message."""
    if (present := _FEATURES.get(scenario)) is None:
        present = _FEATURES[scenario] = tuple(dict.fromkeys(map(str, _of_scenario(scenario))))
    return present


def beyond(scenario: Scenario, supported: Collection[Feature] = ()) -> list[str]:
    """The scenario's features that are not among the `supported` ones."""
    return [feature for feature in features(scenario) if feature not in supported]


def orders_stand_alone(scenario: Scenario) -> bool:
    """Whether its nodes are items that share nothing but a capacity, listed for each period."""
    is_catalogue = bool(scenario.nodes) and len(scenario.network.tops) == len(scenario.nodes)
    limit = scenario.capacity
    is_listed = limit is None or (
        not limit.is_random and len(limit.pmfs()) >= (scenario.horizon or math.inf)
    )
    return is_catalogue and is_listed and not beyond(scenario, STAND_ALONE)


def _of_scenario(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    if scenario.nodes:
        yield Feature.NODES
    if network.has_parts:
        yield Feature.PARTS
    if not network.is_chain:
        yield Feature.BRANCHES
    for point in network:
        yield from _of_stock_point(point)
        if point.costs.transit != network.holding_of_parts(point) and point.longest_transit:
            yield Feature.TRANSIT_COST
    if any(network[k].costs.backorder for k in range(len(network)) if network.supplied[k]):
        yield Feature.INNER_BACKORDER_COST
    yield from _correlation(scenario.capacity, Feature.MARKOV_CAPACITY)
    if scenario.announcements.entries() and scenario.aci_horizon:
        yield Feature.WRONG_ANNOUNCEMENTS
    if scenario.shocks:
        yield Feature.SHOCKS
    if network.backups:
        yield Feature.BACKUP
    tables: list[Table] = [scenario, scenario.costs, scenario.orders]
    for node in scenario.nodes.values():
        tables += [node, node.costs, node.orders]
    tables += filter(None, [scenario.backup, *(node.backup for node in scenario.nodes.values())])
    for table in tables:
        yield from (f"the key {key}" for key in table.entries() if key not in _KNOWN_KEYS)


def _of_stock_point(point: StockPoint) -> Iterator[Feature]:
    lead_time = point.lead_time
    present = {
        Feature.LOST_SALES: point.lost_sales,
        Feature.ORDER_COSTS: point.costs.fixed_order > 0 or point.costs.unit > 0,
        Feature.PACKS: point.orders.smallest > 1,
        Feature.REVIEW_INTERVAL: point.orders.every > 1,
        Feature.VARYING_LEAD_TIME: isinstance(lead_time, Distribution)
        and (lead_time.is_random or len(set(lead_time.pmfs())) > 1),
        Feature.LATE_SHIPMENT: point.longest_transit > point.longest_lead_time,
        Feature.YIELD: point.yield_rate < 1,
        Feature.STORAGE: point.costs.overflow > 0,
        Feature.SHELF_LIFE: point.shelf_life > 0,
        Feature.ORDER_DELAYS: point.order_delay > 0,
        Feature.NODE_CAPACITY: point.capacity is not None,
    }
    yield from (feature for feature, applies in present.items() if applies)
    yield from _correlation(point.demand, Feature.MARKOV_DEMAND)


def _correlation(part: Distribution | None, if_observed: Feature) -> Iterator[Feature]:
    if part is not None and not part.is_independent:
        yield Feature.HIDDEN_STATE if part.chain() is None else if_observed
