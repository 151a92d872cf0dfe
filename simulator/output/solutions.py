"""A solution in words: its verdict, and its tables. An estimate is marked with ~."""

from collections.abc import Sequence

from simulator.findings.ranking import by_solved_costs
from simulator.findings.worth import Worth
from simulator.output import advice, columns, comparisons, worth
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import DIVERGES, NONE, percent, percent_with_margin, solved
from simulator.statistics.intervals import Estimate

ONLY_AN_OUTLINE = "These are no rule to follow, since its order depends on more than the position."
_MOST_ROWS = 60


def cost_of(row: Facts) -> float | None:
    """A policy's exact cost or, failing that, the solver's estimate."""
    cost: float | None = row["estimated_cost" if row["exact_cost"] is None else "exact_cost"]
    return cost


def verdict(policies: Sequence[Facts], money: Money) -> str:
    costs = {row["name"]: cost for row in policies if (cost := cost_of(row)) is not None}
    if not costs:
        return "No policy has an exact cost here. Simulate them instead."
    is_exact = all(row["exact_cost"] is not None for row in policies if row["name"] in costs)
    ranking = by_solved_costs(costs, "exact" if is_exact else "estimated")
    choice = advice.in_words([advice.choice(ranking, money)])
    if len(costs) < len(policies):
        return f"{choice} That leaves out the policies that could not be evaluated."
    return choice


def costs(facts: Facts, money: Money) -> TextTable:
    """In a network, a policy without a solved cost shows its simulated one."""
    policies = facts["policies"]
    is_exact = all(row["estimated_cost"] is None for row in policies)
    least = next((cost_of(row) for row in policies if row["gap"] == 0), None)

    def cost(row: Facts, money: Money) -> str:
        if cost_of(row) is not None or "simulated_cost" not in row:
            return solved(cost_of(row), is_exact=row["estimated_cost"] is None)
        simulated = Estimate(**row["simulated_cost"])
        return DIVERGES if simulated.mean is None else money(simulated)

    def gap(row: Facts, _: Money) -> str:
        if row["gap"] is not None:
            return ("" if is_exact else "~") + percent(row["gap"])
        if least:
            simulated = Estimate(**row.get("simulated_cost", {}))
            return percent_with_margin(simulated.shifted(-1, 1 / least))
        return percent_with_margin(Estimate(**row.get("gap_to_bound", {})))

    mixed = Column("Cost", cost, "With ~ it is estimated, with ± simulated, and otherwise exact.")
    shown = [
        Column("Exact", cost) if is_exact and "simulation" not in facts else mixed,
        Column("Gap to bound" if facts.get("lower_bound") else "Gap to optimal", gap),
    ]
    rows = [(row["name"], row) for row in policies]
    caption = comparisons.bound_caption(facts, money)
    return columns.table(columns.cost_title(facts), "Policy", rows, shown, money, caption)


def value_of_aci(facts: Facts, horizons: dict[int, Worth]) -> list[TextTable]:
    """One table, or none if the optimum is not known."""
    title = "Value of ACI in the plan" if facts["actual"] else "Value of ACI"
    table = worth.table(title, "Horizon", {str(horizon): x for horizon, x in horizons.items()})
    if len(horizons) <= facts["scenario"].get("aci_horizon", 0):
        table = table._replace(caption="Longer horizons would take too long to solve.")
    return [table._replace(brief=_MOST_ROWS)] if horizons else []


def levels(outline: Facts) -> TextTable:
    """The first periods of a policy's levels, which in a network are by node."""
    rows = sorted(outline["rows"], key=lambda row: row["period"])
    title, captions = f"Levels of {outline['policy']}", []
    keys = {"node": "Node", "period": "Period", "myopic": "Myopic"}
    if "node" in rows[0]:
        title = f"Echelon levels of {outline['policy']}"
        captions.append("An echelon is a node, all below it, and what is on its way to them.")
    if any(row["low"] != row["high"] for row in rows):
        keys |= {"low": "Low", "middling": "Middling", "high": "High"}
        title += ", by the capacity announced"
        captions.append("Every announcement is at its 10th, 50th or 90th percentile.")
    else:
        keys["middling"] = "Level" if outline.get("is_whole_policy", True) else "From no stock"
    if "reorder" in rows[0]:
        keys["reorder"] = "Reorder point"
        captions.append("It orders only from a position at or below the reorder point.")
    if any(row.get("takes_all") for row in rows):
        captions.append("A node whose level is all takes whatever its supplier has.")
    if not outline.get("is_whole_policy", True):
        captions.append(ONLY_AN_OUTLINE)
        captions.append("Ask for one with --period and --position, or for all with --table.")

    def cell(row: Facts, key: str) -> str:
        if row[key] is None:
            return "all" if row.get("takes_all") else NONE
        return str(row[key]) if key == "node" else f"{row[key]:,}"

    keys = {key: heading for key, heading in keys.items() if key in rows[0]}
    cells = [[cell(row, key) for key in keys] for row in rows]
    if len(cells) > _MOST_ROWS + 1:
        captions.append("--json gives them all.")
    table = TextTable(title, [*keys.values()], cells, " ".join(captions), brief=_MOST_ROWS)
    return table.shortened()
