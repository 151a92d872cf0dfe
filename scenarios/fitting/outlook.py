"""A forecast as long as its plan needs, with the figures that a scenario file will hold."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios import limits
from scenarios.fitting.estimates import Moments, moments_for_file
from scenarios.fitting.forecast import Forecasts, forecast
from scenarios.fitting.movement import Movement, find_movement
from scenarios.fitting.odd_sales import without_odd_sales
from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats, Ints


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
        whole = forecast(self.usual_sales, self.covers, longest, self.season, follows=self.follows)
        kept = slice(self._periods(whole.season))
        levels, scale = whole.levels[:, kept], np.ones(1)
        if self.length is None:  # No trend lasts for ever.
            levels, scale = levels[:, :1], levels[:, :1] / np.maximum(levels, 1e-12)
        means, variances = scale * whole.means[:, kept], scale * whole.variances[:, kept]
        return replace(whole, means=means, variances=variances, levels=levels)

    @cached_property
    def moments(self) -> Moments:
        return moments_for_file(self.forecasts.means, self.forecasts.variances, self.family)

    def _periods(self, season: int) -> int:
        if self.length is None:
            return season
        if not self.whole_seasons:
            return self.length
        return season * min(math.ceil(self.length / season), limits.PERIODS // season)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast of one item, or of the sum of several: these `rows` of the `outlook`."""

    outlook: Outlook
    rows: list[int]

    @property
    def means(self) -> Floats:
        return self._sum(self.outlook.forecasts.means)

    @property
    def variances(self) -> Floats:
        return self._sum(self.outlook.forecasts.variances)

    @property
    def levels(self) -> Floats:
        """The means without the season."""
        return self._sum(self.outlook.forecasts.levels)

    def expected(self, periods: Ints) -> Floats:
        """What was expected in these past `periods`, or NaN."""
        fitted = self._sum(self.outlook.forecasts.fitted)
        places = periods - self.outlook.sales.first
        return np.where(places > 0, fitted[np.maximum(places, 0)], np.nan)

    @cached_property
    def movement(self) -> Movement:
        sales, shape = self.outlook.usual_sales, self.outlook.forecasts.shape[self.rows]
        # The periods in which next to nothing sells say little about the level.
        counts = sales.shows_demand[self.rows] & (shape > 0.1)
        values = (counts * sales.units[self.rows] / np.maximum(shape, 0.1)).sum(axis=0)
        places = np.flatnonzero(counts.any(axis=0) & self.outlook.follows)
        return find_movement(values[places], sales.first + places)

    def _sum(self, table: Floats) -> Floats:
        return np.asarray(table[self.rows].sum(axis=0))
