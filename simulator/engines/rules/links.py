"""The account of a link, and the rules by which orders travel up it."""

from typing import Any

import numpy as np

from scenarios.network import OUTSIDE, Link
from scenarios.orders import allowed, ships_in, takes_orders
from scenarios.runtime.jit import callable_in_kernels, shared_rule

for _function in (allowed, ships_in, takes_orders):
    callable_in_kernels(_function)

_TERMS = ("supplier", "lead_time", "order_delay", "smallest", "multiple", "every")
LINK = np.dtype(
    [
        *((key, np.int64) for key in _TERMS),
        ("yield_rate", float),
        *((key, np.uint32) for key in ("first_need", "needs_end")),  # Its parts, for `kits.py`.
        # What lasts from period to period.
        ("orders_on_way", np.int64),  # Ordered, and not yet heard of by the supplier.
        ("owed", np.int64),  # Heard of, and not yet shipped.
        ("in_transit", np.int64),  # Shipped, and not yet arrived.
        ("waited", np.int64),  # How often it was passed over since its last shipment.
        # The rest hold for this period only.
        ("limit", np.int64),  # Its own capacity.
        ("reached", np.int64),  # The order that has reached the supplier.
        ("claim", np.int64),  # The most that it can be sent.
        ("sent", np.int64),
        # In a shortage of packs: what it is sent ahead of the others, and all that it claims.
        ("ahead", np.int64),
        ("whole_claim", np.int64),
        ("remainder", np.int64),  # Of its share of a shortage, to settle the rounding.
        ("room", np.int64),  # The further kits that it is in line for.
    ],
    align=True,
)


def opening_account(link: Link) -> dict[str, float]:
    """Each field of `LINK` before period 1."""
    return dict.fromkeys(LINK.names or (), 0) | {
        "supplier": link.supplier,
        "lead_time": link.mean_lead_time,
        "order_delay": link.order_delay,
        "smallest": link.orders.smallest,
        "multiple": link.orders.multiple,
        "every": link.orders.every,
        "yield_rate": link.yield_rate,
        "orders_on_way": sum(link.initial_orders),
        "in_transit": sum(link.initial_pipeline),
        "limit": link.limit,
    }


@shared_rule
def shown_capacity(link: Any, outside_capacity: Any, period: int) -> int:
    """The most that a buyer is told it could be sent."""
    if link.every > 1 and not takes_orders(period, link.every):
        return 0
    capacity: int = min(link.limit, outside_capacity) if link.supplier == OUTSIDE else link.limit
    return capacity


@shared_rule
def place_order(link: Any, orders_in_post: Any, order: int, period: int) -> int:
    """Cut an order to the rules and send it up, and claim what has reached the supplier.

    `orders_in_post` has a slot for each period of the order delay. Returns the order as placed.
    """
    placed: int = allowed(order, link.smallest, link.multiple) if link.smallest > 1 else order
    if link.every > 1 and not takes_orders(period, link.every):
        placed = 0
    link.reached = placed
    if link.order_delay:
        slot = (period - 1) % link.order_delay
        link.reached = orders_in_post[slot]
        orders_in_post[slot] = placed
        link.orders_on_way += placed - link.reached
    link.claim = min(link.owed + link.reached, link.limit)
    return placed


@shared_rule
def is_shipping_day(link: Any, period: int) -> bool:
    return bool(link.every == 1 or ships_in(period, link.every, link.order_delay))


@shared_rule
def keep_for_shipping_day(link: Any, period: int) -> None:
    """The outside supplier keeps an opening order for its shipping day, and nothing beyond that."""
    link.owed = 0 if is_shipping_day(link, period) else link.owed + link.reached
