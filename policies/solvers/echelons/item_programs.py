"""A program of its own for each of a few top nodes, on a share of the capacity.

Pooling them would build stock ahead on whichever is cheapest to hold, where it may never drain.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.solvers import reach, slopes
from policies.solvers.echelons.recursion import Echelons
from policies.solvers.echelons.top_model import link_model, scaled, top_capacity
from policies.solvers.expectation import Packed, pack
from policies.solvers.grid import Grid
from policies.solvers.terminal_value import terminal_value
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime.jit import subroutine

WIDTH = 96  # The most positions in a row of slopes.
_RISK_BELOW = 1e-3
# In periods of high demand: the deepest shortfall to plan for, and the deepest safety stock.
_MOST_PERIODS, _SAFETY_PERIODS = 8, 2


class ItemPrograms(NamedTuple):
    """Item i's stages are those of `stages` from i times their count."""

    stages: slopes.Stages
    terminal: Floats  # [item × stage, position]: the slopes if nothing more is announced.
    low: Ints  # For each item, in units.
    step: Ints
    width: Ints
    share: Floats  # The steps of its own that a unit of capacity stands for.


def no_programs() -> ItemPrograms:
    whole, rows = np.zeros(0, np.int64), np.zeros((0, WIDTH))
    demand = Packed(whole, np.zeros(0), whole, whole)
    return ItemPrograms(
        slopes.Stages(rows, whole, demand, 1.0, 0.0), rows, whole, whole, whole, np.zeros(0)
    )


def item_programs(echelons: Echelons, factor: float, aci_horizon: int) -> ItemPrograms:
    """Each item counts on its share of demand times `factor`, as its share of capacity."""
    network, capacity = echelons.network, top_capacity(echelons.plan)
    assert capacity is not None and echelons.plan.capacity is not None
    good = capacity.scale / echelons.plan.capacity.scale if capacity.scale else 0
    costs, terminals, layout = [], [], []
    demands: list[Pmf] = []
    for top in network.tops:
        demand, curves = network.demand_below[top], echelons.costs[top]
        lead_time = echelons.lead_time(top)
        share = min(1.0, factor * demand.average / max(network.total_demand.average, 1e-12))
        model = link_model(echelons, curves, demand, scaled(capacity, share), lead_time)
        # The slopes are needed from where a stockout is certain to the most worth building ahead.
        window = aci_horizon * max(pmf.mean for pmf in model.demand)
        largest = max(pmf.quantile(1 - _RISK_BELOW) for pmf in set(model.demand))
        depth = min(reach.shortfall_depth(model, _RISK_BELOW), _MOST_PERIODS * largest)
        low = model.myopic.min() - _SAFETY_PERIODS * largest - max(depth, window)
        high = model.highest_level(model.stockout_risk / 100) + depth + window + largest
        grid = Grid(model, math.ceil((high - low + 3) / (WIDTH - 2)))
        first = math.floor(low / grid.step)
        own = slopes.stages_on(grid, first, grid.steps(high) + 1)
        own = own._replace(cost=own.cost[:, :WIDTH].copy())
        padding = ((0, 0), (0, WIDTH - own.cost.shape[1]))
        costs.append(np.pad(own.cost[own.cost_row], padding))
        terminals.append(np.pad(terminal_value(grid, own).slopes, padding))
        demands += grid.demand
        layout.append((first * grid.step, grid.step, own.cost.shape[1], share * good / grid.step))
    low, step, width, shares = (np.array(column) for column in zip(*layout, strict=True))
    rows = np.arange(len(demands))
    stages = slopes.Stages(
        np.vstack(costs), rows, pack(demands), float(echelons.discount), echelons.tie
    )
    return ItemPrograms(stages, np.vstack(terminals), low, step, width, shares)


@subroutine
def through_window(
    programs: ItemPrograms, stage: int, announced: Floats, padded: Floats, out: Floats
) -> None:
    """Each item's slopes at `stage`, per unit, as [item, position]."""
    count, pad = len(programs.terminal) // len(out), len(padded) - WIDTH
    for item in range(len(out)):
        width, first = programs.width[item], item * count
        slope, last = out[item, :width], programs.terminal[first + (stage + len(announced)) % count]
        for y in range(width):
            slope[y] = last[y]
        for ahead in range(len(announced) - 1, -1, -1):
            padded[pad:] = 0.0
            capacity = min(announced[ahead], 1e15) * programs.share[item]
            slopes.marginal(slope, capacity, 1.0, padded[pad:])
            own_stage = first + (stage + ahead) % count
            slopes.before_demand(programs.stages, own_stage, padded, pad, slope)
        for y in range(WIDTH):
            out[item, y] = slope[y] / programs.step[item] if y < width else out[item, width - 1]
