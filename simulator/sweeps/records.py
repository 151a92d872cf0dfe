"""A stored sweep as records of plain data, and those as DataFrames."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from scenarios.changes import flatten
from scenarios.pmf import Floats
from simulator.output import records
from simulator.output.cells import hashable
from simulator.statistics.measures import Measures, reported_with
from simulator.sweeps import store
from simulator.sweeps.analysis import Analysis
from simulator.sweeps.cells import cells_of
from simulator.sweeps.measuring import SAMPLE_TYPE, Row
from simulator.sweeps.store import StoredSweep

if TYPE_CHECKING:
    import pandas as pd

_MOST_IN_JSON = 100_000  # Replications, over all rows.


def rows(stored: StoredSweep, analysis: Analysis) -> Iterator[Row]:
    facts = stored.description
    figures, gaps = ["cost", "is_estimate"], ["gap"]
    if not facts["exact"]:
        keys = (*flatten(facts["scenario"]), *flatten(facts["actual"] or {}), *facts["varied"])
        measures = reported_with({word for key in keys for word in key.split(".")})
        blank = {x: each for x, each in records.record(Measures()).items() if x in measures}
        figures = [*records.flat(blank), "replications", "length", "warmup"]
        gaps += ["gap_low", "gap_high"]
    for number, cell in enumerate(cells_of(stored)):
        for policy, row in cell.rows.items():
            record = cell.values | {"policy": policy}
            record |= {name: row.get(name) for name in (*figures, "parameters", "status", "reason")}
            record["notes"] = row.get("notes", [])
            if analysis.has_gaps:
                score = analysis.scores[policy].get(number)
                record |= finite(dict(zip(gaps, score.gap if score else [None] * 3, strict=False)))
            yield record | ({"by_node": row["by_node"]} if "by_node" in row else {})


def differences(stored: StoredSweep) -> Iterator[Row]:
    for cell in cells_of(stored):
        for (policy, versus), estimate in cell.differences.items():
            pair = {"policy": policy, "versus": versus}
            yield cell.values | pair | {"difference": estimate._asdict()}


def samples(stored: StoredSweep, path: Path) -> Iterator[tuple[Row, Floats]]:
    """Each simulated row's cell and policy, and its replications' costs from the store."""
    with store.reading(path) as database:
        for cell in cells_of(stored):
            for policy, row in () if cell.is_exact or cell.is_unpaired else cell.costed.items():
                costs = np.frombuffer(database.sample(row["sample"]), SAMPLE_TYPE)
                yield cell.values | {"policy": policy}, costs


def few_replications(stored: StoredSweep, path: Path) -> list[Row] | None:
    """None if there are too many for JSON, or none, or if the store has been deleted."""
    replications = (
        labels | {"replication": number, "cost": cost}
        for labels, costs in (samples(stored, path) if store.is_store(path) else ())
        for number, cost in enumerate(costs.tolist(), start=1)
    )
    first = list(islice(replications, _MOST_IN_JSON))
    return first if first and not any(replications) else None


def frame(table: Iterable[Row], varied: Sequence[str] = ()) -> "pd.DataFrame":
    """A list or a table in one of the `varied` columns is spelt as JSON, to group by."""
    return records.frame(row | {key: hashable(row[key]) for key in varied} for row in table)


def finite(figures: Row) -> Row:
    """JSON has no infinity."""
    return {name: None if value == math.inf else value for name, value in figures.items()}
