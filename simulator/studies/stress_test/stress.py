"""Running every policy under every stress."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from scenarios import InputError, Scenario, Stress
from scenarios.errors import brief, suggest
from scenarios.files import ScenarioLike
from scenarios.from_scipy import from_scipy
from scenarios.notes import kind_of, prefixed
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.actor_specs import ActorsLike
from simulator.experiments.experiment import Settings, run_experiment
from simulator.experiments.lineup import Policies
from simulator.output.notes import note
from simulator.studies.stress_test.result import StressTest
from simulator.studies.stress_test.run import PLAN, StressRun, run_stress
from simulator.studies.stress_test.suite import AND, standard_stresses, together, too_harsh
from simulator.studies.stress_test.worst_cases import at_worst_start, worst_pair
from simulator.studies.study import Study, checked_world, study_of_plan

_PRECISION, _LEAST_SHARE = 0.01, 0.2
_RARE = "skewed", "too_rare"  # The kinds of notes on rare events.


def stress(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    stresses: Iterable[Stress | str] | None = None,
    actual: Mapping[str, Any] | None = None,
    actors: ActorsLike = None,
    replications: int | None = None,
    length: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
) -> StressTest:
    """Prepare policies from the plan, and run them in worlds that differ from it.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several, as in `compare`.
    stresses
        Each a `Stress`, the name of a standard one or of one of the scenario's own, or two names
        joined by " + ". By default, all of those singly, and their worst pair.
    actual
        Changed keys that make one stress. It replaces the default ones, and joins any `stresses`.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`, as in `compare`. They act in the plan and
        under every stress.
    replications, length, seed, confidence, engine, workers
        As in `compare`, for each stress.

    Returns
    -------
    StressTest
        The stresses that hurt most, and the policies ranked by their worst regret.

    Examples
    --------
    >>> from acisim import stress
    >>> test = stress("peak-season", "myopic", stresses=["Demand 20% lower", "Demand 20% higher"])
    >>> test.worst_stresses().index[0]
    'Demand 20% higher'
    """
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    calm = checked_world(scenario, settings, actors)
    if isinstance(stresses, str | Stress):
        stresses = [stresses]
    asked = None if stresses is None else list(stresses)
    if actual:
        name = ", ".join(f"{key}={from_scipy(value)}" for key, value in actual.items())
        asked = [*(asked or ()), Stress(name=name[:200], actual=dict(actual))]
    _chosen(calm.plan, asked, 0, lambda outage: outage)  # A mistake should not wait for the solver.

    planned = _no_longer_than_needed(study_of_plan(calm, policies, settings))
    place = partial(at_worst_start, planned)
    chosen, skipped = _chosen(calm.plan, asked, planned.design.warmup, place)
    runs = []
    with progress.task("Stresses", len(chosen) + 1) as advance:
        for each in (PLAN, *chosen.values()):
            runs.append(run_stress(planned, each))
            advance(1)
    if asked is None:
        pair, crowded = worst_pair(planned, [run.stress for run in runs[1:] if run.costs])
        skipped += crowded
        if pair and pair.name not in chosen:
            runs.append(run_stress(planned, pair))
    notes = planned.notes + skipped + _notes_of(runs)
    if calm.actors and (
        unfelt := [run.stress.name for run in runs[1:] if _is_unfelt(run, runs[0])]
    ):
        notes.append(note("unfelt_stresses", stresses=unfelt))
    return StressTest(notes, planned, runs)


def _no_longer_than_needed(planned: Study) -> Study:
    """Every stress is run for as long as the plan, whose cost may be known needlessly well."""
    world, settings, design = planned.world, planned.settings, planned.design
    costs = [planned.mean(each.cost) for each in planned.samples.values()]
    widest = max(((x.half_width or 0) / (x.mean or 1) for x in costs), default=1)
    share = max((widest / _PRECISION) ** 2, _LEAST_SHARE)
    if world.horizon or not settings.is_open_ended or share > 0.5:
        return planned
    shorter = design._replace(length=math.ceil(share * design.length))
    experiment = run_experiment(world, planned.lineup.policies, settings, like=shorter)
    return replace(planned, experiment=experiment)


def _chosen(
    plan: Scenario,
    asked: Sequence[Stress | str] | None,
    warmup: int,
    place: Callable[[Stress], Stress],
) -> tuple[dict[str, Stress], list[str]]:
    """The stresses to run, and notes on standard ones that cannot apply.

    `place` moves a standard outage to its start.
    """
    standard = standard_stresses(plan, warmup)
    # A stress of the scenario's own replaces a standard one of the same name.
    known = {each.name.lower(): each for each in (*standard, *plan.stresses)}

    def named(name: object) -> Stress:
        if stress := known.get(str(name).lower()):
            return place(stress) if stress.shocks and stress in standard else stress
        first, joint, second = str(name).partition(AND)
        if not joint:
            names = [stress.name for stress in known.values()]
            raise InputError(f"No stress is called {brief(name)}. {suggest(str(name), names)}")
        if pair := together(plan, named(first), named(second)):
            return pair
        raise InputError(f"The two stresses in {brief(name)} change the same thing. Choose one.")

    chosen: dict[str, Stress] = {}
    skipped: list[str] = []
    if asked is None:
        for name, loss in too_harsh(plan).items():
            if known[name.lower()] in standard:
                del known[name.lower()]
                skipped.append(note("harsh_stress", stress=name, loss=loss))
    for given in known if asked is None else asked:
        each = given if isinstance(given, Stress) else named(given)
        if each.name in chosen or each.name == PLAN.name:
            raise InputError(f"The name {brief(each.name)} is taken. Give each stress its own.")
        try:
            World(plan, each)
            chosen[each.name] = each
        except InputError as error:
            if asked is not None or each not in standard:
                raise InputError(f"In the stress {brief(each.name)}, {error}") from None
            skipped.append(note("skipped_stress", stress=each.name, reason=str(error)))
    return chosen, skipped


def _notes_of(runs: Sequence[StressRun]) -> list[str]:
    """Each names its stress. Rare events weigh on many at once, so those share one note."""
    named = [(run.stress.name, each) for run in runs for each in run.notes]
    notes: list[str] = [prefixed(f"{name}: ", x) for name, x in named if kind_of(x) not in _RARE]
    if skewed := [name for name, each in named if kind_of(each) in _RARE]:
        notes.append(note("skewed_stresses", stresses=skewed))
    return notes


def _is_unfelt(run: StressRun, planned: StressRun) -> bool:
    """An actor that sets a quantity itself ignores the scenario's key for it."""
    pairs = zip(run.cells, planned.cells, strict=True)
    return run.harm.policy is not None and all(one.cost == other.cost for one, other in pairs)
