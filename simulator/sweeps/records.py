"""A sweep's cells as records of plain data, and those as DataFrames."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios.changes import flatten
from scenarios.pmf import Floats
from simulator.findings.standings import Contest
from simulator.output import records
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures, reported_with
from simulator.sweeps import factors, store
from simulator.sweeps.cells import StoredCell
from simulator.sweeps.measuring import SAMPLE_TYPE, Row

if TYPE_CHECKING:
    import pandas as pd

_MOST_IN_JSON = 100_000  # Replications, over all rows.


def rows(
    facts: Mapping[str, Any], cells: Iterable[StoredCell], contests: Sequence[Contest]
) -> Iterator[Row]:
    columns = (*_figures(facts), "parameters", "status", "reason")
    gap_columns = []
    if any(contest.gaps for contest in contests):
        gap_columns = ["gap"] if facts["exact"] else ["gap", "gap_low", "gap_high"]
    for cell, contest in zip(cells, contests, strict=True):
        for policy, row in cell.rows.items():
            gap = contest.gaps.get(policy, Estimate())
            yield {
                **cell.values,
                "policy": policy,
                **{name: row.get(name) for name in columns},
                "notes": row.get("notes", []),
                **finite(dict(zip(gap_columns, gap, strict=False))),
                **({"by_node": row["by_node"]} if "by_node" in row else {}),
            }


def differences(cells: Iterable[StoredCell]) -> Iterator[Row]:
    for cell in cells:
        for (policy, versus), difference in cell.differences.items():
            pair = {"policy": policy, "versus": versus, "difference": difference._asdict()}
            yield cell.values | pair


def samples(cells: Iterable[StoredCell], path: Path) -> Iterator[tuple[Row, Floats]]:
    """Each simulated row's cell and policy, and its replications' costs from the store."""
    with store.reading(path) as database:
        for cell in cells:
            for policy, row in cell.sampled.items():
                costs = np.frombuffer(database.sample(row["sample"]), SAMPLE_TYPE)
                yield cell.values | {"policy": policy}, costs


def few_replications(cells: Iterable[StoredCell], path: Path) -> list[Row] | None:
    """None if there are too many for JSON, or none, or if the store has been deleted."""
    sampled, count = [], 0
    for cell in cells:
        sampled.append(cell)
        count += sum(row["replications"] for row in cell.sampled.values())
        if count > _MOST_IN_JSON:
            return None
    if not (count and store.is_store(path)):
        return None
    return [
        labels | {"replication": number, "cost": cost}
        for labels, costs in samples(sampled, path)
        for number, cost in enumerate(costs.tolist(), start=1)
    ]


def frame(table: Iterable[Row], varied: Sequence[str]) -> "pd.DataFrame":
    """A list or a table in one of the `varied` columns is spelt as JSON, to group by."""
    return records.frame(row | {x: factors.hashable(row[x]) for x in varied} for row in table)


def finite(figures: Row) -> Row:
    """JSON has no infinity."""
    return {name: None if value == math.inf else value for name, value in figures.items()}


def _figures(facts: Mapping[str, Any]) -> tuple[str, ...]:
    if facts["exact"]:
        return "cost", "is_estimate"
    keys = (*flatten(facts["scenario"]), *facts["varied"])
    features = {word for key in keys for word in key.split(".")}
    blank = records.record(Measures())
    measures = records.flat({name: blank[name] for name in reported_with(features)})
    return *measures, "replications", "length", "warmup"
