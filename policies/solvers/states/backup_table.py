"""What a backup supplier adds to the optimal table: its order, after each of the main one's."""

from typing import NamedTuple

import numpy as np

from policies.decision import BACKUP, MAIN, Decision, Observation, Outlook, Targets
from policies.solvers.states.order_table import MainOrders, OrderTable, in_steps, nearest_state
from policies.solvers.states.state_program import StateProgram, StateSolution
from policies.solvers.states.step import Choices
from scenarios.orders import allowed
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel


class _Tables(NamedTuple):
    main: MainOrders
    backup: Choices
    stride: int  # That of the main supplier's slot.
    backup_capacity: int
    myopic: Ints  # The main supplier's own level in each stage.
    shift: int = 0  # It orders as if it had so many units less.


class BackupTable(OrderTable):
    def __init__(self, program: StateProgram, solved: StateSolution, lowest: int) -> None:
        super().__init__(program, solved, lowest)
        space, by_stage = program.space, solved.backup_choices[: program.model.stages]
        assert space.plan.backup is not None
        # For each [stage, window, capacity, regime]: where its part of the backup's table begins.
        starts, first = [], 0
        for stage, each in enumerate(by_stage):
            rows = np.arange(first, first + each.size, each.shape[2]).reshape(len(each), 1, -1)
            starts.append(np.broadcast_to(rows, program.shape(stage)[:3]).ravel())
            first += each.size
        self._backup_starts = np.concatenate(starts)
        self._tables = _Tables(
            self.main,
            np.concatenate([each.ravel() for each in by_stage]),
            space.stride(space.order_slots[MAIN]),
            space.plan.backup.limit,
            program.model.review_levels,
        )
        self.reads = self.reads._replace(announced=program.supply.window > 0)
        self.decision = Decision(
            _look_up, self._tables, targets=self._locate_both, reads=self.reads, uses_backup=True
        )

    def orders(self, outlook: Outlook, states: Ints) -> tuple[Ints, Ints]:
        """[decision, state]: the orders from the main supplier and from the backup, in units."""
        main, step = super().orders(outlook, states), self.main.step
        entries = np.add.outer(np.asarray(self._locate_both(outlook).reorders), states)
        entries += main // step * self._tables.stride
        return main, self._tables.backup[entries].astype(np.int64) * step

    def _locate_both(self, outlook: Outlook) -> Targets:
        """In place of a level and a reorder point: where each decision begins in the two tables."""
        starts = self.locate(outlook)
        if (unplanned := starts < 0).any():
            starts[unplanned] = self.locate(self._nearest(outlook.rows(unplanned)))
        return Targets(starts, self._backup_starts[starts // self.program.space.size])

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
    table, node = tables.main, observation.nodes[MAIN]
    orders[MAIN] = orders[BACKUP] = 0
    position = node.position - tables.shift
    if position > table.high:
        return
    state, below = nearest_state(table, observation, position)

    # The backup's order answers to what the main supplier can really ship.
    wanted = table.orders[table.choices[observation.level + state]]
    main = allowed(min(wanted, node.capacity), table.smallest, table.multiple)
    state += in_steps(main, table.step) * tables.stride
    bought = tables.backup[observation.reorder + state] * table.step
    limit = min(observation.nodes[BACKUP].capacity, tables.backup_capacity)
    if bought > 0:
        bought = max(0, bought + below)
    elif main > 0:
        main = max(main + below, table.smallest)
    if bought > limit and limit < tables.backup_capacity:
        # The backup has failed the plan, so the main supplier must at least cover the lead time.
        level = tables.myopic[(observation.period - 1) % len(tables.myopic)]
        main = max(main, level - position - limit)
    orders[MAIN] = allowed(min(main, node.capacity), table.smallest, table.multiple)
    orders[BACKUP] = min(bought, limit)
