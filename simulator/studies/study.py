"""What every study by simulation rests on: prepared policies, and their runs in one world."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from policies.rule import Rule
from scenarios import Stress
from scenarios.files import ScenarioLike, as_scenario
from scenarios.pmf import Floats
from simulator.engines.world import Actual, World
from simulator.experiments.actor_specs import ActorsLike, actor_notes, as_actors
from simulator.experiments.experiment import (
    SHARE_OF_MANY,
    Experiment,
    Settings,
    run_experiment,
    unconverged,
)
from simulator.experiments.limits import SERVICE_REPLICATIONS
from simulator.experiments.lineup import Lineup, Policies, line_up
from simulator.statistics import intervals
from simulator.statistics.collector import Design
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures, measure
from simulator.statistics.sampling import Sample, sample

_FIRST_FOR_SEARCHES = 2 * SERVICE_REPLICATIONS


@dataclass(frozen=True)
class Study:
    """The policies of a `lineup`, prepared from the plan, and their `experiment` in a `world`."""

    world: World
    lineup: Lineup
    settings: Settings
    experiment: Experiment
    _usual: dict[tuple[str, Design], Sample] = field(default_factory=dict, init=False)

    @property
    def design(self) -> Design:
        return self.experiment.design

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """Those of the policies that do not diverge, by name."""
        pairs = zip(self.lineup.policies, self.experiment.samples, strict=True)
        return {policy.name: each for policy, each in pairs if each}

    @property
    def cheapest(self) -> str | None:
        return min(self.samples, key=lambda name: self.samples[name].cost.mean(), default=None)

    @property
    def unconverged(self) -> list[str]:
        return unconverged(self.lineup.policies, self.experiment)

    @property
    def notes(self) -> list[str]:
        """On the policies and the actors. The experiment has notes of its own."""
        return self.lineup.notes + actor_notes(self.world.actors)

    @property
    def paired_confidence(self) -> float:
        """The level at which the intervals of all pairs of policies hold together."""
        count = len(self.lineup.policies)
        return intervals.simultaneous(self.settings.confidence, count * (count - 1) // 2)

    def effort(self, design: Design | None = None) -> dict[str, Any]:
        """How it was simulated, or how another `design` is, as JSON."""
        experiment = self.experiment._replace(design=design or self.design)
        return experiment.to_dict(self.world, self.settings)

    def measures(self, policy: str) -> Measures:
        return measure(self.world, self.samples[policy], self.settings.confidence)

    def mean(self, figures: Floats) -> Estimate:
        return intervals.mean(figures, self.settings.confidence)

    def under(self, stress: Stress) -> World:
        """Another world, with the same plan and actors."""
        return World(self.world.plan, stress, self.world.actors)

    def run(self, policy: Rule, world: World, design: Design) -> Sample:
        return sample(world, policy, design, self.settings.runner)

    def usual(self, policy: str, design: Design) -> Sample:
        """A policy's runs in this world, which are kept, since many others are set beside them."""
        if (policy, design) not in self._usual:
            self._usual[policy, design] = self.run(self.lineup.find(policy), self.world, design)
        return self._usual[policy, design]


def checked_world(
    scenario: ScenarioLike, settings: Settings, actors: ActorsLike = None, actual: Actual = None
) -> World:
    """A world that the `settings` suit, and in which supply can keep up."""
    world = World(as_scenario(scenario), actual, as_actors(actors))
    settings.check_suits(world)
    world.check_stable()
    return world


def study_of_plan(
    calm: World, policies: Policies, settings: Settings, extra: Iterable[str] = ()
) -> Study:
    """The start of a study of many worlds. The `extra` policies join the default ones."""
    lineup = line_up(calm.plan, policies, settings.tuner(calm), extra)
    experiment = run_experiment(calm, lineup.policies, settings, share=SHARE_OF_MANY)
    return Study(calm, lineup, settings, experiment)


def unreported(design: Design, count: int) -> Design:
    """So many runs on draws that are kept for searches, which measure no more than they need."""
    replications = range(_FIRST_FOR_SEARCHES, _FIRST_FOR_SEARCHES + count)
    return design._replace(replications=replications, batches=1, cost_only=True)
