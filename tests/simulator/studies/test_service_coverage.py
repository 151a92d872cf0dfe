"""A service target gets one answer, names the worst served, and counts only what orders reach."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import BaseStock
from scenarios import Scenario
from scenarios.notes import kind_of
from scenarios.opening import unreachable_periods
from simulator import breaking_point, compare, recommend_orders, trace

pytestmark = pytest.mark.usefixtures("quick_tuning")
COSTS = {"holding": 1, "backorder": 19}


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def constant(value):
    return {"distribution": "constant", "value": value}


def network(nodes, periods=12):
    return Scenario(periods=periods, lead_time=1, costs=COSTS, nodes=nodes)


def grocer(tea):
    jam = {"demand": poisson(10), "initial_inventory": 15}
    return network({"Tea": {"demand": poisson(40), "initial_inventory": tea}, "Jam": jam})


def kinds(result):
    return {kind_of(note) for note in result.notes}


def test_an_item_that_is_out_of_stock_does_not_raise_the_orders_of_others():
    stocked, out = (recommend_orders(grocer(tea), "myopic", fill_rate=0.95) for tea in (60, 0))
    assert out.orders == {"Tea": stocked.orders["Tea"] + 60, "Jam": stocked.orders["Jam"]}
    assert "set to a fill rate of 95%" in out.verdict
    assert any("leave out the first period" in note for note in out.notes)


def test_the_reported_rates_are_those_of_the_periods_that_an_order_can_reach():
    depot = {"initial_inventory": 200}
    near, middle, far = (
        {"supplier": "depot", "demand": poisson(5), "lead_time": time, "initial_inventory": 9}
        for time in (1, 3, 6)
    )
    plan = network({"depot": depot, "near": near, "middle": middle, "far": far}, periods=6)
    result = compare(
        plan,
        BaseStock({"depot": 200, "near": 20, "middle": 20, "far": 9}),
        fill_rate=0.9,
        replications=1,
    )
    rows = result.trace().set_index(["node", "period"]).sort_index()
    counted = {"near": rows.loc["near"].loc[2:], "middle": rows.loc["middle"].loc[4:]}
    served, demand = (sum(x[key].sum() for x in counted.values()) for key in ("served", "demand"))
    assert result.outcomes[0].measures.fill_rate.mean == pytest.approx(served / demand)
    by_node = result.by_node()["fill_rate"].droplevel("policy")
    for name, own in (counted | {"far": rows.loc["far"]}).items():
        assert by_node[name] == pytest.approx(own["served"].sum() / own["demand"].sum())
    assert by_node["far"] < by_node["middle"] < by_node["near"]
    assert "the worst served is middle" in result.verdict
    assert any("leave out far, which no order can reach" in note for note in result.notes)


LINKS = st.fixed_dictionaries(
    {
        "lead_time": st.integers(0, 3),
        "orders": st.fixed_dictionaries({"every": st.sampled_from([1, 1, 3])}),
        "order_delay": st.integers(0, 2),
        "initial_inventory": st.sampled_from([0, 10**6]),
    }
)


@settings(max_examples=40)
@given(st.lists(LINKS, min_size=1, max_size=3))
def test_the_wait_is_that_until_the_first_units_can_arrive(links):
    nodes = {
        str(k): {**link, "supplier": str(k - 1) if k else None} for k, link in enumerate(links)
    }
    shop = str(len(links) - 1)
    nodes[shop] |= {"demand": constant(1), "initial_inventory": 0}
    plan = network(nodes, periods=30)
    rows = trace(plan, lambda state: 100).query("node == @shop and arrived > 0")
    assert unreachable_periods(plan).get(len(links) - 1, 0) == rows["period"].min() - 1


def test_a_depot_with_too_little_makes_its_shop_wait_for_the_outside_supplier():
    def wait(**depot):
        shop = {"supplier": "depot", "demand": constant(10), "initial_inventory": 10}
        return unreachable_periods(network({"depot": {"lead_time": 3, **depot}, "shop": shop}))[1]

    assert (wait(initial_inventory=30), wait(initial_inventory=1)) == (1, 4)
    assert wait(initial_pipeline=[0, 0, 30]) == 3


def test_a_breaking_point_is_not_reached_by_an_empty_start():
    options = {"key": "nodes.*.demand.scale", "limit": 2, "fill_rate": 0.95, "replications": 50}
    (crossing,) = breaking_point(grocer(0), "myopic", **options).crossings
    assert crossing.value > 1


def test_the_verdict_and_the_orders_name_the_worst_served():
    urns = {"demand": poisson(0.5), "costs": {"holding": 30}}
    plan = network({"mugs": {"demand": poisson(45)}, "urns": urns, "none": {"demand": constant(0)}})
    result = compare(plan, "myopic", fill_rate=0.95, replications=200)
    rate = result.by_node()["fill_rate"]["myopic", "urns"]
    assert rate < 0.7
    assert f"the worst served is urns, with a fill rate of {rate:.1%}" in result.verdict
    assert result.to_dict()["service_target"]["policies"][0]["worst_served"]["name"] == "urns"
    assert "the worst served is urns" in recommend_orders(plan, "myopic", fill_rate=0.95).verdict


def test_a_step_that_was_taken_in_the_plan_is_not_passed_off_as_the_actual_rate():
    plan = Scenario(periods=4, costs=COSTS, demand=poisson(2))
    result = compare(plan, "myopic", fill_rate=0.93, actual={"demand.mean": 1}, replications=200)
    assert kinds(result) == {"stepped_over", "target_of_plan"}


@pytest.mark.parametrize(
    ("capacity", "actual", "status", "note"),
    [
        (950, {}, "met", None),
        (949, {}, "out_of_reach", "short_of_capacity"),
        (900, {}, "out_of_reach", "short_of_capacity"),
        (900, {"demand.value": 900}, "met", "reached_here"),
        (950, {"capacity.value": 900}, "missed", "target_of_plan"),
    ],
)
def test_a_target_gets_one_answer(capacity, actual, status, note):
    costs = {"holding": 1, "lost_sale": 9}
    plan = Scenario(periods=4, costs=costs, demand=constant(1000), capacity=constant(capacity))
    result = compare(plan, "myopic", fill_rate=0.95, actual=actual, replications=30)
    (record,), (table,) = result.to_dict()["service_target"]["policies"], result._tables()
    assert (record["status"], record["meets_target"]) == (status, status == "met")
    assert table.rows[0][table.header.index("Target")] == status.replace("_", " ")
    assert ("meets the target" in result.verdict) == (status == "met")
    assert kinds(result) == ({note} if note else set())
    if not actual:
        orders = recommend_orders(plan, "myopic", fill_rate=0.95)
        assert ("out of reach" in orders.verdict) == (status != "met")
