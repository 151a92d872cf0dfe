"""What in an item's sales wants a planner's look."""

import numpy as np

from scenarios.fitting.outlook import Outlook
from scenarios.fitting.sales import NEW
from scenarios.pmf import Mask

RECENT, _MEMORABLE = 4, 52  # In periods.
# An item is dying if its forecast is below this share of its average sales.
_DYING = 0.2
# Erratic demand has this many times the variance of Poisson counts, and an error above its mean.
_ERRATIC = 8


def flags_of(outlook: Outlook) -> dict[str, Mask]:
    """For each flag, the items that have it."""
    sales, forecasts = outlook.usual_sales, outlook.forecasts
    is_odd = sales.units != outlook.sales.units
    age, known = sales.periods - sales.launches, sales.shows_demand
    average = (sales.units * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    has_faded = (forecasts.levels[:, 0] < _DYING * average) & (average > 1)
    mean, variance = forecasts.past_means[:, -1], forecasts.past_variances[:, -1]
    is_dying = (age > 0) & (has_faded | (forecasts.alive < 0.5))
    return {
        "odd sale": is_odd[:, -_MEMORABLE:].any(axis=1),
        "new": (age > 0) & (age <= min(NEW, sales.periods // 2)),
        "dying": is_dying,
        "erratic": (variance > np.maximum(_ERRATIC * mean, mean**2)) & (mean >= 1) & ~is_dying,
        "stocked out": sales.stocked_out[:, -RECENT:].any(axis=1) & (age > 0),
        "no sales": age == 0,
    }
