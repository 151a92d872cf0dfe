"""What users stored with a released version opens whole in this one."""

import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

import scenarios
from simulator import read_sweep, stress, sweep

STORED = Path(__file__).parent / "stored"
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
