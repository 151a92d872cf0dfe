"""A scenario as the built-in policies plan on it: the paper's model, in true units."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from policies.contract import NoPlanError
from scenarios import Scenario, properties
from scenarios.convolution import totals
from scenarios.pmf import Ints, Pmf


@dataclass(frozen=True, eq=False)
class PlanningModel:
    """Backorders, a fixed lead time, independent periods, and capacity counted in good units.

    A stage is an ordering period counted from 0, or in the long run a place in the cycle.
    """

    scenario: Scenario
    stages: int
    demand: tuple[Pmf, ...]
    capacity: tuple[Pmf, ...]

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
        costs = self.scenario.costs
        return costs.holding / (costs.holding + costs.shortage)

    @cached_property
    def lead_time_demand(self) -> tuple[Pmf, ...]:
        """For each stage t, the demand over periods t to t + L."""
        cycle = self.scenario.demand.pmfs()
        starts = min(len(cycle), self.stages)
        return repeat(totals(cycle, self.scenario.mean_lead_time + 1, starts), self.stages)

    @cached_property
    def myopic(self) -> Ints:
        """The newsvendor level m(t) of each stage."""
        levels = {pmf: pmf.quantile(1 - self.stockout_risk) for pmf in set(self.lead_time_demand)}
        return np.array([levels[pmf] for pmf in self.lead_time_demand])

    @cached_property
    def common_factor(self) -> int:
        """The largest unit in which all demands and capacities are whole."""
        factors = (
            int(np.gcd.reduce(pmf.values[np.isfinite(pmf.amounts)]))
            for pmf in {*self.scenario.demand.pmfs(), *self.capacity}
        )
        return math.gcd(*factors) or 1

    def require_solution(self, policy: str) -> None:
        """Refuse a long run in which the planning model's backlog would grow without bound."""
        if not self.is_finite and not properties.keeps_up(self.scenario):
            raise NoPlanError(
                f"{policy} plans as if unmet demand waits, and that has no long-run solution "
                f"here: {properties.overload(self.scenario)}. Use base-stock or min-max."
            )


@lru_cache(maxsize=4)
def planning_model(scenario: Scenario, cycle: int = 1) -> PlanningModel:
    """The planning model for `scenario`. In the long run its stages also span whole `cycle`s."""
    stages = scenario.horizon or math.lcm(scenario.cycle, cycle)
    capacity = scenario.capacity_pmfs()
    good = {pmf: pmf.scaled(scenario.yield_rate) for pmf in set(capacity)}
    return PlanningModel(
        scenario,
        stages,
        repeat(scenario.demand.pmfs(), stages),
        repeat(tuple(good[pmf] for pmf in capacity), stages),
    )


def repeat(cycle: tuple[Pmf, ...], length: int) -> tuple[Pmf, ...]:
    return (cycle * math.ceil(length / len(cycle)))[:length]
