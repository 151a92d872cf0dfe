"""Random streams that are addressed by seed, replication, source, node and period.

A draw is a hash of its address (SplitMix64; Steele, Lea and Flood, 2014). So no draw depends on
the policy, the ACI horizon, the block size or the thread, and starting a replication costs nothing.
Quantities are drawn by inversion, which keeps a changed world paired with the plan.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from scenarios.distribution_base import Distribution
from scenarios.markov import Markov
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf
from scenarios.runtime.jit import borrowed, inlined, kernel, subroutine

_BITS = 53
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_GUIDE_ENTRIES, _CACHED_ENTRIES = 2**22, 2**16  # The most guide entries, and what fits a cache.


class Source(IntEnum):
    """These numbers are part of every seeded result, so they never change."""

    DEMAND = 1
    CAPACITY = 2
    LEAD_TIME = 3
    YIELD = 4
    NOISE = 5
    MISSING = 6
    DEMAND_SHOCK = 7
    CAPACITY_SHOCK = 8
    NODE_CAPACITY = 9
    NODE_CAPACITY_SHOCK = 10
    REPEAT = 100  # Added to a source's number, for whether it repeats its last draw.
    NODE = 1000  # Added once for each node before this one in the file.


_NEXT_NODE = int(Source.NODE)


class Inverse(NamedTuple):
    """Inverse distribution functions, one a row, with a guide that spares most draws a search."""

    values: Ints
    thresholds: Ints
    # [row, the draw's leading bits]: the value if those settle it, or else ~(where to search from).
    guide: Ints
    shift: int


# An inverse, rows and starts: node k's cycle of distributions is rows[starts[k]:starts[k + 1]].
Cycles = tuple[Inverse, Ints, Ints]


class Sampler:
    """Turns draws into quantities, by one distribution for each node."""

    def __init__(self, distributions: Sequence[Distribution]) -> None:
        self.distributions = distributions
        self.correlated: list[int] = []
        self.chains: dict[int, Inverse] = {}
        cycles = []
        for node, distribution in enumerate(distributions):
            if isinstance(distribution, Markov):
                # Row 0 gives the first state, and row i + 1 the state after i.
                rows = [distribution.first(), *distribution.matrix()]
                self.chains[node] = _inverse([Pmf.of(range(len(row)), row) for row in rows])
            elif distribution.persistence:
                self.correlated.append(node)
            cycles.append(() if node in self.chains else distribution.pmfs())
        pmfs = [pmf for cycle in cycles for pmf in cycle] or [Pmf.certain(0)]
        row_of = {pmf: row for row, pmf in enumerate(dict.fromkeys(pmfs))}
        self.cycles = (
            _inverse(list(row_of)),
            np.array([row_of[pmf] for pmf in pmfs], dtype=np.int64),
            np.cumsum([0, *map(len, cycles)]),
        )

    @property
    def is_independent(self) -> bool:
        """Whether no period's quantity depends on an earlier one's."""
        return not self.correlated and not self.chains


_SAMPLERS = WeakValueDictionary[tuple[Distribution, ...], Sampler]()


def sampler_for(distributions: Sequence[Distribution]) -> Sampler:
    """Worlds share one while any has it. A stress test has hundreds that differ only in shocks."""
    key = tuple(distributions)
    return _SAMPLERS.get(key) or _SAMPLERS.setdefault(key, Sampler(key))


class Streams:
    """The streams of a range of replications, read in blocks of consecutive periods."""

    def __init__(self, seed: int, replications: range) -> None:
        self.seed, self.replications = seed, replications
        self._carried: dict[int, Ints] = {}

    def _bits(self, source: int, first: int, count: int, nodes: int) -> Ints:
        out = np.empty((nodes, len(self.replications), count), np.int64)
        fill(self.seed, self.replications.start, int(source), first, out)
        return out

    def uniforms(self, source: int, first: int, count: int, nodes: int = 1) -> Floats:
        """[node, replication, period] numbers strictly between 0 and 1, from period `first` + 1."""
        return ((self._bits(source, first, count, nodes) >> 1) + 0.5) / 2.0 ** (_BITS - 1)

    def draw(
        self, sampler: Sampler, source: Source, first: int, count: int, ahead: int = 0
    ) -> Ints:
        """Quantities for `count` periods, and for `ahead` more that the next block draws again."""
        out = self._bits(source, first, count + ahead, len(sampler.distributions))
        for node in (*sampler.correlated, *sampler.chains):
            address, bits = source + node * Source.NODE, out[node]
            distribution = sampler.distributions[node]
            carried = self._carried.get(address, np.full(len(bits), -1))
            (second,) = self.uniforms(address + Source.REPEAT, first, count + ahead)
            if isinstance(distribution, Markov):
                _walk(sampler.chains[node], carried, bits)
            else:
                _repeat(second < distribution.persistence, carried, bits)
            self._carried[address] = bits[:, count - 1].copy()
            if isinstance(distribution, Markov):
                bits[:] = scale(np.array(distribution.states())[bits], distribution.scale, second)
        invert(sampler.cycles, first, out)
        return out


def scale(quantities: Floats | Ints, factor: float, rounding: Floats) -> Ints:
    """`quantities` times `factor`, rounded by the uniform draws `rounding` to keep the mean."""
    scaled = np.floor(quantities * float(factor))
    scaled += quantities * float(factor) - scaled + rounding >= 1
    return np.where((quantities >= UNLIMITED) & (factor > 0), UNLIMITED, scaled).astype(np.int64)


def _inverse(pmfs: list[Pmf]) -> Inverse:
    wanted = max(min(4096, _CACHED_ENTRIES // len(pmfs)), *map(len, pmfs))
    bits = max(1, min(wanted, _GUIDE_ENTRIES // len(pmfs)) - 1).bit_length()
    starts = np.arange(2**bits) << (_BITS - bits)
    thresholds, guide, offset = [], [], 0
    for pmf in pmfs:
        row = np.minimum(np.cumsum(pmf.probabilities) * 2**_BITS, 2**_BITS).astype(np.int64)
        row[-1] = 2**_BITS
        thresholds.append(row)
        entries = np.searchsorted(row, starts, side="right")
        is_settled = row[entries] >= starts + 2 ** (_BITS - bits)
        guide.append(np.where(is_settled, pmf.values[entries], ~(offset + entries)))
        offset += len(pmf)
    values = np.concatenate([pmf.values for pmf in pmfs])
    return Inverse(values, np.concatenate(thresholds), np.array(guide), _BITS - bits)


@subroutine
def _mix(state: np.uint64, index: int) -> np.uint64:
    z = state + _GOLDEN * np.uint64(index + 1)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def fill(seed: int, replication: int, source: int, first: int, out: Ints) -> None:
    """Fill `out`, as [node, replication, period], with random bits."""
    for node in range(len(out)):
        for r in range(out.shape[1]):
            key = _mix(_mix(_mix(np.uint64(seed), 0), replication + r), source + node * _NEXT_NODE)
            row = out[node, r]
            for p in range(len(row)):
                row[p] = _mix(key, first + p) >> np.uint64(64 - _BITS)


@inlined
def _quantile(inverse: Inverse, row: int, bits: int) -> int:
    # Unsigned indices spare Numba its check for negative ones, here and in the other hot loops.
    quantity: int = inverse.guide[np.uint64(row), np.uint64(bits >> inverse.shift)]
    if quantity < 0:
        entry = ~quantity
        while bits >= inverse.thresholds[entry]:
            entry += 1
        quantity = inverse.values[entry]
    return quantity


@kernel
def invert(cycles: Cycles, first: int, out: Ints) -> None:
    """Turn the bits in `out` into quantities."""
    inverse, all_rows, starts = borrowed(cycles)
    for node in range(len(out)):
        rows = all_rows[starts[node] : starts[node + 1]]
        for r in range(out.shape[1] if len(rows) else 0):
            draws, phase = out[node, r], first % len(rows)
            row = rows[phase]
            for p in range(len(draws)):
                draws[p] = _quantile(inverse, row, draws[p])
                if len(rows) > 1:
                    phase = phase + 1 if phase + 1 < len(rows) else 0
                    row = rows[np.uint64(phase)]


@kernel
def _repeat(repeats: NDArray[np.bool_], carried: Ints, out: Ints) -> None:
    """Where `repeats` is set, copy the period before. `carried` is the last block's end, or -1."""
    for r in range(len(out)):
        last = carried[r]
        for p in range(out.shape[1]):
            if repeats[r, p] and last >= 0:
                out[r, p] = last
            last = out[r, p]


@kernel
def _walk(inverse: Inverse, carried: Ints, out: Ints) -> None:
    """Turn the bits in `out` into the states of a Markov chain, which goes on from `carried`."""
    for r in range(len(out)):
        state = carried[r]
        for p in range(out.shape[1]):
            state = out[r, p] = _quantile(inverse, state + 1, out[r, p])
