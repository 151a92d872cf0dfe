"""The figures of docs/background/validation.md: `python benchmarks/accuracy.py [PART ...]`."""

import sys
from pathlib import Path

import numpy as np

import scenarios
from policies import BaseStock, MinMax, Optimal, OrderUpTo
from policies.solvers.echelons.optimum import least_cost
from scenarios import Constant, Costs, Discrete, Poisson, Scenario, TwoPoint, Uniform
from simulator import compare, prepare, solve

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
import reference


def long_run(demand, capacity, aci_horizon, backorder, lead_time) -> Scenario:
    keys = {"demand": demand, "capacity": capacity, "aci_horizon": aci_horizon}
    costs = Costs(holding=1, backorder=backorder)
    return Scenario(periods="infinite", lead_time=lead_time, costs=costs, **keys)


TRIAL_CASES = [
    long_run(Poisson(mean=3), TwoPoint(value=8, availability=0.5), 6, 9, 0),
    long_run(Poisson(mean=8), TwoPoint(value=11, availability=0.9), 3, 50, 2),
    long_run(Constant(value=4), TwoPoint(value=7, availability=0.8), 10, 20, 0),
    long_run(Uniform(low=0, high=6), Uniform(low=0, high=7), 3, 5, 1),
    long_run(Poisson(mean=[2, 8, 4]), TwoPoint(value=9, availability=0.75), 12, 30, 0),
    long_run(Poisson(mean=2), Discrete(values=[0, 2, 6], probabilities=[0.3, 0.3, 0.4]), 5, 3, 0),
]


# The worst that a search for bad cases turned up: certain demand, and all-or-nothing capacity.
LUMPY_CASES = [
    long_run(Constant(value=6), TwoPoint(value=[12, 18, 8, 4], availability=0.9), 2, 40, 0),
    long_run(Constant(value=5), TwoPoint(value=20, availability=0.5), 1, 20, 0),
    long_run(Constant(value=100), TwoPoint(value=200, availability=0.7), 9, 9, 0),
]


def random_cases(count: int) -> list[Scenario]:
    """Long runs at 50% to 88% utilisation that played no part in the choice of the correction."""
    rng, cases = np.random.default_rng(2009), []
    for index in range(count):
        mean, load = rng.uniform(2, 8), rng.uniform(0.5, 0.88)
        value = int(np.ceil(mean / load / rng.uniform(0.5, 0.95)))
        capacity, horizon = (
            TwoPoint(value=value, availability=mean / load / value),
            rng.integers(1, 10),
        )
        if index % 2:
            capacity, horizon = Poisson(mean=mean / load), rng.integers(1, 3)
        backorder, lead_time = rng.choice([4, 9, 19, 49]), rng.integers(0, 4)
        cases.append(long_run(Poisson(mean=mean), capacity, horizon, backorder, lead_time))
    return cases


def exact_costs() -> None:
    for name, rows in {"finite": reference.FINITE, "long run": reference.LONG_RUN}.items():
        found = [(solve(scenario, list(costs)).costs, costs) for scenario, costs in rows]
        worst = max(abs(ours[key] / costs[key] - 1) for ours, costs in found for key in costs)
        print(f"{len(rows)} reference rows, {name}: largest relative difference {worst:.1e}")


def optima() -> None:
    def least(case) -> float:
        if case["scenario"].nodes:
            return least_cost(case["scenario"]).cost
        return solve(case["scenario"], "optimal").costs["optimal"]

    worst = max(
        abs(least(case) / (case.get("pooled_bound") or case["optimal"]) - 1)
        for case in reference.OPTIMA
    )
    print(f"{len(reference.OPTIMA)} optima and bounds: largest relative difference {worst:.1e}")


def networks() -> None:
    for case in reference.NETWORK_OPTIMA:
        if "pooled_bound" in case:
            key = "optimal" if "optimal" in case else "pooled_bound"
            cost = compare(case["scenario"], "lookahead", length=100_000).outcomes[0].cost
            gap, error = cost.mean / case[key] - 1, cost.half_width / case[key]
            print(f"lookahead, {case['name']}: {gap:.2%} ±{error:.2%} above {key}")


def hard_cases() -> None:
    extended = [case["scenario"] for case in reference.ONE_LINK_OPTIMA]
    gaps({"lumpy": LUMPY_CASES, "extended reference": extended})


def lookahead() -> None:
    sets = {
        "paper": [scenario for scenario, _ in reference.PAPER],
        "long-run reference": [scenario for scenario, _ in reference.LONG_RUN],
        "trial": TRIAL_CASES,
        "random": random_cases(40),
    }
    gaps(sets)


def gaps(sets: dict[str, list[Scenario]]) -> None:
    for name, cases in sets.items():
        found = [solve(each, ["optimal", "lookahead"]).summary().gap.iloc[1] for each in cases]
        print(f"lookahead, {len(cases)} {name}: mean {np.mean(found):.2%}, worst {max(found):.2%}")


def coverage() -> None:
    tight = scenarios.load("tight-capacity")
    cases = {
        "peak-season": (scenarios.load("peak-season"), 1000),
        "tight-capacity": (tight, 500),
        "from 1,000 in stock": (tight.with_changes({"initial_inventory": 1000}), 500),
    }
    for name, (scenario, seeds) in cases.items():
        exact = solve(scenario, ["optimal", "heuristic", "myopic"]).costs
        runs = (compare(scenario, list(exact), seed=s, exact_costs=False) for s in range(seeds))
        hits = [
            [run[p].cost.low <= cost <= run[p].cost.high for p, cost in exact.items()]
            for run in runs
        ]
        shares = ", ".join(
            f"{p} {share:.1%}" for p, share in zip(exact, np.mean(hits, 0), strict=True)
        )
        print(f"Coverage, {name}, {seeds} seeds: {shares}")


def rare_events() -> None:
    """Cases in which a fixed 2,000 replications, or the pilot's warm-up alone, cover too seldom."""
    costs = {"holding": 1, "backorder": 9}
    dear = scenarios.Scenario(
        periods=6, costs=costs | {"backorder": 5000}, demand=scenarios.Poisson(5)
    )
    rare = scenarios.Scenario(
        periods=52,
        initial_inventory=10,
        costs=costs | {"backorder": 19},
        demand=scenarios.Poisson(8),
        capacity=scenarios.Markov([20, 0], [[0.99995, 0.00005], [0.1, 0.9]]),
    )
    long = scenarios.Scenario(
        periods="infinite",
        costs=costs,
        demand=scenarios.Poisson(4),
        capacity=scenarios.TwoPoint(10, 0.85, persistence=0.9),
    )
    cases = {
        "a dear shortage": (dear, "optimal", {}),
        "a rare outage": (rare, "base-stock:level=13", {}),
        "long outages": (long, "base-stock:level=15", {"length": 500, "replications": 10_000}),
    }
    for name, (scenario, policy, options) in cases.items():
        exact = solve(scenario, policy).costs[policy]
        runs = (compare(scenario, policy, seed=s, exact_costs=False, **options) for s in range(200))
        share = np.mean([run[policy].cost.low <= exact <= run[policy].cost.high for run in runs])
        print(f"Coverage, {name}, 200 seeds: {share:.1%}")


def published() -> None:
    errors = []
    for (penalty, lead_time), (cost, _) in reference.LOST_SALES.items():
        changes = {"costs.lost_sale": penalty, "lead_time": lead_time}
        scenario = scenarios.load("lost-sales").with_changes(changes)
        errors.append(compare(scenario, BaseStock(), length=10**6).outcomes[0].cost.mean / cost - 1)
    for mean, (_, _, cost) in reference.FIXED_COST.items():
        scenario = scenarios.load("order-costs").with_changes({"demand.mean": mean})
        errors.append(compare(scenario, MinMax(), length=10**6).outcomes[0].cost.mean / cost - 1)
    print(f"Tuned against {len(errors)} published best costs: within {np.abs(errors).max():.2%}")


def coarse_grid() -> None:
    changes = {"demand.mean": [150, 150, 200, 350, 200, 150], "capacity.mean": 260}
    scenario = scenarios.load("peak-season").with_changes({**changes, "capacity.cv": 0.25})
    (exact,) = solve(scenario, Optimal(step=1)).costs.values()
    for step in (4, 12):

        class InTrueUnits(OrderUpTo):
            levels = prepare(Optimal(step), scenario).levels

        (cost,) = solve(scenario, InTrueUnits).costs.values()
        estimate = solve(scenario, Optimal(step)).summary().estimated_cost.iloc[0]
        print(
            f"Steps of {step}: {cost / exact - 1:.3%} above exact; "
            f"estimate off by {estimate / exact - 1:.2%}"
        )


if __name__ == "__main__":
    parts = exact_costs, optima, lookahead, hard_cases, networks, coverage, rare_events
    parts += published, coarse_grid
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
