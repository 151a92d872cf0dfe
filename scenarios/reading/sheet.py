"""Named columns of text, all of one length, and the time of each row."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError, brief
from scenarios.phrases import counted
from scenarios.pmf import Ints, Mask
from scenarios.reading.dates import is_date
from scenarios.reading.options import Options
from scenarios.reading.quantities import is_number
from scenarios.reading.words import JOINT, fold, is_blank, match_key, nearest, plain

Kind = Literal["blank", "number", "date", "text"]
_SAMPLE = 200


def kind_of(text: str) -> Kind:
    if is_blank(text):
        return "blank"
    if is_number(text):
        return "number"
    return "date" if is_date(text) else "text"


def usual_kind(kinds: Iterable[Kind]) -> Kind:
    counts = Counter(kinds)
    ranked: tuple[Kind, ...] = ("date", "number", "text")
    return max(ranked, key=counts.__getitem__) if counts.keys() - {"blank"} else "blank"


def count_distinct(values: NDArray[np.integer]) -> int:
    # np.unique hashes, which is far slower than sorting once most of a million values differ.
    return int(np.count_nonzero(np.diff(np.sort(values)))) + bool(len(values))


def count_pairs(first: NDArray[np.integer], second: NDArray[np.integer]) -> int:
    """The number of distinct pairs. No entry of `second` may be negative."""
    return count_distinct(first.astype(np.int64) * (int(second.max()) + 1) + second)


def varies_within(values: NDArray[np.integer], groups: NDArray[np.integer]) -> bool:
    """Whether any of the `groups` has several `values`."""
    return count_pairs(groups, values) > count_distinct(groups)


def evenly_spaced(size: int) -> Ints:
    """A sample of evenly spread indices below `size`."""
    return np.linspace(0, size - 1, min(size, _SAMPLE)).round().astype(np.int64)


@dataclass(frozen=True, eq=False)
class TextColumn:
    """Each row's cell, as an index into `words`. Index 0 is the empty cell."""

    name: str
    words: Sequence[str]
    codes: NDArray[np.integer]

    def __getitem__(self, row: int | np.integer) -> str:
        return self.words[int(self.codes[row])]

    def take(self, rows: Mask | Ints) -> "TextColumn":
        return replace(self, codes=self.codes[rows])

    def map(self, function: Callable[[str], Any]) -> NDArray[Any]:
        """`function` of each row's cell, called once for each distinct cell."""
        codes = self._used()
        places = np.empty(len(self.words), dtype=np.int32)
        places[codes] = np.arange(len(codes))
        results = np.array([function(self.words[code]) for code in codes.tolist()])
        return np.asarray(results[places[self.codes]])

    def matches(self, pattern: re.Pattern[str]) -> Mask:
        return self.map(lambda text: bool(pattern.fullmatch(text)))

    def holds(self, *names: str) -> Mask:
        """The rows with any of these `names`, however they are spelt."""
        keys = set(map(match_key, names))
        return self.map(lambda text: match_key(text) in keys)

    def _used(self) -> NDArray[np.integer]:
        if len(self.words) > 20 * len(self.codes):  # Sorting a few cells is quicker than counting.
            return np.unique(self.codes)
        return np.flatnonzero(np.bincount(self.codes))

    def distinct(self) -> list[str]:
        """The different cells that are not empty, in order of first appearance in the file."""
        return [self.words[code] for code in self._used().tolist() if code]

    @cached_property
    def sample(self) -> list[str]:
        filled = self.codes[self.codes > 0]
        return [self.words[code] for code in filled[evenly_spaced(len(filled))].tolist()]

    @cached_property
    def kind(self) -> Kind:
        kinds = {text: kind_of(text) for text in set(self.sample)}
        return usual_kind(kinds[text] for text in self.sample)

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.codes))

    def mostly(self, test: Callable[[str], object], share: float = 0.7) -> bool:
        return sum(bool(test(text)) for text in self.sample) > share * len(self.sample)


def combined(columns: Iterable[TextColumn], size: int) -> Ints:
    """A number for each row, which is the same where the cells of all `columns` are."""
    identity = np.zeros(size, dtype=np.int64)
    for column in columns:
        identity = np.unique(identity * len(column.words) + column.codes, return_inverse=True)[1]
    return identity


def joined(columns: Sequence[TextColumn]) -> TextColumn:
    """Several columns as one, which is empty where any of them is."""
    if len(columns) == 1:
        return columns[0]
    identity = combined(columns, len(columns[0].codes))
    firsts = np.unique(identity, return_index=True)[1]
    order = np.argsort(firsts)
    texts = [JOINT.join(column[row] for column in columns) for row in firsts[order]]
    is_whole = np.all([column.codes > 0 for column in columns], axis=0)
    codes = (np.argsort(order)[identity] + 1) * is_whole
    return TextColumn(JOINT.join(column.name for column in columns), ["", *texts], codes)


def filled_down(column: TextColumn) -> TextColumn:
    """A pivot table names each group once, on its first row, and leaves the rest empty."""
    named = np.flatnonzero(column.codes)
    if not len(named) or named[0] > 0 or count_distinct(column.codes[named]) < len(named):
        return column
    return replace(column, codes=column.codes[named][np.cumsum(column.codes > 0) - 1])


@dataclass(frozen=True)
class Timeline:
    """Each row's day or period number, and the names of the columns that gave it.

    Unless it `is_ordered`, the numbers only tell labels apart.
    """

    times: Ints
    is_dated: bool
    sources: tuple[str, ...]
    is_ordered: bool = True

    @cached_property
    def size(self) -> int:
        """The number of different times."""
        return count_distinct(self.times)

    @property
    def repeats(self) -> bool:
        return self.size < len(self.times)

    def take(self, rows: Mask | Ints) -> "Timeline":
        return replace(self, times=self.times[rows])


@dataclass(frozen=True)
class Sheet:
    """The rows below the header, the `options` to read them by, and the `notes` made so far.

    The `spilled` lines have more cells than the header has.
    """

    columns: list[TextColumn]
    lines: Ints
    separator: str | None
    options: Options
    notes: list[str]
    spilled: frozenset[int] = frozenset()
    is_wide: bool = False
    timeline: Timeline | None = None

    @property
    def untimed(self) -> list[TextColumn]:
        """The columns that do not tell the time."""
        sources = self.timeline.sources if self.timeline else ()
        return [column for column in self.columns if column.name not in sources]

    def take(self, rows: Mask | Ints) -> "Sheet":
        columns = [column.take(rows) for column in self.columns]
        timeline = self.timeline and self.timeline.take(rows)
        return replace(self, columns=columns, lines=self.lines[rows], timeline=timeline)

    def stacked(self, figures: list[TextColumn], headings: list[str], name: str) -> "Sheet":
        """A row for each cell of the `figures`, with its heading in a column of this `name`."""
        size, width = len(self.lines), len(figures)
        sheet = self.take(np.repeat(np.arange(size), width))
        headed = TextColumn(name, ["", *headings], np.tile(np.arange(1, width + 1), size))
        cells = np.column_stack([column.codes for column in figures]).ravel()
        quantity = replace(figures[0], name="quantity", codes=cells)
        return replace(sheet, columns=[*sheet.columns, headed, quantity], is_wide=True)

    def find(self, name: str | None) -> TextColumn | None:
        """The column with this name, whatever its letter case and punctuation."""
        for form in (fold, plain):
            wanted = form(name or "")
            matches = [column for column in self.columns if form(column.name) == wanted]
            if wanted and len(matches) == 1:
                return matches[0]
        return None

    def named(self, name: str, flag: str) -> TextColumn:
        if column := self.find(name):
            return column
        # A wide table's last two columns are made of its periods, and are not in the file.
        names = [column.name for column in (self.columns[:-2] if self.is_wide else self.columns)]
        raise InputError(f"no column is named {brief(name)}. {nearest(name, names)} Check {flag}.")

    def note_left_out(self, rows: Mask, reason: str) -> None:
        if rows.any():
            many = counted(count_distinct(self.lines[rows]), "row")
            self.notes.append(f"Left out {many} {reason}, from {self.cite(np.argmax(rows))}.")

    def cells(self, row: int | np.integer) -> list[str]:
        return [column[row] for column in self.columns if column[row]]

    def cite(self, row: int | np.integer) -> str:
        return f"line {self.lines[row]:,} ({brief(', '.join(self.cells(row)))})"
