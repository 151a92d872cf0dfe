"""A level and a reorder point for each decision, from the recursion through its window."""

from functools import cached_property

import numpy as np

from policies.decision import NEVER, Outlook, Reads, Targets
from policies.solvers.levels.level_table import empty_table
from policies.solvers.planning_model import planning_model
from policies.solvers.rolling import recursion
from policies.solvers.rolling.implied import ImpliedCapacities
from policies.solvers.rolling.position_model import PositionModel
from policies.solvers.signals import LONGEST_WINDOW, can_mislead, on_time
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress

# Beyond a short window, a decision heeds announcements only until there is this much to spare, in
# deviations, for all the rest.
_SHORT_WINDOW, _AMPLE = 6, 1.5
_FEW_WINDOWS = 10_000  # Among these, most of a block's decisions share their work with others.
_USUAL_SIGNALS = 20
_DAMPING = 0.25  # The share of the old values that is kept, so that batches cannot make them cycle.


class RollingPlan:
    def __init__(self, model: PositionModel) -> None:
        self.model = model
        plan, point = model.planning.scenario, model.retailer
        self._kernel_model = model.for_kernels()
        self._window = min(on_time(plan), LONGEST_WINDOW)
        self._in_batches = point.costs.fixed_order > 0 or point.orders.smallest > 1
        self.reads = Reads(self._window > 0, capacity=True, last_demand=len(model.demand) > 1)
        self._implied = ImpliedCapacities(model) if can_mislead(plan) else None
        self._table = None
        has_regimes = len(model.demand) > 1 or len(model.capacity) > 1
        if self._window and not (self._in_batches or self._implied or has_regimes):
            # The window then says all, in the units that are announced.
            plain = plan.with_changes({"aci_horizon": self._window, "yield_rate": 1})
            self._table = empty_table(planning_model(plain, model.stages))
        with progress.task("Planning", None):
            self.terminal = self._terminal_value()

    @property
    def slowness(self) -> int:
        """As a rule's. A signal stands for a few capacities, and each takes its own work."""
        figures = _USUAL_SIGNALS if self._implied else max(map(len, self.model.planning.capacity))
        if self._table or figures**self._window * self.model.stages <= _FEW_WINDOWS:
            return 1
        return (2 + self._window) * (3 if self._implied else 1)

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
        outlook = outlook._replace(announced=outlook.announced[:, : self._window])
        if self._table is None:
            return self._solved(outlook)
        # Without batches, the reorder point is the level, unless nothing is to be ordered.
        reorders = self._table.look_up(outlook.periods, outlook.announced, self._reorders)
        lowest = self.model.low * self.model.step
        return Targets(np.where(reorders == NEVER, lowest, reorders), reorders)

    def _reorders(self, periods: Ints, announced: Floats) -> Ints:
        unread = np.zeros(len(periods)), np.zeros(len(periods), np.int64)
        return np.asarray(self._solved(Outlook(periods, announced, *unread)).reorders)

    def _solved(self, outlook: Outlook) -> Targets:
        is_short = outlook.announced.shape[1] <= _SHORT_WINDOW
        if is_short or self._in_batches or self.reads.last_demand:
            return self._through_window(outlook)
        depths = self._depths(outlook)
        targets = np.empty((2, len(depths)), np.int64)
        for depth in np.unique(depths):
            chosen = depths == depth
            heeded = outlook._replace(announced=outlook.announced[:, :depth]).rows(chosen)
            targets[:, chosen] = np.array(self._through_window(heeded))
        return Targets(*targets)

    def _depths(self, outlook: Outlook) -> Ints:
        """For each decision, how many of its announcements can bear on it."""
        model, stages = self.model, (outlook.periods - 1) % self.model.stages
        if self._implied:
            supply, doubt = self._implied.moments(stages, outlook.announced)
        else:
            supply, doubt = model.capacity_in_steps(outlook.announced), np.zeros(1)
        means, variances, myopic, wanted = self._by_stage
        passed = np.add.outer(stages, np.arange(supply.shape[1])) % model.stages
        spare = np.cumsum(supply - means[passed], axis=1) + myopic[stages, None]
        spare -= wanted[(passed + 1) % model.stages]
        spare -= _AMPLE * np.sqrt(np.cumsum(variances[passed] + doubt, axis=1))
        is_tight = np.column_stack([spare[:, ::-1] < 0, np.ones(len(spare), bool)])
        return np.asarray(
            np.minimum(supply.shape[1] + 1 - is_tight.argmax(axis=1), supply.shape[1])
        )

    @cached_property
    def _by_stage(self) -> tuple[Floats, Floats, Ints, Ints]:
        """In steps: demand's mean and variance, the myopic level, and the highest without ACI."""
        model, costs = self.model, self._kernel_model.cost[self._kernel_model.row]
        moments = np.array([(pmf.mean, pmf.variance) for pmf in model.planning.demand])
        means, variances = (moments / [model.step, model.step**2]).T
        highest = self.terminal.argmin(axis=3).max((1, 2))
        return means, variances, costs.argmin(axis=2)[:, 0], highest

    def _through_window(self, outlook: Outlook) -> Targets:
        model, stages = self.model, (outlook.periods - 1) % self.model.stages
        windows, terminal, implied = outlook.announced, self.terminal, None
        ends, regimes = (stages + windows.shape[1]) % model.stages, np.zeros((2, len(stages)), int)
        if self._implied and windows.shape[1]:
            regimes[0] = self._newest_regime(stages, outlook.capacity, windows[:, :0])
            signals, implied = self._implied.of(stages, windows)
            windows = signals.astype(float)
        else:  # The regime at the window's end is known, and no other need be carried.
            ends = ends * len(model.capacity) + self._newest_regime(
                stages, outlook.capacity, windows
            )
            terminal = terminal.reshape(-1, 1, *terminal.shape[2:])
            windows = model.capacity_in_steps(windows)
        if self.reads.last_demand:
            regimes[1] = model.demand.of(stages - 1, outlook.last_demand)
        capacity = np.zeros(len(stages))
        if self._in_batches:
            capacity = model.capacity_in_steps(outlook.capacity).round()

        order = np.lexsort([*filter(np.ptp, [capacity, *regimes, *windows.T]), ends])
        parts = stages, ends, windows, capacity, regimes.T
        decisions = recursion.Decisions(*(np.ascontiguousarray(x[order]) for x in parts))
        gs = np.empty((windows.shape[1] + 1, *terminal.shape[1:]))
        work = (
            gs,
            np.ones(gs.shape[:2]),
            np.empty((len(model.demand), gs.shape[3])),
            self._scratch(),
        )
        places = np.empty((len(stages), 2))
        places[order] = recursion.through_windows(
            self._kernel_model, terminal, decisions, implied, work
        )
        levels, reorders = (model.low + places.T) * model.step
        reorders = np.where(places[:, 1] == recursion.NO_ORDER, NEVER, np.floor(reorders))
        if not self._in_batches:
            reorders = np.where(reorders == NEVER, NEVER, np.rint(levels))
        return Targets(np.rint(levels).astype(np.int64), reorders.astype(np.int64))

    def _newest_regime(self, stages: Ints, capacity: Floats, announced: Floats) -> Ints:
        if len(self.model.capacity) == 1:
            return np.zeros_like(stages)
        known, every = np.column_stack([capacity, announced]), self.model.retailer.orders.every
        newest = stages + announced.shape[1]
        newest -= np.minimum(newest % every, announced.shape[1])
        values = known[np.arange(len(known)), newest - stages]
        return self.model.capacity.of(newest, values)
