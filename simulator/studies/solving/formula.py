"""The orders of a catalogue whose items stand alone, which need no table and no simulation."""

import math

import numpy as np

from policies.newsvendor import Newsvendor
from scenarios import Scenario
from simulator.studies.solving.order_list import OrderList


def by_formula(plan: Scenario, capacities: tuple[float, ...]) -> OrderList:
    """The orders of a plan with a `shortage_factor`, within the first of the `capacities`."""
    assert plan.shortage_factor is not None
    policy = Newsvendor(plan.shortage_factor)
    policy.prepare(plan)
    orders, wanted = map(policy.opening_orders, (capacities[0], math.inf))
    return OrderList(
        notes=plan.caveats.notes(plan, plan.nodes),
        scenario=plan,
        policy=policy.name,
        _capacities=capacities,
        _fill_rate=None,
        _meets_target=True,
        _worst_served=None,
        _orders=orders,
        _built_ahead=np.zeros_like(orders),
        _cut=np.maximum(wanted - orders, 0),
        _levels=[*policy.opening_levels()],
    )
