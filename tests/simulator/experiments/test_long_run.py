import tracemalloc

import numpy as np
import pytest
import reference

import scenarios
from policies import BaseStock, MinMax, NoPlanError
from scenarios import Constant, Costs, Markov, Scenario, TwoPoint
from simulator import compare, prepare
from simulator.experiments.warmup import mser

TIGHT = scenarios.load("tight-capacity").with_changes({"aci_horizon": 0})
TIGHT_MYOPIC = 42.5917


@pytest.mark.parametrize(
    ("scenario", "costs"), reference.LONG_RUN, ids=lambda x: getattr(x, "name", "")
)
def test_simulated_intervals_agree_with_the_reference(scenario, costs):
    result = compare(scenario, list(costs), confidence=0.999, exact_costs=False)
    for name, cost in costs.items():
        assert result[name].cost.low < cost < result[name].cost.high


@pytest.mark.slow
@pytest.mark.parametrize("stock", [0, 1000])
def test_default_intervals_cover_at_83_percent_utilisation(stock):
    scenario = TIGHT.with_changes({"initial_inventory": stock})
    runs = (compare(scenario, "myopic", seed=seed, exact_costs=False) for seed in range(500))
    hits = [run["myopic"].cost.low <= TIGHT_MYOPIC <= run["myopic"].cost.high for run in runs]
    assert np.mean(hits) >= 0.92


@pytest.mark.parametrize(("key", "published"), reference.LOST_SALES.items())
def test_tuning_reaches_zipkins_lost_sales_costs(key, published):
    changes = {"costs.lost_sale": key[0], "lead_time": key[1]}
    scenario, (cost, level) = scenarios.load("lost-sales").with_changes(changes), published
    tuned, *given = compare(scenario, [BaseStock(), BaseStock(level)], length=200_000).outcomes
    assert tuned.cost.mean == pytest.approx(cost, rel=0.005)
    assert given[0].cost.mean == pytest.approx(cost, abs=0.005 + 2 * given[0].cost.half_width)


@pytest.mark.parametrize(("mean", "published"), reference.FIXED_COST.items())
def test_tuning_reaches_zheng_and_federgruens_costs(mean, published):
    scenario = scenarios.load("order-costs").with_changes({"demand.mean": mean})
    *parameters, cost = published
    tuned, given = compare(scenario, [MinMax(), MinMax(*parameters)], confidence=0.999).outcomes
    assert tuned.cost.mean == pytest.approx(cost, rel=0.005)
    assert given.cost.low < cost < given.cost.high


def test_snyder_and_shens_disruptions():
    scenario = Scenario(
        periods="infinite",
        costs=Costs(holding=0.25, backorder=3),
        demand=Constant(value=2000),
        capacity=Markov(values=["unlimited", 0], transitions=[[0.96, 0.04], [0.25, 0.75]]),
    )
    policies = [*map(BaseStock, reference.DISRUPTIONS), BaseStock()]
    *given, tuned = compare(scenario, policies, length=500_000, confidence=0.999).outcomes
    for outcome, cost in zip(given, reference.DISRUPTIONS.values(), strict=True):
        assert outcome.cost.low < cost < outcome.cost.high
    assert tuned.cost.mean == pytest.approx(given[0].cost.mean, rel=0.005)


def test_tuning_does_not_see_the_reported_draws(peak):
    levels = {
        compare(peak, "base-stock", replications=2, seed=s).outcomes[0].parameters["level"]
        for s in range(4)
    }
    exact = {
        level: compare(peak, BaseStock(level)).outcomes[0].exact_cost for level in range(10, 22)
    }
    assert levels == {min(exact, key=exact.get)}


def test_tuning_finds_that_ordering_nothing_is_best():
    changes = {"costs.lost_sale": 3, "costs.fixed_order": 30, "lead_time": 0}
    scenario = scenarios.load("lost-sales").with_changes(changes)
    assert compare(scenario, "base-stock").outcomes[0].cost.mean == pytest.approx(3 * 5, rel=0.01)


def test_runs_lengthen_with_the_memory_of_a_markov_supplier():
    chain = Markov(values=[8, 0], transitions=[[0.975, 0.025], [0.05, 0.95]])
    slow = TIGHT.with_changes({"capacity": chain})
    independent = TIGHT.with_changes({"capacity": TwoPoint(value=8, availability=2 / 3)})
    lengths = [
        compare(s, "myopic", replications=2).to_dict()["length"] for s in (slow, independent)
    ]
    assert lengths[0] > 15 * lengths[1]
    assert "short for it" in compare(slow, "myopic", length=10_000).notes[-1]


def test_mser_finds_the_end_of_a_transient():
    noise = np.random.default_rng(1).normal(size=2000)
    assert 290 <= mser(noise + np.maximum(300 - np.arange(2000), 0)) <= 350
    assert mser(np.full(100, 0.1)) == 0


def test_the_warmup_outlasts_a_huge_starting_stock_unless_overridden():
    scenario = TIGHT.with_changes({"initial_inventory": 100_000})
    assert 19_900 <= compare(scenario, "myopic").to_dict()["warmup"] <= 26_000
    forced = compare(scenario, "myopic", warmup=0)
    assert forced.to_dict()["warmup"] == 0
    assert "may be biased" in forced.notes[-1]


def test_one_long_run_uses_batches_and_checks_their_correlation():
    sound = compare(TIGHT, "myopic", replications=1, confidence=0.999)
    assert sound["myopic"].cost.low < TIGHT_MYOPIC < sound["myopic"].cost.high
    assert not sound.notes
    short = compare(TIGHT, "myopic", replications=1, length=90)
    assert "correlated" in short.notes[-1]


@pytest.mark.parametrize(
    ("scenario", "replications"), [(TIGHT, None), (TIGHT, 1), ("peak-season", 1)]
)
def test_precision_is_reached_or_the_cap_is_named(scenario, replications):
    result = compare(scenario, "myopic", precision=0.01, replications=replications)
    assert result["myopic"].cost.half_width <= 0.01 * result["myopic"].cost.mean
    capped = compare(
        scenario, "myopic", precision=1e-5, max_periods=10**6, replications=replications
    )
    assert capped.to_dict()["precision_reached"] is False
    assert any("hit its cap" in note for note in capped.notes)


def test_memory_does_not_grow_with_the_run():
    def peak_memory(length):
        tracemalloc.start()
        compare(TIGHT, "myopic", replications=1, length=length, exact_costs=False)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak_memory(10**5)
    assert peak_memory(10**7)[0] < 1.5 * peak_memory(10**6)[0]


def test_a_policy_that_falls_ever_further_behind_gets_no_number():
    result = compare(TIGHT, ["myopic", lambda state: 4], replications=3, length=500)
    assert [outcome.diverges for outcome in result.outcomes] == [False, True]
    assert result.outcomes[1].cost == (None, None, None)


def test_with_lost_sales_and_too_little_capacity_only_the_heuristic_has_no_plan():
    scenario = TIGHT.with_changes({"costs.lost_sale": 9, "capacity.mean": 4})
    result = compare(scenario, length=1000)
    assert list(result) == ["optimal", "lookahead", "myopic", "base-stock", "min-max"]
    with pytest.raises(NoPlanError, match=r"utilisation 125\.0%"):
        prepare("heuristic", scenario)


@pytest.mark.parametrize("peak", [[20, 30, 20], [60, 5, 90]])
def test_tuning_finds_a_level_that_pays_only_in_a_short_peak(peak):
    scenario = Scenario(
        periods=12,
        costs=Costs(holding=1, lost_sale=20, fixed_order=50),
        demand=scenarios.Poisson(mean=[1] * 9 + peak),
    )
    rivals = [BaseStock(), MinMax(), *map(BaseStock, range(0, 120, 3))]
    tuned, batched, *given = compare(scenario, rivals, exact_costs=False).outcomes
    assert batched.cost.mean <= tuned.cost.mean <= 1.005 * min(each.cost.mean for each in given)
