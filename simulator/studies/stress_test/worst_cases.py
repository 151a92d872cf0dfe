"""Searches for the worst start of each outage, and for the worst pair of stresses.

They try the policy that is cheapest in the plan, on draws that no reported figure shares.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from policies.rule import Rule
from scenarios import InputError, Stress, properties
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import breadth
from simulator.experiments.limits import SERVICE_REPLICATIONS
from simulator.statistics.collector import Design
from simulator.statistics.sampling import Runner, sample
from simulator.studies.stress_test import shocks, suite

_SEARCH_REPLICATIONS = 2 * SERVICE_REPLICATIONS
# Shares of a reported stress's effort: for each candidate, and for all the starts of an outage.
_SHARE_FOR_EACH, _SHARE_FOR_STARTS = 0.1, 2
# Of more starts, evenly spaced ones are tried, and then those around the worst.
_MOST_STARTS, _MOST_IN_LARGE_NETWORK = 400, 24


def unreported(design: Design) -> Design:
    """The same effort on draws that are kept for searches, and for no more than they need."""
    replications = range(_SEARCH_REPLICATIONS, _SEARCH_REPLICATIONS + len(design.replications))
    return design._replace(replications=replications, batches=1, cost_only=True)


class WorstCases:
    def __init__(self, calm: World, policy: Rule, planned: Design, runner: Runner) -> None:
        self.calm, self.policy, self.planned, self.runner = calm, policy, planned, runner
        self._planned_costs: dict[Design, float] = {}

    def at_worst_start(self, outage: Stress) -> Stress:
        """`outage`, which has one shock, moved within the horizon or else within a cycle."""
        (shock,), plan = outage.shocks, self.calm.plan
        later = shock.last - shock.first

        def starting(first: int) -> Stress:
            moved = shock.model_copy(update={"first": first, "last": first + later})
            return Stress(name=outage.name, shocks=(moved,))

        starts = range(shock.first, shock.first + plan.cycle)
        if plan.horizon:
            starts = range(1, plan.horizon - later + 1)
        if len(starts) == 1:
            return outage
        # In the long run, one window holds the outage at every start.
        ends = starting(starts[0]).shocks + starting(starts[-1]).shocks
        most = max(_MOST_STARTS // breadth(self.calm), _MOST_IN_LARGE_NETWORK)
        share = min(_SHARE_FOR_EACH, _SHARE_FOR_STARTS / min(len(starts), most))
        design = self._design(self._world(Stress(name=outage.name, shocks=ends)), share)
        with progress.task(f"Placing {outage.name}", None):
            while True:
                places = np.linspace(0, len(starts) - 1, min(len(starts), most)).round().astype(int)
                costs = [self._cost(self._world(starting(starts[x])), design) for x in places]
                worst = int(np.argmax(costs))
                if len(places) == len(starts):
                    return starting(starts[worst])
                neighbours = places[max(worst - 1, 0) : worst + 2]
                starts = starts[neighbours[0] : neighbours[-1] + 1]

    def worst_pair(self, stresses: Sequence[Stress]) -> Stress | None:
        """Of the pairs that can happen together, the one that raises the cost most."""
        pairs = [suite.together(self.calm.plan, *pair) for pair in combinations(stresses, 2)]
        harms = []
        with progress.task("Pairs of stresses", len(pairs)) as advance:
            for pair in pairs:
                if pair and (harm := self._harm(pair)):
                    harms.append((harm, pair))
                advance(1)
        return max(harms, key=lambda each: each[0])[1] if harms else None

    def _harm(self, stress: Stress) -> tuple[float, float] | None:
        """The rise in cost, and for one that is endless, the overload."""
        try:
            world = self._world(stress)
        except InputError:
            return None
        actual = world.actual
        if not (
            world.horizon or world.actors or properties.keeps_up(actual, backordered_only=True)
        ):
            return math.inf, properties.utilisation(actual)
        design = self._design(world, _SHARE_FOR_EACH)
        if design not in self._planned_costs:
            self._planned_costs[design] = self._cost(self.calm, design)
        cost, planned = self._cost(world, design), self._planned_costs[design]
        return cost / (planned or 1), 0

    def _world(self, stress: Stress) -> World:
        return World(self.calm.plan, stress, self.calm.actors)

    def _design(self, world: World, share: float) -> Design:
        design = self.planned
        if not world.horizon and world.actual.shocks != self.calm.actual.shocks:
            design = shocks.window(world, design.seed, None)
        count = math.ceil(share * len(design.replications))
        return unreported(design._replace(replications=range(count)))

    def _cost(self, world: World, design: Design) -> float:
        with progress.listening(None):
            return float(sample(world, self.policy, design, self.runner).cost.mean())
