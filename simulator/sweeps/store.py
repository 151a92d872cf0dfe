"""The SQLite file in which a sweep keeps each result as soon as it has it."""

import json
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from scenarios import InputError
from scenarios.writing import FOR_PAPER, check_place
from simulator.output.database import Database
from simulator.output.files import PathLike
from simulator.sweeps.job import CONDUCT, Inputs
from simulator.sweeps.measuring import SAMPLES, JobResult

# An output with one of these endings is what its name says, and has its store beside it.
EXPORTS = (".csv", ".json", *FOR_PAPER)

_DATABASES = (".db", ".sqlite", ".sqlite3", "")
_WAIT_SECONDS = 60
_ROWS_AND_RESULTS = """rows LEFT JOIN results
    ON results.input = rows.input AND results.code = rows.code AND json_valid(result)"""


class Key(NamedTuple):
    """The fingerprints of a cell's inputs and of a job's policies, which identify a result."""

    input: str
    code: str


class StoredSweep(NamedTuple):
    description: dict[str, Any]
    # Each row's cell, policy and any result. They stay JSON, which takes a fraction of the memory.
    rows: list[tuple[str, ...]]


class Store(Database):
    """`results`, `samples` and `inputs` only grow. `study` and `rows` lay out the latest sweep."""

    holds = "sweep"
    application = b"ACIs"
    version = 2
    # Version 1 has checksums too. They stay unused, as an old SQLite drops no column.
    tables = (
        "study (description TEXT)",
        "rows (position INTEGER PRIMARY KEY, cell TEXT, policy TEXT, input TEXT, code TEXT)",
        "inputs (input TEXT PRIMARY KEY, scenario TEXT, actual TEXT, settings TEXT, acisim TEXT)",
        "results (input TEXT, code TEXT, status TEXT, result TEXT, PRIMARY KEY (input, code))",
        "samples (sample TEXT PRIMARY KEY, costs BLOB)",
    )

    def begin_layout(self, description: dict[str, Any]) -> None:
        self.query("DELETE FROM study")
        self.query("DELETE FROM rows")
        self.query("INSERT INTO study (description) VALUES (?)", encode(description))

    def add_inputs(self, fingerprint: str, inputs: Inputs) -> None:
        self.query("REPLACE INTO inputs VALUES (?, ?, ?, ?, ?)", fingerprint, *inputs)

    def add_row(self, cell: str, policy: str, key: Key) -> None:
        self.query("INSERT INTO rows VALUES (NULL, ?, ?, ?, ?)", cell, policy, *key)

    def save(self, results: dict[Key, JobResult]) -> None:
        statement = "REPLACE INTO results (input, code, status, result) VALUES (?, ?, ?, ?)"
        with self.transaction():
            for key, result in results.items():
                samples = result.pop(SAMPLES, {}).items()
                self.write("INSERT OR IGNORE INTO samples VALUES (?, ?)", samples)
                self.query(statement, *key, result["status"], encode(result))

    def stand_in(self, key: Key, result: JobResult) -> None:
        """Show `result` for a job that has none, until it is computed."""
        statement = "INSERT OR IGNORE INTO results (input, code, status, result) VALUES (?,?,?,?)"
        self.query(statement, *key, "outdated", encode(result))

    def to_do(self) -> list[tuple[Key, str | None]]:
        """Each job that has no good result, or has one with a `CONDUCT` to confirm, and that."""
        conduct = f"json_extract(result, '$.{CONDUCT}')"
        jobs = self.query(
            f"""SELECT rows.input, rows.code, CASE status WHEN 'ok' THEN {conduct} END
            FROM {_ROWS_AND_RESULTS} CROSS JOIN inputs ON inputs.input = rows.input
            WHERE coalesce(status, 'failed') IN ('failed', 'outdated') OR {conduct} IS NOT NULL
            GROUP BY rows.input, rows.code ORDER BY min(position)"""
        )
        return [(Key(inputs, code), conduct) for inputs, code, conduct in jobs]

    def inputs(self, key: Key) -> Inputs:
        return Inputs(*self.query("SELECT * FROM inputs WHERE input = ?", key.input)[0][1:])

    def build(self) -> str | None:
        """The acisim that laid out the latest sweep, if there is one."""
        builds = self.query("SELECT acisim FROM rows JOIN inputs USING (input) LIMIT 1")
        return builds[0][0] if builds else None

    def read(self) -> StoredSweep:
        """The latest sweep, as of one moment."""
        with self.transaction():
            descriptions = self.query("SELECT description FROM study WHERE json_valid(description)")
            statement = f"SELECT cell, policy, result FROM {_ROWS_AND_RESULTS} ORDER BY position"
            texts: dict[str, str] = {}  # The rows of a cell share their texts, and so their memory.
            rows = [tuple(map(texts.setdefault, x, x)) for x in self._connection.execute(statement)]
        if not descriptions:
            raise InputError(f"{self.path} holds no sweep yet. Run the sweep again.")
        return StoredSweep(json.loads(descriptions[0][0]), rows)

    def sample(self, digest: str) -> bytes:
        """The cost of each replication of a row."""
        if not (stored := self.query("SELECT costs FROM samples WHERE sample = ?", digest)):
            raise self.unusable(self.path)
        return bytes(stored[0][0])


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
    return header.startswith(b"SQLite format 3\0") and header[68:] == Store.application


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
            raise Store.unusable(each)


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
    with lock, closing(Store(path, _WAIT_SECONDS)) as store:
        store.checked_version()
        store.upgrade()
        yield store


@contextmanager
def reading(path: Path) -> Iterator[Store]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Name the file that a sweep wrote.")
    if not is_store(path):
        raise Store.unusable(path)
    with closing(Store(path, _WAIT_SECONDS)) as store:
        store.checked_version()
        yield store
