"""The probabilities of one period's quantity, shared by the solver and the engines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Stands for unlimited capacity in integer arrays; users see `math.inf`.
UNLIMITED = 2**52


@dataclass(frozen=True, eq=False)
class Pmf:
    """The values that can occur, in rising order, and their probabilities."""

    values: Ints
    probabilities: Floats

    @staticmethod
    def of(values: ArrayLike, weights: ArrayLike) -> "Pmf":
        """Build from values in any order: repeats add up, and the weights are rescaled."""
        distinct, where = np.unique(np.asarray(values, dtype=np.int64), return_inverse=True)
        total = np.bincount(where, np.asarray(weights, dtype=np.float64))
        possible = total > 0
        return Pmf(distinct[possible], total[possible] / total.sum())

    @staticmethod
    def certain(value: int) -> "Pmf":
        return Pmf.of([value], [1.0])

    @staticmethod
    def rounded(points: Floats, weights: Floats) -> "Pmf":
        """Share each point's weight between the whole numbers around it, which keeps the mean."""
        below = np.floor(points + 1e-9)
        share = np.where(points - below > 1e-9, points - below, 0.0)
        return Pmf.of(np.r_[below, below + 1], np.r_[weights * (1 - share), weights * share])

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_limited(self) -> bool:
        return bool(self.values[-1] < UNLIMITED)

    @cached_property
    def amounts(self) -> Floats:
        """The values as users see them, with unlimited as infinity."""
        return np.where(self.values < UNLIMITED, self.values, np.inf)

    @cached_property
    def mean(self) -> float:
        return float((self.values * self.probabilities).sum()) if self.is_limited else math.inf

    @cached_property
    def variance(self) -> float:
        """The variance, taken as 0 when the quantity may be unlimited."""
        if not self.is_limited:
            return 0.0
        return float(((self.values - self.mean) ** 2 * self.probabilities).sum())

    def quantile(self, level: float) -> int:
        """The smallest value at which the distribution reaches `level`, up to rounding error."""
        index = np.searchsorted(np.cumsum(self.probabilities), level - 1e-12)
        return int(self.values[min(int(index), len(self) - 1)])

    def surplus_and_shortfall(self, stocks: Ints | Floats) -> tuple[Floats, Floats]:
        """E[(stock − quantity)⁺] and E[(quantity − stock)⁺] for each of `stocks`."""
        # Measuring from the lowest value keeps large quantities from costing precision.
        values, stocks = self.values - self.values[0], stocks - self.values[0]
        covered = np.searchsorted(values, stocks)
        chance = np.r_[0, np.cumsum(self.probabilities)]
        partial = np.r_[0, np.cumsum(self.probabilities * values)]
        surplus = stocks * chance[covered] - partial[covered]
        shortfall = partial[-1] - partial[covered] - stocks * (chance[-1] - chance[covered])
        return surplus, np.maximum(shortfall, 0)

    def scaled(self, factor: float) -> "Pmf":
        """The quantity times `factor`, rounded so as to keep the mean. Unlimited stays so."""
        if factor == 1:
            return self
        unlimited = (self.values == UNLIMITED) & (factor > 0)
        return Pmf.rounded(np.where(unlimited, UNLIMITED, self.values * factor), self.probabilities)

    def without_tails(self, tail: float) -> "Pmf":
        """A value beyond this chance, at either end, counts as the nearest likelier one."""
        ends = self.quantile(tail), self.quantile(1 - tail)
        return Pmf.of(self.values.clip(*ends), self.probabilities)

    def in_steps(self, step: int, *, nearest: bool = False) -> "Pmf":
        """The quantity counted in `step`s: to the `nearest`, or else so as to keep the mean."""
        if step == 1:
            return self
        below, excess = np.divmod(self.values + (step // 2 if nearest else 0), step)
        below[self.values == UNLIMITED] = UNLIMITED
        upper = self.probabilities * np.where(nearest | (below == UNLIMITED), 0, excess / step)
        firsts = np.flatnonzero(np.diff(below, prepend=-1))
        shares = [np.add.reduceat(share, firsts) for share in (self.probabilities - upper, upper)]
        return Pmf.of(np.r_[below[firsts], below[firsts] + 1], np.concatenate(shares))


def round_half_up(value: float) -> int:
    # The allowance keeps a half that arithmetic left a hair short from rounding down.
    return math.floor(value + 0.5 + 1e-9)


def placeholder(capacity: Pmf) -> int:
    """What shows for an announced capacity that is late or missing."""
    return round_half_up(min(capacity.mean, UNLIMITED))


def common_divisor(pmfs: Iterable[Pmf]) -> int:
    """The greatest common divisor of all their finite values, or 0 if none is above zero."""
    return math.gcd(*(int(np.gcd.reduce(pmf.values[pmf.values < UNLIMITED])) for pmf in set(pmfs)))


def as_amount(units: float) -> float:
    """As users see a quantity: one that is unlimited is infinite."""
    return units if units < UNLIMITED else math.inf


def in_whole_cycles(periods: float, cycle: int) -> int:
    """Rounded up, since part of a season would bias an average."""
    return cycle * math.ceil(periods / cycle)
