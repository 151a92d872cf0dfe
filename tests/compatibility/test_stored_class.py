"""A class that was stopped under a released version resumes whole in this one."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd

import scenarios
from simulator.game.class_file import ClassFile, Switches
from simulator.game.classroom import Classroom
from simulator.game.rules import Setup
from simulator.game.standings import class_csv

STORED = Path(__file__).parent / "stored"


def test_a_version_1_class(tmp_path, quick_tuning):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript((STORED / "class-1.sql").read_text(encoding="utf-8"))
    plan = scenarios.load(STORED / "class-1.toml")
    with closing(ClassFile(tmp_path / "old.db", plan, 0)) as file:
        room = Classroom(file, Setup(plan))
    assert (file.code, file.teacher_key) == ("BCDFG", "key")
    assert room.teams == {1: {"shop": "Zoë", "depot": "Ben"}}
    assert room.find("token-2").name == "Ben"
    first, second = room.rounds
    # The depot closes with 3, 0 and 0 at 0.5 each, and the shop with 3, 2 and −1 at 1 and 4.
    assert first.standings.median_cost == 10.5
    assert (second.stage, second.switches) == ("paused", Switches(False, True, 30))
    assert (second.games[1].period, second.games[1].pending) == (2, {"depot": (7, "Ben")})

    stored = pd.read_csv(STORED / "class-1.csv")
    exported = pd.read_csv(io.StringIO(class_csv([first.standings])))
    pd.testing.assert_frame_equal(exported[stored.columns], stored)
