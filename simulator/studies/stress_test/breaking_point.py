"""How far one parameter can move before a policy fails."""

from dataclasses import replace
from functools import cache, partial

from policies import Lookahead, NoAci, Optimal
from scenarios import InputError
from scenarios.files import ScenarioLike
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.experiments.limits import check
from simulator.experiments.lineup import Policies
from simulator.experiments.service_target import coverage_notes
from simulator.output.notes import note
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import measure
from simulator.statistics.sampling import Sample
from simulator.studies.stress_test.crossings import BreakingPoints
from simulator.studies.stress_test.path import Path, settling_time
from simulator.studies.study import checked_world, study_of_plan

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
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    if fill_rate is not None:
        fill_rate, settings = check("fill_rate", fill_rate), replace(settings, reachable_only=True)
    calm = checked_world(scenario, settings)
    plan = calm.plan
    World(plan, {key: limit})
    path = Path(plan, key, limit)
    extra = [NoAci.name] if key.startswith("announcements.") else []
    planned = study_of_plan(calm, policies, settings, extra)
    lineup, unsettled = planned.lineup, set[float]()
    if fill_rate is None and len(lineup.policies) < 2:
        raise InputError("Give a second policy to overtake the first, or a fill_rate to keep.")

    @cache
    def run(policy: str, value: float) -> tuple[World, Sample]:
        world, design = World(plan, {key: value}), planned.design
        if not plan.horizon:  # A pilot at every value would take longer than the search.
            settling = settling_time(world.actual) + world.longest_lead_time
            design = design._replace(warmup=design.warmup + int(min(settling, _LONGEST_WARMUP)))
            if settling > design.warmup:
                unsettled.add(value)
        return world, planned.run(lineup.find(policy), world, design)

    def service(policy: str, target: float, value: float) -> Estimate:
        return measure(*run(policy, value), confidence).fill_rate.shifted(-target)

    def lead(policy: str, rival: str, value: float) -> Estimate:
        return planned.mean(run(rival, value)[1].cost - run(policy, value)[1].cost)

    crossings, names = [], [policy.name for policy in lineup.policies]
    with progress.task("Searching", len(names)) as advance:
        for name in names:
            if fill_rate is not None:
                crossings.append(path.crossing(name, None, partial(service, name, fill_rate)))
            elif name != names[0]:
                crossings.append(path.crossing(names[0], name, partial(lead, names[0], name)))
            advance(1)
        # A weaker policy's loss to `no-aci` says nothing about what announcements are worth.
        informed, uninformed, aci = lineup.first(Optimal, Lookahead), lineup.first(NoAci), None
        if fill_rate is None and informed and uninformed:
            pair = informed.name, uninformed.name
            # ACI that saves nothing does not pay, so here a tie is a failure.
            end = path.crossing(*pair, lambda value: lead(*pair, value).shifted(-_TIE))
            aci = lead(*pair, path.start), end

    notes = planned.notes + planned.experiment.notes
    if fill_rate is not None:
        notes += coverage_notes(plan)
    if unsettled:
        nearest = min(unsettled, key=lambda value: abs(value - path.start))
        notes.append(note("unsettled_search", key=key, value=nearest, periods=_LONGEST_WARMUP))
    converged = len(planned.samples) == len(names) and not (unsettled or planned.unconverged)
    search = key, path.start, limit, path.searched_to, fill_rate
    return BreakingPoints(*search, crossings, notes, planned, aci, converged)
