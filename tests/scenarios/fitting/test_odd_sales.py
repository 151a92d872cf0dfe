"""An odd sale is set aside, and lumps, seasons, holidays and shifts are not."""

import numpy as np
import pytest

from scenarios.fitting.odd_sales import without_odd_sales
from scenarios.fitting.sales import Sales


def odd(units):
    units = np.atleast_2d(units) * 1.0
    known = np.ones(units.shape, bool)
    return without_odd_sales(Sales(units, known, ~known, 12, days=30)).units != units


@pytest.mark.parametrize("mean", [0.5, 20, 5000])
def test_a_sale_thirty_times_the_usual_is_found_wherever_it_falls(mean):
    units = np.random.default_rng(0).poisson(mean, (40, 40))
    np.fill_diagonal(units, 30 * max(mean, 2))
    assert (odd(units) == np.eye(40)).all()


def test_ordinary_and_lumpy_sales_are_seldom_odd():
    rng = np.random.default_rng(0)
    assert not odd(rng.poisson(20, (1000, 40))).any()
    assert odd(rng.negative_binomial(0.3, 0.05, (1000, 40))).any(axis=1).mean() < 0.03


@pytest.mark.parametrize(
    ("places", "expected"), [([7, 24], 2), ([11, 23], 0), ([34, 35], 0), ([3, 18, 29], 0)]
)
def test_peaks_are_a_pattern_if_they_are_adjacent_a_season_apart_or_many(places, expected):
    units = np.random.default_rng(0).poisson(20, 36)
    units[places] = 600
    assert odd(units).sum() == expected


def test_a_peak_that_the_items_share_and_a_launch_are_not_odd():
    units = np.random.default_rng(0).poisson(20, (10, 15))
    units[:, 11] *= 10
    assert not odd(units).any()
    assert not odd([0] * 20 + [2, 3, 2, 200]).any()
