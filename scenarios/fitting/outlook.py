"""A forecast as long as its plan needs, with the figures that a scenario file will hold."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios import limits
from scenarios.fitting.estimates import Moments, moments_for_file
from scenarios.fitting.forecast import Forecasts, forecast
from scenarios.fitting.odd_sales import without_odd_sales
from scenarios.fitting.sales import Sales
from scenarios.network import StockPoint
from scenarios.pmf import Ints

_USUAL_PLAN = 12
# A plan runs for at least this long after today's order arrives, and at most, to use up a batch.
_AFTER_ARRIVAL, _LONGEST_BATCH = 8, 104
# A forecast runs this far past the plan, so that a lead time can be filled in afterwards.
_SPARE_PERIODS = 12


@dataclass(frozen=True, eq=False)
class Outlook:
    """The forecast of the items with these `names`, whose orders must last for their `covers`.

    It reaches at least `length` periods ahead, or with None holds for the long run. `season`,
    `family` and `follows` are as they were asked for. With `whole_seasons` it can be repeated.
    Forecasts that were `chosen` stand in for the forecaster's own.
    """

    names: list[str]
    sales: Sales
    covers: Ints
    length: int | None
    season: int
    family: str | None
    follows: bool
    whole_seasons: bool
    chosen: Forecasts | None = None

    @cached_property
    def usual_sales(self) -> Sales:
        """The sales that are forecast from. In a catalogue, any odd one is set aside."""
        return without_odd_sales(self.sales) if self.names else self.sales

    @cached_property
    def forecasts(self) -> Forecasts:
        if self.chosen:
            return self.chosen
        longest = self._periods(self.season if self.season > 1 else self.sales.usual_season)
        found = forecast(self.usual_sales, self.covers, longest, self.season, follows=self.follows)
        kept = slice(self._periods(found.season))
        levels, scale = found.levels[:, kept], np.ones(1)
        if self.length is None:  # No trend lasts for ever.
            levels, scale = levels[:, :1], levels[:, :1] / np.maximum(levels, 1e-12)
        means, variances = scale * found.means[:, kept], scale * found.variances[:, kept]
        return replace(found, means=means, variances=variances, levels=levels)

    @cached_property
    def moments(self) -> Moments:
        return moments_for_file(self.forecasts.means, self.forecasts.variances, self.family)

    def _periods(self, season: int) -> int:
        if self.length is None:
            return season
        if not self.whole_seasons:
            return self.length
        return season * min(math.ceil(self.length / season), limits.PERIODS // season)


def plan_length(points: list[StockPoint], sales: Sales | None, *, is_network: bool) -> int:
    """Enough periods that their end has no bearing on today's order.

    Given the `sales`, it allows for batches that take long to sell.
    """
    means = np.zeros(len(points))
    if sales:
        means = sales.units.sum(axis=1) / np.maximum(sales.periods - sales.launches, 1)
    needed = _USUAL_PLAN
    for point, mean in zip(points, means.tolist(), strict=True):
        batch = max(point.orders.smallest - 1, point.costs.economic_order_quantity(mean))
        lasts = max(point.orders.every, min(batch / mean, _LONGEST_BATCH / 2) if mean else 0)
        # One link runs on until its last order arrives, where a network stops.
        wait = point.longest_lead_time + point.order_delay if is_network else 0
        needed = max(needed, wait + max(_AFTER_ARRIVAL, math.ceil(2 * lasts)))
    return min(needed, limits.PERIODS)


def forecast_length(periods: int, points: list[StockPoint]) -> int:
    return periods + max(_SPARE_PERIODS, *(point.longest_lead_time for point in points))
