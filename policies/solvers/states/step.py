"""One backward step of the general program.

Let U(w, k, s) be the expected cost-to-go from stock state s, before the period's capacity is seen,
when w was the last window and k the last demand's regime. (A window is the announced capacities,
and a regime the state of correlated demand.) Once the orders are in their slots,
with x in slot 0 and a₁, …, aₘ in the others, the cost is

    G(x, a₁, …, aₘ) = C(x, k) + discount × E[U'(w', k', (x − demand + a₁, a₂, …, aₘ))].

Each order adds to one argument of G, so two can be chosen one after the other: first the backup's
for every order from the main supplier, and then that one. G is not convex, so every allowed order
is tried. They are tried in rising order, and the running minimum answers for each capacity.

With lost sales, stock x and next arrival a leave (x − D)⁺ + a, and F(x, a) = E[u((x − D)⁺ + a)]
needs no sum over demand once F(·, 0) is known:

    F(x, a + 1) = F(x + 1, a) − P(D > x) × [u(a) − u(a + 1)].

With backorders the last term is absent. Quantities are in the space's steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.solvers.expectation import Packed, expect
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, inlined, kernel, subroutine

Choices = NDArray[np.int16]  # [window, capacity, regime, state]: which of the options is taken.

FORBIDDEN = 1e100  # The cost of an order that is not allowed, or that would leave the range.


class Options(NamedTuple):
    """The orders to choose from. Option j takes state s to entry `s + offsets[j]` of G."""

    offsets: Ints
    costs: Floats
    span: int  # The order's slot is full at each multiple of so many entries.
    tie: float
    optimise: bool  # Otherwise the choices are given.


class Stage(NamedTuple):
    """What every step needs of one period."""

    cost: Floats  # [regime, stock]: C.
    transitions: Floats  # [regime, next regime], times the discount.
    options: Options
    shippable: Ints  # For each capacity, how many of the options it can ship.
    before: Ints  # [window, capacity]: the previous window.
    chance: Floats  # [window, capacity]: its chance, from that window.


class Movement(NamedTuple):
    """How stock and shipments move on to the next period."""

    demand: Packed  # One pmf for each regime that it leads to.
    lost: Floats  # [next regime, x]: P(D > x), or 0 with backorders.
    arrivals: Ints  # The values of a₁.
    most_stock: Ints  # For each of the next period's pipelines, the most that can go with it.
    price_below: float  # What each step costs by which stock falls below the range.
    # To stay in the cache, G is formed in so many parts, for the states that share a₂ to aₘ₋₁.
    chunks: int


class BackupOrders(NamedTuple):
    """The backup ships at `most` so much, into a slot of `size` values that lie `stride` apart."""

    most: int
    size: int
    stride: int
    fixed_cost: float
    unit_cost: float
    chosen: Choices  # [window, regime, entry of G]: it is filled with the best orders.


@kernel
def by_pipeline(
    stage: Stage,
    movement: Movement,
    backup: BackupOrders,
    later: Floats,
    choices: Choices,
    earlier: Floats,
) -> None:
    """Add U to `earlier`, given the `later` U'. Both are [window, regime, state]."""
    stage, movement, later, choices, earlier = borrowed((stage, movement, later, choices, earlier))
    regimes, width = stage.cost.shape
    rows = len(movement.most_stock) // movement.chunks
    row_length = len(movement.arrivals) * width
    size = later.shape[2] // movement.chunks
    expected = np.empty((len(movement.lost), rows * row_length))  # E[U'], by next regime.
    g = np.empty(rows * row_length)
    padded, f = np.empty(movement.demand.values.max() + width), np.empty(width)
    best, chosen = np.empty(size), np.empty(size, np.int64)
    costs = np.empty((regimes, row_length))  # C, repeated for each arrival.
    for k in range(regimes):
        for entry in range(row_length):
            costs[k, entry] = stage.cost[k, entry % width]

    for window in range(len(later)):
        for chunk in range(movement.chunks):
            for b in range(len(expected)):
                for row in range(rows):
                    pipeline = row * movement.chunks + chunk
                    stocks = max(0, movement.most_stock[pipeline] + 1)
                    u = later[window, b, pipeline * width :][:stocks]
                    _expect(movement, b, u, padded, f[:stocks])
                    out = expected[b, row * row_length :]
                    _for_each_arrival(u, movement.lost[b], movement.arrivals, f, out)
            for k in range(regimes):
                _mix(costs[k], stage.transitions[k], expected, g)
                if backup.most:
                    _order_from_backup(backup, stage.options.tie, g, backup.chosen[window, k])
                choose(stage, g, (window, k, chunk * size), best, chosen, choices, earlier)


@subroutine
def _expect(movement: Movement, regime: int, u: Floats, padded: Floats, out: Floats) -> None:
    """out[x] = E[u(x − demand)]. Stock below the range is bought back up to it."""
    if len(u):
        demand = movement.demand
        first, stop = demand.first[regime], demand.stop[regime]
        pad = demand.values[stop - 1]
        for x in range(pad):
            padded[x] = u[0] + movement.price_below * (pad - x)
        shifted = padded[pad:]
        for x in range(len(u)):
            shifted[x] = u[x]
        expect(padded, demand.values[first:stop], demand.probabilities[first:stop], out)


@subroutine
def _for_each_arrival(u: Floats, lost: Floats, arrivals: Ints, f: Floats, out: Floats) -> None:
    """F as [arrival × stock], from F(·, 0) in `f`."""
    width, arrival, above = len(f), 0, f[1:]
    for j in range(len(arrivals)):
        while arrival < arrivals[j] and arrival + 1 < len(u):
            gain = u[arrival] - u[arrival + 1]
            arrival += 1
            for x in range(len(u) - arrival):
                f[x] = above[x] - lost[x] * gain
        row, within = out[j * width :], len(u) - arrivals[j]
        for x in range(width):
            row[x] = f[x] if x < within else FORBIDDEN


@subroutine
def _mix(costs: Floats, weights: Floats, expected: Floats, g: Floats) -> None:
    """G: the period's `costs`, which repeat, plus what is `expected` after each next regime."""
    for first in range(0, len(g), len(costs)):
        weight, row, out = weights[0], expected[0, first:], g[first:]
        for entry in range(len(costs)):
            out[entry] = costs[entry] + weight * row[entry]
    for b in range(1, len(weights)):
        weight, row = weights[b], expected[b]
        for entry in range(len(g)):
            g[entry] += weight * row[entry]


@kernel
def _order_from_backup(backup: BackupOrders, tie: float, g: Floats, chosen: Choices) -> None:
    """Replace each entry of `g` by the least cost over the backup's orders."""
    most, count, stride, fixed, unit, _ = backup
    reached = np.empty(count)  # Each entry along the slot, with the price of the units up to it.
    for block in range(0, len(g), count * stride):
        for first in range(block, block + stride):
            best = count - 1
            for i in range(count - 1, -1, -1):
                at = first + i * stride
                reached[i], chosen[at] = g[at] + unit * i, 0
                if best > i + most:  # It is out of reach from here, so look for the next best.
                    best = i + most
                    for j in range(best - 1, i, -1):
                        best = j if reached[j] <= reached[best] + tie else best
                if reached[best] + fixed < reached[i] - tie:
                    g[at], chosen[at] = reached[best] + fixed - unit * i, best - i
                if reached[i] <= reached[best] + tie:
                    best = i


@subroutine
def choose(
    stage: Stage,
    g: Floats,
    at: tuple[int, int, int],  # The window, the regime and the first state.
    best: Floats,  # With `chosen`, it has room for each state that `g` is for.
    chosen: Ints,
    choices: Choices,
    earlier: Floats,
) -> None:
    """Order in each state and for each capacity, and add the cost to `earlier` by its chance."""
    window, regime, first = at
    options, size, tried = stage.options, len(best), 1
    for s in range(size):
        best[s], chosen[s] = g[s], 0
    for z in range(len(stage.shippable)):
        table = choices[window, z, regime, first:]
        if options.optimise:
            for option in range(tried, stage.shippable[z]):
                for start in range(0, size, options.span):
                    _try_option(options, option, g[start:], best[start:], chosen[start:])
            tried = max(tried, stage.shippable[z])
            for s in range(size):
                table[s] = chosen[s]
        else:
            for s in range(size):
                best[s] = g[options.offsets[table[s]] + s] + options.costs[table[s]]
        out, chance = earlier[stage.before[window, z], regime, first:], stage.chance[window, z]
        for s in range(size):
            out[s] += chance * best[s]


@inlined
def _try_option(options: Options, option: int, g: Floats, best: Floats, chosen: Ints) -> None:
    """Take it in each state where it fits into its slot, and beats the `best` so far."""
    offset, charge, tie = options.offsets[option], options.costs[option], options.tie
    reached = g[offset:]
    for s in range(min(options.span - offset, len(best))):
        cost, least, choice = reached[s] + charge, best[s], chosen[s]
        best[s] = cost if cost < least - tie else least
        chosen[s] = option if cost < least - tie else choice
