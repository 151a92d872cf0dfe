"""A policy's order-up-to levels: in outline, in full, or for one decision."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from policies import Lookahead, Optimal, OrderUpTo, State
from policies.contract import LARGEST_ORDER, checked_levels, checked_order
from policies.solvers.levels import size
from policies.solvers.levels.grid import Grid
from policies.solvers.levels.table import Windows
from policies.solvers.planning_model import planning_model
from scenarios import InputError, Scenario, limits
from scenarios.pmf import UNLIMITED
from scenarios.table import BadKeyError, checked, number
from simulator.output.wording import counted

if TYPE_CHECKING:
    import pandas as pd

TABLE_VERSION = 1
# The percentiles of capacity that stand for each kind of news.
ANNOUNCEMENTS = {"low": 0.1, "middling": 0.5, "high": 0.9}
_MOST_ROWS = 10**8


class Advice(NamedTuple):
    """What to order now: the result of `Solution.advise`.

    Attributes
    ----------
    policy
        The name of the policy that advises.
    order
        The units to order. Without a known capacity, the whole shortfall.
    level
        The inventory position that the policy aims for.
    myopic_level
        The level that ignores limits on capacity.
    above_myopic
        The difference, which is stock built ahead.

    Examples
    --------
    >>> from simulator import solve
    >>> solve("peak-season", "myopic").advise(3, 4, [6, 12])
    Advice(policy='myopic', order=3, level=7, myopic_level=7, above_myopic=0)
    """

    policy: str
    order: int
    level: int
    myopic_level: int
    above_myopic: int


def outline(policy: OrderUpTo, plan: Scenario) -> list[dict[str, int]]:
    """By period: the myopic level, and the policy's if all announcements are low, and so on."""
    model, capacity = planning_model(plan), plan.capacity_pmfs()
    rows = [{"period": stage + 1, "myopic": int(m)} for stage, m in enumerate(model.myopic)]
    for news, share in ANNOUNCEMENTS.items():
        figure = {pmf: pmf.quantile(share) for pmf in set(capacity)}
        figures = [figure[pmf] if figure[pmf] < UNLIMITED else math.inf for pmf in capacity]
        for period, row in enumerate(rows, start=1):
            ahead = range(period, period + _window(plan, period))
            row[news] = policy.level(period, tuple(figures[k % len(figures)] for k in ahead))
    return rows


def table_parts(policy: OrderUpTo, plan: Scenario) -> Iterator["pd.DataFrame"]:
    """The level for every period and every window that can be announced, some rows at a time."""
    model = planning_model(plan.with_changes({"yield_rate": 1}))  # Announcements count every unit.
    grid = Grid(model, 1)
    if isinstance(policy, Optimal | Lookahead) and not policy.grid.is_exact:
        grid = Grid(model, policy.grid.step)
    width = model.aci_horizon if policy.reads_announcements else 0
    rows = size.estimate(grid, width, 1).entries
    if rows > _MOST_ROWS:
        raise InputError(
            f"The table of {policy.name} would have {rows:.1e} rows, and the limit is "
            f"{_MOST_ROWS:,}. Use a shorter aci_horizon, or ask about one decision."
        )
    return _parts(policy, grid, width)


def _parts(policy: OrderUpTo, grid: Grid, width: int) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    for stage in range(grid.model.stages):
        for announced in Windows(grid, width, stage).chunks():
            periods = np.full(len(announced), stage + 1)
            known = {f"announced_{k + 1}": column for k, column in enumerate(announced.T)}
            yield pd.DataFrame(
                {
                    "period": periods,
                    **{f"announced_{k + 1}": math.nan for k in range(width)},
                    **known,
                    "level": checked_levels(policy, periods, announced),
                }
            )


def advise(
    policy: OrderUpTo,
    plan: Scenario,
    period: int,
    position: int,
    announced: Sequence[float],
    capacity: float | None,
) -> Advice:
    period = _whole("period", period, 1, plan.horizon or LARGEST_ORDER)
    position = _whole("position", position, -LARGEST_ORDER, LARGEST_ORDER)
    window = tuple(_capacity("announced", figure) for figure in announced)
    if len(window) != (needed := _window(plan, period)):
        raise BadKeyError(
            "announced",
            f"period {period} needs {counted(needed, 'figure')}, one for each later period that "
            f"is announced, not {len(window)}. The current period's goes in capacity.",
        )
    available = math.inf if capacity is None else _capacity("capacity", capacity)
    order = checked_order(policy, State(period, position, position, available, window))
    myopic = planning_model(plan).myopic
    level, myopic_level = policy.level(period, window), int(myopic[(period - 1) % len(myopic)])
    return Advice(policy.name, order, level, myopic_level, level - myopic_level)


def _window(plan: Scenario, period: int) -> int:
    return min(plan.aci_horizon, plan.horizon - period) if plan.horizon else plan.aci_horizon


def _capacity(name: str, value: float) -> float:
    return value if value == math.inf else _whole(name, value, 0, 1000 * limits.QUANTITY)


def _whole(name: str, value: float, low: int, high: int) -> int:
    return int(checked(name, value, number(low, high, whole=True)))
