"""Where the table lies in a file: its header, and whether periods run down or across."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from scenarios.errors import InputError
from scenarios.phrases import counted
from scenarios.pmf import Mask
from scenarios.reading import words
from scenarios.reading.cells import CellGrid
from scenarios.reading.dates import is_date, is_year_and_week
from scenarios.reading.fiscal import first_year, holds_fiscal_years
from scenarios.reading.headings import join_rows, names_period
from scenarios.reading.options import Options
from scenarios.reading.quantities import is_number
from scenarios.reading.sheet import (
    Kind,
    Sheet,
    TextColumn,
    evenly_spaced,
    filled_down,
    kind_of,
    usual_kind,
)
from scenarios.reading.words import MONTHS, fold, listing, mentions_total, plain, time_unit

# The header is looked for in this many rows.
_HEAD = 100
_FIGURES = ("number", "date")


def find_table(grid: CellGrid, options: Options, notes: list[str]) -> Sheet:
    """The rows below the header, with one period or sale a row."""
    header, start = _find_header(grid)
    headings = dict(enumerate([""] * grid.codes.shape[1] if header is None else grid.row(header)))
    above = start - (header is not None)
    for top in (start,) if header is None else (header - 1, header):
        if 0 <= top < len(grid.lines) - 2 and (
            joined := join_rows(grid.row(top), grid.row(top + 1), options.column, notes)
        ):
            if len(joined) < len(headings):  # The option has chosen among each period's measures.
                options = options.model_copy(update={"column": None})
            headings = dict(sorted(joined.items()))
            above, header, start = top, top + 1, top + 2
            break
    if above:
        notes.append(f"Left out {counted(above, 'line')} above the table.")
    is_row = np.arange(len(grid.lines)) >= start
    if header is not None:  # Joined exports repeat their header.
        is_row &= (grid.codes != grid.codes[header]).any(axis=1)
    if not is_row.any():
        raise InputError("it has no records below its header.")
    body, names = grid.codes[is_row], _distinct_names(headings)
    columns = {
        TextColumn(names[at], grid.words, body[:, at]): heading
        for at, heading in headings.items()
        if heading or body[:, at].any()
    }
    spilled = frozenset(grid.lines[_spilled(grid, header, start)].tolist())
    sheet = Sheet(list(columns), grid.lines[is_row], grid.separator, options, notes, spilled)
    periods = _period_columns(columns)
    return _melt(sheet, periods) if periods else sheet


def _find_header(grid: CellGrid) -> tuple[int | None, int]:
    """The row that names the columns, if there is one, and the first row below it."""
    kind = cache(kind_of)
    size = len(grid.lines)
    indices = sorted({*range(min(_HEAD, size)), *evenly_spaced(size).tolist()})
    sample = [[kind(cell) for cell in grid.row(index)] for index in indices]
    figured = [row for row in sample if "number" in row]
    # A header of months may hold a number too, over a year's total.
    if len(figured) > 1 and figured[0].count("date") > figured[1].count("date") + 1:
        del figured[0]
    # A till may write a row for each unit, with no number at all.
    if len(figured) < 2 < len(dated := [row for row in sample if "date" in row]):
        figured = dated
    usual = [usual_kind(kinds) for kinds in zip(*figured, strict=True)]
    if not set(usual) & set(_FIGURES):
        raise InputError(
            "it has no column of numbers. Give quantities as bare numbers, with commas, semicolons "
            "or tabs between the columns."
        )
    used = [index for index, each in enumerate(usual) if each != "blank"]
    first = next((at for at, row in enumerate(sample[:_HEAD]) if _is_record(row, usual)), _HEAD)
    scores = {}
    for at, row in enumerate(sample[:first]):
        cells = grid.row(at)
        # A title fills only the first cell.
        is_title = not any(cells[index] for index in used[1:] or used)
        if not is_title and not (words.is_comment(cells[0]) and len(used) != sum(map(bool, cells))):
            named = sum(bool(cells[index]) for index in used)
            # A line with digits may be a first record with a typo, which must not pass unseen.
            may_be_record = len(used) == 1 and bool(re.search(r"\d", cells[used[0]]))
            scores[at] = named + _mismatches(row, usual) - 0.5 * may_be_record
    if first < len(sample) and "date" not in usual and _counts_periods(grid.row(first)):
        scores = scores if max(scores.values(), default=0) > len(used) else {first: 0}
    if not scores:
        return None, first
    header = max(reversed(scores), key=scores.__getitem__)
    return header, header + 1


def _mismatches(row: list[Kind], usual: list[Kind]) -> int:
    pairs = zip(row, usual, strict=True)
    return sum(wanted in _FIGURES and kind not in (wanted, "blank") for kind, wanted in pairs)


def _is_record(row: list[Kind], usual: list[Kind]) -> bool:
    fitting = {kind for kind, wanted in zip(row, usual, strict=True) if kind == wanted}
    return not _mismatches(row, usual) and fitting >= set(_FIGURES) & set(usual)


def _counts_periods(cells: list[str]) -> bool:
    """Whether a row of numbers is a header: 1, 2, 3 or 2021, 2022 or 202101, 202102."""
    numbers = [cell for cell in cells[1:] if is_number(cell)]
    # Two numbers in a row are often neighbours by chance, unless they are years.
    fewest = 2 if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers) else 3
    if len(numbers) < fewest or not all(cell.isdecimal() and len(cell) < 9 for cell in numbers):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(numbers)}
    in_order = min(steps) > 0 or max(steps) < 0
    are_weeks = all(is_year_and_week(cell) and cell[4:] < "54" for cell in numbers)
    return steps in ({1}, {-1}) or (in_order and (are_weeks or all(map(is_date, numbers))))


def _distinct_names(headings: dict[int, str]) -> dict[int, str]:
    """A column's position stands in for a missing heading, and is added to a repeated one."""
    uses = Counter(map(fold, headings.values()))
    return {
        at: f"{name} ({at + 1})" if name and uses[fold(name)] > 1 else name or f"column {at + 1}"
        for at, name in headings.items()
    }


def _spilled(grid: CellGrid, header: int | None, start: int) -> Mask:
    """The rows in which a separator inside a cell seems to have pushed the rest to the right."""
    if grid.separator is None:
        return np.zeros(len(grid.lines), dtype=bool)
    usual = int(np.bincount(grid.widths[start:]).argmax())
    width = usual if header is None else int(grid.widths[header])
    spilled: Mask = np.count_nonzero(grid.codes[:, width:], axis=1) > 0
    if grid.separator == ",":
        # The cell that was pushed out may be empty, and then only the digits tell.
        for row in np.flatnonzero(~spilled & (grid.widths > max(width, grid.widths[start:].min()))):
            if grid.codes[row, width - 1] and width > 2:
                spilled[row] = bool(re.search(r",\d{1,3},\d{3}\b", ",".join(grid.row(row))))
    return spilled


def _period_columns(headings: dict[TextColumn, str]) -> dict[TextColumn, str]:
    """The columns that stand for one period each, with their headings, if periods run across."""
    counted = _counts_periods(list(headings.values()))
    periods = {
        column: name
        for column, name in headings.items()
        if (counted if is_number(name) else names_period(name))
    }
    # Beside a column of dates or periods, headings such as P1 and P2 are products.
    first = next(iter(headings))
    has_times = any(time_unit(name) not in (None, "year") for name in headings.values())
    are_products = has_times and not any(is_date(x) or first_year(x) for x in periods.values())
    are_products |= first.kind == "date" and not holds_fiscal_years(first)
    return {} if are_products or len(periods) < 2 else periods


def _as_months(column: TextColumn) -> TextColumn:
    """A column of month names holds months, whatever its heading."""
    is_monthly = column.mostly(lambda text: plain(text) in MONTHS)
    return replace(column, name="month") if is_monthly else column


def _is_label(column: TextColumn) -> bool:
    name = column.name
    return column.kind == "text" or words.names_identifiers(name) or words.names_places(name)


def _melt(sheet: Sheet, periods: dict[TextColumn, str]) -> Sheet:
    """A sheet with an item a row, turned into one with a row for each item and period."""
    figures, headings = list(periods), list(periods.values())
    first, last = (sheet.columns.index(figures[end]) for end in (0, -1))
    labels = [*sheet.columns[:first], *filter(_is_label, sheet.columns[last + 1 :])]
    others = [x for x in sheet.columns if x not in periods and x not in labels]
    if unused := [x.name for x in others if x.kind == "number" and not mentions_total(x.name)]:
        sheet.notes.append(f"Left out the columns that are not periods: {listing(unused)}.")
    keep = np.any([column.codes > 0 for column in figures], axis=0)
    named = np.any([column.codes > 0 for column in labels], axis=0)
    keep &= named | ~(named & keep).any()
    sheet.note_left_out(~keep, "with no item or no figures")
    # Where an inner label goes on, an outer one that is blank is that of the row above.
    for index, outer in enumerate(labels[:-1]):
        inner = [each.codes > 0 for each in labels[index + 1 :] if each.kind == "text"]
        if _is_label(outer) and any(filled[keep].all() for filled in inner):
            labels[index] = filled_down(outer)
    unit = "month" if plain(headings[0]) in MONTHS else "period"
    if all(map(is_year_and_week, headings)) and not all(map(is_date, headings)):
        unit = "week"
    if all(map(first_year, headings)):
        unit = "year"
        labels = [_as_months(column) for column in labels]
    figures = [column.take(keep) for column in figures]
    return replace(sheet, columns=labels).take(keep).stacked(figures, headings, unit)
