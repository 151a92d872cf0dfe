"""Each shortcut and solver lists what it can do, and so refuses a key that it has not heard of."""

import pytest
from pandas.testing import assert_frame_equal

import scenarios
from policies import NoPlanError
from policies.evaluation.exact_cost import lower_bound
from policies.exact import evaluate
from scenarios import Node, Scenario
from scenarios.local_view import as_one_link
from simulator import prepare, trace
from simulator.engines.world import World
from simulator.kernels import one_link

LINK = scenarios.load("outages").with_changes({"lead_time": 1, "aci_horizon": 1})
VARYING = {"lead_time": {"distribution": "uniform", "low": 0, "high": 2}}
SHOCKED = {"shocks": [{"first": 3, "last": 4, "capacity": 0}]}
MARKOV = {"distribution": "markov", "values": [12, 0], "transitions": [[0.9, 0.1], [0.4, 0.6]]}


class ScenarioWithMore(Scenario):
    new_key: int | None = None


class NodeWithMore(Node):
    new_key: int | None = None


def one_node(link, kind=Scenario, node=Node, own=None, **more):
    entries = link.entries()
    keys = {key: entries.pop(key) for key in ("demand", "yield_rate") if key in entries}
    return kind(nodes={"shop": node(**keys, **(own or {}))}, **entries, **more)


def has_exact_cost(policy, plan):
    try:
        return evaluate(prepare(policy, plan), plan, plan).exact is not None
    except NoPlanError:
        return False


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("new_key", [None, 9])
def test_one_link_with_an_unknown_key_takes_no_shortcut(new_key):
    plan = ScenarioWithMore(**LINK.entries(), new_key=new_key)
    world, lost = World(plan), plan.with_changes({"costs.lost_sale": 4})
    taken = [
        world.is_plain,
        one_link.can_run(world, prepare("myopic", plan)),
        one_link.can_run(world, prepare("anchoring", plan)),
        *(has_exact_cost(name, each) for name in ("optimal", "myopic") for each in (plan, lost)),
    ]
    assert taken == [new_key is None] * 7
    assert_frame_equal(trace(plan, "heuristic", length=50), trace(LINK, "heuristic", length=50))


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("new_key", [None, 9])
@pytest.mark.parametrize("on_node", [False, True])
def test_a_network_with_an_unknown_key_takes_no_shortcut(new_key, on_node):
    if on_node:
        plan = one_node(LINK, node=NodeWithMore, own={"new_key": new_key})
    else:
        plan = one_node(LINK, ScenarioWithMore, new_key=new_key)
    taken = [
        as_one_link(plan) is not None,
        lower_bound(plan).exact is not None,
        *(has_exact_cost(name, plan) for name in ("optimal", "myopic", "base-stock:level=19")),
    ]
    assert taken == [new_key is None] * 5


@pytest.mark.parametrize(
    ("changes", "is_plain", "with_any_policy", "is_one_link"),
    [
        ({"costs.lost_sale": 4, "costs.fixed_order": 2, "orders.multiple": 3}, True, True, True),
        ({"announcements.noise": 0.2}, True, True, True),
        ({"orders.every": 2}, False, True, True),
        ({"yield_rate": 0.9}, False, True, True),
        ({"demand.persistence": 0.5}, False, True, True),
        ({"demand": MARKOV, "capacity": MARKOV}, False, True, True),
        ({"capacity.persistence": 0.5}, False, True, True),
        (VARYING, False, False, True),
        (SHOCKED, False, True, False),
    ],
)
def test_each_shortcut_is_taken_where_it_holds(changes, is_plain, with_any_policy, is_one_link):
    world = World(LINK.with_changes(changes))
    assert world.is_plain == is_plain
    assert one_link.can_run(world, prepare("base-stock:level=9", world.plan))
    assert one_link.can_run(world, prepare("anchoring", world.plan)) == with_any_policy
    assert (as_one_link(one_node(world.plan)) is not None) == is_one_link


@pytest.mark.parametrize("own", [{"order_delay": 1}, {"capacity": 5}, {"costs": {"transit": 1}}])
def test_a_node_with_more_than_a_link_has_is_not_one_link(own):
    assert as_one_link(one_node(LINK, own=own)) is None
