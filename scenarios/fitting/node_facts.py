"""The facts about each item as the keys of its node, in whole units and periods."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.costs import SHORTAGE_KEYS, NodeCosts
from scenarios.errors import InputError, brief
from scenarios.orders import NodeOrders
from scenarios.pmf import round_half_up
from scenarios.reading.fact_words import DUE_IN, ON_ORDER, Key
from scenarios.reading.facts import Facts, Figure
from scenarios.reading.records import Records
from scenarios.reading.words import count_and_list, listing, match_key, names_kinds

_MOST_SPELLINGS = 50  # Each is compared with every item that lacks a row.
# So that 31 days are one month, and not two.
_LONG_MONTH = 0.04


def _unsold(facts: Facts, records: Records) -> list[str]:
    sold = set(map(match_key, records.items))
    return [facts.names[row] for key, row in facts.rows.items() if key not in sold]


def check_names(facts: Facts, records: Records) -> None:
    """Refuse facts about other items than those sold, and a name that seems to be misspelt."""
    unsold = _unsold(facts, records)
    if len(unsold) == len(facts.names):
        raise InputError(
            f"{facts.file}: none of its items has sales. It has {listing(unsold, 3) or 'none'}, "
            f"and the records have {listing(list(records.items), 3)}."
        )
    # Codes are alike by design, but a spreadsheet drops their leading zeros.
    others = {key.lstrip("0"): x for x in records.items if (key := match_key(x)) not in facts.rows}
    words = [key for key in others if not re.search(r"\d", key)]
    for place, item in enumerate(unsold):
        key = match_key(item).lstrip("0")
        alike = [key] if key in others else words if place < _MOST_SPELLINGS else []
        for nearest in difflib.get_close_matches(key, alike, n=1, cutoff=0.8):
            line = facts.lines[facts.rows[match_key(item)]]
            raise InputError(
                f"{facts.file}: on line {line:,}, the records have no item {brief(item)}. Did you "
                f"mean {brief(others[nearest])}? If not, give that item a row too."
            )


def with_unsold(facts: Facts, records: Records) -> Records:
    """The records, with zeros for each item that only the facts name, unless some were chosen."""
    options = records.reading and records.reading.options
    if options and (options.item or not all(names_kinds(x.split("=")[0]) for x in options.where)):
        return records
    zeros = Records(np.zeros(len(records)), records.periods, records.file, spacing=records.spacing)
    headings = list(next(iter(records.items.values())).item_key)
    items = dict(records.items)
    for name in _unsold(facts, records):
        if not facts.figures[row := facts.rows[match_key(name)]]:  # A footer, or a subheading.
            continue
        cells = [facts.labels[heading][row] for heading in facts.key]
        key = dict(zip(headings, cells, strict=True)) if len(headings) == len(cells) else {}
        items[name] = replace(zeros, item=name, item_key=key)
    return replace(records, items=items)


def add_facts(
    facts: Facts, nodes: dict[str, dict[str, Any]], records: Records, changes: Mapping[str, Any]
) -> list[str]:
    """Put the figures into `nodes`, whose defaults `changes` set, and return warnings."""
    described = {name: facts.rows[key] for name in nodes if (key := match_key(name)) in facts.rows}
    overdrawn, matched = [], {match_key(key): value for key, value in changes.items()}
    for name, row in described.items():
        try:
            nodes[name] |= _entries(name, facts.figures[row], records, matched)
        except InputError as error:
            place = f"for {brief(name)} on line {facts.lines[row]:,}"
            raise InputError(f"{facts.file}: {place}, {error}") from None
        if nodes[name].get("initial_inventory", 0) < 0 and _loses_sales(nodes[name], changes):
            nodes[name]["initial_inventory"] = 0
            overdrawn.append(name)
    warnings = list(facts.notes)
    if unused := [name for name in facts.labels if name not in facts.key]:
        warnings.append(f"Left out the columns {listing(unused)}.")
    if unsold := _unsold(facts, records):
        warnings.append(f"Left out {count_and_list(unsold)} that the records lack.")
    if undescribed := [name for name in nodes if name not in described]:
        warnings.append(f"There is no row for {count_and_list(undescribed)}.")
    if overdrawn:
        lost = f"{count_and_list(overdrawn)} whose unmet sales are lost"
        warnings.append(f"Stock below zero was taken for none, for {lost}.")
    for key in changes:
        if all(_overrules(node, key) for node in nodes.values()):
            warnings.append(
                f"Every item has its own {key}, so setting the default changed nothing. To "
                f"overrule them, set nodes.*.{key}."
            )
    undated = (facts.figures[row] for row in described.values() if DUE_IN not in facts.figures[row])
    if any(ON_ORDER in figures and figures[ON_ORDER].value for figures in undated):
        warnings.append("What is on order was taken to arrive evenly over the lead time.")
    return [f"{facts.file}: {warning}" for warning in warnings]


def _entries(
    name: str, figures: Mapping[Key, Figure], records: Records, changes: Mapping[str, Any]
) -> dict[str, Any]:
    """An item's figures as the keys of its node. The `changes` go by `match_key`."""
    values = {key: _converted(key, figure, records) for key, figure in figures.items()}
    due: Counter[int] = Counter()
    for key, figure in figures.items():
        if isinstance(key, int):
            due[_periods(figure._replace(value=key), records)] += values.pop(key)
    on_order, due_in = values.pop(ON_ORDER, 0), values.pop(DUE_IN, None)
    if due_in is not None:
        due[max(due_in, 1)] += on_order
    else:
        lead_time = values.get("lead_time", changes.get("lead_time"))
        for node in ("*", name):
            lead_time = changes.get(match_key(f"nodes.{node}.lead_time"), lead_time)
        periods = min(max(lead_time, 1), limits.LEAD_TIME) if isinstance(lead_time, int) else 1
        each, rest = divmod(on_order, periods)
        due.update({period: each + (period > periods - rest) for period in range(1, periods + 1)})
    entries: dict[str, Any] = {}
    for key, value in values.items():
        table, _, inner = str(key).partition(".")
        if value or table != "orders":  # A minimum or a pack size of 0 is none.
            entries[table] = {**entries.get(table, {}), inner: value} if inner else value
    if last := max(+due, default=0):
        entries["initial_pipeline"] = [due[period] for period in range(1, last + 1)]
    _check_node(entries)
    return entries


def _converted(key: Key, figure: Figure, records: Records) -> Any:
    """A cost for each period, or a whole number. Fractions are rounded toward caution."""
    if key == "initial_inventory":
        return math.floor(figure.value)
    if figure.value < 0:
        raise InputError(f"{brief(figure.heading)} must be 0 or more, not {figure.value:g}.")
    if key in ("costs.holding", "costs.backorder"):
        return float(f"{figure.value / _periods_in_unit(figure, records):.12g}")
    if str(key).startswith("costs."):
        return figure.value
    if key in ("lead_time", DUE_IN):
        return _periods(figure, records)
    if key == "orders.multiple" and not figure.value.is_integer():
        raise InputError(f"{brief(figure.heading)} must be whole units, not {figure.value:g}.")
    return math.ceil(figure.value) if key == "orders.minimum" else round_half_up(figure.value)


def _periods_in_unit(figure: Figure, records: Records) -> float:
    if figure.time_unit in (None, "period"):
        return 1
    if records.spacing is None:
        raise InputError(
            f"{brief(figure.heading)} is in {figure.time_unit}s, and the sales have no dates to "
            "say how long a period is. Give it in periods, and name no unit."
        )
    return records.spacing.periods_in(str(figure.time_unit))


def _periods(figure: Figure, records: Records) -> int:
    """A length of time, rounded up to whole periods."""
    is_in_days = figure.time_unit == "day" and records.spacing and records.spacing.monthly
    slack = _LONG_MONTH if is_in_days and figure.value > 28 else 1e-9
    periods = math.ceil(figure.value * _periods_in_unit(figure, records) - slack)
    if periods > limits.LEAD_TIME:
        raise InputError(
            f"{brief(figure.heading)} is past the limit of {limits.LEAD_TIME:,} periods."
        )
    return periods


def _loses_sales(entries: dict[str, Any], changes: Mapping[str, Any]) -> bool:
    if everywhere := {key for key in SHORTAGE_KEYS if f"nodes.*.costs.{key}" in changes}:
        return "lost_sale" in everywhere
    given = SHORTAGE_KEYS & entries.get("costs", {}).keys()
    return "lost_sale" in given if given else "costs.lost_sale" in changes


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
    for name in ("holding", "backorder"):
        if getattr(costs, name) == 0:
            raise InputError(f"the {name} cost must be above 0.")
