"""What a network's policies show: where to hold stock, and what control and announcements save."""

from collections.abc import Callable

from policies import BaseStock, ByNode, Heuristic, Lookahead, MinMax, Myopic, NoAci, Optimal
from policies.rule import Rule
from scenarios import Scenario
from scenarios.pmf import UNLIMITED
from scenarios.properties import announcements_matter
from simulator.experiments.builtins import BUILTINS
from simulator.experiments.lineup import Lineup
from simulator.findings.worth import NetworkFindings, Saving
from simulator.studies.comparing.outcome import Outcome

_PLANNERS = Optimal, Lookahead, NoAci, Heuristic, Myopic


def findings(
    plan: Scenario,
    running: Lineup,
    best: Outcome,
    saving: Callable[[Rule, Rule], Saving],
    rival: Callable[[Rule], Rule],
) -> NetworkFindings:
    """As many of the three answers as the `running` policies, cheapest first, can give."""
    informed, uninformed = running.first(Optimal, Lookahead), running.first(NoAci)
    matter = announcements_matter(plan)
    control, includes_announcements = None, False
    if (informed or uninformed) and _shares_anything(plan) and _has_fair_rivals(plan, running):
        local = next(each for each in running.policies if _is_local(each))
        central = next(each for each in running.policies if not _is_local(each))
        if matter and uninformed:  # The worth of announcements then comes on top.
            central = uninformed
        control = saving(central, rival(local))
        includes_announcements = matter and central.kind not in (NoAci, Myopic)
    return NetworkFindings(
        best.name,
        [node.average_stock.mean or 0 for node in best.nodes],
        control,
        includes_announcements,
        saving(informed, uninformed) if informed and uninformed and matter else None,
    )


def _is_local(policy: Rule) -> bool:
    """Each node sees itself alone. A planner counts as central, whatever rule it settles on."""
    return isinstance(policy, ByNode) and policy.kind not in _PLANNERS


def _shares_anything(plan: Scenario) -> bool:
    """Items that share neither a supplying node nor a capacity leave nothing to control."""
    has_limit = any(pmf.values[0] < UNLIMITED for pmf in plan.capacity_pmfs())
    return has_limit or len(plan.network.tops) < len(plan.network)


def _has_fair_rivals(plan: Scenario, running: Lineup) -> bool:
    """Without the tuned rules that suit the plan, a saving would measure a poor local rule."""
    tuned = {each.kind for each in running.policies if each.is_tuned and _is_local(each)}
    suitable = {kind for kind in (BaseStock, MinMax) if BUILTINS[kind.name].is_default(plan)}
    return suitable <= tuned
