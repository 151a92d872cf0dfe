"""Convex costs of a position, as straight lines between knots that run on beyond both ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from scenarios.convolution import convolve
from scenarios.pmf import Floats, Ints, Pmf


@dataclass(frozen=True, eq=False)
class Curve:
    knots: Floats  # Two or more, rising.
    values: Floats

    @staticmethod
    def flat(value: float = 0.0) -> "Curve":
        return Curve(np.array([0.0, 1.0]), np.array([value, value]))

    @cached_property
    def slopes(self) -> Floats:
        return (self.values[1:] - self.values[:-1]) / (self.knots[1:] - self.knots[:-1])

    def at(self, positions: Floats | Ints | float) -> Floats:
        below = np.minimum(positions - self.knots[0], 0) * self.slopes[0]
        above = np.maximum(positions - self.knots[-1], 0) * self.slopes[-1]
        return np.asarray(np.interp(positions, self.knots, self.values) + below + above)

    def after(self, demand: Pmf, knots: Floats, step: int) -> Floats:
        """E[cost(y − demand)] at `knots`, which are `step` apart."""
        least, chances = _chances(demand, step)
        most = least + len(chances) - 1
        values = self.at(knots[0] + step * np.arange(-most, len(knots) - least))
        return convolve(values, chances)[most - least : len(values)]

    def lowest_point(self, tie: float) -> float:
        """The smallest position of least cost. It is infinite if the cost never turns."""
        (rising,) = np.nonzero(self.slopes >= -tie)
        if len(rising) == 0:
            return math.inf
        return -math.inf if rising[0] == 0 else float(self.knots[rising[0]])

    def split(self, level: float) -> tuple["Curve", "Curve"]:
        """The cost of a position if it can be raised to `level`, and of being held below that."""
        if level == -math.inf:
            return self, Curve.flat()
        if level == math.inf:
            return Curve.flat(self.values[-1]), Curve(self.knots, self.values - self.values[-1])
        at = int(np.searchsorted(self.knots, level))
        least = self.values[at]
        above = Curve(np.append(level - 1, self.knots[at:]), np.append(least, self.values[at:]))
        below = Curve(
            np.append(self.knots[: at + 1], level + 1), np.append(self.values[: at + 1] - least, 0)
        )
        return above, below

    def trimmed(self, tie: float) -> "Curve":
        """Without the knots at either end that a straight line passes through anyway."""
        slopes = self.slopes
        first = int(np.argmax(slopes > slopes[0] + tie)) - 1
        last = len(slopes) - int(np.argmax(slopes[::-1] < slopes[-1] - tie)) + 2
        kept = slice(first, max(last, first + 2)) if first >= 0 else slice(0, 2)
        return Curve(self.knots[kept], self.values[kept])


@lru_cache(maxsize=1024)
def _chances(demand: Pmf, step: int) -> tuple[int, Floats]:
    """The least demand in `step`s, and the chance of each from there on."""
    demand = demand.in_steps(step)
    least = int(demand.values[0])
    return least, np.bincount(demand.values - least, demand.probabilities).astype(float)


def pooled(curves: Sequence[Curve], tie: float) -> Curve | None:
    """The least total cost at each total position, or None if there is no least."""
    if len(curves) == 1:
        return curves[0]
    left, right = max(c.slopes[0] for c in curves), min(c.slopes[-1] for c in curves)
    if left > right + tie:
        return None
    slopes = np.concatenate([curve.slopes for curve in curves])
    lengths = np.concatenate([np.diff(curve.knots) for curve in curves])
    # A unit that is worth more than the cheapest unbounded shortage is never given up.
    kept, spare = slopes <= left, slopes >= right
    start = sum(curve.knots[0] for curve in curves) + lengths[kept].sum()
    value = sum(curve.values[0] for curve in curves) + lengths[kept] @ slopes[kept]
    (between,) = np.nonzero(~kept & ~spare)
    order = between[np.argsort(slopes[between], kind="stable")]
    lengths, slopes = np.r_[1, lengths[order], 1], np.r_[left, slopes[order], right]
    return Curve(
        start - 1 + np.r_[0, np.cumsum(lengths)],
        value - left + np.r_[0, np.cumsum(lengths * slopes)],
    )
