import math

import numpy as np
import pytest
from generated import any_scenarios
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

import scenarios
from policies import PolicyError, compiled
from simulator import Episode, compare, events, trace
from simulator.engines import world
from simulator.kernels import fused, one_link
from simulator.statistics import sampling

POLICIES = ["optimal", "lookahead", "heuristic", "myopic", "min-max:reorder=4,level=15"]
BUMPY = scenarios.load("outages").with_changes(
    {
        "lead_time": {"distribution": "uniform", "low": 0, "high": 5},
        "yield_rate": 0.9,
        "demand.persistence": 0.5,
        "capacity": {
            "distribution": "markov",
            "values": [12, 0],
            "transitions": [[0.9, 0.1], [0.4, 0.6]],
        },
        "announcements": {"noise": 0.3, "delay": 1, "missing": 0.2},
        "shocks": [{"first": 30, "last": 40, "capacity": 0.5, "announced": False}],
    }
)


def recorded(scenario, **options):
    """The states that a policy is shown."""
    states = []
    trace(scenario, lambda state: states.append(state) or 4, **options)
    return states


@pytest.mark.usefixtures("quick_tuning")
@settings(max_examples=150)
@given(any_scenarios, st.sampled_from(POLICIES), st.integers(0, 9))
def test_the_engines_agree_and_conserve_units(scenario, policy, seed):
    result = compare(scenario, policy, replications=3, seed=seed, engine="simpy", exact_costs=False)
    other = compare(scenario, policy, replications=3, seed=seed, exact_costs=False)
    assert (result.outcomes[0].engine, other.outcomes[0].engine) == ("simpy", "compiled")
    assert result.outcomes[0].measures == other.outcomes[0].measures
    t = result.trace()
    assert_frame_equal(t, other.trace())

    start = scenario.initial_inventory
    gained = t.arrived - t.demand + t.lost - t.get("expired", 0)
    assert (t.net_inventory == start + gained.cumsum()).all()
    opening, rules = sum(scenario.initial_pipeline), scenario.orders
    assert (t.in_transit == opening + (t.shipped - t.arrived - t.spoiled).cumsum()).all()
    assert (t.order == t.shipped).all()  # Built-in policies leave nothing to the cut.
    assert not (t.shipped % rules.multiple).any()
    assert not t.shipped.between(1, rules.minimum - 1).any()
    assert not t.shipped[(t.period - 1) % rules.every > 0].any()
    assert (t[["spoiled", "in_transit", "served", "lost", "shipped"]] >= 0).all().all()
    assert (t.shipped <= t.capacity).all()
    assert scenario.yield_rate < 1 or not t.spoiled.any()
    assert not t.shipped[scenario.periods :].any()
    totals = [result.trace(replication=k).counted_cost.sum() for k in (1, 2, 3)]
    assert np.mean(totals) == pytest.approx(result.outcomes[0].cost.mean)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_trace_does_not_depend_on_the_block_size(monkeypatch, engine):
    whole = trace(BUMPY, "heuristic", length=200)
    monkeypatch.setattr(world, "BLOCK", 7)
    assert_frame_equal(trace(BUMPY, "heuristic", length=200, engine=engine), whole)


@pytest.mark.parametrize(("scenario", "replications"), [("peak-season", 30_000), (BUMPY, 12)])
def test_a_result_does_not_depend_on_the_workers(scenario, replications):
    one, many = (
        compare(scenario, "heuristic", replications=replications, workers=n) for n in (1, 3)
    )
    assert one.to_dict() == many.to_dict()


def test_draws_depend_on_the_seed_but_not_on_the_policy_or_horizon(peak):
    def draws(scenario, policy, **options):
        return trace(scenario, policy, **options)[["demand", "capacity"]]

    usual = draws(peak, "optimal")
    assert usual.equals(draws(peak.with_changes({"aci_horizon": 0}), "myopic"))
    assert not usual.equals(draws(peak, "optimal", seed=1))
    assert not draws(peak, "myopic", seed=1).equals(draws(peak, "myopic", replication=2))
    assert (draws(peak, "myopic", actual={"demand.scale": 1.5}).demand >= usual.demand).all()


def test_draws_follow_their_distribution_independently():
    t = trace("tight-capacity", "myopic", length=200_000)
    expected = np.diff(stats.poisson(5).cdf([*range(-1, 15), math.inf])) * len(t)
    assert stats.chisquare(np.bincount(t.demand.clip(upper=15)), expected).pvalue > 0.001
    assert abs(t.demand.autocorr()) < 0.01
    assert abs(t.demand.corr(t.capacity)) < 0.01


def test_correlated_draws_follow_their_chains():
    t = trace(BUMPY, "myopic", length=200_000)
    assert t.demand.autocorr() == pytest.approx(0.5, abs=0.01)
    assert t.capacity.autocorr() == pytest.approx(0.9 + 0.6 - 1, abs=0.01)
    assert t.capacity.mean() == pytest.approx(12 * 0.8, rel=0.01)
    assert t.arrived.sum() / t.shipped.sum() == pytest.approx(0.9, abs=0.002)
    assert t.in_transit.mean() == pytest.approx(2.5 * t.shipped.mean(), rel=0.01)  # Little's law.


def test_a_policy_sees_what_a_retailer_would(peak):
    scenario = peak.with_changes({"lead_time": 2, "initial_inventory": -3})
    states, t = recorded(scenario), trace(scenario, lambda state: 4)
    assert [state.period for state in states] == [1, 2, 3, 4, 5, 6]
    assert [state.announced for state in states] == [
        (*t.capacity[:6][k : k + 2],) for k in range(1, 7)
    ]
    assert [state.last_demand for state in states] == [None, *t.demand[:5]]
    assert [state.inventory_position for state in states] == list(t.inventory_position[:6])
    assert all(s.inventory_position == s.net_inventory + sum(s.pipeline) for s in states)
    assert recorded(scenario.with_changes({"capacity": "unlimited"}))[0].capacity == math.inf


def test_a_wrong_figure_is_fixed_when_announced_and_a_late_one_shows_the_mean():
    faults = {"announcements": {"noise": 0.2, "bias": 0.5, "delay": 1}, "capacity.availability": 1}
    states = recorded("outages", actual=faults, length=4000)
    figures = np.array([state.announced for state in states])
    assert (figures[1:, :2] == figures[:-1, 1:3]).all()
    assert (figures[:, 3] == 7).all()
    assert {state.capacity for state in states} == {10}
    assert figures[:, 0].mean() == pytest.approx(10 + 0.5 * 7, abs=0.1)
    assert figures[:, 0].std() == pytest.approx(0.2 * 7, abs=0.1)
    missing = recorded("outages", actual={"announcements.missing": 0.25}, length=4000)
    assert np.mean([state.announced[0] == 7 for state in missing]) == pytest.approx(0.25, abs=0.03)


def test_the_event_log_keeps_the_order_of_the_model(peak):
    log = events(peak.with_changes({"lead_time": 1}), "optimal")
    third = log[log.period == 3]
    order = ["announce", "capacity", "order", "ship", "arrive", "demand", "serve", "close"]
    assert list(third.event) == order
    assert list(third.concerns) == [5, 3, 3, 4, 2, 3, 3, 3]


def test_an_episode_replays_a_trace(peak):
    scenario = BUMPY.with_changes({"periods": 45})
    expected = trace(scenario, "heuristic", seed=3, replication=2)
    episode = Episode(scenario, seed=3, replication=2)
    with pytest.raises(scenarios.InputError, match="whole number"):
        episode.step(-1)
    while not episode.done:
        episode.step(expected.order[episode.state.period - 1])
    assert_frame_equal(episode.trace(), expected)
    assert episode.cost == pytest.approx(expected.counted_cost.sum())


def test_a_name_stands_for_its_scenario(peak):
    assert Episode("peak-season").state == Episode(peak).state
    assert scenarios.to_toml("peak-season") == scenarios.to_toml(peak)


@pytest.mark.parametrize(
    ("changes", "policy", "options"),
    [
        ({}, "base-stock:level=19", {"replications": 12}),
        ({"costs.lost_sale": 0.7, "lead_time": 9}, "base-stock:level=50", {"warmup": 0}),
        ({"demand.mean": [2, 9, 4], "initial_pipeline": [3, 8]}, "myopic", {"replications": 1}),
        ({"capacity": None, "orders.multiple": 4}, "min-max:reorder=9,level=30", {"warmup": 33}),
        ({"aci_horizon": 0, "orders.multiple": 2}, "anchoring", {}),
    ],
)
def test_a_fused_run_gives_the_very_same_figures(monkeypatch, changes, policy, options):
    scenario = scenarios.load("outages").with_changes({"lead_time": 2, **changes})
    options = {"replications": 3, "length": 1500, "exact_costs": False, **options}
    monkeypatch.setattr(world, "BLOCK", 7)
    in_passes = compare(scenario, policy, **options).to_dict()

    monkeypatch.setattr(fused, "WORTH_COMPILING", 0)
    monkeypatch.setattr(one_link, "WORTH_INLINING", 0)
    monkeypatch.setattr(sampling.Collector, "collect", None)
    assert compare(scenario, policy, **options).to_dict() == in_passes


def test_a_rule_that_fails_late_in_a_fused_run_is_explained(monkeypatch):
    @compiled
    def tiring(state):
        return 5 if state.period != 7_777 else -1

    monkeypatch.setattr(world, "BLOCK", 1000)
    monkeypatch.setattr(fused, "WORTH_COMPILING", 0)
    with pytest.raises(PolicyError, match="ordered -1 in period 7777"):
        compare("lost-sales", tiring, replications=2, length=9000)


def test_a_long_pipeline_is_shown_alike_by_both_engines():
    plan = scenarios.load("backup").with_changes({"lead_time": 40, "backup.lead_time": 18})
    policy = "dual-index:level=220,backup_level=95,cap=6"
    assert_frame_equal(*(trace(plan, policy, length=150, engine=x) for x in ("compiled", "simpy")))
