"""Reading a facts file: which columns name the items, and which give figures."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Floats, Mask
from scenarios.reading import fact_words, words
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid, File, read_grid
from scenarios.reading.fact_words import DUE_DATE, DUE_IN, ON_ORDER, Key, key_of, time_unit_in
from scenarios.reading.facts import Facts, Figure
from scenarios.reading.options import Options
from scenarios.reading.quantities import is_number, unit_beside
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import listing, plain

_NO_KEY, _EVERY_OTHER = "none", "*"
_KEYS = "holding, backorder, lost sale, lead time, stock, on order, due 1, pack size or MOQ"


def read_facts(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Facts:
    """Read a facts file that needs options. The result serves wherever the file's path would.

    Parameters
    ----------
    path
        The file, with a row for each item.
    columns
        What the file's own headings mean, as in `{"Days": "lead time", "Max": "none"}`. The
        heading "*" with "none" says that no other unknown column holds a fact.
    decimal, encoding
        As in `read_history`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("facts.csv").write_text("Item,Bestand\\nTea,5")
    >>> read_facts("facts.csv", columns={"Bestand": "stock"}).names
    ['Tea']
    """
    file, options = File.at(path), Options(decimal=cast(Any, decimal), encoding=encoding)
    try:
        return _interpret(file, columns or {}, options)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _interpret(file: File, given: Mapping[str, str], options: Options) -> Facts:
    grid = read_grid(file.data, options, [], "Give the facts a file of their own.")
    meanings = {plain(name): given[name] for name in given if name != _EVERY_OTHER}
    sheet = _table(grid, meanings, options)
    for heading, meaning in given.items():
        if plain(meaning) != _NO_KEY and (heading == _EVERY_OTHER or not key_of(meaning)):
            raise InputError(f"--facts-column takes {_KEYS}, or none, and not {brief(meaning)}.")
        if heading != _EVERY_OTHER:
            sheet.named(heading, "--facts-column")
    keyed = _keyed_columns(sheet, meanings)
    others = [each for each in sheet.columns if each not in keyed.values() and each.codes.any()]
    names, dates = _names(others), keyed.pop(DUE_DATE, None)
    values = {key: _numbers(sheet, key, column, names) for key, column in keyed.items()}
    rows = np.flatnonzero(_item_rows(sheet, names, [*values.values()])).tolist()
    figures: list[dict[Key, Figure]] = [{} for _ in rows]
    for key, column in keyed.items():
        usual = time_unit_in(meanings.get(plain(column.name), "")) or time_unit_in(column.name)
        units = column.map(time_unit_in).tolist()
        for item, row in zip(figures, rows, strict=True):
            if not np.isnan(values[key][row]):
                item[key] = Figure(float(values[key][row]), units[row] or usual, column.name)
    unknown = [x for x in others if plain(x.name) not in meanings and _EVERY_OTHER not in given]
    return Facts(
        file=file.name,
        labels={each.name: [each[row] for row in rows] for each in (*others, names)},
        key=(names.name,),
        lines=sheet.lines[rows].tolist(),
        figures=figures,
        given=set(keyed),
        due_dates=[dates[row] for row in rows] if dates else [],
        unused=[x.name for x in unknown if x.kind == "number" or x.mostly(unit_beside, 0.5)],
        notes=tuple(sheet.notes),
    )


def _key(heading: str, meanings: Mapping[str, str]) -> Key | None:
    return key_of(meanings.get(plain(heading), heading))


def _table(grid: CellGrid, meanings: Mapping[str, str], options: Options) -> Sheet:
    """The rows below the one that has the most known headings."""
    top = range(min(len(grid.lines) - 1, 100))
    known = [sum(bool(_key(x, meanings)) for x in grid.row(at)) for at in top]
    if not any(known):
        raise InputError(
            f"it has no rows under a heading such as {_KEYS}. It has {listing(grid.row(0), 20)}. "
            'Say what one means with --facts-column, as in "HEADING=lead time".'
        )
    header = int(np.argmax(known))
    # Joined exports repeat their header.
    is_row = (np.arange(len(grid.lines)) > header) & (grid.codes != grid.codes[header]).any(axis=1)
    lines, body = grid.lines[is_row], grid.codes[is_row]
    if grid.separator and (spilled := body[:, grid.widths[header] :].any(axis=1)).any():
        raise InputError(f"line {lines[np.argmax(spilled)]:,} has more cells than the header.")
    headings = enumerate(grid.row(header))
    columns = [TextColumn(name, grid.words, body[:, at]) for at, name in headings]
    return Sheet(columns, lines, grid.separator, options, [])


def _keyed_columns(sheet: Sheet, meanings: Mapping[str, str]) -> dict[Key, TextColumn]:
    """The column that gives each key."""
    headings = {plain(column.name) for column in sheet.columns}
    has_closing = any(re.match("closing|end", name) and _key(name, meanings) for name in headings)
    keyed: dict[Key, TextColumn] = {}
    for column in sheet.columns:
        name, key = plain(column.name), _key(column.name, meanings)
        # A cost with a running total is no rate, and the closing stock outdates the opening one.
        is_outdated = f"cumulative {name}" in headings or (has_closing and "opening" in name)
        if key is None or (is_outdated and name not in meanings):
            continue
        if keyed.setdefault(key, column) is not column:
            both = listing([keyed[key].name, column.name])
            raise InputError(f"two columns give the same figure: {both}. Remove one.")
    # Without an open order to date, "Due" and "Due in" are more likely to be its quantity.
    undatable = () if ON_ORDER in keyed else (DUE_DATE, DUE_IN)
    return {key: column for key, column in keyed.items() if key not in undatable}


def _names(columns: list[TextColumn]) -> TextColumn:
    """The column of items. Rows without a name are dropped, so remarks must not pass for one."""
    if not columns:
        raise InputError("no column names the items. Add one with the heading 'item'.")

    def doubt(column: TextColumn) -> tuple[int, ...]:
        gaps, name = int((column.codes == 0).sum()), column.name
        if words.names_items(name):
            return (0,)
        return 1, gaps, words.names_places(name), not words.mentions_items(name)

    return min(columns, key=doubt)


def _numbers(sheet: Sheet, key: Key, column: TextColumn, names: TextColumn) -> Floats:
    """The column without its units. An error such as #N/A must not pass for a blank."""
    bare = {text: fact_words.bare_figure(key, text) for text in column.distinct()}
    for text, figure in bare.items():
        is_figure = is_number(figure) and not figure.isalpha()
        if not is_figure and (not words.is_blank(text) or text.startswith(("#", "?"))):
            row = np.argmax(column.map(text.__eq__))
            raise InputError(
                f"on line {sheet.lines[row]:,}, {brief(text)} in {brief(column.name)} of "
                f"{brief(names[row])} is not a figure. Write the number, in the units of the sales."
            )
    column = replace(column, words=[bare.get(text, text) for text in column.words])
    return read_amounts(sheet, column, np.ones(len(sheet.lines), dtype=bool))


def _item_rows(sheet: Sheet, names: TextColumn, values: list[Floats]) -> Mask:
    """The rows that name an item. One may be called "Total", so its figures decide."""
    figures = np.reshape(values, (-1, len(sheet.lines))).T
    is_item: Mask = names.codes > 0
    is_called_total, start = names.map(words.is_total), 0
    for row in np.flatnonzero(is_called_total).tolist():
        for first in (start, 0):  # A subtotal adds up the rows since the one before.
            above = figures[first:row][is_item[first:row]]
            is_sum = np.isclose(np.nansum(above, axis=0), figures[row]) | np.isnan(figures[row])
            # "Colgate Total" may have just the figures of the one item above it.
            is_last = not is_item[row + 1 :].any() and words.is_total(names[row].split()[0])
            if is_sum.all() and (len(above) != 1 or is_last):
                is_item[row], start = False, row
    # A last row with no name may hold the totals.
    nameless = (names.codes == 0) & ~np.isnan(figures).all(axis=1)
    if nameless[: np.flatnonzero(is_item).max(initial=0)].any():
        line = sheet.lines[np.argmax(nameless)]
        raise InputError(f"line {line:,} has nothing in {brief(names.name)}.")
    return is_item
