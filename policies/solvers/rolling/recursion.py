"""The recursion over positions, for costs that need not be convex.

G[k](y) is the cost of holding position y after ordering, when the last demand was in regime k.
V[b](x) is the least of order cost plus G over all that can be ordered from x. A period earlier,

    G[k](y) = C[k](y) + discount × Σ P(b | k) × E[V[b](max(y − demand, floor)) | b].

With lost sales the position cannot fall below a floor: what the pipeline is expected to hold.
"""

from typing import NamedTuple

import numpy as np

from policies.solvers.expectation import Packed, expect
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, kernel, subroutine

NO_ORDER = -1e15  # The reorder point that stands for never ordering.


class Model(NamedTuple):
    """Quantities are in steps and good units, and positions count from the lowest."""

    cost: Floats  # [row, regime, position]
    floor: Ints  # [row, next regime]
    row: Ints  # For each stage.
    demand: Packed  # For each [stage × next regime].
    transitions: Floats  # [regime, next regime], times the discount.
    fixed_order: float
    unit: float
    smallest: int
    multiple: int


@subroutine
def add_best_order(
    model: Model, g: Floats, capacity: float, weight: float, scratch: Floats, out: Floats
) -> None:
    """Add `weight` times V. A capacity between two steps is taken as a mix of them."""
    width, pack = len(g), model.multiple
    capacity = min(capacity, width - 1.0)
    most = int(capacity)
    part = capacity - most if pack == 1 else 0.0
    count = (most - model.smallest) // pack + 1  # How many orders there are to choose from.
    least, plain = scratch[0], scratch[1]
    for y in range(width):
        plain[y] = least[y] = g[y] + model.unit * y
    least[width:], plain[width:] = np.inf, np.inf
    # A sliding minimum by doubling: each pass makes it span twice as many orders.
    span = 1
    while span < count:
        shifted = least[min(span, count - span) * pack :]
        for y in range(width):
            least[y] = min(least[y], shifted[y])
        span = min(2 * span, count)
    ordered, further = least[min(model.smallest, width) :], plain[most + 1 :]
    for x in range(width):
        best = min(plain[x], ordered[x] + model.fixed_order) if count > 0 else plain[x]
        if count >= 0:
            best += part * min(further[x] + model.fixed_order - best, 0.0)
        out[x] += weight * (best - model.unit * x)


@subroutine
def before_demand(model: Model, stage: int, v: Floats, scratch: Floats, g: Floats) -> None:
    """G at `stage`, from the next one's V."""
    (regimes, width), row, demand = v.shape, model.row[stage], model.demand
    padded, after = scratch[0], scratch[1, :width]
    for k in range(len(g)):
        for y in range(width):
            g[k, y] = model.cost[row, k, y]
    for b in range(regimes):
        first, stop = demand.first[stage * regimes + b], demand.stop[stage * regimes + b]
        pad, floor = demand.values[stop - 1], model.floor[row, b]
        shifted, later = padded[pad:], v[b]
        for y in range(width):
            shifted[y] = later[y]
        padded[: pad + floor] = later[floor]
        expect(padded, demand.values[first:stop], demand.probabilities[first:stop], after)
        for k in range(len(g)):
            weight, out = model.transitions[k, b], g[k]
            for y in range(width):
                out[y] += weight * after[y]


@kernel
def step_back(
    model: Model, stage: int, later: Floats, capacities: Floats, chances: Floats, scratch: Floats
) -> Floats:
    """G at `stage` by capacity's regime, from the next stage's, if no capacity is announced.

    `chances[c, d, i]` is that of regime d and `capacities[d, i]` after regime c.
    """
    g, regimes = np.empty(later.shape), model.transitions.shape[1]
    v, each = np.zeros((len(later), regimes, later.shape[2])), np.empty(later.shape[2])
    for d in range(len(capacities)):
        for i in range(capacities.shape[1]):
            is_possible = False
            for c in range(len(chances)):
                is_possible |= chances[c, d, i] > 0
            if not is_possible:
                continue
            for b in range(regimes):
                each[:] = 0.0
                add_best_order(model, later[d, b], capacities[d, i], 1.0, scratch, each)
                for c in range(len(later)):
                    for x in range(len(each)):
                        v[c, b, x] += chances[c, d, i] * each[x]
    for c in range(len(later)):
        before_demand(model, stage, v[c], scratch, g[c])
    return g


class Decisions(NamedTuple):
    """They are sorted, so that neighbours end alike and can share their work."""

    stages: Ints
    ends: Ints  # The entry of the terminal value at the end of each window.
    windows: Floats  # [decision, periods ahead]: capacities, or else the numbers of signals.
    capacity: Floats
    regimes: Ints  # [decision]: of the current capacity if that matters, and of the last demand.


@kernel
def through_windows(
    model: Model,
    terminal: Floats,  # [end, capacity's regime, demand's regime, position]
    decisions: Decisions,
    implied: tuple[Floats, Floats] | None,  # For each signal, the arguments of `step_back`.
    work: tuple[Floats, Floats, Floats, Floats],  # Room for each G and evidence, V and scratch.
) -> Floats:
    """[decision]: the level and the reorder point, as positions with a fraction.

    Behind a signal, a capacity stays random until its period opens. A regime's evidence is how well
    it explains the later signals, which is Bayes' weight on it.
    """
    model, terminal, decisions, (gs, evidence, v, scratch) = borrowed(
        (model, terminal, decisions, work)
    )
    stages, ends, windows, capacity, regimes = decisions
    window, targets = windows.shape[1], np.empty((len(stages), 2))
    for row in range(len(stages)):
        todo, is_new = window, row == 0 or ends[row] != ends[row - 1]
        if is_new:
            _copy(terminal[ends[row]], gs[window])
        while not is_new and todo and windows[row, todo - 1] == windows[row - 1, todo - 1]:
            todo -= 1
        for ahead in range(todo - 1, -1, -1):
            stage, later = (stages[row] + ahead) % len(model.row), gs[ahead + 1]
            if implied is None:
                v[:] = 0.0
                for b in range(len(v)):
                    add_best_order(model, later[0, b], windows[row, ahead], 1.0, scratch, v[b])
                before_demand(model, stage, v, scratch, gs[ahead, 0])
            else:
                signal = int(windows[row, ahead])
                posterior = _weigh(implied[1][signal], evidence[ahead + 1], evidence[ahead])
                _copy(
                    step_back(model, stage, later, implied[0][signal], posterior, scratch),
                    gs[ahead],
                )
        c, k = regimes[row, 0], regimes[row, 1]
        is_same = not is_new and todo == 0 and c == regimes[row - 1, 0] and k == regimes[row - 1, 1]
        if is_same and capacity[row] == capacity[row - 1]:
            targets[row, 0], targets[row, 1] = targets[row - 1, 0], targets[row - 1, 1]
        else:
            targets[row, 0], targets[row, 1] = _targets(
                model, gs[0, c, k], capacity[row], scratch[0]
            )
    return targets


@kernel
def _weigh(chances: Floats, later: Floats, evidence: Floats) -> Floats:
    """The `chances` after each regime, given the `later` evidence. It fills in `evidence`."""
    (regimes, _, points), posterior = chances.shape, np.empty(chances.shape)
    for c in range(regimes):
        evidence[c] = 0.0
        for d in range(regimes):
            for i in range(points):
                evidence[c] += chances[c, d, i] * later[d]
        for d in range(regimes):
            for i in range(points):
                posterior[c, d, i] = chances[c, d, i] * later[d] / evidence[c]
    total = evidence.sum()
    for c in range(regimes):
        evidence[c] /= total
    return posterior


@subroutine
def _copy(source: Floats, out: Floats) -> None:
    """This compiles much sooner than assigning to a slice."""
    flat, into = source.reshape(-1), out.reshape(-1)
    for k in range(len(flat)):
        into[k] = flat[k]


@subroutine
def _targets(model: Model, g: Floats, capacity: float, h: Floats) -> tuple[float, float]:
    width, level = len(g), 0
    for y in range(width):
        h[y] = g[y] + model.unit * y
        if h[y] < h[level] - 1e-11 * abs(h[level]):
            level = y
    if level == 0:
        return 0.0, NO_ORDER
    lowest = float(level)
    if level < width - 1:  # The lowest point of the parabola through the three.
        fall, rise = h[level - 1] - h[level], max(h[level + 1] - h[level], 0.0)
        lowest += 0.499 * (fall - rise) / (fall + rise)

    most, gain_above = int(min(capacity + 0.5, width)), -model.fixed_order
    most = max(most, model.smallest)
    for x in range(level - 1, -1, -1):
        reached = min(max(x + model.smallest, min(level, x + most)), width - 1)
        gain = h[x] - h[reached] - model.fixed_order
        if gain > 0:
            return lowest, x + min(gain / (gain - min(gain_above, 0.0)), 0.999)
        gain_above = gain
    return lowest, NO_ORDER
