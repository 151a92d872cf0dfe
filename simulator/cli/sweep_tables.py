"""Sweeps as tables of text."""

from collections.abc import Iterator
from itertools import groupby, islice

from simulator.output.tables import TextTable
from simulator.output.wording import NONE, amount, with_margin
from simulator.statistics.intervals import Estimate
from simulator.sweeps.factors import label
from simulator.sweeps.rows import Row, Sweep

_MOST_CELLS = 100


def _cells(result: Sweep) -> Iterator[tuple[list[str], dict[str, Row]]]:
    """Each cell's values, and its rows by policy."""
    for values, rows in groupby(result.rows(), lambda row: [row[key] for key in result.varied]):
        yield [label(value) for value in values], {row["policy"]: row for row in rows}


def _cost(row: Row | None) -> str:
    if row is None or row["status"] != "ok":
        return str(row["status"]).replace("_", " ") if row else NONE
    if "is_estimate" in row:
        return f"≈ {amount(row['cost'])}" if row["is_estimate"] else amount(row["cost"], 6)
    return with_margin(Estimate(row["cost"], row["cost_low"], row["cost_high"]))


def cost_table(result: Sweep, exact: bool) -> TextTable:
    cells = list(islice(_cells(result), _MOST_CELLS + 1))
    policies = list(dict.fromkeys(name for _, rows in cells for name in rows))
    title = "Exact cost" if exact else "Simulated cost"
    if any(row.get("is_estimate") for _, rows in cells for row in rows.values()):
        title = "Cost, estimated on a coarser grid where marked ≈"
    caption = ""
    if len(cells) > _MOST_CELLS:
        caption = f"The first {_MOST_CELLS} cells; --csv and --json give all."
    return TextTable(
        title,
        [*result.varied, *policies],
        [
            [*values, *(_cost(rows.get(name)) for name in policies)]
            for values, rows in cells[:_MOST_CELLS]
        ],
        caption,
    )


def paper_tables(result: Sweep) -> list[TextTable]:
    def pair(row: Row, name: str) -> list[str]:
        """Our figure and the printed one: a cost as it is, and a share in percent."""
        factor, places = (1, 2) if name == "cost" else (100, 1)
        figures = row.get(name), row.get(f"printed_{name}")
        return [NONE if each is None else f"{factor * each:z.{places}f}" for each in figures]

    costs, shares = [], []
    for values, rows in _cells(result):
        best, rule, ahead = (rows.get(name, {}) for name in ("optimal", "heuristic", "lookahead"))
        costs.append([*values, *pair(best, "cost"), *pair(rule, "cost"), pair(ahead, "cost")[0]])
        gaps = [*pair(rule, "gap"), pair(ahead, "gap")[0]]
        shares.append([*values, *pair(best, "value_of_aci"), *gaps])
    keys = ["Demand\ncv", "Capacity\ncv", "b", "n"]
    return [
        TextTable(
            "Exact cost, by backorder cost b and ACI horizon n",
            [*keys, "optimal", "printed", "heuristic", "printed", "lookahead"],
            costs,
            "Printed: Table 2 of Jakšič and Rusjan (2009). Its costs do not follow from its stated "
            "parameters: with nothing random, 5 units are held through period 3, which costs "
            "5 × 0.99² = 4.90, and it prints 2.91.",
        ),
        TextTable(
            "Value of ACI, and gap to optimal, in %",
            [*keys, "Value\nof ACI", "printed", "heuristic\ngap", "printed", "lookahead\ngap"],
            shares,
            "The printed shares are worked out from the printed costs, in the same way as ours.",
        ),
    ]
