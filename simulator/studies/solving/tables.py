"""A solution as tables of text, from its JSON. An estimate is marked with ≈."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.output.tables import TextTable
from simulator.output.wording import NONE, amount, percent

Facts = Mapping[str, Any]
_MOST_ROWS = 60


def costs(policies: Sequence[Facts], *, long_run: bool) -> TextTable:
    rough = any(row["estimated_cost"] is not None for row in policies)
    rows = [
        (
            row["name"],
            amount(row["exact_cost"], 6)
            if row["estimated_cost"] is None
            else f"≈ {amount(row['estimated_cost'])}",
            NONE if row["gap"] is None else marked(percent(row["gap"]), rough),
        )
        for row in policies
    ]
    title = "Long-run cost a period" if long_run else "Expected total cost"
    return TextTable(title, ["Policy", "Cost" if rough else "Exact", "Gap to optimal"], rows)


def marked(figure: str, is_estimate: bool) -> str:
    return f"≈ {figure}" if is_estimate else figure


def value_of_aci(facts: Facts) -> list[TextTable]:
    """One table, or none if the optimum is not known."""
    if not (horizons := facts["value_of_aci"]):
        return []
    rows = [
        (
            str(row["aci_horizon"]),
            f"≈ {amount(row['cost'])}" if row["is_estimate"] else amount(row["cost"], 6),
            marked(percent(row["value"]), row["is_estimate"]),
        )
        for row in horizons
    ]
    cut = len(horizons) <= facts["scenario"].get("aci_horizon", 0)
    title = "Value of ACI in the plan" if facts["actual"] else "Value of ACI"
    table = TextTable(title, ["Horizon", "Optimal cost", "Saving"], rows)
    return [_shortened(table, "Longer horizons would take too long to solve." if cut else "")]


def overview(facts: Facts) -> list[TextTable]:
    """Costs, the value of ACI, and levels."""
    levels, long_run = facts["levels"], facts["scenario"]["periods"] == "infinite"
    tables = [costs(facts["policies"], long_run=long_run), *value_of_aci(facts)]
    if levels and all(row["low"] == row["high"] for row in levels["rows"]):
        plain = [
            [f"{row[key]:,}" for key in ("period", "myopic", "middling")] for row in levels["rows"]
        ]
        table = TextTable(f"Levels of {levels['policy']}", ["Period", "Myopic", "Level"], plain)
        tables.append(_shortened(table, ""))
    elif levels:
        table = TextTable(
            f"Levels of {levels['policy']}, by the capacity announced",
            ["Period", "Myopic", "Low", "Middling", "High"],
            [[f"{value:,}" for value in row.values()] for row in levels["rows"]],
        )
        tables.append(_shortened(table, "Every announcement at its 10th, 50th or 90th percentile."))
    return tables


def _shortened(table: TextTable, caption: str) -> TextTable:
    if len(table.rows) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} rows of {len(table.rows):,}; --json gives them all."
    return table._replace(rows=table.rows[:_MOST_ROWS], caption=caption.strip())
