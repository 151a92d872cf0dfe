"""A comparison at a service target in words: its verdict, and its table."""

from typing import Any

from simulator.findings.ranking import ServiceRanking
from simulator.output import columns, comparisons
from simulator.output.columns import Column, Facts
from simulator.output.readers import ANALYST, Reader
from simulator.output.tables import TextTable
from simulator.output.wording import amount, as_typed, listed, percent
from simulator.statistics.by_node import NodeMeasures

_NOTABLE_SERVICE = 0.002


def verdict(ranking: ServiceRanking, reader: Reader = ANALYST) -> str:
    best, target = ranking.best, as_typed(ranking.target)
    if ranking.measures[best].cost.mean is None:
        return comparisons.ALL_DIVERGE
    if ranking.unconverged:
        return comparisons.no_winner(ranking.unconverged)
    if not ranking.meeting:
        cause = ": capacity is too short" if ranking.lacks_capacity else ""
        closest = (
            f"No policy here reaches a fill rate of {target}{cause}. {reader.name(best)} comes "
            f"closest, with {_fill_rate(ranking, best)} from {_stock(ranking)}."
        )
        return " ".join([closest, *worst_served(ranking.worst_served, best, reader)])
    sentences = _least_stock(ranking, reader)
    if ranking.cheaper:
        cheaper = reader.name(ranking.cheaper)
        sentences.append(f"Counting what stock and orders cost, {cheaper} is cheapest.")
    if short := [name for name in ranking.measures if name not in ranking.meeting]:
        sentences.append(f"{reader.names(short)} fall{'s' if len(short) == 1 else ''} short of it.")
    return " ".join(sentences + worst_served(ranking.worst_served, best, reader))


def worst_served(node: NodeMeasures | None, policy: str, reader: Reader = ANALYST) -> list[str]:
    """One rate for all customers can hide an item that is hardly served."""
    if node is None:
        return []
    return [
        f"The rate is of all units together: under {reader.name(policy)}, the worst served is "
        f"{reader.name(node.name)}, at {reader.share(node.fill_rate)}."
    ]


def node_record(node: NodeMeasures | None) -> dict[str, Any] | None:
    return node and {"name": node.name, "fill_rate": node.fill_rate._asdict()}


def _least_stock(ranking: ServiceRanking, reader: Reader) -> list[str]:
    best, target = reader.name(ranking.best), as_typed(ranking.target)
    own, fill_rate = ranking.measures[ranking.best], _fill_rate(ranking, ranking.best)
    if len(ranking.meeting) == 1:
        return [f"{best} meets the target of {target}: {fill_rate} from {_stock(ranking)}."]
    opening, figures = f"For a fill rate of {target},", f"{_stock(ranking)}, at {fill_rate}"
    if own.average_stock.low is None:
        doubt = "One sample cannot say which policy is best."
        return [f"{opening} {best} held the least: {figures}.", doubt]
    beaten = [name for name in ranking.meeting if name not in ranking.tied]
    verb = "needs the least"
    if len(ranking.tied) > 1:
        about = f"need about the same{', and the least' if beaten else ''}"
        verb = "tie for the least" if ranking.is_exact_tie else about
    sentences = [f"{opening} {reader.names(ranking.tied)} {verb}: {figures}."]
    if not beaten:
        return sentences

    def saving(name: str) -> str:
        share = 1 - (own.average_stock.mean or 0) / (ranking.measures[name].average_stock.mean or 1)
        return f"{percent(share)} less than {reader.name(name)} (at {_fill_rate(ranking, name)})"

    rivals = dict.fromkeys([beaten[0], beaten[-1]])
    sentences.append(f"That is {listed([saving(name) for name in rivals])}.")
    gain = (ranking.measures[beaten[0]].fill_rate.mean or 0) - (own.fill_rate.mean or 0)
    if gain > _NOTABLE_SERVICE:
        nearest = reader.name(beaten[0])
        sentences.append(f"Some of the extra stock of {nearest} buys better service.")
    return sentences


def _fill_rate(ranking: ServiceRanking, name: str) -> str:
    return percent(ranking.measures[name].fill_rate.mean)


def _stock(ranking: ServiceRanking) -> str:
    stock = ranking.measures[ranking.best].average_stock.mean
    return f"an average stock of {amount(stock, 3)} units"


def table(facts: Facts, reader: Reader = ANALYST) -> TextTable:
    """The stock that each policy needs, in the order of the ranking."""
    target = facts["service_target"]
    settings = {each["name"]: each for each in target["policies"]}
    policies = sorted(facts["policies"], key=lambda each: target["ranking"].index(each["name"]))

    def standing(record: Facts, reader: Reader) -> str:
        own = settings[record["name"]]
        if record["diverges"]:
            return reader.diverges
        if own["status"] == "out_of_reach":
            return "out of reach"
        words = "met" if own["meets_target"] else "missed"
        return f"{words}, as given" if own["status"] == "as_given" else words

    def lowest(record: Facts, reader: Reader) -> str:
        node = settings[record["name"]]["worst_served"]
        return percent(node and node["fill_rate"]["mean"])

    meaning = "Whether it meets the target, to within half a point and its ± margin."
    worst = Column("Worst", lowest, "The lowest fill rate of any item or shop.")
    shown = [columns.STOCK, columns.FILL_RATE, Column("Target", standing, meaning), worst]
    caption = (
        "Stock is the average number of units on hand. Costs are "
        f"{'for a period' if facts['length'] else 'totals'}, and leave out shortages."
    )
    if reader is ANALYST and any(each["worst_served"] for each in settings.values()):
        caption += " Worst is the lowest fill rate of any item or shop."
    title = f"Stock for a fill rate of {as_typed(target['fill_rate'])}"
    shown += [columns.HOLDING, columns.ORDERS]
    return columns.by_policy(title, policies, shown, reader, caption)
