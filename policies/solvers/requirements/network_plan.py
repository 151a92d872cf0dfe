"""Every node's plan, from the shops upward.

As in Clark and Scarf (1960), a node pays what its holding cost adds to its supplier's, and passes
up a penalty for being left short. Here each node also knows its own capacity, order rules, order
costs, delay, yield and lost sales. Its supplier then plans for it only on the days when it can
order, and never counts on taking stock back from it.
"""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.solvers.echelons.curves import Curve, pooled
from policies.solvers.echelons.layout import node_records
from policies.solvers.planning_model import planning_model
from policies.solvers.requirements.node_model import NodeModel, Requirement, Setting
from policies.solvers.requirements.node_plan import Flow, NodePlan
from policies.solvers.rolling.position_model import supply_variance
from policies.solvers.rolling.rolling_plan import RollingPlan
from scenarios import Costs, Scenario, properties
from scenarios.network import OUTSIDE
from scenarios.pmf import UNLIMITED, Floats
from scenarios.runtime import progress

# A node that adds no holding cost would take endless stock, so it adds at least this share of
# its own: more if it has siblings, which that stock could no longer reach.
_LEAST_ADDED, _LEAST_AMONG_SIBLINGS = 0.02, 0.2


def later(values: NDArray[Any], periods: int, count: int) -> NDArray[Any]:
    """For each of `count` stages, the value that many `periods` later."""
    return np.take(values, np.arange(periods, periods + count), mode="wrap")


def coming(values: Floats, periods: int, count: int) -> Floats:
    """For each of `count` stages, the sum over its next `periods`, itself included."""
    return sum((later(values, ahead, count) for ahead in range(periods)), np.zeros(count))


class NetworkPlan:
    def __init__(self, plan: Scenario) -> None:
        self.plan, network = plan, plan.network.as_planned
        self.network, self.nodes = network, node_records(network)
        self.good: Floats = self.nodes["worth"] * self.nodes["yield_rate"]  # Of a unit ordered.
        self.demand = np.array([each.average for each in network.demand_below])
        self._find_rates()
        self.plans: dict[int, NodePlan] = {}
        self.requirements: dict[int, Requirement] = {}
        self._opening = (
            np.array([point.initial_position for point in network]) * self.nodes["worth"]
        )
        with progress.task("Planning", len(network)) as advance:
            for k in reversed(network.top_down):
                self._opening[k] += self._opening[network.supplied[k]].sum()
                self.plans[k] = self._plan(k)
                advance(1)

    def _find_rates(self) -> None:
        """Each node's costs for a unit that reaches a customer."""
        network, size = self.network, len(self.network)
        # The last entries are the outside supplier's.
        self._holding, self._price = np.zeros((2, size + 1))
        self.shortage, self.loses_sales = np.zeros(size), np.zeros(size, bool)
        for k in network.top_down:
            self._price[k] = self._price[network[k].supplier] + network[k].costs.unit / self.good[k]
        for k in reversed(network.top_down):
            point, below = network[k], network.supplied[k]
            self._holding[k] = point.costs.holding / self.nodes["worth"][k]
            if below:
                weights = self.demand[below] + 1e-9
                self.shortage[k] = np.average(self.shortage[below], weights=weights)
                self.loses_sales[k] = self.loses_sales[below].all()
                cheaper = np.average(self._holding[below], weights=weights)
                # Where stock is cheaper below, that is where it will be held.
                self._holding[k] = min(self._holding[k], cheaper)
            else:
                # A lost sale saves the price of the unit, so only its margin is at stake.
                margin = point.costs.shortage - self._price[k] * point.lost_sales
                self.shortage[k] = max(margin, 1e-6 * point.costs.shortage)
                self.loses_sales[k] = point.lost_sales

    def delivery_time(self, k: int) -> int:
        return self.network[k].mean_lead_time + self.network[k].order_delay

    def reach(self, k: int) -> int:
        """From an order of k's supplier to the last order of k's own that the goods can meet."""
        return self.delivery_time(self.network[k].supplier) - self.network[k].order_delay

    def spread(self, k: int) -> float:
        """The units by which it makes sense to move a node's level."""
        point, flow = self.network[k], self.plans[k].flow
        periods = self.delivery_time(k) + point.orders.every
        variance = periods * flow.variance.mean() + supply_variance(point, self.demand[k])
        return max(math.sqrt(variance), self.demand[k] / 3, self.plans[k].lumps.mean() / 6, 1)

    def _plan(self, k: int) -> NodePlan:
        flow = self._flow(k)
        if self.network.supplied[k]:
            self.requirements[k] = self._requirement(k, len(flow.mean))
        opening = self._opening[k] if self.plan.horizon else None
        return NodePlan(self.rolling(k, flow), flow, opening)

    def _flow(self, k: int) -> Flow:
        point, horizon = self.network[k], self.plan.horizon
        below = [self.plans[each].flow for each in self.network.supplied[k]]
        demand = self.network.demand_below[k]
        limits = (point.capacity or demand).pmfs()
        count = math.lcm(
            len(demand.pmfs()), len(limits), point.orders.every, *(len(x.mean) for x in below)
        )
        if horizon:  # Beyond the end come stages in which nothing happens.
            count = horizon + self.network.longest_journey + 1
        mean, variance = np.array([(pmf.mean, pmf.variance) for pmf in demand.pmfs()]).T
        mean, variance = (later(each, 0, count) for each in (mean, variance))
        if below:
            variance = np.sum([later(each.variance, 0, count) for each in below], axis=0)
        else:
            variance *= min(properties.spell(demand), self.delivery_time(k) + 2)
        if horizon:
            mean[horizon:] = variance[horizon:] = 0
        floors = np.full(count, -np.inf)
        if self.loses_sales[k]:
            floors = coming(mean, self.delivery_time(k), count)
            floors += sum(later(each.floors, self.delivery_time(k), count) for each in below)
        most = np.full(count, float(UNLIMITED))
        if point.capacity:
            shippable = properties.shippable(limits, point.orders)
            most = later(np.minimum([pmf.mean for pmf in shippable], UNLIMITED), 0, count)
        return Flow(mean, variance, floors, most * self.good[k])

    def needed_by(self, k: int, count: int) -> Floats:
        """The position that k should have at each of its supplier's orders, at mean demand."""
        plan, reach = self.plans[k], self.reach(k)
        then: Floats = later(plan.usual, max(reach, 0), count)
        return then + coming(plan.flow.mean, reach, count)

    def uncertain(self, k: int, count: int) -> Floats:
        """The variance of that. Demand after its last chance to order makes no difference."""
        plan, variance, so_far = self.plans[k], np.zeros(count), np.zeros(count)
        for ahead in range(1, self.reach(k) + 1):
            so_far = so_far + later(plan.flow.variance, ahead - 1, count)
            variance = np.where(later(plan.is_open, ahead, count), so_far, variance)
        return variance

    def _requirement(self, k: int, count: int) -> Requirement:
        below = self.network.supplied[k]
        steepest = self.shortage[below].max() + self._holding[k]

        @cache
        def deepest(node: int) -> float:
            """A node can give up only so much, so a small, cheap one cannot shield the others."""
            periods = self.network[node].orders.every + max(self.reach(node), 0) / 2
            return float(periods * self.demand[node] + self.spread(node) * (1 if below[1:] else 6))

        @cache
        def penalty(node: int, stage: int) -> Curve:
            return self.plans[node].penalty(stage, deepest(node), -steepest)

        penalties = []
        for stage in range(count):
            served = [(node, self._stage_served(node, stage)) for node in below]
            curves = [penalty(*x) for x in served if self.plans[x[0]].is_active[x[1]]]
            penalties.append((pooled(curves, 0) if curves else None) or Curve.flat())
        mean = np.sum([self.needed_by(node, count) for node in below], axis=0)
        return Requirement(
            mean, np.sum([self.uncertain(x, count) for x in below], axis=0), penalties
        )

    def _stage_served(self, k: int, supplier_stage: int) -> int:
        stage, count = supplier_stage + self.reach(k), len(self.plans[k].usual)
        return min(max(stage, 0), count - 1) if self.plan.horizon else stage % count

    def _useful_orders(self, k: int) -> int:
        """In a finite run, the periods in which an order of k's can still reach a customer."""
        assert self.plan.horizon
        arriving = self.plan.horizon - self.delivery_time(k)
        if k not in self.requirements:
            return arriving
        penalties = self.requirements[k].penalties[: max(arriving, 0)]
        return max((t + 1 for t, curve in enumerate(penalties) if curve.slopes[0] < 0), default=0)

    def rolling(self, k: int, flow: Flow, window: int | None = None) -> RollingPlan | None:
        """Its recursion: with a `window`, under the outside capacity, announced that far ahead."""
        plan, point, needed = self.plan, self.network[k], self.requirements.get(k)
        periods = self._useful_orders(k) if plan.horizon else None
        if (self.demand[k] == 0 and self._opening[k] >= 0) or (periods is not None and periods < 1):
            return None
        above = self._holding_paid_anyway(k)
        has_siblings = point.supplier != OUTSIDE and len(self.network.supplied[point.supplier]) > 1
        least = _LEAST_AMONG_SIBLINGS if has_siblings else _LEAST_ADDED
        rates = {
            "holding": max(self._holding[k] - above, least * self._holding[k]),
            "lost_sale" if self.loses_sales[k] else "backorder": self.shortage[k] + above,
            "fixed_order": point.costs.fixed_order,
        }
        supply: dict[str, Any] = {"capacity": point.capacity}
        if window is not None:
            supply = {"capacity": plan.capacity, "aci_horizon": window}
            supply["announcements"] = plan.announcements
        if point.costs.overflow and not needed:  # A supplier's storage is left to tuning.
            rates["overflow"], supply["storage"] = point.costs.overflow, int(point.costs.storage)
        view = Scenario(
            periods=periods or "infinite",
            discount=plan.discount,
            lead_time=0 if needed else self.delivery_time(k),
            yield_rate=min(self.good[k], 1),
            costs=Costs(**rates),
            orders=point.orders,
            demand=self.network.demand_below[k],
            **supply,
        )
        if not periods and not properties.keeps_up(view):  # Only because some sales are lost.
            view = view.with_changes({"costs.lost_sale": view.costs.shortage})
        setting = Setting(
            supply_variance(point, self.demand[k]),
            self._price_at_the_end(k, periods, rates["holding"]) if periods else 0,
            self._price[k] if point.lost_sales else 0,
            np.maximum(flow.floors, 0),
            flow.most.max() / self.good[k] if window is not None else UNLIMITED,
            needed,
        )
        with progress.listening(None):
            return RollingPlan(NodeModel(planning_model(view, len(flow.mean)), setting))

    def _holding_paid_anyway(self, k: int) -> float:
        """What a unit would cost further up, if node k did not take it.

        A larger batch is otherwise bought for the purpose, unless a node above orders less often
        and so has the stock already (Roundy, 1985).
        """
        above, cycle = self.network[k].supplier, self._cycle(k)
        if self.network[k].costs.fixed_order:
            while above != OUTSIDE and self._cycle(above) < cycle:
                above = self.network[above].supplier
        return float(self._holding[above])

    def _cycle(self, k: int) -> float:
        """The periods between a node's orders, if it stood alone."""
        point, demand = self.network[k], max(self.demand[k], 1e-9)
        batch = max(point.costs.economic_order_quantity(demand), point.orders.smallest)
        return float(max(batch / demand, point.orders.every))

    def _price_at_the_end(self, k: int, periods: int, holding: float) -> float:
        """What a unit costs that is left over after a node's last useful order."""
        network, idle = self.network, (self.plan.horizon or 0) - periods - self.delivery_time(k)
        price = network[k].costs.unit / self.good[k] + idle * holding
        if network[k].supplier == OUTSIDE:
            # Echelon costs count goods on their way at their supplier's rate, so add the rest.
            for each in network.below(k):
                point = network[each]
                rest = point.costs.transit - (
                    network[point.supplier].costs.holding if each != k else 0
                )
                price += rest * point.mean_lead_time * self.demand[each] / max(self.demand[k], 1e-9)
        return max(float(price), 0.0)


def network_plan(plan: Scenario) -> NetworkPlan:
    """It does not depend on the ACI horizon, so all horizons share it."""
    return _cached(plan.with_changes({"aci_horizon": 0}) if plan.aci_horizon else plan)


_cached = lru_cache(maxsize=2)(NetworkPlan)
