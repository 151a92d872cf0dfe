"""The orders of `orders.py`, about twice as fast, for a network that needs no fractions.

Every unit is good, no order is delayed or rounded, and all the levels come from a table.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.solvers.echelons.allocation import allocate
from policies.solvers.echelons.orders import Tables
from scenarios.features import Feature
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, borrowed, decision_kernel, inlined, short_loops

SUPPORTS = {
    *(Feature.NODES, Feature.BRANCHES, Feature.LOST_SALES, Feature.SHOCKS),
    *(Feature.MARKOV_DEMAND, Feature.MARKOV_CAPACITY, Feature.HIDDEN_STATE),
    *(Feature.WRONG_ANNOUNCEMENTS, Feature.INNER_BACKORDER_COST, Feature.TRANSIT_COST),
}
_FEW = 200  # Up to this many units times buyers, cutting them singly is quicker than bisection.


class PlainTables(NamedTuple):
    general: Tables
    levels: Ints  # [stage, node], as tuned.
    # Scratch space, by node: its echelon position, and how far that is below its level.
    positions: Ints
    shortfalls: Ints

    @staticmethod
    def of(tables: Tables) -> "PlainTables":
        levels = (tables.stages["level"] + tables.nodes["shift"]).astype(np.int64)
        return PlainTables(tables, levels, *np.zeros((2, len(tables.nodes)), np.int64))


@decision_kernel
def decide(plain: PlainTables, observation: Observation, memory: Floats, orders: Ints) -> None:
    plain, observation, orders = borrowed((plain, observation, orders))
    tables, levels, positions, shortfalls = plain
    top_down, count = tables.top_down, len(levels)
    stage: Any = np.uint64((observation.period - 1) % count if count > 1 else 0)
    for i in range(len(top_down) - 1, -1, -1):
        k = top_down[np.uint64(i)]
        node, seen = tables.nodes[k], observation.nodes[k]
        position, level = seen.position, levels[stage, k]
        for below in range(node.first, node.last):
            position += positions[top_down[below]]
        if i < tables.tops and observation.level != NEVER:
            level += int(np.floor(node.quota * observation.level + node.dither))
        positions[k], shortfalls[k] = position, level - position
        orders[k] = max(min(level - position, seen.capacity), 0)

    _ration(
        plain, tables.slopes, stage, top_down[: tables.tops], observation.capacity, ZERO, orders
    )
    for k in top_down:
        node, seen = tables.nodes[k], observation.nodes[k]
        if node.first < node.last:
            available = seen.net_inventory + (orders[k] if node.lead_time == 0 else 0)
            for shipment in range(min(seen.shipments, seen.shipments - node.lead_time + 1)):
                available += observation.pipelines[k, np.uint64(shipment)]
            buyers, shortfall = top_down[node.first : node.last], max(shortfalls[k] - orders[k], 0)
            _ration(plain, tables.slopes, stage, buyers, max(available, 0), shortfall, orders)


@short_loops
@inlined
def _ration(
    plain: PlainTables,
    slopes: Floats | None,
    stage: int,
    buyers: NDArray[np.uint32],
    available: int,
    supplier_shortfall: int,
    orders: Ints,
) -> None:
    tables, _, positions, shortfalls = plain
    if len(buyers) == 1:
        orders[buyers[0]] = min(orders[buyers[0]], available)
    elif slopes is not None:
        total = 0
        for k in buyers:
            node = tables.nodes[k]
            shortfalls[k] -= int(min(node.caution * supplier_shortfall + 0.5, node.safety))
            orders[k] = min(orders[k], max(shortfalls[k], 0)) if available else 0
            total += orders[k]
        if total <= available:
            return
        for k in buyers:
            node, planned, work = tables.nodes[k], tables.stages[stage, k], tables.work[k]
            work.row, work.low, work.step = planned.row, planned.low + node.shift, node.step
            work.position, work.wanted = positions[k], orders[k]
        if not _cut_singly(tables.work, slopes, buyers, total - available):
            allocate(tables.nodes, tables.orderings, tables.work, slopes, buyers, available)
        for k in buyers:
            orders[k] = tables.work[k].wanted


@short_loops
@inlined
def _cut_singly(work: NDArray[Any], slopes: Floats, buyers: NDArray[np.uint32], units: int) -> bool:
    """Cut each unit from the order in which it saves least. It gives up where buyers tie."""
    if units * len(buyers) > _FEW:
        return False
    for k in buyers:
        buyer = work[k]
        if buyer.step != 1:
            return False
        buyer.given, buyer.entry = buyer.wanted, int(buyer.position - buyer.low)
        buyer.last_slope = _slope(buyer, slopes, buyer.given)
    loser, highest = buyers[0], 0.0
    for _ in range(units):
        highest = -np.inf
        for k in buyers:
            slope = work[k].last_slope
            loser, highest = (k, slope) if slope > highest else (loser, highest)
        work[loser].given -= 1
        work[loser].last_slope = _slope(work[loser], slopes, work[loser].given)
    for k in buyers:
        buyer = work[k]
        cut = _slope(buyer, slopes, buyer.given + 1) if buyer.given < buyer.wanted else np.inf
        if k != loser and min(cut - highest, highest - buyer.last_slope) <= 1e-8 * abs(highest):
            return False
    for k in buyers:
        work[k].wanted = work[k].given
    return True


@inlined
def _slope(buyer: Any, slopes: Floats, units: int) -> float:
    """What the last of so many units adds to a node's cost."""
    entry = np.uint64(min(max(buyer.entry + units - 1, 0), slopes.shape[1] - 1))
    return slopes[np.uint64(buyer.row), entry] if units else -np.inf
