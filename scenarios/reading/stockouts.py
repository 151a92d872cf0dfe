"""A file laid out as the sales are, which says when each item was in stock."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import words
from scenarios.reading.cells import CellGrid, File, read_grid
from scenarios.reading.date_format import with_iso_dates
from scenarios.reading.entries import Entries, find_entries
from scenarios.reading.layout import find_table
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.periods import PeriodTotals, into_periods
from scenarios.reading.sheet import Mask, Sheet
from scenarios.reading.words import count, count_and_list, fold, listing, match_key, plain

_YES = ("1", "1.0", "1.00", "1,0", "1,00", "true", "yes", "y", "wahr", "ja", "vrai", "oui")
_NO = ("0", "0.0", "0.00", "0,0", "0,00", "false", "no", "n", "falsch", "nein", "faux", "non")
_IN_STOCK = re.compile(r"stock|avail|shelf|lager|verfugbar|dispo")
_says_out = words.mention("out|oos|stockouts?|soldout|outofstock|unavailable|not|no|empty")
_HINT = "Write True or False, yes or no, or 1 or 0."


def read_stockouts(
    file: File, sales: Entries, sums: PeriodTotals, options: Options, notes: list[str]
) -> Mask:
    """For each item and period of `sums`, whether any row of the file says that it was out."""
    findings: list[str] = []
    try:
        any_sheet = options.model_copy(update={"sheet": None})
        grid = read_grid(file.data, any_sheet, [], "Give it a file of its own.")
        with suppress(InputError):  # Its dates may be spelt in a usual way.
            grid = with_iso_dates(grid, options)
        table = find_table(_as_figures(grid, [x.name for x in sales.selection.labels]), None, [])
        named = frozenset(map(match_key, sales.keys))
        catalogue = None if "" in named else Catalogue(named=named)
        flags = find_entries(table, _options(table, sales, options), catalogue, [])
        stocked_out = _aligned(flags, sales, sums, options, findings)
    except InputError as error:
        raise InputError(f"For --in-stock, {file.name}: {error}") from None
    notes += [f"{file.name}: {note}" for note in findings]
    return stocked_out


def _as_figures(grid: CellGrid, labels: list[str]) -> CellGrid:
    """The grid with 1 and 0 in the columns of truth values, so that it reads as sales do."""
    texts = [text.lower() for text in grid.words]
    truth = np.array([1 if text in _YES else 0 if text in _NO else -1 for text in texts], np.int8)
    is_truth = truth[grid.codes] >= 0
    is_filled = ~np.array([words.is_blank(text) for text in texts])[grid.codes]
    # Stores may be called N or 1.
    is_label = np.isin(texts, [name.lower() for name in labels])[grid.codes[:100]].any(axis=0)
    is_truth &= ~is_label
    is_truth &= ~np.array([text[:1].isdecimal() for text in texts])[grid.codes]
    # Above the first row with a truth value, titles and headings do not count against a column.
    below = is_filled[np.argmax(is_truth.any(axis=1)) :]
    is_truth &= 2 * (truth[grid.codes] >= 0).sum(axis=0) >= below.sum(axis=0)
    figures = truth[grid.codes].astype(np.int32) + len(texts)
    return replace(
        grid, words=[*grid.words, "0", "1"], codes=np.where(is_truth, figures, grid.codes)
    )


def _options(table: Sheet, sales: Entries, options: Options) -> Options:
    """The options of the sales, as far as this file has the columns that they name."""
    key = list(next(iter(sales.keys.values())) or options.item_columns)
    if (absent := [name for name in key if not table.find(name)]) and len(key) > 1:
        raise InputError(
            f"it has no column {listing(absent)}, by which the sales name their items."
        )
    where = [text for text in options.where if table.find(re.split("!?=", text)[0].strip())]
    changes = {
        "column": _flag_column(table, sales, options.column),
        "item_column": None if absent else tuple(key) or None,
        "date_column": options.date_column if table.find(options.date_column or "") else None,
        "where": tuple(where),
    }
    return options.model_copy(update=changes)


def _flag_column(table: Sheet, sales: Entries, asked: str | None) -> str | None:
    """The heading that speaks of stock or else, if each item has a column, the one asked for."""
    if table.is_wide:
        return asked if sales.sheet.is_wide and asked != sales.selection.quantity.name else None
    flags = [each.name for each in table.columns if each.mostly(lambda text: text in _YES + _NO)]
    marked = [name for name in flags if _IN_STOCK.search(plain(name)) or _says_out(name)]
    if len(marked) == 1 and not any(map(fold(marked[0]).__eq__, map(fold, sales.keys))):
        return marked[0]
    return asked if asked and (table.find(asked) or any(map(sales.sheet.find, flags))) else None


def _aligned(
    flags: Entries, sales: Entries, sums: PeriodTotals, options: Options, notes: list[str]
) -> Mask:
    values, cells = flags.rows.amounts, flags.selection.quantity.take(flags.selection.rows)
    if not cells.name:
        raise InputError(f"no column says whether an item was in stock. {_HINT}")
    if (others := ~np.isin(values, (0, 1)) & ~np.isnan(values)).any():
        row = np.argmax(others)
        line = flags.sheet.lines[flags.selection.rows][row]
        raise InputError(f"on line {line:,}, {brief(cells[row])} is no truth value. {_HINT}")
    is_inverse = _says_out(cells.name)
    if is_inverse:
        notes.append(f"Took True in {brief(cells.name)} to mean that the shelf was empty.")
    is_out = values == is_inverse
    index = {match_key(name): at for at, name in enumerate(sales.keys)}
    items = np.array([index.get(match_key(name), -1) for name in flags.keys])
    timeline, spacing = flags.rows.timeline, sums.spacing
    if (is_dated := bool(timeline and timeline.is_dated)) != bool(spacing):
        which = "it has dates and the sales have none" if is_dated else "it has no dates"
        raise InputError(f"{which}. Name the periods of both files alike.")
    if timeline and spacing:
        is_open = np.isin((timeline.times - 1) % 7, spacing.weekdays or range(7))
        periods = np.where(is_open, spacing.period(timeline.times) - sums.first, -1)
        items = items[flags.rows.item]
    else:
        totals = into_periods(replace(flags.rows, amounts=is_out.astype(float)), options, [])
        if totals.quantities.shape[1] != sums.quantities.shape[1] or totals.first != sums.first:
            raise InputError("its periods are not those of the sales. Give it the same, or dates.")
        rows, periods = np.indices(totals.quantities.shape).reshape(2, -1)
        items, is_out = items[rows], totals.quantities.ravel() > 0
    inside = (items >= 0) & (periods >= 0) & (periods < sums.quantities.shape[1])
    # A list of the stockouts alone need not cover the rest.
    if not (inside.any() and is_out.all() and is_dated):
        _check_covered(items, periods[inside], list(sales.keys), sums)
    if strangers := [name for name in flags.keys if match_key(name) not in index]:
        notes.append(f"Left out {count_and_list(strangers)} that the sales lack.")
    if blanks := int(np.isnan(values).sum()):
        notes.append(f"Took {count(blanks, 'blank')} to mean in stock.")
    stocked_out = np.zeros(sums.quantities.shape, dtype=bool)
    stocked_out[items[inside & is_out], periods[inside & is_out]] = True
    known = ~np.isnan(sums.quantities)
    found = f"{(stocked_out & known).sum():,} of {count(int(known.sum()), 'record')}"
    notes.append(f"The shelf was empty in {found}.")
    return stocked_out


def _check_covered(items: Ints, periods: Ints, names: list[str], sums: PeriodTotals) -> None:
    sold = np.nan_to_num(sums.quantities) > 0
    if absent := [names[at] for at in np.setdiff1d(np.flatnonzero(sold.any(axis=1)), items)]:
        raise InputError(f"it lacks {count_and_list(absent)} of the sales. Give it the same items.")
    missed = np.setdiff1d(np.flatnonzero(sold.any(axis=0)), periods)
    if sums.spacing and len(missed):
        raise InputError(
            f"it lacks {count(len(missed), sums.spacing.name)} of the sales, the first being "
            f"{sums.spacing.label(sums.first + int(missed[0]))}. Give it the same periods."
        )
