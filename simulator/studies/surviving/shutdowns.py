"""Shutting one supplier for a while, beside the same draws without that."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from policies.rule import Rule
from scenarios import Shock, Stress
from scenarios.pmf import Floats
from simulator import engine_choice
from simulator.engines.world import World
from simulator.findings import survival
from simulator.findings.survival import Exposure
from simulator.statistics.collector import Design
from simulator.statistics.intervals import Estimate
from simulator.studies.stress_test import shocks
from simulator.studies.study import Study

_LONGEST = 1_000  # Periods, in the long run.
# By whether the policy is compiled: the periods for one shutdown, counting each node's.
_EFFORT = {True: 1_000_000, False: 15_000}
_FIRST_TRIALS, _FEWEST_TRIALS, _MOST_TRIALS = 8, 24, 8_192
# A long run of this many periods, counting each node's, shares its warm-up among several trials.
_LARGE_RUN, _REPEATS = 20_000, 8
# Fewer trials can show that a shutdown hurts, but could miss the rare one in which it does.
_TRIALS_TO_CLEAR = 200
_DOUBLINGS = 5
_PRECISION = 0.05  # Of a loss.


class _Shutdown(NamedTuple):
    node: str | None
    length: int
    announced: bool = False


class Shutdowns:
    """One policy's shutdowns. Each figure is an average over the periods in which they `start`."""

    def __init__(self, planned: Study, policy: Rule, starts: Sequence[int]) -> None:
        self.planned, self.policy, self.starts = planned, policy, starts
        calm, wanted = planned.world, planned.settings.replications
        self.limit = calm.horizon - starts[0] + 1 if calm.horizon else _LONGEST
        size = len(calm.network) * (calm.horizon or starts[-1] + calm.longest_lead_time)
        self._repeats = _REPEATS if size > _LARGE_RUN and not calm.horizon else 1
        effort = _EFFORT[engine_choice.can_compile(policy, calm.actors)]
        trials = min(max(effort // size, _FEWEST_TRIALS), _MOST_TRIALS)
        self.runs = wanted or max(2, trials // (self._repeats * len(starts)))
        self._designs: dict[tuple[int, int], Design] = {}
        self._last_length = 1  # Neighbours often survive alike, so a search starts from there.

    def exposure(self, node: int | None, recovery_time: int | None) -> Exposure:
        """That of a node or, with None, of the outside supplier."""
        network = self.planned.world.network
        name = None if node is None else network[node].name
        served = network.shops if node is None else set(network.below(node))
        tolerance = survival.TOLERANCE * sum(network[each].demand.average for each in served)
        length, is_close = self._time_to_survive(name, tolerance, announced=False)
        exposure = Exposure(name, length, length == self.limit, is_close, recovery_time)
        if node is None and self.planned.world.window and not exposure.is_lower_bound:
            warned, _ = self._time_to_survive(None, tolerance, announced=True)
            exposure = exposure._replace(warning_adds=warned - length)
        if recovery_time is None:
            return exposure
        loss, cost = self._loss(_Shutdown(name, recovery_time))
        is_late = recovery_time > length and not exposure.is_lower_bound
        return exposure._replace(recovers_too_late=is_late, loss=loss, extra_cost=cost)

    def _loss(self, shutdown: _Shutdown) -> tuple[Estimate, Estimate]:
        """The extra unmet demand, and the extra cost."""
        loss = cost = Estimate(0.0, 0.0, 0.0)
        for extras in self._extras(shutdown) if shutdown.length else ():
            loss, cost = map(self.planned.mean, extras)
            is_narrow = (loss.half_width or 0) <= _PRECISION * (loss.mean or 0)
            if is_narrow and self._are_enough(extras[0]):
                break
        return loss, cost

    def _are_enough(self, trials: Floats) -> bool:
        return len(trials) >= min(_TRIALS_TO_CLEAR / len(self.starts), self.runs * self._repeats)

    def _time_to_survive(
        self, node: str | None, tolerance: float, *, announced: bool
    ) -> tuple[int, bool]:
        """With whether the runs left it, or the next length, in doubt."""
        doubtful = set()

        def is_survived(length: int) -> bool:
            for unmet, _ in self._extras(_Shutdown(node, length, announced)):
                mean, low, high = self.planned.mean(unmet)
                if low is not None and low > tolerance:
                    return False
                is_clear = high is not None and (high < tolerance or not unmet.any())
                if is_clear and self._are_enough(unmet):
                    return True
            doubtful.add(length)
            return (mean or 0) < tolerance

        length = self._last_length = survival.longest(is_survived, self.limit, self._last_length)
        return length, bool(doubtful & {length, length + 1})

    def _extras(self, shutdown: _Shutdown) -> Iterator[Floats]:
        """The extra unmet demand and cost as [figure, trial], over ever more runs."""
        designs = [self._design(shutdown.length, start) for start in self.starts]
        worlds = [
            self._world(
                shutdown, range(start, start + design.length, design.length // self._repeats)
            )
            for start, design in zip(self.starts, designs, strict=True)
        ]
        extras, done = np.empty((2, 0)), 0
        for halvings in range(_DOUBLINGS, -1, -1):
            count = math.ceil(self.runs / 2**halvings)
            is_too_few = count * self._repeats * len(self.starts) < _FIRST_TRIALS
            if count > done and not (halvings and is_too_few):
                pairs = zip(worlds, designs, strict=True)
                more = [self._extra(*pair, range(done, count)) for pair in pairs]
                extras, done = np.hstack([extras, np.mean(more, axis=0)]), count
                yield extras

    def _world(self, shutdown: _Shutdown, firsts: Sequence[int]) -> World:
        node, length, announced = shutdown
        stops = (
            Shock(first=first, last=first + length - 1, capacity=0, announced=announced, node=node)
            for first in firsts
        )
        return self.planned.under(Stress(name="Shutdown", shocks=tuple(stops)))

    def _design(self, length: int, start: int) -> Design:
        """A run with a batch for each shutdown, which lasts until its effects are over."""
        calm, seed = self.planned.world, self.planned.settings.seed
        if calm.horizon:
            return Design(seed, range(0), calm.uncosted, calm.horizon, cost_only=True)
        if (length, start) not in self._designs:
            once = shocks.window(self._world(_Shutdown(None, length), [start]), seed, None)
            self._designs[length, start] = once._replace(
                length=self._repeats * once.length, batches=self._repeats, cost_only=True
            )
        return self._designs[length, start]

    def _extra(self, world: World, design: Design, runs: range) -> Floats:
        # Only a single run can be split into batches.
        parts = [runs] if design.batches == 1 else [range(run, run + 1) for run in runs]
        extras = []
        for part in (design._replace(replications=each) for each in parts):
            hit = self.planned.run(self.policy, world, part)
            spared = self.planned.usual(self.policy.name, part)
            unmet = hit.sums.demand - hit.sums.served - (spared.sums.demand - spared.sums.served)
            extras.append([unmet, hit.sums.cost - spared.sums.cost])
        return np.hstack(extras)
