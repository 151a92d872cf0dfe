"""From histories of demand and capacity to a scenario that runs as it is."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios import limits
from scenarios.caveats import Caveats
from scenarios.errors import InputError
from scenarios.fitting.catalogue import fit_items
from scenarios.fitting.choice import Choice, choose, choose_demand
from scenarios.fitting.diagnostics import has_season
from scenarios.fitting.display import item_rows, table_of
from scenarios.fitting.draft import Draft, Request
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.placeholders import capacity_around, placeholders_of, starting_stocks
from scenarios.fitting.scenario_file import commented
from scenarios.fitting.sources import FactsLike, Source, as_facts, as_records, same_period
from scenarios.pmf import in_whole_cycles
from scenarios.properties import keeps_up, overload
from scenarios.reading.records import Records
from scenarios.scenario import Scenario
from scenarios.writing import TOML, refuse_existing, write_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Fit:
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

    scenario: Scenario
    demand: Choice
    capacity: Choice | None
    capacity_ratio: float | None
    placeholders: tuple[str, ...]
    warnings: tuple[str, ...]
    items: Mapping[str, Choice] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def choices(self) -> dict[str, Choice]:
        """That of "demand", and that of "capacity" if it had a history."""
        return {"demand": self.demand} | ({"capacity": self.capacity} if self.capacity else {})

    def __repr__(self) -> str:
        chosen = f"Demand: {self.demand.distribution.distribution} ({self.demand.reason})."
        return "\n".join([repr(self.demand.records), chosen, *self.warnings])

    def _repr_html_(self) -> str:
        import pandas as pd

        def paragraphs(*texts: str) -> str:
            return "".join(f"<p>{escape(text)}</p>" for text in texts)

        html = ""
        for role, choice in self.choices.items():
            html += f"<p><strong>{role.capitalize()}: {escape(choice.describe())}</strong></p>"
            html += paragraphs(choice.records.describe(), *choice.records.notes)
            if (table := table_of(choice, self.scenario, self.items)).cells:
                html += paragraphs(table.title)
                html += pd.DataFrame(table.cells, columns=table.header).to_html(
                    index=False, border=0
                )
        html += paragraphs(*(f"Warning: {warning}" for warning in self.warnings))
        if self.placeholders:
            html += paragraphs(f"Placeholders: {', '.join(self.placeholders)}.")
        # These classes keep MathJax from reading a user's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'

    def summary(self) -> "pd.DataFrame":
        """A row for each item: its records, its demand in period 1, and why any was left out."""
        import pandas as pd

        rows = item_rows(self.scenario, self.items or {self.scenario.name: self.demand})
        rows += [{"item": name, "left_out": reason} for name, reason in self.left_out.items()]
        return pd.DataFrame(rows).convert_dtypes()

    def to_toml(self) -> str:
        """The scenario as a commented file."""
        return commented(self.scenario, self.choices, self.placeholders, self.capacity_ratio)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the commented file to `path`. An existing one is replaced only with `overwrite`."""
        if len((text := self.to_toml()).encode()) > limits.FILE_BYTES:
            raise InputError(
                "The records are too many to write into a scenario file. Add them up with --per, "
                "or choose a --distribution other than history."
            )
        if not overwrite:
            refuse_existing(path)
        write_text(Path(path), TOML, text)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim fit --json` prints."""
        left_out = [{"name": name, "reason": reason} for name, reason in self.left_out.items()]
        items = {"items": item_rows(self.scenario, self.items), "left_out": left_out}
        return {
            **self.demand.to_dict(),
            **(items if self.items else {}),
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
    request = Request(season, distribution, trend, changes, last, capacity, capacity_ratio)
    draft = Draft(as_records(demand, "demand"), as_facts(facts), request)
    return completed(draft, draft.outlook)


def completed(draft: Draft, outlook: Outlook) -> Fit:
    """The `draft` with demand by this `outlook`, its capacity and its placeholders."""
    request, entries = draft.request, dict(draft.entries)
    if nodes := entries.get("nodes"):
        demand, items, left_out = fit_items(draft, outlook)
        entries["nodes"] = {x: nodes[x] | {"demand": items[x].distribution} for x in items}
    else:
        demand, items, left_out = choose_demand(draft.records, outlook), {}, {}
        entries["demand"] = demand.distribution
    choices = {f"nodes.{item}.demand": each for item, each in items.items()} or {"demand": demand}
    entries["capacity"], supply = capacity_around(request.capacity_ratio, demand), None
    if request.capacity is not None:
        supply = _choose_capacity(request.latest(as_records(request.capacity, "capacity")), demand)
        entries["capacity"], choices["capacity"] = supply.distribution, supply
    cycle = 1 if draft.is_brief else demand.season
    entries["periods"] = min(in_whole_cycles(draft.horizon or 1, cycle), limits.PERIODS)
    entries["aci_horizon"] = 2 if draft.is_limited else 0
    scenario = Scenario(**entries).with_changes(draft.changes)

    stocks = {} if request.to_order else starting_stocks(scenario, draft.unstocked)
    has_ratio = request.capacity_ratio is not None
    figures = placeholders_of(scenario, draft.changes, stocks, has_ratio=has_ratio)
    warnings = [*demand.warnings, *(supply.warnings if supply else ()), *draft.warnings]
    caveats = Caveats(
        warnings=warnings,
        placeholders=[f"{key}={figure}" for key, figure in figures.items()],
        records=[] if request.to_order else [*_record_counts(choices)],
    )
    scenario = scenario.with_changes({**stocks, "caveats": caveats})
    # A run finds this out for itself, so it is no caveat.
    if not draft.is_brief and not keeps_up(scenario):
        warnings.append(f"Capacity cannot keep up with demand: {overload(scenario)}.")
    keys = ("nodes.*.initial_inventory" if key.startswith("nodes.") else key for key in figures)
    doubts = tuple(dict.fromkeys(keys)), tuple(warnings)
    return Fit(scenario, demand, supply, request.capacity_ratio, *doubts, items, left_out)


def _record_counts(choices: Mapping[str, Choice]) -> Iterator[str]:
    """For `Caveats.records`. After a shift, only the later records say what demand now is."""
    for key, choice in choices.items():
        periods = choice.records.periods
        since = choice.forecast.movement.since if choice.forecast else None
        yield f"{key}={len(periods if since is None else periods[periods >= since])}"
        if choice.season > 1 and not choice.forecast:
            yield f"{key}.season={choice.season}"


def _choose_capacity(records: Records, demand: Choice) -> Choice:
    """Capacity gets demand's season only where its own records show one."""
    origin = same_period(demand.origin, demand.records, records) or int(records.periods[-1]) + 1
    season = demand.season if has_season(records, demand.season) else 1
    return choose(records, "capacity", season, origin, None)
