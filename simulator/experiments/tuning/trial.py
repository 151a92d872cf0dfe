"""The simulation that candidates are judged by."""

import math
from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np

from policies.rule import Rule
from policies.solvers.planning_model import planning_model
from scenarios import Scenario
from scenarios.pmf import Floats, in_whole_cycles
from scenarios.runtime import progress
from simulator.engines.actors import Actors
from simulator.engines.world import Draws, World
from simulator.experiments.limits import TUNING_REPLICATIONS
from simulator.experiments.tuning.tuner import Tuner
from simulator.statistics import intervals
from simulator.statistics.collector import Design
from simulator.statistics.measures import tail_of
from simulator.statistics.sampling import Runner, Sample, sample

# The periods simulated for each candidate, and twice that in the long run. A network counts each
# node's, down to the fewest that tell anything.
_EFFORT, _FEWEST_PERIODS = 200_000, 500
_FINAL_EFFORT = 3
# One replication in so many screens a candidate, if those tell the best one's cost to this share.
_SCREENINGS, _REGULAR = (8, 4), 0.03
# Among more than a few nodes trials are dear, so if they tell it to this share, any loss is enough.
FEW_NODES, _PRECISE = 6, 0.015
_LONG_ENOUGH = 10_000  # Replications of so many periods lose little to their warm-ups.
_FEW_LONG_RUNS = 4  # Where there are only these, the first of them screens.
PYTHON_SLOWNESS = 20  # A trial on SimPy is this many times as short.


class Trial:
    """All candidates meet the same draws. No reported figure uses those, and no seed moves them."""

    def __init__(
        self, plan: Scenario, tuner: Tuner, *, is_final: bool = False, slowness: int = 1
    ) -> None:
        """A final, between candidates that are already tuned, has fresh draws and more of them."""
        effort = _EFFORT // (PYTHON_SLOWNESS if tuner.actors else slowness)
        if plan.nodes:
            effort = max(effort // (2 * len(plan.nodes)), _FEWEST_PERIODS)
        elif not plan.horizon:  # A long run forgets its start, so begin where it does that soonest.
            level = int(planning_model(plan).myopic[0])
            plan = plan.with_changes({"initial_inventory": level, "initial_pipeline": ()})
        self.world, self._tail = _DrawnOnce(plan, tuner.actors), tuner.tail
        self.world.check_stable()
        self._is_final = is_final
        self._runner = Runner("auto", tuner.workers)
        if plan.horizon:
            warmup, length = self.world.uncosted, plan.horizon
            count = min(max(effort // (warmup + length), 20), 20_000)
        else:
            count, warmup, length = _long_run(plan, 2 * effort)
        first, count = (count, _FINAL_EFFORT * count) if is_final else (0, count)
        replications = range(TUNING_REPLICATIONS + first, TUNING_REPLICATIONS + first + count)
        self._design = Design(
            0, replications, warmup, length, cost_only=True, with_tail=tuner.tail is not None
        )
        cuts = [count // share for share in _SCREENINGS if count // share >= 3]
        cuts = [0, *([1] if count == _FEW_LONG_RUNS else cuts), count]
        self._parts = list(starmap(slice, pairwise(cuts)))
        self._least: Floats | None = None  # The replications' costs under the best so far.

    def run(self, policy: Rule, part: slice = slice(None)) -> Sample:
        design = self._design._replace(replications=self._design.replications[part])
        with progress.listening(None):
            return sample(self.world, policy, design, self._runner)

    def cost(self, policy: Rule) -> float:
        """What is to be kept low: the mean cost of a prepared `policy`, or that of its tail.

        Most candidates lose, so their cost is estimated from the first few replications.
        """
        if self._tail or self._is_final:
            return self._objective(self.run(policy))
        least, costs = self._least, np.zeros(0)
        for part in self._parts:
            costs = np.append(costs, self.run(policy, part).cost)
            if least is not None and len(costs) < len(least) and self._loses(costs, least):
                return float(least.mean() + (costs - least[: len(costs)]).mean())
        if least is None or costs.mean() < least.mean():
            self._least = costs
        return float(costs.mean())

    def costs(self, policy: Rule) -> Floats:
        """Each replication's. They are played in the usual parts, so that kept plans serve."""
        return np.concatenate([self.run(policy, part).cost for part in self._parts])

    def _objective(self, result: Sample) -> float:
        if self._tail is None:
            return float(result.cost.mean())
        return tail_of(self.world, result, self._tail, 0.95)[1].mean or 0.0

    def node_costs(self, policy: Rule, share: float = 1) -> Floats:
        """Each node's part of that, on a `share` of the replications."""
        result = self.run(policy, slice(math.ceil(share * len(self._design.replications))))
        if self._tail is None or not result.cost.any():
            return result.node_costs
        return np.asarray(result.node_costs * self._objective(result) / result.cost.mean())

    def _loses(self, first: Floats, least: Floats) -> bool:
        """Where rare events carry the cost, a few replications may not show what stock is for."""
        error, excess = least.std() / math.sqrt(len(first)), first - least[: len(first)]
        if len(self.world.network) > FEW_NODES and error <= _PRECISE * least.mean():
            return bool(excess.mean() >= 0)
        return bool(error <= _REGULAR * least.mean() and (intervals.mean(excess, 0.9).low or 0) > 0)


def _long_run(plan: Scenario, periods: int) -> tuple[int, int, int]:
    """The replications, the warm-up and the length that measure about so many `periods`."""
    journey = plan.network.longest_journey
    count = 24 if periods >= 24 * _LONG_ENOUGH else 12
    length = periods / count
    warmup = int(length) // 20 + (3 * journey if plan.nodes else plan.mean_lead_time)
    if plan.nodes and 3 * journey > length:  # Many runs would do little but warm up.
        count, length, warmup = 2, max(periods / 2, 4 * journey), 3 * journey // 2
    elif plan.nodes and 12 * journey > length:  # They would be swayed by how they start.
        count, length = _FEW_LONG_RUNS, periods / _FEW_LONG_RUNS
        warmup = int(length) // 5 + 3 * journey
    return count, warmup, in_whole_cycles(length, plan.cycle)


class _DrawnOnce(World):
    def __init__(self, plan: Scenario, actors: Actors) -> None:
        super().__init__(plan, None, actors)
        self._drawn: dict[range, list[list[Draws]]] = {}

    def draws(self, seed: int, replications: range, periods: int) -> Iterator[Iterator[Draws]]:
        """A trial has one seed and one length, so the replications tell its draws apart."""
        if replications not in self._drawn:
            self._drawn[replications] = [*map(list, super().draws(seed, replications, periods))]
        return map(iter, self._drawn[replications])
