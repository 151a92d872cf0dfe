"""Whole classes against a real server: four players in Chromium, and sixty simulated ones."""

import asyncio
import importlib.util
import urllib.error
import urllib.request
from pathlib import Path

import pandas as pd
import pytest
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


@pytest.mark.slow
def test_four_players_finish_through_a_reload_a_drop_and_a_kill(page, tmp_path):
    command = ["beer-game", "--set", "periods=4", "--out", tmp_path / "class.db", "--port"]
    tabs, faults = {}, []

    def order(period, *seats):
        for seat in seats or ORDERS:
            reach(tabs[seat], period)
            tabs[seat].fill("#order", str(ORDERS[seat][period - 1]))
            tabs[seat].press("#order", "Enter")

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

        order(1, "retailer", "wholesaler")
        tabs["wholesaler"].get_by_text("You ordered 0.").wait_for()
        tabs["wholesaler"].reload()
        tabs["wholesaler"].get_by_text("Waiting for <b>distributor and <b>factory").wait_for()
        order(1, "distributor", "factory")
        reach(tabs["distributor"], 2)
        tabs["distributor"].close()
        tabs["retailer"].once("dialog", lambda dialog: dialog.accept())
        order(2, "retailer", "wholesaler", "factory")
        reach(tabs["factory"], 3)
        tabs["distributor"] = tabs["distributor"].context.new_page()
        tabs["distributor"].goto(served.address)
        covered = int(tabs["distributor"].inner_text(".missed").split()[3])
        order(3, "retailer")
        tabs["retailer"].get_by_text("You ordered 2.").wait_for()

    patient = QUICK.replace("GRACE = 1", "GRACE = 600")
    with bench.serving(*command, served.address.rpartition(":")[2], before=patient):
        for tab in (page, *tabs.values()):
            tab.wait_for_selector("#offline", state="hidden", timeout=60_000)
        order(3, "wholesaler", "distributor", "factory")
        order(4)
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
def test_a_teacher_repairs_a_slip_ends_early_and_changes_the_seats(page, tmp_path):
    def order(tab, period, units):
        reach(tab, period)
        tab.fill("#order", str(units))
        tab.press("#order", "Enter")

    def press(label):
        page.get_by_role("button", name=label, exact=True).click()

    command = ["beer-game", "--set", "periods=4", "--out", tmp_path / "class.db", "--port", 0]
    with bench.serving(*command, before=QUICK) as served:
        page.goto(f"{served.address}/#teacher={served.key}")
        ann = page.context.browser.new_page(viewport={"width": 360, "height": 740})
        for tab in (page, ann):
            tab.on("dialog", lambda dialog: dialog.accept())
        ann.goto(f"{served.address}/#code={served.code}")
        ann.fill("#name", "Ann  Lee")
        ann.press("#name", "Enter")
        page.get_by_text("1 player").wait_for()
        press("Rules")
        page.get_by_text("Deliveries take").first.wait_for()
        press("Start round 1")
        order(ann, 1, 800)
        press("Take back period 1")
        ann.get_by_text("taken back period 1").wait_for()
        order(ann, 1, 8)
        reach(ann, 2)
        press("End the round")
        # All four stages close the first period with 12 units, at 0.5 each.
        assert ann.inner_text(".debrief #cost") == "24"
        assert ann.evaluate("document.documentElement.scrollWidth") == 360
        page.get_by_text("largest order 8", exact=True).first.wait_for()
        assert "Ann" not in page.content()
        press("Show names")
        page.get_by_text("Ann Lee").last.wait_for()
        press("Teams")
        page.select_option("[name=seat]", "distributor")
        press("Move")
        ann.get_by_text("you are the distributor of team 1").wait_for()
        press("Rotate the seats")
        press("Start round 2")
        ann.get_by_text("You run the factory").wait_for()
        press("Debrief 1")
        page.get_by_text("over period 1 of 4").wait_for()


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
