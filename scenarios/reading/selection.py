"""Which column holds the quantity, and which rows belong to the item."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import roles, words
from scenarios.reading.filters import conditions, where_flag
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.sheet import (
    Mask,
    Sheet,
    TextColumn,
    Timeline,
    combined,
    count_distinct,
    filled_down,
    joined,
)
from scenarios.reading.subtotals import summing_item
from scenarios.reading.words import fold, listing, match_key, nearest

EVERY_ITEM = "all"


@dataclass(frozen=True)
class Selection:
    """The `rows` to read, and the `labels`: the columns of items, stores and the like.

    `items` is the label that names the items, if one does. The user has `settled` what some
    columns mean, by an option or by the facts.
    """

    quantity: TextColumn
    rows: Mask
    item: str | None
    labels: list[TextColumn]
    items: TextColumn | None
    settled: set[str]


def select(
    sheet: Sheet, options: Options, catalogue: Catalogue | None, notes: list[str]
) -> Selection:
    others, timeline = sheet.untimed, sheet.timeline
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
        quantity = roles.find_quantity(sheet, notes)
    elif fold(name) == roles.NO_COLUMN and not sheet.find(name):
        quantity = roles.count_rows(sheet)
    else:
        quantity = sheet.named(name, "--column")
    others = [_filled_down(column) for column in others if column is not quantity]
    labels = roles.find_labels(others, timeline, sheet.is_wide)
    named = [each for each in labels if catalogue and _holds_any(each, catalogue.named)][:1]
    labels.sort(key=lambda column: column not in named)
    if catalogue and not named:  # Once a ledger's issues are chosen, "Issue" is no item.
        labels = [x for x in labels if not words.names_kinds(x.name) or count_distinct(x.codes) > 1]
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
    if found:
        rows = np.logical_and.reduce(list(found.values()))
        if not rows.any():
            raise InputError(f"no row has all of {listing(items)}. Check --item.")
    else:
        rows = np.ones(len(sheet.lines), dtype=bool)
    are_added = bool(items or catalogue)
    splitting = [each for each in (labels if are_added else own or labels) if each not in found]
    for column in splitting:  # An item, too, may have a row for the total of its stores.
        rows[rows] = _without_totals(column.take(rows), catalogue, notes)
        if timeline and items and not (found or catalogue):
            rows &= ~summing_item(column, quantity, timeline.times, rows, notes)
    settled = {name for column in found for name in (column.name, *column.name.split(words.JOINT))}
    chosen = conditions(sheet, options.where)
    asked = settled | {each.column.name for each in chosen if not each.is_negated}
    apart = [x for x in splitting if x.name not in asked and not words.names_kinds(x.name)]
    if found and (mixed := [f"{key}: {listing(names, 3)}" for key, names in _mixed(apart, rows)]):
        notes.append(f"Took the rows of every {'; and every '.join(mixed)}.")
    for heading, names in () if are_added else _mixed(apart, rows):
        raise InputError(
            f"{heading} holds {len(names):,} items: {listing(names)}. Choose one with --item, or "
            f"add them up with --item {EVERY_ITEM}."
        )
    settled |= {each.name for each in (*own, *named, *(each.column for each in chosen))}
    described = ", ".join(spelt) or (EVERY_ITEM if items else None)
    return Selection(
        quantity, rows, described, labels, next(iter([*found, *labels]), None), settled
    )


def _holds_any(column: TextColumn, named: frozenset[str]) -> bool:
    if not named or words.names_circumstance(column.name):
        return False
    return any(words.aliases(text) & named for text in column.distinct())


def stack_items(
    sheet: Sheet, options: Options, catalogue: Catalogue | None, notes: list[str]
) -> Sheet:
    """Where several items are wanted and each has a column, a sheet with a row for each cell."""
    if sheet.is_wide or options.column or options.item_column:
        return sheet
    others, timeline = sheet.untimed, sheet.timeline
    names, figures = options.item_names, roles.quantity_columns(others, timeline)
    wants_all = [*map(fold, names)] == [EVERY_ITEM] and not sheet.find(EVERY_ITEM)
    known = catalogue.named if catalogue else frozenset()
    named = [each for each in others if match_key(each.name) in known and each.kind != "text"]
    columns: list[TextColumn] = []
    if names and not wants_all:
        columns = [each for each in others if each in map(sheet.find, names)]
        columns = columns if len(columns) >= (1 if catalogue and len(names) == 1 else 2) else []
    elif named:  # The other columns may be items that the facts lack, which is then said.
        columns = [x for x in others if x in named or (x in figures and roles.may_be_item(x.name))]
    elif (wants_all or (catalogue and catalogue.is_asked)) and len(figures) > 1:
        columns = figures if all(roles.may_be_item(each.name) for each in figures) else []
    rest = [each for each in sheet.columns if each not in columns and each not in figures]
    if not columns or any(_has_item_rows(each, timeline) for each in rest):
        return sheet
    headings = [column.name for column in columns]
    if not named:
        notes.append(f"Took these columns for items: {listing(headings)}.")
    size = len(sheet.lines)
    rows = np.repeat(np.arange(size), len(columns))
    items = TextColumn("item", ["", *headings], np.tile(np.arange(1, len(columns) + 1), size))
    cells = np.column_stack([column.codes for column in columns]).ravel()
    quantity = replace(columns[0], name="quantity", codes=cells)
    stacked = [items, *(column.take(rows) for column in rest), quantity]
    timeline = (timeline or Timeline(np.arange(1, size + 1), False, ("row",))).take(rows)
    return replace(sheet, columns=stacked, lines=sheet.lines[rows], is_wide=True, timeline=timeline)


def _has_item_rows(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the column shows that each row is about one item, or one line of a receipt."""
    is_hinted = words.mentions_items(column.name) or words.names_documents(column.name)
    return words.names_items(column.name) or (is_hinted and bool(timeline and timeline.repeats))


def _mixed(labels: list[TextColumn], rows: Mask) -> Iterator[tuple[str, list[str]]]:
    """Each heading with its names, if the rows come from several items, stores or the like."""
    for column in labels:
        if len(names := {fold(text): text for text in column.take(rows).distinct()}) > 1:
            yield brief(column.name), list(names.values())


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


def _without_totals(column: TextColumn, catalogue: Catalogue | None, notes: list[str]) -> Mask:
    named = catalogue.named if catalogue else ()
    totals: Mask = column.map(lambda text: words.is_total(text) and match_key(text) not in named)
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
