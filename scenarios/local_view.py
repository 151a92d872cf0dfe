"""Each node of a network as a one-link scenario: what it would plan on if it looked no further."""

from itertools import zip_longest

from scenarios.costs import Costs
from scenarios.disruptions import Announcements
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import OUTSIDE
from scenarios.scenario import Scenario

_SAME_AS_ONE_LINK = {*LINK_BASICS, Feature.NODES, Feature.VARYING_LEAD_TIME}


def local_views(plan: Scenario) -> list[Scenario]:
    """A node's demand is that of all the customers below it, and its supplier is never short.

    One with no shortage cost of its own takes the highest below it.
    """
    network = plan.network
    views: dict[int, Scenario] = {}
    for number in reversed(network.top_down):
        point, is_top = network[number], network[number].supplier == OUTSIDE
        below = (views[each].costs.shortage for each in network.supplied[number])
        rates = {key: rate for key, rate in point.costs._asdict().items() if rate}
        rates.pop("transit", None)
        rates.pop("storage", None)
        if not point.costs.shortage:
            rates["backorder"] = max(below)
        costs = Costs(**rates)
        lead_time, pipeline = point.lead_time, point.initial_pipeline
        if point.order_delay:
            lead_time = point.mean_lead_time + point.order_delay
            ordered = (*[0] * point.mean_lead_time, *point.initial_orders)
            pipeline = tuple(map(sum, zip_longest(pipeline, ordered, fillvalue=0)))
        backup = plan.nodes[point.name].backup
        has_outside_limit = is_top and plan.capacity is not None
        views[number] = Scenario(
            name=point.name,
            periods=plan.periods,
            discount=plan.discount,
            lead_time=lead_time,
            initial_inventory=point.initial_inventory,
            initial_pipeline=pipeline,
            storage=int(point.costs.storage) if point.costs.overflow else None,
            yield_rate=point.yield_rate,
            costs=costs,
            orders=point.orders,
            demand=network.demand_below[number],
            capacity=plan.capacity if has_outside_limit else point.capacity,
            backup=backup and backup.model_copy(update={"supplier": None}),
            aci_horizon=plan.aci_horizon if is_top else 0,
            announcements=plan.announcements if is_top else Announcements(),
        )
    return [views[number] for number in range(len(network))]


def as_one_link(plan: Scenario) -> Scenario | None:
    """The one link that behaves just as this network does, if there is one.

    In a finite run there is none, since the two count different periods.
    """
    point, *others = plan.network
    if others or plan.horizon or point.costs.transit or beyond(plan, _SAME_AS_ONE_LINK):
        return None
    return local_views(plan)[0]
