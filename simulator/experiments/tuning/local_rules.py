"""The textbook's rules in a network, with numbers of its own for each node."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from policies import RQ, BaseStock, ByNode, EchelonBaseStock, MinMax
from policies.base_stock import Stationary
from policies.by_node import at_each_node
from policies.decision import NEVER
from policies.node_levels import NodeLevels
from policies.rule import Rule, prepared
from policies.solvers.echelons.layout import layout
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime import progress
from simulator.experiments.tuning.by_node import NodeSearch
from simulator.experiments.tuning.levels import as_tuned
from simulator.experiments.tuning.trial import FEW_NODES, Trial
from simulator.experiments.tuning.tuner import Tuner

_TOLERANCE, _FINEST = 2e-4, 1 / 20


def ready_local(policy: Stationary, plan: Scenario, tuner: Tuner) -> ByNode:
    """Each node orders on its own position: with the numbers given, or else the best."""
    if isinstance(policy, BaseStock) and policy.node_levels:
        given = {name: BaseStock(level, policy.cap) for name, level in policy.node_levels.items()}
        return prepared(with_rules(policy, given), plan)
    if policy.parameters:
        return prepared(at_each_node(policy), plan)
    rules: list[Stationary]
    with progress.task(f"Tuning {policy.name}", None):
        if isinstance(policy, BaseStock):
            rules = [
                BaseStock(x, policy.cap) for x in _best_levels(plan, tuner, policy.cap).tolist()
            ]
        elif isinstance(policy, RQ):
            rules = [RQ(s, size) for s, size in _best_batches(RQ, plan, tuner).T.tolist()]
        else:
            rules = [MinMax(s, s + x) for s, x in _best_batches(MinMax, plan, tuner).T.tolist()]
    team = with_rules(policy, dict(zip(plan.network.numbers, rules, strict=True)))
    return prepared(as_tuned(team, plan, with_numbers=len(rules) <= FEW_NODES), plan)


def with_rules(request: Rule, rules: Mapping[str, Stationary]) -> ByNode:
    team = ByNode(rules).picked_for(request)
    team.parameters = {
        node if isinstance(rule, BaseStock) else f"{node}.{key}": value
        for node, rule in rules.items()
        for key, value in rule.parameters.items()
        if key != "cap"
    }
    return team


def ready_echelons(policy: EchelonBaseStock, plan: Scenario, tuner: Tuner) -> EchelonBaseStock:
    if policy.parameters:
        return prepared(policy, plan)
    policy.parameters = dict.fromkeys(plan.network.numbers, 0)
    (start, spreads), trial = first_guess(plan), Trial(plan, tuner)
    prepared(policy, plan)

    def at(stock: Ints) -> EchelonBaseStock:
        return policy.at(plan.network.totals_below(stock[0]).astype(np.int64))

    with progress.task(f"Tuning {policy.name}", None):
        searching = NodeSearch(trial, at, spreads[None], _TOLERANCE)
        tuned = at(searching.best(start[None], _FINEST))
    return as_tuned(tuned, plan, with_numbers=len(start) <= FEW_NODES)


def stopping_early(tuned: ByNode, plan: Scenario, tuner: Tuner) -> NodeLevels:
    """A tuned team for a finite run, tuned again with a last period in which each node orders."""
    assert plan.horizon
    network, trial, periods = plan.network, Trial(plan, tuner), np.arange(1, plan.horizon + 1)
    members = [x for x in tuned.members.values() if isinstance(x, Stationary)]
    levels = np.array([rule.level(1) for rule in members])
    gaps = levels - [rule.level(1) if rule.reorder is None else rule.reorder for rule in members]
    team, to_customers = NodeLevels(plan), np.zeros(len(network), np.int64)
    for k in reversed(network.top_down):
        soonest = min(to_customers[network.supplied[k]], default=0)
        to_customers[k] = soonest + network[k].mean_lead_time + network[k].order_delay

    def at(numbers: Ints) -> NodeLevels:
        levels, lasts = numbers[:, :, None]
        return team.at(np.where(periods <= lasts, levels, NEVER), reorder=numbers[0] - gaps)

    sizes = np.array([first_guess(plan)[1], np.full(len(network), 2)])
    searching = NodeSearch(trial, at, sizes, _TOLERANCE)
    rule = at(searching.best(np.array([levels, plan.horizon - to_customers]), _FINEST))
    rule.name = f"{tuned.name}, stopping before the end"
    return rule


def has_batches(plan: Scenario) -> bool:
    return any(point.costs.fixed_order or point.orders.smallest > 1 for point in plan.network)


@lru_cache(maxsize=4)
def _best_levels(plan: Scenario, tuner: Tuner, cap: int | None) -> Ints:
    (start, spreads), trial, team = first_guess(plan), Trial(plan, tuner), NodeLevels(plan)

    def at(numbers: Ints) -> NodeLevels:
        return team.at(numbers[0], cap=cap or UNLIMITED)

    search = NodeSearch(trial, at, spreads[None], _TOLERANCE)
    return np.asarray(search.best(start[None], _FINEST, _levels_alone(plan, spreads)[None])[0])


def _levels_alone(plan: Scenario, spreads: Floats) -> Ints:
    """Levels at which each node covers its own lead time, as if nothing were held elsewhere."""
    network = plan.network
    periods = [x.mean_lead_time + x.order_delay + x.orders.every for x in network]
    return np.asarray(np.rint(network.flow_needed() * periods + 2 * spreads), np.int64)


@lru_cache(maxsize=4)
def _best_batches(kind: type[Stationary], plan: Scenario, tuner: Tuner) -> Ints:
    """[2, node]: the reorder points, and the quantities or how far the levels lie above them."""
    network, levels = plan.network.as_planned, _best_levels(plan, tuner, None)
    if not has_batches(plan):
        return np.array([levels - 1, np.ones_like(levels)])
    (_, spreads), trial, team = first_guess(plan), Trial(plan, tuner), NodeLevels(plan)
    demand = [each.average for each in network.demand_below]
    batches = np.array(
        [x.costs.economic_order_quantity(d) for x, d in zip(network, demand, strict=True)]
    )
    smallest = np.array([point.orders.smallest for point in network])

    def at(numbers: Ints) -> NodeLevels:
        reorders, sizes = numbers[0], np.maximum(numbers[1], 1)
        if kind is RQ:
            return team.at(reorders + 1, reorder=reorders, batch=sizes)
        return team.at(reorders + sizes, reorder=reorders)

    sizes = np.array([spreads, np.maximum(batches, smallest - 1) / 2])
    search = NodeSearch(trial, at, sizes, _TOLERANCE)
    # Start from base-stock, or from economic batches, which its levels may lie far above.
    usual, lumps = first_guess(plan)[0], np.maximum(batches, smallest) * (sizes[1] > 0)
    called = np.array([lumps[below].max(initial=0) for below in network.supplied])
    starts = [(levels - (smallest + 1) // 2, (smallest + 1) // 2)]
    starts += [
        (base - 1 - lumps / 4 + share * called, np.maximum(batches, 1))
        for base in (levels, usual)
        for share in (0, 0.5)
    ]
    start = min((np.rint(each).astype(np.int64) for each in starts), key=search.cost)
    reorders, gaps = search.best(start, _FINEST)
    return np.array([reorders, np.maximum(gaps, 1)])


def first_guess(plan: Scenario) -> tuple[Ints, Floats]:
    """Each node's echelon level less those of the nodes that it supplies, and its spread."""
    network, planned = plan.network, layout(echelons(plan), myopic=False)
    usual = np.array(
        [
            np.median(column[column > NEVER]) if column.max() > NEVER else 0
            for column in planned.levels.T
        ]
    )
    for k in () if network.has_parts else network.top_down:
        # A node that takes all there is gets no more than its part of its supplier's level.
        below, quota = network.supplied[k], planned.nodes["quota"]
        if usual[below].sum() > max(2 * usual[k], 0):
            usual[below] = np.minimum(usual[below], usual[k] * quota[below] / max(quota[k], 1e-12))
    held = [usual[k] - sum(n * usual[x] for x, n in uses) for k, uses in enumerate(network.uses)]
    return np.rint(held / planned.nodes["worth"]).astype(np.int64), planned.spreads
