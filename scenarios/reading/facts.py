"""A table of what is known about each item: its costs, lead time, stock, pipeline and pack size."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.costs import NodeCosts
from scenarios.errors import InputError, brief
from scenarios.orders import NodeOrders
from scenarios.reading.dates import ORDERS, readings
from scenarios.reading.reader import read_history
from scenarios.reading.records import Records
from scenarios.reading.words import (
    JOINT,
    count_and_list,
    is_blank,
    listing,
    match_key,
    names_places,
    plain,
)

_MOST_SPELLINGS = 50  # Each is compared with every item that lacks a row.
ON_ORDER, DUE_IN = "on order", "due in"
DUE_DATE = re.compile(r"due( date| on)?|eta|(expected|delivery|arrival) date")
# A node's keys, by the headings that give them. A heading may also be the key itself.
HEADINGS = {
    "costs.holding": r"holding( cost)?",
    "costs.backorder": r"backorder( cost)?|shortage cost",
    "costs.lost_sale": r"lost sales? cost|lost sale",
    "costs.fixed_order": r"(fixed )?order cost|fixed order",
    "lead_time": r"lead ?time( in)?( (?P<unit>day|week|month|quarter|period)s?)?",
    "initial_inventory": r"((opening|closing|end|ending|current) )?(stock|inventory)( level| qty)?"
    r"|((stock|qty|quantity|units) )?on hand( qty)?|in stock",
    "orders.multiple": r"(case )?pack( size)?|(order )?multiple",
    "orders.minimum": r"minimum order|moq",
    DUE_IN: r"(due|arrives) in( (?P<unit>day|week|month|quarter|period)s?)?",
    ON_ORDER: r"(initial )?pipeline|(qty |quantity )?on order( qty)?|in transit|open orders?",
}
DUE = re.compile(
    r"(?:pipeline|due|in transit|on order)(?: in)?"
    r"(?: (?P<unit>w|wk|week|month|day|period))? ?(?P<period>[1-9]\d?\d?)"
)


@dataclass(frozen=True)
class Facts:
    """The rows of a facts file: their `labels` by heading, their `lines` and their `figures`.

    A figure stands under a node's dotted key, or under the period in which a shipment is due.
    `key` holds the headings of the labels that name an item.
    """

    file: str
    labels: dict[str, list[str]]
    key: tuple[str, ...]
    lines: list[int]
    figures: list[dict[str | int, float]]
    time_units: dict[str, str]  # By heading, where one names a unit.
    notes: tuple[str, ...]

    @cached_property
    def names(self) -> list[str]:
        return [
            JOINT.join(cells) for cells in zip(*map(self.labels.__getitem__, self.key), strict=True)
        ]

    @cached_property
    def items(self) -> dict[str, dict[str | int, float]]:
        """Each item's figures, by its name."""
        # Only the sales can show that a column with an unknown heading, and gaps, names the items.
        heading, cells = next(iter(self.labels.items()))
        if heading in self.key and "" in cells:
            line = self.lines[cells.index("")]
            raise InputError(f"{self.file}: line {line:,} has nothing in {brief(heading)}.")
        seen: dict[str, int] = {}
        for name, line in zip(self.names, self.lines, strict=True):
            if (first := seen.setdefault(match_key(name), line)) != line:
                raise InputError(
                    f"{self.file}: {brief(name)} has a second row, on line {line:,}. The first is "
                    f"on line {first:,}."
                )
        return dict(zip(self.names, self.figures, strict=True))

    def matched(self, records: Records) -> tuple[Records, "Facts"]:
        """The catalogue and the facts, with their items named alike.

        Unless the catalogue's columns were chosen, the facts decide. With a row for each store and
        product, so has the catalogue. With one for each product, the stores are added up.
        """
        if due := next((name for name in self.labels if DUE_DATE.fullmatch(plain(name))), None):
            return self._dated(due, records).matched(records)
        keys = [each.item_key for each in records.items.values()]
        if not keys or not keys[0]:
            return records, self
        if len(keys[0]) > 1 and (whole := self._holder(list(records.items), self.labels)):
            return records, replace(self, key=(whole,))
        cells = {heading: [key[heading] for key in keys] for heading in keys[0]}
        if origin := records._origin:
            wanted = self._shared(dict(origin.labels))
            if set(wanted) != set(cells):
                options = {**dict(origin.options), "item_column": wanted}
                again = read_history(
                    origin.path, **options, each_item=True, in_stock=origin.in_stock
                )
                return self.matched(again._within(records.periods))
        key: list[str] = []
        for heading, texts in cells.items():
            free = [name for name in self.labels if name not in key]
            same = [name for name in free if plain(name) == plain(heading) and len(cells) > 1]
            if not (found := next(iter(same), None) or self._holder(texts, free)):
                if len(cells) == 1:
                    return records, self
                raise InputError(
                    f"{self.file}: the records name an item by {listing(list(cells))}. Add the "
                    f"column {brief(heading)}, or check --item-column."
                )
            key.append(found)
        return records, replace(self, key=tuple(key))

    def _dated(self, heading: str, records: Records) -> "Facts":
        """The facts with each date under `heading` as a period. What is overdue comes at once."""
        labels = dict(self.labels)
        texts, figures = labels.pop(heading), [dict(each) for each in self.figures]
        rows = [
            at for at, text in enumerate(texts) if not is_blank(text) and figures[at].get(ON_ORDER)
        ]
        days = np.array([readings(texts[at]) for at in rows], np.int64).reshape(-1, len(ORDERS))
        if len(rows) and records.spacing is None:
            raise InputError(
                f"{self.file}: the sales have no dates. Replace {brief(heading)} by 'due in'."
            )
        # One order of day and month must suit the whole column. Orders are not decades away.
        end = records.spacing.start(records.periods[-1]).toordinal() if records.spacing else 0
        is_near = abs(days - end) < 3 * 365
        viable = days[:, is_near.all(axis=0)]
        for at, own, is_date in zip(rows, viable, is_near.sum(axis=1), strict=True):
            if len(set(own)) > 1 or not is_date or (not len(own) and is_near.any(axis=1).all()):
                raise InputError(
                    f"{self.file}: on line {self.lines[at]:,}, {brief(texts[at])} is not one clear "
                    "date within three years of the last sales. Write dates as 2024-01-31."
                )
        if rows and records.spacing:
            periods = records.spacing.period(viable[:, 0]) - records.periods[-1]
            for at, period in zip(rows, periods.tolist(), strict=True):
                figures[at][DUE_IN] = period
        return replace(self, labels=labels, figures=figures)

    def _holder(self, texts: list[str], headings: Collection[str]) -> str | None:
        """Of these columns, the one that has the most of `texts`, if any has one."""
        wanted = set(map(match_key, set(texts)))
        held = {
            name: len(wanted & set(map(match_key, set(self.labels[name])))) for name in headings
        }
        return max(held, key=held.__getitem__) if any(held.values()) else None

    def _shared(self, sales: dict[str, list[str]]) -> list[str]:
        """The columns of the sales that tell these rows apart, with that of the items last."""
        items, *others = sales
        key = [self._holder(sales[items], self.labels) or self.key[0]]
        shared = []

        def size(headings: list[str]) -> int:
            return len(set(zip(*map(self.labels.__getitem__, headings), strict=True)))

        for heading in sorted(others, key=lambda name: not names_places(name)):
            is_place = names_places(heading)
            alike = [
                name
                for name in self.labels
                if name not in key
                and (names_places(name) if is_place else plain(name) == plain(heading))
            ]
            if (own := self._holder(sales[heading], alike)) and (
                (is_place and len(sales[heading]) > 1) or size([*key, own]) > size(key)
            ):
                key.append(own)
                shared.append(heading)
        return [*shared, items]

    def add_to(
        self,
        nodes: dict[str, dict[str, Any]],
        left_out: Collection[str],
        changes: Mapping[str, Any],
        per: str,
    ) -> list[str]:
        """Put the figures into `nodes`, whose defaults `changes` set, and return warnings."""
        lead_time = changes.get("lead_time", 0)
        for heading, unit in self.time_units.items():
            if unit not in ("period", per.removeprefix("working ")):
                kind = "lead times" if key_of(heading) == "lead_time" else "arrivals"
                raise InputError(
                    f"{self.file}: under {brief(heading)}, {kind} are in {unit}s, and a "
                    f"period of the records is a {per}. Give them in periods, under a heading "
                    "that names no unit."
                )
        known = {match_key(name): name for name in (*nodes, *left_out)}
        unmatched, described, is_spread = [], set(), False
        for (item, figures), line in zip(self.items.items(), self.lines, strict=True):
            if (name := known.get(match_key(item))) is None:
                unmatched.append(item)
            elif name in nodes:
                described.add(name)
                entries = _entries(figures, lead_time if isinstance(lead_time, int) else 0)
                try:
                    _check_node(entries)
                except InputError as error:
                    raise InputError(f"{self.file}: on line {line:,}, {error}") from None
                nodes[name] |= entries
                is_spread |= bool(figures.get(ON_ORDER)) and DUE_IN not in figures
        if not described:
            raise InputError(
                f"{self.file}: none of its items has sales. It has {listing(list(self.items), 3)}, "
                f"and the records have {listing(list(nodes), 3)}."
            )
        undescribed = [name for name in nodes if name not in described]
        self._check_spelling(unmatched, undescribed)
        warnings = list(self.notes)
        if unused := [name for name in self.labels if name not in self.key]:
            warnings.append(
                f"Left out the columns {listing(unused)}, whose headings are not known."
            )
        if unmatched:
            warnings.append(f"Left out {count_and_list(unmatched)} that the records lack.")
        if undescribed:
            warnings.append(f"There is no row for {count_and_list(undescribed)}.")
        for key in changes:
            if all(_overrules(node, key) for node in nodes.values()):
                warnings.append(
                    f"Every item has its own {key}, so setting the default changed nothing. To "
                    f"overrule them, set nodes.*.{key}."
                )
        if is_spread:
            warnings.append("What is on order was taken to arrive evenly over the lead time.")
        return [f"{self.file}: {warning}" for warning in warnings]

    def _check_spelling(self, unmatched: list[str], undescribed: list[str]) -> None:
        """A misspelt item would be planned with made-up stock. Codes are alike by design."""
        words = {match_key(name): name for name in undescribed if not re.search(r"\d", name)}
        for item in unmatched[:_MOST_SPELLINGS]:
            for nearest in difflib.get_close_matches(match_key(item), words, n=1, cutoff=0.8):
                line = self.lines[self.names.index(item)]
                raise InputError(
                    f"{self.file}: on line {line:,}, the records have no item {brief(item)}. Did "
                    f"you mean {brief(words[nearest])}? If it is another item, delete its row."
                )


def key_of(heading: str) -> str | int | None:
    words = plain(heading)
    if due := DUE.fullmatch(words):
        return int(due["period"])
    for key, pattern in HEADINGS.items():
        if words == plain(key) or re.fullmatch(pattern, words):
            return key
    return None


def _entries(figures: dict[str | int, float], default_lead_time: int) -> dict[str, Any]:
    """An item's figures as the keys of its node."""
    entries: dict[str, Any] = {}
    due = {key: int(value) for key, value in figures.items() if isinstance(key, int)}
    for key, value in figures.items():
        if key == ON_ORDER and DUE_IN in figures:
            period = max(int(figures[DUE_IN]), 1)
            due[period] = due.get(period, 0) + int(value)
        elif key == ON_ORDER:
            periods = max(int(figures.get("lead_time", default_lead_time)), 1)
            each, rest = divmod(int(value), periods)
            for period in range(1, periods + 1):
                due[period] = due.get(period, 0) + each + (period > periods - rest)
        elif (
            isinstance(key, str)
            and key != DUE_IN
            and not (key.startswith("orders.") and value == 0)
        ):
            table, _, inner = key.partition(".")
            entries[table] = {**entries.get(table, {}), inner: value} if inner else value
    if last := max((period for period in due if due[period]), default=0):
        entries["initial_pipeline"] = [due.get(period, 0) for period in range(1, last + 1)]
    return entries


def _overrules(entries: dict[str, Any], key: str) -> bool:
    """Whether a node's `entries` have a value of their own for the default `key`."""
    table, _, inner = key.partition(".")
    if table in ("costs", "orders"):
        return inner in entries.get(table, {})
    return key == "lead_time" and key in entries


def _check_node(entries: dict[str, Any]) -> None:
    """Find what the scenario would refuse, while the row's line is still known."""
    costs = NodeCosts(**entries.get("costs", {}))
    NodeOrders(**entries.get("orders", {}))
    if costs.backorder is not None and costs.lost_sale is not None:
        raise InputError("there is a backorder cost and a lost sale cost. Leave one blank.")
    if costs.backorder == 0:
        raise InputError("the backorder cost must be above 0.")
    if costs.lost_sale and entries.get("initial_inventory", 0) < 0:
        raise InputError("the stock is below 0, which lost sales rule out.")
