"""Each node of a network as a one-link scenario: what it would plan on if it looked no further."""

from functools import lru_cache
from itertools import zip_longest

from scenarios.costs import Costs
from scenarios.disruptions import Announcements
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import OUTSIDE, Network
from scenarios.scenario import Scenario

_SAME_AS_ONE_LINK = {*LINK_BASICS, Feature.NODES, Feature.VARYING_LEAD_TIME}
_SAME_AS_ONE_LINK |= {Feature.STORAGE, Feature.SHELF_LIFE}


def local_view(plan: Scenario, number: int) -> Scenario:
    """A node's demand is that of all the customers below it, and its supplier is never short.

    One with no shortage cost of its own takes the highest below it.
    """
    network = plan.network
    point, is_top = network[number], network[number].supplier == OUTSIDE
    rates = {key: rate for key, rate in point.costs._asdict().items() if rate or key == "holding"}
    rates.pop("transit", None)
    rates.pop("storage", None)
    if not point.costs.shortage:
        rates["backorder"] = _shortage_costs(network)[number]
    lead_time, pipeline = point.lead_time, point.initial_pipeline
    if point.order_delay:
        lead_time = point.mean_lead_time + point.order_delay
        ordered = (*[0] * point.mean_lead_time, *point.initial_orders)
        pipeline = tuple(map(sum, zip_longest(pipeline, ordered, fillvalue=0)))
    node = plan.nodes[point.name]
    has_outside_limit = is_top and plan.capacity is not None
    return Scenario(
        name=point.name,
        periods=plan.periods,
        discount=plan.discount,
        lead_time=lead_time,
        initial_inventory=point.initial_inventory,
        initial_pipeline=pipeline,
        storage=int(point.costs.storage) if point.costs.overflow else None,
        shelf_life=node.shelf_life,
        issuing=node.issuing,
        yield_rate=point.yield_rate,
        costs=Costs(**rates),
        orders=point.orders,
        demand=network.demand_below[number],
        capacity=plan.capacity if has_outside_limit else point.capacity,
        backup=node.backup and node.backup.model_copy(update={"supplier": None}),
        aci_horizon=plan.aci_horizon if is_top else 0,
        announcements=plan.announcements if is_top else Announcements(),
    )


@lru_cache(maxsize=1)
def _shortage_costs(network: Network) -> list[float]:
    costs = [point.costs.shortage for point in network]
    for k in reversed(network.top_down):
        costs[k] = costs[k] or max(costs[buyer] / units for buyer, units in network.uses[k])
    return costs


def as_one_link(plan: Scenario) -> Scenario | None:
    """The one link that behaves just as this network does, if there is one.

    In a finite run there is none, since the two count different periods.
    """
    point, *others = plan.network
    if others or plan.horizon or point.costs.transit or beyond(plan, _SAME_AS_ONE_LINK):
        return None
    return local_view(plan, 0)
