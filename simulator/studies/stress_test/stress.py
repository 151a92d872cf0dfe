"""Running every policy under every stress."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios import DivergenceError, InputError, Stress, properties
from scenarios.errors import brief, suggest
from scenarios.files import ScenarioLike, as_scenario
from scenarios.from_scipy import from_scipy
from scenarios.notes import kind_of, prefixed
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.actor_specs import ActorsLike, actor_notes, as_actors
from simulator.experiments.experiment import (
    SHARE_OF_MANY,
    Experiment,
    Settings,
    run_experiment,
    unconverged,
)
from simulator.experiments.lineup import Lineup, Policies, line_up
from simulator.findings import regret
from simulator.findings.harm import Harm, worst_first
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.measures import measure
from simulator.statistics.sampling import Sample, sample
from simulator.studies.stress_test import shocks
from simulator.studies.stress_test.result import Cell, StressRun, StressTest
from simulator.studies.stress_test.suite import AND, standard_stresses, together, too_harsh
from simulator.studies.stress_test.worst_cases import WorstCases

PLAN = Stress(name="As planned")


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
    plan = as_scenario(scenario)
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    world = World(plan, None, as_actors(actors))
    settings.check_suits(world)
    world.check_stable()
    if isinstance(stresses, str | Stress):
        stresses = [stresses]
    asked = None if stresses is None else list(stresses)
    if actual:
        name = ", ".join(f"{key}={from_scipy(value)}" for key, value in actual.items())
        asked = [*(asked or ()), Stress(name=name[:200], actual=dict(actual))]
    _worlds(world, asked, 0, lambda outage: outage)  # A mistake should not wait for the solver.

    lineup = line_up(plan, policies, settings.tuner(World(plan)))
    planned = run_experiment(world, lineup.policies, settings, share=SHARE_OF_MANY)
    cheapest = lineup.policies[_cheapest(planned.samples)]
    search = WorstCases(world, cheapest, planned.design, settings.runner)
    worlds, skipped = _worlds(world, asked, planned.design.warmup, search.at_worst_start)
    tester = _Tester(world, lineup, settings, planned)
    runs = []
    with progress.task("Stresses", len(worlds) + 1) as advance:
        for each, stressed in [(PLAN, world), *worlds]:
            runs.append(tester.run(each, stressed))
            advance(1)
    if asked is None:
        pair = search.worst_pair([run.stress for run in runs[1:] if run.harm.policy])
        if pair and pair.name not in tester.costs:
            runs.append(tester.run(pair, World(plan, pair, world.actors)))

    names = [policy.name for policy in lineup.policies]
    ranks = regret.ranking(tester.costs, names, confidence)
    harms = worst_first([run.harm for run in runs[1:]])
    notes = lineup.notes + skipped
    if world.actors:
        notes += actor_notes(world.actors)
        if unfelt := [run.stress.name for run in runs[1:] if _is_unfelt(run, runs[0])]:
            notes.append(note("unfelt_stresses", stresses=unfelt))
    notes += _notes_of(runs)
    return StressTest(plan, notes, runs, harms, ranks, lineup, planned.to_dict(world, settings))


def _worlds(
    planned: World,
    asked: Sequence[Stress | str] | None,
    warmup: int,
    place: Callable[[Stress], Stress],
) -> tuple[list[tuple[Stress, World]], list[str]]:
    """The stresses to run with their worlds, and notes on standard ones that cannot apply.

    `place` moves a standard outage to its start.
    """
    plan = planned.plan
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

    worlds: dict[str, tuple[Stress, World]] = {}
    skipped: list[str] = []
    if asked is None:
        for name, loss in too_harsh(plan).items():
            if known[name.lower()] in standard:
                del known[name.lower()]
                skipped.append(note("harsh_stress", stress=name, loss=loss))
    for given in known if asked is None else asked:
        each = given if isinstance(given, Stress) else named(given)
        if each.name in worlds or each.name == PLAN.name:
            raise InputError(f"The name {brief(each.name)} is taken. Give each stress its own.")
        try:
            worlds[each.name] = each, World(plan, each, planned.actors)
        except InputError as error:
            if asked is not None or each not in standard:
                raise InputError(f"In the stress {brief(each.name)}, {error}") from None
            skipped.append(note("skipped_stress", stress=each.name, reason=str(error)))
    return list(worlds.values()), skipped


class _Tester:
    def __init__(
        self, plan: World, lineup: Lineup, settings: Settings, planned: Experiment
    ) -> None:
        self.plan, self.policies, self.planned = plan, lineup.policies, planned
        self.settings = settings
        self.costs: dict[str, regret.Costs] = {}

    def run(self, stress: Stress, world: World) -> StressRun:
        try:
            experiment, baseline = self._run(world)
        except DivergenceError:
            why = note("overload", reason=properties.overload(world.actual))
            cells = [Cell(policy.name, diverges=True) for policy in self.policies]
            return StressRun(stress, cells, [why], None, {}, Harm(stress.name))

        design, confidence = experiment.design, self.settings.confidence
        named = zip(self.policies, experiment.samples, strict=True)
        costs = self.costs[stress.name] = {p.name: found.cost for p, found in named if found}
        best_planned = baseline[_cheapest(baseline)]
        count = max(map(len, costs.values()), default=0)
        scale = _paired(best_planned, count)
        cells, aftermaths = [], {}
        for policy, found, planned in zip(self.policies, experiment.samples, baseline, strict=True):
            if found is None:
                cells.append(Cell(policy.name, diverges=True))
                continue
            measures = measure(world, found, confidence)
            cell = Cell(
                policy.name,
                diverges=False,
                cost=measures.cost,
                regret=regret.regret(costs, policy.name, confidence),
                relative_regret=regret.relative_regret(costs, policy.name, confidence),
                scaled_regret=regret.scaled_regret(costs, policy.name, confidence, scale),
                fill_rate=measures.fill_rate,
                cost_cvar=measures.cost_cvar,
                peak_backlog=measures.peak_backlog,
            )
            if planned and len(planned.cost) == len(found.cost):
                rise = found.cost - planned.cost
                cell = cell._replace(
                    change=intervals.mean(rise, confidence),
                    relative_change=intervals.ratio(rise, planned.cost, confidence),
                )
            if self._has_shock(world):
                after = shocks.follow(world, policy, design, self.settings.engine)
                recovery = intervals.mean(after.recovery, confidence).clipped(0)
                cell = cell._replace(recovery=recovery, unrecovered=after.unrecovered)
                aftermaths[policy.name] = after
            cells.append(cell)
        windowed = self._has_shock(world) and not world.horizon
        window = (design.warmup + 1, design.periods) if windowed else None
        # A window is wanted for itself, and need not be settled.
        converged = windowed or not unconverged(self.policies, experiment)
        harm = Harm(stress.name, around_shock=windowed, converged=converged)
        if world.horizon and stress.shocks:
            harm = harm._replace(start=min(shock.first for shock in stress.shocks))
        if costs:
            best = min((c for c in cells if not c.diverges), key=lambda c: c.cost.mean or 0)
            harm = harm._replace(policy=best.policy, cost=best.cost, fill_rate=best.fill_rate)
            if best_planned:
                harm = self._beside_plan(harm, costs[best.policy], best_planned)
        return StressRun(stress, cells, experiment.notes, window, aftermaths, harm)

    def _beside_plan(self, harm: Harm, costs: Floats, planned: Sample) -> Harm:
        confidence, usual = self.settings.confidence, _paired(planned, len(costs))
        measures = measure(self.plan, planned, confidence)
        return harm._replace(
            planned_cost=measures.cost.mean,
            rise=intervals.mean(costs - usual, confidence),
            relative_rise=intervals.ratio(costs - usual, usual, confidence),
            planned_fill_rate=measures.fill_rate.mean,
        )

    def _has_shock(self, world: World) -> bool:
        return bool(world.actual.shocks) and world.actual.shocks != self.plan.actual.shocks

    def _run(self, world: World) -> tuple[Experiment, Sequence[Sample | None]]:
        """The experiment in `world`, and the plan's samples that it is paired with."""
        settings, planned = self.settings, self.planned
        if world is self.plan:
            return planned, planned.samples
        if world.horizon or not self._has_shock(world):
            experiment = run_experiment(world, self.policies, settings, like=planned.design)
            return experiment, planned.samples

        design = shocks.window(world, settings.seed, settings.replications)
        count = max(2, len(design.replications))  # A shock cannot be split into batches.
        settings = replace(settings, replications=count, warmup=design.warmup, length=design.length)
        experiment = run_experiment(world, self.policies, settings, steady_state=False)
        baseline = [
            sample(self.plan, policy, experiment.design, settings.runner) if found else None
            for policy, found in zip(self.policies, planned.samples, strict=True)
        ]
        return experiment, baseline


def _notes_of(runs: Sequence[StressRun]) -> list[str]:
    """Each names its stress. Rare events weigh on many at once, so those share one note."""
    named = [(run.stress.name, each) for run in runs for each in run.notes]
    notes: list[str] = [prefixed(f"{name}: ", x) for name, x in named if kind_of(x) != "skewed"]
    if skewed := [name for name, each in named if kind_of(each) == "skewed"]:
        notes.append(note("skewed_stresses", stresses=skewed))
    return notes


def _is_unfelt(run: StressRun, planned: StressRun) -> bool:
    """An actor that sets a quantity itself ignores the scenario's key for it."""
    pairs = zip(run.cells, planned.cells, strict=True)
    return run.harm.policy is not None and all(one.cost == other.cost for one, other in pairs)


def _cheapest(samples: Sequence[Sample | None]) -> int:
    """Its place. If all diverge, the first will do."""
    return int(np.argmin([each.cost.mean() if each else np.inf for each in samples]))


def _paired(planned: Sample | None, count: int) -> Floats:
    """`count` planned costs. Batches that were cut differently can only be paired with the mean."""
    if planned is None:
        return np.zeros(count)
    return planned.cost if len(planned.cost) == count else np.full(count, planned.cost.mean())
