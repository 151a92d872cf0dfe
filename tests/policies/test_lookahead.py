from itertools import product

import numpy as np
import pytest
import reference
from brute_force import expected_cost
from generated import tiny_scenarios
from hypothesis import given, settings

import scenarios
from policies import Lookahead
from policies.rule import prepared
from policies.solvers.levels import rolling_levels
from policies.solvers.levels.program import Program
from policies.solvers.rolling import rolling_plan
from scenarios import Constant
from simulator import compare, prepare, solve
from simulator.engines.world import World
from simulator.experiments.tuning import trial
from simulator.studies.comparing.bound import lower_bound

STEADY = {"periods": "infinite", "costs": {"holding": 1, "backorder": 9}}


def gap(scenario, optimal):
    return solve(scenario, "lookahead").costs["lookahead"] / optimal - 1


def test_it_is_within_0_3_percent_on_the_papers_cells():
    quick = [row for row in reference.PAPER if row[0].aci_horizon <= 2]
    gaps = [gap(scenario, costs["optimal"]) for scenario, costs in quick]
    assert len(gaps) > 30
    assert min(gaps) > -2.1e-7
    assert max(gaps) < 0.003


def test_it_is_within_0_73_percent_in_the_long_run():
    gaps = [gap(scenario, costs["optimal"]) for scenario, costs in reference.LONG_RUN]
    assert min(gaps) > -5e-6
    assert max(gaps) < 0.0073


@settings(max_examples=25)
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
    assert prepared(Lookahead(), peak).level(3, (0, 0)) > 20


@pytest.mark.parametrize("seed", range(3))
def test_interpolated_levels_are_near_those_that_are_solved_singly(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    plan = scenarios.Scenario(
        **STEADY,
        aci_horizon=4,
        demand=scenarios.Poisson(rng.uniform(15, 35, 3).round(1).tolist()),
        capacity=scenarios.Normal(36, cv=0.25),
    )
    periods, announced = rng.integers(1, 9, 2_000), rng.normal(36, 9, (2_000, 4)).clip(0).round()
    announced[0] = 500  # It lies beyond the table.
    interpolated = prepare("lookahead", plan).levels(periods, announced)
    monkeypatch.setattr(rolling_levels, "knots_for", lambda model: None)
    errors = abs(interpolated - prepared(Lookahead(), plan).levels(periods, announced))
    assert errors[0] == 0 < errors.mean() < 1
    assert errors.max() <= 3


@pytest.mark.parametrize("availability", [0.8, 0.83])
def test_it_is_near_the_optimum_through_a_season_of_a_year(availability):
    plan = scenarios.Scenario(
        periods="infinite",
        lead_time=2,
        aci_horizon=3,
        costs={"holding": 1, "backorder": 19},
        demand=scenarios.Poisson((10 + 5 * np.sin(np.arange(365) * 2 * np.pi / 365)).tolist()),
        capacity=scenarios.TwoPoint(20, availability),
    )
    result = compare(plan, ["optimal", "lookahead"], replications=2, length=365)
    assert 1 <= result["lookahead"].exact_cost / result["optimal"].exact_cost < 1.01


@pytest.mark.parametrize("name", ["optimal", "lookahead"])
def test_announcements_for_after_the_end_change_no_level(peak, name):
    policy = prepare(name, peak)
    for window in product((0, 6, 12), repeat=2):
        assert policy.level(6, window) == policy.level(6)
        assert policy.level(5, window) == policy.level(5, window[:1])


def test_a_level_does_not_depend_on_what_was_asked_before(peak):
    periods, windows = np.full(3, 2), np.array([[6.4, 11.6], [5.6, 12.4], [6, 12]])
    one, other = prepared(Lookahead(), peak), prepared(Lookahead(), peak)
    singly = [other.level(2, tuple(window)) for window in windows[::-1]]
    assert one.levels(periods, windows).tolist() == singly == [singly[0]] * 3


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
    for excess, cost in zip(bound.gaps, costs.values(), strict=True):
        assert excess.low < cost / informed - 1 < excess.high


def test_the_long_run_bound_lies_below_a_long_warning():
    scenario = scenarios.load("outages").with_changes({"aci_horizon": 8})
    bound = lower_bound(World(scenario), [prepare("optimal", scenario)], 0, 0.999)
    assert bound.gaps[0].low > 0
    assert bound.cost.mean * (1 + bound.gaps[0].mean) == pytest.approx(14.5492, rel=0.08)


@pytest.mark.parametrize(
    ("demand", "capacity", "availability", "horizon", "backorder"),
    [(6, [12, 18, 8, 4], 0.9, 2, 40), (5, 20, 0.5, 1, 20), (100, 200, 0.7, 9, 9)],
)
def test_it_copes_with_stock_that_moves_in_lumps(
    demand, capacity, availability, horizon, backorder
):
    scenario = scenarios.Scenario(
        periods="infinite",
        aci_horizon=horizon,
        costs={"holding": 1, "backorder": backorder},
        demand=Constant(value=demand),
        capacity=scenarios.TwoPoint(value=capacity, availability=availability),
    )
    assert gap(scenario, solve(scenario, "optimal").costs["optimal"]) < 0.01


@pytest.mark.parametrize("case", reference.ONE_LINK_OPTIMA, ids=lambda case: case["name"])
@pytest.mark.usefixtures("no_quick_tables")
def test_it_is_within_1_percent_beyond_the_papers_model_without_the_table(case, monkeypatch):
    monkeypatch.setattr(trial, "_EFFORT", 40_000)
    assert -1e-5 < gap(case["scenario"], case["optimal"]) < 0.01


def test_it_holds_safety_stock_against_yield():
    scenario = scenarios.Scenario(**STEADY, lead_time=3, yield_rate=0.7, demand=Constant(value=20))
    result = compare(scenario, ["lookahead", "myopic"])
    # Four orders of variance 6 are at risk. The newsvendor pays 1.755 deviations, or 3.99 with no
    # safety stock, as in the paper's formula.
    assert result["lookahead"].cost.mean == pytest.approx(1.755 * 24**0.5, rel=0.03)
    assert result["myopic"].cost.mean == pytest.approx(3.99 * 24**0.5, rel=0.03)


def test_it_matches_tuned_base_stock_under_a_random_lead_time():
    demand, lead_time = scenarios.Normal(mean=100, cv=0.1), scenarios.Uniform(low=1, high=5)
    result = compare(scenarios.Scenario(**STEADY, lead_time=lead_time, demand=demand))
    assert result["base-stock"].cost.mean == pytest.approx(155, rel=0.02)
    assert result["lookahead"].cost.mean < 1.005 * result["base-stock"].cost.mean


def test_a_cap_brings_base_stock_near_the_optimum_at_a_long_lead_time():
    scenario = scenarios.load("lost-sales").with_changes({"lead_time": 4, "costs.lost_sale": 4})
    result = compare(scenario, ["base-stock", "base-stock:cap=tuned"], exact_costs=False)
    plain, capped = (outcome.cost.mean / 4.73 for outcome in result.outcomes)  # Zipkin's optimum.
    assert capped < 1.02 < 1.08 < plain


def test_levels_that_are_kept_are_those_that_are_solved(monkeypatch):
    changes = {"aci_horizon": 2, "yield_rate": 0.9, "costs.lost_sale": 30, "lead_time": 1}
    plan, rng = scenarios.load("peak-season").with_changes(changes), np.random.default_rng(0)
    periods, announced = rng.integers(1, 5, 500), rng.integers(0, 60, (500, 2)).astype(float)
    keeping = prepared(Lookahead(), plan)
    monkeypatch.setattr(rolling_plan, "empty_table", lambda model: None)
    solved = prepared(Lookahead(), plan).levels(periods, announced)
    for _ in range(2):
        assert keeping.levels(periods, announced).tolist() == solved.tolist()


def test_a_policy_that_solves_each_decision_gets_a_shorter_run_by_default(peak):
    plan = peak.with_changes({"periods": 104, "aci_horizon": 12})
    runs = [compare(plan, x, exact_costs=False).to_dict() for x in ("myopic", "lookahead")]
    assert runs[0]["replications"] > 2 * runs[1]["replications"] >= 4_000
