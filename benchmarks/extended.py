"""`lookahead` on random cases beyond the paper: `python benchmarks/extended.py [SEED COUNT]`."""

import sys

import numpy as np

from policies.solvers.states import state_program
from policies.solvers.states.optimal_orders import fits
from scenarios import Scenario, properties
from scenarios.features import beyond
from simulator import compare, solve


def random_case(rng: np.random.Generator) -> Scenario:
    """Each extension comes with a chance of about a quarter. One case in three is large."""

    def sometimes(chance: float = 0.25) -> bool:
        return bool(rng.random() < chance)

    scale = 200 if sometimes(1 / 3) else 1
    mean = scale * rng.uniform(2, 9)
    means = mean * np.array([0.6, 0.8, 1.9, 0.7]) if sometimes() else mean
    demand = {"distribution": "poisson", "mean": means}
    if scale > 1:
        demand = {"distribution": "normal", "mean": means, "cv": rng.uniform(0.05, 0.4)}
    if sometimes(0.12):
        demand["persistence"] = rng.uniform(0.3, 0.7)
    elif sometimes(0.12):
        values = [round(mean * 0.4), round(mean * 1.6)]
        demand = {
            "distribution": "markov",
            "values": values,
            "transitions": [[0.8, 0.2], [0.2, 0.8]],
        }

    is_lost, good = sometimes(0.4), rng.uniform(0.7, 0.95) if sometimes() else 1
    every = int(rng.integers(2, 4)) if sometimes(0.12) else 1
    supply = every * mean / good / rng.uniform(0.4, 1.2 if is_lost else 0.8)
    up = round(supply / 0.8)
    capacity = [
        None,
        {"distribution": "two_point", "value": up, "availability": 0.8},
        {"distribution": "markov", "values": [0, up], "transitions": [[0.6, 0.4], [0.1, 0.9]]},
        {"distribution": "normal", "mean": supply, "cv": 0.3},
    ][rng.integers(4)]

    costs = {"holding": 1, "lost_sale" if is_lost else "backorder": rng.choice([4, 9, 19, 49])}
    if sometimes(0.35):
        costs |= {"fixed_order": mean * rng.uniform(1, 10), "unit": rng.choice([0, 1])}
    orders = {"every": every}
    if sometimes():
        orders |= {"multiple": max(2, round(mean * rng.uniform(0.2, 0.8)))}
        orders |= {"minimum": round(mean * rng.uniform(0, 1.2))}
    lead_time = int(rng.integers(0, 5))
    faults = {"noise": 0.3, "bias": rng.choice([0, 0.3]), "missing": rng.choice([0, 0.3])}
    return Scenario(
        periods=int(rng.integers(8, 30)) if sometimes() else "infinite",
        lead_time={"distribution": "uniform", "low": 0, "high": lead_time + 1}
        if sometimes(0.2)
        else lead_time,
        aci_horizon=int(rng.integers(0, 5)),
        initial_inventory=round(mean * lead_time),
        yield_rate=good,
        announcements=faults if sometimes(0.2) else {},
        costs=costs,
        orders=orders,
        demand=demand,
        capacity=capacity,
    )


def main(seed: int, count: int) -> None:
    rng, excesses, beyond_error, gaps = np.random.default_rng(seed), [], [], []
    while len(excesses) < count:
        case = random_case(rng)
        keeps_up = properties.utilisation(case) < 0.92
        if not (keeps_up or case.lost_sales):
            continue
        rivals = ["base-stock", "heuristic"] if keeps_up else ["base-stock"]
        if case.costs.fixed_order or case.orders.smallest > 1:
            rivals.append("min-max")  # Elsewhere it is slow to tune, and has no batches to gain by.
        result = compare(case, ["lookahead", *rivals], exact_costs=False)
        rival = min(result.outcomes[1:], key=lambda each: each.cost.mean)
        excess = result.difference("lookahead", rival.name)
        excesses.append(excess.mean / rival.cost.mean)
        beyond_error.append(excess.low / rival.cost.mean)
        if gap := gap_to_optimum(case):
            gaps.append(gap)
        print(
            f"{len(excesses):3} {excesses[-1]:+8.2%} on {rival.name:<10}",
            gap and f"{gap:.2%}",
            flush=True,
        )
    print(
        f"Against the best rival, in {count} cases: mean {np.mean(excesses):+.1%}, "
        f"worst {max(excesses):+.2%}, or {max(beyond_error):+.2%} beyond sampling error"
    )
    print(f"Against the optimum, in {len(gaps)}: mean {np.mean(gaps):.2%}, worst {max(gaps):.2%}")


def gap_to_optimum(case: Scenario) -> float | None:
    """Where the optimal table takes only moments."""
    if beyond(case, state_program.SUPPORTS) or not fits(case, work=1e10):
        return None
    optimal, lookahead = solve(case, ["optimal", "lookahead"]).costs.values()
    return max(lookahead / optimal - 1, 1e-12) if optimal and lookahead else None


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or (2026, 22)))
