"""A coarse table of levels, for a plan that has too many windows to list or to solve singly.

Random demand makes the level a smooth function of each announced capacity. So it is solved for a
few evenly spaced capacities, and lies on a straight line in between.
"""

import math
from collections.abc import Callable

import numpy as np

from policies.decision import by_column
from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import kernel

_SPACING = 2  # Of the capacities, in standard deviations of a period's demand.
# The table's most entries, and in a finite run those of a period, which few runs then share.
_MOST_ENTRIES, _MOST_A_PERIOD = 1e6, 2_000
_LONGEST_WINDOW = 4  # Each announcement doubles the work of a look-up.
_RARE = 1e-4  # A capacity beyond this quantile, at either end, is left to be solved.

Solve = Callable[[Ints, Floats], Floats]  # The levels, with their fractions, for many decisions.


def knots_for(model: PlanningModel) -> Floats | None:
    """The capacities to solve for, or None where such a table is too large or too rough."""
    if model.aci_horizon > _LONGEST_WINDOW:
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
    most = min(_MOST_ENTRIES / model.stages, _MOST_A_PERIOD if model.is_finite else math.inf)
    return np.linspace(low, high, count) if count**model.aci_horizon <= most else None


class InterpolatedLevels:
    def __init__(self, model: PlanningModel, knots: Floats, solve: Solve) -> None:
        self._knots, self._solve, self._window = knots, solve, model.aci_horizon
        # The earliest announcement varies fastest, so that neighbours share their work.
        windows = knots[np.indices([len(knots)] * self._window).reshape(self._window, -1)[::-1].T]
        periods = range(1, model.stages + 1)
        self._table = np.array([solve(np.full(len(windows), t), windows) for t in periods])

    def __call__(self, periods: Ints, announced: Floats) -> Floats:
        if announced.shape[1] != self._window:
            return self._solve(periods, announced)
        levels = _between(self._table, self._knots, periods, by_column(announced))
        if (is_rare := np.isnan(levels)).any():
            levels[is_rare] = self._solve(periods[is_rare], announced[is_rare])
        return levels


@kernel
def _between(table: Floats, knots: Floats, periods: Ints, announced: Floats) -> Floats:
    """The weighted mean over the corners around each window, or NaN for one beyond the knots.

    SciPy's `map_coordinates` gives the same, and takes six times as long.
    """
    levels, per_unit, last = np.empty(len(periods)), 1 / (knots[1] - knots[0]), len(knots) - 1
    corners, weights = np.empty(1 << len(announced), np.int64), np.empty(1 << len(announced))
    for row in range(len(periods)):
        corners[0], weights[0], count, stride = 0, 1.0, 1, 1
        for ahead in range(len(announced)):
            place = (announced[ahead, row] - knots[0]) * per_unit
            if not 0 <= place <= last:
                place, weights[0] = 0.0, np.nan
            below = min(int(place), last - 1)
            # Each corner so far splits into one below this capacity and one above it.
            for k in range(count):
                corners[k] += below * stride
                corners[count + k] = corners[k] + stride
                weights[count + k] = weights[k] * (place - below)
                weights[k] -= weights[count + k]
            count *= 2
            stride *= len(knots)
        stage, level = (periods[row] - 1) % len(table), 0.0
        for k in range(count):
            level += weights[k] * table[stage, corners[k]]
        levels[row] = level
    return levels
