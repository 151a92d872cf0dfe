"""Tuning the two central planners: for tidy networks by tier, and for the others by node."""

import copy
import math
from functools import cache

import numpy as np

from policies.central import CentralTuning, EchelonPolicy
from policies.requirements import NodeTuning, RequirementsPolicy
from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from simulator.experiments.tuning.by_node import NodeSearch
from simulator.experiments.tuning.search import Direction, Point, descend_in_turn
from simulator.experiments.tuning.trial import Trial

_FEW_TOPS = 12  # Up to this many top nodes can each plan alone.
_SHARES = (115, 150, 220)
_STEP, _FINEST = 50, 25  # In percent.
_TOLERANCE = 1e-3
_SLOW = 0.2  # A slow mover sells nothing in more than this share of periods.


def by_tier(policy: EchelonPolicy, plan: Scenario, trial: Trial) -> CentralTuning:
    candidate = copy.copy(policy)
    candidate._plans = {}

    @cache
    def cost(point: Point) -> float:
        candidate.tuning = tuning = CentralTuning(*point)
        is_valid = tuning.caution >= 0 and tuning.weight >= -100 and not 0 < tuning.share <= 100
        return trial.cost(candidate) if is_valid and tuning.share >= 0 else math.inf

    def along(key: str, step: int = _STEP, finest: int = _FINEST) -> Direction:
        return Direction(tuple(int(each == key) for each in CentralTuning._fields), step, finest)

    tiers = [CentralTuning._fields[tier] for tier in np.unique(policy.layout.tiers)]
    directions = [along(tier) for tier in tiers]
    if (policy.layout.nodes["caution"][policy.layout.tiers > 0] > _SLOW).any():
        directions.insert(0, along("caution"))
    starts = [CentralTuning()]
    if policy.top_levels and 1 < len(plan.network.tops) <= _FEW_TOPS:
        starts += [CentralTuning(share=share) for share in _SHARES]
    start = min(starts, key=cost)
    if start.share:
        directions.insert(0, along("share", 12, 12))
    elif policy.top_levels:
        directions.append(along("weight"))
    return CentralTuning(*descend_in_turn(cost, start, directions, _TOLERANCE))


def by_node(policy: RequirementsPolicy, plan: Scenario, trial: Trial) -> NodeTuning:
    candidate, network, planned = copy.copy(policy), plan.network, policy.planned
    candidate._plans, candidate._top_plans = {}, {}
    sizes = np.zeros((2, len(network)))
    for k, point in enumerate(network):
        sizes[0, k] = planned.spread(k)
        sizes[1, k] = planned.plans[k].lumps.mean() / 3 if point.costs.fixed_order else 0
    directions = [Direction((1, 0), _STEP, _FINEST)] if policy.builds_ahead else []
    if len(policy.tables.slopes) > 1:  # Then some nodes compete for supply.
        directions.append(Direction((0, 1), 200, 100))

    def node_costs(tuning: NodeTuning) -> Floats:
        candidate.node_tuning = tuning
        return trial.run(candidate).node_costs

    def with_best_weights(tuning: NodeTuning) -> NodeTuning:
        @cache
        def cost(point: Point) -> float:
            is_valid = point[0] >= -100 and 0 <= point[1] <= 1000
            return node_costs(NodeTuning(tuning.added, *point)).sum() if is_valid else math.inf

        return NodeTuning(tuning.added, *descend_in_turn(cost, tuning[1:], directions, _TOLERANCE))

    best = with_best_weights(NodeTuning())

    def at(added: Ints) -> Floats:
        return node_costs(best._replace(added=added))

    search = NodeSearch(plan, at, sizes, _TOLERANCE / 2)
    added = search.best(np.zeros(sizes.shape, np.int64), 1 / 8)
    return with_best_weights(best._replace(added=added))
