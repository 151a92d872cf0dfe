"""Which column holds the quantity, and which rows belong to the item."""

import re
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import words
from scenarios.reading.options import Options
from scenarios.reading.sheet import Column, Mask, Sheet, count_distinct
from scenarios.reading.subtotals import summing_item
from scenarios.reading.timeline import Timeline
from scenarios.reading.words import count, fold, listing, nearest

EVERY_ITEM = "all"


@dataclass(frozen=True)
class Selection:
    quantity: Column
    rows: Mask
    item: str | None


def select(
    sheet: Sheet, timeline: Timeline | None, options: Options, notes: list[str]
) -> Selection:
    sources = timeline.sources if timeline else ()
    others = [column for column in sheet.columns if column.name not in sources]
    name, item = options.column, options.item
    # In a wide file an item is a column or a row, and either option may name it.
    if sheet.is_wide:
        name, item = sheet.columns[-1].name, item or name
    elif item and not name and not options.item_column and sheet.find(item) in others:
        name, item = item, None
    quantity = sheet.named(name, "--column") if name else _only_quantity(others, timeline)
    others = [_filled_down(column) for column in others if column is not quantity]
    if options.item_column:
        labels = [_filled_down(sheet.named(options.item_column, "--item-column"))]
    else:
        labels = [each for each in others if sheet.is_wide or _holds_items(each, timeline)]
        labels.sort(key=lambda column: not words.names_items(column.name))
    if item is not None:
        searched = labels if options.item_column else others
        if found := _find_item(item, labels, notes) or _find_item(item, searched, notes):
            _note_mixed(labels, found[0], notes)
            return Selection(quantity, *found)
        if fold(item) != EVERY_ITEM:
            known = labels[0].distinct() if labels else [each.name for each in sheet.columns]
            raise InputError(f"there is no item {brief(item)}. {nearest(item, known)}")
    rows = np.ones(len(sheet.lines), dtype=bool)
    for column in labels:
        rows &= _without_totals(column, notes)
        if timeline and (sums := summing_item(column, quantity, timeline.times, rows)).any():
            notes.append(f"Left out {brief(column[np.argmax(sums)])}, the sum of the other items.")
            rows &= ~sums
    if not rows.any():
        raise InputError("every row is a total. Choose the rows to read with --item.")
    for column in labels:
        items = _items(column, rows)
        if len(items) > 1 and item is None:
            raise InputError(
                f"{brief(column.name)} holds {len(items):,} items: {listing(items)}. Choose one "
                f"with --item, or add them up with --item {EVERY_ITEM}."
            )
    return Selection(quantity, rows, item and EVERY_ITEM)


def _items(column: Column, rows: Mask) -> list[str]:
    return list({fold(text): text for text in column.take(rows).distinct()}.values())


def _note_mixed(labels: list[Column], rows: Mask, notes: list[str]) -> None:
    """Say when the item's rows come from several stores, customers or the like."""
    for column in labels:
        if len(kinds := _items(column, rows)) > 1:
            notes.append(f"Took the rows of every {brief(column.name)}: {listing(kinds, 3)}.")


def _only_quantity(columns: list[Column], timeline: Timeline | None) -> Column:
    numeric = [column for column in columns if column.kind == "number"]
    plausible = [
        column
        for column in numeric
        if not words.names_identifiers(column.name)
        and not words.time_unit(column.name)
        and not _is_row_number(column)
    ] or numeric
    if len(plausible) > 1:
        plausible = [each for each in plausible if not _splits_panel(each, timeline)] or plausible
    names = listing([column.name for column in plausible or columns], longest=12)
    if not plausible:
        raise InputError(
            f"no column holds quantities. Check {names or 'the file'}, or give --column."
        )
    if len(plausible) > 1:
        raise InputError(f"several columns hold numbers: {names}. Choose one with --column.")
    name = plausible[0].name
    is_doubtful = words.names_identifiers(name) or re.search("price|cost", words.plain(name))
    if is_doubtful and (len(columns) > 1 or timeline is not None):
        raise InputError(f"only {names} holds numbers. Name the quantity with --column.")
    return plausible[0]


def _is_row_number(column: Column) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    first = [column[row] for row in range(min(len(column.codes), 20))]
    counts = ([str(start + row) for row in range(len(first))] for start in (0, 1))
    return column.name == "column 1" and first in counts


def _holds_items(column: Column, timeline: Timeline | None) -> bool:
    if words.names_items(column.name):
        return True
    if timeline is not None and count_distinct(timeline.times) == len(timeline.times):
        return False
    if column.kind == "number" and not (timeline and words.names_identifiers(column.name)):
        return _splits_panel(column, timeline)
    if (
        column.kind == "date"
        or words.time_unit(column.name)
        or column.mostly(words.is_calendar_word)
    ):
        return False
    # A remark fills few rows, and an order number has as many values as there are rows.
    is_filled = bool((column.codes > 0).mean() > 0.5)
    return is_filled and count_distinct(column.codes) <= 0.9 * len(column.codes)


def _splits_panel(column: Column, timeline: Timeline | None) -> bool:
    """Whether times repeat, but never for one value of `column`, which has few values."""
    if timeline is None:
        return False
    size, times = len(column.codes), count_distinct(timeline.times)
    values = count_distinct(column.codes)
    if size < 1.5 * times or size < 0.75 * values * times:
        return False
    return count_distinct(timeline.times * (int(column.codes.max()) + 1) + column.codes) == size


def _filled_down(column: Column) -> Column:
    """A pivot table names each item once, on its first row, and leaves the rest empty."""
    named = np.flatnonzero(column.codes)
    if not words.names_items(column.name) or not 0 < len(named) <= len(column.codes) / 2:
        return column
    if named[0] > 0 or count_distinct(column.codes[named]) < len(named):
        return column
    return replace(column, codes=column.codes[named][np.cumsum(column.codes > 0) - 1])


def _find_item(item: str, columns: list[Column], notes: list[str]) -> tuple[Mask, str] | None:
    wanted = fold(item)
    # A program that takes item numbers for quantities writes 2674 as 2674.0.
    spelled = (wanted, f"{wanted}.0") if wanted.isdecimal() else (wanted,)
    matches = [(column, column.map(lambda text: fold(text) in spelled)) for column in columns]
    matches = [(column, rows) for column, rows in matches if rows.any()]
    if not matches:
        return None
    column, rows = matches[0]
    if any((rows != other).any() for _, other in matches):
        names = listing([each.name for each, _ in matches])
        raise InputError(f"{brief(item)} occurs in {names}. Choose with --item-column.")
    spellings = column.take(rows).distinct()
    if len(spellings) > 1:
        notes.append(f"Took {listing(spellings)} for the same item.")
    if nameless := int((column.codes == 0).sum()):
        notes.append(f"Left out {count(nameless, 'row')} with nothing in {brief(column.name)}.")
    return rows, spellings[0]


def _without_totals(column: Column, notes: list[str]) -> Mask:
    totals: Mask = column.map(words.is_total)
    if totals.all():
        return totals
    if totals.any():
        notes.append(f"Left out the rows of {listing(column.take(totals).distinct())}.")
    return ~totals
