"""A history gives the same records however it was saved, or a message that says what to do."""

import csv
import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import InputError, limits, read_history

MONTHS = [datetime.date(2022 + index // 12, index % 12 + 1, 1) for index in range(15)]
SALES = [1200.5, 980, 0, 15300, 2750, 1100, 870, 12, 4400, 3900, 2100, 1000, 760, 1830, 2505]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_history(path, **options)

    return read


def table(separator=",", date="%Y-%m-%d", number="{:g}".format, header=("Month", "Sales")):
    text = io.StringIO()
    rows = [(f"{month:{date}}", number(sold)) for month, sold in zip(MONTHS, SALES, strict=True)]
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def grouped(marks):
    return lambda value: f"{value:,}".translate(str.maketrans(",.", marks))


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
TOTAL = sum(SALES)
ACROSS = ",".join(f"{month:%b-%y}" for month in MONTHS), ",".join(map(str, SALES))
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table("\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": table(header=("Période", "Quantité")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").rstrip(),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": table(";", number=grouped(".,")),
    "thousands commas": table(number=grouped(",.")),
    "thousands spaces": table(";", number=grouped("\u202f,")),
    "thousands apostrophes": table("\t", number=grouped("'.")),
    "declared separator": "sep=|\n" + table("|"),
    "title": "Sales, all stores\nExported,2024-05-01\n\n" + CLEAN,
    "units": HEADER + ",(units)\n" + "".join(ROWS),
    "footer": CLEAN + ",\nSource: Smith, Jones and Lee, 2024\n",
    "total": CLEAN + f"Grand Total,{TOTAL}\n",
    "bare total": CLEAN + f",{TOTAL}\n",
    "subtotal": HEADER + "".join(ROWS[:12]) + "Total 2022,33612.5\n" + "".join(ROWS[12:]),
    "joined exports": HEADER + "".join(ROWS[:5]) + HEADER + "".join(ROWS[5:]),
    "empty rows and spaces": CLEAN.replace(",", " , ").replace("\n", "\n \n"),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "no header": "".join(ROWS),
    "row numbers": "".join(f"{n - 1 if n else ''},{row}" for n, row in enumerate([HEADER, *ROWS])),
    "year and month": table(date="%Y;%b", header=("Year;Month", "Sales")).replace(";", ","),
    "one item across": "Part,{},Total\nA7,{},{}\n".format(*ACROSS, TOTAL),
    "workbook": xlsx(
        Notes=[["Read me"]], Data=[[], ["Month", "Sales"], *zip(MONTHS, SALES, strict=True)]
    ),
    **{
        spelling: table(date=spelling)
        for spelling in (
            *("%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y%m", "%Y%m%d", "%YM%m", "%Y年%m月"),
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%a, %B %d, %Y"),
            *("%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM"),
        )
    },
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, name):
    records = read(SAME[name])
    assert records.quantities.tolist() == SALES
    assert records.span() == "15 months, 2022-01 to 2023-03"


ITEMS = {
    "long": "id,part_id,date,sold\n1,7,2024-01,1\n2,7,2024-02,2\n3,NA,2024-01,5\n4,NA,2024-02,6\n",
    "long, no telling name": "what,date,sold\nx,2024-01,1\nNA,2024-01,5\nx,2024-02,2\nna,2024-02,6",
    "pivot": "sku,date,sold\nx,2024-01,1\n,2024-02,2\nNA,2024-01,5\n,2024-02,6\n",
    "rows": "sku,Jan-24,Feb-24\nx,1,2\nNA,5,6\nTotal,6,8\n",
    "rows, numbered periods": "sku,1,2,3\nx,1,2,4\nNA,5,6,\n",
    "rows, years": "sku,2023,2024\nx,1,2\nNA,5,6\n",
    "month names, newest first": "sku,month,sold\nNA,Feb,6\nNA,Jan,5\nx,Feb,2\nx,Jan,1\n",
    "undated": "sku,sold\nx,1\nx,2\nNA,5\nNA,6\n",
}


@pytest.mark.parametrize("name", ITEMS)
def test_one_of_several_items_is_read_only_when_named(read, name):
    assert read(ITEMS[name], item="NA").quantities.tolist() == [5, 6]
    with pytest.raises(InputError, match=r"2 items.*--item"):
        read(ITEMS[name])


@pytest.mark.parametrize("name", ["long", "pivot", "rows"])
def test_all_items_add_up_without_their_total(read, name):
    assert read(ITEMS[name], item="all").quantities.tolist() == [6, 8]


@pytest.mark.parametrize(
    ("content", "option", "value", "quantities"),
    [
        ("date,a,b\n2024-01,1,5\n2024-02,2,6", "column", "B", [5, 6]),
        ("date,101,102\n2024-01,1,5\n2024-02,2,6", "column", "102", [5, 6]),
        ("date,a,a\n2024-01,1,5\n2024-02,2,6", "column", "a (3)", [5, 6]),
        ("sold\n1.234\n2.500", "decimal", "comma", [1234, 2500]),
        ("date,sold\n2024-01,1.234\n2024-02,7", "decimal", "point", [1.234, 7]),
        ("date;sold\n2024-01;1,234\n2024-02;7", "decimal", "point", [1234, 7]),
        ("date,sold\n1/3/2024,1\n2/3/2024,2\n3/3/2024,3", "date_order", "mdy", [1, 2, 3]),
        ("a,b,sold\n2024-01,2024-04,1\n2024-02,2024-03,2", "date_column", "b", [2, 1]),
        ("date,sold\n2024-01-01,1\n2024-01-02,2\n2024-01-09,3", "missing", "skip", [1, 2, 3]),
        (xlsx(a=[["sold"], [1], [2]], b=[["sold"], [1.234], [6]]), "sheet", "B", [1.234, 6]),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, option, value, quantities):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
        read(content)
    assert read(content, **{option: value}).quantities.tolist() == quantities


def test_an_item_found_in_two_columns_needs_its_column(read):
    content = "week,store,sku,sold\n1,a,b,1\n1,a,a,2\n2,b,a,3\n2,b,b,4"
    with pytest.raises(InputError, match="--item-column"):
        read(content, item="a")
    assert read(content, item="a", item_column="sku").quantities.tolist() == [2, 3]


def test_an_item_in_another_code_page_needs_its_encoding(read):
    content = "sku,sold\nчай,1\nчай,2\nсыр,3".encode("cp1251")  # noqa: RUF001
    with pytest.raises(InputError, match="--encoding"):
        read(content, item="чай")
    assert read(content, item="чай", encoding="cp1251").total == 3


def test_a_code_page_never_garbles_unicode(read):
    for saved in ("utf-8", "utf-16", "cp1251"):
        content = "sku,sold\nчай,1\nчай,2".encode(saved)  # noqa: RUF001
        assert read(content, item="чай", encoding="cp1251").total == 3
    with pytest.raises(InputError, match="'klingon' is not a text encoding"):
        read(CLEAN, encoding="klingon")
    assert read(b"sku,sold\n\x81\x8d,1\n\x81\x8d,2").total == 3  # No Windows-1252 has these.


def test_other_columns_can_confirm_thousands_but_not_fractions(read):
    content = "date;heat;sold\n2024-01;27,3;25{0}461\n2024-02;21,5;28{0}972"
    assert read(content.format("."), column="sold").quantities.tolist() == [25461, 28972]
    with pytest.raises(InputError, match="--decimal"):
        read(content.format(","), column="sold")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,sold\n", "no column of numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (CLEAN.replace("15300", "15,300"), "line 5 .* more cells than the header"),
        (CLEAN.replace("15300", "153OO"), "line 5, '153OO' .* not a number"),
        (CLEAN.replace("15300", "#REF!"), "line 5, '#REF!'"),
        (CLEAN.replace("15300", "1e30"), "line 5, .* past the limit"),
        (CLEAN.replace("2022-01-01", "2022-O1-01"), "line 2 .* not a date"),
        (CLEAN.replace("2022-04-01", "2022-04-31"), "line 5 .* not a date"),
        (CLEAN.replace("2022-04-01", ""), "line 5 .* date is missing"),
        (CLEAN.replace("2022-04-01", '"2022-04-01'), "line 5 has a quotation mark"),
        (CLEAN.replace("2750", '"27,5"'), "not a number with a decimal"),
        ("date,sold\n13/1/2024,1\n1/14/2024,2", "Write every date the same way"),
        ("day,sold\nJan-29,1\nJan-30,2\nJan-31,3\nFeb-01,4", "have no year"),
        (CLEAN + "\nMonth,Returns\n2022-01-01,4", "line 18 .* starts a second table"),
        ("sold\nabout 5\n6\n7", "line 2, 'about 5'"),
        (
            "id,date,sold\n1,2024-01,5 pcs\n2,2024-02,6 pcs",
            "line 2, '5 pcs' in 'sold' is not a number",
        ),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_a_faulty_file_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


SALES_LINES = """when,sold
2024-01-02 09:00,3
2024-01-02 09:00,3
2024-01-05 10:00,2.4
2024-01-05 11:00,
2024-01-17 10:00,4
2024-01-18 10:00,-1
2024-01-23 10:00,(2)
2024-01-30 10:00,6
"""


def test_transactions_are_summed_and_every_oddity_is_reported(read):
    records = read(SALES_LINES, per="week")
    assert records.quantities.tolist() == [8.4, 0, 3, -2]
    assert records.units.tolist() == [8, 0, 3, 0]
    assert records.total == 9.4
    for said in (
        "8 rows by week",
        "Left out the week 2024-01-29 (6 units)",
        "Counted 1 week (the first is 2024-01-08) with no row as zero",
        "1 exact duplicate",
        "1 blank",
        "2 negative rows (3 units)",
        "1 period of net returns",
        "1 fraction",
    ):
        assert said in " ".join(records.notes)


def test_blanks_and_gaps_in_a_series_are_unknown_unless_declared_zero(read):
    content = "month,sold\n2024-01,4\n2024-02,n/a\n2024-03,5\n2024-05,6"
    records = read(content)
    assert (records.periods - records.periods[0]).tolist() == [0, 2, 4]
    assert read(content, missing="zero").quantities.tolist() == [4, 0, 5, 0, 6]


def test_months_cannot_be_split_into_weeks(read):
    with pytest.raises(InputError, match="one date a month"):
        read(CLEAN, per="week")


@pytest.mark.parametrize(
    ("stamps", "span"),
    [
        ("2023-W51 2023-W52 2024-W01", "3 weeks, 2023-12-18 to 2024-01-01"),
        ("202351 202352 202401", "3 weeks, 2023-12-18 to 2024-01-01"),
        ("2023Q3 2023Q4 Q1-2024", "3 quarters, 2023-07 to 2024-01"),
        ("45292 45299 45306", "3 weeks, 2024-01-01 to 2024-01-15"),
        ("31.1.2024 29.2.2024 28.3.2024", "3 months, 2024-01 to 2024-03"),
        ("Dez-68 Jän-69 févr.-69", "3 months, 1968-12 to 1969-02"),
        ("51 52 1", "3 periods, period 1 to period 3"),
    ],
)
def test_the_length_of_a_period_follows_from_the_dates(read, stamps, span):
    records = read("week,sold\n" + "".join(f"{s},{n}\n" for n, s in enumerate(stamps.split())))
    assert (records.span(), records.quantities.tolist()) == (span, [0, 1, 2])


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (limits, "MAX_BYTES", CLEAN),
        (limits, "MAX_ROWS", CLEAN),
        (limits, "MAX_CELLS", CLEAN),
        (limits, "MAX_ROWS", SAME["workbook"]),
        (limits, "MAX_BYTES", SAME["workbook"]),
    ],
    ids=range(5),
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match="limit"):
        read(content)


def test_a_zip_that_is_no_workbook_and_a_missing_file_are_refused(read, tmp_path):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(InputError, match="Save it as xlsx or CSV"):
        read(data.getvalue())
    with pytest.raises(InputError, match="There is no file"):
        read_history(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_history(tmp_path)


@settings(max_examples=50)
@given(
    sales=st.lists(st.integers(0, 10**7), min_size=2, max_size=20),
    start=st.dates(datetime.date(1990, 1, 1), datetime.date(2030, 1, 1)),
    step=st.sampled_from([1, 7]),
    spelling=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%d %b %Y"]),
    marks=st.sampled_from([",.", ".,", " ,"]),
    separator=st.sampled_from(",;\t"),
    newest_first=st.booleans(),
)
def test_a_series_is_read_rightly_or_refused_with_an_option(
    tmp_path_factory, sales, start, step, spelling, marks, separator, newest_first
):
    days = [start + datetime.timedelta(step * index) for index in range(len(sales))]
    rows = [(f"{d:{spelling}}", grouped(marks)(s)) for d, s in zip(days, sales, strict=True)]
    path = tmp_path_factory.getbasetemp() / "generated.csv"
    with path.open("w", newline="") as file:
        rows = rows[::-1] if newest_first else rows
        csv.writer(file, delimiter=separator).writerows([("date", "sold"), *rows])
    try:
        records = read_history(path)
    except InputError as error:
        assert "--decimal" in str(error) or "--date-order" in str(error)
        # The options must then settle it, or a reader that refused every file would pass.
        order = "".join(re.findall("[dmy]", spelling.lower().replace("b", "m")))
        decimal = "point" if marks[1] == "." else "comma"
        records = read_history(path, date_order=order, decimal=decimal)
    assert records.quantities.tolist() == sales
    assert records.label(records.periods[0]) == start.isoformat()
