"""From one quantity a row to one a period, with a note on each blank, gap or irregular row."""

import calendar
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.limits import MAX_CELLS, MAX_ROWS
from scenarios.phrases import counted
from scenarios.pmf import Floats, Ints, Mask
from scenarios.reading.entries import Entries
from scenarios.reading.numbering import number_periods
from scenarios.reading.options import EVERY_ITEM
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Sheet, count_distinct, count_pairs
from scenarios.reading.spacing import SPACINGS, Spacing, find_spacing, partly_covered, working_days

# With this many rows to a date, the rows are single sales, and a date without one sold nothing.
_TRANSACTIONS = 1.2


class PeriodTotals(NamedTuple):
    """A row for each item and a column for each period from the `first`. NaN is unknown."""

    quantities: Floats
    first: int
    spacing: Spacing | None

    @property
    def periods(self) -> Ints:
        return self.first + np.arange(self.quantities.shape[1])

    def describe(self, cells: Mask) -> str:
        """How many of the items' periods these are, and which is the first."""
        period = int(self.periods[np.argmax(cells.any(axis=0))])
        label = self.spacing.label(period) if self.spacing else period
        unit = self.spacing.name if self.spacing else "period"
        return f"{counted(int(cells.sum()), unit)} (the first is {label})"


def into_periods(entries: Entries) -> PeriodTotals:
    sheet, missing = entries.sheet, entries.sheet.options.missing
    is_list = _lists_sales(entries)
    # Where no row means no sale, the other items show which periods the file covers.
    are_zeros = missing == "zero" if missing else is_list or sheet.options.per is not None
    spans_file = are_zeros or (not missing and _omits_zeros(entries.selection))
    periods, recorded, spacing = _periods(entries, spans_file=spans_file)

    first, shape = int(recorded.min()), (int(entries.items.max()) + 1, int(np.ptp(recorded)) + 1)
    if shape[0] * shape[1] > MAX_CELLS:
        raise InputError(f"its items span over {MAX_CELLS:,} periods in all. Give a longer --per.")
    slots = entries.items * shape[1] + periods - first

    def add_up(values: Floats | Mask | None) -> Floats:
        return np.bincount(slots, values, shape[0] * shape[1]).reshape(shape).astype(np.float64)

    is_blank = np.isnan(entries.amounts)
    totals = PeriodTotals(add_up(np.where(is_blank, 0, entries.amounts)), first, spacing)
    has_row = add_up(None) > 0
    # A receipt leaves blank what was not bought.
    are_blanks_zero = are_zeros and bool(missing or (is_list and _is_daily(entries.span)))
    if is_blank.any():
        _note_missing(sheet, counted(int(is_blank.sum()), "blank"), as_zero=are_blanks_zero)
    is_known = has_row if are_blanks_zero else add_up(~is_blank) > 0

    gaps = is_zero = _gaps(has_row, sheet, spans_file=spans_file)
    if not are_zeros:
        is_zero = gaps & (not missing and _plain_zeros(gaps, totals, recorded))
    for cells, as_zero in ((is_zero, True), (gaps & ~is_zero, False)):
        if cells.any():
            _note_missing(sheet, f"{totals.describe(cells)} with no row", as_zero=as_zero)
    totals.quantities[~(is_known | is_zero)] = np.nan
    return _whole_periods(totals, entries) if sheet.options.per else totals


def _lists_sales(entries: Entries) -> bool:
    if not (entries.timeline and entries.timeline.is_dated):
        return False
    # Items that are added up repeat each date, and are not for that a list of sales.
    are_all = entries.selection.keys or EVERY_ITEM in entries.selection.spelt
    dates = count_pairs(entries.timeline.times, entries.series if are_all else entries.items)
    return len(entries.amounts) >= _TRANSACTIONS * dates


def _is_daily(days: Ints) -> bool:
    return find_spacing(days).days == 1


def _omits_zeros(selection: Selection) -> bool:
    """Whether at least half of the items lack rows between their first period and their last."""
    items, timeline = selection.naming, selection.sheet.timeline
    if items is None or timeline is None or not timeline.is_ordered:
        return False
    times, ranks = np.unique(timeline.times, return_inverse=True)
    pairs = np.unique(items.codes.astype(np.int64) * len(times) + ranks)
    _, firsts, sizes = np.unique(pairs // len(times), return_index=True, return_counts=True)
    has_gap = pairs[firsts + sizes - 1] - pairs[firsts] >= sizes
    return bool(has_gap.any() and has_gap[sizes > 1].mean() >= 0.5)


def _periods(entries: Entries, *, spans_file: bool) -> tuple[Ints, Ints, Spacing | None]:
    """Each row's period, the periods in which the file has any row, and their length."""
    sheet, timeline, spacing = entries.sheet, entries.timeline, None
    times = timeline.times if timeline else entries.span
    ends = entries.span if spans_file else times
    recorded = np.unique(times) if sheet.options.missing == "skip" else entries.recorded
    recorded = recorded[(recorded >= ends.min()) & (recorded <= ends.max())]
    if timeline and timeline.is_dated:
        spacing = _spacing(recorded, sheet)
        periods, recorded = spacing.period(times), spacing.period(recorded)
    elif sheet.options.per:
        raise InputError("--per needs dates, and no column holds any. Check --date-column.")
    else:
        periods, is_numbered = number_periods(timeline, entries.series)
        if not is_numbered:
            sheet.notes.append("No dates were recognised, so the periods are in the file's order.")
        if not is_numbered or np.ptp(recorded) >= MAX_ROWS:
            recorded = periods
    if count_pairs(periods, entries.items) < len(periods):
        is_short = spacing and spacing.days < 28 and not sheet.options.per
        hint = " For longer periods, give --per." if is_short else ""
        unit = spacing.name if spacing else "period"
        sheet.notes.append(f"Added up {counted(len(periods), 'row')} by {unit}.{hint}")
    if count_distinct(periods) > 1 and (np.diff(periods) <= 0).all():
        sheet.notes.append("The newest row comes first, so the order was turned round.")
    return periods, recorded, spacing


def _spacing(days: Ints, sheet: Sheet) -> Spacing:
    """The length of a period: that of `--per`, or else that of these distinct, rising `days`."""
    spacing, per = find_spacing(days), sheet.options.per
    if per is None and spacing.days == 1 and (spacing := working_days(days)).weekdays:
        closed = [name for day, name in enumerate(calendar.day_name) if day not in spacing.weekdays]
        sheet.notes.append(
            f"A week has {len(spacing.weekdays)} periods, as these days never occur: "
            f"{', '.join(closed)}. To count them as days without sales, give --per day."
        )
    if per is None or per == spacing.name:
        return spacing
    if spacing.days > SPACINGS[per].days and len(days) > 3:
        raise InputError(f"it has one date a {spacing.name}, which --per {per} cannot split.")
    if spacing.days > 1:
        sheet.notes.append(f"Each {spacing.name} counts whole in the {per} that holds its date.")
    return SPACINGS[per]


def _gaps(has_row: Mask, sheet: Sheet, *, spans_file: bool) -> Mask:
    """The periods of each item's history in which it has no row."""
    inside: Mask = np.logical_or.accumulate(has_row, axis=1)
    inside &= np.logical_or.accumulate(has_row[:, ::-1], axis=1)[:, ::-1]
    if spans_file and (beyond := int((~inside).sum())):
        sheet.notes.append(
            f"Took the span of the whole file, which adds {counted(beyond, 'zero')} before an "
            "item's first row or after its last. If it was not on sale then, give it its own file."
        )
    return ~has_row & (inside | spans_file)


def _plain_zeros(gaps: Mask, totals: PeriodTotals, recorded: Ints) -> Mask:
    """The periods in which a missing row is no missing record: days, or those with other rows."""
    is_recorded = np.isin(totals.periods, recorded)
    if (unknown := gaps & ~is_recorded).mean() > 0.5:
        raise InputError(
            f"it has no row for {totals.describe(unknown)}, which is more than half. If nothing "
            "was sold then, give --missing zero or sum the rows with --per. If the figures are "
            "unknown, give --missing skip."
        )
    return is_recorded | bool(totals.spacing and totals.spacing.days == 1)


def _note_missing(sheet: Sheet, what: str, *, as_zero: bool) -> None:
    """Say what was made of blanks or gaps, and the other choice unless the user made this one."""
    note = f"Counted {what} as zero." if as_zero else f"Left out {what} as unknown."
    hint = f" If that is wrong, give --missing {'skip' if as_zero else 'zero'}."
    sheet.notes.append(note if sheet.options.missing else note + hint)


def _whole_periods(totals: PeriodTotals, entries: Entries) -> PeriodTotals:
    """Without a period at either end that the file only partly covers, which understates demand."""
    quantities, _, spacing = totals
    assert spacing is not None
    is_whole = ~np.isin(totals.periods, partly_covered(entries.span, spacing))
    if np.isnan(quantities[:, is_whole]).all():
        raise InputError(f"no {spacing.name} is covered in full. Give a shorter --per.")
    for period, sold in zip(totals.periods[~is_whole], quantities.T[~is_whole], strict=True):
        entries.sheet.notes.append(
            f"Left out the {spacing.name} {spacing.label(period)} ({np.nansum(sold):,.10g} units), "
            "which the file only partly covers."
        )
    return PeriodTotals(quantities[:, is_whole], int(totals.periods[is_whole][0]), spacing)
