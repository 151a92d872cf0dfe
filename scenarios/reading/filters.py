"""Keeping only some rows: `--where`."""

from collections.abc import Iterator

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Mask
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import fold, listing, nearest

EVERY_VALUE = "*"


def conditions(sheet: Sheet) -> Iterator[tuple[TextColumn, str, bool]]:
    """Each condition's column, its value, and whether it is negated."""
    for name, _, value in (text.partition("=") for text in sheet.options.where):
        column = sheet.named(name.removesuffix("!").strip(), "--where")
        yield column, value.strip(), name.endswith("!")


def matching(sheet: Sheet, notes: list[str]) -> Mask:
    """The rows that meet every condition. Of several values for one column, any will do."""
    keep = np.ones(len(sheet.lines), dtype=bool)
    wanted: dict[str, Mask] = {}
    for column, value, is_negated in conditions(sheet):
        # Letter case counts only if some cell is spelt just so.
        if not (rows := column.map(value.__eq__)).any():
            rows = ~rows if value == EVERY_VALUE else column.holds(value)
        if not rows.any():
            absent = f"row has {brief(value)} in {brief(column.name)}."
            absent += f" {nearest(value, column.distinct())}"
            if not is_negated:
                raise InputError(f"no {absent} Check --where.")
            notes.append(f"No {absent}")
        elif alike := [text for text in column.take(~rows).distinct() if fold(text) == fold(value)]:
            notes.append(f"Told {brief(value)} apart from {listing(alike)}.")
        if is_negated:
            keep &= ~rows
        else:
            wanted[column.name] = rows | wanted.get(column.name, False)
    return np.asarray(np.all([keep, *wanted.values()], axis=0))


def where_flag(column: TextColumn, sign: str, value: str) -> str:
    return f'--where "{column.name}{sign}{value}"'
