"""Every node's order, from what the nodes below it will really ask for.

An echelon position counts all the stock below a supplier as if any of it could serve any customer.
Some cannot: it is stuck at a shop that has too much, or will be, as part of a whole pallet. And
what a shop cannot be shipped, for its capacity or its order days, need not be bought yet (Parker
and Kapuscinski, 2004). So a supplier first corrects its position, node by node.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.solvers.echelons.allocation import (
    allocate,
    available_at,
    echelon_position,
    total_wanted,
)
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, short_loops, subroutine

# A row of slopes that is stretched this much has one slope for a whole order.
_STRETCH = 1e6

RULE = np.dtype(
    [
        ("supplier", np.int64),
        # The claims on it, of the nodes below, are those from `first` to `last`, lowest first.
        ("first", np.uint32),
        ("last", np.uint32),
        ("smallest", np.int64),
        ("multiple", np.int64),
        # Its supplier hears of its order too late to weigh it against today's others.
        ("is_late", np.int64),
        ("loses_sales", np.int64),  # All the customers below it leave if they find no stock.
        # Tuning adds `safety` to its own stock, and so `shift` to its echelon position.
        ("safety", float),
        ("shift", float),
        ("batch", float),  # And this much to the size of its orders.
        ("unusable", float),  # Scratch space.
    ],
    align=True,
)
# A node at one stage.
STAGE = np.dtype(
    [
        ("level", float),
        ("reorder", float),
        ("usual", float),  # The position after ordering that its supplier plans for.
        ("lump", float),
        ("demand", float),
        ("floor_below", float),  # Lost sales keep the positions below it above this, together.
        ("low", float),  # Where its row of slopes begins.
        ("row", np.int64),
    ],
    align=True,
)
# What a node may ask for, at one stage, before the next order of a supplier above it can serve it.
CLAIM = np.dtype(
    [
        ("aim", float),  # The position from which it would ask for nothing.
        ("most", float),
        ("lump", float),
        # Its parts of what the supplier adds to its safety stock, and to its batch.
        ("safety_share", float),
        ("batch_share", float),
    ],
    align=True,
)


class Tables(NamedTuple):
    nodes: NDArray[Any]
    orderings: NDArray[Any]  # The shipments that are worth making in a shortage.
    top_down: NDArray[np.uint32]
    tops: int
    rules: NDArray[Any]
    stages: NDArray[Any]  # [stage, node]
    claims: NDArray[Any]  # [stage, claim]
    claimants: NDArray[np.uint32]
    slopes: Floats
    work: NDArray[Any]


@decision_kernel
def decide(tables: Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    """The observation's targets say how far the outside capacity moves those of the top nodes."""
    tables, observation, orders = borrowed((tables, observation, orders))
    nodes, work, top_down = tables.nodes, tables.work, tables.top_down
    stage = (observation.period - 1) % len(tables.stages)
    for k in top_down[::-1]:
        position = echelon_position(nodes, work, top_down, None, observation.nodes, k)
        if tables.rules[k].loses_sales:
            position += _sure_to_be_lost(nodes[k], position, tables.stages, observation, stage, k)
        work[k].position = position
    # The outside supplier comes first, and then each node shares out its own stock.
    for turn in range(-1, len(top_down)):
        k = top_down[max(turn, 0)]
        buyers = top_down[: tables.tops] if turn < 0 else top_down[nodes[k].first : nodes[k].last]
        if not len(buyers):
            continue
        for each in buyers:
            orders[each] = _request(tables, observation, stage, each)
            work[each].wanted = 0 if tables.rules[each].is_late else orders[each]
        available = observation.capacity
        if turn >= 0:
            available = available_at(nodes, observation, k, work[k].wanted, buyers)
        if total_wanted(work, buyers) > available:
            allocate(nodes, tables.orderings, work, tables.slopes, buyers, available)
        if turn < 0:
            _use_the_rest(tables, stage, buyers, orders, available - total_wanted(work, buyers))
        for each in buyers:
            if tables.rules[each].is_late:
                work[each].wanted = orders[each]
            orders[each] = work[each].wanted


@inlined
def _use_the_rest(
    tables: Tables, stage: int, buyers: NDArray[np.uint32], orders: Ints, spare: int
) -> None:
    """Capacity lapses, so what is too little for one node's next pack goes to the others."""
    for k in buyers:
        now, rules = tables.work[k], tables.orderings[k]
        if now.wanted < orders[k] and not tables.rules[k].is_late:
            most = allowed(min(orders[k], now.wanted + spare), rules.smallest, rules.multiple)
            # A small part of a batch is not worth the fixed cost of a shipment.
            is_worthwhile = now.wanted > 0 or 3 * most >= tables.stages[stage, k].lump
            if most > now.wanted and is_worthwhile:
                now.wanted, spare = most, spare - (most - now.wanted)


@inlined
def _sure_to_be_lost(
    own: Any, position: float, stages: NDArray[Any], observation: Observation, stage: int, k: int
) -> float:
    """The sales that no order of k's can now save, at mean demand. They need not be bought."""
    node = observation.nodes[k]
    good = own.worth * own.yield_rate
    not_shipped = (node.position - node.net_inventory) * good
    left, lost, next_shipment = position - not_shipped, 0.0, 0
    for ahead in range(own.lead_time + own.order_delay):
        while next_shipment < min(node.shipments, node.shipments - own.lead_time + ahead + 1):
            left += observation.pipelines[k, next_shipment] * good
            not_shipped -= observation.pipelines[k, next_shipment] * good
            next_shipment += 1
        if ahead >= own.lead_time:
            left += not_shipped / own.order_delay
        left -= stages[stage, k].demand
        stage = stage + 1 if stage + 1 < len(stages) else 0
        lost = max(lost, stages[stage, k].floor_below - left)
    return lost


@inlined
def _request(tables: Tables, observation: Observation, stage: int, k: int) -> int:
    """The order that node k would place if its supplier had enough."""
    own, rule, now = tables.nodes[k], tables.rules[k], tables.work[k]
    planned = tables.stages[stage, k]
    level, reorder = planned.level + rule.shift + rule.batch, planned.reorder + rule.shift
    if rule.supplier < 0 and observation.level != NEVER:
        ahead = np.floor(own.quota * observation.level + own.dither)
        level, reorder = level + ahead, reorder + ahead
        if observation.reorder != UNLIMITED:
            reorder = observation.reorder + rule.shift
    now.row, now.low, now.step = planned.row, planned.low + rule.shift, own.step
    if reorder < NEVER / 2:
        return 0
    position = now.position
    if rule.first < rule.last:
        position -= _unusable(tables, stage, k, 0.0)
    if position > reorder + 0.5:
        return 0
    batch = planned.level + rule.batch - planned.usual
    if rule.first < rule.last and batch >= 1:
        position = now.position - _unusable(tables, stage, k, batch)
    wanted = max(int((level - position) / (own.worth * own.yield_rate) + 0.5), rule.smallest)
    wanted += -wanted % rule.multiple
    if not own.order_delay:  # With a delay, today's capacity is not the one that it will meet.
        wanted = min(wanted, observation.nodes[k].capacity)
    if planned.lump > 1 and wanted * own.worth * own.yield_rate < 2 * planned.lump:
        now.low, now.step = now.position + (now.low - position) * _STRETCH, now.step * _STRETCH
    else:
        now.low += now.position - position
    return int(allowed(wanted, rule.smallest, rule.multiple))


@short_loops
@subroutine
def _unusable(tables: Tables, stage: int, k: int, batch: float) -> float:
    """By how much the positions below k will exceed its aims for them, once they have ordered."""
    rules, supplier = tables.rules, tables.rules[k]
    for entry in range(supplier.first, supplier.last):
        claim, node = tables.claims[stage, entry], tables.claimants[entry]
        rule, extra = rules[node], claim.batch_share * batch
        aim = claim.aim + rule.shift + claim.safety_share * supplier.safety + extra
        wanted, lump = max(aim - tables.work[node].position + rule.unusable, 0.0), claim.lump
        if lump > 1:
            lump = max(lump + rule.batch, rule.smallest)
            wanted = lump * np.ceil((wanted - 0.5) / lump)
        wanted = min(wanted, claim.most + extra)
        rules[rule.supplier].unusable += tables.work[node].position + wanted - aim
        rule.unusable = 0.0
    unusable, supplier.unusable = supplier.unusable, 0.0
    return float(unusable)
