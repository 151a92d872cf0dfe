"""A sweep in words: its heading, its verdict, its notes and its tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from scenarios.notes import prefixed
from scenarios.phrases import counted
from simulator.findings.effects import Design
from simulator.findings.standings import Score, Standing
from simulator.output.cells import label, where
from simulator.output.columns import Facts
from simulator.output.notes import is_method
from simulator.output.tables import TextTable, aligned
from simulator.output.wording import NONE, all_quoted, amount, listed, percent, solved
from simulator.statistics.intervals import Estimate

MOST_CELLS = 100  # In the terminal.
UNPAIRED = (
    "These policies cannot be paired, since an earlier acisim ran each apart. Run the sweep again "
    "to get their differences, ranking and replications."
)
_MOST_NOTES = 10  # Of each sort.


def heading(facts: Facts) -> list[str]:
    lines = [f"{facts['scenario'].get('name', 'scenario')}, by {listed(facts['varied'])}"]
    if facts["actual"]:
        lines.append("The actual world differs from the plan.")
    if names := facts.get("actors"):
        lines.append(f"With your own {listed(names)}.")
    if not facts["exact"]:
        lines.append(f"seed {facts['seed']}, ± {100 * facts['confidence']:g}% intervals")
    return lines


def who_wins(
    design: Design, ranking: Sequence[Standing], scores: Mapping[str, Mapping[int, Score]]
) -> Iterator[str]:
    """Where each policy wins or, if it never does, where it ties for the least cost."""

    def with_result(policy: str, *results: str) -> tuple[int, ...]:
        return tuple(cell for cell, score in scores[policy].items() if score.result in results)

    def share(cells: Sequence[int]) -> str:
        if len(cells) == design.size:
            return "every cell" if design.size > 1 else "the only cell"
        return f"{len(cells):,} of {design.size:,} cells ({where(design, cells)})"

    tying = defaultdict(list)
    for each in sorted(ranking, key=lambda each: -each.wins):
        if each.wins:
            ties = f", and ties in {each.ties:,} more" if each.ties else ""
            wins = share(with_result(each.policy, "win"))
            yield f"{all_quoted([each.policy])} wins {wins}{ties}."
        elif each.ties:
            tying[with_result(each.policy, "tie")].append(each.policy)
    for cells, policies in tying.items():
        verb = "ties" if len(policies) == 1 else "tie"
        yield f"{all_quoted(policies)} {verb} for the least cost in {share(cells)}."
    decided = {cell for policy in scores for cell in with_result(policy, "win", "tie")}
    if undecided := design.size - len(decided):
        yield f"Too little is known to name a winner in {counted(undecided, 'cell')}."


def progress(counts: Counter[str], computed: int) -> str:
    words = {"diverges": "diverging", "left_out": "left out"}
    parts = [f"{count:,} {words.get(status, status)}" for status, count in counts.items()]
    return f"{counted(counts.total(), 'row')}: {listed(parts)}. {computed:,} computed in this run."


def placed_notes(
    design: Design, reasons: Mapping[tuple[str, str], set[int]], notes: Mapping[str, set[int]]
) -> list[str]:
    """The first few reasons for a missing cost, caveats and notes on method, with their cells."""

    def placed(note: str) -> str:
        if len(notes[note]) == design.size > 1:
            return note
        place = where(design, notes[note])
        return prefixed(f"{place[0].upper()}{place[1:]}: ", note)

    def first_few(texts: Iterator[str], column: str) -> list[str]:
        first = list(islice(texts, _MOST_NOTES))
        return first + ([f"There are more in the rows' {column} column."] if any(texts) else [])

    missing = (f"{who} {where(design, cells)}: {why}" for (who, why), cells in reasons.items())
    return [
        *first_few(missing, "reason"),
        *first_few((placed(note) for note in notes if not is_method(note)), "notes"),
        *islice(map(placed, filter(is_method, notes)), _MOST_NOTES),
    ]


def cost_table(
    facts: Facts, all_cells: Iterator[tuple[Facts, Mapping[str, Facts]]], most_cells: int | None
) -> TextTable:
    """From each cell's values, and its rows by policy."""
    cells = list(islice(all_cells, most_cells))
    policies = list(dict.fromkeys(name for _, rows in cells for name in rows))
    title = "Exact cost" if facts["exact"] else "Simulated cost"
    if any(row.get("is_estimate") for _, rows in cells for row in rows.values()):
        title = "Cost, estimated on a coarser grid where marked ~"
    digits = 6 if facts["exact"] else 4
    columns = [_costs([rows.get(name, {}) for _, rows in cells], digits) for name in policies]
    labels = (map(label, values.values()) for values, _ in cells)
    return TextTable(
        title,
        [*facts["varied"], *policies],
        [[*values, *costs] for values, *costs in zip(labels, *columns, strict=True)],
        f"The first {most_cells} cells; --csv and --json give all." if any(all_cells) else "",
        keys=len(facts["varied"]),
    )


def _costs(rows: Sequence[Facts], digits: int) -> Iterable[str]:
    """One policy's column."""
    costs = [Estimate(*map(row.get, ("cost", "cost_low", "cost_high"))) for row in rows]
    for row, cost in zip(rows, aligned(costs, digits), strict=True):
        if row.get("is_estimate"):
            yield solved(row["cost"], is_exact=False)
        else:
            yield cost if row.get("status", "ok") == "ok" else row["status"].replace("_", " ")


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


def effects_table(effects: Sequence[Facts], policies: Sequence[str]) -> TextTable:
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
