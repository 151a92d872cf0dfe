"""A short simulation of each policy in each of many worlds, on the same draws."""

import math
from collections.abc import Sequence

import numpy as np

from policies.rule import Rule
from scenarios import DivergenceError, Stress, properties
from scenarios.pmf import Floats, in_whole_cycles
from scenarios.runtime import progress
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.experiment import breadth
from simulator.findings.failures import Outcomes, Worst
from simulator.statistics.collector import Design
from simulator.statistics.measures import measure
from simulator.statistics.sampling import Sample
from simulator.studies.exploring.ranges import Ranges
from simulator.studies.exploring.resamples import Resamples
from simulator.studies.stress_test import shocks
from simulator.studies.stress_test.path import settling_time
from simulator.studies.study import Study, unreported

# By whether all policies are compiled: the periods for each world, and the fewest runs.
_FINITE_PERIODS, _LONG_RUN_PERIODS = {True: 3_000, False: 400}, {True: 6_000, False: 600}
_FEWEST_RUNS = {True: 30, False: 10}
_SPARE_WARMUP, _QUARTERS, _CLOSER_LOOK = 100, 4, 5
_DIVERGES = math.inf, 0.0


class Trials:
    """The worlds of a `space`, with each key's share of its range in `shares` as [world, key].

    `search` is the design for each world, and `fresh` measures the worst again on other draws.
    """

    def __init__(self, planned: Study, space: Ranges | Resamples, shares: Floats) -> None:
        self.planned, self.space, self.shares = planned, space, shares
        self.values = np.array([space.values(row) for row in shares])
        self.is_unsettled = np.zeros(len(shares), bool)
        self._utilisations = np.zeros(len(shares))
        calm, settings, design = planned.world, planned.settings, planned.design
        is_quick = all(engine_choice.can_compile(x, calm.actors) for x in planned.lineup.policies)
        self._warmup, self.fresh = 0, design
        if calm.horizon:
            runs = max(_FINITE_PERIODS[is_quick] // design.periods, _FEWEST_RUNS[is_quick])
            runs = max(2, runs // breadth(calm))
        else:
            harshest = np.ones(len(space.ranges))
            journey = planned.under(space.stress(harshest, 0)).longest_lead_time
            self._warmup = self._whole_cycles(2 * design.warmup + journey + _SPARE_WARMUP)
            length = _LONG_RUN_PERIODS[is_quick] // min(breadth(calm), _QUARTERS)
            self.fresh, runs = design._replace(warmup=self._warmup), 1
            self._one_run = unreported(self.fresh._replace(length=length), 1)
            design = self.fresh._replace(length=self._whole_cycles(settings.length or length))
            if longest := space.stress(harshest, self._warmup).shocks:
                shocked = planned.under(Stress(name="The longest", shocks=longest))
                window = shocks.window(shocked, design.seed, settings.replications)
                watch = self._whole_cycles(settings.length or window.periods - self._warmup)
                design = self.fresh = window._replace(warmup=self._warmup, length=watch)
                runs = max(length // design.periods, _FEWEST_RUNS[is_quick])
        self.search = unreported(design, settings.replications or runs)

    def run(self) -> dict[str, Outcomes]:
        """Each policy's figures in every world."""
        policies = self.planned.lineup.policies
        figures = np.empty((len(policies), len(Outcomes._fields), len(self.shares)))
        # With whole numbers many worlds are alike, and one stands for them all.
        _, firsts, kinds = np.unique(self.values, return_index=True, return_inverse=True, axis=0)
        with progress.task("Worlds", len(firsts)) as advance, progress.listening(None):
            for first in firsts:
                world = self.planned.under(self.space.stress(self.shares[first], self._warmup))
                figures[..., first] = self._in_world(first, world, policies)
                advance(1)
        stand_ins = firsts[kinds.ravel()]
        self.is_unsettled = self.is_unsettled[stand_ins]
        return {x.name: Outcomes(*figures[k][:, stand_ins]) for k, x in enumerate(policies)}

    def worst(self, policy: Rule, badness: Floats) -> Worst:
        """Of several worlds in which it diverges, that is the most overloaded."""
        index = int(np.lexsort([self._utilisations, badness])[-1])
        stress = self.space.stress(self.shares[index], self._warmup)
        pairs = zip(self.space.ranges, self.values[index], strict=True)
        values = {each.key: each.shown(value) for each, value in pairs}
        stops = [shock.to_dict() for shock in stress.shocks]
        if np.isinf(badness[index]):
            return Worst(values, stress.actual, stops, diverges=True)
        # The search favours a world that its draws made look worse than it is.
        world, confidence = self.planned.under(stress), self.planned.settings.confidence
        measures = measure(world, self.planned.run(policy, world, self.fresh), confidence)
        return Worst(values, stress.actual, stops, False, measures.cost, measures.fill_rate)

    def _in_world(
        self, index: int, world: World, policies: Sequence[Rule]
    ) -> list[tuple[float, float]]:
        """Each policy's cost and fill rate."""
        if world.horizon:
            return [_figures(self.planned.run(policy, world, self.search)) for policy in policies]
        self._utilisations[index] = properties.utilisation(world.actual)
        try:
            world.check_stable()
        except DivergenceError:
            return [_DIVERGES] * len(policies)
        # Where supply keeps up narrowly, a run this short understates the cost.
        settled_by = self._warmup + self.search.length / _QUARTERS
        self.is_unsettled[index] = is_unsettled = settling_time(world.actual) > settled_by
        return [self._in_long_run(world, policy, is_unsettled) for policy in policies]

    def _in_long_run(self, world: World, policy: Rule, is_unsettled: bool) -> tuple[float, float]:
        """A policy diverges if its cost climbs through a run and a longer one, as supply holds."""

        def by_quarter(where: World, design: Design) -> Sample:
            return self.planned.run(policy, where, design._replace(batches=_QUARTERS))

        design, calm = self.search, world.without_shocks() if world.actual.shocks else world
        is_one_run = len(design.replications) == 1 and calm is world and design.length >= _QUARTERS
        sample = (
            by_quarter(world, design) if is_one_run else self.planned.run(policy, world, design)
        )
        if is_unsettled or not _climbs(sample if is_one_run else by_quarter(calm, self._one_run)):
            return _figures(sample)
        length = _CLOSER_LOOK * max(self._one_run.length, self._warmup)
        longer = by_quarter(calm, self._one_run._replace(length=length))
        runs_away = _climbs(longer) and longer.cost[-1] > 2 * longer.cost[0]
        return _DIVERGES if runs_away else _figures(sample)

    def _whole_cycles(self, periods: int) -> int:
        cycle = self.planned.world.plan.cycle
        return in_whole_cycles(periods, cycle)


def _figures(sample: Sample) -> tuple[float, float]:
    demand, served = sample.sums.demand.sum(), sample.sums.served.sum()
    cost = np.average(sample.cost, weights=sample.periods)
    return float(cost), float(served / demand) if demand else 1.0


def _climbs(quarters: Sample) -> bool:
    return bool((np.diff(quarters.cost) > 0).all())
