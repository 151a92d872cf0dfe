"""A built-in's central planner, made ready: tuned, and with a floor of plain rules under it."""

import numpy as np

from policies import BaseStock, ByNode, MinMax
from policies.central import EchelonPolicy
from policies.evaluation.exact_cost import lower_bound
from policies.planner import HEURISTIC, MYOPIC, Planner
from policies.requirements import RequirementsPolicy
from policies.rule import Rule, prepared
from policies.solvers.echelons import optimum
from scenarios import Scenario, properties
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator.experiments.tuning import planners
from simulator.experiments.tuning.local_rules import has_batches, ready_local
from simulator.experiments.tuning.lone_items import solved_alone
from simulator.experiments.tuning.trial import Trial
from simulator.experiments.tuning.tuner import Tuner
from simulator.output.notes import note

# A tidy network's plan that comes this close to the bound is not worth improving by node.
_NEAR_BOUND = 1.03
# A plain rule takes over only if it saves this share. Among more components than this, each has a
# shorter trial, and so must save more.
_CLEARLY, _MANY_COMPONENTS = 0.002, 50


def ready_central(planner: Planner, _: Rule, plan: Scenario, tuner: Tuner) -> EchelonPolicy:
    """It is tuned unless it is a formula, or its plan is as good as exact."""
    is_solved = tuner.is_as_solved and not optimum.why_not_optimal(plan)
    if planner.is_myopic or planner.is_exact or is_solved:
        return prepared(EchelonPolicy(planner), plan)
    with progress.task(f"Tuning {planner.kind.name}", None):
        tuned = _tuned_planners(planner, plan, tuner)
        best = _best_of(tuned, plan, tuner)
    best.is_tuned = True
    return best


def _tuned_planners(planner: Planner, plan: Scenario, tuner: Tuner) -> list[EchelonPolicy]:
    trial, tuned = Trial(plan, tuner), []
    if plan.network.has_parts:
        assembling = prepared(EchelonPolicy(planner), plan)
        if assembling.top_levels:
            assembling.tuning = planners.by_tier(assembling, plan, trial)
        assembling.added = planners.with_parts(assembling, trial)
        return [assembling]
    if not optimum.uncovered(plan):
        tidy = prepared(EchelonPolicy(planner), plan)
        tidy.tuning = planners.by_tier(tidy, plan, trial)
        tuned.append(tidy)
        if max(plan.network.depths) == 0:
            return tuned
        bound = lower_bound(plan.with_changes({"aci_horizon": tidy.window}), quick=True)
        if trial.cost(tidy) <= _NEAR_BOUND * (bound.cost or 0):
            return tuned
    policy = prepared(RequirementsPolicy(planner), plan)
    policy.node_tuning = planners.by_node(policy, plan, trial)
    return [*tuned, policy]


def _best_of(tuned: list[EchelonPolicy], plan: Scenario, tuner: Tuner) -> EchelonPolicy:
    """The planner, or a plain rule wherever that does better, as judged on fresh draws."""
    final, components = Trial(plan, tuner, is_final=True), properties.components(plan)

    def component_costs(policy: Rule) -> Floats:
        return np.bincount(components, final.node_costs(policy)).astype(float)

    central, least = min(
        ((each, component_costs(each)) for each in tuned), key=lambda x: x[1].sum()
    )
    if isinstance(central, RequirementsPolicy) and (links := solved_alone(plan, least, tuner)):
        central.local_rules = links
        costs = component_costs(central)
        central.local_rules = {k: link for k, link in links.items() if costs[k] < least[k]}
        least = np.minimum(least, costs)
    sources: dict[int, ByNode] = {}
    margin = _CLEARLY * max(1, len(set(components)) / _MANY_COMPONENTS) ** 0.5
    for kind in (BaseStock, MinMax) if has_batches(plan) else (BaseStock,):
        local = ready_local(kind(), plan, tuner)
        costs = component_costs(local)
        is_better = costs < (1 - margin) * least
        sources |= dict.fromkeys(np.flatnonzero(is_better[components]).tolist(), local)
        least = np.where(is_better, costs, least)

    formula = HEURISTIC if central.planner.reads_announcements else MYOPIC
    simple = prepared(EchelonPolicy(formula), plan)
    if component_costs(simple).sum() < (1 - _CLEARLY) * least.sum():
        simple.notes = (note("floor", policy=central.name, rules=[simple.name], nodes=[]),)
        return simple.picked_for(central)
    if sources:
        names = [plan.network[k].name for k in sorted(sources)]
        central.local_rules |= {k: x.members[plan.network[k].name] for k, x in sources.items()}
        rules = sorted({each.name for each in sources.values()})
        nodes = names if len(names) < len(components) else []
        central.notes += (note("floor", policy=central.name, rules=rules, nodes=nodes),)
    return central
