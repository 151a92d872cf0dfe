"""The periods of rows that have no dates: by their numbers, their labels, or their order."""

import numpy as np

from scenarios.errors import InputError
from scenarios.limits import MAX_ROWS
from scenarios.pmf import Ints
from scenarios.reading.sheet import Timeline, count_distinct, count_pairs


def number_periods(timeline: Timeline | None, series: Ints) -> tuple[Ints, bool]:
    """Each row's period, and whether that is the file's own number, or only follows its order.

    `series` tells stores or items apart, which matters where each has its own block of rows.
    """
    if timeline is None:
        return np.arange(1, len(series) + 1), False
    times, periods = timeline.times, _in_file_order(timeline.times, series)
    if not timeline.is_ordered or np.ptp(times) >= MAX_ROWS:
        return periods, False
    by_series = np.argsort(series, kind="stable")
    steps = np.diff(times[by_series])[np.diff(series[by_series]) == 0]
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):  # The newest row comes first.
        steps, periods = -steps, periods.max() + 1 - periods
    # Weeks 51, 52, 1, 2 are in order already. Shuffled ones would run further than a year.
    span = np.ptp(times)
    has_turned = (steps < 0).any() and steps[steps < 0].max() < -span / 2
    has_turned &= steps[steps > 0].sum() <= span * count_distinct(series)
    is_numbered = count_distinct(periods) == timeline.size and not has_turned
    return (times if is_numbered else periods), is_numbered


def _in_file_order(labels: Ints, series: Ints) -> Ints:
    """Each row's period, from 1. Rows with one label share a period, unless the labels go round."""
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
