"""A fit's choices as the rows of tables, for the terminal and a notebook."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from scenarios.fitting.choice import Choice
from scenarios.phrases import figure
from scenarios.scenario import Scenario

_MOST_ITEMS = 10


class Rows(NamedTuple):
    title: str
    header: list[str]
    cells: list[list[str]]
    caption: str


def item_rows(scenario: Scenario, items: Mapping[str, Choice]) -> list[dict[str, Any]]:
    """A row for each item, the largest first. `mean` and `sd` are those of period 1."""
    rows, network = [], scenario.network
    for name, choice in items.items():
        point = network[network.numbers[name]] if scenario.nodes else scenario.retailer
        first = point.demand.pmfs()[0]
        rows.append(
            {
                "item": name,
                "observations": len(choice.records),
                "total": choice.records.total,
                "last": choice.records.ends[1],
                "distribution": point.demand.distribution,
                "movement": choice.movement,
                "season": choice.season,
                "mean": first.mean,
                "sd": first.variance**0.5,
                "lead_time": point.mean_lead_time,
                "initial_inventory": point.initial_inventory,
            }
        )
    return sorted(rows, key=lambda row: -row["mean"])


def table_of(choice: Choice, scenario: Scenario, items: Mapping[str, Choice]) -> Rows:
    """The items with the most demand if the choice is their sum, and otherwise its candidates."""
    if not choice.records.items:
        cells = [[x.name, f"{x.bic:,.1f}", f"{x.distance:.1%}"] for x in choice.candidates]
        caption = "Lower is better. Distance is the largest miss in cumulative probability."
        return Rows("Candidates", ["Distribution", "BIC", "Distance"], cells, caption)
    rows = item_rows(scenario, items)
    shown, title = rows[:_MOST_ITEMS], "Demand in period 1"
    if len(shown) < len(rows):
        share = sum(row["mean"] for row in shown) / max(sum(row["mean"] for row in rows), 1e-12)
        title += f": the {len(shown)} largest of {len(rows):,} items, with {share:.0%} of it"
    header = ["Item", "Distribution", "Movement", "Mean", "SD", "Opening stock"]
    keys = ("item", "distribution", "movement", "mean", "sd", "initial_inventory")
    cells = [[x if isinstance(x := row[key], str) else figure(x) for key in keys] for row in shown]
    return Rows(title, header, cells, "The CSV file and summary() list every item.")
