"""Whole games of `acisim play`, in headless Chromium."""

import re
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest
from browser import cut_off, double_click

from simulator import trace

SEED = 4
PHONES = [(320, 568), (568, 320), (932, 430)]
IS_IN_SIGHT = """part => {
    const box = part.getBoundingClientRect();
    const middle = (box.left + box.right) / 2;
    return [box.top + 1, box.bottom - 1].every((y) =>
        part.contains(document.elementsFromPoint(middle, y).find((x) => !x.matches(".shield"))));
}"""


@contextmanager
def serving(*arguments):
    command = [sys.executable, "-c", "from simulator.cli import main; main()"]
    command += ["play", *arguments, "--port", "0", "--seed", str(SEED)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            links = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stdout)
            yield next(filter(None, links))[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def address():
    with serving() as link:
        yield link


@pytest.fixture(scope="module")
def chain():
    """Its seats can order only in every third period."""
    with serving("beer-game-outages", "--set", "periods=4", "--set", "orders.every=3") as link:
        yield link


def reach(tab, period):
    tab.get_by_role("heading", name=f"Period {period} of").wait_for()


def order(tab, period, entry):
    reach(tab, period)
    if tab.is_editable("#order"):
        tab.fill("#order", str(entry))
    tab.press("#order", "Enter")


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
        """sessionStorage["acisim-game"] = localStorage["acisim-game"] =
            '{"setup": "x", "replication": 1, "orders": [1]}'"""
    )
    classmate.reload()
    reach(classmate, 1)


@pytest.mark.slow
def test_a_reload_undoes_nothing_in_any_tab(page, chain):
    def choose_seat(tab):
        tab.get_by_role("button", name="wholesaler Buys").click()

    older = page.context.browser.new_context().new_page()
    older.goto(chain)
    choose_seat(older)
    order(older, 1, 5)
    reach(older, 2)
    later = older.context.new_page()
    later.goto(chain)
    reach(later, 2)
    double_click(later.get_by_role("button", name="Wait a period"))
    assert later.inner_text("h1") == "Period 3 of 4"
    later.close()
    older.reload()
    reach(older, 3)

    older.on("dialog", lambda dialog: dialog.accept())
    older.get_by_role("button", name="Start over").click()
    older.wait_for_selector(".seats")
    older.reload()
    choose_seat(older)
    for period in range(1, 5):
        order(older, period, 8)
    older.get_by_role("button", name="Play round 2").click()
    older.wait_for_selector(".seats")
    older.reload()
    assert "round 2" in older.inner_text(".seats .title")


@pytest.mark.slow
@pytest.mark.parametrize(("width", "height"), PHONES)
def test_a_phone_shows_the_stock_beside_the_order_and_whole_tables(
    page, address, chain, width, height
):
    for link, periods in ((address, 12), (chain, 4)):
        size = {"width": width, "height": height}
        phone = page.context.browser.new_page(viewport=size, is_mobile=True, has_touch=True)
        phone.goto(link)
        if link == chain:
            phone.get_by_role("button", name="wholesaler Buys").tap()
        for period in range(1, periods + 1):
            reach(phone, period)
            for part in (".shop .figure", "#ordering button"):
                assert phone.eval_on_selector(part, IS_IN_SIGHT), (part, period)
            order(phone, period, 0)
        phone.click(".debrief summary")
        assert cut_off(phone) == []
        costs = [float(x.replace(",", "")) for x in phone.locator(".costs b").all_inner_texts()]
        assert sum(costs) == pytest.approx(
            float(phone.inner_text("#cost").replace(",", "")), abs=0.3
        )
