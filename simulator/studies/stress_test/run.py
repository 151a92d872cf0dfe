"""All policies under one stress, beside the plan on the same draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios import DivergenceError, Stress, properties
from scenarios.pmf import Floats
from simulator.engines.world import World
from simulator.experiments.experiment import run_experiment
from simulator.findings.harm import Harm
from simulator.findings.regret import Costs, regret
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.stress_test import shocks
from simulator.studies.study import Study

PLAN = Stress(name="As planned")


class Cell(NamedTuple):
    """One policy under one stress. `change` is from the plan, and `regret` from the best policy."""

    policy: str
    diverges: bool = True
    cost: Estimate = Estimate()
    change: Estimate = Estimate()
    relative_change: Estimate = Estimate()
    regret: Estimate = Estimate()
    relative_regret: Estimate = Estimate()
    fill_rate: Estimate = Estimate()
    cost_cvar: Estimate = Estimate()
    peak_backlog: Estimate = Estimate()
    recovery: Estimate = Estimate()  # A lower bound, if any replication is `unrecovered`.
    unrecovered: float | None = None
    scaled_regret: Estimate = Estimate()


class StressRun(NamedTuple):
    stress: Stress
    cells: list[Cell]
    notes: list[str]
    harm: Harm
    costs: Mapping[str, Floats] = {}
    window: list[int] | None = None  # The first and last period measured around a long run's shock.
    aftermaths: Mapping[str, shocks.Aftermath] = {}


def run_stress(planned: Study, stress: Stress) -> StressRun:
    world, policies = planned.under(stress), planned.lineup.policies
    has_shock = bool(world.actual.shocks) and world.actual.shocks != planned.world.actual.shocks
    is_windowed = has_shock and not world.horizon
    try:
        stressed, usual = planned, planned
        if is_windowed:
            stressed, usual = _around_shock(planned, world)
        elif stress is not PLAN:
            experiment = run_experiment(world, policies, planned.settings, like=planned.design)
            stressed = replace(planned, world=world, experiment=experiment)
    except DivergenceError:
        why = note("overload", reason=properties.overload(world.actual))
        return StressRun(stress, [Cell(each.name) for each in policies], [why], Harm(stress.name))

    design, costs = stressed.design, {name: each.cost for name, each in stressed.samples.items()}
    cells, aftermaths = [], {}
    for policy in policies:
        cell = Cell(policy.name)
        if policy.name in costs:
            cell = _cell(policy.name, costs, stressed, usual)
        if policy.name in costs and has_shock:
            after = shocks.follow(world, policy, design, planned.settings.engine)
            recovery = planned.mean(after.recovery).clipped(0)
            cell = cell._replace(recovery=recovery, unrecovered=after.unrecovered)
            aftermaths[policy.name] = after
        cells.append(cell)
    harm = _harm(stress, stressed, usual)._replace(
        around_shock=is_windowed,
        converged=is_windowed or not stressed.unconverged,  # A window need not be settled.
        start=min((shock.first for shock in stress.shocks if world.horizon), default=None),
    )
    window = [design.warmup + 1, design.periods] if is_windowed else None
    return StressRun(stress, cells, stressed.experiment.notes, harm, costs, window, aftermaths)


def _around_shock(planned: Study, world: World) -> tuple[Study, Study]:
    """The periods around a shock in the long run: in its `world`, and in the plan."""
    policies, settings = planned.lineup.policies, planned.settings
    window = shocks.window(world, settings.seed, settings.replications)
    count = max(2, len(window.replications))  # A shock cannot be split into batches.
    settings = replace(settings, replications=count, warmup=window.warmup, length=window.length)
    hit = run_experiment(world, policies, settings, steady_state=False)
    spared = [
        planned.usual(x.name, hit.design) if x.name in planned.samples else None for x in policies
    ]
    usual = replace(planned, experiment=hit._replace(samples=spared))
    return replace(planned, world=world, experiment=hit), usual


def _cell(policy: str, costs: Costs, stressed: Study, usual: Study) -> Cell:
    measures, confidence = stressed.measures(policy), stressed.settings.confidence
    change, relative_change = _rise(costs[policy], usual, policy)
    scale = _paired(usual, usual.cheapest, len(costs[policy]))
    scaled = regret(costs, policy, confidence, dict.fromkeys(costs, scale))
    return Cell(
        policy,
        diverges=False,
        cost=measures.cost,
        change=change,
        relative_change=relative_change,
        regret=regret(costs, policy, confidence),
        relative_regret=regret(costs, policy, confidence, costs),
        scaled_regret=scaled if scale.any() else Estimate(),
        fill_rate=measures.fill_rate,
        cost_cvar=measures.cost_cvar,
        peak_backlog=measures.peak_backlog,
    )


def _harm(stress: Stress, stressed: Study, usual: Study) -> Harm:
    if (best := stressed.cheapest) is None:
        return Harm(stress.name)
    measures = stressed.measures(best)
    harm = Harm(stress.name, best, measures.cost, fill_rate=measures.fill_rate)
    if usual.cheapest is None:
        return harm
    planned = usual.measures(usual.cheapest)
    rise, relative_rise = _rise(stressed.samples[best].cost, usual, usual.cheapest)
    return harm._replace(
        planned_cost=planned.cost.mean,
        rise=rise,
        relative_rise=relative_rise,
        planned_fill_rate=planned.fill_rate.mean,
    )


def _rise(costs: Floats, usual: Study, policy: str) -> tuple[Estimate, Estimate]:
    """From a policy's planned costs, and as a share of those."""
    if policy not in usual.samples:
        return Estimate(), Estimate()
    planned = _paired(usual, policy, len(costs))
    rises = costs - planned
    return usual.mean(rises), intervals.ratio(rises, planned, usual.settings.confidence)


def _paired(usual: Study, policy: str | None, count: int) -> Floats:
    """`count` planned costs. Batches that were cut otherwise keep only the mean and its error."""
    costs = np.zeros(count) if policy is None else usual.samples[policy].cost
    if len(costs) == count:
        return costs
    spread = np.resize(costs, count) * (count / len(costs)) ** 0.5
    return np.asarray(spread - spread.mean() + costs.mean())
