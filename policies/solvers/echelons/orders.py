"""Every node's order from its echelon level and reorder point, for all the central policies."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Observation
from policies.ordering import order_quantity
from policies.solvers.echelons.allocation import allocate, available_at, echelon_position
from policies.solvers.echelons.claims import Claims, sure_to_be_lost, unusable
from policies.solvers.echelons.item_programs import ItemPrograms, plan_items
from policies.solvers.echelons.pacing import most_in_step
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, kernel, short_loops

# A row of slopes that is stretched this much has one slope for a whole order.
_STRETCH = 1e6


class Tables(NamedTuple):
    """Numba leaves out the code for a part that is None, if a function gets it as an argument."""

    nodes: NDArray[Any]  # `NODE` records.
    stages: NDArray[Any]  # [stage, node]: `STAGE` records.
    work: NDArray[Any]  # `WORK` records, which are scratch space.
    orderings: NDArray[Any]
    worth_shipping: NDArray[Any]  # Orderings too, for the shipments to make in a shortage.
    top_down: NDArray[np.uint32]  # Unsigned indices spare Numba its check for negative ones.
    tops: int
    buyers: NDArray[np.uint32]  # The top nodes, and then those of each node from the top down.
    units: Floats | None  # With parts: of its supplier's, in one unit of each of the buyers.
    slopes: Any  # [row, position]: marginal costs. None for a chain, in which nobody competes.
    paces: NDArray[Any] | None = None
    claims: Claims | None = None
    programs: ItemPrograms | None = None


@decision_kernel
def decide(tables: Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    """The observation's targets say how far the outside capacity moves those of the top nodes."""
    tables, observation, orders = borrowed((tables, observation, orders))
    nodes, work, count = tables.nodes, tables.work, len(tables.stages)
    stage: Any = np.uint64((observation.period - 1) % count if count > 1 else 0)
    for k in tables.top_down[::-1]:
        position = echelon_position(nodes, work, tables.buyers, tables.units, observation.nodes, k)
        position += sure_to_be_lost(tables.claims, nodes[k], position, observation, stage, k)
        work[k].position = position
    _set_targets(tables, observation, stage)

    tops = tables.top_down[: tables.tops]
    if _request_all(tables, observation, stage, tops, 0.0, orders) > observation.capacity:
        _ration_tops(tables, tables.programs, tops, observation.capacity)
        if tables.claims is not None:  # Only such a plan knows which shipments are worth making.
            _use_the_rest(tables, stage, tops, observation.capacity, orders)
        _cut_orders(tables, tops, orders)
    for k in tables.top_down:
        node = nodes[k]
        if node.orders_freely:
            orders[k] = _request(tables, observation, stage, k, 0.0)
        if node.allocates:
            buyers = tables.buyers[node.first : node.last]
            shortfall = work[k].level - work[k].position - orders[k] * node.worth * node.yield_rate
            wanted = _request_all(tables, observation, stage, buyers, max(shortfall, 0.0), orders)
            available = available_at(nodes, observation, k, orders[k], buyers)
            if wanted > available:
                _ration(tables, tables.slopes, buyers, available)
                _cut_orders(tables, buyers, orders)


@kernel
def find_targets(tables: Tables, observation: Observation) -> None:
    """Leave each node's level and reorder point in `tables.work`."""
    _set_targets(tables, observation, np.uint64((observation.period - 1) % len(tables.stages)))


@short_loops
@inlined
def _set_targets(tables: Tables, observation: Observation, stage: Any) -> None:
    """Set each node's level, reorder point and row of slopes."""
    for k in tables.top_down:
        node, planned, work = tables.nodes[k], tables.stages[stage, k], tables.work[k]
        shift = node.shift
        if node.supplier < 0 and observation.level != NEVER:
            shift += np.floor(node.quota * observation.level + node.dither)
        work.level, work.reorder = planned.level + shift + node.batch, planned.reorder + shift
        if node.supplier < 0 and observation.reorder != UNLIMITED:
            work.reorder = observation.reorder + node.shift
        work.row, work.low, work.step = planned.row, planned.low + node.shift, node.step
    tops, announced = tables.top_down[: tables.tops], observation.announced
    plan_items(tables.programs, tables.nodes, tables.work, tops, stage, announced)


@short_loops
@inlined
def _request_all(
    tables: Tables,
    observation: Observation,
    stage: int,
    buyers: NDArray[np.uint32],
    supplier_shortfall: float,
    orders: Ints,
) -> int:
    """Set the `orders` of one supplier's `buyers`. Returns the total that it hears of in time."""
    total = 0
    for k in buyers:
        orders[k] = _request(tables, observation, stage, k, supplier_shortfall)
        tables.work[k].wanted = 0 if tables.nodes[k].is_late else orders[k]
        total += tables.work[k].wanted
    return total


@inlined
def _request(
    tables: Tables, observation: Observation, stage: int, k: int, supplier_shortfall: float
) -> int:
    """The order that node k would place if its supplier had enough."""
    node, planned, work = tables.nodes[k], tables.stages[stage, k], tables.work[k]
    if node.caution:
        given_up = int(min(node.caution * supplier_shortfall + 0.5, node.safety))
        work.level -= given_up
        work.reorder -= given_up
    position = work.position - unusable(tables.claims, tables.nodes, tables.work, stage, k, 0.0)
    if position > work.reorder + 0.5:
        return 0
    batch = planned.level + node.batch - planned.usual
    if batch >= 1:
        position = work.position - unusable(
            tables.claims, tables.nodes, tables.work, stage, k, batch
        )
    shortfall, good = work.level - position, node.worth * node.yield_rate
    wanted = max(int((shortfall if good == 1 else shortfall / good) + 0.5), 1)
    # With an order delay, today's capacity is not the one that the order will meet.
    most = UNLIMITED if node.order_delay else observation.nodes[k].capacity
    most = min(most, most_in_step(tables.paces, node, observation, k))
    if node.smallest == 1:
        wanted = min(wanted, most)
    else:
        wanted = order_quantity(tables.orderings[k], wanted, UNLIMITED, 0, 0, most)

    # Its slopes are those of the position that it goes by, and a lump is worth all or nothing.
    if planned.lump > 1 and wanted * good < 2 * planned.lump:
        work.low = work.position + (work.low - position) * _STRETCH
        work.step *= _STRETCH
    else:
        work.low += work.position - position
    return wanted


@inlined
def _ration_tops(
    tables: Tables, programs: ItemPrograms | None, tops: NDArray[np.uint32], capacity: int
) -> None:
    slopes = tables.slopes
    if programs is not None and len(programs.kept):
        slopes = programs.kept
    _ration(tables, slopes, tops, capacity)


@inlined
def _ration(tables: Tables, slopes: Any, buyers: NDArray[np.uint32], available: int) -> None:
    if len(buyers) == 1:
        rules = tables.worth_shipping[buyers[0]]
        tables.work[buyers[0]].wanted = allowed(available, rules.smallest, rules.multiple)
    elif slopes is not None:
        allocate(tables.nodes, tables.worth_shipping, tables.work, slopes, buyers, available)


@short_loops
@inlined
def _use_the_rest(
    tables: Tables, stage: int, tops: NDArray[np.uint32], spare: int, orders: Ints
) -> None:
    """Capacity lapses, so what is too little for one node's next pack goes to the others."""
    for k in tops:
        spare -= tables.work[k].wanted
    for k in tops:
        work, rules = tables.work[k], tables.worth_shipping[k]
        if spare and work.wanted < orders[k] and not tables.nodes[k].is_late:
            most = allowed(min(orders[k], work.wanted + spare), rules.smallest, rules.multiple)
            # A small part of a batch is not worth the fixed cost of a shipment.
            is_worthwhile = work.wanted > 0 or 3 * most >= tables.stages[stage, k].lump
            if most > work.wanted and is_worthwhile:
                spare -= most - work.wanted
                work.wanted = most


@short_loops
@inlined
def _cut_orders(tables: Tables, buyers: NDArray[np.uint32], orders: Ints) -> None:
    for k in buyers:
        if not tables.nodes[k].is_late:
            orders[k] = tables.work[k].wanted
