"""The tail of one period's cost, in memory that does not grow with the run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, kernel
from simulator.engines.block import Costed, Flows, costed, costs_from
from simulator.statistics import intervals
from simulator.statistics.intervals import TAIL_LEVEL, Estimate

# A bin is a float's exponent and first ten bits, so it is at most 0.1% wide.
_DROPPED_BITS = 42
_BINS = 48 * 1024
_AT_A_TIME = 1000  # So many costs are worked out and counted while they are in the fastest cache.


class Counts(NamedTuple):
    """How many periods fell in each occupied bin, and the highest cost among them."""

    costs: Floats
    periods: Ints


class Histogram:
    def __init__(self, smallest_cost: float) -> None:
        self._first_bin = int(np.float64(smallest_cost).view(np.int64) >> _DROPPED_BITS) - 1
        # [bin, periods/highest]. Positive floats sort as their bits do.
        self._bins = np.zeros((_BINS, 2), np.int64)
        self._used, self._costs = 0, np.empty(_AT_A_TIME)

    def add(self, flows: Flows, rates: NDArray[Any], start: int, stop: int) -> None:
        """Count the cost of each period from column `start` to `stop`."""
        counts = self._first_bin, self._bins, self._costs, self._costs.view(np.int64)
        top = _count(costed(flows), flows.held_back, rates, start, stop, *counts)
        self._used = max(self._used, top + 1)

    def take(self) -> Counts:
        """What was added since the last call."""
        used = self._bins[: self._used]
        periods, highest = used[used[:, 0] > 0].T.copy()
        used[:] = 0
        return Counts(highest.view(np.float64), periods)


def tail(groups: Sequence[Counts], confidence: float) -> tuple[float, Estimate]:
    """The 95th percentile and CVaR over all groups, whose spread gives the interval."""
    costs, periods = (np.concatenate(part) for part in zip(*groups, strict=True))
    order = np.argsort(costs, kind="stable")
    reached = np.searchsorted(np.cumsum(periods[order]), TAIL_LEVEL * periods.sum())
    percentile = float(costs[order[reached]])
    beyond = np.array([(np.maximum(g.costs - percentile, 0) * g.periods).sum() for g in groups])
    sizes = np.array([group.periods.sum() for group in groups], dtype=float)
    excess = intervals.ratio(beyond, sizes, confidence)
    return percentile, excess.shifted(percentile, 1 / (1 - TAIL_LEVEL))


@kernel
def _count(
    flows: Costed,
    held_back: Ints | None,
    rates: NDArray[Any],
    start: int,
    stop: int,
    first_bin: int,
    bins: Ints,
    costs: Floats,
    cost_bits: Ints,
) -> int:
    (flows, rates, costs, cost_bits), top = borrowed((flows, rates, costs, cost_bits)), 0
    for r in range(flows[0].shape[1]):
        for first in range(start, stop, len(costs)):
            costs_from(flows, held_back, rates, r, first, costs[: stop - first])
            for bits in cost_bits[: stop - first]:
                index = min(max((bits >> _DROPPED_BITS) - first_bin, 0), _BINS - 1)
                top = max(top, index)
                bins[np.uint64(index), 0] += 1
                if bits > bins[np.uint64(index), 1]:
                    bins[np.uint64(index), 1] = bits
    return top
