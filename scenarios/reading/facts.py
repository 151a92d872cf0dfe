"""A table of what is known about each item: its costs, lead time, stock, pipeline and pack size."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.reading import words
from scenarios.reading.dates import ORDERS, readings
from scenarios.reading.fact_words import DUE_IN, ON_ORDER, Key
from scenarios.reading.options import Catalogue
from scenarios.reading.records import Records
from scenarios.reading.words import JOINT, aliases, listing, match_key, names_places, plain


class Figure(NamedTuple):
    """A number, with any unit of time that its cell or its `heading` names."""

    value: float
    time_unit: str | None
    heading: str


@dataclass(frozen=True)
class Facts:
    """The rows of a facts file: their `labels` by heading, their `lines` and their `figures`.

    `key` holds the headings of the labels that name an item. The keys that have a column are
    `given`, and the `unused` columns hold numbers that nothing explains.
    """

    file: str
    labels: dict[str, list[str]]
    key: tuple[str, ...]
    lines: list[int]
    figures: list[dict[Key, Figure]]
    given: set[Key]
    due_dates: list[str]
    unused: list[str]
    notes: tuple[str, ...]

    def catalogue(self, *, is_asked: bool) -> Catalogue:
        """The request for these items, however the sales may call them and their stores."""
        headings = [x for x in self.labels if x in self.key or words.mentions_items(x)]
        named = {match_key(text) for heading in headings for text in self.labels[heading] if text}
        parts = {part for name in named if JOINT in name for part in name.split(JOINT)}
        places = [text for x in filter(names_places, self.labels) for text in self.labels[x]]
        return Catalogue(
            is_asked, frozenset(named | parts), frozenset({*map(match_key, places), *parts})
        )

    @cached_property
    def names(self) -> list[str]:
        return [
            JOINT.join(cells) for cells in zip(*map(self.labels.__getitem__, self.key), strict=True)
        ]

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each item's place among the rows, by the `match_key` of its name."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self.names):
            if (first := rows.setdefault(match_key(name), row)) != row:
                raise InputError(
                    f"{self.file}: {brief(name)} has a second row, on line {self.lines[row]:,}. "
                    f"The first is on line {self.lines[first]:,}. If several columns name an item "
                    "together, give each with --item-column."
                )
        return rows

    def matched(self, records: Records) -> tuple[Records, "Facts"]:
        """The catalogue and the facts, with their items named alike.

        Unless the catalogue's columns were chosen, the facts decide. With a row for each store and
        product, so has the catalogue. With one for each product, the stores are added up.
        """
        if self.due_dates:
            return self._dated(records).matched(records)
        keys = [each.item_key for each in records.items.values()]
        if not keys or not keys[0]:
            return records, self
        if reading := records.reading:
            catalogue = self.catalogue(is_asked=reading.catalogue.is_asked)
            if catalogue != reading.catalogue:
                return self.matched(reading.read(catalogue).within(records.periods))
        if len(keys[0]) > 1 and (whole := self._holder(list(records.items), self.labels)):
            return records, replace(self, key=(whole,))
        key: list[str] = []
        for heading in keys[0]:
            free = [name for name in self.labels if name not in key]
            same = [name for name in free if plain(name) == plain(heading) and len(keys[0]) > 1]
            holder = next(iter(same), None) or self._holder([x[heading] for x in keys], free)
            if not holder and len(keys[0]) > 1:
                raise InputError(
                    f"{self.file}: the records name an item by {listing(list(keys[0]))}. Add the "
                    f"column {brief(heading)}, or check --item-column."
                )
            key.append(holder or self.key[0])
        facts = replace(self, key=tuple(key))
        return replace(records, items=facts._renamed(dict(records.items))), facts

    def _renamed(self, items: dict[str, Records]) -> dict[str, Records]:
        """The items, with "R1 (Rope)" as "Rope" if the facts call it so and no other item is."""
        uses = Counter(alias for name in items for alias in aliases(name))
        renamed = {}
        for name, records in items.items():
            known = [alias for alias in aliases(name) if alias in self.rows and uses[alias] == 1]
            is_alias = len(known) == 1 and match_key(name) not in self.rows
            renamed[self.names[self.rows[known[0]]] if is_alias else name] = records
        return renamed

    def _dated(self, records: Records) -> "Facts":
        """The facts with each due date as a period. What is overdue comes at once."""
        texts, figures = self.due_dates, [dict(each) for each in self.figures]
        is_open = [ON_ORDER in each and each[ON_ORDER].value > 0 for each in figures]
        rows = [at for at, text in enumerate(texts) if is_open[at] and not words.is_blank(text)]
        days = np.array([readings(texts[at]) for at in rows], np.int64).reshape(-1, len(ORDERS))
        if len(rows) and records.spacing is None:
            raise InputError(f"{self.file}: the sales have no dates. Give 'due in', not due dates.")
        # One order of day and month must suit the whole column. Orders are not decades away.
        end = records.spacing.start(records.periods[-1]).toordinal() if records.spacing else 0
        is_near = abs(days - end) < 3 * 365
        viable = days[:, is_near.all(axis=0)]
        for at, meant, is_date in zip(rows, viable, is_near.sum(axis=1), strict=True):
            if len({*meant}) > 1 or not is_date or (not len(meant) and is_near.any(axis=1).all()):
                raise InputError(
                    f"{self.file}: on line {self.lines[at]:,}, {brief(texts[at])} is not one clear "
                    "date within three years of the last sales. Write dates as 2024-01-31."
                )
        if rows and records.spacing:
            periods = records.spacing.period(viable[:, 0]) - records.periods[-1]
            for at, period in zip(rows, periods.tolist(), strict=True):
                figures[at][DUE_IN] = Figure(max(period, 1), None, DUE_IN)
        return replace(self, due_dates=[], figures=figures)

    def _holder(self, texts: list[str], headings: Collection[str]) -> str | None:
        """Of these columns, the one that has the most of `texts`, if any has one."""
        wanted = {alias for text in set(texts) for alias in aliases(text)}
        held = {
            name: len(wanted & set(map(match_key, set(self.labels[name])))) for name in headings
        }
        return max(held, key=held.__getitem__) if any(held.values()) else None
