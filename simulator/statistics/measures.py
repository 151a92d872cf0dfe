"""The measures reported for a policy."""

from typing import Any, NamedTuple

import numpy as np

from simulator.engines.histogram import Counts
from simulator.engines.world import World
from simulator.statistics import intervals
from simulator.statistics.intervals import TAIL_LEVEL, Estimate
from simulator.statistics.sampling import Sample

_UNDEFINED = Estimate()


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

    Examples
    --------
    >>> from simulator import compare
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


def measure(world: World, sample: Sample, confidence: float) -> Measures:
    sums, periods = sample.sums, sample.periods
    a_run = np.ones_like(periods) if world.horizon else periods

    def rate(numerators: Any, denominators: Any, most: float = np.inf) -> Estimate:
        return intervals.ratio(numerators, denominators, confidence).clipped(0, most)

    if world.horizon:
        percentile, cvar = intervals.tail(sample.cost, confidence)
    else:
        percentile, cvar = _period_tail(sample.counts, confidence)
    # With nothing demanded, nothing was missed.
    served, demand = (sums.served, sums.demand) if sums.demand.any() else (periods, periods)
    limited = all(pmf.is_limited for pmf in world.actual.capacity_pmfs())
    return Measures(
        cost=intervals.mean(sample.cost, confidence).clipped(0),
        holding_cost=rate(sums.holding_cost, a_run),
        shortage_cost=rate(sums.shortage_cost, a_run),
        order_cost=rate(sums.order_cost, a_run),
        startup_cost=rate(sums.startup_cost, a_run) if world.horizon else _UNDEFINED,
        fill_rate=rate(served, demand, 1.0),
        in_stock_rate=rate(sums.periods_in_stock, periods, 1.0),
        average_stock=rate(sums.stock, periods),
        average_backlog=rate(sums.backlog, periods),
        peak_backlog=intervals.mean(sums.peak_backlog, confidence).clipped(0),
        capacity_use=rate(sums.shipped, sums.capacity, 1.0) if limited else _UNDEFINED,
        cost_cvar=cvar.clipped(0),
        cost_p95=percentile,
    )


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
