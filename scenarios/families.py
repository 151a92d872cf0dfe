"""The probabilities of the parametric distributions, cut to a finite range."""

import bisect
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from scenarios import limits
from scenarios.errors import InputError
from scenarios.pmf import Floats, Ints, Pmf, round_half_up

TAIL = 1e-9
# Less than any 53-bit draw can reach, so values this unlikely are left out.
NEGLIGIBLE = 1e-20


def normal(mean: float, sd: float) -> Pmf:
    if sd == 0:
        return Pmf.certain(round_half_up(mean))
    values = _span(math.floor(mean - 10 * sd), math.ceil(mean + 4 * sd - 1e-9))
    with np.errstate(over="ignore"):
        edges = (np.r_[values, values[-1] + 1] - 0.5 - mean) / sd
    return _trimmed(values, np.diff(special.ndtr(edges)))


def poisson(mean: float) -> Pmf:
    if mean == 0:
        return Pmf.certain(0)
    top = _cut(lambda k: float(special.pdtrc(k, mean)))
    values = _span(math.floor(mean - 10 * math.sqrt(mean)), top)
    return _from_ratios(values, mean / values[1:])


def negative_binomial(mean: float, sd: float) -> Pmf:
    if mean == 0:
        return Pmf.certain(0)
    if sd**2 <= mean:
        raise InputError(
            f"a negative binomial needs a variance above its mean, but the mean is {mean:g} and "
            f'the variance {sd**2:g}. Raise cv or sd, or use "poisson" or "normal".'
        )
    failure = 1 - mean / sd**2
    size = mean**2 / (sd**2 - mean)
    top = _cut(lambda k: float(special.betainc(k + 1, size, failure)))
    values = _span(math.floor(mean - 10 * sd), top)
    return _from_ratios(values, failure * (values[:-1] + size) / values[1:])


def uniform(low: int, high: int) -> Pmf:
    if low > high:
        raise InputError(f"low ({low}) is above high ({high}). Swap them.")
    values = _span(low, high)
    return _trimmed(values, np.ones(len(values)))


def check_support(size: int) -> None:
    if size > limits.SUPPORT:
        raise InputError(
            f"this distribution has at least {size:,} possible values over its periods, and the "
            f"limit is {limits.SUPPORT:,}. Count in larger units, such as cases or thousands."
        )


def _span(low: int, high: int) -> Ints:
    low = max(low, 0)
    check_support(high - low + 1)
    return np.arange(low, high + 1, dtype=np.int64)


def _cut(beyond: Callable[[int], float]) -> int:
    """The first value with less than `TAIL` of the probability beyond it."""
    most = 32
    while beyond(most) >= TAIL and most < 10**15:
        most *= 4
    return bisect.bisect_left(range(most), True, key=lambda k: beyond(k) < TAIL)


def _from_ratios(values: Ints, ratios: Floats) -> Pmf:
    """Build from each P(k) / P(k − 1), which stays accurate where factorials would not."""
    logs = np.r_[0.0, np.cumsum(np.log(ratios))]
    return _trimmed(values, np.exp(logs - logs.max()))


def _trimmed(values: Ints, weights: Floats) -> Pmf:
    possible = weights > NEGLIGIBLE * weights.sum()
    return Pmf(values[possible], weights[possible] / weights.sum())
