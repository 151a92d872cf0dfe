"""A policy's exact expected cost, from whichever solver covers it and the actual world."""

from typing import NamedTuple

import numpy as np

from policies.by_node import ByNode
from policies.central import EchelonPolicy
from policies.contract import NoPlanError, Policy
from policies.dual_sourcing import table_of
from policies.order_up_to import OrderUpTo, checked_levels, orders_by_level, orders_the_shortfall
from policies.solvers import size
from policies.solvers.echelons import optimum
from policies.solvers.echelons.top_model import top_model
from policies.solvers.levels import program
from policies.solvers.levels.level_evaluation import cost_of_levels
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.states import (
    backup_evaluation,
    backup_program,
    evaluation,
    optimal_orders,
    state_program,
)
from scenarios import Scenario, properties
from scenarios.features import Feature, beyond, features
from scenarios.local_view import as_one_link
from scenarios.scenario import first_arrival, main_supplier_alone

COARSE = "quantities this large are evaluated on a coarser grid"


class Evaluation(NamedTuple):
    """A policy's cost from a solver, and the reason if it is not exact."""

    exact: float | None = None
    estimate: float | None = None  # From a coarser grid.
    reason: str = ""

    @staticmethod
    def of(cost: float, is_exact: bool) -> "Evaluation":
        return Evaluation(cost) if is_exact else Evaluation(estimate=cost, reason=COARSE)


def evaluate(
    policy: Policy, plan: Scenario, actual: Scenario, *, quick: bool = False
) -> Evaluation:
    """The expected cost in `actual` of a `policy` that was prepared from `plan`.

    With `quick`, give only an exact cost, and only if it takes a moment.
    """
    if plan.nodes:
        try:
            return _in_network(policy, plan, actual, quick)
        except NoPlanError as error:
            return Evaluation(reason=str(error))
    if plan.backup:
        return _with_backup(policy, plan, actual, quick)
    if uncovered := beyond(actual, state_program.SUPPORTS):
        return Evaluation(reason=f"no exact solver covers {' or '.join(uncovered)}")
    if Feature.WRONG_ANNOUNCEMENTS in features(actual) and not _errs_as_planned(plan, actual):
        return Evaluation(
            reason="unreliable announcements are solved only with the plan's errors and capacity"
        )
    if not isinstance(policy, OrderUpTo) or not policy._traits().evaluable:
        return Evaluation(reason="it is not an order-up-to policy")
    if reason := _obstacle(policy, plan, actual):
        return Evaluation(reason=reason)
    solved, as_solved = policy._solved_levels, actual == plan
    if as_solved and policy._order_table:
        return Evaluation(policy._order_table.cost)
    if as_solved and isinstance(solved, OptimalLevels) and solved.cost is not None:
        return Evaluation.of(solved.cost, solved.grid.is_exact)
    cycle = () if actual.cycle % plan.cycle == 0 else (plan.cycle,)
    model = planning_model(actual, *cycle)
    try:
        if not model.is_finite and orders_by_level(policy) and not _repeats(policy, model):
            return Evaluation(reason="its levels do not repeat with the scenario's cycle")
        unread = () if policy.reads_announcements else (Feature.WRONG_ANNOUNCEMENTS,)
        if orders_the_shortfall(policy) and not beyond(actual, {*program.SUPPORTS, *unread}):
            return _by_levels(policy, model, quick)
        decision = policy._decision([policy])
        assert decision is not None
        work = size.QUICK_WORK / 6 if quick else optimal_orders.MOST_WORK
        return Evaluation(evaluation.expected_cost(model, decision, work))
    except NoPlanError as error:
        return Evaluation(reason="it would take too long" if quick else str(error))


def lower_bound(plan: Scenario, *, quick: bool = False) -> Evaluation:
    """What no policy can beat in a network. Where `optimal` is known, it is its cost."""
    try:
        cost, is_estimate = optimum.least_cost(plan, quick=quick)
    except NoPlanError as error:
        return Evaluation(reason=str(error))
    return Evaluation.of(cost, not is_estimate)


def _with_backup(policy: Policy, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation:
    if (table := table_of(policy)) and table.program.space.plan == actual:
        return Evaluation(table.cost)
    if not policy._traits().evaluable:
        return Evaluation(reason="it is not an order-up-to policy")
    if isinstance(policy, OrderUpTo):
        alone = main_supplier_alone(plan), main_supplier_alone(actual)
        if not (plan.horizon or properties.keeps_up(alone[1], backordered_only=True)):
            return Evaluation(reason="the main supplier cannot keep up alone")
        if not plan.horizon or first_arrival(plan) == plan.mean_lead_time:
            return evaluate(policy, *alone, quick=quick)
    if uncovered := beyond(actual, backup_program.SUPPORTS):
        return Evaluation(reason=f"no exact solver covers a backup with {' or '.join(uncovered)}")
    terms = [
        (x.lead_time, x.backup and x.backup.lead_time, x.orders, x.lost_sales, x.yield_rate)
        for x in (plan, actual)
    ]
    decision = policy._decision([policy])
    assert decision is not None
    is_blind = decision.reads.last_demand and Feature.MARKOV_DEMAND not in features(actual)
    if terms[0] != terms[1] or actual.cycle % plan.cycle or is_blind:
        return Evaluation(reason="with a backup, the actual world differs too much from the plan")
    try:
        work = size.QUICK_WORK / 6 if quick else optimal_orders.MOST_WORK
        return Evaluation(backup_evaluation.expected_cost(actual, decision, work))
    except NoPlanError as error:
        return Evaluation(reason="it would take too long" if quick else str(error))


def _in_network(policy: Policy, plan: Scenario, actual: Scenario, quick: bool) -> Evaluation:
    links = as_one_link(plan), as_one_link(actual)
    if isinstance(policy, ByNode) and links[0] and links[1]:
        (own,) = policy._copies.values()
        return evaluate(own, links[0], links[1], quick=quick)
    if reason := optimum.why_not_optimal(plan):
        return Evaluation(reason=f"the solver covers chains in the paper's model, and {reason}")
    if actual != plan:
        return Evaluation(reason="a network is solved only as it was planned")
    if not isinstance(policy, EchelonPolicy):
        return Evaluation(reason="it does not order by the echelon levels")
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


def _obstacle(policy: OrderUpTo, plan: Scenario, actual: Scenario) -> str:
    """What the policy goes by that the actual world's program does not keep track of."""
    if policy._ordering().expected_yield != 1:
        return "its orders allow for a yield"
    if plan.horizon and plan.mean_lead_time != actual.mean_lead_time:
        return "the actual lead time moves orders out of the costed periods"
    if policy._reads().last_demand and Feature.MARKOV_DEMAND not in features(actual):
        return "its orders depend on the last demand"
    table = policy._order_table
    looks_through = table.program.space.lead_time if table else 0
    if looks_through > 1 and not (actual.lost_sales and actual.mean_lead_time >= looks_through):
        return "its orders depend on each shipment on its way"
    if plan.orders != actual.orders:
        return "it rounds its orders by other rules"
    return ""


def _by_levels(policy: OrderUpTo, model: PlanningModel, quick: bool) -> Evaluation:
    cost, is_exact = cost_of_levels(
        model,
        lambda periods, announced: checked_levels(policy, periods, announced),
        window=model.aci_horizon if policy.reads_announcements else 0,
        work_a_level=getattr(policy._solved_levels, "work_a_period", 0),
        quick=quick,
    )
    return Evaluation.of(cost, is_exact)


def _repeats(policy: OrderUpTo, model: PlanningModel) -> bool:
    """Whether a sample of later cycles gets the same levels as the first."""
    cycles, capacity = np.r_[0:400, 10 ** np.arange(3, 9) + 1], model.scenario.capacity_pmfs()
    window = model.aci_horizon if policy.reads_announcements else 0
    for stage in range(0, model.stages, max(1, model.stages // 8)):
        pmfs = [capacity[(stage + ahead) % len(capacity)] for ahead in range(1, window + 1)]
        for end in (0, -1):
            announced = np.tile([pmf.amounts[end] for pmf in pmfs], (len(cycles), 1))
            if np.ptp(checked_levels(policy, stage + 1 + model.stages * cycles, announced)):
                return False
    return True
