"""The plain rule that orders are measured against, and that they follow where it does better."""

from dataclasses import replace

import numpy as np
from scipy import special

from policies.solvers.newsvendor import Items
from scenarios.fitting.forecast import Forecasts, bounded
from scenarios.fitting.levels import smoothed
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats, Ints
from scenarios.reading.sheet import Mask

_WEIGHT = 0.2


def smoothing_levels(sales: Sales, items: Items) -> Ints:
    """[item, period]: the level after each record, by exponential smoothing.

    It is the forecast over the lead time and one period, plus as many standard deviations of the
    smoothed errors as the costs call for, scaled by the root of that time.
    """
    (forecast, variance), cover = _smoothing(sales, sales.recorded), items["lead_time"][:, None] + 1
    factor = special.ndtri(items["shortage"] / (items["shortage"] + items["holding"]))[:, None]
    levels = cover * forecast + factor * np.sqrt(cover * variance)
    return np.asarray(np.rint(np.clip(levels, 0, 1e15)), np.int64)


def _smoothing(sales: Sales, is_known: Mask) -> tuple[Floats, Floats]:
    """[item, period]: the forecast after each record, and its smoothed squared error."""
    known = is_known.astype(float)
    forecast = smoothed(sales.units * known, known, _WEIGHT)
    is_tested = known * (known.cumsum(axis=1) > 1)
    errors = is_tested * (sales.units - np.roll(forecast, 1, axis=1)) ** 2
    return forecast, smoothed(errors, is_tested, _WEIGHT)


def toward_smoothing(outlook: Outlook, share: float) -> Forecasts:
    """The outlook's forecasts, with this `share` of each mean and variance from plain smoothing."""
    own, sales, covers = outlook.forecasts, outlook.usual_sales, outlook.covers[:, None]
    if share == 0:
        return own
    mean, variance = _smoothing(sales, sales.recorded & ~sales.stocked_out)
    variance = bounded(variance, mean)
    past = slice(-own.past_means.shape[1], None)
    plain = {
        "means": mean[:, -1:],
        "levels": mean[:, -1:],
        "variances": variance[:, -1:],
        "past_means": covers * mean[:, past],
        "past_variances": covers * variance[:, past],
        "fitted": np.roll(mean, 1, axis=1),
    }
    mixed = {key: (1 - share) * getattr(own, key) + share * each for key, each in plain.items()}
    return replace(own, season=own.season if share < 1 else 1, **mixed)


def in_packs(wanted: Ints, items: Items) -> Ints:
    """The nearest order that the supplier takes."""
    packs = (wanted + items["multiple"] // 2) // items["multiple"] * items["multiple"]
    return np.where(2 * wanted >= items["smallest"], np.maximum(packs, items["smallest"]), 0)
