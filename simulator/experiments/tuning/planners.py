"""Tuning the two central planners: for tidy networks by tier, and for the others by node."""

import copy

import numpy as np

from policies.central import CentralTuning, EchelonPolicy
from policies.requirements import NodeTuning, RequirementsPolicy
from scenarios import Scenario
from scenarios.pmf import Ints
from simulator.experiments.tuning.by_node import NodeSearch
from simulator.experiments.tuning.search import Parameter, search_fields
from simulator.experiments.tuning.trial import Trial

_FEW_TOPS = 12  # Up to this many top nodes can each plan alone.
_SHARES = (115, 150, 220)
_STEP, _FINEST = 50, 25  # In percent.
_WEIGHT = Parameter("weight", _STEP, _FINEST, -100)
_TOLERANCE = 1e-3
_SLOW = 0.2  # A slow mover sells nothing in more than this share of periods.


def by_tier(policy: EchelonPolicy, plan: Scenario, trial: Trial) -> CentralTuning:
    candidate = copy.copy(policy)
    candidate.plans = {}

    def cost(tuning: CentralTuning) -> float:
        candidate.tuning = tuning
        return trial.cost(candidate)

    tiers = [CentralTuning._fields[tier] for tier in np.unique(policy.layout.tiers)]
    parameters = [Parameter(tier, _STEP, _FINEST) for tier in tiers]
    if (policy.layout.nodes["caution"][policy.layout.tiers > 0] > _SLOW).any():
        parameters.insert(0, Parameter("caution", _STEP, _FINEST, 0))
    start = CentralTuning()
    if policy.top_levels and 1 < len(plan.network.tops) <= _FEW_TOPS and not plan.network.has_parts:
        start = min([start, *(start._replace(share=share) for share in _SHARES)], key=cost)
    if start.share:
        parameters.insert(0, Parameter("share", 12, 12, 103))
    elif policy.top_levels:
        parameters.append(_WEIGHT)
    return search_fields(cost, parameters, start, coupled=(), tolerance=_TOLERANCE)


def with_parts(policy: EchelonPolicy, trial: Trial) -> Ints:
    """What each node adds to its own stock. The plan takes each part alone, and so errs more."""
    candidate = copy.copy(policy)
    candidate.plans = {}

    def at(added: Ints) -> EchelonPolicy:
        candidate.added = added[0]
        return candidate

    sizes = policy.layout.spreads[None]
    searching = NodeSearch(trial, at, sizes, _TOLERANCE / 2)
    return np.asarray(searching.best(np.zeros(sizes.shape, np.int64), 1 / 8)[0])


def by_node(policy: RequirementsPolicy, plan: Scenario, trial: Trial) -> NodeTuning:
    candidate, network, planned = copy.copy(policy), plan.network, policy.planned
    candidate.plans, candidate.top_plans = {}, {}
    sizes = np.zeros((2, len(network)))
    for k, point in enumerate(network):
        sizes[0, k] = planned.spread(k)
        sizes[1, k] = planned.plans[k].lumps.mean() / 3 if point.costs.fixed_order else 0
    weights = [_WEIGHT] if policy.builds_ahead else []
    if len(policy.tables.slopes) > 1:  # Then some nodes compete for supply.
        weights.append(Parameter("priority", 200, 100, 0, 1000))

    def tuned(tuning: NodeTuning) -> RequirementsPolicy:
        candidate.node_tuning = tuning
        return candidate

    def with_best_weights(start: NodeTuning) -> NodeTuning:
        return search_fields(
            lambda x: trial.cost(tuned(x)), weights, start, coupled=(), tolerance=_TOLERANCE
        )

    best = with_best_weights(NodeTuning())

    searching = NodeSearch(trial, lambda x: tuned(best._replace(added=x)), sizes, _TOLERANCE / 2)
    added = searching.best(np.zeros(sizes.shape, np.int64), 1 / 8)
    weights = [each._replace(step=each.finest) for each in weights]
    return with_best_weights(best._replace(added=added))
