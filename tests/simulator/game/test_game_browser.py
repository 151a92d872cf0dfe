"""Whole games of `acisim play`, in headless Chromium."""

import re
import subprocess
import sys

import pandas as pd
import pytest

from simulator import trace

SEED = 4
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-c", "from simulator.cli import main; main()"]
    command += ["play", "--port", "0", "--seed", str(SEED)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stdout)
            yield next(filter(None, found))[0]
        finally:
            server.terminate()


def reach(tab, period):
    tab.get_by_role("heading", name=f"Period {period} of").wait_for()


def order(tab, period, entry):
    reach(tab, period)
    if tab.is_editable("#order"):
        tab.fill("#order", str(entry))
    tab.click("#ordering button")


def play_out(tab, run):
    for period, units in enumerate(run["order"][:12], start=1):
        order(tab, period, units)
    tab.wait_for_selector(".debrief")


@pytest.mark.slow
def test_a_policys_orders_give_its_cost_with_no_outside_request(page, address):
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url.replace("ws", "http", 1)))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(address)
    run = trace("classroom", "myopic", seed=SEED)
    play_out(page, run)

    cost = run["counted_cost"].sum()
    assert page.inner_text("#cost") == f"{cost:,.0f}"
    assert page.locator(".ranking tbody tr").count() == 6
    with page.expect_download() as download:
        page.click("#download")
    yours = pd.read_csv(download.value.path()).query("policy == 'you'")
    assert yours["counted_cost"].sum() == cost
    assert float(page.inner_text("#regret")) == pytest.approx(yours["regret"].sum(), abs=0.05)
    left = (yours["order"] != yours["optimal_order"])[:12].sum()
    assert page.locator(".departures tbody tr").count() == left > 0

    page.get_by_role("button", name="Play round 2").click()
    reach(page, 1)
    second = trace("classroom", "myopic", seed=SEED, replication=2)
    assert page.locator(".capacities td").all_inner_texts()[:4] == [
        str(capacity) for capacity in second["capacity"][:4]
    ]
    assert len(requests) > 3
    assert [url for url in requests if not url.startswith(f"{address}/")] == []
    assert faults == []


@pytest.mark.slow
def test_a_game_survives_bad_entries_a_double_click_a_classmate_and_a_reload(page, address):
    page.goto(address)
    for entry, refusal in [("<b>x</b>", "'<b>x</b>' is not an order"), (999, "cannot ship 999")]:
        order(page, 1, entry)
        page.get_by_text(refusal).wait_for()
    page.fill("#slider", "3")
    assert (page.input_value("#order"), page.inner_text("#position")) == ("3", "13")
    page.eval_on_selector("#ordering", "form => { form.requestSubmit(); form.requestSubmit(); }")
    reach(page, 2)

    classmate = page.context.browser.new_context().new_page()
    classmate.goto(address)
    order(classmate, 1, 1)
    reach(classmate, 2)
    assert classmate.inner_text(".outlook .demands") == page.inner_text(".outlook .demands")

    assert not page.is_visible("#offline")
    page.evaluate("Shiny.shinyapp.$socket.close()")
    with page.expect_navigation():
        page.get_by_text("The connection was lost").wait_for()
    reach(page, 2)
    assert page.locator(".order .past").all_inner_texts() == ["3"]
    assert classmate.locator(".order .past").all_inner_texts() == ["1"]

    reopened = classmate.context.new_page()
    reopened.goto(address)
    reach(reopened, 2)

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Start over").click()
    reach(page, 1)

    # A game kept from another scenario or seed is not resumed.
    classmate.evaluate(
        """sessionStorage["acisim-game"] = '{"setup": "x", "replication": 1, "orders": [1]}'"""
    )
    classmate.reload()
    reach(classmate, 1)


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling(page, address):
    phone = page.context.browser.new_page(**PHONE)
    phone.goto(address)
    reach(phone, 1)
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
    assert phone.locator("#ordering button").bounding_box()["y"] < 700
    peak = phone.locator(".glance").bounding_box()
    assert 0 < peak["y"] < peak["y"] + peak["height"] < 740
    assert "peaks at ≈14 in period 9" in phone.inner_text(".glance")
    play_out(phone, trace("classroom", "heuristic", seed=SEED))
    phone.click("summary")
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
