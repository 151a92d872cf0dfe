"""A network's least expected cost: exact for chains, and otherwise a bound from below."""

from typing import NamedTuple

from policies.contract import NoPlanError
from policies.solvers.echelons.recursion import echelons
from policies.solvers.echelons.top_model import top_model
from policies.solvers.levels.level_evaluation import cost_of_levels
from policies.solvers.levels.optimal_levels import OptimalLevels, is_quick
from scenarios import Scenario
from scenarios.features import Feature, beyond

SUPPORTS = {Feature.NODES, Feature.BRANCHES}


class Optimum(NamedTuple):
    cost: float
    is_estimate: bool  # From a coarser grid.


def uncovered(plan: Scenario) -> list[str]:
    # In the long run, another transit cost only adds a constant.
    return beyond(plan, SUPPORTS if plan.horizon else {*SUPPORTS, Feature.TRANSIT_COST})


def why_not_optimal(plan: Scenario) -> str:
    """Empty if the least cost can be reached. Chains that share no capacity count as one."""
    network = plan.network
    if features := uncovered(plan):
        return f"this one has {features[0]}"
    if max(map(len, network.supplied)) > 1 or (len(network.tops) > 1 and plan.capacity):
        return "this network branches"
    return ""


def least_cost(plan: Scenario, *, quick: bool = False) -> Optimum:
    """Raises `NoPlanError` if there is none, or with `quick` if it takes more than a moment."""
    if features := uncovered(plan):
        raise NoPlanError(f"the solver does not cover {' or '.join(features)} in a network")
    solved = echelons(plan, is_bound=True)
    cost, is_exact = solved.ample_cost, solved.is_exact
    if plan.capacity is not None:
        model, cost = top_model(solved, plan.aci_horizon)
        if model is not None:
            if quick and not is_quick(model):
                raise NoPlanError("it would take too long")
            levels = OptimalLevels(model)
            if not levels.converged:
                raise NoPlanError("the recursion did not converge")
            if levels.cost is not None:
                cost, is_top_exact = levels.cost, True
            else:  # The start is not on the grid, but the same levels are optimal from there.
                cost, is_top_exact = cost_of_levels(
                    model, levels, window=model.aci_horizon, work_a_level=0, quick=quick
                )
            is_exact = is_exact and is_top_exact and levels.grid.is_exact
        cost += solved.fixed_cost
    if not solved.is_bounded:
        raise NoPlanError("stock that could move sideways would have no least cost")
    return Optimum(max(0.0, cost), not is_exact)
