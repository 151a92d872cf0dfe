"""The items of a catalogue: which columns name them, and which item each row belongs to."""

from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import words
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.roles import check_items
from scenarios.reading.selection import Selection, holds_any
from scenarios.reading.sheet import Sheet, TextColumn, count_distinct, count_pairs, joined
from scenarios.reading.words import fold, listing

# Each item's cells by their headings, under its name.
Keys = dict[str, dict[str, str]]


def find_items(
    sheet: Sheet, selection: Selection, options: Options, catalogue: Catalogue, notes: list[str]
) -> tuple[Selection, Keys, Ints]:
    """The selection without nameless rows, its items, and each row's index among them."""
    if selection.labels and selection.labels[0].name not in selection.settled:
        check_items(selection.labels)
    key = selection.labels[: len(options.item_columns)] or _usual_key(sheet, selection, catalogue)
    column = joined(key)
    if (nameless := selection.rows & (column.codes == 0)).any():
        notes.append(f"Left out {sheet.count_rows(nameless)} with nothing in {brief(column.name)}.")
    rows = selection.rows & ~nameless
    if not rows.any():
        raise InputError(f"{brief(column.name)} names no item. Check --item-column.")
    spelt: dict[str, list[int]] = {}
    for row in np.flatnonzero(rows)[np.unique(column.codes[rows], return_index=True)[1]].tolist():
        spelt.setdefault(fold(column[row]), []).append(row)
    if merged := [column[row] for firsts in spelt.values() if len(firsts) > 1 for row in firsts]:
        notes.append(f"Names that differ only in case or spacing are one item: {listing(merged)}.")
    index = {name: number for number, name in enumerate(spelt)}
    numbers = column.map(lambda text: index.get(fold(text), -1))
    added = [
        each.name
        for each in selection.labels
        if each not in key and count_pairs(numbers[rows], each.codes[rows]) > len(spelt)
    ]
    if added or not words.names_items(column.name):
        over = f", and added each up over {listing(added)}" if added else ""
        hint = " To keep them apart, repeat --item-column." * any(map(words.names_places, added))
        notes.append(f"Took the items from {listing([each.name for each in key])}{over}.{hint}")
    keys = {column[row]: {each.name: each[row] for each in key} for row, *_ in spelt.values()}
    return replace(selection, rows=rows, items=column), keys, numbers


def _usual_key(sheet: Sheet, selection: Selection, catalogue: Catalogue) -> list[TextColumn]:
    """The column of items, after any of stores that are to be kept apart.

    They are if the facts name them or, without facts, if a wide table lists each store's items.
    """
    column = next(iter(selection.labels), selection.items)
    assert column is not None
    rows = selection.rows & (column.codes > 0)
    places = [x for x in selection.labels[1:] if words.names_places(x.name)]
    if catalogue.named:
        places = [x for x in places if holds_any(x, catalogue.places) and len(x.distinct()) > 1]
        return [*places, column]
    order, items = [each.name for each in sheet.columns], column.codes[rows].astype(np.int64)
    before = order[: order.index(column.name)] if sheet.is_wide and rows.any() else []
    places = [x for x in places if x.name in before and x.codes[rows].all()]
    return [
        *(x for x in places if count_pairs(items, x.codes[rows]) > count_distinct(items)),
        column,
    ]
