"""Our side of each job, through the public API, and the plain loop that needs our table."""

import itertools

import numba
import numpy as np
from contender import NETWORKS, WITH_BACKUP, Work, serve, stepping

import scenarios
from policies import ByNode, OrderUpTo, State, compiled
from policies.contract import PolicyLike
from policies.solvers.echelons.optimum import least_cost
from scenarios import Costs, Node, Poisson, Scenario, TwoPoint, Uniform
from simulator import compare, solve

REPLICATIONS = 40


def _simulation(scenario: Scenario, policy: PolicyLike, length: int, **options: object) -> Work:
    options = {"replications": REPLICATIONS, "exact_costs": False, **options}

    def work() -> tuple[float, float, int]:
        (outcome,) = compare(scenario, policy, length=length, **options).outcomes
        return outcome.cost.mean, outcome.cost.half_width / 2, options["replications"] * length

    return work


def lost_sales(length: int, workers: int) -> Work:
    return _simulation(scenarios.load("lost-sales"), "base-stock:level=19", length, workers=workers)


def lost_sales_rule(length: int, workers: int) -> Work:
    """The same policy as a user would write it, which is what DynaPlex compiles."""

    @compiled
    def base_stock(state: State) -> int:
        return max(0, 19 - state.inventory_position)

    return _simulation(scenarios.load("lost-sales"), base_stock, length, workers=workers)


def optimal_table(length: int) -> Work:
    return _simulation(scenarios.load("tight-capacity"), "optimal", length, workers=1)


def two_suppliers(number: int, has_backup: int, length: int) -> Work:
    scenario = scenarios.load("backup").with_changes({} if has_backup else {"backup": None})
    return _simulation(scenario, WITH_BACKUP[number][has_backup], length, workers=1)


def network(number: int, length: int) -> Work:
    name, policy = NETWORKS[number]
    return _simulation(scenarios.load(name), policy, length, workers=1)


def simpy_engine(length: int) -> Work:
    scenario = scenarios.load("lost-sales").with_changes({"costs.backorder": 9})
    return _simulation(scenario, "base-stock:level=20", length, replications=1, engine="simpy")


def cautious(state: State) -> int:
    level = 25 if min(state.announced, default=99) < 5 else 15
    return max(0, level - state.inventory_position)


def plain_rule(length: int) -> Work:
    return _simulation(scenarios.load("tight-capacity"), cautious, length, workers=1)


def compiled_rule(length: int) -> Work:
    return _simulation(scenarios.load("tight-capacity"), compiled(cautious), length, workers=1)


class Cautious(OrderUpTo):
    def levels(self, periods: np.ndarray, announced: np.ndarray) -> np.ndarray:
        return np.where((announced < 5).any(axis=1), 25, 15)


def warehouse_team(rules: int, length: int) -> Work:
    """The same levels at all four nodes: at so many as a compiled rule, and else an `OrderUpTo`."""
    scenario, rule = scenarios.load("warehouse"), compiled(cautious)
    names = ["warehouse", "town", "city", "village"]  # Two rules are then not side by side.
    team = ByNode({name: rule if k < rules else Cautious for k, name in enumerate(names)})
    return _simulation(scenario, team, length, workers=1)


def finite(periods: int, replications: int) -> Work:
    scenario = scenarios.load("peak-season").with_changes({"periods": periods})

    def work() -> tuple[float, float, int]:
        options = {"replications": replications, "workers": 1, "exact_costs": False}
        (outcome,) = compare(scenario, "heuristic", **options).outcomes
        return outcome.cost.mean, outcome.cost.half_width / 2, periods * replications

    return work


def table() -> Work:
    runs = itertools.count()

    def work() -> tuple[float, float, int]:
        scenario = Scenario(
            name=f"run {next(runs)}",  # A new name, so that nothing is remembered between runs.
            periods=12,
            aci_horizon=2,
            discount=0.99,
            costs=Costs(holding=1, backorder=9),
            demand=Uniform(low=0, high=11),
            capacity=Uniform(low=2, high=13),
        )
        return solve(scenario, "optimal").costs["optimal"], 0, 1

    return work


def optimum(lead_time: int) -> Work:
    runs, changes = itertools.count(), {"lead_time": lead_time, "costs.lost_sale": 39}

    def work() -> tuple[float, float, int]:
        scenario = scenarios.load("lost-sales").with_changes({"name": f"{next(runs)}", **changes})
        return solve(scenario, "optimal").costs["optimal"], 0, 1

    return work


def _chain(mean: int, name: str = "chain") -> Scenario:
    """Four stages, each a period from its supplier, and a unit dearer to hold."""
    stages = {
        f"stage {k}": Node(
            supplier=f"stage {k - 1}" if k > 1 else None,
            lead_time=1,
            costs=Costs(holding=k, backorder=19) if k == 4 else Costs(holding=k),
            demand=Poisson(mean=mean) if k == 4 else None,
        )
        for k in range(1, 5)
    }
    # In version 1 all nodes order together, as they do in the peer and in the last release.
    return Scenario(version=1, name=name, periods="infinite", nodes=stages)


def chain_simpy(length: int) -> Work:
    return _simulation(_chain(5), "base-stock:level=13", length, replications=1, engine="simpy")


def chain_compiled(length: int) -> Work:
    return _simulation(_chain(5), "base-stock:level=13", length, workers=1)


def chain_optimum() -> Work:
    """The levels and their cost. `solve` would also simulate, to say where stock is held."""
    runs = itertools.count()
    return lambda: (least_cost(_chain(100, f"run {next(runs)}")).cost, 0, 1)


def shops(count: int) -> Work:
    """A warehouse and unlike shops, planned and simulated from scratch."""
    runs = itertools.count()

    def work() -> tuple[float, float, int]:
        nodes = {"depot": Node(lead_time=2, costs=Costs(holding=0.5))} | {
            f"shop {k}": Node(
                supplier="depot",
                lead_time=1,
                costs=Costs(holding=1, backorder=9),
                demand=Poisson(mean=2 + 4 * k / count),
            )
            for k in range(count)
        }
        scenario = Scenario(
            name=f"run {next(runs)}",
            periods="infinite",
            aci_horizon=2,
            capacity=TwoPoint(value=7 * count, availability=0.9),
            nodes=nodes,
        )
        return _simulation(scenario, "lookahead", 1000, replications=10)()

    return work


def plain_loop(length: int) -> Work:
    """The least that a numba programmer would write: no intervals but cost's, and no checks."""
    scenario = scenarios.load("tight-capacity")
    rows = solve(scenario, "optimal").table().astype(int)
    levels = rows.pivot(index="announced_1", columns="announced_2", values="level").to_numpy()
    cdfs = [
        np.cumsum(part.pmfs()[0].probabilities) for part in (scenario.demand, scenario.capacity)
    ]
    demand, capacity = ((cdf, np.searchsorted(cdf, np.arange(1024) / 1024)) for cdf in cdfs)

    @numba.njit(inline="always")
    def draw(cdf: np.ndarray, guide: np.ndarray) -> int:
        u = np.random.random()  # noqa: NPY002
        k = guide[int(u * 1024)]
        while u > cdf[k] and k < len(cdf) - 1:
            k += 1
        return k

    @numba.njit
    def run(seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002
        net, cost, soon, later = 0, 0.0, 6, 6
        for _ in range(length):
            now, soon, later = soon, later, draw(capacity[0], capacity[1])
            net += min(max(levels[soon, later] - net, 0), now) - draw(demand[0], demand[1])
            cost += max(net, -20 * net)
        return cost / length

    def work() -> tuple[float, float, int]:
        costs = np.array([run(seed) for seed in range(REPLICATIONS)])
        return costs.mean(), costs.std(ddof=1) / REPLICATIONS**0.5, REPLICATIONS * length

    return work


def chain_env(steps: int, copies: int) -> Work:
    """Three stages and 30 periods, as gym-invmgmt's serial chain has."""
    import gymnasium

    name = "simulator.environment:acisim/Inventory-v0"
    plan = scenarios.load("chain").with_changes({"periods": 30})
    if copies == 1:
        return stepping(gymnasium.make(name, scenario=plan), np.full(3, 5), steps)
    env = gymnasium.make_vec(name, copies, scenario=plan)
    return stepping(env, np.full((copies, 3), 5), steps)


if __name__ == "__main__":
    jobs = (
        lost_sales,
        lost_sales_rule,
        optimal_table,
        network,
        simpy_engine,
        plain_rule,
        compiled_rule,
        warehouse_team,
        two_suppliers,
        finite,
        table,
        optimum,
        chain_simpy,
        chain_compiled,
        chain_optimum,
        shops,
        plain_loop,
        chain_env,
    )
    serve({job.__name__: job for job in jobs})
