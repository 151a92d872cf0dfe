"""What one period's quantity says about the next: a distribution as a chain of regimes.

Each period's quantity falls in one regime, and the chances of the next regime depend on that one
alone. An independent distribution has a single regime. A Markov chain has one for each value. Any
other correlation, or a chain of too many values, is approximated by a few bands of quantiles.
"""

import math
from functools import cache

import numpy as np

from scenarios.convolution import totals
from scenarios.distribution_base import Distribution
from scenarios.markov import Markov
from scenarios.pmf import Floats, Ints, Pmf


class Regimes:
    """`transitions[k, b]` is the chance of regime b after k. Its last row is for after nothing."""

    def __init__(self, distribution: Distribution, most: float = math.inf) -> None:
        self._cycle = distribution.pmfs()
        self._within: dict[Pmf, tuple[Pmf, ...]] = {pmf: (pmf,) for pmf in self._cycle}
        self.transitions: Floats = np.ones((1, 1))
        if distribution.is_independent:
            return
        chain = distribution.chain()
        if chain is not None and len(chain.pmf) <= most:
            values = tuple(Pmf.certain(value) for value in chain.pmf.values)
            self._within = dict.fromkeys(self._cycle, values)
            self.transitions = np.vstack([chain.transitions, chain.first])
        elif isinstance(distribution, Markov):
            self._lump(distribution, int(most))
        else:
            count = int(most)
            self._within = {pmf: bands(pmf, count) for pmf in self._within}
            fresh, stays = np.full((count + 1, count), 1 / count), distribution.persistence
            fresh[:count] = stays * np.eye(count) + (1 - stays) / count
            self.transitions = fresh

    def _lump(self, markov: Markov, most: int) -> None:
        values, shares = np.array(markov.states()), markov.shares()
        distinct = np.unique(values[shares > 0])
        groups = np.array_split(distinct, min(most, len(distinct)))
        member = np.array([np.isin(values, group) for group in groups], dtype=float)
        weights = member * shares / (member @ shares)[:, None]
        within = tuple(Pmf.of(values, row).scaled(markov.scale) for row in weights)
        self._within = dict.fromkeys(self._cycle, within)
        self.transitions = np.vstack(
            [weights @ markov.matrix() @ member.T, member @ markov.first()]
        )

    def __len__(self) -> int:
        return int(self.transitions.shape[1])

    @property
    def start(self) -> int:
        """The row of `transitions` for when no quantity has been seen yet."""
        return len(self.transitions) - 1

    @property
    def likeliest(self) -> int:
        return int(self.transitions[-1].argmax())

    def within(self, stage: int) -> tuple[Pmf, ...]:
        """The quantity at `stage`, in each regime."""
        return self._within[self._cycle[stage % len(self._cycle)]]

    def of(self, stages: Ints, quantities: Floats | Ints) -> Ints:
        """The regime nearest to each of `quantities`. A negative one has not been seen."""
        regimes = np.zeros(len(stages), np.int64)
        if len(self) == 1:
            return regimes
        phases = stages % len(self._cycle)
        for phase in np.unique(phases):
            means = np.array([pmf.values @ pmf.probabilities for pmf in self.within(phase)])
            rows = phases == phase
            regimes[rows] = np.searchsorted((means[1:] + means[:-1]) / 2, quantities[rows])
        return np.where(quantities < 0, self.start, regimes)

    def totals(self, first: int, periods: int, step: int) -> list[Pmf]:
        """After each regime, the sum over `periods` from stage `first`, to within `step`s."""
        if len(self) == 1:  # Independent periods are summed exactly.
            pmfs = [self._cycle[(first + k) % len(self._cycle)] for k in range(periods)]
            return list(totals(tuple(pmfs), periods, 1))
        in_steps = cache(lambda pmf: pmf.in_steps(step))
        after = np.ones((len(self.transitions), 1))  # [regime before, total so far]
        for stage in reversed(range(first, first + periods)):
            pmfs = [in_steps(pmf) for pmf in self.within(stage)]
            given = np.zeros((len(self), after.shape[1] + max(int(p.values[-1]) for p in pmfs)))
            for row, pmf, later in zip(given, pmfs, after, strict=False):
                chances = np.bincount(pmf.values - pmf.values[0], pmf.probabilities)
                total = np.convolve(chances, later)
                row[pmf.values[0] :][: len(total)] = total
            after = self.transitions @ given
        return [Pmf.of(step * np.arange(after.shape[1]), row) for row in after]


def bands(pmf: Pmf, count: int) -> tuple[Pmf, ...]:
    """The quantity within each of `count` equally likely bands of its quantiles."""
    edges = np.r_[0, np.cumsum(pmf.probabilities)] * count

    def band(k: int) -> Pmf:
        first, stop = np.searchsorted(edges, k, "right") - 1, np.searchsorted(edges, k + 1)
        shares = np.diff(np.clip(edges[first : stop + 1], k, k + 1))
        return Pmf.of(pmf.values[first:stop], np.where(shares > 1e-12, shares, 0))

    return tuple(map(band, range(count)))


def low_discrepancy_points(count: int, dimensions: int) -> Floats:
    """Points spread evenly over the unit cube, the same on every machine: Richtmyer's sequence.

    There can be up to 64 dimensions.
    """
    points = np.outer(np.arange(1, count + 1), strides(dimensions)) % 1
    return (points.argsort(axis=0).argsort(axis=0) + 0.5) / count


def strides(dimensions: int) -> Floats:
    """The roots of the first primes, whose multiples never fall into step with each other."""
    return np.sqrt([k for k in range(2, 320) if all(k % d for d in range(2, k))][:dimensions])
