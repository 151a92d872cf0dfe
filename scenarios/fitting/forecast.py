"""The mean and variance of coming demand, from a level that may move and a season about it."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenarios.fitting import diagnostics
from scenarios.fitting.diagnostics import covers_season, has_season, line, usual_season
from scenarios.fitting.estimates import SeasonalSample
from scenarios.pmf import Floats, Ints
from scenarios.reading.records import Records

# Older records have no weight left in exponential smoothing.
_MOST_RECORDS = 1000
# Below this mean, records are mostly zeros and ones, in which no slope can be measured.
_SLOW_MOVING = 2
_ENOUGH_FOR_SPREAD = 12
# From trough to peak, as a share of the level. A smaller season is not worth a mention.
_LEAST_SWING = 0.1
# The share of a damped slope that is left after each period.
_DAMPING = 0.9
# A model fits about as well as the best if its typical error is at most this many times as large.
_AS_GOOD = 1.25


@dataclass(frozen=True)
class Forecast:
    """`means` and `variances` from period 1, which repeat, and `levels`: means without the season.

    `fitted` holds what was expected of each record, or NaN. After a shift, `since` is its period.
    """

    kind: Literal["steady", "shift", "trend"]
    fitted: Floats
    levels: Floats
    means: Floats
    variances: Floats
    since: int | None = None


@dataclass(frozen=True)
class _Level:
    """A level at each record and to come, and the factor that inflates a forecast's variance."""

    kind: Literal["steady", "shift", "trend"]
    past: Floats
    coming: Floats
    inflation: Floats
    parameters: int
    first: int = 0  # The first record that has this level.


def forecast(
    records: Records,
    season: int,
    origin: int,
    length: int | None,
    *,
    follows: bool = True,
    indices: Floats | None = None,
) -> Forecast:
    """Forecast `length` periods from `origin`, or with None keep to the latest level.

    Unless it `follows` a trend or shift, the level is the average. `indices` give the season's
    shape, if it is not to be estimated.
    """
    units, times = records.units.astype(float), records.periods - origin
    # A season that was not asked for is still taken out, or its swings would pass for movement.
    cycle = season if season > 1 else _evident_season(records, origin)
    places, spent = times % cycle, cycle - 1 if indices is None else 0
    shape = season_indices(units, times, cycle) if indices is None else indices
    level = _level(units, times, shape[places], spent, length, follows)
    if indices is None and cycle > 1 and level.kind != "trend":
        # The line that the season was measured about was only a first guess at the level.
        for _ in range(3):
            shape = _ratios(units, level.past, places, cycle)
            level = _mean_since(level, units, shape[places])
    # A level of zero would rule out any sale for good.
    floor = 0.5 / (len(units) - level.first) if units.any() else 0
    levels, past = np.maximum(level.coming, floor), np.maximum(level.past, floor)
    size = max(len(levels), season)
    means = np.resize(levels, size) * (np.resize(shape, size) if season > 1 else 1)
    start = level.first if len(units) - level.first - spent >= _ENOUGH_FOR_SPREAD else 0
    fitted = past * shape[places]
    noise = _variances(units[start:], fitted[start:], means, level.parameters + spent)
    variances = noise
    if cycle != season:  # The season that was not asked for is part of the spread.
        fitted = past
        variances = _variances(units[start:], past[start:], means, level.parameters)
    variances = variances + noise * (np.resize(level.inflation, size) - 1)
    since = int(records.periods[level.first]) if level.kind == "shift" else None
    return Forecast(level.kind, fitted, levels, means, variances, since)


def season_indices(units: Floats, times: Ints, season: int) -> Floats:
    """Each place's demand as a multiple of a level that may rise or fall."""
    places, shape = times % season, np.ones(season)
    for _ in range(3 if season > 1 and units.any() else 0):
        is_open = shape[places] > 0
        level = line(units[is_open] / shape[places][is_open], times[is_open].astype(float))
        level = np.maximum(np.interp(times, times[is_open], level), 0.1 * units.mean())
        shape = _ratios(units, level, places, season)
    return shape


def shows_season(records: Records, season: int, origin: int) -> bool:
    """Whether the records have a season of this length, beneath any trend."""
    if season == 1 or not covers_season(records, season) or not records.units.any():
        return False
    units, times = records.units.astype(float), records.periods - origin
    level = np.maximum(line(units, times.astype(float)), 0.1 * units.mean())
    sample = SeasonalSample(np.round(units / level, 9), times % season, season)
    return bool(np.ptp(sample.means) > _LEAST_SWING) and has_season(sample)


def _evident_season(records: Records, origin: int) -> int:
    usual = usual_season(records)
    return usual if shows_season(records, usual, origin) else 1


def _ratios(units: Floats, level: Floats, places: Ints, season: int) -> Floats:
    expected = np.maximum(np.bincount(places, level, season), 1e-12)
    ratios = np.bincount(places, units, season) / expected
    return np.asarray(ratios / ratios.mean()) if ratios.any() else np.ones(season)


def _level(
    units: Floats, times: Ints, shape: Floats, spent: int, length: int | None, follows: bool
) -> _Level:
    steady = _Level("steady", units, np.ones(1), np.ones(1), parameters=1)
    # The periods in which next to nothing sells say little about the level.
    informative = np.flatnonzero(shape > 0.1)
    values = units[informative] / shape[informative]
    times_used = times[informative]
    movement = follows and diagnostics.find_movement(values, times_used.astype(float), spent)
    if not movement:
        return _mean_since(steady, units, shape)
    if movement.is_shift or values.mean() < _SLOW_MOVING:
        shift = replace(steady, kind="shift", parameters=3, first=int(informative[movement.split]))
        return _mean_since(shift, units, shape)
    return _smoothed(values, times_used, times, length)


def _mean_since(level: _Level, units: Floats, shape: Floats) -> _Level:
    """`level` with one mean before its first record, and another from there on."""
    past = np.zeros(len(units))
    for part in (slice(level.first), slice(level.first, None)):
        past[part] = units[part].sum() / max(shape[part].sum(), 1e-12)
    inflation = 1 + 1 / (len(units) - level.first) if level.first else 1
    return replace(level, past=past, coming=past[-1:], inflation=np.full(1, inflation))


def _smoothed(values: Floats, times: Ints, recorded: Ints, length: int | None) -> _Level:
    """Holt's exponential smoothing with no trend, a damped one and a full one.

    The records seldom tell whether a trend will last, so those that fit about as well as the best
    are averaged. `times` count from period 1, which is 0.
    """
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    grid = np.arange(max(times[0], times[-1] + 1 - _MOST_RECORDS), times[-1] + 1)
    scale = values.mean() / 100  # The optimiser's tolerances are absolute.
    series = np.interp(grid, times, values) / scale
    lag = -1 - int(times[-1])  # The periods between the last record and period 1.
    steps, results = lag + (length or 1), []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A perfect fit, or a parameter on its bound, is no fault here.
        warnings.simplefilter("ignore")
        for damping in (0, _DAMPING, 1):
            is_damped = 0 < damping < 1
            model = ExponentialSmoothing(
                series,
                trend="add" if damping else None,
                damped_trend=is_damped,
                initialization_method="estimated",
            ).fit(damping_trend=damping if is_damped else None, use_brute=False)
            alpha = model.params["smoothing_level"]
            beta = model.params["smoothing_trend"] if damping else 0
            # An error moves the level by alpha, and the slope by alpha times beta.
            effects = alpha * (1 + beta * np.cumsum(float(damping) ** np.arange(1, steps)))
            inflation = 1 + np.r_[0, np.cumsum(effects**2)]
            results.append((model.sse, model.fittedvalues, model.forecast(steps), inflation))
    least = min(result[0] for result in results)
    kept = [result[1:] for result in results if result[0] <= _AS_GOOD**2 * least]
    past, coming, inflation = (np.mean(each, axis=0) for each in zip(*kept, strict=True))
    past = np.interp(recorded, grid, past * scale, left=np.nan)
    return _Level("trend", past, coming[lag:] * scale, inflation[lag:], parameters=2)


def _variances(units: Floats, fitted: Floats, means: Floats, parameters: int) -> Floats:
    """The variance at `means`, as a multiple of the likeliest power of the mean."""
    used = fitted > 0
    squares, fitted = (units[used] - fitted[used]) ** 2, fitted[used]
    if len(squares) <= parameters:
        return means.copy()  # Too few to tell, so as for counts of independent customers.

    def deviance(power: int) -> float:
        spread = max((squares / fitted**power).mean(), 1e-300)
        return float(np.log(spread) + power * np.log(fitted).mean())

    power = 1 if fitted.mean() < _SLOW_MOVING else min((1, 2, 0), key=deviance)
    factor = (squares / fitted**power).sum() / (len(squares) - parameters)
    return np.asarray(np.where(means > 0, factor * means**power, 0))
