"""What leaving the optimal order costs, in expectation.

G(t, y, window) is the expected cost of ordering up to y in period t and optimally ever after. An
order's regret is its G less that of the optimal order from the same state. Regret uses no
hindsight, and summed over a run its mean is the policy's excess over the optimal cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.contract import State
from policies.optimal import Optimal
from policies.solvers.levels import size
from policies.solvers.levels.grid import Grid
from policies.solvers.levels.program import Program
from policies.solvers.levels.table import tabulate
from scenarios import properties
from scenarios.pmf import UNLIMITED, Floats, Pmf


class Regrets(NamedTuple):
    """A cost for each order, or None; and the reason if they are missing or only estimates."""

    costs: list[float] | None
    reason: str = ""


def regrets(optimal: Optimal, states: Sequence[State], orders: Sequence[int]) -> Regrets:
    """The regret of each order of one run, discounted as the reported cost is."""
    plan, grid = optimal.plan, optimal.grid
    if beyond := properties.extensions(plan):
        return Regrets(None, f"the dynamic program does not cover {', '.join(beyond)}")
    if plan.horizon is None:
        return Regrets(None, "the run has no end")

    # [period, (taken, optimal)]: the position after ordering, in steps.
    units = [
        [state.inventory_position + min(each, state.capacity) for each in (order, optimal(state))]
        for state, order in zip(states, orders, strict=True)
    ]
    positions = np.array(units) / grid.step
    window = grid.model.aci_horizon
    levels = [grid.nearest(each) for each in tabulate(grid, window, optimal.levels)]
    lowest = min(int(np.floor(positions.min())), *(int(each.min()) for each in levels))
    highest = max(int(np.ceil(positions.max())), *(int(each.max()) for each in levels))
    program = _Recording(grid, lowest, highest, states)
    if not program.size.fits(2 * size.QUICK_WORK):
        return Regrets(None, "the table for this run is too large")
    program.solve(levels)

    costs = []
    for state, pair in zip(states, positions, strict=True):
        g = program.g[state.period - 1]
        # On an exact grid G bends only at whole steps, so a straight line between them is exact.
        taken, best = np.interp(pair, np.arange(highest - len(g) + 1, highest + 1), g)
        weight = plan.discount ** (state.period - 1 + plan.mean_lead_time)
        costs.append(weight * max(0.0, float(taken - best)))
    coarse = "quantities this large are priced on a coarser grid"
    return Regrets(costs, "" if grid.is_exact else coarse)


class _Recording(Program):
    """A program that keeps, for each stage, G for the one window that was announced."""

    def __init__(self, grid: Grid, lowest: int, highest: int, states: Sequence[State]) -> None:
        super().__init__(grid, grid.model.aci_horizon, lowest, highest, start=lowest)
        self._announced = {state.period - 1: state.announced for state in states}
        self.g: dict[int, Floats] = {}

    def _step(
        self, stage: int, later: tuple[Floats, Floats], demand: Pmf | None = None
    ) -> tuple[Floats, Floats]:
        if stage in self._announced:
            self.g[stage] = self._g(stage, *later)
        return super()._step(stage, later, demand)

    def _g(self, stage: int, a: Floats, b: Floats) -> Floats:
        """C(y) + discount × [A(y, rest) + B(y + w, rest)], from the stage's lowest position up."""
        following, row, stride = self.grid.capacity_at(stage + 1), 0, 1
        for ahead, figure in enumerate(self._announced[stage], start=1):
            values = self.grid.capacity_at(stage + ahead).values
            steps = UNLIMITED if figure >= UNLIMITED else figure / self.grid.step
            entry = int(abs(values - steps).argmin())
            if ahead == 1:
                following = Pmf.certain(int(values[entry]))
            else:
                row, stride = row + stride * entry, stride * len(values)
        later = a[row].copy()
        for capacity, chance in zip(following.values, following.probabilities, strict=True):
            later += chance * b[row].take(np.arange(len(later)) + capacity, mode="clip")
        costs, rows = self.grid.period_costs(int(self.lows[stage]), self.high)
        return np.asarray(costs[rows[stage]] + self.model.discount * later)
