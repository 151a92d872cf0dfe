"""Years that do not start in January: 2022/23, or a year whose months run from April to March."""

import calendar
import re
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading.dates import period_number
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import MONTHS, plain, time_unit

_YEARS = re.compile(r"(?:fy ?)?((?:19|20)\d\d)(?: ?[-/–] ?(\d\d|\d{4}))?", re.IGNORECASE)


def first_year(text: str) -> int:
    """2022 for 2022, FY2022 or 2022/23, and 0 for anything that is not a year."""
    match = _YEARS.fullmatch(text)
    if not match or (match[2] and not str(int(match[1]) + 1).endswith(match[2])):
        return 0
    return int(match[1])


def is_fiscal_year(text: str) -> bool:
    return not text.isdecimal() and first_year(text) > 0


def holds_fiscal_years(column: TextColumn) -> bool:
    """2008/09 alone could be September, but not under "Year" or beside 2009/10."""
    texts = {text for text in column.sample if text[:4].isdecimal() or is_fiscal_year(text)}
    enough = 1 if time_unit(column.name) == "year" else 2
    return len(texts) >= enough and all(map(is_fiscal_year, texts))


def calendar_years(sheet: Sheet, years: TextColumn, months: TextColumn | None) -> TextColumn:
    """The column of years, with each row's fiscal year replaced by the year of its month."""
    numbers = years.map(first_year)
    example = years[np.argmax(numbers > 0)]
    start, is_split = 1, bool(re.search("[-/–]", example))
    if months is not None:
        places = months.map(period_number)
        dated = (numbers > 0) & (places >= 1) & (places <= 12)
        start = _first_month(numbers[dated], places[dated], sheet.is_wide)
        if is_split and start == 1 and months.mostly(lambda text: plain(text) in MONTHS):
            raise _unknown_start()
        numbers = numbers + (dated & (places < start))
    if start == 1 and not holds_fiscal_years(years):
        return years
    year = first_year(example)
    start_name = f"{calendar.month_name[start]} {year}" if start > 1 else year
    hint = "" if is_split else f" If it ends in {year}, write {year - 1}/{year % 100:02}."
    sheet.notes.append(f"Took {brief(example)} for a year that starts in {start_name}.{hint}")
    # A cell that is no year, such as Total, keeps its text.
    keys, codes = np.unique(np.where(numbers > 0, -numbers, years.codes), return_inverse=True)
    words = [str(-key) if key < 0 else years.words[key] for key in keys.tolist()]
    return replace(years, words=["", *words], codes=(codes + 1) * (years.codes > 0))


def _first_month(years: Ints, months: Ints, is_wide: bool) -> int:
    """The month that a year must start in for the file's months to be in order, or else 1."""
    # In a grid every year has the same months, and the years may come in any order.
    stamps = months - 1 + 12 * years * (not is_wide)
    firsts = stamps[np.sort(np.unique(stamps, return_index=True)[1])]
    for start in (1, *range(12, 1, -1)):
        steps = np.diff(firsts + 12 * (firsts % 12 + 1 < start))
        if ((steps > 0).all() or (steps < 0).all()) and (abs(steps) == 1).sum() > len(steps) / 2:
            is_revisited = np.count_nonzero(np.diff(stamps)) >= len(firsts)
            # Until a year turns, an item launched in June above an older one looks the same.
            turns = (np.diff(firsts // 12) != 0) & (abs(steps) == 1)
            if start > 1 and not is_wide and is_revisited and not turns.any():
                raise _unknown_start()
            return start
    return 1


def _unknown_start() -> InputError:
    return InputError(
        "its years may be fiscal years, and the order of the months does not show when they start. "
        "Sort the rows from oldest to newest, or give one column of dates such as 2024-01."
    )
