"""The SQLite file that keeps a class. Each change is committed before anyone is told of it."""

import secrets
import sqlite3
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

from scenarios import InputError, Scenario, to_toml
from simulator.experiments.limits import LARGEST_SEED
from simulator.output.files import PathLike

VERSION = 3
_APPLICATION = int.from_bytes(b"ACIc")
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # They spell no words, and none looks like a digit.
_LEFT_OUT = "left_out (round INTEGER, team INTEGER, PRIMARY KEY (round, team))"
_STARTERS = "starters (round INTEGER, team INTEGER, PRIMARY KEY (round, team))"
_TABLES = (
    "class (scenario TEXT, seed TEXT, code TEXT, teacher_key TEXT)",
    "players (name TEXT PRIMARY KEY, token TEXT, team INTEGER, seat TEXT)",
    """rounds (round INTEGER PRIMARY KEY, stage TEXT,
        announce INTEGER, share_demand INTEGER, timer INTEGER)""",
    """orders (round INTEGER, team INTEGER, period INTEGER, seat TEXT, units INTEGER, player TEXT,
        PRIMARY KEY (round, team, period, seat))""",
    _LEFT_OUT,
    _STARTERS,
)
# By version, what brings a file to the next. Older files do not say who was late, so nobody was.
_MIGRATIONS = {
    1: [f"CREATE TABLE {_LEFT_OUT}"],
    2: [
        f"CREATE TABLE {_STARTERS}",
        "INSERT INTO starters SELECT round, team FROM orders UNION "
        "SELECT round, team FROM rounds, players WHERE stage != 'over' AND team IS NOT NULL",
    ],
}

Stage = Literal["playing", "paused", "over"]


class Switches(NamedTuple):
    """What the teacher sets for a round."""

    announce: bool = True
    share_demand: bool = False
    timer: int = 0  # Seconds for each order, or 0 for no limit.


class Student(NamedTuple):
    name: str
    token: str | None  # None once the teacher has let them rejoin by name.
    team: int | None  # None while they choose a seat.
    seat: str | None


class ClassFile:
    """Opens the class of `plan`, or begins it. It is locked until `close`.

    Without a `seed`, a new class gets a secret one, since whoever knows it can work out the draws.
    """

    def __init__(self, path: PathLike, plan: Scenario, seed: int | None) -> None:
        self.path = Path(path)
        try:
            if not self.path.exists():
                self.path.touch(mode=0o600)  # It holds the teacher's key.
            self._db = sqlite3.connect(self.path, timeout=0.2, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"Cannot keep the class in {path}: {error}.") from None
        try:
            self._open(plan, seed)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def students(self) -> list[Student]:
        return [Student(*row) for row in self._read("SELECT * FROM players ORDER BY rowid")]

    def rounds(self) -> list[tuple[Stage, Switches]]:
        return [
            (stage, Switches(bool(announce), bool(share), timer))
            for _, stage, announce, share, timer in self._read("SELECT * FROM rounds ORDER BY 1")
        ]

    def orders(self, number: int) -> list[tuple[int, int, str, int, str | None]]:
        """A round's, by period: team, period, seat, units and player."""
        columns = "team, period, seat, units, player"
        return self._read(f"SELECT {columns} FROM orders WHERE round = ? ORDER BY period", number)

    def left_out(self, number: int) -> set[int]:
        """The teams that the teacher has left out of a round's figures."""
        return {team for (team,) in self._read("SELECT team FROM left_out WHERE round = ?", number)}

    def starters(self, number: int) -> set[int]:
        """The teams that were there when a round began."""
        return {team for (team,) in self._read("SELECT team FROM starters WHERE round = ?", number)}

    def players(self) -> set[str]:
        """The names under which orders were placed."""
        query = "SELECT DISTINCT player FROM orders WHERE player IS NOT NULL"
        return {name for (name,) in self._read(query)}

    def commit_upgrade(self) -> None:
        """Keep an older file's migration, once the class has been read whole."""
        with self._writing():
            self._db.commit()

    def put_students(self, students: Iterable[Student]) -> None:
        with self._writing():
            self._put_students(students)

    def remove_student(self, name: str) -> None:
        with self._writing():
            self._db.execute("DELETE FROM players WHERE name = ?", (name,))

    def rename_player(self, name: str, new_name: str) -> None:
        with self._writing():
            self._db.execute("UPDATE orders SET player = ? WHERE player = ?", (new_name, name))

    def add_round(self, number: int, switches: Switches, seated: Iterable[Student]) -> None:
        with self._writing():
            self._put_round(number, "playing", switches)
            self._put_students(seated)
            self._db.execute("INSERT INTO starters SELECT DISTINCT ?, team FROM players", (number,))

    def put_round(self, number: int, stage: Stage, switches: Switches) -> None:
        with self._writing():
            self._put_round(number, stage, switches)

    def add_orders(self, rows: Iterable[tuple[int, int, int, str, int, str | None]]) -> None:
        with self._writing():
            self._db.executemany("INSERT INTO orders VALUES (?,?,?,?,?,?)", rows)

    def take_back(self, number: int, team: int, first_period: int, stage: Stage) -> None:
        with self._writing():
            self._db.execute("UPDATE rounds SET stage = ? WHERE round = ?", (stage, number))
            query = "DELETE FROM orders WHERE round = ? AND team = ? AND period >= ?"
            self._db.execute(query, (number, team, first_period))

    def put_left_out(self, number: int, teams: Iterable[int]) -> None:
        with self._writing():
            self._db.execute("DELETE FROM left_out WHERE round = ?", (number,))
            self._db.executemany("INSERT INTO left_out VALUES (?,?)", [(number, x) for x in teams])

    def _put_round(self, number: int, stage: Stage, switches: Switches) -> None:
        self._db.execute("REPLACE INTO rounds VALUES (?,?,?,?,?)", (number, stage, *switches))

    def _put_students(self, students: Iterable[Student]) -> None:
        self._db.executemany(
            """INSERT INTO players VALUES (?,?,?,?) ON CONFLICT (name)
            DO UPDATE SET token = excluded.token, team = excluded.team, seat = excluded.seat""",
            students,
        )

    def _open(self, plan: Scenario, seed: int | None) -> None:
        self._read("PRAGMA locking_mode = EXCLUSIVE")
        with self._writing():
            self._db.execute("BEGIN EXCLUSIVE")
            if not self._read("SELECT 1 FROM sqlite_master"):
                self._begin()
        if self._read("PRAGMA application_id") != [(_APPLICATION,)]:
            raise InputError(f"{self.path} is not a class's file. Choose another name.")
        version = self._read("PRAGMA user_version")[0][0]
        if version > VERSION:
            raise InputError(f"{self.path} was written by a newer acisim. Upgrade to open it.")
        rows = self._read("SELECT * FROM class")
        if version < 1 or len(rows) != 1 or self._read("PRAGMA quick_check") != [("ok",)]:
            raise self.damaged()
        self._read("BEGIN")  # Closing the file before `commit_upgrade` leaves it as it was.
        for older in range(version, VERSION):
            for statement in (*_MIGRATIONS[older], f"PRAGMA user_version = {older + 1}"):
                self._read(statement)
        text, its_seed, self.code, self.teacher_key = rows[0]
        self.is_new = not (self.students() or self.rounds())
        if self.is_new:  # There is nothing to lose, so a teacher can try other settings.
            self.seed = secrets.randbelow(LARGEST_SEED) if seed is None else seed
            with self._writing():
                query = "UPDATE class SET scenario = ?, seed = ?"
                self._db.execute(query, (to_toml(plan), str(self.seed)))
            return
        try:
            its_plan, self.seed = Scenario(**tomllib.loads(text)), int(its_seed)
        except ValueError:
            raise self.damaged() from None
        has_its_seed = seed in (None, self.seed)
        if not has_its_seed or to_toml(its_plan) != to_toml(plan):
            differs = "other settings" if has_its_seed else "another seed"
            raise InputError(
                f"{self.path} holds a class that plays {its_plan.name} with {differs}. Repeat its "
                "command to resume it, or give --out another name to begin a new one."
            )

    def _begin(self) -> None:
        self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
        self._db.execute(f"PRAGMA user_version = {VERSION}")
        for table in _TABLES:
            self._db.execute(f"CREATE TABLE {table}")
        code = "".join(secrets.choice(_LETTERS) for _ in range(5))
        self._db.execute("INSERT INTO class VALUES ('','',?,?)", (code, secrets.token_urlsafe(16)))

    def damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged, and was left as it is. Choose another name.")

    def _read(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._explained(error) from None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _explained(self, error: sqlite3.Error) -> InputError:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith("SQLITE_BUSY"):
            return InputError(f"{self.path} is in use. Stop the class or program that has it open.")
        if kind == "SQLITE_NOTADB":
            return InputError(f"{self.path} is not a class's file. Choose another name.")
        if kind.startswith("SQLITE_CORRUPT"):
            return self.damaged()
        return InputError(f"Cannot use {self.path.name}, so nothing was changed: {error}.")
