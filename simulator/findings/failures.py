"""In which of many worlds a policy fails, and which keys decide that."""

from typing import Any, NamedTuple

import numpy as np

from scenarios.pmf import Floats, Mask
from simulator.findings.prim import failure_box
from simulator.findings.ranking import is_clearly_positive
from simulator.findings.sobol import total_indices
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate

_LEAST_INDEX = 0.03


class Range(NamedTuple):
    """The values that one key takes. With `choices`, they are places among those."""

    key: str
    low: float
    high: float
    planned: float | None = None
    is_whole: bool = False
    choices: tuple[Any, ...] = ()

    def at(self, share: float) -> float:
        """The value that lies this `share` of the way through."""
        if self.is_whole:
            return min(self.low + int(share * (self.high - self.low + 1)), self.high)
        return float(f"{self.low + share * (self.high - self.low):.10g}")

    def shown(self, value: float) -> Any:
        """A value as users see it."""
        if self.choices:
            return self.choices[int(value)]
        return int(value) if self.is_whole else float(value)

    @property
    def extent(self) -> list[Any]:
        """Its two ends, or all its choices."""
        return list(self.choices) or [self.low, self.high]


class Limits(NamedTuple):
    """What a world must keep to, so as not to fail."""

    max_cost: float | None
    fill_rate: float | None
    multiple: int | None = None  # Of the least planned cost, if that set `max_cost`.


class Outcomes(NamedTuple):
    """One policy's figures in each world. Where it diverges, the cost is infinite."""

    costs: Floats
    fill_rates: Floats

    def fails(self, limits: Limits) -> Mask:
        too_dear = self.costs > (np.inf if limits.max_cost is None else limits.max_cost)
        return np.isinf(self.costs) | too_dear | (self.fill_rates < (limits.fill_rate or 0))

    def badness(self, limits: Limits) -> Floats:
        """The cost or, if only the fill rate has a limit, the share that is not served."""
        if limits.max_cost is not None:
            return self.costs
        return np.where(np.isinf(self.costs), np.inf, 1 - self.fill_rates)


class Worst(NamedTuple):
    """A policy's worst world, by each key's value, and as the `actual` and `shocks` of a stress."""

    world: dict[str, Any]
    actual: dict[str, Any]
    shocks: list[dict[str, Any]]
    diverges: bool
    cost: Estimate = Estimate()
    fill_rate: Estimate = Estimate()


class Worlds(NamedTuple):
    """Those that were tried, and how each policy did there."""

    ranges: dict[str, Range]
    values: Floats  # [world, key]
    outcomes: dict[str, Outcomes]
    limits: Limits
    is_resampled: bool  # They are what a fit's records leave open.


class Failures(NamedTuple):
    """What an exploration finds of one policy. A cost is None where the policy diverges."""

    name: str
    failure_share: float
    may_fail_least: bool
    diverging_share: float
    planned_cost: Estimate
    cost_p05: float | None
    cost_median: float | None
    cost_p95: float | None
    worst: Worst
    drivers: dict[str, float]
    drivers_of: str
    failure_region: dict[str, list[Any]]
    region_coverage: float | None
    region_density: float | None


def fewest_worlds(keys: int) -> int:
    """Fewer show no pattern. Worlds come in groups that differ in one key, so it takes two."""
    return max(10, 2 * (keys + 1))


def failures_of(
    worlds: Worlds, policy: str, planned_cost: Estimate, worst: Worst, confidence: float
) -> Failures:
    outcomes, limits, keys = worlds.outcomes[policy], worlds.limits, len(worlds.ranges)
    fails, diverges = outcomes.fails(limits), np.isinf(outcomes.costs)
    indices = zip(worlds.ranges, total_indices(outcomes.badness(limits), keys), strict=True)
    drivers = dict(sorted(indices, key=lambda pair: -pair[1]))
    measure = "cost" if limits.max_cost is not None else "fill_rate"
    extents, inside = _region(worlds, fails)
    quantiles = np.quantile(outcomes.costs, [0.05, 0.5, 0.95], method="nearest").tolist()
    low, median, high = (cost if cost < np.inf else None for cost in quantiles)
    return Failures(
        name=policy,
        failure_share=float(fails.mean()),
        may_fail_least=_may_fail_least(worlds, policy, confidence),
        diverging_share=float(diverges.mean()),
        planned_cost=planned_cost,
        cost_p05=low,
        cost_median=median,
        cost_p95=high,
        worst=worst,
        drivers=drivers,
        drivers_of=f"{measure}_rank" if diverges.any() else measure,
        failure_region={key: extents[key] for key in drivers if key in extents},
        region_coverage=float(inside[fails].mean()) if fails.any() else None,
        region_density=float(fails[inside].mean()) if fails.any() else None,
    )


def _region(worlds: Worlds, fails: Mask) -> tuple[dict[str, list[Any]], Mask]:
    """Where failures lie: the extent of each key that matters, and the worlds inside."""
    ranges, values = worlds.ranges.values(), worlds.values
    # A key that seldom turns a world from sound to failing could only bound the region by chance.
    indices = total_indices(fails.astype(float), len(ranges))
    points = values.copy()
    for column, each in enumerate(ranges):
        if indices[column] < _LEAST_INDEX:
            points[:, column] = 0
        elif each.choices:  # They have no order, so they are put in that of their failures.
            places = values[:, column].astype(int)
            shares = np.bincount(places, fails) / np.maximum(np.bincount(places), 1)
            points[:, column] = shares[places]
    lows, highs = failure_box(points, fails, fewest_worlds(len(ranges)))
    within = (lows <= points) & (points <= highs)
    extents = {}
    for column, each in enumerate(ranges):
        if within[:, column].all():
            continue
        if each.choices:
            extents[each.key] = [*map(each.shown, np.unique(values[within[:, column], column]))]
        else:
            ends = max(lows[column], each.low), min(highs[column], each.high)
            extents[each.key] = [*map(each.shown, ends)]
    return extents, np.asarray(within.all(axis=1))


def _may_fail_least(worlds: Worlds, policy: str, confidence: float) -> bool:
    """Whether it fails least, or the worlds cannot separate it from the policy that does."""
    # The worlds come in rounds, and those at one place in each round share values.
    shares = {
        name: each.fails(worlds.limits).reshape(len(worlds.ranges) + 2, -1).mean(axis=0)
        for name, each in worlds.outcomes.items()
    }
    least = min(shares.values(), key=lambda each: each.mean())
    level = intervals.simultaneous(confidence, len(shares) - 1)
    return not is_clearly_positive(intervals.mean(shares[policy] - least, level))
