"""Rows that add other rows up: Q1 among months, an item called Total, or a last row's sum."""

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints, Mask
from scenarios.reading import dates, quantities
from scenarios.reading.filters import where_flag
from scenarios.reading.sheet import TextColumn, count_distinct
from scenarios.reading.spacing import SPACINGS, find_spacing
from scenarios.reading.words import is_total, listing, match_key


def longer_periods(stamps: TextColumn, days: Ints) -> Mask:
    """The rows whose dates name longer periods than the rest."""
    lengths = np.ones(len(days), dtype=np.int64)
    # Only a Monday or the first of a month can stand for more than a day.
    month = SPACINGS["month"].period
    starts = (days % 7 == 1) | (month(days) != month(days - 1))
    lengths[starts] = stamps.take(starts).map(dates.length)
    if lengths.min() < lengths.max():
        # In a monthly series, 2024-03-01 and Mar 2024 are two spellings of a month.
        spacing = find_spacing(np.unique(days[lengths <= 31]))
        lengths = np.maximum(lengths, min(round(spacing.days), 30))
    is_longer: Mask = lengths > lengths.min()
    if is_longer.any() and count_distinct(days[is_longer]) >= count_distinct(days[~is_longer]):
        examples = listing([stamps[np.argmin(is_longer)], stamps[np.argmax(is_longer)]])
        raise InputError(
            f"it mixes periods of different lengths, such as {examples}. Keep periods of one "
            "length, and remove any subtotals."
        )
    return is_longer


def called_total(labels: TextColumn, rows: Mask, items: frozenset[str]) -> Mask:
    """Those of the `rows` whose label says that they are totals, unless it names one of `items`."""
    totals: Mask = rows & labels.map(lambda text: is_total(text) and match_key(text) not in items)
    return totals & bool((totals != rows).any())


def ends_in_totals(columns: list[TextColumn]) -> bool:
    """Whether the last row has the sums of so many figures and columns that it cannot be chance."""
    values = np.array([column.map(quantities.readings) for column in columns])
    above, last = values[:, :-1], values[:, -1]  # Each figure may have several readings.
    is_sum = np.isclose(np.nansum(above, axis=1), last)
    contradicts = ~is_sum.any(axis=1) & ~np.isnan(last).all(axis=1)
    is_telling = is_sum & (np.count_nonzero(above > 0, axis=1) > 5)
    return bool(is_telling.any() and contradicts.mean() <= 0.5)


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
