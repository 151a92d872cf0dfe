"""Looking an order up in the general program's table, from any state that a run can reach."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from policies.decision import (
    MAIN,
    NEVER,
    Decision,
    Observation,
    Outlook,
    Reads,
    Targets,
    stock_lasting,
)
from policies.ordering import Ordering, order_quantity
from policies.solvers.states.state_program import StateProgram, StateSolution
from policies.solvers.states.step import Choices
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, short_loops

# In place of a reorder point, this says that the level is where the decision's part of the table
# begins. So everything that does not depend on stock is looked up a block at a time.
_IN_TABLE = NEVER - 1


class MainOrders(NamedTuple):
    """The main supplier's orders, and how their states are numbered, for compiled code."""

    choices: Choices
    orders: Ints
    quantities: Ints
    entries: Ints  # For each shipment in steps, the largest of the quantities that it covers.
    low: int
    trusted: int  # Orders from lower positions are distorted by the truncation of the range.
    high: int
    step: int
    width: int
    order_slots: tuple[int, ...]
    # For each supplier: if more shipments are on their way, the last slot takes all the later ones.
    most_shipments: tuple[int, ...]
    shelf_life: int
    smallest: int
    multiple: int


class OrderTable:
    def __init__(self, program: StateProgram, solved: StateSolution, lowest: int) -> None:
        """`lowest` is the lowest position whose order can be trusted."""
        self.program, self.cost, self.lowest = program, solved.cost, lowest
        space, ordering = program.space, solved.choices[: program.model.stages]
        point, backup = space.retailer, space.plan.backup
        self._starts = np.cumsum([0, *(each.size for each in ordering)])
        shipments = np.arange(0, space.quantities[-1] + 1, space.step)
        self.main = MainOrders(
            np.concatenate([each.ravel() for each in ordering]),
            space.orders,
            space.quantities,
            np.searchsorted(space.quantities, shipments, side="right") - 1,
            space.low,
            lowest,
            space.high,
            space.step,
            space.width,
            space.order_slots,
            (point.mean_lead_time, backup.lead_time) if backup else (UNLIMITED,),
            point.shelf_life,
            point.orders.smallest,
            point.orders.multiple,
        )
        self.reads = Reads(True, capacity=True, last_demand=len(program.regimes) > 1)

    def orders(self, outlook: Outlook, states: Ints) -> Any:
        """[decision, state]: the table's orders in windows that the plan allows, in units."""
        return self.main.orders[self.main.choices[np.add.outer(self.locate(outlook), states)]]

    def decision_or(self, otherwise: Callable[[Outlook], Targets], ordering: Ordering) -> Decision:
        """A window that the plan ruled out gets its targets from `otherwise`."""

        def targets(outlook: Outlook) -> Targets:
            starts = self.locate(outlook)
            reorders = np.full(len(starts), _IN_TABLE)
            if (unplanned := starts < 0).any():
                starts[unplanned], points = otherwise(outlook.rows(unplanned))
                reorders[unplanned] = UNLIMITED if points is None else points
            return Targets(starts, reorders)

        return Decision(_look_up, (self.main, ordering), targets=targets, reads=self.reads)

    def from_no_stock(self, periods: Ints, announced: Floats) -> Ints:
        """The order with nothing in stock or on its way, the most capacity, and the likeliest
        regimes. It is -1 for a window that the plan ruled out."""
        program, space = self.program, self.program.space
        last_demand = program.regimes.within(0)[program.regimes.likeliest].values[0]
        known = np.full(len(periods), np.inf), np.full(len(periods), last_demand)
        starts = self.locate(Outlook(periods, announced, *known), in_likeliest_regime=True)
        position = min(max(0, self.lowest), space.high)
        state = space.index(position + space.step // 2)
        orders = self.main.orders[self.main.choices[np.maximum(starts, 0) + state]]
        return np.where(starts < 0, -1, np.where(orders > 0, orders + position, 0))

    def locate(self, outlook: Outlook, in_likeliest_regime: bool = False) -> Ints:
        """Where each decision's states begin in the table, or -1 if its window is not there."""
        program, starts = self.program, np.empty(len(outlook.periods), np.int64)
        stages = regimes = np.zeros_like(starts)
        if program.model.stages > 1:  # Dividing takes longer than all the rest.
            stages = (outlook.periods - 1) % program.model.stages
        if self.reads.last_demand:
            regimes = program.regimes.of(stages - 1, outlook.last_demand)
        alike = self._first_alike[stages]
        groups: list[Any] = [slice(None)]  # Where all stages are alike, nothing need be copied.
        if self._first_alike.any():
            by_stage = np.argsort(alike, kind="stable")
            groups = np.split(by_stage, np.flatnonzero(np.diff(alike[by_stage])) + 1)
        for rows in groups:
            stage = int(alike[rows][0])
            _, capacities, regime_count, size = program.shape(stage)
            windows, current = program.supply.window_of(stage, outlook.rows(rows))
            if in_likeliest_regime and program.supply.follows_current:
                windows[:] = program.supply.at(stage).chances.argmax()
            entry = ((windows * capacities + current) * regime_count + regimes[rows]) * size
            starts[rows] = np.where(windows < 0, -1, self._starts[stages[rows]] + entry)
        return starts

    @cached_property
    def _first_alike(self) -> Ints:
        """For each stage, the first whose windows are numbered as its own are."""
        supply, stages = self.program.supply, range(self.program.model.stages)
        periods = [
            (supply.is_open(stage), *(part.tobytes() for part in supply.at(stage)[:2]))
            for stage in range(len(stages) + supply.window)
        ]
        first: dict[object, int] = {}
        keys = (tuple(periods[stage : stage + supply.window + 1]) for stage in stages)
        return np.array([first.setdefault(key, stage) for stage, key in enumerate(keys)])


@decision_kernel
def _look_up(
    tables: tuple[MainOrders, Ordering], observation: Observation, memory: Floats, orders: Ints
) -> None:
    (table, ordering), observation = borrowed((tables, observation))
    node = observation.nodes[MAIN]
    if observation.reorder != _IN_TABLE:
        stock = node.net_inventory, node.position
        orders[MAIN] = order_quantity(
            ordering, observation.level, observation.reorder, *stock, node.capacity
        )
        return
    orders[MAIN] = 0
    if node.position > table.high:
        return
    fresh = 0  # Opening stock that lasts as long as the order would counts as part of it.
    if table.order_slots[MAIN] < table.shelf_life:
        fresh = stock_lasting(observation, table.order_slots[MAIN], table.shelf_life)
    state, below = nearest_state(table, observation, node.position - fresh)
    order = table.orders[table.choices[observation.level + state]]
    if order > 0:
        order = max(order + below - fresh, 0 if fresh else table.smallest)
        orders[MAIN] = allowed(min(order, node.capacity), table.smallest, table.multiple)


@short_loops
@inlined
def nearest_state(table: MainOrders, observation: Observation, position: int) -> tuple[int, int]:
    """The state, and how far the stock lies below that state's, which an order must make up.

    Whatever the table has no place for, among the shipments and ages, counts as stock.
    """
    stock, state, stride = position, 0, table.width
    for slot in range(1, max(table.order_slots)):
        units = stock_lasting(observation, slot, table.shelf_life) if slot < table.shelf_life else 0
        for supplier, order_slot in enumerate(table.order_slots):
            if slot < order_slot:
                count = observation.nodes[supplier].shipments
                first = min(count, table.most_shipments[supplier]) - order_slot + slot
                for k in range(max(first, 0), count if slot + 1 == order_slot else first + 1):
                    units += observation.pipelines[supplier, k]
        entry = table.entries[min(in_steps(units, table.step), len(table.entries) - 1)]
        stock -= table.quantities[entry]
        state += entry * stride
        stride *= len(table.quantities)
    above_low = max(stock, table.trusted) - table.low
    index = min(in_steps(above_low + table.step // 2, table.step), table.width - 1)
    return state + index, table.low + index * table.step - stock


@inlined
def in_steps(units: int, step: int) -> int:
    return units if step == 1 else units // step  # Dividing takes longer than the whole look-up.
