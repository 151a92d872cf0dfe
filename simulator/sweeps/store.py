"""The SQLite file in which a sweep keeps each result as soon as it has it."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from scenarios import InputError
from scenarios.writing import FOR_PAPER, check_place
from simulator.output.files import PathLike
from simulator.sweeps.job import CONDUCT, Inputs
from simulator.sweeps.measuring import SAMPLES, JobResult

VERSION = 2
# An output with one of these endings is what its name says, and has its store beside it.
EXPORTS = (".csv", ".json", *FOR_PAPER)

_DATABASES = (".db", ".sqlite", ".sqlite3", "")
_APPLICATION = b"ACIs"
_WAIT_SECONDS = 60  # For another program that has the file open.
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {VERSION};
CREATE TABLE study (description TEXT);
CREATE TABLE rows (position INTEGER PRIMARY KEY, cell TEXT, policy TEXT, input TEXT, code TEXT);
CREATE TABLE inputs (
    input TEXT PRIMARY KEY, scenario TEXT, actual TEXT, settings TEXT, acisim TEXT
);
CREATE TABLE results (input TEXT, code TEXT, status TEXT, result TEXT, PRIMARY KEY (input, code));
COMMIT;
"""
# A store of an earlier release gains this table when a sweep goes on in it.
_SAMPLES = "CREATE TABLE IF NOT EXISTS samples (sample TEXT PRIMARY KEY, costs BLOB)"
# The status of another release's result, which is shown until this release has its own.
_OUTDATED = "outdated"
_JOINED = """rows LEFT JOIN results
    ON results.input = rows.input AND results.code = rows.code AND json_valid(result)"""
_TO_DO = f"""coalesce(status, 'failed') IN ('failed', '{_OUTDATED}')
    OR json_extract(result, '$.{CONDUCT}') IS NOT NULL"""
_WITH_INPUTS = f"{_JOINED} CROSS JOIN inputs ON inputs.input = rows.input"


class Key(NamedTuple):
    """The fingerprints of a cell's inputs and of a job's policies, which identify a result."""

    input: str
    code: str


class StoredRow(NamedTuple):
    cell: str  # JSON.
    policy: str
    result: str | None  # JSON, once its job has one.


class Store:
    """`results`, `samples` and `inputs` only grow. `study` and `rows` lay out the latest sweep."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @contextmanager
    def laying_out(self, description: dict[str, Any]) -> Iterator[None]:
        """Replace the layout with what is added meanwhile: all of it or, on an error, none."""
        with self._db:
            self._db.execute("DELETE FROM study")
            self._db.execute("DELETE FROM rows")
            yield
            self._db.execute("INSERT INTO study (description) VALUES (?)", [encode(description)])

    def add_inputs(self, fingerprint: str, inputs: Inputs) -> None:
        self._db.execute("REPLACE INTO inputs VALUES (?, ?, ?, ?, ?)", (fingerprint, *inputs))

    def add_row(self, cell: str, policy: str, key: Key, result: JobResult | None = None) -> None:
        self._db.execute("INSERT INTO rows VALUES (NULL, ?, ?, ?, ?)", (cell, policy, *key))
        if result:
            self._put(key, result)

    def save(self, results: Iterable[tuple[Key, JobResult]]) -> None:
        with self._db:
            for key, result in results:
                self._put(key, result)

    def to_do(self) -> list[int]:
        """A row of each job that has no good result, or one whose `CONDUCT` must be confirmed."""
        query = f"""SELECT min(position) FROM {_WITH_INPUTS} WHERE {_TO_DO}
            GROUP BY rows.input, rows.code ORDER BY 1"""
        return [position for (position,) in self._db.execute(query)]

    def job_at(self, position: int) -> tuple[Key, Inputs, str | None]:
        """With the `CONDUCT` of its result, if it has a good one."""
        query = f"""SELECT rows.input, rows.code, scenario, actual, settings, acisim,
            CASE status WHEN 'ok' THEN json_extract(result, '$.{CONDUCT}') END
            FROM {_WITH_INPUTS} WHERE position = ?"""
        ((cell, code, *inputs, conduct),) = self._db.execute(query, [position]).fetchall()
        return Key(cell, code), Inputs(*inputs), conduct

    def of_other_builds(self, build: str) -> list[tuple[StoredRow, Inputs]]:
        """Each row with a result that another acisim laid out."""
        query = f"""SELECT cell, policy, result, scenario, actual, settings, acisim
            FROM {_WITH_INPUTS} WHERE result IS NOT NULL AND acisim != ?"""
        return [(StoredRow(*x[:3]), Inputs(*x[3:])) for x in self._db.execute(query, [build])]

    def stand_in(self, key: Key, result: JobResult) -> None:
        """Show `result` for a job that has none, until it is computed."""
        if not self._db.execute(
            "SELECT 1 FROM results WHERE input = ? AND code = ?", key
        ).fetchall():
            self._put(key, result, _OUTDATED)

    def read(self) -> tuple[dict[str, Any], list[StoredRow]] | None:
        """The latest sweep's description and its rows, as of one moment, if there is one."""
        with self._db:
            self._db.execute("BEGIN")
            found = self._db.execute("SELECT description FROM study").fetchall()
            query = f"SELECT cell, policy, result FROM {_JOINED} ORDER BY position"
            # The rows of a cell share their texts, and so their memory.
            texts: dict[str, str] = {}
            rows = [StoredRow(*map(texts.setdefault, row, row)) for row in self._db.execute(query)]
        return (json.loads(found[0][0]), rows) if found else None

    def sample(self, digest: str) -> bytes:
        """The cost of each replication of a row."""
        query = "SELECT costs FROM samples WHERE sample = ?"
        if not (stored := self._db.execute(query, [digest]).fetchall()):
            raise sqlite3.DatabaseError("it lacks the replications of a row")
        return bytes(stored[0][0])

    def _put(self, key: Key, result: JobResult, status: str | None = None) -> None:
        samples = result.pop(SAMPLES, {}).items()
        self._db.executemany("INSERT OR IGNORE INTO samples VALUES (?, ?)", samples)
        self._db.execute(
            "REPLACE INTO results (input, code, status, result) VALUES (?, ?, ?, ?)",
            (*key, status or result["status"], encode(result)),
        )


def encode(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=str)


def locate(out: PathLike) -> Path:
    """The store of a sweep whose output is `out`."""
    path = Path(out)
    return path.with_name(f"{path.name}.db") if path.suffix.lower() in EXPORTS else path


def is_store(path: PathLike) -> bool:
    """Told from the header, so that SQLite never touches a file that is not ours."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a very long name.)
        return False
    with Path(path).open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3\0") and header[68:] == _APPLICATION


def check_writable(out: Path) -> None:
    """Refuse an `out` that cannot be written, or whose writing would destroy something."""
    path = locate(out)
    if out.suffix.lower() not in (*_DATABASES, *EXPORTS) and not is_store(out):
        raise InputError(f"A sweep cannot be kept in {out}. End the name in .db, .csv or .json.")
    for each in (out, path):
        check_place(each)
        if each.exists() and not each.is_file():
            raise InputError(f"{each} is a device. Name a file, such as study.db.")
        # An export is ours to replace only if its store is beside it.
        if each.exists() and each.stat().st_size and not is_store(path):
            raise InputError(
                f"{each} exists, and is either damaged or not from a sweep. It was left as it is. "
                "Move it away, or choose another name."
            )


@contextmanager
def writing(path: Path) -> Iterator[Store]:
    """Open or create a store, for this run alone."""
    try:
        # The short wait lets one of two sweeps that start together win.
        lock = filelock.FileLock(f"{path.resolve()}.lock").acquire(timeout=0.2)
    except filelock.Timeout:
        raise InputError(
            f"Another sweep is using {path}. Wait for it to end, or choose another name. If none "
            f"is running, delete {path}.lock."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write and lock {path}: {error}. Choose another place.") from None
    with lock, _opened(path, to_write=True) as store:
        yield store


@contextmanager
def reading(path: Path) -> Iterator[Store]:
    if not is_store(path):
        problem = "is damaged or not from a sweep" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Name the file that a sweep wrote.")
    with _opened(path, to_write=False) as store:
        yield store


@contextmanager
def _opened(path: Path, *, to_write: bool) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path.resolve(), timeout=_WAIT_SECONDS)) as db:
            if to_write and not db.execute("PRAGMA page_count").fetchone()[0]:
                db.executescript(_SCHEMA)
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(
                    f"{path} is a store of version {version}, and this acisim reads up to version "
                    f"{VERSION}. Upgrade acisim, or choose another name."
                )
            if db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
                raise sqlite3.DatabaseError("it fails SQLite's integrity check")
            if to_write and version < VERSION:
                # Version 1 has checksums too. They stay unused, as an old SQLite drops no column.
                db.execute(f"PRAGMA user_version = {VERSION}")
            if to_write:
                db.execute(_SAMPLES)
            yield Store(db)
    except (sqlite3.DatabaseError, UnicodeDecodeError, json.JSONDecodeError) as error:
        raise InputError(_explained(path, error)) from None


def _explained(path: Path, error: Exception) -> str:
    cause = getattr(error, "sqlite_errorname", None) or ""
    if "BUSY" in cause:
        return (
            f"Another program has kept {path} locked for {_WAIT_SECONDS:g} seconds, as an open "
            "query does. What it holds is safe. Close that program and run again."
        )
    if any(word in cause for word in ("FULL", "IOERR", "READONLY", "CANTOPEN")):
        return f"Cannot use {path}: {error}. What it holds is safe. Fix that and run again."
    return (
        f"{path} is damaged ({error}). Restore it from a copy, or choose another name to start "
        "again."
    )
