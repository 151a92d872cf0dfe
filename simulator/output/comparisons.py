"""The tables of a comparison."""

from simulator.findings.ranking import Ranking
from simulator.output import columns
from simulator.output.columns import Column, Facts, by_policy
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, as_typed
from simulator.statistics.intervals import Estimate

_ABOVE = "What it costs above the cheapest policy, by exact costs if all have one."
_PAIRED = "All met the same demand, so a difference is often known more closely than a cost."
_GAP = columns.shares("Gap to bound", "gap_to_bound", "How far its cost is above the lower bound.")


def cost_title(facts: Facts) -> str:
    is_long_run = facts["scenario"]["periods"] == "infinite"
    return "Long-run cost a period" if is_long_run else "Expected total cost"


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
    above_cheapest = Column("Above cheapest", above, _ABOVE)
    shown = [columns.SIMULATED, columns.EXACT, above_cheapest, _GAP, columns.FILL_RATE]
    shown.append(columns.COLUMNS["waste_rate"])
    if facts["objective"] == "cvar":
        shown.insert(2, columns.worst_cases(long_run=bool(facts["length"]), tail=facts["tail"]))
    return by_policy(cost_title(facts), policies, shown, money, " ".join(captions))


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


def parts(facts: Facts, money: Money) -> TextTable:
    shown = [*columns.CHARGES, columns.COLUMNS["startup_cost"]]
    title, long_run = "Parts of the simulated cost", bool(facts["length"])
    if long_run or facts["replications"] > 1:
        shown += [columns.PERCENTILE, columns.worst_cases(long_run=long_run, tail=facts["tail"])]
        title += f", and its worst {as_typed(facts['tail'])}{' of periods' if long_run else ''}"
    return by_policy(title, facts["policies"], shown, money)


def service(facts: Facts, money: Money) -> TextTable:
    shown = [columns.FILL_RATE, columns.IN_STOCK, columns.STOCK, columns.BACKLOG]
    shown += [columns.COLUMNS["capacity_use"], columns.COLUMNS["waste_rate"]]
    return by_policy("Service", facts["policies"], shown, money)


def suppliers(facts: Facts, money: Money) -> list[TextTable]:
    """One table, or none if there is no backup."""
    if not any("backup_units" in each for each in facts["policies"]):
        return []
    return [by_policy("Orders by supplier", facts["policies"], columns.BY_SUPPLIER, money)]


def replay(facts: Facts, money: Money) -> TextTable:
    cost = columns.total_cost("Cost", "The cost of stock, shortages and any orders.")
    shown = [cost, columns.HOLDING, columns.SHORTAGE, columns.FILL_RATE]
    title = "Cost a period" if facts["length"] else "Total cost"
    return by_policy(title, facts["policies"], shown, money)
