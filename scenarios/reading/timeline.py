"""When each row happened, and which rows are not records at all."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import dates, fiscal, quantities, words
from scenarios.reading.filters import matching
from scenarios.reading.options import NO_COLUMN, Options
from scenarios.reading.sheet import (
    Mask,
    Sheet,
    TextColumn,
    Timeline,
    combined,
    count_distinct,
    kind_of,
)
from scenarios.reading.spacing import evenness
from scenarios.reading.subtotals import shortest_periods
from scenarios.reading.words import count, is_comment, listing, mentions_total, time_unit


def find_records(sheet: Sheet, options: Options, notes: list[str]) -> Sheet:
    """The rows that are records, with their times if the file gives any."""
    stamps, sources, is_dated = _find_stamps(sheet, options, notes)
    if stamps is None:
        keep = _undated_records(sheet)
    else:
        times = stamps.map(dates.readings if is_dated else dates.period_number)
        keep = np.count_nonzero(times, axis=1) > 0 if is_dated else times >= 0
        if not keep.all() and len(sheet.columns) > 1 and not sheet.is_wide:
            sheet = _with_group_names(sheet, keep)
        _check_not_records(sheet, ~keep, stamps, sources, options)
    if not keep.any():
        raise InputError("it has no records below its header.")
    if not keep.all():
        left, first = sheet.count_rows(~keep), sheet.cite(np.argmin(keep))
        are_wanted = _may_be_wanted(sheet, options)[~keep].all()
        what = "of totals or text" if are_wanted else "of totals, text or other items"
        notes.append(f"Left out {left} {what}, from {first}.")
    sheet = sheet.take(keep)
    if (spilled := np.isin(sheet.lines, list(sheet.spilled))).any():
        raise InputError(
            f"{sheet.cite(np.argmax(spilled))} has more cells than the header. Put quotation "
            'marks around a cell that holds the separator, as in "1,234".'
        )
    if stamps is None:
        if len(sheet.columns) == 1 and (empty := int(np.ptp(sheet.lines)) + 1 - len(sheet.lines)):
            notes.append(f"Left out {count(empty, 'line')} with no figure. Write 0 for no sales.")
        return _with_labels(sheet, options)
    times = times[keep]
    if is_dated:
        stamps = stamps.take(keep)
        times = _choose_days(times, stamps, sheet.lines, options, notes)
        keep = shortest_periods(stamps, times, notes)
        if not keep.all():
            sheet, times = sheet.take(keep), times[keep]
    counts_days = time_unit(stamps.name) == "day" or stamps.mostly(dates.is_day_number)
    return replace(sheet, timeline=Timeline(times, is_dated, sources, counts_days))


def _find_stamps(
    sheet: Sheet, options: Options, notes: list[str]
) -> tuple[TextColumn | None, tuple[str, ...], bool]:
    """The cells that tell the time, the columns that they come from, and whether they are dates."""
    columns = [each for each in sheet.columns if each is not sheet.find(options.column or "")]
    if options.date_column == NO_COLUMN and not sheet.find(NO_COLUMN):
        return None, (), False
    if options.date_column is not None:
        columns = [sheet.named(options.date_column, "--date-column")]
    elif sheet.is_wide:
        # The headings may give one part of the date, and a column of labels the other.
        headings = sheet.columns[-2]
        parts = ("quarter", "month", "week") if headings.name == "year" else ("year",)
        columns = [*(each for each in columns if time_unit(each.name) in parts), headings]
    units = {time_unit(column.name): column for column in reversed(columns)}
    named = [each for each in columns if time_unit(each.name) or options.date_column]
    years = [column for column in columns if fiscal.holds_fiscal_years(column)]
    dated = [column for column in columns if column.kind == "date" and column not in years]
    if not dated and (year := years[0] if years else units.get("year")):
        year = fiscal.calendar_years(year, units.get("month"), sheet.is_wide, notes)
        if joined := _join({**units, "year": year}):
            return *joined, True
        if years:
            dated = [year, *(c for c in named if c not in years and c.mostly(dates.is_date))]
    dated = dated or [column for column in named if column.mostly(dates.is_date)]
    if not dated and len(columns) > 1 and columns[0].mostly(_is_compact_date, 0.9):
        dated = columns[:1]
    # A column that never changes holds the date of the export.
    dated = [each for each in dated if len(set(each.sample)) > 1] or dated[:1]
    if len(dated) > 1 and len({tuple(map(dates.readings, each.sample)) for each in dated}) == 1:
        return dated[0], tuple(each.name for each in dated), True  # As in a date and a timestamp.
    if len(dated) > 1:
        names = listing([column.name for column in dated])
        raise InputError(f"several columns hold dates: {names}. Choose with --date-column.")
    for column in columns:
        units_named = map(time_unit, [column.name, *words.plain(column.name).split()[-1:]])
        is_weekly = "week" in units_named and column.mostly(dates.as_iso_week)
        if is_weekly and dated in ([], [column]):
            weeks = [dates.as_iso_week(text) or text for text in column.words]
            return replace(column, words=weeks), (column.name,), True
    if dated:
        return dated[0], (dated[0].name,), True
    for column in named:
        if column.mostly(lambda text: dates.period_number(text) >= 0, 0.5):
            return column, (column.name,), False
    # Taken for mere labels, dates would lose their order and their gaps.
    for column in (x for x in named if x.mostly(lambda text: re.search(r"\d\D+\d", text))):
        raise InputError(
            f"{brief(column[0])} is not a date. Spell it out with --date-format, as '%d.%m.%Y' or, "
            f"if the rows are in order, give --date-column {NO_COLUMN}."
        )
    unnamed = (each for each in sheet.columns[:-1] if each.name.startswith("column "))
    if any(each.mostly(fiscal.first_year, 0.99) for each in unnamed):
        raise InputError("it has years, but no header. Add one, such as Year,Month,Qty.")
    return None, (), False


def _with_labels(sheet: Sheet, options: Options) -> Sheet:
    """The sheet, timed by labels of periods that are not understood, if it has any."""
    columns = [
        x for x in sheet.columns if time_unit(x.name) or x is sheet.find(options.date_column or "")
    ]
    columns = [each for each in columns if each is not sheet.find(options.column or "")]
    if not columns or len(columns) == len(sheet.columns) or not columns[-1].codes.all():
        return sheet
    labels, names = combined(columns, len(sheet.lines)), tuple(each.name for each in columns)
    return replace(sheet, timeline=Timeline(labels, False, names, is_ordered=False))


def _is_compact_date(text: str) -> bool:
    return len(text) in (6, 8) and text.startswith(("19", "20")) and dates.is_date(text)


def _with_group_names(sheet: Sheet, is_record: Mask) -> Sheet:
    """A report may name each item on a line of its own, above the item's rows."""
    first, *rest = sheet.columns
    is_title = (first.codes > 0) & ~np.any([column.codes > 0 for column in rest], axis=0)
    is_title &= ~is_record & ~first.map(is_comment)
    titles = np.maximum.accumulate(np.where(is_title, np.arange(len(is_title)), -1))
    if (titles[is_record] < 0).any() or not is_record.any():
        return sheet
    names = replace(first, codes=np.where(is_record, first.codes[titles], first.codes))
    if not first.codes[is_record].any():
        name = "item" if first.name == "column 1" else first.name
        return replace(sheet, columns=[replace(names, name=name), *rest])
    # Above rows that name their own items, or above all the rows, a title names no item.
    has_items = any(words.names_items(column.name) for column in sheet.columns)
    if has_items or count_distinct(titles[is_record]) == 1:
        return sheet
    items = replace(names, name="item", codes=names.codes * is_record)
    return replace(sheet, columns=[*sheet.columns, items])


def _join(units: dict[str | None, TextColumn]) -> tuple[TextColumn, tuple[str, ...]] | None:
    """Dates put together from a column of years and one of months, weeks or quarters."""
    for keys in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if not all(key in units for key in keys):
            continue
        parts = [units[key] for key in ("year", *keys)]
        letter = {"week": "W", "quarter": "Q"}.get(keys[0], "")
        cells = np.column_stack([part.codes for part in parts])
        distinct, where = np.unique(cells, axis=0, return_inverse=True)
        texts = [""]
        for codes in distinct.tolist():
            year, *rest = (part.words[code] for part, code in zip(parts, codes, strict=True))
            prefix = letter if rest[0].isdecimal() else ""
            texts.append(f"{year}-{prefix}{'-'.join(rest)}" if all(rest) else "")
        joined = TextColumn(" and ".join(part.name for part in parts), texts, where.ravel() + 1)
        if joined.mostly(dates.is_date, 0.5):
            return joined, tuple(part.name for part in parts)
    return None


def _undated_records(sheet: Sheet) -> Mask:
    """Every row but totals, comments and the text below the last figure."""
    figures = [column for column in sheet.columns if column.kind == "number"] or sheet.columns
    has_figure = np.any([column.map(_starts_like_number) for column in figures], axis=0)
    keep: Mask = np.arange(len(has_figure)) <= np.flatnonzero(has_figure).max(initial=-1)
    keep &= has_figure | ~sheet.columns[0].map(is_comment)
    for column in sheet.columns:
        # A word that many rows share is an item's name, such as Total Care.
        is_rare = np.bincount(column.codes)[column.codes] <= max(1, len(keep) // 10)
        if column.kind != "number" or column is sheet.columns[0]:
            keep &= ~(column.map(mentions_total) & is_rare)
    return keep


def _starts_like_number(text: str) -> bool:
    return kind_of(text) == "number" or bool(re.fullmatch(r"[-+]?\d\S*", text))


def _check_not_records(
    sheet: Sheet, undated: Mask, stamps: TextColumn, sources: tuple[str, ...], options: Options
) -> None:
    """Refuse a row that has a quantity but no time, unless it is a total, a footer or unwanted."""
    if not undated.any():
        return
    figures = [each for each in sheet.columns if each.kind == "number" and each.name not in sources]
    last_record = np.flatnonzero(~undated).max(initial=-1)
    for row in np.flatnonzero(undated & _may_be_wanted(sheet, options)):
        cells = sheet.cells(row)
        if row < last_record and stamps[row] == stamps.name:
            raise InputError(f"{sheet.cite(row)} starts a second table. Keep one table a file.")
        filled = [column for column in figures if quantities.is_number(column[row])]
        is_text = not filled if figures else len(cells) < 2
        if is_text or any(map(mentions_total, cells)) or is_comment(cells[0]):
            continue
        is_footer = not words.is_blank(stamps[row]) and not re.search(r"\d", stamps[row])
        if row > last_record and (
            is_footer or any(_is_sum(each, ~undated, row) for each in filled)
        ):
            continue
        problem = f"{brief(stamps[row])} is not a date" if stamps[row] else "the date is missing"
        raise InputError(
            f"on {sheet.cite(row)}, {problem}. Write it like the others, or remove the row."
        )


def _may_be_wanted(sheet: Sheet, options: Options) -> Mask:
    """All rows but those that `--where` leaves out, or that name another item."""
    wanted = matching(sheet, options.where, [])
    for column in sheet.columns if options.item_names else ():
        is_label = column.kind == "text" or words.names_identifiers(column.name)
        if is_label and (named := column.holds(*options.item_names)).any():
            wanted &= named | (column.codes == 0)
    return wanted


def _is_sum(column: TextColumn, records: Mask, row: np.integer) -> bool:
    values = column.map(quantities.readings)
    return bool(np.isclose(np.nansum(values[records], axis=0), values[row], rtol=1e-4).any())


def _choose_days(
    readings: Ints, stamps: TextColumn, lines: Ints, options: Options, notes: list[str]
) -> Ints:
    """Each row's day, in the one order of day, month and year that suits the whole column."""
    days = dict(zip(dates.ORDERS, readings.T, strict=True))
    orders = [options.date_order] if options.date_order else dates.ORDERS
    viable: dict[str, Ints] = {}
    for order in orders:
        if days[order].all() and not any((days[order] == each).all() for each in viable.values()):
            viable[order] = days[order]
    if not viable:
        order = max(orders, key=lambda order: np.count_nonzero(days[order]))
        row = np.argmin(days[order])
        hint = "Check --date-order." if options.date_order else "Write every date the same way."
        raise InputError(
            f"on line {lines[row]:,}, {brief(stamps[row])} is not a date in the order "
            f"{order}. {hint}"
        )
    order, *others = sorted(viable, key=lambda order: -evenness(viable[order]))
    if others:
        row = np.argmax(viable[order] != viable[others[0]])
        chosen, other = (_spell(viable[each][row]) for each in (order, others[0]))
        if evenness(viable[order]) < 0.65 or evenness(viable[others[0]]) > 0.5:
            raise InputError(
                f"on line {lines[row]:,}, {brief(stamps[row])} could be {chosen} or {other}. "
                f"Say which with --date-order {order} or --date-order {others[0]}."
            )
        notes.append(f"Read {brief(stamps[row])} as {chosen}: only that spaces the dates evenly.")
    _check_years(stamps)
    return viable[order]


def _check_years(stamps: TextColumn) -> None:
    """Refuse Jan-01, Jan-02, … Feb-01: these are days, and taking them for years reorders them."""
    if stamps.mostly(dates.may_lack_year):
        texts = stamps.distinct()
        months = [date.fromordinal(dates.readings(text)[0]).month for text in texts]
        if len(set(months)) > 1 and sum(a == b for a, b in pairwise(months)) >= len(months) / 2:
            raise InputError(f"dates such as {brief(texts[0])} have no year. Write 2024-01-31.")


def _spell(day: np.integer) -> str:
    when = date.fromordinal(int(day))
    return f"{when.day} {when:%B %Y}"
