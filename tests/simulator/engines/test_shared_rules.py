"""Both engines take the order rules and the yield from these functions, so cannot test them."""

from itertools import product

import numba
import numpy as np
import pytest
from scipy import stats

from policies.ordering import Ordering, order_quantity
from scenarios import Orders
from scenarios.orders import allowed, takes_orders
from scenarios.pmf import UNLIMITED
from simulator.engines.rules.random_yield import good_units

PACKS = Ordering(smallest=12, multiple=6, orders_from=5, rounds_up_from=3)


def test_a_quantity_is_cut_to_the_largest_shipment_that_the_rules_allow():
    quantities = range(45)
    for minimum, multiple in product((0, 1, 5, 6, 10), (1, 4, 6)):
        shipments = [0, *(x for x in range(multiple, 60, multiple) if x >= minimum)]
        expected = [max(x for x in shipments if x <= quantity) for quantity in quantities]
        smallest = Orders(minimum=minimum, multiple=multiple).smallest
        assert smallest == shipments[1]
        assert [allowed(quantity, smallest, multiple) for quantity in quantities] == expected
        assert list(allowed(np.array(quantities), smallest, multiple)) == expected


@pytest.mark.parametrize(
    ("every", "days"), [(1, list(range(1, 16))), (3, [1, 4, 7, 10, 13]), (7, [1, 8, 15])]
)
def test_orders_are_taken_in_period_1_and_then_at_each_interval(every, days):
    periods = np.arange(1, 16)
    assert [period for period in range(1, 16) if takes_orders(period, every)] == days
    assert list(periods[takes_orders(periods, every)]) == days


compiled_quantity = numba.njit(lambda *arguments: order_quantity(*arguments))


@pytest.mark.parametrize(
    ("ordering", "reorder", "net", "position", "capacity", "order"),
    [
        (Ordering(), None, 3, 18, None, 22),
        (Ordering(), None, -9, -4, None, 44),  # A backlog is made up too.
        (Ordering(), None, 3, 41, None, 0),
        (Ordering(), None, 3, 18, 7, 7),
        (Ordering(cap=5), None, 3, 18, 7, 5),
        (Ordering(reorder=18), None, 3, 18, None, 22),
        (Ordering(reorder=17), None, 3, 18, None, 0),
        (Ordering(reorder=30), 17, 3, 18, None, 0),  # The lower of two reorder points counts.
        # Of the 10 on their way 8 will be good, which leaves 27 to find: 33.75 at this yield.
        (Ordering(expected_yield=0.8), None, 5, 15, None, 34),
        (Ordering(expected_yield=0.8), 13, 5, 15, None, 34),
        (Ordering(expected_yield=0.8), 12, 5, 15, None, 0),
        (PACKS, None, 0, 36, None, 0),  # A shortfall of 4 is not worth the smallest order.
        (PACKS, None, 0, 35, None, 12),
        (PACKS, 39, 0, 39, None, 12),  # At a reorder point, any shortfall is.
        (PACKS, 45, 0, 40, None, 0),
        (PACKS, None, 0, 20, None, 18),  # Three packs and 2 units.
        (PACKS, None, 0, 19, None, 24),  # Three packs and 3 units.
        (PACKS, None, 0, 19, 23, 18),
        (PACKS, None, 0, 19, 11, 0),
        (PACKS._replace(cap=20), None, 0, 0, None, 18),
        (PACKS._replace(cap=3), None, 0, 0, None, 12),  # A cap never rules out every order.
    ],
)
def test_worked_orders_toward_a_level_of_40(ordering, reorder, net, position, capacity, order):
    arguments = ordering, 40, reorder or UNLIMITED, net, position, capacity or UNLIMITED
    assert order_quantity(*arguments) == compiled_quantity(*arguments) == order


@pytest.mark.parametrize("shipped", [1, 12, 45, 600, 50_000, 10**7])
@pytest.mark.parametrize("rate", [0.001, 0.02, 0.5, 0.97])
def test_good_units_are_scipys_binomial_quantiles(shipped, rate):
    draws = [1e-9, 3e-7, *np.linspace(0.000013, 0.999987, 2000), 1 - 3e-7, 1 - 1e-9]
    expected = stats.binom(shipped, rate).ppf(draws)
    assert [good_units(shipped, rate, draw) for draw in draws] == list(expected)


def test_good_units_of_small_shipments_worked_by_hand():
    """Of 2 units at 0.9, none is good with chance 0.01, and one with chance 0.18."""
    assert [good_units(2, 0.9, draw) for draw in (0.009, 0.011, 0.189, 0.191)] == [0, 1, 1, 2]
    assert good_units(0, 0.9, 0.5) == 0
