"""Expected costs along known capacity paths. The least of them bounds every policy from below."""

import numpy as np

from policies.solvers.levels import reach, size
from policies.solvers.levels.grid import Grid, Packed, pack
from policies.solvers.levels.step import expect
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import kernel

_RISK = 1e-9


def path_costs(grid: Grid, paths: Ints, levels: Ints | None, run_out: int) -> Floats | None:
    """The expected cost on each row of `paths`, ordering by `levels`, or else at best.

    In the long run it is the cost a period, leaving out the last `run_out` periods, which feel
    the path's end. Returns None if the levels or the start lie too far out to be worth the time.
    """
    model = grid.model
    depth = grid.steps(reach.shortfall_depth(model, _RISK)) + 2
    if levels is None:
        tops = (int(pmf.values[-1]) for pmf in set(model.lead_time_demand))
        lowest, highest = grid.lowest_level, grid.steps(max(tops)) + depth
        levels = np.empty((len(paths), 0), np.int64)
    else:
        levels = grid.nearest(levels)
        lowest, highest = int(levels.min()), int(levels.max())
    start = grid.nearest(model.scenario.initial_inventory) if model.is_finite else lowest
    low, high = min(lowest, start) - depth - grid.largest_demand, max(highest, start)
    work = (high - low) * (grid.demand_values + 8) * paths.size
    if work > size.MOST_WORK / 5 or 8 * (high - low) * model.stages > size.MOST_MEMORY:
        return None
    costs = grid.period_costs(low, high)
    demand, discount = pack(grid.demand), float(model.discount)
    values = np.array(
        [
            _values(costs, demand, discount, grid.nearest(path), row - low, start - low)
            for path, row in zip(paths, levels, strict=True)
        ]
    )
    if model.is_finite:
        return np.asarray(values[:, 0] * discount**model.scenario.mean_lead_time)
    return np.asarray((values[:, 0] - values[:, -run_out]) / (paths.shape[1] - run_out))


@kernel
def _values(
    costs: tuple[Floats, Ints],
    demand: Packed,
    discount: float,
    path: Ints,
    levels: Ints,
    start: int,
) -> Floats:
    """The cost-to-go from position `start`, in each period of one path."""
    (cost, cost_row), pad = costs, demand.values.max()
    width = cost.shape[1]
    padded, g, values = np.zeros(pad + width), np.empty(width), np.empty(len(path))
    for period in range(len(path) - 1, -1, -1):
        stage = period % len(cost_row)
        first, stop = demand.first[stage], demand.stop[stage]
        sizes = demand.values[first:stop]
        expect(padded[pad - sizes[-1] :], sizes, demand.probabilities[first:stop], g)
        own = cost[cost_row[stage]]
        for y in range(width):
            g[y] = own[y] + discount * g[y]
        level = levels[period] if len(levels) else int(np.argmin(g))
        for x in range(width):
            padded[pad + x] = g[max(x, min(level, x + path[period]))]
        padded[:pad] = padded[pad]
        values[period] = padded[pad + start]
    return values
