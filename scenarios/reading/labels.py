"""Periods from labels that give no order of their own, such as 'wk A' or weeks 51, 52, 1, 2."""

import numpy as np

from scenarios.pmf import Ints
from scenarios.reading.sheet import count_distinct


def in_file_order(labels: Ints, series: Ints) -> Ints:
    """Each row's period, from 1. Rows with one label share it, unless the labels go round.

    `series` tells stores or items apart, which matters where each has its own block of rows.
    """
    cuts = np.flatnonzero(np.diff(series)) + 1
    if 0 < len(cuts) < count_distinct(series):
        blocks = np.split(labels, cuts)
        if all(np.array_equal(block, blocks[0]) for block in blocks):
            return np.tile(_numbered(blocks[0]), len(blocks))
        if not any(map(_goes_round, blocks)):
            # The longest series shows the order best.
            return _by_first_use(labels, np.concatenate(sorted(blocks, key=len, reverse=True)))
    return _numbered(labels)


def _numbered(labels: Ints) -> Ints:
    if _goes_round(labels):
        return np.cumsum(np.r_[1, np.diff(labels) != 0])
    return _by_first_use(labels, labels)


def _goes_round(labels: Ints) -> bool:
    """Whether labels come back in much the same order, as weekdays or months without a year do."""
    runs = labels[np.r_[True, np.diff(labels) != 0]]
    distinct = count_distinct(runs)
    if distinct == len(runs):
        return False
    # A holiday or a short month breaks the order now and then; shuffled rows have none.
    steps = runs[:-1] * (int(runs.max()) + 1) + runs[1:]
    return count_distinct(steps) <= distinct + 0.5 * (len(runs) - distinct)


def _by_first_use(labels: Ints, order: Ints) -> Ints:
    values, firsts = np.unique(order, return_index=True)
    periods: Ints = np.argsort(np.argsort(firsts))[np.searchsorted(values, labels)] + 1
    return periods
