"""Tables for a paper, as LaTeX or Markdown, in which users' text stays text."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios import InputError
from scenarios.writing import CSV, FOR_PAPER, PathLike, write_text
from simulator.output.tables import TextTable, aligned
from simulator.output.wording import NONE, percent_with_margin, printable
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import SHARES, Measures

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 10_000
_MOST_PLACES = 4
_PERCENTAGES = (*SHARES, "gap", "mean_gap", "worst_gap", "gap_to_bound")
# Other headings may be users' names or keys, whose underscores must stay.
_IN_WORDS = (*Measures._fields, *_PERCENTAGES, "exact_cost", "from_value", "to_value")
_FIGURE = re.compile(rf"[-+~]?\d.*|{NONE}|infinite|diverges|failed|pending|left out|")
# pandas' own escaping lets the last six through. LaTeX reads a row's opening [ or * as an option.
_LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
    | {"[": "{[}", "*": "{*}"}
)
_MARKUP = re.compile(r"[\\`*\[\]<>|&$~^]|(?<![^\W_])_|_(?![^\W_])")


def is_for_paper(path: PathLike) -> bool:
    return Path(path).suffix.lower() in FOR_PAPER


def write_for_paper(
    tables: Sequence[TextTable], path: PathLike, heading: Sequence[str] = ()
) -> None:
    """Each table is followed by a caption, which in LaTeX is a comment."""
    parts = []
    for table in tables:
        _check_length(len(table.rows), path)
        sentences = (text.rstrip(".") for text in (table.title, *heading, table.caption) if text)
        caption = " ".join(f"{sentence}." for sentence in sentences)
        if Path(path).suffix.lower() == ".tex":
            parts.append(_latex(table) + (caption and f"% {_for_latex(caption)}\n"))
        else:
            parts.append(_markdown(table) + (caption and f"\nTable: {_for_markdown(caption)}\n"))
    write_text(path, CSV, "\n".join(parts))


def write_frames_for_paper(parts: Iterable["pd.DataFrame"], path: PathLike) -> None:
    """One table that comes in `parts`. Each interval becomes a margin, and empty columns go."""
    import pandas as pd

    taken = []
    for part in parts:
        taken.append(part.reset_index(drop=not any(part.index.names)))
        _check_length(sum(map(len, taken)), path)
    table = pd.concat(taken, ignore_index=True).rename(columns=str)
    table = table.dropna(axis="columns", how="all") if len(table) else table
    unsaid = {end for name in table for end in _ends(str(name))} | {"format_version"}
    names = [str(name) for name in table if name not in unsaid]
    header = [name.replace("_", " ") if name in _IN_WORDS else name for name in names]
    rows = list(zip(*(_column(table, name) for name in names), strict=True))
    write_for_paper([TextTable("", header, rows)], path)


def _ends(name: str) -> tuple[str, ...]:
    """The columns of its interval. A reorder point's are for low and high announcements."""
    return () if name == "reorder" else (f"{name}_low", f"{name}_high")


def _check_length(rows: int, path: PathLike) -> None:
    if rows > _MOST_ROWS:
        raise InputError(
            f"{path} would have over {_MOST_ROWS:,} rows, which is too many for a paper. End its "
            "name in .csv."
        )


def _column(table: "pd.DataFrame", name: str) -> list[str]:
    column = table[name]
    values = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind != "f":
        return [NONE if value is None else str(value) for value in values]
    ends = [table[end] for end in _ends(name) if end in table]
    figures = [Estimate(*map(_defined, row)) for row in zip(column, *ends, strict=True)]
    if name in _PERCENTAGES:
        texts = [percent_with_margin(each) for each in figures]
    elif ends or (places := _exact_places(column.dropna())) is None:
        texts = aligned(figures)
    else:
        texts = [NONE if each.mean is None else f"{each.mean:z.{places}f}" for each in figures]
    return ["infinite" if x == math.inf else text for x, text in zip(values, texts, strict=True)]


def _exact_places(column: "pd.Series[float]") -> int | None:
    """The decimals of a column that needs no rounding, such as one of a key's values."""
    return next((k for k in range(_MOST_PLACES + 1) if column.round(k).equals(column)), None)


def _defined(figure: Any) -> float | None:
    return float(figure) if math.isfinite(figure) else None


def _latex(table: TextTable) -> str:
    """It needs the package booktabs."""
    sides = "".join("r" if is_figures else "l" for is_figures in _are_figures(table))
    return _escaped(table, _for_latex).to_latex(index=False, column_format=sides, escape=False)


def _markdown(table: TextTable) -> str:
    sides = ["right" if is_figures else "left" for is_figures in _are_figures(table)]
    cells, alignment = _escaped(table, _for_markdown), sides if table.rows else None
    return f"{cells.to_markdown(index=False, disable_numparse=True, colalign=alignment)}\n"


def _are_figures(table: TextTable) -> list[bool]:
    columns = range(len(table.header))
    return [all(_FIGURE.fullmatch(row[k]) for row in table.rows) for k in columns]


def _escaped(table: TextTable, escape: Callable[[str], str]) -> "pd.DataFrame":
    import pandas as pd

    rows = [[escape(cell) for cell in row] for row in table.rows]
    return pd.DataFrame(rows, columns=[escape(name) for name in table.header])


def _for_latex(text: str) -> str:
    """A hyphen before a number becomes a minus sign, and two in a row stay two."""
    escaped = _one_line(text).translate(_LATEX)
    return re.sub(r"-(?=-)", "-{}", re.sub(r"^-(?=\d)", "$-$", escaped))


def _for_markdown(text: str) -> str:
    """An underscore within a word is no markup."""
    return _MARKUP.sub(r"\\\g<0>", _one_line(text))


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())
