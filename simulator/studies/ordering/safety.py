"""The forecast and the safety stock that would have served best in a replay of the recent past."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from policies.solvers import newsvendor
from policies.solvers.newsvendor import Items
from scenarios.fitting.forecast import Forecasts
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats, Ints
from simulator.studies.ordering.smoothing import toward_smoothing

# The replay takes the last year of weeks, or longer where the items are too few to tell.
_PERIODS, _ENOUGH_RECORDS, _MOST_ITEMS = 52, 2000, 3000
_SHORTEST_STRETCH = 8  # In periods.
_FACTORS = 2.0 ** np.arange(-2, 1.6, 0.25)
# For each share of plain smoothing in the forecast, how much more it may cost in the replay and
# still be chosen. The forecaster has learnt from the periods replayed, and smoothing has not.
# Beyond so many periods it has had others to learn from, and the head start shrinks.
_HEAD_STARTS, _SHORT_HISTORY = {0.0: 0.0, 0.5: 0.01, 1.0: 0.02}, 36
# On few orders that is noise, so smoothing must save this share over the number of orders tested.
_SMOOTHING_CAUTION = 6
_ODD_SHARE = 0.001  # Of all the units sold.
# For a fill rate, the forecast's own word counts as much as a replay of this many orders.
_FORECAST_ORDERS = 10
# The forecaster learnt from the periods replayed, so they may use only part of what may be unmet.
_HINDSIGHT = 0.8
# A fill rate is searched for between these ratios of shortage cost to holding cost.
_LEAST_RATIO, _GREATEST_RATIO, _HALVINGS = 1e-3, 1e4, 10


class Setting(NamedTuple):
    """The `outlook` to order by, which has this share of plain `smoothing`, and the `factor` on
    shortage costs. `is_met` says whether they reach any fill rate that was asked for."""

    outlook: Outlook
    factor: float
    smoothing: float = 0.0
    is_met: bool = True


def best_setting(
    outlook: Outlook, items: Items, factor: float | None, fill_rate: float | None
) -> Setting:
    """The least factor that meets `fill_rate`, or the given `factor`, or what costs least."""
    if factor is not None and fill_rate is None:
        return Setting(outlook, factor)
    sales = outlook.usual_sales
    # Over many items odd sales are a steady risk, so each counts, but too little to sway them.
    most = sales.units + np.floor(_ODD_SHARE * sales.units.sum())
    sales = replace(sales, units=np.minimum(outlook.sales.units, most))
    sold = np.flatnonzero(sales.launches < sales.periods)
    if not len(sold):
        return Setting(outlook, 1.0)
    rows = sold[:: math.ceil(len(sold) / _MOST_ITEMS)]
    if fill_rate:
        batched = _with_batches(items, outlook.forecasts)[rows]
        replay = _Replay(sales, outlook.forecasts, rows, batched, restarts=True)
        factor, is_met = _least_that_serves(replay, fill_rate)
        return Setting(outlook, _rounded(factor), is_met=is_met)

    # Smoothing would overrule a user who asked for a season, or for the average.
    shares = list(_HEAD_STARTS) if outlook.follows and outlook.season == 1 else [0.0]
    forecasts = {share: toward_smoothing(outlook, share) for share in shares}
    # Each restart loses a lead time of records, which a few items cannot spare.
    restarts = len(rows) * _PERIODS >= _ENOUGH_RECORDS
    replays = {
        x: _Replay(sales, forecasts[x], rows, items[rows], restarts=restarts) for x in shares
    }

    def score(share: float) -> float:
        doubt = _SMOOTHING_CAUTION * bool(share) / replays[share].orders_tested
        head_start = _HEAD_STARTS[share] * min(_SHORT_HISTORY / sales.periods, 1)
        return min(map(replays[share].score, _FACTORS[::2])) + doubt - head_start

    share = min(shares, key=score)
    factor = min(_FACTORS, key=replays[share].score)
    return Setting(replace(outlook, chosen=forecasts[share]), _rounded(factor), share)


def _with_batches(items: Items, forecasts: Forecasts) -> Items:
    """The items, with the batch that a cost of ordering calls for as their minimum order."""
    batches = newsvendor.economic_batches(items, forecasts.levels[:, 0])
    batched = items.copy()
    packs = np.round(batches / items["multiple"]) * items["multiple"]
    batched["smallest"] = np.maximum(items["smallest"], packs)
    return batched


class _Replay:
    """The recent sales of some items, beside what was forecast before each period.

    If it `restarts`, it is cut into stretches that each begin with no stock. Over a long replay
    slow movers gather leftovers, which today's order cannot count on.
    """

    def __init__(
        self, sales: Sales, forecasts: Forecasts, rows: Ints, items: Items, *, restarts: bool
    ) -> None:
        self.items, lead_times = items, items["lead_time"]
        self._scores: dict[float, float] = {}
        cover = int(np.median(lead_times)) + 1
        periods = max(_PERIODS, 3 * cover, _ENOUGH_RECORDS // len(rows))
        # The first forecasts of all rest on too little to be a test.
        periods = min(periods, forecasts.past_means.shape[1] - 1, sales.periods * 3 // 4)
        recent, before = slice(sales.periods - periods, None), slice(-1 - periods, -1)
        means, variances = forecasts.past_means[rows], forecasts.past_variances[rows]
        self._latest_forecast = means[:, -1].copy(), variances[:, -1].copy()
        # No order could have been placed for an item before its first sale.
        reachable = np.arange(sales.periods) > (sales.launches[rows] + lead_times)[:, None]
        counts = (sales.shows_demand[rows] & reachable)[:, recent].astype(float)
        # Orders less than a lead time apart meet the same demand, so they count as one test.
        tests = counts[:, cover - 1 :].sum(axis=1) / (lead_times + 1)
        self.orders_tested = max(float(tests.sum()), 1e-9)

        tables = means[:, before], variances[:, before], sales.units[rows, recent], counts
        count = max(periods // max(_SHORTEST_STRETCH, 2 * cover), 1) if restarts else 1
        parts = [np.array_split(table, count, axis=1) for table in tables]
        self._stretches = [[*map(np.ascontiguousarray, each)] for each in zip(*parts, strict=True)]

    def totals(self, factor: float) -> Floats:
        """The cost, the unmet units and the demand."""
        totals = [
            newsvendor.replay(self.items, means, variances, demand, counts, factor)
            for means, variances, demand, counts in self._stretches
        ]
        return np.asarray(np.sum(totals, axis=0))

    def score(self, factor: float) -> float:
        """The logarithm of the cost, and more for a factor far from 1 that few orders tested."""
        if factor not in self._scores:
            doubt = math.log2(factor) ** 2 / self.orders_tested
            self._scores[factor] = math.log(self.totals(factor)[0] + 1e-9) + doubt
        return self._scores[factor]

    def unmet_share(self, factor: float) -> float:
        """As replayed, and as the latest forecast expects where the replay is too short to tell."""
        _, unmet, demand = self.totals(factor)
        means, variances = self._latest_forecast
        coming = max(float((means / (self.items["lead_time"] + 1)).sum()), 1e-9)
        expected = newsvendor.expected_unmet(self.items, means, variances, factor) / coming
        trust = self.orders_tested / (self.orders_tested + _FORECAST_ORDERS) if demand else 0
        return float(trust * unmet / max(demand, 1) + (1 - trust) * expected)


def _least_that_serves(replay: _Replay, fill_rate: float) -> tuple[float, bool]:
    def serves(factor: float) -> bool:
        return replay.unmet_share(factor) <= _HINDSIGHT * (1 - fill_rate)

    ratio = float(np.median(replay.items["shortage"] / replay.items["holding"]))
    low, high = _LEAST_RATIO / ratio, _GREATEST_RATIO / ratio
    if not serves(high):
        return high, False
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if serves(middle) else (middle, high)
    return high, True


def _rounded(factor: float) -> float:
    return float(f"{factor:.3g}")
