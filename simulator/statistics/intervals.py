"""Confidence intervals from independent samples."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from scenarios.pmf import Floats

TAIL = 0.05
_COCHRAN = 25


class Estimate(NamedTuple):
    """A mean with its confidence interval. What is undefined is None.

    Parameters
    ----------
    mean
        The estimate.
    low, high
        The ends of its interval.

    Examples
    --------
    >>> Estimate(10, 9, 11).half_width
    1.0
    """

    mean: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def half_width(self) -> float | None:
        """Half the width of the interval."""
        return None if self.low is None or self.high is None else (self.high - self.low) / 2

    def clipped(self, low: float, high: float = math.inf) -> "Estimate":
        """With each part kept from `low` to `high`."""
        return Estimate(*(x if x is None else min(max(x, low), high) for x in self))

    def shifted(self, offset: float, factor: float = 1.0) -> "Estimate":
        """Multiplied by `factor`, with `offset` added. A negative factor swaps the ends."""
        mean, low, high = (x if x is None else offset + factor * x for x in self)
        return Estimate(mean, high, low) if factor < 0 else Estimate(mean, low, high)


def mean(samples: Floats, confidence: float) -> Estimate:
    """Student's interval. A single sample gives none."""
    if np.ptp(samples) == 0:  # Summing would leave rounding error in a figure that is certain.
        return _around(float(samples[0]), samples - samples[0], confidence)
    return _around(float(samples.mean()), samples, confidence)


def ratio(numerators: Floats, denominators: Floats, confidence: float) -> Estimate:
    """The ratio of two totals, with the delta method's interval."""
    scale = float(denominators.mean())
    if scale == 0:
        return Estimate()
    centre = float(numerators.mean()) / scale
    return _around(centre, (numerators - centre * denominators) / scale, confidence)


def tail(samples: Floats, share: float, confidence: float) -> tuple[float, Estimate]:
    """The value that only this `share` of the samples exceeds, and their mean, the CVaR."""
    percentile = float(np.quantile(samples, 1 - share, method="inverted_cdf"))
    beyond = np.maximum(samples - percentile, 0) / share
    cvar = mean(beyond, confidence).shifted(percentile)
    # The interval rests on the samples in the tail, and fewer than five are too few.
    return percentile, cvar if len(samples) * share >= 5 else Estimate(cvar.mean)


def samples_needed(samples: Floats) -> float:
    """How many such samples Student's interval takes to hold, by Cochran's (1977) rule."""
    return _COCHRAN * _skewness(samples) ** 2


def is_too_skewed(samples: Floats) -> bool:
    """Whether they clearly break that rule. Few samples can look skewed by chance."""
    chance = 2 * math.sqrt(6 / len(samples))
    return _COCHRAN * max(0, abs(_skewness(samples)) - chance) ** 2 > len(samples)


def _skewness(samples: Floats) -> float:
    if np.ptp(samples) <= 1e-9 * abs(samples).max():
        return 0.0
    centred = samples - samples.mean()
    squares = centred * centred
    return float(np.mean(squares * centred) / squares.mean() ** 1.5)


def simultaneous(confidence: float, comparisons: int) -> float:
    """The level for each of several intervals, so that all hold together (Bonferroni)."""
    return 1 - (1 - confidence) / max(1, comparisons)


def lag_correlation(samples: Floats) -> float:
    """The correlation between neighbouring samples."""
    centred = samples - samples.mean()
    if np.ptp(samples) <= 1e-12 * abs(samples).max():
        return 0.0
    return float((centred[1:] * centred[:-1]).sum() / (centred**2).sum())


def _around(centre: float, errors: Floats, confidence: float) -> Estimate:
    if len(errors) < 2:
        return Estimate(centre)
    quantile = float(special.stdtrit(len(errors) - 1, (1 + confidence) / 2))
    half = quantile * float(errors.std(ddof=1)) / math.sqrt(len(errors))
    return Estimate(centre, centre - half, centre + half)
