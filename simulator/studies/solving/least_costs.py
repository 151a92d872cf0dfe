"""The least cost of variants of a plan: solved where a solver can, or else simulated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from policies import Lookahead, NoAci, NoPlanError, Optimal, exact
from policies.evaluation.exact_cost import Evaluation, lower_bound
from policies.level_rule import LevelRule
from policies.rule import Rule
from policies.solvers.echelons.optimum import why_not_optimal
from policies.solvers.signals import without_delay
from policies.solvers.states import optimal_orders
from scenarios import Scenario
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, run_experiment, unconverged
from simulator.experiments.lineup import Lineup, ready
from simulator.experiments.tuning.tuner import Tuner
from simulator.findings.worth import Cost

Key = TypeVar("Key")


def solved(
    variants: Mapping[Key, Scenario], plan: Scenario, lineup: Lineup, *, thorough: bool = False
) -> dict[Key, Cost]:
    """Each variant's optimum, until one has none.

    Unless `thorough`, or the `lineup` shows that the plan's own was wanted, only quick ones count.
    """
    optimal = lineup.first(Optimal)
    if optimal and optimal.why_inexact:
        optimal = None
    costs = {}
    for key, variant in variants.items():
        try:
            if optimal and variant == plan:
                least = exact.evaluate(optimal, plan, plan)
            else:
                least = _optimum(variant, optimal, thorough or optimal is not None)
        except NoPlanError:
            break
        if (cost := least.cost) is None:
            break
        costs[key] = Cost.solved(cost, is_exact=least.exact is not None)
    return costs


def _optimum(variant: Scenario, optimal: Rule | None, thorough: bool) -> Evaluation:
    if variant.nodes:  # Where the bound is not the optimum, a difference would bound nothing.
        is_optimum = not why_not_optimal(variant)
        return lower_bound(variant, quick=not thorough) if is_optimum else Evaluation()
    work = optimal_orders.MOST_WORK if thorough else exact.QUICK_WORK * (4 if variant.backup else 1)
    if not exact.fits(variant, work):
        return Evaluation()
    # One grid for all, so that its error cancels out of the differences.
    levels = optimal.solved_levels if isinstance(optimal, LevelRule) else None
    heard = without_delay(variant)
    return exact.evaluate(
        exact.solve(heard, work, levels.grid.step if levels else None), heard, heard
    )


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
            prepared = (x for x in lineup.policies if variant == plan and x.kind is kind)
            policy = next(prepared, None) or ready(kind(), variant, Tuner())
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
