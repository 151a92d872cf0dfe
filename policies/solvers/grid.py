"""The planning model counted in steps of several units, so that large quantities stay cheap."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from policies.solvers.planning_model import PlanningModel
from scenarios import properties
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf

Whole = TypeVar("Whole", int, Ints)

_FEW = 12  # A capacity with no more values than this keeps their number on a coarse grid.
_SLACK_ERROR = 0.02  # The share of the spare capacity that rounding those values may move.
_BEYOND_HORIZON = Pmf.certain(UNLIMITED)


class Grid:
    """Demand, capacity and positions in multiples of `step`. Exact if `step` divides them all."""

    def __init__(self, model: PlanningModel, step: int) -> None:
        self.model, self.step = model, step
        self._costs = 0, np.zeros((0, 0))  # The last that were worked out, and where they begin.
        self.is_exact = model.common_factor % step == 0
        in_steps = cache(lambda pmf, nearest=False: pmf.in_steps(step, nearest=nearest))
        self.demand: tuple[Pmf, ...] = tuple(map(in_steps, model.demand))
        # Keeping the mean would double a capacity's few values, and each multiplies the table. So
        # those go to the nearest step, if that leaves the spare capacity much as it was.
        self.capacity: tuple[Pmf, ...] = tuple(in_steps(z, len(z) <= _FEW) for z in model.capacity)
        supply, demand = _mean(model.capacity), _mean(model.demand)
        if abs(step * _mean(self.capacity) - supply) > _SLACK_ERROR * abs(supply - demand):
            self.capacity = tuple(map(in_steps, model.capacity))

    def capacity_at(self, stage: int) -> Pmf:
        """The capacity at any stage, counting on through later cycles or past the horizon."""
        if self.model.is_finite and stage >= self.model.stages:
            return _BEYOND_HORIZON
        return self.capacity[stage % self.model.stages]

    def steps(self, units: float) -> int:
        """`units` in steps, rounded up."""
        return math.ceil(min(units, UNLIMITED) / self.step)

    def nearest(self, units: Whole) -> Whole:
        """`units` in steps, rounded to the nearest."""
        return (units + self.step // 2) // self.step

    @cached_property
    def lowest_level(self) -> int:
        """No optimal level lies below the lowest myopic one."""
        return int(self.model.myopic.min()) // self.step

    @cached_property
    def largest_demand(self) -> int:
        return max(int(pmf.values[-1]) for pmf in set(self.demand))

    @cached_property
    def demand_values(self) -> float:
        """The mean number of values that a period's demand can take."""
        return float(np.mean([len(pmf) for pmf in self.demand]))

    def period_costs(self, low: int, high: int) -> tuple[Floats, Ints]:
        """C(y), the expected cost L periods after ordering up to y, for y from `low` to `high`.

        Returns the distinct rows, and the row of each stage. C is always taken in true units.
        """
        stages, rows = distinct_stages(self.model.cost_kinds)
        first, costs = self._costs
        if not first <= low <= high < first + costs.shape[1]:
            positions = np.arange(low, high + 1) * self.step
            first, costs = low, np.array([self.model.period_cost(k, positions) for k in stages])
            self._costs = first, costs
        return costs[:, low - first : high + 1 - first], rows

    @property
    def tie(self) -> float:
        """Costs closer than this are equal."""
        rates = self.model.retailer.costs
        return 1e-10 * min(rates.holding, rates.shortage) * self.step

    @cached_property
    def start_matters(self) -> bool:
        """The long run forgets the start, unless stock can never fall or never catch up."""
        if self.model.is_finite or self.largest_demand == 0:
            return True
        return properties.utilisation(self.model.scenario) >= 1 - properties.MARGIN


def coarse_grids(model: PlanningModel) -> Iterator[Grid]:
    """Ever finer approximate grids, from the coarsest that still resolves the randomness."""
    demand_sd = math.sqrt(np.mean([pmf.variance for pmf in model.demand]))
    capacity_sd = math.sqrt(np.mean([pmf.variance for pmf in model.capacity]))
    mean = _mean(model.demand)
    # Four steps to demand's deviation. Where demand is nearly constant, capacity sets the scale,
    # and with neither random, 200 steps to a period's demand are as good as exact.
    step = int(max(demand_sd / 4, min(capacity_sd / 8, mean / 16), mean / 200))
    while step > model.common_factor:
        yield Grid(model, step)
        step = int(step / 1.4)


def finest_within(model: PlanningModel, cheap: Callable[[Grid], bool]) -> Grid | None:
    """The finest coarse grid that is `cheap`, or else the coarsest. None for small quantities."""
    chosen = None
    for grid in coarse_grids(model):
        if not cheap(grid):
            return chosen or grid
        chosen = grid
    return chosen


def distinct_stages(kinds: Sequence[Hashable]) -> tuple[list[int], Ints]:
    """One stage of each kind, and for every stage the index of its kind among them."""
    stage_of = {kind: stage for stage, kind in enumerate(kinds)}
    row_of = {kind: row for row, kind in enumerate(stage_of)}
    return list(stage_of.values()), np.array([row_of[kind] for kind in kinds], dtype=np.int64)


def _mean(pmfs: tuple[Pmf, ...]) -> float:
    return float(np.mean([pmf.mean for pmf in pmfs]))
