"""The optimal orders from two suppliers, looked up from any state that a run can reach."""

from typing import NamedTuple

import numpy as np

from policies.decision import BACKUP, MAIN, Decision, Observation, Outlook, Targets
from policies.solvers.states.backup_program import BackupProgram
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import StateProgram, StateSolution
from policies.solvers.states.step import Choices
from scenarios.orders import allowed
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined


class _Tables(NamedTuple):
    main: Choices
    backup: Choices
    myopic: Ints  # The main supplier's own level in each stage.
    low: int
    trusted: int  # Orders from lower stocks are distorted by the truncation of the range.
    high: int
    step: int
    width: int
    arrivals: int  # How many values one later arrival can have.
    lead_times: tuple[int, int]
    slots: tuple[int, int]
    stride: int  # That of the main supplier's slot.
    backup_capacity: int
    smallest: int
    multiple: int
    shift: int = 0  # It orders as if it had so many units less.


class BackupTable:
    def __init__(self, program: StateProgram, solved: StateSolution, inner: Space) -> None:
        assert isinstance(program, BackupProgram)
        self.program, self.cost, self.lowest = program, solved.cost, inner.low
        self._main, space = OrderTable(program, solved, inner), program.space
        stages = range(program.model.stages)
        backup = [program.backup_choices.pop(stage) for stage in stages]
        # For each [stage, window, capacity, regime]: where its part of the backup's table begins.
        starts, first = [], 0
        for stage, each in enumerate(backup):
            own = np.arange(first, first + each.size, each.shape[2]).reshape(len(each), 1, -1)
            starts.append(np.broadcast_to(own, program.shape(stage)[:3]).ravel())
            first += each.size
        self._starts = np.concatenate(starts)
        self._tables = _Tables(
            self._main.choices,
            np.concatenate([each.ravel() for each in backup]),
            program.model.review_levels,
            *(space.low, inner.low, space.high, space.step, space.width, space.order_count),
            (space.retailer.mean_lead_time, space.backup.lead_time),
            space.slots,
            space.axis(space.slots[MAIN])[1],
            space.backup.limit,
            space.retailer.orders.smallest,
            space.retailer.orders.multiple,
        )
        self.reads = self._main.reads._replace(announced=program.supply.window > 0)
        self.decision = Decision(
            _look_up, self._tables, targets=self._locate, reads=self.reads, uses_backup=True
        )

    def orders(self, outlook: Outlook, states: Ints) -> tuple[Ints, Ints]:
        """[decision, state]: the orders from the main supplier and from the backup, in units."""
        tables, (main_starts, backup_starts) = self._tables, self._locate(outlook)
        main = tables.main[np.add.outer(main_starts, states)].astype(np.int64)
        entries = np.add.outer(np.asarray(backup_starts), states) + main * tables.stride
        return main * tables.step, tables.backup[entries].astype(np.int64) * tables.step

    def _locate(self, outlook: Outlook) -> Targets:
        """In place of a level and a reorder point: where each decision begins in the two tables."""
        starts = self._main.locate(outlook)
        if (unplanned := starts < 0).any():
            starts[unplanned] = self._main.locate(self._nearest(outlook.rows(unplanned)))
        return Targets(starts, self._starts[starts // self.program.space.size])

    def _nearest(self, outlook: Outlook) -> Outlook:
        """With each announced figure moved to the nearest that the plan allows."""
        supply, model, nearest = self.program.supply, self.program.model, outlook.announced.copy()
        stages = np.add.outer(outlook.periods, np.arange(nearest.shape[1]))
        stages = stages if model.is_finite else stages % model.stages
        for stage in np.unique(stages):
            figures, here = np.sort(supply.figures(stage)), stages == stage
            middles = (figures[1:] + figures[:-1]) / 2
            nearest[here] = figures[np.searchsorted(middles, nearest[here], side="right")]
        return outlook._replace(announced=nearest)


@decision_kernel
def _look_up(tables: _Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation = borrowed((tables, observation))
    node, step = observation.nodes[MAIN], tables.step
    orders[MAIN] = orders[BACKUP] = 0
    position = node.position - tables.shift
    if position > tables.high:
        return
    # Whatever the table has no place for, among the shipments, counts as stock.
    stock, state, stride = position, 0, tables.width
    for slot in range(1, max(tables.slots)):
        units = 0
        for supplier in range(2):
            count, lead_time = observation.nodes[supplier].shipments, tables.lead_times[supplier]
            if slot < tables.slots[supplier]:
                # If there are more shipments than planned, the last slot takes all the later ones.
                first = min(count, lead_time) - tables.slots[supplier] + slot
                stop = count if slot + 1 == tables.slots[supplier] else first + 1
                for k in range(max(first, 0), stop):
                    units += observation.pipelines[supplier, k]
        entry = min(_in_steps(units, step), tables.arrivals - 1)
        stock -= entry * step
        state += entry * stride
        stride *= tables.arrivals
    index = _in_steps(max(stock, tables.trusted) - tables.low, step)
    state += index
    below = tables.low + index * step - stock  # How far the stock lies below that state's.

    # The backup's order answers to what the main supplier can really ship.
    wanted = tables.main[observation.level + state] * step
    main = allowed(min(wanted, node.capacity), tables.smallest, tables.multiple)
    bought = (
        tables.backup[observation.reorder + state + _in_steps(main, step) * tables.stride] * step
    )
    limit = min(observation.nodes[BACKUP].capacity, tables.backup_capacity)
    if bought > 0:
        bought = max(0, bought + below)
    elif main > 0:
        main = max(main + below, tables.smallest)
    if bought > limit and limit < tables.backup_capacity:
        # The backup has failed the plan, so the main supplier must at least cover the lead time.
        level = tables.myopic[(observation.period - 1) % len(tables.myopic)]
        main = max(main, level - position - limit)
    orders[MAIN] = allowed(min(main, node.capacity), tables.smallest, tables.multiple)
    orders[BACKUP] = min(bought, limit)


@inlined
def _in_steps(units: int, step: int) -> int:
    return units if step == 1 else units // step  # Dividing takes longer than the whole look-up.
