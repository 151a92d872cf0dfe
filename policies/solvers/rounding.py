"""Which way to round an order to the supplier's packs."""

import bisect

import numpy as np

from policies.ordering import Ordering
from policies.solvers.planning_model import planning_model
from scenarios import Orders, Scenario


def to_nearest(orders: Orders) -> Ordering:
    """Rounding for a rule that is given by its numbers, and so knows nothing of costs."""
    return Ordering(
        smallest=orders.smallest,
        multiple=orders.multiple,
        orders_from=(orders.smallest + 1) // 2,
        rounds_up_from=(orders.multiple + 1) // 2,
    )


def to_cheapest(plan: Scenario) -> Ordering:
    """Rounding for a plan made from costs: up, where overshooting costs less than falling short."""
    orders = plan.retailer.orders
    if orders.smallest == 1:
        return Ordering()
    model = planning_model(plan)
    stage = int(np.argsort(model.myopic)[model.stages // 2])
    good = plan.retailer.yield_rate

    def break_even(batch: int) -> int:
        def pays_to_round_up(shortfall: int) -> bool:
            ends = model.myopic[stage] + np.rint(good * np.array([-shortfall, batch - shortfall]))
            short, over = model.period_cost(stage, ends.astype(np.int64))
            return bool(over <= short)

        return 1 + bisect.bisect_left(range(1, batch), True, key=pays_to_round_up)

    return Ordering(
        smallest=orders.smallest,
        multiple=orders.multiple,
        orders_from=break_even(orders.smallest),
        rounds_up_from=break_even(orders.multiple),
    )
