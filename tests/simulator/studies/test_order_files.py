"""Every order rests on the user's own figures, or is not given."""

import gc
import re
import shlex
import tracemalloc
import weakref
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from scenarios import History, InputError, families, read_history
from simulator import backtest_orders, order, recommend_orders, write_report
from simulator.cli.app import app

pytestmark = pytest.mark.usefixtures("acisim")  # It moves to an empty folder.

FILES = Path(__file__).parent / "order_files"
TUTORIAL = Path(__file__).parents[3] / "docs/tutorials/sales.csv"
PLAIN_FACTS = "Item,Holding,Lost sale,Lead time,Stock / Rope,0.1,4,2,150 / Nails,0.1,4,2,50"
SET = '--set lead_time=1 --set "nodes.*.initial_inventory=0" --fill-rate 95%'


def write(name, text, encoding="utf-8"):
    Path(name).write_text(text.replace(" / ", "\n"), encoding=encoding)
    return name


def facts_for(*items):
    rows = [f"{item},0.1,2,1,0" for item in items]
    return write("mine.csv", " / ".join(["Item,Holding,Backorder,Lead time,Stock", *rows]))


@pytest.fixture
def run(acisim):
    """`acisim order`, with the files of that name from `order_files`."""

    def run(command):
        words = [FILES / x if (FILES / x).is_file() else x for x in shlex.split(command)]
        return acisim("order", *words, "--json")

    return run


def orders(shown):
    return {row["node"]: row["order"] for row in shown.json["orders"]}


def refusal(shown):
    assert shown.status != 0 and not shown.out
    return " ".join(shown.err.split())


@pytest.mark.parametrize("name", ["cur", "celldays", "days-weekly", "frac"])
def test_facts_as_people_type_them_give_the_orders_of_plain_ones(run, name):
    plain = orders(run(f"weekly.csv --facts {write('plain.csv', PLAIN_FACTS)}"))
    assert (
        orders(run(f"weekly.csv --facts facts-{name}.csv")) == plain == {"Rope": 124, "Nails": 58}
    )


def test_stock_below_zero_is_none_if_sales_are_lost_and_a_fraction_is_rounded_down(run):
    rows = run("weekly.csv --facts facts-neg.csv").json["orders"]
    assert [row["net_inventory"] for row in rows] == [0, 50]


def test_a_lead_time_open_orders_and_a_minimum_are_read_under_usual_headings(run):
    rope, _ = run("weekly.csv --facts facts-lt.csv").json["orders"]
    assert (rope["lead_time"], rope["on_order"], rope["order"]) == (2, 100, 500)
    assert orders(run("weekly.csv --facts facts-openpo.csv"))["Rope"] == 0


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        (PLAIN_FACTS.replace("4,2,150", "4,,150"), "no lead time for 'Rope' on line 2"),
        (PLAIN_FACTS.replace(",50", ",n/a"), "no stock for 'Nails' on line 3"),
        (PLAIN_FACTS.replace("Nails,0.1", "Nails,"), "no holding cost for 'Nails' on line 3"),
        (PLAIN_FACTS.replace("Rope,0.1,4", "Rope,0.1,-"), "no shortage cost for 'Rope' on line 2"),
        (PLAIN_FACTS.replace(",150", ",#REF!"), "line 2, '#REF!' in 'Stock' of 'Rope'"),
        (PLAIN_FACTS.replace(",150", ",5 cases"), "line 2, '5 cases' in 'Stock' of 'Rope'"),
        (
            "Item,Holding,Lost sale,Lead time,Stock,Due 1 / Rope,1,4,2,1, / Nails,1,4,2,5,#N/A",
            "line 3, '#N/A' in 'Due 1' of 'Nails'",
        ),
    ],
)
def test_a_figure_that_is_blank_or_an_error_is_named_with_its_item_and_line(run, facts, message):
    assert message in refusal(run(f"weekly.csv --facts {write('mine.csv', facts)}"))


def test_without_facts_every_figure_must_be_set(run):
    said = refusal(run("weekly.csv"))
    assert all(f"no {name} for 'Rope'" in said for name in ("stock", "lead time", "holding cost"))
    shown = run(f"weekly.csv {SET}")
    assert orders(shown).keys() == {"Rope", "Nails"}
    assert "placeholder" not in " ".join(shown.json["notes"])
    assert orders(run("weekly.csv --facts facts-blank.csv --set lead_time=2"))["Rope"] == 124


def test_a_fill_rate_stands_in_for_a_cost_only_if_no_item_has_it(run):
    write("none.csv", "Item,Lead time,Stock / Rope,1,0 / Nails,1,0")
    made_up = orders(run("weekly.csv --facts none.csv --fill-rate 95%"))
    costs = "--set costs.holding=7 --set costs.backorder=3"
    assert orders(run(f"weekly.csv --facts none.csv --fill-rate 95% {costs}")) == made_up
    write("some.csv", "Item,Holding,Lead time,Stock / Rope,5,1,0 / Nails,,1,0")
    assert "cost for 'Nails'" in refusal(run("weekly.csv --facts some.csv --fill-rate 95%"))


def test_unused_columns_are_listed_and_one_option_settles_them(run):
    write("mine.csv", "Item,Holding,Lost sale,Tage,Stock,Bestellt,Max / Rope,0.1,4,14,150,300,9")
    command = "weekly.csv --facts mine.csv"
    assert "unused: 'Tage', 'Bestellt', 'Max'" in refusal(run(command))
    command += ' --facts-column "Tage=lead time"'
    assert "open orders" in refusal(run(command))
    command += ' --facts-column "Bestellt=on order"'
    assert "unused: 'Max'" in refusal(run(command))
    for rest in ("Max=none", "*=none"):
        (rope,) = run(f"{command} --facts-column {rest}").json["orders"]
        assert (rope["lead_time"], rope["on_order"]) == (2, 300)
    assert "no column is named 'Maks'" in refusal(run(f"{command} --facts-column Maks=none"))
    assert "not 'ceiling'" in refusal(run(f"{command} --facts-column Max=ceiling"))


@pytest.mark.parametrize("heading", ["Due", "Due in"])
def test_a_heading_that_could_date_an_order_or_count_it_is_asked_about(run, heading):
    write("mine.csv", f"Item,Holding,Lost sale,Lead time,Stock,{heading} / Rope,0.1,4,2,150,300")
    assert f"unused: '{heading}'" in refusal(run("weekly.csv --facts mine.csv"))


def test_a_best_seller_and_an_item_that_sums_the_others_get_their_orders(run):
    rope = orders(run("best-seller-dropped.csv --facts facts.csv"))["Rope"]
    # Two weeks' demand has this 95th percentile in the file.
    sold = pd.read_csv(FILES / "best-seller-dropped.csv")["Rope"].rolling(2).sum()
    assert rope == pytest.approx(sold.quantile(0.95), rel=0.15)
    found = orders(run(f"lids.csv --facts {facts_for('Small jar', 'Large jar', 'Lid')}"))
    assert found["Lid"] == pytest.approx(found["Small jar"] + found["Large jar"], rel=0.05)


@pytest.mark.parametrize("name", ["Value tea", "Gift card $10", "Total", "Colgate Total", "Units"])
def test_the_facts_name_the_items_whatever_they_are_called(run, name):
    others = "Cocoa", "Coffee", "Honey", "Jam"
    usual = order(TUTORIAL, facts_for("Tea", *others)).orders
    table = pd.read_csv(TUTORIAL).rename(columns={"Tea": name})
    table.to_csv("wide.csv", index=False)
    table.melt("Month", var_name="Ware", value_name="Qty").to_csv("long.csv", index=False)
    facts = facts_for(others[0], name, *others[1:])
    expected = {name if item == "Tea" else item: units for item, units in usual.items()}
    assert orders(run(f"long.csv --facts {facts}")) == order("wide.csv", facts).orders == expected
    assert order(read_history("long.csv", each_item=True), facts).orders == expected


def test_an_item_without_sales_gets_a_row_and_one_without_facts_is_in_the_verdict(run):
    write(
        "mine.csv", "Item,Holding,Backorder,Lead time,Stock / Rope,1,9,1,0 / Glue,1,9,1,-4 / By Ann"
    )
    shown = run("weekly.csv --facts mine.csv")
    assert orders(shown).keys() == {"Rope", "Glue"} and orders(shown)["Glue"] == 4
    assert re.search(r"no order, for 1 item .*'Nails'", shown.json["verdict"])
    assert orders(run("weekly.csv --facts facts.csv --item Rope")).keys() == {"Rope"}


def test_no_table_of_values_is_built_and_nothing_outlives_a_call(run, monkeypatch):
    files = FILES / "wholesale.csv", FILES / "wholesale-facts.csv"
    limits = {"capacity": 10**6, "announced": [10**5, 0], "changes": {"costs.fixed_order": 900}}
    # Compiling takes memory of its own.
    order(FILES / "weekly.csv", FILES / "facts.csv", **limits | {"announced": [9, 0]})
    monkeypatch.setattr("simulator.report.orders._MOST_PLOTS", 1)
    monkeypatch.setattr(families, "_span", None)
    tracemalloc.start()
    sheet = order(*files, **limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(sheet.orders) == 40 and peak < 20e6
    write_report(sheet, "orders.html")
    sheet.fit.save("plan.toml")
    assert recommend_orders("plan.toml").orders == sheet.orders
    assert backtest_orders(*files, holdout=2).summary()["cost"].all()
    kept = weakref.ref(sheet.scenario)
    del sheet
    gc.collect()
    assert kept() is None


@pytest.mark.parametrize(
    ("sales", "listed", "where", "total"),
    [
        ("ledger-receipt.csv", "'Issue' 1,680, 'Receipt' 1,680", ["Type=Issue"], 1680),
        ("ledger-sap.csv", "'101' 1,680, '601' 1,680", ["Movement type=601"], 1680),
        ("ledger-es.csv", "'E' 1,680, 'S' 1,680", ["tipo_mov=S"], 1680),
        ("status-woo.csv --per week", "'Completed' 633, 'Failed' 175", None, 728),
    ],
)
def test_kinds_of_row_stop_the_run_until_some_are_chosen(run, sales, listed, where, total):
    said = refusal(run(f"{sales} --facts facts.csv"))
    assert listed in said
    flags = [f'--where "{x}"' for x in where] if where else re.findall(r'--where "[^"]*"', said)
    assert run(f"{sales} --facts facts.csv {' '.join(flags)}").json["sales"]["total"] == total


def test_one_item_s_ledger_is_that_of_the_only_item_in_the_facts(run):
    table = pd.read_csv(FILES / "ledger-receipt.csv").query("Item == 'Rope'")
    table.drop(columns="Item").to_csv("ledger.csv", index=False)
    command = f"ledger.csv --facts {facts_for('Rope')}"
    assert "'Receipt' 1,200" in refusal(run(command))
    assert orders(run(f"{command} --where Type=Issue")) == {"Rope": 200}


@pytest.mark.parametrize(
    ("per", "first", "last", "units"),
    [("month", "2025-02", "2025-05", 1414), ("week", "2025-01-06", "2025-05-26", 340)],
)
def test_an_incomplete_period_is_left_out(run, per, first, last, units):
    shown = run(f"partial-last.csv --facts facts.csv --per {per}")
    assert (shown.json["sales"]["first"], shown.json["sales"]["last"]) == (first, last)
    assert sum(orders(shown).values()) == pytest.approx(units, rel=0.02)


@pytest.mark.parametrize(("sales", "units"), [("closed-days-customers", 602), ("weekdays", 619)])
def test_closed_days_sell_nothing_and_days_of_lead_time_are_the_calendar_s(run, sales, units):
    found = orders(run(f"{sales}.csv --facts facts-days.csv"))
    assert sum(found.values()) == pytest.approx(units, rel=0.025)


def test_a_last_row_with_no_quantity_changes_nothing(run):
    write("clean.csv", "\n".join((FILES / "stray-date.csv").read_text().splitlines()[:-1]))
    facts = facts_for("Bun", "Loaf")
    stray, clean = (run(f"{x} --facts {facts}").json for x in ("stray-date.csv", "clean.csv"))
    assert stray["orders"] == clean["orders"] and all(row["order"] for row in stray["orders"])


@pytest.mark.parametrize("sales", ["spike-old.csv", "spike-last.csv"])
def test_one_odd_sale_is_flagged_and_sets_no_order(run, sales):
    rope, nails = run(f"{sales} --facts facts.csv").json["orders"]
    assert (rope["order"], nails["order"]) == (pytest.approx(52, abs=3), pytest.approx(95, abs=3))
    assert (rope["flags"], nails["flags"]) == ("odd sale", "")


@pytest.mark.parametrize(
    ("sales", "named"),
    [
        ("waiter.csv", "Seat"),
        ("helper-columns.csv", "Nr_dnia"),
        ("order-totals.csv --per week", "Total"),
    ],
)
@pytest.mark.parametrize("given", ["--facts facts.csv", SET])
def test_a_column_that_nothing_marks_as_a_quantity_is_asked_about(run, sales, named, given):
    assert re.search(f"'{named}'.*--column", refusal(run(f"{sales} {given}")))


def test_the_answers_to_those_questions_work(run):
    assert run(f"waiter.csv --column none {SET}").json["sales"]["total"] == 36
    assert list(orders(run(f"helper-columns.csv --column Sprzedano {SET}"))) == ["Sprzedano"]
    assert list(orders(run(f"stray-date.csv --each-item {SET}"))) == ["Bun", "Loaf"]


def test_a_grouped_report_has_the_items_of_its_headings(run):
    items = read_history(FILES / "grouped-report.csv", each_item=True).items
    assert {name: each.total for name, each in items.items()} == {"R1 (Rope)": 80, "N1 (Nails)": 80}
    rows = run("grouped-report.csv --facts facts.csv").json["orders"]
    assert {row["node"]: row["recent_sales"] for row in rows} == {"Rope": 10, "Nails": 10}


def test_sales_in_a_code_page_and_facts_in_utf_8_are_both_read(run):
    write("sales.csv", (FILES / "weekly.csv").read_text().replace("Rope", "Шнур"), "cp1251")
    write("mine.csv", PLAIN_FACTS.replace("Rope", "Шнур"))
    assert orders(run("sales.csv --facts mine.csv --encoding cp1251")) == {"Шнур": 124, "Nails": 58}


@pytest.mark.parametrize("command", ["order", "fit", "backtest", "backtest --refit"])
def test_a_message_offers_only_options_that_its_command_has(acisim, command):
    name, *more = command.split()
    own = {flag for each in get_command(app).commands[name].params for flag in each.opts}
    write("measures.csv", "Month,Sales,Stock / 2024-01,1,2 / 2024-02,3,4")
    for sales in (
        *(FILES / f"{x}.csv" for x in ("waiter", "order-totals", "ledger-sap")),
        "measures.csv",
    ):
        offered = set(re.findall(r"--[a-z][\w-]+", refusal(acisim(name, sales, *more))))
        assert offered and offered <= own


def test_a_scenario_s_history_is_offered_only_its_keys():
    with pytest.raises(InputError, match="the key column") as refused:
        History(file=FILES / "helper-columns.csv")
    assert "--" not in str(refused.value)


def test_an_item_whose_sales_are_all_blank_gets_its_row(run):
    write("sales.csv", "Month,Rope,Nails / 2024-01,5, / 2024-02,5, / 2024-03,5,")
    shown = run("sales.csv --facts facts.csv --report orders.html")
    assert shown.json["orders"][1]["flags"] == "no sales"


def test_a_best_seller_is_built_ahead_and_batched_as_it_would_be_in_thousands():
    table = pd.read_csv(FILES / "best-seller-dropped.csv", index_col=0)
    found = []
    for scale in (1, 1000):
        (table[["Rope"]] / scale).round().to_csv("sales.csv")
        changes = {"costs.fixed_order": 1e5 / scale}
        sheet = order("sales.csv", facts_for("Rope"), announced=[0, 0], changes=changes)
        found.append(scale * sheet.orders["Rope"])
    assert found[0] == pytest.approx(found[1], rel=0.03)
    with pytest.raises(InputError, match="'Rope' sells too many units"):
        order(FILES / "best-seller-dropped.csv", facts_for("Rope"), capacity_ratio=1.2)
