"""What announcements are worth: the optimal cost at each ACI horizon."""

from collections.abc import Callable
from typing import NamedTuple

from policies import NoPlanError, Optimal
from policies.evaluation.exact_cost import Evaluation, evaluate
from policies.solvers import size
from policies.solvers.levels import program
from policies.solvers.levels.optimal_levels import is_quick
from policies.solvers.planning_model import planning_model
from policies.solvers.signals import without_delay
from policies.solvers.states import backup_program, optimal_orders, state_program
from policies.solvers.states.backup_table import backup_table
from scenarios import Scenario
from scenarios.features import beyond


class Horizon(NamedTuple):
    aci_horizon: int
    cost: float
    value: float | None  # 1 − cost / cost without ACI. Undefined if that cost is 0.
    is_estimate: bool


def value_of_aci(plan: Scenario, solved: Optimal | None) -> list[Horizon]:
    """Each horizon up to the plan's. Without the plan's own table, as far as that is quick."""
    if plan.backup:
        return _with_backup(plan)
    if beyond(plan, state_program.SUPPORTS):
        return []
    solved = None if solved is None or solved._why_inexact else solved

    def optimum(shorter: Scenario) -> Evaluation:
        model = planning_model(without_delay(shorter))
        if solved is not None and shorter is plan:
            return evaluate(solved, plan, plan)
        if beyond(without_delay(plan), program.SUPPORTS):
            work = optimal_orders.MOST_WORK if solved else size.QUICK_WORK / 4
            return Evaluation(optimal_orders.optimal_orders(model, work).cost)
        if solved is None and not is_quick(model):
            return Evaluation()
        # One grid for all, so that its error cancels out of the differences.
        levels = solved and solved._solved_levels
        policy = Optimal(levels.grid.step if levels else None)
        policy.prepare(shorter)
        return evaluate(policy, shorter, shorter)

    return by_horizon(plan, optimum)


def longest_useful(plan: Scenario) -> int:
    """Looking further changes nothing once the end is in sight, or if capacity is no surprise."""
    if not (plan.capacity and plan.capacity.is_random):
        return 0
    if plan.horizon:
        return min(plan.aci_horizon, plan.horizon - 1 + plan.announcements.delay)
    return plan.aci_horizon


def _with_backup(plan: Scenario) -> list[Horizon]:
    if beyond(plan, backup_program.SUPPORTS):
        return []
    work = size.QUICK_WORK
    return by_horizon(plan, lambda shorter: Evaluation(backup_table(shorter, work).cost))


def by_horizon(plan: Scenario, optimum: Callable[[Scenario], Evaluation]) -> list[Horizon]:
    """The `optimum` at each horizon up to the plan's, or until it has none."""
    useful = longest_useful(plan)
    costs: list[tuple[float, bool]] = []
    for horizon in range(useful + 1):
        shorter = plan if horizon == useful else plan.with_changes({"aci_horizon": horizon})
        try:
            exact, estimate, _ = optimum(shorter)
        except NoPlanError:
            break
        if (cost := estimate if exact is None else exact) is None:
            break
        costs.append((cost, exact is None))
    else:
        costs += costs[-1:] * (plan.aci_horizon - useful)
    return [
        Horizon(horizon, cost, 1 - cost / costs[0][0] if costs[0][0] > 0 else None, is_estimate)
        for horizon, (cost, is_estimate) in enumerate(costs)
    ]
