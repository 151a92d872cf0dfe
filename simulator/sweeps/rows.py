"""The result of `sweep`."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios import InputError, Scenario
from scenarios.errors import brief, suggest
from scenarios.writing import JSON, write_text
from simulator.output import sweeps
from simulator.output.files import PathLike
from simulator.output.records import flat, frame, record
from simulator.output.tables import TextTable
from simulator.statistics.measures import Measures, reported
from simulator.studies.result import Result
from simulator.sweeps import factors, paper, store
from simulator.sweeps.store import Store, StoredRow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase

Row = dict[str, Any]

_SOLVED = ("cost", "is_estimate")
_PENDING = '{"status": "pending", "reason": "Not computed yet. Run the sweep again to resume."}'
_MOST_NOTES = 10


def read_sweep(out: PathLike) -> "Sweep":
    """The latest sweep stored in `out`, as far as it has come. Nothing is computed.

    Parameters
    ----------
    out : path
        What `sweep` was given as `out`. The sweep may still be running.

    Returns
    -------
    Sweep
        Its rows. Those with no result yet have the status "pending".

    Examples
    --------
    >>> from acisim import sweep
    >>> _ = sweep("peak-season", {"lead_time": [0, 1]}, out="lead.db", policies="myopic", workers=1)
    >>> read_sweep("lead.db").verdict
    '2 rows: 2 ok. 0 computed in this run.'
    """
    path = Path(out) if store.is_store(out) else store.locate(out)
    with store.reading(path) as database:
        return result_of(database, path, computed=0)


def result_of(database: Store, path: Path, computed: int) -> "Sweep":
    if (latest := database.read()) is None:
        raise InputError(f"{path} holds no sweep yet. Run the sweep again.")
    return Sweep(path, computed, *latest)


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """The result of `sweep` or `read_sweep`: a row for each policy in each cell.

    Attributes
    ----------
    path : pathlib.Path
        The store.
    computed : int
        How many rows this run computed, since the store lacked them.

    Examples
    --------
    >>> from acisim import sweep
    >>> vary = {"lead_time": [0, 1], "costs.backorder": [5, 20]}
    >>> result = sweep("peak-season", vary, out="grid.db", policies="myopic", workers=1)
    >>> result.varied, result.counts["ok"]
    (['lead_time', 'costs.backorder'], 4)
    >>> next(result.rows())["policy"]
    'myopic'
    >>> list(result.summary().columns[:4])
    ['lead_time', 'costs.backorder', 'policy', 'cost']
    >>> result.about()["seed"], len(result.to_dict()["rows"])
    (0, 4)
    >>> result.to_csv("grid.csv")
    >>> result.to_json("grid.json")
    >>> lines = result.plot("fill_rate", x="lead_time", where={"costs.backorder": 5})
    >>> heat_map = result.plot_heat_map(x="lead_time", y="costs.backorder")
    """

    path: Path
    computed: int
    _description: dict[str, Any]
    _stored: list[StoredRow]  # Left as text, which takes a fraction of the memory.

    @cached_property
    def scenario(self) -> Scenario:
        """What the cells are changes of."""
        return Scenario(**self._description["scenario"])

    @property
    def varied(self) -> list[str]:
        """The keys that the cells differ in."""
        return list(self._description["varied"])

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of rows with each status: ok, failed, diverges, left_out or pending."""
        return Counter(row["status"] for row in self._rows())

    @property
    def verdict(self) -> str:
        """How far the sweep came. For the paper's study, first its findings."""
        findings = paper.findings(list(self.rows())) if self._is_the_papers else []
        return " ".join([*findings, sweeps.verdict(self.counts, self.computed)])

    @cached_property
    def notes(self) -> list[str]:
        """The first few reasons for a missing cost, then the first few caveats."""
        reasons: dict[str, str] = {}
        caveats: dict[str, str] = {}
        for row in self._rows():
            if not (row["reason"] or row["notes"]):
                continue
            cell = factors.describe({key: row[key] for key in self.varied})
            if row["reason"] and len(reasons) <= _MOST_NOTES:
                reasons.setdefault(row["reason"], f"{row['policy']} at {cell}: {row['reason']}")
            for note in row["notes"]:
                if note in caveats or len(caveats) <= _MOST_NOTES:
                    # One that holds for a single cell names it.
                    here = f"At {cell}: {note}" if self.varied else note
                    caveats[note] = here if caveats.get(note, here) == here else note
        notes = []
        for column, found in (("reason", reasons), ("notes", caveats)):
            notes += list(found.values())[:_MOST_NOTES]
            if len(found) > _MOST_NOTES:
                notes.append(f"There are more in the rows' {column} column.")
        return notes

    def rows(self) -> Iterator[Row]:
        """The rows as plain data, one at a time.

        Returns
        -------
        iterator of dict
            Each varied key, `policy`, `cost` and the other measures, `parameters`, `status`,
            `reason` and `notes`. The cost is None unless the status is "ok". A network's
            simulated row also has the list `by_node`.
        """
        if paper.is_described_by(self._description):
            return iter(paper.beside_printed(list(self._rows())))
        return self._rows()

    def summary(self) -> "pd.DataFrame":
        """The rows as a table.

        Returns
        -------
        pandas.DataFrame
            The keys of `rows` but `by_node`. A varied list or table is spelt as JSON, to group by.
        """
        return frame(map(self._tabular, self.rows()))

    def by_node(self) -> "pd.DataFrame":
        """A network's simulated figures for each node.

        Returns
        -------
        pandas.DataFrame
            Each varied key, `policy`, `node`, and the figures of `NodeMeasures`.
        """
        table = frame(
            {**{key: factors.hashable(row[key]) for key in (*self.varied, "policy")}, **node}
            for row in self._rows()
            for node in ({"node": each.pop("name"), **each} for each in row.get("by_node", ()))
        )
        if table.empty:
            raise InputError("No row has figures by node. Only a simulated network has them.")
        return table

    def about(self) -> dict[str, Any]:
        """All of `to_dict` but the rows.

        Returns
        -------
        dict
            `acisim`, `scenario`, `actual`, `varied`, `exact`, `seed`, `confidence`, `computed`,
            `notes` and `verdict`.
        """
        facts = {k: v for k, v in self._description.items() if k != "default_policies"}
        return {**facts, "computed": self.computed, "notes": self.notes, "verdict": self.verdict}

    def to_dict(self) -> dict[str, Any]:
        """What `acisim sweep --json` prints.

        Returns
        -------
        dict
            The entries of `about`, and the list of `rows`.
        """
        return {**self.about(), "rows": list(self.rows())}

    def to_json(self, path: PathLike) -> None:
        """Write `to_dict` as JSON.

        Parameters
        ----------
        path : path
            The file, which is replaced unless it is a store.
        """
        write_text(path, JSON, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")

    def plot(
        self,
        measure: str = "cost",
        *,
        x: str | None = None,
        where: Mapping[str, Any] | None = None,
        figure: "FigureBase | None" = None,
    ) -> "Figure":
        """A line for each policy along `x`, in a panel for each combination of the other keys.

        Parameters
        ----------
        measure : str
            A column of numbers in `summary`, such as "cost" or "fill_rate".
        x : str, optional
            A varied key, by default the one with the most values.
        where : mapping, optional
            Keep only the rows with these values of varied keys or of "policy".
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw into. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from simulator.figures.sweep import plot_lines

        table, keys = self._to_plot(measure, [x], where)
        title = self._title(measure, where, intervals=True)
        return plot_lines(table, keys, measure, title, figure=figure)

    def plot_heat_map(
        self,
        measure: str = "cost",
        *,
        x: str | None = None,
        y: str | None = None,
        where: Mapping[str, Any] | None = None,
        figure: "FigureBase | None" = None,
    ) -> "Figure":
        """`measure` over `x` and `y`, in a panel for each policy and combination of other keys.

        Parameters
        ----------
        measure : str
            A column of numbers in `summary`, such as "cost" or "fill_rate".
        x, y : str, optional
            Varied keys, by default those with the most values.
        where : mapping, optional
            Keep only the rows with these values of varied keys or of "policy".
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw into. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from simulator.figures.sweep import plot_heat_map

        table, keys = self._to_plot(measure, [x, y], where)
        title = self._title(measure, where, intervals=False)
        return plot_heat_map(table, keys, measure, title, figure=figure)

    def _heading(self) -> list[str]:
        return sweeps.heading(self._description)

    def _tables(self) -> list[TextTable]:
        by_cell = groupby(self.rows(), lambda row: [row[key] for key in self.varied])
        cells = (
            ([factors.label(value) for value in values], {row["policy"]: row for row in rows})
            for values, rows in by_cell
        )
        if self._is_the_papers:
            return sweeps.paper_tables(cells)
        return [sweeps.cost_table(self.varied, cells, exact=self._description["exact"])]

    @property
    def _is_the_papers(self) -> bool:
        """Whether its model and all its policies are those of the built-in study."""
        is_its_model = paper.is_described_by(self._description)
        return is_its_model and all(row.policy in paper.POLICIES for row in self._stored)

    @property
    def _simulated(self) -> tuple[str, ...]:
        keys = (key.partition(".")[0] for key in (*self._description["scenario"], *self.varied))
        blank = record(Measures())
        measures = flat({name: blank[name] for name in reported(with_backup="backup" in keys)})
        return *measures, "replications", "length", "warmup"

    def _rows(self) -> Iterator[Row]:
        figures = (*(_SOLVED if self._description["exact"] else self._simulated), "parameters")
        for cell, policy, text in self._stored:
            result = json.loads(text or _PENDING)
            if result["status"] == "left_out" and not self._description["default_policies"]:
                result["status"] = "failed"  # It was asked for by name.
            yield {
                **json.loads(cell),
                "policy": policy,
                **{name: result.get(name) for name in (*figures, "status", "reason")},
                "notes": result.get("notes", []),
                **({"by_node": result["by_node"]} if "by_node" in result else {}),
            }

    def _tabular(self, row: Row) -> Row:
        values = {key: factors.hashable(row[key]) for key in self.varied}
        totals = {key: value for key, value in row.items() if key != "by_node"}
        return {**totals, **values, "notes": " ".join(row["notes"]) or None}

    def _to_plot(
        self, measure: str, axes: list[str | None], where: Mapping[str, Any] | None
    ) -> tuple["pd.DataFrame", list[str]]:
        """The rows to draw, and the keys that tell them apart, with the axes first."""
        table, where = self.summary(), where or {}
        measures = [name for name in table.select_dtypes("number") if name not in self.varied]
        _check_among(measure, [str(name) for name in measures], "measure")
        for key, value in where.items():
            _check_among(key, [*self.varied, "policy"], "varied key")
            table = table[table[key] == factors.hashable(value)]
        if table[measure].isna().all():
            rows = "chosen row" if where else "row"
            raise InputError(f"No {rows} has a {measure} to plot.")
        named = [_check_among(key, self.varied, "varied key") for key in axes if key]
        if len(set(named)) < len(named):
            raise InputError(f"x and y are both {brief(named[0])}. Give two keys.")
        free = [key for key in self.varied if key not in named and key not in where]
        free.sort(key=lambda key: -table[key].nunique())
        keys = [key or free.pop(0) for key in axes if key or free]
        cells = [json.loads(text) for text in dict.fromkeys(cell for cell, _, _ in self._stored)]
        for key in self.varied:
            if labels := factors.labels(cell[key] for cell in cells):
                table = table.assign(**{key: table[key].replace(labels)})
        return table, (keys or self.varied[:1]) + [key for key in self.varied if key in free]

    def _title(self, measure: str, where: Mapping[str, Any] | None, *, intervals: bool) -> str:
        facts = self._description
        kind = "exact" if facts["exact"] else "simulated"
        if any(row.get("is_estimate") for row in self._rows()):
            kind = "estimated"
        title = f"{facts['scenario'].get('name', 'scenario')}: {kind} {measure.replace('_', ' ')}"
        if where:
            title += f" at {factors.describe(dict(where))}"
        if intervals and not facts["exact"] and f"{measure}_low" in self._simulated:
            title += f", with {100 * facts['confidence']:g}% intervals"
        return title


def _check_among(name: str, known: list[str], kind: str) -> str:
    if name not in known:
        raise InputError(f"There is no {kind} called {brief(name)}. {suggest(name, known)}")
    return name
