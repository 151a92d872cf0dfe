"""A demand's means and variances, without the table of its values wherever a formula gives them.

Such a table grows with the number of units, and a best seller's can have millions of rows.
"""

import math

import numpy as np
from scipy import special

from scenarios import limits
from scenarios.distribution_base import Distribution
from scenarios.distributions import NegativeBinomial, Normal, Poisson
from scenarios.pmf import Floats

# From this standard deviation on, rounding to whole units has no bearing on the moments.
_WIDE = 100


def written_moments(demand: Distribution) -> Floats | None:
    """[2, period]: the means and variances in its parameters, if it has them and they are valid."""
    if isinstance(demand, Poisson):
        return np.array([np.atleast_1d(demand.mean)] * 2, float)
    if not isinstance(demand, Normal | NegativeBinomial) or demand.sd is None:
        return None
    means, spreads = np.atleast_1d(demand.mean, demand.sd)
    if (size := math.lcm(len(means), len(spreads))) > limits.PERIODS:
        return None
    means, variances = np.resize(means, size), np.resize(spreads, size).astype(float) ** 2
    if isinstance(demand, NegativeBinomial) and ((variances <= means) & (means > 0)).any():
        return None
    return np.array([means, variances], float)


def cycle_of(distribution: Distribution) -> int:
    """The number of periods after which it repeats."""
    written = written_moments(distribution)
    return len(distribution.pmfs()) if written is None else written.shape[1]


def moments_of(demand: Distribution) -> Floats:
    """[2, period]: the means and variances in each period of its cycle."""
    if (written := written_moments(demand)) is not None:
        means, variances = np.roll(written, -demand.shift, axis=1)
        is_cut = isinstance(demand, Normal) and (means < 2.9 * np.sqrt(variances)).any()
        if (demand.scale == 1 and not is_cut) or variances.max() > _WIDE**2:
            if is_cut:
                means, variances = _cut_at_zero(means, np.sqrt(variances))
            return np.array([demand.scale * means, demand.scale**2 * variances])
    return np.array([(pmf.mean, pmf.variance) for pmf in demand.pmfs()]).T


def _cut_at_zero(means: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a truncated normal."""
    z = np.minimum(means / np.maximum(spreads, 1e-9), 40)
    hazard = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / special.ndtr(z)
    return means + spreads * hazard, spreads**2 * (1 - z * hazard - hazard**2)
