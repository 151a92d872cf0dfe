"""Fitting recovers known distributions, warns of what it ignores, and writes a sound file."""

import numpy as np
import pytest

import scenarios
from scenarios import InputError, Records, fit, read_history

SEASON = np.array([300, 280, 320, 350, 400, 380, 300, 150, 420, 500, 700, 1100])


def records(values):
    return Records(np.asarray(values, dtype=float), np.arange(len(values)), "sales.csv")


def monthly(path, values, first=0, name="sold"):
    """A file whose first record is `first` months after January 2010."""
    rows = (f"{2010 + at // 12}-{at % 12 + 1:02},{x}\n" for at, x in enumerate(values, first))
    path.write_text(f"month,{name}\n" + "".join(rows))
    return path


def seasonal(months, seed=0):
    return np.random.default_rng(seed).normal(1, 0.1, months) * np.resize(SEASON, months) // 1


DRAWS = {
    "poisson": lambda rng: rng.poisson(0.3, 1000),
    "negative_binomial": lambda rng: rng.negative_binomial(0.4, 0.2, 1000),
    "normal": lambda rng: rng.normal(20_000, 5_000, 1000).clip(0).round(),
    "uniform": lambda rng: rng.integers(3, 12, 1000),
    "two_point": lambda rng: 10_000 * rng.integers(0, 2, 1000),
    "constant": lambda rng: np.full(1000, 7),
    "history": lambda rng: rng.integers(0, 2, 1000) * rng.poisson(500, 1000),
}


@pytest.mark.parametrize("name", DRAWS)
def test_the_distribution_that_made_the_records_is_chosen(name):
    values = DRAWS[name](np.random.default_rng(1))
    demand = fit(records(values)).scenario.demand
    assert demand.distribution == name
    assert demand.average == pytest.approx(values.mean(), rel=0.03 if name == "uniform" else 1e-3)


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_normal_matches_the_records_after_it_is_cut_at_zero(scale):
    draws = np.random.default_rng(2).normal(10 * scale, 8 * scale, 20_000).round()
    values = draws[draws >= 0]
    demand = fit(records(values), distribution="normal").scenario.demand
    assert demand.mean == pytest.approx(10 * scale, rel=0.05)
    assert demand.average == pytest.approx(values.mean(), rel=1e-3)
    assert demand.pmfs()[0].variance == pytest.approx(values.var(), rel=0.01)


@pytest.mark.parametrize("distribution", [None, "history"])
def test_the_season_starts_with_the_month_after_the_last_record(tmp_path, distribution):
    path = monthly(tmp_path / "sales.csv", seasonal(249))
    path.write_text(path.read_text().replace("2015-03", "Total"))  # A gap must not shift it.
    fitted = fit(path, season=12, distribution=distribution)
    means = [pmf.mean for pmf in fitted.scenario.demand.pmfs()]
    assert means == pytest.approx(np.roll(SEASON, -9), rel=0.07)
    assert "2030-10" in fitted.to_toml()


def test_a_capacity_history_is_aligned_by_date_and_seasonal_only_if_it_shows_it(tmp_path):
    demand = monthly(tmp_path / "sales.csv", seasonal(69))
    holidays = np.resize([900] * 7 + [100] + [900] * 4, 40) + np.arange(40) % 7
    capacity = fit(demand, season=12, capacity=monthly(tmp_path / "a.csv", holidays))
    assert np.argmin([pmf.mean for pmf in capacity.scenario.capacity.pmfs()]) == 10  # August
    flat = monthly(tmp_path / "b.csv", np.random.default_rng(0).poisson(600, 40))
    assert len(fit(demand, season=12, capacity=flat).scenario.capacity.pmfs()) == 1


@pytest.mark.parametrize("mean", [0.2, 1.6, 4, 14_000])
def test_a_capacity_ratio_holds_for_the_distributions_as_built(mean):
    scenario = fit(records(np.random.default_rng(0).poisson(mean, 99)), capacity_ratio=1.3).scenario
    assert scenario.capacity.average == pytest.approx(1.3 * scenario.demand.average, rel=0.005)


def test_the_starting_stock_covers_the_lead_time_and_a_peak_above_capacity():
    changes = {"lead_time": 1, "capacity": {"distribution": "constant", "value": 30}}
    scenario = fit(records([10, 50, 41, 5] * 3), season=4, changes=changes).scenario
    assert scenario.initial_inventory == 10 + (50 - 30) + (41 - 30)


def autoregressive(rng):
    values = np.zeros(120)
    for period, shock in enumerate(rng.normal(0, 10, 119), 1):
        values[period] = 0.6 * values[period - 1] + shock
    return 100 + values


@pytest.mark.parametrize(
    ("draw", "warning"),
    [
        (lambda rng: rng.poisson(np.linspace(80, 120, 120)), "rises by about 4"),
        (autoregressive, "autocorrelation of 0."),
        (lambda rng: seasonal(120), "give --season 12"),
    ],
)
def test_a_pattern_that_the_model_ignores_is_warned_of(tmp_path, draw, warning):
    (said,) = fit(
        monthly(tmp_path / "sales.csv", draw(np.random.default_rng(0))), trend="none"
    ).warnings
    assert warning in said


def test_steady_demand_is_rarely_warned_of():
    draws = (np.random.default_rng(seed).poisson(5, 60) for seed in range(40))
    assert sum(bool(fit(records(values)).warnings) for values in draws) <= 2


@pytest.mark.parametrize("distribution", [None, "history"])
def test_the_file_loads_as_the_fitted_scenario_and_marks_only_missing_figures(
    tmp_path, distribution
):
    name = '"a ""b""\n[x]"'
    sales = monthly(tmp_path / "sales.csv", seasonal(36), name=name)
    changes = {"costs.holding": 0.5, "lead_time": 2, "announcements.noise": 0.1}
    fitted = fit(sales, season=12, distribution=distribution, capacity_ratio=1.3, changes=changes)
    fitted.save(path := tmp_path / "shop.toml")
    assert scenarios.load(path) == fitted.scenario
    marked = {line.split()[0] for line in path.read_text().splitlines() if "PLACEHOLDER:" in line}
    assert marked == {"aci_horizon", "initial_inventory", "backorder", "cv"}


def test_a_file_is_overwritten_only_when_asked(tmp_path):
    (path := tmp_path / "shop.toml").write_text("mine")
    fitted = fit(records([1, 2, 3]))
    with pytest.raises(InputError, match="--overwrite"):
        fitted.save(path)
    assert path.read_text() == "mine"
    fitted.save(path, overwrite=True)
    assert scenarios.load(path) == fitted.scenario


@pytest.mark.parametrize(
    "values", [[0], [5], [0, 0, 0], [0, 1], [10**9, 0, 3], [0] * 50 + [10**6, 7]]
)
def test_odd_histories_fit_with_their_own_mean(values):
    assert fit(records(values)).scenario.demand.average == pytest.approx(np.mean(values), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": 12}, "needs two records for each"),
        ({"season": 0}, "season: must be a whole number"),
        ({"distribution": "poison"}, "Did you mean 'poisson'"),
        ({"distribution": "negative_binomial"}, "needs a variance above the mean"),
        ({"capacity_ratio": float("nan")}, "capacity_ratio: must be a number"),
        ({"capacity_ratio": 1, "capacity": records([1])}, "not both"),
        ({"capacity": records([1, np.inf])}, "is unlimited"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(options, message):
    with pytest.raises(InputError, match=message):
        fit(records([5, 6, 5, 4, 5]), **options)


def test_histories_of_different_period_lengths_are_refused(tmp_path):
    (weekly := tmp_path / "weekly.csv").write_text("week,made\n2024-W01,5\n2024-W02,6")
    with pytest.raises(InputError, match="--per"):
        fit(monthly(tmp_path / "sales.csv", [1, 2, 3]), capacity=read_history(weekly))
