"""Sales so far above all of an item's others that they say nothing of its usual demand."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from scenarios.fitting.sales import NEW, Sales
from scenarios.pmf import Floats, Mask

# A sale is odd if it tops the next largest by this many times that one's lead over the median.
_GAP = 3
# The fewer sales there are to compare it with, the wider the gap: twice as wide with this many.
_FEW_SALES = 6
# An item may have a second odd sale, but only among this many others.
_SALES_FOR_TWO = 20
# A period is a holiday if this share of the items, and this many, sell more than is usual.
_SHARED, _FEWEST_SHARING, _USUAL = 0.25, 3, 0.9
_NEIGHBOURS = 9


def without_odd_sales(sales: Sales) -> Sales:
    """The sales, with the mean of the periods about it in place of each odd one."""
    if sales.periods < 3:
        return sales
    shown = sales.units * sales.shows_demand
    rows, places = np.arange(len(shown)), np.argsort(-shown, axis=1, kind="stable")
    ranked = np.take_along_axis(shown, places, axis=1)
    # Two peaks that are close together, or a season apart, are a pattern.
    apart, season = np.abs(places[:, 0] - places[:, 1]), sales.usual_season
    off_season = np.minimum(apart % season, -apart % season)
    is_pattern = (apart <= 2) | ((off_season <= season // 12) & (season > 1))
    has_two = _tops_the_rest(ranked[:, 1:]) & ~is_pattern
    has_two &= np.count_nonzero(shown, axis=1) >= _SALES_FOR_TWO + 2
    is_odd = np.zeros(shown.shape, bool)
    is_odd[rows, places[:, 0]] = _tops_the_rest(ranked) | has_two
    is_odd[rows, places[:, 1]] = has_two
    is_odd &= ~_holidays(shown, ranked, sales.shows_demand)
    # A launch often starts with a trickle, so a young item's latest peak may well last.
    is_odd[:, -1] &= sales.periods - sales.launches > NEW
    if not is_odd.any():
        return sales
    is_usual = (sales.shows_demand & ~is_odd).astype(float)
    sold, periods = (
        ndimage.convolve1d(each, np.ones(_NEIGHBOURS), mode="constant")
        for each in (shown * is_usual, is_usual)
    )
    usual = np.maximum(np.round(sold / np.maximum(periods, 1)), 1)
    return replace(sales, units=np.where(is_odd, usual, sales.units))


def _tops_the_rest(ranked: Floats) -> Mask:
    """For each item, whether the first of its sales, from the largest down, is odd."""
    others = np.count_nonzero(ranked[:, 1:], axis=1)
    second, median = ranked[:, 1], ranked[np.arange(len(ranked)), others // 2 + 1]
    # Counts vary by their root, and a few like sales do not show that larger ones are rare.
    lead = second - median + np.sqrt(second) + second / np.maximum(others, 1)
    gap = _GAP * (1 + _FEW_SALES / np.maximum(others, 1)) * lead
    return np.asarray((others > 0) & (ranked[:, 0] > second + gap))


def _holidays(shown: Floats, ranked: Floats, is_known: Mask) -> Mask:
    """The periods in which many of the items peak at once."""
    place = ((1 - _USUAL) * is_known.sum(axis=1, keepdims=True)).astype(int) + 1
    peaks = (shown > np.take_along_axis(ranked, place, axis=1)).sum(axis=0)
    return np.asarray(
        peaks >= np.maximum(_SHARED * np.count_nonzero(ranked[:, 0]), _FEWEST_SHARING)
    )
