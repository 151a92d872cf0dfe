"""Items that share nothing with the rest of a network, solved as the single links that they are."""

from functools import partial
from typing import Any

from policies import NoPlanError, Optimal
from policies.contract import prepare_checked
from policies.solvers.planning_model import planning_model
from policies.solvers.states import state_program
from policies.solvers.states.optimal_orders import fits
from scenarios import Scenario
from scenarios.features import Feature, beyond, features
from scenarios.local_view import local_views
from scenarios.pmf import Floats
from simulator.experiments.tuning.lookahead import ready_lookahead

# The costliest so many items are looked at, and their tables may take a few seconds in all.
_MOST_ITEMS, _WORK = 24, 4e9
# With any other feature, the best order depends on more than the position or than two numbers.
_PLANNED_EXACTLY = {Feature.REVIEW_INTERVAL, Feature.ORDER_COSTS, Feature.SHOCKS}


def solved_alone(plan: Scenario, costs: Floats, workers: int) -> dict[int, Optimal]:
    """`optimal` for each such item whose table is quick, or whose last demand is worth heeding."""
    network, solved = plan.network, dict[int, Optimal]()
    alone = [k for k in network.tops if not network.supplied[k] and not network[k].order_delay]
    if plan.capacity is not None or not alone:
        return solved
    views = local_views(plan)
    fallback: Any = partial(ready_lookahead, workers=workers)
    links = {k: views[k] for k in sorted(alone, key=lambda k: -costs[k])[:_MOST_ITEMS]}
    links = {k: link for k, link in links.items() if beyond(link, _PLANNED_EXACTLY)}
    for k, link in links.items():
        changes: dict[str, Any] = {"aci_horizon": 0}
        if plan.horizon:
            if plan.horizon <= link.mean_lead_time:
                continue
            changes["periods"] = plan.horizon - link.mean_lead_time
        link = link.with_changes(changes)
        try:
            is_covered = not beyond(link, state_program.SUPPORTS)
            is_quick = is_covered and fits(planning_model(link), _WORK / len(links))
            if is_quick or Feature.MARKOV_DEMAND in features(link):
                policy = Optimal()
                prepare_checked(policy, link, fallback)
                solved[k] = policy
        except NoPlanError:
            continue
    return solved
