"""What a sweep computes, reuses and reports. Real worker processes are in test_sweep_workers.py."""

import json
import sqlite3
from contextlib import closing

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
import simulator
from scenarios import InputError
from simulator import compare, read_sweep, solve, sweep
from simulator.sweeps import factors, fingerprint, store

pytestmark = pytest.mark.usefixtures("in_process")
PEAK = scenarios.load("peak-season")
HORIZONS = {"aci_horizon": [0, 1]}
STUDY = """version = 1
scenario = "peak-season"
policies = ["myopic", "mine.py:rule"]
replications = 20
seed = 3

[set]
costs.backorder = 5

[[vary]]
capacity.cv = 0.25
aci_horizon = [0, 1]

[[vary]]
aci_horizon = 2
"""


def small(scenario=PEAK, vary=HORIZONS, **options):
    usual = {"out": "s.db", "policies": "myopic", "replications": 40}
    return sweep(scenario, vary, **{**usual, **options})


def column(result, name):
    return [row[name] for row in result.rows()]


def test_each_row_is_what_compare_gives():
    vary = {"aci_horizon": range(2), "capacity": {"cv": np.array([0.25, 0.5])}}
    rows = list(small(vary=vary, policies=["heuristic", "optimal"], seed=4).rows())
    assert [(row["aci_horizon"], row["capacity.cv"], row["policy"]) for row in rows] == [
        (n, cv, name) for n in (0, 1) for cv in (0.25, 0.5) for name in ("heuristic", "optimal")
    ]
    for row in rows:
        cell = PEAK.with_changes({key: row[key] for key in ("aci_horizon", "capacity.cv")})
        direct = compare(cell, replications=40, seed=4, exact_costs=False)[row["policy"]]
        assert (row["cost"], row["cost_low"], row["cost_high"]) == direct.cost
        assert row["fill_rate"] == direct.measures.fill_rate.mean


def test_cells_share_their_draws():
    first, second = column(small(), "cost")
    assert first == second > 0  # myopic ignores announcements.


def test_exact_rows_are_what_solve_gives():
    result = sweep(PEAK, HORIZONS, out="s.db", exact=True)
    assert result.counts == {"ok": 2 * len(solve(PEAK).costs)}
    for row in result.rows():
        costs = solve(PEAK.with_changes({"aci_horizon": row["aci_horizon"]})).costs
        assert (row["cost"], row["is_estimate"]) == (costs[row["policy"]], False)


def test_the_actual_world_can_be_changed_and_varied():
    result = small(vary={"actual.capacity.mean": [8, 10]}, actual={"demand.cv": 0.5})
    assert column(result, "actual.capacity.mean") == [8, 10]
    for row in result.rows():
        actual = {"demand.cv": 0.5, "capacity.mean": row["actual.capacity.mean"]}
        direct = compare(PEAK, "myopic", actual=actual, replications=40)
        assert row["cost"] == direct["myopic"].cost.mean


def test_a_stress_keeps_its_shocks():
    stress = scenarios.Stress(name="cut", shocks=[{"first": 2, "last": 3, "capacity": 0}])
    direct = compare(PEAK, "myopic", actual=stress, replications=40)["myopic"].cost.mean
    assert column(small(actual=stress), "cost") == [direct, direct]


def test_finite_and_long_run_cells_mix():
    result = small(vary={"periods": [6, "infinite"]}, length=600, replications=3)
    assert (column(result, "status"), column(result, "length")) == (["ok", "ok"], [None, 600])


def test_a_tuned_policy_keeps_one_name_and_a_repeated_one_gets_another():
    result = small(vary={"costs.backorder": [2, 50]}, policies=["base-stock", "base-stock"])
    assert column(result, "policy") == ["base-stock", "base-stock (2)"] * 2
    low, _, high, _ = (int(text.removeprefix("level=")) for text in column(result, "parameters"))
    assert low < high


def test_only_new_rows_are_computed():
    first = small()
    assert (first.computed, small().computed) == (2, 0)
    assert small(vary={"aci_horizon": [2, 1.0, 0]}).computed == 1
    assert small(policies=["heuristic", "myopic"]).computed == 4  # A cell's rows run together.
    assert small(exact=True).computed == small(policies=["optimal", "myopic"], exact=True).computed
    again = small(PEAK.with_changes({"name": "other"}), engine="simpy", workers=1)
    assert (again.computed, list(again.rows())) == (0, list(first.rows()))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"replications": 41},
        {"confidence": 0.9},
        {"precision": 0.5},
        {"exact": True},
        {"actual": {"capacity.mean": 9}},
        {"scenario": PEAK.with_changes({"costs.holding": 2})},
    ],
)
def test_changed_settings_are_computed_afresh(change):
    small()
    assert small(**change).computed == 2


def test_another_acisim_computes_afresh(monkeypatch):
    small()
    monkeypatch.setattr(fingerprint, "build", lambda: "99+abc")
    assert small().computed == 2


def test_a_worker_with_another_acisim_refuses(monkeypatch):
    monkeypatch.setattr("simulator.sweeps.sweep.install", lambda: "acisim 0.1+other")
    first, second = column(small(), "reason")
    assert first == second and "was started with acisim 0.1+other" in first


@pytest.mark.parametrize("side", ["plan", "actual"])
def test_changed_records_are_computed_afresh(tmp_path, side):
    def run(records):
        (tmp_path / "sold.csv").write_text("sold\n" + "\n".join(map(str, records)))
        history = {"demand": {"distribution": "history", "file": "sold.csv"}}
        return small(PEAK.with_changes(history)) if side == "plan" else small(actual=history)

    first = run([3, 5, 9, 4])
    assert run([3, 5, 9, 4]).computed == 0
    assert column(run([3, 5, 19, 4]), "cost") != column(first, "cost")


def test_the_store_holds_what_a_result_came_from():
    small(seed=7)
    with closing(sqlite3.connect("s.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
        query = "SELECT scenario, settings, acisim FROM rows JOIN inputs USING (input)"
        scenario, settings, version = db.execute(query).fetchone()
    assert scenarios.Scenario(**json.loads(scenario)) == PEAK.with_changes({"aci_horizon": 0})
    assert (json.loads(settings)["seed"], version.split("+")[0]) == (7, simulator.__version__)


def test_a_failure_spares_the_other_rows_and_is_retried(tmp_path):
    mended = tmp_path / "mended"

    def fragile(state):
        return 5 if not state.announced or mended.exists() else 1 / 0

    result = small(policies=[fragile, "myopic"])
    assert column(result, "status") == ["ok", "ok", "failed", "ok"]
    assert "fragile at aci_horizon=1" in result.notes[0] and "ZeroDivision" in result.notes[0]
    mended.touch()
    result = small(policies=[fragile, "myopic"])
    assert (result.computed, result.counts) == (2, {"ok": 4})


def test_an_impossible_combination_fails_only_its_cell():
    uniform = PEAK.with_changes({"demand": {"distribution": "uniform", "low": 0, "high": 9}})
    result = small(uniform, {"demand.low": [0, 6], "demand.high": [4, 9]})
    assert column(result, "status") == ["ok", "ok", "failed", "ok"]


def test_only_a_default_policy_may_be_left_out(quick_tuning):
    game = scenarios.load("beer-game")  # Its order delays leave it with no known optimum.
    options = {"vary": {"periods": 6}, "replications": 2}
    assert column(small(game, policies=None, **options), "status")[0] == "left_out"
    assert column(small(game, policies="optimal", **options), "status") == ["failed"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"aci_horizn": [0]}}, "Did you mean 'aci_horizon'"),
        ({"vary": {"capacity.cv": [0.5, -1]}}, "capacity.cv=-1"),
        ({"vary": {"aci_horizon": []}}, "no values"),
        ({"vary": {"shortage_factor": [1, 2]}}, "every cell would be the same"),
        ({"vary": None}, "nothing to vary"),
        ({"vary": "aci_horizon=0,1"}, "must give each key its values"),
        ({"vary": {"lead_time": range(2000), "periods": range(2000)}}, "4,000,000 cells"),
        ({"policies": []}, "no policy"),
        ({"policies": [lambda state: 1], "engine": "compiled"}, "plain Python"),
        ({"length": 100}, "every cell is finite"),
        ({"out": "missing/s.db"}, "no folder"),
        ({"out": "."}, "is a folder"),
        ({"out": "s.parquet"}, "End the name in .db"),
        ({"scheduler": ""}, "must be a Dask client or an address"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        small(**options)
    assert not list(tmp_path.iterdir())


def test_an_unwritable_place_is_refused(monkeypatch):
    monkeypatch.setattr(store.os, "access", lambda *_: False)  # Permissions do not bind root.
    with pytest.raises(InputError, match="cannot be written"):
        small()


def test_a_lock_that_cannot_be_made_is_not_taken_for_another_run(tmp_path):
    (tmp_path / "s.db.lock").mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        small()


def foreign_database(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE results (mine)")


def newer_store(path):
    small(out=path)
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 3")


def cut_store(path):
    small(out=path)
    path.write_bytes(path.read_bytes()[:9000])


def overwritten_store(path):
    small(out=path)
    data = path.read_bytes()
    path.write_bytes(data[:8192] + b"\xff" * 8192 + data[16384:])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("my thesis"), "not from a sweep"),
        (foreign_database, "not from a sweep"),
        (newer_store, "version 3"),
        (cut_store, "damaged"),
        (overwritten_store, "damaged"),
    ],
)
def test_a_file_that_is_no_sound_store_is_left_alone(tmp_path, make, message):
    make(path := tmp_path / "s.db")
    before = path.read_bytes()
    for use in (small, lambda: read_sweep(path)):
        with pytest.raises(InputError, match=message):
            use()
    assert path.read_bytes() == before


def test_an_output_named_csv_or_json_is_one(tmp_path):
    result = small(out="r.csv")
    assert list(pd.read_csv("r.csv")["cost"]) == pytest.approx(column(result, "cost"))
    assert small(out="r.csv").computed == 0
    assert list(read_sweep("r.csv").rows()) == list(result.rows())
    small(out="r.json")
    assert json.loads((tmp_path / "r.json").read_text())["rows"] == list(result.rows())
    (tmp_path / "sales.csv").write_text("sold\n1\n")
    with pytest.raises(InputError, match="left as it is"):
        small(out="sales.csv")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0, .5,infinite,0", [0, 0.5, "infinite"]),
        ("k=[5,15],[5,25]", [[5, 15], [5, 25]]),
        ('k="a,b.csv",c.csv', ["a,b.csv", "c.csv"]),
        ("K ={low=1,high=2},unlimited", [{"low": 1, "high": 2}, "unlimited"]),
    ],
)
def test_values_are_read(text, values):
    assert factors.parse_grid([text]) == {"k": values}


@pytest.mark.parametrize("texts", [["k"], ["k="], ["=1"], ["k=1,,2"], ["k=[1,2"], ["k=1", "K=2"]])
def test_malformed_values_are_refused(texts):
    with pytest.raises(InputError):
        factors.parse_grid(texts)


def test_a_study_file_gives_its_cells_from_any_folder(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/mine.py").write_text("def rule(state):\n    return 7\n")
    (tmp_path / "far/study.toml").write_text(STUDY, encoding="utf-16")
    result = sweep("far/study.toml", out="s.db")
    assert column(result, "capacity.cv")[::2] == [0.25, 0.25, 0.5]  # The last is the scenario's.
    cell = PEAK.with_changes({"costs.backorder": 5})
    direct = compare(cell, lambda state: 7, replications=20, seed=3)
    assert column(result, "cost")[-1] == direct.outcomes[0].cost.mean
    narrowed = sweep("far/study.toml", {"aci_horizon": 1}, out="s.db", policies="myopic")
    assert (column(narrowed, "capacity.cv"), narrowed.computed) == ([0.25, 0.5], 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "up to version 2, not 3"),
        ("seed", "sed", "Did you mean 'seed'"),
        ("seed = 3", 'exact = "no"', "true or false"),
        ("seed = 3", "seed = -3", "seed: must be"),
        ('"myopic"', "4", "must be text"),
        ('scenario = "peak-season"', "", "scenario: this key is missing"),
    ],
)
def test_a_faulty_study_file_is_explained(tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        sweep("study.toml", out="s.db")


def test_plots_show_the_rows():
    vary = {"demand.mean": [[5, 15], [5, 9]], "aci_horizon": [2, 0, 1]}
    result = small(vary=vary, policies=["heuristic", "myopic"])
    table = result.summary().set_index(["policy", "demand.mean", "aci_horizon"]).sort_index()
    line = result.plot("fill_rate").axes[1].lines[0]
    assert list(line.get_xdata()) == [0, 1, 2]
    assert list(line.get_ydata()) == list(table["fill_rate"]["heuristic"]["[5, 9]"])
    heat = result.plot_heat_map(where={"policy": "heuristic"}).axes[0].images[0].get_array()
    assert list(heat[0]) == list(table["cost"]["heuristic"]["[5, 15]"])
    with pytest.raises(InputError, match="Did you mean 'fill_rate'"):
        result.plot("fillrate")


def test_long_distributions_are_told_apart_in_tables_and_plots(acisim):
    result = small(vary={"demand": [stats.binom(20, 0.2), stats.binom(20, 0.25)]})
    names = ["discrete, mean 4, sd 1.79", "discrete, mean 5, sd 1.94"]
    ticks = result.plot().axes[0].get_xticklabels()
    assert [tick.get_text().replace("\n", " ") for tick in ticks] == names
    shown = acisim("sweep", "s.db")[1]
    assert all(name in shown for name in names)


def test_the_command_writes_and_shows_again(acisim, tmp_path):
    line = "peak-season --vary aci_horizon=0,1 --set lead_time=1 --exact --out s.db --json"
    status, out, _ = acisim(
        "sweep", *line.split(), "--csv=s.csv", "--plot=l.png", "--plot-heat-map=h.png"
    )
    rows = json.loads(out)["rows"]
    costs = solve(PEAK.with_changes({"aci_horizon": 0, "lead_time": 1})).costs
    assert (status, {row["policy"]: row["cost"] for row in rows[:4]}) == (0, costs)
    assert len(pd.read_csv("s.csv")) == 8
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("l.png", "h.png"))
    assert json.loads(acisim("sweep", "s.db", "--json")[1])["rows"] == rows
    assert "8 rows: 8 ok. 0 computed" in " ".join(acisim("sweep", "s.db").out.split())


def test_the_command_exits_1_if_a_row_has_no_cost(acisim):
    line = "peak-season --set periods=infinite --vary capacity.mean=3,12 --policy myopic --exact"
    status, out, err = acisim("sweep", *line.split(), "--out=s.db", "--json")
    diverging, fine = json.loads(out)["rows"]
    assert (status, diverging["status"], diverging["cost"]) == (1, "diverges", None)
    assert fine["cost"] > 0 and "cannot keep up" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("peak-season --vary lead_time=0,1", "--out"),
        ("peak-season --vary lead_time=0,1 --out new.db --csv new.db", "would hold CSV"),
        ("s.db --csv s.db", "would be lost"),
        ("s.db --seed 0", "can only be shown"),
        ("gone.db", "does not exist"),
    ],
)
def test_the_command_refuses(acisim, line, message):
    small()
    status, _, err = acisim("sweep", *line.split())
    assert status == 2 and message in err
    assert read_sweep("s.db").counts == {"ok": 2}


def test_both_plots_draw_into_the_users_figure():
    result, whole = small(), plt.figure()
    left, right = whole.subfigures(1, 2)
    assert result.plot(figure=left) is result.plot_heat_map(figure=right) is whole
    assert left.axes[0].lines and right.axes[0].images


def test_a_change_may_need_a_key_that_is_varied(acisim, peak):
    asked = "sweep peak-season --set storage=10 --exact --policy optimal --workers 1 --out a.db"
    rows = acisim(*asked.split(), "--vary", "costs.overflow=1,2", "--json").json["rows"]
    dearer = simulator.solve(peak.with_changes({"storage": 10, "costs.overflow": 2}), "optimal")
    assert rows[0]["cost"] < rows[1]["cost"] == pytest.approx(dearer.costs["optimal"])
    assert "costs.overflow" in acisim(*asked.split(), "--vary", "lead_time=0,1").err


def test_waste_is_shown_where_only_the_actual_goods_expire(tmp_path):
    options = {"policies": "base-stock:level=20", "actual": {"shelf_life": 2}, "length": 200}
    result = sweep("lost-sales", {"lead_time": [1]}, out=tmp_path / "a.db", workers=1, **options)
    assert (result.summary()["waste_rate"] > 0).all()
