"""What commands print. Users' text is never read as markup or as control codes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.text import Text

import simulator
from scenarios.writing import PICTURE, writing
from simulator.cli import outputs
from simulator.cli.fitted_tables import fitted
from simulator.output.files import FOR_EXCEL, write_csv
from simulator.output.notes import is_method
from simulator.output.tables import TextTable, explained_once
from simulator.output.wording import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from simulator.report.page import Reported
    from simulator.studies.result import Result


def say(text: str = "", style: str = "") -> None:
    """Print a paragraph, wrapped to the terminal."""
    console = Console()
    for line in Text(printable(text), style).wrap(console, console.width):
        line.rstrip()
        console.print(line, soft_wrap=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr)


def show_table(content: TextTable) -> None:
    say()
    say(content.title, "bold")
    console = Console()
    for index, table in enumerate(fitted(content, console.width)):
        if index:
            say()
        console.print(table, crop=False)
    if content.caption:
        say(content.caption, "dim")


def show(
    heading: Iterable[str],
    tables: Iterable[TextTable],
    notes: Iterable[str],
    verdict: str,
    *,
    explain: bool = False,
) -> None:
    """A whole result, ending in its verdict. To `explain` is to say what the columns mean."""
    for index, line in enumerate(heading):
        say(line, "dim" if index else "bold")
    known: set[str] = set()
    for table in tables:
        show_table(table)
        if explain:
            for term, meaning in explained_once(table, known).terms.items():
                say(f"{term}: {meaning}", "dim")
    show_notes(notes)
    say()
    say(verdict, "bold")


def show_notes(notes: Iterable[str]) -> None:
    for index, note in enumerate(notes):
        say("\n" * (index == 0) + f"Note: {note}", "yellow")


def show_result(
    result: "Result", *, as_json: bool, details: bool = False, actual: list[str] | None = None
) -> None:
    """The main tables, and the notes that change how to read them. With `details`, all of both."""
    if as_json:
        show_json(result.to_dict())
        return
    lines, tables, notes = heading(result, actual), result._tables(), result.notes
    if details:
        tables += result._details()
    else:
        brief = [table.shortened() for table in tables], [x for x in notes if not is_method(x)]
        if result._details() or brief != (tables, notes):
            lines.append("--details prints more tables and notes.")
        tables, notes = brief
    show(lines, tables, notes, result.verdict, explain=details)


def heading(result: "Result", actual: list[str] | None = None) -> list[str]:
    first, *others = result._heading()
    return [first, *([f"In the actual world: {', '.join(actual)}"] if actual else []), *others]


def show_json(result: Mapping[str, Any]) -> None:
    for note in result.get("notes", ()):
        warn(f"Note: {note}")
    print(json.dumps(result, indent=2, allow_nan=False))


def save_table(make: Callable[[], "pd.DataFrame"], path: Path | None) -> None:
    """Make a table and save it, if a `path` was asked for."""
    save(lambda file: write_csv(make(), file), path)


def save_figure(draw: Callable[[], "Figure"], path: Path | None) -> None:
    """Draw and save a figure, if a `path` was asked for."""
    if path is not None:
        _draw_off_screen()
        save(lambda file: _write_figure(draw(), file), path)


def _write_figure(figure: "Figure", path: Path) -> None:
    with writing(path, PICTURE) as draft:
        figure.savefig(draft, dpi=150)


def save_report(result: "Reported", path: Path | None, currency: str | None) -> None:
    if path is not None:
        _draw_off_screen()
        save(lambda file: simulator.write_report(result, file, currency=currency), path)


def _draw_off_screen() -> None:
    import matplotlib as mpl

    mpl.use("agg")


def save(write: Callable[[Path], object], path: Path | None) -> None:
    """Write a file, if a `path` was asked for."""
    if path is not None:
        outputs.release()
        write(path)
        warn(f"Wrote {path}")
        hint_at_excel(path)


def hint_at_excel(path: Path) -> None:
    """Say how to get a CSV file for Excel, if Excel would garble the one at `path`."""
    name = path.name.lower()
    if name.endswith(".csv") and not name.endswith(FOR_EXCEL) and path.is_file():
        with path.open("rb") as file:
            if not all(line.isascii() for line in file):
                warn(f"Excel would garble its non-ASCII text. For Excel, end a name in {FOR_EXCEL}")


@contextmanager
def working() -> Iterator[None]:
    """Show progress, and keep whatever a user's policy prints off standard output."""
    from simulator.cli.progress_bar import showing_progress

    with redirect_stdout(sys.stderr), showing_progress():
        yield
