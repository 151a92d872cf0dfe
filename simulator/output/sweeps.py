"""A sweep in words: its heading, its verdict, and its tables."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from simulator.output.columns import Facts
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, counted, listed, solved, with_margin
from simulator.statistics.intervals import Estimate

_MOST_CELLS = 100

# Each cell's values as text, and its rows by policy.
Cells = Iterable[tuple[list[str], Mapping[str, Facts]]]


def heading(facts: Facts) -> list[str]:
    lines = [f"{facts['scenario'].get('name', 'scenario')}, by {listed(facts['varied'])}"]
    if facts["actual"]:
        lines.append("The actual world differs from the plan.")
    if names := facts.get("actors"):
        lines.append(f"With your own {listed(names)}.")
    if not facts["exact"]:
        lines.append(f"seed {facts['seed']}, ± {100 * facts['confidence']:g}% intervals")
    return lines


def verdict(counts: Counter[str], computed: int) -> str:
    words = {"diverges": "diverging", "left_out": "left out"}
    parts = [f"{count:,} {words.get(status, status)}" for status, count in counts.items()]
    return f"{counted(counts.total(), 'row')}: {listed(parts)}. {computed:,} computed in this run."


def _cost(row: Facts | None) -> str:
    if row is None or row["status"] != "ok":
        return str(row["status"]).replace("_", " ") if row else NONE
    if "is_estimate" in row:
        return solved(row["cost"], is_exact=not row["is_estimate"])
    return with_margin(Estimate(row["cost"], row["cost_low"], row["cost_high"]))


def cost_table(varied: Sequence[str], all_cells: Cells, *, exact: bool) -> TextTable:
    cells = list(islice(all_cells, _MOST_CELLS + 1))
    policies = list(dict.fromkeys(name for _, rows in cells for name in rows))
    title = "Exact cost" if exact else "Simulated cost"
    if any(row.get("is_estimate") for _, rows in cells for row in rows.values()):
        title = "Cost, estimated on a coarser grid where marked ~"
    caption = ""
    if len(cells) > _MOST_CELLS:
        caption = f"The first {_MOST_CELLS} cells; --csv and --json give all."
    return TextTable(
        title,
        [*varied, *policies],
        [
            [*values, *(_cost(rows.get(name)) for name in policies)]
            for values, rows in cells[:_MOST_CELLS]
        ],
        caption,
    )


def paper_tables(cells: Cells) -> list[TextTable]:
    def pair(row: Facts, name: str) -> list[str]:
        """Our figure and the printed one: a cost as it is, and a share in percent."""
        factor, places = (1, 2) if name == "cost" else (100, 1)
        figures = row.get(name), row.get(f"printed_{name}")
        return [NONE if each is None else f"{factor * each:z.{places}f}" for each in figures]

    costs, shares = [], []
    for values, rows in cells:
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
