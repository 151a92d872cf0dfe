"""What every central planner does: add up echelon positions, and share out a shortage.

These functions take a planner's arrays and not its `Tables`, so that each compiles once for all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from policies.solvers.echelons.item_programs import WIDTH
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats
from scenarios.runtime.jit import inlined, short_loops, subroutine

_BISECTION_STEPS = 40

NODE = np.dtype(
    [
        # It supplies those from entry `first` to entry `last` of the `buyers`.
        ("first", np.uint32),
        ("last", np.uint32),
        *((key, np.int64) for key in ("lead_time", "order_delay", "shift", "gap")),
        # With parts: whether its buyers take single units, and so are told what it can give them;
        # whether its own supplier is no such node; and its range of the `paces`.
        *((key, np.uint32) for key in ("allocates", "orders_freely", "first_pace", "last_pace")),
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
        ("whole_position", np.int64),  # The same, for a planner that needs no fractions.
        ("low", float),
        ("step", float),
        *((key, np.int64) for key in ("level", "row", "wanted", "given")),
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
    own, node = nodes[k], observed[k]
    on_order = (node.position - node.net_inventory) * own.yield_rate
    position: float = (node.net_inventory + on_order) * own.worth
    for i in range(own.first, own.last):
        # Orders on their way up are counted below, and not yet owed here.
        below = work[buyers[i]].position - observed[buyers[i]].orders_on_way * own.worth
        position += below if units is None else units[i] * below
    return position


@short_loops
@inlined
def available_at(
    nodes: NDArray[Any], observation: Observation, k: int, ordered: int, below: NDArray[np.uint32]
) -> int:
    """What node k, which `ordered` so much today, will have when the orders from below reach it."""
    own, node = nodes[k], observation.nodes[k]
    delay, promised = UNLIMITED, 0
    for each in below:
        delay = min(delay, nodes[each].order_delay)
        promised += observation.nodes[each].orders_on_way
    due = 0
    for i in range(node.shipments):
        if not own.is_on_time or own.lead_time - node.shipments + i <= delay:
            due += observation.pipelines[k, i]
    if not own.is_on_time or own.lead_time + own.order_delay <= delay:
        due += ordered + node.orders_on_way
    return max(0, int(node.net_inventory + np.ceil(due * own.yield_rate)) - promised)


@short_loops
@inlined
def total_wanted(work: NDArray[Any], claimants: NDArray[np.uint32]) -> int:
    total = 0
    for k in claimants:
        total += work[k].wanted
    return total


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
        now, good = work[k], nodes[k].worth * nodes[k].yield_rate
        start, width = (now.position - now.low) / now.step, now.wanted * good / now.step
        now.given, now.first = 0, int(min(max(start, 0), WIDTH - 1))
        now.last = int(min(max(start + width + 1, 1), WIDTH))
    close = 1e-9 * (high - low)
    least, most = -np.inf, np.inf  # The marginal costs of the units that are still undecided.
    for _ in range(_BISECTION_STEPS if len(claimants) > 1 and available else 0):
        middle, total, undecided = (low + high) / 2, 0, 0
        if not least < middle <= most:  # No unit would be decided, so spare the search.
            low, high = (low, middle) if middle > most else (middle, high)
            if high - low <= close:
                break
            continue
        for k in claimants:
            total += _try(middle, nodes[k], work[k], slopes)
        is_enough, least, most = total <= available, np.inf, -np.inf
        for k in claimants:
            now = work[k]
            now.given, now.first = (now.tried, now.entry) if is_enough else (now.given, now.first)
            now.wanted, now.last = (now.wanted, now.last) if is_enough else (now.tried, now.entry)
            if now.given < now.wanted:
                undecided += 1
                least = min(least, slopes[now.row, min(now.first, WIDTH - 1)])
                most = max(most, slopes[now.row, max(now.last - 1, 0)])
        low, high = (middle, high) if is_enough else (low, middle)
        short = available - total if is_enough else short
        # Like nodes often tie but for rounding, and no further step would part them.
        is_tie = 0 <= most - least <= 1e-4 * close
        if short == 0 or undecided == 1 or is_tie or high - low <= close:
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
def _try(slope: float, node: Any, now: Any, slopes: Floats) -> int:
    """How many of the units that a node wants have a marginal cost below `slope`."""
    now.entry, now.tried = now.first, now.given
    if now.given < now.wanted:  # Most of a large catalogue is decided at once.
        entry, left = now.first, now.last - now.first
        while left > 0:
            half = left // 2
            is_below = slopes[np.uint64(now.row), np.uint64(entry + half)] < slope
            entry, left = (entry + half + 1, left - half - 1) if is_below else (entry, half)
        units = (now.low + entry * now.step - now.position) / (node.worth * node.yield_rate)
        units = 0 if entry == 0 else now.wanted if entry == WIDTH else int(units + 0.5)
        now.entry, now.tried = entry, min(max(units, now.given), now.wanted)
    return int(now.tried)
