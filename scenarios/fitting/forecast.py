"""The one forecaster: the mean and variance of coming demand, for many items at once.

It blends simple forecasts, with the weights that would have been best over all the items. An order
must cover several periods, so every error is that of an item's demand over its whole `cover`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.fitting.levels import Level, discounted, levels_under, smoothed, survival
from scenarios.fitting.sales import Sales
from scenarios.fitting.seasons import season_indices
from scenarios.pmf import Floats, Ints, Mask

# Past forecasts are tested from at most this many periods. Their weight halves in so many seasons.
_MOST_TESTS, _BLEND_MEMORY, _SPREAD_MEMORY, _SHORTEST_SEASON = 156, 2, 0.5, 26
# How firmly, before any test, the weights are taken to be equal, and to add up to 1.
_EVENNESS, _WHOLENESS = 20, 400
# A season that was not asked for must gain this much, as twice a log-likelihood.
_SEASON_EVIDENCE = 10
# An item's own errors weigh as much as this many tests of the law that all the items share.
_OWN_TESTS = 4
_FREAK = 8  # In standard deviations.
_YOUNG = 8
_NO_DEMAND = 0.001


@dataclass(frozen=True, eq=False)
class Forecasts:
    """[item, period]: `means` and `variances` from period 1, and `levels` without the `season`.

    `past_means` and `past_variances` are of the demand over an item's cover, as forecast after each
    of the latest records, the last one included. `fitted` is what was expected of each record, and
    `shape` its seasonal index. `alive` is each item's chance that it still sells.
    """

    season: int
    means: Floats
    variances: Floats
    levels: Floats
    past_means: Floats
    past_variances: Floats
    fitted: Floats
    shape: Floats
    alive: Floats


class _Tests(NamedTuple):
    """[item, origin]: the demand that followed, and 1 where it is known well enough to test on."""

    demand: Floats
    usable: Floats

    def weights(self, half_life: float) -> Floats:
        return self.usable * 0.5 ** (np.arange(self.usable.shape[1])[::-1] / half_life)


def forecast(
    sales: Sales, covers: Ints, length: int, season: int = 1, *, follows: bool = True
) -> Forecasts:
    """Forecast `length` periods, for items whose orders must each last for its `covers` periods.

    With a `season` of 1, the usual one is kept if it helps. Unless it `follows` demand, the level
    is the average, and no season is looked for.
    """
    known = (sales.shows_demand if follows else sales.recorded & ~sales.stocked_out).astype(float)
    units, periods, length = sales.units * known, sales.periods, max(length, int(covers.max()))
    origins = np.arange(max(periods - _MOST_TESTS, 0), periods)
    is_asked = season > 1
    if follows and not is_asked and periods >= 1.25 * sales.usual_season:
        season = sales.usual_season
    # The indices run on past the forecast, so that their smoothing has no edge within it.
    span = periods + length + 2 * season
    levels = _levels(sales, units, known, season, span, follows)

    def over_cover(values: Floats) -> Floats:
        running = np.pad(values, ((0, 0), (0, span - values.shape[1]))).cumsum(axis=1)
        running = np.broadcast_to(running, (len(covers), span))
        ends = np.take_along_axis(running, origins + covers[:, None], axis=1)
        return np.asarray(ends - running[:, origins])

    seen, ages = over_cover(known) / covers[:, None], known.cumsum(axis=1)[:, origins]
    usable = (seen >= 0.75) & (ages > 0) & (origins + covers[:, None] < periods)
    # How items' first forecasts fared matters only while some item is that young.
    is_young = (ages > 0) & (ages < _YOUNG)
    usable &= ~is_young | is_young[:, -1].any()
    tests = _Tests(over_cover(units) / np.maximum(seen, 0.75), usable.astype(float))
    exposures = {id(x): over_cover(x) for x in {id(x.indices): x.indices for x in levels}.values()}
    totals = np.empty((len(levels), len(covers), len(origins)))
    for total, each in zip(totals, levels, strict=True):
        total[:] = each.at((covers[:, None] + 1) / 2, origins[0]) * exposures[id(each.indices)]

    memory = max(sales.usual_season, season, _SHORTEST_SEASON)
    weights = np.ones(1)
    if follows:
        blend = _Blend(levels, totals, tests.weights(_BLEND_MEMORY * memory), tests.demand, covers)
        weights, is_seasonal = blend.best(needs_evidence=not is_asked)
        season = season if is_seasonal else 1
    used = [(weight, each) for weight, each in zip(weights, levels, strict=True) if weight]
    means, plain = _ahead(used, len(covers), length)
    past = _mix(weights, totals)
    shape = sum(w * x.indices[:, :periods] for w, x in used) / max(weights.sum(), 1e-9)
    shape = np.broadcast_to(shape if used else 1.0, units.shape)
    fitted = np.full(units.shape, np.nan)
    fitted[:, 1:] = sum(w * x.at(1)[:, :-1] * x.indices[:, 1:periods] for w, x in used)

    rivals = [k for k, x in enumerate(levels) if not x.pulls and (season > 1 or _is_flat(x))]
    terms = _variance_terms(
        past, totals[rivals].var(axis=0), _lumpiness(units, known, fitted), ages
    )
    past_variances = _variances(terms, past, tests, _SPREAD_MEMORY * memory, covers, ages)
    variances = _shared_out(past_variances[:, -1], means, covers)
    alive = survival(units, known, known * shape, sales.days)[:, -1]
    return Forecasts(season, means, variances, plain, past, past_variances, fitted, shape, alive)


def _levels(
    sales: Sales, units: Floats, known: Floats, season: int, span: int, follows: bool
) -> list[Level]:
    flat = np.ones((1, span))
    indices = season_indices(units, known, season, span) if season > 1 else None
    if not follows:
        index = indices.own if indices else flat
        return [Level(smoothed(units, known * index[:, : sales.periods], 0.0), index)]
    return list(levels_under([flat, *(indices or ())], units, known, sales.days))


def _is_flat(level: Level) -> bool:
    return bool((level.indices[0] == 1).all()) and len(level.indices) == 1


class _Blend:
    """The weights, none below zero, with the least squared error, by ridge regression."""

    def __init__(
        self, levels: Sequence[Level], totals: Floats, weights: Floats, demand: Floats, covers: Ints
    ) -> None:
        self.is_forecast = np.array([not each.pulls for each in levels], float)
        self.is_flat = np.array([_is_flat(each) for each in levels])
        # Tests that overlap share their errors, so each counts for less than one.
        weights = weights / covers[:, None]
        self.count, self.overlap = float(weights.sum()), float(np.median(covers))
        size = _mix(self.is_forecast / self.is_forecast.sum(), totals)
        roots = np.sqrt(weights / (size + covers[:, None] / 2) ** 1.5)
        rows, target = totals * roots, demand[None] * roots
        self.gram, self.moment = _products(rows, rows), _products(rows, target)[:, 0]
        self.square = float((target**2).sum())

    def best(self, *, needs_evidence: bool) -> tuple[Floats, bool]:
        """The weights, and whether they have the season."""
        plain, plain_error = self._among(self.is_flat)
        if self.is_flat.all():
            return plain, False
        seasonal, error = self._among(np.ones_like(self.is_flat))
        helps = self.count * self.overlap**0.5 * np.log(plain_error / error) > _SEASON_EVIDENCE
        return (seasonal, True) if helps or not needs_evidence else (plain, False)

    def _among(self, allowed: Mask) -> tuple[Floats, float]:
        gram, moment = self.gram[np.ix_(allowed, allowed)], self.moment[allowed]
        counted = self.is_forecast[allowed]
        weights = even = counted / counted.sum()
        prior = _EVENNESS * np.eye(len(even)) + _WHOLENESS * np.outer(counted, counted)

        def error() -> float:
            squares = self.square - 2 * weights @ moment + weights @ gram @ weights
            return float(max(squares, 1e-9 * self.square, 1e-12))

        for _ in range(3 if self.count else 0):
            ridge = prior * error() / self.count
            weights = _non_negative(gram + ridge, moment + ridge @ even)
        chosen = np.zeros(len(allowed))
        chosen[allowed] = weights
        return chosen, error()


# These two keep clear of BLAS, whose threads would spin between such brief products.
def _mix(weights: Floats, tables: Floats) -> Floats:
    return np.asarray(np.einsum("k,kit->it", weights, tables))


def _products(first: Floats, second: Floats) -> Floats:
    """The inner product of each of the `first` tables with each of the `second`."""
    return np.asarray(np.einsum("jit,kit->jk", first, second))


def _non_negative(gram: Floats, moment: Floats) -> Floats:
    """Least squares with no coefficient below zero, from its normal equations."""
    from scipy.optimize import nnls

    scale = np.sqrt(np.diag(gram)) + 1e-100
    lower = np.linalg.cholesky(gram / np.outer(scale, scale) + 1e-10 * np.eye(len(scale)))
    target = np.linalg.solve(lower, moment / scale)
    return np.asarray(nnls(lower.T, target, maxiter=100 * len(scale))[0] / scale)


def _ahead(used: Sequence[tuple[float, Level]], items: int, length: int) -> tuple[Floats, Floats]:
    """The blend's means, and the same without the season."""
    means = plain = np.zeros((items, length))
    for weight, each in used:
        periods = each.level.shape[1]
        line = weight * each.at(np.arange(1.0, length + 1), periods - 1)
        means, plain = means + line * each.indices[:, periods : periods + length], plain + line
    return np.where(means < _NO_DEMAND, 0, means), plain


def _lumpiness(units: Floats, known: Floats, fitted: Floats) -> Floats:
    """Each item's squared errors one period ahead over its demand: 1 for Poisson counts."""
    # Errors count for less while an item is young, since they are then mostly the level's.
    weights = known * np.clip((known.cumsum(axis=1) - 1) / _YOUNG, 0, 1)
    expected = np.nan_to_num(fitted)
    squares, sizes = weights * (units - expected) ** 2, weights * (units + expected) / 2
    return np.asarray((discounted(squares, 0.03) + 1) / (discounted(sizes, 0.03) + 1))


def _variance_terms(means: Floats, discord: Floats, lumpiness: Floats, ages: Floats) -> Floats:
    """What an error grows with: the mean, the item's lumps, rival forecasts' discord, and youth."""
    lumps = means * lumpiness[:, -means.shape[1] :]
    youth = means * (means + 1) / (1 + ages)
    return np.stack([lumps, np.ones_like(means), means, means**2, discord, youth])


def _variances(
    terms: Floats, means: Floats, tests: _Tests, half_life: float, covers: Ints, ages: Floats
) -> Floats:
    """A mix of the `terms`, regressed on the squared errors of all the items."""
    by_lumps = terms[0] * (1 + covers[:, None] / np.maximum(ages, 1))
    weights = tests.weights(half_life)
    count, law = float((weights / covers[:, None]).sum()), by_lumps
    squares, usual = (tests.demand - means) ** 2, by_lumps + 0.1 * means**2 + 1
    for _ in range(3 if count else 0):
        # An error counts against the usual one. That moves by halves, and a freak is cut down,
        # or one item's return from the dead would set the law for all.
        rows = terms * (weights / usual**2)
        moment = _products(rows, np.minimum(squares, _FREAK**2 * usual)[None])[:, 0]
        law = _mix(_non_negative(_products(rows, terms), moment), terms)
        usual = (usual + law + 0.5) / 2
    variances = (count * law + _OWN_TESTS * by_lumps) / (count + _OWN_TESTS)
    # A few like records do not show that demand is steady, and small counts seldom are.
    is_count = (means <= 5 * covers[:, None]) & (variances > 0.1 * means)
    return np.asarray(np.where((ages < 12) | is_count, np.maximum(variances, means), variances))


def _shared_out(variance: Floats, means: Floats, covers: Ints) -> Floats:
    """Variances by period that add up to each item's `variance` over its cover."""
    sizes = means * np.sqrt(means + 1)
    covered = np.take_along_axis(sizes.cumsum(axis=1), covers[:, None] - 1, axis=1)
    # Out of season the cover says nothing of later periods, and a floor keeps them in bounds.
    covered = np.maximum(covered, 0.2 * covers[:, None] * sizes.mean(axis=1, keepdims=True))
    variances = variance[:, None] * sizes / np.maximum(covered, 1e-12)
    return bounded(variances, means)


def bounded(variances: Floats, means: Floats) -> Floats:
    """A dying item's variance would dwarf its mean, and its tail take long to tabulate."""
    return np.asarray(np.minimum(variances, means * (20 + 10 * means)))
