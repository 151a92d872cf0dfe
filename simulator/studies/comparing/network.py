"""What a network's policies show: where to hold stock, and what control and announcements save."""

from collections.abc import Sequence

from policies import BaseStock, ByNode, Heuristic, Lookahead, MinMax, Myopic, NoAci, Optimal
from policies.rule import Rule
from scenarios import Scenario
from scenarios.pmf import UNLIMITED
from scenarios.properties import announcements_matter
from simulator.experiments.builtins import BUILTINS
from simulator.experiments.tuning.local_rules import stopping_early
from simulator.findings.worth import Cost, Saving, worth
from simulator.output import networks
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.study import Study

_PLANNERS = Optimal, Lookahead, NoAci, Heuristic, Myopic


def findings(study: Study, ranked: Sequence[Outcome]) -> list[str]:
    """As many of the three answers as the policies, cheapest first, can give."""
    plan = study.world.plan
    running = study.lineup._replace(policies=[study.lineup.find(each.name) for each in ranked])
    exact = {each.name: each.exact_cost for each in ranked if each.exact_cost is not None}
    runs = {name: each.cost for name, each in study.samples.items()}

    def saving(policy: Rule, versus: Rule) -> Saving:
        names = policy.name, versus.name
        is_exact = exact.keys() >= set(names)
        cost, without = (Cost.solved(exact[x]) if is_exact else Cost(runs[x]) for x in names)
        return Saving(*names, worth(cost, without, study.paired_confidence))

    informed, uninformed = running.first(Optimal, Lookahead), running.first(NoAci)
    matter = announcements_matter(plan)
    notice = saving(informed, uninformed) if informed and uninformed and matter else None
    control, is_informed = None, False
    if (informed or uninformed) and _is_fair_test_of_control(plan, running.policies):
        local = next(each for each in running.policies if _is_local(each))
        central = next(each for each in running.policies if not _is_local(each))
        if matter and uninformed:  # The worth of announcements then comes on top.
            central = uninformed
        # A planner stops ordering before the end of a finite run, so its local rival may too.
        if plan.horizon and isinstance(local, ByNode) and local.request:
            stopping = stopping_early(local, plan, study.settings.tuner(study.world))
            runs[stopping.name] = study.run(stopping, study.world, study.design).cost
            local = min(local, stopping, key=lambda rule: runs[rule.name].mean())
        control = saving(central, local)
        is_informed = matter and central.kind not in (NoAci, Myopic)
    stock = [node.average_stock.mean or 0 for node in ranked[0].nodes]
    savings = networks.on_savings(control, notice, is_informed=is_informed)
    return [networks.on_stock(plan.network, ranked[0].name, stock), *savings]


def _is_local(policy: Rule) -> bool:
    """Each node sees itself alone. A planner counts as central, whatever rule it settles on."""
    return isinstance(policy, ByNode) and policy.kind not in _PLANNERS


def _is_fair_test_of_control(plan: Scenario, policies: Sequence[Rule]) -> bool:
    # Items that share neither a supplying node nor a capacity leave nothing to control.
    has_limit = any(pmf.values[0] < UNLIMITED for pmf in plan.capacity_pmfs())
    shares_anything = has_limit or len(plan.network.tops) < len(plan.network)
    # Without the tuned rules that suit the plan, a saving would measure a poor local rule.
    tuned = {each.kind for each in policies if each.is_tuned and _is_local(each)}
    suitable = {kind for kind in (BaseStock, MinMax) if BUILTINS[kind.name].is_default(plan)}
    return shares_anything and suitable <= tuned
