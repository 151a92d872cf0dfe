"""`lookahead` where announcements err: `python benchmarks/unreliable.py [SEED COUNT]`."""

import sys

import numpy as np
from extended import gap_to_optimum

from scenarios import Scenario
from simulator import compare


def random_case(rng: np.random.Generator) -> Scenario:
    """Random capacity, and at least one error beside a delay. One case in three is large."""

    def sometimes(chance: float = 0.3) -> bool:
        return bool(rng.random() < chance)

    mean = rng.uniform(200, 900) if (is_large := sometimes(1 / 3)) else rng.uniform(2, 6)
    means = mean * np.array([0.6, 0.8, 1.8, 0.8]) if sometimes() else mean
    demand = {"distribution": "poisson", "mean": means}
    if is_large:
        demand = {"distribution": "normal", "mean": means, "cv": rng.uniform(0.05, 0.4)}
    supply = mean / rng.uniform(0.5, 0.8)
    up = round(supply / 0.8)
    capacity = [
        {"distribution": "two_point", "value": up, "availability": 0.8},
        {"distribution": "markov", "values": [0, up], "transitions": [[0.6, 0.4], [0.1, 0.9]]},
        {"distribution": "normal", "mean": supply, "cv": rng.uniform(0.3, 0.6)},
        {"distribution": "normal", "mean": supply, "cv": 0.4, "persistence": 0.5},
    ][rng.choice(4, p=[0.3, 0.25, 0.3, 0.15])]
    costs = {"holding": 1, "lost_sale" if sometimes() else "backorder": rng.choice([4, 9, 19, 49])}
    if sometimes(0.2):
        costs["fixed_order"] = mean * rng.uniform(1, 6)
    errors = {"noise": rng.choice([0, 0.1, 0.3, 0.6, 1.2]), "delay": int(sometimes(0.2))}
    errors["bias"] = rng.uniform(-0.4, 0.4) if sometimes() else 0
    errors["missing"] = rng.uniform(0.1, 0.6) if sometimes() or not errors["noise"] else 0
    lead_time = int(rng.integers(0, 3))
    return Scenario(
        periods=int(rng.integers(8, 30)) if sometimes(0.2) else "infinite",
        lead_time=lead_time,
        aci_horizon=int(rng.integers(1, 4)) + errors["delay"],
        initial_inventory=round(mean * (lead_time + 1)),
        announcements=errors,
        costs=costs,
        demand=demand,
        capacity=capacity,
    )


def main(seed: int, count: int) -> None:
    rng, excesses, beyond_error, gaps = np.random.default_rng(seed), [], [], []
    for number in range(1, count + 1):
        case = random_case(rng)
        result = compare(case, ["lookahead", "no-aci"], exact_costs=False)
        excess, blind = result.difference("lookahead", "no-aci"), result["no-aci"].cost.mean
        excesses.append(excess.mean / blind)
        beyond_error.append(excess.low / blind)
        if gap := gap_to_optimum(case):
            gaps.append(gap)
        print(f"{number:3} {excesses[-1]:+8.2%} on no-aci", gap and f"{gap:.2%}", flush=True)
    print(
        f"Against no-aci, in {count} cases: mean {np.mean(excesses):+.1%}, "
        f"worst {max(excesses):+.2%}, or {max(beyond_error):+.2%} beyond sampling error"
    )
    print(f"Against the optimum, in {len(gaps)}: mean {np.mean(gaps):.2%}, worst {max(gaps):.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or (2027, 24)))
