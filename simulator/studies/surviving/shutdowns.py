"""Shutting one supplier for a while, beside the same draws without that."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from policies import Policy
from scenarios import Shock, Stress
from scenarios.pmf import Floats
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.findings import survival
from simulator.findings.survival import Exposure
from simulator.statistics import intervals
from simulator.statistics.collector import Design
from simulator.statistics.sampling import sample
from simulator.studies.stress_test import shocks

_LONGEST = 1_000  # Periods, in the long run.
# By whether the policy is compiled: the periods for one shutdown, counting each node's.
_EFFORT = {True: 1_500_000, False: 15_000}
_FEWEST_RUNS, _MOST_RUNS = 16, 8_192
# Fewer runs can show that a shutdown hurts, but could miss the rare one in which it does.
_RUNS_TO_CLEAR = 200
_DOUBLINGS = 5


class _Shutdown(NamedTuple):
    node: str | None
    length: int
    announced: bool = False


class Shutdowns:
    """One policy's shutdowns. Each figure is an average over the periods in which they `start`."""

    def __init__(
        self, calm: World, policy: Policy, starts: Sequence[int], settings: Settings
    ) -> None:
        self.calm, self.policy, self.starts, self.settings = calm, policy, starts, settings
        self.limit = calm.horizon - starts[0] + 1 if calm.horizon else _LONGEST
        periods = calm.horizon or starts[-1] + calm.longest_lead_time
        effort = _EFFORT[engine_choice.can_compile(policy, calm.actors)]
        runs = min(max(effort // (periods * len(calm.network)), _FEWEST_RUNS), _MOST_RUNS)
        self.runs = settings.replications or max(2, runs // len(starts))
        self._usual: dict[Design, Floats] = {}

    def exposure(self, node: int | None, recovery_time: int | None) -> Exposure:
        """That of a node or, with None, of the outside supplier."""
        network = self.calm.network
        name = None if node is None else network[node].name
        served = network.shops if node is None else set(network.below(node))
        tolerance = survival.TOLERANCE * sum(network[each].demand.average for each in served)
        length, is_close = self._time_to_survive(name, tolerance, announced=False)
        exposure = Exposure(name, length, length == self.limit, is_close, recovery_time)
        if node is None and self.calm.window and not exposure.is_lower_bound:
            warned, _ = self._time_to_survive(None, tolerance, announced=True)
            exposure = exposure._replace(warning_adds=warned - length)
        if recovery_time is None:
            return exposure
        extra = np.zeros((2, self.runs))
        if recovery_time:
            *_, extra = self._extras(_Shutdown(name, recovery_time))
        loss, cost = (intervals.mean(each, self.settings.confidence) for each in extra)
        is_late = recovery_time > length and not exposure.is_lower_bound
        return exposure._replace(recovers_too_late=is_late, loss=loss, extra_cost=cost)

    def _time_to_survive(
        self, node: str | None, tolerance: float, *, announced: bool
    ) -> tuple[int, bool]:
        """With whether the runs left it, or the next length, in doubt."""
        doubtful = set()

        def is_survived(length: int) -> bool:
            for unmet, _ in self._extras(_Shutdown(node, length, announced)):
                mean, low, high = intervals.mean(unmet, self.settings.confidence)
                if low is not None and low > tolerance:
                    return False
                is_clear = high is not None and (high < tolerance or not unmet.any())
                if is_clear and len(unmet) * len(self.starts) >= min(_RUNS_TO_CLEAR, self.runs):
                    return True
            doubtful.add(length)
            return (mean or 0) < tolerance

        length = survival.longest(is_survived, self.limit)
        return length, bool(doubtful & {length, length + 1})

    def _extras(self, shutdown: _Shutdown) -> Iterator[Floats]:
        """The extra unmet demand and cost as [figure, run], over ever more runs."""
        worlds = [self._world(shutdown, start) for start in self.starts]
        designs = [self._design(world) for world in worlds]
        extras, done = np.empty((2, 0)), 0
        for halvings in range(_DOUBLINGS, -1, -1):
            count = math.ceil(self.runs / 2**halvings)
            if halvings and count * len(self.starts) < _FEWEST_RUNS / 2:
                continue
            if count > done:
                batches = [each._replace(replications=range(done, count)) for each in designs]
                more = [self._extra(*each) for each in zip(worlds, batches, strict=True)]
                extras, done = np.hstack([extras, np.mean(more, axis=0)]), count
                yield extras

    def _world(self, shutdown: _Shutdown, first: int) -> World:
        node, length, announced = shutdown
        shock = Shock(
            first=first, last=first + length - 1, capacity=0, announced=announced, node=node
        )
        return World(self.calm.plan, Stress(name="Shutdown", shocks=(shock,)), self.calm.actors)

    def _design(self, world: World) -> Design:
        design = Design(self.settings.seed, range(0), world.uncosted, world.horizon or 0)
        if not world.horizon:
            design = shocks.window(world, self.settings.seed, None)
        return design._replace(cost_only=True)

    def _extra(self, world: World, design: Design) -> Floats:
        if design not in self._usual:
            self._usual[design] = self._totals(self.calm, design)
        return self._totals(world, design) - self._usual[design]

    def _totals(self, world: World, design: Design) -> Floats:
        result = sample(world, self.policy, design, self.settings.runner)
        cost = result.cost if world.horizon else result.cost * result.periods
        return np.array([result.sums.demand - result.sums.served, cost])
