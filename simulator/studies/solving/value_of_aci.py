"""What announcements are worth: the optimal cost at each ACI horizon."""

from typing import NamedTuple

from policies import NoPlanError, Optimal
from policies.evaluation.exact_cost import price
from policies.optimal import is_quick
from policies.solvers.planning_model import planning_model
from scenarios import Scenario, properties


class Horizon(NamedTuple):
    aci_horizon: int
    cost: float
    value: float | None  # 1 − cost / cost without ACI. Undefined if that cost is 0.
    is_estimate: bool


def value_of_aci(plan: Scenario, solved: Optimal | None) -> list[Horizon]:
    """Each horizon up to the plan's. Without the plan's own table, as far as that is quick."""
    if properties.extensions(plan):
        return []
    # Looking further changes nothing once the end is in sight, or if capacity is no surprise.
    useful = planning_model(plan).aci_horizon if plan.capacity and plan.capacity.is_random else 0
    costs: list[tuple[float, bool]] = []
    for horizon in range(useful + 1):
        shorter, policy = plan.with_changes({"aci_horizon": horizon}), solved
        if solved is not None and horizon == useful:
            shorter = plan
        elif solved is not None or is_quick(shorter):
            # One grid for all, so that its error cancels out of the differences.
            policy = Optimal(solved.grid.step if solved else None)
            try:
                policy.prepare(shorter)
            except NoPlanError:
                break
        if policy is None:
            break
        exact, estimate, _ = price(policy, shorter, shorter)
        if (cost := estimate if exact is None else exact) is None:
            break
        costs.append((cost, exact is None))
    else:
        costs += costs[-1:] * (plan.aci_horizon - useful)
    return [
        Horizon(horizon, cost, 1 - cost / costs[0][0] if costs[0][0] > 0 else None, is_estimate)
        for horizon, (cost, is_estimate) in enumerate(costs)
    ]
