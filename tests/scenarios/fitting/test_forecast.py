"""A fit follows a clear trend or shift, and leaves steady demand alone."""

from pathlib import Path

import numpy as np
import pytest

import scenarios
from scenarios import InputError, fit
from scenarios.fitting.diagnostics import find_movement

SALES = Path(__file__).parents[1] / "reading" / "sales"
SHIFTED = np.random.default_rng(0).poisson([20] * 30 + [60] * 15)


def means(distribution):
    return np.array([pmf.mean for pmf in distribution.pmfs()])


def test_a_trend_is_followed_with_the_spread_about_it_and_capacity_keeps_step(tmp_path):
    fitted = fit(SALES / "trend.csv", capacity_ratio=1.3)
    demand = fitted.scenario.demand
    assert means(demand)[:12] == pytest.approx(580 + 20 * np.arange(12), abs=5)
    assert 3 < demand.pmfs()[0].variance ** 0.5 < 6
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
    assert "no clear season" not in " ".join(fitted.warnings)
    assert "--season 4" in " ".join(fit(SALES / "trend-hides-season.csv").warnings)


def test_a_shift_gives_the_level_since_and_the_options_give_other_averages():
    fitted = fit(SHIFTED)
    assert fitted.scenario.demand.average == pytest.approx(SHIFTED[30:].mean(), rel=1e-3)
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
    rng, times = np.random.default_rng(0), np.arange(40.0)
    draws = [*rng.poisson(5, (200, 40)), *rng.negative_binomial(0.2, 0.1, (200, 40))]
    assert sum(bool(find_movement(each * 1.0, times)) for each in draws) <= 4
    assert find_movement(np.r_[draws[0][:-1], 500.0], times) is None


@pytest.mark.parametrize(("options", "message"), [({"trend": "up"}, "none"), ({"last": 0}, "last")])
def test_a_faulty_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(SHIFTED, **options)
