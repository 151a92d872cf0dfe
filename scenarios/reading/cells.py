"""The cells of a CSV, TSV or workbook file, before any of them is given a meaning."""

import csv
import io
import itertools
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.limits import MAX_CELLS, MAX_ROWS
from scenarios.pmf import Ints
from scenarios.reading import workbook
from scenarios.reading.options import Options
from scenarios.reading.quantities import is_number
from scenarios.text import decode

# Commas come last: they also occur inside numbers, dates and names.
_SEPARATORS = "\t;|,"
_PADDING = " \t\n\0\xa0\u202f\u3000\u200b\ufeff"
# How a spreadsheet is told to keep a cell as text: ="007" or '007.
_FORCED_TEXT = re.compile(r"=\"(.*)\"|'([-+=@\d].*)")
# The same mark within a cell, where acisim's own files have it.
_INNER_MARK = re.compile(r"(?<=[;\t\r\n])'(?=[\s\"]*[-+=@])")


@dataclass(frozen=True)
class CellGrid:
    """The rows that hold anything. Each cell is an index into `words`, and 0 is an empty cell.

    Histories repeat few words many times, so each is stored, and later parsed, only once.
    """

    words: list[str]
    codes: NDArray[np.int32]
    lines: Ints
    widths: Ints
    separator: str | None = None
    has_unsaved_formulas: bool = False

    def row(self, index: int | np.integer) -> list[str]:
        return [self.words[code] for code in self.codes[index]]


def read_grid(data: bytes, options: Options, sheet_remedy: str, notes: list[str]) -> CellGrid:
    """`sheet_remedy` says what to do about several sheets, as not every file has `--sheet`."""
    if workbook.is_workbook(data):
        sheet = workbook.read_sheet(data, options.sheet, sheet_remedy, notes)
        grid = _as_grid(enumerate(sheet.rows(), 1))
        return replace(grid, has_unsaved_formulas=bool(sheet.unsaved))
    text, encoding = decode(data, "it", options.encoding)
    if text.count("\n") > MAX_ROWS:
        raise _too_large()
    if not (options.encoding or encoding.startswith("utf") or text.isascii()):
        hint = "If names look wrong, give --encoding, as cp1250."
        notes.append(f"The text was read as Windows-1252. {hint}")
    return _split(text, options.decimal)


def _split(text: str, decimal: str | None) -> CellGrid:
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text[:200_000].split("\n")[:300], decimal)
    try:
        grid = _as_grid(_rows(text, separator, strict=True))
    except csv.Error:
        grid = _as_grid(_rows(text, separator, strict=False))
    return replace(grid, separator=separator)


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that splits the most lines with figures into equally many cells."""
    figures = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in figures]
    agreement = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in unquoted if separator in line.strip())
        agreement[separator] = max(counts.values(), default=0)
    best = max(agreement.values())
    separator = next((each for each in _SEPARATORS if agreement[each] > 0.6 * best), ",")
    # In a single column, commas belong to the numbers. A heading without one shows it.
    numbers = [index for index, line in enumerate(lines) if is_number(line.strip())]
    if separator == "," and best and len(numbers) > len(figures) / 2:
        heading = "".join([line for line in lines[: numbers[0]] if line.strip()][-1:])
        if "," not in heading and (heading or decimal or best < len(numbers)):
            return "\t"
    return separator


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number. Loose quoting is allowed only within a line."""
    # StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode() + b"\n\n"), encoding="utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise
        problem = f"line {line:,} has a quotation mark that is not closed, or a cell too long"
        raise InputError(f"{problem} to read. Correct that line.") from None


def _as_grid(rows: Iterable[tuple[int, Sequence[str]]]) -> CellGrid:
    code_of: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    cells, lines, widths, widest = array("i"), array("q"), array("q"), 0
    for line, row in rows:
        if any(row):
            cells.extend(map(code_of.__getitem__, row))
            lines.append(line)
            widths.append(len(row))
            widest = max(widest, len(row))
        if line > MAX_ROWS or widest * len(lines) > MAX_CELLS:
            raise _too_large()
    words: dict[str, int] = {}
    trimmed = [words.setdefault(_trim(word), len(words)) for word in code_of]
    codes = np.zeros((len(lines), widest), dtype=np.int32)
    codes[np.arange(widest) < np.array(widths)[:, None]] = np.array(trimmed, np.int32)[cells]
    filled = codes.any(axis=1)
    if not filled.any():
        raise InputError("it is empty. Give a file with a row for each period, sale or item.")
    return CellGrid(list(words), codes[filled], np.array(lines)[filled], np.array(widths)[filled])


def _trim(word: str) -> str:
    word = _INNER_MARK.sub("", word.strip(_PADDING))
    if word.startswith(("=", "'")) and (forced := _FORCED_TEXT.fullmatch(word)):
        return forced[1] or forced[2] or ""
    return word


def _too_large() -> InputError:
    return InputError(
        f"it is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} "
        "cells. Export only the item that you need, or sum it by day first."
    )
