"""The quantity column as numbers, read with the one decimal mark that suits the file."""

import re

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.pmf import Floats, Mask
from scenarios.reading.quantities import MARKS, is_number, marks_shown, readings
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import is_blank, names_remarks, time_unit

# The two parts of a number such as 1,200.
_HEAD, _TAIL = re.compile(r"-?[1-9]\d?\d?"), re.compile(r"\d{3}(\.\d+)?")


def read_amounts(sheet: Sheet, column: TextColumn, rows: Mask) -> Floats:
    """The figure on each of these `rows`, with NaN for a blank and infinity for unlimited."""
    cells, lines = column.take(rows), sheet.lines[rows]

    def cite(row: np.integer) -> str:
        return f"on line {lines[row]:,}, {brief(cells[row])} in {brief(cells.name)}"

    if sheet.separator == "," and not sheet.is_wide and column in sheet.columns:
        _check_not_split(sheet, column, rows)
    both, wanted = cells.map(readings), ~cells.map(is_blank)
    if (unreadable := wanted & np.isnan(both).all(axis=1)).any():
        raise InputError(
            f"{cite(np.argmax(unreadable))} is not a number. Write a bare number, or leave the "
            "cell empty if the quantity is not known."
        )
    mark: str | None = sheet.options.decimal
    if mark is None and (ambiguous := wanted & (both[:, 0] != both[:, 1])).any():
        row = np.argmax(ambiguous)
        values = dict(zip(MARKS, (f"{value:.15g}" for value in both[row]), strict=True))
        if not (mark := _decimal_mark(cells, column, sheet)):
            raise InputError(
                f"{cite(row)} could be {' or '.join(values.values())}. Say which with "
                "--decimal point or --decimal comma."
            )
        if not np.isnan(both[ambiguous]).any():
            reading = f"Read {brief(cells[row])} as {values.pop(mark)}."
            sheet.notes.append(f"{reading} If not, give --decimal {next(iter(values))}.")
    amounts: Floats = both[:, int(mark == "comma")]
    if (mismatches := wanted & np.isnan(amounts)).any():
        hint = "Check --decimal." if sheet.options.decimal else "Write every number the same way."
        raise InputError(
            f"{cite(np.argmax(mismatches))} is not a number with a decimal {mark}. {hint}"
        )
    if (huge := (np.abs(amounts) > limits.QUANTITY) & ~cells.map(str.isalpha)).any():
        raise InputError(
            f"{cite(np.argmax(huge))} is past the limit of {limits.QUANTITY:,} units. Check the "
            "column, or count in larger units."
        )
    return amounts


def _check_not_split(sheet: Sheet, quantity: TextColumn, rows: Mask) -> None:
    """An unquoted 1,200 leaves 1 as the quantity, and 200 in a next column that is little used."""
    after = sheet.columns[sheet.columns.index(quantity) + 1 :]
    if not after or not all(map(_TAIL.fullmatch, filter(is_number, after[0].sample))):
        return
    beside = after[0]
    split = beside.matches(_TAIL)
    if not (split & rows).any() or not quantity.take(split).matches(_HEAD).all():
        return
    row = np.argmax(split & rows)
    number = f"{quantity[row]},{beside[row]}"
    warning = f"line {sheet.lines[row]:,}, {number} may be one number that spills into"
    warning += f' {brief(beside.name)}. If so, write "{number}" with the quotation marks.'
    if names_remarks(beside.name):
        raise InputError(f"on {warning} If not, rename that column.")
    if not split.all():
        sheet.notes.append(f"On {warning}")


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
