"""Exports that are easy to misread: each gives the right figures, or an option that does."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from scenarios import History, InputError, Scenario, read_history

SALES = Path(__file__).parent / "sales"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "sales.csv").write_text(content.replace(" / ", "\n"))
        return read_history(path, **options)

    return read


def suggested(text):
    return [shlex.split(flag)[1] for flag in re.findall(r'--where "[^"]*"', str(text))]


@pytest.mark.parametrize(
    ("name", "options", "periods", "total"),
    [
        ("two-filters.csv", {"item": ["Tea", "North"]}, 3, 18),
        ("two-filters.csv", {"item": ["Tea", "Jam", "North"]}, 3, 198),
        ("two-filters.csv", {"where": ["Product=tea", "Store!=South"]}, 3, 18),
        ("cancelled.csv", {"where": ["Status=Shipped", "Status=Cancelled"]}, 3, 49),
        ("quarter-labels-two-stores.csv", {"item": "all"}, 3, 156),
        ("week-ranges.csv", {"item": "all"}, 3, 156),
        ("year-over-months.csv", {"item": "Tea"}, 6, 39),
        ("pivot-item-once.csv", {"item": "Tea"}, 4, 94),
        ("merged-lines.xlsx", {"item": "A"}, 24, 620),
        ("print-titles-na.xlsx", {}, 4, 52),
        ("wide-yyyyww.csv", {"item": "Tea"}, 5, 30),
        ("qty-value-pairs.csv", {"item": "Tea"}, 3, 18),
        ("qty-value-pairs.csv", {"item": "Tea", "column": "Value"}, 3, 180),
        ("column-per-item-all.csv", {"item": "all"}, 3, 24),
        ("column-per-item-all.csv", {"item": ["Tea", "Jam"]}, 3, 24),
        (
            "undated-row-other-item.csv",
            {"item": "P_1", "per": "month", "where": "Date!=NA"},
            2,
            380,
        ),
        ("two-row-heading.xlsx", {"item": 1, "item_column": "Part no"}, 4, 40),
        ("undated-row-other-item.csv", {"item": "P_2", "missing": "zero"}, 61, 7),
        ("slow-mover-gaps.csv", {"item": "Brix"}, 6, 20),
        ("slow-mover-gaps.csv", {"where": "Make=Brix"}, 6, 20),
        ("slow-mover-gaps.csv", {"item": "Brix", "missing": "skip"}, 4, 20),
        ("receipts-all-gap.csv", {"item": "all"}, 5, 24),
        ("hidden-sheet.xlsx", {"sheet": "old"}, 24, 2170),
    ],
)
def test_an_export_gives_its_periods_and_total(name, options, periods, total):
    records = read_history(SALES / name, **options)
    assert (len(records), records.total) == (periods, total)


def test_periods_come_in_their_order():
    records = read_history(SALES / "quarter-labels-newest-first.csv")
    assert records.quantities.tolist() == [15, 25, 35, 80, 20, 30, 40, 90]


@pytest.mark.parametrize(
    ("name", "item", "total"), [("cancelled.csv", "Mug", 9), ("key-figures.csv", "Tea", 27)]
)
def test_kinds_of_row_are_not_added_and_the_suggested_option_works(name, item, total):
    with pytest.raises(InputError, match="different kinds") as refusal:
        read_history(SALES / name, item=item)
    assert read_history(SALES / name, item=item, where=suggested(refusal.value)).total == total


def test_a_column_of_flags_tells_kinds_apart_but_an_item_of_that_name_does_not(read):
    content = "Month,Cancelled,Qty / 2024-01,N,2 / 2024-01,Y,40 / 2024-02,N,3"
    with pytest.raises(InputError) as refusal:
        read(content, item="all")
    assert read(content, where=suggested(refusal.value)).total == 5
    assert read("Month,Item,Qty / 2024-01,Budget,2 / 2024-01,Luxe,4", item="all").total == 6


def test_codes_that_differ_in_case_can_be_parted():
    notes = read_history(SALES / "case-codes.csv", item="700A").notes
    assert read_history(SALES / "case-codes.csv", item="700A", where=suggested(notes)).total == 18


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("unsaved-formulas.xlsx", {}, "formulas with no saved value"),
        ("headerless-year-month.csv", {"column": "column 4"}, "years, but no header"),
        ("hidden-sheet.xlsx", {}, "'Sheet' has formulas with no saved value"),
        ("currency.csv", {}, r"nothing marks 'Sales'.*'\$120.00'"),
        ("two-row-heading.xlsx", {"item_column": "SKU"}, r"has 'Part no', 'each'\. "),
        ("undated-row-other-item.csv", {"item": "P_1"}, "line 5"),
        ("cancelled.csv", {"where": "Status=Shiped"}, "Did you mean 'Shipped'"),
        ("cancelled.csv", {"where": "Shipped"}, "not COLUMN=VALUE"),
    ],
)
def test_a_refusal_names_its_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        read_history(SALES / name, **options)


def test_a_scenario_asks_as_a_command_does_and_names_the_key():
    with pytest.raises(InputError, match='where = "Status!=Cancelled"'):
        History(file=SALES / "cancelled.csv", item="Mug")
    history = History(file=SALES / "cancelled.csv", item="Mug", where="Status!=Cancelled")
    assert sum(history.records) == 9


def test_a_stored_history_keeps_its_records_and_its_warning():
    demand = History(file="gone.csv", records=[1, 48], warnings=["It may mix kinds."])
    scenario = Scenario(periods=2, costs={"holding": 1, "backorder": 9}, demand=demand)
    assert scenario.caveats.notes(scenario, {}) == ["It may mix kinds."]


@pytest.mark.parametrize(
    ("content", "quantities"),
    [
        ("Period,Store,Qty / a,N,1 / a,S,2 / b,N,3 / b,S,4", [3, 7]),
        ("Period,Store,Qty / b,N,1 / c,N,2 / a,S,3 / b,S,4 / c,S,5", [3, 5, 7]),
        ("Quarter,Qty / Q1,1 / Q2,2 / Q3,3 / Q4,4 / Q1,5 / Q2,6", [1, 2, 3, 4, 5, 6]),
        ("Week,Store,Qty / 52,N,1 / 52,S,2 / 1,N,3 / 1,S,4 / 2,N,5 / 2,S,6", [3, 7, 11]),
        ("Week,Store,Qty / 1,N,1 / 2,N,2 / 1,S,3 / 2,S,4", [4, 6]),
        ("Week,Store,Qty / 2,N,1 / 3,N,2 / 4,N,3 / 1,S,9 / 2,S,4", [9, 5, 2, 3]),
        ("Week,Qty / 2,4 / 1,3 / 52,2 / 51,1", [1, 2, 3, 4]),
        ("Week,Qty / 3,3 / 1,1 / 5,5 / 4,4 / 2,2", [1, 2, 3, 4, 5]),
        (",2023,,, / Item,Nov,Dec,Jan,Feb / Tea,1,2,3,4", [1, 2, 3, 4]),
    ],
)
def test_rows_with_one_label_are_one_period_unless_the_labels_go_round(read, content, quantities):
    assert read(content, item="all").quantities.tolist() == quantities


@pytest.mark.parametrize(
    ("content", "column", "quantities"),
    [
        ("Bucket,Store,Qty / B1x,N,1 / B1x,S,2 / B2x,N,3 / B2x,S,4", "Bucket", [3, 7]),
        ("Period,Store,Qty / 1st of 2,N,1 / 1st of 2,S,2 / 2nd of 2,N,3", "none", [3, 3]),
        ("Clerk,Qty / Ann,1 / Ann,2 / Bob,3 / Bob,4", "none", [1, 2, 3, 4]),
    ],
)
def test_rows_with_no_clear_period_are_asked_about(read, content, column, quantities):
    with pytest.raises(InputError, match="--date-column"):
        read(content, item="all")
    assert read(content, item="all", date_column=column).quantities.tolist() == quantities


def test_labels_that_go_round_otherwise_for_each_item_are_refused(read):
    rows = [f"{item},{day},1" for item, days in {"A": "xyxyx", "B": "yxyx"}.items() for day in days]
    with pytest.raises(InputError, match="not alike for every item"):
        read(" / ".join(["Item,Day,Qty", *rows]), each_item=True)


def test_a_second_block_of_periods_is_not_added_to_the_first(read):
    content = ",Actual,,Forecast, / Item,Jan-24,Feb-24,Jan-24,Feb-24 / Tea,1,2,30,40"
    with pytest.raises(InputError, match="--column"):
        read(content)
    assert read(content, column="Actual").total == 3


def test_what_follows_the_last_pair_of_columns_is_no_part_of_it(read):
    content = "Jan-24,,Feb-24,,, / Qty,Value,Qty,Value,Item, / 1,10,2,20,Tea, / 3,30,4,40,Jam,"
    assert read(content, item="Tea").quantities.tolist() == [1, 2]


def test_columns_of_different_measures_are_not_taken_for_items(read):
    assert read("Month,Qty,Price / 2024-01,5,2 / 2024-02,6,2", item="all").total == 11
    with pytest.raises(InputError, match="--column"):
        read("Month,Sales,Stock qty / 2024-01,5,2 / 2024-02,6,2", item="all")


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [("C4", "#REF!", "line 4, '#REF!'"), ("XFD1048576", "x", "stray cells")],
)
def test_a_workbook_s_errors_and_stray_cells_are_reported(tmp_path, cell, value, message):
    book = openpyxl.Workbook()
    for row in [[], [None, "month", "sold"], *([None, f"2024-0{m}", m] for m in range(1, 5))]:
        book.active.append(row)
    book.active[cell] = value
    book.save(path := tmp_path / "sales.xlsx")
    with pytest.raises(InputError, match=message):
        read_history(path)


def test_the_command_drops_no_repeated_option(acisim):
    fit = ("fit", str(SALES / "two-filters.csv"), "--json", "--item", "Tea")
    assert acisim(*fit, "--item", "North").json["total"] == 18
    assert (
        acisim(*fit, "--where", "Store!=South", "--where", "Date!=2024-01-15").json["total"] == 11
    )
    assert "--per is given 2 times" in acisim(*fit, "--per", "week", "--per", "month").err
