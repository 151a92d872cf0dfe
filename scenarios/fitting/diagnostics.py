"""Statistical tests of the records: goodness of fit, season, trend, shift and autocorrelation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from scenarios.distribution_base import Distribution
from scenarios.fitting.estimates import SeasonalSample
from scenarios.pmf import Floats
from scenarios.reading.records import Records

# Each warning is a test at this level, so about one clean history in a hundred gets it.
SIGNIFICANCE = 0.01
# A trend is acted on, so it takes stronger evidence. The level for a shift also allows for its
# having been looked for at every period.
_TREND_LEVEL, _SHIFT_LEVEL = 0.002, 0.0002
_LEAST_CHANGE = 0.1
_FEWEST_RECORDS = 8
_SHORTEST_SEGMENT = 4
_USUAL_SEASON = {"day": 7, "week": 52, "month": 12, "quarter": 4}


@dataclass(frozen=True)
class Candidate:
    """A fitted distribution. Lower is better for both measures.

    `bic` is the Bayesian information criterion, and `distance` the largest gap between the share
    of the records below a quantile and the share that the distribution puts there.
    """

    distribution: Distribution
    bic: float
    distance: float

    @property
    def name(self) -> str:
        return self.distribution.distribution


def score(distribution: Distribution, parameters: int, sample: SeasonalSample) -> Candidate:
    pmfs = distribution.pmfs()
    chance, below = np.zeros((2, len(sample.units)))
    for place in range(sample.season):
        pmf, here = pmfs[place % len(pmfs)], sample.places == place
        index = np.searchsorted(pmf.values, sample.units[here])
        found = np.minimum(index, len(pmf) - 1)
        chance[here] = pmf.probabilities[found] * (pmf.values[found] == sample.units[here])
        below[here] = np.r_[0, np.cumsum(pmf.probabilities)][index]
    # Tails are cut, and one record beyond the cut should count heavily but not infinitely.
    chance = np.maximum(chance, 1e-7 / (1 + sample.residuals.std()))
    bic = parameters * np.log(len(chance)) - 2 * np.log(chance).sum()
    # The probability integral transform for counts: a record is spread over its own step.
    levels = np.linspace(0.01, 0.99, 99)
    shares = [np.clip((level - below) / chance, 0, 1).mean() for level in levels]
    return Candidate(distribution, float(bic), float(np.abs(shares - levels).max()))


def fits(candidate: Candidate, size: int) -> bool:
    """Lilliefors' test at 1%, except that a gap too small to matter always passes."""
    return bool(candidate.distance <= max(1.03 / size**0.5, 0.02))


def has_season(sample: SeasonalSample) -> bool:
    """Whether the places' means differ by more than chance, by analysis of variance."""
    within, overall = (sample.residuals**2).sum(), sample.units.var() * len(sample.units)
    if within == 0:
        return bool(overall > 0)
    dof = sample.season - 1, len(sample.units) - sample.season
    ratio = (overall - within) / dof[0] / (within / dof[1])
    return bool(special.fdtrc(*dof, max(ratio, 0)) < SIGNIFICANCE)


def covers_season(records: Records, season: int) -> bool:
    """Whether each place in the season has at least two records."""
    if 2 * season > len(records):
        return False
    return bool(np.bincount(records.periods % season, minlength=season).min() >= 2)


def usual_season(records: Records) -> int:
    """The periods in a week of days, or in a year of anything longer."""
    working_days = len(records.spacing.weekdays) if records.spacing else 0
    return working_days or _USUAL_SEASON.get(records.per, 1)


def ignored_patterns(records: Records, role: str, sample: SeasonalSample) -> list[str]:
    """Warnings of a season, a trend or autocorrelation in the records that the fit lacks."""
    warnings, unit = [], records.per
    usual = usual_season(records)
    is_unexplained = sample.season == 1 or (sample.season % usual and not has_season(sample))
    if is_unexplained and usual > 1 and covers_season(records, usual):
        seasonal = SeasonalSample(sample.units, records.periods % usual, usual)
        if has_season(seasonal):
            warnings.append(season_warning(role, usual, unit))
            sample = seasonal
    if sample.season > 1 and not has_season(sample):
        warnings.append(noise_warning(role, sample.season, unit))
    if len(records) - sample.season < 8 or not sample.residuals.any():
        return warnings
    # Measuring time within each place keeps the season from hiding or faking a trend.
    times = records.periods - sample.average(records.periods)[sample.places]
    slope = (times * sample.residuals).sum() / (times**2).sum()
    detrended = sample.residuals - slope * times
    neighbours = np.diff(records.periods) == 1
    # Unscaled, the wide swings of a few peak periods would decide the correlation alone.
    scaled = detrended / np.maximum(sample.average(detrended**2) ** 0.5, 1e-6)[sample.places]
    correlation = _correlation(scaled[:-1][neighbours], scaled[1:][neighbours])
    change = slope * np.ptp(records.periods) / sample.units.mean()
    dof = len(detrended) - sample.season - 1
    steady = np.maximum(sample.units.mean() + sample.residuals, 0)
    if abs(change) > _LEAST_CHANGE and find_movement(steady, records.periods.astype(float)):
        warnings.append(
            f"The plan may be far from today's level, since it uses the average, and {role} "
            f"{'rises' if slope > 0 else 'falls'} by about {abs(change):.0%} of its mean over the "
            f"records. Fit recent records only with --last, or set {role}.scale."
        )
    if abs(correlation) > max(0.2, special.ndtri(1 - SIGNIFICANCE / 2) / (dof + 1) ** 0.5):
        effect = "understates" if correlation > 0 else "overstates"
        option = f" To test it, run with --actual {role}.persistence={min(correlation, 0.99):.2f}."
        warnings.append(
            f"The plan {effect} the risk over several {unit}s, since it ignores that {role} in one "
            f"{unit} is linked to that in the next (an autocorrelation of {correlation:.2f})."
            + (option if correlation > 0 else "")
        )
    return warnings


def _correlation(earlier: Floats, later: Floats) -> float:
    if len(earlier) < 8 or min(earlier.std(), later.std()) < 0.01:
        return 0.0
    return float(np.corrcoef(earlier, later)[0, 1])


class Movement(NamedTuple):
    """`split` is the number of records before the likeliest shift, whether or not it `is_shift`."""

    is_shift: bool
    split: int


def find_movement(values: Floats, times: Floats) -> Movement | None:
    """A significant trend or shift in deseasonalised `values`, or None."""
    size, dof = len(values), len(values) - 2
    if size < _FEWEST_RECORDS or np.ptp(values) <= 1e-9 * values.max():
        return None
    roots = np.sqrt(values)  # The square root stabilises the variance of counts.
    split = _best_split(roots)
    before, after = roots[:split], roots[split:]
    off_step = np.r_[before - before.mean(), after - after.mean()]
    pooled = (off_step**2).sum() / dof
    # A stretch's own variance counts if it is larger, so that one outlier is no shift.
    variance = sum(max(pooled, part.var(ddof=1)) / len(part) for part in (before, after))
    change = abs(values[split:].mean() - values[:split].mean()) / values.mean()
    has_shift = change > _LEAST_CHANGE and _is_significant(
        after.mean() - before.mean(), variance, _autocorrelation(off_step), dof, _SHIFT_LEVEL
    )

    centred = times - times.mean()
    slope = centred @ roots / (centred @ centred)
    off_line = roots - roots.mean() - slope * centred
    # Likewise the larger of the usual and the heteroskedasticity-consistent variance.
    variance = max(off_line @ off_line / dof, centred**2 @ off_line**2 / (centred @ centred))
    change = abs(np.ptp(line(values, times))) / values.mean()
    has_trend = change > _LEAST_CHANGE and _is_significant(
        slope, variance / (centred @ centred), _autocorrelation(off_line), dof, _TREND_LEVEL
    )
    if not (has_shift or has_trend):
        return None
    # By BIC: a shift has one more parameter than a line, its date.
    is_step_better = (off_step @ off_step) * size ** (1 / size) < off_line @ off_line
    is_shift = has_shift and is_step_better
    return Movement(is_shift and not find_movement(values[split:], times[split:]), split)


def line(values: Floats, times: Floats) -> Floats:
    """The least-squares line, at `times`."""
    centred = times - times.mean()
    slope = float(centred @ values) / max(float(centred @ centred), 1e-9)
    return np.asarray(values.mean() + slope * centred)


def _best_split(values: Floats) -> int:
    """The number of records before the change of mean that explains the most."""
    size = len(values)
    splits = np.arange(_SHORTEST_SEGMENT, size - _SHORTEST_SEGMENT + 1)
    sums = np.cumsum(values - values.mean())[splits - 1]
    return int(splits[np.argmax(sums**2 / (splits * (size - splits)))])


def _autocorrelation(residuals: Floats) -> float:
    return float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-12)


def _is_significant(effect: float, variance: float, lag_one: float, dof: int, level: float) -> bool:
    """A t test whose variance is inflated for residuals with a `lag_one` autocorrelation."""
    lag_one = min(max(lag_one, 0), 0.95)
    error = (variance * (1 + lag_one) / (1 - lag_one)) ** 0.5
    return bool(abs(effect) > special.stdtrit(dof, 1 - level / 2) * error)


def season_warning(role: str, season: int, unit: str) -> str:
    ignored = f"The plan ignores a season of {season} {unit}s in {role}."
    return f"{ignored} To fit it, give --season {season}."


def noise_warning(role: str, season: int, unit: str) -> str:
    absent = f"{role.capitalize()} shows no clear season of {season} {unit}s"
    return f"{absent}, so the fitted one may be noise."
