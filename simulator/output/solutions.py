"""A solution in words: its verdict, and its tables. An estimate is marked with ~."""

from collections.abc import Sequence

from simulator.findings.ranking import Ranking
from simulator.findings.worth import Worth
from simulator.output import advice, columns, comparisons, worth
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.networks import MOST_NODES
from simulator.output.tables import TextTable
from simulator.output.wording import DIVERGES, NONE, percent, percent_with_margin, quoted, solved
from simulator.statistics.intervals import Estimate

_MOST_ROWS = 60


def verdict(ranking: Ranking, policies: int, money: Money) -> str:
    """`ranking` has those of so many `policies` that could be evaluated."""
    if not ranking.costs:
        return "No policy has an exact cost here. Simulate them instead."
    choice = advice.in_words([advice.choice(ranking, money)])
    if len(ranking.costs) < policies:
        return f"{choice} That leaves out the policies that could not be evaluated."
    return choice


def optimum(cost: float, money: Money, *, is_exact: bool) -> str:
    return f"The {'exact' if is_exact else 'estimated'} optimum is {money(cost)} {money.span}."


def unknown_optimum(best: str, cost: Estimate, gap: Estimate, money: Money) -> str:
    return (
        f"The optimum is not known. {quoted(best)} had the least simulated cost, {money(cost)}, "
        f"which is {percent_with_margin(gap)} above the lower bound."
    )


def costs(facts: Facts, money: Money) -> TextTable:
    """In a network, a policy without a solved cost shows its simulated one."""
    policies, is_network = facts["policies"], "simulation" in facts
    has_estimates = any(row["estimated_cost"] is not None for row in policies)
    least = next((x["exact_cost"] or x["estimated_cost"] for x in policies if x["gap"] == 0), None)

    def cost(row: Facts) -> tuple[str, str]:
        """The figure, and what kind it is."""
        if row["estimated_cost"] is not None:
            return solved(row["estimated_cost"], is_exact=False), "estimated"
        if row["exact_cost"] is not None or not is_network:
            return solved(row["exact_cost"], is_exact=True), "exact"
        simulated = Estimate(**row["simulated_cost"])
        return DIVERGES if simulated.mean is None else money(simulated), "simulated"

    def gap(row: Facts, _: Money) -> str:
        if row["gap"] is not None:
            return ("~" if has_estimates else "") + percent(row["gap"])
        if is_network and least:
            return percent_with_margin(Estimate(**row["simulated_cost"]).shifted(-1, 1 / least))
        return percent_with_margin(Estimate(**row["gap_to_bound"])) if is_network else NONE

    shown = [
        Column("Cost" if has_estimates or is_network else "Exact", lambda row, _: cost(row)[0]),
        Column("Figure", lambda row, _: cost(row)[1] if is_network else NONE),
        Column("Gap to bound" if facts.get("lower_bound") else "Gap to optimal", gap),
    ]
    rows = [(row["name"], row) for row in policies]
    caption = comparisons.bound_caption(facts, money)
    return columns.table(comparisons.cost_title(facts), "Policy", rows, shown, money, caption)


def value_of_aci(facts: Facts, horizons: dict[int, Worth]) -> list[TextTable]:
    """One table, or none if the optimum is not known."""
    if not horizons:
        return []
    is_cut = len(horizons) <= facts["scenario"].get("aci_horizon", 0)
    title = "Value of ACI in the plan" if facts["actual"] else "Value of ACI"
    table = worth.table(title, "Horizon", {str(horizon): x for horizon, x in horizons.items()})
    return [_shortened(table, "Longer horizons would take too long to solve." if is_cut else "")]


def levels(facts: Facts) -> list[TextTable]:
    """One table, or none if no policy has levels."""
    if not (outline := facts["levels"]):
        return []
    if "simulation" in facts:
        return [_echelon_levels(outline)]
    title, caption = f"Levels of {outline['policy']}", ""
    keys = {"Period": "period", "Myopic": "myopic", "Level": "middling"}
    if any(row["low"] != row["high"] for row in outline["rows"]):
        keys = {key.capitalize(): key for key in ("period", "myopic", "low", "middling", "high")}
        title += ", by the capacity announced"
        caption = "Every announcement at its 10th, 50th or 90th percentile."
    if "reorder" in outline["rows"][0]:
        keys["Reorder point"] = "reorder"
        caption += " It orders only from a position at or below the reorder point."
    if not outline["is_whole_policy"]:
        keys = {"From no stock" if name == "Level" else name: key for name, key in keys.items()}
        caption += (
            " These are no rule to follow, since its order depends on more than the position. Ask "
            "for one with --period and --position, or for all with --table."
        )
    rows = [
        [NONE if row[key] is None else f"{row[key]:,}" for key in keys.values()]
        for row in outline["rows"]
    ]
    return [_shortened(TextTable(title, list(keys), rows), caption)]


def _shortened(table: TextTable, caption: str) -> TextTable:
    if len(table.rows) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} rows of {len(table.rows):,}; --json gives them all."
    return table._replace(rows=table.rows[:_MOST_ROWS], caption=caption.strip())


def _echelon_levels(levels: Facts) -> TextTable:
    by_node: dict[str, list[Facts]] = {}
    for row in levels["rows"]:
        by_node.setdefault(row["node"], []).append(row)
    listens = any(row["low"] != row["high"] for row in levels["rows"])
    keys = (
        {news.capitalize(): news for news in ("low", "middling", "high")}
        if listens
        else {"Level": "middling"}
    )
    rows = [
        [node, *(_span(own, news) for news in keys.values())]
        for node, own in list(by_node.items())[:MOST_NODES]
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
    return TextTable(title, ["Node", *keys], rows, caption)


def _span(rows: Sequence[Facts], news: str) -> str:
    known = [row[news] for row in rows if row[news] is not None]
    if any(row["takes_all"] for row in rows):
        return f"{min(known):,} to all" if known else "all"
    if not known:
        return NONE
    return " to ".join(f"{level:,}" for level in sorted({min(known), max(known)}))
