"""The rows of a table that were asked for, each with its time, its item and its figure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.pmf import Floats, Ints
from scenarios.reading.amounts import read_amounts
from scenarios.reading.filters import conditions, matching
from scenarios.reading.items import Keys, find_items
from scenarios.reading.kinds import check_kinds
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.periods import Rows, omits_zeros
from scenarios.reading.roles import quantity_columns
from scenarios.reading.selection import EVERY_ITEM, Selection, select, stack_items
from scenarios.reading.sheet import Mask, Sheet, TextColumn, combined, count_distinct
from scenarios.reading.timeline import find_records
from scenarios.reading.words import count, is_blank


class Entries(NamedTuple):
    """The `rows`, and the `sheet` that they were selected from. `keys` are the items'."""

    sheet: Sheet
    selection: Selection
    keys: Keys
    rows: Rows


def find_entries(
    table: Sheet, options: Options, catalogue: Catalogue | None, notes: list[str]
) -> Entries:
    sheet, recorded = _filtered(find_records(table, options, notes), options, notes)
    sheet = stack_items(sheet, options, catalogue, notes)
    selection, timeline = select(sheet, options, catalogue, notes), sheet.timeline
    spanned = _spanned(sheet, selection.quantity, options, notes)
    selection = replace(selection, rows=selection.rows & spanned)
    if not selection.rows.any():
        raise InputError("every quantity is blank. Check --column and --item.")
    keys: Keys = {"": {}}
    items = np.zeros(len(sheet.lines), dtype=np.int64)
    if catalogue and selection.items:
        selection, keys, items = find_items(sheet, selection, options, catalogue, notes)
    if len(keys) > 1 and timeline is None:
        raise InputError("its rows have no dates or periods. Add them, or give --date-column.")
    chosen = selection.rows
    amounts = read_amounts(sheet, selection.quantity, chosen, options.decimal, notes)
    amounts = _as_sales(amounts, options, notes)
    check_kinds(sheet, selection, amounts)
    if not sheet.is_wide and selection.quantity.name:
        _note_duplicates(sheet.take(chosen), notes)
    whole = timeline.times[spanned] if timeline else recorded
    rows = Rows(
        amounts=amounts,
        timeline=timeline and timeline.take(chosen),
        series=combined([label.take(chosen) for label in selection.labels], len(amounts)),
        item=items[chosen],
        whole=whole,
        recorded=np.concatenate([whole, recorded]),
        omits_zeros=omits_zeros(selection.items, timeline),
        are_all="" not in keys or selection.item == EVERY_ITEM,
    )
    return Entries(sheet, selection, keys, rows)


def _spanned(sheet: Sheet, quantity: TextColumn, options: Options, notes: list[str]) -> Mask:
    """The rows from the first time at which the file has a quantity to the last."""
    columns, timeline = [quantity], sheet.timeline
    # Where each item has a column, the others show how long sales were recorded.
    columns += quantity_columns(sheet.columns, timeline) if options.column else []
    filled = ~np.all([column.map(is_blank) for column in columns], axis=0)
    is_ordered = timeline and timeline.is_ordered and filled.any()
    if not (timeline and is_ordered) or (options.missing == "zero" and not timeline.repeats):
        return np.ones(len(filled), dtype=bool)
    times = timeline.times
    spanned: Mask = (times >= times[filled].min()) & (times <= times[filled].max())
    if not spanned.all():
        left = count(count_distinct(times[~spanned]), "date" if timeline.is_dated else "period")
        notes.append(f"Left out {left} with no quantity, before the first one or after the last.")
    return spanned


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
    names = {column.name for column, _, _ in conditions(sheet, options.where)}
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
        problem = f"stock both leaves ({went:,.10g} units) and comes in ({came:,.10g})."
        raise InputError(f"{problem} Keep only the sales and their returns with --where.")
    return sales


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
