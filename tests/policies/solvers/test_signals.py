"""Announcements that the plan knows to be unreliable, against reference costs and brute force."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from brute_force import _outcomes
from generated import tiny_extended_scenarios
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from policies import Lookahead, State
from policies.evaluation.regret import regrets
from policies.planner import Planner
from policies.requirements import RequirementsPolicy
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.solvers.rolling.implied import few_points
from policies.solvers.states.order_table import OrderTable
from scenarios import Constant, InputError, Markov, Poisson, Scenario, TwoPoint, Uniform
from scenarios.pmf import round_half_up
from simulator import Episode, compare, prepare, solve
from simulator.experiments.tuning import trial


def long_run(capacity, availability, demand, backorder, horizon, lead_time=0, **errors):
    return Scenario(
        periods="infinite",
        aci_horizon=horizon,
        lead_time=lead_time,
        capacity=TwoPoint(value=capacity, availability=availability),
        demand=demand,
        costs={"holding": 1, "backorder": backorder},
        announcements=errors,
    )


NOISY = long_run(5, 0.75, Poisson(mean=2), 9, 2, noise=0.5)
GAPS = long_run(8, 0.7, Poisson(mean=3), 19, 3, missing=0.3)
LATE = long_run(8, 0.75, Poisson(mean=3), 9, 3, lead_time=1, delay=2)
BOTH = long_run(5, 0.7, Uniform(low=1, high=2), 19, 2, noise=0.3, missing=0.2)
# From a separate search over every state and order.
OPTIMA = [(NOISY, 4.649306), (GAPS, 8.182284), (LATE, 6.505278), (BOTH, 2.74281)]
BRIEF = {"length": 4_000, "confidence": 0.9999}
CLUSTERED = Markov(values=[0, 5], transitions=[[0.6, 0.4], [0.15, 0.85]])


def exact(scenario, policy="optimal", **options):
    (cost,) = solve(scenario, policy, **options).costs.values()
    return cost


def histories(plan):
    """The chance of every path of (capacity, figure), and what shows for each late figure."""
    errors, every, paths, late = plan.announcements, plan.orders.every, {((), None): 1.0}, []
    for period in range(1, plan.periods + 1):
        is_open, longer = (period - 1) % every == 0, Counter()
        mean = sum(z * p for z, p in _outcomes(plan.capacity, period))
        late.append(math.floor(mean + 0.5 + 1e-9) * is_open)
        off = {math.floor(errors.bias * mean + 0.5): 1.0}
        if errors.noise * mean:
            below = NormalDist(errors.bias * mean, errors.noise * mean).cdf
            off = {k: p for k in range(-20, 20) if (p := below(k + 0.5) - below(k - 0.5)) > 1e-8}
        for (path, seen), chance in paths.items():
            if not is_open:
                longer[(*path, (0, 0)), seen] += chance
                continue
            for z, p in _outcomes(plan.capacity, period, seen, every):
                shown = [(max(0, z + k), (1 - errors.missing) * q) for k, q in off.items()]
                for figure, q in [*shown, (late[-1], errors.missing)] if path else [(z, 1)]:
                    now = None if plan.capacity.is_independent else z
                    longer[(*path, (z, figure)), now] += chance * p * q
        paths = +longer
    return {path: chance for (path, _), chance in paths.items()}, late


def by_brute_force(plan, policy=None):
    """The least expected cost, or a policy's, for a retailer who remembers all that it saw."""
    last, costs, rules = plan.periods, plan.costs, plan.orders
    heard, (paths, late) = max(0, plan.aci_horizon - plan.announcements.delay), histories(plan)
    following = defaultdict(Counter)
    for path, chance in paths.items():
        (capacities, figures), before = zip(*path, strict=True), None
        for period in range(1, last + 1):
            known = capacities[:period], figures[: period + heard]
            following[before][known] += chance
            before = known

    @cache
    def value(period, net, pipeline, before, last_demand):
        if period > last + plan.lead_time:
            return 0.0
        if period > last:
            return cost_of(period, net, (*pipeline, 0), None, last_demand)
        total = 0
        for known, chance in following[before].items():
            capacity, orders = known[0][-1], range(0, known[0][-1] + 1, rules.multiple)
            orders = [q for q in orders if not q or q >= rules.minimum]
            if policy:
                shown = (*known[1], *late[period + heard :])[period : period + plan.aci_horizon]
                stock = net, net + sum(pipeline)
                wanted = policy(State(period, *stock, capacity, shown, pipeline, last_demand))
                orders = [max(q for q in orders if q <= wanted)]
            known = known if period < last else None
            total += chance * min(
                cost_of(period, net, (*pipeline, q), known, last_demand) for q in orders
            )
        return total / following[before].total()

    @cache
    def cost_of(period, net, pipeline, known, last_demand):
        total = costs.fixed_order * (pipeline[-1] > 0) + costs.unit * pipeline[-1]
        for demand, chance in _outcomes(plan.demand, period, last_demand):
            closing = net + pipeline[0] - demand
            now = max(costs.holding * closing, -costs.shortage * closing)
            closing = max(closing, 0) if costs.lost_sale else closing
            remembered = None if plan.demand.is_independent else demand
            later = value(period + 1, closing, pipeline[1:], known, remembered)
            total += chance * (now * (period > plan.lead_time) + plan.discount * later)
        return total

    opening = (*plan.initial_pipeline, *[0] * plan.lead_time)[: plan.lead_time]
    return value(1, plan.initial_inventory, opening, None, None)


@st.composite
def tiny_and_unreliable(draw):
    errors = draw(
        st.sampled_from(
            [
                {"noise": 0.3},
                {"missing": 0.4},
                {"bias": -0.6, "missing": 0.2},
                {"delay": 1},
                {"noise": 0.2, "bias": 0.3, "missing": 0.3, "delay": 1},
            ]
        )
    )
    changes = {"periods": 3 if "noise" in errors else 4, "aci_horizon": draw(st.integers(1, 3))}
    return draw(tiny_extended_scenarios).with_changes({**changes, "announcements": errors})


@settings(max_examples=15)
@given(tiny_and_unreliable())
def test_exact_costs_are_those_of_brute_force(plan):
    least = by_brute_force(plan)
    assert exact(plan) == pytest.approx(least, abs=1e-5)
    assert by_brute_force(plan, prepare("optimal", plan)) == pytest.approx(least, abs=1e-5)
    heuristic = by_brute_force(plan, prepare("heuristic", plan))
    assert exact(plan, "heuristic") == pytest.approx(heuristic, abs=1e-5)


@pytest.mark.parametrize(("plan", "cost"), OPTIMA)
def test_the_optimum_is_the_reference_and_simulation_agrees(plan, cost):
    optimal, heuristic = compare(plan, ["optimal", "heuristic"], **BRIEF).outcomes
    assert optimal.exact_cost == pytest.approx(cost, rel=1e-5)
    assert optimal.cost.low < cost < optimal.cost.high
    assert heuristic.cost.low < exact(plan, "heuristic") < heuristic.cost.high


@pytest.mark.parametrize(("plan", "cost"), OPTIMA)
def test_lookahead_is_within_0_3_percent_without_the_table(plan, cost, monkeypatch):
    monkeypatch.delattr(OrderTable, "__init__")
    assert -1e-5 < exact(plan, "lookahead") / cost - 1 < 0.003


@pytest.mark.parametrize(
    "changes",
    [
        {"capacity": CLUSTERED},
        {"capacity": CLUSTERED, "orders.every": 2, "demand.mean": 1, "announcements.missing": 0.3},
        {"capacity.value": [4, 9], "announcements.bias": 0.5, "costs.lost_sale": 9, "lead_time": 1},
        {"capacity": Markov(values=[1, "unlimited"], transitions=[[0.7, 0.3], [0.2, 0.8]])},
    ],
)
def test_simulation_agrees_with_chains_and_seasons(changes, monkeypatch):
    monkeypatch.setattr(trial, "_EFFORT", 20_000)
    plan = NOISY.with_changes(changes)
    (optimal,) = compare(plan, "optimal", **BRIEF).outcomes
    assert optimal.cost.low < optimal.exact_cost < optimal.cost.high
    assert -1e-5 < exact(plan, "lookahead") / optimal.exact_cost - 1 < 0.03


def test_worse_announcements_are_worth_less_and_at_worst_nothing():
    worse = [{}, {"bias": 0.8}, {"noise": 0.3}, {"noise": 1}, {"missing": 1}, {"delay": 2}]
    clean = NOISY.with_changes({"announcements.noise": 0})
    true, biased, *costs = (exact(clean.with_changes({"announcements": x})) for x in worse)
    assert biased == pytest.approx(true)
    assert true < costs[0] < costs[1] < costs[2]
    assert costs[2:] == pytest.approx([exact(clean, "no-aci")] * 2)


def test_the_value_of_aci_allows_for_the_errors():
    curve = solve(NOISY, "optimal").value_of_aci().cost.tolist()
    assert curve[0] == pytest.approx(exact(NOISY, "no-aci"))
    assert curve[0] > curve[1] > curve[2] == pytest.approx(4.649306)
    on_time = LATE.with_changes({"periods": 3, "aci_horizon": 2, "announcements.delay": 0})
    late = on_time.with_changes({"aci_horizon": 4, "announcements.delay": 2})
    first, *later = solve(on_time, "optimal").value_of_aci().cost
    assert solve(late, "optimal").value_of_aci().cost.tolist() == [first] * 3 + later


@pytest.mark.parametrize("policy", ["optimal", "lookahead"])
@pytest.mark.parametrize("plan", [GAPS.with_changes({"announcements.delay": 1}), LATE])
def test_the_table_lists_what_can_be_announced_and_matches_the_advice(plan, policy, quick_tuning):
    solution = solve(plan, policy)
    table = solution.table()
    assert set(table.announced_1) == ({0, 8} if plan is LATE else {0, 6, 8})
    assert set(table.announced_3) == {6}
    for row in table.sample(20, replace=True, random_state=1).to_dict("records"):
        figures = [row[f"announced_{k}"] for k in (1, 2, 3)]
        position, capacity = row.get("inventory_position", 0), row.get("capacity")
        advice = solution.advise(1, position, figures, capacity=capacity)
        assert advice.order == row["order"] if "order" in row else advice.level == row["level"]


def test_the_table_lists_each_of_the_figures_that_imply_the_same():
    plan = NOISY.with_changes({"aci_horizon": 1, "announcements.noise": 0.1})
    table = solve(plan, "optimal").table()
    assert set(table.announced_1) == set(range(8))
    orders = table.pivot_table("order", ["capacity", "inventory_position"], "announced_1")
    pd.testing.assert_series_equal(orders[6], orders[7], check_names=False)
    assert (orders[0] > orders[7]).any()


def test_regret_is_judged_by_the_figures_that_were_seen():
    plan = GAPS.with_changes({"periods": 2, "aci_horizon": 1, "demand": Constant(value=3)})
    optimal, state = prepare("optimal", plan), Episode(plan).state
    # Three units ahead cost 3 to hold, and save 57 in an outage, whose chance the figure gives.
    for figure, regret in {0: 54, 6: 0.3 * 57 - 3, 8: 0}.items():
        seen = State(1, 0, 0, 8, (figure,), state.pipeline)
        assert regrets(optimal, plan, [seen], [3]).costs == pytest.approx([regret])


def test_errors_that_the_plan_does_not_know_of_have_no_exact_cost():
    for actual in ({"announcements.noise": 1}, {"capacity.value": 6}):
        solution = solve(NOISY, "heuristic", actual=actual)
        assert solution.costs == {"heuristic": None}
        assert "only with the plan's errors" in solution.notes[-1]
    (optimal,) = compare(NOISY, "optimal", actual={"demand.mean": 2.5}, confidence=0.999).outcomes
    assert optimal.cost.low < exact(NOISY, actual={"demand.mean": 2.5}) < optimal.cost.high


def test_a_warning_that_the_plan_ruled_out_is_taken_at_its_word(quick_tuning):
    plan = GAPS.with_changes({"capacity": Uniform(low=8, high=9)})
    for policy in map(prepare, ["optimal", "lookahead"], [plan] * 2):
        assert policy.level(1, (0, 0, 8)) >= policy.level(1, (8, 8, 8)) + 5


def test_with_too_many_figures_optimal_gives_way_and_the_table_is_refused(quick_tuning):
    large = scenarios.Normal(mean=50_000, cv=0.3)
    plan = NOISY.with_changes({"capacity": large, "demand": scenarios.Normal(mean=35_000, cv=0.1)})
    solution = solve(plan, "optimal")
    assert "“optimal” is not optimal here" in solution.notes[0]
    assert solution.costs == {"optimal": None}
    assert solution.advise(1, 0, [0, 0]).level > solution.advise(1, 0, [60_000] * 2).level + 5_000
    with pytest.raises(InputError, match="too large"):
        solution.table()


@pytest.mark.parametrize("name", ["chain", "catalogue"])
def test_a_networks_planner_sees_through_a_bias(name):
    biased = scenarios.load(name).with_changes({"announcements.bias": 1})
    planner, (capacity,) = (
        RequirementsPolicy(Planner(Lookahead, RollingLevels)),
        biased.capacity_pmfs(),
    )
    planner.prepare(biased)
    # An outage is announced as the mean capacity, which at face value would be ample.
    outage, usual = (
        sum(planner.levels(1, [round_half_up(z + capacity.mean)] * biased.aci_horizon).values())
        for z in capacity.values
    )
    assert outage >= usual + 8


def test_a_few_points_keep_the_moments_and_a_rare_outage():
    values, rng = np.r_[0, 80:120].astype(float), np.random.default_rng(0)
    weights = np.array([np.r_[0.2, rng.random(40)], np.r_[0.1, [0] * 39, 0.4], np.zeros(41)])
    points, shares = few_points(values, weights)
    for row, power in product(range(3), range(8)):
        assert shares[row] @ points[row] ** power == pytest.approx(weights[row] @ values**power)
    assert points[0, 0] < 1
    assert points[1, shares[1] > 0].tolist() == [0, 119]
