"""Backward induction, and relative value iteration, over every state of one link."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from policies.solvers.expectation import pack
from policies.solvers.planning_model import PlanningModel, closing_cost
from policies.solvers.regimes import Regimes
from policies.solvers.size import Size
from policies.solvers.states.space import Space
from policies.solvers.states.step import FORBIDDEN, Choices, Stage, by_pipeline, by_position
from policies.solvers.states.supply import supply_of
from scenarios import Scenario, properties
from scenarios.costs import Rates, order_cost
from scenarios.features import Feature
from scenarios.orders import allowed
from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime import progress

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
TOLERANCE = 1e-7
# Batches and constant demand make the chain periodic, so that value iteration needs damping.
_UNDAMPED_PASSES, _DAMPING = 40, 0.25
# The multiply-adds to try one order in one state, to store a result, and for a step's overhead.
_WORK_TO_TRY, _WORK_TO_STORE, _WORK_PER_STEP = 3, 10, 2e5


class StateSolution(NamedTuple):
    choices: Sequence[Choices]  # By stage.
    cost: float
    converged: bool


class StateProgram:
    """The recursion over `space`, for a retailer that reads `window` announcements."""

    def __init__(self, model: PlanningModel, space: Space, window: int) -> None:
        self.model, self.space, self.retailer = model, space, model.retailer
        self.supply = supply_of(model.scenario, window, by_figure=space.fits_any_policy)
        self.regimes = Regimes(model.retailer.demand)
        self.stages = model.stages + (space.run_out if model.is_finite else 0)
        self._cost_rows = cache(self._period_cost)

    def shape(self, stage: int) -> tuple[int, int, int, int]:
        capacities, regimes = len(self.supply.at(stage).values), len(self.regimes.transitions)
        return self.supply.windows(stage), capacities, regimes, self.space.size

    @cached_property
    def size(self) -> Size:
        space, regimes = self.space, len(self.regimes.transitions)
        orders, later = space.order_count, max(0, space.lead_time - 1)
        capacities = [len(self.supply.at(k).values) for k in range(self.stages)]
        windows = self.supply.window_counts(self.stages)
        with np.errstate(over="ignore"):
            states = regimes * space.width * np.float64(orders) ** later
            entries = float((windows * capacities).sum() * states)
            demands = np.mean([len(pmf) for pmf in self.model.demand]) + len(self.regimes)
            tries = orders * (_WORK_TO_TRY + (len(self.regimes) if space.lead_time else 0))
            per_pass = float(windows.sum() * states * (tries + demands) + _WORK_TO_STORE * entries)
            memory = float(4 * entries + 8 * 6 * windows.max() * states)
        if orders > np.iinfo(np.int16).max:
            memory = math.inf
        per_pass += _WORK_PER_STEP * self.stages
        return Size(entries, memory, per_pass * self.passes(), per_pass)

    @property
    def _scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def _closing_rates(self) -> Rates:
        return self.retailer.costs

    @property
    def _quantities(self) -> Ints:
        """The orders to choose from."""
        return self.space.quantities

    def passes(self) -> float:
        if self.model.is_finite:
            return 1
        load, rates = properties.bottleneck(self._scenario), self.retailer.costs
        if load.demand == 0:
            return 2 * _UNDAMPED_PASSES
        slack = math.inf if self.retailer.lost_sales else load.supply - load.demand
        crossing = (self.space.high - self.space.low) / min(load.demand, slack or math.inf)
        batch = rates.economic_order_quantity(load.demand)
        cycle = max(batch, self.retailer.orders.smallest) / load.demand
        periods = 30 + 2 * crossing + 12 * properties.relaxation_time(self._scenario)
        return 3 + (periods + 10 * cycle**2) / self.stages

    def solve(
        self,
        work: float,
        choices: Sequence[Choices] | None = None,
        watch: Callable[[int, Floats], None] | None = None,
    ) -> StateSolution:
        """Evaluate `choices`, or else find the best. The long run gives up at twice `work`.

        `watch` is shown each stage with the cost-to-go after it.
        """
        self._optimise, self._watch = choices is None, watch
        self._choices = choices or [np.empty(self.shape(k), np.int16) for k in range(self.stages)]
        self._stage = self._make_stage if self.model.is_finite else cache(self._make_stage)
        windows, _, regimes, size = self.shape(self.stages - 1)
        values = np.zeros((windows, regimes, size))
        label = "Solving" if self._optimise else "Evaluating"
        with progress.task(label, self.stages if self.model.is_finite else None) as self._advance:
            if not self.model.is_finite:
                return self._long_run(values, work)
            return StateSolution(self._choices, max(0.0, self._at_start(self._pass(values))), True)

    def _long_run(self, values: Floats, work: float) -> StateSolution:
        """Relative value iteration: repeat cycles until all values rise alike, by the gain."""
        reached = self.space.positions <= self.space.high
        rises, converged = np.zeros(1), False
        for count in range(max(1, math.ceil(2 * work / self.size.work_per_pass))):
            new, old_rises = self._pass(values), rises
            rises = np.compress(reached, new - values, axis=2)
            least, most = float(rises.min()), float(rises.max())
            gain, rounding = (least + most) / 2, 1e-14 * float(new.max())
            converged = most - least <= TOLERANCE * abs(gain) + rounding
            if not converged and count > _UNDAMPED_PASSES:
                # Where stock never forgets its start, the rises settle to no common value.
                converged = abs(rises - old_rises).max() <= 1e-5 * TOLERANCE * most + rounding
                gain = self._at_start(new - values) if converged else gain
            if converged:
                break
            if count >= _UNDAMPED_PASSES:
                new += _DAMPING * (values - new)
            values = new - new[0, 0, self.space.start]
        return StateSolution(self._choices, max(0.0, gain) / self.stages, bool(converged))

    def _pass(self, values: Floats) -> Floats:
        for stage in reversed(range(self.stages)):
            if self._watch:
                self._watch(stage, values)
            earlier = np.zeros((self.supply.windows_before(stage), *values.shape[1:]))
            self._step(stage, values, earlier)
            values = self.supply.carried_back(stage, earlier)
            self._advance(1)
        return values

    def _step(self, stage: int, later: Floats, earlier: Floats) -> None:
        arguments = self._stage(stage), later, self._choices[stage], earlier
        if self.space.lead_time:
            by_pipeline(*arguments, self._most_stock, self._tails(stage), self.space.lead_time)
            earlier *= self._is_reached
        else:
            by_position(*arguments)

    def _at_start(self, values: Floats) -> float:
        return float(
            self.supply.opening_chances() @ values[:, self.regimes.start, self.space.start]
        )

    @cached_property
    def _is_reached(self) -> Floats:
        return (self.space.positions <= self.space.high).astype(float)

    @cached_property
    def _most_stock(self) -> Ints:
        return np.asarray((self.space.high - self.space.shipments.sum(axis=1)) // self.space.step)

    def demand(self, stage: int) -> list[Pmf]:
        """In steps, for each regime that it leads to."""
        return [
            Pmf(p.values // self.space.step, p.probabilities) for p in self.regimes.within(stage)
        ]

    def _tails(self, stage: int) -> Floats:
        width = self.space.width
        chances = [
            np.bincount(p.values, p.probabilities, width)[:width] for p in self.demand(stage)
        ]
        return np.asarray(1 - np.cumsum(chances, axis=1))

    def _make_stage(self, stage: int) -> Stage:
        quantities, rates, rules = self._quantities, self.retailer.costs, self.retailer.orders
        is_allowed = allowed(quantities, rules.smallest, rules.multiple) == quantities
        demand = pack(self.demand(stage))
        return Stage(
            self.period_cost(stage),
            demand,
            self.regimes.transitions * self.model.discount,
            quantities // self.space.step,
            np.where(is_allowed, order_cost(rates, quantities > 0, quantities), FORBIDDEN),
            np.searchsorted(quantities, self.supply.at(stage).values, side="right"),
            *self.supply.steps_back(stage),
            int(demand.values.max()),
            1e-10 * min(rates.holding, rates.shortage) * self.space.step,
            self._optimise,
        )

    def period_cost(self, stage: int) -> Floats:
        """C as [regime, stock or position]."""
        rows = self._cost_rows(stage % len(self.retailer.demand.pmfs()))
        is_counted = not self.model.is_finite or stage >= self.space.run_out
        return rows if is_counted else np.zeros_like(rows)

    def _period_cost(self, phase: int) -> Floats:
        # With backorders an order's effect is known at once, as a cost L periods on.
        delay = self.space.delay
        stocks = self.space.low + self.space.step * np.arange(self.space.width)
        covered = self.regimes.totals(phase, delay + 1, self.space.step)
        rows = [closing_cost(self._closing_rates, pmf, stocks) for pmf in covered]
        return np.asarray(np.array(rows) * self.model.discount**delay)
