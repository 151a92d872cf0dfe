"""From one quantity a row to one a period, with a note on each blank, gap or irregular row."""

import calendar
from dataclasses import dataclass

import numpy as np

from scenarios.errors import InputError
from scenarios.limits import MAX_CELLS, MAX_ROWS
from scenarios.pmf import Floats, Ints
from scenarios.reading.options import Options
from scenarios.reading.sheet import Mask, TextColumn, Timeline, count_distinct, count_pairs
from scenarios.reading.spacing import SPACINGS, Spacing, find_spacing, partly_covered, working_days
from scenarios.reading.words import count

# With this many rows to a date, the rows are single sales, and a date without one sold nothing.
_TRANSACTIONS = 1.2


@dataclass(frozen=True)
class Rows:
    """The selected rows: each one's quantity, time, and series, such as an item in a store.

    `item` numbers the histories to make of them. `recorded` holds the times at which the file has
    any row, and `whole` those that it spans. In a file that `omits_zeros`, most items have gaps.
    Where every item is wanted, whether each apart or as a sum, the rows `are_all`.
    """

    amounts: Floats
    timeline: Timeline | None
    series: Ints
    item: Ints
    whole: Ints
    recorded: Ints
    omits_zeros: bool
    are_all: bool


@dataclass(frozen=True)
class PeriodTotals:
    """A row for each item and a column for each period from the `first`. NaN is unknown."""

    quantities: Floats
    first: int
    spacing: Spacing | None


def into_periods(rows: Rows, options: Options, notes: list[str]) -> PeriodTotals:
    amounts, timeline, missing = rows.amounts, rows.timeline, options.missing
    spacing, are_sales, spans_file = None, False, missing == "zero"
    blanks, partial = missing, []
    if timeline and timeline.is_dated:
        # Items that are added up repeat each date, and are not for that a list of sales.
        apart = rows.series if rows.are_all else rows.item
        repeats = len(amounts) / count_pairs(timeline.times, apart)
        are_sales = options.per is not None or repeats >= _TRANSACTIONS
        is_daily = find_spacing(np.unique(rows.whole)).days == 1
        if missing is None and repeats >= _TRANSACTIONS and is_daily:
            blanks = "zero"  # A receipt leaves blank what was not bought.
    spans_file |= missing is None and (are_sales or rows.omits_zeros)
    # Where no row means no sale, the other items show which periods the file covers.
    recorded = np.empty(0, dtype=np.int64)
    if timeline:
        ends = rows.whole if spans_file else timeline.times
        others = rows.recorded if missing != "skip" else timeline.times
        recorded = np.unique(others[(others >= ends.min()) & (others <= ends.max())])
    if timeline and timeline.is_dated:
        spacing = _spacing(recorded, options.per, notes)
        periods, recorded = spacing.period(timeline.times), spacing.period(recorded)
        partial = partly_covered(np.unique(rows.whole), spacing) if options.per else []
        if count_pairs(periods, rows.item) < len(periods):
            is_short = options.per is None and spacing.days < 28
            hint = " For longer periods, give --per." if is_short else ""
            notes.append(f"Added up {count(len(periods), 'row')} by {spacing.name}.{hint}")
    else:
        periods, is_numbered = _numbered(rows, notes)
        if timeline is None:
            amounts = _without_last_total(amounts, notes)
            periods = periods[: len(amounts)]
        if not is_numbered or np.ptp(recorded) >= MAX_ROWS:
            recorded = periods
        if options.per is not None:
            days, start = _days_in(options.per, timeline, notes), recorded.min()
            whole, rest = divmod(int(np.ptp(recorded)) + 1, days)
            partial = [whole + 1] if rest else []
            periods, recorded = (periods - start) // days + 1, (recorded - start) // days + 1
            are_sales = True
    if count_distinct(periods) > 1 and (np.diff(periods) <= 0).all():
        notes.append("The newest row comes first, so the order was turned round.")
    blank = np.isnan(amounts)
    if blank.all():
        raise InputError("every quantity is blank. Check --column and --item.")
    if blank.any():
        notes.append(_missing_note(count(int(blank.sum()), "blank"), blanks == "zero", missing))

    first, shape = int(recorded.min()), (int(rows.item.max()) + 1, int(np.ptp(recorded)) + 1)
    if shape[0] * shape[1] > MAX_CELLS:
        raise InputError(f"its items span over {MAX_CELLS:,} periods in all. Give a longer --per.")
    slots = rows.item[: len(periods)] * shape[1] + periods - first

    def add_up(values: Floats | Mask | None) -> Floats:
        return np.bincount(slots, values, shape[0] * shape[1]).reshape(shape).astype(np.float64)

    sums, has_row = add_up(np.where(blank, 0, amounts)), add_up(None) > 0
    known = has_row if blanks == "zero" else add_up(~blank) > 0
    started = np.logical_or.accumulate(has_row, axis=1)
    inside = started & np.logical_or.accumulate(has_row[:, ::-1], axis=1)[:, ::-1]
    if spans_file and (beyond := int((~inside).sum())):
        notes.append(
            f"Took the span of the whole file, which adds {count(beyond, 'zero')} before an "
            "item's first row or after its last. If it was not on sale then, give it its own file."
        )
    gaps = ~has_row & (inside | spans_file)
    is_plain = missing is None and not are_sales
    # Where other items have rows, or the periods are days, a missing row is no missing record.
    is_zero = gaps & np.isin(first + np.arange(shape[1]), recorded) & is_plain
    if is_plain and (gaps & ~is_zero).mean() > 0.5:
        raise InputError(
            f"it has {_describe_gaps(gaps & ~is_zero, first, spacing)}, which is more than half. "
            "If nothing was sold then, give --missing zero or sum the rows with --per. If the "
            "figures are unknown, give --missing skip."
        )
    if missing == "zero" or (missing is None and (are_sales or (spacing and spacing.days == 1))):
        is_zero = gaps
    for part, are_zero in ((is_zero, True), (gaps & ~is_zero, False)):
        if part.any():
            notes.append(_missing_note(_describe_gaps(part, first, spacing), are_zero, missing))
    known = known | is_zero
    totals = PeriodTotals(np.where(known, sums, np.nan), first, spacing)
    return _without(partial, totals, notes)


def _without(partial: list[int], totals: PeriodTotals, notes: list[str]) -> PeriodTotals:
    """The totals of the whole periods. A `partial` one at either end would understate demand."""
    periods, spacing = totals.first + np.arange(totals.quantities.shape[1]), totals.spacing
    is_whole, unit = ~np.isin(periods, partial), spacing.name if spacing else "week"
    if np.isnan(totals.quantities[:, is_whole]).all():
        raise InputError(f"no {unit} is covered in full. Give a shorter --per.")
    for period, sold in zip(periods[~is_whole], totals.quantities.T[~is_whole], strict=True):
        label = spacing.label(period) if spacing else period
        units = f"{np.nansum(sold):,.10g} units"
        notes.append(f"Left out the {unit} {label} ({units}), which the file only partly covers.")
    return PeriodTotals(totals.quantities[:, is_whole], int(periods[is_whole][0]), spacing)


def _days_in(per: str, timeline: Timeline | None, notes: list[str]) -> int:
    """The length of a period, where days have numbers but no dates."""
    if timeline is None or not timeline.counts_days:
        raise InputError("--per needs dates, and no column holds any. Check --date-column.")
    if per == "month":
        raise InputError("its days have numbers but no dates, so no months. Give --per week.")
    if per == "day":
        return 1
    notes.append("Added the numbered days up in sevens, from the first.")
    return 7


def _spacing(distinct: Ints, per: str | None, notes: list[str]) -> Spacing:
    found = find_spacing(distinct)
    if per is None and found.days == 1 and (found := working_days(distinct)).weekdays:
        closed = ", ".join(calendar.day_name[day] for day in range(7) if day not in found.weekdays)
        notes.append(
            f"A week has {len(found.weekdays)} periods, as these days never occur: {closed}. "
            "To count them as days without sales, give --per day."
        )
    spacing = SPACINGS[per] if per else found
    if found.name == spacing.name:
        spacing = found
    elif found.days > spacing.days and len(distinct) > 3:
        raise InputError(f"it has one date a {found.name}, which --per {per} cannot split.")
    elif found.days > 1:
        notes.append(f"Each {found.name} was counted whole in the {per} that holds its date.")
    return spacing


def _numbered(rows: Rows, notes: list[str]) -> tuple[Ints, bool]:
    """Each row's period, and whether that is the file's own number, or only follows its order."""
    timeline, size = rows.timeline, len(rows.amounts)
    periods = np.arange(1, size + 1)
    if timeline is not None:
        times, periods = timeline.times, _in_file_order(timeline.times, rows.series)
        if count_pairs(periods, rows.item) < size:
            notes.append(f"Added up {count(size, 'row')} by {timeline.sources[0]!r}.")
        if timeline.is_ordered and np.ptp(times) < MAX_ROWS:
            by_series = np.argsort(rows.series, kind="stable")
            steps = np.diff(times[by_series])[np.diff(rows.series[by_series]) == 0]
            is_falling = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
            steps, span = -steps if is_falling else steps, np.ptp(times)
            # Weeks 51, 52, 1, 2 are in order already. Shuffled ones would run further than a year.
            has_turned = (steps < 0).any() and steps[steps < 0].max() < -span / 2
            has_turned &= steps[steps > 0].sum() <= span * count_distinct(rows.series)
            if count_distinct(periods) == timeline.size and not has_turned:
                return times, True
            periods = periods.max() + 1 - periods if is_falling else periods
    each = "row" if count_distinct(periods) == size else "label"
    notes.append(f"No dates were recognised, so each {each} is one period, oldest first.")
    return periods, False


def _without_last_total(amounts: Floats, notes: list[str]) -> Floats:
    """Drop a last row that is the sum of so many others that it cannot be chance."""
    if np.count_nonzero(amounts[:-1] > 0) > 5 and np.isclose(np.nansum(amounts[:-1]), amounts[-1]):
        notes.append("Left out the last row, which is the total of the others.")
        return amounts[:-1]
    return amounts


def _describe_gaps(gaps: Mask, first: int, spacing: Spacing | None) -> str:
    period = first + int(np.argmax(gaps.any(axis=0)))
    unit, label = (spacing.name, spacing.label(period)) if spacing else ("period", period)
    return f"{count(int(gaps.sum()), unit)} with no row (the first is {label})"


def _missing_note(what: str, are_zero: bool, missing: str | None) -> str:
    """What was made of blanks or gaps, and the other choice unless the user made this one."""
    if are_zero:
        hint = "" if missing else " If they are unknown, give --missing skip."
        return f"Counted {what} as zero.{hint}"
    hint = "" if missing else " To count them as zero, give --missing zero."
    return f"Left out {what} as unknown.{hint}"


def _in_file_order(labels: Ints, series: Ints) -> Ints:
    """Each row's period, from 1, for labels with no order of their own, such as 'wk A'.

    Rows with one label share a period, unless the labels go round.
    `series` tells stores or items apart, which matters where each has its own block of rows.
    """
    cuts = np.flatnonzero(np.diff(series)) + 1
    blocks = np.split(labels, cuts) if len(cuts) < count_distinct(series) else [labels]
    if any(map(_goes_round, blocks)):
        if not all(np.array_equal(block, blocks[0]) for block in blocks):
            raise InputError("its periods go round, and not alike for every item. Add the years.")
        return np.tile(np.cumsum(np.r_[1, np.diff(blocks[0]) != 0]), len(blocks))
    # The longest series shows the order best.
    longest_first = np.concatenate(sorted(blocks, key=len, reverse=True))
    values, firsts = np.unique(longest_first, return_index=True)
    return np.asarray(np.argsort(np.argsort(firsts))[np.searchsorted(values, labels)] + 1)


def _goes_round(labels: Ints) -> bool:
    """Whether labels come back in much the same order, as weekdays or months without a year do."""
    runs = labels[np.r_[True, np.diff(labels) != 0]]
    distinct = count_distinct(runs)
    # A holiday or a short month breaks the order now and then; shuffled rows have none.
    return distinct < len(runs) and 2 * count_pairs(runs[:-1], runs[1:]) <= distinct + len(runs)


def omits_zeros(items: TextColumn | None, timeline: Timeline | None) -> bool:
    """Whether at least half of the items lack rows between their first period and their last."""
    if items is None or timeline is None or not timeline.is_ordered:
        return False
    times, ranks = np.unique(timeline.times, return_inverse=True)
    pairs = np.unique(items.codes.astype(np.int64) * len(times) + ranks)
    _, firsts, sizes = np.unique(pairs // len(times), return_index=True, return_counts=True)
    has_gap = pairs[firsts + sizes - 1] - pairs[firsts] >= sizes
    return bool(has_gap.any() and has_gap[sizes > 1].mean() >= 0.5)
