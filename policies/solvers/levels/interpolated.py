"""A coarse table of levels, for a long run that has too many windows to list or to solve singly.

Random demand makes the level a smooth function of each announced capacity. So it is solved for a
few evenly spaced capacities, and lies on a straight line in between.
"""

import math
from collections.abc import Callable

import numpy as np

from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import UNLIMITED, Floats, Ints

_SPACING = 2  # Of the capacities, in standard deviations of a period's demand.
_MOST_ENTRIES = 5e5
_LONGEST_WINDOW = 4  # Each announcement doubles the work of a look-up.
_RARE = 1e-4  # A capacity beyond this quantile, at either end, is left to be solved.

Solve = Callable[[Ints, Floats], Floats]  # The levels, with their fractions, for many decisions.


def knots_for(model: PlanningModel) -> Floats | None:
    """The capacities to solve for, or None where such a table is too large or too rough."""
    if model.is_finite or model.aci_horizon > _LONGEST_WINDOW:
        return None
    deviation = np.mean([math.sqrt(pmf.variance) for pmf in model.demand])
    capacities = set(model.capacity)
    low = min(pmf.quantile(_RARE) for pmf in capacities)
    high = max(pmf.quantile(1 - _RARE) for pmf in capacities)
    # Demand in a few lumps leaves kinks in the levels, however far apart its values lie.
    is_smooth = all(pmf.probabilities.max() < 0.2 for pmf in model.demand)
    if not is_smooth or not low < high < UNLIMITED:
        return None
    count = math.ceil((high - low) / (_SPACING * deviation)) + 1
    fits = model.stages * count**model.aci_horizon <= _MOST_ENTRIES
    return np.linspace(low, high, count) if fits else None


class InterpolatedLevels:
    def __init__(self, model: PlanningModel, knots: Floats, solve: Solve) -> None:
        self._knots, self._solve = knots, solve
        shape = model.stages, *[len(knots)] * model.aci_horizon
        # The earliest announcement varies fastest, so that neighbours share their work.
        stages, *entries = np.indices(shape).reshape(len(shape), -1)
        self._table = solve(stages + 1, knots[np.array(entries[::-1])].T).reshape(shape)

    def __call__(self, periods: Ints, announced: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        table, knots = self._table, self._knots
        if announced.shape[1] != table.ndim - 1:
            return self._solve(periods, announced)
        within = announced.clip(knots[0], knots[-1])
        places = (within.T[::-1] - knots[0]) / (knots[1] - knots[0])
        where = [(periods - 1) % len(table), *places]
        levels: Floats = map_coordinates(table, where, order=1, mode="nearest")
        if (is_rare := (within != announced).any(axis=1)).any():
            levels[is_rare] = self._solve(periods[is_rare], announced[is_rare])
        return levels
