"""Keeping only some rows: `--where`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading.sheet import Mask, Sheet, TextColumn
from scenarios.reading.words import fold, listing, nearest, spellings

EVERY_VALUE = "*"


class Condition(NamedTuple):
    column: TextColumn
    value: str
    is_negated: bool

    def rows(self) -> Mask:
        """The rows that hold the value: as it is spelt or, failing that, in any letter case."""
        exact: Mask = self.column.map(lambda text: text == self.value)
        if self.value == EVERY_VALUE and not exact.any():
            return ~exact
        alike = spellings(self.value)
        return exact if exact.any() else self.column.map(lambda text: fold(text) in alike)


def conditions(sheet: Sheet, where: Sequence[str]) -> list[Condition]:
    found = []
    for text in where:
        name, _, value = text.partition("=")
        column = sheet.named(name.removesuffix("!").strip(), "--where")
        found.append(Condition(column, value.strip(), name.endswith("!")))
    return found


def matching(sheet: Sheet, where: Sequence[str], notes: list[str]) -> Mask:
    """The rows that meet every condition. Of several values for one column, any will do."""
    keep = np.ones(len(sheet.lines), dtype=bool)
    wanted: dict[str, Mask] = {}
    for condition in conditions(sheet, where):
        column, value, rows = condition.column, condition.value, condition.rows()
        if not rows.any():
            absent = f"row has {brief(value)} in {brief(column.name)}."
            absent += f" {nearest(value, column.distinct())}"
            if not condition.is_negated:
                raise InputError(f"no {absent} Check --where.")
            notes.append(f"No {absent}")
        elif alike := [text for text in column.take(~rows).distinct() if fold(text) == fold(value)]:
            notes.append(f"Told {brief(value)} apart from {listing(alike)}.")
        if condition.is_negated:
            keep &= ~rows
        else:
            wanted[column.name] = rows | wanted.get(column.name, False)
    for rows in wanted.values():
        keep &= rows
    return keep


def where_flag(column: TextColumn, sign: str, value: str) -> str:
    return f'--where "{column.name}{sign}{value}"'
