"""The compiled engine for any nodes and links. It plays a period as `model/` does, in one loop."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies import Policy
from policies.decision import NEVER
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import NO_BACKUP, OUTSIDE
from scenarios.pmf import UNLIMITED, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import ZERO, borrowed, inlined, kernel, prefetch, short_loops
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows, flow_count
from simulator.engines.kernels.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    advance_pipeline,
    ask,
    is_order,
    restart,
)
from simulator.engines.rules import issuing, rationing
from simulator.engines.rules.links import LINK, lapse, opening_account, place_order, shown_capacity
from simulator.engines.rules.random_yield import good_units
from simulator.engines.targets import for_kernel
from simulator.engines.world import Draws, World

_PLAIN = {
    *(LINK_BASICS - {Feature.PACKS, Feature.REVIEW_INTERVAL, Feature.YIELD}),
    *(Feature.NODES, Feature.BRANCHES, Feature.SHOCKS, Feature.BACKUP),
    *(Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
Numbers = NDArray[np.uint32]  # Of nodes or links. Unsigned ones spare a check for negative indices.
# A node supplies top_down[first:last], and is the backup for lent[first_lent:last_lent].
_POINT = np.dtype(
    [
        *((key, np.uint32) for key in ("first", "last", "first_lent", "last_lent")),
        ("backup", np.int64),
        ("loses_sales", np.bool_),
    ],
    align=True,
)
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT, _PLACED, _HELD_BACK, _ON_ORDER = (
    range(len(Flows._fields))
)


class Layout(NamedTuple):
    points: NDArray[Any]
    top_down: Numbers
    tops: int  # How many nodes buy from outside. They come first in `top_down`.
    lent: Numbers  # The backup links that draw on a node, by that node.
    start: Ints  # The `numbers` of the `Accounts` before period 1.


class Accounts(NamedTuple):
    """The engine's own record of the replication that is being played. No policy sees it."""

    numbers: Ints  # The rest are views of this, so that one copy starts a replication.
    links: NDArray[Any]
    stock: Ints  # By node. Where there are customers, less their backlog.
    good: Ints  # The good units as [node, shipment on its way], oldest first.
    due: Ints  # The period in which each of those shipments arrives.
    orders_in_post: Ints  # [node, period modulo its delay]


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decider, layout = Decider(world, policy), world.remembered(_lay_out)
    accounts, extras = _accounts_in(layout.start.copy(), world), world.remembered(_extras)
    for draws in blocks:
        targets = for_kernel(decider.targets, draws)
        shape = flow_count(world), len(world.network.links), *draws.demand.shape[1:]
        flows = np.empty(shape, np.int64)
        decider.play(advance, draws, layout, draws, *extras, targets, accounts, flows)
        yield Block(draws, Flows(*flows), decider.in_turn)


def _extras(world: World) -> tuple[bool | None, ...]:
    """The three flags of `advance`."""
    links = world.network.links
    has_rules = any(link.orders.smallest > 1 or link.orders.every > 1 for link in links)
    has_yield = any(link.yield_rate < 1 for link in links)
    return (
        True if beyond(world.actual, _PLAIN) or world.limits_nodes else None,
        has_rules if has_rules or has_yield else None,
        True if world.network.backups else None,
    )


def _lay_out(world: World) -> Layout:
    network = world.network
    points, lent = np.zeros(len(network), _POINT), list[int]()
    first = len(network.tops)
    for k in network.top_down:
        last, first_lent = first + len(network.supplied[k]), len(lent)
        lent += network.lends_to[k]
        points[k] = first, last, first_lent, len(lent), network.backup_of[k], network[k].lost_sales
        first = last

    start = _accounts_in(np.zeros(sum(_sizes(world)), np.int64), world)
    start.links[:] = [tuple(opening_account(link).values()) for link in network.links]
    for k, point in enumerate(network):
        opening = point.opening_pipeline
        start.stock[k] = point.initial_inventory
        start.good[k, : len(opening)] = opening
        start.due[k, : len(opening)] = range(1, len(opening) + 1)
        start.orders_in_post[k, : len(point.initial_orders)] = point.initial_orders
    top_down = _numbers(network.top_down)
    return Layout(points, top_down, len(network.tops), _numbers(lent), start.numbers)


def _numbers(numbers: Sequence[int]) -> Numbers:
    return np.array(numbers, np.uint32)


def _sizes(world: World) -> list[int]:
    """How many numbers the links, the stocks, the shipments and the orders in the post take up."""
    network = world.network
    longest = max(point.longest_transit for point in network)
    slowest = max(point.order_delay for point in network)
    by_node = (len(network) * width for width in (1, 2 * (longest + 1), slowest))
    return [len(network.links) * LINK.itemsize // 8, *by_node]


def _accounts_in(numbers: Ints, world: World) -> Accounts:
    links, stock, shipments, orders = np.split(numbers, np.cumsum(world.remembered(_sizes))[:-1])
    good, due = shipments.reshape(2, len(stock), -1)
    return Accounts(numbers, links.view(LINK), stock, good, due, orders.reshape(len(stock), -1))


@short_loops
@kernel
def advance(
    buffers: DecisionBuffers,
    layout: Layout,
    draws: Draws,
    # Numba leaves out the code for each of these three that is None.
    is_extended: bool | None,  # Some link has order rules, yield, a delay, a limit or random times.
    has_rules: bool | None,  # Some link has order rules. With yield alone it is False, not None.
    has_backups: bool | None,
    targets: tuple[Ints, Ints],
    accounts: Accounts,
    flows: Ints,  # [flow, link, replication, period]
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    buffers, layout, draws, (levels, reorders), accounts, flows = borrowed(
        (buffers, layout, draws, targets, accounts, flows)
    )
    pointer, turns = pointer_to(buffers), buffers.turns
    for r in range(flows.shape[2]):
        if draws.first == 0:
            for i in range(len(accounts.numbers)):
                accounts.numbers[i] = layout.start[i]
            restart(buffers)
        for p in range(flows.shape[3]):
            period, capacity = draws.first + p + 1, draws.capacity[r, p]
            level = levels[r, p] if len(levels) else NEVER
            reorder = reorders[r, p] if len(reorders) else UNLIMITED
            now = r, p, period
            _fetch_ahead(flows, r, p)
            _show_capacities(buffers, layout, draws, is_extended, has_backups, accounts, now)

            for turn in range(len(turns) - 1):
                deciding = buffers.sequence[turns[turn] : turns[turn + 1]]
                if turn:
                    _hear_orders(buffers, layout, accounts, deciding)
                if period <= buffers.horizon:
                    ask(buffers, (pointer, r, p, period, capacity, level, reorder, turn))
                for k in deciding:
                    if not _order(
                        buffers, layout, is_extended, has_backups, accounts, k, flows, now
                    ):
                        return r, p, ZERO + k

            tops = layout.top_down[: layout.tops]
            _ration(has_rules, accounts.links, tops, capacity, period)
            if has_rules is not None:
                for k in tops:
                    lapse(accounts.links[k], period)
            if has_backups is not None:
                _ship_backups(buffers, layout, accounts, flows, now)
            for k in layout.top_down:
                arrived = _receive(buffers, draws, is_extended, has_rules, accounts, k, now)
                _issue(buffers, layout, draws, has_rules, has_backups, accounts, k, flows, now)
                flows[_ARRIVED, k, r, p] = arrived
    return ALL_VALID


# In the steps below, `now` is the replication's row, the period's column, and the period.
Now = tuple[int, int, int]


@short_loops
@inlined
def _show_capacities(
    buffers: DecisionBuffers,
    layout: Layout,
    draws: Draws,
    is_extended: bool | None,
    has_backups: bool | None,
    accounts: Accounts,
    now: Now,
) -> None:
    r, p, period = now
    if is_extended is None:
        for k in layout.top_down[: layout.tops]:
            buffers.nodes[k].capacity = draws.capacity[r, p]
    else:
        for k in layout.top_down:
            link = accounts.links[k]
            link.limit = draws.node_capacity[k, r, p] if draws.node_capacity.size else UNLIMITED
            buffers.nodes[k].capacity = shown_capacity(link, draws.capacity[r, p], period)
    if has_backups is not None:
        for j in layout.lent:
            link = accounts.links[j]
            buffers.nodes[j].capacity = min(link.limit, max(accounts.stock[link.supplier], 0))


@short_loops
@inlined
def _hear_orders(
    buffers: DecisionBuffers, layout: Layout, accounts: Accounts, deciding: Numbers
) -> None:
    """A supplier whose turn has come counts the orders that have just reached it."""
    for k in deciding:
        point, node = layout.points[k], buffers.nodes[k]
        heard = issuing.orders_reached(accounts.links, layout.top_down[point.first : point.last])
        node.last_demand = heard
        node.net_inventory -= heard
        node.position -= heard


@inlined
def _order(
    buffers: DecisionBuffers,
    layout: Layout,
    is_extended: bool | None,
    has_backups: bool | None,
    accounts: Accounts,
    k: int,
    flows: Ints,
    now: Now,
) -> bool:
    """Place what the policy wrote for node k. Returns whether that was a valid order."""
    r, p, period = now
    link, order = accounts.links[k], buffers.orders[k]
    if not is_order(order):
        return False
    if has_backups is not None and layout.points[k].backup != NO_BACKUP:
        j = np.uint64(layout.points[k].backup)
        backup, bought = accounts.links[j], buffers.orders[j]
        if not is_order(bought):
            return False
        buffers.orders[j] = 0
        backup.reached = bought
        backup.claim = min(bought, backup.limit)
    buffers.orders[k] = 0
    flows[_ORDER, k, r, p] = order
    if is_extended is None:
        link.reached = order
        link.claim = link.owed + order
    else:
        order = place_order(link, accounts.orders_in_post[k], order, period)
    if len(flows) > ONE_LINK_FLOWS:
        flows[_PLACED, k, r, p] = order
    return True


@inlined
def _ration(
    has_rules: bool | None, links: NDArray[Any], claimants: Numbers, available: int, period: int
) -> None:
    if has_rules is not None and has_rules:
        rationing.share_within_rules(links, claimants, available, period)
    else:
        rationing.share_out(links, claimants, available)


@short_loops
@inlined
def _ship_backups(
    buffers: DecisionBuffers, layout: Layout, accounts: Accounts, flows: Ints, now: Now
) -> None:
    """Backups ship first, from outside or from the stock that their node had at the last close."""
    r, p, _ = now
    links, stock = accounts.links, accounts.stock
    if len(layout.lent):
        for k in layout.top_down:
            point = layout.points[k]
            borrowers = layout.lent[point.first_lent : point.last_lent]
            rationing.share_out(links, borrowers, max(stock[k], 0))
            stock[k] -= issuing.total_sent(links, borrowers)
    for k in layout.top_down:
        if layout.points[k].backup != NO_BACKUP:
            j = np.uint64(layout.points[k].backup)
            link = links[j]
            sent = link.claim if link.supplier == OUTSIDE else link.sent
            arrived = advance_pipeline(buffers.nodes[j], buffers.pipelines[j], sent, link.lead_time)
            link.in_transit += sent - arrived
            stock[k] += arrived
            flows[_ORDER, j, r, p] = link.reached
            flows[_SHIPPED, j, r, p] = sent
            flows[_ARRIVED, j, r, p] = arrived
            flows[_IN_TRANSIT, j, r, p] = link.in_transit
            flows[_DEMAND, j, r, p] = flows[_SERVED, j, r, p] = flows[_NET, j, r, p] = 0
            if len(flows) > ONE_LINK_FLOWS:
                flows[_PLACED, j, r, p] = link.reached
                flows[_HELD_BACK, j, r, p] = flows[_ON_ORDER, j, r, p] = 0


@short_loops
@inlined
def _receive(
    buffers: DecisionBuffers,
    draws: Draws,
    is_extended: bool | None,
    has_rules: bool | None,
    accounts: Accounts,
    k: int,
    now: Now,
) -> int:
    """Put this period's shipment to node k on its way, and take in the good units that are due."""
    r, p, period = now
    link, node, pipeline = accounts.links[k], buffers.nodes[k], buffers.pipelines[k]
    if is_extended is None:
        arrived = advance_pipeline(node, pipeline, link.sent, link.lead_time)
        link.in_transit += link.sent - arrived
    else:
        good = link.sent
        if has_rules is not None and link.yield_rate < 1:
            good = good_units(link.sent, link.yield_rate, draws.yield_draw[k, r, p])
        lead_time = draws.lead_time[k, r, p] if draws.lead_time.size else link.lead_time
        goods, dues, last = accounts.good[k], accounts.due[k], np.uint64(node.shipments)
        pipeline[last], goods[last], dues[last] = link.sent, good, period + lead_time
        link.in_transit += link.sent
        # Shipments can overtake each other, so any of them may be due.
        arrived, kept = 0, np.uint64(0)
        for i in range(last + np.uint64(1)):
            if dues[i] == period:
                arrived += goods[i]
                link.in_transit -= pipeline[i]
            else:
                pipeline[kept], goods[kept], dues[kept] = pipeline[i], goods[i], dues[i]
                kept += np.uint64(1)
        node.shipments = kept
    accounts.stock[k] += arrived
    return arrived


@short_loops
@inlined
def _issue(
    buffers: DecisionBuffers,
    layout: Layout,
    draws: Draws,
    has_rules: bool | None,
    has_backups: bool | None,
    accounts: Accounts,
    k: int,
    flows: Ints,
    now: Now,
) -> None:
    """Node k serves its customers or ships to its buyers, and closes its period."""
    r, p, period = now
    point, links, stock = layout.points[k], accounts.links, accounts.stock[k]
    if point.first < point.last:
        buyers = layout.top_down[point.first : point.last]
        _ration(has_rules, links, buyers, stock, period)
        demand = issuing.orders_reached(links, buyers)
        stock -= issuing.total_sent(links, buyers)
        served, owes = issuing.book_shipments(links, buyers)
    else:
        demand, owes = draws.demand[k, r, p], 0
        served, stock = issuing.sell(stock, demand, point.loses_sales)
    accounts.stock[k] = stock

    # As locals, these need not be read again after each flow is written.
    link, node = links[k], buffers.nodes[k]
    sent, in_transit, on_order = link.sent, link.in_transit, link.owed + link.orders_on_way
    position = stock - owes + in_transit + on_order
    if has_backups is not None and point.backup != NO_BACKUP:
        position += links[np.uint64(point.backup)].in_transit
    node.net_inventory = stock - owes
    node.position = position
    node.last_demand = demand
    node.orders_on_way = link.orders_on_way
    flows[_SHIPPED, k, r, p] = sent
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
