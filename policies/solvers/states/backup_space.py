"""The states of one link with a backup supplier, and a first guess at how far they must reach.

A state is the stock and what arrives in each coming period, from either supplier. With backorders,
all that arrives within the shorter lead time is folded into the stock.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from policies.solvers import reach
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states.space import EveryArrival
from scenarios import Backup, Scenario, properties
from scenarios.pmf import UNLIMITED, Pmf
from scenarios.scenario import first_arrival

_RISK = 1e-7  # The chance allowed for a stock below the first guess at the range.


@dataclass(frozen=True)
class BackupSpace(EveryArrival):
    plan: Scenario = field(kw_only=True)

    @property
    def backup(self) -> Backup:
        assert self.plan.backup is not None
        return self.plan.backup

    @property
    def delay(self) -> int:
        return 0 if self.retailer.lost_sales else first_arrival(self.plan)

    @property
    def slots(self) -> tuple[int, int]:
        """Where the main supplier's order goes, and the backup's. 0 is the stock."""
        return self.retailer.mean_lead_time - self.delay, self.backup.lead_time - self.delay

    @property
    def lead_time(self) -> int:
        return max(self.slots)

    @property
    def run_out(self) -> int:
        return min(self.slots)

    def axis(self, slot: int) -> tuple[int, int]:
        """How many values a slot has, and how far apart they lie in the numbering of states."""
        if slot == 0:
            return self.width, 1
        return self.order_count, self.width * self.order_count ** (slot - 1)


def backup_model(plan: Scenario) -> PlanningModel:
    """What the backup would plan on if it were the only supplier, and had no limit."""
    assert plan.backup is not None
    unlimited = {"backup": None, "capacity": None, "initial_pipeline": (), "orders.every": 1}
    return planning_model(plan.with_changes(unlimited | {"lead_time": plan.backup.lead_time}))


def first_backup_guess(
    model: PlanningModel, plan: Scenario, *, on_any_order: bool = False
) -> BackupSpace:
    """A space that should hold the optimal policy. `on_any_order` makes it fit any policy."""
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
        waiting = mean * (
            abs(point.mean_lead_time - backup.lead_time) + backup.unit / rates.shortage
        )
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
    space = BackupSpace(point, step, anchor, anchor, 0, UNLIMITED, False, on_any_order, plan=plan)
    stock, later = space.opening
    limits = max(int(pmf.values[-1]) for pmf in plan.capacity_pmfs()), backup.limit
    most = sum(limit for limit, slot in zip(limits, space.slots, strict=True) if slot)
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
