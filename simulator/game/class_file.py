"""The SQLite file that keeps a class. Each change is committed before anyone is told of it."""

import secrets
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from scenarios import InputError, Scenario, to_toml
from simulator.experiments.limits import LARGEST_SEED
from simulator.game.rules import Order
from simulator.output.database import Database
from simulator.output.files import PathLike

_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # They spell no words, and none looks like a digit.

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


class ClassFile(Database):
    """Opens the class of `plan`, or begins it. It is locked until `close`.

    Without a `seed`, a new class gets a secret one, since whoever knows it can work out the draws.
    """

    holds = "class"
    application = b"ACIc"
    version = 3
    tables = (
        "class (scenario TEXT, seed TEXT, code TEXT, teacher_key TEXT)",
        "players (name TEXT PRIMARY KEY, token TEXT, team INTEGER, seat TEXT)",
        """rounds (round INTEGER PRIMARY KEY, stage TEXT,
        announce INTEGER, share_demand INTEGER, timer INTEGER)""",
        """orders (round INTEGER, team INTEGER, period INTEGER, seat TEXT, units INTEGER,
        player TEXT, PRIMARY KEY (round, team, period, seat))""",
        "left_out (round INTEGER, team INTEGER, PRIMARY KEY (round, team))",
        "starters (round INTEGER, team INTEGER, PRIMARY KEY (round, team))",
    )

    def __init__(self, path: PathLike, plan: Scenario, seed: int | None) -> None:
        try:
            if not Path(path).exists():
                Path(path).touch(mode=0o600)  # It holds the teacher's key.
        except OSError as error:
            raise InputError(f"Cannot keep the class in {path}: {error}.") from None
        super().__init__(Path(path), wait=0.2)
        try:
            self._open(plan, seed)
        except BaseException:
            self.close()
            raise

    def commit(self) -> None:
        """Keep an older file's migration, once the class has been read whole."""
        if self._connection.in_transaction:
            self.query("COMMIT")

    def students(self) -> list[Student]:
        return [Student(*row) for row in self.query("SELECT * FROM players ORDER BY rowid")]

    def rounds(self) -> list[tuple[int, Stage, Switches]]:
        return [
            (number, stage, Switches(bool(announce), bool(share), timer))
            for number, stage, announce, share, timer in self.query("SELECT * FROM rounds")
        ]

    def teams(self, table: Literal["orders", "left_out", "starters"], number: int) -> set[int]:
        """A round's: those that have orders, are left out, or were there when it began."""
        return {x for (x,) in self.query(f"SELECT team FROM {table} WHERE round = ?", number)}

    def orders(self, number: int, team: int) -> list[tuple[int, str, Order]]:
        """By period: the period, the seat and its order."""
        statement = "SELECT * FROM orders WHERE round = ? AND team = ? ORDER BY period"
        rows = self.query(statement, number, team)
        return [(period, seat, Order(*order)) for _, _, period, seat, *order in rows]

    def put_students(self, students: Iterable[Student]) -> None:
        self.write(
            """INSERT INTO players VALUES (?,?,?,?) ON CONFLICT (name)
            DO UPDATE SET token = excluded.token, team = excluded.team, seat = excluded.seat""",
            students,
        )

    def remove_student(self, name: str) -> None:
        self.write("DELETE FROM players WHERE name = ?", [(name,)])

    def rename_player(self, name: str, new_name: str) -> None:
        self.write("UPDATE orders SET player = ? WHERE player = ?", [(new_name, name)])

    def add_round(self, number: int, switches: Switches, seated: Iterable[Student]) -> None:
        with self.transaction():
            self.put_round(number, "playing", switches)
            self.put_students(seated)
            self.query("INSERT INTO starters SELECT DISTINCT ?, team FROM players", number)

    def put_round(self, number: int, stage: Stage, switches: Switches) -> None:
        self.write("REPLACE INTO rounds VALUES (?,?,?,?,?)", [(number, stage, *switches)])

    def add_orders(self, number: int, team: int, period: int, orders: dict[str, Order]) -> None:
        rows = ((number, team, period, seat, *order) for seat, order in orders.items())
        self.write("INSERT INTO orders VALUES (?,?,?,?,?,?)", rows)

    def take_back(self, number: int, team: int, period: int, stage: Stage) -> None:
        """Drop a team's orders from `period` on."""
        with self.transaction():
            self.query("UPDATE rounds SET stage = ? WHERE round = ?", stage, number)
            statement = "DELETE FROM orders WHERE round = ? AND team = ? AND period >= ?"
            self.query(statement, number, team, period)

    def leave_out(self, number: int, team: int, is_out: bool) -> None:
        add = "REPLACE INTO left_out VALUES (?,?)"
        remove = "DELETE FROM left_out WHERE round = ? AND team = ?"
        self.write(add if is_out else remove, [(number, team)])

    def _open(self, plan: Scenario, seed: int | None) -> None:
        self.query("PRAGMA locking_mode = EXCLUSIVE")
        self.query("BEGIN EXCLUSIVE")  # Closing the file before `commit` leaves it as it was.
        if (version := self.checked_version()) < self.version:
            self.upgrade()
            self.query(  # Older files do not say who was late, so nobody was.
                """INSERT INTO starters SELECT round, team FROM orders UNION SELECT round, team
                FROM rounds, players WHERE stage != 'over' AND team IS NOT NULL"""
            )
        if not version:
            code = "".join(secrets.choice(_LETTERS) for _ in range(5))
            self.query("INSERT INTO class VALUES ('','',?,?)", code, secrets.token_urlsafe(16))
        self.is_new = not (self.students() or self.rounds())
        if self.is_new:  # There is nothing to lose, so a teacher can try other settings.
            seed = secrets.randbelow(LARGEST_SEED) if seed is None else seed
            self.query("UPDATE class SET scenario = ?, seed = ?", to_toml(plan), str(seed))
        rows = self.query("SELECT * FROM class")
        try:
            ((text, its_seed, self.code, self.teacher_key),) = rows
            its_plan, self.seed = Scenario(**tomllib.loads(text)), int(its_seed)
        except ValueError:
            raise self.unusable(self.path) from None
        has_its_seed = seed in (None, self.seed)
        if not has_its_seed or to_toml(its_plan) != to_toml(plan):
            differs = "other settings" if has_its_seed else "another seed"
            raise InputError(
                f"{self.path} holds a class that plays {its_plan.name} with {differs}. Repeat its "
                "command to resume it, or give --out another name to begin a new one."
            )
        if self.is_new or version == self.version:
            self.commit()
