"""A store among interrupts, other programs and unusual file systems."""

import errno
import itertools
import sqlite3
import sys
from contextlib import closing, suppress

import pytest

from scenarios import InputError
from simulator import read_sweep, sweep
from simulator.sweeps import job, local, lock, store


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(local.LocalPool, "_run", lambda _, each: job.compute(each))
    monkeypatch.setattr(store, "_WARN_SECONDS", 0)


def small(cells=2):
    vary = {"initial_inventory": range(cells)}
    return sweep("peak-season", vary, out="s.db", policies="myopic", replications=5, workers=1)


def test_an_interrupt_anywhere_in_a_read_is_an_interrupt():
    path = small().path

    def read_until(last):
        calls = itertools.count()

        def interrupt(frame, event, argument):
            if next(calls) == last:
                raise KeyboardInterrupt

        before = sys.gettrace()
        with suppress(KeyboardInterrupt), store.reading(path) as kept:
            sys.settrace(interrupt)
            try:
                return kept.count_to_do(), len(kept.read()[1])
            finally:
                sys.settrace(before)

    found = [read_until(last) for last in range(100)]
    assert (found[0], set(found)) == (None, {None, (0, 2)})


@pytest.mark.parametrize("opened", ["before the sweep", "during the sweep"])
def test_a_sweep_outlasts_another_programs_open_query(monkeypatch, caplog, opened):
    small()
    computed, waits = [], []
    with closing(sqlite3.connect("s.db", check_same_thread=False)) as other:
        cursor = other.cursor()

        def run(_, each):
            if opened == "during the sweep" and not computed:
                cursor.execute("SELECT * FROM rows")
            computed.append(each)
            return job.compute(each)

        def close_it(_):
            waits.append(len(computed))
            cursor.close()

        monkeypatch.setattr(local.LocalPool, "_run", run)
        monkeypatch.setattr(store.time, "sleep", close_it)
        if opened == "before the sweep":
            cursor.execute("SELECT * FROM rows")
        assert small(12).computed == 10
    assert waits == [0 if opened == "before the sweep" else 10]
    assert caplog.text.count("Another program has a query open on s.db") == 1
    assert read_sweep("s.db").counts == {"ok": 12}


def test_a_sweep_needs_no_flock_and_still_keeps_a_second_out(monkeypatch, tmp_path):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with store.writing(small().path), pytest.raises(InputError, match="Another sweep is using"):
        small()
    assert small().computed == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.db", "s.db.lock"]


def test_a_file_system_with_no_locks_at_all_is_named(monkeypatch):
    monkeypatch.setattr(lock, "_take", lambda _: None)
    with pytest.raises(InputError, match="has no file locks"):
        small()
