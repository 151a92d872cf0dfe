"""A service target, and what to order now."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import scenarios
from scenarios import InputError, Scenario
from simulator import compare, prepare, recommend_orders, solve
from simulator.experiments import service_target
from simulator.experiments.service import trial
from simulator.experiments.service.setting import setting_of


@pytest.fixture(autouse=True)
def _quick(monkeypatch, quick_tuning):
    monkeypatch.setattr(trial, "_EFFORT", 30_000)
    monkeypatch.setattr(trial, "_MOST_EFFORT", 200_000)


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def shop(mean=100, **changes):
    costs = {"holding": 1, "backorder": 2}
    return Scenario(**{"periods": "infinite", "costs": costs, "demand": poisson(mean), **changes})


def items(count=3, **changes):
    nodes = {f"item {k}": {"demand": poisson(4 + 3 * (k % 5))} for k in range(count)}
    costs = {"holding": 1, "backorder": 2}
    return Scenario(**{"periods": "infinite", "costs": costs, "nodes": nodes, **changes})


def newsvendor(mean, level):
    """The fill rate and stock of one level, with no lead time."""
    demand = np.arange(10 * mean + 50)
    served = np.minimum(demand, level) @ stats.poisson.pmf(demand, mean)
    return served / mean, level - served


UNSTEADY = {"distribution": "uniform", "low": 90, "high": 160}
DEPOT = {
    "depot": {"costs": {"holding": 0.4}},
    **{name: {"supplier": "depot", "demand": poisson(30)} for name in ("north", "south")},
}
RANGE = {f"item {mean}": {"demand": poisson(mean)} for mean in (15, 30, 45)}
LANDINGS = {
    "finite": (shop([60, 100, 130], periods=6, capacity=UNSTEADY), ["optimal", "base-stock"]),
    "long run": (shop(capacity=UNSTEADY, aci_horizon=1, lead_time=1), ["lookahead", "heuristic"]),
    "lost sales": (
        shop(lead_time=1, costs={"holding": 1, "lost_sale": 3}),
        ["myopic", "base-stock", "min-max"],
    ),
    "items": (items(nodes=RANGE, capacity=UNSTEADY), ["lookahead", "base-stock"]),
    "warehouse": (items(nodes=DEPOT, lead_time=1), ["myopic", "base-stock"]),
}


@pytest.mark.parametrize(
    ("case", "target"), list(zip(LANDINGS, [0.93, 0.98, 0.95, 0.98, 0.96], strict=True))
)
def test_fill_rates_land_within_half_a_point(case, target):
    plan, policies = LANDINGS[case]
    effort = {} if plan.horizon else {"length": 2000, "replications": 10}
    result = compare(plan, policies, fill_rate=target, seed=5, **effort)
    assert result.outcomes
    for outcome in result.outcomes:
        assert outcome.measures.fill_rate.mean == pytest.approx(target, abs=0.005), outcome.name


def test_whole_units_that_step_over_the_target_are_named():
    (below, _), (above, stock) = newsvendor(2, 3), newsvendor(2, 4)
    assert below < 0.9 < 0.95 < above
    result = compare(shop(2), ["myopic", "base-stock"], fill_rate=0.93, length=2000)
    assert result["base-stock"].parameters == {"level": 4}
    assert result["myopic"].measures.average_stock.mean == pytest.approx(stock, rel=0.01)
    assert any("Whole units allow no rate close to 93%" in note for note in result.notes)
    assert "tie for the least" in result.verdict


def test_the_curve_is_that_of_the_newsvendor():
    result = compare(shop(20), "myopic", fill_rate=0.97, length=500)
    curve = result.service_curves().loc["myopic"]
    rates, stocks = zip(*(newsvendor(20, level) for level in range(5, 40)), strict=True)
    assert len(curve) >= 6
    assert curve["fill_rate"].min() < 0.95 < 0.985 < curve["fill_rate"].max()
    expected = np.interp(curve["average_stock"], stocks, rates)
    assert curve["fill_rate"].tolist() == pytest.approx(expected, abs=0.003)
    assert max(len(line.get_xdata()) for line in result.plot().axes[0].lines) == len(curve)


def test_the_shortage_cost_that_was_typed_does_not_matter():
    plans = [shop(costs={"holding": 1, "backorder": cost}) for cost in (0.1, 500)]
    low, high = (compare(plan, "optimal", fill_rate=0.98, length=500)["optimal"] for plan in plans)
    assert low.measures.average_stock == high.measures.average_stock


def test_capacity_can_put_the_target_out_of_reach():
    capacity = {"distribution": "constant", "value": 80}
    plan = shop(costs={"holding": 1, "lost_sale": 3}, capacity=capacity)
    result = compare(plan, ["myopic", "base-stock"], fill_rate=0.95, length=500)
    assert "95%. No policy here reaches it: capacity is too short" in result.verdict
    assert result["base-stock"].measures.fill_rate.mean == pytest.approx(0.8, abs=0.005)
    assert "out of reach" in recommend_orders(plan, "myopic", fill_rate=0.95).verdict


def test_a_run_that_ends_before_any_order_arrives_is_not_blamed_on_capacity():
    plan = items(periods=2, lead_time=2, capacity={"distribution": "constant", "value": 500})
    result = compare(plan, "myopic", fill_rate=0.95, replications=200)
    assert result["myopic"].measures.fill_rate.mean == 0
    assert "capacity" not in result.verdict
    assert any("only the opening stock" in note for note in result.notes)


def test_given_policies_run_as_they_are_and_win_only_if_they_meet_the_target():
    def lean(state):
        return max(0, 90 - state.inventory_position)

    given, effort = [lean, "base-stock:level=140"], {"length": 200, "replications": 5}
    result = compare(shop(), [*given, "myopic"], fill_rate=0.98, **effort)
    plain = compare(shop(), given, **effort)
    assert [each.measures for each in result.outcomes[:2]] == [x.measures for x in plain.outcomes]
    assert any("“lean” and “base-stock:level=140” run as they are" in x for x in result.notes)
    assert result.to_dict()["service_target"]["ranking"] == ["myopic", given[1], "lean"]
    assert "“myopic”. It needs the least" in result.verdict
    assert "“lean” falls short" in result.verdict


def test_a_catalogue_is_set_in_few_plans(monkeypatch):
    plans, ready = [], service_target.ready
    monkeypatch.setattr(service_target, "ready", lambda *given: plans.append(1) or ready(*given))
    result = compare(items(40, lead_time=1), "myopic", fill_rate=0.97, length=200)
    assert result["myopic"].measures.fill_rate.mean == pytest.approx(0.97, abs=0.005)
    assert len(plans) <= 1 + 4  # The first guess, and the search.


@pytest.mark.parametrize("target", [0, 1, 98, "high"])
def test_a_target_must_be_a_share(target):
    with pytest.raises(InputError, match="fill_rate"):
        compare(shop(), "myopic", fill_rate=target)


def test_the_order_is_that_of_advice_at_the_opening_position():
    start = {"initial_inventory": 9, "initial_pipeline": [3], "aci_horizon": 2}
    plan = scenarios.load("outages").with_changes(start)
    solution, usual = solve(plan, "optimal"), stats.poisson.ppf(20 / 21, 10) - 12
    for announced in ([0, 0], [10, 10]):
        (row,) = recommend_orders(plan, capacity=10, announced=announced).to_dict()["orders"]
        assert row["order"] == solution.advise(1, 12, announced, capacity=10).order
        assert row["order"] + row["cut"] == solution.advise(1, 12, announced).order
        assert row["built_ahead"] == row["order"] - usual


def test_nothing_is_built_ahead_without_a_limit_though_orders_come_in_batches():
    (row,) = recommend_orders("order-costs").to_dict()["orders"]
    assert (row["order"], row["built_ahead"], row["cut"]) == (40, 0, 0)


def test_orders_are_set_to_the_fill_rate():
    level = next(level for level in range(90, 130) if newsvendor(100, level)[0] >= 0.98)
    order = recommend_orders(shop(initial_inventory=30), fill_rate=0.98).orders["retailer"]
    assert order == pytest.approx(level - 30, abs=1)


def greedy(state):
    return 50


@settings(max_examples=15)
@given(
    policy=st.sampled_from(["heuristic", "myopic", greedy]),
    capacity=st.integers(0, 60),
    packs=st.lists(st.integers(1, 6), min_size=3, max_size=3),
    stocks=st.lists(st.integers(-5, 20), min_size=3, max_size=3),
)
def test_orders_keep_to_capacity_and_the_rules(policy, capacity, packs, stocks):
    plan = items(periods=3, capacity=UNSTEADY, orders={"minimum": 4})
    for name, pack, stock in zip(plan.nodes, packs, stocks, strict=True):
        own = {"orders.multiple": pack, "initial_inventory": stock}
        plan = plan.with_changes({f"nodes.{name}.{key}": value for key, value in own.items()})
    table = recommend_orders(plan, policy, capacity=capacity).summary()
    assert table["order"].sum() <= capacity
    assert not (table["order"] % packs).any()
    assert not table["order"].between(1, 3).any()
    assert table["built_ahead"].between(0, table["order"]).all()
    if policy is greedy:
        assert capacity - table["order"].sum() < 6


def test_a_network_is_advised_without_simulating_a_comparison(acisim, monkeypatch, tmp_path):
    monkeypatch.setattr("simulator.statistics.sampling._tasks", pytest.fail)
    names = ["=1+1", "007", *(f"item {k}" for k in range(20))]
    nodes = {name: {"demand": poisson(k + 1)} for k, name in enumerate(names)}
    (tmp_path / "items.toml").write_text(scenarios.to_toml(items(nodes=nodes)))
    status, out, err = acisim("solve", "items.toml", "--orders", "orders.csv")
    assert status == 0, err
    rows = list(csv.DictReader((tmp_path / "orders.csv").read_text().splitlines()))
    orders = [int(stats.poisson.ppf(2 / 3, k + 1)) for k in range(len(names))]
    assert [int(row["order"]) for row in rows] == orders
    assert [row["node"] for row in rows] == ["'=1+1", *names[1:]]
    assert {row["format_version"] for row in rows} == {"1"}
    assert f"Order {sum(orders)} units now" in out
    assert "item 19" in out
    assert "item 2 " not in out


def test_capacities_that_are_not_given_are_assumed_aloud():
    assumed = recommend_orders("outages", "heuristic")
    assert assumed.orders == {"retailer": 10}
    assert any("median" in note for note in assumed.notes)
    told = recommend_orders("outages", "heuristic", capacity=math.inf, announced=[10] * 4)
    assert told.orders["retailer"] > 10
    assert not told.notes


def test_a_rule_that_needs_a_limit_still_gets_its_order():
    listed = recommend_orders(
        "outages", lambda state: int(state.capacity), capacity=7, announced=[0] * 4
    )
    assert listed.orders == {"retailer": 7}
    assert listed.summary()["built_ahead"].isna().all()
    assert "built ahead" not in listed.verdict


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve outages --orders o.csv --announced 1,2", "needs 4 figures"),
        ("solve outages --orders o.csv --capacity -1", "capacity"),
        ("solve outages --orders o.csv --position 3", "--position does not go with --orders"),
        ("solve outages --orders o.csv --policy myopic --policy optimal", "one policy"),
        ("solve outages --fill-rate 98%", "--fill-rate goes with --orders"),
        ("solve catalogue --capacity 9", "needs --orders"),
        ("run outages --fill-rate 98", "Did you mean 98%?"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(acisim, tmp_path, command, words):
    status, _, err = acisim(*command.split())
    assert status == 2
    assert words in err
    assert not (tmp_path / "o.csv").exists()


def test_a_cut_that_cannot_be_known_is_not_zero():
    orders = recommend_orders(
        "peak-season", lambda s: int(s.capacity), capacity=9, announced=[6, 9]
    )
    assert orders.to_dict()["orders"][0]["cut"] is None


def test_a_table_that_was_picked_for_lookahead_moves_to_meet_a_target():
    plan = scenarios.load("lost-sales").with_changes({"lead_time": 1})
    table = prepare("optimal", plan)
    table.is_tuned = True
    setting = setting_of(table, plan, lambda costs: prepare("optimal", costs))
    assert setting.policy_at(setting.highest).level(1) > setting.policy_at(0).level(1)
