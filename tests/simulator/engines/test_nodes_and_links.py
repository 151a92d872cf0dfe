"""Ordering in turn, backups, storage, kits and waste, against theory and a separate simulator."""

import random

import independent
import pandas as pd
import pytest

import acisim
import scenarios
from acisim import BackupState, ByNode, InputError, Poisson, Scenario, compare, compiled, trace
from scenarios import properties


def drawn_network(seed):
    chance = random.Random(seed)
    names = [f"n{k}" for k in range(chance.randint(1, 5))]
    suppliers = {
        name: chance.choice([None, *names[:k], *names[:k]]) for k, name in enumerate(names)
    }
    nodes = {}
    for name in chance.sample(names, len(names)):
        node = nodes[name] = {
            "supplier": suppliers[name],
            "lead_time": chance.randint(0, 2),
            "order_delay": chance.choice([0, 0, 1, 2]),
            "initial_inventory": chance.randint(0, 12),
            "costs": {"holding": chance.randint(1, 3), "unit": chance.randint(0, 1)},
        }
        if name not in suppliers.values():
            node["demand"] = Poisson(chance.randint(1, 6))
            node["costs"][chance.choice(["backorder", "lost_sale"])] = 7
            if chance.random() < 0.4:
                node["shelf_life"], node["costs"]["waste"] = chance.randint(1, 3), 5
                node["issuing"] = chance.choice(["oldest", "newest"])
        if chance.random() < 0.4:
            node["storage"], node["costs"]["overflow"] = chance.randint(0, 6), 3
        if chance.random() < 0.5:
            node["backup"] = {
                "supplier": chance.choice([None, *(x for x in names if x != name)]),
                "lead_time": chance.randint(0, 2),
                "capacity": chance.choice([None, 2]),
                "unit": 4,
                "fixed_order": 1,
            }
    for name in [x for x in names if not suppliers[x] and chance.random() < 0.4]:
        nodes[name]["parts"] = {f"{name}-{k}": chance.randint(1, 3) for k in range(2)}
        for part in nodes[name]["parts"]:
            lead_time, stock = chance.randint(0, 2), chance.randint(0, 12)
            nodes[part] = {"lead_time": lead_time, "initial_inventory": stock}
            nodes[part]["costs"] = {"holding": chance.randint(0, 2), "unit": 1}
    ordering = chance.choice(["in_turn", "in_turn", "together"])
    return Scenario(periods=15, ordering=ordering, capacity=Poisson(9), nodes=nodes)


def decide(node, net, position, last_demand):
    return max(0, 9 + (last_demand or 0) - position), max(0, 3 - net)


def plain(state):
    orders = decide(state.node, state.net_inventory, state.inventory_position, state.last_demand)
    return orders if isinstance(state, BackupState) else orders[0]


@compiled
def from_both(state):
    main = max(0, 9 + (state.last_demand or 0) - state.inventory_position)
    return main, max(0, 3 - state.net_inventory)


@compiled
def from_main(state):
    return max(0, 9 + (state.last_demand or 0) - state.inventory_position)


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(x, marks=pytest.mark.slow) for x in range(30, 100))]
)
def test_both_engines_agree_with_a_separate_simulator(seed):
    plan = drawn_network(seed)
    rules = ByNode({x: from_both if node.backup else from_main for x, node in plan.nodes.items()})
    table = trace(plan, plain, seed=seed)
    pd.testing.assert_frame_equal(table, trace(plan, rules, seed=seed, engine="compiled"))

    table = table.set_index(["period", "node"])
    top = next(name for name, node in plan.nodes.items() if not (node.supplier or node.parts))
    capacity = table["capacity"].xs(top, level="node").astype(int).to_dict()
    expected = independent.simulate(plan, decide, table["demand"].to_dict(), capacity)
    found = table[["inventory_position", "net_inventory", "cost"]]
    assert {key: tuple(row) for key, row in found.iterrows()} == expected

    (outcome,) = compare(plan, rules, replications=1, seed=seed).outcomes
    by_node = table["cost"].groupby("node").sum()
    assert {x.name: x.cost.mean for x in outcome.nodes} == pytest.approx(by_node.to_dict())
    assert outcome.cost.mean == pytest.approx(by_node.sum())


TEXTBOOK = Scenario(
    periods="infinite",
    costs={"holding": 1, "backorder": 20},
    nodes={
        "plant": {"lead_time": 2, "costs": {"holding": 0.5}},
        "depot": {"supplier": "plant", "lead_time": 1},
        "shop": {"supplier": "depot", "costs": {"holding": 2}, "demand": Poisson(10)},
    },
)
LEVELS = acisim.BaseStock({"plant": 23, "depot": 12, "shop": 16})


def test_in_turn_local_levels_reach_clark_and_scarfs_optimum():
    result = compare(TEXTBOOK, ["optimal", LEVELS, "base-stock"], replications=10)
    assert result["optimal"].exact_cost == pytest.approx(23.89, abs=0.005)
    for local in result.outcomes[1:]:
        assert local.cost.mean == pytest.approx(result["optimal"].cost.mean, rel=0.005)


def test_a_file_of_version_1_orders_together():
    entries = TEXTBOOK.to_dict()
    old = Scenario(**entries | {"version": 1})
    assert (TEXTBOOK.ordering, old.ordering) == ("in_turn", "together")
    assert Scenario(**old.to_dict()) == old
    assert compare(old, LEVELS, replications=10).outcomes[0].cost.mean == pytest.approx(196, abs=2)


def test_a_network_of_one_node_with_a_backup_is_the_link():
    link = acisim.load("backup")
    keys = {key: getattr(link, key) for key in ("demand", "backup", "initial_inventory")}
    rest = {key: x for key, x in link.entries().items() if key not in keys}
    network = Scenario(**rest, nodes={"shop": keys})
    policy = "dual-index:level=14,backup_level=5,cap=4"
    for engine in ("compiled", "simpy"):
        one, other = (
            compare(x, p, replications=2, length=300, warmup=0, engine=engine).outcomes[0].measures
            for x, p in ((link, policy), (network, f"by-node:shop={policy}"))
        )
        assert one.backup_units.mean > 0
        assert [x.mean for x in (one.cost, one.backup_units)] == pytest.approx(
            [x.mean for x in (other.cost, other.backup_units)]
        )


def test_built_in_planners_say_that_they_leave_a_nodes_backup_unused():
    plan = TEXTBOOK.with_changes({"nodes.shop.backup": {"unit": 3, "supplier": "plant"}})
    result = compare(plan, "myopic", replications=2, length=100)
    assert result["myopic"].exact_cost is None
    assert any("main supplier alone" in note for note in result.notes)
    with pytest.raises(acisim.NoPlanError, match="backup"):
        compare(plan, "optimal")


def test_storage_costs_what_the_newsvendor_says():
    plan = Scenario(
        periods="infinite",
        storage=3,
        costs={"holding": 1, "backorder": 9, "overflow": 4},
        demand=acisim.Uniform(0, 9),
    )
    left = [8 - demand for demand in range(10)]
    cost = sum(max(x, -9 * x) + 4 * max(x - 3, 0) for x in left) / 10
    (outcome,) = compare(plan, "base-stock:level=8", replications=10, confidence=0.999).outcomes
    assert outcome.cost.low < cost < outcome.cost.high
    assert outcome.exact_cost in (None, pytest.approx(cost))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ordering": "sideways"}, "in_turn"),
        ({"nodes.shop.backup": {"unit": 1, "supplier": "shop"}}, "its own backup"),
        ({"nodes.shop.backup": {"unit": 1, "supplier": "plnt"}}, "backup.supplier.*'plant'"),
        ({"backup": {"unit": 1}}, "belongs to a node"),
        ({"nodes.shop.storage": 4}, "costs.overflow"),
    ],
)
def test_a_bad_key_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        TEXTBOOK.with_changes(changes)


@pytest.mark.parametrize(
    ("backup", "other_demand", "keeps_up"),
    [({"supplier": "b"}, 4, False), ({}, 10, False), ({}, 4, True), ({"capacity": 1}, 4, False)],
)
def test_a_backup_relieves_only_its_own_node(backup, other_demand, keeps_up):
    nodes = {
        "a": {"demand": scenarios.Poisson(5), "backup": {"unit": 1, **backup}},
        "b": {"demand": scenarios.Poisson(other_demand)},
    }
    costs = {"holding": 1, "backorder": 9}
    plan = scenarios.Scenario(
        periods="infinite", costs=costs, capacity=scenarios.Constant(5), nodes=nodes
    )
    assert properties.keeps_up(plan) == keeps_up


def test_a_nodes_open_orders_include_those_from_its_backup():
    backup = {"unit": 1, "lead_time": 1, "initial_pipeline": [3]}
    shop = {"demand": Poisson(2), "initial_pipeline": [4], "backup": backup}
    costs = {"holding": 1, "backorder": 9}
    nodes = {"a": shop, "b": {"demand": Poisson(2)}}
    plan = Scenario(periods=6, lead_time=1, costs=costs, nodes=nodes)
    assert acisim.recommend_orders(plan).summary()["on_order"].tolist() == [7, 0]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_node_that_is_shut_lends_nothing(engine):
    shop = {"demand": acisim.Constant(2), "initial_inventory": 50}
    nodes = {"a": shop, "b": shop | {"backup": {"unit": 1, "supplier": "a", "capacity": 3}}}
    shock = {"node": "a", "first": 2, "last": 3, "capacity": 0}
    plan = Scenario(periods=4, costs={"holding": 1, "backorder": 9}, nodes=nodes, shocks=[shock])
    rules = ByNode({"a": from_main, "b": compiled(lambda state: (0, 5))})
    table = trace(plan, rules, engine=engine).set_index("node")
    assert table.loc["b", "backup_shipped"].tolist() == [3, 0, 0, 3]
