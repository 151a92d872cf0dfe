import copy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from generated import any_networks
from hypothesis import assume, given, settings

import scenarios
from policies import Lookahead
from policies.planner import Planner
from policies.requirements import RequirementsPolicy
from policies.rule import prepared
from policies.solvers.echelons import plain_orders
from policies.solvers.levels.rolling_levels import RollingLevels
from scenarios import Constant, Poisson, Scenario, properties
from scenarios.local_view import local_view
from scenarios.notes import kind_of
from simulator import compare, prepare, recommend_orders, solve, trace
from simulator.engines.world import World
from simulator.experiments.tuning import planners, trial
from simulator.experiments.tuning.by_node import NodeSearch

_COSTS = {"holding": 1, "backorder": 9}


@pytest.fixture(autouse=True)
def _short_trials(monkeypatch):
    monkeypatch.setattr(trial, "_EFFORT", 40_000)


def network(name, **changes):
    return scenarios.load(Path(__file__).parents[1] / "networks" / f"{name}.toml").with_changes(
        changes
    )


def untuned(plan):
    return prepared(RequirementsPolicy(Planner(Lookahead, RollingLevels)), plan)


def cost(plan, policy):
    size = {} if plan.horizon else {"length": 4_200, "replications": 10}
    return compare(plan, policy, exact_costs=False, **size).outcomes[0].cost.mean


@pytest.mark.parametrize(
    ("name", "changes", "within_reach"),
    [
        ("far-shop", {}, 805),  # By tuned base-stock, as are the next three.
        ("far-shop", {"periods": 6}, 400),
        ("truck-limit", {}, 77.6),
        ("one-delay", {}, 66.4),
        ("plant-capacity", {}, 72.52),  # The optimum, with that limit as the outside supplier's.
        ("unlike-items", {}, 144.69),  # The sum of the one-link optima.
        ("weekly-shop", {}, 82.6),  # The depot buys the day before, and passes it all on.
        ("margins", {}, 653.7),  # Base-stock of 20 and 90.
        ("order-costs", {}, 153.9),  # Min-max at each node.
    ],
)
def test_it_comes_within_two_percent_of_what_is_within_reach(name, changes, within_reach):
    assert cost(network(name, **changes), "lookahead") < 1.02 * within_reach


def test_the_formulas_go_on_ordering_after_a_far_shops_last_order():
    assert cost(network("far-shop"), "myopic") < 805


def test_a_supplier_buys_no_more_than_the_next_node_can_take():
    plan = network("truck-limit", **{"nodes.town.demand.mean": 0, "periods": 14})
    rows = trace(plan, untuned(plan)).query("node == 'depot'")
    # The island starts with nothing and falls far behind, but takes only 30 a period.
    assert rows.query("period > 4")["stock"].max() == 0
    assert rows.query("period > 1")["order"].max() == 30


def test_a_supplier_buys_a_pallet_only_when_its_shop_is_about_to_need_one():
    shop = {"supplier": "depot", "orders": {"multiple": 144}, "demand": Poisson(20)}
    nodes = {"depot": {"costs": {"holding": 0.5}}, "shop": shop}
    plan = Scenario(periods="infinite", lead_time=1, costs=_COSTS, nodes=nodes)
    rows = trace(plan, untuned(plan), length=500).query("node == 'depot'")
    assert set(rows["order"]) == {0, 144}
    assert rows["stock"].mean() < 144 / 10


def test_capacity_that_is_too_little_for_another_pallet_goes_to_other_items():
    dear = {"orders": {"multiple": 24}, "costs": {"backorder": 90}, "demand": Poisson(60)}
    bulk = {"costs": {"fixed_order": 50}, "demand": Poisson(40)}
    nodes = {"dear": dear, "as dear": dear, "bulk": bulk, "cheap": {"demand": Poisson(20)}}
    plan = Scenario(periods=3, costs=_COSTS, capacity=Constant(35), nodes=nodes)
    assert trace(plan, untuned(plan))["order"].tolist()[:4] == [24, 0, 0, 11]


def test_it_does_not_buy_for_sales_that_will_be_lost_before_the_goods_arrive():
    nodes = {"depot": {"lead_time": 5}, "shop": {"supplier": "depot", "demand": Poisson(100)}}
    plan = Scenario(periods=30, lead_time=1, costs={"holding": 1, "lost_sale": 9}, nodes=nodes)
    assert 100 < trace(plan, untuned(plan)).query("node == 'depot'")["order"].iloc[0] < 200


@pytest.mark.parametrize("periods", ["infinite", 12])
def test_items_that_share_nothing_get_their_one_link_optima(periods):
    moods = {"distribution": "markov", "values": [1, 8], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
    nodes = {
        "lost": {"lead_time": 3, "costs": {"lost_sale": 4}, "demand": Poisson(3)},
        "moody": {"demand": moods, "costs": {"unit": 1}},
    }
    plan = Scenario(periods=periods, lead_time=1, costs=_COSTS, nodes=nodes)
    links = [local_view(plan, k) for k in range(len(plan.network))]
    if plan.horizon:
        links = [x.with_changes({"periods": periods - x.mean_lead_time}) for x in links]
    least = sum(solve(link, "optimal").costs["optimal"] for link in links)
    if plan.horizon:  # With no stock, 9 sales are lost and 4.5 units are late.
        least += 9 * 4 + 4.5 * 9
    policy = prepare("lookahead", plan)
    simulated = compare(plan, policy, confidence=0.999).outcomes[0].cost
    assert simulated.low < least < simulated.high
    pd.testing.assert_frame_equal(*(trace(plan, policy, engine=x) for x in ("compiled", "simpy")))
    assert copy.deepcopy(policy).levels(1) == policy.levels(1)


def test_where_its_plan_is_bad_it_orders_by_a_plain_rule_and_says_so(monkeypatch):
    def spoiled(policy, plan, _):
        added = np.zeros((2, len(plan.network)), int)
        added[0, plan.network.numbers["a"]] = 40
        return policy.node_tuning._replace(added=added)

    monkeypatch.setattr(planners, "by_node", spoiled)
    alone = {"demand": {"distribution": "poisson", "mean": [1, 20]}}
    plan = network("one-delay")
    plan = Scenario(periods="infinite", costs=plan.costs, nodes={**plan.nodes, "alone": alone})
    policy = prepare("lookahead", plan)
    (floor,) = (note.fields for note in policy.notes if kind_of(note) == "floor")
    assert (floor["rules"], floor["nodes"]) == (["base-stock"], ["hub", "a", "b"])
    ours, theirs = (trace(plan, x).set_index("node")["order"] for x in (policy, "base-stock"))
    assert ours["hub"].tolist() == theirs["hub"].tolist()
    assert ours["alone"].tolist() != theirs["alone"].tolist()
    # A service target moves the plain rule's levels too.
    served = compare(plan, "lookahead", fill_rate=0.995).outcomes[0].measures.fill_rate
    assert served.mean == pytest.approx(0.995, abs=0.003)


def test_each_of_many_shops_gets_its_own_level():
    """An odd one, which orders weekly, must not spoil the newsvendor levels of the others."""
    nodes = {f"shop {k}": {"demand": Poisson(3 * k)} for k in range(1, 9)}
    nodes["odd"] = {
        "demand": Poisson(30),
        "lead_time": {"distribution": "uniform", "low": 0, "high": 6},
    }
    plan = Scenario(periods="infinite", lead_time=1, costs=_COSTS, nodes=nodes)
    levels = prepare("base-stock", plan).parameters
    for view in [local_view(plan, k) for k in range(len(plan.network))]:
        best = prepare("base-stock", view).parameters["level"]
        assert levels[view.name] == pytest.approx(best, abs=1, rel=0.04)


def test_the_search_finds_each_nodes_best_numbers_in_few_trials():
    nodes = {f"shop {k}": {"demand": Poisson(3)} for k in range(200)}
    plan, tried = Scenario(periods=1, costs=_COSTS, nodes=nodes), []
    best = np.random.default_rng(0).integers(-8, 9, (1, 200))

    def costs(numbers, share=1):
        tried.append(share)
        return 10.0 + abs(numbers - best)[0]

    fake = SimpleNamespace(world=World(plan), node_costs=costs, cost=lambda x: costs(x).sum())
    search = NodeSearch(fake, lambda numbers: numbers, np.full((1, 200), 8.0), 1e-3)
    numbers = search.best(0 * best, 0.1)
    assert abs(numbers - best).max() <= 1
    assert sum(tried) < 25


def test_min_max_is_tuned_by_node_and_is_a_default_where_there_are_batches():
    result = compare(network("order-costs"))
    assert result["min-max"].cost.mean < 1.02 * 153.9 < result["base-stock"].cost.mean / 2


def test_the_orders_now_cover_a_finite_runs_near_shop():
    plan = network("far-shop", periods=6, **{"nodes.depot.initial_inventory": 0})
    # Local demand is 90 until the goods can arrive, against 70 in stock.
    assert 20 < recommend_orders(plan).orders["depot"] < 60


@settings(max_examples=25)
@given(any_networks)
def test_any_network_can_be_planned_and_both_engines_agree(plan):
    assume(plan.horizon or properties.keeps_up(plan, backordered_only=True))
    policy = untuned(plan)
    compiled, simpy = (trace(plan, copy.copy(policy), engine=x) for x in ("compiled", "simpy"))
    pd.testing.assert_frame_equal(compiled, simpy)
    assert policy.levels(1, (5,) * plan.aci_horizon).keys() == plan.nodes.keys()


def test_a_tuned_planner_can_be_given_another_network():
    tuned, other = prepare("lookahead", network("order-costs")), network("weekly-shop")
    assert tuned.local_rules
    assert cost(other, tuned) == cost(other, untuned(other))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nodes.village.lead_time": 1, "nodes.village.demand.mean": 3},  # It ties with the town.
        {"nodes.warehouse.lead_time": 0, "periods": 40, "nodes.city.demand.mean": [1, 12]},
        {"capacity.value": 900, "nodes.city.demand.mean": 600},
    ],
)
def test_the_quick_decision_orders_as_the_general_one(changes, monkeypatch):
    plan = scenarios.load("warehouse").with_changes(changes)
    policy = prepare("heuristic", plan)
    policy.tuning = policy.tuning._replace(top=-100, caution=100)
    length = None if plan.horizon else 2_000
    assert policy.decision().decide is plain_orders.decide
    quick = trace(plan, policy, length=length)
    monkeypatch.setattr(plain_orders, "SUPPORTS", set())
    pd.testing.assert_frame_equal(quick, trace(plan, policy, length=length))


def test_items_that_order_on_the_same_day_can_overload_it():
    weekly = {"demand": Poisson(10), "orders": {"every": 7}}
    nodes = {"a": weekly, "b": weekly, "daily": {"demand": Poisson(1)}}
    plan = Scenario(periods="infinite", costs=_COSTS, capacity=Poisson(100), nodes=nodes)
    with pytest.raises(scenarios.DivergenceError, match=r"every 7 periods.*140\.0%"):
        compare(plan)


def test_the_heuristic_does_not_depend_on_which_item_is_listed_first():
    items = {"near": {"demand": Constant(5)}, "far": {"demand": Constant(6), "order_delay": 2}}
    supply = {"capacity": scenarios.TwoPoint(22, 0.8), "aci_horizon": 2}
    one, other = (
        compare(Scenario(periods=40, costs=_COSTS, nodes=dict(x), **supply), "heuristic")
        for x in (items.items(), reversed(items.items()))
    )
    assert one["heuristic"].cost.mean == pytest.approx(other["heuristic"].cost.mean, rel=0.02)
