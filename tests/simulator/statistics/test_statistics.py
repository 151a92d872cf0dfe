import numpy as np
import pandas as pd
import pytest
import reference
from scipy import stats

import scenarios
from simulator import compare


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.slow
def test_95_percent_of_intervals_cover_the_exact_cost(peak):
    exact = next(
        costs for scenario, costs in reference.FINITE if scenario.name == "cv0.25-0.5-b20-L0-x0-n2"
    )
    hits, all_pairs = [], []
    for seed in range(1000):
        result = compare(peak, list(exact), seed=seed, exact_costs=False)
        hits.append([covers(result[name].cost, cost) for name, cost in exact.items()])
        pairs = [("heuristic", "optimal"), ("myopic", "optimal"), ("myopic", "heuristic")]
        all_pairs.append(
            all(covers(result.difference(a, b), exact[a] - exact[b]) for a, b in pairs)
        )
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 3, abs=0.02)
    assert np.mean(all_pairs) >= 0.94


def test_every_measure_agrees_with_the_traces(peak):
    changes = {"lead_time": 1, "initial_inventory": 4, "costs.fixed_order": 2, "costs.unit": 0.5}
    result = compare(peak.with_changes(changes), "heuristic", replications=120)
    t = pd.concat([result.trace(replication=k) for k in range(1, 121)], keys=range(120))
    costed, ordering = t[t.period > 1], t[t.period <= 6]
    totals = t.counted_cost.groupby(level=0).sum()

    def discounted(rows, column):
        return (rows[column] * 0.99 ** (rows.period - 1)).sum() / 120

    expected = {
        "cost": totals.mean(),
        "holding_cost": discounted(costed, "holding_cost"),
        "shortage_cost": discounted(costed, "shortage_cost"),
        "order_cost": discounted(ordering, "order_cost"),
        "startup_cost": (t.holding_cost + t.shortage_cost)[t.period == 1].mean(),
        "fill_rate": costed.served.sum() / costed.demand.sum(),
        "in_stock_rate": (costed.net_inventory >= 0).mean(),
        "average_stock": costed.net_inventory.clip(lower=0).mean(),
        "average_backlog": -costed.net_inventory.clip(upper=0).mean(),
        "peak_backlog": -costed.net_inventory.clip(upper=0).groupby(level=0).min().mean(),
        "capacity_use": ordering.shipped.sum() / ordering.capacity.sum(),
        "cost_p95": totals.sort_values().iloc[113],
        "cost_cvar": totals.nlargest(6).mean(),
    }
    row = result.summary().loc["heuristic"]
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert (row.cost_low, row.cost_high) == pytest.approx(
        stats.ttest_1samp(totals, 0).confidence_interval()
    )


def test_the_long_run_tail_is_that_of_one_period():
    scenario = scenarios.load("outages").with_changes({"costs.holding": 0.37, "costs.unit": 0.11})
    result = compare(scenario, "myopic", replications=1, length=60_000, warmup=40)
    costs, measures = result.trace().cost[40:], result["myopic"].measures
    assert measures.cost.mean == pytest.approx(costs.mean())
    assert measures.cost_p95 == pytest.approx(costs.sort_values().iloc[56_999], rel=1e-3)
    assert measures.cost_cvar.mean == pytest.approx(costs.nlargest(3000).mean(), rel=1e-3)


def test_fill_rate_and_tail_intervals_cover(peak):
    truth = compare(peak, "myopic", replications=10**6, seed=999)["myopic"].measures
    runs = [
        compare(peak, "myopic", seed=s, exact_costs=False)["myopic"].measures for s in range(300)
    ]
    for name in ("fill_rate", "capacity_use", "cost_cvar"):
        hits = [covers(getattr(run, name), getattr(truth, name).mean) for run in runs]
        assert 0.91 <= np.mean(hits) <= 0.985


def test_one_replication_has_no_interval_and_says_so(peak):
    result = compare(peak, replications=1)
    assert result["myopic"].cost[1:] == result["myopic"].measures.fill_rate[1:] == (None, None)
    assert "no confidence interval" in result.notes[-1]


def test_no_demand_is_fully_served_and_no_capacity_has_no_use(peak):
    result = compare(peak.with_changes({"demand.mean": 0, "capacity.mean": 0}), "myopic")
    assert result["myopic"].measures.fill_rate.mean == 1
    assert result["myopic"].measures.capacity_use.mean is None


def test_the_verdict_claims_a_winner_only_when_the_data_show_one(peak):
    def order_up_to(level):
        return lambda state: max(0, level - state.inventory_position)

    clear = compare(peak, ["heuristic", order_up_to(3)], replications=200)
    assert clear.verdict.startswith("Order by the policy “heuristic”.")
    close = compare(peak, ["base-stock:level=19", order_up_to(20)], replications=20)
    assert "too close" in close.verdict
    same = compare(peak, ["base-stock:level=9", order_up_to(9)], replications=20)
    assert "cost the same" in same.verdict
