"""The price of a unit of supply in each period, at which the items' mean orders fit its capacity.

This is Dantzig and Wolfe's decomposition. Each set of prices gives a plan for all the items. A
small linear program mixes the plans so far within the capacities, and its duals are the next
prices.
"""

from typing import NamedTuple

import numpy as np

from policies.solvers import lot_sizing
from policies.solvers.lot_sizing import Tables
from scenarios.pmf import Floats

_MOST_PLANS = 150
# The search ends within this share of the cost.
_GAP = 1e-4
# Each trial lies this far from the duals toward the best prices so far, which steadies the search.
_STEADINESS = 0.5
_PROHIBITIVE = 1e3  # As a multiple of the dearest shortage or order.


class Prices(NamedTuple):
    """The price `by_period`, and the units that the best mix of plans orders `today`."""

    by_period: Floats
    today: float


def prices_within(tables: Tables, capacities: Floats, usable: Floats) -> Prices:
    """No one order exceeds the `capacities`, and the mean orders fit the `usable` part."""
    from scipy.optimize import linprog

    items = tables.items
    prohibitive = _PROHIBITIVE * (tables.factor * items["shortage"] + items["fixed_order"]).max()
    is_priced = (usable > 0) & np.isfinite(usable)
    limits, free = usable[is_priced], np.where(usable > 0, 0, prohibitive)
    costs: list[float] = []
    plans: list[Floats] = []

    def bound_at(prices: Floats) -> float:
        """Add the plan at these prices, and return the least that any mix can cost."""
        value, ordered, _ = lot_sizing.plan(tables, prices, capacities)
        costs.append(float(value - prices[is_priced] @ ordered[is_priced]))
        plans.append(ordered)
        return float(value - prices[is_priced] @ limits)

    best, bound = free, bound_at(free)
    today = float(plans[0][0])
    if (plans[0][is_priced] <= limits).all():
        return Prices(free, today)
    bound_at(np.where(is_priced, prohibitive, free))
    plans[-1][is_priced] = 0  # So one plan always fits.
    scale = max(abs(costs[0]), 1e-9)
    for _ in range(_MOST_PLANS):
        mix = linprog(
            np.array(costs) / scale,
            A_ub=np.array(plans)[:, is_priced].T / limits[:, None],
            b_ub=np.ones(len(limits)),
            A_eq=np.ones((1, len(plans))),
            b_eq=[1],
        )
        if mix.x is None or mix.fun is None:  # Rounding has beaten the solver: the last mix stands.
            break
        today = float(mix.x @ np.array(plans)[:, 0])
        if mix.fun * scale - bound <= _GAP * abs(bound):
            break
        trial = best.copy()
        duals = -mix.ineqlin.marginals * scale / limits
        trial[is_priced] = _STEADINESS * best[is_priced] + (1 - _STEADINESS) * duals
        if (reached := bound_at(trial)) > bound:
            best, bound = trial, reached
    return Prices(best, today)
