"""The top of a network as one link: the convex program, with the echelons' cost as its own."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from policies.solvers.echelons.curves import Curve
from policies.solvers.echelons.recursion import Echelons
from policies.solvers.planning_model import PlanningModel, planning_model
from scenarios import Costs, Orders, Scenario, limits
from scenarios.distribution_base import Distribution
from scenarios.network import Network
from scenarios.pmf import Floats, Ints, Pmf, common_divisor

_MOST_KNOTS = 10**6


@dataclass(frozen=True, eq=False)
class TopModel(PlanningModel):
    """Its scenario has no lead time, since the curves hold that. Its costs only set the scale."""

    curves: tuple[Curve, ...]
    lead_time: int
    unit: int  # Every bend of a curve is at a multiple of this.

    @property
    def delay(self) -> int:
        return self.lead_time

    @cached_property
    def myopic(self) -> Ints:
        tie = 1e-9 * self.retailer.costs.holding
        levels = {c: np.clip(c.lowest_point(tie), c.knots[0], c.knots[-1]) for c in self.curves}
        return np.array([levels[curve] for curve in self.curves]).round().astype(np.int64)

    @cached_property
    def review_levels(self) -> Ints:
        return self.myopic

    @property
    def cost_kinds(self) -> Sequence[Hashable]:
        return self.curves

    def period_cost(self, stage: int, positions: Ints) -> Floats:
        return self.curves[stage].at(positions)

    def highest_level(self, risk: float) -> int:
        # Stock beyond the level is worth this little only where nearly all of it is left over.
        def highest(curve: Curve) -> float:
            slope = curve.slopes[-1] - risk * (curve.slopes[-1] - curve.slopes[0])
            return float(curve.knots[np.argmax(curve.slopes >= slope)])

        return math.ceil(max(float(self.myopic.max()), *map(highest, set(self.curves))))

    @cached_property
    def common_factor(self) -> int:
        return math.gcd(self.unit, common_divisor(self.capacity)) or 1


@lru_cache(maxsize=4)
def top_model(echelons: Echelons, aci_horizon: int) -> tuple[TopModel | None, float]:
    """All the top nodes as one. If it never pays to order there is no model, but only a cost."""
    network, curves = echelons.network, list(echelons.top_costs)
    demand, start = network.total_demand, sum(echelons.start[top] for top in network.tops)
    # An order that can reach no customer in time is never placed, so its period joins the last.
    while echelons.is_finite and curves[-1].lowest_point(echelons.tie) == -math.inf:
        last = curves.pop()
        if not curves:
            return None, float(last.at(start))
        pmf = demand.pmfs()[(len(curves) - 1) % len(demand.pmfs())]
        curves[-1] = _with_next_period(curves[-1], last, pmf, echelons.discount)
    lead_time = max(map(echelons.lead_time, network.tops))
    capacity, every = top_capacity(echelons.plan), 1
    if len(network.tops) == 1 and not network[network.tops[0]].order_delay:
        every = network[network.tops[0]].orders.every
    return link_model(echelons, curves, demand, capacity, lead_time, start, aci_horizon, every), 0.0


def good_share(network: Network) -> float:
    """The share of what is shipped from outside that reaches customers, after yield."""
    needed = network.flow_needed()[network.tops].sum()
    return float(network.total_demand.average / needed) if needed else 1.0


def top_capacity(plan: Scenario) -> Distribution | None:
    """The outside supplier's capacity, in the units that reach customers."""
    capacity, good = plan.capacity, good_share(plan.network)
    return capacity if capacity is None or good > 1 - 1e-9 else scaled(capacity, good)


def scaled(capacity: Distribution, factor: float) -> Distribution:
    entries: dict[str, Any] = {**capacity.entries(), "scale": capacity.scale * factor}
    return type(capacity)(**entries)


def link_model(
    echelons: Echelons,
    curves: Sequence[Curve],
    demand: Distribution,
    capacity: Distribution | None,
    lead_time: int,
    start: int = 0,
    aci_horizon: int = 0,
    every: int = 1,
) -> TopModel:
    """One link whose cost of each position, at each stage, is given by `curves`."""
    least = 1000 * echelons.tie
    scenario = Scenario(
        periods=len(curves) if echelons.is_finite else "infinite",
        aci_horizon=aci_horizon,
        discount=echelons.discount,
        initial_inventory=int(np.clip(start, -limits.QUANTITY, limits.QUANTITY)),
        costs=Costs(
            holding=max(least, *(float(curve.slopes[-1]) for curve in curves)),
            backorder=max(least, *(-float(curve.slopes[0]) for curve in curves)),
        ),
        orders=Orders(every=every),
        demand=demand,
        capacity=capacity,
    )
    base = planning_model(scenario, 1 if echelons.is_finite else len(curves))
    return TopModel(
        scenario, base.stages, base.demand, base.capacity, tuple(curves), lead_time, echelons.unit
    )


def _with_next_period(cost: Curve, later: Curve, demand: Pmf, discount: float) -> Curve:
    low = min(cost.knots[0], later.knots[0] + demand.values[0])
    high = max(cost.knots[-1], later.knots[-1] + demand.values[-1])
    step = math.ceil((high - low) / _MOST_KNOTS)
    knots = step * np.arange(low // step - 1, high // step + 3)
    return Curve(knots, cost.at(knots) + discount * later.after(demand, knots, step))
