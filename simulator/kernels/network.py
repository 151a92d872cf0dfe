"""The compiled engine for any nodes and links. It plays a period as `model/` does, in one loop.

Each link has an account (`accounts.py`). Its `row` is its number in the scenario, and its place is
where it lies among the accounts. Nodes order in turns, from the customers upward.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from policies.decision import NEVER
from policies.rule import Rule
from scenarios.network import OUTSIDE
from scenarios.pmf import UNLIMITED, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import ZERO, borrowed, inlined, kernel, prefetch, short_loops
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows, flow_count
from simulator.engines.dispatches import Kits
from simulator.engines.rules import ageing, issuing, rationing
from simulator.engines.rules.kits import ask_for_parts, ship_kits
from simulator.engines.rules.links import (
    keep_for_shipping_day,
    place_order,
    shown_capacity,
)
from simulator.engines.rules.random_yield import good_units
from simulator.engines.targets import for_kernel
from simulator.engines.world import Draws, World
from simulator.kernels.accounts import Accounts, Books, Layout, books_in, flags, lay_out
from simulator.kernels.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    advance_pipeline,
    ask,
    is_order,
    restart,
    take_oldest,
)

_MAIN, _BACKUP = np.uint32(0), np.uint32(1)  # The places and rows of one link's two suppliers.
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT = range(ONE_LINK_FLOWS)
_PLACED, _HELD_BACK, _ON_ORDER, _EXPIRED = range(ONE_LINK_FLOWS, len(Flows._fields))


def run(world: World, policy: Rule, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decider = Decider(world, policy)
    layout, kits = world.remembered(lay_out)
    books = books_in(layout.start.copy(), world)
    # Threads cannot share the offers, which are written to.
    extras = *world.remembered(flags), kits and kits._replace(offers=kits.offers.copy())
    for draws in blocks:
        targets = for_kernel(decider.targets, draws)
        shape = flow_count(world), len(world.network.links), *draws.demand.shape[1:]
        flows = np.empty(shape, np.int64)
        decider.play(advance, draws, layout, draws, *extras, targets, books, flows, None)
        yield Block(draws, Flows(*flows), decider.in_turn)


@short_loops
@kernel
def advance(
    buffers: DecisionBuffers,
    layout: Layout,
    draws: Draws,
    # Numba leaves out the code for each of these flags that is None.
    is_network: bool | None,
    is_extended: bool | None,  # Some link has order rules, yield, a delay, a limit or random times.
    has_rules: bool | None,  # False keeps the code for yield, and True that for order rules too.
    has_backups: bool | None,
    is_general: bool | None,  # With a shelf life, parts or a node's backup, all code is kept.
    kits: Kits | None,  # Some node has parts.
    targets: tuple[Ints, Ints],
    books: Books,
    flows: Ints,  # [flow, link, replication, period]
    single_step: tuple[int, int] | None,  # A row and a column, whose orders are given.
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    # `borrowed` only spares the arrays their reference counts, and `ZERO + k` makes k signed.
    buffers, layout, draws, (levels, reorders), books, flows = borrowed(
        (buffers, layout, draws, targets, books, flows)
    )
    pointer, accounts = pointer_to(buffers), books.accounts
    # For one link the compiler knows these counts, and so unrolls every loop.
    count = 1 if is_network is None else len(layout.places)
    tops = 1 if is_network is None else layout.tops
    turns = 1 if is_network is None else len(buffers.turns) - 1
    links = (1 if has_backups is None else 2) if is_network is None else len(accounts)
    rows, columns = range(flows.shape[2]), range(flows.shape[3])
    if single_step is not None:
        r, p = single_step
        rows, columns = range(r, r + 1), range(p, p + 1)
    for r in rows:
        if single_step is None and draws.first == 0:
            for i in range(len(books.numbers)):
                books.numbers[i] = layout.start[i]
            restart(buffers)
        for p in columns:
            at = np.uint64(r), np.uint64(p)  # Unsigned, they need no check for negative indices.
            period, capacity = draws.first + p + 1, draws.capacity[at]
            level = levels[at] if len(levels) else NEVER
            reorder = reorders[at] if len(reorders) else UNLIMITED
            when = at[0], at[1], period
            if is_network is not None:
                _fetch_ahead(flows, r, p)

            # The nodes hear of their capacities, and order.
            show_capacities(buffers, draws, is_extended, is_general, accounts, (tops, count), when)
            for turn in range(turns):
                first = 0 if is_network is None else buffers.turns[turn]
                last = 1 if is_network is None else buffers.turns[turn + 1]
                if turn:
                    for i in range(first, last):
                        _hear_orders(buffers, accounts, kits, layout.places[buffers.sequence[i]])
                if single_step is None and period <= buffers.horizon:
                    ask(buffers, (pointer, r, p, period, capacity, level, reorder, turn))
                for i in range(first, last):
                    k = _MAIN if is_network is None else buffers.sequence[i]
                    account = accounts[_MAIN if is_network is None else layout.places[k]]
                    if not _order(buffers, is_extended, books, account, k, flows, when):
                        return r, p, ZERO + k
                    if kits is not None:
                        ask_for_parts(account, borrowed(kits).needs, accounts)
                    if has_backups is not None and (is_network is None or account.partner):
                        backup = accounts[_BACKUP if is_network is None else account.partner]
                        row = _BACKUP if is_network is None else backup.row
                        if not _order_from_backup(buffers, backup, row):
                            return r, p, ZERO + k

            # The outside supplier and the backups ship.
            _ration(has_rules, accounts, range(tops), capacity, period)
            if has_rules is not None:
                for i in range(tops):
                    keep_for_shipping_day(accounts[i], period)
            if is_general is not None:
                _lend(buffers, accounts, count)
            if has_backups is not None:
                for i in range(count, links):
                    backup = accounts[i]
                    row = _BACKUP if is_network is None else backup.row
                    buyer = accounts[_MAIN if is_network is None else backup.partner]
                    buyer.stock += _receive_backup(buffers, backup, row, flows, when)
            if kits is not None:
                _assemble(buffers, draws, has_rules, books, borrowed(kits), count, tops, when)

            # From the top down, each node receives, serves its buyers, and closes its books.
            for i in range(count):
                account = accounts[i]
                k = _MAIN if is_network is None else account.row
                if kits is None:
                    arrived = _receive(
                        buffers, draws, is_extended, has_rules, books, account, k, when
                    )
                else:
                    arrived = account.arrived
                if is_network is None or not account.buyers_end:
                    demand, owes = draws.demand[k, at[0], at[1]], 0
                    served, account.stock = issuing.sell(account.stock, demand, account.loses_sales)
                elif kits is None:
                    buyers = range(ZERO + account.first_buyer, ZERO + account.buyers_end)
                    account.stock -= _ration(has_rules, accounts, buyers, account.stock, period)
                    demand, served, owes = issuing.book_shipments(accounts, buyers)
                else:
                    demand, served, owes = account.asked, account.served, account.owes
                    account.asked = account.served = 0
                if is_general is not None and len(flows) > _EXPIRED:
                    _expire(buffers, books, account, arrived, flows, when)
                node = buffers.nodes[k]
                _close(node, account, k, flows, when, (arrived, demand, served, owes))
                if has_backups is not None and (is_network is None or account.partner):
                    backup = accounts[_BACKUP if is_network is None else account.partner]
                    node.position += backup.in_transit
    return ALL_VALID


# In the steps below, `when` is the replication's row, the period's column, and the period, and
# `account` is one node's. `k` is its row, which for one link the compiler then knows.
When = tuple[Any, Any, int]


@short_loops
@inlined
def show_capacities(
    buffers: DecisionBuffers,
    draws: Draws,
    is_extended: bool | None,
    is_general: bool | None,
    accounts: Accounts,
    sizes: tuple[int, int],  # The numbers of the top nodes, and of all.
    when: When,
) -> None:
    (r, p, period), (tops, count) = when, sizes
    for i in range(tops if is_extended is None else count):
        account = accounts[i]
        capacity: Any = draws.capacity[r, p]
        if is_extended is not None:
            limits = draws.node_capacity
            account.limit = limits[account.row, r, p] if limits.size else UNLIMITED
            capacity = shown_capacity(account, capacity, period)
        buffers.nodes[account.row].capacity = capacity
    if is_general is not None:
        for backup in accounts[count:]:
            if backup.supplier != OUTSIDE:
                if draws.node_capacity.size:
                    backup.limit = draws.node_capacity[backup.row, r, p]
                stock = max(accounts[backup.lender].stock, 0)
                buffers.nodes[backup.row].capacity = min(backup.limit, stock)


@short_loops
@inlined
def _hear_orders(
    buffers: DecisionBuffers, accounts: Accounts, kits: Kits | None, place: int
) -> None:
    """A supplier whose turn has come counts the orders that have just reached it."""
    account = accounts[place]
    node = buffers.nodes[account.row]
    buyers = range(ZERO + account.first_buyer, ZERO + account.buyers_end)
    heard = issuing.orders_reached(accounts, buyers) if kits is None else account.asked
    node.last_demand = heard
    node.net_inventory -= heard
    node.position -= heard


@inlined
def _order(
    buffers: DecisionBuffers,
    is_extended: bool | None,
    books: Books,
    account: Any,
    k: Any,
    flows: Ints,
    when: When,
) -> bool:
    """Place what the policy wrote for a node. Returns whether that was a valid order."""
    r, p, period = when
    order = buffers.orders[k]
    if not is_order(order):
        return False
    buffers.orders[k] = 0
    flows[_ORDER, k, r, p] = order
    if is_extended is None:
        account.reached = order
        account.claim = account.owed + order
    else:
        order = place_order(account, books.orders_in_post[k], order, period)
        buffers.nodes[k].orders_on_way = account.orders_on_way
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
) -> int:
    if has_rules is not None and has_rules:
        return rationing.share_within_rules(accounts, claimants, available, period)
    return rationing.share_out(accounts, claimants, available)


@short_loops
@inlined
def _lend(buffers: DecisionBuffers, accounts: Accounts, count: int) -> None:
    """A node that is a backup ships at once, from the stock that it had at the last close."""
    for account in accounts[:count]:
        if account.lent_end:
            borrowers = range(ZERO + account.first_lent, ZERO + account.lent_end)
            account.stock -= rationing.share_out(accounts, borrowers, max(account.stock, 0))
            ages = buffers.pipelines[account.row, _first_age(buffers, account) :]
            ageing.issue(ages, account.stock, account.sells_newest)


@inlined
def _first_age(buffers: DecisionBuffers, account: Any) -> int:
    """A node's stock by age ends the row that its pipeline begins."""
    return int(buffers.pipelines.shape[1] - buffers.nodes[account.row].shelf_life)


@inlined
def _expire(
    buffers: DecisionBuffers, books: Books, account: Any, arrived: int, flows: Ints, when: When
) -> None:
    r, p, _ = when
    ages, expired = buffers.pipelines[account.row, _first_age(buffers, account) :], 0
    if account.partner:
        backup = books.accounts[account.partner]
        arrived += flows[_ARRIVED, backup.row, r, p]
        flows[_EXPIRED, backup.row, r, p] = 0
    if len(ages):
        expired = ageing.close_shelf(ages, arrived, account.stock, account.sells_newest)
    account.stock -= expired
    flows[_EXPIRED, account.row, r, p] = expired


@inlined
def _receive_backup(buffers: DecisionBuffers, backup: Any, k: Any, flows: Ints, when: When) -> int:
    """Put a backup's shipment on its way, and return the units that are due."""
    node, sent = buffers.nodes[k], backup.sent
    arrived: int = advance_pipeline(node, buffers.pipelines[k], sent, backup.lead_time)
    backup.in_transit += sent - arrived
    r, p, _ = when
    flows[_ORDER, k, r, p] = backup.reached
    if len(flows) > ONE_LINK_FLOWS:
        flows[_PLACED, k, r, p] = backup.reached
    _close(node, backup, k, flows, when, (arrived, ZERO, ZERO, ZERO))
    return arrived


@short_loops
@inlined
def _receive(
    buffers: DecisionBuffers,
    draws: Draws,
    is_extended: bool | None,
    has_rules: bool | None,
    books: Books,
    account: Any,
    k: Any,
    when: When,
) -> int:
    """Put this period's shipment to a node on its way, and take in the good units that are due."""
    if is_extended is not None:
        _depart(buffers, draws, has_rules, books, account, k, when)
        return _take_in(buffers, books, account, k, when[2])
    arrived: int = advance_pipeline(
        buffers.nodes[k], buffers.pipelines[k], account.sent, account.lead_time
    )
    account.in_transit += account.sent - arrived
    account.stock += arrived
    return arrived


@inlined
def _depart(
    buffers: DecisionBuffers,
    draws: Draws,
    has_rules: bool | None,
    books: Books,
    account: Any,
    k: Any,
    when: When,
) -> None:
    r, p, period = when
    good = sent = account.sent
    last = np.uint64(buffers.nodes[k].shipments)
    buffers.pipelines[k, last] = sent
    buffers.nodes[k].shipments += 1
    account.in_transit += sent
    if not account.first_arrival:  # An irregular pipeline keeps each shipment's yield and date.
        if has_rules is not None and account.yield_rate < 1:
            good = good_units(sent, account.yield_rate, draws.yield_draw[k, r, p])
        lead_time = draws.lead_time[k, r, p] if draws.lead_time.size else account.lead_time
        books.good[k, last] = good
        books.due[k, last] = period + lead_time


@short_loops
@inlined
def _take_in(buffers: DecisionBuffers, books: Books, account: Any, k: Any, period: int) -> int:
    """Put the good units that are due in stock, and return them."""
    node, pipeline, arrived = buffers.nodes[k], buffers.pipelines[k], 0
    if not account.first_arrival:  # In an irregular pipeline, any shipment may be due.
        goods, dues, kept = books.good[k], books.due[k], np.uint64(0)
        for i in range(np.uint64(node.shipments)):
            if dues[i] == period:
                arrived += goods[i]
                account.in_transit -= pipeline[i]
            else:
                pipeline[kept], goods[kept], dues[kept] = pipeline[i], goods[i], dues[i]
                kept += np.uint64(1)
        node.shipments = kept
    elif period >= account.first_arrival:
        node.shipments -= 1
        arrived = take_oldest(node, pipeline)
        account.in_transit -= arrived
    account.stock += arrived
    return arrived


@short_loops
@inlined
def _assemble(
    buffers: DecisionBuffers,
    draws: Draws,
    has_rules: bool | None,
    books: Books,
    kits: Kits,
    count: int,
    tops: int,
    when: When,
) -> None:
    """With parts: take in all that is due, and then ship one dispatch after another."""
    accounts, period = books.accounts, when[2]
    for account in accounts[:count]:
        if not account.waits_for_shipment:
            account.arrived = _take_in(buffers, books, account, account.row, period)
    for turn in range(-1, len(kits.dispatches)):
        buyers = accounts[:tops]  # The outside supplier has shipped already.
        if turn >= 0:
            dispatch = kits.dispatches[turn]
            ship_kits(dispatch, accounts, accounts, kits.needs, kits.offers, period)
            buyers = accounts[dispatch.first_buyer : dispatch.buyers_end]
        for account in buyers:
            _depart(buffers, draws, has_rules, books, account, account.row, when)
            if account.waits_for_shipment:
                account.arrived = _take_in(buffers, books, account, account.row, period)


@inlined
def _close(
    node: Any, account: Any, k: Any, flows: Ints, when: When, figures: tuple[int, int, int, int]
) -> None:
    """Show the policy how a node stands, and write its row of flows."""
    arrived, demand, served, owes = figures
    r, p, _ = when
    # As locals, these need not be read again after each flow is written.
    sent, stock, in_transit = account.sent, account.stock, account.in_transit
    on_order = account.owed + account.orders_on_way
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
