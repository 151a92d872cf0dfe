"""`order`'s formula beside `lookahead`, on invented catalogues that played no part in its design.

python benchmarks/order_formula.py [batches] [announced]
"""

import math
import sys
from functools import cache
from typing import Any

import numpy as np

from acisim import NegativeBinomial, Scenario, compare, recommend_orders
from policies.newsvendor import Catalogue, orders_for

SEASON, PERIODS = 12, 24_000
KINDS = ("backorder", "lost_sale")


def items(rng: np.random.Generator, count: int, kind: str, *, batched: bool) -> dict[str, Any]:
    """Slow and fast movers, half with a season and half in packs."""
    nodes = {}
    for k in range(count):
        level, holding = math.exp(rng.uniform(-1, 4.3)), rng.uniform(0.2, 2)
        wave = np.sin(2 * np.pi * np.arange(SEASON) / SEASON + rng.uniform(0, 6))
        means = level * (1 + rng.choice([0, 0, 0.3, 0.6]) * wave)
        spreads = np.sqrt(means * rng.uniform(1.1, 2) + (rng.uniform(0.1, 0.6) * means) ** 2)
        costs = {"holding": holding, kind: holding * rng.choice([4, 9, 19, 49])}
        costs["fixed_order"] = batched * holding * level * rng.choice([0.7, 1.5, 3, 6]) ** 2 / 2
        lead_time = int(rng.integers(4))
        nodes[f"item {k}"] = {
            "demand": NegativeBinomial(means.tolist(), spreads.tolist()),
            "costs": costs,
            "lead_time": lead_time,
            "orders": {"multiple": max(round(level * rng.choice([0, 0, 0.33, 1])), 1)},
            "initial_inventory": int(level * rng.uniform(0.3, 1.6)),
            "initial_pipeline": (level * rng.uniform(0.7, 1.3, lead_time)).astype(int).tolist(),
        }
    return nodes


def long_run_cost(plan: Scenario, k: int) -> float:
    """Item `k`'s cost a period, if the formula orders in each."""
    catalogue, point, rng = Catalogue.of(plan), plan.network[k], np.random.default_rng(k)

    @cache
    def order(period: int, net: int, due: tuple[int, ...]) -> int:
        means, variances = (np.roll(x[[k]], -period) for x in catalogue[1:3])
        state = np.array([net]), np.array([due])
        alone = Catalogue(catalogue.items[[k]], means, variances, *state, 1.0)
        return int(orders_for(alone, [math.inf]).placed[0])

    # Each place in the season meets its quantiles evenly, which steadies the estimate.
    chances = (np.arange(PERIODS // SEASON) + 0.5) / (PERIODS // SEASON)
    demands = [
        rng.permutation(pmf.values[np.searchsorted(pmf.probabilities.cumsum(), chances)])
        for pmf in np.resize(np.array(point.demand.pmfs(), object), SEASON)
    ]
    net, due, cost, rates = 0, [0] * (point.mean_lead_time + 1), 0.0, point.costs
    for period, demand in enumerate(np.ravel(demands, "F").tolist()):
        # With backorders only the position matters, so many states share one order.
        state = (net, tuple(due)) if point.lost_sales else (net + sum(due), (0,) * len(due))
        due[-1] = order(period % SEASON, *state)
        cost += rates.fixed_order * (due[-1] > 0)
        net, due = net + due[0] - demand, [*due[1:], 0]
        cost += rates.holding * max(net, 0) + rates.shortage * max(-net, 0)
        net = max(net, 0) if point.lost_sales else net
    return cost / PERIODS


def batches(seed: int) -> str:
    kind = KINDS[seed % 2]
    nodes = items(np.random.default_rng(seed), 6, kind, batched=True)
    plan = Scenario(periods="infinite", nodes=nodes, costs={"holding": 1, kind: 1})
    tuned = compare(plan, "lookahead", replications=10, length=20_000).by_node()["cost"].to_numpy()
    formula = np.array([long_run_cost(plan, k) for k in range(len(nodes))])
    worst = max(formula / tuned) - 1
    return f"{kind}: {formula.sum() / tuned.sum() - 1:+.1%}, and the worst item {worst:+.1%}"


def cost_after(plan: Scenario, capacities: list[int], orders: dict[str, int]) -> float:
    """The cost of placing these orders now, and of following `lookahead` from then on."""
    changes: dict[str, Any] = {"capacity.value": [0, *capacities[1:]]}
    for point in plan.network:
        arrivals = [point.initial_inventory, *point.initial_pipeline, 0]
        arrivals[-1 if point.mean_lead_time else 0] += orders[point.name]
        changes[f"nodes.{point.name}.initial_inventory"] = arrivals[0]
        changes[f"nodes.{point.name}.initial_pipeline"] = arrivals[1:]
    later = compare(plan.with_changes(changes), "lookahead", replications=6000).outcomes[0]
    return later.cost.mean + sum(x.costs.fixed_order for x in plan.network if orders[x.name])


def announced(seed: int) -> str:
    rng, kind, count = np.random.default_rng(seed), KINDS[seed % 2], (5, 1, 12)[seed // 2 % 3]
    nodes = items(rng, count, kind, batched=seed % 3 == 2)
    total = sum(node["demand"].average for node in nodes.values())
    shares = [rng.choice([1.5, 3, 8]), *rng.choice([0, 0.3, 0.7, 1, 1.3], rng.integers(1, 4))]
    keys = {"costs": {"holding": 1, kind: 1}, "aci_horizon": len(shares) - 1, "shortage_factor": 1}
    plan = Scenario(periods=SEASON, nodes=nodes, **keys)
    capacities = [int(share * total) for share in shares]
    capacities += [Catalogue.of(plan).ample_supply(len(shares))] * (SEASON - len(shares))
    plan = plan.with_changes({"capacity": {"distribution": "constant", "value": capacities}})
    formula, tuned = (
        cost_after(plan, capacities, recommend_orders(plan, policy).orders)
        for policy in (None, "lookahead")
    )
    return f"{kind}, {count} items: {formula / tuned - 1:+.1%}"


if __name__ == "__main__":
    for part, count in ((batches, 6), (announced, 12)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            for seed in range(200, 200 + count):
                print(part.__name__, seed, part(seed), flush=True)
