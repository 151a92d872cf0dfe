"""The main effects and two-way interactions of a factorial design, which may have holes."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from scenarios.pmf import Floats, Ints

_STRONGEST = 3
_ROUNDING = 1e-9


class Effect(NamedTuple):
    """What it does to a response to move one key, or two together, from `start` to `end`."""

    keys: tuple[str, ...]
    size: float
    start: tuple[int, ...]  # The number of each key's level.
    end: tuple[int, ...]
    cells: int  # How many it rests on.


class Factorial:
    """A design, given as the number of each key's level in each cell."""

    def __init__(self, levels: Mapping[str, Ints]) -> None:
        self._levels = {key: column for key, column in levels.items() if np.ptp(column)}
        self._blocks: dict[tuple[str, ...], Ints] = {}

    def effects(self, response: Floats) -> list[Effect]:
        """Each key's main effect, then the strongest interactions. A hole is NaN or infinite."""
        is_known = np.isfinite(response)
        if not is_known.any():
            return []
        main = [self._main_effect(key, response) for key in self._levels]
        pairs = [self._interaction(keys, response) for keys in combinations(self._levels, 2)]
        rounding = _ROUNDING * np.abs(response[is_known]).max()
        interactions = [each for each in pairs if each and abs(each.size) > rounding]
        interactions.sort(key=lambda each: -abs(each.size))
        return [*filter(None, main), *interactions[:_STRONGEST]]

    def _main_effect(self, key: str, response: Floats) -> Effect | None:
        """The change between the two levels whose means are the farthest apart."""
        means, cells = self._means((key,), response)
        if (ends := _farthest_apart(means)) is None:
            return None
        start, end = ends
        return Effect((key,), float(means[end] - means[start]), (start,), (end,), cells)

    def _interaction(self, keys: tuple[str, str], response: Floats) -> Effect | None:
        """Half of what a move in one key does to the other's effect, where that is largest."""
        means, cells = self._means(keys, response)
        is_tall = means.shape[0] > means.shape[1]
        table = means.T if is_tall else means  # The loop takes the key with fewer levels.
        size, corners = 0.0, None
        for first in range(len(table) - 1):
            changes = table[first + 1 :] - table[first]
            spans = np.nan_to_num(np.fmax.reduce(changes, 1) - np.fmin.reduce(changes, 1))
            row = int(spans.argmax())
            if spans[row] / 2 > abs(size) and (ends := _farthest_apart(changes[row])):
                size = float(changes[row, ends[1]] - changes[row, ends[0]]) / 2
                corners = (first, ends[0]), (first + 1 + row, ends[1])
        if corners is None:
            return None
        start, end = (corner[::-1] if is_tall else corner for corner in corners)
        return Effect(keys, size, start, end, cells)

    def _means(self, keys: tuple[str, ...], response: Floats) -> tuple[Floats, int]:
        """The mean at each level of `keys`, and the number of cells behind those means.

        A block is the cells that agree in all other keys. Only those as complete as the fullest
        count, so that a hole never lets another key's effect pass for this one's.
        """
        columns = [self._levels[key] for key in keys]
        shape = [int(column.max()) + 1 for column in columns]
        is_known = np.isfinite(response)
        places = np.ravel_multi_index(columns, shape)[is_known]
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
            blocks = np.zeros_like(self._levels[keys[0]])
            for key, column in self._levels.items():
                if key not in keys:
                    blocks = np.unique(blocks * len(column) + column, return_inverse=True)[1]
            self._blocks[keys] = blocks
        return self._blocks[keys]


def _farthest_apart(figures: Floats) -> tuple[int, int] | None:
    """The places of the least and the greatest known figure, the earlier place first."""
    known = np.flatnonzero(~np.isnan(figures))
    if len(known) < 2:
        return None
    ordered = known[np.argsort(figures[known], kind="stable")]
    earlier, later = sorted((int(ordered[0]), int(ordered[-1])))
    return earlier, later
