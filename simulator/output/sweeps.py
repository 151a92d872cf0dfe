"""A sweep in words: its heading, its verdict, and its tables."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from simulator.findings.standings import Standing
from simulator.output.columns import Facts
from simulator.output.tables import TextTable, aligned
from simulator.output.wording import (
    NONE,
    all_quoted,
    amount,
    counted,
    listed,
    percent,
    quoted,
    solved,
)
from simulator.statistics.intervals import Estimate

MOST_CELLS = 100  # In the terminal.
UNPAIRED = (
    "These policies cannot be paired, since an earlier acisim ran each apart. Run the sweep again "
    "to get their differences, ranking and replications."
)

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


def wins(standing: Standing, where: str) -> str:
    ties = f", and ties in {standing.ties:,} more" if standing.ties else ""
    return f"{quoted(standing.policy)} wins {where}{ties}."


def ties(policies: Sequence[str], where: str) -> str:
    verb = "ties" if len(policies) == 1 else "tie"
    return f"{all_quoted(policies)} {verb} for the least cost in {where}."


def reservations(undecided: int, has_estimates: bool) -> list[str]:
    sentences = []
    if undecided:
        sentences.append(f"Too little is known to name a winner in {counted(undecided, 'cell')}.")
    if has_estimates:
        sentences.append("Some costs are estimates, so a narrow win may not hold.")
    return sentences


def progress(counts: Counter[str], computed: int) -> str:
    words = {"diverges": "diverging", "left_out": "left out"}
    parts = [f"{count:,} {words.get(status, status)}" for status, count in counts.items()]
    return f"{counted(counts.total(), 'row')}: {listed(parts)}. {computed:,} computed in this run."


def _costs(rows: Sequence[Facts], *, exact: bool) -> list[str]:
    """One policy's column."""
    costs = [Estimate(*map(row.get, ("cost", "cost_low", "cost_high"))) for row in rows]

    def spelt(row: Facts, cost: str) -> str:
        if row.get("is_estimate"):
            return solved(row["cost"], is_exact=False)
        return cost if row.get("status", "ok") == "ok" else str(row["status"]).replace("_", " ")

    return list(map(spelt, rows, aligned(costs, 6 if exact else 4)))


def cost_table(facts: Facts, all_cells: Cells, most_cells: int | None) -> TextTable:
    remaining = iter(all_cells)
    cells = list(islice(remaining, most_cells))
    policies = list(dict.fromkeys(name for _, rows in cells for name in rows))
    title = "Exact cost" if facts["exact"] else "Simulated cost"
    if any(row.get("is_estimate") for _, rows in cells for row in rows.values()):
        title = "Cost, estimated on a coarser grid where marked ~"
    columns = [
        _costs([rows.get(name, {}) for _, rows in cells], exact=facts["exact"]) for name in policies
    ]
    return TextTable(
        title,
        [*facts["varied"], *policies],
        [[*values, *costs] for (values, _), *costs in zip(cells, *columns, strict=True)],
        f"The first {most_cells} cells; --csv and --json give all." if any(remaining) else "",
        keys=len(facts["varied"]),
    )


def ranking_table(ranking: Sequence[Standing]) -> TextTable:
    def gap(share: float | None) -> str:
        return "infinite" if share == math.inf else percent(share)

    header = ["Policy", "Mean gap", "Worst gap", "Wins", "Ties", "Losses", "Undecided"]
    shown = len(header) if any(each.undecided for each in ranking) else -1
    rows = [
        [policy, gap(mean), gap(worst), *(f"{count:,}" for count in counts)][:shown]
        for policy, mean, worst, *counts in ranking
    ]
    return TextTable("Ranking", header[:shown], rows, "A gap is the cost above a cell's best.")


def effects_table(
    effects: Sequence[Facts], policies: Sequence[str], label: Callable[[Any], str]
) -> TextTable:
    """The `effects` on one measure, with a row for each move of a key."""
    is_gap = effects[0]["measure"] == "gap"
    moves: dict[tuple[str, str, str], dict[str, str]] = {}
    for each in effects:
        size = 100 * each["effect"] if is_gap else each["effect"]
        move = each["key"], label(each["from_value"]), label(each["to_value"])
        moves.setdefault(move, {})[each["policy"]] = f"{'+' * (size > 0)}{amount(size, 3)}"
    return TextTable(
        "Largest effects on the gap, in points" if is_gap else "Largest effects on cost",
        ["Key", "From", "To", *policies],
        [[*move, *(sizes.get(name, NONE) for name in policies)] for move, sizes in moves.items()],
        "Each is a mean over the other keys.",
        keys=3,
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
            keys=len(keys),
        ),
        TextTable(
            "Value of ACI, and gap to optimal, in %",
            [*keys, "Value\nof ACI", "printed", "heuristic\ngap", "printed", "lookahead\ngap"],
            shares,
            "The printed shares are worked out from the printed costs, in the same way as ours.",
            keys=len(keys),
        ),
    ]
