"""Subtotals, fiscal years, slow items and working days end up in the right periods."""

import calendar
import datetime

import numpy as np
import pandas as pd
import pytest

from scenarios import InputError, fit, read_history
from simulator import backtest

NAMES = calendar.month_abbr[1:]
FISCAL = NAMES[3:] + NAMES[:3]


@pytest.fixture
def read(tmp_path):
    def read(*rows, **options):
        lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
        (path := tmp_path / "sales.csv").write_text("\n".join(lines))
        return read_history(path, **options)

    return read


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    "stamps",
    [
        "Oct-23|Nov-23|Dec-23|Q4 2023|Jan-24",
        "Oct 2023|Nov 2023|Dec 2023|2023|Jan 2024",
        "2023Q2|2023Q3|2023Q4|2023|2024Q1",
        "2024-01-29|2024-01-30|2024-01-31|Jan 2024|2024-02-01",
        "2024-01-05|2024-01-06|2024-01-07|2024-W01|2024-01-08",
    ],
)
def test_a_subtotal_of_a_longer_period_is_left_out(read, stamps, across):
    stamps, sold = stamps.split("|"), [10, 11, 12, 33, 13]
    rows = [("when", "sold"), *zip(stamps, sold, strict=True)]
    records = read(["item", *stamps], ["Tea", *sold]) if across else read(*rows)
    assert records.quantities.tolist() == [10, 11, 12, 13]
    assert stamps[3] in " ".join(records.notes)


def test_two_spellings_of_a_month_are_kept_but_a_true_mixture_is_refused(read):
    assert read("when,sold", "2024-01-01,1", "Feb 2024,2", "2024-03-01,3").total == 6
    with pytest.raises(InputError, match="different lengths"):
        read("when,sold", "2023Q3,30", "2023Q4,30", "Jan 2024,10", "Feb 2024,10")


def test_a_slow_item_has_the_span_of_the_file_where_gaps_are_zero(read):
    tea = [f"2024-{month:02}-{day},Tea,5" for month in range(1, 7) for day in (13, 20)]
    rows = "date,item,sold", *tea, "2024-03-14,Jam,1", "2024-04-20,Jam,2"
    records = read(*rows, item="Jam", per="month")
    assert records.quantities.tolist() == [0, 0, 1, 2, 0, 0]
    assert "adds 4 zeros" in " ".join(records.notes)
    assert read(*rows, item="Jam", per="month", missing="skip").quantities.tolist() == [1, 2]


@pytest.mark.parametrize("stamp", ["2024-0{}", "{}"])
def test_a_slow_item_has_the_periods_of_the_file(read, stamp):
    rows = [(stamp.format(at), "Tea", 5) for at in range(1, 7)]
    rows += [(stamp.format(at), "Jam", 1) for at in (2, 5)]
    records = read("month,item,sold", *rows, item="Jam", missing="zero")
    assert records.quantities.tolist() == [0, 1, 0, 0, 1, 0]


def grid(layout, years, months):
    """The numbers 1 to 24, in two years of twelve months."""
    first, second = range(1, 13), range(13, 25)
    if layout == "long":
        cells = zip(np.repeat(years, 12), months * 2, range(1, 25), strict=True)
        return [("Year", "Month", "Sales"), *cells]
    if layout == "years across":
        return [("Month", *years), *zip(months, first, second, strict=True)]
    rows = [(years[0], *first), (years[1], *second)]
    return [("Year", *months), *(rows[::-1] if layout == "newest first" else rows)]


@pytest.mark.parametrize("layout", ["years down", "newest first", "years across", "long"])
@pytest.mark.parametrize(
    ("years", "months", "span"),
    [
        (["2022", "2023"], NAMES, "2022-01 to 2023-12"),
        (["FY2022", "FY2023"], NAMES, "2022-01 to 2023-12"),
        (["2022", "2023"], FISCAL, "2022-04 to 2024-03"),
        (["2022/23", "2023/24"], FISCAL, "2022-04 to 2024-03"),
        (["2008/09", "2009/10"], FISCAL, "2008-04 to 2010-03"),
    ],
)
def test_years_and_months_are_read_in_order(read, layout, years, months, span):
    records = read(*grid(layout, years, months))
    assert records.quantities.tolist() == list(range(1, 25))
    assert records.span() == f"24 months, {span}"
    assert ("starts in April" in " ".join(records.notes)) == (months is FISCAL)


def test_a_grid_of_two_years_may_have_a_total_row(read):
    records = read(
        *grid("years down", ["2022/23", "2023/24"], FISCAL), ["Total", *range(14, 38, 2)]
    )
    assert records.quantities.tolist() == list(range(1, 25))


def test_split_years_are_not_months(read):
    records = read("Season,Sales", "2009/10,1", "2010/11,2", "2011/12,3", "2012/13,4")
    assert (records.per, records.quantities.tolist()) == ("year", [1, 2, 3, 4])


def test_a_fiscal_year_is_neither_guessed_nor_imagined(read):
    with pytest.raises(InputError, match="fiscal"):
        read(*grid("years down", ["2022/23", "2023/24"], sorted(NAMES)))
    late = [("Jam", 2022, month, 1) for month in NAMES[5:]]
    rows = ["Item,Year,Month,Sales", *late, *(("Tea", 2022, month, 2) for month in NAMES)]
    with pytest.raises(InputError, match="fiscal"):
        read(*rows, item="Tea")
    with pytest.raises(InputError, match="fiscal"):
        read(*rows, "Tea,2023,Jan,2", item="Tea")
    rows = [rows[0], *rows[-12:], *late]
    assert read(*rows, item="Tea").span() == "12 months, 2022-01 to 2022-12"


def test_all_items_leave_out_their_total_and_ask_about_one_that_sums_them(read):
    rows = "Item,Jan-24,Feb-24,Mar-24", "All Bran,1,2,3", "Jam,4,0,1"
    assert read(*rows, "All items,5,2,4", item="all").quantities.tolist() == [5, 2, 4]
    assert read(*rows, "Tea,5,3,3", item="all").quantities.tolist() == [10, 5, 7]
    with pytest.raises(InputError, match='--where "Item!=Shop"'):
        read(*rows, "Shop,5,2,4", item="all")
    assert read(*rows, "Shop,5,2,4", item="all", where="Item!=Shop").total == 11
    assert read(*rows, "Shop,5,2,4", item=["All Bran", "Jam", "Shop"]).total == 22


def test_summaries_below_numbered_periods_are_left_out(read):
    records = read("Week,Sales", "W1,10", "W2,12", "W3,14", "W4,16", "Average,13", "YTD,52")
    assert records.quantities.tolist() == [10, 12, 14, 16]


def test_thousands_that_spill_into_the_next_column_do_not_pass_unseen(read):
    rows = "2024-01,1,200", "2024-02,950", "2024-03,1,100"
    with pytest.raises(InputError, match=r'line 2.*"1,200"'):
        read("Date,Sales,Note", *rows, column="Sales")
    assert '"1,200"' in read("Date,Sales,Stock", *rows, column="Sales").notes[0]
    assert not read("Date,Sales,Price", "2024-01,1,200", "2024-02,9,200", column="Sales").notes


def daily(weekdays, weeks=8):
    days = (datetime.date(2024, 1, 1) + datetime.timedelta(at) for at in range(7 * weeks))
    sales = ((day, 50 if day.weekday() == 4 else 10) for day in days if day.weekday() < weekdays)
    return ["date,sold", *sales]


@pytest.mark.parametrize("week", [5, 6])
def test_weekdays_that_never_occur_are_not_periods(read, week):
    rows = daily(week)
    del rows[8]  # A holiday keeps its place.
    assert read(*rows).quantities[7] == 0
    records = read(*rows, missing="skip")
    assert fit(records).demand.season == week
    fitted = fit(records, season=week)
    means = [pmf.mean for pmf in fitted.scenario.demand.pmfs()]
    assert means == pytest.approx([10, 10, 10, 10, 50, 10][:week])
    assert records.label(fitted.demand.origin) == "2024-02-26"
    with pytest.raises(InputError, match=f"--season {week}"):
        fit(records, season=7)


def test_every_day_counts_when_asked_or_when_a_weekday_is_absent_by_chance(read):
    records = read(*daily(5), per="day")
    assert records.quantities[:8].tolist() == [10, 10, 10, 10, 50, 0, 0, 10]
    assert "--season 7" in fit(records, season=5).warnings[0]
    assert read("date,sold", *daily(5, weeks=40)[1::13], missing="zero").per == "day"


@pytest.mark.parametrize("week", [5, 7])
@pytest.mark.parametrize("cut", range(7))
def test_a_week_is_left_out_exactly_if_it_lacks_a_day_with_sales(read, week, cut):
    header, *rows = daily(week)
    cut = min(cut, week - 1)
    whole = 50 + 10 * (week - 1)
    for kept, weeks in ((rows[cut:], 8 - bool(cut)), (rows[: len(rows) - cut], 8 - bool(cut))):
        records = read(header, *kept, per="week")
        assert records.quantities.tolist() == [whole] * weeks
        assert ("partly covers" in " ".join(records.notes)) == bool(cut)


def test_a_month_is_left_out_if_it_lacks_a_week_and_a_file_must_cover_one(read):
    weeks = [(datetime.date(2024, 1, 1) + datetime.timedelta(7 * k), 1) for k in range(13)]
    assert read("week,sold", *weeks, per="month").quantities.tolist() == [5, 4, 4]
    assert read("week,sold", *weeks[1:-1], per="month").span() == "1 month, 2024-02 to 2024-02"
    with pytest.raises(InputError, match="no month is covered in full"):
        read("week,sold", *weeks[:3], per="month")


def test_days_with_no_dates_cannot_be_added_up_by_the_calendar(read):
    with pytest.raises(InputError, match="--per needs dates"):
        read("day,sold", *((day, 2) for day in range(1, 18)), per="week")


def test_a_last_row_that_sums_many_undated_ones_is_their_total(read):
    rows = [(sold, 2 * sold) for sold in (3, 1, 4, 1, 5, 9, 23)]
    items = read("Tea,Jam", *rows, each_item=True).items
    assert [each.total for each in items.values()] == [23, 46]
    assert read("Tea,Jam", *rows, item="Tea").total == 23
    assert read("Tea", "3", "1", "4").total == 8


def test_periods_with_no_quantity_yet_do_not_lengthen_the_history(read):
    rows = "Item,Jan-24,Feb-24,Mar-24,Apr-24", "Tea,1,2,3,", "Jam,4,,,"
    assert read(*rows, item="Jam", missing="zero").quantities.tolist() == [4, 0, 0]


def test_demand_and_capacity_need_the_same_working_days(read):
    with pytest.raises(InputError, match="different days of the week"):
        fit(read(*daily(5)), capacity=read(*daily(6)))


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_quantities_in_memory_work_like_a_file(read, kind):
    sold = [4, 0, None, 7, 5, 3, 6, 2, 9]
    records = read("week,sold", *((at, "" if x is None else x) for at, x in enumerate(sold, 1)))
    assert fit(kind(sold)).scenario.demand == fit(records).scenario.demand
    given, filed = (backtest(each, "base-stock:level=6") for each in (kind(sold), records))
    assert given.outcomes[0].cost == filed.outcomes[0].cost


BACKWARDS = pd.Series([1, 2], pd.to_datetime(["2024-02-01", "2024-01-01"]))
TABLE = pd.DataFrame({"sold": [1, 2]})


@pytest.mark.parametrize(
    "demand",
    [None, 5, [], {1: 2}, {1, 2}, b"12", ["1"], [True], [[1, 2]], [10**400], TABLE, BACKWARDS],
    ids=range(12),
)
def test_anything_else_in_memory_is_refused(demand):
    for function in (fit, backtest, read_history):
        with pytest.raises(InputError):
            function(demand)


def test_another_columns_chance_sum_is_no_total(read):
    rows = zip((3, 4, 8, 5, 2, 6, 7, 3, 9), (1, 0, 1, 1, 1, 0, 1, 1, 6), strict=True)
    assert read("Tea,Jam", *rows, column="Tea").total == 47


@pytest.mark.parametrize(("longer", "parts"), [("Month", NAMES), ("Quarter", range(1, 5))])
def test_weeks_that_start_again_within_the_year_are_refused(read, longer, parts):
    rows = [(2024, part, week, 10) for part in parts for week in range(1, 5)]
    with pytest.raises(InputError, match=f"weeks start again in each {longer.lower()}"):
        read(("Year", longer, "Week", "Qty"), *rows)


def test_a_week_that_lies_in_two_months_is_one_week(read):
    days = pd.date_range("2024-01-01", periods=70)
    rows = [(2024, NAMES[day.month - 1], day.isocalendar().week, 1) for day in days]
    assert read(("Year", "Month", "Week", "Qty"), *rows).units.tolist() == [7] * 10


@pytest.mark.parametrize(("heading", "caption"), [("Week ending", ""), ("Week", "W/E ")])
def test_a_week_that_is_dated_by_its_end_takes_in_the_days_before(read, tmp_path, heading, caption):
    ends = pd.date_range("2024-01-07", periods=4, freq="7D").date
    days = pd.date_range("2024-01-01", periods=28).date
    shelf = pd.DataFrame({"Date": days, "In stock": days != datetime.date(2024, 1, 10)})
    shelf.to_csv(path := tmp_path / "shelf.csv", index=False)
    records = read((heading, "Qty"), *((f"{caption}{end}", 5) for end in ends), in_stock=path)
    assert records.to_dict()["first"] == "2024-01-01"
    assert records.stocked_out.tolist() == [False, True, False, False]


def test_no_records_can_still_be_described(read):
    none = read("Date,Qty", "2024-01-01,4", "2024-01-02,5")[:0]
    assert (none.span(), none.to_dict()["last"]) == ("0 days", None)


def test_day_numbers_under_week_ending_are_dates(read):
    records = read("Week ending,Qty", "45298,4", "45305,5", "45312,6")
    assert records.span() == "3 weeks, 2024-01-01 to 2024-01-15"
