"""A fit follows a clear trend or shift, and leaves steady demand alone."""

from pathlib import Path

import numpy as np
import pytest

import scenarios
from scenarios import InputError, Records, fit
from scenarios.fitting.forecast import forecast
from scenarios.fitting.movement import find_movement
from scenarios.fitting.sales import Sales

SALES = Path(__file__).parents[1] / "reading" / "sales"
SHIFTED = np.random.default_rng(0).poisson([20] * 30 + [60] * 15)


def means(distribution):
    return np.array([pmf.mean for pmf in distribution.pmfs()])


def test_a_trend_is_followed_with_the_spread_about_it_and_capacity_keeps_step(tmp_path):
    fitted = fit(SALES / "trend.csv", capacity_ratio=1.3)
    demand = fitted.scenario.demand
    assert means(demand)[:12] == pytest.approx(580 + 20 * np.arange(12), abs=5)
    assert 3 < demand.pmfs()[0].variance ** 0.5 < 15
    assert means(fitted.scenario.capacity) == pytest.approx(1.3 * means(demand), rel=0.005)
    assert len(fitted.warnings) == 1
    fitted.save(path := tmp_path / "shop.toml")
    assert scenarios.load(path) == fitted.scenario


def test_the_forecast_outlasts_the_plan_and_the_long_run_takes_the_latest_level():
    longer = fit(SALES / "trend.csv", changes={"periods": 30, "lead_time": 20})
    assert means(longer.scenario.demand)[49] == pytest.approx(580 + 20 * 49, abs=10)
    long_run = fit(SALES / "trend.csv", changes={"periods": "infinite"})
    assert means(long_run.scenario.demand) == pytest.approx([580], abs=5)


def test_the_season_is_found_beneath_a_trend():
    fitted = fit(SALES / "trend-hides-season.csv", season=4)
    shape = means(fitted.scenario.demand)[:4] / (460 + 15 * np.arange(4))
    assert shape == pytest.approx([0.88, 1.1, 1.06, 0.96], abs=0.01)
    assert fit(SALES / "trend-hides-season.csv").scenario == fitted.scenario  # Unasked too.


def catalogue(units, usual_season=12):
    known = np.ones(units.shape, bool)
    return Sales(units * 1.0, known, ~known, usual_season, days=30)


def test_a_season_is_kept_only_if_it_helps():
    rng, wave = np.random.default_rng(0), 1 + 0.4 * np.sin(np.arange(36) * np.pi / 6)

    def found(means):
        return forecast(catalogue(rng.poisson(means, (5, 36))), np.full(5, 2), 12).season == 12

    assert sum(found(20) for _ in range(20)) <= 1
    assert sum(found(20 * wave) for _ in range(20)) == 20


def test_the_variance_is_that_of_the_errors_over_the_whole_cover():
    rng = np.random.default_rng(0)
    units = rng.poisson(30 * np.exp(rng.normal(0, 0.1, (400, 44)).cumsum(axis=1)))
    found = forecast(catalogue(units[:, :40], 1), np.full(400, 4), 4)
    errors = units[:, 40:].sum(axis=1) - found.means.sum(axis=1)
    assert (errors**2 / found.variances.sum(axis=1)).mean() == pytest.approx(1, abs=0.2)


def test_a_new_item_and_a_dead_one_are_planned_as_they_are_now():
    new, dead = fit([0] * 22 + [38, 42]), fit([0, 4, 0, 6, 2, 5] * 2 + [0] * 25)
    assert new.scenario.demand.average == pytest.approx(40, rel=0.1)
    assert dead.scenario.demand.average < 0.01
    assert "is new" in new.warnings[0] and "is dying" in dead.warnings[0]


def test_one_item_s_stockouts_are_left_out_of_its_distribution():
    units = np.resize([5.0, 7, 0, 6], 40)
    records = Records(units, np.arange(40), "sales.csv", stocked_out=units == 0)
    assert fit(records).scenario.demand.average == pytest.approx(6, rel=0.01)


def test_a_shift_gives_the_level_since_and_the_options_give_other_averages():
    fitted = fit(SHIFTED)
    assert fitted.scenario.demand.average == pytest.approx(SHIFTED[30:].mean(), rel=0.03)
    assert "shifted in period 31" in fitted.warnings[0]
    for options, used in [({"trend": "none"}, SHIFTED), ({"last": 9}, SHIFTED[-9:])]:
        assert fit(SHIFTED, **options).scenario.demand.average == pytest.approx(
            used.mean(), rel=0.01
        )


def test_a_falling_forecast_stops_at_zero_and_gaps_keep_their_time():
    falling = [None if at % 5 == 2 else 300 - 10 * at for at in range(25)]
    found = means(fit(falling).scenario.demand)
    assert found[:8] == pytest.approx([50, 40, 30, 20, 10, 0, 0, 0], abs=1)


def test_steady_lumpy_demand_and_a_last_outlier_are_no_movement():
    rng, times = np.random.default_rng(0), np.arange(40)
    draws = [*rng.poisson(5, (200, 40)), *rng.negative_binomial(0.2, 0.1, (200, 40))]
    assert sum(find_movement(each * 1.0, times).kind != "steady" for each in draws) <= 4
    assert find_movement(np.r_[draws[0][:-1], 500.0], times).kind == "steady"


@pytest.mark.parametrize(("options", "message"), [({"trend": "up"}, "none"), ({"last": 0}, "last")])
def test_a_faulty_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(SHIFTED, **options)


@pytest.mark.parametrize("periods", [60, 61, 62])
def test_items_that_return_from_the_dead_do_not_upset_the_others_variances(periods):
    rng, sizes = np.random.default_rng(0), np.resize([1, 3, 100], (90, 1))
    units = rng.poisson(sizes * rng.gamma(10, 0.1, (90, 62)))
    units[:30:3, 20:50], units[:30:3, 50] = 0, 60
    found = forecast(catalogue(units[:, :periods], 1), np.full(90, 2), 2)
    # A gamma mixture of Poisson counts has a variance of 100 + 100² / 10.
    assert found.variances[2::3].mean() == pytest.approx(1100, rel=0.4)
