"""The recursion through known capacities, carried on the slopes of the cost-to-go.

With G convex and g its slope, the best order from position x with capacity z has the marginal cost

    max(g(x), 0) + min(g(x + z), 0),

and the best level is where g crosses zero. So no search is needed until the last step.
"""

from typing import NamedTuple

import numpy as np

from policies.solvers.expectation import Packed, expect, pack
from policies.solvers.grid import Grid
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, kernel, subroutine


class Stages(NamedTuple):
    """What the recursion needs of each stage, in steps."""

    cost: Floats  # the distinct slopes of C
    cost_row: Ints
    demand: Packed
    discount: float
    tie: float


def stages_on(grid: Grid, low: int, high: int) -> Stages:
    """The stages of `grid`, for the positions from `low` to `high`."""
    costs, rows = grid.period_costs(low, high)
    return Stages(np.diff(costs), rows, pack(grid.demand), float(grid.model.discount), grid.tie)


@subroutine
def marginal(slope: Floats, capacity: float, weight: float, out: Floats) -> None:
    """Add `weight` times the marginal cost of a position, before ordering with `capacity`."""
    size = len(slope)
    capacity = min(capacity, size)
    whole = int(capacity)
    part = capacity - whole  # A capacity between two steps interpolates.
    for x in range(size):
        out[x] += weight * max(slope[x], 0.0)
    below, above = slope[whole:], slope[whole + 1 :]
    for x in range(len(above)):
        out[x] += weight * min(below[x] + part * (above[x] - below[x]), 0.0)


@subroutine
def before_demand(
    stages: Stages, stage: int, padded: Floats, pad: int, out: Floats, low: int = ZERO
) -> None:
    """The slope at `stage` from position `low`, given the next marginal cost in `padded[pad:]`."""
    first, stop = stages.demand.first[stage], stages.demand.stop[stage]
    values, out = stages.demand.values[first:stop], out[low:]
    padded[:pad] = padded[pad]
    expect(padded[pad + low - values[-1] :], values, stages.demand.probabilities[first:stop], out)
    cost = stages.cost[stages.cost_row[stage], low:]
    for y in range(len(out)):
        out[y] = cost[y] + stages.discount * out[y]


@kernel
def through_windows(
    stages: Stages, terminal: Floats, periods: Ints, announced: Floats, pad: int, spans: Ints
) -> Floats:
    """Where the slope crosses zero, for each decision, as an index with a fraction.

    The window's last period takes its slope from `terminal`. Each stage's row of `spans` has a
    position that no level is below, and one that few are above. A slope depends on no position
    above it and the levels, nor on one over a period's demand below. So only those are worked on.
    """
    count, width, window = len(stages.cost_row), terminal.shape[1], len(announced)
    crossings = np.empty(len(periods))
    slopes, padded = np.empty((window + 1, width)), np.zeros(pad + width)
    row, kept = 0, False
    while row < len(periods):
        stage = periods[row] - 1
        lowest, size = spans[stage % count, 0], spans[stage % count, 1]
        # Whatever ends the last window too is solved already.
        todo = window
        if kept and periods[row] == periods[row - 1]:
            while todo > 0 and announced[todo - 1, row] == announced[todo - 1, row - 1]:
                todo -= 1
        else:
            last = terminal[(stage + window) % count]
            for y in range(max(lowest - window * pad, 0), size):
                slopes[window, y] = last[y]
        fits = slopes[todo, size - 1] >= 0
        for ahead in range(todo - 1, -1, -1):
            low, below = max(lowest - ahead * pad, 0), max(lowest - (ahead + 1) * pad, 0)
            later = padded[pad + below : pad + size]
            later[:] = 0.0
            marginal(slopes[ahead + 1, below:size], announced[ahead, row], 1.0, later)
            before_demand(stages, (stage + ahead) % count, padded, pad, slopes[ahead, :size], low)
            fits &= slopes[ahead, size - 1] >= 0
        kept = fits or size == width
        if kept:
            crossings[row] = lowest + crossing(slopes[0, lowest:size], stages.tie)
            row += 1
        else:
            spans[stage % count, 1] = min(width, size + (size - lowest) // 2 + 1)
    return crossings


@kernel
def crossing(slope: Floats, tie: float) -> float:
    """The level, plus up to a half on either side for where the slope would reach zero."""
    low, high = 0, len(slope) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if slope[middle] < -tie else (low, middle)
    if low == 0 or slope[low] <= slope[low - 1]:
        return float(low)
    return float(low - 0.5 + min(max(slope[low - 1] / (slope[low - 1] - slope[low]), 1e-6), 0.999))


@kernel
def expected_slope(
    stages: Stages, terminal: Floats, stage: int, paths: Floats, capacity: Packed, pad: int
) -> Floats:
    """The slope at `stage` if the next capacity is learnt together with a row of `paths`."""
    count, width = len(stages.cost_row), terminal.shape[1]
    slope, padded, total = np.empty(width), np.empty(pad + width), np.zeros(pad + width)
    following = (stage + 1) % count
    for path in paths:
        last = terminal[(following + len(path)) % count]
        for y in range(width):
            slope[y] = last[y]
        for ahead in range(len(path) - 1, -1, -1):
            padded[pad:] = 0.0
            marginal(slope, path[ahead], 1.0, padded[pad:])
            before_demand(stages, (following + ahead) % count, padded, pad, slope)
        for k in range(capacity.first[following], capacity.stop[following]):
            weight = capacity.probabilities[k] / len(paths)
            marginal(slope, float(capacity.values[k]), weight, total[pad:])
    before_demand(stages, stage, total, pad, slope)
    return slope
