"""The backward step where goods expire. `space.py` says what the slots then are.

With the order in its slot, demand takes units from the oldest or the newest slots on the shelf.
What is left in slot 0 then expires, and every other slot moves down by one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.solvers.states.space import Space
from policies.solvers.states.step import FORBIDDEN, Choices, Stage, choose
from scenarios.costs import holding_cost, overflow_cost
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime.jit import borrowed, kernel, subroutine


class Shelf(NamedTuple):
    """How stock ages in one period. Its costs are as if paid a period later, like those of U'."""

    life: int
    lead_time: int
    sells_newest: bool
    loses_sales: bool
    low: int
    high: int
    pipelines: Ints  # Each way to fill the slots after slot 0.
    strides: Ints  # Of each slot, in the numbering of states.
    holding_costs: Floats  # Of closing with each stock.
    waste_cost: float
    chances: Floats  # [next regime, demand]
    tails: Floats  # The chance of that demand or more.


class _Outcomes(NamedTuple):
    """For each demand: the next state, and the cost of holding and waste."""

    states: Ints
    costs: Floats
    unsold: Ints  # Scratch space, by slot.


def shelf_of(space: Space, demand: Sequence[Pmf], is_costed: bool) -> Shelf:
    point, stocks = space.retailer, np.arange(space.width)
    weight = is_costed / space.model.discount
    largest = max(int(pmf.values[-1]) for pmf in demand)
    chances = np.array([np.bincount(x.values, x.probabilities, largest + 1) for x in demand], float)
    return Shelf(
        point.shelf_life,
        point.mean_lead_time,
        point.sells_newest,
        point.lost_sales,
        space.low,
        space.high,
        space.shipments,
        np.array([space.stride(slot) for slot in range(1 + space.later_slots)]),
        weight * (holding_cost(point.costs, stocks, 0) + overflow_cost(point.costs, stocks)),
        weight * point.costs.waste,
        chances,
        np.cumsum(chances[:, ::-1], axis=1)[:, ::-1].copy(),
    )


@kernel
def by_age(
    stage: Stage, shelf: Shelf, count: int, later: Floats, choices: Choices, earlier: Floats
) -> None:
    """As `step.by_pipeline`, with slots of `count` values. C is the cost of shortage alone."""
    stage, shelf, later = borrowed((stage, shelf, later))
    regimes, width = stage.cost.shape
    demands, later_slots = shelf.chances.shape[1], shelf.pipelines.shape[1]
    slots = np.zeros(max(shelf.life + shelf.lead_time, 1 + later_slots), np.int64)
    outcomes = _Outcomes(np.empty(demands, np.int64), np.empty(demands), np.empty_like(slots))
    g = np.empty(count * width)  # [order × slot 0], for one pipeline.
    best, chosen = np.empty(width), np.empty(width, np.int64)
    for pipeline in range(len(shelf.pipelines)):
        room = shelf.high - shelf.low
        for slot in range(later_slots):
            slots[slot + 1] = shelf.pipelines[pipeline, slot]
            room -= slots[slot + 1]
        size = min(width, room + 1)  # So many of its states lie within the range.
        for window in range(len(later) if size > 0 else 0):
            for k in range(regimes):
                for s in range(size):
                    slots[0] = shelf.low + s
                    state = k, slots, room - s
                    _cost_of_orders(stage, shelf, count, state, later[window], outcomes, g[s:])
                at = window, k, pipeline * width
                choose(stage, g, at, best[:size], chosen, choices, earlier)


@subroutine
def _cost_of_orders(
    stage: Stage,
    shelf: Shelf,
    count: int,
    state: tuple[int, Ints, int],  # The regime, the slots, and the largest order within the range.
    later: Floats,
    outcomes: _Outcomes,
    g: Floats,
) -> None:
    """For each order in one state, the expected cost of this period and of all later ones."""
    regime, slots, room = state
    states, costs, _ = outcomes
    width, order_slot = stage.cost.shape[1], shelf.life + shelf.lead_time - 1
    opening_stock = slots[order_slot]  # Nothing else can be as fresh as the order.
    most = net = 0
    for order in range(count):
        if order > room or (order_slot > 0 and opening_stock + order >= count):
            g[order * width] = FORBIDDEN
            continue
        shift = 0
        if order == 0 or shelf.lead_time == 0:
            slots[order_slot] = opening_stock + order
            most, net = _sell(shelf, slots, outcomes)
        else:  # An order that arrives later changes no sale of this period.
            shift = order * shelf.strides[order_slot - 1]
        total = stage.cost[regime, net - shelf.low]
        for b in range(len(shelf.chances)):
            values, chances = later[b, shift:], shelf.chances[b]
            mean = shelf.tails[b, most] * (costs[most] + values[states[most]])
            for demand in range(most):
                mean += chances[demand] * (costs[demand] + values[states[demand]])
            total += stage.transitions[regime, b] * mean
        g[order * width] = total
    slots[order_slot] = opening_stock


@subroutine
def _sell(shelf: Shelf, slots: Ints, outcomes: _Outcomes) -> tuple[int, int]:
    """Fill in the `outcomes`, by selling one unit after another.

    Returns the demand beyond which nothing more changes, and the net stock on the shelf.
    """
    states, costs, unsold = outcomes
    net = 0
    for slot in range(shelf.life):
        unsold[slot] = max(slots[slot], 0)
        net += slots[slot]
    next_state = -shelf.low  # If nothing is sold.
    for slot in range(1, shelf.life + shelf.lead_time):
        next_state += slots[slot] * shelf.strides[slot - 1]
    most = min(net, len(states) - 1) if shelf.loses_sales else len(states) - 1
    slot, direction = (shelf.life - 1, -1) if shelf.sells_newest else (0, 1)
    # A backlog is served first, as demand is.
    for demand in range(min(slots[0], 0), most + 1):
        stock = net - demand
        if demand >= 0:
            expired = unsold[0]
            states[demand] = next_state + max(min(stock, 0), shelf.low)
            costs[demand] = shelf.holding_costs[max(stock, 0) - expired]
            costs[demand] += shelf.waste_cost * expired
        if stock > 0:
            while unsold[slot] == 0:
                slot += direction
            unsold[slot] -= 1
            next_state -= shelf.strides[slot - 1] if slot else 0
    return most, net
