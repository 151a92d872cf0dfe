"""Totals that do not call themselves totals: Q1 among months, or an item that sums the others."""

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import dates, quantities
from scenarios.reading.filters import where_flag
from scenarios.reading.sheet import Mask, TextColumn, count_distinct
from scenarios.reading.spacing import SPACINGS, find_spacing
from scenarios.reading.words import listing


def shortest_periods(stamps: TextColumn, days: Ints, notes: list[str]) -> Mask:
    """The rows to keep where some dates name longer periods than the rest."""
    lengths = np.ones(len(days), dtype=np.int64)
    # Only a Monday or the first of a month can stand for more than a day.
    month = SPACINGS["month"].period
    starts = (days % 7 == 1) | (month(days) != month(days - 1))
    lengths[starts] = stamps.take(starts).map(dates.length)
    if lengths.min() < lengths.max():
        # In a monthly series, 2024-03-01 and Mar 2024 are two spellings of a month.
        spacing = find_spacing(np.unique(days[lengths <= 31]))
        lengths = np.maximum(lengths, min(round(spacing.days), 30))
    keep: Mask = lengths == lengths.min()
    if keep.all():
        return keep
    longer = stamps.take(~keep).distinct()
    example = brief(stamps[np.argmax(keep)])
    if count_distinct(days[~keep]) >= count_distinct(days[keep]):
        raise InputError(
            f"it mixes periods of different lengths, such as {example} and {brief(longer[0])}. "
            "Keep periods of one length, and remove any subtotals."
        )
    notes.append(f"Left out {listing(longer, 3)} as totals of longer periods than {example}.")
    return keep


def check_no_sum(items: TextColumn, quantity: TextColumn, times: Ints, rows: Mask) -> None:
    """Ask about an item that always equals the sum of the others: a total, or every jar's lid."""
    _, slots = np.unique(times, return_inverse=True)
    for values in np.nan_to_num(quantity.map(quantities.readings), posinf=0, neginf=0).T * rows:
        sums = np.bincount(items.codes, values)
        is_largest = items.codes == sums.argmax()
        largest, rest = (np.bincount(slots, values * part) for part in (is_largest, ~is_largest))
        # With fewer items or periods it could be chance.
        if min(map(np.count_nonzero, (sums, largest))) > 2 and np.allclose(largest, rest):
            name = items[np.argmax(is_largest)]
            raise InputError(
                f"{brief(name)} is the sum of the other items. If it is their total, give "
                f"{where_flag(items, '!=', name)}. If not, name each with --item."
            )
