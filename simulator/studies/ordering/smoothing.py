"""The plain rule that orders are measured against, and that they follow where it does better."""

from dataclasses import replace

import numpy as np
from scipy import special

from policies.newsvendor import top_up
from policies.solvers.newsvendor import Items, economic_batches
from scenarios.fitting.forecast import Forecasts, bounded
from scenarios.fitting.levels import smoothed
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats, Ints, Mask

_WEIGHT = 0.2


class Smoothing:
    """Orders up to a level, by exponential smoothing of the `sales`.

    The level is the forecast over the lead time and one period, plus as many standard deviations of
    the smoothed errors as the costs call for, scaled by the root of that time. With a cost of
    ordering, an order is at least the economic order quantity.
    """

    def __init__(self, sales: Sales, items: Items) -> None:
        self.items = items
        self.forecasts, variances = _smoothing(sales, sales.recorded)
        cover = items["lead_time"][:, None] + 1
        factor = special.ndtri(items["shortage"] / (items["shortage"] + items["holding"]))[:, None]
        levels = cover * self.forecasts + factor * np.sqrt(cover * variances)
        self.levels = np.rint(np.clip(levels, 0, 1e15)).astype(np.int64)

    def orders(self, period: int, position: Ints, capacity: float) -> Ints:
        """The nearest orders that the supplier takes. A short one cuts them all in proportion."""
        items, wanted = self.items, self.levels[:, period - 1] - position
        batches = economic_batches(items, self.forecasts[:, period - 1]).astype(np.int64)
        wanted = np.where(wanted > 0, np.maximum(wanted, batches), 0)
        packs = (wanted + items["multiple"] // 2) // items["multiple"] * items["multiple"]
        wanted = np.where(2 * wanted >= items["smallest"], np.maximum(packs, items["smallest"]), 0)
        if wanted.sum() <= capacity:
            return wanted
        orders = np.zeros_like(wanted)
        top_up(items, orders, wanted, int(capacity))
        return orders


def _smoothing(sales: Sales, is_known: Mask) -> tuple[Floats, Floats]:
    """[item, period]: the forecast after each record, and its smoothed squared error."""
    known = is_known.astype(float)
    forecast = smoothed(sales.units * known, known, _WEIGHT)
    is_tested = known * (known.cumsum(axis=1) > 1)
    errors = is_tested * (sales.units - np.roll(forecast, 1, axis=1)) ** 2
    return forecast, smoothed(errors, is_tested, _WEIGHT)


def toward_smoothing(outlook: Outlook, share: float) -> Forecasts:
    """The outlook's forecasts, with this `share` of each mean and variance from plain smoothing."""
    ours, sales, covers = outlook.forecasts, outlook.usual_sales, outlook.covers[:, None]
    if share == 0:
        return ours
    mean, variance = _smoothing(sales, sales.recorded & ~sales.stocked_out)
    variance = bounded(variance, mean)
    past = slice(-ours.past_means.shape[1], None)
    plain = {
        "means": mean[:, -1:],
        "levels": mean[:, -1:],
        "variances": variance[:, -1:],
        "past_means": covers * mean[:, past],
        "past_variances": covers * variance[:, past],
        "fitted": np.roll(mean, 1, axis=1),
    }
    mixed = {key: (1 - share) * getattr(ours, key) + share * each for key, each in plain.items()}
    return replace(ours, season=ours.season if share < 1 else 1, **mixed)
