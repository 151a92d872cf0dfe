"""From a sales file to this period's orders: `fit`, a shortage factor, `recommend_orders`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from policies import newsvendor
from policies.solvers.newsvendor import items_of
from scenarios import InputError, Scenario, limits
from scenarios.changes import flatten
from scenarios.features import orders_stand_alone
from scenarios.fitting.draft import Draft, Request
from scenarios.fitting.fit import completed
from scenarios.fitting.sources import FactsLike, Source, as_facts, as_records
from scenarios.notes import kind_of
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.reader import read_sales
from scenarios.table import BadKeyError, is_list
from simulator.experiments.limits import check
from simulator.output.notes import note
from simulator.output.order_sheets import smoothing_note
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
    request = Request(season, distribution, trend, changes, last, capacity_history, capacity_ratio)
    draft = draft_to_order(sales, facts, request, takes_columns=False)
    check_given(draft, has_target=fill_rate is not None)
    network, factor = draft.outline.network, draft.outline.shortage_factor
    items = items_of(network)[[network.numbers[name] for name in draft.outlook.names]]
    setting = best_setting(draft.outlook, items, factor, fill_rate)
    fit = completed(draft, setting.outlook)
    plan, notes = fit.scenario, [*draft.records.notes]
    if announced and not draft.is_limited:
        capacity = math.inf if capacity is None else checked_capacity("capacity", capacity)
        plan = _limited_to(plan, [capacity, *(checked_capacity("announced", x) for x in announced)])
        notes.append(note("ample_later"))
    if factor is None or fill_rate:
        notes.append(note("shortage_factor", factor=setting.factor))
    if setting.smoothing:
        notes.append(smoothing_note(setting.smoothing))
    if fill_rate and (plan.capacity or not orders_stand_alone(plan)):
        notes.append(note("target_without_limits"))
    notes += [each for each in fit.warnings if each not in plan.caveats.warnings]

    fit = replace(fit, scenario=plan.with_changes({"shortage_factor": setting.factor}))
    advice = recommend_orders(fit.scenario, capacity=capacity, announced=announced)
    # The only placeholders that are left are costs, which the fill rate stands in for.
    notes = [*(each for each in advice.notes if kind_of(each) != "placeholders"), *notes]
    advice = replace(advice, notes=notes, _fill_rate=fill_rate, _meets_target=setting.is_met)
    return OrderSheet(**vars(advice), fit=fit, _outlook=setting.outlook)


def checked_fill_rate(fill_rate: float | None) -> float | None:
    if fill_rate is not None and check("fill_rate", fill_rate) == 1:
        raise InputError("No stock is sure to serve all demand. Give a fill rate below 100%.")
    return None if fill_rate is None else float(fill_rate)


def draft_to_order(
    sales: Source, facts: FactsLike | None, request: Request, *, takes_columns: bool
) -> Draft:
    """The draft for the items that the facts name. If it `takes_columns`, any may be an item."""
    tables = {key.partition(".")[0] for key in request.changes or ()}
    if "periods" in tables:
        raise InputError("Orders are planned as far ahead as they need. Leave out periods.")
    if "backup" in tables:
        raise InputError(
            "Orders from a sales file use one supplier. For a backup, fit one item with that "
            "change, and give its scenario to solve --orders."
        )
    facts = as_facts(facts)
    if isinstance(sales, str | os.PathLike):
        catalogue = facts.catalogue(is_asked=takes_columns) if facts else Catalogue(takes_columns)
        sales = read_sales(sales, Options(), catalogue)
    return Draft(as_records(sales, "demand"), facts, replace(request, to_order=True))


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
