"""A near-optimal policy whose work grows only linearly with the ACI horizon."""

import copy
import math
from typing import Literal, NamedTuple, Self

import numpy as np

from policies import notes
from policies.decision import NEVER, Outlook, Reads, Targets
from policies.level_rule import LevelRule
from policies.ordering import Ordering
from policies.remembering import Plans, remembered
from policies.solvers.levels import program
from policies.solvers.levels.anticipation import HeuristicLevels
from policies.solvers.levels.optimal_levels import OptimalLevels, is_quick
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.regimes import Regimes
from policies.solvers.rolling.position_model import PositionModel
from policies.solvers.rolling.rolling_plan import RollingPlan
from policies.solvers.rounding import to_nearest
from scenarios import Scenario, properties
from scenarios.features import beyond
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints

Base = Literal["plan", "flat", "heuristic", "short"]
# Stock moves in lumps if demand's deviation is below this share of its mean, and capacity has no
# more values than this. So many of its windows are then worth solving exactly.
_STEADY, _FEW_CAPACITIES, _FEW_WINDOWS = 0.1, 3, 4096


class Tuning(NamedTuple):
    """How far to depart from the plan. The family holds base-stock, min-max and the heuristic."""

    base: Base = "plan"  # Whose levels to start from. Flat ones are all 0.
    shift: int = 0
    weight: int = 0  # In percent: how much more than the base does to heed the news of capacity.
    gap: int = 0  # By how much the reorder point is lowered.
    cap: int = UNLIMITED


class Lookahead(LevelRule):
    """Solve the recursion through the announced window, taking its capacities as given.

    Beyond the paper's model it plans on an approximation, and the simulator then tunes it.

    Examples
    --------
    >>> from acisim import prepare
    >>> prepare(Lookahead(), "peak-season").level(3, announced=(6, 12))
    19
    """

    name = "lookahead"
    plans_on_announcements = True
    solved_levels: RollingLevels | None
    tuning = Tuning()
    plans: Plans[Targets] | None = None  # Only while it is being tuned.

    def prepare(self, plan: Scenario) -> None:
        self._model = model = planning_model(plan)
        self.plan = plan
        self.follow_costs(plan)
        self._heuristic = HeuristicLevels(model) if properties.keeps_up(plan) else None
        self.solved_levels = self._rolling = None
        if beyond(plan, program.SUPPORTS):
            properties.check_stable(plan)
            self._rolling = RollingPlan(PositionModel(model))
        else:
            model.require_solution(self.name)
            self.solved_levels = RollingLevels(model)
            self.notes = notes.of_levels(self.name, self.solved_levels)
        self._usual: list[Ints] = []  # Its copies share the one that is worked out.
        self._short = _short_optimum(model) if self.solved_levels else None

    @property
    def reads_announcements(self) -> bool:
        return self.plan.aci_horizon > 0

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        announced = announced[:, : self.plan.aci_horizon]
        if self.solved_levels and self.tuning == Tuning():
            return self.solved_levels(periods, announced)
        return self._tuned(self._likeliest(periods, announced)).levels

    @property
    def slowness(self) -> int:
        """Among many windows, each decision works through its own."""
        planner = self.solved_levels or self._rolling
        return planner.slowness if planner else 1

    @property
    def needs_tuning(self) -> bool:
        return self._rolling is not None or self._short is not None

    @property
    def bases(self) -> list[Base]:
        """The levels that a tuning can start from, beside the plan's and flat ones."""
        others: dict[Base, object] = {"heuristic": self._heuristic, "short": self._short}
        return [base for base, levels in others.items() if levels]

    def at(self, tuning: Tuning) -> Self:
        new = copy.copy(self)
        new.tuning = tuning
        return new

    def raised(self, units: int) -> Self | None:
        if self.tuning.base != "flat":
            return None
        return self.at(self.tuning._replace(shift=self.tuning.shift + units))

    def planned_again(self, plan: Scenario) -> Self:
        """Picked for `no-aci`, it goes on heeding no announcement."""
        return super().planned_again(plan.with_changes({"aci_horizon": self.plan.aci_horizon}))

    def reads(self) -> Reads:
        if self._rolling:
            return self._rolling.reads._replace(announced=self.reads_announcements)
        return Reads(self.reads_announcements, capacity=self.tuning.gap > 0)

    def targets(self, outlook: Outlook) -> Targets:
        if not self.reads().capacity:
            return super().targets(outlook)
        return self._tuned(
            outlook._replace(announced=outlook.announced[:, : self.plan.aci_horizon])
        )

    def ordering(self) -> Ordering:
        # A flat level stands for base-stock, which counts the pipeline gross and rounds plainly.
        is_flat = self.tuning.base == "flat"
        ordering = to_nearest(self._model.retailer.orders) if is_flat else super().ordering()
        return ordering._replace(cap=self.tuning.cap)

    def _planned(self, outlook: Outlook) -> Targets:
        if self._rolling:
            return self._rolling.targets(outlook)
        assert self.solved_levels is not None
        return Targets(self.solved_levels(outlook.periods, outlook.announced))

    def _tuned(self, outlook: Outlook) -> Targets:
        base, shift, weight, gap, _ = self.tuning
        levels, reorders = np.zeros(len(outlook.periods), np.int64), None
        change: int | Ints = shift
        if base == "plan" or weight:
            planned = remembered(self.plans, self._planned, outlook)
        if weight:
            news = planned.levels - self._usual_levels(outlook)
            change = shift + np.rint(news * (weight / 100)).astype(np.int64)
        if base == "plan":
            levels, reorders = planned
        elif base == "heuristic" and self._heuristic:
            levels = self._heuristic(outlook.periods, outlook.announced)
        elif base == "short" and self._short:
            heeded = outlook.announced[:, : self._short.grid.model.aci_horizon]
            levels = self._short(outlook.periods, heeded)
        if reorders is None:
            return Targets(levels + change, levels + change - gap if gap else None)
        return Targets(levels + change, np.where(reorders > NEVER, reorders + change - gap, NEVER))

    def _usual_levels(self, outlook: Outlook) -> Ints:
        """The planned levels if every capacity were announced as its mean."""
        model = self._model
        demands = self._rolling.model.demand if self._rolling else None
        if not self._usual:
            count = len(demands.transitions) if demands else 1
            self._usual.append(
                np.array([self._without_news(k, count) for k in range(model.stages)])
            )
        stages = (outlook.periods - 1) % model.stages
        regimes = demands.of(stages - 1, outlook.last_demand) if demands else 0
        return np.asarray(self._usual[0][stages, regimes])

    def _without_news(self, stage: int, regimes: int) -> Ints:
        model, plan = self._model, self._model.scenario
        ahead = (
            min(model.aci_horizon, model.stages - 1 - stage) if plan.horizon else plan.aci_horizon
        )
        periods, capacity = np.arange(stage, stage + ahead + 1), plan.capacity_pmfs()
        means = np.array([capacity[k % len(capacity)].mean for k in periods]).round()
        means = np.where(takes_orders(periods + 1, plan.orders.every), means, 0)
        last_demand = np.full(regimes, -1)
        if self._rolling and regimes > 1:
            last_demand[:-1] = [round(p.mean) for p in self._rolling.model.demand.within(stage - 1)]
        known = np.tile(means, (regimes, 1))
        outlook = Outlook(np.full(regimes, stage + 1), known[:, 1:], known[:, 0], last_demand)
        return self._planned(outlook).levels

    def _likeliest(self, periods: Ints, announced: Floats) -> Outlook:
        """These decisions, with the current capacity and the last demand in their usual regimes."""
        capacity, last_demand = np.full(len(periods), np.inf), np.full(len(periods), -1)
        if self._rolling:
            for regimes, known, lag in (
                (self._rolling.model.capacity, capacity, 1),
                (self._rolling.model.demand, last_demand, 2),
            ):
                if len(regimes) > 1:
                    known[:] = [_usual(regimes, period - lag) for period in periods.tolist()]
        return Outlook(periods, announced, capacity, last_demand)


def _usual(regimes: Regimes, stage: int) -> int:
    return regimes.within(stage)[regimes.likeliest].quantile(0.5)


def _short_optimum(model: PlanningModel) -> OptimalLevels | None:
    """The optimal levels for the first few announcements, where stock moves in lumps.

    There a level that is wrong is wrong by a whole period's demand. Taking the window as given,
    and so ignoring the news still to come, is then not good enough.
    """
    values = max(map(len, model.capacity))
    is_steady = all(pmf.variance <= (_STEADY * pmf.mean) ** 2 for pmf in set(model.demand))
    if not (is_steady and 1 < values <= _FEW_CAPACITIES and model.aci_horizon):
        return None
    for window in range(min(model.aci_horizon, int(math.log(_FEW_WINDOWS, values))), 0, -1):
        shorter = planning_model(model.scenario.with_changes({"aci_horizon": window}))
        if is_quick(shorter):
            return OptimalLevels(shorter)
    return None
