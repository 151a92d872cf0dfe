"""The main job: simulate policies on the same draws and compare them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from policies import Optimal
from policies.evaluation.exact_cost import Evaluation
from policies.exact import evaluate
from scenarios import InputError, properties
from scenarios.files import ScenarioLike
from scenarios.notes import prefixed
from simulator.engines.world import Actual, World
from simulator.experiments.actor_specs import ActorsLike, actor_notes
from simulator.experiments.experiment import Settings, run_experiment
from simulator.experiments.lineup import Lineup, Policies, line_up
from simulator.experiments.service_target import ServiceTarget, target_of
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.studies.comparing.bound import lower_bound_of
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome, outcome_of
from simulator.studies.comparing.service import AtTarget
from simulator.studies.study import Study, checked_world

_FEW_REPLICATIONS = 30
# How many times its own memory a long run should last in all.
_FEWEST_MEMORIES = 200


def compare(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    actual: Actual = None,
    actors: ActorsLike = None,
    fill_rate: float | None = None,
    in_stock_rate: float | None = None,
    objective: str = "mean",
    tail: float = 0.05,
    replications: int | None = None,
    length: int | None = None,
    warmup: int | None = None,
    precision: float | None = None,
    max_periods: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    exact_costs: bool = True,
) -> Comparison:
    """Simulate policies on common random numbers, and say which costs least.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several: each a policy, a function of the state, or a text such as `"base-
        stock:level=20"`. By default, the built-in ones that suit the scenario.
    actual
        How the world differs from the plan: changed keys, such as `{"demand.scale": 1.2}`, or a
        `Stress`.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`: each a subclass, an object of one, or a text
        such as `"port.py:Port"`. Policies are tuned among them. The SimPy engine then runs, and
        there are no exact costs.
    fill_rate, in_stock_rate
        A service target, such as 0.98, for the share of demand or of periods. Each built-in policy,
        and each of yours with parameters to tune, is set to just meet it in the plan, on other
        draws than those reported. The verdict then goes by stock instead of cost, and there are
        no exact costs. A finite network leaves out the opening periods that no order can reach.
    objective
        What tuning keeps low: the `"mean"` cost, or with `"cvar"` the mean of its worst `tail`.
    tail
        The share of the worst runs, or in the long run of periods, that `cost_cvar` averages.
    replications
        The number of independent runs: by default as many as a trustworthy interval of ±2%
        takes, within a budget. The long run has 30, and a single one is split into batches.
    length
        In the long run, the periods that each run measures. By default at least 10,000, and
        as many more as that interval takes.
    warmup
        In the long run, the periods to discard first. By default a pilot run decides.
    precision
        Keep going until every cost is known to this share of itself.
    max_periods
        How far a run may grow to narrow its intervals, in periods a policy.
    seed
        The same seed gives the same draws.
    confidence
        The level of the intervals.
    engine
        `"auto"`, `"compiled"` or `"simpy"`. It never changes a result.
    workers
        The most threads to use, by default one a core. It never changes a result.
    exact_costs
        Whether to add exact costs, or the lower bound, where they can be had.

    Returns
    -------
    Comparison
        The verdict, and an `Outcome` for each policy.

    Examples
    --------
    >>> from acisim import compare
    >>> compare("peak-season", ["optimal", "myopic"]).verdict[:30]
    'Order by the policy “optimal”.'
    """
    effort = replications, length, warmup, precision, max_periods
    settings = Settings(*effort, seed, confidence, engine, workers, objective, tail)
    world = checked_world(scenario, settings, actors, actual)
    if aim := target_of(fill_rate, in_stock_rate):
        if settings.objective != "mean":
            raise InputError(
                "A service target and an objective each say what to tune for. Give one."
            )
        settings = replace(settings, reachable_only=True)
        target = ServiceTarget(world.plan, aim, settings.tuner(world))
        return compare_prepared(world, target.line_up(policies), settings, None, target=target)
    lineup = line_up(world.plan, policies, settings.tuner(world))
    return compare_prepared(
        world, lineup, settings, {} if exact_costs and not world.actors else None
    )


def compare_prepared(
    world: World,
    lineup: Lineup,
    settings: Settings,
    evaluations: Mapping[str, Evaluation] | None,
    *,
    quick: bool = True,
    target: ServiceTarget | None = None,
) -> Comparison:
    """Exact costs that are not among the `evaluations` are added. With None, there are none."""
    experiment = run_experiment(world, lineup.policies, settings)
    study, outcomes = Study(world, lineup, settings, experiment), []
    for policy, sample in zip(lineup.policies, experiment.samples, strict=True):
        outcome = outcome_of(world, policy, sample, settings)
        outcome = outcome._replace(converged=policy.name not in study.unconverged)
        if sample and evaluations is not None:
            solved = evaluations.get(policy.name)
            solved = solved or evaluate(policy, world.plan, world.actual, quick=quick)
            outcome = outcome._replace(exact_cost=solved.exact)
        if sample and experiment.design.batches > 2:
            outcome = outcome._replace(batch_correlation=intervals.lag_correlation(sample.cost))
        outcomes.append(outcome)
    bound = None if evaluations is None else lower_bound_of(study, outcomes, quick=quick)
    if bound:
        gaps = zip(outcomes, bound.gaps, strict=True)
        outcomes = [outcome._replace(gap_to_bound=gap) for outcome, gap in gaps]
    service = AtTarget(target, study, outcomes) if target else None
    notes = lineup.notes + world_notes(world, lineup) + experiment.notes
    notes += _sampling_notes(study, outcomes) + (service.notes() if service else [])
    return Comparison(outcomes, notes, study, bound, _service=service)


def world_notes(world: World, lineup: Lineup) -> list[str]:
    """What the reader should know about an actual world that is not the plan."""
    notes = actor_notes(world.actors)
    if not world.is_as_planned:
        planned, moved = properties.moved_means(world.plan), properties.moved_means(world.actual)
        notes += [prefixed("In the actual world: ", each) for each in moved if each not in planned]
        if (optimal := lineup.first(Optimal)) and not optimal.why_inexact:
            notes.append(note("planned_optimum"))
    if world.actual.shocks and not world.horizon:
        notes.append(note("faded_shock"))
    return notes


def _sampling_notes(study: Study, outcomes: list[Outcome]) -> list[str]:
    world, design = study.world, study.design
    count = len(design.replications)
    if not study.samples:
        return []
    if count == design.batches == 1:
        return [note("one_replication")]
    if world.horizon and count < _FEW_REPLICATIONS:
        return [note("few_replications", count=count)]
    notes: list[str] = []
    memory = 0 if world.horizon else properties.relaxation_time(world.actual)
    if count * design.length < _FEWEST_MEMORIES * memory:
        notes.append(note("long_memory", memory=round(memory)))
    # Independent batches exceed this about one time in a hundred.
    limit = 2.1 / math.sqrt(design.batches)
    if correlated := [each.name for each in outcomes if (each.batch_correlation or 0) > limit]:
        notes.append(note("correlated_batches", policies=correlated))
    return notes
