"""A node's packs, minimum and order days bind every shipment to it, whoever supplies it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from policies import BaseStock
from scenarios import DivergenceError, Scenario, properties
from simulator import Pipeline, trace

COSTS = {"holding": 1, "backorder": 9}


def constant(value):
    return {"distribution": "constant", "value": value}


def played(plan, levels):
    """The trace, which is the same on both engines, as columns by node."""
    slow, quick = (trace(plan, BaseStock(levels), engine=x) for x in ("simpy", "compiled"))
    assert_frame_equal(slow, quick)
    return quick.pivot(index="period", columns="node")


def shipments(supplies, shops, levels, **depot):
    """What each shop is sent by a depot that is sent up to `supplies`, period by period."""
    nodes = {name: {"supplier": "depot", "demand": constant(0)} | x for name, x in shops.items()}
    nodes["depot"] = {"capacity": constant(supplies), **depot}
    plan = Scenario(periods=len(supplies), costs=COSTS, nodes=nodes)
    shipped = played(plan, {"depot": 10_000, **levels}).shipped
    return [list(shipped[name]) for name in shops]


@pytest.mark.parametrize(
    ("shop", "supplies", "expected"),
    [
        ({"orders": {"multiple": 6}}, [4, 4, 4, 4, 4], [0, 6, 6, 0, 6]),
        ({"orders": {"multiple": 6}, "capacity": constant([20, 5, 9])}, [12, 9, 0], [12, 0, 6]),
        ({"orders": {"minimum": 7}}, [5, 3, 7, 9], [0, 8, 7, 0]),  # The last 3 are too few.
        ({"orders": {"every": 3}}, [5, 5, 5, 1, 9, 0, 0], [5, 0, 0, 11, 0, 0, 2]),
        ({"orders": {"every": 3}, "order_delay": 1}, [5, 5, 5, 1, 9], [0, 10, 0, 0, 8]),
    ],
)
def test_what_a_depot_owes_waits_for_a_whole_pack_and_a_shipping_day(shop, supplies, expected):
    assert shipments(supplies, {"shop": shop}, {"shop": 18}) == [expected]


def test_a_short_depot_shares_only_among_what_it_can_ship_today():
    shops = {"weekly": {"orders": {"every": 7}}, "a": {}, "b": {}}
    levels = {"weekly": 100, "a": 30, "b": 10}
    assert shipments([0, 20], shops, levels) == [[0, 0], [0, 15], [0, 5]]
    shops["weekly"] = {"orders": {"multiple": 100}}
    assert shipments([20], shops, levels) == [[0], [15], [5]]


def test_what_whole_packs_leave_over_is_offered_again():
    shops = {"packs": {"orders": {"multiple": 6}}, "units": {}}
    assert shipments([14], shops, {"packs": 12, "units": 12}) == [[6], [8]]


def test_whoever_was_passed_over_goes_first():
    # In proportion, the pallet's share is always under 144, since the kiosk keeps ordering.
    shops = {"pallet": {"orders": {"multiple": 144}}, "kiosk": {"demand": constant(20)}}
    levels = {"pallet": 144, "kiosk": 20}
    assert shipments([150, 20, 20], shops, levels) == [[0, 144, 0], [20, 6, 20]]

    # Like items take turns at an outside supplier that has one pack a period.
    item = {"demand": constant(6), "orders": {"multiple": 6}}
    nodes = dict.fromkeys("abc", item)
    plan = Scenario(periods=6, costs=COSTS, capacity=constant(6), nodes=nodes)
    assert "".join(played(plan, 6).shipped.idxmax(axis=1)) == "abcabc"


def test_opening_orders_wait_for_a_shipping_day_and_lose_nothing_at_a_depot():
    shop = {"orders": {"multiple": 6, "every": 3}, "order_delay": 2, "initial_orders": [7, 1]}
    assert shipments([20, 0, 0, 0], {"shop": shop}, {"shop": 0}) == [[0, 0, 12, 0]]
    # The outside supplier ships their whole packs, and the rest lapses as ever.
    plan = Scenario(periods=4, costs=COSTS, nodes={"shop": shop | {"demand": constant(0)}})
    table = played(plan, 0)
    assert list(table.shipped.shop) == [0, 0, 6, 0]
    assert list(table.on_order.shop) == [8, 8, 0, 0]


def test_a_users_pipeline_carries_only_whole_packs():
    carried = []

    class Counted(Pipeline):
        def carry(self, units):
            if self.node == "shop":
                carried.append(units)
            return (yield from super().carry(units))

    shop = {"supplier": "depot", "orders": {"multiple": 6}, "demand": constant(0)}
    plan = Scenario(periods=5, costs=COSTS, nodes={"depot": {"capacity": 4}, "shop": shop})
    trace(plan, BaseStock({"depot": 99, "shop": 18}), actors=[Counted])
    assert carried == [6, 6, 6]


def test_stability_counts_the_capacity_of_shipping_days():
    def plan(capacity, *rules):
        nodes = {str(k): {"demand": constant(3), **own} for k, own in enumerate(rules)}
        return Scenario(periods="infinite", costs=COSTS, capacity=constant(capacity), nodes=nodes)

    odd, even = {"orders": {"every": 2}}, {"orders": {"every": 2}, "order_delay": 1}
    assert properties.mean_supply(plan([0, 10], even)) == 5
    assert properties.utilisation(plan(10, odd, even)) == pytest.approx(0.6)
    with pytest.raises(DivergenceError, match="is 5 within the order rules"):
        properties.check_stable(plan(10, odd, {"orders": {"every": 4}}))


_nodes = st.fixed_dictionaries(
    {
        "orders": st.fixed_dictionaries(
            {},
            optional={
                "minimum": st.integers(0, 9),
                "multiple": st.sampled_from([2, 3, 12]),
                "every": st.integers(2, 3),
            },
        ),
        "lead_time": st.integers(0, 2),
    },
    optional={
        "capacity": st.just({"distribution": "poisson", "mean": 12}),
        "order_delay": st.just(2),
    },
)


@settings(max_examples=40)
@given(st.lists(st.tuples(_nodes, st.integers(-1, 1), st.integers(0, 30)), min_size=3, max_size=6))
def test_every_shipment_obeys_the_rules_and_no_stock_idles_or_is_lost(drawn):
    suppliers = [min(supplier, k - 1) for k, (_, supplier, _) in enumerate(drawn)]
    nodes, levels = {}, {str(k): level for k, (*_, level) in enumerate(drawn)}
    for k, (own, *_) in enumerate(drawn):
        nodes[str(k)] = node = dict(own)
        node |= {"supplier": str(suppliers[k])} if suppliers[k] >= 0 else {}
        node |= {} if k in suppliers else {"demand": {"distribution": "poisson", "mean": 4}}
        node |= {"initial_orders": [5, 2]} if "order_delay" in own else {}
        node |= {"capacity": constant([14, 3, 9, 25, 7])} if k % 2 and "capacity" in own else {}
    capacity = {"distribution": "poisson", "mean": 16}
    plan = Scenario(periods=30, costs=COSTS, capacity=capacity, nodes=nodes)
    table, periods = played(plan, levels), np.arange(30)

    for point, below in zip(plan.network, plan.network.supplied, strict=True):
        name, rules, delay = point.name, point.orders, point.order_delay
        shipped = table.shipped[name].to_numpy()
        is_open = periods % rules.every == delay % rules.every
        assert not (shipped % rules.multiple).any()
        assert not shipped[~is_open].any()
        assert (shipped[shipped > 0] >= rules.minimum).all()
        if below:
            left = table.arrived[name] - sum(table.shipped[str(k)] for k in below)
            assert (table.stock[name] == left.cumsum()).all()
        if point.supplier >= 0:
            heard = np.array([*point.initial_orders, *table.order[name]][:30])
            owed = (heard - shipped).cumsum()
            assert (owed >= 0).all()
            assert table.on_order[name][30] == owed[-1] + table.order[name].tail(delay).sum()
            if point.capacity is None or not point.capacity.is_random:
                limit = np.resize([14, 3, 9, 25, 7], 30) if point.capacity else np.inf
                spare = np.minimum(table.stock[str(point.supplier)], limit - shipped)
                step = np.where(shipped > 0, rules.multiple, rules.smallest)
                assert not (is_open & (np.minimum(owed, spare) >= step)).any()
