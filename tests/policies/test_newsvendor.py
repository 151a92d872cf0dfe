"""The quick orders, against SciPy, exact programs in whole units and published optima."""

import math

import numpy as np
import pytest
from scipy import stats

from policies.solvers import newsvendor
from scenarios import NegativeBinomial, Normal, Poisson, Scenario
from simulator import recommend_orders


def catalogue(demand, stock=0, **keys):
    nodes = {"item": {"demand": demand, "initial_inventory": stock}}
    return Scenario(periods=12, nodes=nodes, shortage_factor=1, **keys)


def item_order(plan, **capacities):
    return recommend_orders(plan, **capacities).orders["item"]


@pytest.mark.parametrize(("mean", "sd"), [(0.2, 1), (4, 3), (120, 40), (900, 300), (1e5, 1e4)])
@pytest.mark.parametrize("pack", [1, 7])
def test_with_backorders_an_order_is_the_one_with_the_least_expected_cost(mean, sd, pack):
    keys = {"costs": {"holding": 1, "backorder": 9}, "orders": {"multiple": pack}, "lead_time": 1}
    found = item_order(catalogue(NegativeBinomial(mean, sd), **keys))
    units = np.arange(int(2 * mean + 30 * sd))
    below = stats.nbinom.cdf(units, 2 * mean**2 / (sd**2 - mean), mean / sd**2)
    costs = np.r_[0, np.cumsum(10 * below - 9)]
    assert found == pytest.approx(pack * np.argmin(costs[::pack]), rel=0.002)


def test_with_lost_sales_it_is_near_the_optimum():
    plan = catalogue(Poisson(5), costs={"holding": 1, "lost_sale": 9}, lead_time=2)
    demand = np.random.default_rng(0).poisson(5, (1, 20_000)).astype(float)
    moments, counts = np.full(demand.shape, 15.0), np.ones(demand.shape)
    items = newsvendor.items_of(plan.network)
    cost = newsvendor.replay(items, moments, moments, demand, counts, 1.0)[0] / demand.size
    assert cost == pytest.approx(6.09, rel=0.08)  # Zipkin (2008).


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


def regret(order, stock, means, costs, capacities=(), pack=1):
    """What `order` costs over the best one, in units of a period's cost, with no lead time."""
    net, demands = np.arange(-120, 260), np.arange(90)
    after = net[:, None] - demands
    short = costs.get("backorder", costs.get("lost_sale")) * np.maximum(-after, 0)
    following = np.maximum(after, 0 if "lost_sale" in costs else net[0]) - net[0]
    values, periods = np.zeros(len(net)), 36
    orders = net[None, :] - net[:, None]
    for period in reversed(range(periods)):
        chances = stats.poisson.pmf(demands, means[period % len(means)])
        stocked = (np.maximum(after, 0) + short + values[following]) @ chances
        limit = capacities[period] if period < len(capacities) else math.inf
        is_allowed = (orders >= 0) & (orders <= limit) & (orders % pack == 0)
        totals = np.where(is_allowed, stocked + costs.get("fixed_order", 0) * (orders > 0), np.inf)
        values = totals.min(axis=1)
    start = stock - net[0]
    return (totals[start, start + order] - values[start]) / (values[start] / periods)


@pytest.mark.parametrize("seed", range(8))
def test_with_a_cost_of_ordering_the_order_is_all_but_the_best(seed):
    rng = np.random.default_rng(seed)
    means = (rng.choice([0.6, 5, 25]) * (1 + seed // 4 * 0.6 * np.sin(np.arange(6)))).round(2)
    kind, pack = ("backorder", "lost_sale")[seed % 2], int(rng.choice([1, 4]))
    costs = {"holding": 1, kind: 12, "fixed_order": float(means.mean() * rng.uniform(1, 8))}
    for stock in {0, round(means[0]), round(2 * means[0])}:
        plan = catalogue(Poisson(means.tolist()), stock, costs=costs, orders={"multiple": pack})
        assert regret(item_order(plan), stock, means, costs, pack=pack) < 0.05


@pytest.mark.parametrize("kind", ["backorder", "lost_sale"])
@pytest.mark.parametrize("fixed_order", [0, 40])
@pytest.mark.parametrize("announced", [[0], [0, 0, 0], [10, 5], [20, 0], [60, 0], [22, 22]])
def test_what_is_built_ahead_is_all_but_the_best(kind, fixed_order, announced):
    costs = {"holding": 1, kind: 12, "fixed_order": fixed_order}
    plan = catalogue(Poisson(20), 22, costs=costs, aci_horizon=len(announced))
    order = item_order(plan, capacity=200, announced=announced)
    assert regret(order, 22, [20], costs, [200, *announced]) < 0.05


def test_the_item_that_is_cheap_to_hold_is_the_one_built_ahead():
    holding = {"cheap": 0.1, "dear": 2}
    nodes = {
        k: {"demand": Normal(1000, sd=20), "costs": {"holding": x}} for k, x in holding.items()
    }
    keys = {"costs": {"holding": 1, "backorder": 50}, "aci_horizon": 1, "shortage_factor": 1}
    ahead = recommend_orders(Scenario(periods=12, nodes=nodes, **keys), announced=[1200]).summary()
    assert ahead["built_ahead"].tolist() == pytest.approx([800, 0], abs=60)


def test_a_few_spare_units_are_not_worth_an_order():
    plan = catalogue(Poisson(20), 10, costs={"holding": 1, "backorder": 9, "fixed_order": 60})
    assert [item_order(plan, capacity=units) for units in (2, 30)] == [0, 30]


def test_an_order_bridges_the_wait_for_a_late_shipment_and_is_no_whole_batch():
    plan = catalogue(Normal(10, sd=1), costs={"holding": 1, "backorder": 30, "fixed_order": 300})
    late = plan.with_changes({"nodes.item.initial_pipeline": [0, 0, 0, 200]})
    assert item_order(plan) == pytest.approx(math.sqrt(2 * 300 * 10), rel=0.1)
    assert item_order(late) == pytest.approx(30, abs=3)
