"""Any one-link scenario, approximated as a model whose only stock is the position.

Quantities are good units, in steps of several if they are large. The spread of yield and of the
lead time is added to that of demand. Correlation becomes a few regimes. With lost sales the
position has a floor, and whatever would take it lower is lost.
"""

import math
from functools import cache

import numpy as np

from policies.solvers import reach
from policies.solvers.expectation import pack
from policies.solvers.planning_model import PlanningModel
from policies.solvers.regimes import Regimes, bands
from policies.solvers.rolling.recursion import Model
from scenarios import Constant, properties
from scenarios.costs import holding_cost
from scenarios.network import StockPoint
from scenarios.orders import allowed, takes_orders
from scenarios.pmf import UNLIMITED, Floats, Pmf

_CAPACITY_REGIMES, _CAPACITY_VALUES = 4, 12
# The number of positions: as many as a decision of this much work allows, within these limits.
_WORK, _FEWEST, _MOST = 3e4, 150, 600
_MOST_CELLS = 2e7  # Stages times regimes times positions.
_RISK = 1e-4  # The probability allowed for a position below the range.
# A standard normal error, as a few values and their weights.
ERRORS = np.linspace(-4, 4, 25)
WEIGHTS = np.exp(-(ERRORS**2) / 2) / np.exp(-(ERRORS**2) / 2).sum()


def supply_variance(point: StockPoint, mean: float) -> float:
    """What yield and lead time add to the variance of the demand that an order must cover."""
    variance = (point.mean_lead_time + 1) * mean * (1 - point.yield_rate)
    if not isinstance(point.lead_time, int):
        longest, pmfs = point.longest_lead_time, point.lead_time.pmfs()
        chances = [np.bincount(p.values, p.probabilities, longest + 1) for p in pmfs]
        arrived = np.cumsum(chances, axis=1)
        variance += mean**2 * max(0.0, float((arrived * (1 - arrived)).sum(axis=1).mean()))
    return variance


class PositionModel:
    demand_regimes = 7
    # The terminal value is iterated until its shape moves by this share of a period's cost, or for
    # at most this many periods. It is only a starting point for tuning.
    tolerance, most_periods = 1e-5, 4_000

    def __init__(self, planning: PlanningModel) -> None:
        self.planning, self.retailer, plan = planning, planning.retailer, planning.scenario
        self.good, self.stages = self.retailer.yield_rate, planning.stages
        self.demand = Regimes(self.retailer.demand, self.demand_regimes)
        self.capacity = Regimes(plan.capacity or Constant(value=0), _CAPACITY_REGIMES)
        self._spread = math.sqrt(self._added_variance())
        low, high = self._span()
        self.step = self._choose_step(high - low)
        self.low = math.floor(low / self.step)
        self.positions = self.step * np.arange(self.low, math.ceil(high / self.step) + 2)

    def _added_variance(self) -> float:
        return supply_variance(self.retailer, self.retailer.demand.average)

    def _span(self) -> tuple[float, float]:
        model, point, rates = self.planning, self.retailer, self.retailer.costs
        means = [pmf.mean for pmf in model.demand]
        inflation = reach.variance_inflation(model)
        batch = rates.economic_order_quantity(max(means))
        batch += point.orders.smallest + (point.orders.every - 1) * max(means)
        deviation = math.sqrt(max(pmf.variance for pmf in model.lead_time_demand))
        correlated = (
            math.sqrt(min(properties.spell(point.demand), point.mean_lead_time + 1)) * deviation
        )
        noise = 4 * math.hypot(correlated, self._spread)
        buffer = inflation * reach.shortfall_depth(model, model.stockout_risk)
        depth = inflation * reach.shortfall_depth(model, _RISK)
        if point.lost_sales:  # No unit is worth holding for longer than a lost sale would cost.
            buffer = min(buffer, max(means) * rates.lost_sale / rates.holding)
        window = float(reach.window_demand(model, 0).max()) if model.scenario.aci_horizon else 0
        covered = [pmf.mean for pmf in model.lead_time_demand]
        high = max(covered) + noise + 1.5 * batch + buffer + window + 1
        if point.lost_sales:
            return 0, high
        return min(covered) - noise - batch - max(depth, window / 2) - 2 * max(means), high

    def _choose_step(self, span: float) -> int:
        model, regimes = self.planning, len(self.demand.transitions)
        values = max(len(pmf) for pmf in model.demand)
        work_per_position = max(1, model.aci_horizon) * regimes * (min(values, 20) + 20)
        most = min(max(_WORK / work_per_position, _FEWEST), _MOST)
        most = min(most, max(20, _MOST_CELLS / (self.stages * regimes * len(self.capacity))))
        step, factor = math.ceil(span / most), model.common_factor
        # A step that divides every quantity adds no rounding noise, so it is worth a little work.
        near = range(min(step, factor), math.ceil(step / 2) - 1, -1)
        return next((k for k in near if factor % k == 0), step)

    def capacity_in_steps(self, capacities: Floats) -> Floats:
        """What announced capacities can ship under the order rules, in steps of good units."""
        rules, units = self.retailer.orders, np.minimum(capacities, UNLIMITED)
        if rules.smallest > 1:
            units = allowed(units.round(), rules.smallest, rules.multiple)
        steps = np.minimum(units * self.good / self.step, len(self.positions))
        # Rounding must not take the smallest order out of reach.
        has_minimum = (units > 0) & (rules.smallest > 1)
        return np.where(has_minimum, np.maximum(steps, self._smallest), steps)

    def capacity_at(self, stage: int) -> tuple[Floats, Floats]:
        """A few capacities for each regime, and their chances after each regime."""
        plan, count = self.planning.scenario, len(self.capacity)
        every = self.retailer.orders.every
        if not takes_orders(stage + 1, every):  # Nothing is seen, so the last regime carries on.
            return np.zeros((count, 1)), np.eye(count)[:, :, None].copy()
        if plan.capacity is None:
            return self.capacity_in_steps(np.full((1, 1), np.inf)), np.ones((1, 1, 1))
        values, chances = np.zeros((2, count, _CAPACITY_VALUES))
        for regime, pmf in enumerate(self.capacity.within(stage)):
            few = [pmf.amounts, pmf.probabilities]
            if len(pmf) > _CAPACITY_VALUES:
                means = [band.mean for band in bands(pmf, _CAPACITY_VALUES)]
                few = [np.array(means), np.full(_CAPACITY_VALUES, 1 / _CAPACITY_VALUES)]
            values[regime, : len(few[0])], chances[regime, : len(few[0])] = few
        used = chances.any(axis=0)
        transitions = np.linalg.matrix_power(self.capacity.transitions[:count], every)
        capacities = np.ascontiguousarray(self.capacity_in_steps(values[:, used]))
        return capacities, np.ascontiguousarray(transitions[:, :, None] * chances[:, used])

    @property
    def _multiple(self) -> int:
        packs = self.retailer.orders.multiple * self.good / self.step
        return round(packs) if packs >= 1.5 and abs(packs - round(packs)) < 1e-9 else 1

    @property
    def _smallest(self) -> int:
        return max(1, round(self.retailer.orders.smallest * self.good / self.step))

    def for_kernels(self) -> Model:
        rates, season = self.retailer.costs, min(len(self.retailer.demand.pmfs()), self.stages)
        costs, floors = zip(*map(self._cost_and_floor, range(season)), strict=True)
        in_steps = cache(lambda pmf: pmf.in_steps(self.step))
        return Model(
            np.array(costs),
            np.array(floors, np.int64),
            np.arange(self.stages) % season,
            pack([in_steps(pmf) for k in range(self.stages) for pmf in self.demand.within(k)]),
            self.demand.transitions * self.planning.discount,
            rates.fixed_order,
            rates.unit * self.step / self.good,
            self._smallest,
            self._multiple,
        )

    def _cost_and_floor(self, stage: int) -> tuple[Floats, Floats]:
        point, rates, delay = self.retailer, self.retailer.costs, self.retailer.mean_lead_time
        fine = max(1, self.step // 4)
        if len(self.demand) > 1:
            covered = self.demand.totals(stage, delay + 1, fine)
        else:
            covered = [self.planning.lead_time_demand[stage]]
        surplus, short = np.array([self._with_noise(pmf) for pmf in covered]).swapaxes(0, 1)
        floor = np.zeros(len(self.demand))
        if point.lost_sales and delay:
            ahead = self.demand.totals(stage + 1, delay, fine)
            floor = np.array([pmf.mean for pmf in ahead[: len(self.demand)]]) / self.step
            floor = np.clip(floor.round(), 0, len(self.positions) - 1)
            # Shortages before the order arrives were lost then, and are not owed now.
            short -= [self._with_noise(pmf)[1] for pmf in self.demand.totals(stage, delay, fine)]
            below_floor = [
                pmf.surplus_and_shortfall(self.positions - self.step * lowest)[1]
                for pmf, lowest in zip(self.demand.within(stage), floor, strict=True)
            ]
            short = np.maximum(short, self.demand.transitions @ np.array(below_floor))
        cost = holding_cost(rates, surplus, 0) + rates.shortage * short
        if rates.overflow:
            above = np.array([self._with_noise(pmf, rates.storage)[0] for pmf in covered])
            cost += rates.overflow * above
        return cost * self.planning.discount**delay, floor

    def _with_noise(self, covered: Pmf, less: float = 0) -> tuple[Floats, Floats]:
        """The expected surplus and shortfall at each position, `less` so many units."""
        positions = np.asarray(self.positions - less, np.float64)
        if self._spread == 0:
            return covered.surplus_and_shortfall(positions)
        shifted = np.add.outer(self._spread * ERRORS, positions)
        surplus, short = covered.surplus_and_shortfall(shifted)
        return WEIGHTS @ surplus, WEIGHTS @ short
