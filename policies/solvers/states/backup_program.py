"""The general program, for one link with a backup supplier.

Let W(y, a₁, …, aₘ) be the cost-to-go once both orders are placed, with stock y and arrivals a:

    W = C(y) + discount × E[U'(y − demand + a₁, a₂, …, aₘ)].

Each order adds to one of those arguments, so the two can be chosen one after the other: first the
backup's for every order from the main supplier, and then that one for each capacity.
"""

import math
from functools import cached_property

import numpy as np

from policies.solvers.expectation import expect
from policies.solvers.planning_model import PlanningModel
from policies.solvers.size import Size
from policies.solvers.states import state_program
from policies.solvers.states.backup_space import BackupSpace
from policies.solvers.states.state_program import StateProgram
from policies.solvers.states.step import FORBIDDEN, Choices, Stage
from scenarios import Scenario
from scenarios.costs import order_cost
from scenarios.features import Feature
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime.jit import kernel

SUPPORTS = {*state_program.SUPPORTS, Feature.BACKUP}
# The multiply-adds that one entry of W takes, and those to try one main order in one state.
_WORK_AN_ENTRY, _WORK_TO_TRY = 30, 3


class BackupProgram(StateProgram):
    """Its choices are the main supplier's orders, in steps.

    To evaluate a policy, they are both orders in units, as [supplier, window, capacity, …].
    """

    space: BackupSpace

    def __init__(self, model: PlanningModel, space: BackupSpace, window: int) -> None:
        super().__init__(model, space, window)
        # By stage, as [window, regime, entry of W]: the backup's order, in steps.
        self.backup_choices: dict[int, Choices] = {}

    @cached_property
    def size(self) -> Size:
        alone, space = super().size, self.space
        rows = alone.entries / np.mean([len(self.supply.at(k).values) for k in range(self.stages)])
        entries = rows * (space.order_count if space.lead_time else 1)
        tries = min(space.axis(space.slots[0])[0], self._most_capacity // space.step + 1)
        per_pass = alone.work_per_pass + _WORK_AN_ENTRY * entries + _WORK_TO_TRY * rows * tries
        memory = alone.memory + 4 * entries + (24 * entries + 8 * alone.entries) / self.stages
        if space.width > np.iinfo(np.int16).max:
            memory = math.inf
        return Size(alone.entries + entries, memory, per_pass * self.passes(), per_pass)

    @property
    def _scenario(self) -> Scenario:
        return self.space.plan

    @cached_property
    def _most_capacity(self) -> int:
        return max(int(pmf.values[-1]) for pmf in self.space.plan.capacity_pmfs())

    @cached_property
    def _quantities(self) -> Ints:
        space = self.space
        count = min(space.axis(space.slots[0])[0], self._most_capacity // space.step + 1)
        return space.step * np.arange(count)

    @cached_property
    def _beyond_range(self) -> Floats:
        """For each entry of W: a cost that rules it out, if its position is too high."""
        space = self.space
        positions = np.add.outer(space.quantities if space.lead_time else 0, space.positions)
        return np.where(positions.ravel() > space.high, FORBIDDEN, 0.0)

    def _step(self, stage: int, later: Floats, earlier: Floats) -> None:
        terms = self._stage(stage)
        w = self._after_orders(stage, terms, later)
        if self._optimise:
            best = self._choose(stage, terms, w)
        else:
            best = self._follow(self._choices[stage], w)
        best *= self._is_reached
        _average(best.reshape(*terms.before.shape, -1), terms, earlier.reshape(len(earlier), -1))

    def _after_orders(self, stage: int, terms: Stage, later: Floats) -> Floats:
        """W, as [window, regime, entry]."""
        space = self.space
        arrivals = space.order_count if space.lead_time else 1
        later = later.reshape(*later.shape[:2], -1, space.width)
        w = np.zeros((len(later), len(terms.cost), later.shape[2], arrivals, space.width))
        for regime, demand in enumerate(self.demand(stage)):
            u, weights = later[:, regime], terms.transitions[:, regime, None, None]
            if not self.retailer.lost_sales:
                mixed = weights * self._expected(u, demand)[:, None]
            for arrival in range(min(arrivals, space.width)):
                if self.retailer.lost_sales:
                    after = weights * self._expected(u[..., arrival:], demand)[:, None]
                else:
                    after = mixed[..., arrival:]
                w[:, :, :, arrival, : space.width - arrival] += after
        w += terms.cost[:, None, None]
        w += self._beyond_range.reshape(w.shape[2:])
        return w.reshape(*w.shape[:2], -1)

    def _expected(self, values: Floats, demand: Pmf) -> Floats:
        """E[values[…, y − demand]]. With backorders, units below the range are bought back."""
        pad, width = int(demand.values[-1]), values.shape[-1]
        price = 0 if self.retailer.lost_sales else self.space.backup.unit * self.space.step
        padded = np.concatenate([values[..., :1] + price * np.arange(pad, 0, -1), values], axis=-1)
        out = np.empty(padded.size)
        expect(padded.ravel(), demand.values, demand.probabilities, out[: len(out) - pad])
        return out.reshape(padded.shape)[..., :width]

    def _choose(self, stage: int, terms: Stage, w: Floats) -> Floats:
        space, backup = self.space, self.space.backup
        main_axis, backup_axis = map(space.axis, space.slots)
        most = backup.limit // space.step if stage < self.model.stages else 0
        chosen = self.backup_choices[stage] = np.empty(w.shape, np.int16)
        prices = float(backup.fixed_order), float(backup.unit * space.step)
        _best_backup(w.ravel(), *backup_axis, most, *prices, terms.tie, chosen.ravel())
        best = np.empty(self.shape(stage))
        _best_main(w, *main_axis, terms, best, self._choices[stage])
        return best

    def _follow(self, orders: Choices, w: Floats) -> Floats:
        space, (main, bought) = self.space, orders.astype(np.int64)
        (_, main_stride), (_, backup_stride) = map(space.axis, space.slots)
        entries = np.arange(space.size) + main * main_stride + bought * backup_stride
        cost = order_cost(self.retailer.costs, main > 0, main)
        cost = cost + order_cost(space.backup, bought > 0, bought)  # type: ignore[arg-type]
        return np.asarray(np.take_along_axis(w[:, None], entries, axis=3) + cost)


@kernel
def _best_backup(
    w: Floats,
    count: int,
    stride: int,
    most: int,
    fixed: float,
    unit: float,
    tie: float,
    chosen: Choices,
) -> None:
    """Replace each entry of `w` by the least cost over the backup's orders of up to `most`."""
    reached = np.empty(count)  # Each entry along one axis, with the price of the units up to it.
    for block in range(0, len(w), count * stride):
        for first in range(block, block + stride):
            best = count - 1
            for i in range(count - 1, -1, -1):
                at = first + i * stride
                reached[i], chosen[at] = w[at] + unit * i, 0
                if best > i + most:  # It is out of reach from here, so look for the next best.
                    best = i + most
                    for j in range(best - 1, i, -1):
                        best = j if reached[j] <= reached[best] + tie else best
                if reached[best] + fixed < reached[i] - tie:
                    w[at], chosen[at] = reached[best] + fixed - unit * i, best - i
                if reached[i] <= reached[best] + tie:
                    best = i


@kernel
def _best_main(
    w: Floats, count: int, stride: int, stage: Stage, best: Floats, choices: Choices
) -> None:
    """The least cost and its order, as [window, capacity, regime, state], by a running minimum."""
    size, span = best.shape[3], count * stride
    least, chosen = np.empty(size), np.empty(size, np.int16)
    for window in range(len(w)):
        for regime in range(w.shape[1]):
            costs, tried = w[window, regime], 1
            for s in range(size):
                least[s], chosen[s] = costs[s], 0
            for z in range(len(stage.shippable)):
                for order in range(tried, stage.shippable[z]):
                    charge, offset = stage.order_costs[order], order * stride
                    for first in range(0, size, span):
                        row = costs[first + offset :]
                        own = least[first:]
                        own_choice = chosen[first:]
                        for s in range(min(span - offset, size)):
                            if row[s] + charge < own[s] - stage.tie:
                                own[s], own_choice[s] = row[s] + charge, order
                tried = max(tried, stage.shippable[z])
                for s in range(size):
                    best[window, z, regime, s], choices[window, z, regime, s] = least[s], chosen[s]


@kernel
def _average(best: Floats, stage: Stage, earlier: Floats) -> None:
    """Add the costs of each [window, capacity] to the window before it, by their chance."""
    for window in range(len(best)):
        for z in range(best.shape[1]):
            out, chance = earlier[stage.before[window, z]], stage.chance[window, z]
            for s in range(len(out)):
                out[s] += chance * best[window, z, s]
