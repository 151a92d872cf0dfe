"""Dates in a spelling that the user gives, rewritten so that the rest of the reader knows them."""

import re
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading.cells import CellGrid
from scenarios.reading.options import Options
from scenarios.reading.words import fold

_HEAD = 100  # The dates are looked for in this many rows.


def with_iso_dates(grid: CellGrid, options: Options) -> CellGrid:
    """The grid with ISO dates in the first column, or else row, that follows `date_format`."""
    if options.date_format is None:
        return grid
    pattern, iso = _patterns(options.date_format)

    @cache
    def respelt(code: int) -> str:
        try:
            return datetime.strptime(grid.words[code], pattern).strftime(iso)
        except (ValueError, re.error):
            return ""

    head = grid.codes[:_HEAD]
    fits = np.array([[bool(respelt(code)) for code in row] for row in head.tolist()])
    is_dated = 2 * fits.sum(axis=0) > np.count_nonzero(head[np.argmax(fits.any(axis=1)) :], axis=0)
    is_dated &= fits.sum(axis=0) > 1
    if name := options.date_column:
        is_dated &= [any(fold(grid.words[code]) == fold(name) for code in each) for each in head.T]
    codes = grid.codes.copy()
    if is_dated.any():
        cells = codes[:, np.argmax(is_dated)]
    elif (is_header := fits.sum(axis=1) > 1).any():
        cells = codes[np.argmax(is_header)]
    else:
        raise InputError(
            f"no column or heading has dates like {brief(options.date_format)}. Check "
            "--date-format, in which %d is the day, %m, %b or %B the month, %V the week, and %Y or "
            "%y the year."
        )
    distinct, where = np.unique(cells, return_inverse=True)
    texts = [respelt(code) for code in distinct.tolist()]
    cells[:] = np.where(list(map(bool, texts)), len(grid.words) + np.arange(len(texts)), distinct)[
        where
    ]
    return replace(grid, words=[*grid.words, *texts], codes=codes)


def _patterns(spelling: str) -> tuple[str, str]:
    """The pattern for `strptime`, and the ISO spelling of what it finds."""
    codes = set(re.findall("%(.)", spelling))
    has_year = bool(codes & set("YyG"))
    if codes & set("dj") and has_year:
        return spelling, "%Y-%m-%d"
    if "V" in codes:
        # strptime takes no week without a weekday, so its number is carried as a day of the year.
        return spelling.replace("%V", "%j").replace("%G", "%Y"), "%Y-W%j" if has_year else "W%j"
    if codes & set("mbB") and has_year:
        return spelling, "%Y-%m-01"
    raise InputError(
        f"--date-format needs a year and a month, as in '%d.%m.%Y', or a week,"
        f" as in 'KW %V', not {brief(spelling)}."
    )
