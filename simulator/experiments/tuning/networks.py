"""Tuning a network's policies: the central planner, and each node's own base-stock level."""

import copy
import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from policies import BaseStock, ByNode, Policy
from policies.by_node import at_each_node
from policies.central import CentralTuning, EchelonPolicy, Planner
from policies.contract import prepare_checked
from policies.decision import NEVER
from policies.solvers.echelons import optimum
from policies.solvers.echelons.layout import layout
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress
from simulator.experiments.tuning.search import Direction, Point, descend_in_turn
from simulator.experiments.tuning.trial import Trial
from simulator.output.notes import note

# Up to this many nodes are tuned one by one, and up to this many top nodes can each plan alone.
_FEW_NODES, _FEW_TOPS = 6, 12
_SHARES = (115, 150, 220)
_STEP, _FINEST = 50, 25  # In percent.
_TOLERANCE = 1e-3
_SLOW = 0.2  # A slow mover sells nothing in more than this share of periods.


def ready_central(planner: Planner, _: Policy, plan: Scenario, workers: int) -> EchelonPolicy:
    """A built-in's planner, tuned unless it is a formula or its plan is as good as exact."""
    policy = EchelonPolicy(planner)
    prepare_checked(policy, plan)
    if not planner.is_myopic and optimum.why_not_optimal(plan):
        policy.tuning, policy._is_tuned = _best_tuning(policy, plan, workers), True
    return policy


def _best_tuning(policy: EchelonPolicy, plan: Scenario, workers: int) -> CentralTuning:
    trial, candidate = Trial(plan, workers), copy.copy(policy)
    candidate._plans = {}

    @cache
    def cost(point: Point) -> float:
        candidate.tuning = tuning = CentralTuning(*point)
        is_valid = (
            min(tuning.batch, tuning.caution) >= 0
            and tuning.weight >= -100
            and not 0 < tuning.share <= 100
        )
        return trial.cost(candidate) if is_valid and tuning.share >= 0 else math.inf

    def along(key: str, step: int = _STEP, finest: int = _FINEST) -> Direction:
        return Direction(tuple(int(each == key) for each in CentralTuning._fields), step, finest)

    tiers = [CentralTuning._fields[tier] for tier in np.unique(policy.layout.tiers)]
    directions = [along(tier) for tier in tiers]
    if policy.layout.batches.any():
        directions.append(along("batch"))
    if (policy.layout.nodes["caution"][policy.layout.tiers > 0] > _SLOW).any():
        directions.insert(0, along("caution"))
    with progress.task(f"Tuning {policy.name}", None):
        starts = [CentralTuning()]
        if policy.top_levels and 1 < len(plan.network.tops) <= _FEW_TOPS:
            starts += [CentralTuning(share=share) for share in _SHARES]
        start = min(starts, key=cost)
        if start.share:
            directions.insert(0, along("share", 12, 12))
        elif policy.top_levels:
            directions.append(along("weight"))
        return CentralTuning(*descend_in_turn(cost, start, directions, _TOLERANCE))


def local_base_stock(policy: BaseStock, plan: Scenario, workers: int) -> ByNode:
    """Base-stock at each node, on its own position, at the levels given or else the best."""
    if policy._node_levels:
        by_node = at_levels(policy, policy._node_levels)
    elif policy.parameters:
        by_node = at_each_node(policy)
    else:
        with progress.task(f"Tuning {policy.name}", None):
            best = _best_levels(policy, plan, workers)
        levels = dict(zip(plan.network.numbers, best, strict=True))
        by_node = at_levels(policy, levels)
        shown = levels if len(levels) <= _FEW_NODES else {}
        by_node.notes = (note("tuned", policy=policy.name, parameters=shown),)
        by_node._is_tuned = True
    prepare_checked(by_node, plan)
    return by_node


def at_levels(policy: BaseStock, levels: Mapping[str, int]) -> ByNode:
    cap = policy._cap if isinstance(policy._cap, int) else None
    by_node = ByNode({name: BaseStock(level, cap) for name, level in levels.items()})
    by_node.name, by_node._reported, by_node._stands_for = policy.name, levels, BaseStock
    return by_node


def _best_levels(policy: BaseStock, plan: Scenario, workers: int) -> list[int]:
    network, trial, (start, spreads) = plan.network, Trial(plan, workers), _first_guess(plan)
    candidate = at_levels(policy, dict(zip(network.numbers, start.tolist(), strict=True)))
    prepare_checked(candidate, plan)
    decision = candidate._compiled
    assert decision is not None

    # Each coordinate moves one node by a unit or, among many, a group by a part of its spread.
    groups = np.eye(len(network)) if len(network) <= _FEW_NODES else _groups(plan) * spreads / 8

    def levels(point: Point) -> Ints:
        return np.asarray(start + np.rint(np.array(point) @ groups).astype(np.int64))

    @cache
    def cost(point: Point) -> float:
        candidate._compiled = decision._replace(
            tables=decision.tables._replace(levels=levels(point))
        )
        return trial.cost(candidate)

    axes = np.eye(len(groups), dtype=int)
    directions = [Direction(tuple(axis), 8) for axis in axes.tolist()]
    if len(network) <= _FEW_NODES:
        moves = [(k, axis) for k, axis in enumerate(axes)]
        # Stock can also move down from a node to those that it supplies.
        moves += [
            (below[0], axes[below].sum(axis=0) - len(below) * axes[k])
            for k, below in enumerate(network.supplied)
            if below
        ]
        directions = [
            Direction(tuple(move.tolist()), math.ceil(spreads[k] / 2), math.ceil(spreads[k] / 20))
            for k, move in moves
        ]
    best = descend_in_turn(cost, (0,) * len(groups), directions, _TOLERANCE / 5)
    return [int(level) for level in levels(best)]


def _first_guess(plan: Scenario) -> tuple[Ints, Floats]:
    """Each node's echelon level less those of the nodes that it supplies, and its spread."""
    network, found = plan.network, layout(echelons(plan), myopic=False)
    usual = np.array(
        [
            np.median(column[column > NEVER]) if column.max() > NEVER else 0
            for column in found.levels.T
        ]
    )
    for k in network.top_down:
        # A node that takes all there is gets no more than its part of its supplier's level.
        below, quota = network.supplied[k], found.nodes["quota"]
        if usual[below].sum() > max(2 * usual[k], 0):
            usual[below] = np.minimum(usual[below], usual[k] * quota[below] / max(quota[k], 1e-12))
    own = [usual[k] - usual[below].sum() for k, below in enumerate(network.supplied)]
    return np.rint(own / found.nodes["worth"]).astype(np.int64), found.spreads


def _groups(plan: Scenario) -> Floats:
    """[group, node]: the nodes with customers, the top ones that supply others, and the rest."""
    network = plan.network
    tiers = [
        2 if not network.supplied[k] else min(network.depths[k], 1) for k in range(len(network))
    ]
    return np.equal.outer(np.unique(tiers), tiers).astype(float)
