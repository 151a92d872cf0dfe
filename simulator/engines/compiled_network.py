"""The compiled engine for any network. It calls a policy's compiled decision once a period."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies import Policy
from policies.decision import NEVER
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import OUTSIDE
from scenarios.orders import allowed, ships_in, takes_orders
from scenarios.pmf import UNLIMITED, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import (
    ZERO,
    borrowed,
    callable_in_kernels,
    inlined,
    kernel,
    prefetch,
    short_loops,
    subroutine,
)
from simulator.engines.block import ONE_LINK_FLOWS, Block, Flows
from simulator.engines.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    advance_pipeline,
    ask,
    is_order,
    restart,
)
from simulator.engines.random_yield import good_units
from simulator.engines.targets import for_kernel
from simulator.engines.world import Draws, World

callable_in_kernels(takes_orders)
callable_in_kernels(ships_in)

_PLAIN = {
    *(LINK_BASICS - {Feature.PACKS, Feature.REVIEW_INTERVAL, Feature.YIELD}),
    *(Feature.NODES, Feature.BRANCHES, Feature.SHOCKS),
    *(Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
Nodes = NDArray[np.uint32]  # Their numbers.
# What is fixed about the link into a node.
LINK = np.dtype(
    [
        ("supplier", np.int64),
        # The node supplies top_down[first:last]. Unsigned indices spare a check for negative ones.
        ("first", np.uint32),
        ("last", np.uint32),
        *((key, np.int64) for key in ("lead_time", "order_delay", "smallest", "multiple", "every")),
        ("lost_sales", np.int64),
        ("yield_rate", float),
    ],
    align=True,
)
# The running account of a node.
LEDGER = np.dtype(
    [
        ("stock", np.int64),  # At a node with customers, less their backlog.
        ("in_transit", np.int64),
        ("owed", np.int64),  # What its supplier owes it.
        ("waited", np.int64),  # How often it was passed over since its last shipment.
        # The rest hold for this period only.
        ("limit", np.int64),  # Its own capacity.
        ("reached", np.int64),  # Its order that reached its supplier.
        ("claim", np.int64),  # The most that it can be sent.
        ("sent", np.int64),
        # In a shortage of packs: what it is sent ahead of the others, and all that it claims.
        ("ahead", np.int64),
        ("whole_claim", np.int64),
        ("remainder", np.int64),  # Of its share of a shortage, to settle the rounding.
    ],
    align=True,
)
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT, _PLACED, _HELD_BACK, _ON_ORDER = (
    range(len(Flows._fields))
)


class NetworkLayout(NamedTuple):
    links: NDArray[Any]
    top_down: Nodes
    tops: int  # How many nodes buy from outside. They come first in `top_down`.
    # Numba leaves out the code for each of these that is None.
    is_extended: bool | None  # Some node has order rules, yield, a delay, a limit or random times.
    has_rules: bool | None  # Some node has order rules. With yield alone it is False, and not None.
    start: Ints  # The `numbers` of a `NetworkState` before period 1.


class NetworkState(NamedTuple):
    """The engine's own record of the replication that is being played. No policy sees it."""

    numbers: Ints  # The rest are views of this, so that one copy starts a replication.
    ledger: NDArray[Any]
    good: Ints  # The good units as [node, shipment on its way], oldest first.
    due: Ints  # The period in which each of those shipments arrives.
    orders_in_transit: Ints  # [node, period modulo its delay]


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    decider, layout = Decider(world, policy), world.remembered(_lay_out)
    state = _state_in(layout.start.copy(), world)
    for draws in blocks:
        targets = for_kernel(decider.targets, draws)
        flows = np.empty((len(Flows._fields), *draws.demand.shape), np.int64)
        features = layout.is_extended, layout.has_rules
        decider.play(advance, draws, layout, draws, *features, targets, state, flows)
        yield Block(draws, Flows(*flows[: None if world.is_network else ONE_LINK_FLOWS]))


def _lay_out(world: World) -> NetworkLayout:
    network = world.network
    links, first = np.zeros(len(network), LINK), len(network.tops)
    for node in network.top_down:
        point, last = network[node], first + len(network.supplied[node])
        links[node] = (
            *(point.supplier, first, last, point.mean_lead_time, point.order_delay),
            *(point.orders.smallest, point.orders.multiple, point.orders.every),
            *(point.lost_sales, point.yield_rate),
        )
        first = last

    start = _state_in(np.zeros(sum(_sizes(world)), np.int64), world)
    for node, point in enumerate(network):
        opening, account = point.opening_pipeline, start.ledger[node]
        account["stock"], account["in_transit"] = point.initial_inventory, sum(opening)
        start.good[node, : len(opening)] = opening
        start.due[node, : len(opening)] = range(1, len(opening) + 1)
        start.orders_in_transit[node, : len(point.initial_orders)] = point.initial_orders
    top_down = np.array(network.top_down, np.uint32)
    has_rules = bool((links["smallest"] > 1).any() or (links["every"] > 1).any())
    is_plain = not beyond(world.actual, _PLAIN) and not world.limits_nodes
    rules = has_rules if has_rules or (links["yield_rate"] < 1).any() else None
    extended = None if is_plain else True
    return NetworkLayout(links, top_down, len(network.tops), extended, rules, start.numbers)


def _sizes(world: World) -> list[int]:
    """How many numbers the ledger, the shipments and the orders in transit take up."""
    network = world.network
    longest = max(point.longest_transit for point in network)
    slowest = max(point.order_delay for point in network)
    return [len(network) * width for width in (LEDGER.itemsize // 8, 2 * (longest + 1), slowest)]


def _state_in(numbers: Ints, world: World) -> NetworkState:
    ledger, shipments, orders = np.split(numbers, np.cumsum(world.remembered(_sizes))[:-1])
    count = len(world.network)
    good, due = shipments.reshape(2, count, -1)
    return NetworkState(numbers, ledger.view(LEDGER), good, due, orders.reshape(count, -1))


@short_loops
@kernel
def advance(
    buffers: DecisionBuffers,
    layout: NetworkLayout,
    draws: Draws,
    is_extended: bool | None,  # The layout's. Numba prunes by an argument, but not by a field.
    has_rules: bool | None,
    targets: tuple[Ints, Ints],
    state: NetworkState,
    flows: Ints,  # [flow, node, replication, period]
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    buffers, layout, draws, (levels, reorders), state, flows = borrowed(
        (buffers, layout, draws, targets, state, flows)
    )
    links, nodes, ledger, orders = layout.links, buffers.nodes, state.ledger, buffers.orders
    tops, pointer = layout.top_down[: layout.tops], pointer_to(buffers)
    for r in range(flows.shape[2]):
        if draws.first == 0:
            for i in range(len(state.numbers)):
                state.numbers[i] = layout.start[i]
            restart(buffers)
        for p in range(flows.shape[3]):
            period, capacity = draws.first + p + 1, draws.capacity[r, p]
            _fetch_ahead(flows, r, p)
            if is_extended is None:
                for k in tops:
                    nodes[k].capacity = capacity
            else:
                for k in layout.top_down:
                    limit = draws.node_capacity[k, r, p] if draws.node_capacity.size else UNLIMITED
                    _offer(links[k], nodes[k], ledger[k], limit, capacity, period)
            if period <= buffers.horizon:
                level = levels[r, p] if len(levels) else NEVER
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                ask(buffers, (pointer, r, p, period, capacity, level, reorder))
            for i in range(len(links)):
                if not is_order(orders[i]):
                    return r, p, i
                own, order = ledger[i], orders[i]
                flows[_ORDER, i, r, p], orders[i] = order, 0
                if is_extended is None:
                    own.reached, own.claim = order, own.owed + order
                else:
                    order = _place_order(state, links[i], nodes[i], i, order, period)
                flows[_PLACED, i, r, p] = order
            if has_rules is not None and has_rules:
                _share_within_rules(links, ledger, tops, capacity, period)
                _lapse(links, ledger, tops, period)
            else:
                _share_out(ledger, tops, capacity)

            for k in layout.top_down:
                link, node, own, pipeline = links[k], nodes[k], ledger[k], buffers.pipelines[k]
                if is_extended is None:
                    arrived = advance_pipeline(node, pipeline, own.sent, link.lead_time)
                    own.in_transit += own.sent - arrived
                else:
                    lead_time = draws.lead_time[k, r, p] if draws.lead_time.size else link.lead_time
                    good = own.sent
                    if has_rules is not None and link.yield_rate < 1:
                        good = good_units(own.sent, link.yield_rate, draws.yield_draw[k, r, p])
                    arrived = _deliver(state, node, pipeline, k, good, period + lead_time, period)
                own.stock += arrived
                if link.first < link.last:
                    supplied = layout.top_down[link.first : link.last]
                    if has_rules is not None and has_rules:
                        _share_within_rules(links, ledger, supplied, own.stock, period)
                    else:
                        _share_out(ledger, supplied, own.stock)
                    demand, served, owes = _supply(own, ledger, supplied)
                else:
                    demand, owes = draws.demand[k, r, p], 0
                    served = min(demand, max(own.stock, 0))
                    own.stock -= served if link.lost_sales else demand
                # As locals, these need not be read again after each flow is written.
                sent, stock, in_transit = own.sent, own.stock, own.in_transit
                on_order = own.owed + node.orders_on_way
                node.net_inventory, node.last_demand = stock - owes, demand
                node.position = stock - owes + in_transit + on_order
                flows[_SHIPPED, k, r, p], flows[_ARRIVED, k, r, p] = sent, arrived
                flows[_DEMAND, k, r, p], flows[_SERVED, k, r, p] = demand, served
                flows[_NET, k, r, p], flows[_IN_TRANSIT, k, r, p] = stock - owes, in_transit
                flows[_HELD_BACK, k, r, p] = min(max(stock, 0), owes)
                flows[_ON_ORDER, k, r, p] = on_order
    return ALL_VALID


@short_loops
@inlined
def _fetch_ahead(flows: Ints, r: int, p: int) -> None:
    """Fetch the memory that later periods will fill. A processor cannot foresee so many rows.

    A cache line holds eight periods, so each row has its turn in one period of eight.
    """
    kinds, nodes, replications, periods = flows.shape
    for row in range(p % 8, kinds * nodes, 8):
        prefetch(flows, (row * replications + r) * periods + p + 16)


@inlined
def _offer(link: Any, node: Any, own: Any, limit: int, outside: int, period: int) -> None:
    """Show a node the most that it could be sent."""
    own.limit, node.capacity = limit, min(limit, outside) if link.supplier == OUTSIDE else limit
    if link.every > 1 and not takes_orders(period, link.every):
        node.capacity = 0


@inlined
def _place_order(state: NetworkState, link: Any, node: Any, k: int, order: int, period: int) -> int:
    """Cut an order to the rules, send it up, and claim what has reached the supplier."""
    own, placed = state.ledger[k], allowed(order, link.smallest, link.multiple)
    if link.every > 1 and not takes_orders(period, link.every):
        placed = 0
    own.reached = placed
    if link.order_delay:
        slot = (period - 1) % link.order_delay
        own.reached, state.orders_in_transit[k, slot] = state.orders_in_transit[k, slot], placed
        node.orders_on_way += placed - own.reached
    own.claim = min(own.owed + own.reached, own.limit)
    return int(placed)


@short_loops
@inlined
def _lapse(links: NDArray[Any], ledger: NDArray[Any], tops: Nodes, period: int) -> None:
    """The outside supplier keeps an opening order for its shipping day, and nothing beyond that."""
    for k in tops:
        is_over = links[k].every == 1 or ships_in(period, links[k].every, links[k].order_delay)
        ledger[k].owed = 0 if is_over else ledger[k].owed + ledger[k].reached


@short_loops
@inlined
def _supply(own: Any, ledger: NDArray[Any], supplied: Nodes) -> tuple[int, int, int]:
    """Book what is sent. Returns the new orders, how much of them was met, and all that is owed."""
    demand = served = owes = 0
    for k in supplied:
        other = ledger[k]
        demand += other.reached
        served += max(0, other.sent - other.owed)
        other.owed += other.reached - other.sent
        own.stock -= other.sent
        owes += other.owed
    return demand, served, owes


@short_loops
@subroutine
def _share_within_rules(
    links: NDArray[Any], ledger: NDArray[Any], claimants: Nodes, available: int, period: int
) -> None:
    """Set what each claimant is sent, in whole packs and on its own shipping days only."""
    total, has_packs = ZERO, False
    for k in claimants:
        link, own = links[k], ledger[k]
        is_open = link.every == 1 or ships_in(period, link.every, link.order_delay)
        own.claim = allowed(own.claim, link.smallest, link.multiple) if is_open else 0
        own.whole_claim = own.claim
        total += own.claim
        has_packs |= link.smallest > 1
    if has_packs and total > available:
        _share_packs(links, ledger, claimants, available)
    else:
        _share_out(ledger, claimants, available)
    for k in claimants:
        if ledger[k].whole_claim:
            ledger[k].waited = 0 if ledger[k].sent else ledger[k].waited + 1


@short_loops
@subroutine
def _share_packs(links: NDArray[Any], ledger: NDArray[Any], claimants: Nodes, left: int) -> None:
    """Serve those passed over, share the rest, and offer again what whole packs leave over."""
    for k in claimants:
        ledger[k].ahead = 0
    wait = UNLIMITED
    while wait:  # Each round serves one length of wait, and finds the next longest.
        shorter = 0
        for k in claimants:
            own = ledger[k]
            if own.claim and links[k].smallest <= left:
                if own.waited == wait:
                    own.ahead = links[k].smallest
                    left -= own.ahead
                elif own.waited < wait:
                    shorter = max(shorter, own.waited)
        wait = shorter
    for k in claimants:
        own = ledger[k]
        can_take = left >= (links[k].multiple if own.ahead else links[k].smallest)
        own.claim = own.whole_claim - own.ahead if can_take else 0
    _share_out(ledger, claimants, left)
    for k in claimants:
        own = ledger[k]
        own.sent = allowed(own.ahead + own.sent, links[k].smallest, links[k].multiple)
        left -= own.sent - own.ahead
    for k in claimants:
        own = ledger[k]
        offered = min(own.whole_claim, own.sent + left)
        more = allowed(offered, links[k].smallest, links[k].multiple) - own.sent
        own.sent += more
        left -= more


@short_loops
@inlined
def _share_out(ledger: NDArray[Any], claimants: Nodes, available: int) -> None:
    """Set what each claimant is sent: its claim, or in a shortage a share in proportion."""
    if len(claimants) == 1:
        ledger[claimants[0]].sent = min(ledger[claimants[0]].claim, available)
        return
    total = ZERO
    for k in claimants:
        ledger[k].sent = ledger[k].claim
        total += ledger[k].claim
    if total > available:
        _by_largest_remainders(ledger, claimants, available, total)


@short_loops
@subroutine
def _by_largest_remainders(
    ledger: NDArray[Any], claimants: Nodes, available: int, total: int
) -> None:
    left = available
    for k in claimants:
        # The product can overflow. A float finds the quotient nearly, and what wraps around
        # cancels out of the remainder.
        share, u = int(ledger[k].claim * (available / total)), np.uint64
        rest = np.int64(u(ledger[k].claim) * u(available) - u(share) * u(total))
        ledger[k].sent, ledger[k].remainder = share + rest // total, rest % total
        left -= ledger[k].sent
    # The units left over go to the largest remainders. Find the smallest such one by bisection.
    low, high = 0, total
    while left and high - low > 1:
        middle, above = (low + high) // 2, 0
        for k in claimants:
            above += ledger[k].remainder >= middle
        low, high = (middle, high) if above >= left else (low, middle)
    for is_tie in (False, True):
        for k in claimants:
            if left and (ledger[k].remainder == low if is_tie else ledger[k].remainder > low):
                ledger[k].sent += 1
                left -= 1


@short_loops
@inlined
def _deliver(
    state: NetworkState, node: Any, shipped: Ints, k: int, good: int, due: int, period: int
) -> int:
    """Put this period's shipment on its way, and return the good units of all that is due."""
    own, goods, dues = state.ledger[k], state.good[k], state.due[k]
    arrived, kept = 0, np.uint64(0)
    for i in range(node.shipments):
        if dues[i] == period:
            arrived += goods[i]
            own.in_transit -= shipped[i]
        else:
            shipped[kept], goods[kept], dues[kept] = shipped[i], goods[i], dues[i]
            kept += np.uint64(1)
    if due == period:
        arrived += good
    else:
        shipped[kept], goods[kept], dues[kept] = own.sent, good, due
        own.in_transit += own.sent
        kept += np.uint64(1)
    node.shipments = kept
    return arrived
