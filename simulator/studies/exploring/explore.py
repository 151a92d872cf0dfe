"""Running every policy in hundreds of worlds, to find those in which it fails."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from policies.rule import Rule
from scenarios import limits as sizes
from scenarios import properties
from scenarios.files import ScenarioLike, as_scenario
from scenarios.pmf import Floats
from scenarios.runtime import progress
from scenarios.table import checked, number, optional
from simulator.engines.world import World
from simulator.experiments.actor_specs import ActorsLike, actor_notes, as_actors
from simulator.experiments.experiment import SHARE_OF_MANY, Settings, breadth, run_experiment
from simulator.experiments.limits import check
from simulator.experiments.lineup import Policies, line_up
from simulator.experiments.service_target import coverage_notes
from simulator.findings import failures
from simulator.findings.failures import Failures, Limits, Outcomes, Worst
from simulator.output.notes import note
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.exploring import sobol
from simulator.studies.exploring.exploration import Exploration
from simulator.studies.exploring.ranges import (
    Ranges,
    given_ranges,
    standard_ranges,
    takes_fractions,
)
from simulator.studies.exploring.resamples import Resamples
from simulator.studies.exploring.trials import Trials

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
    plan = as_scenario(scenario)
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    if fill_rate is not None:
        fill_rate, settings = check("fill_rate", fill_rate), replace(settings, reachable_only=True)
    if max_cost is not None:
        max_cost = checked("max_cost", max_cost, number(0, sizes.COST * sizes.QUANTITY))
    worlds = checked("worlds", worlds, optional(number(1, _MOST_WORLDS, whole=True)))
    calm = World(plan, None, as_actors(actors))
    settings.check_suits(calm)
    calm.check_stable()
    space = given_ranges(plan, ranges) if ranges else Resamples(plan, settings.seed)
    if not space.ranges:
        space = standard_ranges(plan)

    lineup = line_up(plan, policies, settings.tuner(World(plan)))
    planned = run_experiment(calm, lineup.policies, settings, share=SHARE_OF_MANY)
    planned_costs = [
        intervals.mean(each.cost, confidence) if each else Estimate() for each in planned.samples
    ]
    trials = Trials(calm, space, lineup.policies, settings, planned.design)
    most = worlds or _USUAL_WORLDS // breadth(calm)
    search = _Search(space, trials, sobol.design(len(space.ranges), most, settings.seed))
    outcomes = search.run(lineup.policies)

    limits = Limits(max_cost, fill_rate)
    if max_cost is None and fill_rate is None:
        limits = _default_limits(planned_costs, outcomes)
    groups = len(search.shares) // (len(space.ranges) + 2)
    is_least = failures.may_fail_least([x.fails(limits) for x in outcomes], groups, confidence)
    figures = zip(lineup.policies, outcomes, planned_costs, is_least, strict=True)
    findings = [search.findings(*each, limits) for each in figures]

    notes = [*lineup.notes, *actor_notes(calm.actors), *planned.notes, *search.notes()]
    if fill_rate is not None:
        notes += coverage_notes(plan)
    effort = planned._replace(design=trials.search).to_dict(calm, settings)
    again = planned._replace(design=trials.fresh).to_dict(calm, settings)
    effort["remeasured"] = {key: again[key] for key in ("replications", "length", "batches")}
    effort["resampled"] = isinstance(space, Resamples)
    return Exploration(
        plan, notes, findings, space.ranges, search.values, outcomes, limits, lineup, effort
    )


class _Search:
    """The worlds of a design, with each key's share of its range as [world, key]."""

    def __init__(self, space: Ranges | Resamples, trials: Trials, shares: Floats) -> None:
        self.space, self.trials, self.shares = space, trials, shares
        self.values = np.array([space.values(row) for row in shares])
        self.utilisations = np.zeros(len(shares))
        self.is_unsettled = np.zeros(len(shares), bool)

    def run(self, policies: Sequence[Rule]) -> list[Outcomes]:
        figures = np.empty((len(policies), len(Outcomes._fields), len(self.shares)))
        # With whole numbers many worlds are alike, and one stands for them all.
        _, firsts, kinds = np.unique(self.values, return_index=True, return_inverse=True, axis=0)
        with progress.task("Worlds", len(firsts)) as advance, progress.listening(None):
            for kind, first in enumerate(firsts):
                world = self.trials.world(self.space.stress(self.shares[first], self.trials.warmup))
                figures[..., kind] = [self.trials.figures(world, policy) for policy in policies]
                if not world.horizon:
                    self.utilisations[first] = properties.utilisation(world.actual)
                    self.is_unsettled[first] = self.trials.is_unsettled(world)
                advance(1)
        self.is_unsettled = self.is_unsettled[firsts[kinds.ravel()]]
        return [Outcomes(*each) for each in figures[..., kinds.ravel()]]

    def findings(
        self, policy: Rule, outcomes: Outcomes, planned: Estimate, is_least: bool, limits: Limits
    ) -> Failures:
        ranges, fails, badness = self.space.ranges, outcomes.fails(limits), outcomes.badness(limits)
        indices = zip(ranges, sobol.total_indices(badness, len(ranges)), strict=True)
        drivers = {each.key: index for each, index in sorted(indices, key=lambda pair: -pair[1])}
        diverges = np.isinf(outcomes.costs)
        drivers_of = "cost" if limits.max_cost is not None else "fill_rate"
        of_failing = sobol.total_indices(fails.astype(float), len(ranges))
        extents, coverage, density = failures.region(ranges, self.values, fails, of_failing)
        quantiles = np.quantile(outcomes.costs, [0.05, 0.5, 0.95], method="nearest").tolist()
        low, median, high = (cost if cost < math.inf else None for cost in quantiles)
        return Failures(
            name=policy.name,
            failure_share=float(fails.mean()),
            may_fail_least=is_least,
            diverging_share=float(diverges.mean()),
            planned_cost=planned,
            cost_p05=low,
            cost_median=median,
            cost_p95=high,
            worst=self._worst(policy, badness),
            drivers=drivers,
            drivers_of=f"{drivers_of}_rank" if diverges.any() else drivers_of,
            failure_region={key: extents[key] for key in drivers if key in extents},
            region_coverage=coverage,
            region_density=density,
        )

    def _worst(self, policy: Rule, badness: Floats) -> Worst:
        """Of several that diverge, it is the most overloaded."""
        index = int(np.lexsort([self.utilisations, badness])[-1])
        stress = self.space.stress(self.shares[index], self.trials.warmup)
        pairs = zip(self.space.ranges, self.values[index], strict=True)
        values = {each.key: each.shown(value) for each, value in pairs}
        shocks = [shock.to_dict() for shock in stress.shocks]
        worst = Worst(values, stress.actual, shocks, diverges=bool(np.isinf(badness[index])))
        if worst.diverges:
            return worst
        # The search favours a world that its draws made look worse than it is.
        measures = self.trials.measured_again(self.trials.world(stress), policy)
        return worst._replace(cost=measures.cost, fill_rate=measures.fill_rate)

    def notes(self) -> list[str]:
        plan = self.trials.calm.plan
        notes: list[str] = [
            note("whole_range", key=each.key, low=each.low, high=each.high)
            for each in self.space.ranges
            if each.is_whole and each.high - each.low == 1 and takes_fractions(plan, each)
        ]
        if self.is_unsettled.any():
            notes.append(note("unsettled_worlds", share=self.is_unsettled.mean()))
        return notes


def _default_limits(planned: Sequence[Estimate], outcomes: Sequence[Outcomes]) -> Limits:
    """A limit that nearly every world broke would not tell the harsh worlds from the mild."""
    least = min((each.mean for each in planned if each.mean is not None), default=0)
    if least == 0:
        return Limits(None, _USUAL_FILL_RATE)
    median = min(np.quantile(each.costs, 0.5, method="higher") for each in outcomes)
    multiple = max(_LEAST_MULTIPLE, math.ceil(median / least) if median < math.inf else 0)
    return Limits(multiple * least, None, multiple)
