"""How well a fixed distribution describes some records, and the patterns that it leaves out."""

from typing import NamedTuple

import numpy as np
from scipy import special

from scenarios.distribution_base import Distribution
from scenarios.fitting.estimates import SeasonalSample
from scenarios.fitting.movement import find_movement
from scenarios.fitting.sales import usual_season
from scenarios.reading.records import Records

# Each warning is a test at this level, so about one clean history in a hundred gets it.
_SIGNIFICANCE = 0.01
_FEWEST_PAIRS = 8


class Candidate(NamedTuple):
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

    def fits(self, size: int) -> bool:
        """Lilliefors' test at 1%, except that a gap too small to matter always passes."""
        return bool(self.distance <= max(1.03 / size**0.5, 0.02))


def score(distribution: Distribution, parameters: int, sample: SeasonalSample) -> Candidate:
    pmfs = distribution.pmfs()
    chance, below = np.zeros((2, len(sample.units)))
    for place in range(sample.season):
        pmf, here = pmfs[place % len(pmfs)], sample.places == place
        index = np.searchsorted(pmf.values, sample.units[here])
        nearest = np.minimum(index, len(pmf) - 1)
        chance[here] = pmf.probabilities[nearest] * (pmf.values[nearest] == sample.units[here])
        below[here] = np.r_[0, np.cumsum(pmf.probabilities)][index]
    # Tails are cut, and one record beyond the cut should count heavily but not infinitely.
    chance = np.maximum(chance, 1e-7 / (1 + sample.residuals.std()))
    bic = parameters * np.log(len(chance)) - 2 * np.log(chance).sum()
    # The probability integral transform for counts: a record is spread over its own step.
    levels = np.linspace(0.01, 0.99, 99)
    shares = [np.clip((level - below) / chance, 0, 1).mean() for level in levels]
    return Candidate(distribution, float(bic), float(np.abs(shares - levels).max()))


def covers_season(records: Records, season: int) -> bool:
    """Whether each place in the season has at least two records."""
    if 2 * season > len(records):
        return False
    return bool(np.bincount(records.periods % season, minlength=season).min() >= 2)


def has_season(records: Records, season: int) -> bool:
    """Whether the places' means differ by more than chance, by analysis of variance."""
    if season == 1 or not covers_season(records, season):
        return False
    sample = SeasonalSample.of(records, season)
    within, overall = (sample.residuals**2).sum(), sample.units.var() * len(records)
    if within == 0:
        return bool(overall > 0)
    dof = season - 1, len(records) - season
    ratio = (overall - within) / dof[0] / (within / dof[1])
    return bool(special.fdtrc(*dof, max(ratio, 0)) < _SIGNIFICANCE)


def ignored_patterns(records: Records, role: str, season: int) -> list[str]:
    """Warnings of a season, a movement or autocorrelation that a fit with this `season` lacks."""
    warnings, unit, usual = [], records.per, usual_season(records)
    is_clear = has_season(records, season)
    if not is_clear and season % usual and has_season(records, usual):
        warnings.append(
            f"The plan ignores a season of {usual} {unit}s in {role}. To fit it, give --season "
            f"{usual}."
        )
        season = usual
    elif not is_clear and season > 1:
        absent = f"{role.capitalize()} shows no clear season of {season} {unit}s"
        warnings.append(f"{absent}, so the fitted one may be noise.")
    sample, periods = SeasonalSample.of(records, season), records.periods
    neighbours = np.diff(periods) == 1
    if len(records) - season < _FEWEST_PAIRS or not sample.residuals.any():
        return warnings
    # Measuring time within each place keeps the season from hiding or faking a trend.
    times = periods - sample.average(periods)[sample.places]
    slope, mean = times @ sample.residuals / (times @ times), sample.units.mean()
    if find_movement(np.maximum(mean + sample.residuals, 0), periods).kind != "steady":
        change = abs(slope) * np.ptp(periods) / mean
        warnings.append(
            f"The plan may be far from today's level, since it uses the average, and {role} "
            f"{'rises' if slope > 0 else 'falls'} by about {change:.0%} of its mean. Fit recent "
            f"records only with --last, or set {role}.scale."
        )
    detrended = sample.residuals - slope * times
    # Unscaled, the wide swings of a few peak periods would decide the correlation alone.
    scaled = detrended / np.maximum(sample.average(detrended**2) ** 0.5, 1e-6)[sample.places]
    pairs = np.array([scaled[:-1], scaled[1:]])[:, neighbours]
    if neighbours.sum() < _FEWEST_PAIRS or pairs.std(axis=1).min() < 0.01:
        return warnings
    correlation = np.corrcoef(pairs)[0, 1]
    by_chance = special.ndtri(1 - _SIGNIFICANCE / 2) / (len(records) - season) ** 0.5
    if abs(correlation) > max(0.2, by_chance):
        effect = "understates" if correlation > 0 else "overstates"
        option = f" To test it, run with --actual {role}.persistence={min(correlation, 0.99):.2f}."
        warnings.append(
            f"The plan {effect} the risk over several {unit}s, since it ignores that {role} in one "
            f"{unit} is linked to that in the next (an autocorrelation of {correlation:.2f})."
            + (option if correlation > 0 else "")
        )
    return warnings
