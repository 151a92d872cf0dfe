"""How far one parameter can move before a policy fails."""

import math
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import simulator
from policies import NoAci
from scenarios import InputError, Scenario, properties
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, run_experiment
from simulator.experiments.limits import check
from simulator.experiments.lineup import Policies, ScenarioLike, as_scenario, line_up
from simulator.output.records import frame
from simulator.output.wording import listed, percent
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import measure
from simulator.statistics.sampling import Sample, sample
from simulator.studies.result import Result
from simulator.studies.stress_test.path import Path

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_WARMUP = 10**5


class Crossing(NamedTuple):
    """The first values at which failure is estimated, possible and certain; None if never."""

    policy: str
    overtaken_by: str | None
    value: float | None
    possible_from: float | None
    certain_from: float | None
    diverges_at: float | None  # The first value at which the system cannot keep up.


@dataclass(frozen=True, repr=False)
class BreakingPoints(Result):
    """The result of `breaking_point`."""

    scenario: Scenario
    key: str
    start: float
    limit: float
    fill_rate: float | None
    crossings: list[Crossing]
    notes: list[str]
    _effort: dict[str, Any]

    @property
    def verdict(self) -> str:
        found = {each: each.value for each in self.crossings if each.value is not None}
        journey = f"as {self.key} moves from {self.start:g} to {self.limit:g}"

        def distance(each: Crossing) -> float:
            return abs(found[each] - self.start) if each in found else math.inf

        def where(each: Crossing) -> str:
            return f"at {self.key} = {found[each]:.3g}" if distance(each) else "already in the plan"

        if self.fill_rate is not None:
            best, target = max(self.crossings, key=distance), percent(self.fill_rate)
            if best not in found:
                safe = [each.policy for each in self.crossings if each not in found]
                return f"The fill rate of {listed(safe)} stays above {target} {journey}."
            lead = "holds out longest, and " if len(found) > 1 and distance(best) > 0 else ""
            return f"{best.policy} {lead}falls below a fill rate of {target} {where(best)}."

        first = min(self.crossings, key=distance)
        sentence = f"No policy overtakes {first.policy} {journey}."
        if first in found:
            sentence = f"{first.overtaken_by} overtakes {first.policy} {where(first)}."
        elif first.diverges_at is not None:
            edge = f"{self.key} = {first.diverges_at:.3g}"
            sentence = f"No policy overtakes {first.policy} short of divergence, at {edge}."
        for each in self.crossings:
            if each.overtaken_by == NoAci.name:
                if each not in found:
                    return f"ACI pays all the way. {sentence}"
                aci = f"ACI stops paying {where(each)}."
                return aci if each is first else f"{aci} {sentence}"
        return sentence

    def summary(self) -> "pd.DataFrame":
        return frame(each._asdict() for each in self.crossings)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --breaking-point --json` prints."""
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            **self._effort,
            **{name: getattr(self, name) for name in ("key", "start", "limit", "fill_rate")},
            "crossings": [each._asdict() for each in self.crossings],
            "notes": self.notes,
            "verdict": self.verdict,
        }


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
    """Move `key` in the actual world from the plan's value toward `limit`.

    With `fill_rate`, find where each policy falls below it. Otherwise find where each of the others
    overtakes the first. For a key under `announcements`, `no-aci` joins the default policies.
    """
    plan = as_scenario(scenario)
    settings = Settings(
        replications, length, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    fill_rate = None if fill_rate is None else check("fill_rate", fill_rate)
    World(plan, {key: limit})
    properties.check_stable(plan)
    path = Path(plan, key, limit)
    extra = [NoAci.name] if key.startswith("announcements.") else []
    lineup = line_up(plan, policies, settings.runner.workers, extra)
    if fill_rate is None and len(lineup.policies) < 2:
        raise InputError("Give a second policy to overtake the first, or a fill_rate to keep.")
    planned = run_experiment(World(plan), lineup.policies, settings)

    @cache
    def run(index: int, value: float) -> tuple[World, Sample]:
        world, design = World(plan, {key: value}), planned.design
        if not plan.horizon:  # A pilot at every value would take longer than the search.
            settling = 5 * properties.relaxation_time(world.actual) + world.longest_lead_time
            design = design._replace(warmup=design.warmup + int(min(settling, _LONGEST_WARMUP)))
        return world, sample(world, lineup.policies[index], design, settings.runner)

    def service(index: int, target: float, value: float) -> Estimate:
        return measure(*run(index, value), confidence).fill_rate.shifted(-target)

    def lead(index: int, value: float) -> Estimate:
        return intervals.mean(run(index, value)[1].cost - run(0, value)[1].cost, confidence)

    crossings, first = [], lineup.policies[0].name
    with progress.task("Searching", len(lineup.policies)) as advance:
        for index, policy in enumerate(lineup.policies):
            if fill_rate is not None:
                # An endless backlog serves nobody on time, so divergence is a failure too.
                found = path.failures(partial(service, index, fill_rate), path.diverges_at)
                crossings.append(Crossing(policy.name, None, *found, path.diverges_at))
            elif index:
                found = path.failures(partial(lead, index), None)
                crossings.append(Crossing(first, policy.name, *found, path.diverges_at))
            advance(1)
    effort, notes = planned.to_dict(World(plan), settings), lineup.notes + planned.notes
    return BreakingPoints(plan, key, path.start, limit, fill_rate, crossings, notes, effort)
