"""A table of what is known about each item: its costs, lead time, stock, pipeline and pack size."""

import difflib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.reading.amounts import read_amounts
from scenarios.reading.cells import CellGrid, read_grid
from scenarios.reading.options import Ambiguity, Options
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import Sheet, TextColumn
from scenarios.reading.words import count, is_total, listing, names_items, plain, spellings
from scenarios.reading.workbook import SheetChoiceError
from scenarios.text import read_bytes

_MOST_SPELLINGS = 50  # Each is compared with every item that lacks a row.
_ON_ORDER = "on order"
# A node's keys, by the headings that give them. A heading may also be the key itself.
_HEADINGS = {
    "costs.holding": r"holding( cost)?",
    "costs.backorder": r"backorder( cost)?|shortage cost",
    "costs.lost_sale": r"lost sales? cost|lost sale",
    "costs.fixed_order": r"(fixed )?order cost|fixed order",
    "lead_time": r"lead ?time( in)?( (?P<unit>day|week|month|quarter|period)s?)?",
    "initial_inventory": r"(opening )?(stock|inventory)|(stock )?on hand",
    "orders.multiple": r"(case )?pack( size)?|(order )?multiple",
    "orders.minimum": r"minimum order|moq",
    _ON_ORDER: r"(initial )?pipeline|on order|in transit",
}
_DUE = re.compile(r"(?:pipeline|due) ?([1-9]\d?\d?)")


@dataclass(frozen=True)
class Facts:
    """Each item's figures by a node's dotted key, or by the period in which a shipment is due."""

    file: str
    items: dict[str, dict[str | int, float]]
    lead_time_unit: str | None
    notes: tuple[str, ...]

    @property
    def lead_time(self) -> int:
        """The longest lead time of any item."""
        return int(max((each.get("lead_time", 0) for each in self.items.values()), default=0))

    def add_to(
        self, nodes: dict[str, dict[str, Any]], left_out: Collection[str], lead_time: Any, per: str
    ) -> list[str]:
        """Put the figures into `nodes`, whose default is `lead_time`, and return warnings."""
        if self.lead_time_unit not in (None, "period", per.removeprefix("working ")):
            raise InputError(
                f"{self.file}: lead times are in {self.lead_time_unit}s, and a period of the "
                f"records is a {per}. Give them in periods, under the heading 'lead time'."
            )
        known = {_match_key(name): name for name in (*nodes, *left_out)}
        unmatched, described, is_spread = [], set(), False
        for item, figures in self.items.items():
            if (name := known.get(_match_key(item))) is None:
                unmatched.append(item)
            elif name in nodes:
                described.add(name)
                nodes[name] |= _entries(figures, lead_time if isinstance(lead_time, int) else 0)
                is_spread |= bool(figures.get(_ON_ORDER))
        if not described:
            raise InputError(
                f"{self.file}: none of its items has sales. It has {listing(list(self.items), 3)}, "
                f"and the records have {listing(list(nodes), 3)}."
            )
        undescribed = [name for name in nodes if name not in described]
        self._check_spelling(unmatched, undescribed)
        warnings = list(self.notes)
        if unmatched:
            warnings.append(f"Left out {_count_and_list(unmatched)} that the records lack.")
        if undescribed:
            warnings.append(f"There is no row for {_count_and_list(undescribed)}.")
        if is_spread:
            warnings.append("What is on order was taken to arrive evenly over the lead time.")
        return [f"{self.file}: {warning}" for warning in warnings]

    def _check_spelling(self, unmatched: list[str], undescribed: list[str]) -> None:
        """A misspelt item would be planned with made-up stock. Codes are alike by design."""
        words = {_match_key(name): name for name in undescribed if not re.search(r"\d", name)}
        for item in unmatched[:_MOST_SPELLINGS]:
            for nearest in difflib.get_close_matches(_match_key(item), words, n=1, cutoff=0.8):
                raise InputError(
                    f"{self.file}: the records have no item {brief(item)}. Did you mean "
                    f"{brief(words[nearest])}? If it is another item, delete its row."
                )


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
    rows = range(min(len(grid.lines) - 1, 100))
    header = next((at for at in rows if any(map(_key, grid.row(at)))), None)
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
    others = [column for column in columns if not _key(column.name)]
    if not others:
        raise InputError("no column names the items. Add one with the heading 'item'.")
    names = next((column for column in others if names_items(column.name)), others[0])
    notes = [n for n in grid.notes if isinstance(n, Ambiguity) or grid.has_unsaved_formulas]
    if unused := [column.name for column in others if column is not names]:
        notes.append(f"Left out the columns {listing(unused)}, whose headings are not known.")

    sheet = Sheet(columns, lines, np.zeros(len(lines), dtype=bool), is_wide=True)
    named = (names.codes > 0) & ~names.map(is_total)
    items: dict[str, dict[str | int, float]] = {}
    seen: set[str | int] = set()
    for row in np.flatnonzero(named):
        if _match_key(names[row]) in seen:
            raise InputError(f"{brief(names[row])} has a second row, on line {lines[row]:,}.")
        seen.add(_match_key(names[row]))
        items[names[row]] = {}
    seen, unit = set(), None
    for column in columns if items else ():
        if (key := _key(column.name)) is None:
            continue
        if key in seen:
            raise InputError(f"two columns give {key}. Remove {brief(column.name)} or the other.")
        seen.add(key)
        if key == "lead_time" and (match := re.fullmatch(_HEADINGS[key], plain(column.name))):
            unit = match["unit"]
        selection = Selection(column, named, None, [], None)
        values = read_amounts(sheet, selection, options.decimal, grid.separator, notes)
        for line, figures, value in zip(lines[named], items.values(), values.tolist(), strict=True):
            if not np.isnan(value):
                figures[key] = _checked(key, value, f"on line {line:,}, {brief(column.name)}")
    return Facts(file, items, unit, tuple(notes))


def _key(heading: str) -> str | int | None:
    words = plain(heading)
    if due := _DUE.fullmatch(words):
        return int(due[1])
    for key, pattern in _HEADINGS.items():
        if words == plain(key) or re.fullmatch(pattern, words):
            return key
    return None


def _checked(key: str | int, value: float, place: str) -> float:
    if str(key).startswith("costs."):
        if not 0 <= value < np.inf:
            raise InputError(f"{place} must be a cost of 0 or more, not {value:g}.")
        return value
    if not value.is_integer() or (value < 0 and key != "initial_inventory"):
        raise InputError(f"{place} must be a whole number of 0 or more, not {value:g}.")
    if key == "lead_time" and value > limits.LEAD_TIME:
        raise InputError(f"{place} is past the limit of {limits.LEAD_TIME:,} periods.")
    return int(value)


def _entries(figures: dict[str | int, float], default_lead_time: int) -> dict[str, Any]:
    """An item's figures as the keys of its node."""
    entries: dict[str, Any] = {}
    due = {key: int(value) for key, value in figures.items() if isinstance(key, int)}
    for key, value in figures.items():
        if key == _ON_ORDER:
            periods = max(int(figures.get("lead_time", default_lead_time)), 1)
            each, rest = divmod(int(value), periods)
            for period in range(1, periods + 1):
                due[period] = due.get(period, 0) + each + (period > periods - rest)
        elif isinstance(key, str) and not (key.startswith("orders.") and value == 0):
            table, _, inner = key.partition(".")
            entries[table] = {**entries.get(table, {}), inner: value} if inner else value
    if last := max((period for period in due if due[period]), default=0):
        entries["initial_pipeline"] = [due.get(period, 0) for period in range(1, last + 1)]
    return entries


def _match_key(name: str) -> str:
    """An item's name, however either table spells it."""
    return re.sub(r"^(\d+)\.0$", r"\1", spellings(name)[0])


def _count_and_list(names: list[str]) -> str:
    return f"{count(len(names), 'item')} ({listing(names, 3)})"
