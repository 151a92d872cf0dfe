"""Kits and goods that expire: known optima, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import acisim
from acisim import InputError, Poisson, Scenario, compare, compiled, solve, trace

PERISHABLE = Scenario(
    periods="infinite",
    lead_time=1,
    shelf_life=3,
    costs={"holding": 1, "lost_sale": 12, "waste": 6, "unit": 1},
    demand=Poisson(3),
)


def outages(value, availability):
    return {"aci_horizon": 2, "capacity": acisim.TwoPoint(value, availability)}


def test_what_one_product_cannot_use_goes_to_the_other():
    shop = {"demand": acisim.Constant(4), "costs": {"backorder": 9}}
    plan = Scenario(
        periods=1,
        lead_time=1,
        costs={"holding": 1},
        nodes={
            "wheel": {"initial_inventory": 9},
            "frame": {"initial_inventory": 1},
            "bike": shop | {"parts": {"wheel": 2, "frame": 1}},
            "cart": shop | {"parts": {"wheel": 2}},
        },
    )
    table = trace(plan, lambda state: 4).set_index("node")
    assert table["shipped"][["bike", "cart"]].tolist() == [1, 3]
    assert table["stock"][["wheel", "frame"]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("quick", "slow", "product", "optimum"),
    [
        ((1, 0.6, 1), (4, 0.4, 1), (1, 2, 19, 5), 21.520279),
        ((2, 0.2, 2), (3, 0.5, 1), (0, 1.5, 9, 3), 7.760545),
    ],
)
def test_lookahead_reaches_roslings_optimum(quick, slow, product, optimum):
    lead_time, holding, backorder, mean = product
    parts = {"quick": quick, "slow": slow}
    nodes = {name: {"lead_time": x[0], "costs": {"holding": x[1]}} for name, x in parts.items()}
    nodes["product"] = {
        "parts": {name: x[2] for name, x in parts.items()},
        "lead_time": lead_time,
        "costs": {"holding": holding, "backorder": backorder},
        "demand": Poisson(mean),
    }
    (outcome,) = compare(Scenario(periods="infinite", nodes=nodes), "lookahead").outcomes
    assert outcome.cost.mean == pytest.approx(optimum, rel=0.01)


def test_a_free_part_is_planned_for_and_counted():
    plan = acisim.load("assembly").with_changes({"nodes.wheel.costs.holding": 0})
    result = compare(plan, ["heuristic", "base-stock"], replications=4, length=2000)
    for outcome in result.outcomes:
        wheel = next(node for node in outcome.nodes if node.name == "wheel")
        assert wheel.cost.mean == 0
        assert 1 < wheel.average_stock.mean < 500
        assert outcome.measures.fill_rate.mean > 0.9


# The optima are those of a separate value iteration over the stock by age.
@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({}, 8.156117),
        ({"issuing": "newest"}, 10.521909),
        (
            {"lead_time": 0, "demand.mean": 2, "costs.lost_sale": 20, "costs.waste": 5}
            | {"costs.unit": 0, **outages(8, 0.7)},
            6.72756,
        ),
        (
            {"shelf_life": 2, "demand": acisim.Uniform(0, 4), "costs.backorder": 7}
            | {"costs.waste": 4, "costs.unit": 0},
            4.255308,
        ),
        (
            {"periods": 6, "shelf_life": 2, "demand.mean": [2, 2, 6], "initial_inventory": 3}
            | {"costs.lost_sale": 10, "costs.waste": 3, "costs.unit": 0}
            | {**outages(9, 0.8), "aci_horizon": 1},
            44.273345,
        ),
    ],
)
def test_the_optimum_with_a_shelf_life_is_exact_and_is_what_is_simulated(changes, optimum):
    (outcome,) = compare(PERISHABLE.with_changes(changes), "optimal", confidence=0.9999).outcomes
    assert outcome.exact_cost == pytest.approx(optimum, rel=1e-6)
    assert outcome.cost.low < optimum < outcome.cost.high


def test_a_shelf_life_of_one_is_the_newsvendor():
    plan = PERISHABLE.with_changes(
        {"shelf_life": 1, "lead_time": 0, "demand": acisim.Uniform(0, 9)}
    )
    costs = [
        order + np.mean([6 * max(order - x, 0) + 12 * max(x - order, 0) for x in range(10)])
        for order in range(10)
    ]
    assert solve(plan, "optimal").costs["optimal"] == pytest.approx(min(costs))


def test_the_optimum_with_a_storage_limit():
    costs = {"holding": 1, "backorder": 19, "overflow": 3}
    plan = Scenario(
        periods="infinite",
        lead_time=1,
        storage=6,
        costs=costs,
        demand=Poisson(3),
        **outages(8, 0.75),
    )
    found = solve(plan, ["optimal", "lookahead"]).costs
    assert found["optimal"] == pytest.approx(9.755393, rel=1e-6)
    assert found["lookahead"] < 1.01 * found["optimal"]


def test_a_rule_sees_the_ages_and_compiles():
    def sparing(state):
        return max(0, 9 - state.inventory_position + state.stock_by_age[0] // 2)

    plain = trace(PERISHABLE, sparing, length=200)
    pd.testing.assert_frame_equal(
        plain, trace(PERISHABLE, compiled(sparing), length=200, engine="compiled")
    )
    assert plain["expired"].sum() > 0
    assert list(plain["waste_cost"]) == list(6 * plain["expired"])


def test_advice_heeds_the_age_of_the_stock():
    solution = solve(PERISHABLE, "optimal")
    old, fresh = (solution.advise(2, 6, stock_by_age=x).order for x in ([6, 0, 0], [0, 6, 0]))
    assert old > fresh


def test_projecting_comes_close_to_the_best_known_with_a_long_lead_time():
    """Temizöz et al. reached 4.872 by deep learning, where base-stock costs 5.508."""
    costs = {"holding": 1, "lost_sale": 4}
    plan = Scenario(periods="infinite", lead_time=6, costs=costs, demand=Poisson(5))
    assert compare(plan, "lookahead")["lookahead"].cost.mean < 1.015 * 4.872


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes.wheel.parts": {"steel-frame": 1}, "nodes.steel-frame.supplier": "wheel"}, "cycle"),
        ({"nodes.city-bike.parts": {"steel-frame": 1, "weel": 2}}, "parts.*'wheel'"),
        ({"nodes.city-bike.parts": {"steel-frame": 1, "wheel": 0}}, "parts"),
        ({"nodes.wheel.shelf_life": 3}, "only a node with customers"),
        ({"nodes.city-bike.costs.holding": 0}, "above 0"),
    ],
)
def test_a_bad_key_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        acisim.load("assembly").with_changes(changes)


def test_parts_and_a_supplier_are_refused_together():
    entries = acisim.load("assembly").to_dict()
    entries["nodes"]["city-bike"]["supplier"] = "wheel"
    with pytest.raises(InputError, match="either a supplier or parts"):
        Scenario(**entries)


@pytest.mark.parametrize(("name", "key"), [("assembly", "parts"), ("perishable", "shelf_life")])
def test_the_game_refuses_what_it_cannot_show(name, key):
    from simulator.game.rules import Setup

    with pytest.raises(InputError, match=key):
        Setup(name)


def test_every_row_of_the_table_is_the_order_that_is_advised(tmp_path):
    solution = solve(PERISHABLE.with_changes({"shelf_life": 2, "demand.mean": 1}), "optimal")
    solution.write_table(tmp_path / "table.csv")
    for row in pd.read_csv(tmp_path / "table.csv").itertuples():
        ages = [row.inventory_position - row.expires_in_1, row.expires_in_1]
        assert solution.advise(2, row.inventory_position, stock_by_age=ages).order == row.order


def test_an_item_that_shares_nothing_is_projected_in_a_network_too():
    """Alone, such an item can cost 4.872, and under base-stock it costs 5.508."""
    item = {"lead_time": 6, "demand": Poisson(5)}
    nodes = {"item": item, "other": {"demand": acisim.Constant(1)}}
    plan = Scenario(periods="infinite", costs={"holding": 1, "lost_sale": 4}, nodes=nodes)
    assert compare(plan, "lookahead")["lookahead"].cost.mean < 1.015 * 4.872


@pytest.mark.parametrize("lead_time", [30, acisim.Uniform(20, 23)])
def test_the_engines_agree_on_a_long_pipeline(lead_time):
    changes = {"nodes.wheel.lead_time": lead_time, "nodes.wheel.yield_rate": 0.9}
    plan = acisim.load("assembly").with_changes(changes)
    runs = (trace(plan, "base-stock:level=300", length=90, engine=x) for x in ("simpy", "compiled"))
    pd.testing.assert_frame_equal(*runs)


def test_an_unlimited_shelf_life_is_none():
    plan = acisim.load("perishable").with_changes({"shelf_life": "unlimited", "costs.holding": 1})
    assert plan.shelf_life is None
