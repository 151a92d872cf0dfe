"""What the results of all studies have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import simulator
from scenarios import InputError, Scenario
from scenarios.phrases import counted
from simulator.output import headings
from simulator.output.advice import Step, in_words
from simulator.output.files import PathLike, write_csv
from simulator.output.money import Money
from simulator.output.printing import is_for_paper, write_for_paper
from simulator.output.tables import TextTable, as_html
from simulator.output.wording import printable

if TYPE_CHECKING:
    import pandas as pd

    from simulator.studies.study import Study


def write_table(table: "pd.DataFrame", path: PathLike) -> None:
    """Write any table of a result, or a part of one, as a command would.

    Parameters
    ----------
    table
        A DataFrame. Its index is written if it has a name.
    path
        The file to write, as CSV. A name that ends in .tex or .md gives a table for a paper, with
        rounded figures and each interval as a margin.

    Examples
    --------
    >>> from acisim import compare
    >>> write_table(compare("peak-season").differences(), "differences.tex")
    """
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table must be a DataFrame, not {type(table).__name__}.")
    write_csv(table, path)


class Result(ABC):
    """A result gives its verdict, figures and tables. The terminal and a notebook show those."""

    if TYPE_CHECKING:  # Each result has these two, as a field or as a property.

        @property
        def scenario(self) -> Scenario:
            """The plan."""

        @property
        def notes(self) -> list[str]:
            """Caveats, such as that a figure is approximate or unconverged."""

    @property
    @abstractmethod
    def verdict(self) -> str:
        """The finding, in plain words."""

    @abstractmethod
    def summary(self) -> "pd.DataFrame":
        """The figures as one table."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""

    def to_csv(self, path: PathLike) -> None:
        """Write the summary as CSV, or the main tables for a paper.

        Parameters
        ----------
        path
            The file to write. One that exists is replaced. A name that ends in .tex or .md gives
            the tables that the command prints, as LaTeX or Markdown.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("peak-season", "myopic").to_csv("costs.csv")
        """
        if is_for_paper(path) and (tables := self._paper_tables()):
            write_for_paper(tables, path, self._heading())
        else:
            write_csv(self.summary(), path)

    @abstractmethod
    def _tables(self) -> list[TextTable]:
        """The few figures that matter most, which the terminal and a notebook show."""

    def _details(self) -> list[TextTable]:
        """The tables that `--details` adds."""
        return []

    def _paper_tables(self) -> list[TextTable]:
        """The summary as a reader would have it."""
        return self._tables()

    def _heading(self) -> list[str]:
        """What was studied, and how, in a few lines for the terminal."""
        return [headings.describe(self.scenario)]

    @property
    def _period(self) -> str:
        """What a period is called."""
        return "period"

    @property
    def _money(self) -> Money:
        horizon, period = self.scenario.horizon, self._period
        span = f"over {counted(horizon, period)}" if horizon else f"per {period}"
        return Money(span)

    def _json(self, facts: dict[str, Any]) -> dict[str, Any]:
        """A result's own `facts`, among those that every result has."""
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            **facts,
            "notes": self._json_notes(),
            "verdict": self.verdict,
        }

    def _json_notes(self) -> list[str]:
        """As plain strings, which every serialiser takes."""
        return [str(note) for note in self.notes]

    def _repr_html_(self) -> str:
        return as_html(self.verdict, self.notes, self._tables())

    def __repr__(self) -> str:
        lines = [f"<{type(self).__name__}: {self.verdict}>", *(f"Note: {n}" for n in self.notes)]
        return printable("\n".join(lines))


@dataclass(frozen=True, repr=False)
class StudyResult(Result):
    """The result of a `Study`. Its verdict is a few steps, which a report lists too."""

    _currency: str = field(default="", kw_only=True)  # A report sets it, on a copy.

    if TYPE_CHECKING:  # Each has this field, among its own.

        @property
        def _study(self) -> Study: ...

    @property
    def scenario(self) -> Scenario:
        """The plan."""
        return self._study.world.plan

    @property
    def verdict(self) -> str:
        """What to do, and the figures behind that, in plain words."""
        return in_words(self._steps())

    @abstractmethod
    def _steps(self) -> list[Step]:
        """What to do, the most pressing first."""

    def _effort(self) -> dict[str, Any]:
        """How it was simulated."""
        return self._study.effort()

    def _heading(self) -> list[str]:
        return [*super()._heading(), headings.describe_run(self._effort())]

    @property
    def _money(self) -> Money:
        return super()._money._replace(currency=self._currency)

    def _json(self, facts: dict[str, Any]) -> dict[str, Any]:
        return super()._json({**self._effort(), **facts, "left_out": self._study.lineup.reasons()})
