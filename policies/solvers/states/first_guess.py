"""A first guess at how far the states must reach. One that is too narrow costs only time."""

import math
from dataclasses import replace

from policies.solvers import reach
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states.backup_space import first_backup_guess
from policies.solvers.states.space import Space, largest_capacity
from scenarios import Orders, Scenario
from scenarios.features import Feature, features
from scenarios.pmf import UNLIMITED, common_divisor

# The chance allowed for a position below the first guess at the range.
_RISK = 1e-8


def first_guess(plan: Scenario, *cycle: int, on_any_order: bool = False) -> Space:
    """A space that should hold the optimal policy. `on_any_order` makes it fit any policy."""
    model = planning_model(plan, *cycle)
    if plan.backup:
        return first_backup_guess(model, plan, on_any_order)
    if plan.shelf_life:
        return _with_ages(model, on_any_order)
    point, step = model.retailer, _step(model, on_any_order)
    is_proven = _has_known_bounds(plan) and not on_any_order
    low, high, largest = _known_bounds(model) if is_proven else _likely_bounds(model)
    start = point.initial_position if model.is_finite or point.orders.multiple > 1 else 0
    anchor = 0 if point.lost_sales else start % step + low // step * step
    most = largest_capacity(plan)
    space = Space(plan, model, step, anchor, anchor, 0, most, is_proven, on_any_order)
    space = space.covering(low, high, largest)
    return space.covering(start, start, 0) if model.is_finite else space


def _with_ages(model: PlanningModel, on_any_order: bool) -> Space:
    """As if goods kept, with room for the old stock that an order cannot count on."""
    plan, point = model.scenario, model.scenario.retailer
    low, high, largest = _likely_bounds(model)
    old = round(point.demand.average * min(point.shelf_life - 1, 2 if point.sells_newest else 1))
    space = Space(plan, model, 1, 0, 0, 0, largest_capacity(plan), fits_any_policy=on_any_order)
    space = space.covering(low, high + old, max(largest, point.orders.smallest))
    if not model.is_finite:
        return space
    stock, later = space.opening
    space = space.admitting(later).covering(stock, stock + sum(later) + old, 0)
    # With no lead time, the first order joins the opening stock in its slot.
    joined = 0 if point.mean_lead_time else max(point.initial_inventory, 0)
    return replace(space, most=space.most + joined)


def _has_known_bounds(plan: Scenario) -> bool:
    is_steady = plan.capacity is None and plan.cycle == 1 and plan.orders == Orders()
    return is_steady and features(plan) == (Feature.LOST_SALES,)


def _known_bounds(model: PlanningModel) -> tuple[int, int, int]:
    """The lowest and highest position, and the largest order, with lost sales and nothing else.

    No order exceeds the one-period newsvendor's, and no position the level of the backorder model
    (Karlin and Scarf, 1958; Morton, 1969).
    """
    orders = (pmf.quantile(1 - model.stockout_risk) for pmf in set(model.retailer.demand.pmfs()))
    return 0, int(model.review_levels.max()), max(orders)


def _likely_bounds(model: PlanningModel) -> tuple[int, int, int]:
    """The same, with room for batches, for a lack of capacity and for building ahead."""
    point, rates, demand = model.retailer, model.retailer.costs, set(model.retailer.demand.pmfs())
    low, high, usual = _known_bounds(model)
    batch = point.orders.smallest + rates.economic_order_quantity(max(x.mean for x in demand))
    inflation = reach.variance_inflation(model)
    buffer = inflation * reach.shortfall_depth(model, model.stockout_risk)
    if point.lost_sales:  # No unit is worth holding for longer than a lost sale would cost.
        buffer = min(buffer, 2 * inflation * usual * math.sqrt(rates.lost_sale / rates.holding))
    else:
        depth = inflation * reach.shortfall_depth(model, _RISK) + batch
        deepest = max(int(pmf.values[-1]) for pmf in demand)
        low = int(model.myopic.min() - min(depth, UNLIMITED) - deepest)
    ahead = float(reach.window_demand(model, 0).max()) if model.scenario.capacity else 0.0
    high += int(min(1.2 * batch + buffer + ahead / 2, UNLIMITED))
    return low, high, int(usual * point.orders.every + 1.2 * batch + buffer / 2 + ahead / 2)


def _step(model: PlanningModel, on_any_order: bool) -> int:
    """The largest unit in which stock stays whole."""
    retailer, orders = model.retailer, model.retailer.orders
    sizes = [common_divisor(retailer.demand.pmfs())]
    if orders.multiple > 1 or on_any_order:
        # Stock can then never leave the multiples of the step that it starts among.
        sizes.append(orders.multiple)
        starts = retailer.lost_sales
    else:
        # Costs are then concave between the steps, so that nothing is gained by leaving them.
        sizes += [model.common_factor, orders.minimum if orders.minimum > 1 else 0]
        # Sales that are lost are never made up, so an odd start would be felt for ever.
        starts = model.is_finite or retailer.lost_sales
    if starts:
        sizes += [retailer.initial_inventory, *retailer.initial_pipeline]
    return math.gcd(*sizes) or 1
