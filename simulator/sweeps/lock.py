"""One sweep to a store.

The lock is SQLite's own, on an empty file beside the store. So it works wherever the store does,
with or without `flock`, and ends with the process at the latest.
"""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from scenarios import InputError

_WAIT_SECONDS = 0.2  # Enough for one of two sweeps that start together to win.


@contextmanager
def exclusive_use(store: Path) -> Iterator[None]:
    path = Path(f"{store.resolve()}.lock")
    try:
        lock = _take(path)
        if lock is None and _has_locks(path.parent):
            raise InputError(
                f"Another sweep is using {store}. Wait for it to end, or choose another name."
            )
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"Cannot write and lock {path}: {error}. Choose another place.") from None
    if lock is None:
        raise InputError(
            f"The file system of {store} has no file locks, which a store needs. Keep it on a "
            "local disk, and copy it afterwards."
        )
    with closing(lock):
        yield


def _take(path: Path) -> sqlite3.Connection | None:
    """A connection that holds the lock until it is closed, or None if the lock is refused."""
    connection = sqlite3.connect(path, timeout=_WAIT_SECONDS)
    try:
        connection.execute("PRAGMA journal_mode = MEMORY")  # Leave no journal behind.
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        connection.close()
        if error.sqlite_errorname.startswith("SQLITE_BUSY") or "LOCK" in error.sqlite_errorname:
            return None
        raise
    return connection


def _has_locks(folder: Path) -> bool:
    """A file system without locks refuses one even on a file that nobody else knows."""
    with tempfile.TemporaryDirectory(dir=folder) as private:
        if lock := _take(Path(private, "lock")):
            lock.close()
        return lock is not None
