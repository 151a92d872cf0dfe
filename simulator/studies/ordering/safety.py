"""How much safety stock to hold: the shortage factor that would have served the recent past."""

import math
from collections.abc import Sequence

import numpy as np

from policies.solvers import newsvendor
from policies.solvers.newsvendor import Items
from scenarios.fitting.forecast import Forecasts
from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats

# The replay takes the last year of weeks, or longer where the items are too few to tell.
_PERIODS, _ENOUGH_RECORDS, _MOST_ITEMS = 52, 2000, 3000
_SPELL = 8
_FACTORS = 2.0 ** np.arange(-2, 1.6, 0.25)
# Doubling or halving the factor must save this share of the cost, over the number of orders tested.
_CAUTION = 1
# For a fill rate, the forecast's own word counts as much as a replay of this many orders.
_FORECAST_ORDERS = 10
# The forecaster learnt from the periods replayed, so they may use only part of what may be unmet.
_HINDSIGHT = 0.8
_LEAST_RATIO, _GREATEST_RATIO, _HALVINGS = 1e-3, 1e4, 10


def shortage_factor(
    sales: Sales, forecasts: Forecasts, places: Sequence[int], items: Items, fill_rate: float | None
) -> tuple[float, bool]:
    """The factor with the least cost, or the least that meets `fill_rate`, and whether it does.

    `places` are the rows that the `items` have in the sales.
    """
    chosen = np.flatnonzero(sales.launches[places] < sales.periods)
    if not len(chosen):
        return 1.0, True
    chosen = chosen[:: math.ceil(len(chosen) / _MOST_ITEMS)]
    rows, items = np.array(places)[chosen], items[chosen]
    cover = int(np.median(items["lead_time"])) + 1
    periods = max(_PERIODS, 3 * cover, _ENOUGH_RECORDS // len(rows))
    # The first forecasts of all rest on too little to be a test.
    periods = min(periods, forecasts.past_means.shape[1] - 1, sales.periods * 3 // 4)
    span = slice(sales.periods - periods, None)
    means, variances = forecasts.past_means[rows], forecasts.past_variances[rows]
    # No order could have been placed for an item before its first sale.
    reachable = np.arange(sales.periods) > (sales.launches[rows] + items["lead_time"])[:, None]
    counts = (sales.shows_demand[rows] & reachable)[:, span].astype(float)
    tables = means[:, -1 - periods : -1], variances[:, -1 - periods : -1], sales.units[rows, span]
    # Over a long replay slow movers gather leftovers, which a fill rate must not count on.
    spells = max(periods // max(_SPELL, 2 * cover), 1) if fill_rate else 1
    parts = [np.array_split(table, spells, axis=1) for table in (*tables, counts)]
    stretches = [[np.ascontiguousarray(x) for x in each] for each in zip(*parts, strict=True)]

    def replay(factor: float) -> Floats:
        """The cost, the unmet units and the demand."""
        totals = [newsvendor.replay(items, a, b, c, d, factor) for a, b, c, d in stretches]
        return np.asarray(np.sum(totals, axis=0))

    tested = float((counts[:, cover - 1 :].sum(axis=1) / (items["lead_time"] + 1)).sum())

    if fill_rate is None:
        costs = np.array([replay(each)[0] for each in _FACTORS])
        doubt = _CAUTION * np.log2(_FACTORS) ** 2 / max(tested, 1e-9)
        return _rounded(_FACTORS[np.argmin(np.log(costs + 1e-9) + doubt)]), True

    now = means[:, -1].copy(), variances[:, -1].copy()
    coming = float((now[0] / (items["lead_time"] + 1)).sum())

    allowed = _HINDSIGHT * (1 - fill_rate)

    def meets(factor: float) -> bool:
        _, unmet, demand = replay(factor)
        expected = newsvendor.expected_unmet(items, *now, factor) / max(coming, 1e-9)
        trust = tested / (tested + _FORECAST_ORDERS) if demand else 0
        return bool(trust * unmet / max(demand, 1) + (1 - trust) * expected <= allowed)

    ratio = float(np.median(items["shortage"] / items["holding"]))
    low, high = _LEAST_RATIO / ratio, _GREATEST_RATIO / ratio
    if not meets(high):
        return _rounded(high), False
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return _rounded(high), True


def _rounded(factor: float) -> float:
    return float(f"{factor:.3g}")
