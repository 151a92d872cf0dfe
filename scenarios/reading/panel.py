"""Files that hold several series, such as items or stores, over the same periods."""

import re
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Column, Sheet, combined, count_distinct
from scenarios.reading.timeline import Timeline
from scenarios.reading.words import fold, listing, names_identifiers, names_items, time_unit


def number_items(
    sheet: Sheet, selection: Selection, notes: list[str]
) -> tuple[Selection, list[str], Ints]:
    """The selection without nameless rows, the items' names, and each row's index among them."""
    column = selection.items
    if column is None:
        raise InputError("no column names the items. Give --item-column, or omit --each-item.")
    if (nameless := selection.rows & (column.codes == 0)).any():
        notes.append(f"Left out {sheet.count_rows(nameless)} with nothing in {brief(column.name)}.")
    rows = selection.rows & ~nameless
    if not rows.any():
        raise InputError(f"{brief(column.name)} names no item. Check --item-column.")
    spelt: dict[str, list[str]] = {}
    for text in column.take(rows).distinct():
        spelt.setdefault(fold(text), []).append(text)
    if merged := [text for texts in spelt.values() if len(texts) > 1 for text in texts]:
        notes.append(f"Names that differ only in case or spacing are one item: {listing(merged)}.")
    size = int(rows.sum())
    added = [
        each.name
        for each in selection.labels
        if count_distinct(combined([column.take(rows), each.take(rows)], size)) > len(spelt)
        and each is not column
    ]
    if added or not names_items(column.name):
        over = f", and added each up over {listing(added)}" if added else ""
        notes.append(f"Took the items from {brief(column.name)}{over}.")
    index = {name: number for number, name in enumerate(spelt)}
    numbers = column.map(lambda text: index.get(fold(text), -1))
    return replace(selection, rows=rows), [texts[0] for texts in spelt.values()], numbers


def places_within(items: Ints) -> Ints:
    """For undated rows, each one's place among its item's rows, with the last ones level."""
    order = np.argsort(items, kind="stable")
    after = np.empty_like(items)
    after[order] = np.searchsorted(items[order], items[order], "right") - np.arange(len(items))
    return np.asarray(after.max() + 1 - after)


def omits_zeros(items: Column | None, timeline: Timeline | None) -> bool:
    """Whether at least half of the items lack rows between their first period and their last."""
    if items is None or timeline is None:
        return False
    times, ranks = np.unique(timeline.times, return_inverse=True)
    pairs = np.unique(items.codes.astype(np.int64) * len(times) + ranks)
    _, firsts, sizes = np.unique(pairs // len(times), return_index=True, return_counts=True)
    has_gap = pairs[firsts + sizes - 1] - pairs[firsts] >= sizes
    return bool(has_gap.any() and has_gap[sizes > 1].mean() >= 0.5)


def repeated_labels(sheet: Sheet, selection: Selection) -> Timeline | None:
    """The labels of periods that are not understood, if the selected rows repeat them."""
    columns = [each for each in sheet.columns if each.kind == "text" and time_unit(each.name)]
    first = sheet.columns[0]
    if not columns and first.kind == "text" and not names_identifiers(first.name):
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
