"""Each of the model's distributions, with its parameters estimated from whole-unit records.

Means and variances are matched as the distribution is built, not as it is typed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scenarios import families, limits
from scenarios.distribution_base import Distribution
from scenarios.distributions import Constant, NegativeBinomial, Normal, Poisson, TwoPoint, Uniform
from scenarios.pmf import Floats, Ints
from scenarios.reading.records import Records

# Wider distributions take seconds to tabulate, a unit at a time.
_WIDEST = 500_000
# A standard deviation below this disappears in whole units.
_NO_SPREAD = 0.1

MOMENT_FAMILIES = ("poisson", "negative_binomial", "normal")
Estimates = Iterator[tuple[Distribution, int]]


@dataclass(frozen=True)
class SeasonalSample:
    """Records with each one's place in the season. Place 0 is the scenario's period 1."""

    units: Ints
    places: Ints
    season: int

    @staticmethod
    def of(records: Records, season: int, origin: int = 0) -> "SeasonalSample":
        return SeasonalSample(records.units, (records.periods - origin) % season, season)

    def average(self, values: Floats | Ints) -> Floats:
        counts = np.bincount(self.places, minlength=self.season)
        return np.asarray(np.bincount(self.places, values, self.season) / counts)

    @cached_property
    def means(self) -> Floats:
        return self.average(self.units)

    @cached_property
    def residuals(self) -> Floats:
        return self.units - self.means[self.places]

    def variances(self, shape: Floats) -> Floats:
        """Each place's variance, taken as one multiple of `shape`.

        A few years give too few records to estimate each place's spread by itself.
        """
        used = shape[self.places] > 0
        dof = np.count_nonzero(used) - np.count_nonzero(shape)
        squares = (self.residuals[used] ** 2 / shape[self.places][used]).sum()
        return np.asarray(shape * squares / max(dof, 1))

    @property
    def can_be_tabulated(self) -> bool:
        return bool(0 < self.residuals.std() * self.season < _WIDEST)


def for_file(values: Floats | Ints) -> Any:
    """Parameters as they read well in a file: four figures or whole units, and no needless list."""
    rounded = [
        round(value) if value >= 1000 else float(f"{value:.4g}") for value in values.tolist()
    ]
    return rounded if len(set(rounded)) > 1 else rounded[0]


class Moments(NamedTuple):
    """Each item's family, and its `means` and `spreads` by period, rounded as in a file."""

    families: list[str]
    means: Floats
    spreads: Floats

    @property
    def variances(self) -> Floats:
        is_poisson = np.array(self.families) == "poisson"
        return np.where(is_poisson[:, None], self.means, self.spreads**2)


def moments_for_file(means: Floats, variances: Floats, family: str | None) -> Moments:
    """[item, period]: the nearest moments that the `family` can have, or else the simplest one."""
    dispersion = variances.sum(axis=1) / np.maximum(means.sum(axis=1), 1e-12)
    is_whole = np.abs(means - np.round(means)).max(axis=1) < 0.01
    is_constant = (variances.max(axis=1) < _NO_SPREAD**2) & is_whole
    # A normal serves where neither its cut at zero nor its rounding would move the mean.
    is_normal = (means >= 3 * np.sqrt(variances)).all(axis=1)
    is_normal &= (means.max(axis=1) > 5) | (dispersion < 0.1)
    families = np.select(
        [is_constant, is_normal & (np.abs(dispersion - 1) > 0.1), dispersion < 1.1],
        ["constant", "normal", "poisson"],
        "negative_binomial",
    )
    families = (families if family is None else np.full(len(means), family))[:, None]
    means = np.where(families == "constant", np.round(means), _rounded(means))
    least = np.where(families == "negative_binomial", 1.02 * means, 0)
    spreads = np.select(
        [families == "constant", families == "poisson"],
        [0.0, np.sqrt(means)],
        _rounded(np.sqrt(np.maximum(variances, least))),
    )
    return Moments(families[:, 0].tolist(), means, spreads)


def _rounded(values: Floats) -> Floats:
    """As `for_file` would."""
    places = 3 - np.floor(np.log10(np.clip(values, 1e-12, 1000)))
    return np.asarray(np.round(np.minimum(values, limits.QUANTITY) * 10**places) / 10**places)


def with_moments(moments: Moments, row: int, season: int) -> Distribution:
    """One item's distribution."""
    family, both = moments.families[row], np.array([moments.means[row], moments.spreads[row]])
    for cycle in (season, 1):  # A list repeats, so it need not be written twice.
        if (both[:, cycle:] == both[:, :-cycle]).all():
            both = both[:, :cycle]
    means, spreads = both
    if family == "constant":
        return Constant(value=for_file(means))
    if family == "poisson":
        return Poisson(mean=for_file(means))
    kind = Normal if family == "normal" else NegativeBinomial
    return kind(mean=for_file(means), sd=for_file(spreads))


def is_too_wide(distribution: Distribution) -> bool:
    """Whether one that `with_moments` made would take too long to tabulate."""
    if not isinstance(distribution, Normal | NegativeBinomial) or distribution.sd is None:
        return False
    means, spreads = np.broadcast_arrays(*np.atleast_1d(distribution.mean, distribution.sd))
    tail = (spreads[means > 0] ** 2 / means[means > 0]).sum()
    has_tail = isinstance(distribution, NegativeBinomial)
    return bool(spreads.sum() > 2 * _WIDEST or (has_tail and tail > _WIDEST))


def _constant(sample: SeasonalSample) -> Estimates:
    if not sample.residuals.any():
        yield Constant(value=for_file(sample.means)), sample.season


def _two_point(sample: SeasonalSample) -> Estimates:
    sizes = np.unique(sample.units)
    if len(sizes) == 2 and sizes[0] == 0:
        availability = for_file(sample.average(np.sign(sample.units)))
        yield TwoPoint(value=sizes[1], availability=availability), sample.season + 1


def _uniform(sample: SeasonalSample) -> Estimates:
    low, high, mean = sample.units.min(), sample.units.max(), sample.units.mean()
    # Its ends rule out anything beyond the records, which a short history cannot justify.
    is_supported = len(sample.units) >= 30 and abs((low + high) / 2 - mean) <= 0.03 * mean
    if sample.season == 1 and is_supported and sample.can_be_tabulated:
        yield Uniform(low=low, high=high), 2


def _poisson(sample: SeasonalSample) -> Estimates:
    if sample.can_be_tabulated:
        yield Poisson(mean=for_file(sample.means)), sample.season


def _negative_binomial(sample: SeasonalSample) -> Estimates:
    means = sample.means
    shapes = [means, means**2] if sample.season > 1 else [means]
    for variances in map(sample.variances, shapes):
        # Its tail runs for about 20 times the variance over the mean.
        tail = (variances[means > 0] / means[means > 0]).sum()
        if sample.can_be_tabulated and tail < _WIDEST and (variances >= 1.01 * means).all():
            spreads = for_file(np.sqrt(variances))
            yield NegativeBinomial(mean=for_file(means), sd=spreads), sample.season + 1


def _normal(sample: SeasonalSample) -> Estimates:
    if not sample.can_be_tabulated:
        return
    means = sample.means
    shapes = [means**2, np.sign(means)] if sample.season > 1 else [means**2]
    for variances in map(sample.variances, shapes):
        pairs = [_untruncated(*each) for each in zip(means, np.sqrt(variances), strict=True)]
        centres, spreads = np.array(pairs).T
        if np.isnan(centres).any():
            continue
        cv = for_file(spreads / centres) if centres.all() else []
        spread = {"sd": for_file(spreads)} if isinstance(cv, list) else {"cv": cv}
        yield Normal(mean=for_file(centres), **spread), sample.season + 1


def _untruncated(mean: float, sd: float) -> tuple[float, float]:
    """The normal that has this mean and sd once it is cut at zero and rounded, or NaNs."""
    if sd == 0 or (mean > 3.5 * sd and sd > 2):
        return mean, sd
    from scipy.optimize import least_squares

    # Beyond a few hundred units the rounding no longer matters, so a smaller copy is solved.
    unit = max(1.0, sd / 500)
    target = np.array([mean, sd]) / unit

    def errors(parameters: Floats) -> Floats:
        built = families.normal(*parameters)
        return np.asarray(np.array([built.mean, built.variance**0.5]) / target - 1)

    bounds = ([0, 1e-3], [2 * target[0] + 1, 4 * target[1] + 1])
    solution = least_squares(errors, np.maximum(target, 0.01), bounds=bounds, max_nfev=40)
    # A normal that owes much of its mean to the cut would only puzzle the file's reader.
    if np.abs(solution.fun).max() > 0.005 or solution.x[0] < 0.75 * target[0]:
        return np.nan, np.nan
    return solution.x[0] * unit, solution.x[1] * unit


# Each yields distributions with their number of free parameters, or nothing if it cannot apply.
ESTIMATORS: dict[str, tuple[Callable[[SeasonalSample], Estimates], str]] = {
    "constant": (_constant, "records that never vary"),
    "two_point": (_two_point, "records that are either 0 or one other size"),
    "poisson": (_poisson, "records that vary, by less than about half a million units"),
    "negative_binomial": (_negative_binomial, "a variance above the mean"),
    "normal": (_normal, "records that vary, by less than about two thirds of their mean"),
    "uniform": (_uniform, "30 or more evenly spread records, and no season"),
}
