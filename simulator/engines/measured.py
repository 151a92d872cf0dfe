"""The table of what is measured. Totals, traces, JSON and the columns of tables follow from it."""

from typing import Literal, NamedTuple

Unit = Literal["cost", "share", "units"]
Needs = Literal["", "horizon", "backup", "shelf_life", "capacity"]
PERIODS, RUNS = "periods", "runs"  # In the long run, a cost is for a period and not for a run.


class Measured(NamedTuple):
    """A measure is one of the `Sums` over another, or over the periods or the runs."""

    measure: str
    total: str
    per: str
    unit: Unit
    label: str
    meaning: str
    needs: Needs = ""  # What a world must have for it to be measured.
    is_often_zero: bool = False  # A table then leaves it out.


def _cost(
    name: str, label: str, meaning: str, needs: Needs = "", *, rare: bool = False
) -> Measured:
    return Measured(name, name, RUNS, "cost", label, meaning, needs, rare)


# The parts of the cost. `scenarios/costs.py` has the formula of each, under the same name.
CHARGES = (
    _cost("holding_cost", "Holding", "The cost of keeping stock."),
    _cost("shortage_cost", "Shortage", "The cost of demand that had to wait, or was lost."),
    _cost("order_cost", "Orders", "The cost of shipments and of their units.", rare=True),
    _cost("waste_cost", "Waste", "The cost of the units that expired.", "shelf_life"),
)
_OTHERS = (
    _cost(
        "startup_cost",
        "Start-up",
        "The cost before the first order is due. It is not part of the cost above.",
        "horizon",
        rare=True,
    ),
    Measured(
        "fill_rate",
        "served",
        "demand",
        "share",
        "Fill rate",
        "The share of customers' demand that is met at once, from stock.",
    ),
    Measured(
        "in_stock_rate",
        "periods_in_stock",
        PERIODS,
        "share",
        "In stock",
        "The share of periods in which all demand is met.",
    ),
    Measured(
        "average_stock",
        "stock",
        PERIODS,
        "units",
        "Stock",
        "The units in stock at the end of an average period.",
    ),
    Measured(
        "average_backlog",
        "backlog",
        PERIODS,
        "units",
        "Backlog",
        "The units that customers are waiting for at the end of an average period.",
        is_often_zero=True,
    ),
    Measured(
        "capacity_use",
        "shipped",
        "capacity",
        "share",
        "Capacity use",
        "The share of the supplier's capacity that is used.",
        "capacity",
    ),
    Measured(
        "waste_rate",
        "expired",
        "perishable",
        "share",
        "Wasted",
        "The share of the units that arrive and then expire.",
        "shelf_life",
    ),
    Measured(
        "main_units",
        "shipped",
        PERIODS,
        "units",
        "Main units",
        "What the main supplier ships in an average period.",
        "backup",
    ),
    Measured(
        "backup_units",
        "backup_shipped",
        PERIODS,
        "units",
        "Backup units",
        "What the backup ships in an average period.",
        "backup",
    ),
    _cost("main_cost", "Main cost", "What is paid to the main supplier.", "backup"),
    _cost("backup_cost", "Backup cost", "What is paid to the backup.", "backup"),
)
MEASURED = {each.measure: each for each in (*CHARGES, *_OTHERS)}
