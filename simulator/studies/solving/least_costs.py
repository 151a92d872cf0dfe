"""The least cost of variants of a plan: solved where a solver can, or else simulated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from policies import Lookahead, NoAci, NoPlanError, Optimal, Policy
from policies.contract import kind_of
from policies.evaluation.exact_cost import Evaluation, evaluate, lower_bound
from policies.solvers import size
from policies.solvers.echelons.optimum import why_not_optimal
from policies.solvers.levels import program
from policies.solvers.levels.optimal_levels import is_quick
from policies.solvers.planning_model import planning_model
from policies.solvers.signals import without_delay
from policies.solvers.states import backup_program, optimal_orders, state_program
from policies.solvers.states.backup_table import backup_table
from scenarios import Scenario
from scenarios.features import beyond
from scenarios.runtime import progress
from scenarios.runtime.jit import cores
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, run_experiment, unconverged
from simulator.experiments.lineup import Lineup, ready
from simulator.findings.worth import Cost

Key = TypeVar("Key")


def solved(
    variants: Mapping[Key, Scenario], plan: Scenario, lineup: Lineup, *, thorough: bool = False
) -> dict[Key, Cost]:
    """Each variant's optimum, until one has none.

    Unless `thorough`, or the `lineup` shows that the plan's own was wanted, only quick ones count.
    """
    optimal = lineup.first(Optimal)
    if optimal and optimal._why_inexact:
        optimal = None
    costs = {}
    for key, variant in variants.items():
        try:
            if optimal and variant == plan:
                found = evaluate(optimal, plan, plan)
            else:
                found = _optimum(variant, optimal, thorough or optimal is not None)
        except NoPlanError:
            break
        if (cost := found.estimate if found.exact is None else found.exact) is None:
            break
        costs[key] = Cost.solved(cost, is_exact=found.exact is not None)
    return costs


def _optimum(variant: Scenario, optimal: Policy | None, thorough: bool) -> Evaluation:
    if variant.nodes:  # Where the bound is not the optimum, a difference would bound nothing.
        is_optimum = not why_not_optimal(variant)
        return lower_bound(variant, quick=not thorough) if is_optimum else Evaluation()
    if beyond(variant, (backup_program if variant.backup else state_program).SUPPORTS):
        return Evaluation()
    if variant.backup:
        work = optimal_orders.MOST_WORK if thorough else size.QUICK_WORK
        return Evaluation(backup_table(variant, work).cost)
    model = planning_model(without_delay(variant))
    if beyond(without_delay(variant), program.SUPPORTS):
        work = optimal_orders.MOST_WORK if thorough else size.QUICK_WORK / 4
        return Evaluation(optimal_orders.optimal_orders(model, work).cost)
    if not (thorough or is_quick(model)):
        return Evaluation()
    # One grid for all, so that its error cancels out of the differences.
    levels = optimal._solved_levels if isinstance(optimal, Optimal) else None
    policy = Optimal(levels.grid.step if levels else None)
    policy.prepare(variant)
    return evaluate(policy, variant, variant)


def simulated(
    variants: Mapping[Key, Scenario], plan: Scenario, lineup: Lineup
) -> tuple[dict[Key, Cost], list[Key]]:
    """The costs of `lookahead`, or of `no-aci` where nothing is announced, on the same draws.

    A variant that diverges has none. Also returns the keys of those that did not settle.
    """
    costs, unsettled, settings = {}, [], Settings()
    with progress.task("Simulating variants", len(variants)) as advance:
        for key, variant in variants.items():
            kind = Lookahead if variant.aci_horizon else NoAci
            prepared = (x for x in lineup.policies if variant == plan and kind_of(x) is kind)
            policy = next(prepared, None) or ready(kind(), variant, cores())
            experiment = run_experiment(World(variant), [policy], settings)
            (sample,), design = experiment.samples, experiment.design
            if sample:
                costs[key] = Cost(sample.cost)
            if unconverged([policy], experiment):
                unsettled.append(key)
            # The others are measured over the same periods.
            settings = Settings(replications=len(design.replications))
            if not plan.horizon:
                settings = replace(settings, length=design.length, warmup=design.warmup)
            advance(1)
    return costs, unsettled
