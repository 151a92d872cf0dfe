"""Till exports and ledgers, in which receipts, prices and staff look like quantities and items."""

import pytest

from scenarios import History, InputError, read_history

PRICES = {"Tea": 2.5, "Bun": 1.75}
# Each line's day, receipt, item and units. The days differ in their number of receipts.
LINES = [
    (f"2025-03-{day:02}", 1000 + 4 * day + receipt, item, 1 + (day + receipt) % 3)
    for day in range(3, 10)
    for receipt in range(1 + day % 3)
    for item in ["Tea", "Bun"][: 1 + (day + receipt) % 2]
]
ROWS = {name: sum(line[2] == name for line in LINES) for name in PRICES}
UNITS = {name: sum(line[3] for line in LINES if line[2] == name) for name in PRICES}


def export(header, row):
    cells = (
        {"day": day, "n": n, "item": item, "units": units, "price": PRICES[item]}
        | {"paid": units * PRICES[item], "staff": "AB"[n % 2], "till": 1 + n % 2}
        for day, n, item, units in LINES
    )
    return " / ".join([header, *(row.format(**each) for each in cells)])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "sales.csv").write_text(content.replace(" / ", "\n"), encoding="utf-8")
        return read_history(path, **options)

    return read


def totals(records):
    return {name: each.total for name, each in records.items.items()}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Date,Item", "{day},{item}", ROWS),
        ("Date,Transaction,Item", "{day},{n},{item}", ROWS),
        ("Date,Item,Weight", "{day},{item},{units}.25", {k: UNITS[k] + ROWS[k] / 4 for k in ROWS}),
        ("Date,Item,Qty,Price", "{day},{item},{units},{price}", UNITS),
        ("Name,Date,Lineitem quantity,Lineitem name", "#{n},{day},{units},{item}", UNITS),
        ("Date,Time,Staff,Name,Qty", "{day},10:1{till},{staff},{item},{units}", UNITS),
        ("Date,SKU,Description,Qty", "{day},,{item},{units}", UNITS),
        ("Date,Timestamp,Item,Qty", "{day},{day} 10:00,{item},{units}", UNITS),
        ("Date,Material,Menge", "{day},{item},{units}-", UNITS),
    ],
)
def test_a_list_of_sales_needs_no_option(read, header, row, expected):
    assert totals(read(export(header, row), each_item=True)) == expected


@pytest.mark.parametrize(
    ("header", "row", "option", "value", "expected"),
    [
        ("Date,Item,Gross", "{day},{item},{price:.2f}", "column", "none", ROWS),
        ("Date,Item,Price", "{day},{item},${price:.2f}", "column", "none", ROWS),
        ("Date,Item,Sales", "{day},{item},{paid:.2f}", "column", "none", ROWS),
        ("Date,Kvitto,Item", "{day},{n},{item}", "column", "none", ROWS),
        ("Date,Item,Antal", "{day},{item},{units}", "column", "Antal", UNITS),
        ("Date,Item,Paid", "{day},{item},{paid:.2f}", "column", "none", ROWS),
        ("Date,Bon,Kasse,Item,EP", "{day},{n},{till},{item},{price} €", "column", "none", ROWS),
        ("Date,Item,Total price", "{day},{item},{paid}", "column", "none", ROWS),
        ("Date,Item,Qty,Count", "{day},{item},{units},1", "column", "Qty", UNITS),
        ("Date,Who,What,Qty", "{day},{staff},{item},{units}", "item_column", "What", UNITS),
    ],
)
def test_a_doubtful_column_is_refused_with_an_option_that_works(
    read, header, row, option, value, expected
):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}") as refusal:
        read(export(header, row), each_item=True)
    assert "--each-item" not in str(refusal.value)
    assert totals(read(export(header, row), each_item=True, **{option: value})) == expected


def test_rows_are_not_counted_beside_quantities_or_where_each_is_a_period(read):
    with pytest.raises(InputError, match=r"nothing marks 'Size'.* pcs'"):
        read(export("Date,Item,Size", "{day},{item},{units} pcs"), item="Tea")
    with pytest.raises(InputError, match="nothing marks 'Price'"):
        read("Month,Item,Price / 2024-01,Tea,2 / 2024-01,Bun,3 / 2024-02,Tea,2", item="Tea")


@pytest.mark.parametrize("heading", ["Rodzaj", "Status", "Document type", "Bewegungsart", "UoM"])
def test_kinds_under_any_heading_are_listed_with_their_totals(read, heading):
    content = export(f"Date,Item,{heading},Qty", "{day},{item},{staff},{units}")
    first = sum(units for _, n, _, units in LINES if n % 2 == 0)
    with pytest.raises(InputError, match=f"'{heading}'.*'A' {first}\\b"):
        read(content, each_item=True)
    assert read(content, each_item=True, where=f"{heading}=A").total == first
    assert totals(read(content, each_item=True, where=f"{heading}=*")) == UNITS


@pytest.mark.parametrize("heading", ["Customer type", "Payment method", "Region", "Colour"])
def test_who_bought_and_how_is_no_kind_of_row(read, heading):
    content = export(f"Date,Item,{heading},Qty", "{day},{item},{staff},{units}")
    assert totals(read(content, each_item=True)) == UNITS


def test_a_type_that_is_the_same_for_each_item_is_not_asked_about(read):
    content = export("Date,Item,Type,Qty", "{day},{item},{item}s,{units}")
    assert totals(read(content, each_item=True)) == UNITS


def test_receipts_and_issues_of_opposite_signs_do_not_cancel_out(read):
    rows = [f"2025-03-{day:02},Tea,{units}" for day in range(1, 9) for units in (5, -5)]
    with pytest.raises(InputError, match="both leaves"):
        read(" / ".join(["Date,Item,Qty", *rows]), each_item=True)


def test_a_refund_undoes_its_sale_and_is_never_added(read):
    till = export("Date,Item,Price", "{day},{item},{price}") + " / 2025-03-09,Tea,-2.5"
    assert read(till, item="Tea", column="none").total == ROWS["Tea"] - 1
    sales = export("Date,Item,Qty,Notes", "{day},{item},{units},")
    assert read(sales + " / 2025-03-09,Tea,-1,Canceled Order", item="Tea").total == UNITS["Tea"] - 1
    with pytest.raises(InputError, match="Notes!=Refund"):
        read(sales + " / 2025-03-09,Tea,1,Refund", item="Tea")


def test_a_ledger_s_deliveries_are_not_taken_for_returns(read):
    ledger = export("Date,Item,Kind,Qty", "{day},{item},Out,-{units}") + " / 2025-03-04,Tea,In,50"
    with pytest.raises(InputError, match="--where"):
        read(ledger, item="Tea")
    assert read(ledger, item="Tea", where="Kind=Out").total == UNITS["Tea"]


def test_a_report_may_name_each_item_above_its_rows(read):
    report = (
        ",Date,Qty / Tea,, / ,2024-01,1 / ,2024-02,2 / Total for Tea,,3 / Bun,, / ,2024-01,4 / "
        ",2024-02,5"
    )
    assert totals(read(report, each_item=True)) == {"Tea": 3, "Bun": 9}
    report = "Month,Qty / Tea, / 2024-01,1 / 2024-02,2 / Bun, / 2024-01,4 / 2024-02,5"
    assert totals(read(report, each_item=True)) == {"Tea": 3, "Bun": 9}


def test_items_that_are_chosen_stay_apart_under_any_heading(read):
    content = "Month,Ware,Qty / 2024-01,Tea,1 / 2024-02,Jam,2 / 2024-03,Rum,4"
    assert totals(read(content, each_item=True, item=["Tea", "Jam"])) == {"Tea": 1, "Jam": 2}


def test_some_columns_can_be_chosen_as_the_items(read):
    content = "Month,Tea,Jam,Rain / 2024-01,1,2,30 / 2024-02,3,4,50"
    assert totals(read(content, each_item=True, item=["Tea", "Jam"])) == {"Tea": 4, "Jam": 6}
    assert totals(read(content, each_item=True, item="Jam")) == {"Jam": 6}


WEEKS = "2 weeks, 2023-12-25 to 2024-01-01"


@pytest.mark.parametrize(
    ("labels", "spelling", "span"),
    [
        (("WE 31 December 2023", "WE 07 January 2024"), None, WEEKS),
        (("KW 01", "KW 02"), None, "2 periods, period 1 to period 2"),
        (("52.2023", "01.2024"), "%V.%Y", WEEKS),
        (("2352", "2401"), "%y%V", WEEKS),
        (("25Dec23 (Mon) act", "01Jan24 (Mon) act"), "%d%b%y (%a) act", WEEKS),
        (("P12/23", "P01/24"), "P%m/%y", "2 months, 2023-12 to 2024-01"),
    ],
)
def test_dates_in_any_spelling_may_run_down_or_across(read, labels, spelling, span):
    for layout in ("Week;Item;Qty / {};Tea;5 / {};Tea;7", "Item;{};{} / Tea;5;7 / Jam;1;2"):
        records = read(layout.format(*labels), item="Tea", date_format=spelling)
        assert (records.span(), records.quantities.tolist()) == (span, [5, 7])


def test_weeks_before_their_year_are_added_up_over_plants(read, tmp_path):
    rows = "51.2023;A;2 / 51.2023;B;3 / 52.2023;A;4 / 52.2023;B;5 / 01.2024;A;6 / 01.2024;B;7"
    assert read(f"Calendar week;Plant;Qty / {rows}", item="all").quantities.tolist() == [5, 9, 13]
    assert History(file=tmp_path / "sales.csv", item="A", date_format="%V.%Y").average == 4
    for spelling in ("%d.%m.%Y", "%Q", "%Y %Y %m"):
        with pytest.raises(InputError, match="--date-format"):
            read_history(tmp_path / "sales.csv", item="A", date_format=spelling)
