import numpy as np
import pytest
import reference
from brute_force import expected_cost
from generated import tiny_scenarios
from hypothesis import given, settings
from scipy import stats

import scenarios
from policies import BaseStock, NoPlanError, Optimal, OrderUpTo
from policies.solvers.levels import program
from scenarios import Constant, Costs, Discrete, DivergenceError, Scenario, TwoPoint
from simulator import compare, prepare, solve

LONG = {"periods": "infinite"}


class Erratic(OrderUpTo):
    """Levels with no pattern: neither convex costs nor monotone levels may be assumed."""

    def levels(self, periods, announced):
        return (3 * periods + announced @ (5 + 2 * np.arange(announced.shape[1]))) % 7 - 1


def named(row):
    return getattr(row, "name", "")


@pytest.mark.parametrize(("scenario", "costs"), reference.FINITE, ids=named)
def test_finite_reference_costs(scenario, costs):
    assert solve(scenario, list(costs)).costs == pytest.approx(costs, rel=2.1e-7)


@pytest.mark.parametrize(("scenario", "costs"), reference.LONG_RUN, ids=named)
def test_long_run_reference_costs(scenario, costs):
    assert solve(scenario, list(costs)).costs == pytest.approx(costs, rel=5e-6)


@settings(max_examples=50)
@given(tiny_scenarios(lead_times=(1, 2)) | tiny_scenarios(5, (0, 0)))
def test_costs_agree_with_brute_force(scenario):
    costs = solve(scenario, ["optimal", "heuristic", Erratic]).costs
    assert costs["optimal"] == pytest.approx(expected_cost(scenario), abs=1e-9)
    for name, policy in {
        "optimal": "optimal",
        "heuristic": "heuristic",
        "Erratic": Erratic,
    }.items():
        level = prepare(policy, scenario).level
        assert costs[name] == pytest.approx(expected_cost(scenario, level), abs=1e-9)


@settings(max_examples=30)
@given(tiny_scenarios(periods=7))
def test_more_aci_never_raises_the_cost_and_more_capacity_never_the_level(scenario):
    solution = solve(scenario, "optimal")
    assert (np.diff(solution.value_of_aci()["cost"]) <= 1e-9).all()
    table = solution.table().fillna(0)
    keys = list(table.columns.drop("level"))
    for varied in keys[1:]:
        ordered = table.sort_values(varied)
        rises = ordered.groupby([key for key in keys if key != varied])["level"].diff()
        assert not (rises > 0).any()


def test_a_later_shortage_can_raise_the_level_more_than_an_earlier_one():
    answers = []
    for later in [(1, 2), (0, 2), (1, 1)]:
        scenario = Scenario(
            periods=3,
            aci_horizon=2,
            costs=Costs(holding=1, backorder=5),
            demand=TwoPoint(value=2, availability=0.5),
            capacity=Constant(value=[10, *later]),
        )
        solution = solve(scenario, "optimal")
        answers += [solution.advise(1, 0, later).level, solution.costs["optimal"]]
    assert answers == pytest.approx([2, 4.5, 2, 6, 3, 5.25])


@pytest.mark.parametrize("changes", [{"periods": 60}, LONG])
def test_widening_the_range_changes_nothing(monkeypatch, changes):
    scenario = scenarios.load("tight-capacity").with_changes(changes)
    usual = solve(scenario, ["optimal", "myopic"])
    monkeypatch.setattr(program, "RISK", 1e-40)
    wide = solve(scenario, ["optimal", "myopic"])
    assert wide.costs == pytest.approx(usual.costs, rel=1e-7)
    assert wide.table().equals(usual.table())


def test_unlimited_capacity_is_the_newsvendor_problem():
    scenario = scenarios.load("outages").with_changes({"capacity": "unlimited"})
    demand, units = stats.poisson(10), np.arange(80)
    level = demand.ppf(20 / 21)
    cost = (np.maximum(level - units, 20 * (units - level)) * demand.pmf(units)).sum()
    assert list(solve(scenario).costs.values()) == pytest.approx([cost] * 4, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        # Nothing ships, so the backlog is 5, 10, 15, 30, 35 and 40.
        ({"capacity.mean": 0}, 20 * 135),
        ({"demand.mean": 0}, 0),
        ({"demand.mean": 0, "initial_inventory": 7}, 6 * 7),
        ({"periods": 1, "initial_inventory": -8}, 20 * 3),
        ({"aci_horizon": 50}, 5),
        # The one order arrives in period 10, when 70 units have been asked for.
        ({"periods": 1, "lead_time": 9}, 20 * 60),
        ({"initial_inventory": 1000}, 6000 - 135),
        (LONG, 5 / 6),
        ({**LONG, "demand.mean": 0, "initial_inventory": 7}, 7),
        # With no slack at all, the backlog of the first two periods stays for ever.
        ({**LONG, "demand.mean": 10, "lead_time": 2}, 20 * 20),
        ({**LONG, "demand.mean": 10, "initial_inventory": 30}, 0),
    ],
)
def test_edge_cases_worked_by_hand(peak, changes, cost):
    scenario = peak.with_changes({"demand.cv": 0, "capacity.cv": 0, "discount": 1, **changes})
    built_ins = ["optimal", "lookahead", "heuristic"]
    for engine, policies in {"compiled": built_ins, "simpy": built_ins[:1]}.items():
        run = {} if scenario.horizon else {"length": 60, "warmup": 12}
        result = compare(scenario, policies, replications=2, engine=engine, **run)
        for outcome in (result[name] for name in policies):
            assert outcome.exact_cost == pytest.approx(cost, abs=1e-7)
            assert outcome.cost == pytest.approx((cost, cost, cost))


@pytest.mark.parametrize("changes", [{}, LONG])
def test_a_common_factor_keeps_the_solution_exact(changes):
    def lumpy(unit):
        return Scenario(
            **{"periods": 12, **changes},
            aci_horizon=2,
            lead_time=1,
            costs=Costs(holding=1, backorder=9),
            demand=Discrete(values=[0, unit], probabilities=[0.5, 0.5]),
            capacity=TwoPoint(value=2 * unit, availability=0.6),
        )

    policies = ["optimal", "lookahead", "myopic"]
    small, large = solve(lumpy(1), policies).costs, solve(lumpy(10_000), policies)
    assert large.costs["optimal"] == pytest.approx(10_000 * small["optimal"])
    assert large.costs["myopic"] == pytest.approx(10_000 * small["myopic"])
    assert large.costs["lookahead"] == pytest.approx(large.costs["optimal"], rel=0.01)
    assert not large.notes


def test_a_coarse_plan_costs_within_a_tenth_of_a_percent_and_says_so(peak):
    scenario = peak.with_changes(
        {"demand.mean": [150, 150, 200, 350, 200, 150], "capacity.mean": 260}
    )
    scenario = scenario.with_changes({"capacity.cv": 0.25})
    exact = solve(scenario, Optimal(step=1)).costs["optimal:step=1"]
    for step in (4, 12):  # 12 is the coarsest that would be chosen.
        coarse = prepare(Optimal(step=step), scenario)

        class InTrueUnits(OrderUpTo):
            levels = coarse.levels

        assert exact <= solve(scenario, InTrueUnits).costs["InTrueUnits"] <= 1.001 * exact
        solution = solve(scenario, Optimal(step=step))
        assert solution.costs == {f"optimal:step={step}": None}
        assert solution.summary()["estimated_cost"].iloc[0] == pytest.approx(exact, rel=0.006)
        assert "coarser grid" in solution.notes[0]


def test_gaps_estimated_on_a_coarse_grid_agree_with_simulation():
    scenario = scenarios.load("weekly-retail").with_changes({"periods": 13})
    gaps = solve(scenario).summary()["gap"]
    result = compare(scenario, replications=20_000)
    for name in ("lookahead", "heuristic"):
        excess, base = result.difference(name, "optimal"), result["optimal"].cost.mean
        assert excess.low / base - 0.0005 < gaps[name] < excess.high / base + 0.0005


def test_every_policy_gets_an_estimate_though_its_levels_lie_far_apart(peak):
    changes = {"periods": 5, "aci_horizon": 1, "demand": Constant(value=20011)}
    scenario = peak.with_changes({**changes, "capacity.mean": 26000, "capacity.cv": 0.2})
    assert solve(scenario, ["optimal", "heuristic"]).summary()["estimated_cost"].notna().all()


def test_real_sizes_need_no_tuning():
    changes = {"demand.scale": 10, "capacity.scale": 10, "lead_time": 26}
    scenario = scenarios.load("weekly-retail").with_changes(changes)
    result = compare(scenario.with_changes({"initial_inventory": 600_000}), replications=200)
    assert result["optimal"].exact_cost is None
    assert result["lookahead"].cost.mean == pytest.approx(result["optimal"].cost.mean, rel=0.01)
    assert result.difference("myopic", "optimal").low > 0


def test_a_table_too_large_says_how_large_and_what_to_use(peak):
    with pytest.raises(NoPlanError, match=r"too large.*entries.*GB.*lookahead"):
        solve(peak.with_changes({"periods": 52, "aci_horizon": 12}), "optimal")


def test_levels_that_drift_have_no_long_run_exact_cost():
    class Drifting(OrderUpTo):
        def levels(self, periods, announced):
            return 15 + (periods % 7 == 0)

    solution = solve("outages", [Drifting, BaseStock(15)])
    assert [cost is None for cost in solution.costs.values()] == [True, False]


@pytest.mark.parametrize("mean", [5, 4])
def test_a_system_that_cannot_keep_up_is_named_with_its_utilisation(mean):
    scenario = scenarios.load("tight-capacity").with_changes({"capacity.mean": mean})
    for study in (solve, compare):
        with pytest.raises(DivergenceError, match=f"utilisation {5 / mean:.1%}.*diverges"):
            study(scenario)


def test_advice_follows_the_table(peak):
    solution = solve(peak)
    level = solution.table().query("period == 3 and announced_1 == 6 and announced_2 == 12")[
        "level"
    ]
    advice = solution.advise(3, 4, [6, 12], capacity=9)
    assert advice.level == level.item() > 4 + 9
    assert (advice.order, advice.myopic_level, advice.above_myopic) == (9, 7, advice.level - 7)
    with pytest.raises(scenarios.InputError, match="needs 1 figure"):
        solution.advise(5, 4, [6, 12])
