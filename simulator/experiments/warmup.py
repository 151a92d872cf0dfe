"""How long the start is felt: MSER-5 (White, 1997) on a pilot run's mean cost by period."""

from typing import NamedTuple

import numpy as np

from policies.rule import Rule
from scenarios import properties
from scenarios.pmf import Floats
from scenarios.scenario import main_supplier_alone
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.limits import PILOT_REPLICATIONS
from simulator.statistics.collector import Design
from simulator.statistics.sampling import Runner, mean_path

_BATCH = 5
_REPLICATIONS = range(PILOT_REPLICATIONS, PILOT_REPLICATIONS + 10)
_SHORTEST, _USUAL_LONGEST, _LONGEST = 1_000, 16_000, 2**21
# A run that seems to run away is watched for this many times as long before it is said to.
_WATCH = 50
_ENOUGH_NODES = 200
_MEMORIES = 5  # After so many relaxation times, under 1% of the start is left.


class Pilot(NamedTuple):
    costs: Floats  # By period, averaged over the pilot's replications.
    warmup: int
    settled: bool
    diverges: bool
    stalled_at: str = ""  # The node whose shipments never arrive, if that is why it diverges.
    spare: int = 0  # What a default warm-up adds, since the system's memory is only estimated.


def mser(series: Floats) -> int:
    """How many periods to drop so that the mean of the rest has the least standard error."""
    batches = series[: len(series) // _BATCH * _BATCH].reshape(-1, _BATCH).mean(axis=1)
    backward = batches[::-1] - batches[-1]
    kept = np.arange(1, len(batches) + 1)
    squares = np.cumsum(backward**2) - np.cumsum(backward) ** 2 / kept
    # The statistic is erratic where few batches remain, so the last quarter is no candidate.
    statistic = (np.maximum(squares, 0) / kept**2)[::-1][: max(1, len(batches) * 3 // 4)]
    return _BATCH * int(statistic.argmin())


def pilot(world: World, policy: Rule, seed: int, runner: Runner) -> Pilot:
    """Lengthen a pilot run until the warm-up is a small part of it.

    The pilot has draws of its own. Cutting the reported run where it looks best would bias it.
    """
    # Only policies that leave the backup alone promise to be bounded.
    scenario = main_supplier_alone(world.actual) if policy.traits.bounded else world.actual
    memory = max(properties.relaxation_time(scenario), scenario.cycle, world.longest_lead_time)
    # Rare, long shortages build up a cost that the mean of a few runs does not show.
    least = int(min(_MEMORIES * properties.relaxation_time(scenario), _LONGEST))
    start = sum(p.initial_position for p in world.network)
    demand = world.network.total_demand.average
    load = properties.bottleneck(scenario)
    pace = demand if start > 0 else load.supply - load.demand
    # Runs shorter than this can look steady while the starting stock or backlog is still there.
    clearing = abs(start) / pace if pace > 0 else 0
    length = int(min(_LONGEST, max(_SHORTEST, 10 * memory, 3 * clearing)))
    is_quick = engine_choice.can_compile(policy, world.actors)
    longest = _LONGEST if is_quick else min(_LONGEST, max(_USUAL_LONGEST, 4 * length))
    # Bounded levels cannot run away, however slowly they settle, in a system that keeps up.
    cleared = policy.traits.bounded and not world.actors
    cleared &= properties.keeps_up(scenario, backordered_only=True)
    # Many nodes average out the noise as many replications would.
    longest = max(length, longest // len(world.network))
    replications = _REPLICATIONS[: max(2, _ENOUGH_NODES // len(world.network))]
    if node := world.actors.pipeline and _stalled_node(world, policy, seed, length):
        return Pilot(np.zeros(length), 0, settled=False, diverges=True, stalled_at=node)
    while True:
        costs, net = mean_path(world, policy, Design(seed, replications, 0, length), runner)
        warmup = mser(costs)
        if warmup < 0.4 * length:
            settled = 3 * memory <= length
            return Pilot(costs, max(warmup, least), settled, diverges=False, spare=least)
        if not cleared and _runs_away(net):
            single = Design(seed, _REPLICATIONS[:1], 0, min(_LONGEST, _WATCH * length))
            watched, net = mean_path(world, policy, single, runner)
            if _runs_away(net):
                return Pilot(watched, 0, settled=False, diverges=True)
            cleared = True
        if 2 * length > longest:
            return Pilot(costs, warmup, settled=False, diverges=False)
        length *= 2


def _stalled_node(world: World, policy: Rule, seed: int, periods: int) -> str:
    """A node that waits for goods throughout the second half of a run, and gets none.

    With lost sales no backlog would show it.
    """
    blocks = engine_choice.play(
        world, policy, "simpy", next(world.draws(seed, _REPLICATIONS[:1], periods))
    )
    waits = np.hstack([(x.in_transit[:, 0] > 0) & (x.arrived[:, 0] == 0) for _, x, _ in blocks])
    stalled = waits[:, periods // 2 :].all(axis=1) & (periods > 4 * world.longest_lead_time)
    return world.network[int(stalled.argmax())].name if stalled.any() else ""


def _runs_away(net_inventory: Floats) -> bool:
    """Whether stock or backlog grows in every quarter, with no sign of levelling off."""
    growth = np.diff([abs(part.mean()) for part in np.array_split(net_inventory, 4)])
    return bool(growth.min() > 0.5 * growth.max() > 0)
