"""The general program, against reference costs, published ones and brute force."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import reference
from brute_force import expected_cost
from generated import tiny_extended_scenarios
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from policies import Optimal, OrderUpTo, State
from policies.evaluation.regret import regrets
from policies.solvers.states.optimal_orders import optimal_orders
from policies.solvers.states.state_program import StateProgram
from scenarios import Markov, Scenario, Shock, features
from simulator import Episode, compare, prepare, solve, trace

each_optimum = pytest.mark.parametrize("case", reference.ONE_LINK_OPTIMA, ids=lambda x: x["name"])
LOST = scenarios.load("lost-sales")
CLUSTERED = Markov(values=[0, 8], transitions=[[0.5, 0.5], [0.1, 0.9]])


def exact(scenario, policy="optimal", **options):
    (cost,) = solve(scenario, policy, **options).costs.values()
    return cost


@each_optimum
def test_the_optimum_is_the_reference_and_simulation_agrees(case):
    size = {"replications": 4_000} if case["scenario"].horizon else {"length": 4_000}
    (optimal,) = compare(case["scenario"], "optimal", confidence=0.9999, **size).outcomes
    assert optimal.exact_cost == pytest.approx(case["optimal"], rel=1e-5)
    assert optimal.cost.low < case["optimal"] < optimal.cost.high


def test_the_published_optima():
    assert len(reference.PUBLISHED_OPTIMA) == 29
    for scenario, cost, last_digit in reference.PUBLISHED_OPTIMA:
        assert exact(scenario) == pytest.approx(cost, abs=0.6 * last_digit)


@settings(max_examples=60)
@given(tiny_extended_scenarios)
def test_the_cost_is_the_least_and_the_policy_attains_it(scenario):
    least, optimal = expected_cost(scenario), prepare("optimal", scenario)

    def order(period, net, pipeline, capacity, announced, last_demand):
        position = net + sum(pipeline)
        return optimal(State(period, net, position, capacity, announced, pipeline, last_demand))

    assert exact(scenario) == pytest.approx(least, abs=1e-7)
    assert expected_cost(scenario, order=order) == pytest.approx(least, abs=1e-7)


@settings(max_examples=40)
@given(
    tiny_extended_scenarios,
    st.sampled_from(["min-max:reorder=1,level=5", "base-stock:level=6,cap=2", "heuristic"]),
)
def test_other_policies_cost_what_brute_force_says(scenario, spec):
    policy = prepare(spec, scenario)

    def order(period, net, pipeline, capacity, announced, last_demand):
        return policy(State(period, net, net + sum(pipeline), capacity, announced, pipeline))

    assert exact(scenario, spec) == pytest.approx(expected_cost(scenario, order=order), abs=1e-7)


@pytest.mark.parametrize(
    "changes",
    [
        {"lead_time": 3},  # Within the bounds from theory.
        {"costs.fixed_order": 30, "orders.multiple": 4},
        {"capacity": CLUSTERED, "aci_horizon": 1, "demand.mean": [2, 9], "orders.every": 2},
    ],
)
def test_widening_the_range_changes_nothing(changes):
    plan = LOST.with_changes(changes)
    table = optimal_orders(plan)
    wider = StateProgram(table.program.space.widened().widened())
    assert wider.solve(1e11).cost == pytest.approx(table.cost, rel=1e-6)


def test_packs_cannot_change_what_is_left_over_from_a_constant_demand():
    plan = scenarios.load("order-costs").with_changes(
        {"demand": scenarios.Constant(value=6), "costs.fixed_order": 0, "orders.multiple": 6}
    )
    costs = [exact(plan.with_changes({"initial_inventory": start})) for start in (0, 2, 5)]
    assert costs == pytest.approx([0, 2, 5], abs=1e-6)


def test_ordering_every_other_period_is_no_capacity_in_between(peak):
    ruled = peak.with_changes({"orders.every": 2, "capacity.mean": 20})
    by_capacity = peak.with_changes({"capacity.mean": [20, 0]})
    assert exact(ruled) == pytest.approx(exact(by_capacity))
    pd.testing.assert_frame_equal(trace(ruled, "optimal"), trace(by_capacity, "optimal"))


def test_optimal_is_an_order_up_to_whose_level_is_its_order_from_no_stock():
    optimal = prepare(Optimal(), "order-costs")
    assert isinstance(optimal, OrderUpTo)
    orders = [optimal(State(1, x, x, np.inf, ())) for x in (-500, 0, 6, 7, 500)]
    assert (optimal.level(1), orders) == (40, [540, 40, 34, 0, 0])  # Zheng and Federgruen's.


def test_a_warning_that_the_plan_ruled_out_is_still_acted_on(quick_tuning):
    plan, outage = LOST.with_changes({"aci_horizon": 3}), Shock(first=21, last=23, capacity=0)
    calm, warned = (trace(plan, "optimal", actual=x) for x in (None, {"shocks": [outage]}))
    assert warned.order[17:20].sum() >= calm.order[17:20].sum() + 8


def test_optimal_is_evaluated_in_a_world_that_it_did_not_plan_for():
    actual = {"demand.mean": 6, "lead_time": 3}
    (optimal,) = compare(LOST, "optimal", actual=actual, confidence=0.999).outcomes
    assert optimal.cost.low < exact(LOST, actual=actual) < optimal.cost.high


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"lead_time": 12}, "too large"),
        ({"yield_rate": 0.9}, "random yield"),
        ({"demand.mean": [3, 7], "demand.persistence": 0.5}, "hidden state"),
        ({"capacity": CLUSTERED, "capacity.scale": 1.3}, "hidden state"),
    ],
)
def test_without_a_table_optimal_is_lookahead_and_says_so(quick_tuning, changes, reason):
    result = compare(LOST.with_changes(changes), length=200, replications=3, exact_costs=False)
    assert result["optimal"].measures == result["lookahead"].measures
    assert "“optimal” is not optimal here" in result.notes[0]
    assert reason in result.notes[0]
    assert "base-stock" in result


def test_a_key_that_no_solver_knows_costs_the_exact_figure(peak, monkeypatch, quick_tuning):
    monkeypatch.setattr(features, "_KNOWN_KEYS", features._KNOWN_KEYS - {"discount"})
    solution = solve(peak.with_changes({"name": "with a new key"}), "myopic")
    assert solution.costs == {"myopic": None}
    assert "the key discount" in solution.notes[-1]


def test_the_value_of_aci_advice_and_the_table_follow(tmp_path):
    blind, informed = reference.ONE_LINK_OPTIMA[:2]
    solution = solve(informed["scenario"], "optimal")
    assert solution.value_of_aci().cost[0] == pytest.approx(blind["optimal"], rel=1e-5)

    plan = LOST.with_changes({"capacity": CLUSTERED, "aci_horizon": 1, "lead_time": 2})
    solution = solve(plan, "optimal")
    solution.write_table(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    assert set(table.format_version) == {2}
    for row in table[table.inventory_position < 25].sample(40, random_state=1).itertuples():
        known = {"capacity": row.capacity, "pipeline": [0, row.due_in_1]}
        advice = solution.advise(1, row.inventory_position, [row.announced_1], **known)
        assert advice.order == row.order


@pytest.mark.parametrize("shortage", ["lost_sale", "backorder"])
def test_regrets_add_up_to_the_excess_over_the_optimum(shortage):
    """With nothing random there is no luck, so this holds in a single run."""
    for lead_time, multiple in product((0, 1, 3), (1, 2)):
        plan = scenarios.Scenario(
            periods=6,
            lead_time=lead_time,
            aci_horizon=1,
            discount=0.9,
            initial_inventory=3,
            orders={"multiple": multiple},
            costs={"holding": 1, shortage: 9, "fixed_order": 4, "unit": 1},
            demand=scenarios.Constant(value=[2, 5, 1]),
            capacity=scenarios.Constant(value=[9, 3]),
        )
        episode, states, orders = Episode(plan), [], [9, 0, 1, 3, 0, 3]
        for order in orders:
            states.append(episode.state)
            episode.step(order)
        found = regrets(prepare("optimal", plan), plan, states, orders)
        assert sum(found.costs) == pytest.approx(episode.cost - exact(plan))


def test_a_first_order_that_joins_the_opening_stock_has_an_exact_cost():
    changes = {"lead_time": 0, "periods": 4, "initial_inventory": 5, "shelf_life": 2}
    plan = scenarios.load("perishable").with_changes(changes)
    (outcome,) = compare(plan, "base-stock:level=14", confidence=0.999).outcomes
    assert outcome.cost.low < outcome.exact_cost < outcome.cost.high


@pytest.mark.parametrize("policy", ["optimal", "lookahead"])
def test_an_odd_opening_stock_is_not_felt_for_ever_where_sales_are_lost(policy):
    costs, demand = {"holding": 1, "lost_sale": 9}, {"distribution": "constant", "value": 100}
    plan = Scenario(
        periods="infinite", lead_time=1, initial_inventory=50, demand=demand, costs=costs
    )
    assert compare(plan, policy, replications=2, length=200).outcomes[0].cost.mean == 0
