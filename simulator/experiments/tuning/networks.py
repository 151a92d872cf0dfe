"""A built-in's central planner, made ready: tuned, and with a floor of plain rules under it."""

import numpy as np

from policies import BaseStock, ByNode, MinMax, Policy
from policies.central import EchelonPolicy
from policies.contract import NoPlanError, prepared
from policies.planner import HEURISTIC, MYOPIC, Planner
from policies.requirements import RequirementsPolicy
from policies.solvers.echelons import optimum
from scenarios import Scenario, properties
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator.experiments.tuning import planners
from simulator.experiments.tuning.local_rules import has_batches, ready_local
from simulator.experiments.tuning.lone_items import solved_alone
from simulator.experiments.tuning.trial import Trial
from simulator.output.notes import note

# A tidy network's plan that comes this close to the bound is not worth improving by node.
_NEAR_BOUND = 1.03
# A plain rule takes over only if it saves this share. Among more parts than this, each has a
# shorter trial, and so must save more.
_CLEARLY, _MANY_PARTS = 0.002, 50


def ready_central(planner: Planner, _: Policy, plan: Scenario, workers: int) -> EchelonPolicy:
    """It is tuned unless it is a formula, or its plan is as good as exact."""
    if planner.is_myopic or planner.is_exact or not optimum.why_not_optimal(plan):
        return prepared(EchelonPolicy(planner), plan)
    with progress.task(f"Tuning {planner.kind.name}", None):
        tuned = _tuned_planners(planner, plan, workers)
        best = _best_of(tuned, plan, workers)
    best._is_tuned = True
    return best


def _tuned_planners(planner: Planner, plan: Scenario, workers: int) -> list[EchelonPolicy]:
    trial, found = Trial(plan, workers), []
    if not optimum.uncovered(plan):
        tidy = prepared(EchelonPolicy(planner), plan)
        tidy.tuning = planners.by_tier(tidy, plan, trial)
        found.append(tidy)
        if max(plan.network.depths) == 0 or trial.cost(tidy) <= _NEAR_BOUND * _bound(plan, tidy):
            return found
    policy = prepared(RequirementsPolicy(planner), plan)
    policy.node_tuning = planners.by_node(policy, plan, trial)
    return [*found, policy]


def _bound(plan: Scenario, policy: EchelonPolicy) -> float:
    try:
        return optimum.least_cost(
            plan.with_changes({"aci_horizon": policy.window}), quick=True
        ).cost
    except NoPlanError:
        return 0.0


def _best_of(tuned: list[EchelonPolicy], plan: Scenario, workers: int) -> EchelonPolicy:
    """The planner, or a plain rule wherever that does better, as judged on fresh draws."""
    final, parts = Trial(plan, workers, is_final=True), properties.parts(plan)

    def part_costs(policy: Policy) -> Floats:
        return np.bincount(parts, final.run(policy).node_costs).astype(float)

    central, least = min(((each, part_costs(each)) for each in tuned), key=lambda x: x[1].sum())
    if isinstance(central, RequirementsPolicy) and (links := solved_alone(plan, least, workers)):
        central.local_rules = links
        costs = part_costs(central)
        central.local_rules = {k: link for k, link in links.items() if costs[k] < least[k]}
        least = np.minimum(least, costs)
    sources: dict[int, ByNode] = {}
    margin = _CLEARLY * max(1, len(set(parts)) / _MANY_PARTS) ** 0.5
    for kind in (BaseStock, MinMax) if has_batches(plan) else (BaseStock,):
        local = ready_local(kind(), plan, workers)
        costs = part_costs(local)
        is_better = costs < (1 - margin) * least
        sources |= dict.fromkeys(np.flatnonzero(is_better[parts]).tolist(), local)
        least = np.where(is_better, costs, least)

    formula = HEURISTIC if central.planner.reads_announcements else MYOPIC
    simple = prepared(EchelonPolicy(formula), plan)
    if part_costs(simple).sum() < (1 - _CLEARLY) * least.sum():
        simple.notes = (note("floor", policy=central.name, rules=[simple.name], nodes=[]),)
        simple.name, simple._stands_for = central.name, central._stands_for
        return simple
    if sources:
        names = [plan.network[k].name for k in sorted(sources)]
        central.local_rules |= {k: x._copies[plan.network[k].name] for k, x in sources.items()}
        rules = sorted({each.name for each in sources.values()})
        nodes = names if len(names) < len(parts) else []
        central.notes += (note("floor", policy=central.name, rules=rules, nodes=nodes),)
    return central
