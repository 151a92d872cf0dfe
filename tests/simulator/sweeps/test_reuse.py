"""Which stored rows a sweep reuses, and which it keeps in sight."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from simulator import read_sweep, sweep
from simulator.sweeps import fingerprint
from simulator.sweeps import sweep as sweeping

pytestmark = pytest.mark.usefixtures("in_process")


def swept(policy="myopic", vary=None, **options):
    vary = vary or {"lead_time": [0, 1]}
    return sweep("peak-season", vary, out="s.db", policies=policy, replications=9, **options)


@pytest.mark.parametrize(
    "fetch", ["int(open('level.txt').read())", "int(os.environ['ACISIM_TEST_LEVEL'])"]
)
def test_a_row_is_reused_only_while_its_policy_orders_as_it_did(monkeypatch, fetch):
    Path("mine.py").write_text(
        f"import os\ndef rule(state):\n    return max(0, {fetch} - state.inventory_position)"
    )

    def run(level):
        Path("level.txt").write_text(level)
        monkeypatch.setenv("ACISIM_TEST_LEVEL", level)
        result = swept("mine.py:rule", workers=1)
        return result.computed, result.summary()["cost"].tolist()

    first, again, changed = run("10"), run("10"), run("25")
    assert (first[0], again, changed[0]) == (2, (0, first[1]), 2)
    assert changed[1] != first[1]


@pytest.mark.parametrize(
    "options", [{}, {"policy": ["base-stock", "myopic"], "vary": {"policy.level": [9, 20]}}]
)
def test_an_earlier_releases_rows_stay_in_sight_until_they_are_replaced(monkeypatch, options):
    with monkeypatch.context() as earlier:
        earlier.setattr(fingerprint, "build", lambda: "1.1.0+abc")
        earlier.setattr("simulator.__version__", "1.1.0")
        costs = swept(**options).summary()["cost"].tolist()

    def interrupt(*_):
        raise KeyboardInterrupt

    for _ in range(2):
        with monkeypatch.context() as stopped, pytest.raises(KeyboardInterrupt):
            stopped.setattr(sweeping, "_compute", interrupt)
            swept(**options)
        table = read_sweep("s.db").summary()
        assert table["cost"].tolist() == costs
        assert all(notes.count("earlier acisim (1.1.0)") == 1 for notes in table["notes"])
    resumed = swept(workers=1, **options)
    assert resumed.computed == len(costs)
    assert "earlier" not in resumed.summary()["notes"].to_string()


def test_an_earlier_releases_rows_of_another_study_are_not_shown(monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(fingerprint, "build", lambda: "1.1.0+abc")
        swept()
    monkeypatch.setattr(sweeping, "_compute", lambda *_: 0)
    assert swept(actual={"demand.scale": 2}).counts == {"pending": 2}


@pytest.mark.parametrize(
    ("store", "study"), [("store-1", "study-1"), ("store-1-actors", "study-1-actors")]
)
def test_a_released_stores_rows_stay_in_sight_as_its_study_resumes(monkeypatch, store, study):
    stored = Path(__file__).parents[2] / "compatibility" / "stored"
    with closing(sqlite3.connect("s.db")) as database:
        database.executescript((stored / f"{store}.sql").read_text(encoding="utf-8"))
    costs = read_sweep("s.db").summary()["cost"].tolist()
    monkeypatch.setattr(sweeping, "_compute", lambda *_: 0)
    result = sweep(stored / f"{study}.toml", out="s.db")
    assert result.summary()["cost"].tolist() == costs
    assert any("Computed by an earlier acisim" in note for note in result.notes)
