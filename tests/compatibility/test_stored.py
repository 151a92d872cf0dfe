"""What users stored with a released version opens whole in this one."""

import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import scenarios
from simulator import compare, read_sweep, recommend_orders, solve, stress, sweep

STORED = Path(__file__).parent / "stored"
ORDER_RULES = STORED / "scenario-1-orders.toml"
# The study's cells are reference cases: optimal and myopic, at ACI horizons 0 and 1.
STUDY_COSTS = [38.82421, 57.99092, 34.10606, 57.99092]


def test_a_version_1_scenario():
    scenario = scenarios.load(STORED / "scenario-1.toml")
    written = tomllib.loads((STORED / "scenario-1.toml").read_text(encoding="utf-8"))
    assert scenario.to_dict() == written
    test = stress(scenario, "myopic", stresses=scenario.stresses, replications=5)
    assert test.summary().cost.nunique() == 4


def test_a_version_1_study_file(tmp_path):
    result = sweep(STORED / "study-1.toml", out=tmp_path / "new.db", workers=1)
    assert list(result.summary().cost) == pytest.approx(STUDY_COSTS, rel=1e-5)


def test_a_version_1_store(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript((STORED / "store-1.sql").read_text(encoding="utf-8"))
    table = read_sweep(tmp_path / "old.db").summary()
    assert list(table.cost) == pytest.approx(STUDY_COSTS, rel=1e-5)


@pytest.mark.parametrize("name", ["scenario-1-network.toml", "scenario-1-orders.toml"])
def test_version_1_scenarios_with_nodes_and_order_rules(name):
    scenario = scenarios.load(STORED / name)
    assert scenario.to_dict() == tomllib.loads((STORED / name).read_text(encoding="utf-8"))
    assert compare(scenario, "anchoring", replications=3, engine="simpy")["anchoring"].cost.mean > 0


def test_a_version_1_study_and_store_of_a_network(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript((STORED / "store-1-network.sql").read_text(encoding="utf-8"))
    old = read_sweep(tmp_path / "old.db")
    new = sweep(STORED / "study-1-parameters.toml", out=tmp_path / "new.db", workers=1)
    assert len(old.by_node()) == 4
    assert old.by_node().equals(new.by_node()[old.by_node().columns])


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("table-1.csv", lambda path: solve("outages", "optimal").write_table(path)),
        ("table-2.csv", lambda path: solve(ORDER_RULES, "optimal").write_table(path)),
        ("orders-1.csv", lambda path: recommend_orders("chain", announced=[0] * 3).to_csv(path)),
    ],
)
def test_exports_keep_their_released_columns_and_rows(tmp_path, name, write):
    write(tmp_path / name)
    stored = pd.read_csv(STORED / name)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name)[stored.columns], stored)
