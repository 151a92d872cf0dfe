"""Chains and classes, played through the visits that a browser's moves reach."""

import io
import random
import re
import shutil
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
from simulator.game.benchmarks import FollowCustomers, PassOn
from simulator.game.board import Board
from simulator.game.class_file import ClassFile, Student
from simulator.game.class_visit import ClassVisit
from simulator.game.classroom import GRACE, Classroom
from simulator.game.debrief import Debrief
from simulator.game.playthrough import rival_runs
from simulator.game.rules import Game, Setup
from simulator.game.visit import LoneVisit

pytestmark = pytest.mark.usefixtures("quick_tuning", "no_syncing")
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
            reply = visit.update()
            page = reply["html"]
            assert not re.search(r"\b(nan|inf|None|False)\b", words(page))
        again = LoneVisit(shared)
        again.handle({"resume": reply["saved"]})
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
    assert "the wholesaler of team 1: 29 s" in words(today.teacher.html)
    today.teacher.send(names=True)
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
    assert [(x.place, x.run.name) for x in ranking] == [(1, "Player 2"), (2, "Player 1")]
    assert "the others played more periods" in tabs[2].html
    assert "Skill or luck" not in tabs[2].html
    assert "you are Player 1" in tabs[0].html
    assert "=1+1" not in today.teacher.html
    today.teacher.send(names=True)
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
    today.file.query("PRAGMA query_only = ON")
    with pytest.raises(InputError, match="nothing was changed"):
        ann.order(4, 1)
    assert today.game().period == 1


def test_a_new_class_has_a_secret_seed_that_its_file_keeps(tmp_path):
    plan, seeds = scenarios.load("beer-game"), []
    for name in ("a.db", "b.db", "a.db"):
        with closing(ClassFile(tmp_path / name, plan, None)) as file:
            file.put_students([Student("Ann", "token", 1, "retailer")])
            seeds.append(file.seed)
    assert seeds[0] == seeds[2] != seeds[1]
    assert min(seeds) > 10**9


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
    refused("with another seed", seed=1)
    refused("other settings", plan=plan.with_changes({"periods": 8}))
    for change, message in (
        ("user_version = 4", "version 4"),
        ("application_id = 0", "not from a class"),
    ):
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA {change}")
        refused(message)
    path.write_text("period,sold\n" * 50)
    refused("not from a class")
    with pytest.raises(InputError, match="Cannot keep"):
        ClassFile(tmp_path / "missing" / "class.db", plan, 0)


def play_periods(today, tabs, last, rule=lambda period: 4 + period % 3):
    """The players of one team all order by `rule`, up to period `last`."""
    team = today.room.find(tabs[0].token).team
    for period in range(today.game(team).period, last + 1):
        for tab in tabs:
            tab.order(rule(period), period, today.room.running.number)


def cost_until(last, policy, plan):
    return trace(plan, policy).query(f"period <= {last}")["cost"].sum()


def test_a_round_that_is_ended_early_is_scored_as_far_as_it_was_played(lesson):
    today, plan = lesson(setup()), setup().scenario
    tabs = today.begin(12)
    for first, last in ((0, 20), (4, 15), (8, 3)):
        play_periods(today, tabs[first : first + 4], last)
    tabs[0].order(9, 21)
    today.teacher.send(end=1)

    same = ByNode({"*": lambda state: 4 + state.period % 3})
    standings = today.room.rounds[0].standings
    assert [(x.place, x.score) for x in standings.compared] == [(1, cost_until(15, same, plan))] * 2
    costs = {run.name: run.cost for run in standings.rivals}
    assert costs["anchoring"] == cost_until(15, "anchoring", plan)
    assert {len(x.orders) for x in standings.median_series.values()} == {15}
    shown = words(today.teacher.html)
    assert "over periods 1 to 15 of 36 , as far as Team 2 played" in shown
    assert "Team 3 played only 3 periods, and has no place" in shown
    assert f"cost {cost_until(20, same, plan):,g} " in words(tabs[0].html)
    assert "number 1 of 2 in the class, over its first 15 periods" in words(tabs[0].html)
    table = today.table()
    assert table.groupby("team").period.max().tolist() == [20, 15, 3]
    assert table.query("scored").groupby("team").period.max().to_dict() == {1: 15, 2: 15}
    assert table.query("scored and policy == 'pass-on'").cost.sum() == costs["pass-on"]


def test_a_short_round_says_why_the_best_policy_lost(lesson):
    today = lesson(setup("beer-game-outages", periods=16))
    tabs = today.begin(4)
    for number, has_lost in ((1, False), (2, True)):
        play_periods(today, tabs, 4, lambda period: 0)
        today.teacher.send(end=number)
        standings = today.room.rounds[-1].standings
        assert (standings.best.cost > standings.benchmark.cost) == has_lost
        assert ("can lose to pass-on over these 4" in words(today.teacher.html)) == has_lost
        today.begin(0)


def test_what_a_policy_played_is_marked_and_not_scored_after_people_stop(lesson):
    today = lesson()
    tabs = today.begin(4, timer="5")
    play_periods(today, tabs, 2)
    tabs[0].order(4, 3)
    for _ in range(10):
        today.wait(5)
    assert (today.room.running, len(today.game().placed)) == (None, 6)
    run = today.room.rounds[0].standings.compared[0].run
    assert [run.series[seat].by_policy for seat in SEATS[:2]] == [[0, 0, 0], [0, 0, 1]]
    assert "a policy placed 3 of 12 orders" in today.teacher.html
    assert re.findall(r'"covered" d="M([\d.]+),', tabs[0].html) == ["2.5"] * 3


def test_a_round_that_nobody_played_has_no_scores(lesson):
    for shared in (setup(periods=6), setup("classroom")):
        today = lesson(shared)
        (ann,) = today.begin(1)
        today.teacher.send(end=1)
        today.begin(0, timer="5")
        today.join("Never ready")
        for _ in range(2 * shared.periods + 2):
            today.wait(5)
            assert ann.html
        today.teacher.send(end=2)
        assert "nothing to score" in today.teacher.html
        assert "You are in" in ann.html
        assert not lesson(shared).table().scored.any()
        lesson(shared).file.close()
        today.file.path.unlink()


def test_the_benchmarks_knew_no_more_than_the_players():
    hidden, shown = (rival_runs(setup(), 1, share, tuple(SEATS)) for share in (False, True))
    echo = ByNode({"*": pass_on})
    assert hidden[0].cost == trace("beer-game", echo)["cost"].sum() == 792
    assert (shown[0].name, shown[0].cost) == ("follow-customers", 498)
    assert "follow-customers" not in [run.name for run in hidden]
    informed = {run.name for run in hidden if run.advantage.startswith("Foresight")}
    assert informed == {"lookahead", "base-stock"}


def pass_on(state):
    return 4 if state.last_demand is None else state.last_demand


def test_a_lone_player_is_compared_in_the_same_seat_with_the_same_teammates():
    rule = ByNode({"wholesaler": pass_on, "*": "anchoring"})
    game = played(setup(), "wholesaler", rule)
    costs = trace("beer-game", rule).groupby("node")["cost"].sum()
    runs = Debrief(game).runs
    assert runs["you"].cost == runs["pass-on"].cost == costs.sum() == 1504
    assert runs["anchoring"].cost == 2699
    shown, seat = words(pages.render(game)), f"{costs['wholesaler']:,g}"
    assert "2 of 2 policies that knew no more than you" in shown
    assert f"that seat cost {seat} " in shown
    assert f"pass-on in your seat, the chain cost 1,504, and the wholesaler {seat}." in shown
    assert "base-stock Foresight: it was tuned on this very demand" in shown
    assert not re.search("(other|new|same) draws|792", shown)


@pytest.mark.parametrize("every", [1, 2])
def test_policies_order_within_the_same_limits_as_people(lesson, every):
    shared = setup("beer-game-outages", periods=12, **{"nodes.distributor.orders.every": every})
    today = lesson(shared)
    tabs = today.begin(5)
    people = prepare("anchoring", shared.scenario).fresh()
    for period in range(1, 13):
        wanted = people(today.game().episode.states)
        for tab, seat in zip(tabs, [*SEATS, "retailer"], strict=True):
            tab.order(int(min(wanted[seat], today.game().limit(seat, period))), period)
    runs = {each.run.name: each.run for each in today.room.rounds[0].standings.ranking}
    uncut = trace(shared.scenario, "anchoring")
    factory = uncut.query("node == 'factory'")
    assert (factory.order > factory.capacity).any()
    ratio = factory.shipped.var() / uncut.query("node == 'retailer'").demand.var()
    for run in (runs["Team 1"], runs["anchoring"]):
        assert run.cost == uncut.cost.sum()
        assert run.series["factory"].bullwhip == pytest.approx(ratio)
        assert run.series["distributor"].orders == runs["Team 1"].series["distributor"].orders
    covered = today.game(2).rows["factory"]
    assert all(row["order"] <= row["capacity"] for row in covered)


def test_passing_on_makes_up_for_outages_and_keeps_the_order_rules():
    plan = scenarios.load("beer-game-outages").with_changes({"nodes.wholesaler.orders.multiple": 4})
    for rule in (FollowCustomers(), PassOn()):
        run = trace(plan, rule)
        assert not (run.query("node == 'wholesaler'").order % 4).any()
        factory = run.query("node == 'factory'")
        assert (factory.order <= factory.capacity).all()
    owed = 0
    for asked, row in zip([8, *factory.demand], factory.itertuples(), strict=False):
        assert row.order == min(owed + asked, row.capacity)
        owed += asked - row.order
    assert 0 in factory.capacity.tolist()


@pytest.mark.parametrize(
    ("name", "every", "stops"), [("beer-game-outages", 1, [2, 5, 6]), ("classroom", 2, [5])]
)
def test_outages_are_marked_with_their_first_announcements(name, every, stops):
    capacity = scenarios.Constant(value=[20, 0, 20, 20, 0, 0, 20])
    game = Game(setup(name, periods=7, capacity=capacity, **{"orders.every": every}))
    while not game.episode.done:
        game.order(0)
    expected = stops, {period: max(1, period - 3) for period in stops}
    assert Debrief(game).player.outages == dict.fromkeys(game.setup.seats, expected)
    assert "Announced in period 2: an outage in 5" in pages.render(game)


def test_the_projected_debrief_names_nobody_until_asked_and_goes_back(lesson):
    today = lesson()
    tabs = today.begin(5)
    for number, last in ((1, 3), (2, 2)):
        play_periods(today, tabs[:4], last)
        play_periods(today, tabs[4:], last)
        today.teacher.send(names=True)
        today.teacher.send(end=number)
        assert not re.search(r"\bP\d", today.teacher.html)
        today.teacher.send(names=True)
        assert f"Round {number} customer demand hidden" in words(today.teacher.html)
        today.begin(0)
    today.teacher.send(show=1)
    today.teacher.send(show=3)
    assert "over periods 1 to 3" in today.teacher.html
    for names in (False, True):
        for page in (today.teacher.html, today.teacher.send(download="html")["text"]):
            assert set(re.findall(r"\bP\d", words(page))) == {f"P{k}" for k in range(5 * names)}
        today.teacher.send(names=True)
    play_periods(today, tabs[:4], 1)
    play_periods(today, tabs[4:], 1)
    today.teacher.send(end=3)
    assert "over period 1 of" in today.teacher.html
    assert set(re.findall(r"\bP\d", words(tabs[4].html))) == {"P4"}


def test_a_period_that_is_taken_back_leaves_no_trace(lesson):
    tables = []
    for slips in (False, True):
        today = lesson()
        tabs = today.begin(2, timer="60")
        play_periods(today, tabs, 2)
        if slips:
            play_periods(today, tabs, 3, lambda _: 800)
            tabs[0].order(1, 4)
            today.wait(59)
            assert "Take back period 3" in today.teacher.html
            for _ in range(2):  # A double click takes back no more.
                today.teacher.send(take_back=1, round=1, period=3)
            today.wait(59)
            tabs[1].order(1, 4)  # It was on its way.
            assert (today.game().period, today.game().pending) == (3, {})
            assert "has taken back period 3" in tabs[1].html
        play_periods(today, tabs, 6)
        tables += [today.table(), lesson().table()]
        lesson().file.close()
        today.file.path.unlink()
    for table in tables[1:]:
        pd.testing.assert_frame_equal(tables[0], table)


def test_a_team_that_has_finished_can_play_its_last_period_again(lesson):
    today = lesson()
    tabs = today.begin(5)
    play_periods(today, tabs[4:], 6, lambda period: 800 if period == 6 else 4)
    assert "has finished" in tabs[4].html
    today.teacher.send(take_back=2, round=1, period=6)
    assert "Period 6 of 6" in tabs[4].html
    play_periods(today, tabs[4:], 6, lambda _: 8)
    today.teacher.send(end=1)
    assert today.table().query("player == 'P4'").order.tolist() == [4] * 5 + [8]


def test_the_other_teams_play_on_when_an_ended_round_opens_again(lesson):
    today = lesson()
    tabs = today.begin(8)
    play_periods(today, tabs, 3)
    today.teacher.send(end=1)
    assert "Take back period 3" in today.teacher.html
    today.teacher.send(take_back=1, round=1, period=3)
    play_periods(today, tabs[:4], 6)
    play_periods(today, tabs[4:], 6)
    today.teacher.send(end=1)
    assert today.table().groupby("player").period.max().tolist() == [6] * 8


def test_a_team_that_is_left_out_counts_in_no_figure(lesson):
    today = lesson()
    tabs = today.begin(8)
    play_periods(today, tabs[:4], 6)
    play_periods(today, tabs[4:], 5, lambda _: 800)
    today.teacher.send(end=1)
    before = today.teacher.html
    assert "largest order 800" in before
    today.teacher.send(leave_out=2, round=1, is_out=True)
    assert "the teacher has left this game out" in tabs[4].html
    assert "largest order 800" in tabs[4].html
    today = lesson()
    standings = today.room.rounds[0].standings
    assert (standings.span, standings.median_cost) == (6, today.game().episode.cost)
    assert "800" not in words(today.teacher.html).replace(":8000", "")
    assert today.table().groupby("team").scored.any().tolist() == [True, False]
    today.teacher.send(leave_out=1, round=1, is_out=True)
    assert "nothing to score" in today.teacher.html
    assert "How did you do" in Tab(today.room, token=tabs[0].token).html
    for team in (1, 2):
        today.teacher.send(leave_out=team, round=1, is_out=False)
    assert today.teacher.html == before


def test_seats_change_between_rounds_and_each_keeps_their_own_debrief(lesson):
    today = lesson()
    tabs = today.begin(5)
    play_periods(today, tabs[:4], 2)
    play_periods(today, tabs[4:], 2)
    seated = today.room.teams
    today.teacher.send(shuffle=True)
    today.teacher.send(rotate=0)
    assert today.room.teams == seated
    today.teacher.send(end=1)
    assert "You are the wholesaler of team 2" in today.join("Late").html

    for _ in range(2):  # A double click rotates them once.
        today.teacher.send(rotate=0)
    assert [today.room.teams[1][seat] for seat in SEATS] == ["P3", "P0", "P1", "P2"]
    today.teacher.send(move="P0", team="2", seat="wholesaler")
    today.teacher.send(move="Late", team="new", seat="factory")
    assert today.room.teams[1]["wholesaler"] == "P4"
    assert [today.room.teams[k] for k in (2, 3)] == [{"wholesaler": "P0"}, {"factory": "Late"}]
    shown = words(tabs[0].html)
    assert re.search("team 1 .* You were the retailer.* the wholesaler of team 2", shown)
    for wrong in ({"team": "5"}, {"team": []}, {"seat": "shop"}, {"move": "Nobody"}):
        with pytest.raises(InputError, match="from the lists"):
            today.teacher.send(**{"move": "P0", "team": "1", "seat": "factory"} | wrong)

    tabs[1].visit.close()
    today.wait(GRACE)
    seen = set()
    for _ in range(10):
        today.teacher.send(shuffle=True)
        teams = today.room.teams
        assert ([len(names) for names in teams.values()], teams[2]["wholesaler"]) == ([4, 2], "P1")
        seen.add(teams[1]["retailer"])
    assert len(seen) > 1
    assert lesson().room.teams == teams


def test_only_the_teacher_can_use_the_rooms_controls(lesson):
    today = lesson()
    tabs = today.begin(2)
    play_periods(today, tabs, 2)
    others = [*tabs, Tab(today.room, teacher=today.file.code)]
    moves = [
        {"take_back": 1, "round": 1, "period": 2},
        {"move": "P0", "team": "2", "seat": "factory"},
        {"end": 1},
        {"leave_out": 1, "round": 1, "is_out": True},
        {"rotate": 0},
        {"shuffle": True},
    ]
    for move in moves:
        before = today.file.path.read_bytes(), [tab.html for tab in others]
        for tab in others:
            for sent in (move, {"show": 1}, {"show": "rules"}, {"names": True}):
                tab.send(**sent, teacher=today.file.code)
        assert (today.file.path.read_bytes(), [tab.html for tab in others]) == before
        today.teacher.send(**move)
        assert today.file.path.read_bytes() != before[0]


def test_a_kill_during_a_control_leaves_the_class_as_before_or_as_after(lesson, tmp_path):
    """A copy of the file and its journal, made as a statement starts, is what a kill leaves."""

    def stored():
        copy = tmp_path / f"copy-{len(list(tmp_path.iterdir()))}"
        copy.mkdir()
        for path in tmp_path.glob("class.db*"):
            shutil.copy(path, copy)
        with closing(sqlite3.connect(copy / "class.db")) as database:
            return (*database.iterdump(), *database.execute("PRAGMA user_version"))

    def check(control):
        before, during = stored(), []
        today.file._connection.set_trace_callback(
            lambda sql: "SELECT" in sql[:6] or during.append(stored())
        )
        control()
        today.file._connection.set_trace_callback(None)
        assert stored() != before
        assert (len(during) > 2, set(during)) == (True, {before})

    today = lesson()
    play_periods(today, today.begin(4), 3)
    check(lambda: today.teacher.send(take_back=1, round=1, period=2))
    today.teacher.send(end=1)
    check(lambda: today.teacher.send(rotate=0))
    check(lambda: today.teacher.send(move="P0", team="1", seat="factory"))
    check(lambda: today.teacher.send(leave_out=1, round=1, is_out=True))
    today.teacher.send(move="P3", team="1", seat="factory")
    today.teacher.send(begin=2, timer="")
    today.teacher.send(hurry=1, period=1)
    today.teacher.send(end=2)
    check(lambda: today.teacher.send(take_back=1, round=2, period=1))
    today.teacher.send(end=2)
    check(lambda: today.teacher.send(begin=3, timer=""))


def test_the_rules_come_from_the_scenario_and_keep_its_demand_secret(lesson):
    changes = {"nodes.factory.lead_time": 5, "nodes.retailer.costs.backorder": 7}
    today = lesson(setup(periods=6, **changes, **{"nodes.retailer.demand.value": (4, 4, 77)}))
    today.teacher.send(show="rules")
    shown = words(today.teacher.html)
    assert re.findall(r"orders take (no time|\d)", shown) == ["1"] * 3 + ["no time"]
    assert re.findall(r"Deliveries take (\d)", shown) == ["2", "2", "2", "5"]
    assert re.findall(r"unit owed (\d)", shown) == ["7", "1", "1", "1"]
    assert "77" not in shown
    today.begin(1)
    assert "Move on" in today.teacher.html


def test_out_needs_class(acisim):
    assert "Add --class" in acisim("play", "--out", "x.db").err


def test_an_open_period_is_reopened_without_the_one_before(lesson):
    today = lesson()
    ann, ben = tabs = today.begin(2)
    play_periods(today, tabs, 2)
    assert "Reopen" not in today.teacher.html
    ann.order(800, 3)
    today.wait(1)
    assert "Reopen period 3 Take back period 2" in words(today.teacher.html)
    today.teacher.send(take_back=1, round=1, period=3)
    assert "has taken back period 3" in ann.html
    ann.order(8, 3)
    ben.order(4, 3)
    assert lesson().game().orders == [5, 6, 8]


def test_the_last_period_of_a_round_that_has_just_ended_is_played_again(lesson):
    today = lesson()
    tabs = today.begin(4)
    play_periods(today, tabs, 6, lambda period: 800 if period == 6 else 4)
    assert "largest order 800" in today.teacher.html
    assert "Take back period 6" in today.teacher.html
    today.teacher.send(rotate=0)
    with pytest.raises(InputError, match="changed seats"):
        today.teacher.send(take_back=1, round=1, period=6)
    for rotations in (1, 2, 3):
        today.teacher.send(rotate=rotations)
    today.teacher.send(take_back=1, round=1, period=6)
    assert "Period 6 of 6" in tabs[0].html
    play_periods(today, tabs, 6, lambda _: 8)
    assert "largest order 800" not in today.teacher.html
    assert lesson().table().query("player == 'P0'").order.tolist() == [4] * 5 + [8]


def places(today):
    standings = today.room.rounds[-1].standings
    return standings.span, {x.run.name: x.place for x in standings.compared}


def test_leaving_out_a_team_does_not_shorten_the_others_span(lesson):
    today = lesson(setup())
    tabs = today.begin(12)
    for first, last in ((0, 12), (4, 12), (8, 7)):
        play_periods(today, tabs[first : first + 4], last)
    today.teacher.send(end=1)
    today.teacher.send(leave_out=1, round=1, is_out=True)
    assert places(today) == (12, {"Team 2": 1})
    today.teacher.send(leave_out=2, round=1, is_out=True)
    assert places(today) == (7, {"Team 3": 1})


@pytest.mark.parametrize(
    ("on_time", "late", "last", "place"),
    [(4, 1, 7, "none"), (4, 4, 11, "none"), (4, 1, 12, None), (1, 1, 12, None), (4, 4, 12, 1)],
)
def test_a_latecomers_team_changes_nothing_for_the_others(lesson, on_time, late, last, place):
    today = lesson(setup())
    play_periods(today, today.begin(on_time), 12)
    latecomers = [today.join(f"Late {k}") for k in range(late)]
    for tab in latecomers:
        tab.send(sit=None, team=None)
    play_periods(today, latecomers, last)
    today.teacher.send(end=1)
    expected = {"Team 1": 1} | ({} if place == "none" else {"Team 2": place})
    assert places(today) == places(lesson(setup())) == (12, expected)


def test_a_team_that_is_mostly_a_policy_has_no_place_beside_teams_of_people(lesson):
    today = lesson(setup())
    tabs = today.begin(5)
    play_periods(today, tabs[:4], 12)
    play_periods(today, tabs[4:], 12)
    today.teacher.send(end=1)
    assert places(today) == (12, {"Team 1": 1, "Team 2": None})
    assert "a policy placed 36 of 48 orders, so no place" in today.teacher.html
    assert "with pass-on in your seat" in words(tabs[4].html)


def test_someone_with_no_seat_is_listed_and_unseats_nobody(lesson):
    today = lesson()
    play_periods(today, today.begin(2), 1)
    today.join("Late")
    assert "No seat yet Late choosing" in words(today.teacher.html)
    with pytest.raises(InputError, match="P0 sits there"):
        today.teacher.send(move="Late", team="1", seat="retailer")
    today.teacher.send(move="Late", team="1", seat="factory")
    assert list(today.room.teams[1].values()) == ["P0", "P1", "Late"]
    assert "No seat yet" not in today.teacher.html


def test_a_namesake_inherits_nothing(lesson):
    today = lesson()
    tabs = today.begin(2)
    play_periods(today, tabs, 2)
    today.teacher.send(end=1)
    assert "How did you do" in tabs[0].html
    today.teacher.send(remove="P0")
    namesake = today.join("P0")
    assert "You are in" in namesake.html
    assert "P0 (left 1)" in tabs[1].html
    today = lesson()
    assert "You are in" in Tab(today.room, token=namesake.token).html
    assert set(today.table().player.dropna()) == {"P0 (left 1)", "P1"}
