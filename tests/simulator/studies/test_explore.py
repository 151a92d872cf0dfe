import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from acisim import (
    Constant,
    History,
    InputError,
    NegativeBinomial,
    Poisson,
    Scenario,
    Stress,
    Supplier,
    compare,
    explore,
    fit,
    solve,
    write_report,
)
from simulator.findings.prim import failure_box

# A level of 30 leaves 20 in stock, so the cost of the one period is holding × (30 − demand).
SHOP = Scenario(periods=1, costs={"holding": 1, "backorder": 9}, demand=Constant(10))
LONG = SHOP.with_changes({"periods": "infinite", "capacity": Constant(15)})
LEVEL = "base-stock:level=30"


def first(plan, policies=LEVEL, **options):
    return explore(plan, policies, **{"replications": 1} | options).to_dict()["policies"][0]


def test_indices_of_a_product_worked_by_hand():
    ranges = {"costs.holding": (1.0, 3.0), "demand.value": (0, 20), "costs.backorder": (5.0, 9.0)}
    drivers = first(SHOP, ranges=ranges, worlds=640)["drivers"]
    # The holding cost has mean 2 and variance 1/3, and the stock has mean 20 and variance 110/3.
    holding, stock = 4 + 1 / 3, 400 + 110 / 3  # Their mean squares.
    variance = holding * stock - 40**2
    expected = {"costs.holding": stock / 3 / variance, "demand.value": holding * 110 / 3 / variance}
    assert drivers == pytest.approx(expected | {"costs.backorder": 0}, abs=0.04)


def test_a_region_worked_by_hand():
    # Demand over the lead time and one period outruns the level only from 16, with a lead time.
    plan = SHOP.with_changes({"periods": 4, "initial_inventory": 30})
    ranges = {"demand.value": (10, 19), "lead_time": (0, 1), "initial_inventory": (28, 30)}
    found = first(plan, ranges=ranges, fill_rate=0.999, worlds=320)
    assert found["failure_region"] == {"demand.value": [16, 19], "lead_time": [1, 1]}
    assert (found["region_coverage"], found["region_density"]) == (1, 1)
    assert found["failure_share"] == pytest.approx(0.2, abs=0.03)
    assert found["drivers_of"] == "fill_rate"


def test_the_verdict_names_the_safest_policy_and_when_it_fails():
    plan = SHOP.with_changes({"demand.value": 1000})
    policies = ["base-stock:level=1000", "base-stock:level=1120"]
    options = {"ranges": {"demand.scale": (0.8, 1.2)}, "worlds": 384, "replications": 1}
    verdict = explore(plan, policies, fill_rate=1, **options).verdict
    assert verdict.startswith(
        f"For safety, order by the policy “{policies[1]}”. It fails least, in 20%"
    )
    assert f"“{policies[1]}” fails when demand is over 12% above plan." in verdict


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.floats(0.2, 0.6), st.floats(0.5, 0.8))
def test_prim_finds_a_box_among_idle_keys_and_noise(seed, low, high):
    generator = np.random.default_rng(seed)
    points = generator.random((1000, 6))
    fails = ((points[:, 1] > low) & (points[:, 4] < high)) ^ (generator.random(1000) < 0.02)
    lows, highs = failure_box(points, fails, 10)
    assert [*np.flatnonzero(np.isfinite([*lows, *highs]))] == [1, 6 + 4]
    assert (lows[1], highs[4]) == pytest.approx((low, high), abs=0.03)


def test_the_worst_world_is_measured_on_other_draws_and_can_be_run_again(peak):
    ranges = {"demand.scale": (1, 1.3), "shock.start": (1, 6)}
    search = explore(peak, "myopic", ranges=ranges, worlds=64, replications=50)
    worst = search.to_dict()["policies"][0]["worst"]
    world = Stress(name="worst", actual=worst["actual"], shocks=worst["shocks"])
    cost = compare(peak, "myopic", actual=world, replications=50)["myopic"].cost
    assert worst["cost"] == cost._asdict()
    assert worst["world"]["shock.start"] == worst["shocks"][0]["first"] == 4
    assert cost.mean != search.worlds()["cost"].max()


def test_a_world_that_diverges_fails_at_any_cost():
    found = first(LONG, ranges={"demand.value": (10, 19)}, max_cost=1e15, worlds=192, length=40)
    assert found["failure_region"] == {"demand.value": [16, 19]}
    assert found["diverging_share"] == found["failure_share"] == pytest.approx(0.4, abs=0.02)
    assert (found["worst"]["world"], found["worst"]["diverges"]) == ({"demand.value": 19}, True)
    assert (found["cost_p95"], found["drivers"]) == (
        None,
        {"demand.value": pytest.approx(1, abs=0.2)},
    )


def test_so_does_one_in_which_only_the_policy_cannot_keep_up():
    def capped(state):
        return min(12, max(0, 30 - state.inventory_position))

    options = {"max_cost": 1e15, "worlds": 96, "length": 100}
    found = first(LONG, capped, ranges={"demand.value": (11, 14)}, **options)
    assert found["failure_region"] == {"demand.value": [13, 14]}


def test_a_shock_ranges_over_its_length_and_its_node():
    nodes = {"depot": {}, "shop": {"supplier": "depot", "demand": Constant(10)}}
    plan = Scenario(periods="infinite", costs=SHOP.costs, nodes=nodes)
    ranges = {"shock.node": "*", "shock.length": (3, 4)}
    # The shop has 20 to spare, and the depot 30 more against the outside supplier.
    policy = "by-node:depot=base-stock:level=30;shop=base-stock:level=30"
    found = first(plan, policy, ranges=ranges, fill_rate=1, worlds=128)
    assert found["failure_region"] == {"shock.node": ["depot", "shop"]}


def test_a_shocks_depth_is_the_share_of_capacity_that_it_takes():
    plan = SHOP.with_changes({"capacity": Constant(100)})
    found = first(plan, ranges={"shock.depth": (0.0, 1.0)}, fill_rate=1, worlds=384)
    assert found["failure_region"] == {"shock.depth": [pytest.approx(0.905, abs=0.015), 1]}


def test_the_default_ranges_are_those_of_the_standard_stresses(peak):
    facts = explore(peak, "myopic", worlds=1, replications=2).to_dict()
    assert facts["ranges"] == {
        "demand.scale": [0.8, 1.2],
        "demand.shift": [0, 1],
        "capacity.scale": [0.8, 1],
        "capacity.persistence": [0, 0.7],
        "lead_time": [0, 1],
        "announcements.noise": [0, 0.3],
        "announcements.bias": [0, 0.3],
        "announcements.delay": [0, 1],
        "Demand more variable": [False, True],
        "shock.length": [0, 1],
        "shock.start": [1, 6],
    }
    assert 0 < facts["policies"][0]["failure_share"] <= 0.5


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"demand.scal": (1, 2)}, "unknown key. Did you mean 'scale'"),
        ({"shock.lenght": (1, 2)}, "Did you mean 'shock.length'"),
        ({"demand.scale": (2, 2)}, "is empty"),
        ({"demand.scale": (2, 1)}, "is empty"),
        ({"demand.scale": (1, float("nan"))}, "two numbers"),
        ({"demand.scale": 2}, "two numbers"),
        ({"yield_rate": (0.5, 1.5)}, "yield_rate = 1.5, where yield_rate: must be"),
        ({"lead_time": (0.0, 2.0)}, "must be a whole number"),
        ({"aci_horizon": (0, 2)}, "cannot differ from the plan"),
        ({"shock.start": (1, 7)}, "from 1 to 6, not 7"),
        ({"shock.node": "*"}, "has no nodes"),
        ({"demand.low": (0, 8), "demand.high": (5, 10)}, "demand.low = 8 and demand.high = 5"),
        ([("demand.scale", (1, 2))], "must give each key its ends"),
    ],
)
def test_a_bad_range_is_refused_before_any_policy_is_prepared(peak, ranges, message):
    plan = peak.with_changes({"demand": scenarios.Uniform(0, 10)})
    with pytest.raises(InputError, match=message):
        explore(plan, "no such policy", ranges=ranges)


def test_a_fit_is_explored_within_what_its_records_leave_open(tmp_path):
    records = np.random.default_rng(1).normal(100, 20, 50).round()
    fit(records, distribution="normal", trend="none").save(tmp_path / "shop.toml")
    search = explore(tmp_path / "shop.toml", "myopic", worlds=256, replications=5)
    levels = search.worlds()["demand.level"]
    assert levels.std() == pytest.approx(records.std() / records.mean() / 50**0.5, rel=0.15)
    assert search.verdict.startswith("Allow for what the records leave open.")


def test_a_history_is_resampled_from_its_own_records():
    plan = SHOP.with_changes({"demand": History([0, 0, 0, 7, 40] * 4)})
    records = first(plan, worlds=1, replications=20)["worst"]["actual"]["demand"]["records"]
    assert len(records) == 20 and set(records) <= {0, 7, 40}


@pytest.mark.slow
@pytest.mark.parametrize("truth", [Poisson(12), NegativeBinomial(8, 5), scenarios.Normal(60, 12)])
def test_the_middle_90_percent_holds_the_true_cost(truth):
    (pmf,), hits = truth.pmfs(), 0
    for seed in range(40):
        records = np.random.default_rng(seed).choice(pmf.values, 52, p=pmf.probabilities)
        plan = fit(records).scenario
        found = first(plan, "myopic", worlds=128, replications=200)
        cost = solve(plan, "myopic", actual={"demand": truth}).costs["myopic"]
        hits += found["cost_p05"] <= cost <= found["cost_p95"]
    assert hits >= 32


def test_an_actor_acts_in_every_world():
    class Closed(Supplier):
        def capacity(self, period):
            return 0

    ranges = {"demand.value": (5, 9)}
    assert first(SHOP, ranges=ranges, fill_rate=0.5, actors=Closed, worlds=1)["failure_share"] == 1


def test_the_command_fits_a_screen_and_writes_its_files(acisim):
    files = "--csv a.csv --worlds-csv b.csv --plot c.png --report d.html --currency EUR"
    given = "--range demand.scale=1:2 --range shock.length=0:2 --worlds 64 --replications 20"
    command = f"explore peak-season --policy myopic --policy heuristic {given}".split()
    status, out, _ = acisim(*command, *files.split())
    assert status == 0 and len(out.splitlines()) <= 35
    assert "only ever 1 or 2" in out
    with Path("b.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "myopic"]
    share = acisim(*command, "--json").json["policies"][0]["failure_share"]
    assert np.mean([row["fails"] == "True" for row in rows]) == share
    assert "EUR" in Path("d.html").read_text(encoding="utf-8")
    assert "is not KEY=LOW:HIGH" in acisim("explore", "chain", "--range", "lead_time=3").err


def test_names_stay_text_on_the_page(tmp_path):
    nodes = {"<b>$x$": {"demand": Constant(10)}}
    plan = Scenario(periods=6, costs=SHOP.costs, nodes=nodes)
    ranges = {"shock.node": "*", "shock.length": (0, 5)}
    write_report(explore(plan, LEVEL, ranges=ranges, worlds=1, replications=1), tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<b>" not in html and "&lt;b&gt;$x$" in html
