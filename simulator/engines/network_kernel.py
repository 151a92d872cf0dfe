"""One block of periods in a network, as compiled loops."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from scenarios.network import OUTSIDE
from scenarios.orders import allowed, takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import ZERO, borrowed, callable_in_kernels, inlined, kernel, subroutine
from simulator.engines.block import Flows
from simulator.engines.decision_buffers import (
    NOWHERE,
    Asking,
    Place,
    Told,
    is_order,
    restart,
    window_at,
)
from simulator.engines.random_yield import good_units
from simulator.engines.world import Draws

callable_in_kernels(takes_orders)

# Unsigned indices spare Numba its check for negative ones.
LINK = np.dtype(
    [
        ("supplier", np.int64),
        # It supplies those from entry `first` to entry `last` of the nodes from the top down.
        ("first", np.uint32),
        ("last", np.uint32),
        *((key, np.int64) for key in ("lead_time", "order_delay", "smallest", "multiple", "every")),
        ("lost_sales", np.int64),
        ("yield_rate", float),
    ],
    align=True,
)
BOOKS = np.dtype(
    [
        ("stock", np.int64),  # At a node with customers, less their backlog.
        ("in_transit", np.int64),
        ("owed", np.int64),  # By its supplier.
        # This period's.
        ("limit", np.int64),
        ("reached", np.int64),  # Its order that reached its supplier.
        ("claim", np.int64),
        ("sent", np.int64),
        ("remainder", np.int64),
    ],
    align=True,
)
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT, _PLACED, _HELD_BACK, _ON_ORDER = (
    range(len(Flows._fields))
)


class Fixed(NamedTuple):
    links: NDArray[Any]
    top_down: NDArray[np.uint32]
    tops: int


class Running(NamedTuple):
    """What no policy sees of the replication that is being played."""

    numbers: Ints  # The rest are views of this, so that one copy starts a replication.
    books: NDArray[Any]
    good: Ints  # [node, shipment on its way], oldest first.
    due: Ints
    slips: Ints  # [node, period modulo its delay]: the orders on their way up.


@kernel
def advance(
    decide: Any,
    asking: Asking,
    told: Told,
    fixed: Fixed,
    draws: Draws,
    yield_draws: Floats | None,  # Numba compiles the branch for yield only if there are any.
    targets: tuple[Ints, Ints],
    start: Ints,
    now: Running,
    flows: Ints,  # [flow, node, replication, period]
) -> Place:
    """Returns the place of an order that is not one, if any."""
    asking, told, fixed, draws, (levels, reorders), now, flows = borrowed(
        (asking, told, fixed, draws, targets, now, flows)
    )
    links, nodes, books, orders = fixed.links, asking.nodes, now.books, asking.orders
    tops = fixed.top_down[: fixed.tops]
    for r in range(flows.shape[2]):
        if draws.first == 0:
            for i in range(len(now.numbers)):
                now.numbers[i] = start[i]
            restart(asking)
        for p in range(flows.shape[3]):
            period, capacity = draws.first + p + 1, draws.capacity[r, p]
            for k in range(len(links)):
                limit = draws.node_capacity[k, r, p] if draws.node_capacity.size else UNLIMITED
                books[k].limit, orders[k] = limit, 0.0
                nodes[k].capacity = min(limit, capacity) if links[k].supplier == OUTSIDE else limit
                if links[k].every > 1 and not takes_orders(period, links[k].every):
                    nodes[k].capacity = 0
            if period <= asking.horizon:
                announced = window_at(told, r, p, asking.horizon - period)
                level = levels[r, p] if len(levels) else NEVER
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                observation = Observation(
                    period, capacity, announced, level, reorder, nodes, asking.pipelines
                )
                decide(asking.tables, observation, asking.memory, orders)
            for k in range(len(links)):
                if not is_order(orders[k]):
                    return r, p, k
                flows[_ORDER, k, r, p] = order = int(orders[k])
                flows[_PLACED, k, r, p] = _place(
                    links[k], nodes[k], books[k], now.slips, k, order, period
                )
            _ship_from_outside(links, books, tops, capacity)

            for k in fixed.top_down:
                link, node, own = links[k], nodes[k], books[k]
                lead_time = draws.lead_time[k, r, p] if draws.lead_time.size else link.lead_time
                good = own.sent
                if yield_draws is not None and link.yield_rate < 1:
                    good = good_units(own.sent, link.yield_rate, yield_draws[k, r, p])
                arrived = _deliver(
                    now, node, asking.pipelines[k], k, good, period + lead_time, period
                )
                own.stock += arrived
                if link.first < link.last:
                    demand, served, owes = _supply(
                        own, books, fixed.top_down[link.first : link.last]
                    )
                else:
                    demand, owes = draws.demand[k, r, p], 0
                    served = min(demand, max(own.stock, 0))
                    own.stock -= served if link.lost_sales else demand
                on_order = own.owed + node.orders_on_way
                node.net_inventory, node.last_demand = own.stock - owes, demand
                node.position = node.net_inventory + own.in_transit + on_order
                flows[_SHIPPED, k, r, p], flows[_ARRIVED, k, r, p] = own.sent, arrived
                flows[_DEMAND, k, r, p], flows[_SERVED, k, r, p] = demand, served
                flows[_NET, k, r, p], flows[_IN_TRANSIT, k, r, p] = own.stock - owes, own.in_transit
                flows[_HELD_BACK, k, r, p] = min(max(own.stock, 0), owes)
                flows[_ON_ORDER, k, r, p] = on_order
    return NOWHERE


@inlined
def _place(link: Any, node: Any, books: Any, slips: Ints, k: int, order: int, period: int) -> int:
    """Cut an order to the rules, send it up, and claim what has reached the supplier."""
    placed = allowed(order, link.smallest, link.multiple)
    if link.every > 1 and not takes_orders(period, link.every):
        placed = 0
    books.reached = placed
    if link.order_delay:
        slot = (period - 1) % link.order_delay
        books.reached, slips[k, slot] = slips[k, slot], placed
        node.orders_on_way += placed - books.reached
    books.claim = min(books.owed + books.reached, books.limit)
    return int(placed)


@inlined
def _ship_from_outside(
    links: NDArray[Any], books: NDArray[Any], tops: NDArray[np.uint32], capacity: int
) -> None:
    """What is not shipped lapses. Capacity that whole packs leave over is offered again."""
    _share_out(books, tops, capacity)
    is_cut = False
    for k in tops:
        whole = allowed(books[k].sent, links[k].smallest, links[k].multiple)
        is_cut |= whole < books[k].sent
        books[k].sent = whole
        capacity -= whole
    if is_cut:
        for k in tops:
            sent = books[k].sent
            offered = min(books[k].claim, sent + capacity)
            books[k].sent = allowed(offered, links[k].smallest, links[k].multiple)
            capacity -= books[k].sent - sent


@inlined
def _supply(own: Any, books: NDArray[Any], supplied: NDArray[np.uint32]) -> tuple[int, int, int]:
    """Ship from stock. Returns the new orders, how much of them was met, and all that is owed."""
    _share_out(books, supplied, own.stock)
    demand = served = owes = 0
    for k in supplied:
        other = books[k]
        demand += other.reached
        served += max(0, other.sent - other.owed)
        other.owed += other.reached - other.sent
        own.stock -= other.sent
        owes += other.owed
    return demand, served, owes


@inlined
def _share_out(books: NDArray[Any], claimants: NDArray[np.uint32], available: int) -> None:
    total = ZERO
    for k in claimants:
        books[k].sent = min(books[k].claim, available)
        total += books[k].claim
    if total > available and len(claimants) > 1:
        _by_largest_remainders(books, claimants, available, total)


@subroutine
def _by_largest_remainders(
    books: NDArray[Any], claimants: NDArray[np.uint32], available: int, total: int
) -> None:
    left = available
    for k in claimants:
        # The product can overflow. A float finds the quotient nearly, and what wraps around
        # cancels out of the remainder.
        share, u = int(books[k].claim * (available / total)), np.uint64
        rest = np.int64(u(books[k].claim) * u(available) - u(share) * u(total))
        books[k].sent, books[k].remainder = share + rest // total, rest % total
        left -= books[k].sent
    # Find the remainder that the last of the units left over goes to.
    low, high = 0, total
    while left and high - low > 1:
        middle, above = (low + high) // 2, 0
        for k in claimants:
            above += books[k].remainder >= middle
        low, high = (middle, high) if above >= left else (low, middle)
    for is_tie in (False, True):
        for k in claimants:
            if left and (books[k].remainder == low if is_tie else books[k].remainder > low):
                books[k].sent += 1
                left -= 1


@inlined
def _deliver(
    now: Running, node: Any, shipped: Ints, k: int, good: int, due: int, period: int
) -> int:
    """Put this period's shipment on its way, and return the good units of all that is due."""
    books, goods, dues = now.books[k], now.good[k], now.due[k]
    arrived, kept = 0, np.uint64(0)
    for i in range(node.shipments):
        if dues[i] == period:
            arrived += goods[i]
            books.in_transit -= shipped[i]
        else:
            shipped[kept], goods[kept], dues[kept] = shipped[i], goods[i], dues[i]
            kept += np.uint64(1)
    if due == period:
        arrived += good
    else:
        shipped[kept], goods[kept], dues[kept] = books.sent, good, due
        books.in_transit += books.sent
        kept += np.uint64(1)
    node.shipments = kept
    return arrived
