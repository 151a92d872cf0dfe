"""What every central planner does: add up echelon positions, and share out a shortage.

These functions take a planner's arrays and not its `Tables`, so that each compiles once for all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats
from scenarios.runtime.jit import inlined, short_loops, subroutine

WIDTH = 96  # The most positions in a row of slopes.
_BISECTION_STEPS = 40
_SAMPLE, _SAMPLED_STEPS = 32, 6

NODE = np.dtype(
    [
        # The ranges of its entries among the `buyers`, the `paces` and the `claims`.
        *((key, np.uint32) for key in ("first", "last", "first_pace", "last_pace")),
        *((key, np.uint32) for key in ("first_claim", "last_claim")),
        *((key, np.int64) for key in ("supplier", "lead_time", "order_delay", "smallest")),
        ("allocates", bool),  # Its buyers take single units, and so are told what it can give them.
        ("orders_freely", bool),  # Its supplier is a node that does not allocate.
        ("is_on_time", bool),  # Its lead time is fixed.
        ("is_late", bool),  # Its supplier hears of its order too late to weigh it against others.
        ("loses_sales", bool),  # All the customers below it leave if they find no stock.
        # Tuning adds so much to its own stock, to its echelon position, and to its orders.
        *((key, float) for key in ("added", "shift", "batch")),
        # Stock sent to a slow mover is stuck there. So for each unit that its supplier is below its
        # own level, the slow mover's level falls by `caution` units, and by `safety` at most.
        ("caution", float),
        ("safety", np.int64),
        ("yield_rate", float),
        ("worth", float),  # The share of its stock that will reach customers good.
        ("quota", float),  # A top node's part of what is built ahead.
        ("dither", float),  # An offset for rounding that part, so that small parts add up.
        ("step", float),  # From one position to the next, in its rows of slopes.
    ],
    align=True,
)
# A node at one stage.
STAGE = np.dtype(
    [
        ("level", float),
        ("reorder", float),
        ("usual", float),  # The position after ordering that its supplier plans for.
        ("lump", float),  # Its orders come in packs or batches of this size.
        ("row", np.int64),  # Its row of slopes, which begins at position `low`.
        ("low", float),
    ],
    align=True,
)
# A node in the decision at hand.
WORK = np.dtype(
    [
        *((key, float) for key in ("position", "unusable", "level", "reorder", "low", "step")),
        *((key, np.int64) for key in ("row", "wanted", "given")),
        # While a shortage is shared: the entries of its row that are still in question, and the
        # entry and the units at the marginal cost that is being tried.
        *((key, np.int64) for key in ("first", "last", "entry", "tried")),
        ("last_slope", float),
    ],
    align=True,
)


@short_loops
@inlined
def echelon_position(
    nodes: NDArray[Any],
    work: NDArray[Any],
    buyers: NDArray[np.uint32],
    units: Floats | None,  # For each of the `buyers`, unless all take single units.
    observed: NDArray[Any],
    k: int,
) -> float:
    """In units that will reach customers good. The nodes below must have theirs in `work`."""
    node, seen = nodes[k], observed[k]
    on_order = (seen.position - seen.net_inventory) * node.yield_rate
    position: float = (seen.net_inventory + on_order) * node.worth
    for i in range(node.first, node.last):
        # Orders on their way up are counted below, and not yet owed here.
        below = work[buyers[i]].position - observed[buyers[i]].orders_on_way * node.worth
        position += below if units is None else units[i] * below
    return position


@short_loops
@inlined
def available_at(
    nodes: NDArray[Any], observation: Observation, k: int, ordered: int, below: NDArray[np.uint32]
) -> int:
    """What node k, which `ordered` so much today, will have when the orders from below reach it."""
    node, seen = nodes[k], observation.nodes[k]
    delay, promised = UNLIMITED, 0
    for each in below:
        delay = min(delay, nodes[each].order_delay)
        promised += observation.nodes[each].orders_on_way
    too_late = max(node.lead_time - delay - 1, 0) if node.is_on_time else 0
    due = 0
    for shipment in range(seen.shipments - too_late):
        due += observation.pipelines[k, np.uint64(shipment)]
    if not node.is_on_time or node.lead_time + node.order_delay <= delay:
        due += ordered + seen.orders_on_way
    if node.yield_rate < 1:
        due = int(np.ceil(due * node.yield_rate))
    return max(0, int(seen.net_inventory + due - promised))


@short_loops
@subroutine
def allocate(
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
        buyer, good = work[k], nodes[k].worth * nodes[k].yield_rate
        start, width = (buyer.position - buyer.low) / buyer.step, buyer.wanted * good / buyer.step
        buyer.given, buyer.first = 0, int(min(max(start, 0), WIDTH - 1))
        buyer.last = int(min(max(start + width + 1, 1), WIDTH))
    close = 1e-9 * (high - low)
    least, most = -np.inf, np.inf  # The marginal costs of the units that are still undecided.
    for step in range(_BISECTION_STEPS if available else 0):
        middle, total, undecided = (low + high) / 2, 0, 0
        if len(claimants) > _SAMPLE and step < _SAMPLED_STEPS:
            middle = _typical_slope(work, slopes, claimants, low, high)
        if not least < middle <= most:  # No unit would be decided, so spare the search.
            low, high = (low, middle) if middle > most else (middle, high)
            if high - low <= close:
                break
            continue
        for k in claimants:
            total += _try(middle, nodes[k], work[k], slopes)
        is_enough, least, most = total <= available, np.inf, -np.inf
        for k in claimants:
            buyer = work[k]
            if is_enough:
                buyer.given, buyer.first = buyer.tried, buyer.entry
            else:
                buyer.wanted, buyer.last = buyer.tried, buyer.entry
            if buyer.given < buyer.wanted:
                undecided += 1
                least = min(least, slopes[buyer.row, min(buyer.first, WIDTH - 1)])
                most = max(most, slopes[buyer.row, max(buyer.last - 1, 0)])
        low, high = (middle, high) if is_enough else (low, middle)
        short = available - total if is_enough else short
        # Like nodes often tie but for rounding, and no further step would part them.
        is_tie = 0 <= most - least <= 1e-4 * close
        if short <= available // 1000 or undecided == 1 or is_tie or high - low <= close:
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
        buyer, rules = work[k], orderings[k]
        buyer.wanted = allowed(
            min(buyer.wanted, buyer.given + available), rules.smallest, rules.multiple
        )
        available -= buyer.wanted - buyer.given


@short_loops
@inlined
def _typical_slope(
    work: NDArray[Any], slopes: Floats, claimants: NDArray[np.uint32], low: float, high: float
) -> float:
    """The mean marginal cost of a sample of the undecided units. It parts them far more evenly
    than the middle of a range does that a few dear nodes have stretched."""
    total, weights = (low + high) / 2 * 1e-9, 1e-9
    for i in range(0, len(claimants), len(claimants) // _SAMPLE):
        buyer = work[claimants[i]]
        slope = slopes[buyer.row, min((buyer.first + buyer.last) // 2, WIDTH - 1)]
        if buyer.given < buyer.wanted and low < slope < high:
            total += slope
            weights += 1
    return total / weights


@inlined
def _try(slope: float, node: Any, buyer: Any, slopes: Floats) -> int:
    """How many of the units that a node wants have a marginal cost below `slope`."""
    buyer.entry, buyer.tried = buyer.first, buyer.given
    if buyer.given < buyer.wanted:  # Most of a large catalogue is decided at once.
        entry, left = buyer.first, buyer.last - buyer.first
        while left > 0:
            half = left // 2
            is_below = slopes[np.uint64(buyer.row), np.uint64(entry + half)] < slope
            entry, left = (entry + half + 1, left - half - 1) if is_below else (entry, half)
        units = (buyer.low + entry * buyer.step - buyer.position) / (node.worth * node.yield_rate)
        units = 0 if entry == 0 else buyer.wanted if entry == WIDTH else int(units + 0.5)
        buyer.entry, buyer.tried = entry, min(max(units, buyer.given), buyer.wanted)
    return int(buyer.tried)
