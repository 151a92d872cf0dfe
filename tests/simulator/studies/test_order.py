"""From a sales file to orders, and the replay of ordering so in every period."""

import json
import re
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, fit, read_history
from simulator import backtest_orders, order, recommend_orders, write_report

RNG = np.random.default_rng(0)
WAVE = 1 + 0.6 * np.sin(np.arange(40) * np.pi / 6)
SOLD = {
    "Tea": RNG.poisson(300 * WAVE),
    "Jam": RNG.poisson(6 * WAVE),
    "Lumps": RNG.negative_binomial(0.3, 0.1, 40),
    "New": np.r_[[0] * 35, RNG.poisson(40, 5)],
    "Old": np.r_[RNG.poisson(4, 13), [0] * 27],
    "Never": np.zeros(40, int),
}
FACTS = {
    "Holding": [1, 1, 1, 2, 1, 1],
    "Backorder": [19, None, 9, None, 19, 9],
    "Lost sale": [None, 9, None, 30, None, None],
    "Lead time": [1, 3, 0, 2, 1, 1],
    "Pack size": [12, 1, 1, 6, 1, 1],
    "MOQ": [0, 5, 0, 0, 0, 0],
    "Stock": [0, 0, 0, 0, 0, -2],
}

COSTS = {"costs.holding": 1, "costs.backorder": 20}
GIVEN = COSTS | {"lead_time": 0, "nodes.*.initial_inventory": 0}
FREE_TO_HOLD = {"costs.holding": 0, "costs.waste": 1, "nodes.*.shelf_life": 3}


def sales(sold=SOLD, periods=None, name="sales.csv"):
    table = pd.DataFrame(sold)[:periods]
    table.index = pd.period_range("2020-01", periods=len(table), freq="M", name="Month")
    table.to_csv(name)
    return name


def facts(figures=FACTS, items=SOLD):
    pd.DataFrame(figures, pd.Index(list(items), name="Item")).to_csv("facts.csv")
    return "facts.csv"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_item_has_a_row_that_can_be_checked():
    table = order(sales(), facts()).summary()
    assert table["flags"][["New", "Old", "Never"]].tolist() == ["new", "dying", "no sales"]
    assert table["order"][["Old", "Never"]].tolist() == [0, 2]  # What is owed is still ordered.
    assert table["forecast"]["New"] == pytest.approx(40, rel=0.5)
    tea = table.loc["Tea"]
    assert tea["forecast"] == pytest.approx(300 * WAVE[4:6].mean(), rel=0.1)
    assert tea["recent_sales"] == SOLD["Tea"][-4:].mean()
    assert tea["order"] % 12 == 0 and abs(tea["order"] - tea["level"]) < 12
    assert tea["cover"] == pytest.approx(tea["order"] / tea["forecast"], abs=0.051)


def test_the_command_writes_the_released_columns_and_a_scenario_that_gives_the_same(acisim):
    options = "--fill-rate", "90%", "--save-scenario", "plan.toml", "--json"
    shown = acisim("order", sales(), "--facts", facts(), "--out", "a.csv", *options)
    acisim("solve", "plan.toml", "--orders", "b.csv")
    ordered, solved = pd.read_csv("a.csv"), pd.read_csv("b.csv")
    pd.testing.assert_frame_equal(ordered.iloc[:, : solved.shape[1]], solved)
    assert [row["order"] for row in json.loads(shown.out)["orders"]] == solved["order"].tolist()
    assert "--overwrite" in acisim("order", "sales.csv", *options).err
    assert acisim("order", "sales.csv", "--facts", "facts.csv").out.startswith("Order ")


SUPPLY = [900] * 33 + [900, 0, 150, 900, 900, 0, 900]


@pytest.mark.parametrize(
    ("fill_rate", "costs", "supply"),
    [(None, {}, None), (0.95, {}, None), (None, {"Order cost": 8}, None), (None, {}, SUPPLY)],
)
def test_the_replay_orders_in_each_period_as_order_would_on_the_past_alone(
    fill_rate, costs, supply
):
    capacity = supply and sales({"Made": supply}, name="supply.csv")
    files = sales(), facts(FACTS | costs)
    trace = backtest_orders(*files, holdout=7, fill_rate=fill_rate, capacity=capacity).trace()
    trace = trace[trace["policy"] == "order"]
    orders, closing = (trace[key].to_numpy().reshape(7, -1) for key in ("order", "net_inventory"))
    for t in range(7):
        known = FACTS | costs | {"Stock": closing[t - 1] if t else [0] * 6}
        for due in (1, 2, 3):
            placed = [t + due - 1 - lead_time for lead_time in FACTS["Lead time"]]
            known[f"Due {due}"] = [orders[x, k] if 0 <= x < t else 0 for k, x in enumerate(placed)]
        limits = {"capacity": supply[33 + t], "announced": supply[34 + t :][:2]} if supply else {}
        then = order(sales(periods=33 + t), facts(known), fill_rate=fill_rate, **limits)
        assert list(then.orders.values()) == orders[t].tolist()


def test_the_command_replays_a_capacity_and_a_cost_of_ordering_for_both_rules(acisim):
    files = sales(), "--facts", facts(FACTS | {"Order cost": 8, "Lead time": 0})
    supply = "--capacity", sales({"Made": SUPPLY}, name="supply.csv")
    options = "--refit", "--holdout", "7", "--trace", "trace.csv", "--json"
    shown = acisim("backtest", *files, *supply, *options).json
    for figures in shown["policies"]:
        rows = pd.read_csv("trace.csv").query(f"policy == '{figures['name']}'")
        assert (rows.groupby("period")["order"].sum() <= SUPPLY[33:]).all()
        assert figures["order_cost"] == 8 * (rows["order"] > 0).sum()


@pytest.mark.parametrize(("holdout", "warns"), [(3, False), (4, True)])
def test_a_replay_from_few_records_says_so(holdout, warns):
    notes = backtest_orders([4, 6, 5] * 5, holdout=holdout).notes
    assert any("starts from only 11 records" in note for note in notes) == warns


def test_the_replay_s_smoothing_and_costs_are_those_worked_by_hand():
    changes = {"lead_time": 1, "costs.holding": 1, "costs.backorder": 3}
    result = backtest_orders([5] * 30 + [5, 9, 2], holdout=3, changes=changes)
    # The level is 10, until an error of 4 makes it 2 × 5.8 + 0.674 × √(2 × 3.2) = 13.3.
    trace = result.trace().query("policy == 'smoothing'")
    assert trace["order"].tolist() == [10, 5, 12]
    assert trace["net_inventory"].tolist() == [-5, -4, -1]
    smoothing = result.summary().loc["smoothing"]
    assert (smoothing["cost"], smoothing["fill_rate"]) == (3 * 5, pytest.approx(6 / 11))


@pytest.mark.parametrize("kind", ["backorder", "lost_sale"])
def test_a_fill_rate_is_delivered_and_the_cost_is_below_smoothing_s(kind):
    rng = np.random.default_rng(1)
    means = rng.gamma(2, 4, (60, 1)) * np.exp(rng.normal(0, 0.1, (60, 40)).cumsum(axis=1)) * WAVE
    path = sales({f"Item {k}": row for k, row in enumerate(rng.poisson(means))})
    changes = {"lead_time": 2, "costs.holding": 1, f"costs.{kind}": 9}
    ours, plain = backtest_orders(path, changes=changes).summary()["cost"]
    assert ours < 0.8 * plain
    served = backtest_orders(path, changes=changes, fill_rate=0.95).summary()["fill_rate"]["order"]
    assert 0.92 < served < 0.98


def test_sales_that_stop_and_come_back_lean_on_smoothing_and_the_scenario_agrees():
    rng = np.random.default_rng(3)
    units = rng.poisson(np.exp(rng.normal(1.5, 1.2, (150, 1))) * rng.gamma(1.5, 1 / 1.5, (150, 36)))
    units *= (rng.random((150, 36)) < 0.12).cumsum(axis=1) % 2
    path = sales({f"Item {k}": row for k, row in enumerate(units)})
    changes = GIVEN | {"lead_time": 3, "costs.backorder": 49}
    ours, plain = backtest_orders(path, changes=changes).summary()["cost"]
    assert ours < 1.02 * plain
    sheet = order(read_history(path, each_item=True), changes=changes)
    assert any("plain smoothing's" in note for note in sheet.notes)
    sheet.fit.save("plan.toml")
    assert recommend_orders("plan.toml").orders == sheet.orders


def test_a_short_supplier_is_used_in_full_and_what_was_cut_is_flagged():
    wanted = order(sales(), facts()).summary()["order"]
    table = order("sales.csv", "facts.csv", capacity=500).summary()
    assert 500 - 12 < table["order"].sum() <= 500
    assert (table["order"] + table["cut"]).equals(wanted.astype("Int64"))
    assert (table["order"] % FACTS["Pack size"] == 0).all()
    assert table["flags"].str.contains("cut").tolist() == (table["cut"] > 0).tolist()


def test_an_announced_shortage_is_built_ahead_for_and_the_saved_scenario_agrees():
    usual, sheet = (order(sales(), facts(), announced=x) for x in (None, [0, 0]))
    assert sheet.orders["Tea"] > usual.orders["Tea"] + 300
    sheet.fit.save("plan.toml")
    assert recommend_orders("plan.toml").orders == sheet.orders


def test_an_announced_shortage_counts_all_that_todays_capacity_keeps_out():
    sold = {"Tea": [40, 55, 45, 60] * 6, "Coffee": [60, 80, 65, 75] * 6, "Jam": [1, 3, 0, 2] * 6}
    known = {"Holding": 0.3, "Backorder": [4, 6, 3], "Lead time": 1, "Pack size": [12, 24, 1]}
    files = sales(sold), facts(known | {"Stock": [50, 70, 0]}, sold)
    wanted = order(*files, announced=[0, 0]).summary()
    table = order(*files, capacity=300, announced=[0, 0]).summary()
    assert (table["order"] + table["cut"]).tolist() == wanted["order"].tolist()
    assert table["level"].equals(wanted["level"])


@pytest.mark.parametrize("announced", [[0], [0, 4]])
def test_announcements_in_an_array_count_as_in_a_list(announced):
    sold = [4, 6, 7, 5, 3, 6, 5, 8, 4] * 3
    listed, array = (
        order(sold, changes=GIVEN, capacity=50, announced=x(announced)) for x in (list, np.array)
    )
    assert array.orders == listed.orders != order(sold, changes=GIVEN, capacity=50).orders


def test_a_default_that_the_facts_overrule_for_every_item_is_pointed_out():
    changes = {"lead_time": 2, "costs.backorder": 5, "nodes.*.costs.holding": 2}
    (said,) = (x for x in order(sales(), facts(), changes=changes).notes if "changed nothing" in x)
    assert said.endswith("set nodes.*.lead_time.")


def test_the_end_of_a_plan_does_not_decide_an_order_with_a_long_lead_time():
    sold = {"Tea": RNG.poisson(40, 40), "Jam": RNG.poisson(10, 40)}
    known = facts({"Holding": 1, "Backorder": 19, "Lead time": 12, "Stock": 0}, sold)
    plan = fit(read_history(sales(sold), each_item=True), facts=known).scenario
    for orders in (order("sales.csv", known).orders, recommend_orders(plan, "myopic").orders):
        assert sum(orders.values()) == pytest.approx(720, rel=0.1)


def test_an_open_order_that_is_due_after_the_lead_time_is_not_counted_on():
    known = {"Lead time": 1, "Stock": 0, "Due 1": 3, "Due 2": 4, "Due 6": 200}
    sheet = order(sales({"Tea": [20] * 30}), facts(known, ["Tea"]), changes=COSTS)
    assert (sheet.policy, sheet.orders) == ("newsvendor", {"Tea": 2 * 20 - 3 - 4})


def test_weeks_with_an_empty_shelf_do_not_lower_the_forecast():
    weeks = [date(2024, 1, 1) + timedelta(weeks=k) for k in range(30)]
    for name, cells in {"sales": ("1,Tea,20", "0"), "shelf": ("1,Tea,True", "False")}.items():
        row = cells[0] + f",{cells[0].split(',')[-1]}" * 23 + f",{cells[1]}" * 6
        header = f"Store,Product,{','.join(map(str, weeks))}"
        Path(f"{name}.csv").write_text(f"{header}\n{row}\n2{row[1:]}\n")
    sheet = order(read_history("sales.csv", each_item=True, in_stock="shelf.csv"), changes=GIVEN)
    assert sheet.summary()["forecast"].tolist() == [20, 20]
    assert order("sales.csv", changes=GIVEN).summary()["forecast"].max() < 10
    sheet.to_csv("orders.csv")
    written = pd.read_csv("orders.csv")
    assert written["Store"].tolist() == [1, 2] and "stocked out" in written["flags"][0]


def test_the_pages_lead_with_the_finding_and_keep_names_as_text():
    sold = {"<b>Tea": SOLD["New"], "Jam": SOLD["Jam"]}
    write_report(
        sheet := order(sales(sold), facts({"Stock": 0}, sold), changes=GIVEN), "orders.html"
    )
    page = Path("orders.html").read_text(encoding="utf-8")
    assert page.index(sheet.verdict.partition(".")[0]) < page.index("&lt;b&gt;Tea")
    assert "<b>" not in page
    write_report(backtest_orders("sales.csv", holdout=2), "replay.html")
    assert "Plain smoothing" in Path("replay.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("costs", "limits"),
    [
        ({}, {}),
        ({"Order cost": 30}, {}),
        ({"Order cost": 30}, {"capacity": 700, "announced": [99]}),
    ],
)
def test_the_page_has_a_row_for_every_item_from_which_its_order_follows(costs, limits, monkeypatch):
    monkeypatch.setattr("simulator.report.orders._MOST_PLOTS", 1)
    rng = np.random.default_rng(2)
    sold = {f"Item {k}": rng.poisson(rng.uniform(1, 40) * WAVE) for k in range(39)}
    sold["New"] = SOLD["New"]
    known = {key: np.resize(np.array(FACTS[key], float), 40) for key in list(FACTS)[:5]}
    known |= {"Stock": rng.integers(0, 80, 40), "Due 1": 7, "Due 9": 3} | costs
    sheet = order(sales(sold), facts(known, sold), **limits)
    write_report(sheet, "orders.html")
    page = Path("orders.html").read_text(encoding="utf-8")
    rows = []
    for table in re.findall("<table>.*?</table>", page, re.DOTALL):
        header, *lines = (re.findall("<t[hd][^>]*>([^<]*)</t", x) for x in table.split("<tr>")[1:])
        rows += [dict(zip(header, line, strict=True)) for line in lines]
    assert "orders for May 2023" in page and sheet.to_dict()["period"] == "2023-05"
    assert {row["Item"]: int(row["Order"]) for row in rows} == sheet.orders
    is_flagged = [bool(row.pop("Flags", "")) for row in rows]
    assert is_flagged[0] and is_flagged == sorted(is_flagged, reverse=True)
    for row in rows:
        x = Counter({key: float(cell or 0) for key, cell in row.items() if key != "Item"})
        assert x["Level"] == pytest.approx(x["Forecast"] - x["Lost"] + x["Safety"] + x["Batch"])
        assert x["Need"] == max(x["Level"] - x["Stock"] - x["Due"], 0)
        usual = x["Order"] - x["Ahead"] + x["Cut"]
        if x["Need"] < x["Batch"]:
            assert usual == 0
        else:
            assert abs(usual - x["Need"]) < max(x["Pack"], 1)


@pytest.mark.parametrize("values", [[0], [5], [0, 0, 0], [0, 1], [10**4, 0, 3], [3, None, None, 0]])
def test_odd_histories_give_orders_and_a_scenario_that_loads(values):
    sheet = order(values, changes=GIVEN | {"lead_time": 2})
    assert (sum(sheet.orders.values()) > 0) == any(values)
    sheet.fit.save("plan.toml")
    assert scenarios.load("plan.toml") == sheet.scenario


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (order, {"fill_rate": 1}, "below 100%"),
        (order, {"changes": {"periods": 3}}, "Leave out periods"),
        (order, {"changes": {"backup": {"unit": 3}}}, "use one supplier"),
        (order, {"changes": FREE_TO_HOLD}, "holding cost above 0"),
        (order, {"announced": [3, -1], "changes": GIVEN}, "announced"),
        (backtest_orders, {"changes": {"nodes.*.yield_rate": 0.9}}, "cannot replay random yield"),
        (backtest_orders, {"capacity": [9, 9, 9]}, "no record for period 5"),
        (backtest_orders, {"changes": {"nodes.*.demand.scale": 2}}, "cannot be set"),
        (backtest_orders, {"changes": {"lead_time": 3}}, "too little to replay"),
    ],
)
def test_what_cannot_be_done_is_refused(study, options, message):
    with pytest.raises(InputError, match=message):
        study([4, 6, 7, 5, 3, 6], **options)


def test_an_item_that_is_called_demand_takes_changes_as_any_other():
    changes = {"nodes.demand.lead_time": 3, "nodes.demand.initial_inventory": 4}
    sheet = order([5] * 20, fill_rate=0.9, changes=changes)
    assert sheet.scenario.nodes["demand"].lead_time == 3


@pytest.mark.parametrize("node", ["*", "Tea", "tea"])
def test_what_is_on_order_is_spread_over_a_lead_time_that_was_set(tmp_path, node):
    (facts := tmp_path / "facts.csv").write_text("Item,Stock,Lead time,On order\nTea,9,1,60\n")
    sheet = order([5] * 20, facts, fill_rate=0.9, changes={f"nodes.{node}.lead_time": 6})
    assert list(sheet.scenario.nodes["Tea"].initial_pipeline) == [10] * 6
