"""Headings of periods, and those that take two rows: years over months, or months over measures."""

import re
from itertools import accumulate

from scenarios.errors import InputError, brief
from scenarios.reading.dates import is_date, period_number
from scenarios.reading.fiscal import first_year, is_fiscal_year
from scenarios.reading.quantities import is_number
from scenarios.reading.words import MONTHS, fold, listing, names_money, plain


def names_period(name: str) -> bool:
    return is_date(name) or is_fiscal_year(name) or period_number(name) >= 0


def join_rows(
    upper: list[str], lower: list[str], measure: str | None, notes: list[str]
) -> dict[int, str] | None:
    """The headings by column, or None unless the two rows are one header of periods.

    Where each period has several measures, only the columns of one have a heading.
    """
    if any(is_number(cell) for cell in lower):
        return None
    spanning = list(accumulate(upper, lambda left, cell: cell or left, initial=""))[1:]
    names = {at: below or upper[at] for at, below in enumerate(lower)}
    if dated := _with_years(spanning, lower, notes):
        return names | dated
    for periods, measures in ((lower, spanning), (spanning, lower)):
        used = [at for at, text in enumerate(periods) if text and _is_period(text)]
        if periods is spanning:  # The last period does not span the labels or blanks after it.
            used = [at for at in used if upper[at] or (lower[at] and lower.count(lower[at]) > 1)]
        distinct = {periods[at] for at in used}
        if len(distinct) < 2:
            continue
        kinds = list(dict.fromkeys(measures[at] for at in used))
        if len(distinct) == len(used) or len(kinds) == 1:
            return names if periods is lower and [*names.values()] != lower else None
        if not all(kinds) or any(map(_is_period, kinds)):
            return None
        chosen = _choose_measure(kinds, measure, notes)
        labels = {at: name for at, name in names.items() if at not in used}
        return labels | {at: periods[at] for at in used if measures[at] == chosen}
    return None


def _is_period(text: str) -> bool:
    return is_date(text) if is_number(text) else names_period(text)


def _with_years(years: list[str], parts: list[str], notes: list[str]) -> dict[int, str]:
    """The dates, by column, that years make with the months, quarters or weeks below them."""
    dated: dict[int, str] = {}
    before, turns = ("", 0), 0
    for index, (year, part) in enumerate(zip(years, parts, strict=True)):
        month = MONTHS.get(plain(part), 0)
        if not first_year(year) or not (month or re.fullmatch(r"(q|w|wk|week) ?\d\d?", fold(part))):
            continue
        if year != before[0]:
            turns = 0
        elif {before[1], month} == {1, 12}:  # A fiscal year runs on into the next.
            turns += 1 if month == 1 else -1
            notes.append("Took each year for the one in which its first column falls.")
        before = year, month
        dated[index] = f"{first_year(year) + turns} {part}"
    return dated if len(dated) > 1 else {}


def _choose_measure(kinds: list[str], wanted: str | None, notes: list[str]) -> str:
    chosen = [x for x in kinds if (fold(x) == fold(wanted) if wanted else not names_money(x))]
    if len(chosen) != 1:
        raise InputError(f"each period has the columns {listing(kinds)}. Choose with --column.")
    others = [kind for kind in kinds if kind != chosen[0]]
    notes.append(f"Read each period's {brief(chosen[0])}, and left out {listing(others)}.")
    return chosen[0]
