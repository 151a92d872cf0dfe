"""Which column holds the quantity, and which rows belong to the item."""

import re
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import words
from scenarios.reading.filters import conditions, flag_mixed_kinds, where_flag
from scenarios.reading.options import Options
from scenarios.reading.quantities import readings
from scenarios.reading.roles import (
    NO_COLUMN,
    count_rows,
    find_labels,
    find_quantity,
    quantity_columns,
)
from scenarios.reading.sheet import (
    Mask,
    Sheet,
    TextColumn,
    combined,
    count_distinct,
    filled_down,
    joined,
)
from scenarios.reading.subtotals import summing_item
from scenarios.reading.timeline import Timeline
from scenarios.reading.words import fold, listing, nearest

EVERY_ITEM = "all"


@dataclass(frozen=True)
class Selection:
    """The `rows` to read, and the `labels`: the columns of items, stores and the like.

    `items` is the label that names the items, if one does. In a ledger, sales are negative.
    """

    quantity: TextColumn
    rows: Mask
    item: str | None
    labels: list[TextColumn]
    items: TextColumn | None
    is_ledger: bool = False


def select(
    sheet: Sheet, timeline: Timeline | None, options: Options, notes: list[str]
) -> Selection:
    sources = timeline.sources if timeline else ()
    others = [column for column in sheet.columns if column.name not in sources]
    name, items = options.column, options.item_names
    # In a wide file an item is a column or a row, and either option may name it.
    if sheet.is_wide:
        if name and name != sheet.columns[-1].name:
            if items:
                notes.append(
                    f"Periods run across, so the column {brief(name)} was not singled out."
                )
            items = items or (name,)
        name = sheet.columns[-1].name
    elif items and not name and not options.item_column and sheet.find(items[0]) in others:
        name, items = items[0], items[1:]
    if not name:
        quantity = find_quantity(sheet, others, timeline, notes)
    elif fold(name) == NO_COLUMN and not sheet.find(name):
        quantity = count_rows(sheet)
    else:
        quantity = sheet.named(name, "--column")
    others = [_filled_down(column) for column in others if column is not quantity]
    labels = find_labels(others, timeline, sheet.is_wide)
    searches = [labels, others]
    own = [_filled_down(sheet.named(each, "--item-column")) for each in options._item_columns]
    if own:
        searches = [[joined(own)], own, labels] if len(items) > 1 else [[joined(own)], own]
        labels = [*own, *(each for each in labels if each.name not in {c.name for c in own})]

    # Names in one column are added up, and those in different columns narrow each other down.
    found: dict[TextColumn, Mask] = {}
    spelt = []
    for item in items:
        for columns in searches:
            if match := _find_item(item, columns, sheet, notes):
                found[match[0]] = match[1] | found.get(match[0], False)
                spelt.append(match[2])
                break
        else:
            if fold(item) != EVERY_ITEM:
                headings = [] if sheet.is_wide else [each.name for each in sheet.columns]
                known = labels[0].distinct() if labels else headings
                raise InputError(f"there is no item {brief(item)}. {nearest(item, known)}")
    splitting = own or labels
    if found:
        rows = np.logical_and.reduce(list(found.values()))
        if not rows.any():
            raise InputError(f"no row has all of {listing(items)}. Check --item.")
        for column in labels:
            if column not in found:  # The item may have a row for the total of its stores.
                details = _without_totals(column.take(rows), notes)
                rows[rows] = details
    else:
        rows = _every_item(
            labels if items else splitting, quantity, timeline, len(sheet.lines), notes
        )
    asked = {name for column in found for name in (column.name, *column.name.split(words.JOINT))}
    asked |= {each.column.name for each in conditions(sheet, options.where) if not each.is_negated}
    signs = np.sign(np.fmax(*quantity.map(readings).T))
    is_ledger = bool((signs < 0).sum() > max(5, (signs > 0).sum()))
    # A row of the other sign undoes a sale by itself, whatever it is called.
    adding = rows & (signs != (1 if is_ledger else -1))
    flag_mixed_kinds([column for column in others if column.name not in asked], adding, notes)
    if found:
        _note_mixed([each for each in labels if each.name not in asked], rows, notes)
    elif not items:
        _check_one_item([each for each in splitting if each.name not in asked], rows)
    described = ", ".join(spelt) or (EVERY_ITEM if items else None)
    naming = next(iter([*found, *labels]), None)
    return Selection(quantity, rows, described, labels, naming, is_ledger)


def _every_item(
    labels: list[TextColumn],
    quantity: TextColumn,
    timeline: Timeline | None,
    size: int,
    notes: list[str],
) -> Mask:
    """All rows but those that are the total of others."""
    rows = np.ones(size, dtype=bool)
    for column in labels:
        rows &= _without_totals(column, notes)
        if timeline and (sums := summing_item(column, quantity, timeline.times, rows)).any():
            notes.append(f"Left out {brief(column[np.argmax(sums)])}, the sum of the other items.")
            rows &= ~sums
    if not rows.any():
        raise InputError("every row is a total. Choose the rows to read with --item.")
    return rows


def _check_one_item(labels: list[TextColumn], rows: Mask) -> None:
    for column in labels:
        if len(items := _items(column, rows)) > 1:
            raise InputError(
                f"{brief(column.name)} holds {len(items):,} items: {listing(items)}. Choose one "
                f"with --item, or add them up with --item {EVERY_ITEM}."
            )


def stack_items(
    sheet: Sheet, timeline: Timeline | None, options: Options, each_item: bool, notes: list[str]
) -> tuple[Sheet, Timeline | None]:
    """Where several items are wanted and each has a column, a sheet with a row for each cell."""
    names = options.item_names
    if sheet.is_wide or options.column or options.item_column or not names:
        return sheet, timeline
    others = [each for each in sheet.columns if not timeline or each.name not in timeline.sources]
    figures = quantity_columns(others, timeline)
    are_named = len(names) > 1 or (each_item and fold(names[0]) != EVERY_ITEM)
    if are_named:
        columns = [each for each in others if each in map(sheet.find, names)]
    elif fold(names[0]) == EVERY_ITEM and not sheet.find(names[0]):
        columns = figures
        if not all(_may_be_item(each.name) for each in columns):
            return sheet, timeline
    else:
        return sheet, timeline
    rest = [each for each in sheet.columns if each not in columns and each not in figures]
    if len(columns) < min(len(names) if are_named else 2, 2) or any(
        _has_item_rows(each, timeline) for each in rest
    ):
        return sheet, timeline
    headings = [column.name for column in columns]
    notes.append(f"Took these columns for items: {listing(headings)}.")
    size = len(sheet.lines)
    rows = np.repeat(np.arange(size), len(columns))
    items = TextColumn("item", ["", *headings], np.tile(np.arange(1, len(columns) + 1), size))
    cells = np.column_stack([column.codes for column in columns]).ravel()
    quantity = replace(columns[0], name="quantity", codes=cells)
    stacked = [items, *(column.take(rows) for column in rest), quantity]
    timeline = timeline or Timeline(np.arange(1, size + 1), False, ("row",))
    return Sheet(stacked, sheet.lines[rows], sheet.spilled[rows], True), timeline.take(rows)


def _may_be_item(heading: str) -> bool:
    is_count = words.names_quantity(heading) and not words.mentions_total(heading)
    return not is_count and not words.names_measure(heading)


def _has_item_rows(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the column shows that each row is about one item, or one line of a receipt."""
    is_hinted = words.mentions_items(column.name) or words.names_documents(column.name)
    return words.names_items(column.name) or (is_hinted and bool(timeline and timeline.repeats))


def _items(column: TextColumn, rows: Mask) -> list[str]:
    return list({fold(text): text for text in column.take(rows).distinct()}.values())


def _note_mixed(labels: list[TextColumn], rows: Mask, notes: list[str]) -> None:
    """Say when the item's rows come from several stores, customers or the like."""
    mixed = [
        f"{brief(column.name)}: {listing(kinds, 3)}"
        for column in labels
        if len(kinds := _items(column, rows)) > 1
    ]
    if mixed:
        notes.append(f"Took the rows of every {'; and every '.join(mixed)}.")


def _filled_down(column: TextColumn) -> TextColumn:
    is_sparse = np.count_nonzero(column.codes) <= len(column.codes) / 2
    return filled_down(column) if words.names_items(column.name) and is_sparse else column


def _find_item(
    item: str, columns: list[TextColumn], sheet: Sheet, notes: list[str]
) -> tuple[TextColumn, Mask, str] | None:
    """The column that holds `item`, its rows there, and its spelling."""
    spelled = words.spellings(item)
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
        only = where_flag(column, "=", item if item in spellings else spellings[0])
        notes.append(f"Took {listing(spellings)} for the same item. If they are not, give {only}.")
    if (nameless := column.codes == 0).any():
        notes.append(f"Left out {sheet.count_rows(nameless)} with nothing in {brief(column.name)}.")
    return column, rows, spellings[0]


def _without_totals(column: TextColumn, notes: list[str]) -> Mask:
    totals: Mask = column.map(words.is_total)
    if totals.all():
        return totals
    if totals.any():
        notes.append(f"Left out the rows of {listing(column.take(totals).distinct())}.")
    return ~totals


def repeated_labels(sheet: Sheet, selection: Selection) -> Timeline | None:
    """The labels of periods that are not understood, if the selected rows repeat them."""
    columns = [
        each
        for each in sheet.columns
        if words.time_unit(each.name) and each is not selection.quantity
    ]
    first = sheet.columns[0]
    if not columns and first.kind == "text" and not words.names_identifiers(first.name):
        # Under any heading, numbered labels that each series has once are periods.
        others = [each for each in selection.labels if each.name != first.name]
        is_panel = count_distinct(combined([first, *others], len(sheet.lines))) == len(sheet.lines)
        if is_panel and first.mostly(lambda text: re.search(r"\d", text)):
            columns = [first]
    labels = combined(columns, len(sheet.lines))
    if not columns or count_distinct(labels[selection.rows]) == selection.rows.sum():
        return None
    if not columns[-1].codes[selection.rows].all():
        return None
    return Timeline(labels, False, tuple(each.name for each in columns), is_ordered=False)
