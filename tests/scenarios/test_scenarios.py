import pickle

import numpy as np
import pytest
from generated import any_scenarios
from hypothesis import given, settings
from pydantic import ValidationError
from scipy import stats

import scenarios
from scenarios import Discrete, InputError, Markov, NegativeBinomial, Normal, Poisson, Uniform
from scenarios.changes import parse_changes
from scenarios.files import builtin_text

MARKOV = {"distribution": "markov", "values": [1, 2]}


@pytest.mark.parametrize(
    ("distribution", "truth"),
    [
        (Poisson(mean=5), stats.poisson(5)),
        (Poisson(mean=40_000), stats.poisson(40_000)),
        (NegativeBinomial(mean=6, sd=4), stats.nbinom(3.6, 0.375)),
        (NegativeBinomial(mean=0.5, cv=4), stats.nbinom(1 / 14, 0.125)),
        (Uniform(low=2, high=7), stats.randint(2, 8)),
    ],
)
def test_probabilities_agree_with_scipy(distribution, truth):
    (pmf,) = distribution.pmfs()
    assert pmf.probabilities == pytest.approx(truth.pmf(pmf.values), rel=1e-6)
    assert truth.sf(pmf.values[-1]) < 1e-9 <= truth.sf(pmf.values[-2])


def test_a_normal_is_cut_at_zero_and_at_four_deviations():
    (pmf,) = Normal(mean=10, cv=0.7).pmfs()
    weights = np.diff(stats.norm(10, 7).cdf(np.arange(40) - 0.5))
    assert pmf.values.tolist() == list(range(39))
    assert pmf.probabilities == pytest.approx(weights / weights.sum())


def test_a_normal_without_spread_rounds_half_up():
    assert [pmf.mean for pmf in Normal(mean=[2.5, 3.5, 3.4], cv=0).pmfs()] == [3, 4, 3]


def test_discrete_values_add_up_and_rounding_is_forgiven():
    (pmf,) = Discrete(values=[4, 1, 4], probabilities=[0.33, 0.33, 0.33]).pmfs()
    assert pmf.values.tolist() == [1, 4]
    assert pmf.probabilities == pytest.approx([1 / 3, 2 / 3])


def test_a_markov_chain_starts_in_its_stationary_distribution():
    chain = Markov(values=[9, 0], transitions=[[0.96, 0.04], [0.25, 0.75]])
    assert chain.pmfs()[0].probabilities == pytest.approx([4 / 29, 25 / 29])


def test_scale_keeps_the_mean_in_proportion_and_shift_moves_the_season():
    means = [pmf.mean for pmf in Poisson(mean=[1, 2, 9], scale=1.15, shift=1).pmfs()]
    assert means == pytest.approx([2.3, 10.35, 1.15])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lead_tme": 1}, "lead_tme: unknown key. Did you mean 'lead_time'"),
        ({"holding": 2}, "Did you mean 'costs.holding'"),
        ({"costs.lead_time": 2}, "Put lead_time above the first"),
        ({"demand.mean": "5,15"}, "A list has brackets"),
        ({"demand.men": 1}, "demand.men: unknown key. Did you mean 'mean'"),
        ({"demand.distribution": "poison"}, "Did you mean 'poisson'"),
        ({"demand.mean": [5, -1]}, "demand.mean: must be a number from 0.*not -1"),
        ({"demand.mean": []}, "demand.mean: must have 1 to"),
        ({"costs.holding": float("nan")}, "costs.holding: .*not nan"),
        ({"capacity.mean": float("inf")}, "capacity.mean: .*not inf"),
        ({"costs.backorder": 0}, "costs.backorder: must be a number above 0"),
        ({"periods": 2.5}, "periods: must be a whole number"),
        ({"periods": True}, "periods: must be a whole number"),
        ({"periods": 10**9}, "100,000"),
        ({"version": 3}, "Upgrade acisim"),
        ({"demand.mean": 1e9}, "Count in larger units"),
        ({"demand": {"distribution": "normal", "mean": 4}}, "either cv or sd"),
        ({"demand.distribution": "negative_binomial"}, "variance above its mean"),
        (
            {"demand": {"distribution": "discrete", "values": [1, 2], "probabilities": [0.6, 0.7]}},
            "demand.probabilities: .* sums to 1.3",
        ),
        ({"demand": {**MARKOV, "transitions": [[1, 0], [0, 1]]}}, "stationary"),
        ({"demand": {**MARKOV, "transitions": [[1, 0]]}}, "2 rows of 2"),
        ({"costs.lost_sale": 3, "initial_inventory": -1}, "initial_inventory"),
        ({"storage": 9}, "costs.overflow: this key is missing"),
        ({"shocks": [{"first": 3, "last": 2}]}, "shocks.1: first"),
    ],
)
def test_a_bad_key_or_value_is_named(peak, changes, message):
    with pytest.raises(InputError, match=message):
        peak.with_changes(changes)


@pytest.mark.parametrize(("name", "path"), [("peak-season", ""), ("warehouse", "nodes.*.")])
@pytest.mark.parametrize(("key", "price"), [("storage", "overflow"), ("shelf_life", "waste")])
def test_a_price_may_wait_for_its_key_so_that_a_sweep_can_vary_that(name, path, key, price):
    def paid(plan):
        return getattr(plan.network[-1].costs, price), plan.caveats.notes(plan, plan.nodes)

    base = scenarios.load(name).with_changes({f"{path}costs.{price}": 3})
    assert paid(base) == (0, [f"costs.{price} is never paid where the plan has no {key}."])
    assert paid(base.with_changes({path + key: 2})) == (3, [])


def test_a_scenario_is_immutable(peak):
    with pytest.raises(ValidationError, match="frozen"):
        peak.periods = 3
    assert isinstance(peak.demand.mean, tuple)


def test_a_change_drops_the_keys_that_it_replaces(peak):
    edits = ["capacity.sd=2", "costs.lost_sale=4", "Demand.Distribution=Poisson", "discount=.5"]
    changed = peak.with_changes(parse_changes(edits))
    assert changed.capacity == Normal(mean=10, sd=2)
    assert changed.costs == scenarios.Costs(holding=1, lost_sale=4)
    assert changed.demand == Poisson(mean=[5, 5, 5, 15, 5, 5])
    assert changed.discount == 0.5


@settings(max_examples=40)
@given(any_scenarios)
def test_a_scenario_survives_a_file_and_a_pickle(tmp_path_factory, scenario):
    path = tmp_path_factory.getbasetemp() / "scenario.toml"
    path.write_text(scenarios.to_toml(scenario), encoding="utf-8")
    assert scenarios.load(path) == scenario == pickle.loads(pickle.dumps(scenario))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_file_may_be_saved_as_windows_does_and_in_capitals(tmp_path, peak, encoding):
    path = tmp_path / "peak-season.toml"
    text = builtin_text("peak-season").upper().replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert scenarios.load(path).with_changes({"description": peak.description}) == peak


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("periods = \n", "not valid TOML.*line 1"),
        ("", "periods: this key is missing"),
        ("periods = 1\nPeriods = 2", "given twice"),
        (
            builtin_text("outages") + "[[stresses]]\nname = 'x'\nactual = { demand.men = 1 }",
            "in the stress 'x', demand.men",
        ),
    ],
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        scenarios.load(tmp_path / "bad.toml")


def test_a_mistyped_builtin_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'peak-season'"):
        scenarios.load("peak_seson")
