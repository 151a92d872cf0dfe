"""From a sales file to this period's orders: `fit`, a shortage factor, `recommend_orders`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from policies import newsvendor
from policies.solvers.newsvendor import items_of
from scenarios import InputError, Records, Scenario, limits
from scenarios.changes import flatten
from scenarios.features import orders_stand_alone
from scenarios.fitting.draft import Draft, draft_of
from scenarios.fitting.fit import FactsLike, Source, as_facts, as_records, completed, latest
from scenarios.notes import kind_of
from scenarios.reading.facts import Facts
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.reader import read_sales
from scenarios.table import BadKeyError, is_list
from simulator.experiments.limits import check
from simulator.output import order_sheets
from simulator.output.notes import note
from simulator.studies.ordering.given import check_given
from simulator.studies.ordering.order_sheet import OrderSheet
from simulator.studies.ordering.safety import best_setting
from simulator.studies.solving.advice import checked_capacity
from simulator.studies.solving.recommend import recommend_orders


def order(
    sales: Source,
    facts: FactsLike | None = None,
    *,
    fill_rate: float | None = None,
    capacity: float | None = None,
    announced: Sequence[float] | None = None,
    changes: Mapping[str, Any] | None = None,
    capacity_history: Source | None = None,
    capacity_ratio: float | None = None,
    season: int = 1,
    distribution: str | None = None,
    trend: str = "auto",
    last: int | None = None,
) -> OrderSheet:
    """Say what to order of every item, in the period that follows the last sales.

    Each item needs its stock, its lead time, and its costs or a `fill_rate`. They come from `facts`
    or `changes`, and an `InputError` names any that is lacking.

    Parameters
    ----------
    sales
        A file that needs no options, or the result of `read_history` with `each_item`. One item's
        history will do too, in any form that `fit` takes.
    facts
        A file with a row for each item to order: its costs, lead time, stock, pipeline and pack
        size. The result of `read_facts` will do too.
    fill_rate
        The share of all demand to serve from stock, such as 0.95. By default the costs decide.
    capacity
        What the supplier can ship now, of all the items together.
    announced
        Its capacities in the next periods. Without a history or a ratio, later ones are ample.
    changes
        Keys of the scenario, as in `{"lead_time": 2, "costs.lost_sale": 1}`.
    capacity_history
        The supplier's past capacity: the `capacity` of `fit`.
    capacity_ratio, season, distribution, trend, last
        As in `fit`.

    Returns
    -------
    OrderSheet
        The orders, the figures to check them by, and the scenario that gave them.

    Examples
    --------
    >>> from acisim import order
    >>> known = {"lead_time": 1, "nodes.*.initial_inventory": 4}
    >>> known |= {"costs.holding": 1, "costs.backorder": 9}
    >>> order([5] * 20, changes=known).orders
    {'demand': 6}
    """
    fill_rate, changes = checked_fill_rate(fill_rate), flatten(changes or {})
    if announced is not None:
        if not is_list(announced):
            raise BadKeyError("announced", "must be a list of capacities, one a period.")
        announced = list(announced)  # An array cannot be asked whether it is empty with `if`.
        changes.setdefault("aci_horizon", len(announced))
    has_capacity = capacity_history is not None or capacity_ratio is not None
    is_modelled = has_capacity or any(key.startswith("capacity") for key in changes)
    records, facts = read_items(sales, facts, takes_columns=False)
    records = latest(records, last)
    draft = draft_to_order(records, facts, changes, season, distribution, trend, has_capacity)
    check_given(draft, has_target=fill_rate is not None)
    outline, notes = draft.outline, [*draft.records.notes]
    items = items_of(outline.network)[[outline.network.numbers[x] for x in draft.outlook.names]]
    setting = best_setting(draft.outlook, items, outline.shortage_factor, fill_rate)
    fit = completed(replace(draft, outlook=setting.outlook), capacity_history, capacity_ratio, last)
    plan = fit.scenario
    if announced and not is_modelled:
        capacity = math.inf if capacity is None else checked_capacity("capacity", capacity)
        plan = _limited_to(plan, [capacity, *(checked_capacity("announced", x) for x in announced)])
        notes.append(note("ample_later"))

    if outline.shortage_factor is None or fill_rate:
        notes.append(note("shortage_factor", factor=setting.factor))
    if setting.smoothing:
        notes.append(order_sheets.smoothing_note(setting.smoothing))
    if fill_rate and (plan.capacity or not orders_stand_alone(plan)):
        notes.append(note("target_without_limits"))
    fit = replace(fit, scenario=plan.with_changes({"shortage_factor": setting.factor}))
    found = recommend_orders(fit.scenario, capacity=capacity, announced=announced)
    notes += [each for each in fit.warnings if each not in plan.caveats.warnings]
    # The only placeholders that are left are costs, which the fill rate stands in for.
    notes = [*(each for each in found.notes if kind_of(each) != "placeholders"), *notes]
    found = replace(found, notes=notes, _fill_rate=fill_rate, _meets_target=setting.is_met)
    return OrderSheet(**vars(found), fit=fit)


def checked_fill_rate(fill_rate: float | None) -> float | None:
    if fill_rate is not None and check("fill_rate", fill_rate) == 1:
        raise InputError("No stock is sure to serve all demand. Give a fill rate below 100%.")
    return None if fill_rate is None else float(fill_rate)


def read_items(
    sales: Source, facts: FactsLike | None, *, takes_columns: bool
) -> tuple[Records, Facts | None]:
    """The sales of the items that the facts name. If it `takes_columns`, any may be an item."""
    facts = None if facts is None else as_facts(facts)
    if not isinstance(sales, str | os.PathLike):
        return as_records(sales, "demand"), facts
    catalogue = facts.catalogue(is_asked=takes_columns) if facts else Catalogue(takes_columns)
    return read_sales(sales, Options(), catalogue), facts


def draft_to_order(
    records: Records,
    facts: Facts | None,
    changes: Mapping[str, Any],
    season: int,
    distribution: str | None,
    trend: str,
    has_capacity: bool = False,
) -> Draft:
    """The draft of a catalogue's fit, in which even a lone item is a node."""
    if "periods" in changes:
        raise InputError("Orders are planned as far ahead as they need. Leave out periods.")
    if any(key.partition(".")[0] == "backup" for key in changes):
        raise InputError(
            "Orders from a sales file use one supplier. For a backup, fit one item with that "
            "change, and give its scenario to solve --orders."
        )
    return draft_of(
        records,
        facts,
        changes,
        season=season,
        distribution=distribution,
        trend=trend,
        has_capacity=has_capacity,
        to_order=True,
    )


def _limited_to(plan: Scenario, capacities: Sequence[float]) -> Scenario:
    """The plan in which the supplier ships so much in the first periods, and then plenty."""
    assert plan.horizon is not None
    periods = max(plan.horizon, len(capacities))
    # No more than any period could call for, since a planner's grid must span it.
    plenty = min(newsvendor.Catalogue.of(plan).ample_supply(len(capacities)), limits.QUANTITY)
    figures = [plenty if each == math.inf else min(each, limits.QUANTITY) for each in capacities]
    figures += [plenty] * (periods - len(figures))
    limit = {"distribution": "constant", "value": figures}
    return plan.with_changes({"capacity": limit, "periods": periods})
