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
    bins: Ints  # For each bin its periods, and then the bits of its highest cost.
    highest: Ints  # Its one entry is the highest place in use.
    costs: Floats  # Room for the costs that are being counted.
    cost_bits: Ints  # The same memory, as integers.
    places: NDArray[np.uint64]  # Room for where their bins lie among the numbers of `bins`.


class Counts(NamedTuple):
    """How many periods fell in each occupied bin, and the highest cost among them."""

    costs: Floats
    periods: Ints


def new_histogram(rates: NDArray[Any]) -> Histogram:
    smallest_cost = min(rate for row in rates.tolist() for rate in row if rate)
    first_bin = int(np.float64(smallest_cost).view(np.int64) >> _DROPPED_BITS) - 1
    bins, costs = np.zeros(2 * _BINS, np.int64), np.empty(_AT_A_TIME)
    places = np.empty(_AT_A_TIME, np.uint64)
    return Histogram(first_bin, bins, np.zeros(1, np.int64), costs, costs.view(np.int64), places)


def take_counts(histogram: Histogram) -> Counts:
    """What has been counted, which leaves the histogram empty."""
    used = histogram.bins[: histogram.highest[0] + 2].reshape(-1, 2)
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
    flows, rates, into = borrowed((flows, rates, into))
    first_bin, bins, highest, costs, cost_bits, places = into
    top = highest[0]
    for r in range(flows.demand.shape[1]):
        for first in range(start, stop, len(costs)):
            count = min(stop - first, len(costs))
            costs_from(flows, held_back, expired, rates, r, first, costs[:count])
            for i in range(count):  # Apart from the counting, this loop is vectorised.
                place = 2 * min(max((cost_bits[i] >> _DROPPED_BITS) - first_bin, 0), _BINS - 1)
                top = max(top, place)
                places[i] = place
            for i in range(count):
                periods, most = places[i], places[i] + np.uint64(1)
                bins[periods] += 1
                if cost_bits[i] > bins[most]:
                    bins[most] = cost_bits[i]
    highest[0] = top
