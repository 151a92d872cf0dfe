"""A file laid out as the sales are, which says when each item was in stock."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.phrases import counted
from scenarios.pmf import Mask
from scenarios.reading import words
from scenarios.reading.cells import CellGrid, File, read_grid
from scenarios.reading.date_format import with_iso_dates
from scenarios.reading.entries import Entries, find_entries
from scenarios.reading.layout import find_table
from scenarios.reading.numbering import number_periods
from scenarios.reading.options import Catalogue, Options, as_tuple
from scenarios.reading.periods import PeriodTotals
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Sheet
from scenarios.reading.words import count_and_list, listing, match_key, plain

_FIGURES = dict.fromkeys(("true", "yes", "y", "wahr", "ja", "vrai", "oui"), "1")
_FIGURES |= dict.fromkeys(("false", "no", "n", "falsch", "nein", "faux", "non"), "0")
_IN_STOCK = re.compile(r"stock|avail|shelf|lager|verfugbar|dispo")
_says_out = words.mention("out|oos|stockouts?|soldout|outofstock|unavailable|not|no|empty")
_HINT = "Write True or False, yes or no, or 1 or 0."


def read_stockouts(file: File, sales: Selection, sums: PeriodTotals) -> Mask:
    """For each item and period of `sums`, whether any row of the file says that it was out."""
    options = sales.sheet.options.model_copy(update={"sheet": None, "column": None})
    try:
        grid = read_grid(file.data, options, [], "Give it a file of its own.")
        with suppress(InputError):  # Its dates may be spelt in a usual way.
            grid = with_iso_dates(grid, options)
        table = find_table(_as_figures(grid, sales), options, [])
        catalogue = Catalogue(named=frozenset(map(match_key, sales.keys))) if sales.keys else None
        flags = find_entries(replace(table, options=_options(table, sales)), catalogue)
        return _aligned(flags, sales, sums)
    except InputError as error:
        raise InputError(f"For --in-stock, {file.name}: {error}") from None


def _as_figures(grid: CellGrid, sales: Selection) -> CellGrid:
    """The grid with 1 and 0 for its truth values, so that it reads as sales do."""
    texts = [text.lower() for text in grid.words]
    is_truth = np.isin(texts, list(_FIGURES))[grid.codes]
    # A store may be called N.
    headings = [label.name.lower() for label in sales.labels]
    is_truth &= ~np.isin(texts, headings)[grid.codes[:100]].any(axis=0)
    figures = [_FIGURES.get(text, "") for text in texts]
    return replace(grid, words=[*grid.words, *figures], codes=grid.codes + len(texts) * is_truth)


def _options(table: Sheet, sales: Selection) -> Options:
    """The options of the sales, as far as this file has the columns that they name."""
    options = sales.sheet.options
    key = tuple(next(iter(sales.keys.values()), as_tuple(options.item_column)))
    if (absent := [name for name in key if not table.find(name)]) and len(key) > 1:
        raise InputError(f"it has no column {listing(absent)}, by which the sales name items.")
    changes = {
        "column": _flag_column(table, sales),
        "item_column": None if absent else key or None,
        "date_column": options.date_column if table.find(options.date_column) else None,
        "where": [text for text in options.where if table.find(re.split("!?=", text)[0])],
    }
    return options.model_copy(update=changes)


def _flag_column(table: Sheet, sales: Selection) -> str | None:
    """The heading that speaks of stock or else, if each item has a column, the one asked for."""
    asked = sales.sheet.options.column
    if table.is_wide:
        return asked if sales.sheet.is_wide else None
    flags = [x.name for x in table.columns if x.mostly(re.compile(r"[01]([.,e]0+)*").fullmatch)]
    marked = [name for name in flags if _IN_STOCK.search(plain(name)) or _says_out(name)]
    if len(marked) == 1 and match_key(marked[0]) not in map(match_key, sales.keys):
        return marked[0]
    return asked if table.find(asked) or any(map(sales.sheet.find, flags)) else None


def _aligned(flags: Entries, sales: Selection, sums: PeriodTotals) -> Mask:
    quantity, timeline, notes = flags.selection.quantity, flags.timeline, sales.sheet.notes
    if not quantity.name:
        raise InputError(f"no column says whether an item was in stock. {_HINT}")
    is_blank = np.isnan(flags.amounts)
    for row in np.flatnonzero(flags.selection.rows)[~np.isin(flags.amounts, (0, 1)) & ~is_blank]:
        cell = f"on line {flags.sheet.lines[row]:,}, {brief(quantity[row])}"
        raise InputError(f"{cell} is no truth value. {_HINT}")
    if is_inverse := _says_out(quantity.name):
        notes.append(f"Took True in {brief(quantity.name)} to mean that the shelf was empty.")
    is_out = flags.amounts == is_inverse

    places = {match_key(name): place for place, name in enumerate(sales.keys or [""])}
    items = np.array([places.get(match_key(x), -1) for x in flags.selection.keys or [""]])
    if strangers := list(compress(flags.selection.keys, items < 0)):
        notes.append(f"Left out of --in-stock {count_and_list(strangers)} that the sales lack.")
    items = items[flags.items]
    if (is_dated := bool(timeline and timeline.is_dated)) != bool(sums.spacing):
        which = "it has dates and the sales have none" if is_dated else "it has no dates"
        raise InputError(f"{which}. Name the periods of both files alike.")
    if timeline and sums.spacing:
        is_open = np.isin((timeline.times - 1) % 7, sums.spacing.weekdays or range(7))
        periods = np.where(is_open, sums.spacing.period(timeline.times), -1)
    else:
        periods = number_periods(timeline, flags.series)[0]
        if (periods.min(), periods.max()) != (sums.first, sums.periods[-1]):
            raise InputError("its periods are not those of the sales. Give it the same, or dates.")
    inside = (items >= 0) & np.isin(periods, sums.periods)
    covered, stocked_out = np.zeros((2, *sums.quantities.shape), dtype=bool)
    covered[items[inside], periods[inside] - sums.first] = True
    stocked_out[items[inside & is_out], periods[inside & is_out] - sums.first] = True
    # A list of the stockouts alone need not cover the rest.
    if not (inside.any() and is_out.all() and is_dated):
        _check_covered(covered, list(sales.keys), sums)
    known = ~np.isnan(sums.quantities)
    share = f"{(stocked_out & known).sum():,} of {counted(int(known.sum()), 'record')}"
    blanks = " A blank was taken to mean in stock." if is_blank.any() else ""
    notes.append(f"By --in-stock, the shelf was empty in {share}.{blanks}")
    return np.asarray(stocked_out)


def _check_covered(covered: Mask, names: list[str], sums: PeriodTotals) -> None:
    sold = sums.quantities > 0
    is_absent = np.asarray(sold.any(axis=1) & ~covered.any(axis=1))
    if absent := list(compress(names, is_absent)):
        raise InputError(f"it lacks {count_and_list(absent)} of the sales. Add them.")
    if (missed := np.atleast_2d(sold.any(axis=0) & ~covered.any(axis=0))).any():
        raise InputError(f"it lacks {sums.describe(missed)} of the sales. Add them.")
