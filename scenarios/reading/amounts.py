"""The quantity column as numbers, read with the one decimal mark that suits the file."""

import re

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.pmf import Floats
from scenarios.reading.quantities import MARKS, is_number, marks_shown, readings
from scenarios.reading.sheet import Mask, Sheet, TextColumn
from scenarios.reading.words import is_blank, is_unlimited, names_remarks, time_unit


def read_amounts(
    sheet: Sheet, column: TextColumn, rows: Mask, decimal: str | None, notes: list[str]
) -> Floats:
    """The figure on each of these `rows`, with NaN for a blank and infinity for unlimited."""
    cells, lines = column.take(rows), sheet.lines[rows]

    def cite(row: np.integer) -> str:
        return f"on line {lines[row]:,}, {brief(cells[row])} in {brief(cells.name)}"

    if sheet.separator == "," and not sheet.is_wide and column in sheet.columns:
        _check_not_split(sheet, column, rows, notes)
    both = cells.map(readings)
    unlimited = cells.map(is_unlimited)
    wanted = ~cells.map(is_blank) & ~unlimited
    if (unreadable := wanted & np.isnan(both).all(axis=1)).any():
        raise InputError(
            f"{cite(np.argmax(unreadable))} is not a number. Write a bare number, or leave the "
            "cell empty if the quantity is not known."
        )
    mark = decimal or MARKS[0]
    if decimal is None and (ambiguous := wanted & (both[:, 0] != both[:, 1])).any():
        row = np.argmax(ambiguous)
        mark = _decimal_mark(cells, column, sheet) or ""
        if not mark:
            point, comma = both[row]
            raise InputError(
                f"{cite(row)} could be {point:.15g} or {comma:.15g}. Say which with "
                "--decimal point or --decimal comma."
            )
        if not np.isnan(both[ambiguous]).any():
            other = MARKS[1 - MARKS.index(mark)]
            value = f"{both[row, MARKS.index(mark)]:.15g}"
            notes.append(f"Read {brief(cells[row])} as {value}. If not, give --decimal {other}.")
    amounts: Floats = both[:, MARKS.index(mark)]
    if (mismatches := wanted & np.isnan(amounts)).any():
        hint = "Check --decimal." if decimal else "Write every number the same way."
        raise InputError(
            f"{cite(np.argmax(mismatches))} is not a number with a decimal {mark}. {hint}"
        )
    if (huge := np.abs(amounts) > limits.QUANTITY).any():
        raise InputError(
            f"{cite(np.argmax(huge))} is past the limit of {limits.QUANTITY:,} units. Check the "
            "column, or count in larger units."
        )
    return np.where(unlimited, np.inf, amounts)


def _check_not_split(sheet: Sheet, quantity: TextColumn, rows: Mask, notes: list[str]) -> None:
    """An unquoted 1,200 leaves 1 as the quantity, and 200 in a next column that is little used."""
    is_tail = re.compile(r"\d{3}(\.\d+)?").fullmatch
    after = sheet.columns[sheet.columns.index(quantity) + 1 :]
    if not after or not all(is_tail(text) for text in after[0].sample if is_number(text)):
        return
    beside = after[0]
    split = beside.map(lambda text: bool(is_tail(text)))
    if not (split & rows).any():
        return
    if not quantity.take(split).map(lambda text: bool(re.fullmatch(r"-?[1-9]\d?\d?", text))).all():
        return
    row = np.argmax(split & rows)
    number = f"{quantity[row]},{beside[row]}"
    warning = f"line {sheet.lines[row]:,}, {number} may be one number that spills into"
    warning += f' {brief(beside.name)}. If so, write "{number}" with the quotation marks.'
    if names_remarks(beside.name):
        raise InputError(f"on {warning} If not, rename that column.")
    if not split.all():
        notes.append(f"On {warning}")


def _decimal_mark(cells: TextColumn, whole: TextColumn, sheet: Sheet) -> str | None:
    """The decimal mark that the item's cells show, or else their column, or else the file."""
    if shown := marks_shown(cells.distinct()):
        return shown[0]
    if len(shown := marks_shown(whole.distinct())) == 1:
        return shown[0]
    # Every mark has three digits after it. The rest of the file may confirm that it groups
    # thousands, but is too little evidence to read them as fractions.
    others = (each for each in sheet.columns if each.kind == "number" and not time_unit(each.name))
    shown = marks_shown(text for column in others for text in set(column.sample))
    # Where commas separate the cells, the decimal mark is nearly always a point.
    if not shown and sheet.separator == ",":
        shown = ["point"]
    if len(shown) != 1:
        return None
    sign = {"point": ".", "comma": ","}[shown[0]]
    ambiguous = (text for text in cells.distinct() if len(set(readings(text))) > 1)
    return None if any(sign in text for text in ambiguous if is_number(text)) else shown[0]
