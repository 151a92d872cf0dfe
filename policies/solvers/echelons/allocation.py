"""What every central planner does: add up echelon positions, and share out a shortage.

`tables` is the planner's own. These functions read its `nodes`, `orderings` and `work`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from policies.solvers.echelons.item_programs import WIDTH
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats
from scenarios.runtime.jit import inlined, subroutine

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


@inlined
def echelon_position(tables: Any, observation: Observation, k: int) -> float:
    """In units that will reach customers good. The nodes below must have theirs in `work`."""
    own, node = tables.nodes[k], observation.nodes[k]
    on_order = (node.position - node.net_inventory) * own.yield_rate
    position: float = (node.net_inventory + on_order) * own.worth
    for below in tables.top_down[own.first : own.last]:
        # Orders on their way up are counted below, and not yet owed here.
        position += tables.work[below].position - observation.nodes[below].orders_on_way * own.worth
    return position


@inlined
def available_at(tables: Any, observation: Observation, k: int, below: NDArray[np.uint32]) -> int:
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
def ration(tables: Any, slopes: Floats, claimants: NDArray[np.uint32], available: int) -> None:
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
