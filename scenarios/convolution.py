"""The distribution of demand summed over consecutive periods, or over several shops."""

import math
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np

from scenarios import limits
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError
from scenarios.pmf import Floats, Pmf

_MOST_VALUES = 4 * limits.SUPPORT
# Below this many products, direct sums are quicker than a Fourier transform.
_DIRECT = 4_000_000


class Sum(Distribution):
    """The total of independent quantities. It is for planning: nothing is drawn from it."""

    distribution: str = "sum"
    parts: tuple[Distribution, ...]
    times: tuple[int, ...]  # How often each counts.

    @staticmethod
    def of(parts: Sequence[Distribution], times: Sequence[int] = ()) -> Distribution:
        times = tuple(times or [1] * len(parts))
        return parts[0] if times == (1,) else Sum(parts=tuple(parts), times=times)

    @property
    def average(self) -> float:
        return sum(k * part.average for part, k in zip(self.parts, self.times, strict=True))

    @property
    def is_random(self) -> bool:
        return any(part.is_random for part in self.parts)

    @cached_property
    def _pmfs(self) -> tuple[Pmf, ...]:
        return _summed(self.parts, self.times)


@lru_cache(maxsize=4)  # Plans that differ only in their costs share it.
def _summed(parts: tuple[Distribution, ...], times: tuple[int, ...]) -> tuple[Pmf, ...]:
    scaled = cache(Pmf.scaled)
    cycles = [[scaled(pmf, k) for pmf in x.pmfs()] for x, k in zip(parts, times, strict=True)]
    length = min(math.lcm(*map(len, cycles)), limits.PERIODS)
    total = cache(_total)
    return tuple(total(tuple(c[k % len(c)] for c in cycles)) for k in range(length))


def _total(pmfs: tuple[Pmf, ...]) -> Pmf:
    half = len(pmfs) // 2
    return add(_total(pmfs[:half]), _total(pmfs[half:])) if half else pmfs[0]


def totals(cycle: tuple[Pmf, ...], length: int, starts: int) -> tuple[Pmf, ...]:
    """The sum over `length` periods of a repeating `cycle`, from each of its first `starts`."""
    kept = 0

    @cache
    def total(pmfs: tuple[Pmf, ...]) -> Pmf:
        nonlocal kept
        if len(pmfs) == 1:
            return pmfs[0]
        half = len(pmfs) // 2
        result = add(total(pmfs[:half]), total(pmfs[half:]))
        kept += len(result)
        _check_size(kept, _MOST_VALUES)
        return result

    try:
        return tuple(
            total(tuple(cycle[(start + i) % len(cycle)] for i in range(length)))
            for start in range(starts)
        )
    finally:
        total.cache_clear()  # It refers to itself, so it would outlive this call.


def add(first: Pmf, second: Pmf) -> Pmf:
    lowest = int(first.values[0] + second.values[0])
    offsets = [pmf.values - pmf.values[0] for pmf in (first, second)]
    unit = math.gcd(*(int(np.gcd.reduce(each)) for each in offsets)) or 1
    span = int(offsets[0][-1] + offsets[1][-1]) // unit + 1
    if len(first) * len(second) <= min(4 * span, _DIRECT):
        sums = np.add.outer(first.values, second.values).ravel()
        return Pmf.of(sums, np.outer(first.probabilities, second.probabilities).ravel())
    _check_size(span, limits.SUPPORT)
    weights = convolve(
        np.bincount(offsets[0] // unit, first.probabilities).astype(np.float64, copy=False),
        np.bincount(offsets[1] // unit, second.probabilities).astype(np.float64, copy=False),
    )
    # What is smaller than this is the transform's rounding error.
    (possible,) = np.nonzero(weights > 1e-15 * weights.max())
    return Pmf(lowest + unit * possible, weights[possible] / weights[possible].sum())


def convolve(first: Floats, second: Floats) -> Floats:
    if len(first) * len(second) <= _DIRECT:
        return np.convolve(first, second)
    from scipy import fft

    size = len(first) + len(second) - 1
    padded = fft.next_fast_len(size, real=True)
    product = fft.rfft(first, padded) * fft.rfft(second, padded)
    return np.asarray(fft.irfft(product, padded)[:size], dtype=np.float64)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"Demand over the lead time has more than {limit:,} possible values. "
            "Count in larger units, such as cases or thousands."
        )
