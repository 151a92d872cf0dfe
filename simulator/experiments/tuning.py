"""The search for the best `base-stock` and `min-max` parameters."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from policies import BaseStock, MinMax
from policies.solvers.planning_model import planning_model
from scenarios import Scenario, properties
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.limits import TUNING_REPLICATIONS
from simulator.statistics.collector import Design
from simulator.statistics.sampling import Runner, sample

Point = tuple[int, ...]

# The periods simulated for each candidate.
_EFFORT = 200_000
_SCAN = 13  # The levels tried from 0 to the highest that could pay.


def tune(policy: BaseStock, plan: Scenario, workers: int) -> BaseStock:
    """A policy of the same kind, with the parameters that cost least in the plan.

    All candidates meet the same draws. No reported figure uses those, and no seed changes them.
    """
    properties.check_stable(plan)
    kind: Callable[..., BaseStock] = type(policy)
    world, design = _trial(plan)
    runner = Runner("compiled", workers)

    @cache
    def cost(point: Point) -> float:
        if point[0] > point[-1]:
            return math.inf
        with progress.listening(None):
            return float(sample(world, kind(*point), design, runner).cost.mean())

    model = planning_model(plan)
    level = int(np.median(model.myopic))
    spread = math.sqrt(np.mean([pmf.variance for pmf in model.lead_time_demand]))
    demand = plan.demand.average
    step, finest = math.ceil(max(spread, demand / 2, 1)), max(1, int(spread / 100))
    batch = math.sqrt(2 * plan.costs.fixed_order * demand / plan.costs.holding)
    # A season, or a batch that covers several periods, can put the best level far from the usual.
    highest = 1.5 * (int(model.myopic.max()) + batch) + 1
    wide = {round(each) for each in np.linspace(0, highest, _SCAN)}
    with progress.task(f"Tuning {policy.name}", None):
        # Order costs give cost a dip at ordering nothing, and wherever a batch covers a whole
        # number of periods. So the search starts from the best few points of wide scans.
        size = 2 if isinstance(policy, MinMax) else 1
        near = {round(share * level) for share in (0, 0.5, 1, 1.5)}
        starts = [min(((x,) * size for x in sorted(scan)), key=cost) for scan in (near, wide - {0})]
        best = min((_descend(cost, start, step, finest, 1) for start in starts), key=cost)
        if isinstance(policy, MinMax):
            below = [share * max(batch, demand) for share in (0, 0.25, 0.5)]
            reorders = {round(centre - each) for centre in (best[0], level) for each in below}
            gaps = {round(share * batch + demand / 2) for share in np.linspace(0, 1.75, 8)}
            scanned = sorted(sorted((s, s + gap) for s in reorders for gap in gaps), key=cost)
            coarse = sorted(wide)[1::2]
            far = min(((s, top) for s in (0, *coarse) for top in coarse), key=cost)
            starts = [best, *scanned[:3], far]
            ends = (_descend(cost, s, math.ceil(step / 2), finest, 2) for s in starts)
            best = min(ends, key=cost)
    tuned = kind(*best)
    settings = ", ".join(f"{key} {value:,}" for key, value in tuned.parameters.items())
    tuned.name, tuned.notes = policy.name, (f"{policy.name} was tuned on other draws: {settings}.",)
    return tuned


def _trial(plan: Scenario) -> tuple[World, Design]:
    if plan.horizon:
        warmup, length = plan.mean_lead_time, plan.horizon
        count = min(max(_EFFORT // (warmup + length), 20), 20_000)
    else:
        # A long run forgets its start, so begin where it does that soonest.
        plan = plan.with_changes({"initial_inventory": int(planning_model(plan).myopic[0])})
        count, length = 10, math.ceil(2 * _EFFORT / 10 / plan.cycle) * plan.cycle
        warmup = length // 20 + plan.mean_lead_time
    replications = range(TUNING_REPLICATIONS, TUNING_REPLICATIONS + count)
    return World(plan), Design(0, replications, warmup, length)


def _descend(
    cost: Callable[[Point], float], point: Point, step: int, finest: int, axes: int
) -> Point:
    """Pattern search. With one axis, all the coordinates move together."""
    moves = [m * (len(point) // len(m)) for m in product((-1, 0, 1), repeat=axes)]
    while step >= finest:
        around = (tuple(x + step * d for x, d in zip(point, m, strict=True)) for m in moves)
        best = min(around, key=cost)
        if cost(best) < cost(point):
            point, step = best, step + step // 2
        else:
            step //= 2
    return point
