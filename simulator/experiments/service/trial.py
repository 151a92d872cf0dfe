"""The simulation that a policy's fill rate is set by."""

import math
from typing import NamedTuple

from policies.rule import Rule
from scenarios import Scenario, properties
from scenarios.runtime import progress
from simulator.engines.actors import Actors
from simulator.engines.world import World
from simulator.experiments.limits import SERVICE_REPLICATIONS
from simulator.experiments.tuning.trial import PYTHON_SLOWNESS
from simulator.statistics import intervals
from simulator.statistics.by_node import NodeMeasures, measure_nodes
from simulator.statistics.collector import Design
from simulator.statistics.measures import ratio_of
from simulator.statistics.sampling import Runner, sample

# Periods, counting each node's: those of a first look, and the most that a closer one may take.
_EFFORT, _MOST_EFFORT = 200_000, 10_000_000
_PATIENCE = 5  # On SimPy, a closer look is cut this much shorter still.
_FEWEST_PERIODS, _FEWEST_REPLICATIONS, _SHORTEST_WARMUP = 600, 20, 100
_BATCHES = 20
# The half-width wanted of a fill rate near the target, and as a share of the demand that it misses.
_MARGIN, _RELATIVE_MARGIN = 0.0015, 0.025


class Service(NamedTuple):
    rate: float
    stock: float
    margin: float  # Of the fill rate.


def trial_world(plan: Scenario, actors: Actors) -> World:
    """The long run forgets its start, and does so soonest without a pile of stock to sell."""
    if plan.horizon:
        return World(plan, None, actors)
    paths = [f"nodes.{x.name}." if plan.nodes else "" for x in plan.network if x.initial_position]
    start = {"initial_inventory": 0, "initial_pipeline": ()}
    changes = {path + key: value for path in paths for key, value in start.items()}
    calm = plan.with_changes(changes | {"shocks": ()}) if paths or plan.shocks else plan
    world = World(calm, None, actors)
    world.check_stable()
    return world


class ServiceTrial:
    """No reported figure uses these draws, and no seed moves them."""

    def __init__(
        self, world: World, measure: str, workers: int, *, in_python: bool = False
    ) -> None:
        self.world, self._measure, self._runner = world, measure, Runner("auto", workers)
        slowness = len(world.network) * (PYTHON_SLOWNESS if in_python or world.actors else 1)
        self._periods = max(_EFFORT // slowness, _FEWEST_PERIODS)
        self._most = _MOST_EFFORT // slowness // (_PATIENCE if in_python or world.actors else 1)

    def measure(self, policy: Rule, target: float | None = None) -> Service:
        """Where it is too close to `target` to tell, this and all later runs take longer."""
        service = self._simulate(policy)
        if target is None:
            return service
        margin = min(_MARGIN, _RELATIVE_MARGIN * (1 - target))
        while (
            service.margin > margin
            and abs(service.rate - target) < 2 * service.margin
            and 1.5 * self._periods < self._most
        ):
            wanted = self._periods * max(2, 1.5 * (service.margin / margin) ** 2)
            self._periods = min(int(wanted), self._most)
            service = self._simulate(policy)
        return service

    def by_node(self, policy: Rule) -> list[NodeMeasures]:
        with progress.listening(None):
            design = self._design()._replace(cost_only=False)
            result = sample(self.world, policy, design, self._runner)
        return measure_nodes(self.world, result.nodes, 0.95)

    def _simulate(self, policy: Rule) -> Service:
        with progress.listening(None):
            result = sample(self.world, policy, self._design(), self._runner)
        rate = intervals.ratio(*ratio_of(self.world, result, self._measure), 0.95)
        return Service(
            1.0 if rate.mean is None else rate.mean,
            float(result.sums.stock.sum() / result.periods.sum()),
            rate.half_width or 0.0,
        )

    def _design(self) -> Design:
        world, plan, first = self.world, self.world.plan, SERVICE_REPLICATIONS
        if plan.horizon:
            count = max(self._periods // world.finite_periods, _FEWEST_REPLICATIONS)
            runs = range(first, first + count)
            return Design(
                0, runs, world.uncosted, plan.horizon, cost_only=True, reachable_only=True
            )
        # One run in batches, so that a large network warms up only once.
        batches = min(max(self._periods // plan.cycle, 2), _BATCHES)
        length = math.ceil(self._periods / (batches * plan.cycle)) * batches * plan.cycle
        memory = min(10 * properties.relaxation_time(plan), length)
        warmup = int(max(_SHORTEST_WARMUP, length / 20, memory)) + 3 * world.longest_lead_time
        return Design(0, range(first, first + 1), warmup, length, batches, cost_only=True)
