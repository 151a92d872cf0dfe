import pytest

import scenarios
from scenarios import Costs, DivergenceError, InputError, Node, Orders, Poisson, Scenario
from scenarios.changes import parse_changes
from simulator import compare

WAREHOUSE = scenarios.load("warehouse")
FILE = """
periods = 5
lead_time = 2
costs = { holding = 1, backorder = 9, fixed_order = 4 }
orders = { multiple = 6, minimum = 12 }

[nodes."Shop 1.A"]
Supplier = "distribution"
costs = { lost_sale = 3, fixed_order = 0 }
orders.multiple = 1
demand = { distribution = "poisson", mean = 3 }

[nodes.distribution]
costs.holding = 0.5
"""


def test_defaults_apply_key_by_key_and_names_keep_their_spelling(tmp_path):
    (tmp_path / "a.toml").write_text(FILE)
    scenario = scenarios.load(tmp_path / "a.toml")
    shop, depot = scenario.network
    assert (shop.name, shop.supplier, shop.lead_time) == ("Shop 1.A", 1, 2)
    assert (shop.costs[:6], depot.costs[:6]) == ((1, 0, 3, 0, 0, 0.5), (0.5, 0, 0, 4, 0, 0))
    assert (shop.orders, depot.orders) == (Orders(minimum=12), Orders(minimum=12, multiple=6))
    (tmp_path / "a.toml").write_text(scenarios.to_toml(scenario))
    assert scenarios.load(tmp_path / "a.toml") == scenario
    changed = scenario.with_changes(parse_changes(["NODES.Shop 1.A.Demand.Mean=7"]))
    assert changed.nodes["Shop 1.A"].demand.mean == 7
    assert (
        scenario.with_changes({"nodes": {"distribution": {"lead_time": 0}}}).network[1].lead_time
        == 0
    )


def test_python_takes_the_same_tables():
    shop = Node(supplier="depot", costs=Costs(backorder=9), demand=Poisson(mean=3))
    scenario = Scenario(periods=3, costs=Costs(holding=1), nodes={"depot": Node(), "shop": shop})
    assert Scenario(**scenario.to_dict()) == scenario


def test_a_part_is_changed_whatever_the_case_of_its_name():
    nodes = {"Wheel": {}, "bike": {"parts": {"Wheel": 2}, "demand": Poisson(1)}}
    plan = Scenario(periods=3, costs=Costs(holding=1, backorder=9), nodes=nodes)
    assert plan.with_changes({"nodes.bike.parts.Wheel": 3}).nodes["bike"].parts == {"Wheel": 3}


def test_a_star_changes_each_node_that_has_the_key():
    changed = WAREHOUSE.with_changes(
        {"nodes.town.demand.scale": 3, "nodes.*.demand.scale": 2, "nodes.*.costs.backorder": 4}
    )
    assert [round(point.demand.average) for point in changed.network] == [0, 12, 9, 4]
    assert [point.costs.backorder for point in changed.network] == [0, 4, 4, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes.warehouse.supplier": "town"}, "supply each other in a cycle"),
        ({"nodes.town.supplier": "town"}, "supply each other in a cycle"),
        ({"nodes.town.supplier": "warehous"}, "nodes.town.supplier: .*Did you mean 'warehouse'"),
        ({"nodes.town.supplier": "city"}, "nodes.city.demand: a node that supplies others"),
        ({"nodes.town.demand": None}, "nodes.town.demand: this key is missing"),
        ({"nodes.twn.lead_time": 1}, "Did you mean 'town'"),
        ({"nodes.town.lead_tim": 1}, "Did you mean 'lead_time'"),
        ({"nodes.town.initial_orders": [1]}, "the order_delay is 0"),
        ({"nodes.town.costs.backorder": 0}, "above 0 at a node with demand"),
        ({"nodes.*.capacity.scale": 2}, "no node has this key"),
        ({"demand.scale": 2}, r"nodes\.\*\.demand\.scale"),
        ({"shocks": [{"first": 1, "last": 2, "node": "twn"}]}, "Did you mean 'town'"),
    ],
)
def test_a_faulty_network_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        WAREHOUSE.with_changes(changes)


def test_too_many_nodes_are_refused():
    with pytest.raises(InputError, match="10,001 nodes, and the limit is 10,000"):
        Scenario(periods=1, nodes={str(k): {} for k in range(10_001)})


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("warehouse", {"nodes.city.capacity": 5}, "mean capacity is 5 to 'city'"),
        ("warehouse", {"nodes.*.yield_rate": 0.8}, "utilisation 107.4%"),
        ("outages", {"orders.multiple": 6}, "4.2 within the order rules"),
        ("outages", {"orders.every": 2}, "3.5 within the order rules"),
    ],
)
def test_too_little_capacity_anywhere_diverges(name, changes, message):
    with pytest.raises(DivergenceError, match=message):
        compare(scenarios.load(name).with_changes(changes))


@pytest.mark.parametrize(("parts", "rate"), [({"frame": 1, "screw": 40}, 2), ({"screw": 4}, 0)])
def test_a_free_part_costs_nothing_on_its_way(parts, rate):
    holding = {"frame": 2, "screw": 0}
    nodes = {name: {"costs": {"holding": holding[name]}} for name in parts}
    nodes["bike"] = {"parts": parts, "lead_time": 2, "demand": Poisson(3), "costs": {"holding": 5}}
    plan = Scenario(periods=9, costs=Costs(holding=1, backorder=9), nodes=nodes)
    assert plan.network[plan.network.numbers["bike"]].costs.transit == rate
