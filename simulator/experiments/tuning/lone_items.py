"""Items that share nothing with the rest of a network, solved as the single links that they are."""

from typing import Any

from policies import Lookahead, NoPlanError, Optimal, exact, projection
from policies.level_rule import LevelRule
from scenarios import Scenario
from scenarios.features import Feature, beyond, features
from scenarios.local_view import local_view
from scenarios.pmf import Floats
from simulator.experiments.tuning.lookahead import ready_lookahead, ready_optimal
from simulator.experiments.tuning.tuner import Tuner

# The costliest so many items are looked at, and their tables may take a few seconds in all.
_MOST_ITEMS, _WORK = 24, 4e9
_MOST_TUNED = 3  # Without a table, tuning takes a few seconds for each.
# With any other feature, the best order depends on more than the position or than two numbers.
_PLANNED_EXACTLY = {Feature.REVIEW_INTERVAL, Feature.ORDER_COSTS, Feature.SHOCKS, Feature.STORAGE}


def solved_alone(plan: Scenario, costs: Floats, tuner: Tuner) -> dict[int, LevelRule]:
    """`optimal` for each such item whose table is quick or whose last demand is worth heeding.

    The costliest of the rest get their own `lookahead`, if the projection rule suits them.
    """
    network, solved = plan.network, dict[int, LevelRule]()
    alone = [k for k in network.tops if not network.supplied[k] and not network[k].order_delay]
    if plan.capacity is not None or not alone:
        return solved
    costliest = sorted(alone, key=lambda k: -costs[k])[:_MOST_ITEMS]
    links = {k: local_view(plan, k) for k in costliest if network[k].backup is None}
    links = {k: link for k, link in links.items() if beyond(link, _PLANNED_EXACTLY)}
    for k, link in links.items():
        changes: dict[str, Any] = {"aci_horizon": 0}
        if plan.horizon:
            if plan.horizon <= link.mean_lead_time:
                continue
            changes["periods"] = plan.horizon - link.mean_lead_time
        link = link.with_changes(changes)
        try:
            is_quick = exact.fits(link, _WORK / len(links))
            if is_quick or Feature.MARKOV_DEMAND in features(link):
                rule = ready_optimal(Optimal(), link, tuner.for_one_node)
            elif projection.suits(link) and k in costliest[:_MOST_TUNED]:
                rule = ready_lookahead(Lookahead(), link, tuner.for_one_node)
            else:
                continue
        except NoPlanError:
            continue
        assert isinstance(rule, LevelRule)
        solved[k] = rule
    return solved
