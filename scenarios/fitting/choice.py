"""Choosing the distribution that describes one history best."""

from dataclasses import dataclass, replace
from typing import Any

from scenarios.distribution_base import Distribution
from scenarios.errors import InputError
from scenarios.fitting import diagnostics
from scenarios.fitting.diagnostics import Candidate
from scenarios.fitting.estimates import (
    ESTIMATORS,
    MOMENT_FAMILIES,
    SeasonalSample,
    is_too_wide,
    with_moments,
)
from scenarios.fitting.flags import flags_of
from scenarios.fitting.movement import Kind
from scenarios.fitting.outlook import Forecast, Outlook
from scenarios.phrases import counted, figure
from scenarios.reading.records import Records
from scenarios.recorded import History, with_gaps

# With fewer records to a place in the season, they say little about the tail.
_ENOUGH = 20
FEW_RECORDS = 12  # With fewer, any fit is rough.
# The periods with sales that an item would have had before its first, had it been on sale.
_LAUNCH = 6
_BY_MOVEMENT = {"steady": "by its forecast", "shift": "since its shift", "trend": "by its trend"}


@dataclass(frozen=True)
class Choice:
    """The `distribution` chosen for some `records`, and `warnings` of what it leaves out.

    Its period 1 is the one numbered `origin` in the records. It was made from a `forecast`, or else
    picked among `candidates`: the best of each family, best first.
    """

    records: Records
    distribution: Distribution
    season: int
    origin: int
    forecast: Forecast | None = None
    candidates: tuple[Candidate, ...] = ()
    warnings: tuple[str, ...] = ()
    basis: str = ""

    @property
    def movement(self) -> Kind:
        return self.forecast.movement.kind if self.forecast else "steady"

    @property
    def reason(self) -> str:
        return self.basis or _BY_MOVEMENT[self.movement]

    def describe(self) -> str:
        season = f", season {self.season}" if self.season > 1 else ""
        average = self.forecast.means.mean() if self.forecast else self.distribution.average
        mean = f"mean {figure(average)}"
        if self.forecast and self.movement == "trend":
            first, last = map(figure, self.forecast.levels[[0, -1]])
            mean = f"level {first}" if first == last else f"level from {first} to {last}"
        name = self.distribution.distribution
        return f"{name}{season}, {mean} a {self.records.per} ({self.reason})."

    def to_dict(self) -> dict[str, Any]:
        return self.records.to_dict() | {
            "distribution": self.distribution.distribution,
            "season": self.season,
            "movement": self.movement,
            "candidates": [
                {"distribution": each.name, "bic": each.bic, "distance": each.distance}
                for each in self.candidates
            ],
        }


def about_forecast(records: Records, outlook: Outlook, row: int) -> Choice:
    """Demand about the forecast in one `row` of the outlook."""
    season = outlook.forecasts.season
    distribution = with_moments(outlook.moments, row, season)
    return Choice(records, distribution, season, outlook.sales.origin, Forecast(outlook, [row]))


def choose_demand(records: Records, outlook: Outlook) -> Choice:
    """One link's demand: about its forecast, unless a fixed distribution describes it as well."""
    if outlook.follows and outlook.family in (None, *MOMENT_FAMILIES):
        choice = about_forecast(records, outlook, 0)
        warnings = _doubts(choice, outlook)
        if (warnings or choice.season != outlook.season) and not is_too_wide(choice.distribution):
            return replace(
                choice, warnings=(*warnings, *_roughness(records, "demand", FEW_RECORDS))
            )
    origin, season = outlook.sales.origin, outlook.season
    return choose(_in_stock(records, season), "demand", season, origin, outlook.family)


def _doubts(choice: Choice, outlook: Outlook) -> list[str]:
    """The warning that goes with following demand, if it has moved."""
    forecast, change = Forecast(outlook, [0]), ""
    if flags_of(outlook)["dying"][0]:
        change = "the item is dying"
    # A long run of zeros shows a launch, where a slow mover's would be chance.
    elif outlook.sales.launches[0] * min(forecast.levels[0], 1) >= _LAUNCH:
        change = "the item is new"
    elif forecast.movement.since is not None:
        change = f"demand shifted in {choice.records.label(forecast.movement.since)}"
    if change:
        return [
            f"The plan holds only if a recent change lasts: {change}, and the plan takes the "
            "latest level. If that will not last, give --trend none."
        ]
    if forecast.movement.kind == "steady":
        return []
    if outlook.length is None:
        return ["The long run keeps to the latest level, though demand is rising or falling."]
    return [
        "The risk is greater than the figures show, since demand is rising or falling, and a "
        "forecast that is off will stay off. The forecast covers "
        f"{counted(len(forecast.means), choice.records.per)} and then repeats, so for a longer "
        "plan or the long run, fit again with --set periods."
    ]


def _in_stock(records: Records, season: int) -> Records:
    """Without the periods that understate demand, unless too few would be left."""
    if not records.stocked_out.any():
        return records
    kept = records.within(records.periods[~records.stocked_out])
    if not len(kept) or (season > 1 and not diagnostics.covers_season(kept, season)):
        return records
    left_out = counted(len(records) - len(kept), records.per)
    return replace(kept, notes=(*kept.notes, f"Left out {left_out} with an empty shelf."))


def choose(records: Records, role: str, season: int, origin: int, name: str | None) -> Choice:
    """Fit the distribution with this `name`, or else the best, to the records of a `role`."""
    records.check_limited()
    candidates = _candidates(SeasonalSample.of(records, season, origin))
    best = next((each for each in candidates if name in (None, each.name)), None)
    if best is None and name in ESTIMATORS:
        raise InputError(
            f"A {name} distribution needs {ESTIMATORS[name][1]}. Leave out --distribution to get "
            "the one that fits best."
        )
    warnings = diagnostics.ignored_patterns(records, role, season)
    is_poor = best is not None and not best.fits(len(records))
    if best is None or (is_poor and name is None and len(records) >= _ENOUGH * season):
        shift = (origin - int(records.periods[-1]) - 1) % season
        distribution: Distribution = History(records=with_gaps(records), season=season, shift=shift)
        basis = "no formula fits the records, so they are used as they are"
        warnings += _roughness(records, role, _ENOUGH * season)
    else:
        distribution, basis = best.distribution, "the lowest BIC"
        if is_poor:
            option = ", or use the records as they are with --distribution history"
            warnings.append(
                f"The plan may misjudge the risk, since the {best.name} distribution "
                f"describes {role} poorly. Look at the plot{option if role == 'demand' else ''}."
            )
        warnings += _roughness(records, role, FEW_RECORDS)
    if not records.units.any():
        warnings.append(f"{role.capitalize()} is zero in every period.")
    basis = "as asked" if name else basis
    return Choice(records, distribution, season, origin, None, candidates, tuple(warnings), basis)


def _roughness(records: Records, role: str, enough: int) -> list[str]:
    few = f"{role.capitalize()} has only {counted(len(records), 'record')}, so the fit is rough."
    return [few] if len(records) < enough else []


def _candidates(sample: SeasonalSample) -> tuple[Candidate, ...]:
    candidates = []
    for estimate, _ in ESTIMATORS.values():
        if scored := [diagnostics.score(*estimated, sample) for estimated in estimate(sample)]:
            candidates.append(min(scored, key=lambda each: each.bic))
    return tuple(sorted(candidates, key=lambda each: each.bic))
