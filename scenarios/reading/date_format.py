"""Dates in a spelling that the user gives, rewritten so that the rest of the reader knows them."""

import re
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import chain, dropwhile
from operator import not_

import numpy as np
from numpy.typing import NDArray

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

    def holds_dates(cells: NDArray[np.int32]) -> bool:
        codes = cells[cells > 0][:_HEAD].tolist()
        headings = (fold(grid.words[code]) for code in codes)
        if options.date_column and fold(options.date_column) not in headings:
            return False
        # What comes before the first date is a title or a heading.
        fits = list(dropwhile(not_, map(bool, map(respelt, codes))))
        return sum(fits) > max(len(fits) / 2, 1)

    codes = grid.codes.copy()
    cells = next(filter(holds_dates, chain(codes.T, codes[:_HEAD])), None)
    if cells is None:
        raise InputError(
            f"no column or heading has dates like {brief(options.date_format)}. Check "
            "--date-format, in which %d is the day, %m, %b or %B the month, %V the week, and %Y or "
            "%y the year."
        )
    distinct, places = np.unique(cells, return_inverse=True)
    texts = list(map(respelt, distinct.tolist()))
    is_date = np.array(list(map(bool, texts)))[places]
    cells[is_date] = len(grid.words) + places[is_date]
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
