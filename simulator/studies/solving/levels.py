"""A policy's order-up-to levels in outline."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import Any

from policies import State
from policies.central import EchelonPolicy
from policies.level_rule import LevelRule
from policies.rule import Rule
from policies.solvers.planning_model import planning_model
from scenarios import Scenario
from scenarios.features import Feature, beyond
from scenarios.network import OUTSIDE
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, as_amount
from simulator.studies.solving.advice import window_length

# The percentiles of capacity that stand for each kind of announcement.
ANNOUNCEMENTS = {"low": 0.1, "middling": 0.5, "high": 0.9}


def outline(policies: Sequence[Rule], plan: Scenario) -> dict[str, Any] | None:
    """That of the first of the `policies` that has levels, as JSON."""
    for policy in policies:
        if isinstance(policy, EchelonPolicy):
            return {"policy": policy.name, "rows": _by_node(policy, plan)}
        if isinstance(policy, LevelRule) and not plan.nodes:
            rows = _by_period(policy, plan)
            return {"policy": policy.name, "rows": rows, "is_whole_policy": _says_all(policy, plan)}
    return None


def _by_period(policy: LevelRule, plan: Scenario) -> list[dict[str, Any]]:
    """By period: the myopic level, and the policy's if all announcements are low, and so on."""
    myopic = planning_model(plan).review_levels
    rows: list[dict[str, Any]] = [
        {"period": stage + 1, "myopic": int(level)} for stage, level in enumerate(myopic)
    ]
    for kind, period, window in _typical_windows(plan, len(rows), plan.orders.every):
        rows[period - 1][kind] = policy.level(period, window)
        if _has_reorder_point(policy, plan):
            key = "reorder" if kind == "middling" else f"reorder_{kind}"
            rows[period - 1][key] = reorder = _reorder_point(policy, plan, period, window)
            if reorder is not None and reorder < 0:  # From no stock it orders nothing.
                state = State(period, reorder, reorder, math.inf, window)
                rows[period - 1][kind] = reorder + int(policy.fresh()(state))
    return rows


def _says_all(policy: LevelRule, plan: Scenario) -> bool:
    """Whether a level and a reorder point give its orders, as far as capacity allows."""
    if not policy.reads_stock:
        return policy.ordering().cap == UNLIMITED and not policy.reads().last_demand
    return not beyond(plan, {Feature.ORDER_COSTS, Feature.STORAGE}) and plan.capacity is None


def _has_reorder_point(policy: LevelRule, plan: Scenario) -> bool:
    if plan.shelf_life:  # Its orders depend on the ages.
        return False
    if policy.order_table or policy.reads().capacity:
        return plan.costs.fixed_order > 0 or plan.orders.smallest > 1 or plan.lost_sales
    return policy.reorder is not None


def _reorder_point(
    policy: LevelRule, plan: Scenario, period: int, window: tuple[float, ...]
) -> int | None:
    """The highest position from which it orders, with ample capacity and nothing on the way."""
    playing, level = policy.fresh(), policy.level(period, window)

    def waits(position: int) -> bool:
        return not playing(State(period, position, position, math.inf, window))

    reach = 4 * max(abs(level), int(planning_model(plan).review_levels.max()), 1)
    positions = range(0 if plan.lost_sales else -reach, reach)
    first = bisect.bisect_left(positions, True, key=waits)
    return positions[first - 1] if first and takes_orders(period, plan.orders.every) else None


def _by_node(policy: EchelonPolicy, plan: Scenario) -> list[dict[str, Any]]:
    """By node and period: the echelon level if all announcements are low, and so on."""
    periods = range(1, (plan.horizon or plan.cycle) + 1)
    rows: dict[tuple[str, int], dict[str, Any]] = {
        (node, period): {"node": node, "period": period}
        for node in plan.nodes
        for period in periods
    }
    for kind, period, window in _typical_windows(plan, len(periods), 1):
        for node, level in policy.levels(period, window).items():
            rows[node, period][kind] = level
    network, highest = plan.network, {OUTSIDE: math.inf}
    for k in network.top_down:
        point = network[k]
        its_rows = [rows[point.name, period] for period in periods]
        # Where stock is no dearer than at the supplier, the level is only the top of a grid.
        is_no_dearer = point.costs.holding <= network.holding_of_parts(point)
        is_no_dearer &= not network.has_parts
        for row in its_rows:
            row["takes_all"] = is_no_dearer and (row["middling"] or 0) > highest[point.supplier]
            if row["takes_all"]:
                row.update(dict.fromkeys(ANNOUNCEMENTS))
        levels = (row[kind] for row in its_rows for kind in ANNOUNCEMENTS if row[kind] is not None)
        takes_all = any(row["takes_all"] for row in its_rows)
        highest[k] = highest[point.supplier] if takes_all else max(levels, default=0)
    return list(rows.values())


def _typical_windows(
    plan: Scenario, periods: int, every: int
) -> Iterator[tuple[str, int, tuple[float, ...]]]:
    """Each kind of announcement in each period, with the window that it stands for."""
    capacity = plan.capacity_pmfs()
    for kind, share in ANNOUNCEMENTS.items():
        figure = {pmf: pmf.quantile(share) for pmf in set(capacity)}
        figures = [as_amount(figure[pmf]) for pmf in capacity]
        for period in range(1, periods + 1):
            ahead = range(period, period + window_length(plan, period))
            window = (figures[k % len(figures)] if takes_orders(k + 1, every) else 0 for k in ahead)
            yield kind, period, tuple(window)
