"""The one reader of demand and capacity histories."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.pmf import Floats
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import Grid, read_grid
from scenarios.reading.layout import find_table
from scenarios.reading.limits import MAX_BYTES
from scenarios.reading.options import Options
from scenarios.reading.periods import into_periods
from scenarios.reading.records import Records
from scenarios.reading.selection import select
from scenarios.reading.sheet import Sheet, count_distinct
from scenarios.reading.timeline import Timeline, find_records
from scenarios.reading.words import count, is_blank
from scenarios.text import read_bytes


def read_history(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    item: str | int | None = None,
    item_column: str | None = None,
    date_column: str | None = None,
    per: str | None = None,
    missing: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Records:
    """Read one item's quantities from a CSV, TSV or xlsx file.

    Where the file can be read in more than one way, an `InputError` names the option to give.

    Parameters
    ----------
    path
        The file.
    column
        The heading of the quantities.
    item
        The item whose rows to read, or "all" to add the items up.
    item_column
        The heading under which to look for `item`.
    date_column
        The heading of the dates.
    per
        Add dated rows up by "day", "week" or "month".
    missing
        "skip" blanks and periods without a row as unknown, or count them as "zero".
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    decimal
        "point" or "comma", for numbers such as 1.234.
    sheet
        The name of a workbook's sheet.
    encoding
        The code page of a file that is neither Unicode nor Windows-1252.

    Returns
    -------
    Records
        One quantity a period, with notes on what was left out or assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("sales.csv").write_text("Item,Jan-24,Feb-24\\nTea,5,7\\nJam,1,2")
    >>> read_history("sales.csv", item="Tea")
    sales.csv, item 'Tea': 2 months, 2024-01 to 2024-02, total 12.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"read_history needs the path of a file, not a {type(path).__name__}. Give quantities "
            "that are in memory straight to fit or backtest, as a list, an array or a Series."
        )
    options = Options(
        column=column,
        item=None if item is None else str(item),
        item_column=item_column,
        date_column=date_column,
        per=per,
        missing=missing,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    path = Path(path)
    data = read_bytes(path, limit=MAX_BYTES)
    guessed: tuple[str, ...] = ()
    try:
        grid = read_grid(data, options)
        guessed = grid.notes
        return _interpret(grid, path.name, options)
    except InputError as error:
        # The code page or the sheet that was assumed may be why a name was not found.
        raise InputError(" ".join([f"{path.name}: {error}", *guessed])) from None


def _interpret(grid: Grid, file: str, options: Options) -> Records:
    notes = list(grid.notes)
    sheet, timeline = find_records(find_table(grid, notes), options, notes)
    selection = select(sheet, timeline, options, notes)
    amounts = read_amounts(sheet, selection, options.decimal, grid.separator, notes)
    options = options.model_copy(update={"item": selection.item})
    periods, quantities, spacing = into_periods(amounts, timeline, selection.rows, options, notes)
    if timeline is not None and not sheet.is_wide:
        _note_duplicates(sheet.take(selection.rows), timeline.take(selection.rows), notes)
    column = None if sheet.is_wide else selection.quantity.name
    records = Records(quantities, periods, file, column, selection.item, (), spacing)
    return _finished(records, amounts, notes)


def from_quantities(values: Iterable[object], name: str) -> Records:
    """Records of one quantity a period, oldest first. None and NaN are unknown."""
    is_sequence = isinstance(values, Sequence) and not isinstance(values, bytes | bytearray)
    if not is_sequence and getattr(values, "ndim", None) != 1:
        raise InputError(
            f"{name} must be a path, the result of read_history, or one quantity a period in a "
            f"list, an array or a Series, not this {type(values).__name__}."
        )
    index: Any = getattr(values, "index", None)
    if hasattr(index, "year") and not (index.is_monotonic_increasing and index.is_unique):
        raise InputError(f"{name} must have one quantity a period, oldest first. Use resample().")
    amounts = np.array([_quantity(value, name) for value in values], dtype=np.float64)
    known = ~np.isnan(amounts)
    if not known.any():
        raise InputError(f"{name} holds no quantities. Give one for each period.")
    notes = [] if known.all() else [f"Left out {count(int((~known).sum()), 'blank')} as unknown."]
    if hasattr(index, "year"):
        notes.append("The dates were not read: each value is one period, with none between them.")
    return _finished(Records(amounts[known], np.flatnonzero(known) + 1, name), amounts, notes)


def _quantity(value: object, name: str) -> float:
    if is_blank(str(value)):
        return np.nan
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} holds {brief(value)}, which is not a number.")
    if value != np.inf and abs(value) > limits.QUANTITY:  # type: ignore[operator]
        raise InputError(f"{name} holds {brief(value)}, past the limit of {limits.QUANTITY:,}.")
    return float(value)


def _finished(records: Records, amounts: Floats, notes: list[str]) -> Records:
    quantities, periods = records.quantities, records.periods
    if (huge := np.isfinite(quantities) & (quantities > limits.QUANTITY)).any():
        raise InputError(
            f"the sum for {records.label(periods[np.argmax(huge)])} is past the limit of "
            f"{limits.QUANTITY:,} units. Count in larger units."
        )
    return replace(records, notes=(*notes, *_adjustments(amounts, records)))


def _note_duplicates(sheet: Sheet, timeline: Timeline, notes: list[str]) -> None:
    if count_distinct(timeline.times) == len(timeline.times):
        return
    # Rows are numbered by their cells so far, one column at a time.
    identity = np.zeros(len(sheet.lines), dtype=np.int64)
    for column in sheet.columns:
        keys = identity * len(column.words) + column.codes
        _, firsts, identity = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        notes.append(
            f"Counted {count(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )


def _adjustments(amounts: Floats, records: Records) -> list[str]:
    """Notes on returns and fractions, which the model's whole units cannot hold."""
    notes, quantities = [], records.quantities
    if (returns := amounts[amounts < 0]).size:
        notes.append(
            f"Took {count(returns.size, 'negative row')} ({-returns.sum():,.10g} units) as "
            "returns, and subtracted each from its own period."
        )
    if below := int((quantities < 0).sum()):
        notes.append(f"The model counts {count(below, records.per)} of net returns as zero.")
    limited = np.isfinite(quantities)
    exact, whole = np.maximum(quantities[limited], 0), records.units[limited]
    if fractions := int((np.abs(exact - whole) > 1e-6).sum()):
        is_coarse = abs(whole.sum() - exact.sum()) > 0.02 * exact.sum()
        hint = " Count in smaller units to lose less." if is_coarse else ""
        notes.append(
            f"Rounded {count(fractions, 'fraction')} to whole units, which then total "
            f"{whole.sum():,}.{hint}"
        )
    return notes
