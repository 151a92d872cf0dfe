"""What a column is for, by its heading and its cells: a label, a receipt's number, a quantity."""

import re
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import words
from scenarios.reading.dates import is_time_of_day
from scenarios.reading.options import EACH_ITEM_HINT, EVERY_ITEM, NO_COLUMN, Catalogue, as_tuple
from scenarios.reading.quantities import readings, unit_beside
from scenarios.reading.sheet import (
    Sheet,
    TextColumn,
    Timeline,
    combined,
    count_distinct,
    count_pairs,
)
from scenarios.reading.words import fold, listing, match_key, plain

_COUNT_ROWS = f"If each row is one unit sold, give --column {NO_COLUMN}."
_CURRENCY = re.compile("[$€£¥]")


def find_labels(sheet: Sheet, columns: list[TextColumn]) -> list[TextColumn]:
    """Those of items, stores and the like, with the likeliest to name the items first."""

    def doubt(column: TextColumn) -> tuple[bool, ...]:
        signs = words.names_items(column.name), words.mentions_items(column.name)
        return tuple(not sign for sign in (column.codes.any(), *signs, may_name_goods(column)))

    return sorted((x for x in columns if sheet.is_wide or _is_label(x, sheet.timeline)), key=doubt)


def may_name_goods(column: TextColumn) -> bool:
    is_other = words.names_circumstance(column.name) or words.names_kinds(column.name)
    return column.varies and not is_other


def _is_label(column: TextColumn, timeline: Timeline | None) -> bool:
    if words.names_items(column.name):
        return True
    if words.names_documents(column.name) or (timeline and not timeline.repeats):
        return False
    if column.kind == "number" and not (timeline and _names_codes(column, timeline)):
        return _splits_panel(column, timeline)
    if column.kind == "date" or words.time_unit(column.name) or tells_time(column):
        return False
    # A remark fills few rows, and a row's own number has as many values as there are rows.
    is_filled = bool((column.codes > 0).mean() > 0.5)
    return is_filled and count_distinct(column.codes) <= 0.9 * len(column.codes)


def tells_time(column: TextColumn) -> bool:
    return column.mostly(words.is_calendar_word) or column.mostly(is_time_of_day)


def _names_codes(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the heading says that figures are codes. Beside "Online", "Store" holds sales."""
    if timeline and (words.names_places(column.name) or words.names_documents(column.name)):
        return timeline.repeats
    return words.names_identifiers(column.name)


def _splits_panel(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether times repeat, but never for one value of `column`, which has few values."""
    if timeline is None or words.mentions_quantity(column.name):
        return False
    size = len(column.codes)
    is_dense = size >= timeline.size * max(1.5, 0.75 * count_distinct(column.codes))
    return is_dense and count_pairs(timeline.times, column.codes) == size


def figure_columns(sheet: Sheet) -> list[TextColumn]:
    """The columns of figures that are no codes."""
    plausible = [
        column
        for column in sheet.untimed
        if column.kind == "number"
        and not _names_codes(column, sheet.timeline)
        and not words.time_unit(column.name)
        and not words.names_kinds(column.name)
        and not _is_row_number(column)
    ]
    return [each for each in plausible if not _splits_panel(each, sheet.timeline)] or plausible


def _is_row_number(column: TextColumn) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    first = [column[row] for row in range(min(len(column.codes), 20))]
    counts = ([str(start + row) for row in range(len(first))] for start in (0, 1))
    return column.name == "column 1" and first in counts


def stack_items(sheet: Sheet, catalogue: Catalogue | None) -> Sheet:
    """Where the wanted items have a column each, a sheet with a row for each of their cells."""
    options, timeline = sheet.options, sheet.timeline
    if sheet.is_wide or options.column or options.item_column:
        return sheet
    figures = figure_columns(sheet)
    wants_all = [*map(fold, as_tuple(options.item))] == [EVERY_ITEM] and not sheet.find(EVERY_ITEM)
    wanted = set(map(match_key, as_tuple(options.item))) if options.item and not wants_all else None
    known = wanted or (catalogue.named if catalogue else ())
    columns = [x for x in sheet.untimed if match_key(x.name) in known and x.kind != "text"]
    if columns and not wanted:  # The others may be items that the facts lack, which is then said.
        columns = [x for x in sheet.untimed if x in columns or (x in figures and _may_be_item(x))]
    rest = [each for each in sheet.columns if each not in columns and each not in figures]
    if any(_has_item_rows(each, timeline) for each in rest):
        return sheet
    is_asked = wants_all or (catalogue and catalogue.is_asked and not wanted)
    if not columns and is_asked and len(figures) > 1 and all(map(_may_be_item, figures)):
        columns = figures
        sheet.notes.append(f"Took these columns for items: {listing([x.name for x in columns])}.")
    if not columns:
        return sheet
    timeline = timeline or Timeline(np.arange(1, len(sheet.lines) + 1), False, ("row",))
    sheet = replace(sheet, columns=rest, timeline=timeline)
    return sheet.stacked(columns, [column.name for column in columns], "item")


def _may_be_item(column: TextColumn) -> bool:
    is_count = words.names_quantity(column.name) and not words.mentions_total(column.name)
    return not is_count and not words.names_measure(column.name)


def _has_item_rows(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the column shows that each row is about one item, or one line of a receipt."""
    is_hinted = words.mentions_items(column.name) or words.names_documents(column.name)
    return words.names_items(column.name) or (is_hinted and bool(timeline and timeline.repeats))


def find_quantity(sheet: Sheet) -> TextColumn:
    """The column that the user or its heading calls the quantity, or the only one that could be."""
    if sheet.is_wide:
        return sheet.columns[-1]
    if name := sheet.options.column:
        is_counted = fold(name) == NO_COLUMN and not sheet.find(name)
        return _counted_rows(sheet) if is_counted else sheet.named(name, "--column")
    columns, timeline = sheet.untimed, sheet.timeline
    plausible = figure_columns(sheet) if len(sheet.columns) > 1 else columns
    plausible += [x for x in columns if _has_unit(x) and words.mentions_quantity(x.name)]
    plausible = plausible or list(filter(_has_unit, columns))
    counts = [each for each in plausible if words.names_quantity(each.name)]
    if len(counts) == 1:
        if others := listing([each.name for each in plausible if each is not counts[0]], 4):
            sheet.notes.append(f"Took {brief(counts[0].name)} for the quantity, and not {others}.")
        return counts[0]
    labels = find_labels(sheet, [each for each in columns if each not in plausible])
    is_list = _lists_sales(sheet, labels)
    hint = f" {_COUNT_ROWS}" if timeline and timeline.is_dated and timeline.repeats else ""
    if len(plausible) > 1:
        raise _several(plausible, hint if labels else None)
    if not plausible:
        if is_list and not any(words.mentions_quantity(each.name) for each in columns):
            sheet.notes.append("No column holds quantities, so each row was counted as one unit.")
            return _counted_rows(sheet)
        names = listing([column.name for column in columns], longest=12) or "the file"
        raise InputError(f"no column holds quantities. Check {names}, or give --column.{hint}")
    (column,) = plausible
    is_about_orders = is_list or any(words.names_documents(each.name) for each in columns)
    is_about_orders |= len(columns) > 1 and words.mentions_total(column.name)
    # Weights have fractions too, so cents cast doubt only on "Sales".
    heading = plain(column.name).replace("sales", "") if _has_cents(column) else column.name
    if _is_money(column) or (is_about_orders and not words.mentions_quantity(heading)):
        raise InputError(
            f"nothing marks {brief(column.name)}, with cells such as {listing(column.sample[:1])}, "
            f'as a quantity. {_COUNT_ROWS} If it does count units, give --column "{column.name}".'
        )
    return column


def _counted_rows(sheet: Sheet) -> TextColumn:
    """A nameless column of quantities: 1 on each row, or -1 where money was paid back."""
    money = [each for each in sheet.columns if each.kind == "number" or _has_unit(each)]
    signs = np.zeros((1, len(sheet.lines)))
    for column in (each for each in money if _is_money(each) or _has_cents(each)):
        values = column.map(lambda text: readings(_CURRENCY.sub("", text).strip()))
        signs = np.vstack([signs, np.nan_to_num(np.fmax(*values.T))])
    # A discount is negative on a sale, so every sum of money on the row must be.
    is_refund = (signs.max(axis=0) <= 0) & (signs.min(axis=0) < 0)
    return TextColumn("", ["", "1", "-1"], 1 + is_refund.astype(np.int8))


def _lists_sales(sheet: Sheet, labels: list[TextColumn]) -> bool:
    """Whether the rows are single sales: they have receipts, or their number varies by the day."""
    timeline = sheet.timeline
    if timeline is None or not timeline.is_dated or not timeline.repeats:
        return False
    if any(words.names_documents(each.name) for each in sheet.columns):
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
    return any(re.search(r"\d[.,]\d?[1-9]0?\D*$", text) for text in column.sample)


def _is_money(column: TextColumn) -> bool:
    is_named = words.names_money(column.name) and plain(column.name) != "value"
    return is_named or column.mostly(_CURRENCY.search)


def _several(columns: list[TextColumn], hint: str | None) -> InputError:
    """With no `hint`, no other column names items, so these may."""
    names = [column.name for column in columns]
    if hint is None:
        hint = EACH_ITEM_HINT if all(map(_may_be_item, columns)) else " Or name each --item."
    if sum(bool(re.search(r"\d", name)) for name in names) > len(names) / 2:
        hint += " If they are periods, spell their headings out with --date-format."
    problem = f"several columns hold numbers: {listing(names, 12)}."
    return InputError(f"{problem} Choose the quantity with --column.{hint}")
