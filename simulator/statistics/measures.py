"""The measures reported for a policy."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from scenarios.pmf import UNLIMITED, Floats
from simulator.engines.histogram import Counts
from simulator.engines.measured import MEASURED, PERIODS, RUNS
from simulator.engines.world import World
from simulator.statistics import intervals
from simulator.statistics.intervals import TAIL, Estimate
from simulator.statistics.sampling import Sample

_UNDEFINED = Estimate()
SHARES = [name for name, each in MEASURED.items() if each.unit == "share"]


class Measures(NamedTuple):
    """A policy's results. Costs are a finite run's discounted totals, or else averages a period.

    Parameters
    ----------
    cost
        The sum of `holding_cost`, `shortage_cost`, `order_cost` and any `waste_cost`.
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
        The 95th percentile, and the mean of the worst 5%, or of the `tail` that was given: of
        runs, or in the long run of periods.
    main_cost, backup_cost
        With a backup, each supplier's part of `order_cost`.
    main_units, backup_units
        With a backup, the units that each ships in an average period.
    waste_cost, waste_rate
        With a shelf life, the cost of the units that expire, and their share of those that arrive.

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
    waste_cost: Estimate = _UNDEFINED
    waste_rate: Estimate = _UNDEFINED


def reported(measures: Measures) -> list[str]:
    """The measures in a record. Those of a backup or a shelf life are left out if it has none."""
    has = {"backup": measures.backup_units.mean, "shelf_life": measures.waste_cost.mean}
    return reported_with([feature for feature, figure in has.items() if figure is not None])


def reported_with(features: Collection[str]) -> list[str]:
    absent = {"backup", "shelf_life"} - set(features)
    lacking = [x.measure for x in MEASURED.values() if x.needs in absent]
    return [name for name in Measures._fields if name not in lacking]


def tail_of(
    world: World, sample: Sample, share: float, confidence: float
) -> tuple[float, Estimate]:
    """The cost that only this `share` of cases exceeds, and the mean of those (the CVaR)."""
    if world.horizon:
        return intervals.tail(sample.cost, share, confidence)
    return _period_tail(sample.counts, share, confidence)


def measure(world: World, sample: Sample, confidence: float, tail: float = TAIL) -> Measures:
    percentile, cvar = tail_of(world, sample, TAIL, confidence)
    if tail != TAIL:
        _, cvar = tail_of(world, sample, tail, confidence)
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
    measures = {"peak_backlog": np.maximum.reduceat(sample.sums.peak_backlog, runs)}
    for name, parts in ratios.items():
        top, bottom = (np.add.reduceat(part, runs) for part in parts)
        otherwise = np.full(len(runs), 1.0 if name == "fill_rate" else np.nan)
        measures[name] = np.divide(top, bottom, out=otherwise, where=bottom > 0)
    return {name: measures[name] for name in Measures._fields if name in measures}


def ratio_of(world: World, sample: Sample, name: str) -> tuple[Floats, Floats]:
    """The two totals of a measure, for each sample."""
    row, periods = MEASURED[name], sample.periods
    counts = {PERIODS: periods, RUNS: np.ones_like(periods) if world.horizon else periods}
    per = counts[row.per] if row.per in counts else getattr(sample.sums, row.per)
    return getattr(sample.sums, row.total), per


def _ratios(world: World, sample: Sample) -> dict[str, tuple[Floats, Floats]]:
    """The measures that are one total over another, as far as this world has them."""
    is_limited = all(pmf.is_limited for pmf in world.actual.capacity_pmfs())
    if world.actors.supplier is not None:
        is_limited = sample.sums.capacity.max() < UNLIMITED
    has = {
        "": True,
        "horizon": world.horizon,
        "backup": world.network.backups,
        "shelf_life": world.expires,
        "capacity": is_limited,
    }
    return {name: ratio_of(world, sample, name) for name, x in MEASURED.items() if has[x.needs]}


def _period_tail(groups: list[Counts], share: float, confidence: float) -> tuple[float, Estimate]:
    """The same for a period's cost. The groups' spread gives the interval."""
    costs, periods = (np.concatenate(part) for part in zip(*groups, strict=True))
    order = np.argsort(costs, kind="stable")
    reached = np.searchsorted(np.cumsum(periods[order]), (1 - share) * periods.sum())
    percentile = float(costs[order[reached]])
    beyond = np.array([(np.maximum(g.costs - percentile, 0) * g.periods).sum() for g in groups])
    sizes = np.array([group.periods.sum() for group in groups], dtype=float)
    excess = intervals.ratio(beyond, sizes, confidence)
    return percentile, excess.shifted(percentile, 1 / share)
