"""The arrays in which the network's kernel keeps its books, and how a run begins in them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.pmf import Ints
from simulator.engines.dispatches import Kits, dispatching, waits_for_shipment
from simulator.engines.rules.links import LINK, opening_account
from simulator.engines.world import World

_PLAIN = {
    *(LINK_BASICS - {Feature.PACKS, Feature.REVIEW_INTERVAL, Feature.YIELD}),
    *(Feature.NODES, Feature.BRANCHES, Feature.SHOCKS, Feature.BACKUP),
    *(Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
# A link's account, with that of the node that it leads to. The main links come first, from the top
# down, so that a node's buyers lie side by side, or with parts those of one dispatch. So do the
# backups that draw on one node.
_ACCOUNT = np.dtype(
    [
        *LINK.descr,
        ("stock", np.int64),  # Where there are customers, less their backlog.
        ("row", np.uint32),  # Its number in the scenario, by which policies and flows know it.
        # These are places among the accounts. Unsigned ones spare a check for negative indices.
        # Ranges of links, without their ends. An end is 0 if the node has no such link.
        *((key, np.uint32) for key in ("first_buyer", "buyers_end", "first_lent", "lent_end")),
        ("partner", np.uint32),  # A node's backup, or 0 for none; a backup's node.
        ("lender", np.uint32),  # The node that a backup draws on.
        *((key, np.uint32) for key in ("loses_sales", "sells_newest", "waits_for_shipment")),
        # If its shipments arrive whole, one a period: the period of the first. Otherwise 0.
        ("first_arrival", np.uint32),
        # With parts: the good units that arrived, and what `rules/kits.py` books to a node.
        *((key, np.int64) for key in ("arrived", "asked", "served", "owes")),
    ],
    align=True,
)
Accounts = NDArray[Any]


class Layout(NamedTuple):
    places: NDArray[np.uint32]  # Where each node's account is.
    tops: int  # How many nodes buy from outside.
    start: Ints  # The `numbers` of the `Books` before period 1.


class Books(NamedTuple):
    """The engine's own record of the replication that is being played. No policy sees it."""

    numbers: Ints  # The rest are views of this, so that one copy starts a replication.
    accounts: Accounts
    good: Ints  # The good units as [node, shipment on its way], oldest first.
    due: Ints  # The period in which each of those shipments arrives.
    orders_in_post: Ints  # [node, period modulo its delay]


def flags(world: World) -> tuple[bool | None, ...]:
    """Those of the kernel's `advance`. Each mix takes a compiling, so rare features share one."""
    network, links = world.network, world.network.links
    is_general = world.expires or (world.is_network and bool(network.backups or network.has_parts))
    has_rules = any(link.orders.binds_shipments for link in links)
    has_yield = any(link.yield_rate < 1 for link in links)
    return (
        world.is_network or None,
        True if is_general or beyond(world.actual, _PLAIN) or world.limits_nodes else None,
        has_rules if is_general or has_rules or has_yield else None,
        True if network.backups or (is_general and world.is_network) else None,
        is_general or None,
    )


def lay_out(world: World) -> tuple[Layout, Kits | None]:
    network = world.network
    with_parts = dispatching(network) if network.has_parts else None
    backups = range(len(network), len(network.links))
    nodes = with_parts.order if with_parts else network.top_down
    rows = [*nodes, *sorted(backups, key=lambda row: network.links[row].supplier)]
    places = np.argsort(rows).astype(np.uint32)

    def span(rows: list[int]) -> tuple[int, int]:
        return (places[rows[0]], places[rows[-1]] + 1) if rows else (0, 0)

    start = books_in(np.zeros(sum(_sizes(world)), np.int64), world)
    for row, account in zip(rows, start.accounts, strict=True):
        for field, value in opening_account(network.links[row]).items():
            account[field] = value
        account["row"] = row
    for k, point in enumerate(network):
        account, opening = start.accounts[places[k]], point.opening_pipeline
        account["stock"], account["loses_sales"] = point.initial_inventory, point.lost_sales
        account["sells_newest"] = point.sells_newest
        is_fixed = isinstance(point.lead_time, int) and len(opening) <= point.lead_time
        if is_fixed and point.yield_rate == 1:
            account["first_arrival"] = 1 if opening else 1 + point.mean_lead_time
        if with_parts:
            account["first_need"], account["needs_end"] = with_parts.needs_of[places[k]]
            account["waits_for_shipment"] = waits_for_shipment(network, k)
        account["first_buyer"], account["buyers_end"] = span(network.supplied[k])
        account["first_lent"], account["lent_end"] = span(network.lends_to[k])
        start.accounts["lender"][places[network.lends_to[k]]] = places[k]
        if point.backup:
            account["partner"] = places[network.backup_of[k]]
            start.accounts[account["partner"]]["partner"] = places[k]
        start.good[k, : len(opening)] = opening
        start.due[k, : len(opening)] = range(1, len(opening) + 1)
        start.orders_in_post[k, : len(point.initial_orders)] = point.initial_orders
    layout = Layout(places[: len(network)], len(network.tops), start.numbers)
    return layout, with_parts.kits if with_parts else None


def _sizes(world: World) -> list[int]:
    """How many numbers the accounts, the shipments and the orders in the post take up."""
    network = world.network
    longest = max(point.longest_transit for point in network)
    slowest = max(point.order_delay for point in network)
    by_node = (len(network) * width for width in (2 * (longest + 1), slowest))
    return [len(network.links) * _ACCOUNT.itemsize // 8, *by_node]


def books_in(numbers: Ints, world: World) -> Books:
    accounts, shipments, orders = np.split(numbers, np.cumsum(world.remembered(_sizes))[:-1])
    count = len(world.network)
    good, due = shipments.reshape(2, count, -1)
    return Books(numbers, accounts.view(_ACCOUNT), good, due, orders.reshape(count, -1))
