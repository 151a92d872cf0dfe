"""Fitting every item of a history, each by its moments, which is quick enough for thousands."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.fitting.choice import Choice, reason_for
from scenarios.fitting.diagnostics import season_warning, usual_season
from scenarios.fitting.estimates import with_moments
from scenarios.fitting.forecast import Forecast, forecast, season_indices, shows_season
from scenarios.nodes import EVERY_NODE
from scenarios.pmf import Floats
from scenarios.reading.records import Records
from scenarios.reading.words import count, listing
from scenarios.runtime.progress import task

_FAMILIES = ("poisson", "negative_binomial", "normal")
_SHORT = 12
# With fewer units than this at a typical place in the season, an item cannot show its own.
_UNITS_FOR_SEASON = 20
_LONGEST_NAME = 200


def fit_items(
    records: Records, season: int, name: str | None, length: int | None, *, follows: bool
) -> tuple[Choice, dict[str, Choice], dict[str, str]]:
    """The sum of the items, each item's choice, and why each of the others was left out."""
    if name not in (None, *_FAMILIES):
        raise InputError(f"With --each-item, --distribution takes {listing(_FAMILIES)}.")
    if len(records.items) > limits.NODES:
        raise InputError(
            f"There are {len(records.items):,} items, and the limit is {limits.NODES:,}. Choose "
            "some with --where."
        )
    origin = int(records.periods[-1]) + 1
    shared = None
    if shows_season(records, season, origin):
        shared = season_indices(records.units.astype(float), records.periods - origin, season)
    items, left_out = {}, {}
    with task("Fitting items", len(records.items)) as advance:
        for item, own in records.items.items():
            if not own.units.any():
                left_out[item] = "no sales in the records"
            elif item == EVERY_NODE or len(item) > _LONGEST_NAME:
                left_out[item] = "a name that no node may have"
            elif choice := _fit_item(own, season, origin, name, length, follows, shared):
                items[item] = choice
            else:
                left_out[item] = "too wide a spread to tabulate: count it in larger units"
            advance(1)
    if not items:
        item, reason = next(iter(left_out.items()))
        raise InputError(f"No item can be fitted. The first, {brief(item)}, has {reason}.")
    total = _sum(records, list(items.values()))
    distribution = with_moments(total.means, total.variances)
    if distribution is None:
        raise InputError("The items' sum is too large to tabulate. Count in larger units.")
    warnings = _warnings(records, season, length, items, left_out)
    reason = "the sum of the items"
    summed = Choice(records, distribution, season, origin, reason, (), warnings, total)
    return summed, items, left_out


def _fit_item(
    records: Records,
    season: int,
    origin: int,
    name: str | None,
    length: int | None,
    follows: bool,
    shared: Floats | None,
) -> Choice | None:
    """An item has its own season if it shows one, and the `shared` one if it sells too little."""
    indices = None
    is_slow_moving = records.total < _UNITS_FOR_SEASON * season or len(records) < 2 * season
    if is_slow_moving or not shows_season(records, season, origin):
        indices = shared if is_slow_moving else None
        season = 1 if indices is None else season
    predicted = forecast(records, season, origin, length, follows=follows, indices=indices)
    if len(records) < _SHORT:  # A few like records do not show that demand is steady.
        predicted = replace(predicted, variances=np.maximum(predicted.variances, predicted.means))
    distribution = with_moments(predicted.means, predicted.variances, name)
    if distribution is None:
        return None
    return Choice(records, distribution, season, origin, reason_for(predicted), (), (), predicted)


def _sum(records: Records, choices: list[Choice]) -> Forecast:
    forecasts = [choice.forecast for choice in choices if choice.forecast]
    fitted = np.zeros(len(records))
    for choice, predicted in zip(choices, forecasts, strict=True):
        fitted[np.searchsorted(records.periods, choice.records.periods)] += predicted.fitted

    def added(key: str) -> Floats:
        parts = [getattr(predicted, key) for predicted in forecasts]
        size = max(map(len, parts))
        return np.asarray(np.sum([np.resize(part, size) for part in parts], axis=0))

    has_trend = any(predicted.kind == "trend" for predicted in forecasts)
    moments = added("levels"), added("means"), added("variances")
    return Forecast("trend" if has_trend else "steady", fitted, *moments)


def _warnings(
    records: Records,
    season: int,
    length: int | None,
    items: dict[str, Choice],
    left_out: dict[str, str],
) -> tuple[str, ...]:
    """One sentence for each kind of warning, however many items it concerns."""
    unit, last = records.per, int(records.periods[-1])
    trending = "Planned at the latest level of a trend"
    if length is not None:
        trending = f"Demand is forecast to follow its trend, for up to {count(length, unit)}"
    kinds = defaultdict(list)
    for item, reason in left_out.items():
        kinds[f"Left out, with {reason}"].append(item)
    for item, choice in items.items():
        if len(choice.records) < _SHORT:
            kinds[f"Fitted roughly, to fewer than {_SHORT} records"].append(item)
        if last - choice.records.periods[-1] >= 3:
            kinds[f"Planned for, but with no record in the last 3 {unit}s"].append(item)
        if choice.forecast and choice.forecast.kind == "shift":
            kinds["Planned at the level since a shift"].append(item)
        if choice.forecast and choice.forecast.kind == "trend":
            kinds[trending].append(item)
    warnings = [
        f"{kind}: {count(len(names), 'item')} ({listing(names, 3)})."
        for kind, names in kinds.items()
    ]
    usual = usual_season(records)
    if season == 1 and shows_season(records, usual, last + 1):
        warnings.append(season_warning("demand", usual, unit))
    if season > 1 and all(choice.season == 1 for choice in items.values()):
        warnings.append(f"No item shows a clear season of {season} {unit}s, so none was fitted.")
    return tuple(warnings)
