"""Tables by their columns, for the terminal, the notebook and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from simulator.engines.measured import MEASURED, Unit
from simulator.output.money import Money
from simulator.output.tables import TextTable, alike
from simulator.output.wording import DIVERGES, NONE, as_typed, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures

Facts = Mapping[str, Any]  # A result's JSON, or one of the records in it.


class Column(NamedTuple):
    heading: str
    cell: Callable[[Facts, Money], str]
    meaning: str = ""  # The report and `--details` give it, below the first table that has it.
    only_if: str = ""  # The column is left out if this figure is 0 in every record.


def of_interval(
    key: str, heading: str, meaning: str, unit: Unit, *, if_any: bool = False
) -> Column:
    """The column of a figure that has an interval."""

    def cell(record: Facts, money: Money) -> str:
        figure = Estimate(**record.get(key, {}))
        if unit == "cost":
            return money(figure)
        return percent_with_margin(figure) if unit == "share" else with_margin(figure, 3)

    return Column(heading, cell, meaning, key if if_any else "")


def of_measures(*names: str) -> list[Column]:
    """The columns of these rows of the table of measures."""
    return [
        of_interval(row.measure, row.label, row.meaning, row.unit, if_any=row.is_often_zero)
        for row in map(MEASURED.__getitem__, names)
    ]


def total_cost(heading: str, meaning: str = "") -> Column:
    def cell(record: Facts, money: Money) -> str:
        if record.get("diverges"):
            return DIVERGES
        mark = "" if record.get("converged", True) else " ?"
        return money(Estimate(**record["cost"])) + mark

    return Column(heading, cell, meaning)


def worst_cases(facts: Facts) -> Column:
    cases, tail = "periods" if facts["length"] else "runs", as_typed(facts["tail"])
    meaning = f"The average cost of the costliest {tail} of {cases}. Analysts call it CVaR."
    return of_interval("cost_cvar", f"Worst {tail}", meaning, "cost")


def cost_title(facts: Facts) -> str:
    is_long_run = facts["scenario"]["periods"] == "infinite"
    return "Long-run cost a period" if is_long_run else "Expected total cost"


def table(
    title: str,
    first_heading: str,
    rows: Sequence[tuple[str, Facts]],
    columns: Iterable[Column],
    money: Money,
    caption: str = "",
) -> TextTable:
    """A row for each named record, without the columns that have nothing to show."""
    shown = [
        column
        for column in columns
        if any(column.cell(record, money) != NONE for _, record in rows)
        and (not column.only_if or any(record[column.only_if]["mean"] for _, record in rows))
    ]
    return TextTable(
        title,
        [first_heading, *(column.heading for column in shown)],
        [[name, *(column.cell(record, money) for column in shown)] for name, record in rows],
        caption.strip(),
        {column.heading: column.meaning for column in shown if column.meaning},
    )


def by_policy(
    title: str, policies: Sequence[Facts], columns: list[Column], money: Money, caption: str = ""
) -> TextTable:
    """Policies that act alike on every draw, and show the same figures, share a row."""

    def figures(record: Facts) -> str:
        drawn = record["name"] if record["diverges"] else [*map(record.get, Measures._fields)]
        return str([drawn, *(column.cell(record, money) for column in columns)])

    rows = alike(((each["name"], each) for each in policies), figures)
    return table(title, "Policy", rows, columns, money, caption)
