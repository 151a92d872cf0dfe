"""A coarse table of levels, for a long run that has too many windows to list or to solve singly.

Random demand makes the level a smooth function of each announced capacity. So it is solved for a
few evenly spaced capacities, and lies on a straight line in between.
"""

import math
from collections.abc import Callable

import numpy as np

from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import Floats, Ints

_SPACING = 2  # Of the capacities, in standard deviations of a period's demand.
_MOST_ENTRIES = 5e5
_RARE = 1e-4  # A capacity beyond this quantile, at either end, is left to be solved.

Solve = Callable[[Ints, Floats], Floats]  # The levels, with their fractions, for many decisions.


def knots_for(model: PlanningModel) -> Floats | None:
    """The capacities to solve for, or None where such a table is too large or too rough."""
    deviation = np.mean([math.sqrt(pmf.variance) for pmf in model.demand])
    capacities = set(model.capacity)
    low = min(pmf.quantile(_RARE) for pmf in capacities)
    high = max(pmf.quantile(1 - _RARE) for pmf in capacities)
    # Demand in a few lumps leaves kinks in the levels, however far apart its values lie.
    is_smooth = all(pmf.probabilities.max() < 0.2 for pmf in model.demand)
    if model.is_finite or not is_smooth or low == high:
        return None
    count = math.ceil((high - low) / (_SPACING * deviation)) + 1
    fits = model.aci_horizon * math.log(count) <= math.log(_MOST_ENTRIES / model.stages)
    return np.linspace(low, high, count) if fits else None


def interpolating(model: PlanningModel, knots: Floats, solve: Solve) -> Solve:
    from scipy.ndimage import map_coordinates

    shape = model.stages, *[len(knots)] * model.aci_horizon
    # The earliest announcement varies fastest, so that neighbours share their work.
    stages, *entries = np.indices(shape).reshape(len(shape), -1)
    table = solve(stages + 1, knots[np.array(entries[::-1])].T).reshape(shape)

    def look_up(periods: Ints, announced: Floats) -> Floats:
        if announced.shape[1] != model.aci_horizon:
            return solve(periods, announced)
        places = (announced.T[::-1].clip(knots[0], knots[-1]) - knots[0]) / (knots[1] - knots[0])
        where = [(periods - 1) % model.stages, *places]
        levels: Floats = map_coordinates(table, where, order=1, mode="nearest")
        if (is_rare := ((announced < knots[0]) | (announced > knots[-1])).any(axis=1)).any():
            levels[is_rare] = solve(periods[is_rare], announced[is_rare])
        return levels

    return look_up
