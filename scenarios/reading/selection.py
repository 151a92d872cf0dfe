"""Which column holds the quantity, and which rows belong to the item."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import roles, words
from scenarios.reading.filters import conditions, where_flag
from scenarios.reading.options import NO_COLUMN, Catalogue, Options
from scenarios.reading.sheet import (
    Mask,
    Sheet,
    TextColumn,
    Timeline,
    count_distinct,
    filled_down,
    joined,
)
from scenarios.reading.subtotals import check_no_sum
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
    quantity, items = _quantity_and_items(sheet, options, notes)
    others = [_filled_down(column) for column in sheet.untimed if column is not quantity]
    labels = roles.find_labels(others, sheet.timeline, sheet.is_wide)
    goods = (each for each in labels if not words.names_circumstance(each.name))
    named = [each for each in goods if catalogue and holds_any(each, catalogue.named)][:1]
    labels.sort(key=lambda column: column not in named)
    if catalogue and not named:  # Once a ledger's issues are chosen, "Issue" is no item.
        labels = [x for x in labels if not words.names_kinds(x.name) or count_distinct(x.codes) > 1]
    searches = [labels, others]
    given = [_filled_down(sheet.named(each, "--item-column")) for each in options.item_columns]
    if given:
        searches = [[joined(given)], given, *([labels] if len(items) > 1 else [])]
        labels = [*given, *(each for each in labels if each.name not in {x.name for x in given})]

    # Names in one column are added up, and those in different columns narrow each other down.
    holders: dict[TextColumn, Mask] = {}
    spelt = []
    for item in items:
        matches = filter(None, (_find_item(item, columns, sheet, notes) for columns in searches))
        if match := next(matches, None):
            holders[match[0]] = match[1] | holders.get(match[0], False)
            spelt.append(match[2])
        elif fold(item) != EVERY_ITEM:
            known = labels[0].distinct() if labels else [each.name for each in sheet.columns]
            raise InputError(f"there is no item {brief(item)}. {nearest(item, known)}")
    rows = np.logical_and.reduce([np.ones(len(sheet.lines), dtype=bool), *holders.values()])
    if not rows.any():
        raise InputError(f"no row has all of {listing(items)}. Check --item.")
    are_added = bool(items or catalogue)
    splitting = [x for x in (labels if are_added else given or labels) if x not in holders]
    for column in splitting:  # An item, too, may have a row for the total of its stores.
        rows[rows] = _without_totals(column.take(rows), catalogue, notes)
        if sheet.timeline and items and not (holders or catalogue):
            check_no_sum(column, quantity, sheet.timeline.times, rows)
    settled = {name for x in holders for name in (x.name, *x.name.split(words.JOINT))}
    chosen = list(conditions(sheet, options.where))
    asked = settled | {column.name for column, _, is_negated in chosen if not is_negated}
    for column in (x for x in splitting if x.name not in asked and not words.names_kinds(x.name)):
        names = [*{fold(text): text for text in column.take(rows).distinct()}.values()]
        if len(names) > 1 and not are_added:
            raise InputError(
                f"{brief(column.name)} holds {len(names):,} items: {listing(names)}. Choose one "
                f"with --item, or add them up with --item {EVERY_ITEM}."
            )
        if len(names) > 1 and items and not sheet.timeline and options.date_column != NO_COLUMN:
            raise InputError(
                "its rows have no dates or periods. Name their column with --date-column or, if "
                f"each row is the next period, give --date-column {NO_COLUMN}."
            )
        if len(names) > 1 and holders:
            notes.append(f"Took the rows of every {brief(column.name)}: {listing(names, 3)}.")
    settled |= {each.name for each in (*given, *named, *(column for column, _, _ in chosen))}
    described = ", ".join(spelt) or (EVERY_ITEM if items else None)
    naming = next(iter([*holders, *labels]), None)
    return Selection(quantity, rows, described, labels, naming, settled)


def _quantity_and_items(
    sheet: Sheet, options: Options, notes: list[str]
) -> tuple[TextColumn, tuple[str, ...]]:
    """An item may be a column or a row, and either `--item` or `--column` may name it."""
    name, items, last = options.column, options.item_names, sheet.columns[-1]
    if sheet.is_wide:
        if name and name != last.name and items:
            notes.append(f"Periods run across, so the column {brief(name)} was not singled out.")
        return last, items or ((name,) if name and name != last.name else ())
    if items and not name and not options.item_column and sheet.find(items[0]) in sheet.untimed:
        name, items = items[0], items[1:]
    if not name:
        return roles.find_quantity(sheet, notes), items
    is_counted = fold(name) == NO_COLUMN and not sheet.find(name)
    return roles.count_rows(sheet) if is_counted else sheet.named(name, "--column"), items


def holds_any(column: TextColumn, named: frozenset[str]) -> bool:
    return bool(named) and any(words.aliases(text) & named for text in column.distinct())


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
    timeline = timeline or Timeline(np.arange(1, len(sheet.lines) + 1), False, ("row",))
    return replace(sheet, columns=rest, timeline=timeline).stacked(columns, headings, "item")


def _has_item_rows(column: TextColumn, timeline: Timeline | None) -> bool:
    """Whether the column shows that each row is about one item, or one line of a receipt."""
    is_hinted = words.mentions_items(column.name) or words.names_documents(column.name)
    return words.names_items(column.name) or (is_hinted and bool(timeline and timeline.repeats))


def _filled_down(column: TextColumn) -> TextColumn:
    is_sparse = np.count_nonzero(column.codes) <= len(column.codes) / 2
    return filled_down(column) if words.names_items(column.name) and is_sparse else column


def _find_item(
    item: str, columns: list[TextColumn], sheet: Sheet, notes: list[str]
) -> tuple[TextColumn, Mask, str] | None:
    """The column that holds `item`, its rows there, and its spelling."""
    matches = [(column, rows) for column in columns if (rows := column.holds(item)).any()]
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
