"""The ACI heuristic of Jakšič and Rusjan (2009), equations 7 to 9.

The capacity deficit of period k is c(k) = m(k) − m(k−1) + E[demand in k−1] − z(k), where m is the
myopic level and z the announced capacity, or beyond the window the expected one. Anticipatory stock
runs backward: a(k) = max(0, a(k+1) + c(k+1)).
"""

import numpy as np

from policies.decision import by_column
from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import kernel


class HeuristicLevels:
    def __init__(self, model: PlanningModel) -> None:
        self._myopic, self._good = model.review_levels, model.retailer.yield_rate
        demand = np.array([pmf.mean for pmf in model.demand])
        self._need = self._myopic - np.roll(self._myopic - demand, 1)
        deficit = self._need - [pmf.mean for pmf in model.capacity]

        # A whole cycle has no net deficit, so two passes over it reach the fixed point.
        self._anticipatory = np.zeros(model.stages)
        stock = 0.0
        for period in reversed(range(model.stages * (1 if model.is_finite else 2))):
            self._anticipatory[period % model.stages] = stock
            stock = max(0.0, stock + deficit[period % model.stages])

    def __call__(self, periods: Ints, announced: Floats) -> Ints:
        window, good = by_column(announced), float(self._good)
        return _levels(periods, window, self._myopic, self._need, self._anticipatory, good)


@kernel
def _levels(
    periods: Ints, announced: Floats, myopic: Ints, need: Floats, beyond: Floats, good: float
) -> Ints:
    stages, window = len(myopic), len(announced)
    levels = np.empty(len(periods), np.int64)
    for row in range(len(periods)):
        stage = periods[row] - 1 + window
        if stage >= stages:
            stage = 0 if stages == 1 else stage % stages
        stock = beyond[stage]
        for ahead in range(window - 1, -1, -1):
            stock = max(0.0, stock + need[stage] - good * announced[ahead, row])
            stage = stage - 1 if stage else stages - 1
        levels[row] = myopic[stage] + int(stock + 0.5 + 1e-9)
    return levels
