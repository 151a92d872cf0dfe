import numpy as np
import pytest

import scenarios
from policies.solvers.grid import Grid
from policies.solvers.levels.clairvoyant import least_costs, path_costs
from policies.solvers.planning_model import planning_model
from scenarios import Constant, Costs, InputError, Normal, Scenario, TwoPoint
from simulator import breaking_point, compare, prepare, solve, stress
from simulator.engines.world import World
from simulator.studies.comparing.bound import lower_bound

PLANT = Scenario(
    periods=30,
    aci_horizon=25,
    costs=Costs(holding=1, backorder=9),
    demand=Normal(mean=1000, cv=0.3),
    capacity=TwoPoint(value=1130, availability=0.95),
)


@pytest.mark.parametrize("capacity", [108, 113, 116, 160])
@pytest.mark.parametrize(
    "changes",
    [
        {"demand": Normal(mean=100, cv=0.3)},
        {"demand": Normal(mean=[60, 130], cv=0.3), "lead_time": 1, "discount": 0.9},
        {"demand": Constant(value=101), "initial_inventory": 45},
    ],
)
def test_a_coarse_bound_lies_just_below_the_least_cost_on_every_path(changes, capacity):
    plan = PLANT.with_changes({"periods": 10, "capacity.value": capacity, **changes})
    paths = capacity * (np.random.default_rng(0).random((12, 10)) < 0.9)
    model = planning_model(plan)
    truth = path_costs(Grid(model, 1), paths, None, 0)
    bound = least_costs(Grid(model, 7), paths, 0)
    assert (bound <= truth + 1e-6).all()
    assert bound.mean() > 0.985 * truth.mean()
    assert path_costs(Grid(model, 7), paths, None, 0).mean() == pytest.approx(truth.mean(), 0.06)


def test_the_bound_lies_just_below_lookahead_where_the_grid_misses_the_capacity():
    bound = lower_bound(World(PLANT), [prepare("lookahead", PLANT)], 0, 0.95)
    assert 72_000 < bound.cost.mean < 73_000  # Finer grids put the truth a little above 73,000.
    assert 0 <= bound.gaps[0].mean < 0.01


def test_no_winner_is_named_among_unconverged_figures():
    plan = scenarios.load("tight-capacity").with_changes({"initial_inventory": 5000})
    options = {"warmup": 0, "length": 500, "replications": 3}
    result = compare(plan, ["heuristic", "myopic"], exact_costs=False, **options)
    assert result.verdict.startswith("Do not choose yet")
    assert "figures of “heuristic” and “myopic” had not settled" in result.verdict
    assert "exact cost" in compare(plan, ["heuristic", "myopic"], **options).verdict


def test_a_comparison_is_a_collection_of_names(peak):
    result = compare(peak, ["myopic", "heuristic"], replications=2)
    assert (list(result), len(result)) == (["myopic", "heuristic"], 2)
    assert "myopic" in result
    assert "optimal" not in result


def test_a_discount_in_the_long_run_is_noted(peak):
    plan = scenarios.load("outages").with_changes({"discount": 0.9})
    brief = {"replications": 2, "length": 50}
    for result in (
        compare(plan, "myopic", **brief),
        solve(plan, "myopic"),
        stress(plan, "myopic", stresses=[], **brief),
        breaking_point(plan, "myopic", key="demand.scale", limit=0.9, fill_rate=0.1, **brief),
    ):
        assert "discount = 0.9 is ignored" in " ".join(result.notes)
    assert "discount" not in " ".join(solve(peak, "myopic").notes)


def test_a_summary_takes_the_measures_wanted(peak):
    result = compare(peak, "myopic", replications=2)
    assert result.summary("cost").equals(result.summary()[["cost", "cost_low", "cost_high"]])
    with pytest.raises(InputError, match="fill_rate"):
        result.summary("fillrate")


@pytest.mark.parametrize(
    ("name", "options"),
    [("peak-season", {}), ("outages", {"length": 300}), ("warehouse", {"length": 300})],
)
def test_replications_add_up_to_the_reported_figures(name, options):
    result = compare(name, ["myopic", "heuristic"], replications=6, exact_costs=False, **options)
    table = result.replications()
    assert list(table.index) == [(policy, k) for policy in result for k in range(1, 7)]
    for measure in ("cost", "holding_cost", "in_stock_rate", "average_stock", "peak_backlog"):
        means = table[measure].groupby("policy", sort=False).mean()
        assert list(means) == pytest.approx(list(result.summary()[measure]))
    assert list(result.replications("fill_rate")) == ["fill_rate"]


def test_a_replications_row_is_that_of_its_trace(peak):
    result = compare(peak, "myopic", replications=5)
    row, run = result.replications().loc["myopic", 4], result.trace("myopic", 4)
    assert row["cost"] == pytest.approx(run["counted_cost"].sum())
    assert row["fill_rate"] == pytest.approx(run["served"].sum() / run["demand"].sum())
    assert row["capacity_use"] == pytest.approx(run["shipped"].sum() / run["capacity"].sum())


def test_one_run_in_batches_is_one_replication_and_a_policy_that_diverges_has_none():
    result = compare("outages", ["myopic", "base-stock:level=9,cap=1"], replications=1, length=3000)
    ((index, row),) = result.replications().iterrows()
    assert index == ("myopic", 1)
    assert row["cost"] == pytest.approx(result["myopic"].cost.mean)
    assert row["fill_rate"] == pytest.approx(result["myopic"].measures.fill_rate.mean)


def test_a_parameter_may_be_called_mean():
    def rule(state, mean=10, safety=4):
        return max(0, mean + safety - state.inventory_position)

    table = compare("peak-season", [rule, "base-stock:level=14"], replications=20).summary()
    assert table["cost"].nunique() == 1


def test_a_chain_that_is_tuned_for_its_tail_has_no_exact_cost():
    plan = scenarios.load("chain").with_changes({"periods": 12})
    result = compare(plan, ["optimal", "lookahead"], objective="cvar", replications=50)
    assert result["optimal"].exact_cost > 0
    assert result["lookahead"].exact_cost is None
