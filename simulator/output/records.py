"""Results as JSON records, and those as DataFrames."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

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
        if isinstance(value, Mapping) and "mean" in value:
            row |= {key: value["mean"], f"{key}_low": value["low"], f"{key}_high": value["high"]}
        elif not isinstance(value, Mapping):
            row[key] = value
    return row


def frame(records: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    """JSON records as a table, in which an undefined number is NaN."""
    import pandas as pd

    rows = [flat(record) for record in records]
    return pd.DataFrame([{k: math.nan if v is None else v for k, v in r.items()} for r in rows])
