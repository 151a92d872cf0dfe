"""The factors of a sweep, each a key with its values, as a user gives them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from scenarios import InputError
from scenarios.changes import fold_key, parse_value
from scenarios.errors import brief
from scenarios.table import Table, plain
from simulator.output.cells import describe

Grid = dict[str, list[Any]]
Cell = dict[str, Any]
Vary = Mapping[str, Any] | Iterable[Mapping[str, Any]]

# These begin a key of the actual world, a policy's parameter and an actor's attribute.
ACTUAL, POLICY, ACTOR = "actual.", "policy.", "actor."

_TOKEN = re.compile(r"""("[^"]*"|'[^']*'|.)""", re.DOTALL)


def as_grids(vary: Vary) -> list[Grid]:
    """One grid or several, each as dotted keys with their lists of values."""
    tables: list[Any] = list(vary) if _is_many(vary) else [vary]
    for table in tables:
        if not isinstance(table, Mapping):
            raise InputError(
                f"vary must give each key its values, or be a list of such grids, not "
                f'{brief(table)}. Write it as {{"aci_horizon": [0, 1, 2]}}.'
            )
    return [_grid(_dotted(table)) for table in tables]


def parse_grid(assignments: Iterable[str]) -> Grid:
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


def check_values(cells: Iterable[Cell], attempt: Callable[[Cell], object]) -> None:
    """Refuse a value that fits none of its cells. Other faults fail only their own cell."""
    fitted: set[tuple[str, str]] = set()
    faults: dict[tuple[str, str], str] = {}
    for cell in cells:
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


def under(prefix: str, cell: Cell) -> Cell:
    """The values whose keys begin with `prefix`, by the rest of the key."""
    return {key.removeprefix(prefix): x for key, x in cell.items() if key.startswith(prefix)}


def _grid(pairs: Iterable[tuple[str, Any]]) -> Grid:
    grid: Grid = {}
    for written, given in pairs:
        key = fold_key(written)
        for prefix in (POLICY, ACTOR):
            if key.startswith(prefix):  # Users' code may have both s and S.
                key = prefix + written.strip()[len(prefix) :]
        if key.removeprefix(ACTUAL) == "shortage_factor":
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
