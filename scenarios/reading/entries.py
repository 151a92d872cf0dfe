"""The rows of a table that were asked for, each with its time, its item and its figure."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError
from scenarios.pmf import Floats, Ints
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid
from scenarios.reading.filters import conditions, matching
from scenarios.reading.items import Keys, find_items
from scenarios.reading.kinds import flag_kinds
from scenarios.reading.options import Ambiguity, Catalogue, Options
from scenarios.reading.periods import Rows, omits_zeros
from scenarios.reading.roles import quantity_columns
from scenarios.reading.selection import EVERY_ITEM, Selection, repeated_labels, select, stack_items
from scenarios.reading.sheet import Mask, Sheet, TextColumn, combined, count_distinct
from scenarios.reading.timeline import find_records
from scenarios.reading.words import count, is_blank, listing, mentions_items
from scenarios.reading.workbook import RESAVE


@dataclass(frozen=True)
class Entries:
    """The `rows`, and the `sheet` that they were selected from. `keys` are the items'."""

    sheet: Sheet
    selection: Selection
    keys: Keys
    rows: Rows


def find_entries(
    grid: CellGrid, table: Sheet, options: Options, catalogue: Catalogue | None, notes: list[str]
) -> Entries:
    sheet, recorded = _filtered(find_records(table, options, notes), options, notes)
    sheet = stack_items(sheet, options, catalogue, notes)
    selection, timeline = select(sheet, options, catalogue, notes), sheet.timeline
    if grid.has_unsaved_formulas and not options.column and not sheet.is_wide:
        _flag_empty_columns(sheet, selection, notes)
    spanned = _spanned(sheet, selection.quantity, options, notes)
    selection = replace(selection, rows=selection.rows & spanned)
    if not selection.rows.any():
        raise InputError("every quantity is blank. Check --column and --item.")
    keys: Keys = {"": {}}
    items = np.zeros(len(sheet.lines), dtype=np.int64)
    if has_items := bool(catalogue and selection.items):
        selection, keys, items = find_items(sheet, selection, options, notes)
    chosen = selection.rows
    amounts = read_amounts(sheet, selection.quantity, chosen, options.decimal, notes)
    amounts = _as_sales(amounts, options, notes)
    _flag_mixed_kinds(sheet, selection, amounts, notes)
    if not sheet.is_wide and selection.quantity.name:
        _note_duplicates(sheet.take(chosen), notes)
    is_sparse = omits_zeros(selection.items, timeline)
    timeline = timeline or repeated_labels(sheet, selection)
    if len(keys) > 1 and timeline is None:
        raise InputError("its rows have no dates or periods. Add them, or give --date-column.")
    series = combined([label.take(chosen) for label in selection.labels], len(amounts))
    whole = timeline.times[spanned] if timeline else recorded
    recorded, timeline = np.concatenate([whole, recorded]), timeline and timeline.take(chosen)
    are_all = has_items or selection.item == EVERY_ITEM
    rows = Rows(amounts, timeline, series, items[chosen], whole, recorded, is_sparse, are_all)
    return Entries(sheet, selection, keys, rows)


def _spanned(sheet: Sheet, quantity: TextColumn, options: Options, notes: list[str]) -> Mask:
    """The rows from the first time at which the file has a quantity to the last."""
    columns, timeline = [quantity], sheet.timeline
    # Where each item has a column, the others show how long sales were recorded.
    columns += quantity_columns(sheet.columns, timeline) if options.column else []
    filled = ~np.all([column.map(is_blank) for column in columns], axis=0)
    if timeline is None or not filled.any() or (options.missing == "zero" and not timeline.repeats):
        return np.ones(len(filled), dtype=bool)
    times = timeline.times
    spanned: Mask = (times >= times[filled].min()) & (times <= times[filled].max())
    if not spanned.all():
        left = count(count_distinct(times[~spanned]), "date" if timeline.is_dated else "period")
        notes.append(f"Left out {left} with no quantity, before the first one or after the last.")
    return spanned


def _flag_mixed_kinds(
    sheet: Sheet, selection: Selection, amounts: Floats, notes: list[str]
) -> None:
    known = {*selection.settled, selection.quantity.name}
    naming, rows = selection.items, selection.rows
    items = combined([naming.take(rows)] if naming else [], len(amounts))
    for column in sheet.untimed:
        if column.name not in known and not mentions_items(column.name):
            is_naming = naming is not None and column.name == naming.name
            flag_kinds(column.take(rows), None if is_naming else items, amounts, notes)


def _filtered(sheet: Sheet, options: Options, notes: list[str]) -> tuple[Sheet, Ints]:
    """The rows that `--where` keeps, and the times at which the file shows that sales went on."""
    recorded = np.empty(0, dtype=np.int64)
    if not options.where:
        return sheet, recorded
    keep = matching(sheet, options.where, notes)
    if not keep.any():
        raise InputError("no row meets every condition. Check --where.")
    if not keep.all():
        notes.append(f"Left out {sheet.count_rows(~keep)} by --where.")
    names = {each.column.name for each in conditions(sheet, options.where)}
    if sheet.timeline and names.isdisjoint(sheet.timeline.sources):
        recorded = sheet.timeline.times
    return sheet.take(keep), recorded


def _as_sales(movements: Floats, options: Options, notes: list[str]) -> Floats:
    """A stock ledger counts what leaves as negative."""
    negatives, positives = int((movements < 0).sum()), int((movements > 0).sum())
    if is_ledger := negatives > max(5, positives):
        notes.append("Most quantities are negative, as in a ledger, so their signs were turned.")
    sales = 0 - movements if is_ledger else movements
    went, came = sales[sales > 0].sum(), -sales[sales < 0].sum()
    # More than this is too much to be returns.
    if negatives > 5 and came > (0.1 if is_ledger and not options.where else 0.5) * went:
        problem = f"Stock both leaves ({went:,.10g} units) and comes in ({came:,.10g})."
        notes.append(Ambiguity(f"{problem} Keep only the sales and their returns with --where."))
    return sales


def _flag_empty_columns(sheet: Sheet, selection: Selection, notes: list[str]) -> None:
    if empty := [column.name for column in sheet.columns if not column.codes.any()]:
        problem = f"Nothing can be read in {listing(empty)}, as formulas have no saved values."
        confirm = f'confirm the other column with --column "{selection.quantity.name}"'
        notes.append(Ambiguity(f"{problem} {RESAVE}, or {confirm}."))


def _note_duplicates(sheet: Sheet, notes: list[str]) -> None:
    if not (sheet.timeline and sheet.timeline.repeats):
        return
    identity = combined(sheet.columns, len(sheet.lines))
    firsts = np.unique(identity, return_index=True)[1]
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        notes.append(
            f"Counted {count(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )
