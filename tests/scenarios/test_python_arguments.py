"""Distributions as a Python user writes them: by position, or as SciPy's."""

import inspect
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import scenarios
from scenarios import (
    Constant,
    Costs,
    Discrete,
    History,
    InputError,
    Markov,
    NegativeBinomial,
    Node,
    Normal,
    Poisson,
    Scenario,
    Stress,
    TwoPoint,
    Uniform,
)
from simulator import compare, sweep

COSTS = Costs(holding=1, backorder=9)


def as_demand(distribution):
    return Scenario(periods=2, costs=COSTS, demand=distribution).demand


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        (Poisson, {"mean": 3}),
        (Normal, {"mean": 10, "sd": 2}),
        (NegativeBinomial, {"mean": 2, "sd": 3}),
        (Uniform, {"low": 0, "high": 5}),
        (Constant, {"value": [4, 8]}),
        (TwoPoint, {"value": 10, "availability": 0.8}),
        (Discrete, {"values": [0, 8], "probabilities": [0.25, 0.75]}),
        (Markov, {"values": [0, 6], "transitions": [[0.5, 0.5], [0.1, 0.9]]}),
        (History, {"records": [0, 4]}),
    ],
)
def test_parameters_may_be_given_by_position(kind, named):
    assert kind(*named.values(), scale=2) == kind(**named, scale=2)
    assert inspect.signature(kind).bind(*named.values()).arguments == named
    with pytest.raises(InputError, match=f"{kind.__name__} takes only {' and '.join(named)} by"):
        kind(*named.values(), 1)
    with pytest.raises(InputError, match=f"{next(iter(named))}: it is given twice"):
        kind(*named.values(), **named)


@pytest.mark.parametrize("kind", [Costs, Scenario])
def test_other_tables_ask_for_names(kind):
    with pytest.raises(InputError, match="takes no argument by position"):
        kind(1)


@pytest.mark.parametrize(
    ("frozen", "ours"),
    [
        (stats.poisson(3), Poisson(3)),
        (stats.poisson(mu=[4, 4.5]), Poisson([4, 4.5])),
        (stats.norm(10, 0.3), Normal(10, 0.3)),
        (stats.nbinom(2, 0.5), NegativeBinomial(2, 2)),
        (stats.randint(2, 8), Uniform(2, 7)),
    ],
)
def test_a_scipy_family_that_we_have_becomes_ours(frozen, ours):
    assert as_demand(frozen) == ours


@pytest.mark.parametrize(
    ("frozen", "truth"),
    [
        (stats.uniform(1, 2), {1: 0.25, 2: 0.5, 3: 0.25}),
        (stats.uniform(10**8, 2), {10**8: 0.25, 10**8 + 1: 0.5, 10**8 + 2: 0.25}),
        (stats.uniform(-1, 100), {k: (0.5 if k == 99 else 1) / 99.5 for k in range(100)}),
        (stats.binom(2, 0.5, loc=3), {3: 0.25, 4: 0.5, 5: 0.25}),
        (stats.rv_discrete(values=([0, 700], [0.4, 0.6]))(), {0: 0.4, 700: 0.6}),
        (stats.hypergeom(4, 2, 2), {0: 1 / 6, 1: 4 / 6, 2: 1 / 6}),
        (stats.geom(0.5), {k: 0.5**k for k in range(1, 31)}),  # 2**-30 is the first below 1e-9.
    ],
)
def test_any_other_is_rounded_truncated_at_zero_and_cut(frozen, truth):
    demand = as_demand(frozen)
    assert dict(zip(demand.values, demand.probabilities, strict=True)) == pytest.approx(truth)


def test_a_long_tail_keeps_its_mean():
    assert as_demand(stats.lognorm(1, scale=100)).average == pytest.approx(100 * math.e**0.5, 1e-5)
    assert as_demand(stats.poisson(3, loc=2)).average == pytest.approx(5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.poisson, "not frozen"),
        (stats.multivariate_normal([1, 2]), "of one quantity"),
        (stats.gamma(-1), "does not allow these parameters"),
        (stats.gamma([2, 3]), "has a list for a parameter"),
        (stats.cauchy(100), "no finite mean"),
        (stats.pareto(1.1), "too long a tail"),
        (stats.zipf(2.1), "too long a tail"),
        (stats.betabinom(10**9, 50, 50), "too wide a range"),
        (stats.uniform(10**12, 1), "too wide a range"),
        (stats.uniform(-5.5, 10), "negative with a probability of 50.0%"),
        (stats.binom(4, 0.5, loc=0.5), "not on whole numbers"),
    ],
)
def test_one_that_cannot_serve_is_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=f"demand: .*{message}"):
        as_demand(given)


def test_it_serves_at_every_key_and_is_saved(tmp_path):
    gamma, delay = stats.gamma(4, scale=2), stats.binom(2, 0.5)
    plan = Scenario(
        periods=4,
        costs=COSTS,
        capacity=stats.triang(0.5, 5, 20),
        lead_time=delay,
        nodes={"a": Node(demand=gamma, capacity=gamma, lead_time=delay), "b": {"demand": gamma}},
        stresses=[Stress(name="calm", actual={"nodes.a.demand": stats.poisson(3)})],
    ).with_changes({"nodes.b.demand": stats.expon(0, 2), "nodes.b.demand.scale": 2})
    assert plan.nodes["b"].demand.average == pytest.approx(2 / (2 * np.sinh(0.25)))
    (path := tmp_path / "plan.toml").write_text(scenarios.to_toml(plan), encoding="utf-8")
    loaded = scenarios.load(path).with_changes({"name": plan.name})
    assert loaded == plan == Scenario(**plan.to_dict())
    assert loaded.under(loaded.stresses[0]).nodes["a"].demand == Poisson(3)


def test_it_serves_as_the_actual_world_and_as_a_sweep_s_value(tmp_path, peak):
    def cost(demand):
        return compare(peak, "myopic", actual={"demand": demand}, replications=5)["myopic"].cost

    assert cost(stats.poisson(3)) == cost(Poisson(3)) != cost(Poisson(4))
    values = [stats.binom(1, 0.5, loc=3), Discrete([4, 3], [0.5, 0.5])]
    swept = sweep(peak, {"demand": values}, out=tmp_path / "a.db", policies="myopic", workers=1)
    first, second = swept.summary()["cost"]
    assert first == pytest.approx(second)


def test_loading_a_scenario_does_not_import_scipy_s_distributions():
    code = "import scenarios, sys; scenarios.load('outages'); print('scipy.stats' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
