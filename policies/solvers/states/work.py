"""What the general program will take, in multiply-adds and in bytes."""

import math

import numpy as np

from policies.solvers.regimes import Regimes
from policies.solvers.size import MOST_MEMORY, Size
from policies.solvers.states.space import Space, largest_capacity
from policies.solvers.states.supply import Supply
from scenarios import properties
from scenarios.pmf import Floats

# The work to try one order in one state, to store a result, to weigh the backup's orders at one
# entry of G, and for a step's overhead.
_TO_TRY, _TO_STORE, _FOR_BACKUP, _A_STEP = 3, 10, 30, 2e5
# Where goods expire: to follow one more unit of demand, and for a state, be it in range or not.
_TO_SELL, _A_STATE = 12, 40
_PASSES_WITHOUT_DEMAND = 80


def size_of(space: Space, supply: Supply, regimes: Regimes, stages: int) -> Size:
    count, rows = space.quantity_count, supply.window_counts(stages) * len(regimes.transitions)
    capacities = [len(supply.at(stage).values) for stage in range(stages)]
    with np.errstate(over="ignore"):
        states = space.width * np.float64(count) ** space.later_slots
        visits = float(rows.sum() * states)
        entries = float((rows * capacities).sum() * states)
        bought = visits * (count if any(space.order_slots) else 1) if space.plan.backup else 0
        memory = float(4 * entries + 48 * rows.max() * states + (4 + 24 / stages) * bought)
    if max(count, space.width if space.plan.backup else 0) > np.iinfo(np.int16).max:
        memory = math.inf
    if memory > MOST_MEMORY:
        return Size(entries + bought, memory, math.inf, math.inf)

    if space.retailer.shelf_life:
        per_pass = rows.sum() * _selling(space) * len(regimes) + _A_STATE * visits
    else:
        demands = np.mean([len(pmf) for pmf in space.model.demand]) + len(regimes)
        tries = count * (_TO_TRY + (len(regimes) if any(space.order_slots) else 0))
        if space.plan.backup:
            orders = count if space.order_slots[0] else space.width
            tries += _TO_TRY * min(orders, largest_capacity(space.plan) // space.step + 1)
        per_pass = visits * (tries + demands) + _TO_STORE * entries + _FOR_BACKUP * bought
    per_pass = float(per_pass + _A_STEP * stages)
    return Size(entries + bought, memory, per_pass * _passes(space, stages), per_pass)


def _selling(space: Space) -> float:
    """The work to follow every order and demand, from all the states within the range."""
    count = space.quantity_count
    by_position: Floats = np.ones(space.width)
    for _ in range(space.later_slots):
        running = np.cumsum(by_position)
        by_position = running - np.r_[np.zeros(count), running][: space.width]
    sold: float = max(int(pmf.values[-1]) for pmf in space.model.demand) + 1
    sold = min(sold, space.high * 3 / 4) if space.retailer.lost_sales else sold
    orders = min(count, space.high / space.order_slots[0] + 1)
    tries = _TO_SELL * (1 if space.run_out else orders) + _TO_TRY * orders
    return float(by_position.sum() * tries * sold)


def _passes(space: Space, stages: int) -> float:
    """Roughly how many times the stages are gone through: once, or until the long run settles."""
    if space.model.is_finite:
        return 1
    load, point = properties.bottleneck(space.plan), space.model.retailer
    if load.demand == 0:
        return _PASSES_WITHOUT_DEMAND
    slack = math.inf if point.lost_sales else load.supply - load.demand
    crossing = (space.high - space.low) / min(load.demand, slack or math.inf)
    batch = point.costs.economic_order_quantity(load.demand)
    cycle = max(batch, point.orders.smallest) / load.demand
    periods = 30 + 2 * crossing + 12 * properties.relaxation_time(space.plan)
    return 3 + (periods + 10 * cycle**2) / stages
