"""The game's rules, its debrief and its pages, with no browser."""

import io
import itertools
import math
import re
import socket
import subprocess
import sys
from functools import cache

import pandas as pd
import pytest

import scenarios
from policies import State
from policies.evaluation.regret import regrets
from scenarios import InputError, Scenario
from simulator import compare, play, prepare, solve, trace
from simulator.game import pages, server
from simulator.game.board import Board
from simulator.game.debrief import Debrief
from simulator.game.downloads import lone_csv
from simulator.game.rules import Game, Setup
from simulator.game.visit import LoneVisit

DEMAND = {0: 0.3, 1: 0.2, 3: 0.5}
CAPACITY = {0: 0.3, 2: 0.3, 5: 0.4}


def discrete(odds, unit=1):
    values = [unit * value for value in odds]
    return {"distribution": "discrete", "values": values, "probabilities": list(odds.values())}


def small(unit=1, **changes):
    return Scenario(
        periods=4,
        aci_horizon=2,
        discount=0.9,
        costs={"holding": 1, "backorder": 6},
        demand=discrete(DEMAND, unit),
        capacity=discrete(CAPACITY, unit),
    ).with_changes(changes)


@cache
def setup(name="classroom", seed=0):
    return Setup(name, seed)


def played(setup, rule, replication=1):
    game = Game(setup, replication)
    while not game.episode.done:
        state = game.episode.state
        game.order(min(rule(state), state.capacity))
    return game


def words(game):
    return " ".join(re.sub("<[^>]*>", " ", pages.render(game)).split())


def outcomes(odds, count):
    for values in itertools.product(odds, repeat=count):
        yield values, math.prod(odds[value] for value in values)


def brute_force(plan, unit):
    """G(period, position after ordering, window), by trying every order in every future."""
    demand, capacity = ({unit * k: p for k, p in odds.items()} for odds in (DEMAND, CAPACITY))

    @cache
    def g(period, position, window):
        cost = sum(
            chance * max(position - sum(demands), 6 * (sum(demands) - position))
            for demands, chance in outcomes(demand, plan.lead_time + 1)
        ) * plan.discount ** (period - 1 + plan.lead_time)
        if period == plan.periods:
            return cost
        for news, chance in outcomes(capacity, period + plan.aci_horizon < plan.periods):
            now, *later = window + news
            for sold, odds in demand.items():
                best = min(g(period + 1, position - sold + q, tuple(later)) for q in range(now + 1))
                cost += chance * odds * best
        return cost

    return g


@pytest.mark.parametrize(
    ("aci_horizon", "lead_time", "unit"), [(0, 0, 1), (1, 1, 1), (2, 0, 1), (3, 2, 1), (2, 1, 3)]
)
def test_regret_matches_brute_force(aci_horizon, lead_time, unit):
    plan = small(unit, aci_horizon=aci_horizon, lead_time=lead_time, initial_inventory=1)
    g, shared, total = brute_force(plan, unit), Setup(plan), 0
    rules = [lambda _: 0, lambda _: 99, lambda state: state.period % 3]
    for replication, rule in enumerate(rules * 3, start=1):
        for state, order, _, regret in Debrief(played(shared, rule, replication)).decisions:
            options = [
                g(state.period, state.inventory_position + q, state.announced)
                for q in range(state.capacity + 1)
            ]
            assert regret == pytest.approx(options[order] - min(options), abs=1e-9)
            total += regret
    assert total > 10


def test_regrets_add_up_to_the_excess_over_the_optimal_cost():
    plan = small(periods=3, aci_horizon=1)
    optimal, myopic, mean = prepare("optimal", plan), prepare("myopic", plan), 0
    for (supply, p), (sales, q) in itertools.product(outcomes(CAPACITY, 3), outcomes(DEMAND, 2)):
        position, states, orders = 0, [], []
        for t, sold in enumerate([*sales, 0]):
            states.append(State(t + 1, position, position, supply[t], supply[t + 1 : t + 2]))
            orders.append(myopic(states[-1]))
            position += orders[-1] - sold
        mean += p * q * sum(regrets(optimal, plan, states, orders).costs)
    exact = solve(plan, ["optimal", "myopic"]).costs
    assert mean == pytest.approx(exact["myopic"] - exact["optimal"])
    assert mean > 0.1


@pytest.mark.parametrize("name", ["classroom", "peak-season", "outages", "lost-sales"])
def test_a_policys_orders_give_its_simulated_cost(name):
    shared = setup(name, 5)
    assert {"optimal", "myopic"} <= shared.rivals.keys()
    for rival, (policy, _) in shared.rivals.items():
        game = played(shared, policy)
        simulated = compare(
            shared.scenario, policy, seed=5, replications=1, exact_costs=False
        ).outcomes[0]
        debrief = Debrief(game)
        assert game.episode.cost == pytest.approx(simulated.cost.mean, rel=1e-12)
        assert debrief.player.cost == debrief.runs[rival].cost
        assert list(debrief.player.trace["demand"]) == list(debrief.runs[rival].trace["demand"])


def test_optimal_play_has_no_regret_whatever_its_luck():
    games = [played(setup(), setup().optimal, replication) for replication in (1, 3)]
    unlucky, lucky = (Debrief(game).breakdown for game in games)
    assert unlucky.regret == lucky.regret == 0
    assert unlucky.luck > 0 > lucky.luck
    assert lucky.optimal == pytest.approx(solve("classroom", "optimal").costs["optimal"])
    assert "Nowhere" in words(games[0])


def test_the_split_adds_up_as_it_is_shown():
    for replication in range(1, 6):
        text = words(played(setup("peak-season", 5), lambda _: 9, replication)).replace("−", "-")
        split = text[text.index("Skill or luck?") : text.index("You and the policies")]
        *parts, total = map(float, re.findall(r"(-?[\d.]*\d) [A-Z]", split))
        assert (len(parts), sum(parts)) == (4, pytest.approx(total))


def test_classmates_are_told_the_same_of_their_draws():
    games = [played(setup(), rival.policy) for rival in setup().rivals.values()]
    splits = [Debrief(game).breakdown for game in games]
    assert min(each.luck for each in splits) < 0 < max(each.luck for each in splits)
    assert [each.draws for each in splits] == pytest.approx([splits[0].luck] * len(games))
    assert all("A hard round" in words(game) for game in games)


def test_the_uninformed_rival_is_evaluated_as_the_optimum_without_aci():
    without = solve("classroom", "optimal").value_of_aci().loc[0].iloc[0]
    assert setup().rivals["no-aci"].evaluation.exact == pytest.approx(without)


@pytest.mark.parametrize(
    "entry", ["", " ", "-1", "2.5", "1,0", "ten", "nan", "1e1", "16", "9" * 5000, None, [3], True]
)
def test_a_bad_entry_changes_nothing(entry):
    game = Game(setup())
    before = game.episode.state
    with pytest.raises(InputError, match="whole number from 0 to 15"):
        game.order(entry)
    assert (game.episode.state, game.orders) == (before, [])


@pytest.mark.parametrize(
    ("entry", "order"), [(" 7 ", 7), ("07", 7), ("7.0", 7), ("1,200", 1200), ("1.000", None)]
)
def test_entries_are_read_as_people_type_them(entry, order):
    game = Game(Setup(small(capacity="unlimited")))
    if order is None:  # One, or a thousand?
        with pytest.raises(InputError):
            game.order(entry)
    else:
        game.order(entry)
    assert game.orders == ([] if order is None else [order])


def test_the_board_shows_what_is_known_and_no_more():
    game, actual = Game(setup()), trace("classroom", "myopic")
    game.order(4)
    board = Board(game)
    kinds = [column.capacity and column.capacity.kind for column in board.columns]
    assert kinds == ["known"] * 2 + ["announced"] * 3 + ["forecast"] * 7 + [None]
    assert [column.capacity.value for column in board.columns[:5]] == list(actual["capacity"][:5])
    assert [column.demand.kind for column in board.columns] == ["known"] + ["forecast"] * 12
    assert board.shipments == [(4, 2)]


def test_shipments_arrive_when_the_board_says():
    game = Game(Setup(small(capacity="unlimited", lead_time=3, periods=6)))
    for order in (7, 0, 9, 8):
        game.order(order)
    promised = Board(game).shipments
    game.order(0)
    game.order(0)
    arrived = game.episode.trace().set_index("period")["arrived"]
    assert promised == [(9, 6), (8, 7)] == [(arrived[due], due) for due in (6, 7)]


def test_order_rules_are_stated_and_no_order_is_cut(quick_tuning):
    rules = {"minimum": 5, "multiple": 3, "every": 2}
    capacity = {"distribution": "constant", "value": [11, 11, 5, 11]}
    game = Game(Setup(small(orders=rules, capacity=capacity, lead_time=2, initial_pipeline=[7, 2])))
    for rule in ("packs of 3", "smallest order is 6", "only every 2 periods"):
        assert rule in words(game)
    assert Board(game).shipments == [(7, 1), (2, 2)]
    assert [column.capacity.value for column in Board(game).columns[:4]] == [11, 0, 5, 0]
    for entry in (3, 7, 11, 12):
        with pytest.raises(InputError, match="Enter 0, or a multiple of 3 from 6 to 9"):
            game.order(entry)
    assert "Usual demand in periods 1 to 4" in words(game)
    game.order(9)
    for reason in ("takes no orders in this period", "cannot fill the smallest order"):
        assert reason in words(game)
        with pytest.raises(InputError, match=r"Enter 0\."):
            game.order(6)
        game.order(0)
    run = game.episode.trace()
    assert list(run["shipped"]) == game.orders
    assert list(run["arrived"]) == [7, 2, 9]


@pytest.mark.parametrize(
    "changes",
    [
        {"periods": 1, "lead_time": 2},
        {"capacity": "unlimited", "initial_inventory": -5},
        {"capacity": {"distribution": "constant", "value": 0}},
        {"demand": {"distribution": "constant", "value": 0}},
        {"lead_time": {"distribution": "uniform", "low": 0, "high": 3}, "yield_rate": 0.7},
        {"announcements": {"noise": 0.5}, "shocks": [{"first": 2, "last": 2, "demand": 3}]},
        {
            "capacity": {
                "distribution": "markov",
                "values": [0, "unlimited"],
                "transitions": [[0.6, 0.4], [0.3, 0.7]],
            }
        },
    ],
    ids=lambda changes: "+".join(changes),
)
def test_every_kind_of_scenario_can_be_shown(changes, quick_tuning):
    game = Game(Setup(small(**changes)))
    while not game.episode.done:
        text = words(game)
        assert f"Period {len(game.orders) + 1} of" in text
        assert not re.search(r"\b(nan|inf|None|False)\b", text)
        game.order(min(2, game.episode.state.capacity))
    assert "You and the policies" in words(game)
    assert not re.search(r"\b(nan|inf|None|False)\b", words(game))


def test_beyond_the_model_no_regret_is_claimed(quick_tuning):
    plan = scenarios.load("lost-sales").with_changes({"yield_rate": 0.9})
    game = played(Setup(plan, 5), lambda _: 5)
    debrief = Debrief(game)
    assert debrief.breakdown is None
    assert {each.regret for each in debrief.decisions} == {None}
    assert "no exact solver covers random yield" in words(game)
    assert "this game lasts 20 periods" in words(game)


def test_on_a_coarse_grid_regret_is_a_close_estimate_and_says_so():
    plan = scenarios.load("peak-season").with_changes(
        {"demand.mean": [50, 50, 50, 150, 50, 50], "capacity.mean": 100, "aci_horizon": 1}
    )
    game = played(Setup(plan), lambda _: 55)
    exact, coarse = (
        regrets(prepare(f"optimal:step={step}", plan), plan, game.states, game.orders)
        for step in (1, 3)
    )
    assert (exact.reason, "coarser grid" in coarse.reason) == ("", True)
    assert sum(coarse.costs) == pytest.approx(sum(exact.costs), rel=0.05)


def test_an_absurd_order_still_gets_a_debrief():
    game = played(Setup(small(capacity="unlimited")), lambda _: 10**11)
    assert "the table for this run is too large" in words(game)


def test_without_an_optimal_table_the_other_policies_remain():
    plan = scenarios.load("peak-season").with_changes({"periods": 14, "aci_horizon": 12})
    game = played(Setup(plan), lambda _: 5)
    assert "heuristic" in Debrief(game).runs
    assert "the optimal table is too large" in words(game)


def test_the_csv_holds_every_run():
    debrief = Debrief(played(setup(), lambda _: 6, replication=2))
    table = pd.read_csv(io.StringIO(lone_csv(debrief)))
    costs = table.groupby("policy")["counted_cost"].sum()
    assert costs["myopic"] == trace("classroom", "myopic", replication=2)["counted_cost"].sum()
    assert costs["you"] == debrief.game.episode.cost
    assert table["regret"].sum() == pytest.approx(debrief.breakdown.regret)
    assert table["optimal_order"].count() == table["regret_is_exact"].sum() == 12
    assert set(zip(table.seed, table.replication, table.format_version, strict=True)) == {(0, 2, 1)}


def test_the_costs_by_period_lead_from_the_board_to_the_total():
    game = Game(setup())
    for _ in range(11):
        game.order(0)
    board = Board(game).cost
    game.order(0)
    *_, last, closing = game.episode.trace()["counted_cost"]
    shown, total = words(game), f"{game.episode.cost:,g}"
    assert (
        f"{board:,g} before your last order, and period 12 took that to {board + last:,g}." in shown
    )
    assert f"1 closing period took them to {total}." in shown
    assert f"closing 13 {closing:,g} {total} " in shown


@pytest.mark.parametrize(
    ("kept", "latest", "resumed"),
    [([1], [1, 2], [1, 2]), ([1, 2], [1], [1, 2]), ([3], [1, 2], [3]), ([99], [], [])],
)
def test_a_tab_resumes_its_own_game_as_far_as_any_tab_played_it(kept, latest, resumed):
    game = {"setup": setup().fingerprint, "replication": 1, "seat": Game(setup()).seat}
    visit = LoneVisit(setup())
    visit.handle({"resume": game | {"orders": kept}, "latest": game | {"orders": latest}})
    reply = visit.update()
    assert (reply["saved"]["orders"], reply["is_latest"]) == (resumed, False)


def test_a_scenarios_name_stays_text():
    shared = Setup(small(name="<img src=x>"))
    for game in (Game(shared), played(shared, lambda _: 1)):
        assert "<img" not in pages.render(game)
        assert "&lt;img src=x&gt;" in pages.render(game)


@pytest.mark.parametrize("address", ["127.0.0.1", "192.0.2.7"])
def test_the_welcome_warns_when_the_network_can_play(monkeypatch, address):
    """Nothing is served, and the other address is only printed."""
    monkeypatch.setattr(server, "_warmed_up", lambda *_: setup())
    monkeypatch.setattr(server, "_shared_address", lambda host, port: f"http://{address}:{port}")
    monkeypatch.setattr(server, "_serve", lambda app, port, greeting, link: said.append(greeting))
    said = []
    play(port=0)
    assert "Play at http://127.0.0.1:" in said[0]
    assert ("Anyone on this network can play too, at http://192" in said[0]) == ("192" in address)


def test_a_taken_port_is_a_clear_error(acisim):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = acisim("play", "--port", taken.getsockname()[1])
    assert finished.status == 2
    assert "is in use. Choose another port" in finished.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"port": 70000}, "port: "),
        ({"seed": -1}, "seed: "),
        ({"scenario": "clasroom"}, "Did you mean 'classroom'"),
        ({"scenario": small(periods=500)}, "can last 120 periods"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        play(**{"port": 0, **arguments})


def test_without_the_extras_the_rest_imports_and_the_mend_is_named():
    script = """
import sys
sys.modules["shiny"] = sys.modules["gymnasium"] = None
from simulator import *
import simulator
for use in (play, lambda: simulator.InventoryEnv):
    try:
        use()
    except ImportError as error:
        print(error)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert re.findall(r'pip install "\.\[(\w+)\]"', result.stdout) == ["game", "gym"], result.stderr
