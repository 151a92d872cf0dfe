"""The rows of a table that were asked for, each with its time, its item and its figure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.errors import InputError
from scenarios.phrases import counted
from scenarios.pmf import Floats, Ints, Mask
from scenarios.reading import roles
from scenarios.reading.amounts import read_amounts
from scenarios.reading.filters import conditions, matching
from scenarios.reading.kinds import check_kinds
from scenarios.reading.options import Catalogue
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Sheet, TextColumn, Timeline, combined, count_distinct
from scenarios.reading.timeline import find_records
from scenarios.reading.words import is_blank


@dataclass(frozen=True)
class Entries:
    """The `amounts` on the rows of a `selection`.

    All the items together have rows at the times in `span`. `recorded` adds those of the rows that
    `--where` left out, which show that sales went on.
    """

    selection: Selection
    amounts: Floats
    span: Ints
    recorded: Ints

    @property
    def sheet(self) -> Sheet:
        return self.selection.sheet

    @cached_property
    def timeline(self) -> Timeline | None:
        return self.sheet.timeline and self.sheet.timeline.take(self.selection.rows)

    @cached_property
    def items(self) -> Ints:
        return self.selection.items[self.selection.rows]

    @cached_property
    def series(self) -> Ints:
        """A number for each row's labels together, such as an item in a store."""
        labels = [label.take(self.selection.rows) for label in self.selection.labels]
        return combined(labels, len(self.amounts))


def find_entries(table: Sheet, catalogue: Catalogue | None) -> Entries:
    records = find_records(table)
    sheet = roles.stack_items(_filtered(records), catalogue)
    quantity = roles.find_quantity(sheet)
    spanned = _spanned(sheet, quantity)
    selection = Selection(sheet, quantity, spanned, catalogue)
    if len(selection.keys) > 1 and sheet.timeline is None:
        raise InputError("its rows have no dates or periods. Add them, or give --date-column.")
    amounts = _as_sales(read_amounts(sheet, quantity, selection.rows), sheet)
    if np.isnan(amounts).all():
        raise InputError("every quantity is blank. Check --column and --item.")
    check_kinds(selection, amounts)
    if sheet.timeline is None:
        periods = np.arange(1, len(amounts) + 1)
        return Entries(selection, amounts, periods, periods)
    if not sheet.is_wide and quantity.name:
        _note_duplicates(sheet.take(selection.rows))
    span = recorded = np.unique(sheet.timeline.times[spanned])
    filtered_by = {column.name for column, _, _ in conditions(records)}
    if filtered_by and records.timeline and filtered_by.isdisjoint(records.timeline.sources):
        recorded = np.unique(records.timeline.times)
    return Entries(selection, amounts, span, recorded)


def _filtered(sheet: Sheet) -> Sheet:
    """The rows that `--where` keeps."""
    keep = matching(sheet, sheet.notes)
    if not keep.any():
        raise InputError("no row meets every condition. Check --where.")
    sheet.note_left_out(~keep, "by --where")
    return sheet if keep.all() else sheet.take(keep)


def _spanned(sheet: Sheet, quantity: TextColumn) -> Mask:
    """The rows from the first time at which the file has a quantity to the last."""
    timeline, options = sheet.timeline, sheet.options
    # Where each item has a column, the others show how long sales were recorded.
    columns = [quantity, *(roles.figure_columns(sheet) if options.column else ())]
    filled = ~np.all([column.map(is_blank) for column in columns], axis=0)
    is_ordered = timeline and timeline.is_ordered and filled.any()
    if not (timeline and is_ordered) or (options.missing == "zero" and not timeline.repeats):
        return np.ones(len(filled), dtype=bool)
    times = timeline.times
    spanned: Mask = (times >= times[filled].min()) & (times <= times[filled].max())
    if not spanned.all():
        left = counted(count_distinct(times[~spanned]), "date" if timeline.is_dated else "period")
        sheet.notes.append(f"Left out {left} with no quantity, before the first or after the last.")
    return spanned


def _as_sales(movements: Floats, sheet: Sheet) -> Floats:
    """A stock ledger counts what leaves as negative."""
    negatives, positives = int((movements < 0).sum()), int((movements > 0).sum())
    if is_ledger := negatives > max(5, positives):
        sheet.notes.append("Most quantities are negative, as in a ledger, so signs were turned.")
    sales = 0 - movements if is_ledger else movements
    went, came = sales[sales > 0].sum(), -sales[sales < 0].sum()
    # More than this is too much to be returns.
    if negatives > 5 and came > (0.1 if is_ledger and not sheet.options.where else 0.5) * went:
        problem = f"stock both leaves ({went:,.10g} units) and comes in ({came:,.10g})."
        raise InputError(f"{problem} Keep only the sales and their returns with --where.")
    return sales


def _note_duplicates(sheet: Sheet) -> None:
    if not (sheet.timeline and sheet.timeline.repeats):
        return
    identity = combined(sheet.columns, len(sheet.lines))
    firsts = np.unique(identity, return_index=True)[1]
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        sheet.notes.append(
            f"Counted {counted(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )
