"""Networks' optima, bounds and central policies, against reference costs and brute force."""

import pytest
import reference
from brute_force import least_network_cost
from generated import tiny_networks
from hypothesis import assume, given, settings

import scenarios
from policies import NoPlanError
from policies.evaluation.exact_cost import lower_bound
from policies.exact import evaluate
from simulator import compare, prepare

CHAINS = [case for case in reference.NETWORK_OPTIMA if "pooled_bound" not in case]
TREES = [case for case in reference.NETWORK_OPTIMA if "pooled_bound" in case]


def brief(scenario):
    size = {"replications": 4_000} if scenario.horizon else {"length": 2_000}
    return {"confidence": 0.9999, **size}


def named(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


@named(CHAINS)
def test_a_chains_optimum_is_the_reference_and_simulation_agrees(case):
    result = compare(
        case["scenario"], ["optimal", "lookahead", "myopic"], **brief(case["scenario"])
    )
    assert result["optimal"].exact_cost == pytest.approx(case["optimal"], rel=1e-5)
    assert result["lookahead"].exact_cost < 1.002 * case["optimal"]
    assert len(result.outcomes) == 3
    for outcome in result.outcomes:
        assert outcome.cost.low < outcome.exact_cost < outcome.cost.high


@named(TREES)
def test_the_bound_is_the_reference_and_lookahead_is_near_the_optimum(case):
    assert lower_bound(case["scenario"]).exact == pytest.approx(case["pooled_bound"], rel=1e-5)
    cost = compare(case["scenario"], "lookahead", length=20_000).outcomes[0].cost
    if "optimal" in case:
        assert 0.99 * case["optimal"] < cost.mean < 1.02 * case["optimal"]
    else:
        allowed = 1.005 if "unlimited" in case["name"] else 1.02
        assert 0.99 * case["pooled_bound"] < cost.mean < allowed * case["pooled_bound"]


@settings(max_examples=20)
@given(tiny_networks(chain=True))
def test_a_finite_chains_optimum_is_that_of_brute_force_and_is_attained(scenario):
    least = least_network_cost(scenario)
    assert evaluate(prepare("optimal", scenario), scenario, scenario).exact == pytest.approx(
        least, abs=1e-6
    )
    cost = compare(scenario, "optimal", exact_costs=False, **brief(scenario)).outcomes[0].cost
    assert cost.low - 0.01 * least - 1e-9 <= least <= cost.high + 0.01 * least + 1e-9


@settings(max_examples=30)
@given(tiny_networks(chain=False))
def test_the_bound_is_never_above_brute_force(scenario):
    bound = lower_bound(scenario)
    assume("sideways" not in bound.reason)  # The relaxation is unbounded in about one case in 50.
    assert bound.exact is not None, bound.reason
    assert bound.exact <= least_network_cost(scenario) + 1e-6


def test_there_is_a_bound_from_a_start_that_is_no_multiple_of_the_demands():
    shop = {"demand": scenarios.TwoPoint(2, 0.5), "initial_inventory": 1}
    costs, capacity = {"holding": 1, "backorder": 9}, scenarios.TwoPoint(4, 0.5)
    plan = scenarios.Scenario(periods=3, costs=costs, capacity=capacity, nodes={"shop": shop})
    assert lower_bound(plan).exact == pytest.approx(least_network_cost(plan))


@pytest.mark.parametrize(
    "changes",
    [
        {"nodes.shop.demand.mean": [2, 2, 11, 4], "nodes.depot.costs.transit": 0.1},
        {"nodes.depot.costs.holding": 1.2},  # The depot keeps nothing.
        {"capacity": "unlimited", "nodes.shop.demand.mean": [1, 9, 1]},
    ],
)
def test_simulation_agrees_with_a_long_run_through_seasons_and_odd_costs(changes):
    scenario = scenarios.load("chain").with_changes(changes)
    (optimal,) = compare(scenario, "optimal", confidence=0.999).outcomes
    assert optimal.cost.low < optimal.exact_cost < optimal.cost.high
    assert optimal.exact_cost == pytest.approx(lower_bound(scenario).exact)


def test_quantities_in_the_tens_of_thousands():
    demand = scenarios.Normal(mean=30_000, cv=0.2)
    scenario = scenarios.load("chain").with_changes(
        {"nodes.shop.demand": demand, "capacity.value": 60_001}
    )
    (optimal,) = compare(scenario, "optimal", exact_costs=False).outcomes
    exact, estimate, _ = lower_bound(scenario)
    assert optimal.cost.mean == pytest.approx(exact or estimate, rel=0.02)


@pytest.mark.parametrize("name", ["warehouse", "catalogue", "beer-game"])
def test_optimal_is_refused_where_it_is_not_known(name):
    with pytest.raises(NoPlanError, match="only for chains"):
        prepare("optimal", name)


def test_where_transit_is_free_the_last_known_demand_is_still_served():
    (outcome,) = compare("beer-game", "lookahead", replications=1).outcomes
    assert outcome.measures.fill_rate.mean == 1
