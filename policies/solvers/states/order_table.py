"""Looking an order up in the general program's table, from any state that a run can reach."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Decision, Observation, Outlook, Reads, Targets, stock_lasting
from policies.ordering import Ordering, order_quantity
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import StateProgram, StateSolution
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel

# In place of a reorder point, this says that the level is where the decision's part of the table
# begins. So everything that does not depend on stock is looked up a block at a time.
_IN_TABLE = NEVER - 1


class _Tables(NamedTuple):
    choices: NDArray[np.int16]
    quantities: Ints
    entries: Ints  # For each shipment in steps, the largest of the quantities that it covers.
    low: int
    trusted: int  # Orders from lower positions are distorted by the truncation of the range.
    high: int
    step: int
    lead_time: int
    width: int
    shelf_life: int
    smallest: int
    multiple: int
    otherwise: Ordering


class OrderTable:
    def __init__(self, program: StateProgram, solved: StateSolution, inner: Space) -> None:
        self.program, self.cost, space = program, solved.cost, program.space
        self.lowest = inner.low  # The lowest position whose order can be trusted.
        ordering = solved.choices[: program.model.stages]
        self._starts = np.cumsum([0, *(each.size for each in ordering)])
        shipments = np.arange(0, space.quantities[-1] + 1, space.step)
        self.choices = np.concatenate([each.ravel() for each in ordering])
        self._tables = _Tables(
            self.choices,
            space.quantities,
            np.searchsorted(space.quantities, shipments, side="right") - 1,
            space.low,
            inner.low,
            space.high,
            space.step,
            space.lead_time,
            space.width,
            space.retailer.shelf_life,
            space.retailer.orders.smallest,
            space.retailer.orders.multiple,
            Ordering(),
        )
        self.reads = Reads(True, capacity=True, last_demand=len(program.regimes) > 1)

    def orders(self, outlook: Outlook, states: Ints) -> Ints:
        """[decision, state]: the table's orders in windows that the plan allows, in units."""
        entries = np.add.outer(self.locate(outlook), states)
        return self._tables.quantities[self._tables.choices[entries]]

    def decision(self, otherwise: Callable[[Outlook], Targets], ordering: Ordering) -> Decision:
        """A window that the plan ruled out gets its targets from `otherwise`."""

        def targets(outlook: Outlook) -> Targets:
            starts = self.locate(outlook)
            reorders = np.full(len(starts), _IN_TABLE)
            if (unplanned := starts < 0).any():
                found = otherwise(outlook.rows(unplanned))
                starts[unplanned] = found.levels
                reorders[unplanned] = UNLIMITED if found.reorders is None else found.reorders
            return Targets(starts, reorders)

        tables = self._tables._replace(otherwise=ordering)
        return Decision(_look_up, tables, targets=targets, reads=self.reads)

    def from_no_stock(self, periods: Ints, announced: Floats) -> Ints:
        """The order with nothing in stock or on its way, the most capacity, and the likeliest
        regimes. It is -1 for a window that the plan ruled out."""
        program, space = self.program, self.program.space
        last_demand = program.regimes.within(0)[program.regimes.likeliest].values[0]
        known = np.full(len(periods), np.inf), np.full(len(periods), last_demand)
        starts = self.locate(Outlook(periods, announced, *known), in_likeliest_regime=True)
        position = min(max(0, self._tables.trusted), space.high)
        state = space.index(position + space.step // 2)
        orders = self._tables.quantities[self._tables.choices[np.maximum(starts, 0) + state]]
        return np.where(starts < 0, -1, np.where(orders > 0, orders + position, 0))

    def locate(self, outlook: Outlook, in_likeliest_regime: bool = False) -> Ints:
        """Where each decision's states begin in the table, or -1 if its window is not there."""
        program, starts = self.program, np.empty(len(outlook.periods), np.int64)
        stages = (outlook.periods - 1) % program.model.stages
        regimes = np.zeros_like(stages)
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
def _look_up(tables: _Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation = borrowed((tables, observation))
    node, step = observation.nodes[0], tables.step
    if observation.reorder != _IN_TABLE:
        stock = node.net_inventory, node.position
        orders[0] = order_quantity(
            tables.otherwise, observation.level, observation.reorder, *stock, node.capacity
        )
        return
    orders[0] = 0
    if node.position > tables.high:
        return
    # Whatever the table has no place for, among the shipments and ages, counts as stock.
    stock_now, pipeline = node.position, 0
    for age in range(tables.lead_time - 1):
        units = observation.pipelines[0, node.shipments - 1 - age] if age < node.shipments else 0
        if tables.lead_time - 1 - age < tables.shelf_life:
            units += stock_lasting(observation, tables.lead_time - 1 - age, tables.shelf_life)
        entry = tables.entries[min(units // step, len(tables.entries) - 1)]
        stock_now -= tables.quantities[entry]
        pipeline += entry * len(tables.quantities) ** (tables.lead_time - 2 - age)
    if tables.lead_time < tables.shelf_life:  # Opening stock then counts as part of the order.
        fresh = stock_lasting(observation, tables.lead_time, tables.shelf_life)
        stock_now -= fresh
    else:
        fresh = 0
    index = min((max(stock_now, tables.trusted) - tables.low + step // 2) // step, tables.width - 1)
    order = tables.quantities[tables.choices[observation.level + pipeline * tables.width + index]]
    if order > 0:  # From between two steps, or from below the range, make up the difference.
        order = order + tables.low + index * step - stock_now
        order = max(order, tables.smallest) if not fresh else max(order - fresh, 0)
        orders[0] = allowed(min(order, node.capacity), tables.smallest, tables.multiple)
