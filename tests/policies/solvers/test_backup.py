"""The optimum with a backup supplier, against reference figures, published ones and brute force."""

import pytest
from brute_force import expected_cost
from generated import tiny_distributions
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from reference import BACKUP_OPTIMA, PUBLISHED_BACKUP

from policies import BackupState, State
from policies.exact import evaluate
from policies.solvers.states.optimal_orders import optimal_orders
from scenarios import Scenario, Uniform, load
from simulator import compare, prepare, solve


@pytest.mark.parametrize("name", BACKUP_OPTIMA)
def test_the_reference_optima_are_reached_and_simulated(name):
    keys, least = BACKUP_OPTIMA[name]
    effort = {"length": 2000} if keys["periods"] == "infinite" else {}
    result = compare(Scenario(**keys), ["optimal", "lookahead"], confidence=0.999, **effort)
    assert result["optimal"].exact_cost == pytest.approx(least, rel=1e-6)
    assert result["optimal"].cost.low < least < result["optimal"].cost.high
    assert result["lookahead"].exact_cost < 1.01 * least


def test_the_published_optima_are_reached():
    for lead_time, unit, holding, backorder, highest, published in PUBLISHED_BACKUP:
        plan = Scenario(
            periods="infinite",
            lead_time=lead_time,
            costs={"holding": holding, "backorder": backorder},
            demand=Uniform(low=0, high=highest),
            backup={"unit": unit},
        )
        assert optimal_orders(plan).cost == pytest.approx(published, abs=0.005)


@st.composite
def tiny_cases(draw):
    def among(*values):
        return draw(st.sampled_from(values))

    lead_times, shipments = (among(0, 1, 2, 3), among(0, 1, 2)), st.integers(0, 2)
    main, backup = (draw(st.lists(shipments, max_size=each)) for each in lead_times)
    chain = {"distribution": "markov", "values": [0, 2], "transitions": [[0.7, 0.3], [0.2, 0.8]]}
    return Scenario(
        periods=among(3, 2, 1),
        lead_time=lead_times[0],
        aci_horizon=among(0, 1, 2),
        discount=among(1, 0.8),
        initial_inventory=among(0, 2),
        initial_pipeline=main,
        costs={
            "holding": 1,
            among("backorder", "lost_sale"): among(4, 19),
            "unit": among(0, 1),
            "fixed_order": among(0, 2),
        },
        orders=among({}, {}, {"multiple": 2}, {"every": 2}),
        demand=draw(tiny_distributions(3) | st.just(chain)),
        capacity=draw(tiny_distributions(3) | st.just(chain)),
        backup={
            "lead_time": lead_times[1],
            "unit": among(0.5, 3),
            "fixed_order": among(0, 3),
            "capacity": among(3, 1, 0),
            "initial_pipeline": backup,
        },
    )


@settings(max_examples=40, phases=[Phase.generate])
@given(tiny_cases())
def test_exact_costs_are_those_of_brute_force(plan):
    optimal = prepare("optimal", plan)
    least = pytest.approx(expected_cost(plan), rel=1e-6, abs=1e-9)
    assert evaluate(optimal, plan, plan).exact == least
    for policy in (optimal, prepare("dual-index:level=5,backup_level=2,cap=2", plan)):

        def order(period, net, pipelines, capacity, announced, last_demand, policy=policy):
            position = net + sum(map(sum, pipelines))
            state = State(period, net, position, capacity, announced, pipelines[0], last_demand)
            return policy(BackupState(state, pipelines[1], plan.backup.capacity))

        played = expected_cost(plan, order=order)
        assert evaluate(policy, plan, plan).exact == pytest.approx(played, rel=1e-6, abs=1e-9)


def test_unreliable_announcements_are_worth_something_but_less():
    plan = load("backup").with_changes({"aci_horizon": 2})
    noisy = plan.with_changes({"announcements.noise": 0.5})
    optimal = compare(noisy, "optimal", length=5000, confidence=0.999)["optimal"]
    blind = optimal_orders(plan.with_changes({"aci_horizon": 0})).cost
    assert optimal_orders(plan).cost < optimal.exact_cost < blind
    assert optimal.cost.low < optimal.exact_cost < optimal.cost.high


def test_a_common_factor_scales_the_optimum():
    def optimum(factor):
        demand = {"distribution": "two_point", "value": 2 * factor, "availability": 0.7}
        changes = {"demand": demand, "capacity.value": 3 * factor, "backup.capacity": factor}
        return optimal_orders(load("backup").with_changes(changes)).cost

    assert optimum(500) == pytest.approx(500 * optimum(1))


def test_the_table_copes_with_a_world_that_it_was_not_planned_for():
    changes = {"backup.capacity": 0, "capacity.value": 7, "lead_time": 3, "initial_inventory": -500}
    result = compare("backup", ["optimal", "myopic"], actual=changes, length=2000, warmup=1000)
    assert result["optimal"].cost.mean < 1.05 * result["myopic"].cost.mean


def test_a_backup_that_is_never_worth_its_price_changes_no_cost():
    plan = load("backup").with_changes({"aci_horizon": 1, "backup.unit": 10**6})
    alone = solve(plan.with_changes({"backup": None}), "optimal").costs["optimal"]
    assert optimal_orders(plan).cost == pytest.approx(alone, rel=1e-5)
