"""Tables of text, for the terminal, the page and the notebook alike."""

import html
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from simulator.output.wording import NONE, decimals, margin_of, printable
from simulator.statistics.intervals import Estimate

T = TypeVar("T")


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    terms: Mapping[str, str] = {}  # What its names and columns mean.
    keys: int = 1  # How many columns at its left say what a row is about.
    brief: int | None = None  # How many rows a screen has room for.

    def shortened(self) -> "TextTable":
        """With only its `brief` rows, unless that would hide next to none."""
        if self.brief is None or len(self.rows) <= self.brief + 1:
            return self
        title = f"{self.title}: {self.brief} of {len(self.rows):,} rows"
        return self._replace(title=title, rows=self.rows[: self.brief])


def alike(named: Iterable[tuple[str, T]], figures: Callable[[T], Hashable]) -> list[tuple[str, T]]:
    """Policies that act alike on every draw have the same `figures`, and share one entry."""
    groups: dict[Hashable, list[tuple[str, T]]] = {}
    for name, each in named:
        groups.setdefault(figures(each), []).append((name, each))
    return [(" = ".join(name for name, _ in group), group[0][1]) for group in groups.values()]


def aligned(column: Sequence[Estimate], digits: int = 4) -> list[str]:
    """Figures with their margins, all to the same decimal place.

    That shows `digits` of the largest, and up to two more if the smallest would lose by it.
    """
    sizes = [abs(each.mean) for each in column if each.mean] or [0]
    usual = decimals(max(sizes), digits)
    places = min(max(usual, decimals(min(sizes), digits - 1)), usual + 2)

    def spelt(figure: Estimate) -> str:
        margin = margin_of(figure)
        return f"{figure.mean:z,.{places}f}" + ("" if margin is None else f" ±{margin:,.{places}f}")

    return [NONE if each.mean is None else spelt(each) for each in column]


def explained_once(table: TextTable, known: set[str]) -> TextTable:
    """`table` without the terms that are `known`, to which it adds its own."""
    terms = {name: meaning for name, meaning in table.terms.items() if name not in known}
    known.update(terms)
    return table._replace(terms=terms)


def as_html(verdict: str, notes: Iterable[str], tables: Iterable[TextTable] = ()) -> str:
    """A result as a notebook shows it: what `_repr_html_` returns."""
    parts = [f"<p>{_element('strong', verdict)}</p>"]
    for table in map(TextTable.shortened, tables):
        header = "".join(_element("th", name) for name in table.header)
        rows = "".join(
            f"<tr>{_element('th', row[0])}{''.join(_element('td', cell) for cell in row[1:])}</tr>"
            for row in table.rows
        )
        parts.append(
            f"<table>{_element('caption', table.title)}<thead><tr>{header}</tr></thead>"
            f"<tbody>{rows}</tbody></table>"
        )
        if table.caption:
            parts.append(f"<p>{_element('small', table.caption)}</p>")
    parts += [_element("p", f"Note: {note}") for note in notes]
    # These classes keep MathJax 2 and 3 from reading a user's dollar signs as mathematics.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(printable(text))}</{tag}>"
