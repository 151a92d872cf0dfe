"""Every node's order from its echelon level, and who gets what when there is too little."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.ordering import order_quantity
from policies.solvers.echelons.item_programs import WIDTH, ItemPrograms, through_window
from policies.solvers.slopes import crossing
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, kernel, subroutine

_BISECTION_STEPS = 40

NODE = np.dtype(
    [
        # It supplies those from entry `first` to entry `last` of the nodes from the top down.
        ("first", np.uint32),
        ("last", np.uint32),
        *((key, np.int64) for key in ("lead_time", "order_delay", "shift", "gap")),
        ("is_on_time", np.int64),  # Whether its lead time is fixed.
        # Stock sent to a slow mover is stuck there. So for each unit that its supplier is below its
        # own level, the slow mover's level falls by `caution` units, and by `safety` at most.
        ("caution", float),
        ("safety", np.int64),
        ("yield_rate", float),
        ("worth", float),  # The share of its stock that will reach customers good.
        ("quota", float),  # A top node's part of what is built ahead.
        ("dither", float),  # An offset for rounding that part, so that small parts add up.
        # Its row of slopes begins at position `low`, and goes on in `step`s.
        ("low", float),
        ("step", float),
    ],
    align=True,
)
WORK = np.dtype(
    [
        ("position", float),
        ("low", float),
        ("step", float),
        *((key, np.int64) for key in ("level", "row", "wanted", "given")),
    ],
    align=True,
)


class Tables(NamedTuple):
    nodes: NDArray[Any]
    orderings: NDArray[Any]
    top_down: NDArray[np.uint32]  # Unsigned indices spare Numba its check for negative ones.
    tops: int
    levels: Ints  # [stage, node]
    rows: Ints  # [stage, node]: which row of `slopes` is that of its cost.
    slopes: Floats
    programs: ItemPrograms | None  # If it has any, they give the top nodes' levels and slopes.
    window: int  # How many announcements they read.
    # The rest is scratch space. The programs' slopes are cached under a hash of their window.
    work: NDArray[Any]
    keys: Ints
    kept: Floats  # [key × top node, position]
    padded: Floats


@decision_kernel
def decide(tables: Tables, observation: Observation, memory: Floats, orders: Floats) -> None:
    """`observation.level` is how much the top nodes together should build ahead."""
    tables, observation, orders = borrowed((tables, observation, orders))
    nodes, work, top_down = tables.nodes, tables.work, tables.top_down
    stage = (observation.period - 1) % len(tables.levels) if len(tables.levels) > 1 else 0
    for k in top_down[::-1]:
        own, node = nodes[k], observation.nodes[k]
        on_order = (node.position - node.net_inventory) * own.yield_rate
        position = (node.net_inventory + on_order) * own.worth
        for below in top_down[own.first : own.last]:
            # Orders on their way up are counted below, and not yet owed here.
            position += work[below].position - observation.nodes[below].orders_on_way * own.worth
        work[k].position = position

    announced, built_ahead = observation.announced, observation.level
    has_programs = _set_levels(tables, tables.programs, stage, announced, built_ahead)
    tops = top_down[: tables.tops]
    for k in tops:
        _request(tables, observation, k, 0.0)
    if not nodes[tops[0]].order_delay:
        _ration(tables, tables.kept if has_programs else tables.slopes, tops, observation.capacity)
    for k in top_down:
        own, now = nodes[k], work[k]
        orders[k] = now.wanted
        if own.first < own.last:
            below = top_down[own.first : own.last]
            shortfall = now.level - now.position - now.wanted * own.worth * own.yield_rate
            for each in below:
                _request(tables, observation, each, max(shortfall, 0.0))
            _ration(tables, tables.slopes, below, _available(tables, observation, k, below))


@inlined
def _request(tables: Tables, observation: Observation, k: int, supplier_shortfall: float) -> None:
    """Set the order that node k would place if its supplier had enough."""
    own, now = tables.nodes[k], tables.work[k]
    now.level -= int(min(own.caution * supplier_shortfall + 0.5, own.safety))
    shortfall = int((now.level - now.position) / (own.worth * own.yield_rate) + 0.5)
    # With an order delay, today's capacity is not the one that the order will meet.
    capacity = observation.nodes[k].capacity if not own.order_delay else UNLIMITED
    reorder = shortfall - own.gap if own.gap else UNLIMITED
    now.wanted = order_quantity(tables.orderings[k], shortfall, reorder, 0, 0, capacity)


@kernel
def find_levels(tables: Tables, period: int, announced: Floats, built_ahead: int) -> None:
    """Leave each node's level in `tables.work`."""
    _set_levels(tables, tables.programs, (period - 1) % len(tables.levels), announced, built_ahead)


@inlined
def _set_levels(
    tables: Tables, programs: ItemPrograms | None, stage: int, announced: Floats, built_ahead: int
) -> bool:
    """Set each node's level and slopes. Returns whether the top nodes' are rows of `kept`.

    `programs` is an argument of its own, since Numba then compiles their branch only if needed.
    """
    for i, k in enumerate(tables.top_down):
        own, now = tables.nodes[k], tables.work[k]
        now.level, now.low = tables.levels[stage, k] + own.shift, own.low + own.shift
        now.row, now.step = tables.rows[stage, k], own.step
        if i < tables.tops and built_ahead != NEVER:
            now.level += int(np.floor(own.quota * built_ahead + own.dither))
    has_programs = len(tables.keys) > 0
    if programs is not None and has_programs:
        announced = announced[: tables.window]
        slot, is_new = _cache_slot(tables.keys, stage, announced)
        rows = tables.kept[slot * tables.tops :][: tables.tops]
        if is_new:
            through_window(programs, stage, announced, tables.padded, rows)
        for i, k in enumerate(tables.top_down[: tables.tops]):
            now, shift = tables.work[k], tables.nodes[k].shift
            now.row, now.step = slot * tables.tops + i, programs.step[i]
            now.low, level = programs.low[i] + shift, crossing(rows[i], programs.stages.tie)
            now.level = (programs.low[i] + round(level * now.step) if level else NEVER) + shift
    return has_programs


@inlined
def _cache_slot(keys: Ints, stage: int, announced: Floats) -> tuple[int, bool]:
    """Where this window's slopes are kept, and whether they have yet to be put there."""
    key = np.uint64(stage + 1)
    for capacity in announced:
        key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
        key += np.uint64(min(capacity, UNLIMITED) + 1)
    slot: Any = np.int64(key % np.uint64(len(keys)))
    is_new, keys[slot] = keys[slot] != np.int64(key), np.int64(key)
    return slot, is_new


@inlined
def _available(tables: Tables, observation: Observation, k: int, below: NDArray[np.uint32]) -> int:
    """What node k will have for today's orders from below, when they reach it."""
    own, node = tables.nodes[k], observation.nodes[k]
    delay, promised = UNLIMITED, 0
    for each in below:
        delay = min(delay, tables.nodes[each].order_delay)
        promised += observation.nodes[each].orders_on_way
    due = 0
    for i in range(node.shipments):
        if not own.is_on_time or own.lead_time - node.shipments + i <= delay:
            due += observation.pipelines[k, i]
    if not own.is_on_time or own.lead_time + own.order_delay <= delay:
        due += tables.work[k].wanted + node.orders_on_way
    return max(0, int(node.net_inventory + np.ceil(due * own.yield_rate)) - promised)


@inlined
def _ration(tables: Tables, slopes: Floats, claimants: NDArray[np.uint32], available: int) -> None:
    total = 0
    for k in claimants:
        total += tables.work[k].wanted
    if total > available:
        _allocate(tables.nodes, tables.orderings, tables.work, slopes, claimants, available)


@subroutine
def _allocate(
    nodes: NDArray[Any],
    orderings: NDArray[Any],
    work: NDArray[Any],
    slopes: Floats,
    claimants: NDArray[np.uint32],
    available: int,
) -> None:
    """Marginal allocation: cut the wanted orders, so that each unit goes where it saves most."""
    # Bisect for the marginal cost at which the units run out.
    low, high, short = np.inf, -np.inf, available
    for k in claimants:
        low, high = min(low, slopes[work[k].row, 0]), max(high, slopes[work[k].row, WIDTH - 1])
        work[k].given = 0
    close = 1e-9 * (high - low)
    for _ in range(_BISECTION_STEPS if len(claimants) > 1 and available else 0):
        middle, total = (low + high) / 2, 0
        for k in claimants:
            total += _units_cheaper_than(middle, nodes[k], work[k], slopes)
        for k in claimants:
            units = _units_cheaper_than(middle, nodes[k], work[k], slopes)
            if total <= available:
                work[k].given = units
            else:
                work[k].wanted = units
        low, high = (middle, high) if total <= available else (low, middle)
        short = available - total if total <= available else short
        if short == 0 or high - low <= close:
            break

    # The units in between are equally good, so they go in proportion, and then in order.
    tied = 0
    for k in claimants:
        tied += work[k].wanted - work[k].given
    for k in claimants:
        units = work[k].given + int((work[k].wanted - work[k].given) * (short / max(tied, 1)))
        work[k].given = allowed(units, orderings[k].smallest, orderings[k].multiple)
        available -= work[k].given
    for k in claimants:
        now, rules = work[k], orderings[k]
        now.wanted = allowed(min(now.wanted, now.given + available), rules.smallest, rules.multiple)
        available -= now.wanted - now.given


@inlined
def _units_cheaper_than(slope: float, node: Any, now: Any, slopes: Floats) -> int:
    """How many of the units that a node wants have a marginal cost below `slope`."""
    if now.given == now.wanted:  # As it is for most of a large catalogue.
        return int(now.given)
    low, high = 0, WIDTH
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if slopes[now.row, middle] < slope else (low, middle)
    if low == 0 or low == WIDTH:
        return int(now.wanted if low else now.given)
    units = (now.low + low * now.step - now.position) / (node.worth * node.yield_rate)
    return int(min(max(int(units + 0.5), now.given), now.wanted))
