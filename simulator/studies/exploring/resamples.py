"""The worlds that a fitted scenario's records leave open, by the bootstrap.

As many records as the fit had are drawn again, and a world is what those would have been fitted as.
A `history` is drawn from its own records, and a formula from itself.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios import History, Markov, NegativeBinomial, Normal, Poisson, Scenario, Stress
from scenarios.distribution_base import Distribution, in_period
from scenarios.pmf import Floats, Ints
from scenarios.recorded import MISSING
from simulator.findings.failures import Range

# The resamples fill a square, with the mean rising along one side and the spread along the other.
_SIDE = 32
_MOST_RECORDS = 5_000  # More leave next to nothing open.
# A formula's tail is in doubt too, which acts like an error in its spread that is so much larger.
_UNKNOWN_TAIL = 1.4


class _Series:
    """The resamples of one history. `levels` and `spreads` are multiples of the fitted ones."""

    def __init__(self, fitted: Distribution, count: int, season: int, seed: list[int]) -> None:
        self.fitted, self.season, self.seed = fitted, season, seed
        self.has_formula = isinstance(fitted, Normal | NegativeBinomial | Poisson)
        pmfs = fitted.pmfs()
        self.means = np.array([pmf.mean for pmf in pmfs])
        self.variances = np.array([pmf.variance for pmf in pmfs])
        if not self.has_formula or len(pmfs) % season:
            self.season = len(pmfs)
        self.count = self.season * max(2, round(min(count, _MOST_RECORDS) / self.season))

        drawn = self._draw()
        shape = -1, self.season
        expected = np.resize(self.means, self.count).reshape(shape)
        records = drawn.reshape(len(drawn), *shape)
        self.by_season = records.sum(axis=1) / np.maximum(expected.sum(axis=0), 1e-12)
        self.levels = drawn.sum(axis=1) / max(expected.sum(), 1e-12)
        squares = ((records - self.by_season[:, None] * expected) ** 2).sum(axis=(1, 2))
        usual = np.resize(self.variances, self.count).mean() * (self.count - self.season)
        self.spreads = np.sqrt(squares / max(usual, 1e-12))
        if self.has_formula:
            self.spreads **= _UNKNOWN_TAIL
        self.records = None if self.has_formula else drawn

    def _draw(self) -> Ints:
        """[resample, record]"""
        generator, pmfs = np.random.default_rng(self.seed), self.fitted.pmfs()
        drawn = np.empty((_SIDE**2, self.count), np.int64)
        for place, pmf in enumerate(pmfs[: self.count]):
            alike = drawn[:, place :: len(pmfs)]
            alike[:] = generator.choice(pmf.values, alike.shape, p=pmf.probabilities)
        return drawn

    def refitted(self, resample: int) -> dict[str, Any]:
        from scenarios.fitting.estimates import for_file, moments_for_file, with_moments

        fitted, spread = self.fitted, self.spreads[resample]
        levels = np.resize(self.by_season[resample], len(self.means))
        refit: Distribution
        if self.records is not None:
            refit = History(self.records[resample].tolist(), season=self.season)
        elif isinstance(fitted, Normal):  # It is cut at zero, so its own parameters are moved.
            means, cvs, sds = (_by_period(x, fitted) for x in fitted.parameters())
            sds = means * cvs if fitted.sd is None else sds
            refit = Normal(for_file(means * levels), for_file(sds * spread), scale=fitted.scale)
        else:
            means = self.means * levels
            variances = self.variances * spread**2 * (means > 0)
            refit = with_moments(moments_for_file(means[None], variances[None], None), 0, 1)
        return refit.to_dict() | {"persistence": fitted.persistence}


def _by_period(parameter: Any, distribution: Distribution) -> Floats:
    periods = range(distribution.shift, distribution.shift + len(distribution.pmfs()))
    return np.array([in_period(parameter, period) for period in periods], float)


class _Quantity:
    """Demand or capacity. In a catalogue each item has its own errors, and these are their mean."""

    def __init__(self, name: str, series: dict[str, _Series]) -> None:
        self.series = series
        weights = [each.means.mean() + 1e-12 for each in series.values()]
        self.levels = np.average([x.levels for x in series.values()], axis=0, weights=weights)
        self.spreads = np.average([x.spreads for x in series.values()], axis=0, weights=weights)
        rows = self.levels.argsort(kind="stable").reshape(_SIDE, _SIDE)
        self.square = np.take_along_axis(rows, self.spreads[rows].argsort(kind="stable"), axis=1)
        self.ranges = [
            Range(f"{name}.{key}", float(values.min()), float(values.max()), planned=1)
            for key, values in (("level", self.levels), ("spread", self.spreads))
        ]

    def resample(self, shares: Floats) -> int:
        row, column = np.minimum(shares * _SIDE, _SIDE - 1).astype(int)
        return int(self.square[row, column])


class Resamples:
    """Like `Ranges`, with a level and a spread for each quantity that has records."""

    def __init__(self, plan: Scenario, seed: int) -> None:
        by_quantity: dict[str, dict[str, _Series]] = {}
        for number, (key, fitted, count) in enumerate(_recorded(plan)):
            season = plan.caveats.records_of(f"{key}.season") or 1
            series = _Series(fitted, count, season, [seed, number])
            by_quantity.setdefault(key.rpartition(".")[2], {})[key] = series
        self._quantities = [_Quantity(name, series) for name, series in by_quantity.items()]
        self.ranges = [each for quantity in self._quantities for each in quantity.ranges]

    def values(self, shares: Floats) -> tuple[float, ...]:
        pairs = ((x.levels[resample], x.spreads[resample]) for x, resample in self._chosen(shares))
        return tuple(float(value) for pair in pairs for value in pair)

    def stress(self, shares: Floats, warmup: int) -> Stress:
        actual = {
            key: series.refitted(resample)
            for quantity, resample in self._chosen(shares)
            for key, series in quantity.series.items()
        }
        return Stress(name="A world", actual=actual)

    def _chosen(self, shares: Floats) -> Iterator[tuple[_Quantity, int]]:
        for quantity, pair in zip(self._quantities, shares.reshape(-1, 2), strict=True):
            yield quantity, quantity.resample(pair)


def _recorded(plan: Scenario) -> Iterator[tuple[str, Distribution, int]]:
    """Each random quantity that rests on records, with its key and their number."""
    quantities = {"demand": plan.demand, "capacity": plan.capacity}
    quantities |= {f"nodes.{name}.demand": node.demand for name, node in plan.nodes.items()}
    for key, fitted in quantities.items():
        count = plan.caveats.records_of(key)
        if isinstance(fitted, History):
            count = sum(record != MISSING for record in fitted.records)
        # No fit gives a Markov chain, so one has replaced what the records were counted for.
        if count and fitted and fitted.is_random and not isinstance(fitted, Markov):
            yield key, fitted, count
