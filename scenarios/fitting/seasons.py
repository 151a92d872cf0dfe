"""Seasonal indices: each period's demand as a multiple of the level.

A period's index comes from the other seasons alone, so that forecasts of the past are a fair test.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from scenarios.pmf import Floats

# The level of a period within half a season of either end is partly a guess.
_END_WEIGHT = 0.3
# Until an item has sold about this many units at a place in the season, it follows the others.
_OWN_UNITS = 3
# The reach of the smoothing: in periods for holidays that move, and in seasons for slow swings.
_HOLIDAY, _SWING = 0.5, 0.03
_WEEKS = 52


class Indices(NamedTuple):
    """[item, period]: that of all the items, and each one's own, as it is and smoothed."""

    pooled: Floats
    own: Floats
    smoothed: Floats


def season_indices(units: Floats, known: Floats, season: int, length: int) -> Indices:
    """For `length` periods from the first record. `units` are 0 wherever they are not `known`."""
    level, weights = _moving_average(units, known, season)
    sold, expected = weights * units, weights * level
    mean = units.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    shares, blur = (mean + 0.5) ** -0.5, _HOLIDAY if season >= _WEEKS else 0
    all_sold, all_expected = (
        _smooth((shares * each).sum(axis=0, keepdims=True), blur) for each in (sold, expected)
    )
    doubt = 0.02 * all_expected.mean() + 1e-9
    pooled = (_others(all_sold, season, length) + doubt) / (
        _others(all_expected, season, length) + doubt
    )
    sold, expected = _others(sold, season, length), _others(expected, season, length) * pooled

    def of_each(reach: float) -> Floats:
        doubt = _OWN_UNITS / max(1, 2.5 * reach) + 0.05 * mean
        ratios = (_smooth(sold, reach) + doubt) / (_smooth(expected, reach) + doubt)
        return np.asarray(pooled * ratios)

    # The periods to come repeat, whatever the smoothing did at the ends of the table.
    last = units.shape[1] + season
    places = np.arange(length)
    places = np.where(places < last, places, last - season + (places - last) % season)
    return Indices(pooled, of_each(0), of_each(_SWING * season)[:, places])


def _moving_average(units: Floats, known: Floats, season: int) -> tuple[Floats, Floats]:
    """The mean over the season about each period, and how far each can be trusted."""
    periods = units.shape[1]
    width = min(season, periods)

    def totals(values: Floats) -> Floats:
        running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[:, width:] - running[:, :-width])

    counts = totals(known)
    means = totals(units) / np.maximum(counts, 1)
    wanted = np.arange(periods) - width // 2
    starts = np.clip(wanted, 0, periods - width)
    level = means[:, starts]
    # Toward either end it keeps its slope, so that a trend does not pass for a season.
    if span := min(width, periods - width):
        early, late = means[:, [span]] - means[:, [0]], means[:, [-1]] - means[:, [-1 - span]]
        change = np.where(wanted < 0, early, late) * (wanted - starts) / max(span, width // 2)
        level = level + np.clip(change, -level / 2, level / 2)
    trust = np.where(wanted == starts, 1, _END_WEIGHT) * (counts[:, starts] / width) ** 2
    return level, trust * known


def _others(values: Floats, season: int, length: int) -> Floats:
    """For each of `length` periods, the sum of `values` at its place in the other seasons."""
    padded = np.pad(values, ((0, 0), (0, length - values.shape[1] + -length % season)))
    by_season = padded.reshape(len(values), -1, season)
    others = np.maximum(by_season.sum(axis=1, keepdims=True) - by_season, 0)
    return np.asarray(others.reshape(len(values), -1)[:, :length])


def _smooth(values: Floats, reach: float) -> Floats:
    if reach < _HOLIDAY:
        return values
    return np.asarray(ndimage.gaussian_filter1d(values, reach, mode="constant", truncate=2.5))
