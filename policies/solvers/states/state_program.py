"""Backward induction, and relative value iteration, over every state of one link."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from policies.contract import NoPlanError
from policies.solvers.expectation import pack
from policies.solvers.planning_model import closing_cost
from policies.solvers.regimes import Regimes
from policies.solvers.size import Size
from policies.solvers.states.ageing import by_age, shelf_of
from policies.solvers.states.space import Space
from policies.solvers.states.step import (
    FORBIDDEN,
    BackupOrders,
    Choices,
    Movement,
    Options,
    Stage,
    by_pipeline,
)
from policies.solvers.states.supply import supply_of
from policies.solvers.states.work import size_of
from scenarios.costs import order_cost
from scenarios.features import Feature
from scenarios.orders import allowed
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime import progress

# Beside these it covers a backup or a shelf life, but not both.
SUPPORTS = {
    Feature.LOST_SALES,
    Feature.ORDER_COSTS,
    Feature.PACKS,
    Feature.REVIEW_INTERVAL,
    Feature.MARKOV_DEMAND,
    Feature.MARKOV_CAPACITY,
    Feature.WRONG_ANNOUNCEMENTS,
    Feature.STORAGE,
}
# The long-run cost is bracketed to this share of itself.
_TOLERANCE = 1e-7
# Batches and constant demand make the chain periodic, so that value iteration needs damping.
_UNDAMPED_PASSES, _DAMPING = 40, 0.25


class GivenOrders(NamedTuple):
    """A policy to evaluate: the `options` as [supplier, option] in units, and those it takes."""

    options: Ints
    choices: Sequence[Choices]


class StateSolution(NamedTuple):
    cost: float
    choices: Sequence[Choices]  # By stage, among the space's `orders`.
    backup_choices: Sequence[Choices]  # By stage, as [window, regime, entry of G] and in steps.


class StateProgram:
    """The recursion over `space`, for a retailer that reads a `window` of announcements, or all."""

    def __init__(self, space: Space, window: int | None = None) -> None:
        self.space, self.model = space, space.model
        window = self.model.aci_horizon if window is None else window
        self.supply = supply_of(self.model.scenario, window, by_figure=space.fits_any_policy)
        self.regimes = Regimes(space.retailer.demand)
        self.stages = self.model.stages + (space.run_out if self.model.is_finite else 0)
        self._cost_rows = cache(self._period_cost)

    def shape(self, stage: int) -> tuple[int, int, int, int]:
        """That of a stage's choices."""
        capacities, regimes = len(self.supply.at(stage).values), len(self.regimes.transitions)
        return self.supply.windows(stage), capacities, regimes, self.space.size

    @cached_property
    def size(self) -> Size:
        return size_of(self.space, self.supply, self.regimes, self.stages)

    def check_size(self, work: float) -> None:
        if not self.size.fits(work):
            raise NoPlanError(f"its table is too large: it has {self.size.describe(work)}")

    def solve(
        self,
        work: float,
        given: GivenOrders | None = None,
        watch: Callable[[int, Floats], None] | None = None,
    ) -> StateSolution:
        """Evaluate the `given` orders, or else find the best. `NoPlanError` if beyond `work`.

        `watch` is shown each stage with the cost-to-go after it.
        """
        self.check_size(work)
        stages, is_finite = range(self.stages), self.model.is_finite
        options = self._options(given.options if given else self.space.orders[None], not given)
        choices = given.choices if given else [np.empty(self.shape(k), np.int16) for k in stages]
        backups = [self._backup_orders(stage, options.optimise) for stage in stages]
        is_reached = self.space.positions <= self.space.high

        def kernel_for(stage: int) -> Callable[[Floats, Choices, Floats], None]:
            terms, space = self._stage(stage, options), self.space
            if not space.retailer.shelf_life:
                return partial(by_pipeline, terms, self._movement(stage), backups[stage])
            shelf = shelf_of(space, self.demand(stage), self._is_costed(stage))
            return partial(by_age, terms, shelf, len(space.quantities))

        step_at = kernel_for if is_finite else cache(kernel_for)

        def one_pass(values: Floats) -> Floats:
            for stage in reversed(stages):
                if watch:
                    watch(stage, values)
                earlier = np.zeros((self.supply.windows_before(stage), *values.shape[1:]))
                step_at(stage)(values, choices[stage], earlier)
                if self.space.later_slots:
                    earlier *= is_reached
                values = self.supply.carried_back(stage, earlier)
                advance(1)
            return values

        windows, _, regimes, size = self.shape(self.stages - 1)
        values = np.zeros((windows, regimes, size))
        label = "Evaluating" if given else "Solving"
        with progress.task(label, self.stages if is_finite else None) as advance:
            if is_finite:
                cost = self._at_start(one_pass(values))
            else:
                cost = self._cost_per_cycle(one_pass, values, work) / self.stages
        return StateSolution(max(0.0, cost), choices, [each.chosen for each in backups])

    def _cost_per_cycle(
        self, one_pass: Callable[[Floats], Floats], values: Floats, work: float
    ) -> float:
        """Relative value iteration: repeat cycles until all values rise alike, by their cost."""
        is_reached, rises = self.space.positions <= self.space.high, np.zeros(1)
        for count in range(math.ceil(2 * work / self.size.work_per_pass)):
            new, old_rises = one_pass(values), rises
            rises = np.compress(is_reached, new - values, axis=2)
            least, most = float(rises.min()), float(rises.max())
            gain, rounding = (least + most) / 2, 1e-14 * float(new.max())
            if most - least <= _TOLERANCE * abs(gain) + rounding:
                return gain
            if count >= _UNDAMPED_PASSES:
                # Where stock never forgets its start, the rises settle to no common value.
                if abs(rises - old_rises).max() <= 1e-5 * _TOLERANCE * most + rounding:
                    return self._at_start(new - values)
                new += _DAMPING * (values - new)
            values = new - new[0, 0, self.space.start]
        raise NoPlanError("its long-run recursion did not converge in time")

    def _at_start(self, values: Floats) -> float:
        by_window = values[:, self.regimes.start, self.space.start]
        return float(self.supply.opening_chances() @ by_window)

    @cached_property
    def _chunk(self) -> int:
        """For how many states G is formed at a time. A backup's order may lead to any other."""
        space = self.space
        if space.retailer.shelf_life:
            return space.width
        return space.size if space.plan.backup else min(space.size, space.stride(2))

    def _axis(self, slot: int) -> tuple[int, int]:
        """How many values a slot has, and how far apart they lie in one chunk's G."""
        count = len(self.space.quantities) if slot else self.space.width
        return count, min(self.space.stride(slot), self._chunk)

    def _options(self, orders: Ints, optimise: bool) -> Options:
        space, rules, rates = self.space, self.space.retailer.orders, self.model.retailer.costs
        offsets = np.zeros(orders.shape[1], np.int64)
        is_allowed = allowed(orders[0], rules.smallest, rules.multiple) == orders[0]
        costs = np.where(is_allowed, 0, FORBIDDEN)
        prices = [rates, *(backup.costs for backup in space.plan.network.backups)]
        for units, slot, price in zip(orders, space.order_slots, prices, strict=False):
            entries = np.searchsorted(space.quantities, units) if slot else units // space.step
            offsets += entries * self._axis(slot)[1]
            costs += order_cost(price, units > 0, units)
        tie = 1e-10 * min(rates.holding, rates.shortage) * space.step
        return Options(offsets, costs, math.prod(self._axis(space.order_slots[0])), tie, optimise)

    def _backup_orders(self, stage: int, optimise: bool) -> BackupOrders:
        space, backup = self.space, self.space.plan.backup
        if not (backup and optimise and stage < self.model.stages):
            return BackupOrders(0, 0, 0, 0.0, 0.0, np.zeros((0, 0, 0), np.int16))
        windows, _, regimes, _ = self.shape(stage)
        return BackupOrders(
            backup.limit // space.step,
            *self._axis(space.order_slots[1]),
            float(backup.fixed_order),
            float(backup.unit * space.step),
            np.zeros((windows, regimes, space.size * len(self._arrivals)), np.int16),
        )

    def _stage(self, stage: int, options: Options) -> Stage:
        return Stage(
            self.period_cost(stage),
            self.regimes.transitions * self.model.discount,
            options,
            np.searchsorted(self.space.orders, self.supply.at(stage).values, side="right"),
            *self.supply.steps_back(stage),
        )

    @property
    def _arrivals(self) -> Ints:
        return self.space.quantities[: None if any(self.space.order_slots) else 1]

    def _movement(self, stage: int) -> Movement:
        space, demand, is_lost = self.space, self.demand(stage), self.space.retailer.lost_sales
        chances = [
            np.bincount(x.values, x.probabilities, space.width)[: space.width] for x in demand
        ]
        price = space.plan.backup.unit if space.plan.backup and not is_lost else 0
        return Movement(
            pack(demand),
            is_lost * (1 - np.cumsum(chances, axis=1, dtype=float)),
            self._arrivals // space.step,
            (space.high - space.positions[:: space.width]) // space.step,
            float(price * space.step),
            space.size // self._chunk,
        )

    def demand(self, stage: int) -> list[Pmf]:
        """In steps, for each regime that it leads to."""
        step = self.space.step
        return [Pmf(pmf.values // step, pmf.probabilities) for pmf in self.regimes.within(stage)]

    def _is_costed(self, stage: int) -> bool:
        return not self.model.is_finite or stage >= self.space.run_out

    def period_cost(self, stage: int) -> Floats:
        """C as [regime, slot 0]."""
        return self._cost_rows(stage % len(self.space.retailer.demand.pmfs())) * self._is_costed(
            stage
        )

    def _period_cost(self, phase: int) -> Floats:
        """With backorders an order's effect is known at once, as a cost `delay` periods on."""
        space, rates = self.space, self.space.retailer.costs
        if space.retailer.shelf_life:  # Only shortages cost the same whatever the ages.
            rates = rates._replace(holding=0.0, overflow=0.0)
        stocks = space.low + space.step * np.arange(space.width)
        covered = self.regimes.totals(phase, space.delay + 1, space.step)
        rows = [closing_cost(rates, pmf, stocks) for pmf in covered]
        return np.asarray(np.array(rows) * self.model.discount**space.delay)
