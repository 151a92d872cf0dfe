from itertools import product

import pytest
import reference
from brute_force import expected_cost
from generated import tiny_scenarios
from hypothesis import given, settings

import scenarios
from policies.solvers.levels.program import Program
from scenarios import Constant
from simulator import compare, prepare, solve
from simulator.engines.world import World
from simulator.studies.comparing.bound import lower_bound


def gap(scenario, optimal):
    return solve(scenario, "lookahead").costs["lookahead"] / optimal - 1


def test_it_is_within_0_3_percent_on_the_papers_cells():
    gaps = [gap(scenario, costs["optimal"]) for scenario, costs in reference.PAPER]
    assert len(gaps) == 74
    assert min(gaps) > -2.1e-7
    assert max(gaps) < 0.003


def test_it_is_within_0_73_percent_in_the_long_run():
    gaps = [gap(scenario, costs["optimal"]) for scenario, costs in reference.LONG_RUN]
    assert min(gaps) > -5e-6
    assert max(gaps) < 0.0073


@settings(max_examples=40)
@given(tiny_scenarios())
def test_it_is_optimal_when_nothing_or_everything_is_announced(scenario):
    for horizon in (0, scenario.periods):
        changed = scenario.with_changes({"aci_horizon": horizon})
        cost = solve(changed, "lookahead").costs["lookahead"]
        assert cost == pytest.approx(expected_cost(changed), abs=1e-9)


@pytest.mark.parametrize("backorder", [0.7, 2.3, 11])
def test_an_unplanned_window_is_solved_as_if_it_had_been_the_plan(backorder):
    plan = scenarios.load("outages").with_changes(
        {"periods": 14, "demand": Constant(value=30), "costs.backorder": backorder}
    )
    lookahead = prepare("lookahead", plan.with_changes({"capacity": Constant(value=41)}))
    for window in product([0, 25, 41], repeat=4):
        known = plan.with_changes({"capacity": Constant(value=[41, *window, *[41] * 9])})
        assert lookahead.level(1, window) == prepare("optimal", known).level(1, window)


def test_it_does_not_use_the_optimal_table(peak, monkeypatch):
    monkeypatch.delattr(Program, "solve")
    assert prepare("lookahead", peak).level(3, (0, 0)) > 20


def test_a_long_horizon_is_compared_against_the_bound_instead(peak):
    result = compare(peak.with_changes({"periods": 52, "aci_horizon": 26}), replications=300)
    facts = result.to_dict()
    assert [each["name"] for each in facts["left_out"]] == ["optimal"]
    assert not facts["lower_bound"]["is_estimate"]
    assert 0 <= result["lookahead"].gap_to_bound.mean < 0.005 < result["heuristic"].gap_to_bound.low


def test_the_bound_estimates_the_cost_with_everything_announced(peak):
    scenario = peak.with_changes({"periods": 4})
    costs = solve(scenario, ["optimal", "myopic"]).costs
    informed = solve(scenario.with_changes({"aci_horizon": 3}), "optimal").costs["optimal"]
    bound = lower_bound(World(scenario), [prepare(name, scenario) for name in costs], 0, 0.999)
    assert bound.cost.low < informed < bound.cost.high
    for found, cost in zip(bound.gaps, costs.values(), strict=True):
        assert found.low < cost / informed - 1 < found.high


def test_the_long_run_bound_lies_below_a_long_warning():
    scenario = scenarios.load("outages").with_changes({"aci_horizon": 8})
    bound = lower_bound(World(scenario), [prepare("optimal", scenario)], 0, 0.999)
    assert bound.gaps[0].low > 0
    assert bound.cost.mean * (1 + bound.gaps[0].mean) == pytest.approx(14.5492, rel=0.08)
