"""What users stored with a released version opens whole in this one."""

import json
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import scenarios
from scenarios import InputError
from simulator import compare, order, read_sweep, recommend_orders, solve, stress, sweep

STORED = Path(__file__).parent / "stored"
ORDER_RULES = STORED / "scenario-1-orders.toml"
BACKUP, FROM_SCIPY = STORED / "scenario-1-backup.toml", STORED / "scenario-1-scipy.toml"
# The study's cells are reference cases: optimal and myopic, at ACI horizons 0 and 1.
STUDY_COSTS = [38.82421, 57.99092, 34.10606, 57.99092]

EXPIRING = STORED / "scenario-2-shelf-life.toml"


def loaded_whole(path):
    scenario = scenarios.load(path)
    stored = tomllib.loads(path.read_text(encoding="utf-8"))
    meant = {"ordering": "together"} if stored["version"] == 1 else {}
    assert scenario.to_dict() == meant | stored | {"version": 2}
    return scenario


def restored(name, folder):
    with closing(sqlite3.connect(folder / "old.db")) as database:
        database.executescript((STORED / name).read_text(encoding="utf-8"))
    return folder / "old.db"


def test_a_version_1_scenario():
    scenario = loaded_whole(STORED / "scenario-1.toml")
    test = stress(scenario, "myopic", stresses=scenario.stresses, replications=5)
    assert test.summary().cost.nunique() == 4


def test_a_version_2_scenario_and_study_file(tmp_path):
    scenario = loaded_whole(STORED / "scenario-2.toml")
    result = sweep(STORED / "study-2.toml", out=tmp_path / "new.db", workers=1)
    assert result.scenario.nodes == scenario.nodes
    assert result.summary().cost.nunique() == 2


def test_a_version_1_study_file_orders_together(tmp_path):
    study = 'scenario = "chain"\npolicies = ["base-stock:level=9"]\nlength = 9\nreplications = 2'
    found = []
    for start in ("version = 1\n", ""):
        (tmp_path / "study.toml").write_text(f"{start}{study}\n[vary]\naci_horizon = [0]")
        found.append(sweep(tmp_path / "study.toml", out=tmp_path / "s.db", workers=1).scenario)
    assert [each.ordering for each in found] == ["together", "in_turn"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_opens_whole_and_a_sweep_goes_on_in_it(tmp_path, version):
    path = restored(f"store-{version}.sql", tmp_path)
    before = path.read_bytes()
    assert list(read_sweep(path).summary().cost) == pytest.approx(STUDY_COSTS, rel=1e-5)
    assert path.read_bytes() == before

    resumed = sweep(STORED / "study-1.toml", out=path, workers=1)
    assert list(resumed.summary().cost) == pytest.approx(STUDY_COSTS, rel=1e-5)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
        assert database.execute("SELECT count(*) FROM results").fetchone() == (8,)


@pytest.mark.parametrize("kind", ["network", "orders", "backup"])
def test_version_1_scenarios_with_nodes_order_rules_and_a_backup(kind):
    scenario = loaded_whole(STORED / f"scenario-1-{kind}.toml")
    assert compare(scenario, "anchoring", replications=3, engine="simpy")["anchoring"].cost.mean > 0


def test_a_version_1_scenario_that_was_made_from_scipy():
    stored = loaded_whole(FROM_SCIPY)
    again = stored.with_changes(
        {"demand": stats.triang(0.5, 0, 3), "capacity": stats.binom(2, 0.75)}
    )
    for old, new in (stored.demand, again.demand), (stored.capacity, again.capacity):
        assert old.values == new.values
        assert old.probabilities == pytest.approx(new.probabilities)


def test_a_version_1_scenario_that_order_saved():
    scenario = scenarios.load(STORED / "scenario-1-from-order.toml")
    assert scenario.shortage_factor == 0.595
    stored = pd.read_csv(STORED / "orders-1-from-order.csv", index_col="node")
    columns = ["net_inventory", "on_order", "order"]
    assert recommend_orders(scenario).summary()[columns].equals(stored[columns])


def test_a_version_1_study_and_store_with_actors_and_a_backup(tmp_path):
    path = restored("store-1-actors.sql", tmp_path)
    with closing(sqlite3.connect(path)) as database:
        stored = [json.loads(text) for (text,) in database.execute("SELECT result FROM results")]
    old = read_sweep(path)
    assert old.to_dict()["actors"] == ["Mill", "Ferry", "Regulars"]
    assert len(stored) == 2
    assert all(
        row.items() >= result.items() for row, result in zip(old.rows(), stored, strict=True)
    )
    new = sweep(STORED / "study-1-actors.toml", out=tmp_path / "new.db", workers=1)
    figures = old.summary().select_dtypes("number")
    pd.testing.assert_frame_equal(new.summary()[figures.columns], figures)


@pytest.mark.parametrize("kind", ["actors", "network"])
def test_a_simulated_version_1_store_says_that_it_cannot_be_paired(tmp_path, acisim, kind):
    old = read_sweep(restored(f"store-1-{kind}.sql", tmp_path))
    for table in old.differences, old.ranking, old.replications:
        with pytest.raises(InputError, match="cannot be paired"):
            table()
    facts = acisim("sweep", old.path, "--json").json
    assert (facts["ranking"], facts["differences"], facts["replications"]) == ([], [], None)
    assert "cannot be paired" in facts["notes"][0]
    assert "wins" not in facts["verdict"]


def test_a_simulated_version_2_store_of_a_network_with_parts(tmp_path):
    old = read_sweep(restored("store-2-simulated.sql", tmp_path))
    assert old.scenario.nodes == loaded_whole(STORED / "scenario-2-parts.toml").nodes
    runs = old.replications()
    means = runs.groupby(["nodes.legs.lead_time", "policy"], sort=False)["cost"].mean().to_numpy()
    assert (len(runs), len(old.by_node())) == (12, 12)
    assert list(old.summary().cost) == pytest.approx(means)
    assert list(old.differences()["difference"]) == pytest.approx(means[1::2] - means[::2])


def test_an_exact_version_1_store_needs_no_pairing(tmp_path):
    old = read_sweep(restored("store-1.sql", tmp_path))
    optimal, myopic = STUDY_COSTS[::2], STUDY_COSTS[1::2]
    differences = [myopic[0] - optimal[0], myopic[1] - optimal[1]]
    assert list(old.differences()["difference"]) == pytest.approx(differences, rel=1e-5)
    assert old.verdict.startswith("“optimal” wins every cell.")


def test_a_version_1_study_and_store_of_a_network(tmp_path):
    old = read_sweep(restored("store-1-network.sql", tmp_path))
    new = sweep(STORED / "study-1-parameters.toml", out=tmp_path / "new.db", workers=1)
    assert len(old.by_node()) == 4
    assert old.by_node().equals(new.by_node()[old.by_node().columns])


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("table-1.csv", lambda path: solve("outages", "optimal").write_table(path)),
        ("table-2.csv", lambda path: solve(ORDER_RULES, "optimal").write_table(path)),
        ("table-2-figures.csv", lambda path: solve(FROM_SCIPY, "optimal").write_table(path)),
        ("table-3.csv", lambda path: solve(BACKUP, "optimal").write_table(path)),
        ("table-4.csv", lambda path: solve(EXPIRING, "optimal").write_table(path)),
        ("orders-1.csv", lambda path: recommend_orders("chain", announced=[0] * 3).to_csv(path)),
        ("orders-2.csv", lambda path: recommend_orders(BACKUP, capacity=0).to_csv(path)),
        (
            "orders-1-from-order.csv",
            lambda path: order(STORED / "sales.csv", STORED / "facts.csv").to_csv(path),
        ),
    ],
)
def test_exports_keep_their_released_columns_and_rows(tmp_path, name, write):
    write(tmp_path / name)
    stored = pd.read_csv(STORED / name)
    written = pd.read_csv(tmp_path / name)[stored.columns]
    if name.startswith("table") and "inventory_position" in stored:  # Its range may be wider.
        written = written[written["inventory_position"].isin(stored["inventory_position"])]
    pd.testing.assert_frame_equal(written.reset_index(drop=True), stored)
