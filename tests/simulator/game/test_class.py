"""Chains and classes, played through the visits that a browser's moves reach."""

import io
import random
import re
import sqlite3
from contextlib import closing
from functools import cache

import pandas as pd
import pytest

import scenarios
from policies import Anchoring, ByNode
from scenarios import InputError
from simulator import compare, prepare, trace
from simulator.game import classroom, pages
from simulator.game.board import Board
from simulator.game.class_file import ClassFile, Student
from simulator.game.class_visit import ClassVisit
from simulator.game.classroom import GRACE, Classroom
from simulator.game.debrief import Debrief
from simulator.game.rules import Game, Setup
from simulator.game.visit import LoneVisit

pytestmark = pytest.mark.usefixtures("quick_tuning")
SEATS = ["retailer", "wholesaler", "distributor", "factory"]


@cache
def setup(name="beer-game", **changes):
    return Setup(scenarios.load(name).with_changes(changes))


def words(html):
    return " ".join(re.sub("<[^>]*>", " ", html).split())


class Tab:
    def __init__(self, room, **greeting):
        self.room, self.visit = room, ClassVisit(room, "http://127.0.0.1:8000")
        self.token, self._html = greeting.get("token"), ""
        self.send(resume=None, **greeting)

    def send(self, **move):
        reply = self.visit.handle(move) or {}
        self.room.tick()
        self.token = reply.get("token", self.token)
        return reply

    @property
    def html(self):
        self._html = (self.visit.update() or {}).get("html", self._html)
        return self._html

    def order(self, units, period, number=1):
        return self.send(order=units, period=period, round=number, sure=True)


class Lesson:
    def __init__(self, path, shared, quiet=None):
        self.time, self.file = 0, ClassFile(path, shared.scenario, shared.seed)
        self.room = Classroom(self.file, shared, quiet, lambda: self.time)
        self.teacher = Tab(self.room, teacher=self.file.teacher_key)

    def join(self, name):
        tab = Tab(self.room)
        tab.send(join=name, code=self.file.code.lower())
        return tab

    def begin(self, count, **switches):
        tabs = [self.join(f"P{k}") for k in range(count)]
        self.teacher.send(**{"begin": len(self.room.rounds) + 1, "timer": "", **switches})
        return tabs

    def wait(self, seconds):
        self.time += seconds
        self.room.tick()

    def game(self, team=1):
        return self.room.rounds[-1].games[team]

    def table(self):
        return pd.read_csv(io.StringIO(self.teacher.send(download="csv")["text"]))


@pytest.fixture
def lesson(tmp_path):
    opened = []

    def open_lesson(shared=None, quiet=None):
        for each in opened:
            each.file.close()
        opened.append(Lesson(tmp_path / "class.db", shared or setup(periods=6), quiet))
        return opened[-1]

    yield open_lesson
    for each in opened:
        each.file.close()


def played(shared, seat, policy):
    game, team = Game(shared, seat=seat), prepare(policy, shared.scenario).fresh()
    while not game.episode.done:
        game.order(team(game.episode.states)[seat])
    return game


def test_a_seat_played_as_its_neighbours_gives_the_published_costs():
    debrief = Debrief(played(setup(), "distributor", "anchoring"))
    costs = debrief.player.trace.groupby("node")["cost"].sum()
    assert list(costs[SEATS]) == [299, 695, 962.5, 742.5]
    nodes = compare("beer-game", "anchoring")["anchoring"].nodes
    ratios = {seat: debrief.player.series[seat].bullwhip for seat in SEATS}
    assert ratios == pytest.approx({node.name: node.bullwhip_ratio for node in nodes})
    assert "2,699" in words(pages.render(debrief.game))


@pytest.mark.parametrize(("share", "verdict"), [(0.05, "forgot"), (0.9, "counted")])
def test_a_players_rule_is_found_again(share, verdict):
    rule = ByNode({"wholesaler": Anchoring(0.5, 0.4, share, 25), "*": "anchoring"})
    (player,) = Debrief(played(setup(), "wholesaler", rule)).players
    assert player.fit[:3] == pytest.approx((0.5, 0.4, share), abs=0.08)
    assert player.fit.verdict == verdict


def test_no_rule_is_claimed_for_orders_that_follow_none():
    chance = random.Random(0)
    for rule in (lambda _: 8, lambda _: chance.randint(0, 16)):
        (player,) = Debrief(played(setup(), "factory", rule)).players
        assert not (player.fit and player.fit.verdict)


@pytest.mark.parametrize("name", ["beer-game-outages", "warehouse"])
def test_every_seat_of_a_network_can_be_chosen_shown_and_resumed(name):
    shared = setup(name, periods=6)
    assert shared.seats.keys() == shared.scenario.nodes.keys()
    for seat in shared.seats:
        visit = LoneVisit(shared)
        visit.handle({"resume": None})
        assert "Choose your seat" in visit.update()["html"]
        visit.handle({"sit": seat})
        for period in range(1, 7):
            visit.handle({"order": 0, "period": period})
            page = visit.update()["html"]
            assert not re.search(r"\b(nan|inf|None|False)\b", words(page))
        again = LoneVisit(shared)
        again.handle({"resume": pages.save(visit._game)})
        assert again.update()["html"] == page
        assert f"You were the {seat}" in page


def test_a_page_depends_on_nothing_that_its_seat_cannot_know(lesson):
    """Two classes differ in later demand, and in what the factory holds and orders."""
    shown = []
    for later, factory in ((8, 4), (77, 19)):
        changes = {
            "nodes.retailer.demand.value": (4, 4, 4, later, later, later),
            "nodes.factory.initial_inventory": 12 + factory,
        }
        today = lesson(setup(periods=6, **changes))
        tabs, seen = today.begin(4), []
        for period in (1, 2, 3):
            for tab, units in zip(tabs[::-1], (factory, 4, 4, 4), strict=True):
                tab.order(units, period)
                seen.append([each.html for each in tabs[:3]])
        shown.append((seen, tabs[3].html))
        today.file.close()
        today.file.path.unlink()
    assert shown[0][0] == shown[1][0]
    assert shown[0][1] != shown[1][1]
    assert "seed" not in str(shown)


def test_the_switches_show_demand_and_silence_the_factory(lesson):
    loud = setup("beer-game-outages", periods=6)
    today = lesson(loud, setup("beer-game-outages", periods=6, aci_horizon=0))
    tabs = today.begin(2, announce=False)
    assert "Announced" not in tabs[1].html
    assert 'class="shared"' not in tabs[1].html
    today.teacher.send(end=1)
    today.begin(0, announce=True, share_demand=True)
    for tab in tabs:
        tab.order(5, 1, number=2)
    run = trace(loud.scenario, "optimal", replication=2)
    assert f"customers wanted {run.query('node == @SEATS[0]').demand.iloc[0]}" in words(
        tabs[1].html
    )
    announced = re.findall(r"period \d</small><b>(\d+)", tabs[1].html)
    assert announced == [f"{x:.0f}" for x in run.query("node == 'factory'").capacity[1:5]]
    today.teacher.send(end=2)
    table = today.table()
    assert table.query("round == 2 and policy == 'optimal'").cost.sum() == run.cost.sum()
    assert loud.rivals["optimal"].evaluation.exact is not None
    report = today.teacher.send(download="html")["text"]
    assert "no announcements, customer demand hidden" in report
    assert not re.search(r"<script|src=|url\(|href=\"(?!data:)", report)


def test_a_student_can_neither_teach_nor_order_for_another(lesson):
    today = lesson()
    ann, _ = today.begin(2)
    stranger = Tab(today.room, teacher=today.file.code, token="", earlier=[None, "é", []])
    for tab in (ann, stranger):
        for move in ({"pause": True}, {"end": 1}, {"remove": "P1"}, {"rejoin": "P1"}):
            assert tab.send(**move) == {}
        tab.send(sit="factory", team=1)
        tab.send(hurry=1, period=1)
        tab.send(order=3, round=1, period=1, seat="wholesaler", name="P1", team=1)
        assert "Pause" not in tab.html
    assert today.game().pending == {"retailer": (3, "P0")}
    assert today.room.running.stage == "playing"
    with pytest.raises(InputError, match="name is taken"):
        stranger.send(join=" p1", code=today.file.code)
    today.teacher.send(end=1)
    assert ann.send(download="csv") == {}
    for _ in range(10):
        with pytest.raises(InputError, match="not this class's code"):
            stranger.send(join="Eve", code="AAAAA")
    with pytest.raises(InputError, match="Too many"):
        stranger.send(join="Eve", code=today.file.code)


def test_a_policy_covers_for_the_absent_and_the_late(lesson):
    today = lesson()
    ann, ben = today.begin(2, timer="90")
    ben.visit.close()
    ann.order(4, 1)
    today.wait(GRACE - 1)
    assert "Waiting for P1" in ann.html
    assert "P1 of team 1: 29 s" in words(today.teacher.html)
    today.wait(1)
    assert today.game().placed[0]["wholesaler"].player is None
    ben = Tab(today.room, earlier=[ben.token])
    assert "A policy ordered" in ben.html
    ben.order(6, 2)
    today.teacher.send(pause=True)
    today.wait(500)
    with pytest.raises(InputError, match="paused"):
        ann.order(4, 2)
    today.teacher.send(pause=False, timer="5")
    assert today.game().period == 2
    today.wait(5)
    assert [today.game().placed[1][seat].player for seat in SEATS] == [None, "P1", None, None]


def test_a_team_that_has_all_gone_is_not_played_on(lesson):
    today = lesson()
    for tab in today.begin(2):
        tab.visit.close()
    today.wait(10 * GRACE)
    assert today.game().period == 1


def test_latecomers_take_a_policys_seat_and_anyone_can_be_let_back(lesson):
    today = lesson()
    ann, ben = today.begin(2)
    ben.send(leave=True)
    ann.order(4, 1)
    cy, di = today.join("Cy"), today.join("Di")
    assert "Choose a seat" in cy.html
    cy.send(sit="wholesaler", team=1)
    with pytest.raises(InputError, match="just been taken"):
        di.send(sit="wholesaler", team=1)
    di.send(sit=None, team=None)
    assert today.room.teams == {1: {"retailer": "P0", "wholesaler": "Cy"}, 2: {"retailer": "Di"}}
    today.teacher.send(rejoin="Cy")
    assert "Period 2 of 6 Cy" in words(today.join("cy").html)
    assert "Join the class" in cy.html


def test_a_wild_order_is_asked_about_once(lesson):
    today = lesson()
    (ann,) = today.begin(1)
    question = ann.send(order="400", round=1, period=1)
    assert ("400 is far more" in question["confirm"], today.game().period) == (True, 1)
    assert ann.send(**question["move"]) == ann.send(order="400", round=1, period=2) == {}
    assert today.game().orders == [400, 400]
    assert not Board(Game(setup())).is_implausible(20)


def test_one_link_ranks_by_regret_and_names_stay_text(lesson):
    today = lesson(setup("classroom"))
    rules = {"=1+1": lambda state: state.capacity, "<i>x</i>": setup("classroom").optimal}
    tabs = [today.join(name) for name in (*rules, "Idle")]
    today.begin(0)
    for team, (tab, rule) in enumerate(zip(tabs, rules.values(), strict=False), start=1):
        for period in range(1, 13):
            state = today.game(team).episode.state
            tab.order(min(rule(state), state.capacity), period)
    tabs[2].order(0, 1)
    today.teacher.send(end=1)
    ranking = today.room.rounds[0].standings.ranking
    assert [(x.place, x.run.name) for x in ranking] == [
        (1, "Team 2"),
        (2, "Team 1"),
        (None, "Team 3"),
    ]
    assert "You came number 2 of 2" in tabs[0].html
    for page in (today.teacher.html, tabs[1].html, today.teacher.send(download="html")["text"]):
        assert "<i>x" not in page
        assert "&lt;i&gt;x" in page
    regret = today.table().groupby("player")["regret"].sum()
    assert regret["<i>x</i>"] == 0
    assert regret["'=1+1"] == pytest.approx(ranking[1].score)


def test_limits_on_names_and_players(lesson, monkeypatch):
    today = lesson()
    for name in ("", " ", "x" * 25, "a\u202eb", "a\x00", "\ud800", "\u200d", None, 7):
        with pytest.raises(InputError, match="name"):
            today.join(name)
    monkeypatch.setattr(classroom, "MOST_STUDENTS", 1)
    today.join("Zoë 李")
    with pytest.raises(InputError, match="full"):
        today.join("Another")
    with pytest.raises(InputError, match="5 to 600 seconds"):
        today.begin(0, timer="1")


def test_a_class_reopened_at_any_moment_ends_as_one_that_was_not(lesson):
    tables = []
    for is_killed in (False, True):
        today, chance = lesson(), random.Random(1)
        tabs = today.begin(5)
        for period in range(1, 7):
            for k in chance.sample(range(5), 5):
                if is_killed and (period + 2 * k) % 7 == 0:
                    today = lesson()
                    tabs = [Tab(today.room, token=tab.token) for tab in tabs]
                tabs[k].order(chance.randint(0, 15), period)
                tabs[k].order(99, period)
        tables.append(lesson().table())
        lesson().file.close()
        today.file.path.unlink()
    pd.testing.assert_frame_equal(*tables)
    assert (tables[0].player.count(), tables[0].query("player.notna()").order.max()) == (30, 15)


def test_an_order_that_cannot_be_stored_is_not_played(lesson):
    today = lesson()
    (ann,) = today.begin(1)
    today.file._db.execute("PRAGMA query_only = ON")
    with pytest.raises(InputError, match="nothing was changed"):
        ann.order(4, 1)
    assert today.game().period == 1


def test_a_file_that_is_not_this_classs_is_refused_and_left_alone(tmp_path):
    plan, path = scenarios.load("beer-game"), tmp_path / "class.db"

    def refused(message, plan=plan, seed=0):
        before = path.read_bytes()
        with pytest.raises(InputError, match=message):
            ClassFile(path, plan, seed)
        assert path.read_bytes() == before

    ClassFile(path, plan, 7).close()  # Nobody joined, so it gives way.
    with closing(ClassFile(path, plan, 0)) as file:
        file.put_students([Student("Ann", "token", 1, "retailer")])
        with pytest.raises(InputError, match="in use"):
            ClassFile(path, plan, 0)
    refused("with seed 0", seed=1)
    refused("other settings", plan=plan.with_changes({"periods": 8}))
    for change, message in (("user_version = 2", "newer"), ("application_id = 0", "not a class")):
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA {change}")
        refused(message)
    path.write_text("period,sold\n" * 50)
    refused("not a class")
    with pytest.raises(InputError, match="Cannot keep"):
        ClassFile(tmp_path / "missing" / "class.db", plan, 0)


def test_out_needs_class(acisim):
    assert "Add --class" in acisim("play", "--out", "x.db").err
