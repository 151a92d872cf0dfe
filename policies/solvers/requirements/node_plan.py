"""One node's plan: its reorder points and levels, and what they ask of its supplier."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from policies.decision import NEVER, Outlook
from policies.solvers.echelons.curves import Curve
from policies.solvers.rolling.rolling_plan import RollingPlan
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints

_PENALTY_KNOTS = 14


class Flow(NamedTuple):
    """What passes through a node at each stage, in good units."""

    mean: Floats  # Of the customer demand below it.
    variance: Floats
    floors: Floats  # With lost sales, the least that its position can be.
    most: Floats  # What it can be shipped.


class NodePlan:
    """Positions are echelon ones in good units. Arrays go by stage, and repeat in the long run."""

    def __init__(self, rolling: RollingPlan | None, flow: Flow, opening: float | None) -> None:
        """Without `rolling` it never orders. `opening` is a finite run's first position."""
        self.flow, count = flow, len(flow.mean)
        self.levels, self.reorders = np.zeros(count), np.full(count, NEVER)
        # An order comes in whole lumps: packs, or batches that outlast the next chance to order.
        self.lumps, self._in_batches = np.ones(count), np.zeros(count, bool)
        self._positions, self._slopes = np.arange(2.0), np.zeros((count, 2))
        if rolling:
            self._read(rolling)
        self.is_open = self.reorders > NEVER
        needed = np.where(self._in_batches, self.reorders + 1, self.levels)
        self.usual = _carried_on(np.where(self.is_open, needed, -np.inf), flow, opening)
        self.is_active = self.is_open & (self.usual <= needed + 1)
        self.levels = np.where(self.is_open, self.levels, self.usual)

    def _read(self, rolling: RollingPlan) -> None:
        model, point = rolling.model, rolling.model.retailer
        stages, rules = np.arange(model.stages), point.orders
        most = self.flow.most[stages] / model.good
        levels, reorders = in_packs(
            rolling, Outlook(stages + 1, np.zeros((len(stages), 0)), most, stages[:0])
        )
        self.levels[stages] = levels
        self.reorders[stages] = np.where(takes_orders(stages + 1, rules.every), reorders, NEVER)

        pack, between = rules.multiple * model.good, point.demand.average * rules.every
        gaps = np.where(self.reorders > NEVER, self.levels - self.reorders - 1, 0)
        batches = np.maximum(np.where(gaps > between / 2, gaps + between / 2, 0), 0)
        if rules.smallest > rules.multiple and rules.smallest * model.good > between:
            batches = np.maximum(batches, rules.smallest * model.good)
        self._in_batches = batches > 0
        batches = np.minimum(batches, self.flow.most.max())
        self.lumps = pack * np.ceil(np.maximum(batches / pack, 1))
        latest = np.where(self.reorders > NEVER, np.arange(len(gaps)), 0)
        self.lumps = self.lumps[np.maximum.accumulate(latest)]

        # A position's slope is what the next lump would add to the cost, for each of its units.
        self._positions = model.positions.astype(float)
        self._slopes = np.zeros((len(gaps), len(model.positions)))
        for stage, g in enumerate(rolling.terminal[:, model.capacity.likeliest, 0]):
            lump, curve = max(self.lumps[stage], model.step), Curve(self._positions, g)
            fixed = point.costs.fixed_order * self._in_batches[stage]
            slopes = (curve.at(self._positions + lump) - g + fixed) / lump
            self._slopes[stage] = np.minimum.accumulate(slopes[::-1])[::-1]

    def slopes(self, stage: int, positions: Floats) -> Floats:
        """What one more unit would add to its cost, at each of `positions`."""
        half_step = (self._positions[1] - self._positions[0] - 1) / 2
        return np.asarray(np.interp(positions - half_step, self._positions, self._slopes[stage]))

    def penalty(self, stage: int, deepest: float, beyond: float) -> Curve:
        """Its cost of being held below its usual position. Past `deepest` the slope is `beyond`."""
        knots, widths, middles = _penalty_knots(deepest)
        slopes = np.minimum(self.slopes(stage, self.usual[stage] + middles), 0)
        slopes = np.concatenate([[min(beyond, slopes[0])], slopes, [0]])
        values = np.concatenate([[0], np.cumsum(slopes * widths)])
        return Curve(knots, values - values[-1])


@lru_cache(maxsize=4096)
def _penalty_knots(deepest: float) -> tuple[Floats, Floats, Floats]:
    """Ever farther apart down to `deepest`, with one more at each end. Then the widths between
    them, and the middles of the inner ones."""
    inner = -np.unique(np.r_[0, np.geomspace(1, max(deepest, 1), _PENALTY_KNOTS).round()])[::-1]
    knots = np.r_[inner[0] - 1, inner, 1]
    return knots, np.diff(knots), (inner[:-1] + inner[1:] - 1) / 2


def in_packs(rolling: RollingPlan, outlook: Outlook) -> tuple[Ints, Ints]:
    """Levels and reorder points, for a rule that rounds each order up to whole packs."""
    levels, reorders = rolling.targets(outlook)
    assert reorders is not None
    reorders = np.minimum(reorders, levels - 1)
    half_pack = int(rolling.model.retailer.orders.multiple * rolling.model.good) // 2
    return np.maximum(levels - half_pack, reorders + 1), reorders


def _carried_on(needed: Floats, flow: Flow, opening: float | None) -> Floats:
    """The position after ordering: what is needed, or else what is left of the one before."""
    usual = needed.copy()
    left = -float(UNLIMITED) if opening is None else opening
    if np.isfinite(needed[0]) or (opening is None and not np.isfinite(needed).any()):
        left = needed[0] if np.isfinite(needed[0]) else 0.0
    for stage in [*range(len(usual))] * (2 if opening is None else 1):
        usual[stage] = max(needed[stage], left, flow.floors[stage])
        left = usual[stage] - flow.mean[stage]
    return usual
