"""Whole classes against a real server: a few players in Chromium, and sixty simulated ones."""

import asyncio
import importlib.util
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from browser import cut_off, double_click
from websockets import ConnectionClosed

import scenarios
from policies import ByNode
from simulator import trace

_spec = importlib.util.spec_from_file_location(
    "class_benchmark", Path(__file__).parents[3] / "benchmarks" / "classroom.py"
)
bench = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(bench)

# A dropped player is missed sooner, and the rivals are hardly tuned.
QUICK = """from simulator.game import classroom; classroom.GRACE = 1
from simulator.experiments.tuning import trial; trial._EFFORT, trial._FEWEST_PERIODS = 200, 20"""
ORDERS = {
    "retailer": [9, 400, 2, 7],
    "wholesaler": [0, 11, 5, 6],
    "distributor": [13, None, 1, 8],  # Away in period 2.
    "factory": [3, 10, 12, 4],
}


def reach(tab, period):
    tab.get_by_role("heading", name=f"Period {period} of").wait_for(timeout=60_000)


def order(tab, period, units):
    reach(tab, period)
    tab.fill("#order", str(units))
    tab.press("#order", "Enter")


def button(tab, label):
    return tab.get_by_role("button", name=label, exact=True)


def press(tab, label):
    button(tab, label).first.click()


def join(teacher, served, name):
    """A student on the smallest phone, who agrees to whatever is asked."""
    tab = teacher.context.browser.new_page(viewport={"width": 320, "height": 568})
    tab.on("dialog", lambda dialog: dialog.accept())
    tab.goto(f"{served.address}/#code={served.code}")
    tab.fill("#name", name)
    tab.press("#name", "Enter")
    tab.wait_for_selector(".join", state="detached")
    return tab


@contextmanager
def teaching(page, tmp_path, scenario, periods):
    command = [scenario, "--set", f"periods={periods}", "--out", tmp_path / "class.db"]
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: dialog.accept())
    with bench.serving(*command, "--port", 0, "--seed", 0, before=QUICK) as served:
        page.goto(f"{served.address}/#teacher={served.key}")
        yield served
    assert faults == []


@pytest.mark.slow
def test_four_players_finish_through_a_reload_a_drop_and_a_kill(page, tmp_path):
    command = ["beer-game", "--set", "periods=4", "--out", tmp_path / "class.db", "--port"]
    tabs, faults = {}, []

    def place(period, *seats):
        for seat in seats or ORDERS:
            order(tabs[seat], period, ORDERS[seat][period - 1])

    with bench.serving(*command, 0, before=QUICK) as served:
        page.goto(f"{served.address}/#teacher={served.key}")
        assert page.inner_text("#class-code") == served.code
        assert served.key not in page.url + page.content()
        for seat in ORDERS:
            tabs[seat] = tab = page.context.browser.new_context().new_page()
            tab.on("pageerror", lambda error: faults.append(error))
            tab.goto(f"{served.address}/#code={served.code}")
            tab.fill("#name", f"<b>{seat}")
            tab.press("#name", "Enter")
            tab.get_by_text(f"You are the {seat} of team 1").wait_for()
        page.get_by_text("Start round 1").click()

        place(1, "retailer", "wholesaler")
        tabs["wholesaler"].get_by_text("You ordered 0.").wait_for()
        tabs["wholesaler"].reload()
        tabs["wholesaler"].get_by_text("Waiting for <b>distributor and <b>factory").wait_for()
        place(1, "distributor", "factory")
        reach(tabs["distributor"], 2)
        tabs["distributor"].close()
        tabs["retailer"].once("dialog", lambda dialog: dialog.accept())
        place(2, "retailer", "wholesaler", "factory")
        reach(tabs["factory"], 3)
        tabs["distributor"] = tabs["distributor"].context.new_page()
        tabs["distributor"].goto(served.address)
        covered = int(tabs["distributor"].inner_text(".missed").split()[3])
        place(3, "retailer")
        tabs["retailer"].get_by_text("You ordered 2.").wait_for()

    patient = QUICK.replace("GRACE = 1", "GRACE = 600")
    with bench.serving(*command, served.address.rpartition(":")[2], before=patient):
        for tab in (page, *tabs.values()):
            tab.wait_for_selector("#offline", state="hidden", timeout=60_000)
        place(3, "wholesaler", "distributor", "factory")
        place(4)
        with page.expect_download() as download:
            page.get_by_text("Download CSV").click()
        shown = [tab.inner_text(".debrief #cost") for tab in tabs.values()]

    placed = ORDERS | {"distributor": [13, covered, 1, 8]}
    replay = ByNode({"*": lambda state: placed[state.node][state.period - 1]})
    run = trace(scenarios.load("beer-game").with_changes({"periods": 4}), replay)
    team = pd.read_csv(download.value.path()).query("team == 1")
    assert (list(team["order"]), list(team["cost"])) == (list(run["order"]), list(run["cost"]))
    assert shown == [f"{run['cost'].sum():g}"] * 4
    assert list(team["policy"].dropna()) == ["anchoring"]
    assert faults == []


@pytest.mark.slow
def test_a_teacher_repairs_slips_ends_early_and_changes_the_seats(page, tmp_path):
    with teaching(page, tmp_path, "beer-game", 4) as served:
        ann, ben = (join(page, served, name) for name in ("Ann  Lee", "Ben"))
        press(page, "Rules")
        page.get_by_text("Deliveries take").first.wait_for()
        press(page, "Start round 1")
        order(ann, 1, 8)
        order(ben, 1, 4)
        order(ann, 2, 800)
        reach(ben, 2)
        ben.fill("#order", "5")
        press(page, "Reopen period 2")
        for tab, entry in ((ann, ""), (ben, "5")):
            tab.get_by_text("taken back period 2").wait_for()
            assert tab.input_value("#order") == entry
        order(ann, 2, 800)
        ben.press("#order", "Enter")
        reach(ann, 3)
        assert "Ann" not in page.inner_text("main")
        press(page, "End the round")
        page.get_by_text("largest order 800").first.wait_for()
        page.get_by_text("or take back a period").click()
        press(page, "Take back period 2")
        order(ann, 2, 7)
        order(ben, 2, 4)
        reach(ann, 3)
        press(page, "End the round")
        # Each stage closes each period with 12 units at 0.5, but the wholesaler the second with 8.
        assert [ann.inner_text(f".debrief #{x}") for x in ("cost", "seat-cost")] == ["46", "12"]
        assert cut_off(ann) == []
        page.get_by_text("largest order 8", exact=True).first.wait_for()
        assert "Ann" not in page.content()
        press(page, "Show names")
        page.get_by_text("Ann Lee").last.wait_for()
        press(page, "Teams")
        page.select_option("[name=seat]", "distributor")
        press(page, "Move")
        ann.get_by_text("you are the distributor of team 1").wait_for()
        double_click(button(page, "Rotate the seats"))
        press(page, "Start round 2")
        ann.get_by_text("You run the factory").wait_for()
        button(page, "Show names").wait_for()
        double_click(button(page, "Move on"))
        order(ann, 2, 3)
        ann.get_by_text("You ordered 3").wait_for()
        press(page, "Debrief 1")
        page.get_by_text("over periods 1 to 2 of 4").wait_for()


@pytest.mark.slow
def test_no_update_changes_what_the_teacher_has_entered(page, tmp_path):
    def settings():
        return page.is_checked("[name=announce]"), page.input_value("[name=timer]")

    with teaching(page, tmp_path, "beer-game-outages", 4) as served:
        page.uncheck("[name=announce]")
        page.type("[name=timer]", "30")
        ann, ben = (join(page, served, name) for name in ("Ann", "Ben"))
        page.get_by_text("2 players").wait_for()
        page.keyboard.type("0")
        assert settings() == (False, "300")
        page.select_option("[name=move]", "Ben")
        page.select_option("[name=team]", label="a new team")
        join(page, served, "Cy")
        page.get_by_text("3 players").wait_for()
        press(page, "Move")
        ben.get_by_text("You are the retailer of team 2").wait_for()

        press(ben, "Leave the class")
        page.get_by_text("2 players").wait_for()
        press(page, "Move")
        page.get_by_text("Choose a player").wait_for()
        page.fill("[name=timer]", "3")
        press(page, "Start round 1")
        page.get_by_text("Give the timer").wait_for()
        page.fill("[name=timer]", "300")
        press(page, "Rules")
        page.get_by_text("Deliveries take").first.wait_for()
        assert settings() == (False, "300")
        page.reload()
        assert settings() == (False, "300")
        press(page, "Start round 1")
        ann.get_by_text(" s left").wait_for()
        assert "Announced" not in ann.inner_text("main")

        ann.fill("#order", "6")
        press(page, "Pause")
        ann.get_by_text("has paused").wait_for()
        press(page, "Carry on")
        assert ann.input_value("#order") == "6"
        join(page, served, "Late")
        assert "Late" in page.inner_text("#unseated")


@pytest.mark.slow
def test_latecomers_and_namesakes_leave_the_others_results_alone(page, tmp_path):
    with teaching(page, tmp_path, "beer-game", 4) as served:
        ann, ben = (join(page, served, name) for name in ("Ann", "Ben"))
        press(page, "Start round 1")
        for period in (1, 2, 3):
            order(ann, period, 9)
            order(ben, period, 9)
        late = join(page, served, "Late")
        late.get_by_text("A new team").click()
        for period in (1, 2):
            order(late, period, 4)
        reach(late, 3)
        press(page, "End the round")
        assert "number 1 of 1" in ann.inner_text("#place")
        assert "no place" in late.inner_text("#place")
        assert "over periods 1 to 3 of 4" in page.inner_text(".coverage")
        page.set_viewport_size({"width": 320, "height": 568})
        assert cut_off(page) == []
        press(ann, "Leave the class")
        ann.wait_for_selector(".join")
        assert "You are in, Ann" in join(page, served, "Ann").inner_text("h1")


@pytest.mark.slow
def test_sixty_players_orders_are_each_stored_once_and_large_messages_refused(tmp_path):
    async def shout(address):
        tab = await bench.Tab.open(address)
        await tab.send(join="x" * 9000)
        with pytest.raises(ConnectionClosed, match="1009"):
            await tab.page("anything")

    path = tmp_path / "class.db"
    command = ["beer-game", "--set", "periods=2", "--out", path, "--port", 0]
    with bench.serving(*command, before=QUICK) as served:
        asyncio.run(shout(served.address))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="405"):
            direct.open(served.address, data=b"upload")
        played = asyncio.run(bench.play_round(served, 60, thinking=0))
    assert served.address.startswith("http://127.0.0.1:")
    assert len(played.orders) == 120
    assert bench.stored_orders(path) == sorted(played.orders)
