"""A policy's whole table, some rows at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from policies import NoPlanError, OrderUpTo
from policies.dual_sourcing import table_of
from policies.level_rule import LevelRule, orders_by_level
from policies.order_up_to import checked_levels
from policies.rule import Rule
from policies.solvers import size
from policies.solvers.grid import Grid
from policies.solvers.levels.level_table import Windows
from policies.solvers.planning_model import planning_model
from policies.solvers.states.backup_table import BackupTable
from policies.solvers.states.evaluation import outlooks
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.state_program import StateProgram
from policies.solvers.states.supply import SignalledSupply, Supply, supply_of
from scenarios import InputError, Scenario
from scenarios.pmf import Pmf

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _ROWS_AT_A_TIME = 10**8, 10**5


def format_version(policy: Rule) -> int:
    """1 has levels by window, 2 orders by state, 3 a backup's orders too, and 4 the ages."""
    if not isinstance(policy, LevelRule):
        return 3
    if policy.order_table and policy.order_table.program.space.retailer.shelf_life:
        return 4
    return 2 if policy.order_table else 1


def table_parts(policy: Rule, plan: Scenario) -> Iterator["pd.DataFrame"]:
    """A row for every period and window and, if the order depends on more, for every state."""
    if table := table_of(policy) or (isinstance(policy, LevelRule) and policy.order_table):
        solved = table.program
        # The table joins figures that imply the same, and this lists each of them.
        space = replace(solved.space, fits_any_policy=True)
        program = StateProgram(space)
        _check_rows(policy, program.size.entries)
        return _order_parts(table, program)
    if not orders_by_level(policy):
        raise InputError(
            f"{policy.name} has no table here: it orders neither by one nor by levels."
        )
    as_announced = {"yield_rate": 1, "orders.minimum": 0, "orders.multiple": 1}
    model = planning_model(plan.with_changes(as_announced))
    width = model.aci_horizon if policy.reads_announcements else 0
    supply = supply_of(plan, width, by_figure=True)
    if isinstance(supply, SignalledSupply):  # Its figures take the place of the capacities.
        try:
            figures = [supply.figures(stage) for stage in range(model.stages)]
        except NoPlanError as error:
            message = f"{policy.name} cannot be listed, since {error}. Ask about one decision."
            raise InputError(message) from None
        model = replace(model, capacity=tuple(Pmf.of(x, np.ones(len(x))) for x in figures))
    grid = Grid(model, 1)
    solver = policy.solved_levels
    if solver and not solver.grid.is_exact:
        grid = Grid(model, solver.grid.step)
    _check_rows(policy, size.estimate(grid, supply.window, 1).entries)
    return _level_parts(policy, grid, supply)


def _check_rows(policy: Rule, rows: float) -> None:
    if rows > _MOST_ROWS:
        raise InputError(
            f"The table of {policy.name} would have {rows:.1e} rows, and the limit is "
            f"{_MOST_ROWS:,}. Use a shorter aci_horizon, or ask about one decision."
        )


def _level_parts(policy: OrderUpTo, grid: Grid, supply: Supply) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    for stage in range(grid.model.stages):
        late = supply.shown(stage, np.zeros(1, np.int64))[:, supply.window :]
        for heard in Windows(grid, supply.window, stage).chunks():
            announced = np.hstack([heard, late.repeat(len(heard), axis=0)])
            periods = np.full(len(announced), stage + 1)
            known = {f"announced_{k + 1}": column for k, column in enumerate(announced.T)}
            yield pd.DataFrame(
                {
                    "period": periods,
                    **{f"announced_{k + 1}": math.nan for k in range(supply.width)},
                    **known,
                    "level": checked_levels(policy, periods, announced),
                }
            )


def _order_parts(
    table: OrderTable | BackupTable, program: StateProgram
) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    space = program.space
    (states,) = np.nonzero((space.positions >= table.lowest) & (space.positions <= space.high))
    for stage in range(program.model.stages):
        if not (program.supply.is_open(stage) or isinstance(table, BackupTable)):
            continue
        outlook = outlooks(program, stage)
        (possible,) = np.nonzero(program.supply.is_possible(stage).repeat(program.shape(stage)[2]))
        at_a_time = max(1, _ROWS_AT_A_TIME // len(states))
        for part in np.split(possible, range(at_a_time, len(possible), at_a_time)):
            rows, state = part.repeat(len(states)), np.tile(states, len(part))
            known, orders = outlook.rows(rows), table.orders(outlook.rows(part), states)
            columns: dict[str, Any] = {"period": known.periods}
            for k in range(program.supply.width):
                is_announced = k < known.announced.shape[1]
                columns[f"announced_{k + 1}"] = known.announced[:, k] if is_announced else np.nan
            columns["capacity"] = known.capacity
            if table.reads.last_demand:
                columns["last_demand"] = np.where(known.last_demand < 0, np.nan, known.last_demand)
            columns["inventory_position"] = space.positions[state]
            for k, shipment in enumerate(
                space.shipments[state // space.width].T, start=1 + space.delay
            ):
                life = space.retailer.shelf_life or 1
                columns[f"expires_in_{k}" if k < life else f"due_in_{k - life + 1}"] = shipment
            if isinstance(orders, tuple):
                columns["order"], columns["backup_order"] = (each.ravel() for each in orders)
            else:
                columns["order"] = orders.ravel()
                columns["level"] = space.positions[state] + orders.ravel()
            frame = pd.DataFrame(columns)
            if space.retailer.shelf_life:
                # Beside much old stock, the end of the range can cut an order short.
                frame = frame[frame["level"] + space.retailer.orders.multiple <= space.high]
            yield frame
