"""Which cells tell the time of each row, and which day each of them names."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import dates, fiscal
from scenarios.reading.options import NO_COLUMN
from scenarios.reading.sheet import Sheet, TextColumn, count_distinct, count_pairs, joined
from scenarios.reading.spacing import evenness
from scenarios.reading.words import JOINT, listing, plain, time_unit


class Stamps(NamedTuple):
    """The `cells` that hold dates or numbered periods, and the columns that they come from."""

    cells: TextColumn
    sources: tuple[str, ...]
    are_dates: bool = True


def find_stamps(sheet: Sheet) -> Stamps | None:
    chosen, quantity = sheet.options.date_column, sheet.find(sheet.options.column)
    columns = [each for each in sheet.columns if each is not quantity]
    if chosen == NO_COLUMN and not sheet.find(NO_COLUMN):
        return None
    if chosen:
        columns = [sheet.named(chosen, "--date-column")]
    elif sheet.is_wide:
        # The headings may give one part of the date, and a column of labels the other.
        headings = sheet.columns[-2]
        parts = ("quarter", "month", "week") if headings.name == "year" else ("year",)
        columns = [*(each for each in columns if time_unit(each.name) in parts), headings]
    named = [each for each in columns if time_unit(each.name) or chosen]
    if stamps := _dates(sheet, columns, named):
        return stamps
    for column in named:
        if column.mostly(lambda text: dates.period_number(text) >= 0, 0.5):
            return Stamps(column, (column.name,), are_dates=False)
    # Taken for mere labels, dates would lose their order and their gaps.
    for column in (x for x in named if x.mostly(lambda text: re.search(r"\d\D+\d", text))):
        raise InputError(
            f"{brief(column[0])} is not a date. Spell it out with --date-format, as '%d.%m.%Y' or, "
            f"if the rows are in order, give --date-column {NO_COLUMN}."
        )
    unnamed = (each for each in sheet.columns[:-1] if each.name.startswith("column "))
    if any(each.mostly(fiscal.first_year, 0.99) for each in unnamed):
        raise InputError("it has years, but no header. Add one, such as Year,Month,Qty.")
    return None


def _dates(sheet: Sheet, columns: list[TextColumn], named: list[TextColumn]) -> Stamps | None:
    """The dates among these `columns`, of which the `named` ones have a heading of time."""
    units = {time_unit(column.name): column for column in reversed(columns)}
    years = [column for column in columns if fiscal.holds_fiscal_years(column)]
    dated = [column for column in columns if column.kind == "date" and column not in years]
    if not dated and (year := years[0] if years else units.get("year")):
        year = fiscal.calendar_years(sheet, year, units.get("month"))
        if stamps := _put_together(year, units):
            return stamps
        if years:
            dated = [year, *(x for x in named if x not in years and x.mostly(dates.is_date))]
    dated = dated or [column for column in named if column.mostly(dates.is_date)]
    if not dated and len(columns) > 1 and columns[0].mostly(_is_compact_date, 0.9):
        dated = columns[:1]
    # A column that never changes holds the date of the export.
    dated = [each for each in dated if len(set(each.sample)) > 1] or dated[:1]
    sources = tuple(column.name for column in dated)
    # A date and a timestamp may name the same days.
    if len({tuple(map(dates.readings, each.sample)) for each in dated}) > 1:
        raise InputError(f"several columns hold dates: {listing(sources)}. Give --date-column.")
    for column in dated or columns:
        is_weekly = "week" in map(time_unit, [column.name, *plain(column.name).split()[-1:]])
        if is_weekly and column.mostly(dates.as_iso_week):
            weeks = [dates.as_iso_week(text) or text for text in column.words]
            return Stamps(replace(column, words=weeks), sources or (column.name,))
    return Stamps(dated[0], sources) if dated else None


def _is_compact_date(text: str) -> bool:
    return len(text) in (6, 8) and text.startswith(("19", "20")) and dates.is_date(text)


def _put_together(year: TextColumn, units: dict[str | None, TextColumn]) -> Stamps | None:
    """Dates from a column of years and one of months, weeks or quarters."""
    for keys in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if all(key in units for key in keys):
            parts = [year, *(units[key] for key in keys)]
            cells, letter = joined(parts), {"week": "W", "quarter": "Q"}.get(keys[0], "")
            texts = [re.sub(rf"{JOINT}(?=\d+$)", f"-{letter}", text) for text in cells.words]
            if (cells := replace(cells, words=texts)).mostly(dates.is_date, 0.5):
                if keys == ("week",):
                    _check_weeks(cells, units)
                return Stamps(cells, tuple(part.name for part in parts))
    return None


def _check_weeks(weeks: TextColumn, units: dict[str | None, TextColumn]) -> None:
    """Few weeks of a year lie in two months. If most do, they are counted within each."""
    for longer in filter(None, map(units.get, ("month", "quarter"))):
        if count_pairs(weeks.codes, longer.codes) > 1.5 * count_distinct(weeks.codes):
            raise InputError(
                f"its weeks start again in each {time_unit(longer.name)}. Add a column of dates, "
                "or number the weeks through the year."
            )


def days_of(sheet: Sheet, cells: TextColumn, readings: Ints) -> Ints:
    """Each row's day: of its `readings`, that in the one order that suits the whole column."""

    def cite(row: np.integer) -> str:
        return f"on line {sheet.lines[row]:,}, {brief(cells[row])}"

    days = dict(zip(dates.ORDERS, readings.T, strict=True))
    orders = [sheet.options.date_order] if sheet.options.date_order else dates.ORDERS
    viable: dict[str, Ints] = {}
    for order in orders:
        if days[order].all() and not any((days[order] == each).all() for each in viable.values()):
            viable[order] = days[order]
    if not viable:
        order = max(orders, key=lambda order: np.count_nonzero(days[order]))
        hint = "Check --date-order." if len(orders) == 1 else "Write every date the same way."
        raise InputError(f"{cite(days[order].argmin())} is not a date in the order {order}. {hint}")
    order, *others = sorted(viable, key=lambda order: -evenness(viable[order]))
    if others:
        row = np.argmax(viable[order] != viable[others[0]])
        chosen, other = (f"{date.fromordinal(viable[x][row]):%d %B %Y}" for x in (order, others[0]))
        if evenness(viable[order]) < 0.65 or evenness(viable[others[0]]) > 0.5:
            raise InputError(
                f"{cite(row)} could be {chosen} or {other}. Say which with --date-order {order} "
                f"or --date-order {others[0]}."
            )
        sheet.notes.append(f"Read {brief(cells[row])} as {chosen}: only that spaces dates evenly.")
    _check_years(cells)
    return viable[order]


def _check_years(cells: TextColumn) -> None:
    """Refuse Jan-01, Jan-02, … Feb-01: these are days, and taking them for years reorders them."""
    if cells.mostly(dates.may_lack_year):
        texts = cells.distinct()
        months = [date.fromordinal(dates.readings(text)[0]).month for text in texts]
        if len(set(months)) > 1 and sum(a == b for a, b in pairwise(months)) >= len(months) / 2:
            raise InputError(f"dates such as {brief(texts[0])} have no year. Write 2024-01-31.")
