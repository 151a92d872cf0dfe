"""The orders of a catalogue whose items stand alone, which need no table and no simulation."""

import numpy as np

from policies import newsvendor
from scenarios import Scenario
from simulator.studies.solving.order_list import OrderList


def by_formula(plan: Scenario, capacities: tuple[float, ...]) -> OrderList:
    """The orders of a plan with a `shortage_factor`. Its own capacities follow the `capacities`."""
    later = [pmf.mean for pmf in plan.capacity_pmfs()[len(capacities) : plan.horizon]]
    orders = newsvendor.orders_for(newsvendor.Catalogue.of(plan), [*capacities, *later])
    return OrderList(
        notes=plan.caveats.notes(plan, plan.nodes),
        scenario=plan,
        policy=newsvendor.NAME,
        _capacities=capacities,
        _fill_rate=None,
        _meets_target=True,
        _worst_served=None,
        _orders=orders.placed,
        _built_ahead=np.maximum(orders.placed - orders.usual, 0),
        _cut=orders.wanted - orders.placed,
        _levels=orders.aims.tolist(),
        _workings=orders,
    )
