"""One backward step of the dynamic program, in split form.

C(y) is the expected cost, L periods on, of ordering up to y. G(y) adds that of all later periods.
For a level S, position x and capacity z, the cost-to-go is G(clip(S, x, x + z)), and

    G(clip(S, x, x + z)) = a(x) + b(x + z),  a(x) = G(max(x, S)),  b(u) = G(min(u, S)) − G(S).

Expectations keep that form. So with the announced window (w, rest), ordering up to y costs

    G(y, w, rest) = C(y) + discount × [A(y, rest) + B(y + w, rest)],

where A and B are the next period's a and b, averaged over its newest announcement and over demand.
Only A and B are stored. The identity holds for any S, so the step evaluates any order-up-to policy.

Windows are numbered with the earliest announcement varying fastest. Below, a window is
(first, middle, newest), where `middle` stands for all the announcements between the two.
"""

import numpy as np

from policies.solvers.expectation import expect, fill
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, inlined, kernel, subroutine


@kernel
def step(
    cost: Floats,  # C(y) over this period's positions
    later: tuple[Floats, Floats],  # A and B, each [newest, middle, position]
    first: Ints,  # the values of the first announcement
    newest: Floats,  # the probabilities of the newest announcement
    demand: tuple[Ints, Floats],  # the previous period's values and probabilities
    discount: float,
    levels: Ints,  # [newest, middle, first]; filled in when optimising
    low: int,  # the position at index 0
    search: tuple[bool, int, float],  # whether to optimise, from which index up, and the tie size
    earlier: tuple[Floats, Floats],  # out: A and B, each [middle × first, position]
    middles: tuple[int, int],  # the range to work on, so that threads can share a step
) -> None:
    (later_a, later_b), (optimise, floor, tie) = later, search
    size, largest = len(cost), demand[0][-1]
    reach = later_b.shape[2] - 1  # The last position for which B is stored.
    rise = size - earlier[0].shape[1]  # How much higher the earlier period's positions start.
    mean_a, mean_b, mean_g = np.empty(size), np.empty(reach + 1), np.empty(size)
    padded_a, padded_b = np.empty(largest + size), np.zeros(2 * largest + size)
    a, b = padded_a[largest:], padded_b[largest:]
    at = floor

    terms = borrowed((cost, discount, later_a, later_b))
    for m in range(*middles):
        _average(later_a, m, newest, mean_a)
        _average(later_b, m, newest, mean_b)
        for f in range(len(first)):
            w = min(first[f], reach)
            lowest, highest, at_level = size, 0, 0.0
            for j in range(len(newest)):
                if optimise:
                    # G is convex, and the last window's level is close by.
                    here = _g(terms, j, m, w, at)
                    slack = tie + 1e-14 * abs(here)
                    while at < size - 1 and _g(terms, j, m, w, at + 1) < here - slack:
                        at += 1
                        here = _g(terms, j, m, w, at)
                    while at > floor and _g(terms, j, m, w, at - 1) <= here + slack:
                        at -= 1
                        here = _g(terms, j, m, w, at)
                    levels[j, m, f] = at + low
                lowest = min(lowest, levels[j, m, f] - low)
                highest = max(highest, levels[j, m, f] - low)

            # Below every level and above them all, the average over the newest announcement
            # follows from the mean of G. Only the few positions in between need each row.
            fill(b[lowest:size], 0.0)
            for j in range(len(newest)):
                level = levels[j, m, f] - low
                best = _g(terms, j, m, w, level)
                at_level += newest[j] * best
                for y in range(lowest, level):
                    b[y] += newest[j] * (_g(terms, j, m, w, y) - best)
            shifted = mean_b[w:]
            for y in range(size):
                mean_g[y] = cost[y] + discount * mean_a[y]
            for y in range(min(size, len(shifted))):
                mean_g[y] += discount * shifted[y]
            for y in range(lowest):
                b[y] = mean_g[y] - at_level
            for y in range(size):
                a[y] = mean_g[y] - b[y]

            # A position below the grid, which is all but impossible, counts as its lowest.
            fill(padded_a[:largest], a[0])
            fill(padded_b[:largest], b[0])
            # a is constant below the levels and b is zero above them, which halves the work.
            out_a, out_b = earlier[0][m * len(first) + f], earlier[1][m * len(first) + f]
            flat, zero = max(lowest - rise, 0), max(highest + largest - rise, 0)
            fill(out_a[:flat], at_level)
            fill(out_b[zero:], 0.0)
            expect(padded_a[rise + flat :], demand[0], demand[1], out_a[flat:])
            expect(padded_b[rise:], demand[0], demand[1], out_b[:zero])


@inlined
def _g(terms: tuple[Floats, float, Floats, Floats], j: int, m: int, w: int, y: int) -> float:
    cost, discount, a, b = terms
    return float(cost[y] + discount * (a[j, m, y] + b[j, m, min(y + w, b.shape[2] - 1)]))


@subroutine
def _average(rows: Floats, middle: int, probabilities: Floats, out: Floats) -> None:
    fill(out, 0.0)
    for j in range(len(probabilities)):
        row, chance = rows[j, middle], probabilities[j]
        for y in range(len(out)):
            out[y] += chance * row[y]


@kernel
def fold(a: Floats, b: Floats, values: Ints, probabilities: Floats, average: bool) -> Floats:
    """A(y) + B(y + w) as [w, 1, y], or its `average` over w as [1, 1, y]."""
    out = np.empty((1 if average else len(values), 1, len(a)))
    for j in range(len(out)):
        for y in range(len(a)):
            out[j, 0, y] = a[y]
    for j in range(len(values)):
        row, weight = (out[0, 0], probabilities[j]) if average else (out[j, 0], 1.0)
        shifted = b[min(values[j], len(b)) :]
        for y in range(min(len(a), len(shifted))):
            row[y] += weight * shifted[y]
    return out
