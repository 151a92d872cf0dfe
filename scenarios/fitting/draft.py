"""A fit as it stands before demand is described: its items, their facts, and their outlook."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.changes import flatten
from scenarios.costs import Costs
from scenarios.distributions import Poisson
from scenarios.errors import InputError, brief, suggest
from scenarios.features import orders_stand_alone
from scenarios.fitting.diagnostics import covers_season
from scenarios.fitting.estimates import ESTIMATORS, MOMENT_FAMILIES
from scenarios.fitting.node_facts import add_facts, check_names, with_unsold
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.placeholders import unstocked
from scenarios.fitting.sales import Sales
from scenarios.fitting.sources import Source
from scenarios.network import StockPoint
from scenarios.nodes import EVERY_NODE
from scenarios.reading.facts import Facts
from scenarios.reading.records import Records
from scenarios.reading.words import listing, match_key
from scenarios.scenario import Scenario
from scenarios.table import checked, number

_ANY_DEMAND = Poisson(mean=1)
_NEEDS_FORECAST = re.compile(r"^(nodes\..+\.)?(demand|capacity)(\.|$)")
_LONGEST_NAME = 200
_USUAL_PLAN = 12
# A plan runs for at least this long after today's order arrives, and at most, to use up a batch.
_AFTER_ARRIVAL, _LONGEST_BATCH = 8, 104
# A forecast runs this far past the plan, so that a lead time can be filled in afterwards.
_SPARE_PERIODS = 12


@dataclass
class Request:
    """The options of `fit`, checked. A forecast covers at least so many `periods`.

    A fit `to_order` by makes up no stock, and makes a node even of a lone item.
    """

    season: int = 1
    distribution: str | None = None
    trend: str = "auto"
    changes: Mapping[str, Any] | None = None
    last: int | None = None
    capacity: Source | None = None
    capacity_ratio: float | None = None
    periods: int = 0
    to_order: bool = False

    def __post_init__(self) -> None:
        self.season = checked("season", self.season, number(1, limits.PERIODS, whole=True))
        self.trend = str(self.trend).strip().lower()
        if self.trend not in ("auto", "none"):
            raise InputError(f"--trend must be 'auto' or 'none', not {brief(self.trend)}.")
        names = (*ESTIMATORS, "history")
        self.distribution = name = self.distribution and self.distribution.strip().lower()
        if name is not None and name not in names:
            raise InputError(f"{brief(name)} cannot be fitted. {suggest(name, names)}")
        if self.capacity is not None and self.capacity_ratio is not None:
            raise InputError("Give either a capacity history or --capacity-ratio, and not both.")

    def latest(self, records: Records) -> Records:
        if self.last is None:
            return records
        return records[-checked("last", self.last, number(1, limits.QUANTITY, whole=True)) :]


class Draft:
    """The scenario's `entries` and `changes`, and the `outline` that they make with any demand.

    `warnings` are on the facts, and `unstocked` holds the keys of the stocks that were not given.
    One that `is_brief` needs only `order`'s formula, which tabulates nothing.
    """

    def __init__(self, records: Records, facts: Facts | None, request: Request) -> None:
        self.request, self.changes = request, flatten(request.changes or {})
        records = request.latest(records)
        _check_season(records, request.season)
        records, facts = _with_items(records, facts, to_order=request.to_order)
        self.records, self.facts = records, facts
        self.left_out = _unfit_items(records, facts, request) if records.items else {}

        # Until demand is forecast, any will do to read the lead times and order rules by.
        nodes = {x: {"demand": _ANY_DEMAND} for x in records.items if x not in self.left_out}
        self.warnings = add_facts(facts, nodes, records, self.changes) if facts else []
        self.entries: dict[str, Any] = {
            "name": (records.item or Path(records.file).stem)[:_LONGEST_NAME].strip() or "fitted",
            "costs": Costs(holding=1, backorder=20),
            **({"nodes": nodes} if nodes else {"demand": _ANY_DEMAND}),
        }
        known = {key: x for key, x in self.changes.items() if not _NEEDS_FORECAST.search(key)}
        self.outline = outline = Scenario(**self.entries, periods=1).with_changes(known)
        stocked = [name for name, node in nodes.items() if "initial_inventory" in node]
        self.unstocked = unstocked(outline, self.changes, stocked)
        self.is_limited = request.capacity is not None or request.capacity_ratio is not None
        self.is_limited |= any(key.startswith("capacity") for key in self.changes)
        self.is_brief = request.to_order and not self.is_limited and orders_stand_alone(outline)

        points = [outline.network[outline.network.numbers[x]] for x in nodes] or [outline.retailer]
        if not all(point.costs.holding for point in points):
            raise InputError("Safety stock and batches need a holding cost above 0. Give one.")
        sales = Sales.of(records, [records.items[x] for x in nodes] or [records], request.season)
        self.horizon = outline.horizon if "periods" in self.changes else self._plan(points, sales)
        length = self.horizon
        if length and not self.is_brief:
            spare = max(_SPARE_PERIODS, *(point.longest_lead_time for point in points))
            length = max(length, request.periods) + spare
        self.outlook = Outlook(
            names=list(nodes),
            sales=sales,
            covers=np.array([point.mean_lead_time + point.orders.every for point in points]),
            length=length,
            season=request.season,
            family=request.distribution,
            follows=request.trend == "auto",
            whole_seasons=not self.is_brief,
        )

    def _plan(self, points: list[StockPoint], sales: Sales) -> int:
        """Enough periods that their end has no bearing on today's order."""
        means = sales.units.sum(axis=1) / np.maximum(sales.periods - sales.launches, 1)
        # The formula looks past the lead time only to size a batch or to build ahead.
        means *= not self.is_brief or any(point.costs.fixed_order for point in points)
        ahead = self.outline.aci_horizon + 2 if self.is_brief else 0
        needed = _USUAL_PLAN
        for point, mean in zip(points, means.tolist(), strict=True):
            batch = max(point.orders.smallest - 1, point.costs.economic_order_quantity(mean))
            lasts = max(point.orders.every, min(batch / mean, _LONGEST_BATCH / 2) if mean else 0)
            # One link runs on until its last order arrives, where a network stops.
            wait = point.longest_lead_time + point.order_delay if self.outline.nodes else 0
            needed = max(needed, wait + max(_AFTER_ARRIVAL, math.ceil(2 * lasts), ahead))
        return min(needed, limits.PERIODS)


def _check_season(records: Records, season: int) -> None:
    records.check_limited()
    week = len(records.spacing.weekdays) if records.spacing else 0
    if week and season % 7 == 0 and season % week:
        raise InputError(
            f"A week of these records has {week} working days. Give --season {season // 7 * week}, "
            "or count every day of the week with --per day."
        )
    if season > 1 and not covers_season(records, season):
        raise InputError(
            f"A season of {season:,} needs two records for each of its periods, and there are "
            f"{records.span()}. Give a longer history or a shorter --season, or count the gaps "
            "with --missing zero."
        )


def _with_items(
    records: Records, facts: Facts | None, *, to_order: bool
) -> tuple[Records, Facts | None]:
    """The records and the facts, with their items named alike."""
    if not records.items and (to_order or (facts and records.reading)):
        # One history is a catalogue of one item, which facts of one row may name.
        name = records.item or records.column or Path(records.file).stem
        if facts and len(facts.names) == 1 and not records.item:
            name = facts.names[0]
        records = replace(records, items={name: records})
    if facts is None:
        return records, None
    if not records.items:
        raise InputError("--facts is for a catalogue. Give --each-item too, or use --set.")
    records, facts = facts.matched(records)
    check_names(facts, records)
    return with_unsold(facts, records) if to_order else records, facts


def _unfit_items(records: Records, facts: Facts | None, request: Request) -> dict[str, str]:
    """The items that can have no node, each with the reason."""
    if request.distribution not in (None, *MOMENT_FAMILIES):
        raise InputError(f"For a catalogue, --distribution takes {listing(MOMENT_FAMILIES)}.")
    left_out = {}
    for item, history in records.items.items():
        if request.to_order and facts and match_key(item) not in facts.rows:
            left_out[item] = "no row in the facts"
        elif not (request.to_order or history.units.any()):
            left_out[item] = "no sales in the records"
        elif item == EVERY_NODE or len(item) > _LONGEST_NAME:
            if request.to_order:
                limit = f"A name has up to {_LONGEST_NAME} characters, and is not {EVERY_NODE!r}."
                raise InputError(f"Rename the item {brief(item)}. {limit}")
            left_out[item] = "a name that no node may have"
    if (size := len(records.items) - len(left_out)) > limits.NODES:
        raise InputError(
            f"There are {size:,} items, and the limit is {limits.NODES:,}. Choose with --where."
        )
    check_some_left(records, left_out)
    return left_out


def check_some_left(records: Records, left_out: Mapping[str, str]) -> None:
    if len(left_out) == len(records.items):
        item, reason = next(iter(left_out.items()))
        raise InputError(f"No item can be fitted. The first, {brief(item)}, has {reason}.")
