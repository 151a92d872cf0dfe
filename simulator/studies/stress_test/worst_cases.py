"""Searches for the worst start of each outage, and for the worst pair of stresses.

They try the policy that is cheapest in the plan, on draws that no reported figure shares.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from scenarios import Stress, properties
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.experiment import breadth
from simulator.output.notes import note
from simulator.statistics.collector import Design
from simulator.studies.keys import applies
from simulator.studies.stress_test import shocks, suite
from simulator.studies.stress_test.path import settling_time
from simulator.studies.study import Study, unreported

# Shares of a reported stress's effort: for each candidate, and for all the starts of an outage.
_SHARE_FOR_EACH, _SHARE_FOR_STARTS = 0.1, 2
# Of more starts, evenly spaced ones are tried, and then those around the worst.
_MOST_STARTS, _MOST_IN_LARGE_NETWORK = 400, 24
_LONGEST_SETTLING = 10_000


def at_worst_start(planned: Study, outage: Stress) -> Stress:
    """`outage`, which has one shock, moved within the horizon or else within a cycle."""
    (shock,), plan = outage.shocks, planned.world.plan
    later = shock.last - shock.first

    def starting(*firsts: int) -> Stress:
        moved = (shock.model_copy(update={"first": x, "last": x + later}) for x in firsts)
        return Stress(name=outage.name, shocks=tuple(moved))

    starts = range(shock.first, shock.first + plan.cycle)
    if plan.horizon:
        starts = range(1, plan.horizon - later + 1)
    if len(starts) == 1:
        return outage
    most = max(_MOST_STARTS // breadth(planned.world), _MOST_IN_LARGE_NETWORK)
    share = min(_SHARE_FOR_EACH, _SHARE_FOR_STARTS / min(len(starts), most))
    # In the long run, one window holds the outage at every start.
    design = _design(planned, planned.under(starting(starts[0], starts[-1])), share)
    with progress.task(f"Placing {outage.name}", None):
        while True:
            places = np.linspace(0, len(starts) - 1, min(len(starts), most)).round().astype(int)
            costs = [_cost(planned, planned.under(starting(starts[x])), design) for x in places]
            worst = int(np.argmax(costs))
            if len(places) == len(starts):
                return starting(starts[worst])
            neighbours = places[max(worst - 1, 0) : worst + 2]
            starts = starts[neighbours[0] : neighbours[-1] + 1]


def worst_pair(planned: Study, stresses: Sequence[Stress]) -> tuple[Stress | None, list[str]]:
    """Of the pairs that can happen together, the one that raises the cost most, and any note."""
    plan, policy = planned.world.plan, planned.lineup.find(planned.cheapest).name
    pairs = [suite.together(plan, *pair) for pair in combinations(stresses, 2)]
    is_judged_by_load = not (plan.horizon or planned.world.actors)
    overloads, factors, crowded = [], [], []
    with progress.task("Pairs of stresses", len(pairs)) as advance:
        for pair in pairs:
            advance(1)
            if pair is None or not applies(plan, pair):
                continue
            world = planned.under(pair)
            if is_judged_by_load and not properties.keeps_up(world.actual, backordered_only=True):
                overloads.append((properties.utilisation(world.actual), pair))
            elif is_judged_by_load and settling_time(world.actual) > _LONGEST_SETTLING:
                crowded.append(pair.name)
            elif not overloads:
                design = _design(planned, world, _SHARE_FOR_EACH)
                usual = float(planned.usual(policy, design).cost.mean())
                factors.append((_cost(planned, world, design) / (usual or 1), pair))
    _, worst = max(overloads or factors, key=lambda each: each[0], default=(0, None))
    return worst, [note("crowded_pairs", stresses=crowded)] if crowded and not overloads else []


def _design(planned: Study, world: World, share: float) -> Design:
    design = planned.design
    if not world.horizon and world.actual.shocks != planned.world.actual.shocks:
        design = shocks.window(world, design.seed, None)
    return unreported(design, math.ceil(share * len(design.replications)))


def _cost(planned: Study, world: World, design: Design) -> float:
    with progress.listening(None):
        return float(planned.run(planned.lineup.find(planned.cheapest), world, design).cost.mean())
