"""By default a run goes on until its intervals hold, and a target that is called met is met."""

import pytest

import acisim
from acisim import Constant, Markov, Poisson, Scenario, TwoPoint, compare

COSTS = {"holding": 1, "backorder": 9}
DEAR_SHORTAGE = Scenario(periods=6, costs={"holding": 1, "backorder": 5000}, demand=Poisson(5))
RARE_OUTAGE = Scenario(
    periods=52,
    initial_inventory=10,
    costs={"holding": 1, "backorder": 19},
    demand=Poisson(8),
    capacity=Markov([20, 0], [[0.99995, 0.00005], [0.1, 0.9]]),
)


def test_the_default_interval_is_narrow_enough_to_act_on():
    for outcome in compare("peak-season").outcomes:
        assert outcome.converged
        assert outcome.cost.half_width <= 0.02 * outcome.cost.mean


@pytest.mark.parametrize(
    ("plan", "policy", "exact"),
    [(DEAR_SHORTAGE, "optimal", 62.885), (RARE_OUTAGE, "base-stock:level=13", 369.3)],
)
def test_rare_dear_events_do_not_escape_the_interval(plan, policy, exact):
    runs = (compare(plan, policy, seed=seed, exact_costs=False) for seed in range(12))
    costs = [run.outcomes[0].cost for run in runs]
    assert sum(cost.low <= exact <= cost.high for cost in costs) >= 10


def test_a_figure_beyond_the_budget_is_marked_and_names_no_winner():
    policies = ["base-stock:level=13", "base-stock:level=40"]
    result = compare(RARE_OUTAGE, policies, max_periods=300_000, exact_costs=False)
    assert not result.outcomes[0].converged
    assert result.verdict.startswith("Do not choose yet")
    assert " ?" in result._repr_html_()


def test_the_warm_up_outlasts_long_outages():
    capacity = TwoPoint(10, 0.85, persistence=0.9)
    plan = Scenario(periods="infinite", costs=COSTS, demand=Poisson(4), capacity=capacity)
    cost = compare(plan, "base-stock:level=15", length=500, replications=10_000).outcomes[0].cost
    assert cost.low < 101.49 < cost.high


def test_a_fill_rate_just_short_of_the_target_does_not_meet_it():
    plan = Scenario(periods="infinite", costs=COSTS, demand=Poisson(2))
    result = compare(plan, ["base-stock", "base-stock:level=5"], fill_rate=0.99)
    assert result["base-stock"].parameters == {"level": 6}
    met = [each["meets_target"] for each in result.to_dict()["service_target"]["policies"]]
    assert met == [True, False]


@pytest.mark.parametrize("backorder", [1, 9, 1000])
@pytest.mark.parametrize("policy", ["min-max:reorder=120,level=220", "base-stock:level=220"])
def test_a_rule_with_all_its_numbers_ignores_the_costs(policy, backorder):
    costs = {"holding": 1, "backorder": backorder}
    plan = Scenario(
        periods=4, lead_time=3, orders={"multiple": 100}, costs=costs, demand=Constant(30)
    )
    assert acisim.trace(plan, policy)["order"][0] == 200


@pytest.mark.parametrize(("fixed_order", "numbers"), [(5, (4, 10)), (300, None)])
def test_the_levels_that_solve_shows_cost_the_optimum(fixed_order, numbers):
    costs = {"holding": 1, "backorder": 4, "fixed_order": fixed_order}
    plan = Scenario(periods="infinite", costs=costs, demand=Poisson(6))
    solution = acisim.solve(plan, "optimal")
    (row,) = solution.to_dict()["levels"]["rows"]
    assert numbers in (None, (row["reorder"], row["middling"]))
    followed = acisim.solve(plan, acisim.MinMax(row["reorder"], row["middling"]))
    assert list(followed.costs.values()) == pytest.approx([solution.costs["optimal"]])
    assert not acisim.solve("lost-sales", "optimal").to_dict()["levels"]["is_whole_policy"]
