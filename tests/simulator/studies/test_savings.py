"""What a verdict says that central control and announcements save."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import CentralPolicy
from scenarios import Scenario
from simulator import Estimate, compare
from simulator.experiments.builtins import BUILTINS
from simulator.findings.worth import Saving, Worth
from simulator.output import networks
from simulator.output.wording import percent_with_margin

pytestmark = pytest.mark.usefixtures("quick_tuning")
STEADY = {"demand": {"distribution": "constant", "value": 4}, "initial_inventory": 4}
PLANNED = ["lookahead", "base-stock"]


def network(nodes, **more):
    costs = {"holding": 1, "backorder": 9}
    return Scenario(periods=8, lead_time=1, costs=costs, nodes=nodes, **more)


def chain():
    return network({"depot": {"initial_inventory": 4}, "shop": {"supplier": "depot", **STEADY}})


def verdict(plan, policies, **more):
    return compare(plan, policies, replications=4, exact_costs=False, **more).verdict


def doubled(state):
    return 8 * (state.period < 7)


# Demand turns out twice as high as planned, which only the rules that are written for it know.
BUSY = {"actual": {"nodes.shop.demand.value": 8, "nodes.depot.initial_inventory": 16}}


def test_a_users_local_rule_is_the_rival_if_it_is_the_best():
    result = compare(chain(), [*PLANNED, doubled], replications=4, **BUSY)
    loss = result["lookahead"].cost.mean / result["doubled"].cost.mean - 1
    assert result["doubled"].cost.mean < result["base-stock"].cost.mean
    assert "Central control saves nothing over the best rule" in result.verdict
    assert f"(“lookahead” costs {loss:.1%} more than “doubled”, simulated)" in result.verdict


def test_a_users_central_policy_speaks_for_central_control_if_it_is_the_best():
    class Mine(CentralPolicy):
        name = "mine"

        def __call__(self, states):
            return {name: doubled(state) for name, state in states.items()}

    assert "(“mine” against “base-stock" in verdict(chain(), [*PLANNED, Mine], **BUSY)


def test_items_that_share_nothing_leave_nothing_to_control():
    items = {"a": STEADY, "b": STEADY}
    assert "Central control" not in verdict(network(items), PLANNED)
    limit = {"distribution": "constant", "value": 7}
    assert "Central control" in verdict(network(items, capacity=limit), PLANNED)


def test_no_saving_is_claimed_without_the_tuned_rules_that_suit(monkeypatch):
    assert "Central control" not in verdict(chain(), ["lookahead", "base-stock:level=0", doubled])
    always = BUILTINS["min-max"]._replace(is_default=lambda plan: True)
    monkeypatch.setitem(BUILTINS, "min-max", always)
    assert "Central control" not in verdict(chain(), PLANNED)


@pytest.mark.parametrize(
    ("share", "words"),
    [
        ((0.04, 0.03, 0.05), "4.0% ±1.0 (a against b, simulated)"),
        ((2e-5, 1e-5, 3e-5), "under 0.1% (a against b, simulated)"),
        ((0, 0, 0), "nothing (a costs the same as b, simulated)"),
        ((-0.419, -0.422, -0.416), "nothing (a costs 41.9% ±0.3 more"),
        ((-0.2, None, None), "nothing (a costs 20.0% more than b, in one"),
        ((0.01, -0.01, 0.03), "nothing clear (a against b, simulated: "),
        ((None, None, None), "nothing (a against b"),
    ],
)
def test_only_a_clear_saving_is_claimed(share, words):
    control = Saving("a", "b", Worth(saving=Estimate(*share)))
    announcements = Saving("c", "a", Worth(saving=Estimate(0.1), basis="exact"))
    first, second = networks.on_savings(control, announcements, is_informed=False)
    assert f"saves {words}" in re.sub(" over the best rule .* itself|[“”]", "", first)
    assert ("on top" in second) == ("nothing" not in words)


@given(st.lists(st.floats(-9, 9), min_size=3, max_size=3), st.floats(-9, 9), st.floats(-9, 9))
def test_no_change_of_scale_gives_a_negative_margin(parts, offset, factor):
    low, mean, high = sorted(parts)
    moved = Estimate(mean, low, high).shifted(offset, factor)
    assert moved.low <= moved.mean <= moved.high
    assert "±-" not in percent_with_margin(moved)
