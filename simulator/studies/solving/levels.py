"""A policy's order-up-to levels: in outline, or for one decision."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from policies import OrderUpTo, State
from policies.central import EchelonPolicy
from policies.contract import LARGEST_ORDER, checked_order
from policies.solvers.planning_model import planning_model
from scenarios import Scenario, limits
from scenarios.network import OUTSIDE
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED
from scenarios.table import BadKeyError, checked, number
from simulator.output.wording import counted

# The percentiles of capacity that stand for each kind of news.
ANNOUNCEMENTS = {"low": 0.1, "middling": 0.5, "high": 0.9}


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
    myopic = planning_model(plan).review_levels
    rows = [{"period": stage + 1, "myopic": int(level)} for stage, level in enumerate(myopic)]
    for news, period, window in _typical_news(plan, len(rows), plan.orders.every):
        rows[period - 1][news] = policy.level(period, window)
    return rows


def outline_by_node(policy: EchelonPolicy, plan: Scenario) -> list[dict[str, Any]]:
    """By node and period: the echelon level if all announcements are low, and so on."""
    periods = range(1, policy.echelons.stages + 1)
    rows: dict[tuple[str, int], dict[str, Any]] = {
        (node, period): {"node": node, "period": period}
        for node in plan.nodes
        for period in periods
    }
    for news, period, window in _typical_news(plan, len(periods), 1):
        for node, level in policy.levels(period, window).items():
            rows[node, period][news] = level
    network, highest = plan.network, {OUTSIDE: math.inf}
    for k in network.top_down:
        point, own = network[k], [rows[network[k].name, period] for period in periods]
        # Where stock is no dearer than at the supplier, the level is only the top of a grid.
        is_no_dearer = point.costs.holding <= network[point.supplier].costs.holding
        for row in own:
            row["takes_all"] = is_no_dearer and (row["middling"] or 0) > highest[point.supplier]
            if row["takes_all"]:
                row.update(dict.fromkeys(ANNOUNCEMENTS))
        levels = (row[news] for row in own for news in ANNOUNCEMENTS if row[news] is not None)
        takes_all = any(row["takes_all"] for row in own)
        highest[k] = highest[point.supplier] if takes_all else max(levels, default=0)
    return list(rows.values())


def _typical_news(
    plan: Scenario, periods: int, every: int
) -> Iterator[tuple[str, int, tuple[float, ...]]]:
    """Each kind of news in each period, with the window that it stands for."""
    capacity = plan.capacity_pmfs()
    for news, share in ANNOUNCEMENTS.items():
        figure = {pmf: pmf.quantile(share) for pmf in set(capacity)}
        figures = [figure[pmf] if figure[pmf] < UNLIMITED else math.inf for pmf in capacity]
        for period in range(1, periods + 1):
            ahead = range(period, period + _window(plan, period))
            window = (figures[k % len(figures)] if takes_orders(k + 1, every) else 0 for k in ahead)
            yield news, period, tuple(window)


def advise(
    policy: OrderUpTo,
    plan: Scenario,
    period: int,
    position: int,
    announced: Sequence[float],
    capacity: float | None,
    pipeline: Sequence[int],
    last_demand: int | None,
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
    if not takes_orders(period, plan.orders.every):
        available = 0
    on_way = tuple(_whole("pipeline", units, 0, LARGEST_ORDER) for units in pipeline)
    if len(on_way) > (longest := plan.retailer.longest_lead_time):
        raise BadKeyError("pipeline", f"at most {counted(longest, 'shipment')} can be on the way.")
    on_way += (0,) * (plan.mean_lead_time - len(on_way))
    if last_demand is not None:
        last_demand = _whole("last_demand", last_demand, 0, LARGEST_ORDER)
    net = position - sum(on_way)
    if plan.lost_sales and net < 0 < sum(on_way):
        raise BadKeyError("position", "it includes the pipeline, so it cannot be less than that.")
    order = checked_order(
        policy, State(period, net, position, available, window, on_way, last_demand)
    )
    myopic = planning_model(plan).review_levels
    level, myopic_level = policy.level(period, window), int(myopic[(period - 1) % len(myopic)])
    return Advice(policy.name, order, level, myopic_level, level - myopic_level)


def _window(plan: Scenario, period: int) -> int:
    return min(plan.aci_horizon, plan.horizon - period) if plan.horizon else plan.aci_horizon


def _capacity(name: str, value: float) -> float:
    return value if value == math.inf else _whole(name, value, 0, 1000 * limits.QUANTITY)


def _whole(name: str, value: float, low: int, high: int) -> int:
    return int(checked(name, value, number(low, high, whole=True)))
