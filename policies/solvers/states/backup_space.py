"""A first guess at how far the states must reach, on a link with a backup supplier."""

import math
from dataclasses import replace

import numpy as np

from policies.solvers import reach
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states.space import Space, largest_capacity
from scenarios import Backup, Scenario, properties
from scenarios.pmf import UNLIMITED, Pmf

_RISK = 1e-7  # The chance allowed for a stock below the first guess at the range.


def backup_model(plan: Scenario) -> PlanningModel:
    """What the backup would plan on if it were the only supplier, and had no limit."""
    assert plan.backup is not None
    unlimited = {"backup": None, "capacity": None, "initial_pipeline": (), "orders.every": 1}
    return planning_model(plan.with_changes(unlimited | {"lead_time": plan.backup.lead_time}))


def first_backup_guess(model: PlanningModel, plan: Scenario, on_any_order: bool) -> Space:
    point, backup = model.retailer, plan.backup
    assert backup is not None
    demand, rates = set(point.demand.pmfs()), point.costs
    mean, usual = max(p.mean for p in demand), max(p.quantile(0.99) for p in demand)
    dearest = rates._replace(fixed_order=max(rates.fixed_order, backup.fixed_order))
    batch = point.orders.smallest - 1 + 1.2 * dearest.economic_order_quantity(mean)
    ahead = float(reach.window_demand(model, 0).max()) if plan.capacity else 0.0
    levels = np.r_[model.review_levels, backup_model(plan).myopic]
    low, high = 0, int(levels.max() + batch + mean + ahead / 2)
    if not point.lost_sales:
        # Stock falls until a backlog costs more than the backup, or further if that is too small.
        gap = abs(point.mean_lead_time - backup.lead_time)
        waiting = mean * (gap + backup.unit / rates.shortage)
        if backup.limit < UNLIMITED:
            both = replace(model, capacity=tuple(_plus(z, backup.limit) for z in model.capacity))
            waiting += reach.variance_inflation(model) * reach.shortfall_depth(both, _RISK)
        # However dear the backup is, it falls no further than with the main supplier alone.
        alone = reach.variance_inflation(model) * reach.shortfall_depth(model, _RISK)
        waiting = min(waiting, alone + mean * backup.lead_time)
        deepest = max(pmf.quantile(1 - _RISK) for pmf in demand)
        low = int(levels.min() - min(waiting, UNLIMITED) - deepest - batch)

    step = 1 if on_any_order else _step(model, backup)
    anchor = low // step * step
    space = Space(plan, model, step, anchor, anchor, 0, UNLIMITED, fits_any_policy=on_any_order)
    stock, later = space.opening
    limits = largest_capacity(plan), backup.limit
    most = sum(limit for limit, slot in zip(limits, space.order_slots, strict=True) if slot)
    space = replace(space, most=most + max(later, default=0))
    space = space.covering(low, high, int(usual * point.orders.every + batch + ahead / 2))
    if model.is_finite or properties.utilisation(plan) >= 1:
        space = space.covering(stock, stock + sum(later), max(later, default=0))
    return space


def _plus(capacity: Pmf, units: int) -> Pmf:
    return Pmf.of(np.minimum(capacity.values + units, UNLIMITED), capacity.probabilities)


def _step(model: PlanningModel, backup: Backup) -> int:
    """The largest unit in which every quantity is whole."""
    point = model.retailer
    sizes = [model.common_factor, backup.capacity or 0]
    sizes += [size for size in (point.orders.smallest, point.orders.multiple) if size > 1]
    if model.is_finite:
        sizes += [point.initial_inventory, *point.initial_pipeline]
    return math.gcd(*sizes)
