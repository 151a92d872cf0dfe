"""One link in the paper's model, as the convex program and the simple policies plan on it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from policies.contract import NoPlanError
from scenarios import Scenario, properties
from scenarios.convolution import add, totals
from scenarios.costs import Rates, holding_cost
from scenarios.network import StockPoint
from scenarios.pmf import Floats, Ints, Pmf, common_divisor
from scenarios.scenario import main_supplier_alone

_shared_totals = lru_cache(maxsize=2)(totals)  # For plans that differ only in their supply.


@dataclass(frozen=True, eq=False)
class PlanningModel:
    """Backorders, a fixed lead time, independent periods, and capacity counted in good units.

    It has `stages` ordering periods, counted from 0. In the long run they are one cycle.
    """

    scenario: Scenario
    stages: int
    demand: tuple[Pmf, ...]
    capacity: tuple[Pmf, ...]

    @property
    def retailer(self) -> StockPoint:
        return self.scenario.retailer.as_planned

    @property
    def delay(self) -> int:
        """The periods from an order to the first demand that it can serve."""
        return self.retailer.mean_lead_time

    @property
    def is_finite(self) -> bool:
        return self.scenario.horizon is not None

    @property
    def discount(self) -> float:
        return self.scenario.discount if self.is_finite else 1.0

    @property
    def aci_horizon(self) -> int:
        """The longest window that any decision sees."""
        horizon = self.scenario.aci_horizon
        return min(horizon, self.stages - 1) if self.is_finite else horizon

    @property
    def stockout_risk(self) -> float:
        """One minus the newsvendor's critical ratio."""
        costs = self.retailer.costs
        return costs.holding / (costs.holding + costs.shortage)

    @cached_property
    def lead_time_demand(self) -> tuple[Pmf, ...]:
        """For each stage t, the demand over periods t to t + L."""
        cycle = self.retailer.demand.pmfs()
        starts = min(len(cycle), self.stages)
        return repeat(_shared_totals(cycle, self.scenario.mean_lead_time + 1, starts), self.stages)

    @cached_property
    def myopic(self) -> Ints:
        """The newsvendor level m(t) of each stage."""
        levels = {pmf: self._best_level(pmf) for pmf in set(self.lead_time_demand)}
        return np.array([levels[pmf] for pmf in self.lead_time_demand])

    def _best_level(self, demand: Pmf) -> int:
        """Stock overflows if demand falls short of the level less the storage."""
        rates = self.retailer.costs
        if not rates.overflow:
            return demand.quantile(1 - self.stockout_risk)
        steps = np.r_[demand.values, demand.values + int(rates.storage)]
        rises = np.outer([rates.holding + rates.shortage, rates.overflow], demand.probabilities)
        return Pmf.of(steps, rises.ravel()).quantile(rates.shortage / rises.sum())

    @cached_property
    def review_levels(self) -> Ints:
        """The myopic levels, raised so that each order lasts until the next can be placed."""
        every = self.retailer.orders.every
        if every == 1:
            return self.myopic
        cycle, levels = self.retailer.demand.pmfs(), np.empty(self.stages, np.int64)
        for first in range(0, self.stages, every):
            covered, lasting = [self.lead_time_demand[first]], min(every, self.stages - first)
            for later in range(first + 1, first + lasting):
                covered.append(add(covered[-1], cycle[(later + self.delay) % len(cycle)]))
            values = np.concatenate([pmf.values for pmf in covered])
            mixture = Pmf.of(values, np.concatenate([pmf.probabilities for pmf in covered]))
            # Between reviews the level falls with mean demand, so that no deficit appears.
            used = np.cumsum([0, *(pmf.mean for pmf in self.demand[first : first + lasting - 1])])
            levels[first : first + lasting] = self._best_level(mixture) - used.round()
        return levels

    @property
    def cost_kinds(self) -> Sequence[Hashable]:
        """For each stage, something that is equal wherever `period_cost` is."""
        return self.lead_time_demand

    def period_cost(self, stage: int, positions: Ints) -> Floats:
        """C(y): the expected cost L periods after ordering up to each of `positions`."""
        return closing_cost(self.retailer.costs, self.lead_time_demand[stage], positions)

    def highest_level(self, risk: float) -> int:
        """The highest of the levels that cover each stage's lead-time demand, bar this `risk`."""
        return max(pmf.quantile(1 - risk) for pmf in set(self.lead_time_demand))

    @cached_property
    def common_factor(self) -> int:
        """The largest unit in which all demands and capacities, and any storage, are whole."""
        divisor = common_divisor([*self.retailer.demand.pmfs(), *self.capacity])
        return math.gcd(divisor, int(self.retailer.costs.storage)) or 1

    def require_solution(self, policy: str) -> None:
        """Refuse a long run in which the planning model's backlog would grow without bound."""
        if not self.is_finite and not properties.keeps_up(self.scenario):
            raise NoPlanError(
                f"{policy} plans as if unmet demand waits, and that has no long-run solution "
                f"here: {properties.overload(self.scenario)}. Use lookahead or base-stock."
            )


def closing_cost(rates: Rates, demand: Pmf, stocks: Ints | Floats) -> Floats:
    """The expected cost at a period's close, if each of `stocks` has to meet this `demand`."""
    surplus, shortfall = demand.surplus_and_shortfall(stocks)
    cost = holding_cost(rates, surplus, 0) + rates.shortage * shortfall
    if rates.overflow:
        beyond = np.asarray(stocks - rates.storage, np.float64)
        cost += rates.overflow * demand.surplus_and_shortfall(beyond)[0]
    return np.asarray(cost)


@lru_cache(maxsize=4)
def planning_model(scenario: Scenario, cycle: int = 1) -> PlanningModel:
    """The planning model for `scenario`. In the long run its stages also span whole `cycle`s.

    It knows of the main supplier alone.
    """
    scenario = main_supplier_alone(scenario)
    stages = scenario.horizon or math.lcm(scenario.cycle, cycle)
    retailer = scenario.retailer
    capacity = properties.shippable(scenario.capacity_pmfs(), retailer.orders)
    good = tuple(map(cache(lambda pmf: pmf.scaled(retailer.yield_rate)), capacity))
    demand = repeat(retailer.demand.pmfs(), stages)
    return PlanningModel(scenario, stages, demand, repeat(good, stages))


def repeat(cycle: tuple[Pmf, ...], length: int) -> tuple[Pmf, ...]:
    return (cycle * math.ceil(length / len(cycle)))[:length]
