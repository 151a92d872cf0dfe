"""A network's solution as tables of text, from its JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.output.tables import TextTable
from simulator.output.wording import NONE, amount, percent, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing import node_tables
from simulator.studies.comparing.tables import describe_network_bound
from simulator.studies.solving import tables
from simulator.studies.solving.levels import ANNOUNCEMENTS

Facts = Mapping[str, Any]


def overview(facts: Facts) -> list[TextTable]:
    """Costs, the value of ACI, levels, and where the first policy holds its stock."""
    levels, simulated = facts["levels"], facts["simulation"]["policies"]
    shown = [each for each in simulated if not levels or each["name"] == levels["policy"]][:1]
    return [
        costs(facts),
        *tables.value_of_aci(facts),
        *([_levels(levels)] if levels else []),
        *(each._replace(title=f"{each.title} (simulated)") for each in node_tables.by_node(shown)),
    ]


def costs(facts: Facts) -> TextTable:
    policies, bound = facts["policies"], facts["lower_bound"]
    optimum = next((_solved(row) for row in policies if row["gap"] == 0), None)
    is_rough = any(row["estimated_cost"] is not None for row in policies)
    rows = []
    for row in policies:
        simulated = Estimate(**row["simulated_cost"])
        gap = percent_with_margin(Estimate(**row["gap_to_bound"]))
        if row["exact_cost"] is not None:
            cells = [amount(row["exact_cost"], 6), "exact"]
        elif row["estimated_cost"] is not None:
            cells = [f"≈ {amount(row['estimated_cost'])}", "coarser grid"]
        else:
            cells = ["diverges" if simulated.mean is None else with_margin(simulated), "simulated"]
        if row["gap"] is not None:
            gap = tables.marked(percent(row["gap"]), is_rough)
        elif optimum:
            gap = percent_with_margin(simulated.shifted(-1, 1 / optimum))
        rows.append([row["name"], *cells, gap])
    header = ["Policy", "Cost", "Figure", "Gap to bound" if bound else "Gap to optimal"]
    if all(row[-1] == NONE for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    is_long_run = facts["scenario"]["periods"] == "infinite"
    title = "Long-run cost a period" if is_long_run else "Expected total cost"
    return TextTable(title, header, rows, describe_network_bound(bound) if bound else "")


def _solved(row: Facts) -> float:
    return float(row["estimated_cost"] if row["exact_cost"] is None else row["exact_cost"])


def _levels(levels: Facts) -> TextTable:
    by_node: dict[str, list[Facts]] = {}
    for row in levels["rows"]:
        by_node.setdefault(row["node"], []).append(row)
    listens = any(row["low"] != row["high"] for row in levels["rows"])
    columns = (
        {news.capitalize(): news for news in ANNOUNCEMENTS} if listens else {"Level": "middling"}
    )
    rows = [
        [node, *(_span(own, news) for news in columns.values())]
        for node, own in list(by_node.items())[: node_tables.MOST_NODES]
    ]
    title = f"Echelon levels of {levels['policy']}"
    caption = "An echelon is a node, all below it, and what is on its way to them."
    if listens:
        title += ", by the capacity announced"
        caption += " Every announcement is at its 10th, 50th or 90th percentile."
    if any(row["takes_all"] for row in levels["rows"]):
        caption += " A node whose level is all takes whatever its supplier has."
    if len(levels["rows"]) > len(by_node):
        caption += " Ranges are over the periods in which a node orders; --json gives each."
    if len(rows) < len(by_node):
        caption += f" The first {len(rows)} nodes of {len(by_node):,}; --json gives them all."
    return TextTable(title, ["Node", *columns], rows, caption)


def _span(rows: Sequence[Facts], news: str) -> str:
    known = [row[news] for row in rows if row[news] is not None]
    if any(row["takes_all"] for row in rows):
        return f"{min(known):,} to all" if known else "all"
    if not known:
        return NONE
    return " to ".join(f"{level:,}" for level in sorted({min(known), max(known)}))
