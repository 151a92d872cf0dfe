"""The result of `sweep`."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import InputError, Scenario
from scenarios.writing import JSON, write_text
from simulator.findings.effects import Effect
from simulator.output import sweeps
from simulator.output.files import PathLike
from simulator.output.tables import TextTable
from simulator.studies.result import Result
from simulator.sweeps import paper, records, store
from simulator.sweeps.analysis import Analysis
from simulator.sweeps.cells import cells_of
from simulator.sweeps.measuring import Row
from simulator.sweeps.store import StoredSweep

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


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
        return Sweep(path, 0, path.resolve(), database.read())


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
    >>> options = {"policies": ["myopic", "heuristic"], "replications": 50, "workers": 1}
    >>> result = sweep("peak-season", vary, out="grid.db", **options)
    >>> result.varied, result.counts["ok"]
    (['lead_time', 'costs.backorder'], 8)
    >>> next(result.rows())["policy"]
    'myopic'
    >>> list(result.summary().columns[:4])
    ['lead_time', 'costs.backorder', 'policy', 'cost']
    >>> result.about()["seed"], len(result.to_dict()["rows"])
    (0, 8)
    >>> result.ranking()["policy"][0], result.effects()["key"][0]
    ('heuristic', 'costs.backorder')
    >>> len(result.differences()), len(result.replications())
    (4, 400)
    >>> result.to_csv("grid.csv")
    >>> result.to_json("grid.json")
    >>> lines = result.plot("fill_rate", x="lead_time", where={"costs.backorder": 5})
    >>> heat_map = result.plot_heat_map(x="lead_time", y="costs.backorder")
    """

    path: Path
    computed: int
    _file: Path  # The store, from any working directory.
    _stored: StoredSweep

    @cached_property
    def scenario(self) -> Scenario:
        """What the cells are changes of."""
        return Scenario(**self._stored.description["scenario"])

    @property
    def varied(self) -> list[str]:
        """The keys that the cells differ in."""
        return list(self._stored.description["varied"])

    @property
    def counts(self) -> Counter[str]:
        """The number of rows with each status: ok, failed, diverges, left_out or pending."""
        return self._analysis.counts

    @property
    def verdict(self) -> str:
        """Who wins where, and how far the sweep came. The paper's study adds its findings."""
        analysis = self._analysis
        sentences: list[str] = []
        if analysis.has_gaps:
            sentences += sweeps.who_wins(analysis.design, analysis.ranking, analysis.scores)
            if analysis.has_estimates:
                sentences.append("Some costs are estimates, so a narrow win may not hold.")
        if self._is_the_papers:
            sentences += paper.findings(list(self.rows()))
        return " ".join([*sentences, sweeps.progress(self.counts, self.computed)])

    @cached_property
    def notes(self) -> list[str]:
        """The first few reasons for a missing cost, and caveats. Each says where it holds."""
        analysis = self._analysis
        return sweeps.placed_notes(analysis.design, analysis.reasons, analysis.notes)

    def rows(self) -> Iterator[Row]:
        """The rows as plain data, one at a time.

        Returns
        -------
        iterator of dict
            Each varied key, `policy`, `cost` and the other measures, `parameters`, `status`,
            `reason` and `notes`. The cost is None unless the status is "ok". Where policies
            compete, each has its `gap`. A network's simulated row also has the list `by_node`.
        """
        rows = records.rows(self._stored, self._analysis)
        is_its_model = paper.is_described_by(self._stored.description)
        return iter(paper.beside_printed(list(rows))) if is_its_model else rows

    def summary(self) -> "pd.DataFrame":
        """The rows as a table.

        Returns
        -------
        pandas.DataFrame
            The keys of `rows` but `by_node`. A varied list or table is spelt as JSON, to group by.
        """
        rows = (row | {"notes": " ".join(row["notes"]) or None} for row in self.rows())
        return records.frame(rows, self.varied).drop(columns="by_node", errors="ignore")

    def by_node(self) -> "pd.DataFrame":
        """A network's simulated figures for each node.

        Returns
        -------
        pandas.DataFrame
            Each varied key, `policy`, `node`, and the figures of `NodeMeasures`.
        """
        nodes = (
            {key: row[key] for key in (*self.varied, "policy")} | {"node": node.pop("name"), **node}
            for row in self.rows()
            for node in row.get("by_node", ())
        )
        table = records.frame(nodes, self.varied)
        if table.empty:
            raise InputError("No row has figures by node. Only a simulated network has them.")
        return table

    def differences(self) -> "pd.DataFrame":
        """The difference in cost for each pair of policies in each cell, as `compare` gives it.

        Returns
        -------
        pandas.DataFrame
            Each varied key, `policy`, `versus`, and `difference` with its interval. The intervals
            of one cell hold together.
        """
        self._check_paired()
        figures = "policy", "versus", "difference", "difference_low", "difference_high"
        table = records.frame(records.differences(self._stored), self.varied)
        return table.reindex(columns=[*self.varied, *figures])

    def ranking(self) -> "pd.DataFrame":
        """How each policy fares over all cells, with the least mean gap first.

        Returns
        -------
        pandas.DataFrame
            `policy`, and its `mean_gap` and `worst_gap`: the share by which it costs more than a
            cell's best, which is infinite where it diverges. Then the cells that it `wins`, those
            where it `ties` for the best, its `losses`, and those that are `undecided` for it.
        """
        self._check_paired()
        return records.frame(each._asdict() for each in self._analysis.ranking)

    def effects(self) -> "pd.DataFrame":
        """Each key's main effect, largest first, and then the strongest interactions.

        Returns
        -------
        pandas.DataFrame
            For each `key`, `policy` and `measure` ("cost", then "gap"): the `effect` of going
            `from_value` `to_value`, the two whose means are the farthest apart, and the number of
            `cells` behind it. An interaction's key is "a × b", and its effect is half of what the
            move in one does to the effect of the other.
        """
        table = records.frame(self._analysis.effects, ["from_value", "to_value"])
        return table.reindex(columns=["key", "policy", "measure", *Effect._fields[1:]])

    def replications(self) -> "pd.DataFrame":
        """Each replication's cost, read from the store, for statistics of your own.

        Returns
        -------
        pandas.DataFrame
            Each varied key, `policy`, `replication` and `cost`. In one cell, all policies met the
            same draws in a replication, so pair them by it.
        """
        self._check_paired()
        if not (samples := list(records.samples(self._stored, self._file))):
            raise InputError("No row has replications. Only a simulated one with a cost has them.")
        labels, costs = zip(*samples, strict=True)
        table = records.frame(labels, self.varied)
        table = table.loc[table.index.repeat([len(each) for each in costs])]
        numbers = np.concatenate([np.arange(1, len(each) + 1) for each in costs])
        return table.reset_index(drop=True).assign(replication=numbers, cost=np.concatenate(costs))

    def about(self) -> dict[str, Any]:
        """All of `to_dict` but its tables.

        Returns
        -------
        dict
            `acisim`, `scenario`, `actual`, `varied`, `exact`, `seed`, `confidence`, `computed`,
            `notes` and `verdict`.
        """
        facts = {k: v for k, v in self._stored.description.items() if k != "default_policies"}
        findings = {"notes": self._json_notes(), "verdict": self.verdict}
        return {**facts, "computed": self.computed, **findings}

    def to_dict(self) -> dict[str, Any]:
        """What `acisim sweep --json` prints.

        Returns
        -------
        dict
            The entries of `about`, and the lists `ranking`, `effects`, `differences`, `rows` and
            `replications`. The last is None if there are none, or more than 100,000.
        """
        return {
            **self.about(),
            "ranking": [records.finite(each._asdict()) for each in self._analysis.ranking],
            "effects": self._analysis.effects,
            "differences": list(records.differences(self._stored)),
            "rows": list(self.rows()),
            "replications": records.few_replications(self._stored, self._file),
        }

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
            A column of numbers in `summary`, such as "cost", "gap" or "fill_rate".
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
        from simulator.sweeps.plotting import plot

        design, facts = self._analysis.design, self._stored.description
        return plot(self.summary(), design, facts, measure, [x], where or {}, figure)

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
        from simulator.sweeps.plotting import plot

        design, facts = self._analysis.design, self._stored.description
        return plot(self.summary(), design, facts, measure, [x, y], where or {}, figure)

    def _heading(self) -> list[str]:
        return sweeps.heading(self._stored.description)

    def _tables(self) -> list[TextTable]:
        analysis = self._analysis
        ranking = [sweeps.ranking_table(analysis.ranking)] if analysis.has_gaps else []
        return [*self._paper_tables(sweeps.MOST_CELLS), *self._effect_tables("cost"), *ranking]

    def _details(self) -> list[TextTable]:
        return self._effect_tables("gap")

    def _paper_tables(self, most_cells: int | None = None) -> list[TextTable]:
        if self._is_the_papers:
            return paper.tables(list(self.rows()))
        cells = ((cell.values, cell.rows) for cell in cells_of(self._stored))
        return [sweeps.cost_table(self._stored.description, cells, most_cells)]

    def _effect_tables(self, measure: str) -> list[TextTable]:
        """With a single key, the table of costs says as much."""
        effects = [each for each in self._analysis.effects if each["measure"] == measure]
        if len(self.varied) == 1 or not effects:
            return []
        return [sweeps.effects_table(effects, list(self._analysis.scores))]

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(cells_of(self._stored))

    @property
    def _is_the_papers(self) -> bool:
        """Whether its model and all its policies are those of the built-in study."""
        is_its_model = paper.is_described_by(self._stored.description)
        return is_its_model and set(self._analysis.scores) <= set(paper.POLICIES)

    def _check_paired(self) -> None:
        if self._analysis.is_unpaired:
            raise InputError(f"{self.path}: {sweeps.UNPAIRED}")
