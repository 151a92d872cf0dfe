"""Choosing the distribution that describes one history best."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.distributions import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.fitting.diagnostics import Candidate, covers_season, fits, ignored_patterns, score
from scenarios.fitting.estimates import ESTIMATORS, Sample
from scenarios.reading.records import Records
from scenarios.reading.words import count
from scenarios.recorded import History, with_gaps

NAMES = (*ESTIMATORS, "history")
# With fewer records to a place in the season, they say little about the tail.
_ENOUGH = 20


@dataclass(frozen=True)
class Choice:
    """The `distribution` chosen for some `records`, the `reason`, and what it leaves out.

    `candidates` holds the best of each family, best first. The distribution's period 1 is the
    one numbered `origin` in the records.
    """

    records: Records
    distribution: Distribution
    season: int
    origin: int
    reason: str
    candidates: tuple[Candidate, ...]
    warnings: tuple[str, ...]

    def describe(self) -> str:
        season = f", season {self.season}" if self.season > 1 else ""
        average = self.distribution.average
        mean = f"{average:,.0f}" if average >= 1000 else f"{average:.4g}"
        name = self.distribution.distribution
        return f"{name}{season}, mean {mean} a {self.records.per} ({self.reason})."

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            {
                "distribution": each.distribution.distribution,
                "bic": each.bic,
                "distance": each.distance,
            }
            for each in self.candidates
        ]
        chosen = {"distribution": self.distribution.distribution, "season": self.season}
        return {**self.records.to_dict(), **chosen, "candidates": candidates}


def sample_of(records: Records, season: int, origin: int) -> Sample:
    return Sample(records.units, (records.periods - origin) % season, season)


def choose(records: Records, role: str, season: int, origin: int, name: str | None) -> Choice:
    """Fit the distribution with this `name`, or else the best, to the records of a `role`."""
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
    sample = sample_of(records, season, origin)
    candidates = _candidates(sample)
    best = next(
        (each for each in candidates if name in (None, each.distribution.distribution)), None
    )
    if best is None and name in ESTIMATORS:
        raise InputError(
            f"A {name} distribution needs {ESTIMATORS[name][1]}. Leave out --distribution to get "
            "the one that fits best."
        )
    warnings = ignored_patterns(records, sample)
    is_poor = best is not None and not fits(best, len(records))
    reason = "as asked" if name else "the lowest BIC"
    if best is None or (is_poor and name is None and len(records) >= _ENOUGH * season):
        shift = (origin - int(records.periods[-1]) - 1) % season
        distribution: Distribution = History(records=with_gaps(records), season=season, shift=shift)
        reason = "as asked" if name else "no formula fits the records, so they are used as they are"
    else:
        distribution = best.distribution
        if is_poor:
            warnings.append(
                f"is described poorly by the {distribution.distribution} distribution. Look at "
                "the plot, or use the records as they are with --distribution history."
            )
    if len(records) < 12 or (isinstance(distribution, History) and len(records) < _ENOUGH * season):
        each = (
            f", about {len(records) // season} for each period of the season" if season > 1 else ""
        )
        warnings.append(f"has only {count(len(records), 'record')}{each}, so the fit is rough.")
    if not np.any(sample.units):
        warnings.append("is zero in every period.")
    warnings = [f"{role.capitalize()} {warning}" for warning in warnings]
    return Choice(records, distribution, season, origin, reason, candidates, tuple(warnings))


def _candidates(sample: Sample) -> tuple[Candidate, ...]:
    found = []
    for estimate, _ in ESTIMATORS.values():
        if scored := [score(*estimated, sample) for estimated in estimate(sample)]:
            found.append(min(scored, key=lambda each: each.bic))
    return tuple(sorted(found, key=lambda each: each.bic))
