"""A sweep's values and cells in words, such as "where lead_time is 0 or 1"."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from scenarios import Discrete, InputError
from scenarios.phrases import counted
from scenarios.pmf import Mask
from simulator.findings.effects import Design
from simulator.output.wording import listed

_LONGEST_LABEL = 80
_NAMED = 3  # Of a key's values.
_SEEDS = 20


def spell(value: Any) -> str:
    """A varied value as text: a word as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def hashable(value: Any) -> Any:
    """A varied value in a form to group by."""
    return spell(value) if isinstance(value, list | tuple | dict) else value


def label(value: Any) -> str:
    """A varied value for a reader. A distribution's JSON is too long to tell it apart by."""
    if not (isinstance(value, dict) and "distribution" in value):
        return spell(value)[:_LONGEST_LABEL]
    figures = {key: each for key, each in value.items() if key != "distribution"}
    if value["distribution"] == "discrete" and len(spell(value)) > _LONGEST_LABEL:
        with suppress(InputError):  # A faulty one is named in its error message.
            (pmf,) = Discrete(**figures).pmfs()
            figures = {"mean": f"{pmf.mean:.4g}", "sd": f"{math.sqrt(pmf.variance):.3g}"}
    parts = [spell(value["distribution"]), *(f"{key} {spell(x)}" for key, x in figures.items())]
    return ", ".join(parts)[:_LONGEST_LABEL]


def describe(cell: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in cell.items())


def where(design: Design, chosen: Collection[int]) -> str:
    """Where the cells with these numbers lie. A condition is true of all the cells that it fits."""
    if len(chosen) == 1:
        return f"at {describe(design.cell(*chosen))}"
    if len(chosen) == design.size:
        return "in every cell"
    numbers = sorted(chosen)
    is_chosen = np.isin(np.arange(design.size), numbers)
    seeds = numbers[:: math.ceil(len(numbers) / _SEEDS)]
    box = max((_box_around(design, x, is_chosen) for x in seeds), key=lambda x: x.all(0).sum())
    inside = box.all(0)
    conditions = [
        _condition(key, design.values[key], np.unique(levels[inside]).tolist())
        for (key, levels), fits in zip(design.levels.items(), box, strict=True)
        if not fits.all()
    ]
    others = len(numbers) - int(inside.sum())
    besides = f", and in {counted(others, 'other cell')}" if others else ""
    return f"where {listed(conditions)}{besides}"


def _box_around(design: Design, seed: int, is_chosen: Mask) -> Mask:
    """For each key, the cells at its allowed levels. Only chosen cells are at those of all keys.

    It starts as the cell `seed`. Each key in turn then gains the levels that let in no other cell.
    """
    box = np.array([levels == levels[seed] for levels in design.levels.values()])
    for row, levels in enumerate(design.levels.values()):
        box[row] = True
        inside = box.all(0)
        if len(barred := levels[inside & ~is_chosen]):
            box[row] = np.isin(levels, np.setdiff1d(levels[inside], barred))
    return box


def _condition(key: str, values: Sequence[Any], levels: list[int]) -> str:
    names = [label(values[level]) for level in levels]
    if len(names) <= _NAMED:
        return f"{key} is {listed(names, 'or')}"
    is_a_run = levels[-1] - levels[0] + 1 == len(levels)
    if is_a_run and all(isinstance(value, int | float) for value in values):
        return f"{key} is from {names[0]} to {names[-1]}"
    return f"{key} is {', '.join(names[:_NAMED])} or one of {len(names) - _NAMED:,} more"
