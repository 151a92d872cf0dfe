"""What a dynamic program will take, known before anything is allocated."""

import math
from typing import NamedTuple

import numpy as np

from policies.solvers.grid import Grid
from scenarios import properties

# Work is counted in multiply-adds, of which a core does a few billion a second.
MOST_WORK = 3e11
QUICK_WORK = 2e10
MOST_MEMORY = 1.2e9
# What a pass over the positions costs beside its convolution, counted in values of demand.
PASS = 8
# The overhead of one backward step and of one window, in multiply-adds.
_STEP, _WINDOW = 1e5, 100


class Size(NamedTuple):
    """Table entries, bytes and work. Any may be infinite."""

    entries: float
    memory: float
    work: float
    work_per_pass: float

    def fits(self, work: float = MOST_WORK) -> bool:
        return self.memory <= MOST_MEMORY and self.work <= work

    def describe(self, most_work: float = MOST_WORK) -> str:
        needs = f"{_figure(self.memory / 1e9)} GB (the limit is {MOST_MEMORY / 1e9:g} GB)"
        if self.memory <= MOST_MEMORY:
            needs = f"{self.work:.0e} operations (the limit is {most_work:.0e})"
        return f"{_figure(self.entries)} entries, and would need {needs}"


def estimate(grid: Grid, window: int, positions: int) -> Size:
    """The size of the program over `positions` positions with `window` announcements."""
    model = grid.model
    logs = [math.log(len(grid.capacity_at(stage))) for stage in range(model.stages + window)]
    running = np.cumsum(logs)
    with np.errstate(over="ignore"):
        windows = np.exp(running[window:] - running[: model.stages])
        rows = np.exp(running[max(window - 1, 0) :][: model.stages] - running[: model.stages])
        # Without two announcements, G is formed in full for each capacity.
        formed = np.exp(logs).max() if window < 2 else 0
        width = 2.0 * positions + grid.largest_demand
        per_row = width * (grid.demand_values + PASS)
        per_pass = float((rows * per_row + formed * width + windows * _WINDOW + _STEP).sum())
        held = rows.max() * (2 if model.is_finite else 4) + 4 + formed * (window == 1)
        memory = 8 * (2 * windows.sum() + held * width + len(set(model.demand)) * positions)
        entries = float(windows.sum())
    return Size(entries, float(memory), per_pass * passes(grid, positions), per_pass)


def passes(grid: Grid, positions: int) -> float:
    """Roughly how many times the stages are gone through: once, or until the long run settles."""
    model, scenario = grid.model, grid.model.scenario
    if model.is_finite:
        return 1.0
    demand = model.retailer.demand.average
    slack = properties.mean_supply(scenario) - demand
    pace = min((rate for rate in (demand, slack) if rate > 0), default=math.inf)
    periods = positions * grid.step / pace + 12 * properties.relaxation_time(scenario)
    return 3 + (periods + model.aci_horizon) / model.stages


def _figure(value: float) -> str:
    if value == math.inf:
        return "over 1e308"
    return f"{value:,.{1 if value < 100 else 0}f}" if value < 1e12 else f"{value:.1e}"
