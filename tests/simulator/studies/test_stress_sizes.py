"""The standard stresses keep their intended size under packs, minimums and order days."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import BaseStock
from scenarios import Scenario
from simulator import stress, trace
from simulator.studies.stress_test.suite import standard_stresses

COSTS = {"holding": 1, "lost_sale": 9}
RULES = st.fixed_dictionaries(
    {
        "minimum": st.sampled_from([0, 25, 70]),
        "multiple": st.sampled_from([1, 12, 120]),
        "every": st.sampled_from([1, 2, 7]),
    }
)


def constant(value):
    return {"distribution": "constant", "value": value}


def link(**more):
    return Scenario(**{"periods": "infinite", "costs": COSTS, "demand": constant(10)} | more)


def named(plan, start, warmup=0):
    return [each for each in standard_stresses(plan, warmup) if each.name.startswith(start)]


@pytest.mark.parametrize(
    ("orders", "limit"),
    [
        ({}, 12),
        ({"multiple": 5}, 15),
        ({"multiple": 120}, 120),
        ({"minimum": 50}, 50),
        ({"every": 7}, 84),
        ({"every": 7, "multiple": 25}, 100),
    ],
)
def test_a_limit_carries_a_fifth_more_than_demand_within_the_rules(orders, limit):
    assert named(link(orders=orders), "Capacity")[0].name == f"Capacity limited to {limit}"


@settings(max_examples=15)
@given(st.lists(RULES, min_size=3, max_size=3), st.booleans())
def test_ample_stock_rides_out_the_limit_in_any_network(rules, has_depot):
    nodes = {
        name: {"demand": constant(mean), "orders": orders, "initial_inventory": 500}
        for name, mean, orders in zip("abc", (14, 3, 1), rules, strict=True)
    }
    if has_depot:
        nodes = {name: {**nodes[name], "supplier": "c"} for name in "ab"}
        nodes["c"] = {"orders": rules[2], "initial_inventory": 500}
    plan = Scenario(periods=280, costs=COSTS, nodes=nodes)
    (limited,) = named(plan, "Capacity")
    rows = trace(plan, BaseStock(500), actual=limited)
    assert rows["net_inventory"].min() > 0


def test_a_cut_that_the_packs_turn_into_a_stoppage_runs_only_if_named():
    plan = link(periods=12, capacity=constant(130), orders={"multiple": 120})
    test = stress(plan, "base-stock:level=130", replications=2)
    assert not any("Capacity" in name for name in test.worst_stresses().index)
    assert any("Capacity 20% lower" in note and "supply by 100%" in note for note in test.notes)
    test = stress(plan, "base-stock:level=130", stresses="Capacity 20% lower", replications=2)
    assert test.worst_stresses()["fill_rate"].tolist() == [0]


def test_a_milder_cut_stands_in_for_it():
    # A pallet fits on 6 days in 10. With 20% less it never would, and with 4% less on 5.
    capacity = {
        "distribution": "discrete",
        "values": [90, 102, 105],
        "probabilities": [0.4, 0.1, 0.5],
    }
    plan = link(periods=12, capacity=capacity, orders={"multiple": 100})
    names = stress(plan, "base-stock:level=130", replications=2).worst_stresses().index
    assert [name for name in names if "Capacity" in name] == ["Capacity 4% lower"]


@pytest.mark.parametrize("periods", ["infinite", 12, 200])
@pytest.mark.parametrize("every", [2, 7])
def test_an_outage_stops_a_shipment(periods, every):
    plan, name = link(periods=periods, orders={"every": every}), "{}-period outage, unannounced"
    name = name.format(2 if periods == 12 else 3)
    test = stress(plan, BaseStock(10 * every), stresses=name, replications=2)
    (shock,) = test.to_dict()["stresses"][1]["shocks"]
    assert any((day - 1) % every == 0 for day in range(shock["first"], shock["last"] + 1))
