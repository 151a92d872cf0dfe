"""Results as JSON records, and those as DataFrames."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios.errors import InputError, brief, suggest

if TYPE_CHECKING:
    import pandas as pd


def record(result: NamedTuple) -> dict[str, Any]:
    """A named tuple, and any that it holds, as JSON."""
    return {
        key: record(value) if hasattr(value, "_asdict") else value
        for key, value in result._asdict().items()
    }


def flat(record: Mapping[str, Any]) -> dict[str, Any]:
    """A JSON record as a row: an interval becomes NAME, NAME_low and NAME_high."""
    row: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping) and "mean" in value and key != "parameters":
            row |= {key: value["mean"], f"{key}_low": value["low"], f"{key}_high": value["high"]}
        elif not isinstance(value, Mapping) and not (key == "nodes" and isinstance(value, list)):
            row[key] = value
    return row


def frame(records: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    """JSON records as a table, in which an undefined number is NaN."""
    import pandas as pd

    rows = [flat(record) for record in records]
    return pd.DataFrame([{k: math.nan if v is None else v for k, v in r.items()} for r in rows])


def chosen(table: "pd.DataFrame", measures: Sequence[str]) -> "pd.DataFrame":
    """The columns of `measures` with their intervals, or all if none is named."""
    known = [name for name in table.columns if not name.endswith(("_low", "_high"))]
    for name in measures:
        if not isinstance(name, str) or name not in table:
            raise InputError(f"No measure is called {brief(name)}. {suggest(str(name), known)}")
    wanted = dict.fromkeys(name + end for name in measures for end in ("", "_low", "_high"))
    return table[[name for name in wanted if name in table]] if measures else table
