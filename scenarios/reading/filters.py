"""Keeping only some rows: `--where`, and the kinds of row that must not be added up unasked."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading.options import Ambiguity
from scenarios.reading.sheet import Mask, Sheet, TextColumn
from scenarios.reading.words import fold, listing, names_items, nearest, plain, spellings

_ACTUAL = re.compile(r"actuals?( \w+)?|\w+ actuals?|act|ist|reel|realise")
_NOT_SOLD = re.compile(
    r"(\w+ ){0,2}(forecasts?|fcst|prognose|prevision|cancell?ed|cancell?ation|storniert)( \w+)?"
    r"|budget|plan|cancel|void(ed)?|storno|annulee?|cancelad[oa]|anulad[oa]"
)
# These may be a department or a type of order, unless one stands beside the other.
_SOLD = re.compile(r"sales|demand|(units )?sold|units|qty|quantity|shipments")
_OTHER_MEASURE = re.compile(r"(\w+ )?(stock|inventory|on hand|price|revenue|value|receipts)")
_REVERSAL = re.compile(r"(sales )?returns?|refunds?|credit( note| memo)|retoure|gutschrift")
_YES = ("y", "yes", "true", "1", "x")


class Condition(NamedTuple):
    column: TextColumn
    value: str
    is_negated: bool

    def rows(self) -> Mask:
        """The rows that hold the value: as it is spelt or, failing that, in any letter case."""
        exact: Mask = self.column.map(lambda text: text == self.value)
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


def flag_mixed_kinds(columns: Sequence[TextColumn], rows: Mask, notes: list[str]) -> None:
    """Note an ambiguity if `rows` mix actual sales with forecasts, stock or cancellations."""
    for column in columns:
        is_flag = _NOT_SOLD.fullmatch(plain(column.name).removeprefix("is "))
        if names_items(column.name) or (column.kind != "text" and not is_flag):
            continue
        chosen = column.take(rows)
        texts = chosen.distinct()
        if len({fold(text) for text in texts}) + (not chosen.codes.all()) < 2:
            continue
        if is_flag:
            is_yes_or_no = len(texts) <= 2
            flags = [("!=", text) for text in texts if is_yes_or_no and fold(text) in _YES]
        else:
            flags = _conditions_for_sales(texts)
        if flags:
            options = " ".join(where_flag(column, *flag) for flag in flags)
            problem = f"{brief(column.name)} marks rows of different kinds: {listing(texts, 5)}."
            remedy = f"To count only what was sold, give {options}."
            notes.append(Ambiguity(f"{problem} {remedy} To add kinds up, name each with --where."))


def _conditions_for_sales(texts: list[str]) -> list[tuple[str, str]]:
    """The conditions that leave only sales, or none if the texts are not kinds of row."""
    words = {text: plain(text) for text in texts[:1000]}

    def like(pattern: re.Pattern[str]) -> list[str]:
        return [text for text in words if pattern.fullmatch(words[text])]

    unsold = like(_NOT_SOLD) + like(_REVERSAL)
    others = unsold + like(_OTHER_MEASURE)
    actual = [text for text in like(_ACTUAL) if text not in others]
    if sold := actual or (like(_SOLD) if others else []):
        return [("=", text) for text in sold if fold(text) == fold(sold[0])]
    return [("!=", text) for text in unsold]
