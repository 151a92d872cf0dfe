"""Choosing the distribution that describes one history best."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.fitting import diagnostics
from scenarios.fitting.diagnostics import Candidate, covers_season, has_season, usual_season
from scenarios.fitting.estimates import ESTIMATORS, SeasonalSample, with_moments
from scenarios.fitting.forecast import Forecast, forecast, shows_season
from scenarios.reading.records import Records
from scenarios.reading.words import count
from scenarios.recorded import History, with_gaps
from scenarios.scenario import Scenario

NAMES = (*ESTIMATORS, "history")
# With fewer records to a place in the season, they say little about the tail.
_ENOUGH = 20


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

    def describe(self) -> str:
        season = f", season {self.season}" if self.season > 1 else ""
        mean = f"mean {figure(self.distribution.average)}"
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
        chosen["movement"] = self.forecast.kind if self.forecast else "steady"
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


def by_forecast(
    records: Records, season: int, origin: int, name: str | None, length: int | None
) -> Choice | None:
    """Demand around a forecast of `length` periods, if it trends or shifts and `name` allows."""
    if name not in (None, "poisson", "normal", "negative_binomial"):
        return None
    predicted = forecast(records, season, origin, length)
    if predicted.kind == "steady":
        return None
    if (distribution := with_moments(predicted.means, predicted.variances, name)) is None:
        return None
    unit, warnings = records.per, []
    if predicted.since is not None:
        when = records.label(predicted.since)
        recent = count(int((records.periods >= predicted.since).sum()), "record")
        warnings.append(
            f"The plan holds only if a recent change lasts: demand shifted in {when}, and the plan "
            f"takes the level of the {recent} since. If that will not last, give --trend none."
        )
    elif length is None:
        warnings.append(
            "The long run keeps to the latest level, though demand is rising or falling."
        )
    else:
        warnings.append(
            "The risk is greater than the figures show, since demand is rising or falling, and a "
            f"forecast that is off will stay off. The forecast covers {count(length, unit)} and "
            "then repeats, so for a longer plan or the long run, fit again with --set periods."
        )
    usual = usual_season(records)
    if season == 1 and shows_season(records, usual, origin):
        warnings.append(diagnostics.season_warning("demand", usual, unit))
    elif season > 1 and not _has_season_about(predicted, records, season):
        warnings.append(diagnostics.noise_warning("demand", season, unit))
    if len(records) < 12:
        warnings.append(f"Demand has only {count(len(records), 'record')}, so the fit is rough.")
    reason = reason_for(predicted)
    return Choice(records, distribution, season, origin, reason, (), tuple(warnings), predicted)


def reason_for(predicted: Forecast) -> str:
    reasons = {"steady": "at its average", "shift": "since its shift", "trend": "by its trend"}
    return reasons[predicted.kind]


def _has_season_about(predicted: Forecast, records: Records, season: int) -> bool:
    """Whether the season that `predicted` has is significant, measured about its own level."""
    places = (records.periods - records.periods[-1] - 1) % season
    shape = (predicted.means / np.resize(predicted.levels, len(predicted.means)))[places]
    used = predicted.fitted > 0
    if not covers_season(records[int(np.argmax(used)) :], season) or not shape.all():
        return True
    ratios = records.units[used] / predicted.fitted[used] * shape[used]
    return has_season(SeasonalSample(np.round(ratios, 9), places[used], season))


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
    if len(records) < 12 or (isinstance(distribution, History) and len(records) < _ENOUGH * season):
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
