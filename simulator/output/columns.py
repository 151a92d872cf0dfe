"""Each column of the tables, defined once for the terminal, the notebook and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from simulator.output.money import Money
from simulator.output.tables import TextTable, alike
from simulator.output.wording import DIVERGES, NONE, amount, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate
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
        lambda record, _: percent_with_margin(Estimate(**record[key]), signed=signed),
        meaning,
    )


def total_cost(heading: str, meaning: str) -> Column:
    def cell(record: Facts, money: Money) -> str:
        if record.get("diverges"):
            return DIVERGES
        mark = "" if record.get("converged", True) else " ?"
        return money(Estimate(**record["cost"])) + mark

    return Column(heading, cell, meaning)


def worst_cases(*, long_run: bool) -> Column:
    cases = "periods" if long_run else "runs"
    meaning = f"The average cost of the costliest 5% of {cases}. Analysts call it CVaR."
    return costs("Worst 5%", "cost_cvar", meaning)


SIMULATED = total_cost("Simulated", "The average cost over the runs.")
EXACT = Column(
    "Exact",
    lambda record, money: money(record["exact_cost"]),
    "The expected cost, calculated without simulation.",
)
HOLDING = costs("Holding", "holding_cost", "The cost of keeping stock.")
SHORTAGE = costs("Shortage", "shortage_cost", "The cost of demand that had to wait, or was lost.")
ORDERS = costs("Orders", "order_cost", "The cost of shipments and of their units.", if_any=True)
BY_SUPPLIER = [
    units("Main units", "main_units", "What the main supplier ships in an average period."),
    units("Backup units", "backup_units", "What the backup ships in an average period."),
    costs("Main cost", "main_cost", "What is paid to the main supplier."),
    costs("Backup cost", "backup_cost", "What is paid to the backup."),
]
STARTUP = costs(
    "Start-up",
    "startup_cost",
    "The cost before the first order is due. It is not part of the cost above.",
    if_any=True,
)
PERCENTILE = Column(
    "95th pct",
    lambda record, money: money(record["cost_p95"]),
    "The cost that only one case in twenty exceeds.",
)
FILL_RATE = shares(
    "Fill rate", "fill_rate", "The share of customers' demand that is met at once, from stock."
)
IN_STOCK = shares("In stock", "in_stock_rate", "The share of periods in which all demand is met.")
CAPACITY_USE = shares(
    "Capacity use", "capacity_use", "The share of the supplier's capacity that is used."
)
STOCK = units("Stock", "average_stock", "The units in stock at the end of an average period.")
BACKLOG = units(
    "Backlog",
    "average_backlog",
    "The units that customers are waiting for at the end of an average period.",
    if_any=True,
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
