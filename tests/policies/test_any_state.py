"""`optimal` from states that its own orders would never lead to, and chains with a start."""

import random

import brute_force
import pytest

import acisim
from acisim import BackupState, InputError, Markov, Scenario, State, compare, prepare, solve
from policies.evaluation.regret import regrets


def drawn_plan(chance, backup):
    shortage = chance.choice(["backorder", "lost_sale"])
    keys = {
        "periods": chance.randint(3, 5),
        "lead_time": chance.randint(0, 3),
        "aci_horizon": chance.randint(0, 1),
        "costs": {"holding": 1, shortage: chance.choice([2, 9, 30])},
        "demand": {"distribution": "discrete", "probabilities": [0.5, 0.5]},
        "capacity": {"distribution": "discrete", "probabilities": [0.3, 0.7]},
    }
    keys["costs"]["fixed_order"] = chance.choice([1, 8, 40])
    keys["demand"]["values"] = chance.choice([[0, 2], [1, 2], [2, 4]])
    keys["capacity"]["values"] = chance.choice([[0, 4], [1, 3], [2, 6]])
    if backup:
        keys["periods"], keys["lead_time"] = 3, chance.randint(0, 2)
        keys["backup"] = {"unit": 3, "lead_time": chance.randint(0, 2), "capacity": 2}
    else:
        keys["orders"] = {"multiple": chance.choice([1, 1, 2])}
    return Scenario(**keys)


def far_from_the_plan(chance, plan):
    lowest = 0 if plan.lost_sales else -60
    return plan.with_changes(
        {
            "initial_inventory": chance.choice([0, 1, chance.randint(lowest, 15)]),
            "initial_pipeline": [chance.choice([0, 0, 1, 7, 15]) for _ in range(plan.lead_time)],
        }
    )


@pytest.mark.parametrize(
    ("seed", "backup"), [(seed, False) for seed in range(24)] + [(k, True) for k in range(60, 68)]
)
def test_optimal_is_right_from_large_pipelines_and_backlogs(seed, backup):
    chance = random.Random(seed)
    plan = drawn_plan(chance, backup)
    policy = prepare("optimal", plan)

    def order(period, net, on_way, capacity, announced, last_demand):
        main, second = on_way if backup else (on_way, ())
        state = State(period, net, net + sum(main) + sum(second), capacity, announced, main)
        return policy(BackupState(state, second, 2) if backup else state)

    for _ in range(2):
        start = far_from_the_plan(chance, plan)
        least = brute_force.expected_cost(start)
        assert brute_force.expected_cost(start, order=order) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize(("on_way", "order"), [(15, 0), (12, 1)])
def test_a_large_shipment_is_not_taken_for_stock(on_way, order):
    assert solve("lost-sales", "optimal").advise(1, on_way, pipeline=[0, on_way]).order == order
    start = {"initial_inventory": 0, "initial_pipeline": [0, on_way]}
    advised = acisim.recommend_orders(acisim.load("lost-sales").with_changes(start), "optimal")
    assert advised.summary()["order"].tolist() == [order]


def test_regret_is_measured_from_the_true_order():
    plan = acisim.load("lost-sales").with_changes({"periods": 12, "initial_inventory": 0})
    policy, state = prepare("optimal", plan), State(1, 0, 15, float("inf"), (), (0, 15))
    assert regrets(policy, plan, [state], [4]).costs[0] > 0.1
    assert regrets(policy, plan, [state], [0]).costs == [0]


def test_a_state_too_far_to_solve_is_refused():
    plan = acisim.load("order-costs").with_changes({"orders.multiple": 4})
    with pytest.raises(InputError, match="far from the usual"):
        prepare("optimal", plan)(State(1, -(10**9), -(10**9), float("inf"), ()))


FAILS_FOR_GOOD = Scenario(
    periods=12,
    costs={"holding": 1, "backorder": 9},
    demand=acisim.Poisson(5),
    capacity=Markov([10, 0], [[0.98, 0.02], [0, 1]]),
)


def test_a_chain_that_leaves_a_state_for_good_needs_a_start():
    for study in (solve, compare):
        with pytest.raises(InputError, match=r"capacity\.start.*period 1"):
            study(FAILS_FOR_GOOD)
    result = compare(FAILS_FOR_GOOD.with_changes({"capacity.start": [1, 0]}), "optimal")["optimal"]
    assert result.exact_cost == pytest.approx(238.635, abs=1e-3)
    assert result.cost.low < result.exact_cost < result.cost.high


@pytest.mark.parametrize("seed", range(24))
def test_a_chains_start_is_solved_exactly(seed):
    chance = random.Random(seed)

    def chain(values):
        rows = [[p, 1 - p] for p in (chance.choice([0, 0.3, 0.9, 1]) for _ in values)]
        return Markov(values, rows, start=chance.choice([[1, 0], [0, 1], [0.4, 0.6]]))

    changes = {"capacity": chain([4, 1]), "demand": chain([1, 3])}
    changes |= {"aci_horizon": chance.randint(0, 2), "orders.every": chance.randint(1, 2)}
    plan = drawn_plan(chance, backup=False).with_changes(changes)
    least = brute_force.expected_cost(plan)
    assert solve(plan, "optimal").costs["optimal"] == pytest.approx(least, rel=1e-6)
    simulated = compare(plan, "optimal", replications=4000, confidence=0.999)["optimal"].cost
    assert simulated.low - 1e-9 <= least <= simulated.high + 1e-9


def test_a_start_is_checked_kept_and_used_at_a_node():
    with pytest.raises(InputError, match="2 values need 2 chances"):
        Markov([1, 2], [[1, 0], [0, 1]], start=[1])
    shop = {"demand": Markov([1, 7], [[0, 1], [0, 1]], start=[1, 0])}
    network = Scenario(periods=3, costs={"holding": 1, "backorder": 9}, nodes={"shop": shop})
    assert Scenario(**network.to_dict()) == network
    assert acisim.trace(network, "myopic")["demand"].tolist() == [1, 7, 7]
    assert network.network[0].demand.average == pytest.approx(5)
