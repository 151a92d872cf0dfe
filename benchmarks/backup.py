"""`lookahead` with a backup supplier, on random cases: `python benchmarks/backup.py [SEED COUNT]`.

Each line gives its simulated cost against `dual-index`, against itself without the backup, and
against the optimum where that is known. Where `lookahead` takes the exact table, the line also
shows the rule that it would otherwise use. The method was designed on seed 0.
"""

import sys
import time

import numpy as np

from policies import Lookahead, NoPlanError, Policy
from policies.dual_sourcing import BackupPlan, table_of
from policies.solvers.states.optimal_orders import optimal_orders
from scenarios import Scenario, properties
from scenarios.scenario import main_supplier_alone
from simulator import prepare
from simulator.engines.world import World
from simulator.experiments.tuning.backup import best_rule
from simulator.experiments.tuning.lookahead import tuned_plan
from simulator.experiments.tuning.tuner import Tuner
from simulator.statistics.collector import Design
from simulator.statistics.sampling import Runner, sample

_WORK = 3e10  # The most to spend on an optimum.


def random_case(rng: np.random.Generator) -> Scenario:
    """Each feature comes with a chance of about a third, and so do quantities in the hundreds."""

    def sometimes(chance: float = 1 / 3) -> bool:
        return bool(rng.random() < chance)

    mean = rng.uniform(2, 6) * (100 if (is_large := sometimes()) else 1)
    means = mean * np.array([0.6, 0.8, 1.9, 0.7]) if sometimes() else mean
    demand = {"distribution": "poisson", "mean": means}
    if is_large:
        demand = {"distribution": "normal", "mean": means, "cv": rng.uniform(0.1, 0.4)}
    supply = mean / rng.uniform(0.5, 1.1)
    up = round(supply / 0.8)
    capacity = [
        {"distribution": "two_point", "value": up, "availability": 0.8},
        {"distribution": "markov", "values": [0, up], "transitions": [[0.6, 0.4], [0.1, 0.9]]},
        {"distribution": "normal", "mean": supply, "cv": 0.3},
    ][rng.integers(3)]
    premium, price = int(rng.choice([1, 2, 4, 8])), int(rng.choice([0, 2]))
    costs = {"holding": 1, "unit": price, "backorder": int(rng.choice([4, 9, 19]))}
    if sometimes():
        costs["lost_sale"] = costs.pop("backorder") + price + premium
    lead_time = int(rng.integers(0, 5))
    backup = {"unit": price + premium, "lead_time": int(rng.integers(0, lead_time + 1))}
    if sometimes(0.25):
        backup["lead_time"] = lead_time + int(rng.integers(1, 3))
    if sometimes():
        backup["capacity"] = max(1, round(mean * rng.uniform(0.3, 1)))
    for table in (costs, backup):
        if sometimes(0.25):
            table["fixed_order"] = round(mean * rng.uniform(1, 6))
    finite = {"periods": int(rng.integers(8, 30)), "initial_inventory": round(mean * lead_time)}
    case = Scenario(
        **(finite if sometimes(0.2) else {"periods": "infinite"}),
        lead_time=lead_time,
        aci_horizon=int(rng.integers(0, 5)),
        costs=costs,
        demand=demand,
        capacity=capacity,
        backup=backup,
    )
    return case if properties.utilisation(case) < 0.9 else random_case(rng)


def cost(case: Scenario, policy: Policy) -> float:
    """Every policy meets the same draws."""
    world = World(case)
    design = Design(0, range(30), 500, 20_000, cost_only=True)
    if case.horizon:
        design = Design(0, range(10_000), world.uncosted, case.horizon, cost_only=True)
    return float(sample(world, policy, design, Runner()).cost.mean())


def gaps(case: Scenario) -> dict[str, float]:
    """The share by which `lookahead` costs more than each rival, and its rule than the optimum."""
    policy = prepare(Lookahead(), case)
    own = cost(case, policy)
    found = {"dual-index": own / cost(case, prepare("dual-index", case)) - 1}
    if case.horizon or case.lost_sales or properties.utilisation(main_supplier_alone(case)) < 0.95:
        idle = case.with_changes({"backup.capacity": 0})
        found["no backup"] = own / cost(idle, prepare(Lookahead(), idle)) - 1
    try:
        least = cost(case, BackupPlan(optimal_orders(case, _WORK)))
    except NoPlanError:
        return found
    found["optimum"] = own / least - 1
    if table_of(policy):
        own = cost(case, best_rule(case, Tuner(), tuned_plan))
    return found | {"optimum, by the rule alone": own / least - 1}


def describe(case: Scenario) -> str:
    backup = case.backup
    present = {
        "large": case.demand.average > 50,
        "season": case.cycle > 1,
        "lost": case.lost_sales,
        "fixed": case.costs.fixed_order or backup.fixed_order,
        "limited": backup.capacity is not None,
        "finite": case.horizon,
    }
    kinds = [name for name, applies in present.items() if applies]
    leads = f"L {case.lead_time}/{backup.lead_time} n {case.aci_horizon}"
    return " ".join([leads, case.capacity.distribution, *kinds])


def main(seed: int = 1, count: int = 30) -> None:
    rng, results = np.random.default_rng(seed), []
    for number in range(count):
        case, start = random_case(rng), time.process_time()
        results.append(found := gaps(case))
        figures = ", ".join(f"{rival} {gap:+.1%}" for rival, gap in found.items())
        print(
            f"{number} {describe(case)}: {figures} ({time.process_time() - start:.0f} s)",
            flush=True,
        )
    for rival in dict.fromkeys(key for found in results for key in found):
        shares = [found[rival] for found in results if rival in found]
        print(
            f"Against {rival}, {len(shares)} cases: median {np.median(shares):+.1%}, "
            f"from {min(shares):+.1%} to {max(shares):+.2%}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
