"""How well a distribution describes the records, and what in them it would ignore."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from scenarios.distribution_base import Distribution
from scenarios.fitting.estimates import Sample
from scenarios.pmf import Floats
from scenarios.reading.records import Records

# Each warning is a test at this level, so about one clean history in a hundred gets it.
SIGNIFICANCE = 0.01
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


def score(distribution: Distribution, parameters: int, sample: Sample) -> Candidate:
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


def has_season(sample: Sample) -> bool:
    """Whether the places' means differ by more than chance, by analysis of variance."""
    within, overall = (sample.residuals**2).sum(), sample.units.var() * len(sample.units)
    if within == 0:
        return bool(overall > 0)
    freedom = sample.season - 1, len(sample.units) - sample.season
    ratio = (overall - within) / freedom[0] / (within / freedom[1])
    return bool(special.fdtrc(*freedom, max(ratio, 0)) < SIGNIFICANCE)


def covers_season(records: Records, season: int) -> bool:
    """Whether each place in the season has at least two records."""
    if 2 * season > len(records):
        return False
    return bool(np.bincount(records.periods % season, minlength=season).min() >= 2)


def usual_season(records: Records) -> int:
    """The periods in a week of days, or in a year of anything longer."""
    working_days = len(records.spacing.weekdays) if records.spacing else 0
    return working_days or _USUAL_SEASON.get(records.per, 1)


def ignored_patterns(records: Records, sample: Sample) -> list[str]:
    """Warnings of a season, a trend or autocorrelation in the records that the fit lacks."""
    warnings, unit = [], records.per
    usual = usual_season(records)
    is_unexplained = sample.season == 1 or (sample.season % usual and not has_season(sample))
    if is_unexplained and usual > 1 and covers_season(records, usual):
        seasonal = Sample(sample.units, records.periods % usual, usual)
        if has_season(seasonal):
            warnings.append(f"has a season of {usual} {unit}s. To fit it, give --season {usual}.")
            sample = seasonal
    if sample.season > 1 and not has_season(sample):
        warnings.append(
            f"shows no clear season of {sample.season} {unit}s, so the fitted one may be noise."
        )
    if len(records) - sample.season < 8 or not sample.residuals.any():
        return warnings
    # Measuring time within each place keeps the season from hiding or faking a trend.
    times = records.periods - sample.average(records.periods)[sample.places]
    slope = (times * sample.residuals).sum() / (times**2).sum()
    rest = sample.residuals - slope * times
    neighbours = np.diff(records.periods) == 1
    # Unscaled, the wide swings of a few peak periods would decide the correlation alone.
    scaled = rest / np.maximum(sample.average(rest**2) ** 0.5, 1e-6)[sample.places]
    correlation = _correlation(scaled[:-1][neighbours], scaled[1:][neighbours])
    change = slope * np.ptp(records.periods) / sample.units.mean()
    if abs(change) > 0.1 and _is_trend(slope, times, rest, correlation, sample.season):
        warnings.append(
            f"{'rises' if slope > 0 else 'falls'} by about {abs(change):.0%} of its mean from the "
            "first record to the last. This fit plans for the average: fit recent "
            "records only with --last, or set its scale."
        )
    if abs(correlation) > max(
        0.2, special.ndtri(1 - SIGNIFICANCE / 2) / (len(rest) - sample.season) ** 0.5
    ):
        effect = "understates" if correlation > 0 else "overstates"
        warnings.append(
            f"has an autocorrelation of {correlation:.2f} from one {unit} to the next. The model "
            f"takes periods as independent, which {effect} the risk over several of them."
        )
    return warnings


def _correlation(earlier: Floats, later: Floats) -> float:
    if len(earlier) < 8 or min(earlier.std(), later.std()) < 0.01:
        return 0.0
    return float(np.corrcoef(earlier, later)[0, 1])


def _is_trend(slope: float, times: Floats, rest: Floats, correlation: float, season: int) -> bool:
    """A t test on the slope, whose error is widened for autocorrelation."""
    freedom, memory = len(rest) - season - 1, min(max(correlation, 0), 0.95)
    variance = (rest**2).sum() / freedom / (times**2).sum() * (1 + memory) / (1 - memory)
    return bool(abs(slope) > special.stdtrit(freedom, 1 - SIGNIFICANCE / 2) * variance**0.5)
