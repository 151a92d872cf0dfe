"""One node of a network as a model over its echelon position, for the rolling recursion.

That recursion knows a link's capacity, order days, packs, order costs, yield and lost sales. This
adds what a network brings: a supplier's cost is the penalty that a shortage puts on those below.
"""

from typing import NamedTuple

import numpy as np

from policies.solvers.echelons.curves import Curve
from policies.solvers.planning_model import PlanningModel
from policies.solvers.rolling.position_model import ERRORS, WEIGHTS, PositionModel
from policies.solvers.rolling.recursion import Model
from scenarios.pmf import Floats


class Requirement(NamedTuple):
    """What a supplier's order must cover for the nodes below it, by the stage of that order."""

    mean: Floats  # The echelon position that would just do, if demand kept to its mean.
    variance: Floats
    penalties: list[Curve]  # Of ending up above or below that. Only a shortfall costs anything.


class Setting(NamedTuple):
    """What a node's one-link scenario cannot say. Quantities are good units."""

    added_variance: float  # From its yield and lead time.
    price: float  # Of a unit ordered. In the long run it changes no order.
    last_shortage: float  # What a sale that is lost in the last period costs beyond its margin.
    floors: Floats  # Lost sales keep the position above these.
    most: float  # A limit on each shipment, beside the scenario's capacity.
    requirement: Requirement | None  # None at a node with customers.


class NodeModel(PositionModel):
    # Networks have many nodes, and tuning makes up for a rougher plan.
    demand_regimes = 1
    tolerance, most_periods = 1e-3, 600

    def __init__(self, planning: PlanningModel, setting: Setting) -> None:
        self.setting = setting
        super().__init__(planning)

    def _added_variance(self) -> float:
        return self.setting.added_variance

    def _span(self) -> tuple[float, float]:
        low, high = super()._span()
        if (needed := self.setting.requirement) is None:
            return low, high
        mean, noise = needed.mean[: self.stages], 4 * np.sqrt(needed.variance[: self.stages].max())
        rules = self.retailer.orders
        batch = self.retailer.costs.economic_order_quantity(self.retailer.demand.average)
        deepest = min(penalty.knots[0] for penalty in needed.penalties[: self.stages])
        lowest = mean.min() + min(low, -batch - rules.smallest) + deepest - noise
        if self.retailer.lost_sales:
            lowest = min(self.setting.floors[: self.stages].min(), mean.min()) - noise - 2
        return lowest, mean.max() + noise + high

    def capacity_in_steps(self, capacities: Floats) -> Floats:
        return super().capacity_in_steps(np.minimum(capacities, self.setting.most))

    def for_kernels(self) -> Model:
        model, setting = super().for_kernels(), self.setting
        costs, floors = model.cost[model.row], model.floor[model.row]
        if setting.requirement:
            costs = np.array([[self._supplier_cost(stage)] for stage in range(self.stages)])
            following = np.roll(setting.floors, -1)[: self.stages, None] / self.step - self.low
            floors = np.clip(following.round(), 0, len(self.positions) - 1).astype(np.int64)
        if self.planning.is_finite:
            # A price matters only in that paying later is cheaper, and for what is left at the end.
            costs[:-1] += (1 - self.planning.discount) * setting.price * self.positions
            costs[-1] += setting.price * self.positions
            if setting.last_shortage:
                costs[-1] += (
                    setting.last_shortage * self._with_noise(self.planning.lead_time_demand[-1])[1]
                )
        if self.retailer.lost_sales:  # No position below a floor can be had, so none is cheaper.
            for cost, floor in zip(costs[:, 0], np.roll(floors[:, 0], 1), strict=True):
                cost[:floor] = np.maximum(cost[:floor], cost[floor])
        else:
            floors[:] = 0
        return model._replace(cost=costs, floor=floors, row=np.arange(self.stages))

    def _supplier_cost(self, stage: int) -> Floats:
        needed = self.setting.requirement
        assert needed is not None
        errors = ERRORS * np.sqrt(needed.variance[stage] + self.setting.added_variance)
        above = self.positions - needed.mean[stage]
        penalty = WEIGHTS @ needed.penalties[stage].at(np.add.outer(errors, above))
        return np.asarray(self.retailer.costs.holding * above + penalty)
