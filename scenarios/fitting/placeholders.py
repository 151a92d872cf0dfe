"""Figures that a history does not give, made up so that the scenario runs until they are known."""

from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import special

from scenarios import limits
from scenarios.caveats import Caveats, is_used
from scenarios.distribution_base import Distribution
from scenarios.distributions import Normal, Poisson
from scenarios.fitting.choice import Choice
from scenarios.fitting.estimates import for_file
from scenarios.network import StockPoint
from scenarios.pmf import Floats, common_divisor
from scenarios.scenario import Scenario
from scenarios.table import checked, number

_CAPACITY_CV = 0.25


def capacity_around(ratio: float | None, demand: Choice) -> Distribution | None:
    """Capacity at `ratio` times demand's level, which follows a trend but not the season."""
    if ratio is None:
        return None
    levels = demand.forecast.levels if demand.forecast else np.full(1, demand.distribution.average)
    means = checked("capacity_ratio", ratio, number(0, 1000, above=True)) * levels
    # Rounding to whole units would move the mean of so narrow a normal.
    if np.min(for_file(means)) < 2:
        return Poisson(mean=for_file(means))
    return Normal(mean=for_file(means), cv=_CAPACITY_CV)


def _stock_keys(scenario: Scenario) -> dict[str, StockPoint]:
    if not scenario.nodes:
        return {"initial_inventory": scenario.retailer}
    return {f"nodes.{point.name}.initial_inventory": point for point in scenario.network}


def unstocked(
    scenario: Scenario, changes: Mapping[str, Any], stocked: Collection[str]
) -> list[str]:
    """The keys of the stocks that neither `changes` give, nor the facts of the `stocked` items."""
    given = {f"nodes.{name}.initial_inventory" for name in stocked}
    wanted = Caveats(placeholders=[f"{key}=0" for key in _stock_keys(scenario) if key not in given])
    return [text.removesuffix("=0") for text in wanted.without(changes).placeholders]


def starting_stocks(scenario: Scenario, keys: Collection[str]) -> dict[str, int]:
    """For these keys, what a running business would hold, so that no policy starts short."""
    points = _stock_keys(scenario)
    ahead = min(scenario.cycle, scenario.horizon or scenario.cycle)
    supply = np.resize([pmf.mean for pmf in scenario.capacity_pmfs()], ahead)
    # Items share the capacity in proportion to their mean demand.
    total = sum(point.demand.average for point in points.values())
    stocks = {}
    for key in filter(points.__contains__, keys):  # An item may have been left out since.
        share = points[key].demand.average / total if scenario.nodes and total else 1
        # An item with no demand has no share, even of unlimited capacity.
        stocks[key] = _starting_stock(points[key], share * supply if share else np.zeros(ahead))
    return stocks


def _starting_stock(point: StockPoint, supply: Floats) -> int:
    """Mean demand over the lead time, safety stock, and whatever mean `supply` falls short of in
    the coming season, less what is on its way."""
    lead_time, costs, pmfs = point.mean_lead_time, point.costs, point.demand.pmfs()
    demand = np.resize([pmf.mean for pmf in pmfs], lead_time + len(supply))
    shortfall = np.cumsum(demand[lead_time:] - supply * point.yield_rate).max(initial=0)
    spread = np.resize([pmf.variance for pmf in pmfs], lead_time + 1).sum() ** 0.5
    service = min(max(costs.shortage / (costs.shortage + costs.holding), 0.5), 0.9999)
    stock = demand[:lead_time].sum() + shortfall + special.ndtri(service) * spread
    stock = max(stock - sum(point.initial_pipeline), 0)
    # A multiple of the pack size keeps a large problem exactly solvable.
    pack = common_divisor(pmfs) or 1
    return min(pack * round(float(stock) / pack), limits.QUANTITY)


def placeholders_of(
    scenario: Scenario, changes: Mapping[str, Any], stocks: Mapping[str, int], *, has_ratio: bool
) -> dict[str, float]:
    """Each key that was made up and is in use, with its figure."""
    keys = ["lead_time", "costs.holding"]
    if scenario.capacity is not None:
        keys.append("aci_horizon")
    if not scenario.lost_sales:
        keys.append("costs.backorder")
    if has_ratio and getattr(scenario.capacity, "cv", None) is not None:
        keys.append("capacity.cv")
    given = {*changes, *(key.partition(".")[0] for key in changes if key.startswith("lead_time."))}
    figures = {
        key: attrgetter(key)(scenario)
        for key in keys
        if not {key, key.partition(".")[0]} & given and is_used(key, scenario.nodes)
    }
    return {**stocks, **figures}
