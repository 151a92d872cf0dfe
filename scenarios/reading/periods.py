"""From one quantity a row to one quantity a period, saying what became of each oddity."""

import calendar
from datetime import date

import numpy as np

from scenarios.errors import InputError
from scenarios.pmf import Floats, Ints
from scenarios.reading.limits import MAX_ROWS
from scenarios.reading.options import Options
from scenarios.reading.sheet import Mask, count_distinct
from scenarios.reading.spacing import SPACINGS, Spacing, find_spacing, working_days
from scenarios.reading.timeline import Timeline
from scenarios.reading.words import count

# With this many rows to a date, the rows are single sales, and a date without one sold nothing.
_TRANSACTIONS = 1.2


def into_periods(
    amounts: Floats, whole: Timeline | None, selected: Mask, options: Options, notes: list[str]
) -> tuple[Ints, Floats, Spacing | None]:
    """The numbers of the periods that have a quantity, those quantities, and the period length.

    `amounts` are from the `selected` rows of the file, and `whole` has the times of all its rows.
    """
    spacing, are_sales, covered = None, False, None
    timeline = whole.take(selected) if whole else None
    if whole and timeline and timeline.is_dated:
        repeats = len(amounts) / count_distinct(timeline.times)
        are_sales = options.per is not None or (repeats >= _TRANSACTIONS and options.item != "all")
        # Where no row means no sale, the other items show which periods the file covers.
        days = np.unique((whole if _counts_zero(options.missing, are_sales) else timeline).times)
        spacing = _spacing(days, options.per, notes)
        periods, covered = spacing.period(timeline.times), spacing.period(days)
        if count_distinct(periods) < len(periods):
            is_short = options.per is None and spacing.days < 28
            hint = " For longer periods, give --per." if is_short else ""
            notes.append(f"Added up {count(len(periods), 'row')} by {spacing.name}.{hint}")
    elif options.per is not None:
        raise InputError("--per needs dates, and no column holds any. Check --date-column.")
    else:
        periods = _numbered(timeline, len(amounts), options, notes)
        amounts = _without_bare_total(amounts, notes) if timeline is None else amounts
        periods = periods[: len(amounts)]
        is_numbered = timeline is not None and np.array_equal(periods, timeline.times)
        if whole and is_numbered and options.missing == "zero" and np.ptp(whole.times) < MAX_ROWS:
            covered = whole.times
    if count_distinct(periods) > 1 and (np.diff(periods) <= 0).all():
        notes.append("The newest row comes first, so the order was turned round.")
    blank = np.isnan(amounts)
    if blank.all():
        raise InputError("every quantity is blank. Check --column and --item.")
    _note_blanks(int(blank.sum()), options.missing, notes)
    covered = periods if covered is None else covered
    first, size = int(covered.min()), int(np.ptp(covered)) + 1
    if beyond := size - int(np.ptp(periods)) - 1:
        notes.append(
            f"Took the span of the whole file, which adds {count(beyond, 'zero')} before the "
            "item's first row or after its last. If it was not on sale then, give it its own file."
        )
    slots = periods - first
    sums = np.bincount(slots, np.where(blank, 0, amounts), size).astype(np.float64)
    rows = np.bincount(slots, minlength=size)
    known = (rows if options.missing == "zero" else np.bincount(slots, ~blank, size)) > 0
    if (gaps := rows == 0).any():
        known |= gaps & _are_gaps_zero(gaps, first, spacing, options.missing, are_sales, notes)
    return first + np.flatnonzero(known), sums[known], spacing


def _counts_zero(missing: str | None, are_sales: bool) -> bool:
    return missing == "zero" or (missing is None and are_sales)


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
    else:
        first, last = spacing.period(distinct[[0, -1]])
        if date.fromordinal(distinct[0]) > spacing.start(first):
            notes.append(f"The first {per} may be partial: it starts on {_iso(distinct[0])}.")
        if date.fromordinal(distinct[-1] + 1) < spacing.start(last + 1):
            notes.append(f"The last {per} may be partial: it ends on {_iso(distinct[-1])}.")
    return spacing


def _iso(day: int) -> str:
    return date.fromordinal(day).isoformat()


def _numbered(timeline: Timeline | None, size: int, options: Options, notes: list[str]) -> Ints:
    """The periods' own numbers where they give an order, and otherwise the rows' positions."""
    if timeline is not None and np.ptp(timeline.times) < MAX_ROWS:
        steps = np.diff(timeline.times)
        is_run = count_distinct(timeline.times) == size == np.ptp(timeline.times) + 1
        # Weeks 51, 52, 1, 2 are in order already, whatever their numbers say.
        is_shuffled = is_run and np.count_nonzero(np.abs(steps) != 1) > 1
        if (steps >= 0).all() or (steps <= 0).all() or is_shuffled or options.item == "all":
            if count_distinct(timeline.times) < size:
                notes.append(f"Added up {count(size, 'row')} by {timeline.sources[0]!r}.")
            return timeline.times
        if np.median(steps) == -1:
            return np.arange(size, 0, -1)
    notes.append("No dates were recognised, so each row is one period, oldest first.")
    return np.arange(1, size + 1)


def _without_bare_total(amounts: Floats, notes: list[str]) -> Floats:
    """Drop a last row that is the sum of so many others that it cannot be chance."""
    if np.count_nonzero(amounts[:-1] > 0) > 5 and np.isclose(np.nansum(amounts[:-1]), amounts[-1]):
        notes.append("Left out the last row, which is the total of the others.")
        return amounts[:-1]
    return amounts


def _note_blanks(blanks: int, missing: str | None, notes: list[str]) -> None:
    if blanks and missing == "zero":
        notes.append(f"Counted {count(blanks, 'blank')} as zero.")
    elif blanks:
        hint = "" if missing else " To count them as zero, give --missing zero."
        notes.append(f"Left out {count(blanks, 'blank')} as unknown.{hint}")


def _are_gaps_zero(
    gaps: Ints,
    first: int,
    spacing: Spacing | None,
    missing: str | None,
    are_sales: bool,
    notes: list[str],
) -> bool:
    period = first + int(np.argmax(gaps))
    unit, label = (spacing.name, spacing.label(period)) if spacing else ("period", period)
    found = f"{count(int(gaps.sum()), unit)} with no row, the first being {label}"
    if missing is None and not are_sales and gaps.mean() > 0.5:
        raise InputError(
            f"it has {found}, which is more than half. If nothing was sold then, give --missing "
            "zero or sum the rows with --per. If the figures are unknown, give --missing skip."
        )
    if _counts_zero(missing, are_sales):
        hint = "" if missing else " If they are unknown, give --missing skip."
        notes.append(f"Counted as zero {found}.{hint}")
        return True
    hint = "" if missing else " To count them as zero, give --missing zero."
    notes.append(f"Left out as unknown {found}.{hint}")
    return False
