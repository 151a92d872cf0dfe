"""Choosing the distribution that describes one history best."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.fitting import diagnostics
from scenarios.fitting.diagnostics import Candidate, covers_season
from scenarios.fitting.estimates import ESTIMATORS, SeasonalSample, is_too_wide, with_moments
from scenarios.fitting.flags import flags_of
from scenarios.fitting.outlook import Outlook
from scenarios.pmf import Floats
from scenarios.reading.records import Records
from scenarios.reading.words import count
from scenarios.recorded import History, with_gaps
from scenarios.scenario import Scenario

NAMES = (*ESTIMATORS, "history")
# With fewer records to a place in the season, they say little about the tail.
_ENOUGH = 20
FEW_RECORDS = 12  # With fewer, any fit is rough.
MOMENT_FAMILIES = ("poisson", "negative_binomial", "normal")
# The periods with sales that an item would have had before its first, had it been on sale.
_LAUNCH = 6

Kind = Literal["steady", "shift", "trend"]


@dataclass(frozen=True)
class Forecast:
    """One item's `means` and `variances` from period 1, and `levels`: means without the season.

    `fitted` holds what was expected of each record, or NaN. After a shift, `since` is its period.
    """

    kind: Kind
    fitted: Floats
    levels: Floats
    means: Floats
    variances: Floats
    since: int | None = None


@dataclass(frozen=True)
class Choice:
    """The `distribution` chosen for some `records`, the `reason`, and what it leaves out.

    `candidates` holds the best of each family, best first. The distribution's period 1 is the
    one numbered `origin` in the records. With a `forecast`, it was made from that, and there are
    no candidates.
    """

    records: Records
    distribution: Distribution
    season: int
    origin: int
    reason: str
    candidates: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    forecast: Forecast | None = None

    @property
    def movement(self) -> Kind:
        return self.forecast.kind if self.forecast else "steady"

    def describe(self) -> str:
        season = f", season {self.season}" if self.season > 1 else ""
        average = self.forecast.means.mean() if self.forecast else self.distribution.average
        mean = f"mean {figure(average)}"
        if self.forecast and self.forecast.kind == "trend":
            first, last = map(figure, self.forecast.levels[[0, -1]])
            mean = f"level {first}" if first == last else f"level from {first} to {last}"
        name = self.distribution.distribution
        return f"{name}{season}, {mean} a {self.records.per} ({self.reason})."

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            {"distribution": each.name, "bic": each.bic, "distance": each.distance}
            for each in self.candidates
        ]
        chosen = {"distribution": self.distribution.distribution, "season": self.season}
        chosen["movement"] = self.movement
        return {**self.records.to_dict(), **chosen, "candidates": candidates}


@dataclass(frozen=True)
class Findings:
    """The fields of a `Fit`, apart so that the modules that display and save one can take it."""

    scenario: Scenario
    demand: Choice
    capacity: Choice | None
    capacity_ratio: float | None
    placeholders: tuple[str, ...]
    warnings: tuple[str, ...]
    items: Mapping[str, Choice] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    _outlook: Outlook | None = field(default=None, compare=False)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def sample_of(records: Records, season: int, origin: int) -> SeasonalSample:
    return SeasonalSample(records.units, (records.periods - origin) % season, season)


def check_request(records: Records, season: int, name: str | None) -> None:
    """Refuse a season or a distribution that cannot be fitted to the records."""
    records.check_limited()
    if name is not None and name not in NAMES:
        raise InputError(f"{brief(name)} cannot be fitted. {suggest(name, NAMES)}")
    week = len(records.spacing.weekdays) if records.spacing else 0
    if week and season % 7 == 0 and season % week:
        raise InputError(
            f"A week of these records has {week} working days. Give --season {season // 7 * week}, "
            "or count every day of the week with --per day."
        )
    if season > 1 and not covers_season(records, season):
        raise InputError(
            f"A season of {season:,} needs two records for each of its periods, and there are "
            f"{records.span()}. Give a longer history or a shorter --season, or count the gaps "
            "with --missing zero."
        )


def choice_of(records: Records, origin: int, outlook: Outlook, row: int) -> Choice:
    """Demand about the forecast in one `row` of the outlook."""
    found, sales = outlook.forecasts, outlook.usual_sales
    distribution = with_moments(outlook.moments, row, found.season)
    first = origin - sales.periods
    # The periods in which next to nothing sells say little about the level.
    times = np.flatnonzero(sales.shows_demand[row] & (found.shape[row] > 0.1))
    values = sales.units[row, times] / found.shape[row, times]
    kind: Kind = "steady"
    since = None
    if outlook.follows and (movement := diagnostics.find_movement(values, times.astype(float))):
        kind = "shift" if movement.is_shift else "trend"
        since = first + int(times[movement.split]) if movement.is_shift else None
    places = records.periods - first
    fitted = np.where(places >= 0, found.fitted[row, np.maximum(places, 0)], np.nan)
    moments = found.levels[row], found.means[row], found.variances[row]
    reason = {"steady": "by its forecast", "shift": "since its shift", "trend": "by its trend"}[
        kind
    ]
    predicted = Forecast(kind, fitted, *moments, since)
    return Choice(records, distribution, found.season, origin, reason, (), (), predicted)


def by_forecast(records: Records, origin: int, outlook: Outlook) -> Choice | None:
    """One link's demand about its forecast, unless a fixed distribution describes it as well."""
    if not outlook.follows or outlook.family not in (None, *MOMENT_FAMILIES):
        return None
    choice = choice_of(records, origin, outlook, 0)
    if is_too_wide(choice.distribution) or choice.forecast is None:
        return None
    flags = flags_of(outlook)
    # A long run of zeros shows a launch or an end, where a slow mover's would be chance.
    has_launched = outlook.sales.launches[0] * min(choice.forecast.levels[0], 1) >= _LAUNCH
    is_dying, unit, warnings = bool(flags["dying"][0]), records.per, []
    is_steady = choice.movement == "steady" and not (has_launched or is_dying)
    if is_steady and choice.season == outlook.season:
        return None
    if is_dying or has_launched or choice.forecast.since is not None:
        change = "the item is dying" if is_dying else "the item is new"
        if choice.forecast.since is not None and not (is_dying or has_launched):
            change = f"demand shifted in {records.label(choice.forecast.since)}"
        warnings.append(
            f"The plan holds only if a recent change lasts: {change}, and the plan takes the "
            "latest level. If that will not last, give --trend none."
        )
    elif choice.movement == "trend" and outlook.length is None:
        warnings.append(
            "The long run keeps to the latest level, though demand is rising or falling."
        )
    elif choice.movement == "trend":
        warnings.append(
            "The risk is greater than the figures show, since demand is rising or falling, and a "
            "forecast that is off will stay off. The forecast covers "
            f"{count(len(choice.forecast.means), unit)} and then repeats, so for a longer plan or "
            "the long run, fit again with --set periods."
        )
    if len(records) < FEW_RECORDS:
        warnings.append(f"Demand has only {count(len(records), 'record')}, so the fit is rough.")
    return replace(choice, warnings=tuple(warnings))


def choose(records: Records, role: str, season: int, origin: int, name: str | None) -> Choice:
    """Fit the distribution with this `name`, or else the best, to the records of a `role`."""
    check_request(records, season, name)
    sample = sample_of(records, season, origin)
    candidates = _candidates(sample)
    best = next((each for each in candidates if name in (None, each.name)), None)
    if best is None and name in ESTIMATORS:
        raise InputError(
            f"A {name} distribution needs {ESTIMATORS[name][1]}. Leave out --distribution to get "
            "the one that fits best."
        )
    warnings = diagnostics.ignored_patterns(records, role, sample)
    is_poor = best is not None and not diagnostics.fits(best, len(records))
    reason = "as asked" if name else "the lowest BIC"
    if best is None or (is_poor and name is None and len(records) >= _ENOUGH * season):
        shift = (origin - int(records.periods[-1]) - 1) % season
        distribution: Distribution = History(records=with_gaps(records), season=season, shift=shift)
        reason = "as asked" if name else "no formula fits the records, so they are used as they are"
    else:
        distribution = best.distribution
        if is_poor:
            option = ", or use the records as they are with --distribution history"
            warnings.append(
                f"The plan may misjudge the risk, since the {best.name} distribution "
                f"describes {role} poorly. Look at the plot{option if role == 'demand' else ''}."
            )
    fewest = _ENOUGH * season if isinstance(distribution, History) else FEW_RECORDS
    if len(records) < fewest:
        few = count(len(records), "record")
        if season > 1:
            few += f", about {len(records) // season} for each period of the season"
        warnings.append(f"{role.capitalize()} has only {few}, so the fit is rough.")
    if not np.any(sample.units):
        warnings.append(f"{role.capitalize()} is zero in every period.")
    return Choice(records, distribution, season, origin, reason, candidates, tuple(warnings))


def _candidates(sample: SeasonalSample) -> tuple[Candidate, ...]:
    found = []
    for estimate, _ in ESTIMATORS.values():
        if scored := [diagnostics.score(*estimated, sample) for estimated in estimate(sample)]:
            found.append(min(scored, key=lambda each: each.bic))
    return tuple(sorted(found, key=lambda each: each.bic))
