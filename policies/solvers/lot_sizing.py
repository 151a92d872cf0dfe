"""An item's order where it bears on later ones: there is a cost of ordering, or a price on supply.

A dynamic program finds the least expected cost from each inventory position x in period t:

    V(t, x) = min over orders q of  K [q > 0] + price(t) q + G(t, x + q) + E V(t + 1, x + q - D(t))

K is the cost of ordering, D the period's demand, and G the cost of holding and shortage in the
period in which the order arrives. Both come from the newsvendor's moments. Positions lie on a grid
of a fixed size, so the work does not grow with the units. Only today's order is found to the unit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from policies.solvers.newsvendor import (
    Items,
    economic_batches,
    lost_margin,
    quantile,
    shortfall,
    shortfalls,
    weighed_shortage,
)
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import ZERO, kernel, subroutine

_POSITIONS = 100
# The program looks so many order cycles past the priced periods, and each has at most this length.
_CYCLES, _LONGEST_CYCLE = 3, 100
# Orders are seldom from this many periods apart. A margin is thin below so many cycles' holding.
_SELDOM, _THIN_MARGIN = 2, 4
_NEGLIGIBLE = 1e-9

_GRID = np.dtype(
    [(key, np.int64) for key in ("low", "step", "size", "idle", "ordering", "late")]
    + [(key, float) for key in ("mean", "variance", "lead_mean", "lead_variance")]
    + [("counts_once", bool)]
)
_Terms = tuple[float, float, int]  # A period's price, its capacity and its floor.


class Tables(NamedTuple):
    """What the priced periods need of each item.

    A row of `grids` has the `size` positions from `low` up, today's position if the item stays
    `idle` or is `ordering`, how much of that comes too `late` for today's G, and that G's moments.
    [item, period, position]: `costs` is G, and `chances` are those of a demand of so many steps.
    No position lies below its period's place in `floors`. `final` is V after the priced periods.
    """

    items: Items
    factor: float
    grids: Any
    costs: Floats
    chances: Floats
    floors: Ints
    final: Floats


def tables_of(
    items: Items,
    means: Floats,
    variances: Floats,
    net: Ints,
    due: Ints,
    factor: float,
    periods: int,
) -> Tables:
    """With so many priced `periods`. The moments repeat, and `due` starts with today's arrival."""
    costs, chances = np.zeros((2, len(items), periods, _POSITIONS))
    floors, final = np.zeros(costs.shape[:2], np.int64), np.zeros((len(items), _POSITIONS))
    tables = Tables(items, factor, np.zeros(len(items), _GRID), costs, chances, floors, final)
    _tabulate(tables, means, variances, net, due)
    return tables


@subroutine
def _total(values: Floats, start: int, periods: int) -> float:
    total = 0.0
    for period in range(start, start + periods):
        total += values[period % len(values)]
    return total


@subroutine
def _usual(means: Floats) -> float:
    return max(_total(means, 0, len(means)) / len(means), 1e-9)


@subroutine
def _late(item: Any, due: Ints, period: int) -> int:
    """What is on its way, and comes too late for the order of this `period` to count on."""
    late = 0
    for arrival in range(period + item.lead_time + 1, len(due)):
        late += due[arrival]
    return late


@subroutine
def _counts_once(item: Any, means: Floats, factor: float) -> bool:
    """Whether a stockout may last, since orders are seldom or hardly pay.

    Each lost sale must then be counted just once. Otherwise G is the newsvendor's.
    """
    usual = _usual(means)
    cycle = math.sqrt(2 * item.fixed_order / item.holding / usual)
    is_thin = lost_margin(item, factor) < _THIN_MARGIN * item.holding * cycle
    return bool(item.lost_sales and (cycle > _SELDOM or is_thin))


@subroutine
def _period_cost(
    item: Any, grid: Any, factor: float, surplus: float, short: float, earlier: float
) -> float:
    """G, from the mean `surplus` over demand, and the shortfall then and a period `earlier`."""
    holding = item.holding * (surplus + short)
    if grid.counts_once:
        return float(holding + lost_margin(item, factor) * (short - earlier))
    return float(holding + weighed_shortage(item, factor) * short)


@subroutine
def _set_position(
    item: Any, grid: Any, means: Floats, variances: Floats, net: int, due: Ints
) -> None:
    """Sales that are lost before a delivery take nothing from it, so they raise the position."""
    position, lost, lost_before_last = net, 0.0, 0.0
    for period in range(item.lead_time + 1):
        if due[period]:
            position += due[period]
            lost_before_last = lost
        grid.lead_mean, grid.lead_variance = grid.mean, grid.variance
        grid.mean += means[period % len(means)]
        grid.variance += variances[period % len(means)]
        if item.lost_sales and period < item.lead_time:
            lost = max(lost, shortfall(grid.mean, grid.variance, float(position)))
    grid.late = _late(item, due, 0)
    grid.ordering = position + grid.late + round(lost)
    grid.idle = position + grid.late + round(lost_before_last if grid.counts_once else lost)


@subroutine
def _set_range(
    item: Any, grid: Any, means: Floats, variances: Floats, factor: float, priced: int
) -> int:
    """Span every position that is likely or worth reaching. Return the periods between orders."""
    cover, shortage = item.lead_time + 1, weighed_shortage(item, factor)
    usual = _usual(means)
    batch = max(economic_batches(item, usual), item.smallest)
    cycle = math.ceil(min(batch / usual, _LONGEST_CYCLE))
    low, high = float(grid.idle), 0.0
    for period in range(min(priced + cycle, len(means))):
        mean, variance = _total(means, period, cover), _total(variances, period, cover)
        peak = economic_batches(item, means[period])
        level = quantile(mean, variance, max(shortage / (shortage + item.holding), 0.9))
        low, high = min(low, mean - 2 * math.sqrt(variance)), max(high, level + max(batch, peak))
    run_down = _total(means, 0, priced - 1) + 2 * math.sqrt(_total(variances, 0, priced - 1))
    # Where shortage is cheap, a backlog may grow to a good part of a batch before it is ordered.
    low -= run_down + 2 * batch * item.holding / (shortage + item.holding)
    high += run_down + _total(means, priced, 1) + batch + grid.late
    grid.low = 0 if grid.counts_once else math.floor(max(low, 0) if item.lost_sales else low)
    grid.step = math.ceil((high - grid.low + 1) / (_POSITIONS - 1))
    grid.size = min(math.ceil((high - grid.low) / grid.step) + 2, _POSITIONS)
    return cycle


@subroutine
def _fill_period(
    item: Any, grid: Any, moments: Floats, late: int, factor: float, out: Floats
) -> int:
    """Put G and the chances in the first two rows of `out`, and return the floor.

    `moments` has the mean and variance of the period's demand, the lead time's and the cover's.
    """
    costs, chances, short, earlier = out[0], out[1], out[2], out[3]
    shortfalls(moments[2, 0], moments[2, 1], grid.low - late, grid.step, short[: grid.size])
    if grid.counts_once:
        shortfalls(moments[1, 0], moments[1, 1], grid.low - late, grid.step, earlier[: grid.size])
    for place in range(grid.size):
        surplus = grid.low - late + place * grid.step - moments[2, 0]
        costs[place] = _period_cost(item, grid, factor, surplus, short[place], earlier[place])
    # A demand between two steps is shared between them, which keeps its mean.
    shortfalls(moments[0, 0], moments[0, 1], 0, grid.step, short[: grid.size])
    reached = 1.0
    for place in range(grid.size - 1):
        beyond = (short[place] - short[place + 1]) / grid.step
        chances[place], reached = reached - beyond, beyond
    chances[grid.size - 1] = reached
    if not item.lost_sales:
        return 0
    empty = late + (0 if grid.counts_once else moments[1, 0])
    return min(max(int((empty - grid.low) / grid.step), 0), grid.size - 1)


@subroutine
def _expect(values: Floats, chances: Floats, size: int, out: Floats) -> None:
    """The mean of `values` after a period's demand. The lowest position stands for all below."""
    for place in range(size):
        out[place] = 0.0
    for steps in range(size):
        chance = chances[steps]
        if abs(chance) > _NEGLIGIBLE:
            for place in range(steps):
                out[place] += chance * values[0]
            for place in range(size - steps):
                out[place + steps] += chance * values[place]


@subroutine
def _decide(
    item: Any, grid: Any, costs: Floats, later: Floats, terms: _Terms, values: Floats, targets: Ints
) -> None:
    """Fill in V, and the place that each position orders up to. `later` is the mean of V then."""
    price, capacity, floor = terms
    size, step_price = grid.size, price * grid.step
    pack = max(round(item.multiple / grid.step), 1)
    least = max(round(item.smallest / grid.step), 1)
    most = round(min(capacity / grid.step, size)) if capacity >= item.smallest else 0
    # First, the best place that whole packs reach from each.
    for place in range(size - 1, -1, -1):
        values[place], targets[place] = costs[place] + later[place], place
        if place + pack < size and values[place + pack] + step_price * pack < values[place]:
            values[place] = values[place + pack] + step_price * pack
            targets[place] = targets[place + pack]
    for place in range(floor, size):
        target, lowest = place, costs[place] + later[place]
        best = targets[place + least] if place + least < size else size
        # If that is beyond the capacity, each place within it is tried.
        first = best if best <= place + most else place + least
        for other in range(first, min(best, place + most, size - 1) + 1, pack):
            cost = item.fixed_order + step_price * (other - place) + costs[other] + later[other]
            if cost < lowest:
                target, lowest = other, cost
        values[place], targets[place] = lowest, target
    for place in range(floor):
        values[place], targets[place] = values[floor], targets[floor]


@kernel
def _tabulate(tables: Tables, means: Floats, variances: Floats, net: Ints, due: Ints) -> None:
    priced, later = tables.costs.shape[1], np.zeros(_POSITIONS)
    scratch, targets = np.zeros((4, _POSITIONS)), np.zeros(_POSITIONS, np.int64)
    moments = np.zeros((3, 2))
    for k in range(len(tables.items)):
        item, grid, values = tables.items[k], tables.grids[k], tables.final[k]
        grid.counts_once = _counts_once(item, means[k], tables.factor)
        _set_position(item, grid, means[k], variances[k], net[k], due[k])
        cycle = _set_range(item, grid, means[k], variances[k], tables.factor, priced)
        last, floor, late = priced + _CYCLES * (cycle + 1), 0, -1
        for period in range(last - 1, -1, -1):
            late_before, late = late, _late(item, due[k], period)
            is_same = late == late_before
            for row, span in enumerate((1, item.lead_time, item.lead_time + 1)):
                mean, variance = _total(means[k], period, span), _total(variances[k], period, span)
                is_same &= mean == moments[row, 0] and variance == moments[row, 1]
                moments[row, 0], moments[row, 1] = mean, variance
            if not is_same:
                floor = _fill_period(item, grid, moments, late, tables.factor, scratch)
            if period < priced:
                tables.floors[k, period] = floor
                for place in range(grid.size):
                    tables.costs[k, period, place] = scratch[0, place]
                    tables.chances[k, period, place] = scratch[1, place]
                continue
            _expect(values, scratch[1], grid.size, later)
            # The end comes at any time in the last cycle, so that no batch is cut to fit it.
            for place in range(grid.size if last - period <= cycle + 1 else 0):
                later[place] *= 1 - 1 / (last - period)
            _decide(item, grid, scratch[0], later, (0.0, math.inf, floor), values, targets)


@kernel
def plan(tables: Tables, prices: Floats, capacities: Floats) -> tuple[float, Floats, Floats]:
    """At these `prices`, and with no order above its period's capacity: the sum of V, each period's
    mean orders, and [item, position] the mean of V after today."""
    total, ordered = 0.0, np.zeros(len(prices))
    after_today = np.zeros(tables.final.shape)
    values, shares = np.zeros(_POSITIONS), np.zeros(_POSITIONS)
    stocked, targets = np.zeros(_POSITIONS), np.zeros((len(prices), _POSITIONS), np.int64)
    for k in range(len(tables.items)):
        item, grid, later = tables.items[k], tables.grids[k], after_today[k]
        for period in range(len(prices) - 1, -1, -1):
            following = tables.final[k] if period == len(prices) - 1 else values
            _expect(following, tables.chances[k, period], grid.size, later)
            terms = prices[period], capacities[period], tables.floors[k, period]
            _decide(item, grid, tables.costs[k, period], later, terms, values, targets[period])
        place, part = _between(grid, grid.idle)
        total += (1 - part) * values[place] + part * values[place + 1]
        shares.fill(0.0)
        shares[place], shares[place + 1] = 1 - part, part
        for period in range(len(prices)):
            stocked.fill(0.0)
            for place in range(grid.size):
                target = targets[period, place]
                steps = target - max(place, tables.floors[k, period])
                ordered[period] += shares[place] * steps * grid.step
                stocked[target] += shares[place]
            shares.fill(0.0)
            chances = tables.chances[k, period]
            for place in range(grid.size):
                for steps in range(grid.size if stocked[place] > _NEGLIGIBLE else 0):
                    shares[max(place - steps, 0)] += stocked[place] * chances[steps]
    return total, ordered, after_today


@subroutine
def _between(grid: Any, position: int) -> tuple[int, float]:
    """The place at or below a `position`, and how far that is toward the next."""
    steps = min(max((position - grid.low) / grid.step, 0.0), grid.size - 1.0)
    place = min(int(steps), grid.size - 2)
    return place, steps - place


class _Today(NamedTuple):
    """What one item's order today goes by: G on the grid, and the mean of V that comes `later`."""

    item: Any
    grid: Any
    factor: float
    costs: Floats
    later: Floats


@subroutine
def _cost_at(today: _Today, position: int) -> float:
    """Today's G, to the unit, and all that follows it."""
    item, grid, factor, _, later = today
    stock = float(position - grid.late)
    short = shortfall(grid.mean, grid.variance, stock)
    earlier = shortfall(grid.lead_mean, grid.lead_variance, stock) if grid.counts_once else 0.0
    place, part = _between(grid, position)
    following = (1 - part) * later[place] + part * later[place + 1]
    return float(_period_cost(item, grid, factor, stock - grid.mean, short, earlier) + following)


@subroutine
def _best_order(today: _Today, start: int, price: float, least: int, pack: int, most: int) -> int:
    """The cheapest order from the position `start`, of `least` plus whole packs."""
    grid, best, lowest = today.grid, least, math.inf
    for place in range(grid.size):
        units = grid.low + place * grid.step - start
        cost = today.costs[place] + today.later[place] + price * units
        if least - grid.step < units < most + grid.step and cost < lowest:
            best, lowest = units, cost
    # Between the neighbours of the best place the cost is convex, so bisection finds its least.
    high = max(min(best + grid.step + pack - 1, most) - least, 0) // pack
    low = min(max(best - grid.step - least, 0) // pack, high)
    while low < high:
        middle = (low + high) // 2
        position = start + least + middle * pack
        saved = _cost_at(today, position) - _cost_at(today, position + pack)
        low, high = (middle + 1, high) if saved > price * pack else (low, middle)
    return least + low * pack


@subroutine
def _order(today: _Today, more: int, price: float, most: int) -> int:
    """Today's order, of at `most` so many units, if the position were higher by `more`."""
    item, grid = today.item, today.grid
    if most < item.smallest or grid.idle + more >= grid.low + grid.size * grid.step:
        return 0
    start = grid.ordering + more
    units = _best_order(today, start, price, item.smallest, item.multiple, most)
    cost = _cost_at(today, start + units) + price * units
    return units if item.fixed_order + cost < _cost_at(today, grid.idle + more) else 0


@kernel
def orders(tables: Tables, after_today: Floats, price: float, most: Ints) -> Ints:
    """Each item's order at today's `price`, of at `most` so many units."""
    units = np.zeros(len(most), np.int64)
    for k, grid in enumerate(tables.grids):
        today = _Today(tables.items[k], grid, tables.factor, tables.costs[k, 0], after_today[k])
        units[k] = _order(today, ZERO, price, most[k])
    return units


@kernel
def gaps(tables: Tables, after_today: Floats) -> Ints:
    """[2, item]: how far above today's position the level lies, and the reorder point."""
    above = np.zeros((2, len(after_today)), np.int64)
    for k, grid in enumerate(tables.grids):
        today = _Today(tables.items[k], grid, tables.factor, tables.costs[k, 0], after_today[k])
        span = grid.size * grid.step
        level = grid.low + _best_order(today, grid.low, 0.0, ZERO, ZERO + 1, span)
        is_due = _order(today, ZERO, 0.0, span) > 0
        low, high = (0, span) if is_due else (grid.low - grid.idle - 1, -1)
        while low < high:
            middle = (low + high + 1) // 2
            is_due = _order(today, middle, 0.0, span) > 0
            low, high = (middle, high) if is_due else (low, middle - 1)
        above[0, k], above[1, k] = level - grid.ordering, low
    return above
