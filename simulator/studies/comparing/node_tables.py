"""A network's figures by node as tables of text, from a comparison's JSON."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simulator.output.tables import TextTable, alike
from simulator.output.wording import NONE, amount, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate

Facts = Mapping[str, Any]
MOST_NODES = 12
_COSTLIEST, _POOREST = 7, 3

_MEASURES: dict[str, Callable[[Facts], str]] = {
    "Cost": lambda each: with_margin(Estimate(**each["cost"]), 3),
    "Stock": lambda each: with_margin(Estimate(**each["average_stock"]), 3),
    "Fill rate": lambda each: percent_with_margin(Estimate(**each["fill_rate"])),
    "Bullwhip ratio": lambda each: amount(each.get("bullwhip_ratio"), 3),
}
_CAPTIONS = {
    "Fill rate": "The fill rate of all nodes is that of customers. Where a node supplies others, "
    "its own is of their orders, and a central planner asks it only for what it has.",
    "Bullwhip ratio": "The bullwhip ratio is the variance of a node's orders over that of the "
    "customers' demand below it.",
}


def by_node(policies: Sequence[Facts]) -> list[TextTable]:
    """One table if the policies act alike, and otherwise one for each measure."""
    groups = alike(((each["name"], each) for each in policies if each.get("nodes")), _figures)
    if not groups:
        return []
    best_name, best = min(groups, key=lambda group: group[1]["cost"]["mean"])
    shown, selection = _that_matter(best["nodes"], best_name)

    def table(title: str, columns: Sequence[tuple[str, str, Facts]]) -> TextTable:
        """Each column has a heading, a measure and a policy."""
        rows = [
            [best["nodes"][k]["name"], *(_MEASURES[m](p["nodes"][k]) for _, m, p in columns)]
            for k in shown
        ]
        totals = [_MEASURES[measure](policy) for _, measure, policy in columns]
        if set(totals) != {NONE}:
            rows.append([f"All {len(best['nodes']):,} nodes", *totals])
        captions = dict.fromkeys(_CAPTIONS.get(measure, "") for _, measure, _ in columns)
        caption = " ".join(filter(None, [selection if columns[0][1] == "Cost" else "", *captions]))
        return TextTable(title, ["Node", *(column[0] for column in columns)], rows, caption)

    if len(groups) == 1:
        return [table(f"By node, under {best_name}", [(m, m, best) for m in _MEASURES])]
    tables = [
        table(f"{measure} by node", [(name, measure, policy) for name, policy in groups])
        for measure in _MEASURES
    ]
    return [each for each in tables if any(set(row[1:]) != {NONE} for row in each.rows)]


def _figures(policy: Facts) -> str:
    return str(policy["nodes"])


def _that_matter(nodes: Sequence[Facts], policy: str) -> tuple[list[int], str]:
    """The nodes to show, and how they were chosen."""
    numbers = list(range(len(nodes)))
    if len(nodes) <= MOST_NODES:
        return numbers, ""
    costliest = sorted(numbers, key=lambda k: -nodes[k]["cost"]["mean"])[:_COSTLIEST]
    others = (k for k in numbers if k not in costliest)
    poorest = sorted(others, key=lambda k: nodes[k]["fill_rate"]["mean"])[:_POOREST]
    return costliest + poorest, (
        f"The {_COSTLIEST} costliest nodes under {policy}, then the {_POOREST} others with the "
        "lowest fill rates. The JSON has every node."
    )
