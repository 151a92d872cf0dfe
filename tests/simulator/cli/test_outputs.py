"""No output replaces an input, a store or another output, and none is left half written."""

import errno
import os
from functools import cache
from pathlib import Path

import pytest

import acisim as package
from scenarios import InputError

RECORDS = "Week,Sold\n1,4\n2,6\n3,5\n4,9\n5,3\n6,7\n"


@pytest.fixture
def history(acisim):
    Path("history.csv").write_text(RECORDS)
    Path("history.toml").write_text(
        "periods = 4\ncosts = { holding = 1, backorder = 9 }\n"
        'demand = { distribution = "history", file = "history.csv" }\n'
    )
    Path("reads.py").write_text(
        "LINES = len(open('history.csv').readlines())\ndef rule(state):\n    return LINES\n"
    )
    Path("soft.csv").symlink_to("history.csv")
    os.link("history.csv", "hard.csv")


@pytest.mark.parametrize(
    "command",
    [
        "run history.toml --csv history.csv",
        "run history.toml --trace soft.csv",
        "solve history.toml --orders hard.csv",
        "solve history.toml --table ./history.csv",
        "stress history.toml --csv history.csv",
        "sweep history.toml --vary lead_time=0,1 --out s.db --csv history.csv",
        "run peak-season --policy reads.py:rule --csv history.csv",
        "run peak-season --set demand.distribution=history --set demand.file=hard.csv "
        "--csv history.csv",
        "fit history.csv --csv hard.csv --overwrite",
        "backtest history.csv --trace soft.csv",
    ],
)
def test_an_input_is_not_replaced(acisim, history, command):
    status, _, error = acisim(*command.split())
    assert (status, Path("history.csv").read_text()) == (2, RECORDS)
    assert "is an input" in error


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run peak-season --csv a.csv --trace ./a.csv", "both name"),
        ("sweep peak-season --out a.csv --csv a.csv", "both name"),
        ("run peak-season --csv a.xlsx", "would hold CSV"),
        ("run peak-season --report a.pdf", "would hold a web page"),
        ("run peak-season --plot a.csv", "would hold a picture"),
        ("order history.csv --out a.xlsx", "would hold CSV"),
        ("fit history.csv --out a.json", "would hold a scenario"),
        ("sweep peak-season --vary lead_time=0 --out a.html", "cannot be kept"),
    ],
)
def test_a_misleading_or_shared_name_is_refused(acisim, history, command, message):
    status, _, error = acisim(*command.split())
    assert (status, list(Path().glob("a.*"))) == (2, [])
    assert message in error


def test_a_store_is_not_replaced_under_any_name(acisim, in_process):
    package.sweep(
        "peak-season", {"lead_time": [0]}, out="s.db", policies="myopic", exact=True, workers=1
    )
    Path("link.csv").symlink_to("s.db")
    for name in ("s.db", "link.csv"):
        assert "is a database" in acisim("run", "peak-season", "--csv", name).err
        with pytest.raises(InputError, match="is a database"):
            package.solve("peak-season", "myopic").to_csv(name)
    assert package.read_sweep("s.db").counts["ok"] == 1


def test_an_earlier_output_is_replaced(acisim):
    for seed in (1, 2):
        options = "--policy", "myopic", "--seed", seed, "--csv", "a.csv", "--trace", "b.csv"
        assert acisim("run", "peak-season", *options).status == 0


@cache
def _solution():
    return package.solve("peak-season", "myopic")


@cache
def _without_pictures():
    return package.compare("outages", "base-stock:level=9,cap=1", replications=2, length=9)


WRITERS = {
    "a.csv": lambda path: _solution().to_csv(path),
    "table.csv": lambda path: _solution().write_table(path),
    "a.html": lambda path: package.write_report(_without_pictures(), path),
    "a.toml": lambda path: package.fit([3, 4, 5] * 9).save(path, overwrite=True),
}


@pytest.mark.parametrize("old", [None, "old"])
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file_or_none(tmp_path, name, old):
    resource = pytest.importorskip("resource")
    WRITERS[name](path := tmp_path / name)  # Nothing is left to compile or to cache.
    path.write_text(old) if old else path.unlink()
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, before[1]))
    try:
        with pytest.raises(InputError, match=os.strerror(errno.EFBIG)):
            WRITERS[name](path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [each.read_text() for each in tmp_path.iterdir()] == ([old] if old else [])
