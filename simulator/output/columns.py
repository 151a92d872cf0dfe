"""Each column of the tables, defined once for the terminal, the notebook and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from simulator.engines import measured
from simulator.engines.measured import MEASURED, Measured
from simulator.output.money import Money
from simulator.output.tables import TextTable, alike
from simulator.output.wording import (
    DIVERGES,
    NONE,
    amount,
    as_typed,
    percent_with_margin,
    with_margin,
)
from simulator.statistics.intervals import TAIL, Estimate
from simulator.statistics.measures import Measures

Facts = Mapping[str, Any]  # A result's JSON, or one of the records in it.


class Column(NamedTuple):
    heading: str
    cell: Callable[[Facts, Money], str]
    meaning: str = ""  # The report and `--details` give it, below the first table that has it.
    only_if: str = ""  # The column is left out if this figure is 0 in every record.


def costs(heading: str, key: str, meaning: str = "", *, if_any: bool = False) -> Column:
    def cell(record: Facts, money: Money) -> str:
        return money(Estimate(**record.get(key, {})))

    return Column(heading, cell, meaning, key if if_any else "")


def units(heading: str, key: str, meaning: str, *, if_any: bool = False) -> Column:
    def cell(record: Facts, money: Money) -> str:
        return with_margin(Estimate(**record.get(key, {})), 3)

    return Column(heading, cell, meaning, key if if_any else "")


def shares(heading: str, key: str, meaning: str = "", *, signed: bool = False) -> Column:
    return Column(
        heading,
        lambda record, _: percent_with_margin(Estimate(**record.get(key, {})), signed=signed),
        meaning,
    )


def _of_measure(row: Measured) -> Column:
    if row.unit == "share":
        return shares(row.label, row.measure, row.meaning)
    column = costs if row.unit == "cost" else units
    return column(row.label, row.measure, row.meaning, if_any=row.is_often_zero)


def total_cost(heading: str, meaning: str) -> Column:
    def cell(record: Facts, money: Money) -> str:
        if record.get("diverges"):
            return DIVERGES
        mark = "" if record.get("converged", True) else " ?"
        return money(Estimate(**record["cost"])) + mark

    return Column(heading, cell, meaning)


def worst_cases(*, long_run: bool, tail: float = TAIL) -> Column:
    cases = "periods" if long_run else "runs"
    meaning = (
        f"The average cost of the costliest {as_typed(tail)} of {cases}. Analysts call it CVaR."
    )
    return costs(f"Worst {as_typed(tail)}", "cost_cvar", meaning)


SIMULATED = total_cost("Simulated", "The average cost over the runs.")
EXACT = Column(
    "Exact",
    lambda record, money: money(record["exact_cost"]),
    "The expected cost, calculated without simulation.",
)
COLUMNS = {name: _of_measure(row) for name, row in MEASURED.items()}
CHARGES = [COLUMNS[row.measure] for row in measured.CHARGES]
BY_SUPPLIER = [COLUMNS[name] for name, row in MEASURED.items() if row.needs == "backup"]
HOLDING, SHORTAGE, ORDERS, WASTE = CHARGES
FILL_RATE, IN_STOCK = COLUMNS["fill_rate"], COLUMNS["in_stock_rate"]
STOCK, BACKLOG = COLUMNS["average_stock"], COLUMNS["average_backlog"]
PERCENTILE = Column(
    "95th pct",
    lambda record, money: money(record["cost_p95"]),
    "The cost that only one case in twenty exceeds.",
)
PEAK_BACKLOG = units(
    "Peak backlog",
    "peak_backlog",
    "The most units that customers wait for at one time, in an average run.",
)
BULLWHIP = Column(
    "Bullwhip ratio",
    lambda record, _: amount(record.get("bullwhip_ratio"), 3),
    "The variance of its orders over that of the customers' demand below it. Above 1, it "
    "amplifies the swings.",
)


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
    title: str,
    policies: Sequence[Facts],
    columns: Sequence[Column],
    money: Money,
    caption: str = "",
) -> TextTable:
    """Policies that act alike on every draw, and show the same figures, share a row."""

    def figures(record: Facts) -> str:
        drawn = record["name"] if record["diverges"] else [*map(record.get, Measures._fields)]
        return str([drawn, *(column.cell(record, money) for column in columns)])

    rows = alike(((each["name"], each) for each in policies), figures)
    return table(title, "Policy", rows, columns, money, caption)
