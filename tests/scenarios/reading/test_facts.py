"""Facts as people type them become whole units and periods."""

from datetime import date, timedelta

import pytest

from scenarios import InputError, fit, read_history
from scenarios.reading.facts_file import read_facts

STAMPS = {
    "day": [date(2024, 1, 1) + timedelta(k) for k in range(21)],
    "working day": [date(2024, 1, 1) + timedelta(k) for k in range(21) if k % 7 < 5],
    "week": [date(2024, 1, 1) + timedelta(7 * k) for k in range(6)],
    "month": [date(2024, k, 1) for k in range(1, 7)],
    "period": range(1, 7),
}


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (path := tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def tea(write):
    def tea(heading, cell, per="week"):
        rows = [f"{stamp},Tea,5" for stamp in STAMPS[per]]
        sales = read_history(
            write("sales.csv", " / ".join(["Period,Item,Qty", *rows])), each_item=True
        )
        facts = write("facts.csv", f"Item;{heading} / Tea;{cell}")
        return fit(sales, facts=facts).scenario.network[0]

    return tea


@pytest.mark.parametrize(
    ("heading", "cell", "per", "periods"),
    [
        ("Lead time", "1,5", "week", 2),
        ("Lead time", "1 1/2", "week", 2),
        ("Lead time", "2½ weeks", "week", 3),
        ("Lead time", "7d", "week", 1),
        ("Lead time (days)", "8", "week", 2),
        ("Lead time in days", "3 wks", "week", 3),
        ("Lead time [months]", "1", "week", 5),
        ("LeadTimeDays", "31", "month", 1),
        ("Lead time, days", "45", "month", 2),
        ("Lead time", "1 day", "month", 1),
        ("Lead time", "0 days", "month", 0),
        ("Lead time", "2 weeks", "day", 14),
        ("Lead time", "10 business days", "day", 14),
        ("Lead time", "28 days", "working day", 20),
        ("Lead time (working days)", "7", "working day", 7),
        ("Lead time", "7", "working day", 7),
    ],
)
def test_a_lead_time_is_the_calendar_s_and_rounds_up(tea, heading, cell, per, periods):
    assert tea(heading, cell, per).lead_time == periods


@pytest.mark.parametrize(
    ("heading", "cell", "cost"),
    [
        ("Holding", "$1,200.50", 1200.5),
        ("Holding", "0,25 €", 0.25),
        ("Holding", "EUR 3", 3),
        ("Holding cost (£/unit/month)", "2", 2),
        ("Holding cost per year", "6", 0.5),
        ("Holding", "$6 per year", 0.5),
    ],
)
def test_a_cost_may_have_its_currency_and_its_period(tea, heading, cell, cost):
    assert tea(heading, cell, "month").costs.holding == cost


@pytest.mark.parametrize(
    ("heading", "cell", "stock", "pipeline"),
    [
        ("Stock (units)", "12.7", 12, ()),
        ("Stock", "1 200 pcs", 1200, ()),
        ("Stock", "(3)", -3, ()),
        ("Stock", "−3 units", -3, ()),
        ("Stock;On order;Due in", "0;8 pcs;10 days", 0, (0, 8)),
        ("Stock;Due in 14 days;Due 1", "0;8;-", 0, (0, 8)),
    ],
)
def test_quantities_may_have_units_signs_and_fractions(tea, heading, cell, stock, pipeline):
    point = tea(heading, cell)
    assert (point.initial_inventory, point.initial_pipeline) == (stock, pipeline)


@pytest.mark.parametrize(
    ("heading", "cell", "per", "message"),
    [
        ("Holding", "25%", "week", "'25%' in 'Holding' of 'Tea'"),
        ("Stock", "$400", "week", r"'\$400' in 'Stock'"),
        ("Stock", "3 weeks", "week", "'3 weeks' in 'Stock'"),
        ("Lead time", "2-3 weeks", "week", "'2-3 weeks' in 'Lead time'"),
        ("Lead time", "-1", "week", "must be 0 or more"),
        ("Lead time", "14 days", "period", "no dates"),
        ("Pack size", "2.5", "week", "whole units"),
        ("Stock ($)", "400", "week", "heading such as"),
        ("Holding %", "25", "week", "heading such as"),
    ],
)
def test_a_unit_that_does_not_suit_its_figure_is_refused(tea, heading, cell, per, message):
    with pytest.raises(InputError, match=message):
        tea(heading, cell, per)


def test_a_total_is_told_from_an_item_of_that_name_by_its_figures(write):
    rows = "Item,Lead time,Stock / Tea,1,5 / Jam,2,7 / "
    assert read_facts(write("a.csv", rows + "Total,,12")).names == ["Tea", "Jam"]
    assert read_facts(write("b.csv", rows + "Total,1,9")).names == ["Tea", "Jam", "Total"]


def test_a_code_that_lost_its_leading_zeros_is_pointed_out(write):
    sales = write("sales.csv", "SKU,Jan-24,Feb-24 / 0042,1,2 / 17,3,4")
    with pytest.raises(InputError, match=r"no item '42'\. Did you mean '0042'"):
        fit(read_history(sales, each_item=True), facts=write("f.csv", "SKU,Stock / 42,1 / 17,2"))
