"""Which of a sweep's rows a plot shows, along which keys, and under what title."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure, FigureBase

from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.figures.sweep import plot_heat_map, plot_lines
from simulator.findings.effects import Design
from simulator.output.cells import describe, hashable, label


def plot(
    table: pd.DataFrame,
    design: Design,
    facts: Mapping[str, Any],
    measure: str,
    axes: list[str | None],
    where: Mapping[str, Any],
    figure: FigureBase | None,
) -> Figure:
    """Lines for one of `axes`, and heat maps for two. None stands for the key with most values."""
    varied = list(design.values)
    _check_among(measure, [x for x in table.select_dtypes("number") if x not in varied], "measure")
    for key, value in where.items():
        _check_among(key, [*varied, "policy"], "varied key")
        table = table[table[key] == hashable(value)]
    if table[measure].isna().all():
        raise InputError(f"No {'chosen row' if where else 'row'} has a {measure} to plot.")
    named = [_check_among(key, varied, "varied key") for key in axes if key]
    if len(set(named)) < len(named):
        raise InputError(f"x and y are both {brief(named[0])}. Give two keys.")
    free = [key for key in varied if key not in named and key not in where]
    free.sort(key=lambda key: -table[key].nunique())
    keys = [key or free.pop(0) for key in axes if key or free] or varied[:1]
    keys += [key for key in varied if key in free]
    for key, values in design.values.items():
        if labels := _labels(values):
            table = table.assign(**{key: table[key].replace(labels)})

    kind = "simulated"
    if facts["exact"]:
        kind = "estimated" if table["is_estimate"].eq(True).any() else "exact"
    title = f"{facts['scenario'].get('name', 'scenario')}: {kind} {measure.replace('_', ' ')}"
    title += f" at {describe(where)}" if where else ""
    if len(axes) == 2:
        return plot_heat_map(table, keys, measure, title, figure=figure)
    if f"{measure}_low" in table:
        title += f", with {100 * facts['confidence']:g}% intervals"
    return plot_lines(table, keys, measure, title, figure=figure)


def _labels(values: list[Any]) -> dict[str, str]:
    """For each value that is a table, a label that no other has."""
    labels = {hashable(value): label(value) for value in values if isinstance(value, dict)}
    if len(set(labels.values())) == len(labels):
        return labels
    return {key: f"{number}: {text}" for number, (key, text) in enumerate(labels.items(), start=1)}


def _check_among(name: str, known: list[Any], kind: str) -> str:
    if name not in known:
        raise InputError(f"There is no {kind} called {brief(name)}. {suggest(name, known)}")
    return name
