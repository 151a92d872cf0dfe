"""From histories of demand and capacity to a scenario that runs as it is."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import limits
from scenarios.caveats import Caveats
from scenarios.changes import flatten
from scenarios.costs import Costs
from scenarios.distributions import Poisson
from scenarios.errors import InputError, brief
from scenarios.features import orders_stand_alone
from scenarios.fitting.catalogue import fit_items, unfit_items
from scenarios.fitting.choice import Choice, Findings, by_forecast, check_request, choose, sample_of
from scenarios.fitting.diagnostics import covers_season, has_season
from scenarios.fitting.display import as_html, item_rows, left_out_rows
from scenarios.fitting.node_facts import add_facts, check_names, with_unsold
from scenarios.fitting.outlook import Outlook, forecast_length, plan_length
from scenarios.fitting.placeholders import (
    capacity_around,
    placeholders_of,
    starting_stocks,
    unstocked,
)
from scenarios.fitting.sales import Sales
from scenarios.fitting.scenario_file import commented, write_new
from scenarios.properties import keeps_up, overload
from scenarios.reading.facts import Facts
from scenarios.reading.facts_file import read_facts
from scenarios.reading.reader import from_quantities, read_history
from scenarios.reading.records import Records
from scenarios.reading.words import count, match_key
from scenarios.scenario import Scenario
from scenarios.table import checked, number

if TYPE_CHECKING:
    import pandas as pd

Source = Records | str | os.PathLike[str] | Iterable[float | None]
FactsLike = Facts | str | os.PathLike[str]

_ANY_DEMAND = Poisson(mean=1)
_NEEDS_FORECAST = re.compile(r"(^|\.)(demand|capacity)(\.|$)")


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
    *,
    to_order: bool = False,
) -> Fit:
    """`fit`, with a forecast of at least so many `periods`.

    A fit `to_order` by has a node for each item that the facts name, or else for a lone history.
    It makes up no stock, and forecasts no further than today's orders need.
    """
    season = checked("season", season, number(1, limits.PERIODS, whole=True))
    if capacity is not None and capacity_ratio is not None:
        raise InputError("Give either a capacity history or --capacity-ratio, and not both.")
    trend_word, name = str(trend).strip().lower(), distribution and distribution.strip().lower()
    if trend_word not in ("auto", "none"):
        raise InputError(f"--trend must be 'auto' or 'none', not {brief(trend)}.")
    facts = None if facts is None else as_facts(facts)
    if not records.items and (to_order or (facts and records._origin)):
        records = _as_catalogue(records, facts)
    if facts and not records.items:
        raise InputError("--facts is for a catalogue. Give --each-item too, or use --set.")
    records, changes = _latest(records, last), flatten(changes or {})
    check_request(records, season, name)
    origin = int(records.periods[-1]) + 1
    entries: dict[str, Any] = {
        "name": (records.item or Path(records.file).stem)[:200].strip() or "fitted",
        "periods": 1,
        "costs": Costs(holding=1, backorder=20),
    }
    unnamed: list[str] = []
    if facts:
        records, facts = facts.matched(records)
        check_names(facts, records)
        if to_order:
            unnamed = [item for item in records.items if match_key(item) not in facts.rows]
            records = with_unsold(facts, records)
    left_out = unfit_items(records, name, unnamed, to_order=to_order) if records.items else {}
    # Until demand is forecast, any will do to read the lead times and order rules by.
    nodes = {item: {"demand": _ANY_DEMAND} for item in records.items if item not in left_out}
    entries |= {"nodes": nodes} if nodes else {"demand": _ANY_DEMAND}
    on_facts = add_facts(facts, nodes, records, changes) if facts else []
    is_limited = capacity is not None or capacity_ratio is not None
    is_limited |= any(key.startswith("capacity") for key in changes)
    outline = Scenario(**entries).with_changes(
        {key: value for key, value in changes.items() if not _NEEDS_FORECAST.search(key)}
    )
    points = [outline.network[outline.network.numbers[x]] for x in nodes] or [outline.retailer]
    sales = Sales.of(records, [records.items[item] for item in nodes] or [records], season)
    is_brief = to_order and not is_limited and orders_stand_alone(outline)
    horizon = outline.horizon
    if "periods" not in changes:
        horizon = plan_length(points, None if is_brief else sales, is_network=bool(nodes))
    length = horizon
    if horizon and not is_brief:
        length = forecast_length(max(horizon, periods), points)
    covers = np.array([point.mean_lead_time + point.orders.every for point in points])
    follows = trend_word == "auto"
    outlook = Outlook(list(nodes), sales, covers, length, season, name, follows, not is_brief)

    items: dict[str, Choice] = {}
    if nodes:
        chosen, items = fit_items(records, outlook, left_out, to_order=to_order, is_brief=is_brief)
        entries["nodes"] = {x: nodes[x] | {"demand": items[x].distribution} for x in items}
    else:
        moving = by_forecast(records, origin, outlook)
        chosen = moving or choose(_in_stock(records, season), "demand", season, origin, name)
        entries["demand"] = chosen.distribution
    cycle = 1 if is_brief else chosen.season
    entries["periods"] = min(cycle * math.ceil((horizon or 1) / cycle), limits.PERIODS)
    supply = None
    if capacity is not None:
        supply = _choose_capacity(_latest(as_records(capacity, "capacity"), last), chosen)
    limit = supply.distribution if supply else capacity_around(capacity_ratio, chosen)
    warnings = [*chosen.warnings, *(supply.warnings if supply else ()), *on_facts]
    scenario = Scenario(**entries, aci_horizon=2 if is_limited else 0, capacity=limit)
    stocked = [key for key, node in nodes.items() if "initial_inventory" in node]
    scenario = scenario.with_changes(changes)
    stocks = dict.fromkeys(unstocked(scenario, changes, stocked), 0)
    if not to_order:
        stocks = starting_stocks(scenario, stocks)
        scenario = scenario.with_changes(stocks)
    figures = placeholders_of(scenario, changes, stocks, has_ratio=capacity_ratio is not None)
    caveats = Caveats(warnings=warnings, placeholders=[f"{k}={v}" for k, v in figures.items()])
    scenario = scenario.with_changes({"caveats": caveats})
    # A run finds this out for itself, so it is no caveat.
    if not is_brief and not keeps_up(scenario):
        warnings.append(f"Capacity cannot keep up with demand: {overload(scenario)}.")
    keys = ("nodes.*.initial_inventory" if key.startswith("nodes.") else key for key in figures)
    doubts = tuple(dict.fromkeys(keys)), tuple(warnings)
    return Fit(scenario, chosen, supply, capacity_ratio, *doubts, items, left_out, outlook, facts)


def _as_catalogue(records: Records, facts: Facts | None) -> Records:
    """One history as a catalogue of one item, which facts of one row may name."""
    name = records.item or records.column or Path(records.file).stem
    if facts and len(facts.names) == 1 and not records.item:
        name = facts.names[0]
    return replace(records, items={name: records})


def _latest(records: Records, last: int | None) -> Records:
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
