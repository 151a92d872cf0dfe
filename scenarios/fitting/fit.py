"""From histories of demand and capacity to a scenario that runs as it is."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import limits
from scenarios.caveats import Caveats
from scenarios.errors import InputError
from scenarios.fitting.catalogue import fit_items
from scenarios.fitting.choice import Choice, Findings, by_forecast, choose, sample_of
from scenarios.fitting.diagnostics import covers_season, has_season
from scenarios.fitting.display import as_html, item_rows, left_out_rows
from scenarios.fitting.draft import Draft, draft_of
from scenarios.fitting.placeholders import (
    capacity_around,
    placeholders_of,
    starting_stocks,
)
from scenarios.fitting.scenario_file import commented, write_new
from scenarios.properties import keeps_up, overload
from scenarios.reading.facts import Facts
from scenarios.reading.facts_file import read_facts
from scenarios.reading.reader import from_quantities, read_history
from scenarios.reading.records import Records
from scenarios.reading.words import count
from scenarios.scenario import Scenario
from scenarios.table import checked, number

if TYPE_CHECKING:
    import pandas as pd

Source = Records | str | os.PathLike[str] | Iterable[float | None]
FactsLike = Facts | str | os.PathLike[str]


@dataclass(frozen=True)
class Fit(Findings):
    """A fitted scenario and the choices behind it: the result of `fit`.

    Attributes
    ----------
    scenario
        The `Scenario`, ready to run. It carries the warnings and placeholders into its results.
    demand, capacity
        For each history, its `records`, the `distribution` chosen, the `reason`, and the
        `candidates`. `capacity` is None if it had no history.
    capacity_ratio
        As it was given to `fit`.
    placeholders
        The keys whose figures were made up, and need filling in.
    warnings
        What the records show and the scenario leaves out.
    items, left_out
        For a catalogue, each item's choice by its name, and the reason for each that has none.
        `demand` is then their sum.

    Examples
    --------
    >>> fitted = fit([4, 6, 7, 5, 3, 6, 5, 8, 4], changes={"lead_time": 1, "costs.holding": 2})
    >>> fitted.placeholders
    ('initial_inventory', 'costs.backorder')
    >>> fitted.save("shop.toml")
    """

    def __repr__(self) -> str:
        chosen = f"Demand: {self.demand.distribution.distribution} ({self.demand.reason})."
        return "\n".join([repr(self.demand.records), chosen, *self.warnings])

    def _repr_html_(self) -> str:
        return as_html(self)

    def summary(self) -> "pd.DataFrame":
        """A row for each item: its records, its demand in period 1, and why any was left out."""
        import pandas as pd

        return pd.DataFrame(item_rows(self) + left_out_rows(self)).convert_dtypes()

    def to_toml(self) -> str:
        """The scenario as a commented file."""
        return commented(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the commented file to `path`. An existing one is replaced only with `overwrite`."""
        write_new(Path(path), self.to_toml(), overwrite=overwrite)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim fit --json` prints."""
        left_out = [{"name": name, "reason": reason} for name, reason in self.left_out.items()]
        return {
            **self.demand.to_dict(),
            **({"items": item_rows(self), "left_out": left_out} if self.items else {}),
            "capacity": self.capacity and self.capacity.to_dict(),
            "warnings": list(self.warnings),
            "placeholders": list(self.placeholders),
            "scenario": self.scenario.to_dict(),
        }


def fit(
    demand: Source,
    *,
    season: int = 1,
    distribution: str | None = None,
    capacity: Source | None = None,
    capacity_ratio: float | None = None,
    changes: Mapping[str, Any] | None = None,
    trend: str = "auto",
    last: int | None = None,
    facts: FactsLike | None = None,
) -> Fit:
    """Fit a scenario whose period 1 follows the last record of demand.

    Parameters
    ----------
    demand
        The result of `read_history`, a file that needs none of its options, or one quantity a
        period, oldest first, in a list, an array or a Series. Records that were read with
        `each_item` give a network with a node for each item.
    season
        The number of periods after which demand repeats, such as 12 for months. With 1, the
        season that the dates suggest is kept if it would have improved past forecasts.
    distribution
        The name of the distribution to fit to demand, in place of the one that fits best.
    capacity
        A history of capacity, in any of the same forms.
    capacity_ratio
        Without such a history, mean capacity as a multiple of mean demand.
    changes
        Other keys of the scenario, as in `{"costs.holding": 2, "lead_time": 1}`.
    trend
        "auto" follows demand as it moves. "none" plans for the average, and looks for no season.
    last
        Use only this many of the latest records.
    facts
        For a catalogue, a file with a row for each item: its costs, lead time, stock, pipeline
        and pack size. The result of `read_facts` will do too.

    Returns
    -------
    Fit
        The scenario, with the choices behind it and any warnings.

    Examples
    --------
    >>> fit([4, 6, 7, 5, 3, 6, 5, 8, 1]).scenario.demand.to_dict()
    {'distribution': 'poisson', 'mean': 5}
    """
    options = (season, distribution, capacity, capacity_ratio, changes, trend, last, facts)
    return fit_ahead(0, as_records(demand, "demand"), *options)


def fit_ahead(
    periods: int,
    records: Records,
    season: int,
    distribution: str | None,
    capacity: Source | None,
    capacity_ratio: float | None,
    changes: Mapping[str, Any] | None,
    trend: str,
    last: int | None,
    facts: FactsLike | None,
) -> Fit:
    """`fit`, with a forecast of at least so many `periods`."""
    draft = draft_of(
        latest(records, last),
        None if facts is None else as_facts(facts),
        changes,
        season=season,
        distribution=distribution,
        trend=trend,
        has_capacity=capacity is not None or capacity_ratio is not None,
        periods=periods,
    )
    return completed(draft, capacity, capacity_ratio, last)


def completed(
    draft: Draft,
    capacity: Source | None = None,
    capacity_ratio: float | None = None,
    last: int | None = None,
) -> Fit:
    """The `draft` with its demand, its capacity and its placeholders."""
    if capacity is not None and capacity_ratio is not None:
        raise InputError("Give either a capacity history or --capacity-ratio, and not both.")
    records, outlook, changes = draft.records, draft.outlook, draft.changes
    entries, left_out = dict(draft.entries), dict(draft.left_out)
    items: dict[str, Choice] = {}
    if nodes := entries.get("nodes"):
        chosen, items = fit_items(
            records, outlook, left_out, to_order=draft.to_order, is_brief=draft.is_brief
        )
        entries["nodes"] = {x: nodes[x] | {"demand": items[x].distribution} for x in items}
    else:
        origin, season = int(records.periods[-1]) + 1, outlook.season
        chosen = by_forecast(records, origin, outlook) or choose(
            _in_stock(records, season), "demand", season, origin, outlook.family
        )
        entries["demand"] = chosen.distribution
    cycle = 1 if draft.is_brief else chosen.season
    entries["periods"] = min(cycle * math.ceil((draft.horizon or 1) / cycle), limits.PERIODS)
    supply = None
    if capacity is not None:
        supply = _choose_capacity(latest(as_records(capacity, "capacity"), last), chosen)
    limit = supply.distribution if supply else capacity_around(capacity_ratio, chosen)
    warnings = [*chosen.warnings, *(supply.warnings if supply else ()), *draft.warnings]
    scenario = Scenario(**entries, aci_horizon=2 if draft.is_limited else 0, capacity=limit)
    scenario, stocks = scenario.with_changes(changes), {}
    if not draft.to_order:
        stocks = starting_stocks(scenario, draft.unstocked)
        scenario = scenario.with_changes(stocks)
    figures = placeholders_of(scenario, changes, stocks, has_ratio=capacity_ratio is not None)
    choices = {f"nodes.{item}.demand": each for item, each in items.items()} or {"demand": chosen}
    choices |= {"capacity": supply} if supply else {}
    caveats = Caveats(
        warnings=warnings,
        placeholders=[f"{k}={v}" for k, v in figures.items()],
        records=[] if draft.to_order else [*_record_counts(choices)],
    )
    scenario = scenario.with_changes({"caveats": caveats})
    # A run finds this out for itself, so it is no caveat.
    if not draft.is_brief and not keeps_up(scenario):
        warnings.append(f"Capacity cannot keep up with demand: {overload(scenario)}.")
    keys = ("nodes.*.initial_inventory" if key.startswith("nodes.") else key for key in figures)
    doubts = tuple(dict.fromkeys(keys)), tuple(warnings)
    return Fit(scenario, chosen, supply, capacity_ratio, *doubts, items, left_out, outlook)


def _record_counts(choices: Mapping[str, Choice]) -> Iterator[str]:
    """For `Caveats.records`. After a shift, only the later records say what demand now is."""
    for key, choice in choices.items():
        periods = choice.records.periods
        since = choice.forecast.since if choice.forecast else None
        yield f"{key}={len(periods if since is None else periods[periods >= since])}"
        if choice.season > 1 and not choice.forecast:
            yield f"{key}.season={choice.season}"


def latest(records: Records, last: int | None) -> Records:
    if last is None:
        return records
    return records[-checked("last", last, number(1, limits.QUANTITY, whole=True)) :]


def _in_stock(records: Records, season: int) -> Records:
    """Without the periods that understate demand, unless too few would be left."""
    if not records.stocked_out.any():
        return records
    kept = records._within(records.periods[~records.stocked_out])
    if not len(kept) or (season > 1 and not covers_season(kept, season)):
        return records
    left_out = count(len(records) - len(kept), records.per)
    return replace(kept, notes=(*kept.notes, f"Left out {left_out} with an empty shelf."))


def as_facts(facts: FactsLike) -> Facts:
    return facts if isinstance(facts, Facts) else read_facts(facts)


def as_records(source: Source, role: str) -> Records:
    if isinstance(source, str | os.PathLike):
        return read_history(source)
    return source if isinstance(source, Records) else from_quantities(source, role)


def is_aligned(demand: Records, capacity: Records) -> bool:
    """Whether both histories have dates, and so number their periods alike."""
    if demand.spacing is None or capacity.spacing is None:
        return False
    if demand.spacing.weekdays != capacity.spacing.weekdays and (
        demand.spacing.days == capacity.spacing.days
    ):
        raise InputError(
            "Demand and capacity are recorded on different days of the week. Give --per day to "
            "count the other days as zero, or --per week."
        )
    if demand.per != capacity.per:
        raise InputError(
            f"Demand is recorded by {demand.per} and capacity by {capacity.per}. Give --per to "
            "add both up by the longer period."
        )
    return True


def same_period(period: int, demand: Records, capacity: Records) -> int:
    """The number in `capacity` of demand's `period`. Their weeks may start on different days."""
    if demand.spacing is None or capacity.spacing is None:
        return period
    middle = demand.spacing.start(period).toordinal() + int(demand.spacing.days / 2)
    return int(capacity.spacing.period(np.array([middle]))[0])


def _choose_capacity(records: Records, demand: Choice) -> Choice:
    """Capacity gets demand's season only where its own records show one."""
    origin, season = int(records.periods[-1]) + 1, demand.season
    if is_aligned(demand.records, records) or records.spacing is demand.records.spacing:
        origin = same_period(demand.origin, demand.records, records)
    is_seasonal = season > 1 and covers_season(records, season)
    is_seasonal = is_seasonal and has_season(sample_of(records, season, origin))
    return choose(records, "capacity", season if is_seasonal else 1, origin, None)
