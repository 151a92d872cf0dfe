"""The planning model counted in steps of several units, so that large quantities stay cheap."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf

Whole = TypeVar("Whole", int, Ints)

_FEW = 12  # A capacity with no more values than this keeps their number on a coarse grid.
_SLACK_ERROR = 0.02  # The share of the spare capacity that rounding those values may move.
_BEYOND_HORIZON = Pmf.certain(UNLIMITED)


class Packed(NamedTuple):
    """One pmf a stage, for kernels: stage t owns the entries from `first[t]` to `stop[t]`."""

    values: Ints
    probabilities: Floats
    first: Ints
    stop: Ints


def pack(pmfs: Sequence[Pmf]) -> Packed:
    distinct = list(dict.fromkeys(pmfs))
    stops = dict(zip(distinct, np.cumsum([len(pmf) for pmf in distinct]), strict=True))
    return Packed(
        np.concatenate([pmf.values for pmf in distinct]),
        np.concatenate([pmf.probabilities for pmf in distinct]),
        np.array([stops[pmf] - len(pmf) for pmf in pmfs], dtype=np.int64),
        np.array([stops[pmf] for pmf in pmfs], dtype=np.int64),
    )


class Grid:
    """Demand, capacity and positions in multiples of `step`. Exact if `step` divides them all."""

    def __init__(self, model: PlanningModel, step: int) -> None:
        self.model, self.step = model, step
        self.is_exact = model.common_factor % step == 0
        self.demand = _each(model.demand, lambda pmf: pmf.in_steps(step))
        # Keeping the mean would double a capacity's few values, and each multiplies the table. So
        # those go to the nearest step, if that leaves the spare capacity much as it was.
        self.capacity = _each(model.capacity, lambda z: z.in_steps(step, nearest=len(z) <= _FEW))
        supply = _mean(model.capacity)
        if abs(step * _mean(self.capacity) - supply) > _SLACK_ERROR * abs(
            supply - _mean(model.demand)
        ):
            self.capacity = _each(model.capacity, lambda pmf: pmf.in_steps(step))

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
        kinds = self.model.cost_kinds
        stage_of = {kind: stage for stage, kind in enumerate(kinds)}
        row_of = {kind: row for row, kind in enumerate(stage_of)}
        positions = np.arange(low, high + 1) * self.step
        costs = np.array([self.model.period_cost(stage, positions) for stage in stage_of.values()])
        return costs, np.array([row_of[kind] for kind in kinds], dtype=np.int64)

    @property
    def tie(self) -> float:
        """Costs closer than this are equal."""
        rates = self.model.retailer.costs
        return 1e-10 * min(rates.holding, rates.shortage) * self.step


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


def _each(pmfs: tuple[Pmf, ...], convert: Callable[[Pmf], Pmf]) -> tuple[Pmf, ...]:
    converted = {pmf: convert(pmf) for pmf in set(pmfs)}
    return tuple(converted[pmf] for pmf in pmfs)


def _mean(pmfs: tuple[Pmf, ...]) -> float:
    return float(np.mean([pmf.mean for pmf in pmfs]))
