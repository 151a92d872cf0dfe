"""The cost-to-go that `lookahead` puts at the end of its window.

The plain choice is the model without ACI, but that plans as if no more announcements will come.
To correct for it, the model is solved again with capacities learnt in batches of 2n + 1, which
give the same average notice as an ACI horizon of n. The terminal value then moves by a multiple of
the difference, since it must also stand for the announcements to come within the window. The
multiple was chosen by trial, against the optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.solvers import size, slopes
from policies.solvers.expectation import pack
from policies.solvers.grid import Grid
from policies.solvers.regimes import low_discrepancy_points, strides
from scenarios.pmf import Floats
from scenarios.runtime import progress

_BATCH_PER_PERIOD = 2
_LONGEST_BATCH = 32
_CORRECTION = 3.0
_PATHS = (4096, 1024, 256)
_CORRECTION_WORK = 1e10
# A pass that would take longer than this gets half the paths. The multiple magnifies their error
# too, so it is smaller then.
_PASS_WORK, _ROUGH_CORRECTION = 3e9, 2.0
_PLAIN_WORK = size.MOST_WORK / 5
_GOLDEN_RATIO = 1.618034


class TerminalValue(NamedTuple):
    slopes: Floats  # [stage, position]
    converged: bool


def terminal_value(grid: Grid, stages: slopes.Stages) -> TerminalValue:
    myopic = TerminalValue(stages.cost[stages.cost_row], True)
    plain = _iterate(grid, stages, myopic, np.zeros((1, 0)), _PLAIN_WORK, 1e-9)
    batch = min(_BATCH_PER_PERIOD * grid.model.aci_horizon, _LONGEST_BATCH)
    per_path = _work_per_path(grid, stages, batch)
    # A pass moves a whole batch back in time, and the long run needs a hundred periods or more.
    passes = 20 if grid.model.is_finite else 3 + 100 / max(batch + 1, grid.model.stages)
    paths = next((n for n in _PATHS if passes * n * per_path <= _CORRECTION_WORK), _PATHS[-1])
    is_random = any(len(pmf) > 1 for pmf in grid.capacity)
    if not batch or not is_random or paths * per_path > _PLAIN_WORK:
        return plain
    share, multiple = (
        (1, _CORRECTION) if paths * per_path <= _PASS_WORK else (0.5, _ROUGH_CORRECTION)
    )
    points = low_discrepancy_points(int(share * paths), batch)
    # Stopping early only makes the correction smaller, so it needs no convergence.
    informed = _iterate(grid, stages, plain, points, share * _CORRECTION_WORK, 1e-5)
    corrected = plain.slopes + multiple * (informed.slopes - plain.slopes)
    # The slopes must go on rising, so that G stays convex.
    return TerminalValue(np.maximum.accumulate(corrected, axis=1), plain.converged)


def _iterate(
    grid: Grid,
    stages: slopes.Stages,
    start: TerminalValue,
    points: Floats,
    work: float,
    tolerance: float,
) -> TerminalValue:
    """Solve the model in which each row of `points` gives, as quantiles, a batch of capacities."""
    model, capacity, current = grid.model, pack(grid.capacity), start.slopes.copy()
    todo = range(model.stages - (2 if model.is_finite else 1), -1, -1)
    per_pass = len(points) * _work_per_path(grid, stages, points.shape[1]) + 2e5 * model.stages
    # Where the start is never forgotten, slopes grow for ever, but their signs soon stop changing.
    passes = 10 + current.shape[1] if grid.start_matters else math.inf
    # Each stage turns the points round, or their small bias would add up over a long season.
    turn = strides(points.shape[1]) * _GOLDEN_RATIO
    with progress.task("Planning", None):
        for _ in range(math.ceil(min(passes, work / per_pass))):
            before = current.copy()
            for stage in todo:
                paths = _paths(grid, stage + 2, (points + stage * turn) % 1)
                current[stage] = slopes.expected_slope(stages, current, stage, paths, capacity)
            if model.is_finite or abs(current - before).max() <= tolerance * abs(current).max():
                return TerminalValue(current, True)
    return TerminalValue(current, grid.start_matters)


def _paths(grid: Grid, first: int, points: Floats) -> Floats:
    """Capacities from stage `first` on, as far as the horizon allows."""
    length = points.shape[1]
    if grid.model.is_finite:
        length = min(length, grid.model.stages - first)
    paths = np.empty((len(points), length))
    for k in range(length):
        pmf = grid.capacity_at(first + k)
        paths[:, k] = pmf.amounts[np.searchsorted(np.cumsum(pmf.probabilities)[:-1], points[:, k])]
    return paths


def _work_per_path(grid: Grid, stages: slopes.Stages, batch: int) -> float:
    capacities = sum(len(pmf) for pmf in grid.capacity)
    convolutions = grid.model.stages * (batch + 1) * (grid.demand_values + size.PASS)
    return float(stages.cost.shape[1] * (convolutions + 3 * capacities))
