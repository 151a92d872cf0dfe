"""How far one parameter can move before a policy fails."""

from dataclasses import replace
from functools import cache, partial

from policies import Lookahead, NoAci, Optimal
from scenarios import InputError, properties
from scenarios.files import ScenarioLike, as_scenario
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import SHARE_OF_MANY, Settings, run_experiment, unconverged
from simulator.experiments.limits import check
from simulator.experiments.lineup import Lineup, Policies, line_up
from simulator.experiments.service_target import coverage_notes
from simulator.findings.crossings import AciWorth, Crossing
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import measure
from simulator.statistics.sampling import Sample, sample
from simulator.studies.stress_test.crossings import BreakingPoints
from simulator.studies.stress_test.path import Path, settling_time

_LONGEST_WARMUP = 10**5
_TIE = 1e-9


def breaking_point(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    key: str,
    limit: float,
    fill_rate: float | None = None,
    replications: int | None = None,
    length: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
) -> BreakingPoints:
    """Move one number in the actual world, from the plan's value, until a policy fails.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several, as in `compare`. For a key under `announcements`, `no-aci` joins the
        default ones.
    key
        The number to move, such as `"demand.scale"`.
    limit
        The value to move it toward.
    fill_rate
        Find where each policy falls below this share. Without it, find where each of the others
        overtakes the first.
    replications, length, seed, confidence, engine, workers
        As in `compare`, for each value that is tried.

    Returns
    -------
    BreakingPoints
        Its `crossings` say where each failure is estimated, possible and certain.

    Examples
    --------
    >>> from acisim import breaking_point
    >>> found = breaking_point("peak-season", "myopic", key="lead_time", limit=3, fill_rate=0.6)
    >>> found.crossings[0].value
    1
    """
    plan = as_scenario(scenario)
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    if fill_rate is not None:
        fill_rate, settings = check("fill_rate", fill_rate), replace(settings, reachable_only=True)
    World(plan, {key: limit})
    properties.check_stable(plan)
    path = Path(plan, key, limit)
    extra = [NoAci.name] if key.startswith("announcements.") else []
    lineup = line_up(plan, policies, settings.tuner(World(plan)), extra)
    if fill_rate is None and len(lineup.policies) < 2:
        raise InputError("Give a second policy to overtake the first, or a fill_rate to keep.")
    planned = run_experiment(World(plan), lineup.policies, settings, share=SHARE_OF_MANY)

    unsettled: set[float] = set()

    @cache
    def run(policy: int, value: float) -> tuple[World, Sample]:
        world, design = World(plan, {key: value}), planned.design
        if not plan.horizon:  # A pilot at every value would take longer than the search.
            settling = settling_time(world.actual) + world.longest_lead_time
            design = design._replace(warmup=design.warmup + int(min(settling, _LONGEST_WARMUP)))
            if settling > design.warmup:
                unsettled.add(value)
        return world, sample(world, lineup.policies[policy], design, settings.runner)

    def service(policy: int, target: float, value: float) -> Estimate:
        return measure(*run(policy, value), confidence).fill_rate.shifted(-target)

    def lead(policy: int, rival: int, value: float) -> Estimate:
        return intervals.mean(run(rival, value)[1].cost - run(policy, value)[1].cost, confidence)

    crossings, names = [], [policy.name for policy in lineup.policies]
    with progress.task("Searching", len(names)) as advance:
        for index, name in enumerate(names):
            if fill_rate is not None:
                # An endless backlog serves nobody on time, so divergence is a failure too.
                found = path.failures(partial(service, index, fill_rate), divergence_fails=True)
                crossings.append(Crossing(name, None, *found, path.diverges_at))
            elif index:
                found = path.failures(partial(lead, 0, index), divergence_fails=False)
                crossings.append(Crossing(names[0], name, *found, path.diverges_at))
            advance(1)
        aci = None
        if fill_rate is None and (pair := _with_and_without_aci(lineup)):
            saving = partial(lead, *pair)
            # ACI that saves nothing does not pay, so here a tie is a failure.
            found = path.failures(lambda x: saving(x).shifted(-_TIE), divergence_fails=False)
            crossing = Crossing(names[pair[0]], names[pair[1]], *found, path.diverges_at)
            aci = AciWorth(saving(path.start), crossing)

    notes = lineup.notes + planned.notes
    if fill_rate is not None:
        notes += coverage_notes(plan)
    if unsettled:
        nearest = min(unsettled, key=lambda value: abs(value - path.start))
        notes.append(note("unsettled_search", key=key, value=nearest, periods=_LONGEST_WARMUP))
    diverges = any(pilot.diverges for pilot in planned.pilots)
    return BreakingPoints(
        scenario=plan,
        key=key,
        start=path.start,
        limit=limit,
        searched_to=path.searched_to,
        fill_rate=fill_rate,
        crossings=crossings,
        notes=notes,
        _effort=planned.to_dict(World(plan), settings),
        _aci=aci,
        _converged=not (unsettled or diverges or unconverged(lineup.policies, planned)),
    )


def _with_and_without_aci(lineup: Lineup) -> tuple[int, int] | None:
    """The places of two policies that differ in little but announcements.

    A weaker policy's loss to `no-aci` says nothing about what announcements are worth.
    """
    informed, uninformed = lineup.first(Optimal, Lookahead), lineup.first(NoAci)
    if not (informed and uninformed):
        return None
    return lineup.policies.index(informed), lineup.policies.index(uninformed)
