"""A program of its own for each of a few top nodes, on a share of the capacity.

Pooling them would build stock ahead on whichever is cheapest to hold, where it may never drain.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER
from policies.solvers import reach, slopes
from policies.solvers.echelons.allocation import WIDTH
from policies.solvers.echelons.recursion import Echelons
from policies.solvers.echelons.top_model import good_share, link_model, scaled, top_capacity
from policies.solvers.expectation import Packed, pack
from policies.solvers.grid import Grid
from policies.solvers.terminal_value import terminal_value
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf
from scenarios.runtime.jit import ZERO, inlined, subroutine

_KEPT_ROWS = 4096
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
    window: int  # How many announcements they read.
    # The rest is scratch space. The slopes for recent windows are kept under a hash of each.
    keys: Ints = np.zeros(0, np.int64)
    kept: Floats = np.zeros((0, WIDTH))  # [key × item, position]
    padded: Floats = np.zeros(0)

    def with_scratch(self) -> "ItemPrograms":
        if not (items := len(self.low)):
            return self
        slots = max(1, _KEPT_ROWS // items) | 1
        return self._replace(
            keys=np.zeros(slots, np.int64),
            kept=np.empty((slots * items, WIDTH)),
            padded=np.empty(self.stages.demand.values.max() + WIDTH),
        )


def no_programs() -> ItemPrograms:
    whole, rows = np.zeros(0, np.int64), np.zeros((0, WIDTH))
    stages = slopes.Stages(rows, whole, Packed(whole, np.zeros(0), whole, whole), 1.0, 0.0)
    return ItemPrograms(stages, rows, whole, whole, whole, np.zeros(0), 0)


def item_programs(echelons: Echelons, factor: float, aci_horizon: int) -> ItemPrograms:
    """Each item counts on its share of demand times `factor`, as its share of capacity."""
    network, capacity = echelons.network, top_capacity(echelons.plan)
    assert capacity is not None
    good = good_share(network)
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
        item = slopes.stages_on(grid, first, grid.steps(high) + 1)
        item = item._replace(cost=item.cost[:, :WIDTH].copy())
        padding = ((0, 0), (0, WIDTH - item.cost.shape[1]))
        costs.append(np.pad(item.cost[item.cost_row], padding))
        terminals.append(np.pad(terminal_value(grid, item).slopes, padding))
        demands += grid.demand
        layout.append((first * grid.step, grid.step, item.cost.shape[1], share * good / grid.step))
    low, step, width, shares = (np.array(column) for column in zip(*layout, strict=True))
    rows = np.arange(len(demands))
    stages = slopes.Stages(
        np.vstack(costs), rows, pack(demands), float(echelons.discount), echelons.tie
    )
    return ItemPrograms(stages, np.vstack(terminals), low, step, width, shares, aci_horizon)


@inlined
def plan_items(
    programs: ItemPrograms | None,
    nodes: NDArray[Any],
    work: NDArray[Any],
    tops: NDArray[np.uint32],
    stage: int,
    announced: Floats,
) -> None:
    """Give the `tops` their programs' targets, and their rows of slopes among those `kept`."""
    if programs is None:
        return
    if not len(programs.keys):
        return
    announced = announced[: programs.window]
    slot, is_new = _cache_slot(programs.keys, stage, announced)
    rows = programs.kept[slot * len(tops) :][: len(tops)]
    if is_new:
        _through_window(programs, np.int64(stage), announced, rows)
    for item, k in enumerate(tops):
        top, gap = work[k], work[k].level - work[k].reorder
        top.row, top.step = slot * len(tops) + item, programs.step[item]
        top.low = programs.low[item] + nodes[k].shift
        crossing = slopes.crossing(rows[item], programs.stages.tie)
        top.level = top.low + round(crossing * top.step) if crossing else NEVER
        top.reorder = top.level - gap


@inlined
def _cache_slot(keys: Ints, stage: int, announced: Floats) -> tuple[int, bool]:
    """Where this window's slopes are kept, and whether they have yet to be put there."""
    key = np.uint64(stage) + np.uint64(1)
    for capacity in announced:
        key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
        key += np.uint64(min(capacity, UNLIMITED) + 1)
    slot: Any = np.int64(key % np.uint64(len(keys)))
    is_new, keys[slot] = keys[slot] != np.int64(key), np.int64(key)
    return slot, is_new


@subroutine
def _through_window(programs: ItemPrograms, stage: Any, announced: Floats, out: Floats) -> None:
    """Each item's slopes at `stage`, per unit, as [item, position]."""
    count, padded = len(programs.terminal) // len(out), programs.padded
    for item in range(len(out)):
        width, first = programs.width[item], item * count
        slope, last = out[item, :width], programs.terminal[first + (stage + len(announced)) % count]
        for y in range(width):
            slope[y] = last[y]
        for ahead in range(len(announced) - 1, -1, -1):
            capacity = min(announced[ahead], UNLIMITED) * programs.share[item]
            at = first + (stage + ahead) % count
            slopes.step_back(programs.stages, at, slope, capacity, padded, slope, ZERO, ZERO)
        for y in range(WIDTH):
            out[item, y] = slope[y] / programs.step[item] if y < width else out[item, width - 1]
