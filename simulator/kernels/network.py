"""The compiled engine for any nodes and links. It plays a period as `model/` does, in one loop."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies import Policy
from policies.decision import NEVER
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import OUTSIDE
from scenarios.pmf import UNLIMITED, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import ZERO, borrowed, inlined, kernel, prefetch, short_loops
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows, flow_count
from simulator.engines.rules import issuing, rationing
from simulator.engines.rules.links import (
    LINK,
    keep_for_shipping_day,
    opening_account,
    place_order,
    shown_capacity,
)
from simulator.engines.rules.random_yield import good_units
from simulator.engines.targets import for_kernel
from simulator.engines.world import Draws, World
from simulator.kernels.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    advance_pipeline,
    ask,
    is_order,
    restart,
)

_PLAIN = {
    *(LINK_BASICS - {Feature.PACKS, Feature.REVIEW_INTERVAL, Feature.YIELD}),
    *(Feature.NODES, Feature.BRANCHES, Feature.SHOCKS, Feature.BACKUP),
    *(Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
# A link's account, with that of the node that it leads to. The main links come first, from the top
# down, so that a node's buyers lie side by side. So do the backups that draw on one node.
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
        ("loses_sales", np.uint32),
    ],
    align=True,
)
Accounts = NDArray[Any]
_MAIN, _BACKUP = np.uint32(0), np.uint32(1)  # The places and rows of one link's two suppliers.
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT, _PLACED, _HELD_BACK, _ON_ORDER = (
    range(len(Flows._fields))
)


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


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decider, layout = Decider(world, policy), world.remembered(_lay_out)
    books, extras = _books_in(layout.start.copy(), world), world.remembered(_extras)
    for draws in blocks:
        targets = for_kernel(decider.targets, draws)
        shape = flow_count(world), len(world.network.links), *draws.demand.shape[1:]
        flows = np.empty(shape, np.int64)
        decider.play(advance, draws, layout, draws, *extras, targets, books, flows)
        yield Block(draws, Flows(*flows), decider.in_turn)


def _extras(world: World) -> tuple[bool | None, ...]:
    """The flags of `advance`."""
    links = world.network.links
    has_rules = any(link.orders.binds_shipments for link in links)
    has_yield = any(link.yield_rate < 1 for link in links)
    return (
        True if world.is_network else None,
        True if beyond(world.actual, _PLAIN) or world.limits_nodes else None,
        has_rules if has_rules or has_yield else None,
        True if world.network.backups else None,
        True if any(world.network.lends_to) else None,
    )


def _lay_out(world: World) -> Layout:
    network = world.network
    backups = range(len(network), len(network.links))
    rows = [*network.top_down, *sorted(backups, key=lambda row: network.links[row].supplier)]
    places = np.argsort(rows).astype(np.uint32)

    def span(rows: list[int]) -> tuple[int, int]:
        return (places[rows[0]], places[rows[-1]] + 1) if rows else (0, 0)

    start = _books_in(np.zeros(sum(_sizes(world)), np.int64), world)
    for row, account in zip(rows, start.accounts, strict=True):
        for field, value in opening_account(network.links[row]).items():
            account[field] = value
        account["row"] = row
    for k, point in enumerate(network):
        account, opening = start.accounts[places[k]], point.opening_pipeline
        account["stock"], account["loses_sales"] = point.initial_inventory, point.lost_sales
        account["first_buyer"], account["buyers_end"] = span(network.supplied[k])
        account["first_lent"], account["lent_end"] = span(network.lends_to[k])
        start.accounts["lender"][places[network.lends_to[k]]] = places[k]
        if point.backup:
            account["partner"] = places[network.backup_of[k]]
            start.accounts[account["partner"]]["partner"] = places[k]
        start.good[k, : len(opening)] = opening
        start.due[k, : len(opening)] = range(1, len(opening) + 1)
        start.orders_in_post[k, : len(point.initial_orders)] = point.initial_orders
    return Layout(places[: len(network)], len(network.tops), start.numbers)


def _sizes(world: World) -> list[int]:
    """How many numbers the accounts, the shipments and the orders in the post take up."""
    network = world.network
    longest = max(point.longest_transit for point in network)
    slowest = max(point.order_delay for point in network)
    by_node = (len(network) * width for width in (2 * (longest + 1), slowest))
    return [len(network.links) * _ACCOUNT.itemsize // 8, *by_node]


def _books_in(numbers: Ints, world: World) -> Books:
    accounts, shipments, orders = np.split(numbers, np.cumsum(world.remembered(_sizes))[:-1])
    count = len(world.network)
    good, due = shipments.reshape(2, count, -1)
    return Books(numbers, accounts.view(_ACCOUNT), good, due, orders.reshape(count, -1))


@short_loops
@kernel
def advance(
    buffers: DecisionBuffers,
    layout: Layout,
    draws: Draws,
    # Numba leaves out the code for each of these flags that is None.
    is_network: bool | None,
    is_extended: bool | None,  # Some link has order rules, yield, a delay, a limit or random times.
    has_rules: bool | None,  # Some link has order rules. With yield alone it is False, not None.
    has_backups: bool | None,
    has_lenders: bool | None,  # Some backup draws on a node.
    targets: tuple[Ints, Ints],
    books: Books,
    flows: Ints,  # [flow, link, replication, period]
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    buffers, layout, draws, (levels, reorders), books, flows = borrowed(
        (buffers, layout, draws, targets, books, flows)
    )
    pointer, accounts = pointer_to(buffers), books.accounts
    # For one link the compiler knows these counts, and so unrolls every loop.
    count = 1 if is_network is None else len(layout.places)
    tops = 1 if is_network is None else layout.tops
    turns = 1 if is_network is None else len(buffers.turns) - 1
    links = (1 if has_backups is None else 2) if is_network is None else len(accounts)
    for r in range(flows.shape[2]):
        if draws.first == 0:
            for i in range(len(books.numbers)):
                books.numbers[i] = layout.start[i]
            restart(buffers)
        for p in range(flows.shape[3]):
            period, capacity = draws.first + p + 1, draws.capacity[r, p]
            level = levels[r, p] if len(levels) else NEVER
            reorder = reorders[r, p] if len(reorders) else UNLIMITED
            now = np.uint64(r), np.uint64(p), period
            if is_network is not None:
                _fetch_ahead(flows, r, p)

            for i in range(tops if is_extended is None else count):
                _show_capacity(buffers, draws, is_extended, accounts[i], now)
            if has_lenders is not None:
                _show_lenders_stock(buffers, accounts, count)

            for turn in range(turns):
                first = 0 if is_network is None else buffers.turns[turn]
                last = 1 if is_network is None else buffers.turns[turn + 1]
                if turn:
                    for i in range(first, last):
                        _hear_orders(buffers, accounts, layout.places[buffers.sequence[i]])
                if period <= buffers.horizon:
                    ask(buffers, (pointer, r, p, period, capacity, level, reorder, turn))
                for i in range(first, last):
                    k = _MAIN if is_network is None else buffers.sequence[i]
                    own = accounts[_MAIN if is_network is None else layout.places[k]]
                    if not _order(buffers, is_extended, books, own, k, flows, now):
                        return r, p, ZERO + k
                    if has_backups is not None and (is_network is None or own.partner):
                        backup = accounts[_BACKUP if is_network is None else own.partner]
                        row = _BACKUP if is_network is None else backup.row
                        if not _order_from_backup(buffers, backup, row):
                            return r, p, ZERO + k

            _ration(has_rules, accounts, range(tops), capacity, period)
            if has_rules is not None:
                for i in range(tops):
                    keep_for_shipping_day(accounts[i], period)
            if has_lenders is not None:
                _lend(accounts, count)
            if has_backups is not None:
                for i in range(count, links):
                    backup = accounts[i]
                    row = _BACKUP if is_network is None else backup.row
                    buyer = accounts[_MAIN if is_network is None else backup.partner]
                    buyer.stock += _receive_backup(buffers, backup, row, flows, now)
            for i in range(count):
                own = accounts[i]
                k = _MAIN if is_network is None else own.row
                arrived = _receive(buffers, draws, is_extended, has_rules, books, own, k, now)
                if is_network is not None and own.buyers_end:
                    demand, served, owes = _supply(has_rules, accounts, own, period)
                else:
                    demand, owes = draws.demand[k, r, p], 0
                    served, own.stock = issuing.sell(own.stock, demand, own.loses_sales)
                node = buffers.nodes[k]
                _close(node, own, k, flows, now, (arrived, demand, served, owes))
                if has_backups is not None and (is_network is None or own.partner):
                    backup = accounts[_BACKUP if is_network is None else own.partner]
                    node.position += backup.in_transit
    return ALL_VALID


# In the steps below, `now` is the replication's row, the period's column, and the period, and
# `own` is one node's account. `k` is its row, which for one link the compiler then knows.
Now = tuple[Any, Any, int]


@inlined
def _show_capacity(
    buffers: DecisionBuffers, draws: Draws, is_extended: bool | None, own: Any, now: Now
) -> None:
    r, p, period = now
    if is_extended is None:
        buffers.nodes[own.row].capacity = draws.capacity[r, p]
    else:
        own.limit = draws.node_capacity[own.row, r, p] if draws.node_capacity.size else UNLIMITED
        buffers.nodes[own.row].capacity = shown_capacity(own, draws.capacity[r, p], period)


@short_loops
@inlined
def _show_lenders_stock(buffers: DecisionBuffers, accounts: Accounts, count: int) -> None:
    for backup in accounts[count:]:
        if backup.supplier != OUTSIDE:
            stock = max(accounts[backup.lender].stock, 0)
            buffers.nodes[backup.row].capacity = min(backup.limit, stock)


@short_loops
@inlined
def _hear_orders(buffers: DecisionBuffers, accounts: Accounts, place: int) -> None:
    """A supplier whose turn has come counts the orders that have just reached it."""
    own = accounts[place]
    node = buffers.nodes[own.row]
    heard = issuing.orders_reached(accounts, range(ZERO + own.first_buyer, ZERO + own.buyers_end))
    node.last_demand = heard
    node.net_inventory -= heard
    node.position -= heard


@inlined
def _order(
    buffers: DecisionBuffers,
    is_extended: bool | None,
    books: Books,
    own: Any,
    k: Any,
    flows: Ints,
    now: Now,
) -> bool:
    """Place what the policy wrote for a node. Returns whether that was a valid order."""
    r, p, period = now
    order = buffers.orders[k]
    if not is_order(order):
        return False
    buffers.orders[k] = 0
    flows[_ORDER, k, r, p] = order
    if is_extended is None:
        own.reached = order
        own.claim = own.owed + order
    else:
        order = place_order(own, books.orders_in_post[k], order, period)
        buffers.nodes[k].orders_on_way = own.orders_on_way
    if len(flows) > ONE_LINK_FLOWS:
        flows[_PLACED, k, r, p] = order
    return True


@inlined
def _order_from_backup(buffers: DecisionBuffers, backup: Any, k: Any) -> bool:
    order = buffers.orders[k]
    if not is_order(order):
        return False
    buffers.orders[k] = 0
    backup.reached = order
    backup.claim = backup.sent = min(order, backup.limit)
    return True


@inlined
def _ration(
    has_rules: bool | None, accounts: Accounts, claimants: range, available: int, period: int
) -> None:
    if has_rules is not None and has_rules:
        rationing.share_within_rules(accounts, claimants, available, period)
    else:
        rationing.share_out(accounts, claimants, available)


@short_loops
@inlined
def _lend(accounts: Accounts, count: int) -> None:
    """A node that is a backup ships at once, from the stock that it had at the last close."""
    for own in accounts[:count]:
        borrowers = range(ZERO + own.first_lent, ZERO + own.lent_end)
        rationing.share_out(accounts, borrowers, max(own.stock, 0))
        own.stock -= issuing.total_sent(accounts, borrowers)


@inlined
def _receive_backup(buffers: DecisionBuffers, backup: Any, k: Any, flows: Ints, now: Now) -> int:
    """Put a backup's shipment on its way, and return the units that are due."""
    node, sent = buffers.nodes[k], backup.sent
    arrived: int = advance_pipeline(node, buffers.pipelines[k], sent, backup.lead_time)
    backup.in_transit += sent - arrived
    r, p, _ = now
    flows[_ORDER, k, r, p] = backup.reached
    if len(flows) > ONE_LINK_FLOWS:
        flows[_PLACED, k, r, p] = backup.reached
    _close(node, backup, k, flows, now, (arrived, ZERO, ZERO, ZERO))
    return arrived


@short_loops
@inlined
def _receive(
    buffers: DecisionBuffers,
    draws: Draws,
    is_extended: bool | None,
    has_rules: bool | None,
    books: Books,
    own: Any,
    k: Any,
    now: Now,
) -> int:
    """Put this period's shipment to a node on its way, and take in the good units that are due."""
    r, p, period = now
    sent = own.sent
    node, pipeline = buffers.nodes[k], buffers.pipelines[k]
    if is_extended is None:
        arrived = advance_pipeline(node, pipeline, sent, own.lead_time)
        own.in_transit += sent - arrived
    else:
        good = sent
        if has_rules is not None and own.yield_rate < 1:
            good = good_units(sent, own.yield_rate, draws.yield_draw[k, r, p])
        lead_time = draws.lead_time[k, r, p] if draws.lead_time.size else own.lead_time
        goods, dues, last = books.good[k], books.due[k], np.uint64(node.shipments)
        pipeline[last], goods[last], dues[last] = sent, good, period + lead_time
        own.in_transit += sent
        # Shipments can overtake each other, so any of them may be due.
        arrived, kept = 0, np.uint64(0)
        for i in range(last + np.uint64(1)):
            if dues[i] == period:
                arrived += goods[i]
                own.in_transit -= pipeline[i]
            else:
                pipeline[kept], goods[kept], dues[kept] = pipeline[i], goods[i], dues[i]
                kept += np.uint64(1)
        node.shipments = kept
    own.stock += arrived
    return arrived


@short_loops
@inlined
def _supply(
    has_rules: bool | None, accounts: Accounts, own: Any, period: int
) -> tuple[int, int, int]:
    """Ship to a node's buyers. Returns their new orders, those that were met, and all it owes."""
    buyers = range(ZERO + own.first_buyer, ZERO + own.buyers_end)
    _ration(has_rules, accounts, buyers, own.stock, period)
    own.stock -= issuing.total_sent(accounts, buyers)
    served, owes = issuing.book_shipments(accounts, buyers)
    return issuing.orders_reached(accounts, buyers), served, owes


@inlined
def _close(
    node: Any, own: Any, k: Any, flows: Ints, now: Now, figures: tuple[int, int, int, int]
) -> None:
    """Show the policy how a node stands, and write its row of flows."""
    arrived, demand, served, owes = figures
    r, p, _ = now
    # As locals, these need not be read again after each flow is written.
    sent, stock, in_transit = own.sent, own.stock, own.in_transit
    on_order = own.owed + own.orders_on_way
    node.net_inventory = stock - owes
    node.position = stock - owes + in_transit + on_order
    node.last_demand = demand
    flows[_SHIPPED, k, r, p] = sent
    flows[_ARRIVED, k, r, p] = arrived
    flows[_DEMAND, k, r, p] = demand
    flows[_SERVED, k, r, p] = served
    flows[_NET, k, r, p] = stock - owes
    flows[_IN_TRANSIT, k, r, p] = in_transit
    if len(flows) > ONE_LINK_FLOWS:
        flows[_HELD_BACK, k, r, p] = issuing.held_back(stock, owes)
        flows[_ON_ORDER, k, r, p] = on_order


@short_loops
@inlined
def _fetch_ahead(flows: Ints, r: int, p: int) -> None:
    """Fetch the memory that later periods will fill. A processor cannot foresee so many rows.

    A cache line holds eight periods, so each row has its turn in one period of eight.
    """
    kinds, links, replications, periods = flows.shape
    for row in range(p % 8, kinds * links, 8):
        prefetch(flows, (row * replications + r) * periods + p + 16)
