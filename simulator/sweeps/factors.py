"""The factors of a sweep, each a key with its values, and the grid of cells that they make."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from scenarios import Discrete, InputError
from scenarios.changes import fold_key, parse_value
from scenarios.errors import brief
from scenarios.table import Table, plain

Factors = dict[str, list[Any]]  # Those of one grid.
Cell = dict[str, Any]
Vary = Mapping[str, Any] | Iterable[Mapping[str, Any]]

POLICY = "policy."  # Begins the key of a policy's parameter.
ACTOR = "actor."  # Begins that of an actor's attribute.

_LONGEST_LABEL = 80
_MOST_CELLS = 10**6
_TOKEN = re.compile(r"""("[^"]*"|'[^']*'|.)""", re.DOTALL)


class Levels(NamedTuple):
    """A key's distinct values, and which of them each cell has."""

    values: list[Any]  # Numbers in rising order, and anything else as it was given.
    numbers: list[int]


def as_grids(vary: Vary) -> list[Factors]:
    """One grid or several, each as dotted keys with their lists of values."""
    tables = list(vary) if _is_many(vary) else [vary]
    grids = []
    for table in tables:
        if not isinstance(table, Mapping):
            raise InputError(
                f"vary must give each key its values, or be a list of such grids, not "
                f'{brief(table)}. Write it as {{"aci_horizon": [0, 1, 2]}}.'
            )
        grids.append(_grid(_dotted(table)))
    return grids


def parse_grid(assignments: Iterable[str]) -> Factors:
    """Read `KEY=A,B,C` texts, in which a comma inside brackets or quotes separates nothing."""
    pairs = []
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        items, depth = [""], 0
        for token in _TOKEN.findall(text):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and not depth:
                items.append("")
            else:
                items[-1] += token
        if depth or not all(part.strip() for part in (key, *items)):
            raise InputError(f"{brief(assignment)} is not KEY=A,B,C, such as aci_horizon=0,1,2.")
        pairs.append((key, [parse_value(item) for item in items]))
    return _grid(pairs)


def check_size(grids: list[Factors]) -> None:
    if not grids or not all(grids):
        raise InputError("There is nothing to vary. Give a key and values, as in aci_horizon=0,1.")
    if (count := size(grids)) > _MOST_CELLS:
        raise InputError(f"That is {count:,} cells, and the limit is {_MOST_CELLS:,}. Vary less.")


def check_values(grids: Iterable[Factors], attempt: Callable[[Cell], object]) -> None:
    """Refuse a value that fits none of its cells. Other faults fail only their own cell."""
    fitted: set[tuple[str, str]] = set()
    faults: dict[tuple[str, str], str] = {}
    for cell in (each for grid in grids for each in cells(grid)):
        if untried := [(key, repr(x)) for key, x in cell.items() if (key, repr(x)) not in fitted]:
            try:
                attempt(cell)
                fitted.update(untried)
            except InputError as error:
                for value in untried:
                    faults.setdefault(value, f"With {describe(cell)}: {error}")
    for value, fault in faults.items():
        if value not in fitted:
            raise InputError(fault)


def size(grids: list[Factors]) -> int:
    return sum(math.prod(map(len, grid.values())) for grid in grids)


def keys(grids: list[Factors]) -> list[str]:
    return list(dict.fromkeys(key for grid in grids for key in grid))


def cells(grid: Factors) -> Iterator[Cell]:
    """Every combination, with the last key changing fastest."""
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def under(prefix: str | tuple[str, ...], values: Cell) -> Cell:
    return {key: value for key, value in values.items() if key.startswith(prefix)}


def of_code(cell: Cell) -> Cell:
    """The values that change a policy or an actor, and no scenario."""
    return under((POLICY, ACTOR), cell)


def levels(all_cells: Sequence[Cell]) -> dict[str, Levels]:
    by_key = {}
    for key in all_cells[0]:
        column = [hashable(cell[key]) for cell in all_cells]
        values = dict(zip(column, (cell[key] for cell in all_cells), strict=True))
        is_numeric = all(isinstance(value, int | float) for value in values)
        numbers = {value: k for k, value in enumerate(sorted(values) if is_numeric else values)}
        by_key[key] = Levels([values[x] for x in numbers], [numbers[x] for x in column])
    return by_key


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


def labels(values: Iterable[Any]) -> dict[Any, Any]:
    """For each `hashable` value that is a table, a label that no other value has."""
    found = {hashable(value): label(value) for value in values if isinstance(value, dict)}
    if len(set(found.values())) == len(found):
        return found
    return {key: f"{number}: {text}" for number, (key, text) in enumerate(found.items(), start=1)}


def describe(cell: Cell) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in cell.items())


def _grid(pairs: Iterable[tuple[str, Any]]) -> Factors:
    grid: Factors = {}
    for written, given in pairs:
        key = fold_key(written)
        for prefix in (POLICY, ACTOR):
            if key.startswith(prefix):  # Users' code may have both s and S.
                key = prefix + written.strip()[len(prefix) :]
        if key.removeprefix("actual.") == "shortage_factor":
            raise InputError(
                "shortage_factor shapes only today's orders, so every cell would be the same. "
                "Vary the shortage costs instead."
            )
        if key in grid:
            raise InputError(f"{brief(key)} is varied twice. Give all its values together.")
        values = [plain(value) for value in (given if _is_many(given) else [given])]
        if not values:
            raise InputError(f"{brief(key)} has no values to vary. Give at least one.")
        grid[key] = list({repr(value): value for value in values}.values())
    return grid


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping | Table)
