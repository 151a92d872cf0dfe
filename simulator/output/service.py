"""A comparison at a service target in words: what to do, and its table."""

from typing import Any

from simulator.findings.ranking import ServiceRanking, Target
from simulator.output import advice, columns
from simulator.output.advice import Step
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import (
    DIVERGES,
    all_quoted,
    amount,
    as_typed,
    listed,
    percent,
    percent_with_margin,
    quoted,
)
from simulator.statistics.by_node import NodeMeasures

_NOTABLE_SERVICE = 0.002


def choice(ranking: ServiceRanking) -> Step:
    best, target = quoted(ranking.best), as_typed(ranking.target.rate)
    kind = ranking.target.words
    own, rate = ranking.measures[ranking.best], _rate(ranking, ranking.best)
    if own.cost.mean is None:
        return advice.ALL_DIVERGE
    if ranking.unconverged:
        return advice.unsettled(f"of {all_quoted(ranking.unconverged)}")
    figures = f"{rate} from an average stock of {amount(own.average_stock.mean, 3)} units"
    poorest = worst_served(ranking.worst_served, ranking.best)
    if not ranking.meeting:
        cause = ": capacity is too short" if ranking.lacks_capacity else ""
        closest = f"No policy here reaches it{cause}. {best} comes closest, with {figures}."
        return Step(f"Do not promise {kind} of {target}.", " ".join([closest, *poorest]))

    # The least stock is no saving if it takes many shipments, or a dear backup.
    chosen = [ranking.cheaper] if ranking.cheaper else ranking.tied
    action = f"For {kind} of {target}, order by the policy {all_quoted(chosen, 'or')}."
    if own.average_stock.low is None:
        action = advice.MORE_RUNS
        sentences = [f"In one run, {best} met the target of {target}: {figures}."]
    elif len(ranking.meeting) == 1:
        sentences = [f"It meets the target: {figures}."]
    else:
        sentences = _least_stock(ranking)
    if ranking.cheaper:
        cheaper = quoted(ranking.cheaper)
        sentences.append(f"Counting what stock and orders cost, {cheaper} is cheapest.")
    if short := [name for name in ranking.measures if name not in ranking.meeting]:
        verb = "falls" if len(short) == 1 else "fall"
        sentences.append(f"{all_quoted(short)} {verb} short of the target.")
    if len(ranking.measures) == 1:
        sentences.append("No other policy was tested, so one that needs less stock may exist.")
    return Step(action, " ".join(sentences + poorest), chosen[0])


def worst_served(node: NodeMeasures | None, policy: str) -> list[str]:
    """One rate for all customers can hide an item that is hardly served."""
    if node is None:
        return []
    return [
        f"The rate is for all customers together: under {quoted(policy)}, the worst served is "
        f"{node.name}, with a fill rate of {percent_with_margin(node.fill_rate)}."
    ]


def node_record(node: NodeMeasures | None) -> dict[str, Any] | None:
    return node and {"name": node.name, "fill_rate": node.fill_rate._asdict()}


def _least_stock(ranking: ServiceRanking) -> list[str]:
    own, rate = ranking.measures[ranking.best], _rate(ranking, ranking.best)
    figures = f"{amount(own.average_stock.mean, 3)} units on average, at {rate}"
    beaten = [name for name in ranking.meeting if name not in ranking.tied]
    verb = "needs the least stock"
    if len(ranking.tied) > 1:
        about = f"need about the same stock{', and the least' if beaten else ''}"
        verb = "tie for the least stock" if ranking.is_exact_tie else about
    subject = "These" if len(ranking.tied) > 1 else "It"
    if ranking.cheaper:  # The advice has named that one.
        subject = all_quoted(ranking.tied)
    sentences = [f"{subject} {verb}: {figures}."]
    if not beaten:
        return sentences

    def saving(name: str) -> str:
        share = 1 - (own.average_stock.mean or 0) / (ranking.measures[name].average_stock.mean or 1)
        return f"{percent(share)} less than {quoted(name)} (at {_rate(ranking, name)})"

    rivals = dict.fromkeys([beaten[0], beaten[-1]])
    sentences.append(f"That is {listed([saving(name) for name in rivals])}.")
    rate_of = ranking.target.of
    gain = (rate_of(ranking.measures[beaten[0]]).mean or 0) - (rate_of(own).mean or 0)
    if gain > _NOTABLE_SERVICE:
        nearest = quoted(beaten[0])
        sentences.append(f"Some of the extra stock of {nearest} buys better service.")
    return sentences


def _rate(ranking: ServiceRanking, name: str) -> str:
    return percent(ranking.target.of(ranking.measures[name]).mean)


def table(facts: Facts, aim: Target, money: Money) -> TextTable:
    """The stock that each policy needs, in the order of the ranking."""
    target = facts["service_target"]
    settings = {each["name"]: each for each in target["policies"]}
    policies = sorted(facts["policies"], key=lambda each: target["ranking"].index(each["name"]))

    def standing(record: Facts, _: Money) -> str:
        own = settings[record["name"]]
        if record["diverges"]:
            return DIVERGES
        if own["status"] == "out_of_reach":
            return "out of reach"
        words = "met" if own["meets_target"] else "missed"
        return f"{words}, as given" if own["status"] == "as_given" else words

    def lowest(record: Facts, _: Money) -> str:
        node = settings[record["name"]]["worst_served"]
        return percent(node and node["fill_rate"]["mean"])

    meaning = "Whether it meets the target, to within its ± margin."
    heading = "Worst served" if aim.measure == "fill_rate" else "Lowest fill rate"
    worst = Column(heading, lowest, "The lowest fill rate of any item or shop.")
    shown = [
        columns.STOCK,
        columns.COLUMNS[aim.measure],
        Column("Target", standing, meaning),
        worst,
    ]
    caption = (
        "Stock is the average number of units on hand. Costs are "
        f"{'for a period' if facts['length'] else 'totals'}, and leave out shortages."
    )
    title = f"Stock for {aim.words} of {as_typed(aim.rate)}"
    shown += [columns.HOLDING, columns.ORDERS, columns.WASTE]
    return columns.by_policy(title, policies, shown, money, caption)
