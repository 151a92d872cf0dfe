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


# The first bin's number; [bin, periods/highest cost]; the top bin in use; and room for some costs,
# seen as floats and as their bits. Positive floats sort as their bits do.
Tally = tuple[int, Ints, Ints, Floats, Ints]


class Counts(NamedTuple):
    """How many periods fell in each occupied bin, and the highest cost among them."""

    costs: Floats
    periods: Ints


class Histogram:
    def __init__(self, rates: NDArray[Any]) -> None:
        smallest_cost = min(rate for row in rates.tolist() for rate in row if rate)
        first_bin = int(np.float64(smallest_cost).view(np.int64) >> _DROPPED_BITS) - 1
        bins, costs = np.zeros((_BINS, 2), np.int64), np.empty(_AT_A_TIME)
        self.tally = first_bin, bins, np.zeros(1, np.int64), costs, costs.view(np.int64)

    def add(self, flows: Flows, rates: NDArray[Any], start: int, stop: int) -> None:
        """Count the cost of each period from column `start` to `stop`."""
        count_costs(costed(flows), flows.held_back, rates, start, stop, self.tally)

    def take(self) -> Counts:
        """What was added since the last call."""
        _, bins, (top,), _, _ = self.tally
        used = bins[: top + 1]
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
def count_costs(
    flows: Costed, held_back: Ints | None, rates: NDArray[Any], start: int, stop: int, tally: Tally
) -> None:
    flows, rates, (first_bin, bins, top_bin, costs, cost_bits) = borrowed((flows, rates, tally))
    top = top_bin[0]
    for r in range(flows[0].shape[1]):
        for first in range(start, stop, len(costs)):
            costs_from(flows, held_back, rates, r, first, costs[: stop - first])
            for bits in cost_bits[: stop - first]:
                index = min(max((bits >> _DROPPED_BITS) - first_bin, 0), _BINS - 1)
                top = max(top, index)
                bins[np.uint64(index), 0] += 1
                if bits > bins[np.uint64(index), 1]:
                    bins[np.uint64(index), 1] = bits
    top_bin[0] = top
