"""The SQLite files that keep a sweep or a class. Each change is kept whole or not at all."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from scenarios import InputError


class Database:
    """A subclass gives its format and its queries. Every fault is an `InputError`."""

    holds: ClassVar[str]  # What messages call the contents.
    application: ClassVar[bytes]  # Four bytes of the header, which tell whose file it is.
    version: ClassVar[int]
    tables: ClassVar[tuple[str, ...]]

    def __init__(self, path: Path, wait: float) -> None:
        """It will `wait` so many seconds for another program that has the file open."""
        self.path = path
        with self._explaining():
            self._connection = sqlite3.connect(
                path.resolve(), timeout=wait, check_same_thread=False
            )

    def close(self) -> None:
        self._connection.close()

    def query(self, statement: str, *values: object) -> list[Any]:
        with self._explaining():
            return self._connection.execute(statement, values).fetchall()

    def write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        """Carry out `statement` for each of `rows`."""
        with self.transaction():
            self._connection.executemany(statement, rows)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """One that is begun within another is part of that."""
        if self._connection.in_transaction:
            yield
            return
        with self._explaining(), self._connection:
            self._connection.execute("BEGIN")
            yield

    def checked_version(self) -> int:
        """It is 0 for an empty file. One that is foreign, newer or damaged is refused."""
        if not self.query("SELECT 1 FROM sqlite_master"):
            return 0
        if self.query("PRAGMA application_id") != [(int.from_bytes(self.application),)]:
            raise self.unusable(self.path)
        ((version,),) = self.query("PRAGMA user_version")
        if version > self.version:
            raise InputError(
                f"{self.path} has version {version}, and this acisim reads up to version "
                f"{self.version}. Upgrade acisim, or choose another name."
            )
        if version < 1 or self.query("PRAGMA integrity_check(1)") != [("ok",)]:
            raise self.unusable(self.path)
        return int(version)

    def upgrade(self) -> None:
        """Add the tables that a new or an older file lacks."""
        with self.transaction():
            self.query(f"PRAGMA application_id = {int.from_bytes(self.application)}")
            self.query(f"PRAGMA user_version = {self.version}")
            for table in self.tables:
                self.query(f"CREATE TABLE IF NOT EXISTS {table}")

    @classmethod
    def unusable(cls, path: Path) -> InputError:
        return InputError(
            f"{path} is damaged or not from a {cls.holds}, and was left as it is. Restore it from "
            "a copy, or choose another name."
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            cause = getattr(error, "sqlite_errorname", None) or ""
            if "BUSY" in cause:
                raise InputError(
                    f"{self.path} is in use, as by another {self.holds} or an open query. What it "
                    "holds is safe. Stop the program that has it open, and run again."
                ) from None
            if "CORRUPT" in cause or "NOTADB" in cause or isinstance(error, UnicodeDecodeError):
                raise self.unusable(self.path) from None
            problem = f"Cannot use {self.path.name}, so nothing was changed: {error}."
            raise InputError(f"{problem} What it holds is safe.") from None
