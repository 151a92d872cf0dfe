"""Sales so far above all of an item's others that they say nothing of its usual demand."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from scenarios.fitting.sales import Sales
from scenarios.pmf import Floats

# A sale is odd if it tops the next largest by this many times that one's lead over the median.
_GAP = 3
# The fewer sales there are to compare it with, the wider the gap: twice as wide with this many.
_FEW_SALES = 6
_MOST_ODD = 3
# A peak that this share of the items have at once, and at least this many, is a holiday's.
_SHARED, _FEWEST_SHARING = 0.1, 3
_NEIGHBOURS = 9


def without_odd_sales(sales: Sales) -> Sales:
    """The sales, with the mean of the periods about it in place of each odd one."""
    shown = sales.units * sales.shows_demand
    is_odd = np.zeros(shown.shape, bool)
    for _ in range(_MOST_ODD if sales.periods > 1 else 0):
        rest = shown * ~is_odd
        rows = np.flatnonzero(_tops_the_rest(rest))
        is_odd[rows, rest[rows].argmax(axis=1)] = True
    selling = np.count_nonzero(shown, axis=0)
    is_odd &= is_odd.sum(axis=0) < np.maximum(_SHARED * selling, _FEWEST_SHARING)
    if not is_odd.any():
        return sales
    is_usual = (sales.shows_demand & ~is_odd).astype(float)
    sold, periods = (
        ndimage.convolve1d(each, np.ones(_NEIGHBOURS), mode="constant")
        for each in (shown * is_usual, is_usual)
    )
    usual = np.maximum(np.round(sold / np.maximum(periods, 1)), 1)
    return replace(sales, units=np.where(is_odd, usual, sales.units))


def _tops_the_rest(units: Floats) -> Floats:
    """For each item, whether its largest sale is odd beside the others."""
    ranked = -np.sort(-units, axis=1)
    others = np.maximum(np.count_nonzero(units, axis=1) - 1, 0)
    largest, second = ranked[:, 0], ranked[:, 1]
    median = ranked[np.arange(len(units)), (others + 2) // 2]
    # Counts vary by their root, and a few like sales do not show that larger ones are rare.
    lead = second - median + np.sqrt(second) + second / np.maximum(others, 1)
    gap = _GAP * (1 + _FEW_SALES / np.maximum(others, 1)) * lead
    return np.asarray((others > 0) & (largest > second + gap))
