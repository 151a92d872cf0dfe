"""A level and a reorder point for each decision, from the recursion through its window."""

import numpy as np

from policies.decision import NEVER, Outlook, Reads, Targets
from policies.solvers.rolling import recursion
from policies.solvers.rolling.position_model import PositionModel
from scenarios.orders import takes_orders
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress

_LONGEST_WINDOW = 32  # Later announcements hardly bear on today's order.
_DAMPING = 0.25  # The share of the old values that is kept, so that batches cannot make them cycle.


class RollingPlan:
    def __init__(self, model: PositionModel) -> None:
        self.model = model
        plan, point = model.planning.scenario, model.retailer
        self._kernel_model = model.for_kernels()
        self._window = min(max(0, plan.aci_horizon - plan.announcements.delay), _LONGEST_WINDOW)
        self._in_batches = point.costs.fixed_order > 0 or point.orders.smallest > 1
        self.reads = Reads(self._window > 0, capacity=True, last_demand=len(model.demand) > 1)
        capacity = plan.capacity_pmfs()
        self._mean_capacity = np.array([pmf.mean for pmf in capacity])
        self._variance = np.array([pmf.variance for pmf in capacity])
        with progress.task("Planning", None):
            self.terminal = self._terminal_value()

    def _scratch(self) -> Floats:
        reach = 2 * len(self.model.positions) + self._kernel_model.demand.values.max()
        return np.empty((2, reach + 2))

    def _terminal_value(self) -> Floats:
        """G as [stage, capacity's regime, demand's regime, position], if nothing is announced."""
        model, kernel_model, scratch = self.model, self._kernel_model, self._scratch()
        shape = model.stages, len(model.capacity), *kernel_model.cost.shape[1:]
        g = np.broadcast_to(kernel_model.cost[kernel_model.row][:, None], shape).copy()
        cycle = model.planning.scenario.cycle
        capacities = [model.capacity_at(stage) for stage in range(min(cycle, model.stages))]

        def step(stage: int, later: Floats) -> Floats:
            following = capacities[(stage + 1) % model.stages % cycle]
            return recursion.step_back(kernel_model, stage, later, *following, scratch)

        if model.planning.is_finite:
            for stage in reversed(range(model.stages - 1)):
                g[stage] = step(stage, g[stage + 1])
            return g
        for _ in range(max(3, model.most_periods // model.stages)):
            old = later = g[0].copy()
            for stage in reversed(range(model.stages)):
                later = g[stage] = step(stage, later)
            rises = g[0] - old
            g[0] = old + (1 - _DAMPING) * (rises - rises.min())
            if np.ptp(rises) <= model.tolerance * abs(rises).max():
                break
        return g

    def targets(self, outlook: Outlook) -> Targets:
        model, stages = self.model, (outlook.periods - 1) % self.model.stages
        announced = self._shrinkage_estimate(stages, outlook.announced[:, : self._window])
        regimes = np.zeros((len(stages), 2), np.int64)
        if len(model.capacity) > 1:
            regimes[:, 0] = self._newest_regime(stages, outlook.capacity, announced)
        if self.reads.last_demand:
            regimes[:, 1] = model.demand.of(stages - 1, outlook.last_demand)
        window = model.capacity_in_steps(announced)
        capacity = np.zeros(len(stages))
        if self._in_batches:
            capacity = model.capacity_in_steps(outlook.capacity).round()

        # Decisions whose windows end alike share their work, so they are put side by side.
        keys = [key for key in (capacity, regimes[:, 1], *window.T, regimes[:, 0]) if np.ptp(key)]
        order = np.lexsort([*keys, stages])
        shape = self.terminal.shape[2:]
        work = np.empty((window.shape[1] + 1, *shape)), np.empty((len(model.demand), shape[1]))
        found = np.empty((len(stages), 2))
        found[order] = recursion.through_windows(
            self._kernel_model,
            self.terminal,
            stages[order],
            np.ascontiguousarray(window[order]),
            capacity[order],
            regimes[order],
            (*work, self._scratch()),
        )
        levels, reorders = ((model.low + column) * model.step for column in found.T)
        reorders = np.where(found[:, 1] == recursion.NO_ORDER, NEVER, np.floor(reorders))
        if not self._in_batches:
            reorders = np.where(reorders == NEVER, NEVER, np.rint(levels))
        return Targets(np.rint(levels).astype(np.int64), reorders.astype(np.int64))

    def _shrinkage_estimate(self, stages: Ints, announced: Floats) -> Floats:
        """The capacity to expect, where the plan says that announcements are biased or noisy.

        This is a shrinkage estimate. The bias is taken off, and the rest is pulled toward the mean
        capacity, keeping the share of an announcement's variance that is not noise.
        """
        plan = self.model.planning.scenario
        errors = plan.announcements
        if not (errors.noise or errors.bias) or not np.isfinite(self._mean_capacity).all():
            return announced
        periods = np.add.outer(stages + 1, np.arange(announced.shape[1]))
        mean, variance = (x[periods % len(x)] for x in (self._mean_capacity, self._variance))
        weight = variance / np.maximum(variance + (errors.noise * mean) ** 2, 1e-12)
        estimate = mean + weight * (announced - errors.bias * mean - mean)
        is_open = takes_orders(periods + 1, plan.orders.every)
        return np.where(is_open, np.maximum(estimate, 0).round(), 0)

    def _newest_regime(self, stages: Ints, capacity: Floats, announced: Floats) -> Ints:
        known, every = np.column_stack([capacity, announced]), self.model.retailer.orders.every
        newest = stages + announced.shape[1]
        newest -= np.minimum(newest % every, announced.shape[1])
        values = known[np.arange(len(known)), newest - stages]
        return self.model.capacity.of(newest, values)
