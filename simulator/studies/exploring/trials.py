"""A short simulation of each policy in each of many worlds, on the same draws."""

import math
from collections.abc import Sequence

import numpy as np

from policies.rule import Rule
from scenarios import DivergenceError, Stress
from scenarios.pmf import Floats
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, breadth
from simulator.statistics.collector import Design
from simulator.statistics.measures import Measures, measure
from simulator.statistics.sampling import Sample, sample
from simulator.studies.exploring.ranges import Ranges
from simulator.studies.exploring.resamples import Resamples
from simulator.studies.stress_test import shocks
from simulator.studies.stress_test.path import settling_time
from simulator.studies.stress_test.worst_cases import unreported

# By whether all policies are compiled: the periods for each world, and the fewest runs.
_FINITE_PERIODS, _LONG_RUN_PERIODS = {True: 3_000, False: 400}, {True: 6_000, False: 600}
_FEWEST_RUNS = {True: 100, False: 10}
_SPARE_WARMUP, _QUARTERS, _CLOSER_LOOK = 100, 4, 5


class Trials:
    """`search` is the design for each world. The `planned` one, on other draws, measures again."""

    def __init__(
        self,
        calm: World,
        space: Ranges | Resamples,
        policies: Sequence[Rule],
        settings: Settings,
        planned: Design,
    ) -> None:
        self.calm, self.settings = calm, settings
        self.is_windowed = space.has_shock and not calm.horizon
        is_quick = all(engine_choice.can_compile(each, calm.actors) for each in policies)
        if calm.horizon:
            self.warmup, self.fresh = 0, planned
            runs = max(_FINITE_PERIODS[is_quick] // planned.periods, _FEWEST_RUNS[is_quick])
            search = planned._replace(replications=range(max(2, runs // breadth(calm))))
        else:
            harshest = np.ones(len(space.ranges))
            journey = self.world(space.stress(harshest, 0)).longest_lead_time
            self.warmup = self._whole_cycles(2 * planned.warmup + journey + _SPARE_WARMUP)
            self.fresh = planned._replace(warmup=self.warmup)
            length = _LONG_RUN_PERIODS[is_quick] // min(breadth(calm), _QUARTERS)
            self._one_run = unreported(Design(planned.seed, range(1), self.warmup, length))
            search = self._one_run._replace(length=self._whole_cycles(settings.length or length))
            if self.is_windowed:
                shock = space.stress(harshest, self.warmup).shocks
                shocked = self.world(Stress(name="The longest", shocks=shock))
                window = shocks.window(shocked, planned.seed, settings.replications)
                watch = self._whole_cycles(settings.length or window.periods - self.warmup)
                self.fresh = window._replace(warmup=self.warmup, length=watch)
                runs = max(length // self.fresh.periods, _FEWEST_RUNS[is_quick])
                search = self.fresh._replace(replications=range(runs))
        if settings.replications:
            search = search._replace(replications=range(settings.replications))
        self.search = unreported(search)

    def world(self, stress: Stress) -> World:
        return World(self.calm.plan, stress, self.calm.actors)

    def figures(self, world: World, policy: Rule) -> tuple[float, float]:
        """The cost and the fill rate."""
        if not _keeps_up(world):
            return math.inf, 0.0
        design = self.search
        is_one_run = not (world.horizon or self.is_windowed or len(design.replications) > 1)
        if is_one_run and design.length >= _QUARTERS:
            design = design._replace(batches=_QUARTERS)
        result = self._sample(world, policy, design)
        if not world.horizon and self._runs_away(world, policy, result if is_one_run else None):
            return math.inf, 0.0
        demand, served = result.sums.demand.sum(), result.sums.served.sum()
        cost = np.average(result.cost, weights=result.periods)
        return float(cost), float(served / demand) if demand else 1.0

    def measured_again(self, world: World, policy: Rule) -> Measures:
        return measure(world, self._sample(world, policy, self.fresh), self.settings.confidence)

    def is_unsettled(self, world: World) -> bool:
        """Whether it keeps up so narrowly that a run this short understates its cost."""
        if world.horizon or not _keeps_up(world):
            return False
        return settling_time(world.actual) > self.warmup + self.search.length / _QUARTERS

    def _runs_away(self, world: World, policy: Rule, run: Sample | None) -> bool:
        """Whether the cost climbs through one `run` and a longer one, though supply would do."""
        if self.is_unsettled(world):
            return False
        world = world.without_shocks() if world.actual.shocks else world
        design = self._one_run._replace(batches=_QUARTERS)
        if not _climbs((run or self._sample(world, policy, design)).cost):
            return False
        longer = design._replace(length=_CLOSER_LOOK * max(design.length, self.warmup))
        costs = self._sample(world, policy, longer).cost
        return _climbs(costs) and bool(costs[-1] > 2 * costs[0])

    def _sample(self, world: World, policy: Rule, design: Design) -> Sample:
        return sample(world, policy, design, self.settings.runner)

    def _whole_cycles(self, periods: int) -> int:
        cycle = self.calm.plan.cycle
        return cycle * math.ceil(periods / cycle)


def _keeps_up(world: World) -> bool:
    try:
        world.check_stable()
    except DivergenceError:
        return False
    return True


def _climbs(costs: Floats) -> bool:
    return bool((np.diff(costs) > 0).all())
