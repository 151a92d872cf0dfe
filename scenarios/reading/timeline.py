"""Which rows are records, and when each of them happened."""

import re
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.phrases import counted
from scenarios.pmf import Ints, Mask
from scenarios.reading import dates, quantities, words
from scenarios.reading.filters import matching
from scenarios.reading.options import as_tuple
from scenarios.reading.sheet import Sheet, TextColumn, Timeline, combined, count_distinct
from scenarios.reading.spacing import find_spacing
from scenarios.reading.stamps import Stamps, days_of, find_stamps
from scenarios.reading.totals import ends_in_totals, longer_periods
from scenarios.reading.words import is_comment, listing, mentions_total, time_unit


def find_records(sheet: Sheet) -> Sheet:
    """The rows that are records, with their times if the file gives any."""
    if not (stamps := find_stamps(sheet)):
        return _with_labels(_only(sheet, _undated_records(sheet)))
    cells = stamps.cells
    times = cells.map(dates.readings if stamps.are_dates else dates.period_number)
    keep = np.count_nonzero(times, axis=1) > 0 if stamps.are_dates else times >= 0
    if not keep.all():
        sheet = _with_group_names(sheet, keep)
        _check_not_records(sheet, ~keep, stamps)
    sheet, cells = _only(sheet, keep), cells.take(keep)
    times = _first_days(sheet, cells, times[keep]) if stamps.are_dates else times[keep]
    sheet = replace(sheet, timeline=Timeline(times, stamps.are_dates, stamps.sources))
    if stamps.are_dates and (is_longer := longer_periods(cells, times)).any():
        longer = listing(cells.take(is_longer).distinct(), 3)
        sheet.notes.append(f"Left out {longer} as totals of longer periods than the others.")
        return sheet.take(~is_longer)
    return sheet


def _first_days(sheet: Sheet, cells: TextColumn, readings: Ints) -> Ints:
    """Each row's day. A week goes by its first, so that due dates and stockouts fall into it."""
    days = days_of(sheet, cells, readings)
    is_ending = dates.says_week_ending(cells.name) or cells.mostly(dates.says_week_ending)
    return days - 6 if is_ending and find_spacing(np.unique(days)).name == "week" else days


def _only(sheet: Sheet, records: Mask) -> Sheet:
    if not records.any():
        raise InputError("it has no records below its header.")
    sheet.note_left_out(~records, "of totals, text or unwanted items")
    if (spilled := records & np.isin(sheet.lines, list(sheet.spilled))).any():
        raise InputError(
            f"{sheet.cite(np.argmax(spilled))} has more cells than the header. Put quotation "
            'marks around a cell that holds the separator, as in "1,234".'
        )
    return sheet.take(records)


def _with_labels(sheet: Sheet) -> Sheet:
    """The sheet, timed by labels of periods that are not understood, if it has any."""
    if len(sheet.columns) == 1 and (empty := int(np.ptp(sheet.lines)) + 1 - len(sheet.lines)):
        sheet.notes.append(
            f"Left out {counted(empty, 'line')} with no figure. Write 0 for no sales."
        )
    chosen, quantity = sheet.find(sheet.options.date_column), sheet.find(sheet.options.column)
    columns = [x for x in sheet.columns if (time_unit(x.name) or x is chosen) and x is not quantity]
    if not columns or len(columns) == len(sheet.columns) or not columns[-1].codes.all():
        return sheet
    labels, names = combined(columns, len(sheet.lines)), tuple(each.name for each in columns)
    return replace(sheet, timeline=Timeline(labels, False, names, is_ordered=False))


def _with_group_names(sheet: Sheet, is_record: Mask) -> Sheet:
    """A report may name each item on a line of its own, above the item's rows."""
    first, *rest = sheet.columns
    is_title = (first.codes > 0) & ~np.any([column.codes > 0 for column in rest], axis=0)
    is_title &= ~is_record & ~first.map(is_comment)
    titles = np.maximum.accumulate(np.where(is_title, np.arange(len(is_title)), -1))
    if sheet.is_wide or not rest or (titles[is_record] < 0).any() or not is_record.any():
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
    named = sheet.options.column, *as_tuple(sheet.options.item)
    judged = [column for column in figures if column.name in named] or figures
    if keep.any() and ends_in_totals([column.take(keep) for column in judged]):
        keep[np.flatnonzero(keep)[-1]] = False
    return keep


def _starts_like_number(text: str) -> bool:
    return quantities.is_number(text) or bool(re.fullmatch(r"[-+]?\d\S*", text))


def _check_not_records(sheet: Sheet, undated: Mask, stamps: Stamps) -> None:
    """Refuse a row that has a quantity but no time, unless it is a total, a footer or unwanted."""
    figures = [x for x in sheet.columns if x.kind == "number" and x.name not in stamps.sources]
    last_record = np.flatnonzero(~undated).max(initial=-1)
    for row in np.flatnonzero(undated & _may_be_wanted(sheet)):
        cells, stamp = sheet.cells(row), stamps.cells[row]
        if row < last_record and stamp == stamps.cells.name:
            raise InputError(f"{sheet.cite(row)} starts a second table. Keep one table a file.")
        filled = [column for column in figures if quantities.is_number(column[row])]
        is_text = not filled if figures else len(cells) < 2
        if is_text or any(map(mentions_total, cells)) or is_comment(cells[0]):
            continue
        is_footer = not words.is_blank(stamp) and not re.search(r"\d", stamp)
        if row > last_record and (is_footer or any(_is_sum(x, ~undated, row) for x in filled)):
            continue
        problem = f"{brief(stamp)} is not a date" if stamp else "the date is missing"
        raise InputError(
            f"on {sheet.cite(row)}, {problem}. Write it like the others, or remove the row."
        )


def _may_be_wanted(sheet: Sheet) -> Mask:
    """All rows but those that `--where` leaves out, or that name another item."""
    wanted, items = matching(sheet, []), as_tuple(sheet.options.item)
    for column in sheet.columns if items else ():
        is_label = column.kind == "text" or words.names_identifiers(column.name)
        if is_label and (named := column.holds(*items)).any():
            wanted &= named | (column.codes == 0)
    return wanted


def _is_sum(column: TextColumn, records: Mask, row: np.integer) -> bool:
    values = column.map(quantities.readings)
    return bool(np.isclose(np.nansum(values[records], axis=0), values[row], rtol=1e-4).any())
