"""One factor on all the shortage costs that a policy plans with."""

import math

import numpy as np

from scenarios import Scenario, limits
from scenarios.convolution import totals
from scenarios.costs import SHORTAGE_KEYS
from scenarios.network import StockPoint
from scenarios.pmf import Pmf
from simulator.findings.ranking import Target

# Beyond these ratios of shortage cost to holding cost, a plan hardly changes.
_LEAST_RATIO, _GREATEST_RATIO = 1e-3, 1e6
_SAMPLED_SHOPS, _HALVINGS = 300, 10


def with_shortage_costs(plan: Scenario, factor: float) -> Scenario:
    """`plan` with every backorder and lost-sale cost multiplied by `factor`."""
    tables = {"costs": plan.costs} | {f"nodes.{k}.costs": x.costs for k, x in plan.nodes.items()}
    changes = {
        f"{path}.{key}": min(rate * factor, limits.COST)
        for path, costs in tables.items()
        for key in SHORTAGE_KEYS
        if (rate := getattr(costs, key))
    }
    return plan.with_changes(changes) if factor != 1 else plan


def factor_range(plan: Scenario) -> tuple[float, float]:
    """The least and the greatest factor worth trying."""
    rates = [plan.network[shop].as_planned.costs for shop in plan.network.shops]
    ratio = float(np.median([each.shortage / each.holding for each in rates]))
    return _LEAST_RATIO / ratio, _GREATEST_RATIO / ratio


def first_factor(plan: Scenario, target: Target) -> float:
    """The factor at which newsvendors with ample supply would reach the `target`.

    It needs no plan and no simulation, and spares the search its first few of each.
    """
    low, high = factor_range(plan)
    if target.measure == "in_stock_rate":  # That is the newsvendor's critical ratio.
        return min(max(target.rate / (1 - target.rate) * low / _LEAST_RATIO, low), high)
    shops = plan.network.shops
    sampled = [
        plan.network[shop].as_planned for shop in shops[:: math.ceil(len(shops) / _SAMPLED_SHOPS)]
    ]
    covers = [(_demand(x, x.mean_lead_time), _demand(x, x.mean_lead_time + 1)) for x in sampled]
    allowed = (1 - target.rate) * sum(through.mean - before.mean for before, through in covers)

    def unmet(factor: float) -> float:
        total = 0.0
        for point, (before, through) in zip(sampled, covers, strict=True):
            shortage = factor * point.costs.shortage
            level = np.array([through.quantile(shortage / (shortage + point.costs.holding))])
            total += through.surplus_and_shortfall(level)[1][0]
            total -= before.surplus_and_shortfall(level)[1][0]
        return total

    # Where demand is certain every factor will do, and the search should start from a usual one.
    if unmet(low) <= allowed:
        return min(max(1.0, low), high)
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if unmet(middle) <= allowed else (middle, high)
    return high


def _demand(point: StockPoint, periods: int) -> Pmf:
    return totals(point.demand.pmfs(), periods, 1)[0] if periods else Pmf.certain(0)
