"""The orders of `central_orders`, about twice as fast, for a network that needs no fractions.

Every unit is good, no order is delayed or rounded, and all the levels come from a table.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.solvers.echelons.allocation import allocate
from scenarios.features import Feature
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, borrowed, decision_kernel, inlined, short_loops

SUPPORTS = {
    *(Feature.NODES, Feature.BRANCHES, Feature.LOST_SALES, Feature.SHOCKS),
    *(Feature.MARKOV_DEMAND, Feature.MARKOV_CAPACITY, Feature.HIDDEN_STATE),
    *(Feature.WRONG_ANNOUNCEMENTS, Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
_FEW = 200  # Up to this many units times buyers, cutting them singly is quicker than bisection.


class Tables(NamedTuple):
    """The fields are those of `central_orders.Tables`."""

    nodes: NDArray[Any]
    orderings: NDArray[Any]
    top_down: NDArray[np.uint32]
    tops: int
    levels: Ints
    rows: Ints
    slopes: Floats | None  # None for a chain, which then needs no allocation compiled.
    work: NDArray[Any]


@decision_kernel
def decide(tables: Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation, orders = borrowed((tables, observation, orders))
    nodes, work, top_down, count = tables.nodes, tables.work, tables.top_down, len(tables.levels)
    stage: Any = np.uint64((observation.period - 1) % count if count > 1 else 0)
    for i in range(len(top_down) - 1, -1, -1):
        k = top_down[np.uint64(i)]
        own, now, node = nodes[k], work[k], observation.nodes[k]
        position, level = node.position, tables.levels[stage, k] + own.shift
        for below in range(own.first, own.last):
            position += work[top_down[below]].whole_position
        if i < tables.tops and observation.level != NEVER:
            level += int(np.floor(own.quota * observation.level + own.dither))
        now.whole_position, now.level = position, level
        now.wanted = max(min(level - position, node.capacity), 0)

    _ration(tables, tables.slopes, stage, top_down[: tables.tops], observation.capacity, ZERO)
    for k in top_down:
        own, now, node = nodes[k], work[k], observation.nodes[k]
        orders[k] = now.wanted
        if own.first < own.last:
            available = node.net_inventory + (now.wanted if own.lead_time == 0 else 0)
            for shipment in range(min(node.shipments, node.shipments - own.lead_time + 1)):
                available += observation.pipelines[k, np.uint64(shipment)]
            shortfall = max(now.level - now.whole_position - now.wanted, 0)
            buyers = top_down[own.first : own.last]
            _ration(tables, tables.slopes, stage, buyers, max(available, 0), shortfall)


@short_loops
@inlined
def _ration(
    tables: Tables,
    slopes: Floats | None,
    stage: int,
    buyers: NDArray[np.uint32],
    available: int,
    supplier_shortfall: int,
) -> None:
    if len(buyers) == 1:
        tables.work[buyers[0]].wanted = min(tables.work[buyers[0]].wanted, available)
    elif slopes is not None:
        total = 0
        for k in buyers:
            own, now = tables.nodes[k], tables.work[k]
            now.level -= int(min(own.caution * supplier_shortfall + 0.5, own.safety))
            now.wanted = min(now.wanted, max(now.level - now.whole_position, 0))
            now.wanted *= available > 0
            total += now.wanted
        if total <= available:
            return
        for k in buyers:
            own, now = tables.nodes[k], tables.work[k]
            now.row, now.low, now.step = tables.rows[stage, k], own.low + own.shift, own.step
            now.position = now.whole_position
        if not _cut_singly(tables.work, slopes, buyers, total - available):
            allocate(tables.nodes, tables.orderings, tables.work, slopes, buyers, available)


@short_loops
@inlined
def _cut_singly(work: NDArray[Any], slopes: Floats, buyers: NDArray[np.uint32], units: int) -> bool:
    """Cut each unit from the order in which it saves least. It gives up where buyers tie."""
    if units * len(buyers) > _FEW:
        return False
    for k in buyers:
        now = work[k]
        if now.step != 1:
            return False
        now.given, now.entry = now.wanted, int(now.position - now.low)
        now.last_slope = _slope(now, slopes, now.given)
    loser, highest = buyers[0], 0.0
    for _ in range(units):
        highest = -np.inf
        for k in buyers:
            slope = work[k].last_slope
            loser, highest = (k, slope) if slope > highest else (loser, highest)
        now = work[loser]
        now.given -= 1
        now.last_slope = _slope(now, slopes, now.given)
    for k in buyers:
        now = work[k]
        cut = _slope(now, slopes, now.given + 1) if now.given < now.wanted else np.inf
        if k != loser and min(cut - highest, highest - now.last_slope) <= 1e-8 * abs(highest):
            return False
    for k in buyers:
        work[k].wanted = work[k].given
    return True


@inlined
def _slope(now: Any, slopes: Floats, units: int) -> float:
    """What the last of so many units adds to a node's cost."""
    entry = np.uint64(min(max(now.entry + units - 1, 0), slopes.shape[1] - 1))
    return slopes[np.uint64(now.row), entry] if units else -np.inf
