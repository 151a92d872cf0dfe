"""The simulation that candidates are judged by."""

import math
from collections.abc import Iterator

from policies import Policy
from policies.solvers.planning_model import planning_model
from scenarios import Scenario, properties
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator.engines.world import Draws, World
from simulator.experiments.limits import TUNING_REPLICATIONS
from simulator.statistics.collector import Design
from simulator.statistics.sampling import Runner, Sample, sample

# The periods simulated for each candidate, and twice that in the long run. A network counts each
# node's, down to the fewest that tell anything.
_EFFORT, _FEWEST_PERIODS = 200_000, 500
_FINAL_EFFORT = 3


class Trial:
    """All candidates meet the same draws. No reported figure uses those, and no seed moves them."""

    def __init__(self, plan: Scenario, workers: int, *, is_final: bool = False) -> None:
        """A final, between candidates that are already tuned, has fresh draws and more of them."""
        properties.check_stable(plan)
        effort = _EFFORT
        if plan.nodes:
            effort = max(_EFFORT // (2 * len(plan.nodes)), _FEWEST_PERIODS)
        elif not plan.horizon:  # A long run forgets its start, so begin where it does that soonest.
            level = int(planning_model(plan).myopic[0])
            plan = plan.with_changes({"initial_inventory": level, "initial_pipeline": ()})
        self.world, self._runner = _DrawnOnce(plan), Runner("auto", workers)
        if plan.horizon:
            warmup, length = self.world.uncosted, plan.horizon
            count = min(max(effort // (warmup + length), 20), 20_000)
        else:
            count, length = 10, math.ceil(2 * effort / 10 / plan.cycle) * plan.cycle
            settling = 3 * plan.network.longest_journey if plan.nodes else plan.mean_lead_time
            warmup = length // 20 + settling
        first, count = (count, _FINAL_EFFORT * count) if is_final else (0, count)
        replications = range(TUNING_REPLICATIONS + first, TUNING_REPLICATIONS + first + count)
        self._design = Design(0, replications, warmup, length, cost_only=True)

    def run(self, policy: Policy) -> Sample:
        with progress.listening(None):
            return sample(self.world, policy, self._design, self._runner)

    def costs(self, policy: Policy) -> Floats:
        """The cost of a prepared `policy` in each replication."""
        return self.run(policy).cost

    def cost(self, policy: Policy) -> float:
        return float(self.costs(policy).mean())


class _DrawnOnce(World):
    def __init__(self, plan: Scenario) -> None:
        super().__init__(plan)
        self._drawn: dict[range, list[list[Draws]]] = {}

    def draws(self, seed: int, replications: range, periods: int) -> Iterator[Iterator[Draws]]:
        if replications not in self._drawn:
            self._drawn[replications] = [*map(list, super().draws(seed, replications, periods))]
        return map(iter, self._drawn[replications])
