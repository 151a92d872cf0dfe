"""The recursion of Clark and Scarf (1960), from the bottom of a network up.

A node's echelon position is all that it and the nodes below it hold or await, less what customers
are owed. Let e be its holding cost less its supplier's, and D the customer demand below it. With u
its echelon stock after a period's delivery, that period costs

    K(u) = e × (u − E[D]) + H(u),

where H is (backorder + holding) × E[(D − u)⁺] at a node with customers. Raising the position to y
then costs C(y) = E[K(y − demand over the lead time)], and with all that follows,

    G(y) = C(y) + discount × E[G'(max(y − D, S'))],

whose lowest point is the level S. If the supplier has only x, the node loses G(min(x, S)) − G(S),
and that penalty is the supplier's H. Where it supplies several, H is the least sum of their
penalties. That pretends that stock can move sideways, and makes the whole a lower bound. A plan
cannot count on that near the end of a finite run, where a far node has placed its last order and
would give its stock away for nothing. So it leaves such a node out of the sum.

With parts, e is a node's holding cost less that of its kit. Each part takes its buyers' whole
penalties, as if no other part were ever short. That is no longer exact, and is tuned.
"""

import math
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from policies.solvers.echelons.curves import Curve, pooled
from policies.solvers.planning_model import closing_cost
from policies.solvers.rolling.position_model import supply_variance
from scenarios import Scenario
from scenarios.convolution import add, totals
from scenarios.explosion import matched
from scenarios.network import OUTSIDE
from scenarios.pmf import Floats, Pmf, common_divisor
from scenarios.runtime import progress

# The knots of one curve: as many as this many in all allow, within these limits.
_ALL_KNOTS, _FEWEST_KNOTS, _MOST_KNOTS = 1e7, 300, 400_000
_KNOTS_WITH_PARTS = 1000
# With parts, a node that took all there is would starve the others that need the same parts. So it
# adds at least this share of its holding cost.
_LEAST_ADDED = 0.05
_MOST_CYCLES, _ROUNDING = 500, 1e-11
_NONE = Pmf.certain(0)


class Echelon(NamedTuple):
    """One node's part, with an entry for each stage."""

    cost_to_go: list[Curve]  # G
    levels: list[float]  # Infinite: take all there is. Minus infinite: order nothing.
    penalties: list[Curve]
    cost: float  # The node's own cost, if its supplier is never short.


class Echelons:
    """Every node's recursion. Order delays and review intervals count as lead time."""

    def __init__(self, plan: Scenario, is_bound: bool) -> None:
        self.plan, self.network, self._is_bound = plan, plan.network.as_planned, is_bound
        self.is_finite, self.stages = plan.horizon is not None, plan.horizon or plan.cycle
        self.discount = plan.discount if self.is_finite else 1.0
        self.tie = 1e-9 * min(point.costs.holding for point in self.network)
        self.is_exact = self.is_bounded = True
        self.costs: dict[int, list[Curve]] = {}  # C, by node and stage.
        self._solved: dict[int, Echelon] = {}
        self.start = [0] * len(self.network)  # Echelon positions.
        self.fixed_cost = 0.0  # What no order of a top node changes.
        most = _ALL_KNOTS / (self.stages * len(self.network))
        self._most_knots = min(max(most, _FEWEST_KNOTS), _MOST_KNOTS)
        if self.network.has_parts:
            self._most_knots = min(self._most_knots, _KNOTS_WITH_PARTS)
        with progress.task("Planning", len(self.network)) as advance:
            for node in reversed(self.network.top_down):
                self._solve(node)
                advance(1)

    @property
    def ample_cost(self) -> float:
        """The whole cost if the outside supplier is never short."""
        return self.fixed_cost + sum(self.solved(top).cost for top in self.network.tops)

    def solved(self, node: int) -> Echelon:
        """Solved on first use, since top nodes that share capacity are solved together."""
        if node not in self._solved:
            self._solved[node] = self._backward(node)
        return self._solved[node]

    def lead_time(self, node: int) -> int:
        """From an order of this node's to the first order below it that the goods can meet."""
        point, below = self.network[node], self.network.supplied[node]
        head_start = min((self.network[each].order_delay for each in below), default=0)
        waiting = (point.orders.every - 1) * 2 // 3  # Most of the time to the next order.
        return max(0, point.mean_lead_time + point.order_delay + waiting - head_start)

    def demand(self, node: int, stage: int) -> Pmf:
        cycle = self.network.demand_below[node].pmfs()
        return cycle[stage % len(cycle)]

    @cached_property
    def unit(self) -> int:
        """The largest unit in which all demand is whole, or 0 if there is none."""
        return common_divisor(pmf for point in self.network for pmf in point.demand.pmfs())

    @cached_property
    def top_costs(self) -> list[Curve]:
        """For each stage, the least C of the top nodes together."""
        pool = cache(self._pooled)
        curves = np.array([self.costs[top] for top in self.network.tops]).T
        return [pool(*each) for each in self._still_ordering(curves, self.left_at_tops)]

    @cached_property
    def left_at_tops(self) -> Floats:
        level = cache(lambda curve: curve.lowest_point(self.tie))
        return self._left_over({k: list(map(level, self.costs[k])) for k in self.network.tops})

    def _left_over(self, levels: dict[int, list[float]]) -> Floats:
        """[stage, node]: the expected positions of those that stop ordering before the others.

        It is NaN for the rest.
        """
        left = np.full((self.stages, len(levels)), np.nan)
        if self._is_bound:
            return left
        lasts = [
            max((t for t, x in enumerate(by_stage) if x > -math.inf), default=-1)
            for by_stage in levels.values()
        ]
        for column, (node, last) in enumerate(zip(levels, lasts, strict=True)):
            position, highest = float(self.start[node]), self.costs[node][0].knots[-1]
            for stage in range(max(lasts) + 1):
                position = max(position, min(levels[node][stage], highest))
                left[stage, column] = round(position) if stage > last else np.nan
                position -= self.demand(node, stage).mean
        return left

    @staticmethod
    def _still_ordering(curves: Any, left: Floats) -> list[tuple[tuple[Curve, ...], float]]:
        """For each stage, the curves of those that still order, and the others' positions."""
        return [
            (tuple(row[np.isnan(x)]), np.nansum(x)) for row, x in zip(curves, left, strict=True)
        ]

    def _pooled(self, curves: tuple[Curve, ...], shift: float) -> Curve:
        curve = pooled(curves, self.tie)
        self.is_bounded &= curve is not None
        curve = curve or Curve.flat()
        return Curve(curve.knots + shift, curve.values) if shift else curve

    def _solve(self, node: int) -> None:
        point, uses = self.network[node], self.network.uses[node]
        above = self.network.holding_of_parts(point)
        self.start[node] = point.initial_position + sum(k * self.start[each] for each, k in uses)
        added = point.costs.holding - above
        if self.network.has_parts:
            added = max(added, _LEAST_ADDED * point.costs.holding)
        closing = self._closing_costs(node, added)
        lead_time, on_way = self.lead_time(node), self._demand_on_way(node)
        knots, step = self._knots(node, closing, on_way)

        @cache
        def cost(later: Curve, demand: Pmf) -> Curve:
            return Curve(knots, self.discount**lead_time * later.after(demand, knots, step))

        nothing = Curve(knots, np.zeros(len(knots)))
        costs = [
            nothing
            if self.is_finite and stage + lead_time >= self.stages
            else cost(closing[(stage + lead_time) % self.stages], on_way[stage % len(on_way)])
            for stage in range(self.stages)
        ]
        if self.is_finite and point.costs.transit != above:
            costs = self._with_transit(node, costs, point.costs.transit - above)
        self.costs[node] = costs
        if point.supplier != OUTSIDE:
            self.fixed_cost += self.solved(node).cost
        if self.is_finite:
            self.fixed_cost += self._opening_cost(node, closing)
        else:
            in_transit = point.mean_lead_time * self.network.demand_below[node].average
            self.fixed_cost += (point.costs.transit - above) * in_transit

    def _demand_on_way(self, node: int) -> tuple[Pmf, ...]:
        """The demand over a node's lead time, from each stage of the season."""
        point, demand = self.network[node], self.network.demand_below[node]
        lead_time, cycle = self.lead_time(node), demand.pmfs()
        on_way = totals(cycle, lead_time, min(len(cycle), self.stages)) if lead_time else (_NONE,)
        if isinstance(point.lead_time, int) or not self.network.has_parts:
            return on_way
        # Networks without parts have a planner of their own for random lead times.
        late = (point.lead_time.average - point.mean_lead_time) * demand.average
        noise = supply_variance(point, demand.average)
        return tuple(matched(max(x.mean + late, 1e-6), x.variance + noise) for x in on_way)

    def _with_transit(self, node: int, costs: list[Curve], surcharge: float) -> list[Curve]:
        """K counts goods on their way at the supplier's holding cost, so add the difference.

        It is a price on each unit ordered, and matters only in how it falls as the end draws near.
        The constant part is left out, so the cost is then not exact.
        """
        point = self.network[node]
        on_way = point.order_delay + np.arange(point.mean_lead_time)
        counted = np.arange(self.stages + 1)[:, None] + on_way < self.stages
        prices = surcharge * counted @ self.discount**on_way
        slopes = prices[:-1] - self.discount * prices[1:]
        return [
            Curve(curve.knots, curve.values + slope * curve.knots) if slope else curve
            for curve, slope in zip(costs, slopes, strict=True)
        ]

    def _closing_costs(self, node: int, added_holding: float) -> list[Curve]:
        """K for each stage."""
        rates, below = self.network[node].costs, self.network.supplied[node]

        @cache
        def closing(demand: Pmf, penalties: tuple[Curve, ...], shift: float) -> Curve:
            if penalties:
                penalty = self._pooled(penalties, shift).trimmed(self.tie / 1000)
                knots, short = penalty.knots, penalty.values
            else:
                knots = np.r_[demand.values[0] - 1, demand.values, demand.values[-1] + 1.0]
                knots = np.union1d(knots, knots + rates.storage) if rates.overflow else knots
                short = closing_cost(rates, demand, knots) - rates.holding * (knots - demand.mean)
            return Curve(knots, added_holding * (knots - demand.mean) + short)

        if not below:
            return [closing(self.demand(node, stage), (), 0) for stage in range(self.stages)]
        in_parts = cache(lambda curve, units: Curve(units * curve.knots, curve.values))
        penalties = np.array(
            [
                [in_parts(x, units) if units > 1 else x for x in self.solved(k).penalties]
                for k, units in self.network.uses[node]
            ]
        ).T
        left = self._left_over({k: self.solved(k).levels for k in below})
        left *= [units for _, units in self.network.uses[node]]
        return [
            closing(self.demand(node, stage), *each)
            for stage, each in enumerate(self._still_ordering(penalties, left))
        ]

    def _knots(
        self, node: int, closing: list[Curve], on_way: tuple[Pmf, ...]
    ) -> tuple[Floats, int]:
        """Positions that span every bend of C, and every position that the node can be in."""
        low = min(curve.knots[0] for curve in closing) + min(int(p.values[0]) for p in on_way)
        high = max(curve.knots[-1] for curve in closing) + max(int(p.values[-1]) for p in on_way)
        if self.is_finite:
            # Stock beyond all the demand to come is only ever held.
            to_come = sum(int(self.demand(node, stage).values[-1]) for stage in range(self.stages))
            passes_all_on = any(
                math.inf in self.solved(each).levels for each in self.network.supplied[node]
            )
            high += to_come if passes_all_on else min(max(0, self.start[node] - high), to_come)
        step = math.ceil((high - low) / self._most_knots)
        self.is_exact &= step == 1
        return step * np.arange(low // step - 1, high // step + 3), step

    def _backward(self, node: int) -> Echelon:
        costs, count = self.costs[node], self.stages
        knots = costs[0].knots
        step = int(knots[1] - knots[0])
        echelon = Echelon(list(costs), [0.0] * count, list(costs), 0.0)
        # Where every period is alike, the best level for one is the best for all.
        is_steady = not self.is_finite and len(set(costs)) == 1
        later, rise = Curve.flat(), 0.0
        for _ in range(1 if self.is_finite or is_steady else _MOST_CYCLES):
            old, before = echelon.cost_to_go[0], float(later.values[0])
            for stage in reversed(range(1 if is_steady else count)):
                ahead = self.discount * later.after(self.demand(node, stage), knots, step)
                g = echelon.cost_to_go[stage] = Curve(knots, costs[stage].values + ahead)
                level = echelon.levels[stage] = g.lowest_point(self.tie)
                later, echelon.penalties[stage] = g.split(level)
            rise = float(later.values[0]) - before
            reached = (knots <= max(echelon.levels)) | (knots == knots[0])
            rounding = _ROUNDING * abs(g.values[reached]).max()
            if before and np.ptp((g.values - old.values)[reached]) <= max(self.tie, rounding):
                break
        if self.is_finite:
            return echelon._replace(cost=float(later.at(self.start[node])))
        if is_steady:
            cost_to_go, levels, penalties, _ = echelon
            return Echelon(cost_to_go[:1] * count, levels[:1] * count, penalties[:1] * count, rise)
        return echelon._replace(cost=rise / count)

    def _opening_cost(self, node: int, closing: list[Curve]) -> float:
        """The cost of the periods before the node's first order can arrive."""
        point, total, demand = self.network[node], 0.0, _NONE
        stock = self.start[node] - sum(point.initial_pipeline)
        for stage in range(min(self.lead_time(node), self.stages)):
            stock += sum(point.initial_pipeline[stage : stage + 1])
            expected = closing[stage].at(stock - demand.values) @ demand.probabilities
            total += self.discount**stage * float(expected)
            demand = add(demand, self.demand(node, stage))
        return total


def echelons(plan: Scenario, *, is_bound: bool = False) -> Echelons:
    """The plan's echelons. They do not depend on the ACI horizon, so all horizons share them."""
    network = plan.network
    ends_together = not plan.horizon or len({network.journeys[k] for k in network.shops}) == 1
    plan = plan.with_changes({"aci_horizon": 0}) if plan.aci_horizon else plan
    return _cached_echelons(plan, is_bound or ends_together)


_cached_echelons = lru_cache(maxsize=3)(Echelons)
