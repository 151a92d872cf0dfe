"""Results as tables of text, for the terminal and the page alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from scenarios import Scenario
from simulator.output.wording import (
    NONE,
    amount,
    counted,
    percent,
    percent_with_margin,
    with_margin,
)
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome

_MOST_ROWS = 60


class TextTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


def describe(scenario: Scenario) -> str:
    span = counted(scenario.horizon, "period") if scenario.horizon else "the long run"
    lead_time = f"{'' if isinstance(scenario.lead_time, int) else 'mean '}lead time"
    return (
        f"{scenario.name}: {span}, {lead_time} {scenario.mean_lead_time}, "
        f"ACI horizon {scenario.aci_horizon}"
    )


def describe_run(facts: Mapping[str, Any]) -> str:
    """How a result was simulated, from its JSON."""
    effort = counted(facts["replications"], "replication")
    if facts.get("length"):
        effort += f" of {counted(facts['length'], 'period')} after {facts['warmup']:,} of warm-up"
    if facts.get("batches"):
        effort += f", in {facts['batches']} batches"
    return f"{effort}, seed {facts['seed']}, ± {100 * facts['confidence']:g}% intervals"


def comparison_tables(result: Comparison) -> list[TextTable]:
    outcomes, facts, scenario = result.outcomes, result.to_dict(), result.scenario
    best = min(outcomes, key=lambda each: (each.diverges, each.cost.mean)).name

    def table(
        title: str, columns: Mapping[str, Callable[[Outcome], str]], caption: str
    ) -> TextTable:
        cells = {name: [cell(each) for each in outcomes] for name, cell in columns.items()}
        shown = {name: column for name, column in cells.items() if set(column) != {NONE}}
        rows = list(zip([each.name for each in outcomes], *shown.values(), strict=True))
        return TextTable(title, ["Policy", *shown], rows, caption)

    def above_best(each: Outcome) -> str:
        difference = result.difference(each.name, best)
        return NONE if each.name == best else with_margin(difference, 3, signed=True)

    def if_any(name: str) -> Callable[[Outcome], str]:
        present = any(getattr(each.measures, name).mean for each in outcomes)
        return lambda each: with_margin(getattr(each.measures, name), 3) if present else NONE

    caption = "Differences are paired, and their intervals hold together." * (len(outcomes) > 1)
    if bound := facts["lower_bound"]:
        figure = with_margin(Estimate(bound["mean"], bound["low"], bound["high"]))
        caption += f" The lower bound, from knowing all capacity in advance, is {figure}."
        how = "estimated, on a coarser grid," if bound["is_estimate"] else "measured"
        caption += f" Each gap is {how} on the bound's own capacity paths."
    return [
        table(
            "Expected total cost" if scenario.horizon else "Long-run cost a period",
            {
                "Simulated": lambda o: "diverges" if o.diverges else with_margin(o.cost),
                "Exact": lambda o: amount(o.exact_cost),
                "Above cheapest": above_best,
                "Gap to bound": lambda o: percent_with_margin(o.gap_to_bound),
            },
            caption.strip(),
        ),
        table(
            "Parts of the cost, and its worst 5%" + ("" if scenario.horizon else " of periods"),
            {
                "Holding": lambda o: with_margin(o.measures.holding_cost, 3),
                "Shortage": lambda o: with_margin(o.measures.shortage_cost, 3),
                "Orders": if_any("order_cost"),
                "95th pct": lambda o: amount(o.measures.cost_p95, 3),
                "CVaR": lambda o: with_margin(o.measures.cost_cvar, 3),
            },
            _startup(outcomes),
        ),
        table(
            "Service",
            {
                "Fill rate": lambda o: percent_with_margin(o.measures.fill_rate),
                "In stock": lambda o: percent_with_margin(o.measures.in_stock_rate),
                "Stock": lambda o: with_margin(o.measures.average_stock, 3),
                "Backlog": if_any("average_backlog"),
                "Capacity use": lambda o: percent_with_margin(o.measures.capacity_use),
            },
            "",
        ),
    ]


def _startup(outcomes: Sequence[Outcome]) -> str:
    costs = {each.name: each.measures.startup_cost for each in outcomes}
    if not any(cost.mean for cost in costs.values()):
        return ""
    figures = ", ".join(f"{with_margin(cost, 3)} ({name})" for name, cost in costs.items())
    if len(set(costs.values())) == 1:  # As it is, unless an order can arrive early.
        figures = with_margin(outcomes[0].measures.startup_cost, 3)
    return f"Not counted: the periods before the first order is due cost {figures}."


def solution_tables(facts: Mapping[str, Any]) -> list[TextTable]:
    """The tables of `solve`, from its JSON. An estimate is marked with ≈."""
    policies, horizons, levels = facts["policies"], facts["value_of_aci"], facts["levels"]
    rough = "≈ " * any(row["estimated_cost"] is not None for row in policies)
    costs = [
        (
            row["name"],
            amount(row["exact_cost"], 6)
            if row["estimated_cost"] is None
            else f"≈ {amount(row['estimated_cost'])}",
            NONE if row["gap"] is None else rough + percent(row["gap"]),
        )
        for row in policies
    ]
    title = (
        "Long-run cost a period"
        if facts["scenario"]["periods"] == "infinite"
        else "Expected total cost"
    )
    tables = [TextTable(title, ["Policy", "Cost" if rough else "Exact", "Gap to optimal"], costs)]

    if horizons:
        rows = [
            (
                str(row["aci_horizon"]),
                f"≈ {amount(row['cost'])}" if row["is_estimate"] else amount(row["cost"], 6),
                "≈ " * row["is_estimate"] + percent(row["value"]),
            )
            for row in horizons
        ]
        cut = len(horizons) <= facts["scenario"].get("aci_horizon", 0)
        title = "Value of ACI" + " in the plan" * bool(facts["actual"])
        table = TextTable(title, ["Horizon", "Optimal cost", "Saving"], rows)
        tables.append(_shortened(table, "Longer horizons would take too long to solve." * cut))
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
