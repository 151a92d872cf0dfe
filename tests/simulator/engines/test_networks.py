import math

import numpy as np
import pytest
from generated import any_networks
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from policies import Anchoring, BaseStock, ByNode, CentralPolicy, Policy, PolicyError, State
from scenarios import Constant, InputError, Scenario
from scenarios.features import Feature, beyond
from simulator import Episode, compare, events, prepare, trace

POLICIES = ["lookahead", "heuristic", "myopic", "base-stock:level=9", "anchoring"]


@pytest.mark.usefixtures("quick_tuning")
@settings(max_examples=50)
@given(any_networks, st.sampled_from(POLICIES))
def test_the_engines_agree_and_every_node_conserves_units(scenario, policy):
    options = {"replications": 2, "exact_costs": False}
    slow, quick = (compare(scenario, policy, engine=x, **options) for x in ("simpy", "compiled"))
    assert slow.outcomes[0].measures == quick.outcomes[0].measures
    assert slow.outcomes[0].nodes == quick.outcomes[0].nodes
    table = slow.trace()
    assert_frame_equal(table, quick.trace())

    rows = {name: part.reset_index() for name, part in table.groupby("node")}
    for point, uses in zip(scenario.network, scenario.network.uses, strict=True):
        t = rows[point.name]
        supplied = [units * rows[scenario.network[k].name].shipped for k, units in uses]
        moved = t.shipped - t.arrived - t.spoiled
        assert (t.in_transit == sum(point.initial_pipeline) + moved.cumsum()).all()
        gained = t.arrived - t.demand + t.lost - t.get("expired", 0)
        assert (t.net_inventory == point.initial_inventory + gained.cumsum()).all()
        assert (
            (t[["stock", "backlog", "spoiled", "in_transit", "served", "on_order"]] >= 0)
            .all()
            .all()
        )
        if supplied:
            left = t.arrived - sum(supplied)
            assert (t.stock == point.initial_inventory + left.cumsum()).all()
    totals = [slow.trace(replication=k).counted_cost.sum() for k in (1, 2)]
    assert np.mean(totals) == pytest.approx(slow.outcomes[0].cost.mean)
    assert sum(node.cost.mean for node in slow.outcomes[0].nodes) == pytest.approx(np.mean(totals))


class OpensWithFours(Policy):
    def prepare(self, plan):
        self.player = prepare(Anchoring(), plan)

    def __call__(self, state):
        order = self.player(state)
        return 4 if state.period <= 5 else order


def benchmark(state):
    level = 24 if state.node == "factory" else 32
    return 4 if state.period <= 5 else max(0, level - state.inventory_position)


@pytest.mark.parametrize(
    ("policy", "costs"),
    [
        (benchmark, [54, 54, 50, 46]),  # Sterman's (1989), which totals 204.
        (lambda state: 4 if state.period == 1 else state.last_demand, [66, 154, 242, 330]),
        (OpensWithFours, [737.5, 962.5, 695, 299]),
        ("anchoring", [742.5, 962.5, 695, 299]),
    ],
)
def test_the_beer_game_costs_what_separate_simulations_gave(policy, costs):
    (outcome,) = compare("beer-game", policy, replications=1).outcomes
    assert [node.cost.mean for node in outcome.nodes] == costs
    orders = trace("beer-game", policy).groupby("node", sort=False).order.var(ddof=0)
    ratios = [node.bullwhip_ratio for node in outcome.nodes]
    assert ratios == pytest.approx(list(orders / np.var([4] * 4 + [8] * 32)))


@pytest.mark.parametrize("policy", ["optimal", "heuristic", "base-stock:level=14", "anchoring"])
@pytest.mark.parametrize(
    "changes", [{}, {"orders": {"multiple": 2, "every": 2}, "capacity.value": 30}]
)
def test_one_node_runs_as_one_link_does(policy, changes):
    link = scenarios.load("outages").with_changes(changes)
    entries = link.entries()
    network = Scenario(nodes={"shop": {"demand": entries.pop("demand")}}, **entries)
    expected = trace(link, policy, length=300)
    assert_frame_equal(trace(network, policy, length=300)[expected.columns], expected)


def shipped(orders, capacity, engine, **own):
    """What top nodes get in one period, when they order these quantities."""
    node = {"demand": Constant(value=0), "costs": {"holding": 1, "backorder": 1}}
    nodes = {str(k): node | own.get(f"node_{k}", {}) for k in range(len(orders))}
    scenario = Scenario(periods=1, capacity=Constant(value=capacity), nodes=nodes)
    # With all of the gap made up at once, anchoring orders its desired stock, on either engine.
    policy = ByNode({str(k): Anchoring(0, 1, 0, units) for k, units in enumerate(orders)})
    return list(trace(scenario, policy, engine=engine).shipped)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_whoever_is_short_shares_by_largest_remainders(engine):
    assert shipped([5, 5, 5], 8, engine) == [3, 3, 2]
    assert shipped([1, 6, 3], 6, engine) == [
        1,
        3,
        2,
    ]  # 0.6, 3.6 and 1.8: the tie goes to the first.
    assert shipped([10**12, 10**12 - 1, 7], 10**9 - 1, engine) == [500_000_000, 499_999_999, 0]
    assert shipped([9, 9], 10, engine, node_0={"capacity": 3}) == [3, 7]
    # The first one's 7 is cut to a pack of 6, and the unit that this frees goes to the second.
    assert shipped([12, 12], 14, engine, node_0={"orders": {"multiple": 6}}) == [6, 8]


def test_goods_cross_several_nodes_in_a_period_and_a_node_sees_itself_alone():
    chain = scenarios.load("chain").with_changes({"nodes.*.lead_time": 0, "capacity": "unlimited"})
    states = []
    table = trace(chain, lambda state: states.append(state) or 7, length=2)
    assert list(table.arrived) == [7] * 6
    assert [state.node for state in states[:3]] == ["shop", "depot", "plant"]
    assert [state.last_demand for state in states[:3]] == [None, 7, 7]
    assert isinstance(states[0], State)
    assert states[0] == (1, 0, 0, math.inf, (math.inf,) * 3, (), None)
    arrivals = events(chain, lambda state: 7, length=1).query("event == 'arrive'")
    assert list(arrivals.node) == ["plant", "depot", "shop"]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("is_network", [False, True])
def test_a_shipment_due_after_the_lead_time_counts_and_is_overtaken(engine, is_network):
    shop = {"demand": Constant(value=2), "initial_inventory": 4, "initial_pipeline": [1, 0, 0, 5]}
    plan = Scenario(
        periods=6,
        lead_time=1,
        costs={"holding": 1, "backorder": 9},
        **({"nodes": {"Shop": shop}} if is_network else shop),
    )
    rows = trace(plan, "base-stock:level=10", engine=engine)[:6]
    assert rows.order.tolist() == [0, 2, 2, 2, 2, 2]
    assert rows.arrived.tolist() == [1, 0, 2, 7, 2, 2]
    assert rows.net_inventory.tolist() == [3, 1, 1, 6, 6, 6]
    assert beyond(plan, {Feature.NODES}) == [Feature.LATE_SHIPMENT]


def test_a_shock_at_a_node_shuts_its_links():
    shock = {"shocks": [{"first": 20, "last": 22, "capacity": 0, "node": "depot"}]}
    table = trace("chain", "base-stock:level=20", actual=shock, length=24)
    during = table[table.period.between(20, 22)].groupby("node").shipped.sum()
    assert (during["depot"], during["shop"]) == (0, 0)
    assert during["plant"] > 0


def test_each_node_gets_a_copy_prepared_for_itself():
    class Covering(Policy):
        def prepare(self, plan):
            self.level = round((plan.mean_lead_time + 2) * plan.demand.average)

        def __call__(self, state):
            return min(max(0, self.level - state.inventory_position), state.capacity)

    levels = {"warehouse": 44, "city": 18, "town": 9, "village": 8}
    assert_frame_equal(trace("warehouse", Covering), trace("warehouse", BaseStock(levels)))
    spec = "by-node:" + ";".join(f"{name}=base-stock:level={x}" for name, x in levels.items())
    assert_frame_equal(trace("warehouse", spec), trace("warehouse", Covering))


def test_an_episode_takes_an_order_for_each_node():
    plan = scenarios.load("warehouse").with_changes({"periods": 15})
    policy, episode = prepare("heuristic", plan), Episode(plan, seed=2)
    with pytest.raises(InputError, match="an order for each"):
        episode.step({"city": 3})
    while not episode.done:
        episode.step(policy(episode.states))
    assert_frame_equal(episode.trace(), trace(plan, "heuristic", seed=2))
    assert episode.cost == pytest.approx(episode.trace().counted_cost.sum())


@pytest.mark.parametrize(
    ("orders", "message"),
    [({"shop": 1}, "an order for each"), ({"plant": 1, "depot": -1, "shop": 1}, "at 'depot'")],
)
def test_a_central_policys_bad_orders_are_named(orders, message):
    class Faulty(CentralPolicy):
        def __call__(self, states):
            return orders

    with pytest.raises(PolicyError, match=message):
        compare("chain", Faulty)


def test_the_bullwhip_ratio_is_undefined_if_demand_never_varies():
    steady = scenarios.load("beer-game").with_changes({"nodes.retailer.demand.value": 4})
    nodes = compare(steady, "anchoring", replications=2).outcomes[0].nodes
    assert {node.bullwhip_ratio for node in nodes} == {None}
