"""The plain rule that orders are measured against."""

import numpy as np
from scipy import special

from policies.solvers.newsvendor import Items
from scenarios.fitting.levels import smoothed
from scenarios.fitting.sales import Sales
from scenarios.pmf import Ints

_WEIGHT = 0.2


def smoothing_levels(sales: Sales, items: Items) -> Ints:
    """[item, period]: the level after each record, by exponential smoothing.

    It is the forecast over the lead time and one period, plus as many standard deviations of the
    smoothed errors as the costs call for, scaled by the root of that time.
    """
    known, cover = sales.recorded.astype(float), items["lead_time"][:, None] + 1
    forecast = smoothed(sales.units, known, _WEIGHT)
    is_tested = known * (known.cumsum(axis=1) > 1)
    errors = is_tested * (sales.units - np.roll(forecast, 1, axis=1)) ** 2
    factor = special.ndtri(items["shortage"] / (items["shortage"] + items["holding"]))[:, None]
    levels = cover * forecast + factor * np.sqrt(cover * smoothed(errors, is_tested, _WEIGHT))
    return np.asarray(np.rint(np.clip(levels, 0, 1e15)), np.int64)


def in_packs(wanted: Ints, items: Items) -> Ints:
    """The nearest order that the supplier takes."""
    packs = (wanted + items["multiple"] // 2) // items["multiple"] * items["multiple"]
    return np.where(2 * wanted >= items["smallest"], np.maximum(packs, items["smallest"]), 0)
