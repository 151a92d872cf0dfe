"""A file laid out as the sales are, which says when each item was in stock."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.pmf import Ints
from scenarios.reading import words
from scenarios.reading.cells import CellGrid, read_grid
from scenarios.reading.date_format import with_iso_dates
from scenarios.reading.entries import Entries, find_entries
from scenarios.reading.layout import find_table
from scenarios.reading.options import Ambiguity, Catalogue, Options
from scenarios.reading.periods import PeriodTotals, into_periods
from scenarios.reading.sheet import Mask, Sheet
from scenarios.reading.words import count, count_and_list, fold, listing, match_key, plain
from scenarios.text import read_bytes

_YES = ("1", "1.0", "1.00", "1,0", "1,00", "true", "yes", "y", "wahr", "ja", "vrai", "oui")
_NO = ("0", "0.0", "0.00", "0,0", "0,00", "false", "no", "n", "falsch", "nein", "faux", "non")
_IN_STOCK = re.compile(r"stock|avail|shelf|lager|verfugbar|dispo")
_says_out = words.mention("out|oos|stockouts?|soldout|outofstock|unavailable|not|no|empty")
_HINT = "Write True or False, yes or no, or 1 or 0."


def read_stockouts(
    path: Path, sales: Entries, sums: PeriodTotals, options: Options, notes: list[str]
) -> Mask:
    """For each item and period of `sums`, whether any row of the file says that it was out."""
    data = read_bytes(path, limit=limits.MAX_BYTES)
    own: list[str] = []
    found: list[str] = []
    try:
        any_sheet = options.model_copy(update={"sheet": None})
        grid = read_grid(data, any_sheet, "Give it a file of its own.", [])
        with suppress(InputError):  # Its dates may be spelt in a usual way.
            grid = with_iso_dates(grid, options)
        grid = _as_figures(grid, [each.name for each in sales.selection.labels])
        table = find_table(grid, None, own)
        named = frozenset(map(match_key, sales.keys))
        catalogue = None if "" in named else Catalogue(named)
        flags = find_entries(grid, table, _options(table, sales, options), catalogue, own)
        if doubts := [note for note in own if isinstance(note, Ambiguity)]:
            raise InputError(doubts[0])
        stocked_out = _aligned(flags, sales, sums, options, found)
    except InputError as error:
        raise InputError(f"For --in-stock, {path.name}: {error}") from None
    notes += [f"{path.name}: {note}" for note in found]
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
    key = list(next(iter(sales.keys.values())) or options._item_columns)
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
    if flags.rows.timeline and flags.rows.timeline.is_dated and sums.spacing:
        items, days = items[flags.rows.item], flags.rows.timeline.times
        is_open = np.isin((days - 1) % 7, sums.spacing.weekdays or range(7))
        periods = np.where(is_open, sums.spacing.period(days) - sums.first, -1)
        is_list = bool(is_out.all())  # A list of the stockouts alone need not cover the rest.
    else:
        own = into_periods(replace(flags.rows, amounts=is_out.astype(float)), options, [])
        items, periods = _numbered_periods(own, items, sums)
        is_out, is_list = own.quantities.ravel() > 0, False
    inside = (items >= 0) & (periods >= 0) & (periods < sums.quantities.shape[1])
    if not (items >= 0).any() or not is_list:
        _check_items(items, flags, sales, sums)
    if not inside.any() or not is_list:
        _check_periods(periods[inside], sums)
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


def _numbered_periods(own: PeriodTotals, items: Ints, sums: PeriodTotals) -> tuple[Ints, Ints]:
    """Without dates, only the same periods in the same order show that the two files match."""
    if own.spacing or sums.spacing:
        which = "it has dates and the sales have none" if own.spacing else "it has no dates"
        raise InputError(f"{which}. Name the periods of both files alike.")
    size, wanted = own.quantities.shape[1], sums.quantities.shape[1]
    if (own.first, size) != (sums.first, wanted):
        raise InputError(
            f"it has {count(size, 'period')} from number {own.first}, and the sales have "
            f"{wanted:,} from number {sums.first}. Give both the same periods, or dates."
        )
    rows, periods = np.indices(own.quantities.shape).reshape(2, -1)
    return items[rows], periods


def _check_items(items: Ints, flags: Entries, sales: Entries, sums: PeriodTotals) -> None:
    sold, names = np.flatnonzero(np.nansum(sums.quantities, axis=1) > 0), list(sales.keys)
    if absent := [names[at] for at in np.setdiff1d(sold, items)]:
        raise InputError(
            f"it lacks {count(len(absent), 'item')} of the sales ({listing(absent, 3)}). It has "
            f"{listing(list(flags.keys), 3)}. Give it the same items."
        )


def _check_periods(periods: Ints, sums: PeriodTotals) -> None:
    absent = np.setdiff1d(np.flatnonzero(np.nansum(sums.quantities, axis=0) > 0), periods)
    if sums.spacing and len(absent):
        first = sums.spacing.label(sums.first + int(absent[0]))
        raise InputError(
            f"it lacks {count(len(absent), sums.spacing.name)} of the sales, the first "
            f"being {first}. Give it the same periods."
        )
