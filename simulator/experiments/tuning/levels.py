"""The numbers of the textbook's rules for one link: their steps, and where to start from."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from policies import RQ, BaseStock, MinMax
from policies.base_stock import Stationary
from policies.rule import R, Rule, prepared
from policies.solvers.planning_model import planning_model
from scenarios import Scenario
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.experiments.tuning.search import Parameter, Values, search
from simulator.experiments.tuning.trial import Trial
from simulator.experiments.tuning.tuner import Tuner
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
        model = planning_model(plan)
        point = model.retailer
        spread = math.sqrt(np.mean([pmf.variance for pmf in model.lead_time_demand]))
        demand = point.demand.average
        batch = point.costs.economic_order_quantity(demand)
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

    def units(self, name: str, low: float = -math.inf, *, share: float = 0.5) -> Parameter:
        """A parameter in units, whose first step is this `share` of the usual."""
        return Parameter(name, math.ceil(share * self.step), self.finest, low)

    @property
    def wide(self) -> list[int]:
        """Levels from 0 to the highest that could pay."""
        return sorted({round(each) for each in np.linspace(0, self.highest, _SCAN)})


def ready_levels(policy: Stationary, plan: Scenario, tuner: Tuner) -> Rule:
    """`policy` as it was given or, if it has no numbers yet, with those that cost least."""
    if policy.parameters:
        return prepared(policy, plan)
    with progress.task(f"Tuning {policy.name}", None):
        if isinstance(policy, BaseStock):
            numbers = _best_capped(policy, plan, tuner)
        else:
            numbers = best_batches(type(policy), plan, tuner)  # type: ignore[arg-type]
    return prepared(as_tuned(policy.at(numbers), plan), plan)


def as_tuned(rule: R, plan: Scenario, *, with_numbers: bool = True) -> R:
    shown = dict(rule.parameters) if with_numbers else {}
    rule.is_tuned = True
    rule.notes = (note("tuned", policy=rule.name, parameters=shown, is_random=is_random(plan)),)
    return rule


@lru_cache(maxsize=4)
def best_level(plan: Scenario, tuner: Tuner) -> int:
    scales = Scales.of(plan)
    # Order costs give cost a dip at ordering nothing, so the search starts from wide scans.
    near = sorted({round(share * scales.level) for share in (0, 0.5, 1, 1.5)})
    starts = [[{"level": level} for level in scan] for scan in (near, scales.wide[1:])]
    return int(_best(BaseStock(0), plan, tuner, [scales.units("level", share=1)], starts)["level"])


@lru_cache(maxsize=4)
def best_batches(kind: type[Stationary], plan: Scenario, tuner: Tuner) -> Values:
    """The numbers of `min-max` or of `r-q`."""
    scales, level = Scales.of(plan), best_level(plan, tuner)
    demand, batch, least = scales.demand, scales.batch, int(kind is RQ)
    below = [share * max(batch, demand) for share in (0, 0.25, 0.5)]
    reorders = sorted({round(centre - each) for centre in (level, scales.level) for each in below})
    # Cost dips wherever a batch covers a whole number of periods, so each size has a descent.
    # Without an order cost, a small batch can still pay where sales are lost.
    sizes = sorted({round(x * (batch or demand) + demand / 2) for x in np.linspace(0, 1.75, 8)})
    parts = np.array_split(sizes, 3 if batch else 1)
    coarse = scales.wide[1::2]
    groups = [
        [(level - least, least)],
        *([(s, size) for s in reorders for size in part] for part in parts),
        [(s, top - s) for s in (0, *coarse) for top in coarse if top >= s],
    ]
    starts = [[{"reorder": s, "quantity": max(int(x), least)} for s, x in each] for each in groups]
    parameters = [scales.units("reorder"), scales.units("quantity", least)]
    rule = RQ(0, 1) if kind is RQ else MinMax(0, 0)
    return _best(rule, plan, tuner, parameters, filter(None, starts))


def _best_capped(policy: BaseStock, plan: Scenario, tuner: Tuner) -> Values:
    scales, level = Scales.of(plan), best_level(plan, tuner)
    if not (policy.cap or policy.tunes_cap):
        return {"level": level}
    parameters, caps = [scales.units("level")], [policy.cap or 0]
    if policy.tunes_cap:
        parameters.append(scales.units("cap", 1))
        caps = [*scales.caps(plan), max(1, math.ceil(scales.highest))]
    starts = [{"level": level + rise, "cap": cap} for cap in caps for rise in (0, scales.step)]
    return _best(BaseStock(0), plan, tuner, parameters, [starts])


def _best(
    rule: Stationary,
    plan: Scenario,
    tuner: Tuner,
    parameters: list[Parameter],
    starts: Iterable[Iterable[Values]],
) -> Values:
    trial, rule = Trial(plan, tuner), prepared(rule, plan)

    def numbers(values: Values) -> Values:
        if isinstance(rule, MinMax):  # Searched as a quantity, its level cannot fall too low.
            return {"reorder": values["reorder"], "level": values["reorder"] + values["quantity"]}
        return values

    return numbers(
        search(lambda x: trial.cost(rule.at(numbers(x))), parameters, starts, tolerance=0)
    )
