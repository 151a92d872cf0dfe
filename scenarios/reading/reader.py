"""The one reader of demand and capacity histories."""

import os
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.phrases import counted
from scenarios.pmf import Floats, Mask
from scenarios.reading.cells import File, read_grid
from scenarios.reading.date_format import with_iso_dates
from scenarios.reading.entries import find_entries
from scenarios.reading.layout import find_table
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.periods import into_periods
from scenarios.reading.records import Reading, Records, whole_units
from scenarios.reading.stockouts import read_stockouts
from scenarios.reading.words import is_blank


def read_history(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    item: str | int | Sequence[str] | None = None,
    item_column: str | Sequence[str] | None = None,
    date_column: str | None = None,
    per: str | None = None,
    missing: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: str | Sequence[str] = (),
    each_item: bool = False,
    in_stock: str | os.PathLike[str] | None = None,
    date_format: str | None = None,
) -> Records:
    """Read one item's quantities from a CSV, TSV, xlsx, xls or ods file.

    Where the file can be read in more than one way, an `InputError` names the option to give.

    Parameters
    ----------
    path
        The file.
    column
        The heading of the quantities, or "none" if each row is one unit.
    item
        The item whose rows to read, or "all" to add the items up. Of several names, those
        in one column are added up, and those in different columns must all hold.
    item_column
        The heading under which to look for `item`, or several that name an item together, such
        as its store and its product.
    date_column
        The heading of the dates, or "none" to take the periods in the order of the file.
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
        The code page of a file that is neither Unicode nor Windows-1252. Unicode outranks it.
    where
        Conditions that a row must meet, each `COLUMN=VALUE` or `COLUMN!=VALUE`. `COLUMN=*` says
        that all of a column's values count.
    each_item
        Read every item, or those in `item`, into the result's `items`. `fit` makes a catalogue of
        them. A file that names no items gives its one history.
    in_stock
        A file laid out as the sales are, with False, no or 0 where the shelf was empty. It gives
        the result's `stocked_out`.
    date_format
        How the dates are spelt, in the codes of `strftime`, such as "WE %d %B %Y" or "%V.%G".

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
    given = {name: value for name, value in locals().items() if name in Options.model_fields}
    given["item"] = item if item is None or isinstance(item, list | tuple) else str(item)
    if not isinstance(in_stock, str | os.PathLike | None):
        raise InputError(f"in_stock must be the path of a file, not a {type(in_stock).__name__}.")
    return read_sales(path, Options(**given), Catalogue() if each_item else None, in_stock)


def read_sales(
    path: str | os.PathLike[str],
    options: Options,
    catalogue: Catalogue | None = None,
    in_stock: str | os.PathLike[str] | None = None,
) -> Records:
    """`read_history`, with a `catalogue` that may hold what the facts name."""
    flags = None if in_stock is None else File.at(in_stock)
    return _read(File.at(path), flags, options, catalogue)


def _read(file: File, flags: File | None, options: Options, catalogue: Catalogue | None) -> Records:
    assumed: list[str] = []
    try:
        grid = with_iso_dates(read_grid(file.data, options, assumed), options)
        entries = find_entries(find_table(grid, options, [*assumed]), catalogue)
        sums = into_periods(entries)
    except InputError as error:
        # The code page or the sheet that was assumed may be why a name was not found.
        raise InputError(" ".join([f"{file.name}: {error}", *assumed])) from None
    selection, quantities = entries.selection, sums.quantities
    stocked_out = (
        read_stockouts(flags, selection, sums) if flags else np.zeros_like(quantities, bool)
    )
    column = None if entries.sheet.is_wide else selection.quantity.name or None

    def history(quantities: Floats, is_out: Mask, name: str | None, **more: Any) -> Records:
        known = np.flatnonzero(~np.isnan(quantities))
        more |= {"spacing": sums.spacing, "stocked_out": is_out[known]}
        return Records(quantities[known], sums.first + known, file.name, column, name, **more)

    items = {
        name: history(quantities[row], stocked_out[row], name, item_key=key)
        for row, (name, key) in enumerate(selection.keys.items())
    }
    notes = entries.sheet.notes + _rounding_notes(entries.amounts, quantities)
    total = history(
        np.where(np.isnan(quantities).all(axis=0), np.nan, np.nansum(quantities, axis=0)),
        np.asarray(stocked_out.any(axis=0)),
        None if items else ", ".join(selection.spelt) or None,
        items=items,
        notes=tuple(dict.fromkeys(notes)),
        reading=catalogue and Reading(options, catalogue, partial(_read, file, flags, options)),
    )
    if (huge := np.isfinite(total.quantities) & (total.quantities > limits.QUANTITY)).any():
        raise InputError(
            f"{file.name}: the sum for {total.label(total.periods[np.argmax(huge)])} is past the "
            f"limit of {limits.QUANTITY:,} units. Count in larger units."
        )
    return total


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
    notes = [] if known.all() else [f"Left out {counted(int((~known).sum()), 'blank')} as unknown."]
    if hasattr(index, "year"):
        notes.append("The dates were not read: each value is one period, with none between them.")
    notes += _rounding_notes(amounts, amounts)
    return Records(amounts[known], np.flatnonzero(known) + 1, name, notes=tuple(notes))


def _quantity(value: object, name: str) -> float:
    if is_blank(str(value)):
        return np.nan
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} holds {brief(value)}, which is not a number.")
    if value != np.inf and abs(value) > limits.QUANTITY:  # type: ignore[operator]
        raise InputError(f"{name} holds {brief(value)}, past the limit of {limits.QUANTITY:,}.")
    return float(value)


def _rounding_notes(amounts: Floats, sums: Floats) -> list[str]:
    """Notes on returns and fractions, which the model's whole units cannot hold."""
    notes = []
    if (returns := amounts[amounts < 0]).size:
        notes.append(
            f"Took {counted(returns.size, 'negative row')} ({-returns.sum():,.10g} units) as "
            "returns, and subtracted each from its own period."
        )
    if below := int((sums < 0).sum()):
        notes.append(f"The model counts {counted(below, 'period')} of net returns as zero.")
    exact = np.maximum(sums[np.isfinite(sums)], 0)
    whole = whole_units(exact)
    if fractions := int((np.abs(exact - whole) > 1e-6).sum()):
        is_coarse = abs(whole.sum() - exact.sum()) > 0.02 * exact.sum()
        hint = " Count in smaller units to lose less." if is_coarse else ""
        notes.append(
            f"Rounded {counted(fractions, 'fraction')} to whole units, which then total "
            f"{whole.sum():,}.{hint}"
        )
    return notes
