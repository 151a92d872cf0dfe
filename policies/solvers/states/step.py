"""One backward step of the general program.

Let U(w, k, s) be the expected cost-to-go from stock state s, before the period's capacity is seen,
when w was the last window and k the last demand's regime. Once it is seen, ordering q costs

    G(q) = order cost(q) + C(s, q, k) + discount × E[U'(w', k', s')],

over the demand that leads to k' and s'. G is not convex, so every allowed order is tried. They are
tried in rising order, and the running minimum answers for each capacity on the way.

With lost sales, stock x and next arrival q leave (x − D)⁺ + q, and F(x, q) = E[u((x − D)⁺ + q)]
needs no sum over demand once F(·, 0) is known:

    F(x, q + 1) = F(x + 1, q) − P(D > x) × [u(q) − u(q + 1)].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.solvers.expectation import Packed, expect
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, kernel, subroutine

Choices = NDArray[np.int16]  # [window, capacity, regime, state]: an index into the quantities.

FORBIDDEN = 1e100  # The cost of an order that is not allowed, or that would leave the range.


class Stage(NamedTuple):
    """All that a step needs of one period. Quantities are in the space's steps."""

    cost: Floats  # [regime, stock]: C.
    demand: Packed  # One pmf for each regime that it leads to.
    transitions: Floats  # [regime, next regime], times the discount.
    quantities: Ints
    order_costs: Floats
    shippable: Ints  # For each capacity, how many of the quantities it can ship.
    before: Ints  # [window, capacity]: the previous window.
    chance: Floats  # [window, capacity]: its chance, from that window.
    pad: int  # The largest demand.
    tie: float
    optimise: bool  # Otherwise the choices are given.


@kernel
def by_position(stage: Stage, later: Floats, choices: Choices, earlier: Floats) -> None:
    """Add to `earlier`, where the state is the position and C depends on it after ordering."""
    regimes, width = stage.cost.shape
    padded, after = np.empty(stage.pad + width), np.empty((stage.transitions.shape[1], width))
    g = np.full(width + stage.quantities[-1], FORBIDDEN)
    nothing, best, chosen = np.zeros(width), np.empty(width), np.empty(width, np.int64)
    for window in range(len(later)):
        for b in range(len(after)):
            _expect(stage.demand, b, later[window, b], padded, after[b])
        for k in range(regimes):
            _mix(stage.transitions[k], after, g[:width])
            for y in range(width):
                g[y] += stage.cost[k, y]
            at = window, k, 0
            choose(stage, g, stage.quantities, nothing, at, best, chosen, choices, earlier)


@kernel
def by_pipeline(
    stage: Stage,
    later: Floats,
    choices: Choices,
    earlier: Floats,
    most_stock: Ints,  # For each pipeline, the most stock that can go with it.
    tails: Floats,  # [next regime, x]: P(D > x).
    lead_time: int,
) -> None:
    """Add to `earlier`, where the state is stock and shipments, and C depends on stock alone."""
    stage, later, choices, earlier, tails = borrowed((stage, later, choices, earlier, tails))
    (regimes, width), count = stage.cost.shape, len(stage.quantities)
    # A chunk is the states that share all their shipments but the next to arrive.
    orders, size = (1, width) if lead_time == 1 else (count, count * width)
    chunks = len(most_stock) // orders
    after = np.empty((len(tails), count * size))  # [next regime, order × state in the chunk]
    g, offsets = np.empty(count * size), np.empty(count, np.int64)
    for j in range(count):  # This compiles sooner than np.arange.
        offsets[j] = j * size
    padded, f = np.empty(stage.pad + width), np.empty(width)
    own, best, chosen = np.empty((regimes, size)), np.empty(size), np.empty(size, np.int64)
    for k in range(regimes):
        for s in range(size):
            own[k, s] = stage.cost[k, s % width]
    for window in range(len(later)):
        for chunk in range(chunks):
            for b in range(len(tails)):
                for order in range(orders):
                    pipeline = order * chunks + chunk
                    u = later[window, b, pipeline * width :][: max(0, most_stock[pipeline] + 1)]
                    out = after[b, order * count * width :][: count * width]
                    _expect(stage.demand, b, u, padded, f[: len(u)])
                    _for_each_arrival(u, tails[b], stage.quantities, f, out)
            for k in range(regimes):
                _mix(stage.transitions[k], after, g)
                at = window, k, chunk * size
                choose(stage, g, offsets, own[k], at, best, chosen, choices, earlier)


@subroutine
def _expect(demand: Packed, regime: int, values: Floats, padded: Floats, out: Floats) -> None:
    """out[y] = E[values[y − demand]]. A position below the range counts as its lowest."""
    if len(values):
        first, stop = demand.first[regime], demand.stop[regime]
        pad = demand.values[stop - 1]
        padded[:pad] = values[0]
        shifted = padded[pad:]
        for y in range(len(values)):
            shifted[y] = values[y]
        expect(padded, demand.values[first:stop], demand.probabilities[first:stop], out)


@subroutine
def _for_each_arrival(u: Floats, tail: Floats, quantities: Ints, f: Floats, out: Floats) -> None:
    """F as [arrival × stock], from F(·, 0) in `f`."""
    width, arrival, above = len(f), 0, f[1:]
    for j in range(len(quantities)):
        while arrival < quantities[j] and arrival + 1 < len(u):
            gain = u[arrival] - u[arrival + 1]
            arrival += 1
            for x in range(len(u) - arrival):
                f[x] = above[x] - tail[x] * gain
        row, within = out[j * width :], len(u) - quantities[j]
        for x in range(width):
            row[x] = f[x] if x < within else FORBIDDEN


@subroutine
def _mix(weights: Floats, rows: Floats, out: Floats) -> None:
    weight, row = weights[0], rows[0]
    for y in range(len(out)):
        out[y] = weight * row[y]
    for b in range(1, len(weights)):
        weight, row = weights[b], rows[b]
        for y in range(len(out)):
            out[y] += weight * row[y]


@subroutine
def choose(
    stage: Stage,
    g: Floats,  # Order j from state s costs g[offsets[j] + s], before the order's own cost.
    offsets: Ints,
    own: Floats,  # The part of each state's cost that no order changes.
    at: tuple[int, int, int],  # The window, the regime and the first state.
    best: Floats,
    chosen: Ints,
    choices: Choices,
    earlier: Floats,
) -> None:
    (window, regime, first), size, tried, tie = at, len(own), 1, stage.tie
    for s in range(size):
        best[s], chosen[s] = g[s], 0
    for z in range(len(stage.shippable)):
        table = choices[window, z, regime, first:]
        if stage.optimise:
            for j in range(tried, stage.shippable[z]):
                row, charge = g[offsets[j] :], stage.order_costs[j]
                for s in range(size):
                    cost, least, choice = row[s] + charge, best[s], chosen[s]
                    best[s] = cost if cost < least - tie else least
                    chosen[s] = j if cost < least - tie else choice
            tried = max(tried, stage.shippable[z])
            for s in range(size):
                table[s] = chosen[s]
        else:
            for s in range(size):
                best[s] = g[offsets[table[s]] + s] + stage.order_costs[table[s]]
        out, chance = earlier[stage.before[window, z], regime, first:], stage.chance[window, z]
        for s in range(size):
            out[s] += chance * (own[s] + best[s])
