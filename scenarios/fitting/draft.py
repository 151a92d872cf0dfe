"""A fit as it stands before demand is described: its items, their facts, and their outlook."""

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
from scenarios.errors import InputError, brief
from scenarios.features import orders_stand_alone
from scenarios.fitting.catalogue import unfit_items
from scenarios.fitting.choice import check_request
from scenarios.fitting.node_facts import add_facts, check_names, with_unsold
from scenarios.fitting.outlook import Outlook, forecast_length, plan_length
from scenarios.fitting.placeholders import unstocked
from scenarios.fitting.sales import Sales
from scenarios.reading.facts import Facts
from scenarios.reading.records import Records
from scenarios.reading.words import match_key
from scenarios.scenario import Scenario
from scenarios.table import checked, number

_ANY_DEMAND = Poisson(mean=1)
_NEEDS_FORECAST = re.compile(r"(^|\.)(demand|capacity)(\.|$)")


@dataclass(frozen=True)
class Draft:
    """The scenario's `entries` and `changes`, and the `outline` that they make with any demand.

    A draft `to_order` by makes up no stock, and one that `is_brief` needs only `order`'s formula.
    `warnings` are on the facts, and `unstocked` holds the keys of the stocks that were not given.
    """

    records: Records
    facts: Facts | None
    entries: dict[str, Any]
    changes: dict[str, Any]
    outline: Scenario
    outlook: Outlook
    horizon: int | None
    left_out: dict[str, str]
    warnings: list[str]
    unstocked: list[str]
    is_limited: bool
    to_order: bool
    is_brief: bool


def draft_of(
    records: Records,
    facts: Facts | None,
    changes: Mapping[str, Any] | None,
    *,
    season: int,
    distribution: str | None,
    trend: str,
    has_capacity: bool = False,
    periods: int = 0,
    to_order: bool = False,
) -> Draft:
    """With a forecast of at least so many `periods`, or `to_order` by, as far as today's need."""
    season = checked("season", season, number(1, limits.PERIODS, whole=True))
    trend_word, family = str(trend).strip().lower(), distribution and distribution.strip().lower()
    if trend_word not in ("auto", "none"):
        raise InputError(f"--trend must be 'auto' or 'none', not {brief(trend)}.")
    changes = flatten(changes or {})
    check_request(records, season, family)
    records, facts, unnamed = _with_items(records, facts, to_order=to_order)
    left_out = unfit_items(records, family, unnamed, to_order=to_order) if records.items else {}
    entries: dict[str, Any] = {
        "name": (records.item or Path(records.file).stem)[:200].strip() or "fitted",
        "periods": 1,
        "costs": Costs(holding=1, backorder=20),
    }
    # Until demand is forecast, any will do to read the lead times and order rules by.
    nodes = {item: {"demand": _ANY_DEMAND} for item in records.items if item not in left_out}
    entries |= {"nodes": nodes} if nodes else {"demand": _ANY_DEMAND}
    warnings = add_facts(facts, nodes, records, changes) if facts else []
    is_limited = has_capacity or any(key.startswith("capacity") for key in changes)
    outline = Scenario(**entries).with_changes(
        {key: value for key, value in changes.items() if not _NEEDS_FORECAST.search(key)}
    )
    points = [outline.network[outline.network.numbers[x]] for x in nodes] or [outline.retailer]
    if not all(point.costs.holding for point in points):
        raise InputError("Safety stock and batches need a holding cost above 0. Give a small one.")
    sales = Sales.of(records, [records.items[item] for item in nodes] or [records], season)
    is_brief = to_order and not is_limited and orders_stand_alone(outline)
    horizon = outline.horizon
    if "periods" not in changes:
        # The formula looks past the lead time only to size a batch or to build ahead.
        has_batches = not is_brief or any(point.costs.fixed_order for point in points)
        horizon = plan_length(points, sales if has_batches else None, is_network=bool(nodes))
        if is_brief:
            horizon = max(horizon, *(x.longest_lead_time + outline.aci_horizon + 2 for x in points))
    length = horizon
    if horizon and not is_brief:
        length = forecast_length(max(horizon, periods), points)
    covers = np.array([point.mean_lead_time + point.orders.every for point in points])
    follows = trend_word == "auto"
    stocked = [key for key, node in nodes.items() if "initial_inventory" in node]
    return Draft(
        records=records,
        facts=facts,
        entries=entries,
        changes=changes,
        outline=outline,
        outlook=Outlook(list(nodes), sales, covers, length, season, family, follows, not is_brief),
        horizon=horizon,
        left_out=left_out,
        warnings=warnings,
        unstocked=unstocked(outline, changes, stocked),
        is_limited=is_limited,
        to_order=to_order,
        is_brief=is_brief,
    )


def _with_items(
    records: Records, facts: Facts | None, *, to_order: bool
) -> tuple[Records, Facts | None, list[str]]:
    """The records and the facts with their items named alike, and those not `to_order`."""
    if not records.items and (to_order or (facts and records._origin)):
        # One history is a catalogue of one item, which facts of one row may name.
        name = records.item or records.column or Path(records.file).stem
        if facts and len(facts.names) == 1 and not records.item:
            name = facts.names[0]
        records = replace(records, items={name: records})
    if facts is None:
        return records, None, []
    if not records.items:
        raise InputError("--facts is for a catalogue. Give --each-item too, or use --set.")
    records, facts = facts.matched(records)
    check_names(facts, records)
    if not to_order:
        return records, facts, []
    unnamed = [item for item in records.items if match_key(item) not in facts.rows]
    return with_unsold(facts, records), facts, unnamed
