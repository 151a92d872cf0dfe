"""Running every policy in hundreds of worlds, to find those in which it fails."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios import limits as sizes
from scenarios.files import ScenarioLike
from scenarios.table import checked, number, optional
from simulator.experiments.actor_specs import ActorsLike
from simulator.experiments.experiment import Settings, breadth
from simulator.experiments.limits import check
from simulator.experiments.lineup import Policies
from simulator.experiments.service_target import coverage_notes
from simulator.findings import sobol
from simulator.findings.failures import Limits, Outcomes, Worlds, failures_of
from simulator.output.notes import note
from simulator.statistics.intervals import Estimate
from simulator.studies.exploring.exploration import Exploration
from simulator.studies.exploring.ranges import given_ranges, narrow_ranges, standard_ranges
from simulator.studies.exploring.resamples import Resamples
from simulator.studies.exploring.trials import Trials
from simulator.studies.study import Study, checked_world, study_of_plan

_USUAL_WORLDS, _MOST_WORLDS = 1024, 10**6
_LEAST_MULTIPLE = 2
_USUAL_FILL_RATE = 0.95  # The default limit where the plan costs nothing.


def explore(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    ranges: Mapping[str, Any] | None = None,
    fill_rate: float | None = None,
    max_cost: float | None = None,
    worlds: int | None = None,
    actors: ActorsLike = None,
    replications: int | None = None,
    length: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
) -> Exploration:
    """Prepare policies from the plan, and search many worlds for those in which they fail.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several, as in `compare`.
    ranges
        Each key's low and high end, which give whole numbers if both are integers. An unannounced
        outage has the keys `shock.start`, `shock.length`, `shock.depth` and `shock.node`. By
        default, what a fitted scenario's records leave open, or else the standard stresses' ranges.
    fill_rate, max_cost
        A world fails below the first, above the second, or if it diverges. By default `max_cost`
        is the least whole multiple of the best planned cost, from 2, that some policy keeps to in
        half of the worlds.
    worlds
        The most to try. A balanced design may take half as many, but needs 32 for each key. By
        default 1,024, and fewer in a large network.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`, as in `compare`. They act in every world.
    replications, length, seed, confidence, engine, workers
        As in `compare`, for each world.

    Returns
    -------
    Exploration
        How often and where each policy fails, and which keys drive that.

    Examples
    --------
    >>> from acisim import explore
    >>> ranges = {"demand.scale": (0.8, 1.2), "announcements.noise": (0, 0.3)}
    >>> search = explore("peak-season", "myopic", ranges=ranges, max_cost=250, worlds=64)
    >>> list(search.to_dict()["policies"][0]["failure_region"])
    ['demand.scale']
    """
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    if fill_rate is not None:
        fill_rate, settings = check("fill_rate", fill_rate), replace(settings, reachable_only=True)
    if max_cost is not None:
        max_cost = checked("max_cost", max_cost, number(0, sizes.COST * sizes.QUANTITY))
    worlds = checked("worlds", worlds, optional(number(1, _MOST_WORLDS, whole=True)))
    calm = checked_world(scenario, settings, actors)
    plan = calm.plan
    space = given_ranges(plan, ranges) if ranges else Resamples(plan, settings.seed)
    if not space.ranges:
        space = standard_ranges(plan)

    planned = study_of_plan(calm, policies, settings)
    most = worlds or _USUAL_WORLDS // breadth(calm)
    trials = Trials(planned, space, sobol.design(len(space.ranges), most, settings.seed))
    outcomes, limits = trials.run(), Limits(max_cost, fill_rate)
    if max_cost is None and fill_rate is None:
        limits = _default_limits(planned, outcomes.values())
    spans = {each.key: each for each in space.ranges}
    tried = Worlds(spans, trials.values, outcomes, limits, isinstance(space, Resamples))
    findings = []
    for policy in planned.lineup.policies:
        sample = planned.samples.get(policy.name)
        cost = planned.mean(sample.cost) if sample else Estimate()
        worst = trials.worst(policy, outcomes[policy.name].badness(limits))
        findings.append(failures_of(tried, policy.name, cost, worst, confidence))

    notes = planned.notes + planned.experiment.notes + narrow_ranges(plan, space.ranges)
    if trials.is_unsettled.any():
        notes.append(note("unsettled_worlds", share=trials.is_unsettled.mean()))
    if fill_rate is not None:
        notes += coverage_notes(plan)
    return Exploration(notes, planned, tried, findings, trials.search, trials.fresh)


def _default_limits(planned: Study, outcomes: Collection[Outcomes]) -> Limits:
    """A limit that nearly every world broke would not tell the harsh worlds from the mild."""
    least = min((float(each.cost.mean()) for each in planned.samples.values()), default=0)
    if least == 0:
        return Limits(None, _USUAL_FILL_RATE)
    median = min(np.quantile(each.costs, 0.5, method="higher") for each in outcomes)
    multiple = max(_LEAST_MULTIPLE, math.ceil(median / least) if median < math.inf else 0)
    return Limits(multiple * least, None, multiple)
