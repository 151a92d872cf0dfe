"""`base-stock` and `min-max` in a network: each node on its own position, with its own numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from policies import BaseStock, ByNode, MinMax
from policies.by_node import at_each_node
from policies.contract import prepare_checked
from policies.decision import NEVER
from policies.solvers.echelons.layout import layout
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.experiments.tuning.by_node import FEW_NODES, NodeSearch
from simulator.experiments.tuning.trial import Trial
from simulator.output.notes import note

_TOLERANCE, _FINEST, _NEARLY = 2e-4, 1 / 20, 1.1


def ready_local(policy: BaseStock, plan: Scenario, workers: int) -> ByNode:
    """With the numbers given, or else the best."""
    cap = policy._cap if isinstance(policy._cap, int) else None
    if policy._node_levels:
        rules = {name: BaseStock(level, cap) for name, level in policy._node_levels.items()}
        by_node = with_rules(policy.name, rules)
    elif policy.parameters:
        by_node = at_each_node(policy)
    else:
        found: Sequence[BaseStock]
        with progress.task(f"Tuning {policy.name}", None):
            if isinstance(policy, MinMax):
                found = [MinMax(s, s + gap) for s, gap in _best_min_max(plan, workers).T.tolist()]
            else:
                found = [BaseStock(x, cap) for x in _best_levels(plan, workers, cap).tolist()]
        by_node = with_rules(policy.name, dict(zip(plan.network.numbers, found, strict=True)))
        shown = by_node._reported if len(found) <= FEW_NODES else {}
        by_node.notes = (
            note("tuned", policy=policy.name, parameters=shown, is_random=is_random(plan)),
        )
        by_node._is_tuned = True
    prepare_checked(by_node, plan)
    return by_node


def with_rules(name: str, rules: Mapping[str, BaseStock]) -> ByNode:
    by_node = ByNode(rules)
    by_node.name, by_node._stands_for = name, type(next(iter(rules.values())))
    by_node._reported = {
        f"{node}.{key}" if isinstance(rule, MinMax) else node: value
        for node, rule in rules.items()
        for key, value in rule.parameters.items()
        if key != "cap"
    }
    return by_node


def has_batches(plan: Scenario) -> bool:
    return any(point.costs.fixed_order or point.orders.smallest > 1 for point in plan.network)


@lru_cache(maxsize=4)
def _best_levels(plan: Scenario, workers: int, cap: int | None) -> Ints:
    start, spreads = first_guess(plan)
    costs = _node_costs(plan, workers, BaseStock(0, cap))
    search = NodeSearch(plan, lambda numbers: costs(numbers[0], None), spreads[None], _TOLERANCE)
    best = search.best(start[None], _FINEST)
    # Where the first guess is rough, the search can end in a flat stretch. If so, far more generous
    # levels do nearly as well.
    alone = _levels_alone(plan, spreads)[None]
    if search.cost(alone) < _NEARLY * search.cost(best):
        best = min(best, search.best(alone, _FINEST), key=search.cost)
    return np.asarray(best[0])


def _levels_alone(plan: Scenario, spreads: Floats) -> Ints:
    """Levels at which each node covers its own lead time, as if nothing were held elsewhere."""
    network = plan.network
    periods = [x.mean_lead_time + x.order_delay + x.orders.every for x in network]
    return np.asarray(np.rint(network.flow_needed() * periods + 2 * spreads), np.int64)


@lru_cache(maxsize=4)
def _best_min_max(plan: Scenario, workers: int) -> Ints:
    """[2, node]: the reorder points, and how far the levels lie above them."""
    network, levels = plan.network, _best_levels(plan, workers, None)
    if not has_batches(plan):
        return np.array([levels - 1, np.ones_like(levels)])
    costs, (_, spreads) = _node_costs(plan, workers, MinMax(0, 0)), first_guess(plan)
    demand = [each.average for each in network.demand_below]
    batches = np.array(
        [x.costs.economic_order_quantity(d) for x, d in zip(network, demand, strict=True)]
    )
    smallest = np.array([point.orders.smallest for point in network])

    def node_costs(numbers: Ints) -> Floats:
        return costs(numbers[0] + np.maximum(numbers[1], 1), numbers[0])

    sizes = np.array([spreads, np.maximum(batches, smallest - 1) / 2])
    search = NodeSearch(plan, node_costs, sizes, _TOLERANCE)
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


def _node_costs(
    plan: Scenario, workers: int, rule: BaseStock
) -> Callable[[Ints, Ints | None], Floats]:
    """Each node's cost under `rule`, at any levels and reorder points. It is prepared only once."""
    trial, candidate = Trial(plan, workers), at_each_node(rule)
    prepare_checked(candidate, plan)
    decision = candidate._compiled
    assert decision is not None

    def node_costs(levels: Ints, reorders: Ints | None) -> Floats:
        orderings = decision.tables.orderings.copy()
        if reorders is not None:
            orderings["reorder"] = reorders
        tables = decision.tables._replace(levels=levels.copy(), orderings=orderings)
        candidate._compiled = decision._replace(tables=tables)
        return trial.run(candidate).node_costs

    return node_costs


def first_guess(plan: Scenario) -> tuple[Ints, Floats]:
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
