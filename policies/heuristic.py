"""The ACI heuristic of Jakšič and Rusjan (2009), equations 7 to 9."""

import numpy as np

from policies.contract import OrderUpTo, by_column
from policies.solvers.planning_model import planning_model
from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import kernel


class Heuristic(OrderUpTo):
    """The myopic level, plus stock built ahead for every foreseen lack of capacity.

    Period k lacks c(k) = m(k) − m(k−1) + E[demand in k−1] − z(k), where z is the announced
    capacity, or beyond the window the expected one. Anticipatory stock runs backward:
    a(k) = max(0, a(k+1) + c(k+1)).
    """

    name = "heuristic"

    def prepare(self, plan: Scenario) -> None:
        model = planning_model(plan)
        model.require_solution(self.name)
        self.expected_yield = plan.yield_rate
        self._myopic = model.myopic
        demand = np.array([pmf.mean for pmf in model.demand])
        self._need = model.myopic - np.roll(model.myopic - demand, 1)
        lack = self._need - [pmf.mean for pmf in model.capacity]

        # A whole cycle lacks nothing on balance, so twice round it reaches the limit.
        self._anticipatory = np.zeros(model.stages)
        stock = 0.0
        for period in reversed(range(model.stages * (1 if model.is_finite else 2))):
            self._anticipatory[period % model.stages] = stock
            stock = max(0.0, stock + lack[period % model.stages])

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return _levels(
            periods,
            by_column(announced),
            self._myopic,
            self._need,
            self._anticipatory,
            self.expected_yield,
        )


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
