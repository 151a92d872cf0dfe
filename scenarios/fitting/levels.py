"""The simple forecasts that the forecaster blends. Each is known as it stood after every period."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.pmf import Floats
from scenarios.runtime.jit import kernel

# Smoothing weights, from nearly the average to nearly the last record.
_WEIGHTS = (0.02, 0.08, 0.2, 0.5)
_TREND_WEIGHT, _SLOW_WEIGHT = 0.04, 0.1
# A slope counts from this many standard errors on, and this many records.
_CLEAR_SLOPE, _FEWEST_FOR_SLOPE = 4, 6
# The odds that an item has stopped selling, before its run of zeros is counted.
_ODDS_OF_DEATH = 0.002
_PATIENCE = 10  # In days: how long it takes, at the least, for zeros to multiply those odds by e.


class Level(NamedTuple):
    """[item, period]: demand without the season, and its change a period.

    A forecast is their line times the seasonal `indices`. One that only `pulls` the blend is no
    forecast by itself.
    """

    level: Floats
    indices: Floats
    slope: Floats | None = None
    pulls: bool = False

    def at(self, ahead: float | Floats, since: int = 0) -> Floats:
        """The line so many periods `ahead`, as seen after each period from `since` on."""
        if self.slope is None:
            return self.level[:, since:]
        return np.maximum(self.level[:, since:] + ahead * self.slope[:, since:], 0)


@kernel
def discounted(values: Floats, weight: float) -> Floats:
    """Running sums along each row, in which a value loses this share of its weight a period."""
    sums = np.empty(values.shape)
    for row in range(values.shape[0]):
        total = 0.0
        for column in range(values.shape[1]):
            total = (1 - weight) * total + values[row, column]
            sums[row, column] = total
    return sums


def smoothed(units: Floats, exposure: Floats, weight: float) -> Floats:
    """Exponential smoothing of `units` for each unit of `exposure`, which is 0 where unknown."""
    return np.asarray(discounted(units, weight) / np.maximum(discounted(exposure, weight), 1e-200))


def levels_under(
    indices: Sequence[Floats], units: Floats, known: Floats, days: float
) -> Iterator[Level]:
    """The levels for each of the seasonal `indices`. The first has no season, and the second has
    the one that the items share."""
    time, plain_slope = np.arange(units.shape[1], dtype=float), _clear_slope(units, known)
    for number, index in enumerate(indices):
        exposure = known * index[:, : units.shape[1]]
        alive, slope = survival(units, known, exposure, days), plain_slope
        if number:  # A season can hide a trend, and so can the noise in its index.
            slope = _clear_slope(units, exposure)
            slope = np.where(np.abs(slope) > np.abs(plain_slope), slope, plain_slope)
        for weight in _WEIGHTS:
            # A smoothed level lags a trend by the mean age of its records.
            level = smoothed(units, exposure, weight)
            level += slope * (time - smoothed(exposure * time, exposure, weight))
            yield Level(alive * np.maximum(level, 0), index, alive * slope)
        if number < 2:
            # These draw slow movers toward one another, since a lone sale says little.
            root = np.sqrt(smoothed(units, exposure, _SLOW_WEIGHT))
            yield Level(alive * root, index, pulls=True)
            yield Level(alive * smoothed(np.sign(units), known, _SLOW_WEIGHT), index, pulls=True)


def survival(units: Floats, known: Floats, exposure: Floats, days: float) -> Floats:
    """The chance that an item still sells, given how often it did and its run of zeros since."""
    sold = units > 0
    latest = np.maximum.accumulate(np.where(sold, np.arange(units.shape[1]), 0), axis=1)
    elapsed = exposure.cumsum(axis=1)
    run = elapsed - np.take_along_axis(elapsed, latest, axis=1)
    often = discounted(sold * known, _SLOW_WEIGHT) / (discounted(known, _SLOW_WEIGHT) + 1)
    # Zeros come in runs, as in a stockout that nobody marked, so even a fast mover gets some time.
    often = np.minimum(np.take_along_axis(often, latest, axis=1), 1 - np.exp(-days / _PATIENCE))
    evidence = np.exp(np.minimum(-run * np.log1p(-often), 100))
    return np.asarray(1 / (1 + _ODDS_OF_DEATH * (evidence - 1)))


def _clear_slope(units: Floats, exposure: Floats) -> Floats:
    """The slope of a line by discounted least squares, as far as it is beyond doubt."""
    time = np.arange(units.shape[1], dtype=float)
    count = np.maximum(discounted(exposure, _TREND_WEIGHT), 1e-200)

    def mean(values: Floats) -> Floats:
        return np.asarray(discounted(values, _TREND_WEIGHT) / count)

    level, centre = mean(units), mean(exposure * time)
    spread = np.maximum(mean(exposure * time**2) - centre**2, 1e-6)
    slope = (mean(units * time) - level * centre) / spread
    rates, explained = units / np.maximum(exposure, 1e-9), slope**2 * spread
    noise = np.maximum(mean(units * rates) - level**2 - explained, 1e-9 * explained) + 1e-12
    # Demand that wanders strays further from the line than from its last record. That is no trend.
    pairs = np.minimum(exposure, np.pad(exposure[:, :-1], ((0, 0), (1, 0))))
    steps = np.diff(rates, axis=1, prepend=0) - slope
    jitter = smoothed(pairs * steps**2 / 2, pairs, _TREND_WEIGHT)
    squared_t = explained / noise * (count - 2) * np.clip(1.5 * jitter / noise, 1e-3, 1) ** 2
    kept = 1 - np.minimum(_CLEAR_SLOPE**2 / np.maximum(squared_t, 1e-9), 1) ** 2
    return np.asarray(slope * kept * (count >= _FEWEST_FOR_SLOPE))
