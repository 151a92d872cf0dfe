"""The tables of a comparison."""

from simulator.engines.measured import CHARGES, MEASURED
from simulator.findings.ranking import Ranking
from simulator.output import columns
from simulator.output.columns import Column, Facts, by_policy, of_measures
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import NONE
from simulator.statistics.intervals import Estimate

_ABOVE = "What it costs above the cheapest policy, by exact costs if all have one."
_PAIRED = "All met the same demand, so a difference is often known more closely than a cost."
_GAP = columns.of_interval(
    "gap_to_bound", "Gap to bound", "How far its cost is above the lower bound.", "share"
)
_EXACT = Column(
    "Exact",
    lambda record, money: money(record["exact_cost"]),
    "The expected cost, calculated without simulation.",
)
_PERCENTILE = Column(
    "95th pct",
    lambda record, money: money(record["cost_p95"]),
    "The cost that only one case in twenty exceeds.",
)


def costs(facts: Facts, ranking: Ranking, money: Money) -> TextTable:
    """The main table, with the cheapest policy first."""

    def above(record: Facts, money: Money) -> str:
        extra = ranking.extra.get(record["name"], Estimate())
        return money(extra, signed=True) if any(extra) else NONE

    captions = [_PAIRED] if any(each.low != each.high for each in ranking.extra.values()) else []
    if any((each.mean or 0) < 0 for each in ranking.extra.values()):
        captions.append("Exact costs chose the cheapest, so chance can put one below zero.")
    captions.append(bound_caption(facts, money))
    named = {each["name"]: each for each in facts["policies"]}
    policies = [named[name] for name in dict.fromkeys([*ranking.costs, *named])]
    shown = [columns.total_cost("Simulated", "The average cost over the runs."), _EXACT]
    if facts["objective"] == "cvar":
        shown.append(columns.worst_cases(facts))
    shown += [Column("Above cheapest", above, _ABOVE), _GAP]
    shown += of_measures("fill_rate", "waste_rate")
    return by_policy(columns.cost_title(facts), policies, shown, money, " ".join(captions))


def bound_caption(facts: Facts, money: Money) -> str:
    if not (bound := facts.get("lower_bound")):
        return ""
    figure = money(Estimate(*(bound[part] for part in Estimate._fields)))
    ideal = "all capacity were known in advance"
    if "nodes" in facts["scenario"]:
        ideal = "stock could move freely between branches"
    return (
        f"The lower bound is {'about ' if bound['is_estimate'] else ''}{figure}, the least cost if "
        f"{ideal}. The best possible policy may cost well above it."
    )


def details(facts: Facts, money: Money) -> list[TextTable]:
    """The parts of the cost, and the service."""
    parts = of_measures(*(row.measure for row in CHARGES), "startup_cost")
    if facts["length"] or facts["replications"] > 1:
        parts += [_PERCENTILE, columns.worst_cases(facts)]
    service = of_measures("fill_rate", "in_stock_rate", "average_stock", "average_backlog")
    service += of_measures("capacity_use", "waste_rate")
    return [
        by_policy("Parts of the simulated cost", facts["policies"], parts, money),
        by_policy("Service", facts["policies"], service, money),
    ]


def suppliers(facts: Facts, money: Money) -> list[TextTable]:
    """One table, or none if there is no backup."""
    shown = of_measures(*(name for name, row in MEASURED.items() if row.needs == "backup"))
    caption = f"Units are for an average period, and costs are {money.span}."
    table = by_policy("Orders by supplier", facts["policies"], shown, money, caption)
    return [table] if table.header[1:] else []


def replay(facts: Facts, money: Money) -> TextTable:
    cost = columns.total_cost("Cost", "The cost of stock, shortages and any orders.")
    shown = [cost, *of_measures("holding_cost", "shortage_cost", "fill_rate")]
    title = "Cost a period" if facts["length"] else "Total cost"
    return by_policy(title, facts["policies"], shown, money)
