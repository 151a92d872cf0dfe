"""The rows of a table that were asked for, each with its time, its item and its figure."""

from dataclasses import dataclass

import numpy as np

from scenarios.errors import InputError
from scenarios.pmf import Floats, Ints
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid
from scenarios.reading.filters import conditions, matching
from scenarios.reading.items import Items, find_items
from scenarios.reading.options import Ambiguity, Options
from scenarios.reading.periods import Rows, omits_zeros, places_within
from scenarios.reading.selection import EVERY_ITEM, Selection, repeated_labels, select, stack_items
from scenarios.reading.sheet import Sheet, combined
from scenarios.reading.timeline import Timeline, find_records
from scenarios.reading.words import count, listing
from scenarios.reading.workbook import RESAVE


@dataclass(frozen=True)
class Entries:
    """The `rows`, and the `sheet` that they were selected from. `options` is for adding them up."""

    sheet: Sheet
    selection: Selection
    items: Items
    rows: Rows
    options: Options


def find_entries(
    grid: CellGrid, table: Sheet, options: Options, each_item: bool, notes: list[str]
) -> Entries:
    if each_item and not options.item:
        options = options.model_copy(update={"item": EVERY_ITEM})
    sheet, timeline = find_records(table, options, notes)
    sheet, timeline, recorded = _filtered(sheet, timeline, options, notes)
    sheet, timeline = stack_items(sheet, timeline, options, each_item, notes)
    selection = select(sheet, timeline, options, notes)
    if grid.has_unsaved_formulas and not options.column and not sheet.is_wide:
        _flag_empty_columns(sheet, selection, notes)
    items = Items({"": {}}, np.zeros(len(sheet.lines), dtype=np.int64))
    if each_item:
        selection, items = find_items(sheet, selection, timeline, options, notes)
    chosen = selection.rows
    amounts = read_amounts(sheet, selection, options.decimal, grid.separator, notes)
    if selection.is_ledger:
        amounts = _as_sales(amounts, options, notes)
    if timeline is not None and not sheet.is_wide and selection.quantity.name:
        _note_duplicates(sheet.take(chosen), timeline.take(chosen), notes)
    is_sparse = omits_zeros(selection.items, timeline)
    timeline = timeline or repeated_labels(sheet, selection)
    if each_item and timeline is None:
        timeline = Timeline(places_within(items.numbers), False, ("row",))
    series = combined([label.take(chosen) for label in selection.labels], len(amounts))
    whole = timeline.times if timeline else recorded
    recorded, timeline = np.concatenate([whole, recorded]), timeline and timeline.take(chosen)
    rows = Rows(amounts, timeline, series, items.numbers[chosen], whole, recorded, is_sparse)
    summed = options.model_copy(update={"item": EVERY_ITEM if each_item else selection.item})
    return Entries(sheet, selection, items, rows, summed)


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


def _as_sales(movements: Floats, options: Options, notes: list[str]) -> Floats:
    """A stock ledger counts what leaves as negative."""
    notes.append("Most quantities are negative, as in a stock ledger, so their signs were turned.")
    came, went = movements[movements > 0].sum(), -movements[movements < 0].sum()
    if came > (0.5 if options.where else 0.1) * went:  # Too much to be returns.
        problem = f"Stock both leaves ({went:,.10g} units) and comes in ({came:,.10g})."
        notes.append(Ambiguity(f"{problem} Keep only the sales and their returns with --where."))
    return 0 - movements


def _flag_empty_columns(sheet: Sheet, selection: Selection, notes: list[str]) -> None:
    if empty := [column.name for column in sheet.columns if not column.codes.any()]:
        problem = f"Nothing can be read in {listing(empty)}, as formulas have no saved values."
        confirm = f'confirm the other column with --column "{selection.quantity.name}"'
        notes.append(Ambiguity(f"{problem} {RESAVE}, or {confirm}."))


def _note_duplicates(sheet: Sheet, timeline: Timeline, notes: list[str]) -> None:
    if not timeline.repeats:
        return
    identity = combined(sheet.columns, len(sheet.lines))
    firsts = np.unique(identity, return_index=True)[1]
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        notes.append(
            f"Counted {count(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )
