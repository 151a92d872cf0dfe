"""A class that was stopped under a released version resumes whole in this one."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import scenarios
from scenarios import InputError
from simulator.game.class_file import ClassFile, Switches
from simulator.game.classroom import Classroom
from simulator.game.downloads import class_csv
from simulator.game.rules import Setup

STORED = Path(__file__).parent / "stored"


def restore(path, version):
    with closing(sqlite3.connect(path)) as database:
        database.executescript((STORED / f"class-{version}.sql").read_text(encoding="utf-8"))


def opened(path):
    plan = scenarios.load(STORED / "class-1.toml")
    with closing(ClassFile(path, plan, 0)) as file:
        return Classroom(file, Setup(plan))


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        return set(database.iterdump()), database.execute("PRAGMA user_version").fetchone()[0]


def test_a_version_1_class(tmp_path, quick_tuning):
    restore(tmp_path / "old.db", 1)
    before, _ = contents(tmp_path / "old.db")
    opened(tmp_path / "old.db")
    after, version = contents(tmp_path / "old.db")
    assert (version, before < after) == (3, True)
    room = opened(tmp_path / "old.db")
    file = room.file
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
    exported = exported.query("policy != 'pass-on'").reset_index(drop=True)  # Added since.
    pd.testing.assert_frame_equal(exported[stored.columns], stored)


def test_a_version_1_round_that_a_policy_played_out_is_scored_without_that(tmp_path, quick_tuning):
    restore(tmp_path / "old.db", 1)
    with closing(sqlite3.connect(tmp_path / "old.db")) as database, database:
        database.execute("UPDATE orders SET player = NULL WHERE round = 1 AND period = 3")
    standings = opened(tmp_path / "old.db").rounds[0].standings
    assert (standings.span, standings.median_cost) == (2, 6.5)
    table = pd.read_csv(io.StringIO(class_csv([standings])))
    assert table.query("team == 1").scored.tolist() == [True] * 4 + [False] * 2


def test_a_version_2_class(tmp_path, quick_tuning):
    restore(tmp_path / "old.db", 2)
    before, _ = contents(tmp_path / "old.db")
    opened(tmp_path / "old.db")
    after, version = contents(tmp_path / "old.db")
    assert (version, before < after) == (3, True)
    room = opened(tmp_path / "old.db")
    assert room.teams == {1: {"depot": "Zoë", "shop": "Ben"}, 2: {"depot": "Cy"}}
    first, second = room.rounds
    standings = first.standings
    # It was ended after two periods, which team 1 played as in version 1.
    assert (standings.left_out, standings.span, standings.median_cost) == ({2}, 2, 6.5)
    assert (standings.place_of("Zoë"), first.games[2].orders) == ((1, "shop"), [800])
    assert (second.stage, second.games[1].pending) == ("playing", {"shop": (7, "Ben")})
    # Nobody counts as late, and so not team 2, which has yet to order in the second round.
    assert {x for x in after - before if x.startswith("INSERT")} == {
        f'INSERT INTO "starters" VALUES({number},{team});' for number in (1, 2) for team in (1, 2)
    }

    stored = pd.read_csv(STORED / "class-2.csv")
    exported = pd.read_csv(io.StringIO(class_csv([first.standings])))
    pd.testing.assert_frame_equal(exported[stored.columns], stored)


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_class_that_cannot_be_opened_is_not_migrated(tmp_path, quick_tuning, version):
    restore(tmp_path / "old.db", version)
    with closing(sqlite3.connect(tmp_path / "old.db")) as database, database:
        database.execute("UPDATE orders SET units = -1 WHERE round = 2")
    before = (tmp_path / "old.db").read_bytes()
    with pytest.raises(InputError, match="damaged"):
        opened(tmp_path / "old.db")
    assert (tmp_path / "old.db").read_bytes() == before


def test_a_version_3_class(tmp_path, quick_tuning):
    restore(tmp_path / "old.db", 3)
    (first,) = opened(tmp_path / "old.db").rounds
    # Team 2 came late, so its two periods do not cut short the three of version 1's team.
    assert (first.standings.span, first.standings.median_cost) == (3, 10.5)
    assert [team.player.name for team in first.standings.behind] == ["Team 2"]
