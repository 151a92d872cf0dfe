"""What a column is for, by its heading and its cells: a label, a receipt's number, a quantity."""

import re

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Floats
from scenarios.reading import words
from scenarios.reading.dates import is_time_of_day
from scenarios.reading.options import EACH_ITEM_HINT, Ambiguity
from scenarios.reading.quantities import not_bare, readings, unit_beside
from scenarios.reading.sheet import (
    Mask,
    Sheet,
    TextColumn,
    Timeline,
    combined,
    count_distinct,
    count_pairs,
)
from scenarios.reading.words import listing, plain

NO_COLUMN = "none"
_COUNT_ROWS = f"If each row is one unit sold, give --column {NO_COLUMN}."


def find_labels(
    columns: list[TextColumn], timeline: Timeline | None, is_wide: bool
) -> list[TextColumn]:
    """The columns of items, stores and the like, with the likeliest to name the items first."""
    found = [each for each in columns if is_wide or _holds_items(each, timeline)]

    def doubt(column: TextColumn) -> tuple[bool, ...]:
        signs = words.names_items(column.name), words.mentions_items(column.name)
        return tuple(not sign for sign in (column.codes.any(), *signs, _may_name_goods(column)))

    labels = sorted(found, key=doubt)
    if labels and words.mentions_items(labels[0].name) and not words.names_items(labels[0].name):
        # A column of codes may come before the descriptions, and tell the same items apart.
        first = next(each for each in found if _are_alike(each, labels[0]))
        labels.sort(key=lambda column: column is not first)
    return labels


def check_items(labels: list[TextColumn]) -> None:
    """Refuse to guess which of several columns says what was sold."""
    if any(words.mentions_items(each.name) and each.codes.any() for each in labels):
        return
    goods = [each for each in labels if _may_name_goods(each)] or labels
    if not all(_are_alike(goods[0], each) or count_distinct(each.codes) == 1 for each in goods):
        names = listing([each.name for each in labels])
        raise InputError(f"any of {names} might name the items. Choose with --item-column.")


def _may_name_goods(column: TextColumn) -> bool:
    is_other = words.names_circumstance(column.name) or words.names_kinds(column.name)
    return not is_other and count_distinct(column.codes) > 1


def _are_alike(first: TextColumn, second: TextColumn) -> bool:
    fewer = min(count_distinct(first.codes), count_distinct(second.codes))
    return count_pairs(first.codes.astype(np.int64), second.codes) <= 1.2 * fewer


def _holds_items(column: TextColumn, timeline: Timeline | None) -> bool:
    if words.names_items(column.name):
        return True
    if timeline is not None and not timeline.repeats:
        return False
    if column.kind == "number" and not (timeline and _names_codes(column, timeline)):
        return _splits_panel(column, timeline)
    if (
        column.kind == "date"
        or words.time_unit(column.name)
        or column.mostly(words.is_calendar_word)
        or column.mostly(is_time_of_day)
    ):
        return False
    # A remark fills few rows, and a row's own number has as many values as there are rows.
    is_filled = bool((column.codes > 0).mean() > 0.5)
    is_shared = count_distinct(column.codes) <= 0.9 * len(column.codes)
    return is_filled and is_shared and not _keeps_to_one_date(column, timeline)


def _names_codes(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the heading says that figures are codes. Beside "Online", "Store" holds sales."""
    if timeline and words.names_places(column.name):
        return timeline.repeats
    return words.names_identifiers(column.name)


def _splits_panel(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether times repeat, but never for one value of `column`, which has few values."""
    if timeline is None or words.mentions_quantity(column.name):
        return False
    size, values = len(column.codes), count_distinct(column.codes)
    if size < 1.5 * timeline.size or size < 0.75 * values * timeline.size:
        return False
    return count_pairs(timeline.times, column.codes) == size


def _keeps_to_one_date(column: TextColumn, timeline: Timeline | None) -> bool:
    """An item comes back on other dates, and the number of an order or a receipt hardly ever."""
    if timeline is None or not timeline.repeats:
        return False
    values = count_distinct(column.codes)
    return values >= timeline.size > 2 and count_pairs(timeline.times, column.codes) <= 1.1 * values


def _numbers_receipts(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether these figures are called receipts, or count up with the dates as theirs do."""
    if timeline is None or not timeline.repeats or words.mentions_quantity(column.name):
        return False
    if words.names_documents(column.name):
        return True
    if not column.mostly(str.isdecimal, 0.99) or not _keeps_to_one_date(column, timeline):
        return False
    steps = np.diff(_values(column)), np.diff(timeline.times)
    in_step = any(all((sign * each >= 0).all() for each in steps) for sign in (1, -1))
    return in_step and int(np.count_nonzero(steps[0])) > 8


def _values(column: TextColumn) -> Floats:
    """The figures, whatever their currency, with either decimal mark."""
    return np.asarray(np.fmax(*column.map(lambda x: readings(re.sub(r"[$€£¥]", "", x).strip())).T))


def quantity_columns(columns: list[TextColumn], timeline: Timeline | None) -> list[TextColumn]:
    """The columns of figures that are no codes."""
    plausible = [
        column
        for column in columns
        if column.kind == "number"
        and not _names_codes(column, timeline)
        and not words.time_unit(column.name)
        and not words.names_kinds(column.name)
        and not _is_row_number(column)
        and not _numbers_receipts(column, timeline)
    ]
    if len(plausible) > 1:
        plausible = [each for each in plausible if not _splits_panel(each, timeline)] or plausible
    return plausible


def _is_row_number(column: TextColumn) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    first = [column[row] for row in range(min(len(column.codes), 20))]
    counts = ([str(start + row) for row in range(len(first))] for start in (0, 1))
    return column.name == "column 1" and first in counts


def find_quantity(sheet: Sheet, notes: list[str]) -> TextColumn:
    """The column whose heading says that it is the quantity, or the only one that could be."""
    columns, timeline = sheet.untimed, sheet.timeline
    plausible = quantity_columns(columns, timeline)
    counts = [each for each in plausible if words.names_quantity(each.name)]
    if len(counts) == 1:
        if others := [each.name for each in plausible if each is not counts[0]]:
            notes.append(
                f"Took {brief(counts[0].name)} for the quantity, and not {listing(others, 4)}."
            )
        return counts[0]
    labels = find_labels([each for each in columns if each not in plausible], timeline, False)
    # In a list of sales, each row may be one unit.
    is_list = _lists_sales(columns, labels, timeline)
    figures = [*plausible, *filter(_has_unit, columns)]
    is_uncounted = is_list and not any(words.names_quantity(each.name) for each in columns)
    is_paid = (
        _is_money(x) or (_has_cents(x) and not words.mentions_quantity(x.name)) for x in figures
    )
    if is_uncounted and all(is_paid):
        note = "No column holds quantities, so each row was counted as one unit."
        money = f"{listing([each.name for each in figures])} may be money. {_COUNT_ROWS}"
        notes.append(Ambiguity(f"{money} Otherwise name the --column.") if figures else note)
        return count_rows(sheet)
    if len(plausible) > 1:
        raise _several(plausible, may_be_items=not labels, is_uncounted=is_uncounted)
    column = plausible[0] if plausible else _last_resort(sheet)
    # Prices and codes are the quantity only if the table has nothing else.
    is_code = _names_codes(column, timeline) or _numbers_receipts(column, timeline)
    if (is_code or re.search("price|cost", plain(column.name))) and (len(columns) > 1 or timeline):
        problem = f"only {brief(column.name)} holds numbers. Name the quantity with --column."
        raise InputError(f"{problem} {_COUNT_ROWS}")
    # Weights have fractions too, so cents cast doubt only on "Sales".
    heading = plain(column.name)
    heading = heading.replace("sales", "") if is_list and _has_cents(column) else heading
    is_about_orders = is_list or any(words.names_documents(each.name) for each in columns)
    is_about_orders |= len(columns) > 1 and words.mentions_total(column.name)
    if _is_money(column) or (is_about_orders and not words.mentions_quantity(heading)):
        confirm = f'If it does count units, give --column "{column.name}".'
        problem = f"Nothing marks {brief(column.name)} as a quantity."
        notes.append(Ambiguity(f"{problem} {_COUNT_ROWS} {confirm}"))
    return column


def count_rows(sheet: Sheet) -> TextColumn:
    """A nameless column of quantities: 1 on each row, or -1 where money was paid back."""
    is_refund: Mask = np.zeros(len(sheet.lines), dtype=bool)
    money = [each for each in sheet.columns if each.kind == "number" or _has_unit(each)]
    money = [each for each in money if _is_money(each) or _has_cents(each)]
    # A discount is negative on a sale, so every sum of money on the row must be.
    if money:
        signs = np.nan_to_num([_values(each) for each in money])
        is_refund = (signs.max(axis=0) <= 0) & (signs.min(axis=0) < 0)
    return TextColumn("", ["", "1", "-1"], 1 + is_refund.astype(np.int8))


def _lists_sales(
    columns: list[TextColumn], labels: list[TextColumn], timeline: Timeline | None
) -> bool:
    """Whether the rows are single sales: they have receipts, or their number varies by the day."""
    if timeline is None or not timeline.is_dated or not timeline.repeats:
        return False
    if any(words.names_documents(each.name) for each in columns):
        return True
    key = [*labels[:1], *(each for each in labels[1:] if words.names_places(each.name))]
    series = combined(key, len(timeline.times))
    sizes = np.unique(timeline.times * (series.max() + 1) + series, return_counts=True)[1]
    return bool(np.bincount(sizes).max() < 0.9 * len(sizes))


def _has_unit(column: TextColumn) -> bool:
    """Whether the cells are like $3.50 or 5 pcs."""
    is_named = words.names_identifiers(column.name) or words.mentions_items(column.name)
    return column.kind == "text" and not is_named and column.mostly(unit_beside)


def _has_cents(column: TextColumn) -> bool:
    return column.mostly(lambda text: re.search(r"\d[.,]\d\d?\D*$", text), 0.3) and any(
        re.search(r"\d[.,]\d?[1-9]0?\D*$", text) for text in column.sample
    )


def _is_money(column: TextColumn) -> bool:
    is_named = words.names_money(column.name) and plain(column.name) != "value"
    return is_named or column.mostly(lambda text: re.search("[$€£¥]", text))


def _last_resort(sheet: Sheet) -> TextColumn:
    """The only column of figures, though it may hold codes, times or kinds."""
    columns, timeline = sheet.untimed, sheet.timeline
    numeric = [column for column in columns if column.kind == "number"]
    if len(numeric) > 1:
        raise _several(numeric, may_be_items=False, is_uncounted=False)
    if numeric:
        return numeric[0]
    for column in filter(_has_unit, columns):
        row = int(np.argmax(column.map(lambda text: bool(unit_beside(text)))))
        raise not_bare(int(sheet.lines[row]), column[row])
    names = listing([column.name for column in columns], longest=12) or "the file"
    hint = f" {_COUNT_ROWS}" if timeline and timeline.is_dated else ""
    raise InputError(f"no column holds quantities. Check {names}, or give --column.{hint}")


def may_be_item(heading: str) -> bool:
    is_count = words.names_quantity(heading) and not words.mentions_total(heading)
    return not is_count and not words.names_measure(heading)


def _several(columns: list[TextColumn], *, may_be_items: bool, is_uncounted: bool) -> InputError:
    names = [column.name for column in columns]
    advice = "Choose the quantity with --column."
    if may_be_items:
        advice += EACH_ITEM_HINT if all(map(may_be_item, names)) else " Or name each --item."
    if sum(bool(re.search(r"\d", name)) for name in names) > len(names) / 2:
        advice += " If they are periods, spell their headings out with --date-format."
    hint = f" {_COUNT_ROWS}" if is_uncounted and not may_be_items else ""
    return InputError(f"several columns hold numbers: {listing(names, 12)}. {advice}{hint}")
