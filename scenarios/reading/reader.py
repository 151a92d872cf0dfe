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
from scenarios.pmf import Floats, Ints
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid, read_grid
from scenarios.reading.filters import conditions, matching
from scenarios.reading.layout import find_table
from scenarios.reading.options import Ambiguity, Options
from scenarios.reading.periods import Rows, into_periods, omits_zeros, places_within
from scenarios.reading.records import Records
from scenarios.reading.selection import (
    EVERY_ITEM,
    Selection,
    number_items,
    repeated_labels,
    select,
    stack_items,
)
from scenarios.reading.sheet import Sheet, combined, count_distinct
from scenarios.reading.timeline import Timeline, find_records
from scenarios.reading.words import count, is_blank, listing
from scenarios.reading.workbook import RESAVE, SheetChoiceError
from scenarios.text import read_bytes


def read_history(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    item: str | int | Sequence[str] | None = None,
    item_column: str | None = None,
    date_column: str | None = None,
    per: str | None = None,
    missing: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: str | Sequence[str] = (),
    each_item: bool = False,
) -> Records:
    """Read one item's quantities from a CSV, TSV, xlsx, xls or ods file.

    Where the file can be read in more than one way, an `InputError` names the option to give.

    Parameters
    ----------
    path
        The file.
    column
        The heading of the quantities.
    item
        The item whose rows to read, or "all" to add the items up. Of several names, those
        in one column are added up, and those in different columns must all hold.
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
    where
        Conditions that a row must meet, each `COLUMN=VALUE` or `COLUMN!=VALUE`.
    each_item
        Read every item, into the result's `items`. `fit` makes a catalogue of them.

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
        item=item if item is None or isinstance(item, list | tuple) else str(item),
        item_column=item_column,
        date_column=date_column,
        per=per,
        missing=missing,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
        where=where,
    )
    if each_item and options.item is not None:
        raise InputError("--each-item reads every item. Choose among them with --where.")
    records = _read(Path(path), options, each_item=each_item)
    for note in records.notes:
        if isinstance(note, Ambiguity):
            raise InputError(f"{records.file}: {note}")
    return records


def read_leniently(path: Path, options: Options) -> Records:
    """Read a file that a scenario names. An `Ambiguity` is noted, and does not stop it."""
    try:
        return _read(path, options)
    except InputError as error:
        try:
            records = _read(path, options, plainly=True)
        except InputError:
            raise error from None
        ambiguity = Ambiguity(f"It was read as a plain table, which it may not be ({error})")
        return replace(records, notes=(*records.notes, ambiguity))


def _read(
    path: Path, options: Options, *, each_item: bool = False, plainly: bool = False
) -> Records:
    data = read_bytes(path, limit=limits.MAX_BYTES)
    notes: list[str] = []
    guessed: tuple[str, ...] = ()
    try:
        grid = read_grid(data, options)
        notes += (guessed := grid.notes)
        table = find_table(grid, options.column, notes, plainly=plainly)
        return _interpret(grid, table, path.name, options, each_item, notes)
    except SheetChoiceError as error:
        raise InputError(f"{path.name}: {error} Choose with --sheet.") from None
    except InputError as error:
        # The code page or the sheet that was assumed may be why a name was not found.
        ambiguities = [note for note in notes if isinstance(note, Ambiguity)]
        hints = dict.fromkeys([*guessed, *ambiguities])
        raise InputError(" ".join([f"{path.name}: {error}", *hints])) from None


def _interpret(
    grid: CellGrid, table: Sheet, file: str, options: Options, each_item: bool, notes: list[str]
) -> Records:
    if each_item:
        options = options.model_copy(update={"item": EVERY_ITEM})
    sheet, timeline = find_records(table, options, notes)
    sheet, timeline, recorded = _filtered(sheet, timeline, options, notes)
    sheet, timeline = stack_items(sheet, timeline, options, notes)
    selection = select(sheet, timeline, options, notes)
    if grid.has_unsaved_formulas and not options.column and not sheet.is_wide:
        _flag_empty_columns(sheet, selection, notes)
    names, item = [""], np.zeros(len(sheet.lines), dtype=np.int64)
    if each_item:
        selection, names, item = number_items(sheet, selection, notes)
    chosen = selection.rows
    amounts = read_amounts(sheet, selection, options.decimal, grid.separator, notes)
    if timeline is not None and not sheet.is_wide:
        _note_duplicates(sheet.take(chosen), timeline.take(chosen), notes)
    is_sparse = omits_zeros(selection.items, timeline)
    timeline = timeline or repeated_labels(sheet, selection)
    if each_item and timeline is None:
        timeline = Timeline(places_within(item), False, ("row",))
    series = combined([label.take(chosen) for label in selection.labels], len(amounts))
    whole = timeline.times if timeline else recorded
    recorded, timeline = np.concatenate([whole, recorded]), timeline and timeline.take(chosen)
    rows = Rows(amounts, timeline, series, item[chosen], whole, recorded, is_sparse)
    sums = into_periods(rows, options.model_copy(update={"item": selection.item}), notes)
    column = None if sheet.is_wide else selection.quantity.name

    def history(quantities: Floats, name: str | None) -> Records:
        known = np.flatnonzero(~np.isnan(quantities))
        return Records(quantities[known], sums.first + known, file, column, name, (), sums.spacing)

    if not each_item:
        return _checked(history(sums.quantities[0], selection.item), amounts, notes)
    total = np.nansum(sums.quantities, axis=0)
    total[np.isnan(sums.quantities).all(axis=0)] = np.nan
    items = {name: history(row, name) for name, row in zip(names, sums.quantities, strict=True)}
    return _checked(replace(history(total, None), items=items), amounts, notes)


def _filtered(
    sheet: Sheet, timeline: Timeline | None, options: Options, notes: list[str]
) -> tuple[Sheet, Timeline | None, Ints]:
    """The rows that `--where` keeps, and the times at which the file shows that sales went on."""
    recorded = np.empty(0, dtype=np.int64)
    if not options.where:
        return sheet, timeline, recorded
    keep = matching(sheet, options.where, notes)
    if not keep.any():
        raise InputError("no row meets every condition. Check --where.")
    if not keep.all():
        notes.append(f"Left out {sheet.count_rows(~keep)} by --where.")
    names = {each.column.name for each in conditions(sheet, options.where)}
    if timeline and names.isdisjoint(timeline.sources):
        recorded = timeline.times
    return sheet.take(keep), timeline and timeline.take(keep), recorded


def _flag_empty_columns(sheet: Sheet, selection: Selection, notes: list[str]) -> None:
    if empty := [column.name for column in sheet.columns if not column.codes.any()]:
        problem = f"Nothing can be read in {listing(empty)}, as formulas have no saved values."
        confirm = f'confirm the other column with --column "{selection.quantity.name}"'
        notes.append(Ambiguity(f"{problem} {RESAVE}, or {confirm}."))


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
    return _checked(Records(amounts[known], np.flatnonzero(known) + 1, name), amounts, notes)


def _quantity(value: object, name: str) -> float:
    if is_blank(str(value)):
        return np.nan
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} holds {brief(value)}, which is not a number.")
    if value != np.inf and abs(value) > limits.QUANTITY:  # type: ignore[operator]
        raise InputError(f"{name} holds {brief(value)}, past the limit of {limits.QUANTITY:,}.")
    return float(value)


def _checked(records: Records, amounts: Floats, notes: list[str]) -> Records:
    """The records with all their notes, once no period's sum is found to be past the limit."""
    quantities, periods = records.quantities, records.periods
    if (huge := np.isfinite(quantities) & (quantities > limits.QUANTITY)).any():
        raise InputError(
            f"the sum for {records.label(periods[np.argmax(huge)])} is past the limit of "
            f"{limits.QUANTITY:,} units. Count in larger units."
        )
    notes = notes + _rounding_notes(amounts, records)
    return replace(records, notes=tuple(dict.fromkeys(notes)))


def _note_duplicates(sheet: Sheet, timeline: Timeline, notes: list[str]) -> None:
    if count_distinct(timeline.times) == len(timeline.times):
        return
    identity = combined(sheet.columns, len(sheet.lines))
    firsts = np.unique(identity, return_index=True)[1]
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        notes.append(
            f"Counted {count(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )


def _rounding_notes(amounts: Floats, records: Records) -> list[str]:
    """Notes on returns and fractions, which the model's whole units cannot hold."""
    notes = []
    if records.items:
        cells = np.concatenate([each.quantities for each in records.items.values()])
        records = replace(records, quantities=cells)
    quantities = records.quantities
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
