"""From histories of demand and capacity to a scenario that runs as it is."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from scenarios import limits
from scenarios.caveats import Caveats
from scenarios.changes import flatten
from scenarios.costs import Costs
from scenarios.distributions import Distribution, Normal, Poisson
from scenarios.errors import InputError
from scenarios.fitting.choice import Choice, choose, sample_of
from scenarios.fitting.diagnostics import covers_season, has_season
from scenarios.fitting.display import as_html
from scenarios.fitting.findings import Findings
from scenarios.fitting.scenario_file import commented, write_new
from scenarios.properties import keeps_up, overload
from scenarios.reading.reader import from_quantities, read_history
from scenarios.reading.records import Records
from scenarios.scenario import Scenario
from scenarios.table import checked, number

Source = Records | str | os.PathLike[str] | Iterable[float | None]

_CAPACITY_CV = 0.25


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

    def to_toml(self) -> str:
        """The scenario as a commented file."""
        return commented(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the commented file to `path`. An existing one is replaced only with `overwrite`."""
        write_new(Path(path), self.to_toml(), overwrite=overwrite)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim fit --json` prints."""
        return {
            **self.demand.to_dict(),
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
) -> Fit:
    """Fit a scenario whose period 1 follows the last record of demand.

    Parameters
    ----------
    demand
        The result of `read_history`, a file that needs none of its options, or one quantity a
        period, oldest first, in a list, an array or a Series.
    season
        The number of periods after which demand repeats, such as 12 for months.
    distribution
        The name of the distribution to fit to demand, in place of the one that fits best.
    capacity
        A history of capacity, in any of the same forms.
    capacity_ratio
        Without such a history, mean capacity as a multiple of mean demand.
    changes
        Other keys of the scenario, as in `{"costs.holding": 2, "lead_time": 1}`.

    Returns
    -------
    Fit
        The scenario, with the choices behind it and any warnings.

    Examples
    --------
    >>> fit([4, 6, 7, 5, 3, 6, 5, 8, 1]).scenario.demand.to_dict()
    {'distribution': 'poisson', 'mean': 5}
    """
    season = checked("season", season, number(1, limits.PERIODS, whole=True))
    if capacity is not None and capacity_ratio is not None:
        raise InputError("Give either a capacity history or --capacity-ratio, and not both.")
    records, changes = as_records(demand, "demand"), flatten(changes or {})
    name = distribution and distribution.strip().lower()
    chosen = choose(records, "demand", season, int(records.periods[-1]) + 1, name)
    supply = (
        None if capacity is None else _choose_capacity(as_records(capacity, "capacity"), chosen)
    )
    limit = supply.distribution if supply else _around(capacity_ratio, chosen.distribution)
    draft = Scenario(
        name=(records.item or Path(records.file).stem)[:200].strip() or "fitted",
        periods=season * math.ceil(12 / season),
        aci_horizon=2 if limit or any(key.startswith("capacity") for key in changes) else 0,
        costs=Costs(holding=1, backorder=20),
        demand=chosen.distribution,
        capacity=limit,
    )
    scenario = draft.with_changes(changes)
    if "initial_inventory" not in changes:
        scenario = scenario.with_changes({"initial_inventory": starting_stock(scenario)})
    warnings = [*chosen.warnings, *(supply.warnings if supply else ())]
    placeholders = _placeholders(scenario, changes, has_ratio=capacity_ratio is not None)
    figures = [f"{key}={attrgetter(key)(scenario)}" for key in placeholders]
    scenario = scenario.with_changes({"caveats": Caveats(warnings=warnings, placeholders=figures)})
    if not keeps_up(scenario):  # A run finds this out for itself, so it is no caveat.
        warnings.append(f"Capacity cannot keep up with demand: {overload(scenario)}.")
    return Fit(scenario, chosen, supply, capacity_ratio, placeholders, tuple(warnings))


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


def _around(ratio: float | None, demand: Distribution) -> Distribution | None:
    if ratio is None:
        return None
    mean = checked("capacity_ratio", ratio, number(0, 1000, above=True)) * demand.average
    mean = round(mean) if mean >= 1000 else float(f"{mean:.4g}")
    # Rounding to whole units would move the mean of so narrow a normal.
    return Poisson(mean=mean) if mean < 2 else Normal(mean=mean, cv=_CAPACITY_CV)


def starting_stock(scenario: Scenario) -> int:
    """What a running business would hold, so that no policy starts with a hole to climb out of.

    The pipeline starts empty, so the stock covers mean demand over the lead time, safety stock,
    and whatever mean capacity falls short of in the coming season.
    """
    lead_time, costs = scenario.mean_lead_time, scenario.retailer.costs
    ahead = min(scenario.cycle, scenario.horizon or scenario.cycle)
    pmfs = scenario.retailer.demand.pmfs()
    demand = np.resize([pmf.mean for pmf in pmfs], lead_time + ahead)
    supply = np.resize([pmf.mean for pmf in scenario.capacity_pmfs()], ahead) * scenario.yield_rate
    shortfall = np.cumsum(demand[lead_time:] - supply).max(initial=0)
    spread = np.resize([pmf.variance for pmf in pmfs], lead_time + 1).sum() ** 0.5
    service = min(max(costs.shortage / (costs.shortage + costs.holding), 0.5), 0.9999)
    stock = demand[:lead_time].sum() + shortfall + special.ndtri(service) * spread
    # A multiple of the pack size keeps a large problem exactly solvable.
    pack = math.gcd(*(int(np.gcd.reduce(pmf.values)) for pmf in pmfs)) or 1
    return min(pack * round(float(stock) / pack), limits.QUANTITY)


def _placeholders(
    scenario: Scenario, changes: Mapping[str, Any], *, has_ratio: bool
) -> tuple[str, ...]:
    keys = ["lead_time", "initial_inventory", "costs.holding"]
    if scenario.capacity is not None:
        keys.append("aci_horizon")
    if not scenario.lost_sales:
        keys.append("costs.backorder")
    if has_ratio and getattr(scenario.capacity, "cv", None) is not None:
        keys.append("capacity.cv")
    given = {*changes, *(key.partition(".")[0] for key in changes if key.startswith("lead_time."))}
    return tuple(key for key in keys if not {key, key.partition(".")[0]} & given)
