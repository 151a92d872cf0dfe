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
from scenarios.runtime.jit import ZERO, borrowed, inlined, kernel, subroutine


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


@inlined
def _largest_demand(stages: Stages) -> int:
    """An array's `max` would take half a second to compile."""
    largest = 0
    for units in stages.demand.values:
        largest = max(largest, units)
    return largest


@inlined
def _add_surplus(slope: Floats, weight: float, out: Floats) -> None:
    """The first term of the marginal cost: a position above the level is stuck there."""
    for x in range(len(slope)):
        out[x] += weight * max(slope[x], 0.0)


@inlined
def _add_shortage(slope: Floats, capacity: float, weight: float, out: Floats) -> None:
    """The second term: the level is out of reach. A capacity between two steps interpolates."""
    capacity = min(capacity, len(slope))
    whole = int(capacity)
    below, above, part = slope[whole:], slope[whole + 1 :], capacity - whole
    for x in range(len(above)):
        out[x] += weight * min(below[x] + part * (above[x] - below[x]), 0.0)


@subroutine
def step_back(
    stages: Stages,
    stage: int,
    later: Floats,
    capacity: float,
    padded: Floats,  # Scratch space, as long as a slope and the largest demand.
    out: Floats,  # It may be `later` itself.
    low: int,
    lowest_level: int,
) -> None:
    """The slope at `stage` from position `low` up, given the next stage's slope and capacity.

    Of the `later` slope it reads only what lies above `lowest_level` or `_reached_from(low)`.
    """
    pad, first = len(padded) - stages.cost.shape[1], _reached_from(stages, stage, low, 0.0)
    marginal = padded[pad : pad + len(later)]
    marginal[first:] = 0.0
    _add_surplus(later[lowest_level:], 1.0, marginal[lowest_level:])
    _add_shortage(later[first:], capacity, 1.0, marginal[first:])
    _before_demand(stages, stage, padded, out, low)


@inlined
def _reached_from(stages: Stages, stage: int, position: int, capacity: float) -> int:
    """Where the largest demand at `stage`, and then an order of the whole `capacity`, lead."""
    fallen = max(position - stages.demand.values[stages.demand.stop[stage] - 1], 0)
    return int(fallen + min(capacity, stages.cost.shape[1]))


@inlined
def _before_demand(stages: Stages, stage: int, padded: Floats, out: Floats, low: int) -> None:
    """The slope at `stage` from position `low`, given the next marginal cost at `padded`'s end."""
    first, stop = stages.demand.first[stage], stages.demand.stop[stage]
    values, out, pad = (
        stages.demand.values[first:stop],
        out[low:],
        len(padded) - stages.cost.shape[1],
    )
    padded[pad + low - values[-1] : pad] = padded[pad]
    expect(padded[pad + low - values[-1] :], values, stages.demand.probabilities[first:stop], out)
    cost = stages.cost[stages.cost_row[stage], low:]
    for y in range(len(out)):
        out[y] = cost[y] + stages.discount * out[y]


@inlined
def _back_through(
    stages: Stages, terminal: Floats, stage: int, path: Floats, padded: Floats, out: Floats
) -> None:
    """The slope at `stage`, if the capacities of the next stages are known to be `path`."""
    last = terminal[(stage + len(path)) % len(terminal)]
    for y in range(len(out)):
        out[y] = last[y]
    for ahead in range(len(path) - 1, -1, -1):
        at = (stage + ahead) % len(terminal)
        step_back(stages, at, out, path[ahead], padded, out, ZERO, ZERO)


@kernel
def through_windows(
    stages: Stages, terminal: Floats, periods: Ints, announced: Floats, spans: Ints
) -> Floats:
    """Where the slope crosses zero, for each decision, as an index with a fraction.

    The window's last period takes its slope from `terminal`. Each stage's row of `spans` has a
    position that no level is below, and one that few are above. A slope depends on no position
    above it and the levels, nor on one that a demand and an order cannot lead to. So only the few
    in between are worked on.
    """
    stages, terminal, announced = borrowed((stages, terminal, announced))
    (count, width), window = terminal.shape, len(announced)
    crossings, padded = np.empty(len(periods)), np.zeros(_largest_demand(stages) + width)
    # For each period of the window: its slope, and from where that is needed and is solved.
    slopes = np.empty((window + 1, width))
    needed, solved = np.empty(window + 1, np.int64), np.zeros(window + 1, np.int64)
    row, is_kept = 0, False
    while row < len(periods):
        stage = (periods[row] - 1) % count
        lowest, size = spans[stage, 0], spans[stage, 1]
        needed[0] = lowest
        for ahead in range(window):
            at = _cycled(stage + ahead, count)
            reached = _reached_from(stages, at, needed[ahead], announced[ahead, row])
            needed[ahead + 1] = min(lowest, reached)
        # Whatever ends the last window too may be solved already.
        todo = window
        if is_kept and periods[row] == periods[row - 1]:
            while todo and announced[todo - 1, row] == announced[todo - 1, row - 1]:
                if solved[todo - 1] > needed[todo - 1]:
                    break
                todo -= 1
        last = terminal[_cycled(stage + window, count), :size]
        later = last if todo == window else slopes[todo, :size]
        fits = later[-1] >= 0
        for ahead in range(todo - 1, -1, -1):
            slope, solved[ahead] = slopes[ahead, :size], needed[ahead]
            at, capacity = _cycled(stage + ahead, count), announced[ahead, row]
            step_back(stages, at, later, capacity, padded, slope, needed[ahead], lowest)
            fits &= slope[-1] >= 0
            later = slope
        is_kept = fits or size == width
        if is_kept:
            crossings[row] = lowest + crossing(later[lowest:], stages.tie)
            row += 1
        else:
            spans[stage, 1] = min(width, size + (size - lowest) // 2 + 1)
    return crossings


@inlined
def _cycled(stage: int, count: int) -> int:
    return stage if stage < count else stage % count  # It is seldom worth a division.


@kernel
def levels_along(stages: Stages, path: Floats, size: int) -> Floats:
    """The best level in each period of a known `path`, among the first `size` positions."""
    slope, levels = np.zeros(size), np.empty(len(path))
    padded = np.zeros(_largest_demand(stages) + stages.cost.shape[1])
    for period in range(len(path) - 1, -1, -1):
        capacity = path[min(period + 1, len(path) - 1)]  # After the end, the slope is 0 anyway.
        stage = period % len(stages.cost_row)
        step_back(stages, stage, slope, capacity, padded, slope, ZERO, ZERO)
        levels[period] = np.rint(crossing(slope, stages.tie))
    return levels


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
    stages: Stages, terminal: Floats, stage: int, paths: Floats, capacity: Packed
) -> Floats:
    """The slope at `stage` if the next capacity is learnt together with a row of `paths`."""
    (count, width), pad = terminal.shape, _largest_demand(stages)
    slope, padded, marginal = np.empty(width), np.empty(pad + width), np.zeros(pad + width)
    following, shortage = (stage + 1) % count, np.zeros(width)
    for path in paths:
        _back_through(stages, terminal, following, path, padded, slope)
        _add_surplus(slope, 1 / len(paths), marginal[pad:])
        for y in range(width):
            shortage[y] += min(slope[y], 0.0) / len(paths)
    for k in range(capacity.first[following], capacity.stop[following]):
        units, chance = float(capacity.values[k]), capacity.probabilities[k]
        _add_shortage(shortage, units, chance, marginal[pad:])
    _before_demand(stages, stage, marginal, slope, ZERO)
    return slope
