"""Which of a sweep's rows a plot shows, along which keys, and under what title."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.sweeps import factors

if TYPE_CHECKING:
    import pandas as pd

Where = Mapping[str, Any]


def chosen(
    table: "pd.DataFrame",
    cells: Sequence[factors.Cell],
    measure: str,
    axes: list[str | None],
    where: Where,
) -> tuple["pd.DataFrame", list[str]]:
    """The rows to draw, and the keys that tell them apart, with the axes first."""
    varied = list(cells[0])
    measures = [name for name in table.select_dtypes("number") if name not in varied]
    _check_among(measure, [str(name) for name in measures], "measure")
    for key, value in where.items():
        _check_among(key, [*varied, "policy"], "varied key")
        table = table[table[key] == factors.hashable(value)]
    if table[measure].isna().all():
        rows = "chosen row" if where else "row"
        raise InputError(f"No {rows} has a {measure} to plot.")
    named = [_check_among(key, varied, "varied key") for key in axes if key]
    if len(set(named)) < len(named):
        raise InputError(f"x and y are both {brief(named[0])}. Give two keys.")
    free = [key for key in varied if key not in named and key not in where]
    free.sort(key=lambda key: -table[key].nunique())
    keys = [key or free.pop(0) for key in axes if key or free]
    for key in varied:
        if labels := factors.labels(cell[key] for cell in cells):
            table = table.assign(**{key: table[key].replace(labels)})
    return table, (keys or varied[:1]) + [key for key in varied if key in free]


def title(
    facts: Mapping[str, Any], table: "pd.DataFrame", measure: str, where: Where, *, intervals: bool
) -> str:
    kind = "simulated"
    if facts["exact"]:
        kind = "estimated" if table["is_estimate"].eq(True).any() else "exact"
    text = f"{facts['scenario'].get('name', 'scenario')}: {kind} {measure.replace('_', ' ')}"
    if where:
        text += f" at {factors.describe(dict(where))}"
    if intervals and not facts["exact"] and f"{measure}_low" in table:
        text += f", with {100 * facts['confidence']:g}% intervals"
    return text


def _check_among(name: str, known: list[str], kind: str) -> str:
    if name not in known:
        raise InputError(f"There is no {kind} called {brief(name)}. {suggest(name, known)}")
    return name
