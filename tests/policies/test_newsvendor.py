"""The quick policy's formulas, against SciPy and against the exact optimum."""

import numpy as np
import pytest
from scipy import stats

from policies.newsvendor import Newsvendor
from policies.solvers import newsvendor
from scenarios import NegativeBinomial, Poisson, Scenario
from simulator import compare, recommend_orders


def catalogue(demand, **keys):
    return Scenario(periods=12, nodes={"item": {"demand": demand}}, shortage_factor=1, **keys)


@pytest.mark.parametrize(("mean", "sd"), [(0.2, 1), (4, 3), (120, 40), (900, 300), (1e5, 1e4)])
@pytest.mark.parametrize("pack", [1, 7])
def test_with_backorders_an_order_is_the_one_with_the_least_expected_cost(mean, sd, pack):
    keys = {"costs": {"holding": 1, "backorder": 9}, "orders": {"multiple": pack}, "lead_time": 1}
    found = recommend_orders(catalogue(NegativeBinomial(mean, sd), **keys)).orders["item"]
    units = np.arange(int(2 * mean + 30 * sd))
    below = stats.nbinom.cdf(units, 2 * mean**2 / (sd**2 - mean), mean / sd**2)
    costs = np.r_[0, np.cumsum(10 * below - 9)]
    assert found == pytest.approx(pack * np.argmin(costs[::pack]), rel=0.002)


def test_with_lost_sales_it_is_near_the_optimum():
    keys = {"costs": {"holding": 1, "lost_sale": 9}, "lead_time": 2, "periods": "infinite"}
    plan = Scenario(nodes={"item": {"demand": Poisson(5)}}, **keys)
    result = compare(plan, Newsvendor(), replications=2, length=1500, warmup=20)
    assert result.outcomes[0].cost.mean == pytest.approx(6.09, rel=0.08)  # Zipkin (2008).


def test_short_supply_goes_where_a_shortage_costs_most_and_is_shared_among_equals():
    costs = {"cheap": 2, "dear": 50, "also dear": 50}
    nodes = {k: {"demand": Poisson(100), "costs": {"backorder": x}} for k, x in costs.items()}
    plan = Scenario(periods=2, costs={"holding": 1}, nodes=nodes, shortage_factor=1)
    assert list(recommend_orders(plan, capacity=120).orders.values()) == [0, 60, 60]


def test_the_expected_shortfall_is_that_of_the_distribution():
    items = newsvendor.items_of(catalogue(Poisson(3), costs={"holding": 1, "backorder": 4}).network)
    level = stats.poisson.ppf(0.8, 3)
    expected = stats.poisson.expect(lambda units: np.maximum(units - level, 0), (3,))
    moments = np.full((2, 1), 3.0)
    assert newsvendor.expected_unmet(items, *moments, 1.0) == pytest.approx(expected, rel=1e-4)
