"""A rule's exact expected cost, by each of the solvers. `policies/exact.py` chooses among them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from policies.central import EchelonPolicy
from policies.contract import NoPlanError
from policies.dual_sourcing import table_of
from policies.level_rule import LevelRule, orders_by_level, orders_the_shortfall
from policies.order_up_to import checked_levels
from policies.rule import Rule
from policies.solvers import size
from policies.solvers.echelons import optimum
from policies.solvers.echelons.top_model import top_model
from policies.solvers.levels.level_evaluation import cost_of_levels
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states.evaluation import expected_cost
from policies.solvers.states.first_guess import first_guess
from policies.solvers.states.optimal_orders import MOST_WORK
from scenarios import Scenario
from scenarios.features import Feature, features

COARSE = "quantities this large are evaluated on a coarser grid"


class UnsolvedError(NoPlanError):
    """No amount of time would give this figure."""


class Evaluation(NamedTuple):
    """A policy's cost from a solver, and the reason if it is not exact."""

    exact: float | None = None
    estimate: float | None = None  # From a coarser grid.
    reason: str = ""

    @property
    def cost(self) -> float | None:
        return self.estimate if self.exact is None else self.exact

    @staticmethod
    def of(cost: float, is_exact: bool) -> "Evaluation":
        return Evaluation(cost) if is_exact else Evaluation(estimate=cost, reason=COARSE)


def by_levels(policy: Rule, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation | None:
    """None for a rule that the convex program cannot follow."""
    if not orders_the_shortfall(policy) or _obstacle(policy, plan, actual):
        return None
    solved = policy.solved_levels
    if actual == plan and isinstance(solved, OptimalLevels) and solved.cost is not None:
        return Evaluation.of(solved.cost, solved.grid.is_exact)
    if policy.reads_announcements and Feature.WRONG_ANNOUNCEMENTS in features(actual):
        return None
    model = planning_model(actual, *_cycle(plan, actual))
    _check_repeats(policy, model)
    cost, is_exact = cost_of_levels(
        model,
        partial(checked_levels, policy),
        window=model.aci_horizon if policy.reads_announcements else 0,
        work_a_level=getattr(solved, "work_a_period", 0),
        quick=quick,
    )
    return Evaluation.of(cost, is_exact)


def by_states(policy: Rule, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation:
    if not isinstance(policy, LevelRule):
        return Evaluation(reason="it is not an order-up-to policy")
    if policy.order_table and policy.order_table.program.model.scenario == actual:
        return Evaluation(policy.order_table.cost)
    if reason := _obstacle(policy, plan, actual):
        return Evaluation(reason=reason)
    space = first_guess(actual, *_cycle(plan, actual), on_any_order=True)
    if orders_by_level(policy):
        _check_repeats(policy, space.model)
    return Evaluation(expected_cost(space, policy.decision(), _work(quick)))


def _cycle(plan: Scenario, actual: Scenario) -> tuple[int, ...]:
    """The plan's, if the actual world's does not span it."""
    return () if actual.cycle % plan.cycle == 0 else (plan.cycle,)


def _work(quick: bool) -> float:
    return size.QUICK_WORK / 6 if quick else MOST_WORK


def lower_bound(plan: Scenario, *, quick: bool = False) -> Evaluation:
    """What no policy can beat in a network. Where `optimal` is known, it is its cost."""
    try:
        cost, is_estimate = optimum.least_cost(plan, quick=quick)
    except NoPlanError as error:
        return Evaluation(reason=str(error))
    return Evaluation.of(cost, not is_estimate)


def with_backup(policy: Rule, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation:
    if (table := table_of(policy)) and table.program.space.plan == actual:
        return Evaluation(table.cost)
    if not policy.traits.evaluable:
        return Evaluation(reason="it is not an order-up-to policy")
    terms = [
        (x.lead_time, x.backup and x.backup.lead_time, x.orders, x.lost_sales, x.yield_rate)
        for x in (plan, actual)
    ]
    decision = policy.decision()
    is_blind = decision.reads.last_demand and Feature.MARKOV_DEMAND not in features(actual)
    if terms[0] != terms[1] or actual.cycle % plan.cycle or is_blind:
        return Evaluation(reason="with a backup, the actual world differs too much from the plan")
    return Evaluation(expected_cost(first_guess(actual, on_any_order=True), decision, _work(quick)))


def in_chains(policy: Rule, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation:
    if reason := optimum.why_not_optimal(plan):
        return Evaluation(reason=f"the solver covers chains in the paper's model, and {reason}")
    if actual != plan:
        return Evaluation(reason="a network is solved only as it was planned")
    if not isinstance(policy, EchelonPolicy):
        return Evaluation(reason="it does not order by the echelon levels")
    if policy.is_tuned:
        return Evaluation(reason="its levels were tuned by simulation")
    if plan.capacity is None and not policy.planner.is_myopic:
        return Evaluation.of(policy.echelons.ample_cost, policy.echelons.is_exact)
    if len(plan.network.tops) > 1 and not policy.planner.is_exact:
        return Evaluation(reason="its levels look no further than one order")
    if isinstance(levels := policy.top_levels, OptimalLevels) and levels.cost is not None:
        is_exact = policy.echelons.is_exact and levels.grid.is_exact
        return Evaluation.of(policy.echelons.fixed_cost + levels.cost, is_exact)
    # Below the top they all order alike, so only the top's levels need evaluating.
    model, cost = top_model(policy.echelons, plan.aci_horizon)
    is_exact = policy.echelons.is_exact
    if model is not None:
        cost, on_exact_grid = cost_of_levels(
            model,
            policy.top_level,
            window=model.aci_horizon if policy.window and policy.top_levels else 0,
            work_a_level=getattr(policy.top_levels, "work_a_period", 0),
            quick=quick,
        )
        is_exact &= on_exact_grid
    return Evaluation.of(policy.echelons.fixed_cost + cost, is_exact)


def _errs_as_planned(plan: Scenario, actual: Scenario) -> bool:
    """Errors are measured by the plan's mean capacity or, if that is unlimited, its mean demand."""
    is_limited = all(pmf.is_limited for pmf in plan.capacity_pmfs())
    is_alike = (plan.announcements, plan.capacity) == (actual.announcements, actual.capacity)
    return is_alike and (is_limited or plan.demand == actual.demand)


def _obstacle(policy: LevelRule, plan: Scenario, actual: Scenario) -> str:
    """What the policy goes by that the actual world's program does not keep track of."""
    if Feature.WRONG_ANNOUNCEMENTS in features(actual) and not _errs_as_planned(plan, actual):
        return "unreliable announcements are solved only with the plan's errors and capacity"
    if policy.reads_stock and (plan.shelf_life or actual.shelf_life):
        return "its orders depend on the age of its stock"
    if policy.ordering().expected_yield != 1:
        return "its orders allow for a yield"
    if plan.horizon and plan.mean_lead_time != actual.mean_lead_time:
        return "the actual lead time moves orders out of the costed periods"
    if policy.reads().last_demand and Feature.MARKOV_DEMAND not in features(actual):
        return "its orders depend on the last demand"
    looks_through = plan.mean_lead_time if policy.reads_stock and plan.lost_sales else 0
    if looks_through > 1 and not (actual.lost_sales and actual.mean_lead_time >= looks_through):
        return "its orders depend on each shipment on its way"
    if plan.orders != actual.orders:
        return "it rounds its orders by other rules"
    return ""


def _check_repeats(policy: LevelRule, model: PlanningModel) -> None:
    """In the long run, a sample of later cycles must get the same levels as the first."""
    if model.is_finite:
        return
    cycles, capacity = np.r_[0:400, 10 ** np.arange(3, 9) + 1], model.scenario.capacity_pmfs()
    window = model.aci_horizon if policy.reads_announcements else 0
    for stage in range(0, model.stages, max(1, model.stages // 8)):
        pmfs = [capacity[(stage + ahead) % len(capacity)] for ahead in range(1, window + 1)]
        for end in (0, -1):
            announced = np.tile([pmf.amounts[end] for pmf in pmfs], (len(cycles), 1))
            if np.ptp(checked_levels(policy, stage + 1 + model.stages * cycles, announced)):
                raise UnsolvedError("its levels do not repeat with the scenario's cycle")
