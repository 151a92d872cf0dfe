"""The peers' side of each job. This runs in their own environment, without acisim."""

import itertools
from collections import deque

import numpy as np
from contender import Work, serve, stepping

REPLICATIONS = 40
# The SimPy engine's job: Poisson demand, base-stock with backorders.
MEAN, LEAD_TIME, LEVEL, HOLDING, BACKORDER = 5, 2, 20, 1, 9


def dynaplex(length: int, workers: int) -> Work:
    from dynaplex import DiscreteDist, PolicyComparer
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    # By default its policy also caps each order, which is a different job, costing 6.27.
    demand = DiscreteDist.poisson(5.0)
    mdp = LostSalesMDP(9.0, 1.0, 2, demand, bound_order_size_to_max_system_inv=True)
    comparer = PolicyComparer(
        mdp,
        number_of_trajectories=REPLICATIONS,
        horizon=length,
        workers=workers,
        max_steps=2**30,
        checks=False,
    )
    policy = BaseStockPolicy(mdp, 19)

    def work() -> tuple[float, float, int]:
        found = comparer.assess(policy)
        return found.mean, found.error, REPLICATIONS * length

    return work


def _from_costs(costs: list[float]) -> tuple[float, float, int]:
    batches = [batch.mean() for batch in np.array_split(np.array(costs[20:]), 30)]
    return float(np.mean(batches)), float(np.std(batches, ddof=1) / 30**0.5), len(costs)


def stockpyl(length: int) -> Work:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    def work() -> tuple[float, float, int]:
        network = single_stage_system(
            holding_cost=HOLDING,
            stockout_cost=BACKORDER,
            shipment_lead_time=LEAD_TIME + 1,  # It orders after a period's demand, not before.
            demand_type="P",
            mean=MEAN,
            policy_type="BS",
            base_stock_level=LEVEL,
        )
        simulation(network, length, rand_seed=1, progress_bar=False, consistency_checks="N")
        return _from_costs([s.total_cost_incurred for s in network.nodes[0].state_vars[:length]])

    return work


def stockpyl_chain(length: int) -> Work:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import serial_system

    def work() -> tuple[float, float, int]:
        network = serial_system(
            4,
            local_holding_cost=[1, 2, 3, 4],
            stockout_cost=[0, 0, 0, 19],
            shipment_lead_time=1,
            order_lead_time=1,  # It orders after a period's demand, not before.
            demand_type="P",
            mean=MEAN,
            policy_type="BS",
            base_stock_level=13,
        )
        simulation(network, length, rand_seed=1, progress_bar=False, consistency_checks="N")
        costs = [[s.total_cost_incurred for s in n.state_vars[:length]] for n in network.nodes]
        return _from_costs(np.sum(costs, axis=0).tolist())

    return work


def ssm_serial() -> Work:
    from stockpyl.demand_source import DemandSource
    from stockpyl.ssm_serial import optimize_base_stock_levels

    def work() -> tuple[float, float, int]:
        _, cost = optimize_base_stock_levels(
            num_nodes=4,
            echelon_holding_cost=[1, 1, 1, 1],
            lead_time=[1, 1, 1, 2],
            stockout_cost=19,
            demand_source=DemandSource(type="P", mean=100),
        )
        # The last stage's extra period is no time in transit. The error is from its cut tails.
        return cost - 3 * 100, 0.005, 1

    return work


def exact_solver(lead_time: int) -> Work:
    from dynaplex import DiscreteDist
    from dynaplex.exactsolver.facade import ExactSolver
    from dynaplex.models.lost_sales import LostSalesMDP

    mdp = LostSalesMDP(39.0, 1.0, lead_time, DiscreteDist.poisson(5.0))
    solver = ExactSolver(mdp)  # A new one would compile again, so finding its states is not timed.
    return lambda: (solver.solve().cost, 0, 1)


def supplynetpy(length: int) -> Work:
    import simpy
    import SupplyNetPy.Components as scm  # noqa: N813

    def work() -> tuple[float, float, int]:
        env, rng, costs = simpy.Environment(), np.random.default_rng(1), []

        def quantity() -> int:
            return int(rng.poisson(MEAN)) or quantity()

        def gap() -> int:
            # It refuses a demand of 0, so those periods have no customer.
            return int(rng.geometric(1 - np.exp(-MEAN)))

        supplier = scm.Supplier(env, "S", "S", node_type="infinite_supplier")
        rule = scm.SSReplenishment, {"s": LEVEL - 1, "S": LEVEL}
        store = scm.InventoryNode(env, "R", "R", "retailer", 10**6, LEVEL, HOLDING, *rule, 1, 1)
        # It orders just after a period's demand, so this arrives in time for the third one on.
        link = scm.Link(env, "L", supplier, store, 0, lambda: LEAD_TIME + 0.75)
        customers = scm.Demand(
            env, "D", "D", gap, quantity, store, float("inf"), order_min_split_ratio=1e-6
        )

        def count() -> object:
            yield env.timeout(0.5)
            while True:
                backlog = store.stats.backorder[1]
                costs.append(HOLDING * store.inventory.level + BACKORDER * backlog)
                yield env.timeout(1)

        env.process(count())
        network = scm.create_sc_net([supplier, store], [link], [customers], env=env)
        scm.simulate_sc_net(network, sim_time=length, logging=False)
        return _from_costs(costs)

    return work


def bare_simpy(length: int) -> Work:
    """One process for the retailer and one for each shipment, with cost as the only statistic."""
    import simpy

    def work() -> tuple[float, float, int]:
        env, costs, pipeline = simpy.Environment(), [], deque()
        stock = {"net": 0}

        def shipment(quantity: int) -> object:
            pipeline.append(quantity)
            yield env.timeout(LEAD_TIME)
            stock["net"] += pipeline.popleft()

        def retailer() -> object:
            for demand in np.random.default_rng(1).poisson(MEAN, length).tolist():
                env.process(shipment(LEVEL - stock["net"] - sum(pipeline)))
                yield env.timeout(0.5)
                stock["net"] -= demand
                costs.append(max(HOLDING * stock["net"], -BACKORDER * stock["net"]))
                yield env.timeout(0.5)

        env.run(env.process(retailer()))
        return _from_costs(costs)

    return work


def quantecon() -> Work:
    """States are (position, this period's capacity, the two announced). Only the solve is timed."""
    from quantecon.markov import DiscreteDP, backward_induction
    from scipy import sparse

    low, high, demand, capacity = -50, 45, np.arange(12), np.arange(2, 14)
    positions, k = np.arange(low, high + 1), len(capacity)
    states = list(itertools.product(range(len(positions)), range(k), range(k * k)))
    pairs = [
        (s, order, x + order, window)
        for s, (x, z, window) in enumerate(states)
        for order in range(min(capacity[z], high - low - x) + 1)
    ]
    state, action, after, window = np.array(pairs, dtype=np.int32).T
    closing = positions[:, None] - demand
    reward = -np.maximum(closing, -9 * closing).mean(axis=1)[after]
    position = np.maximum(after[:, None] - demand, 0).astype(np.int32)
    columns = (position * k**3 + window[:, None] * k)[:, :, None] + np.arange(k, dtype=np.int32)
    each = len(demand) * k
    parts = np.full(columns.size, 1 / each), columns.ravel(), np.arange(len(pairs) + 1) * each
    transitions = sparse.csr_matrix(parts, shape=(len(pairs), len(states)))
    problem = DiscreteDP(reward, transitions, 0.99, state, action)

    def work() -> tuple[float, float, int]:
        values, _ = backward_induction(problem, 12)
        return -values[0].reshape(len(positions), -1)[-low].mean(), 0, 1

    return work


def serial_env(steps: int) -> Work:
    import gymnasium

    return stepping(gymnasium.make("gym_invmgmt:GymInvMgmt/Serial-v0"), np.full(3, 20.0), steps)


if __name__ == "__main__":
    simulators = dynaplex, stockpyl, stockpyl_chain, supplynetpy, bare_simpy, serial_env
    serve({job.__name__: job for job in (*simulators, quantecon, ssm_serial, exact_solver)})
