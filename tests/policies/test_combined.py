"""Any mix of compiled policies runs compiled, and orders as it does on SimPy."""

import copy
import gc
import pickle

import numpy as np
import pytest
from generated import any_networks
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import scenarios
from policies import (
    BaseStock,
    ByNode,
    Lookahead,
    OrderUpTo,
    PolicyError,
    compiled,
)
from policies.combined import combined
from policies.rule import CentralRule, Traits
from scenarios import InputError, Scenario
from scenarios.local_view import local_view
from scenarios.runtime import closures
from simulator import compare, prepare, stress, trace
from simulator.engines import world
from simulator.experiments.lineup import rule_for
from simulator.experiments.tuning.tuner import Tuner

pytestmark = pytest.mark.usefixtures("quick_tuning")

POISSON = {"distribution": "poisson", "mean": 3}
MARKOV = {"distribution": "markov", "values": [1, 5], "transitions": [[0.8, 0.2], [0.3, 0.7]]}


class Wary(OrderUpTo):
    def levels(self, periods, announced):
        return 9 + periods % 3 + 4 * (announced < 5).sum(axis=1)


@compiled(memory={"forecast": 3.0})
def smoothing(state, memory):
    if state.period == 1000:
        return 1 // (state.period - 1000)
    memory.forecast += 0.3 * ((state.last_demand or 0) - memory.forecast)
    on_order = sum(state.pipeline) + state.orders_on_way
    return max(0, round(3 * memory.forecast) + len(state.node) - state.net_inventory - on_order)


def agreed(plan, policy, **options):
    policy = prepare(policy, plan)
    slow, quick = (trace(plan, policy, engine=x, **options) for x in ("simpy", "compiled"))
    assert_frame_equal(slow, quick)
    return quick


MEMBERS = [Wary, smoothing, "anchoring", "myopic", "heuristic", "min-max:reorder=3,level=9"]


@settings(max_examples=25)
@given(any_networks, st.lists(st.sampled_from(MEMBERS), min_size=5, max_size=5))
def test_any_mix_runs_compiled_as_it_does_on_simpy(plan, members):
    policy = ByNode(dict(zip(plan.nodes, members, strict=False)))
    options = {"replications": 3, "exact_costs": False}
    slow, quick = (compare(plan, policy, engine=x, **options) for x in ("simpy", "auto"))
    assert quick.outcomes[0].engine == "compiled"
    assert slow.outcomes[0].nodes == quick.outcomes[0].nodes


def shops(periods, **depot):
    below = {"supplier": "depot", "costs": {"lost_sale": 9}}
    return Scenario(
        periods=periods,
        lead_time=1,
        aci_horizon=1,
        costs={"holding": 1, "backorder": 9},
        capacity={"distribution": "two_point", "value": 30, "availability": 0.7},
        nodes={
            "a": below | {"demand": POISSON, "lead_time": 2, "orders": {"every": 2}},
            "depot": depot,
            "b": below | {"demand": MARKOV, "capacity": {**POISSON, "mean": 6}},
            "c": {"demand": MARKOV, "costs": {"fixed_order": 9}, "orders": {"multiple": 2}},
        },
    )


@pytest.mark.parametrize(
    ("periods", "policy"), [(20, "optimal"), ("infinite", "no-aci"), (8, "lookahead")]
)
def test_each_solved_policy_reads_its_own_capacity_and_last_demand(periods, policy, monkeypatch):
    team = prepare(ByNode({"depot": "heuristic", "*": policy}), plan := shops(periods))
    monkeypatch.setattr(world, "BLOCK", 7)  # So that last demands cross from block to block.
    table = agreed(plan, team, **({} if plan.horizon else {"length": 40}))
    assert (table.groupby("node").order.sum() > 0).all()


class Overruled(CentralRule):
    """A central plan for all nodes, and then a team for the last and the first."""

    def prepare(self, plan):
        self.central = prepare("heuristic", plan)
        self.own = [
            rule_for(Wary, local_view(plan, 3), Tuner()),
            prepare("anchoring", local_view(plan, 0)),
        ]
        self.memory = self.decision().memory.copy()

    @property
    def traits(self):
        return Traits(compiled=True)

    def decision(self):
        team = combined((([k], x.decision()) for k, x in enumerate(self.own)), ((0, 1),))
        parts = [(range(4), self.central.decision()), ([3, 0], team)]
        return combined(parts, ((0, 1, 2, 3),))

    def __call__(self, states):
        ordered = list(states.values())
        orders = self.decision().call(ordered, ordered[0].outside_capacity, self.memory)
        overruled = {"c": self.own[0](ordered[3]), "a": self.own[1](ordered[0])}
        expected = self.central(states) | overruled
        assert list(orders) == list(expected.values())
        return expected


def test_a_later_member_overrules_an_earlier_one():
    assert len(agreed(shops(20), Overruled)) == 80


def test_hundreds_of_members_need_no_more_compiling_than_two():
    def catalogue(count):
        nodes = {str(k): {"demand": POISSON} for k in range(count)}
        return Scenario(periods=3, costs={"holding": 1, "backorder": 9}, nodes=nodes)

    trace(catalogue(2), Wary, engine="compiled")
    before = len(closures._OPENERS)
    table = trace(catalogue(200), Wary, engine="compiled")
    assert len(closures._OPENERS) == before
    assert (table.inventory_position + table.order)[:400].tolist() == [10] * 200 + [11] * 200


def test_only_equal_copies_share_their_levels():
    class Covering(OrderUpTo):
        def prepare(self, plan):
            self.cover = plan.mean_lead_time

        def levels(self, periods, announced):
            return 5 * self.cover + periods % 2

    team = prepare(Covering, plan := shops(9).with_changes({"ordering": "together"}))
    assert len(team.decision().channels) == 2
    first = agreed(plan, team).query("period == 1")
    assert list(first.order[:2]) == [11, min(6, first.capacity.iloc[1])]


def test_a_copy_outlives_the_decision_whose_addresses_it_came_with():
    plan = shops(20)
    team = prepare(ByNode({"a": Wary, "b": "anchoring", "*": BaseStock(9)}), plan)
    expected = trace(plan, team)
    original = team.decision()
    for copied in (copy.deepcopy(original), pickle.loads(pickle.dumps(original))):
        assert not set(copied.tables.members["data"]) & set(original.tables.members["data"])
    other = copy.deepcopy(team)
    del team, original
    gc.collect()
    assert_frame_equal(trace(plan, other), expected)


def test_a_members_failure_names_its_node_and_cause():
    team = ByNode({"a": smoothing, "b": smoothing, "*": Wary})
    with pytest.raises(PolicyError, match="'smoothing' failed in period 1000 at 'a': ZeroDivision"):
        trace(shops("infinite"), team, length=1000, engine="compiled")


def test_a_note_names_the_policy_that_sends_a_run_to_simpy():
    def plain(state):
        return 3

    def reasons(plan, team, study=compare):
        notes = study(plan, team, replications=2).notes
        return [x.fields["reason"] for x in notes if getattr(x, "kind", "") == "on_simpy"]

    team = ByNode({"b": plain, "*": Wary})
    assert reasons(shops(5), team) == ["'plain' at 'b' is plain Python"]
    assert len(reasons(shops(5), team, stress)) == 1
    assert reasons(shops(5), Wary) == []
    with pytest.raises(InputError, match="'plain' at 'b' is plain Python"):
        compare(shops(5), team, engine="compiled")

    chain = scenarios.load("chain").with_changes({"periods": 5, "nodes.shop.demand": MARKOV})
    (reason,) = reasons(chain, ByNode({"depot": Lookahead, "*": "myopic"}))
    assert reason.startswith("'lookahead' at 'depot' sets its level by the orders")


def test_a_member_has_nodes():
    decision = prepare("anchoring", "outages").decision()
    with pytest.raises(ValueError, match="numbers of its nodes"):
        combined([(np.arange(0), decision)], ((0,),))
