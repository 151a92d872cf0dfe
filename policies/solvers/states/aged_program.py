"""The general program, for one link whose goods expire. `aged_space.py` says what a slot is.

With the order in its slot, demand takes units from the oldest or the newest slots on the shelf.
What is left in slot 0 then expires, and every other slot moves down by one.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from policies.solvers.size import Size
from policies.solvers.states import state_program
from policies.solvers.states.aged_space import AgedSpace
from policies.solvers.states.state_program import StateProgram
from policies.solvers.states.step import FORBIDDEN, Choices, Stage, choose
from scenarios.costs import Rates, holding_cost, overflow_cost
from scenarios.features import Feature
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import borrowed, kernel, subroutine

SUPPORTS = {*state_program.SUPPORTS, Feature.SHELF_LIFE}
# The multiply-adds to follow one more unit of demand, to look up where it leads, and for each state
# in a pass, whether or not it can be reached.
_WORK_TO_SELL, _WORK_TO_LOOK_UP, _WORK_A_STATE = 12, 3, 40


class _Shelf(NamedTuple):
    life: int
    lead_time: int
    sells_newest: bool
    loses_sales: bool
    low: int
    high: int
    strides: Ints  # Of each slot, in the numbering of states.
    keeping: Floats  # The cost of closing with each stock.
    waste: float
    discount: float
    chances: Floats  # [next regime, demand]
    tails: Floats  # The chance of that demand or more.


class AgedProgram(StateProgram):
    space: AgedSpace

    @cached_property
    def size(self) -> Size:
        space, rows = self.space, len(self.regimes.transitions)
        windows = self.supply.window_counts(self.stages) * rows
        capacities = [len(self.supply.at(k).values) for k in range(self.stages)]
        sold: float = max(int(pmf.values[-1]) for pmf in self.model.demand) + 1
        sold = min(sold, space.high * 3 / 4) if space.retailer.lost_sales else sold
        orders = min(space.order_count, space.high / space.lead_time + 1)
        tries = _WORK_TO_SELL * (1 if space.run_out else orders) + _WORK_TO_LOOK_UP * orders
        with np.errstate(over="ignore"):
            states = space.width * np.float64(space.order_count) ** (space.lead_time - 1)
            entries = float((windows * capacities).sum() * states)
            memory = float(4 * entries + 8 * (6 * windows.max() + space.lead_time) * states)
        if memory > 1e12 or space.order_count > np.iinfo(np.int16).max:
            return Size(entries, math.inf if memory < 1e12 else memory, math.inf, math.inf)
        work = space.reachable * tries * sold * len(self.regimes) + _WORK_A_STATE * states
        per_pass = float(windows.sum() * work) + 2e5 * self.stages
        return Size(entries, memory, per_pass * self.passes(), per_pass)

    @property
    def _closing_rates(self) -> Rates:
        """Only shortages cost the same whatever the ages."""
        return self.space.retailer.costs._replace(holding=0.0, overflow=0.0)

    def _step(self, stage: int, later: Floats, earlier: Floats) -> None:
        space, point, demand = self.space, self.space.retailer, self.demand(stage)
        is_counted = not self.model.is_finite or stage >= space.run_out
        stocks, most = np.arange(space.width), max(int(pmf.values[-1]) for pmf in demand)
        keeping = holding_cost(point.costs, stocks, 0) + overflow_cost(point.costs, stocks)
        chances = np.array(
            [np.bincount(x.values, x.probabilities, most + 1) for x in demand], np.float64
        )
        shelf = _Shelf(
            point.shelf_life,
            point.mean_lead_time,
            point.sells_newest,
            point.lost_sales,
            space.low,
            space.high,
            np.r_[1, space.width * space.order_count ** np.arange(space.lead_time - 1)],
            keeping * is_counted,
            point.costs.waste * is_counted,
            float(self.model.discount),
            chances,
            np.cumsum(chances[:, ::-1], axis=1)[:, ::-1].copy(),
        )
        _by_age(self._stage(stage), shelf, space.shipments, later, self._choices[stage], earlier)
        earlier *= self._is_reached


@kernel
def _by_age(
    stage: Stage, shelf: _Shelf, rows: Ints, later: Floats, choices: Choices, earlier: Floats
) -> None:
    """Add to `earlier`. Each of `rows` is the slots after the first, for a run of states."""
    stage, shelf, rows, later = borrowed((stage, shelf, rows, later))
    (regimes, width), count = stage.cost.shape, len(stage.quantities)
    slots = np.zeros(max(shelf.life + shelf.lead_time, rows.shape[1] + 1), np.int64)
    scratch = np.empty(shelf.life, np.int64), np.empty(shelf.chances.shape[1], np.int64)
    costs, g = np.empty(shelf.chances.shape[1]), np.empty(count * width)
    offsets, nothing = width * stage.quantities, np.zeros(width)
    best, chosen = np.empty(width), np.empty(width, np.int64)
    for row in range(len(rows)):
        room = shelf.high - shelf.low
        for slot in range(rows.shape[1]):
            slots[slot + 1] = rows[row, slot]
            room -= rows[row, slot]
        size = min(width, room + 1)
        for window in range(len(later) if size > 0 else 0):
            for k in range(regimes):
                for s in range(size):
                    slots[0] = shelf.low + s
                    _try_orders(
                        stage, shelf, k, slots, room - s, later[window], scratch, costs, g[s:]
                    )
                at = window, k, row * width
                choose(stage, g, offsets, nothing[:size], at, best, chosen, choices, earlier)


@subroutine
def _try_orders(
    stage: Stage,
    shelf: _Shelf,
    regime: int,
    slots: Ints,
    room: int,  # The largest order that keeps the position within the range.
    later: Floats,
    scratch: tuple[Ints, Ints],
    costs: Floats,
    g: Floats,
) -> None:
    """For each order in one state, the expected cost of this period and of all later ones."""
    width, count, last = (
        stage.cost.shape[1],
        len(stage.quantities),
        shelf.life + shelf.lead_time - 1,
    )
    states, there = scratch[1], slots[last]
    most, net = 0, 0
    for order in range(count):
        if order > room or (last > 0 and there + order >= count):
            g[order * width] = FORBIDDEN
            continue
        shift = 0
        if order == 0 or shelf.lead_time == 0:
            slots[last] = there + order
            most, net = _outcomes(shelf, slots, scratch[0], states, costs)
        else:  # An order that arrives later changes no sale of this period.
            shift = order * shelf.strides[last - 1]
        total = 0.0
        for b in range(len(shelf.chances)):
            values, chances = later[b, shift:], shelf.chances[b]
            mean = shelf.tails[b, most] * (costs[most] + values[states[most]])
            for demand in range(most):
                mean += chances[demand] * (costs[demand] + values[states[demand]])
            total += stage.transitions[regime, b] * mean
        g[order * width] = total + stage.cost[regime, net - shelf.low]
    slots[last] = there


@subroutine
def _outcomes(
    shelf: _Shelf, slots: Ints, left: Ints, states: Ints, costs: Floats
) -> tuple[int, int]:
    """For each demand, the next state and the cost of stock, as if paid a period later.

    Returns the demand beyond which nothing more changes, and the net stock on the shelf.
    """
    net, state = 0, -shelf.low
    for slot in range(shelf.life):
        left[slot] = max(slots[slot], 0)
        net += slots[slot]
    for slot in range(1, shelf.life + shelf.lead_time):
        state += slots[slot] * shelf.strides[slot - 1]
    most = min(net, len(states) - 1) if shelf.loses_sales else len(states) - 1
    slot, step = (shelf.life - 1, -1) if shelf.sells_newest else (0, 1)
    # A backlog is served first, as demand is.
    for demand in range(min(slots[0], 0), most + 1):
        stock = net - demand
        if demand >= 0:
            states[demand] = state + max(min(stock, 0), shelf.low)
            cost = shelf.keeping[max(stock, 0) - left[0]] + shelf.waste * left[0]
            costs[demand] = cost / shelf.discount
        if stock > 0:
            while left[slot] == 0:
                slot += step
            left[slot] -= 1
            state -= shelf.strides[slot - 1] if slot else 0
    return most, net
