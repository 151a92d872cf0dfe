"""Expected costs along known capacity paths. The least of them bounds every policy from below.

Capacities and levels are never rounded to a coarse grid, since a small change in spare capacity is
a large one in cost. `path_costs` joins the grid's points by chords, which errs upward, and alike
for all policies. `least_costs` joins them by tangents, which for a convex cost errs only downward.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from policies.solvers import reach, size, slopes
from policies.solvers.expectation import Packed, expect, pack
from policies.solvers.grid import Grid, distinct_stages
from scenarios.features import Feature
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime.jit import kernel, reordering_kernel, subroutine

SUPPORTS = {Feature.REVIEW_INTERVAL}
# A position with a smaller chance counts as its neighbour, and so does one below the grid.
_NEGLIGIBLE = 1e-8


class _TangentStages(NamedTuple):
    """Each as [row, ...] and in steps, with the `row` of each stage."""

    cost: Floats
    slope: Floats
    demand: Floats
    probability: Floats
    row: Ints


def path_costs(grid: Grid, paths: Ints, levels: Ints | None, run_out: int) -> Floats | None:
    """The expected cost on each row of `paths`, ordering by `levels`, or else at best.

    In the long run it is the cost a period, leaving out the last `run_out` periods, which the
    path's end distorts. Returns None if the levels or the start are too far out to be worthwhile.
    """
    if (span := _span(grid, paths, levels)) is None:
        return None
    low, high, start = span
    (costs, rows), demand = grid.period_costs(low, high), pack(grid.demand)
    capacities, discount = paths / grid.step, float(grid.model.discount)
    if levels is None:
        stages = slopes.Stages(np.diff(costs), rows, demand, discount, grid.tie)
        depths = high - low - _best_levels(stages, capacities)
    else:
        depths = high - levels / grid.step
    given = (costs[:, ::-1].copy(), rows), demand, discount, high - start
    return _reported(grid, partial(_by_chords, *given), run_out, capacities, depths)


def _best_levels(stages: slopes.Stages, paths: Floats) -> Floats:
    """[path, period]. No position above the levels bears on them, so it first tries few."""
    width, levels = stages.cost.shape[1], np.empty(paths.shape)
    size = min(width, int((stages.cost < 0).sum(axis=1).max()) + 2)
    for row, path in zip(levels, paths, strict=True):
        row[:] = slopes.levels_along(stages, path, size)
        while row.max() == size - 1 and size < width:
            size = min(width, size + size // 8 + 1)
            row[:] = slopes.levels_along(stages, path, size)
    return levels


def least_costs(grid: Grid, paths: Ints, run_out: int) -> Floats | None:
    """As `path_costs` at best, but never above the truth, however coarse the grid."""
    if (span := _span(grid, paths, None)) is None:
        return None
    low, high, start = span
    given = _stages(grid, low, high), float(grid.model.discount), start - low
    return _reported(grid, partial(_by_tangents, *given), run_out, paths / grid.step)


def _span(grid: Grid, paths: Ints, levels: Ints | None) -> tuple[int, int, float] | None:
    """The lowest, highest and starting positions, in steps."""
    model = grid.model
    depth = grid.steps(reach.shortfall_depth(model, _NEGLIGIBLE)) + 2
    if levels is None:
        tops = (int(pmf.values[-1]) for pmf in set(model.lead_time_demand))
        lowest, highest = grid.lowest_level, grid.steps(max(tops)) + depth
    else:
        lowest, highest = int(levels.min()) // grid.step, grid.steps(int(levels.max()))
    start = model.retailer.initial_position / grid.step if model.is_finite else float(lowest)
    low = min(lowest, int(np.floor(start))) - depth - grid.largest_demand
    high = max(highest, int(np.ceil(start))) + 1
    work = (high - low) * (grid.demand_values + size.PASS) * paths.size
    if work > size.MOST_WORK / 5 or 8 * (high - low) * model.stages > size.MOST_MEMORY:
        return None
    return low, high, start


def _reported(grid: Grid, cost: Callable[..., float], run_out: int, *paths: Floats) -> Floats:
    """The cost as it is reported, from the total `cost` along each row of the `paths`."""
    model, totals = grid.model, np.array(list(map(cost, *paths)))
    if model.is_finite:
        return np.asarray(totals * model.discount**model.scenario.mean_lead_time)
    ends = list(map(cost, *(each[:, -run_out:] for each in paths)))
    return np.asarray((totals - ends) / (paths[0].shape[1] - run_out))


def _stages(grid: Grid, low: int, high: int) -> _TangentStages:
    model, rates = grid.model, grid.model.retailer.costs
    costs, cost_rows = grid.period_costs(low, high)
    positions = np.arange(low, high + 1) * grid.step
    stages, rows = distinct_stages(list(zip(model.lead_time_demand, model.demand, strict=True)))
    rises = np.empty((len(stages), len(positions)))
    demand, probability = np.zeros((2, len(stages), grid.largest_demand + 1))
    for row, stage in enumerate(stages):
        covered = model.lead_time_demand[stage]
        below = np.searchsorted(covered.values, positions, side="right")
        in_stock = np.r_[0, np.cumsum(covered.probabilities)][below]
        rises[row] = grid.step * ((rates.holding + rates.shortage) * in_stock - rates.shortage)
        means, chances = _pooled(model.demand[stage], grid.step)
        demand[row, : len(means)], probability[row, : len(means)] = means, chances
    return _TangentStages(costs[cost_rows[stages]], rises, demand, probability, rows)


def _pooled(demand: Pmf, step: int) -> tuple[Floats, Floats]:
    """The mean and the chance of demand within each step. By Jensen, pooling lowers the cost."""
    cells = demand.values // step
    chances = np.bincount(cells, demand.probabilities)
    totals = np.bincount(cells, demand.probabilities * demand.values / step)
    return totals[chances > 0] / chances[chances > 0], np.asarray(chances[chances > 0], float)


@reordering_kernel
def _by_chords(
    costs: tuple[Floats, Ints],
    demand: Packed,
    discount: float,
    start: float,
    path: Floats,
    levels: Floats,
) -> float:
    """The cost along one path, by carrying forward the chances of the few likely positions.

    Positions count down from the highest. One between two steps is shared between them.
    """
    (cost, cost_row), pad = costs, demand.values.max()
    width = cost.shape[1]
    padded, before = np.zeros(width + 3 * pad + 2), np.ones(width + pad + 2)
    after, at_level = padded[pad:], np.empty(1)
    first, count = start, 1  # The positions that have their chances in `before`.
    total, weight = 0.0, 1.0
    for period in range(len(path)):
        stage, level, capacity = period % len(cost_row), levels[period], path[period]
        # The first positions need no order, the next reach the level, and the rest fall short.
        idle = int(min(max(level - first + 1, 0), count))
        served = int(min(max(level + capacity - first + 1, 0), count))
        at_level[0] = before[idle:served].sum()
        _add_chances(before[:idle], first, after)
        _add_chances(at_level, level, after)
        if served < count:
            _add_chances(before[served:count], first + served - capacity, after)
        top = int(min(first, max(level, first - capacity)))
        bottom = int(max(level, first + count - 1 - capacity)) + 1
        while bottom >= width or after[bottom] < _NEGLIGIBLE:
            after[bottom - 1] += after[bottom]
            after[bottom] = 0.0
            bottom -= 1
        top = min(top, bottom)
        for step in range(top, bottom + 1):
            total += weight * after[step] * cost[cost_row[stage], step]
        weight *= discount
        sizes = demand.values[demand.first[stage] : demand.stop[stage]]
        chances = demand.probabilities[demand.first[stage] : demand.stop[stage]]
        first, count = top + sizes[0], bottom - top + 1 + sizes[-1] - sizes[0]
        expect(padded[pad + top + sizes[0] - sizes[-1] :], sizes, chances, before[:count])
        after[top : bottom + 1] = 0.0
    return total


@subroutine
def _add_chances(chances: Floats, position: float, out: Floats) -> None:
    """Add those of `position` and of the next steps."""
    step = int(position)
    for share, into in ((step + 1 - position, out[step:]), (position - step, out[step + 1 :])):
        for k in range(len(chances) if share else 0):
            into[k] += share * chances[k]


@kernel
def _by_tangents(stages: _TangentStages, discount: float, start: float, path: Floats) -> float:
    """A bound from below on the least cost from `start`, along one path."""
    width, pad = stages.cost.shape[1], stages.demand.shape[1] + 1
    value, slope, least = np.zeros(pad + width), np.zeros(pad + width), 0.0
    for period in range(len(path) - 1, -1, -1):
        row = stages.row[period % len(stages.row)]
        g, g_slope = stages.cost[row].copy(), stages.slope[row].copy()
        for k in range(stages.demand.shape[1]):
            weight, demand = discount * stages.probability[row, k], stages.demand[row, k]
            if weight > 0:
                left, part = pad - int(demand) - 1, 1 - demand % 1
                _add_tangents(value[left:], slope[left:], part, weight, g, g_slope)
        level = _lowest_point(g, g_slope)
        for x in range(width):
            value[pad + x], slope[pad + x] = _after_ordering(g, g_slope, level, x, path[period])
        for x in range(pad):
            value[x], slope[x] = value[pad] - slope[pad] * (pad - x), slope[pad]
        least = _after_ordering(g, g_slope, level, start, path[period])[0]
    return least


@subroutine
def _add_tangents(
    value: Floats, slope: Floats, part: float, weight: float, total: Floats, total_slope: Floats
) -> None:
    """Add the higher of the two tangents, `part` of the way from each point to the next."""
    next_value, next_slope = value[1:], slope[1:]
    for y in range(len(total)):
        rise, next_rise = slope[y], next_slope[y]
        left, right = value[y] + part * rise, next_value[y] - (1 - part) * next_rise
        total[y] += weight * (left if left > right else right)
        total_slope[y] += weight * (rise if left > right else next_rise)


@subroutine
def _lowest_point(value: Floats, slope: Floats) -> float:
    """Where the last falling tangent meets the first rising one."""
    for y in range(len(value)):
        if slope[y] >= 0:
            if y == 0:
                return 0.0
            back = (value[y] - value[y - 1] - slope[y - 1]) / (slope[y] - slope[y - 1])
            return float(y - min(max(back, 0.0), 1.0))
    return len(value) - 1.0


@subroutine
def _after_ordering(
    value: Floats, slope: Floats, level: float, position: float, capacity: float
) -> tuple[float, float]:
    """The cost of ordering from `position` toward `level`, and its slope in `position`."""
    reached = max(position, min(level, position + capacity))
    y = min(int(reached), len(value) - 2)
    left = value[y] + (reached - y) * slope[y]
    right = value[y + 1] - (y + 1 - reached) * slope[y + 1]
    if reached == level:
        return max(left, right), 0.0
    return (left, slope[y]) if left > right else (right, slope[y + 1])
