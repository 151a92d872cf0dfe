"""Counts of one period's cost, for its tail, in memory that does not grow with the run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, kernel
from simulator.engines.block import CostedFlows, costs_from

# A bin is a float's exponent and first ten bits, so it is at most 0.1% wide.
_DROPPED_BITS = 42
_BINS = 48 * 1024
_AT_A_TIME = 1000  # So many costs are worked out and counted while they are in the fastest cache.


class Histogram(NamedTuple):
    """Positive floats sort as their bits do, so a cost's bin is read from its bits."""

    first_bin: int
    bins: Ints  # [bin, periods/bits of the highest cost]
    top_bin: Ints  # Its one entry is the highest bin in use.
    costs: Floats  # Room for the costs that are being counted.
    cost_bits: Ints  # The same memory, as integers.


class Counts(NamedTuple):
    """How many periods fell in each occupied bin, and the highest cost among them."""

    costs: Floats
    periods: Ints


def new_histogram(rates: NDArray[Any]) -> Histogram:
    smallest_cost = min(rate for row in rates.tolist() for rate in row if rate)
    first_bin = int(np.float64(smallest_cost).view(np.int64) >> _DROPPED_BITS) - 1
    bins, costs = np.zeros((_BINS, 2), np.int64), np.empty(_AT_A_TIME)
    return Histogram(first_bin, bins, np.zeros(1, np.int64), costs, costs.view(np.int64))


def take_counts(histogram: Histogram) -> Counts:
    """What has been counted, which leaves the histogram empty."""
    used = histogram.bins[: histogram.top_bin[0] + 1]
    periods, highest = used[used[:, 0] > 0].T.copy()
    used[:] = 0
    return Counts(highest.view(np.float64), periods)


@kernel
def count_costs(
    flows: CostedFlows,
    held_back: Ints | None,
    expired: Ints | None,
    rates: NDArray[Any],
    start: int,
    stop: int,
    into: Histogram,
) -> None:
    """Count the cost of each period from column `start` to `stop`."""
    flows, rates, (first_bin, bins, top_bin, costs, cost_bits) = borrowed((flows, rates, into))
    top = top_bin[0]
    for r in range(flows.demand.shape[1]):
        for first in range(start, stop, len(costs)):
            costs_from(flows, held_back, expired, rates, r, first, costs[: stop - first])
            for bits in cost_bits[: stop - first]:
                index = min(max((bits >> _DROPPED_BITS) - first_bin, 0), _BINS - 1)
                top = max(top, index)
                bins[np.uint64(index), 0] += 1
                if bits > bins[np.uint64(index), 1]:
                    bins[np.uint64(index), 1] = bits
    top_bin[0] = top
