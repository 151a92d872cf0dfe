"""A store among other programs and unusual file systems."""

import errno
import sqlite3
from contextlib import closing

import pytest

from acisim import InputError, read_sweep, sweep
from simulator.sweeps import store

pytestmark = pytest.mark.usefixtures("in_process")


def small(cells=2):
    vary = {"initial_inventory": range(cells)}
    return sweep("peak-season", vary, out="s.db", policies="myopic", replications=5)


def test_another_programs_open_query_is_named_and_loses_nothing(monkeypatch):
    small()
    monkeypatch.setattr(store, "_WAIT_SECONDS", 0.05)
    with closing(sqlite3.connect("s.db")) as other:
        half_read = other.execute("SELECT * FROM rows")
        with pytest.raises(InputError, match=r"s\.db is in use, .* an open query"):
            small(5)
        half_read.close()
    assert read_sweep("s.db").counts == {"ok": 2}
    assert small(5).computed == 3


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_sweep_needs_no_flock_and_still_keeps_a_second_out(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with store.writing(small().path), pytest.raises(InputError, match="Another sweep is using"):
        small()
    assert small().computed == 0


def test_a_result_that_cannot_be_read_is_computed_again():
    costs = small().summary()["cost"].tolist()
    with closing(sqlite3.connect("s.db")) as database, database:
        database.execute("UPDATE results SET result = substr(result, 2) WHERE rowid = 1")
    assert read_sweep("s.db").counts == {"ok": 1, "pending": 1}
    again = small()
    assert (again.computed, again.summary()["cost"].tolist()) == (1, costs)
