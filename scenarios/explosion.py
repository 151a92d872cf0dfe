"""The demand for parts, from that for the products that they go into. It is for planning only."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from scenarios import limits
from scenarios.convolution import Sum
from scenarios.distribution_base import Distribution
from scenarios.moments import moments_of
from scenarios.pmf import Floats, Pmf

# A demand is worked out exactly if it has no more products than this, and deviates by no more.
_FEW_PRODUCTS, _NARROW = 8, 30
_STEPS_A_DEVIATION, _TAIL = 8, 1e-7


class Matched(Distribution):
    """A gamma distribution with these moments, on so few values that volume costs no time."""

    distribution: str = "matched"
    means: tuple[float, ...]
    variances: tuple[float, ...]

    @property
    def average(self) -> float:
        return sum(self.means) / len(self.means)

    def build(self, *moments: Any) -> Pmf:
        return matched(*moments)


def matched(mean: float, variance: float) -> Pmf:
    if variance < 1:
        return Pmf.rounded(np.array([mean]), np.ones(1))
    step = max(1, int(min(math.sqrt(variance) / _STEPS_A_DEVIATION, mean / 2)))
    shape, scale = mean**2 / variance, variance / mean / step
    low, high = scale * special.gammaincinv(shape, [_TAIL, 1 - _TAIL])
    steps = np.arange(int(low), int(high) + 2)
    reached = special.gammainc(shape, (steps + 0.5) / scale)
    return Pmf.of(step * steps, np.diff(reached, prepend=0))


def exploded(demands: Sequence[Distribution], units: Floats) -> list[Distribution]:
    """For each row of `units`, the total of each of the `demands` times its entry."""
    moments = [moments_of(each) for each in demands]
    cycle = np.arange(min(math.lcm(*(x.shape[1] for x in moments)), limits.PERIODS))
    means, variances = np.stack([x[:, cycle % x.shape[1]] for x in moments], axis=1)
    totals: list[Distribution] = []
    for row, mean, variance in zip(units, units @ means, units**2 @ variances, strict=True):
        products = np.flatnonzero(row).tolist()
        if len(products) <= _FEW_PRODUCTS and variance.max() <= _NARROW**2:
            totals.append(
                Sum.of([demands[k] for k in products], row[products].astype(int).tolist())
            )
        else:
            totals.append(Matched(means=tuple(mean.tolist()), variances=tuple(variance.tolist())))
    return totals
