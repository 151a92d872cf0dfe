"""The measures reported for a policy."""

from typing import NamedTuple

import numpy as np

from scenarios.pmf import UNLIMITED, Floats
from simulator.engines.histogram import Counts
from simulator.engines.world import World
from simulator.statistics import intervals
from simulator.statistics.intervals import TAIL_LEVEL, Estimate
from simulator.statistics.sampling import Sample

_UNDEFINED = Estimate()
SHARES = ("fill_rate", "in_stock_rate", "capacity_use")
_BY_SUPPLIER = ("main_cost", "backup_cost", "main_units", "backup_units")


class Measures(NamedTuple):
    """A policy's results. Costs are a finite run's discounted totals, or else averages a period.

    Parameters
    ----------
    cost
        The sum of `holding_cost`, `shortage_cost` and `order_cost`.
    startup_cost
        That of the periods before one link's first order can arrive, which `cost` leaves out.
    fill_rate
        The share of customers' demand that is served in its own period.
    in_stock_rate
        The share of periods without a stockout.
    average_stock, average_backlog, peak_backlog
        At the close of a period. The peak is each replication's largest.
    capacity_use
        The share of the outside supplier's capacity that is shipped.
    cost_p95, cost_cvar
        The 95th percentile, and the mean of the worst 5%: of runs, or in the long run of periods.
    main_cost, backup_cost
        With a backup, each supplier's part of `order_cost`.
    main_units, backup_units
        With a backup, the units that each ships in an average period.

    Examples
    --------
    >>> from acisim import compare
    >>> compare("peak-season", "optimal")["optimal"].measures.fill_rate.mean > 0.9
    True
    """

    cost: Estimate = _UNDEFINED
    holding_cost: Estimate = _UNDEFINED
    shortage_cost: Estimate = _UNDEFINED
    order_cost: Estimate = _UNDEFINED
    startup_cost: Estimate = _UNDEFINED
    fill_rate: Estimate = _UNDEFINED
    in_stock_rate: Estimate = _UNDEFINED
    average_stock: Estimate = _UNDEFINED
    average_backlog: Estimate = _UNDEFINED
    peak_backlog: Estimate = _UNDEFINED
    capacity_use: Estimate = _UNDEFINED
    cost_cvar: Estimate = _UNDEFINED
    cost_p95: float | None = None
    main_cost: Estimate = _UNDEFINED
    backup_cost: Estimate = _UNDEFINED
    main_units: Estimate = _UNDEFINED
    backup_units: Estimate = _UNDEFINED


def reported(*, with_backup: bool) -> list[str]:
    """The measures in a record. Without a backup, those by supplier are left out."""
    return [name for name in Measures._fields if with_backup or name not in _BY_SUPPLIER]


def measure(world: World, sample: Sample, confidence: float) -> Measures:
    if world.horizon:
        percentile, cvar = intervals.tail(sample.cost, confidence)
    else:
        percentile, cvar = _period_tail(sample.counts, confidence)
    rates = {
        name: intervals.ratio(*parts, confidence).clipped(0, 1.0 if name in SHARES else np.inf)
        for name, parts in _ratios(world, sample).items()
    }
    if not sample.sums.demand.any():  # With nothing demanded, nothing was missed.
        rates["fill_rate"] = intervals.ratio(sample.periods, sample.periods, confidence)
    return Measures(
        cost=intervals.mean(sample.cost, confidence).clipped(0),
        peak_backlog=intervals.mean(sample.sums.peak_backlog, confidence).clipped(0),
        cost_cvar=cvar.clipped(0),
        cost_p95=percentile,
        **rates,
    )


def by_replication(world: World, sample: Sample, *, is_one_run: bool) -> dict[str, Floats]:
    """Each measure that a single run has. The samples of one long run are its batches."""
    runs = [0] if is_one_run else np.arange(len(sample.cost))  # Where each one's samples start.
    ratios = {"cost": (sample.cost * sample.periods, sample.periods), **_ratios(world, sample)}
    found = {"peak_backlog": np.maximum.reduceat(sample.sums.peak_backlog, runs)}
    for name, parts in ratios.items():
        top, bottom = (np.add.reduceat(part, runs) for part in parts)
        otherwise = np.full(len(runs), 1.0 if name == "fill_rate" else np.nan)
        found[name] = np.divide(top, bottom, out=otherwise, where=bottom > 0)
    return {name: found[name] for name in Measures._fields if name in found}


def _ratios(world: World, sample: Sample) -> dict[str, tuple[Floats, Floats]]:
    """The measures that are one total over another, as far as this world has them."""
    sums, periods = sample.sums, sample.periods
    a_run = np.ones_like(periods) if world.horizon else periods
    ratios = {
        "holding_cost": (sums.holding_cost, a_run),
        "shortage_cost": (sums.shortage_cost, a_run),
        "order_cost": (sums.order_cost, a_run),
        "fill_rate": (sums.served, sums.demand),
        "in_stock_rate": (sums.periods_in_stock, periods),
        "average_stock": (sums.stock, periods),
        "average_backlog": (sums.backlog, periods),
    }
    if world.horizon:
        ratios["startup_cost"] = sums.startup_cost, a_run
    if world.network.backups:
        ratios["main_cost"] = (sums.order_cost - sums.backup_cost).clip(0), a_run
        ratios["backup_cost"] = sums.backup_cost, a_run
        ratios["main_units"] = sums.shipped, periods
        ratios["backup_units"] = sums.backup_shipped, periods
    is_limited = all(pmf.is_limited for pmf in world.actual.capacity_pmfs())
    if is_limited if world.actors.supplier is None else sums.capacity.max() < UNLIMITED:
        ratios["capacity_use"] = sums.shipped, sums.capacity
    return ratios


def _period_tail(groups: list[Counts], confidence: float) -> tuple[float, Estimate]:
    """The 95th percentile and CVaR of a period's cost. The groups' spread gives the interval."""
    costs, periods = (np.concatenate(part) for part in zip(*groups, strict=True))
    order = np.argsort(costs, kind="stable")
    reached = np.searchsorted(np.cumsum(periods[order]), TAIL_LEVEL * periods.sum())
    percentile = float(costs[order[reached]])
    beyond = np.array([(np.maximum(g.costs - percentile, 0) * g.periods).sum() for g in groups])
    sizes = np.array([group.periods.sum() for group in groups], dtype=float)
    excess = intervals.ratio(beyond, sizes, confidence)
    return percentile, excess.shifted(percentile, 1 / (1 - TAIL_LEVEL))
