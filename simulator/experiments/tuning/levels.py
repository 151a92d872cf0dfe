"""The best `base-stock` and `min-max` for one link."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from policies import BaseStock, MinMax, Policy
from policies.base_stock import TUNED
from policies.contract import prepared
from policies.solvers.planning_model import planning_model
from policies.solvers.rounding import to_nearest
from scenarios import Scenario
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.experiments.tuning.search import Cost, Direction, Point, descend, descend_in_turn
from simulator.experiments.tuning.trial import Trial
from simulator.output.notes import note

_SCAN = 13  # The levels tried from 0 to the highest that could pay.
_CAPS = (1, 1.2, 1.5, 2, 3)  # The caps tried first, in periods of mean demand.


class Scales(NamedTuple):
    """The sizes by which to search, in units."""

    demand: float  # Between two orders.
    batch: float
    level: int
    highest: float
    step: int
    finest: int

    @staticmethod
    def of(plan: Scenario) -> "Scales":
        model, point = planning_model(plan), plan.retailer
        spread = math.sqrt(np.mean([pmf.variance for pmf in model.lead_time_demand]))
        demand = point.demand.average
        batch = math.sqrt(2 * point.costs.fixed_order * demand / point.costs.holding)
        return Scales(
            demand * point.orders.every,
            batch,
            int(np.median(model.review_levels)),
            # A season, or a batch for several periods, can put the best level far from the usual.
            1.5 * (int(model.review_levels.max()) + batch) + point.orders.smallest,
            math.ceil(max(spread, demand / 2, 1)),
            max(1, int(spread / 100)),
        )

    def caps(self, plan: Scenario) -> list[int]:
        return sorted({max(1, round(x * self.demand / plan.retailer.yield_rate)) for x in _CAPS})


def ready_levels(policy: BaseStock, plan: Scenario, workers: int) -> Policy:
    """`policy` as it was given or, if it has no numbers yet, with those that cost least."""
    if policy.parameters:
        return prepared(policy, plan)
    kind = type(policy)
    with progress.task(f"Tuning {policy.name}", None):
        if isinstance(policy, MinMax):
            tuned = kind(*best_min_max(plan, workers))
        elif policy._cap is None:
            tuned = kind(*best_level(plan, workers))
        else:
            tuned = kind(*_best_capped(plan, workers, policy._cap))
    tuned.name, tuned._is_tuned = policy.name, True
    tuned.notes = (
        note("tuned", policy=policy.name, parameters=tuned.parameters, is_random=is_random(plan)),
    )
    return prepared(tuned, plan)


@lru_cache(maxsize=4)
def best_level(plan: Scenario, workers: int) -> Point:
    cost, scales = _cost(BaseStock, plan, workers), Scales.of(plan)
    # Order costs give cost a dip at ordering nothing, so the search starts from wide scans.
    near = {round(share * scales.level) for share in (0, 0.5, 1, 1.5)}
    starts = [min(((x,) for x in sorted(scan)), key=cost) for scan in (near, _wide(scales)[1:])]
    return min((descend(cost, each, scales.step, scales.finest, 1) for each in starts), key=cost)


@lru_cache(maxsize=4)
def best_min_max(plan: Scenario, workers: int) -> Point:
    cost, scales, (level,) = (
        _cost(MinMax, plan, workers),
        Scales.of(plan),
        best_level(plan, workers),
    )
    demand, batch = scales.demand, scales.batch
    # Cost dips wherever a batch covers a whole number of periods.
    below = [share * max(batch, demand) for share in (0, 0.25, 0.5)]
    reorders = {round(centre - each) for centre in (level, scales.level) for each in below}
    gaps = {round(share * batch + demand / 2) for share in np.linspace(0, 1.75, 8)}
    scanned = sorted(sorted((s, s + gap) for s in reorders for gap in gaps), key=cost)
    coarse = _wide(scales)[1::2]
    far = min(((s, top) for s in (0, *coarse) for top in coarse), key=cost)
    starts, step = [(level, level), *scanned[:3], far], math.ceil(scales.step / 2)
    return min((descend(cost, each, step, scales.finest, 2) for each in starts), key=cost)


def _best_capped(plan: Scenario, workers: int, cap: int | str) -> Point:
    cost, scales = _cost(BaseStock, plan, workers), Scales.of(plan)
    (level,), step, finest = best_level(plan, workers), scales.step, scales.finest
    if cap != TUNED:
        return descend_in_turn(cost, (level, int(cap)), [Direction((1, 0), step, finest)])
    caps = [*scales.caps(plan), max(1, math.ceil(scales.highest))]
    start = min(((level + rise, cap) for cap in caps for rise in (0, step)), key=cost)
    return descend(cost, start, math.ceil(step / 2), finest, 2)


def _wide(scales: Scales) -> list[int]:
    return sorted({round(each) for each in np.linspace(0, scales.highest, _SCAN)})


def _cost(kind: type[BaseStock], plan: Scenario, workers: int) -> Cost:
    trial, rules = Trial(plan, workers), to_nearest(plan.retailer.orders)

    @cache
    def cost(point: Point) -> float:
        if len(point) == 2 and (point[0] > point[1] if kind is MinMax else point[1] < 1):
            return math.inf
        policy = kind(*point)
        policy._rules = rules
        return trial.cost(policy)

    return cost
