"""Every item's order beside the figures that lead to it, so that a planner can work it out."""

from collections.abc import Mapping, Sequence

from simulator.output.columns import Facts
from simulator.output.order_sheets import flags, rate
from simulator.output.tables import TextTable
from simulator.output.wording import NONE

# These columns are left out if no item has a figure in them.
_OPTIONAL = {
    "Lost": "Lost is the part of the forecast that will find no stock before the order arrives.",
    "Batch": "",
    "Later": "Later is on its way too, but comes after today's order would.",
    "Pack": "",
    "Minimum": "",
    "Ahead": "Ahead is wanted early, because capacity may fall short.",
    "Cut": "Cut is what today's capacity keeps out.",
}


def explanation(rows: Sequence[Facts], per: str) -> list[str]:
    """How the columns add up, and what each means."""
    shown = _header(rows)

    def formula(*terms: str) -> str:
        return " ".join(term for term in terms if term.split()[-1] in shown)

    sums = (
        f"Level = {formula('Forecast', '− Lost', '+ Safety', '+ Batch')}. "
        f"Need = Level − Stock − Due. Order = {formula('Need', '+ Ahead', '− Cut')}."
    )
    if "Batch" in shown:
        sums += " A Need below a Batch is left to wait, since it costs something to order."
    if {"Pack", "Minimum"} & {*shown}:
        sums += (
            " Need is rounded up or down to an order that the supplier takes, whichever costs less."
        )
    meanings = [
        f"Forecast is the demand until the next order could arrive: over the Lead time, in {per}s, "
        f"and one {per} more.",
        *(meaning for name, meaning in _OPTIONAL.items() if name in shown and meaning),
    ]
    return [sums, " ".join(meanings)]


def tables(groups: Mapping[str, Sequence[Facts]]) -> list[TextTable]:
    """A table with every row of each group."""
    shown = _header([row for group in groups.values() for row in group])
    tables = []
    for title, group in groups.items():
        header = [name for name in shown if name != "Flags" or group[0]["flags"]]
        lines = [[cells[name] for name in header] for cells in map(_cells, group)]
        tables.append(TextTable(title, header, lines))
    return tables


def _header(rows: Sequence[Facts]) -> list[str]:
    cells = list(map(_cells, rows))
    used = {name for name in _OPTIONAL if any(each[name] for each in cells)}
    return [name for name in cells[0] if name in used or name not in _OPTIONAL]


def _cells(row: Facts) -> dict[str, str]:
    def units(count: int | None) -> str:
        return NONE if count is None else f"{count:,}"

    def if_any(count: int | None) -> str:
        return units(count) if count else ""

    # The safety stock is what the forecast leaves as it is shown, so that the row adds up.
    demand, level = round(row["demand"], int(row["demand"] < 100)), row["usual_level"]
    safety, batch, need = NONE, None, None
    if level is not None:
        batch = level - row["reorder_point"]
        safety = f"{row['reorder_point'] + row['lost'] - demand:z,.{int(demand < 100)}f}"
        need = max(level - row["net_inventory"] - row["due"], 0)
    return {
        "Item": row["node"],
        "Order": units(row["order"]),
        "Flags": ", ".join(flags(row)),
        "Lead time": units(row["lead_time"]),
        "Forecast": rate(demand),
        "Lost": if_any(row["lost"]),
        "Safety": safety,
        "Batch": if_any(batch),
        "Level": units(level),
        "Stock": units(row["net_inventory"]),
        "Due": units(row["due"]),
        "Later": if_any(row["on_order"] - row["due"]),
        "Need": units(need),
        "Pack": if_any(row["pack"] * (row["pack"] > 1)),
        "Minimum": if_any(row["minimum"] * (row["minimum"] > row["pack"])),
        "Ahead": if_any(row["ahead"]),
        "Cut": if_any(row["cut"]),
    }
