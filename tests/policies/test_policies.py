import math
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import scenarios
from policies import ByNode, OrderUpTo, Policy, PolicyError
from scenarios import InputError
from simulator import compare, prepare, trace


class Wary(OrderUpTo):
    def levels(self, periods, announced):
        return np.where(announced.min(axis=1, initial=99) < 5, 25, 15)


def cautious(state):
    level = 25 if min(state.announced, default=99) < 5 else 15
    return max(0, level - state.inventory_position)


def test_myopic_is_the_newsvendor_level_of_lead_time_demand():
    changes = {"demand.mean": [2, 9000, 4], "lead_time": 4, "capacity": "unlimited"}
    myopic = prepare("myopic", scenarios.load("outages").with_changes(changes))
    expected = stats.poisson([18008, 18010, 9012]).ppf(20 / 21)
    assert [myopic.level(period) for period in (1, 2, 3)] == list(expected)


def test_the_heuristic_builds_ahead_what_the_announcements_lack(peak):
    heuristic = prepare("heuristic", peak.with_changes({"demand.cv": 0, "capacity.cv": 0}))
    # Period 4 lacks 15 − 2 units, and period 3 can spare 9 − 5 of them.
    assert heuristic.level(2, (9, 2)) == 5 + 13 - 4
    assert heuristic.level(1, (5, 6)) == 5 + (15 - 10) - 1
    assert heuristic.level(6) == 5


def test_with_random_yield_the_order_is_scaled_up():
    scenario = scenarios.load("lost-sales").with_changes({"yield_rate": 0.5})
    assert trace(scenario, "myopic").order[0] == 2 * prepare("myopic", scenario).level(1)


def test_a_function_and_its_numpy_twin_cost_the_same(peak):
    slow, quick = compare(peak, [cautious, Wary], replications=300).outcomes
    assert (slow.engine, quick.engine) == ("simpy", "compiled")
    assert slow.measures == quick.measures
    assert slow.exact_cost is None
    assert quick.cost.low < quick.exact_cost < quick.cost.high


def test_an_order_up_to_may_overrule_its_levels(peak):
    class Idle(Wary):
        def __call__(self, state):
            return 0

    (idle,) = compare(peak, Idle, replications=20).outcomes
    assert (idle.measures.capacity_use.mean, idle.exact_cost) == (0, None)


def test_each_replication_gets_its_own_memory(peak):
    class Counting(Policy):
        def prepare(self, plan):
            self.seen = []

        def __call__(self, state):
            self.seen.append(state.period)
            return len(self.seen)

    policy = Counting()
    result = compare(peak, [policy, lambda state: state.period], replications=5)
    assert result.outcomes[0].cost == result.outcomes[1].cost
    assert not hasattr(policy, "seen")


@pytest.mark.parametrize("order", [-1, 2.5, math.nan, math.inf, None, "3", True, [3], 10**30])
def test_nonsense_is_an_error_that_names_the_policy_and_period(peak, order):
    def faulty(state):
        return order if state.period == 3 else np.int32(2)

    with pytest.raises(PolicyError, match=r"'faulty' ordered .* in period 3"):
        compare(peak, faulty)


@pytest.mark.parametrize("levels", [lambda p: p / 2, lambda p: p * math.nan, lambda p: [1, 2], str])
@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_nonsense_levels_are_an_error_too(peak, levels, engine):
    class Faulty(OrderUpTo):
        def levels(self, periods, announced):
            return levels(periods)

    with pytest.raises(PolicyError, match=r"'Faulty' gave .* period 1"):
        compare(peak, Faulty, engine=engine)


def test_an_exception_is_reported_and_the_state_is_read_only(peak):
    def meddling(state):
        state.net_inventory = 9

    with pytest.raises(PolicyError, match="'meddling' failed in period 1: AttributeError"):
        compare(peak, meddling)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("optimul", "Did you mean 'optimal'"),
        ("base-stock:levl=3", "Did you mean 'level'"),
        ("base-stock:level=2.5", "whole number"),
        ("min-max:level=4", "both reorder and level"),
        ("min-max:reorder=9,level=4", "above its level"),
        ("absent.py:rule", "no policy file"),
        (r"C:\rules\mine.py", "Say which function"),
        (7, "not a policy"),
    ],
)
def test_a_bad_spec_is_explained(peak, spec, message):
    with pytest.raises(InputError, match=message):
        compare(peak, [spec])


def test_the_compiled_engine_refuses_a_function(peak):
    with pytest.raises(InputError, match="compiled engine cannot run"):
        compare(peak, cautious, engine="compiled")


def test_policies_of_one_name_are_told_apart(peak):
    names = compare(peak, ["myopic"] * 3, replications=2).summary().index
    assert list(names) == ["myopic", "myopic (2)", "myopic (3)"]


@pytest.mark.parametrize("hider", ["policies", "scenarios", "simulator"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, hider):
    (tmp_path / f"{hider}.py").touch()
    run = subprocess.run(
        [sys.executable, "-c", "import acisim"], cwd=tmp_path, capture_output=True, text=True
    )
    assert f"{hider}.py hides acisim's own" in run.stderr


def test_a_figure_between_two_point_capacities_is_taken_for_neither():
    capacity = scenarios.TwoPoint(value=12, availability=0.7)
    plan = scenarios.load("tight-capacity").with_changes({"capacity": capacity, "aci_horizon": 1})
    figures = np.array([[0.0], [3.0], [12.0]])
    none, some, full = prepare("optimal", plan).levels(np.ones(3, int), figures)
    assert none > some > full


def test_a_policy_may_be_frozen_or_work_out_its_own_name():
    @dataclass(frozen=True)
    class Frozen(OrderUpTo):
        top: int = 14

        def levels(self, periods, announced):
            return self.top

    class Named(Policy):
        name = property(lambda self: "up to 14")

        def __call__(self, state):
            return max(0, 14 - state.inventory_position)

    result = compare("peak-season", [Frozen(), Named()], replications=20)
    assert result["Frozen"].cost == result["up to 14"].cost


def test_a_team_that_is_prepared_again_reports_its_new_numbers():
    chain = scenarios.load("chain").with_changes({"periods": 8})
    busier = chain.with_changes({"nodes.shop.demand.scale": 1.3})
    again = prepare(prepare(ByNode({"*": "base-stock"}), chain), busier)
    levels = {f"{name}.level": rule.parameters["level"] for name, rule in again.members.items()}
    assert again.parameters == levels
    assert len(again.notes) == len(set(again.notes)) <= len(levels)
