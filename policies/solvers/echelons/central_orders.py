"""Every node's order from its echelon level."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.ordering import order_quantity
from policies.solvers.echelons.allocation import (
    allocate,
    available_at,
    echelon_position,
    total_wanted,
)
from policies.solvers.echelons.item_programs import ItemPrograms, through_window
from policies.solvers.echelons.pacing import matched_by_slower_parts
from policies.solvers.slopes import crossing
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, kernel, short_loops


class Tables(NamedTuple):
    nodes: NDArray[Any]
    orderings: NDArray[Any]
    top_down: NDArray[np.uint32]  # Unsigned indices spare Numba its check for negative ones.
    tops: int
    buyers: NDArray[np.uint32]  # The top nodes, and then those of each node from the top down.
    units: Floats  # Of its supplier's, in one unit of each of them.
    paces: NDArray[Any]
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
def decide(tables: Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    """`observation.level` is how much the top nodes together should build ahead."""
    tables, observation, orders = borrowed((tables, observation, orders))
    nodes, work, top_down = tables.nodes, tables.work, tables.top_down
    stage = (observation.period - 1) % len(tables.levels) if len(tables.levels) > 1 else 0
    for k in top_down[::-1]:
        work[k].position = echelon_position(
            nodes, work, tables.buyers, tables.units, observation.nodes, k
        )

    announced, built_ahead = observation.announced, observation.level
    has_programs = _set_levels(tables, tables.programs, stage, announced, built_ahead)
    tops = top_down[: tables.tops]
    for k in tops:
        _request(tables, observation, k, 0.0)
    if not nodes[tops[0]].order_delay and total_wanted(work, tops) > observation.capacity:
        slopes = tables.kept if has_programs else tables.slopes
        allocate(nodes, tables.orderings, work, slopes, tops, observation.capacity)
    for k in top_down:
        own, now = nodes[k], work[k]
        if own.orders_freely:
            _request(tables, observation, k, 0.0)
        orders[k] = now.wanted
        if own.allocates:
            below = tables.buyers[own.first : own.last]
            shortfall = now.level - now.position - now.wanted * own.worth * own.yield_rate
            for each in below:
                _request(tables, observation, each, max(shortfall, 0.0))
            available = available_at(nodes, observation, k, now.wanted, below)
            if total_wanted(work, below) > available:
                allocate(nodes, tables.orderings, work, tables.slopes, below, available)


@inlined
def _request(tables: Tables, observation: Observation, k: int, supplier_shortfall: float) -> None:
    """Set the order that node k would place if its supplier had enough."""
    own, now = tables.nodes[k], tables.work[k]
    now.level -= int(min(own.caution * supplier_shortfall + 0.5, own.safety))
    shortfall = int((now.level - now.position) / (own.worth * own.yield_rate) + 0.5)
    # With an order delay, today's capacity is not the one that the order will meet.
    capacity = observation.nodes[k].capacity if not own.order_delay else UNLIMITED
    if own.first_pace < own.last_pace:
        paces = tables.paces[own.first_pace : own.last_pace]
        # What is built ahead of a lack of capacity must wait for the other parts.
        ahead = int(own.quota * max(observation.level, 0))
        capacity = min(capacity, matched_by_slower_parts(paces, observation, k) + ahead)
    reorder = shortfall - own.gap if own.gap else UNLIMITED
    now.wanted = order_quantity(tables.orderings[k], shortfall, reorder, 0, 0, capacity)


@kernel
def find_levels(tables: Tables, period: int, announced: Floats, built_ahead: int) -> None:
    """Leave each node's level in `tables.work`."""
    _set_levels(tables, tables.programs, (period - 1) % len(tables.levels), announced, built_ahead)


@short_loops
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
