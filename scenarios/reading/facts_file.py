"""Reading a facts file: which columns name the items, and which give figures."""

import os
import re
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid, read_grid
from scenarios.reading.facts import DUE, DUE_DATE, DUE_IN, HEADINGS, Facts, key_of
from scenarios.reading.options import Ambiguity, Options
from scenarios.reading.quantities import is_number
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import (
    is_total,
    listing,
    names_items,
    names_places,
    plain,
)
from scenarios.reading.workbook import SheetChoiceError
from scenarios.text import read_bytes


def read_facts(
    path: str | os.PathLike[str], *, decimal: str | None = None, encoding: str | None = None
) -> Facts:
    path, options = Path(path), Options(decimal=decimal, encoding=encoding)
    data = read_bytes(path, limit=limits.MAX_BYTES)
    try:
        return _interpret(read_grid(data, options), path.name, options)
    except InputError as error:
        hint = " Give the facts a file of their own." if isinstance(error, SheetChoiceError) else ""
        raise InputError(f"{path.name}: {error}{hint}") from None


def _interpret(grid: CellGrid, file: str, options: Options) -> Facts:
    top = range(min(len(grid.lines) - 1, 100))
    header = next((at for at in top if any(map(key_of, grid.row(at)))), None)
    if header is None:
        raise InputError(
            "it has no rows under a heading such as holding, backorder, lead time, stock, on order "
            "or pack size."
        )
    lines, body = grid.lines[header + 1 :], grid.codes[header + 1 :]
    if grid.separator and (spilled := body[:, grid.widths[header] :].any(axis=1)).any():
        raise InputError(f"line {lines[np.argmax(spilled)]:,} has more cells than the header.")
    columns = [
        TextColumn(name, grid.words, body[:, at])
        for at, name in enumerate(grid.row(header))
        if body[:, at].any()
    ]
    notes = [n for n in grid.notes if isinstance(n, Ambiguity) or grid.has_unsaved_formulas]
    others = [column for column in columns if not key_of(column.name)]
    others.sort(key=lambda column: (not names_items(column.name), names_places(column.name)))
    naming = [column for column in others if not DUE_DATE.fullmatch(plain(column.name))]
    if not naming:
        raise InputError("no column names the items. Add one with the heading 'item'.")
    # Rows without a name are dropped, so a column of occasional remarks must not pass for names.
    names = naming[0]
    if not names_items(names.name):
        names = min(naming, key=lambda column: int((column.codes == 0).sum()))
    sheet = Sheet(columns, lines, np.zeros(len(lines), dtype=bool), is_wide=True)
    named = (names.codes > 0) & ~names.map(is_total)
    named &= (body != grid.codes[header]).any(axis=1)  # Joined exports repeat their header.
    has_figure = np.any([each.map(is_number) for each in columns if each not in others], axis=0)
    # A last row with no name may hold the totals.
    if (
        nameless := (has_figure & (names.codes == 0))[: np.flatnonzero(named).max(initial=0)]
    ).any():
        raise InputError(f"line {lines[np.argmax(nameless)]:,} has nothing in {brief(names.name)}.")
    figures: list[dict[str | int, float]] = [{} for _ in range(named.sum())]
    units = {}
    for key, column in _figure_columns(columns, notes).items() if figures else ():
        timed = re.fullmatch(HEADINGS.get(str(key), DUE.pattern), plain(column.name))
        if timed and (unit := timed.groupdict().get("unit")):
            units[column.name] = {"w": "week", "wk": "week"}.get(unit, unit)
        selection = Selection(column, named, None, [], None)
        values = read_amounts(sheet, selection, options.decimal, grid.separator, notes)
        for line, row, value in zip(lines[named], figures, values.tolist(), strict=True):
            if not np.isnan(value):
                row[key] = _checked(key, value, f"on line {line:,}, {brief(column.name)}")
    rows = np.flatnonzero(named).tolist()
    labels: dict[str, list[str]] = {}
    for column in others:
        labels.setdefault(column.name, [column[row] for row in rows])
    return Facts(file, labels, (names.name,), lines[named].tolist(), figures, units, tuple(notes))


def _figure_columns(columns: list[TextColumn], notes: list[str]) -> dict[str | int, TextColumn]:
    """The column that gives each key."""
    headings = {plain(column.name) for column in columns}
    has_closing = any(re.match("closing|end", name) and key_of(name) for name in headings)
    found: dict[str | int, TextColumn] = {}
    for column in columns:
        if (key := key_of(column.name)) is None:
            continue
        if f"cumulative {plain(column.name)}" in headings:
            notes.append(
                f"Left out {brief(column.name)}: it has a running total, so it is no rate."
            )
        elif has_closing and plain(column.name).startswith("opening"):
            notes.append(f"Left out {brief(column.name)}, since the closing stock is later.")
        elif found.setdefault(key, column) is not column:
            both = listing([found[key].name, column.name])
            raise InputError(f"two columns give {key}: {both}. Remove one.")
    return found


def _checked(key: str | int, value: float, place: str) -> float:
    if str(key).startswith("costs."):
        if not 0 <= value < np.inf:
            raise InputError(f"{place} must be a cost of 0 or more, not {value:g}.")
        return value
    if not value.is_integer() or (value < 0 and key != "initial_inventory"):
        raise InputError(f"{place} must be a whole number of 0 or more, not {value:g}.")
    if key in ("lead_time", DUE_IN) and value > limits.LEAD_TIME:
        raise InputError(f"{place} is past the limit of {limits.LEAD_TIME:,} periods.")
    return int(value)
