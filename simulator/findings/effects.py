"""The main effects and two-way interactions of a factorial design, which may have holes."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from scenarios.pmf import Floats, Ints

_STRONGEST = 3
_ROUNDING = 1e-9


class Effect(NamedTuple):
    """What it does to a response to move one key, or two together, between two values."""

    key: str  # That of an interaction is "a × b", and each of its values is a pair.
    effect: float
    from_value: Any
    to_value: Any
    cells: int  # How many it rests on.


class Design:
    """Each key's distinct `values`, and in `levels` the place among them of each cell's."""

    def __init__(self, cells: Sequence[Mapping[str, Any]]) -> None:
        self.size = len(cells)
        self.values: dict[str, list[Any]] = {}  # Numbers rise, and anything else is as it came.
        self.levels: dict[str, Ints] = {}
        self._blocks: dict[tuple[str, ...], Ints] = {}
        for key in cells[0]:
            column = [cell[key] for cell in cells]
            names = [repr(x) if isinstance(x, list | dict) else x for x in column]
            values = dict(zip(names, column, strict=True))
            is_numeric = all(isinstance(value, int | float) for value in values)
            places = {name: k for k, name in enumerate(sorted(values) if is_numeric else values)}
            self.values[key] = [values[name] for name in places]
            self.levels[key] = np.array([places[name] for name in names])

    def cell(self, number: int) -> dict[str, Any]:
        return {key: values[self.levels[key][number]] for key, values in self.values.items()}

    def effects(self, response: Floats) -> list[Effect]:
        """Each key's main effect, then the strongest interactions. A hole is NaN or infinite."""
        is_known = np.isfinite(response)
        if not is_known.any():
            return []
        moved = [key for key, values in self.values.items() if len(values) > 1]
        main = [self._main_effect(key, response) for key in moved]
        pairs = [self._interaction(keys, response) for keys in combinations(moved, 2)]
        rounding = _ROUNDING * np.abs(response[is_known]).max()
        interactions = [each for each in pairs if each and abs(each.effect) > rounding]
        interactions.sort(key=lambda each: -abs(each.effect))
        return [*filter(None, main), *interactions[:_STRONGEST]]

    def _main_effect(self, key: str, response: Floats) -> Effect | None:
        """The change between the two levels whose means are the farthest apart."""
        means, cells = self._means((key,), response)
        if (ends := _farthest_apart(means)) is None:
            return None
        (start, end), values = ends, self.values[key]
        return Effect(key, float(means[end] - means[start]), values[start], values[end], cells)

    def _interaction(self, keys: tuple[str, str], response: Floats) -> Effect | None:
        """Half of what a move in one key does to the other's effect, where that is largest."""
        few, many = sorted(keys, key=lambda key: len(self.values[key]))  # Loop over the fewer.
        means, cells = self._means((few, many), response)
        size, corners = 0.0, []
        for first in np.flatnonzero(np.isfinite(means[:-1]).any(axis=1)):
            changes = means[first + 1 :] - means[first]
            spans = np.nan_to_num(np.fmax.reduce(changes, 1) - np.fmin.reduce(changes, 1))
            row = spans.argmax()
            if spans[row] / 2 > abs(size) and (ends := _farthest_apart(changes[row])):
                size = float(changes[row, ends[1]] - changes[row, ends[0]]) / 2
                corners = [{few: first, many: ends[0]}, {few: first + 1 + row, many: ends[1]}]
        if not corners:
            return None
        start, end = ([self.values[key][corner[key]] for key in keys] for corner in corners)
        return Effect(" × ".join(keys), size, start, end, cells)

    def _means(self, keys: tuple[str, ...], response: Floats) -> tuple[Floats, int]:
        """The mean at each level of `keys`, and the number of cells behind those means.

        A block is the cells that agree in all other keys. Only those as complete as the fullest
        count, so that a hole never lets another key's effect pass for this one's.
        """
        shape = [len(self.values[key]) for key in keys]
        is_known = np.isfinite(response)
        places = np.ravel_multi_index([self.levels[key] for key in keys], shape)[is_known]
        blocks = self._blocks_for(keys)[is_known]
        wanted = np.unique(places[blocks == np.bincount(blocks).argmax()])
        is_wanted = np.isin(places, wanted)
        is_used = is_wanted & (np.bincount(blocks, is_wanted)[blocks] >= len(wanted))
        totals = np.bincount(places[is_used], response[is_known][is_used])
        means = np.full(shape, np.nan)
        means.flat[wanted] = totals[wanted] / np.bincount(places[is_used])[wanted]
        return means, int(is_used.sum())

    def _blocks_for(self, keys: tuple[str, ...]) -> Ints:
        """The number of each cell's block."""
        if keys not in self._blocks:
            others = np.array([x * (key not in keys) for key, x in self.levels.items()])
            self._blocks[keys] = np.unique(others, axis=1, return_inverse=True)[1].ravel()
        return self._blocks[keys]


def _farthest_apart(figures: Floats) -> list[int] | None:
    """The places of the least and the greatest known figure, the earlier place first."""
    known = np.flatnonzero(~np.isnan(figures))
    if len(known) < 2:
        return None
    return sorted(known[np.argsort(figures[known], kind="stable")][[0, -1]])
