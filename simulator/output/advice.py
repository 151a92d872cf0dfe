"""What to do about a result, and no more than its figures show.

A verdict is its steps in a row, and a report lists the same steps.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from scenarios.notes import Note
from scenarios.phrases import counted
from simulator.findings.ranking import Ranking
from simulator.output import glossary
from simulator.output.money import Money
from simulator.output.wording import (
    all_quoted,
    amount,
    as_typed,
    listed,
    percent,
    percent_with_margin,
    quoted,
)
from simulator.statistics.by_node import NodeMeasures
from simulator.statistics.measures import Measures

MORE_RUNS = "Do not choose yet: ask for more runs."

_NOTABLE_SERVICE, _POOR_SERVICE = 0.005, 0.9
_BASES = {"exact": "an exact", "estimated": "an estimated", "simulated": "a simulated"}

ByPolicy = Mapping[str, Measures]


class Step(NamedTuple):
    """One thing to do, and the figures behind it."""

    action: str
    reason: str = ""
    policy: str = ""  # The page explains this one.
    points: Sequence[str] = ()


ALL_DIVERGE = Step(
    "Do not use any policy tested here.", "Under each one, stock or backlog can grow without end."
)


def in_words(steps: Iterable[Step]) -> str:
    return " ".join(text for step in steps for text in (step.action, step.reason) if text)


def unsettled(where: str) -> Step:
    reason = f"The figures {where} had not settled, so they may mislead."
    return Step("Do not choose yet: ask for a longer simulation.", reason)


def on_costs(ranking: Ranking, measures: ByPolicy, money: Money, *, is_past: bool) -> list[Step]:
    """Which simulated policy to use, and what to check before doing so."""
    if not ranking.costs:
        return [ALL_DIVERGE]
    if ranking.unconverged and ranking.basis == "simulated":
        return [unsettled(f"of {all_quoted(ranking.unconverged)}")]
    best = measures[ranking.best]
    # Exact costs can choose a policy, though its simulated service is in doubt.
    is_known = is_past or not (ranking.unconverged or best.cost.low is None)
    served = percent_with_margin(best.fill_rate) if is_known else ""
    steps = [choice(ranking, money, served, is_past=is_past), *on_rivals(ranking, measures)]
    return steps + _on_service(ranking, measures) if is_known else steps


def on_rivals(ranking: Ranking, measures: ByPolicy) -> list[Step]:
    if lost := [name for name in measures if name not in ranking.costs]:
        return [Step(f"Avoid {all_quoted(lost)}.", "Stock or backlog grows without end.")]
    return [Step("No other policy was tested.")] if len(measures) == 1 else []


def choice(ranking: Ranking, money: Money, served: str = "", *, is_past: bool = False) -> Step:
    """The cheapest policy, with the share of demand that it `served` if that is known."""
    best, cost = quoted(ranking.best), f"{money(ranking.costs[ranking.best])} {money.span}"
    costs = f"would have cost {cost}" if is_past else f"has {_BASES[ranking.basis]} cost of {cost}"
    meets = "would have met" if is_past else "meets"
    sentences = [f"It {meets} {served} of demand at once."] if served else []
    if len(ranking.costs) == 1:
        return Step(f"{best} {costs}.", " ".join(sentences), ranking.best)
    if ranking.is_one_sample and not is_past:
        return Step(MORE_RUNS, f"{best} was cheapest, at {cost}, but one run cannot settle it.")

    subject = "It"
    if len(ranking.tied) > 1:
        tie = "cost the same" if ranking.is_exact_tie else "are too close in cost to tell apart"
        subject = f"These {tie}. {best}"
    savings = [
        f"{percent(share) if share >= 1e-4 else 'under 0.01%'} less than {quoted(name)}"
        for name, share in ranking.savings().items()
    ]
    sentences.insert(0, f"{subject} {costs}{', which is ' if savings else ''}{listed(savings)}.")
    if is_past:
        sentences.append("This is one stretch of history, and another may rank them otherwise.")
    verb = "Shortlist" if is_past else "Order by"
    action = f"{verb} the policy {all_quoted(ranking.tied, 'or')}."
    return Step(action, " ".join(sentences), ranking.best)


def on_tails(ranking: Ranking, measures: ByPolicy, tail: float, money: Money) -> Step:
    """The policy whose worst costs are lowest. Those whose intervals overlap it tie."""
    tails, cheapest = {name: measures[name].cost_cvar for name in ranking.costs}, ranking.best
    names = sorted(tails, key=lambda name: tails[name].mean or 0)
    best = tails[names[0]]
    reason = f"In the worst {as_typed(tail)} of cases, {quoted(names[0])} costs {money(best)}."
    if best.high is None:
        return Step(MORE_RUNS, f"{reason} So few cases cannot settle it.")
    tied = [name for name in names if (tails[name].low or 0) <= best.high]
    if len(tied) > 1:
        reason = f"Their worst costs are too close to tell apart. {reason}"
    if cheapest not in tied:
        reason += f" {quoted(cheapest)} costs less on average, but {money(tails[cheapest])} there."
    return Step(f"Order by the policy {all_quoted(tied, 'or')}.", reason, names[0])


def _on_service(ranking: Ranking, measures: ByPolicy) -> list[Step]:
    """The cheapest policy need not serve customers well."""
    best, reasons = ranking.best, []
    rival = max(ranking.costs, key=lambda name: measures[name].fill_rate.mean or 0)
    rate, other = measures[best].fill_rate, measures[rival].fill_rate
    if rate.mean is not None and rate.mean < _POOR_SERVICE:
        reasons.append(f"Under {quoted(best)}, {percent(1 - rate.mean)} of demand is late or lost.")
    if (other.low or other.mean or 0) - (rate.high or rate.mean or 0) >= _NOTABLE_SERVICE:
        reasons.append(
            f"{quoted(rival)} meets {percent(other.mean)} at once, with {_stock(measures[rival])} "
            f"units in stock against {_stock(measures[best])}."
        )
    action = f"Decide whether a fill rate of {percent(rate.mean)} is enough."
    return [Step(action, " ".join(reasons))] if reasons else []


def _stock(measures: Measures) -> str:
    return amount(measures.average_stock.mean, 3)


def on_worst_served(node: NodeMeasures | None, policy: str) -> list[str]:
    """One rate for all customers can hide an item that is hardly served."""
    if node is None:
        return []
    return [
        f"The rate is for all customers together: under {quoted(policy)}, the worst served is "
        f"{node.name}, with a fill rate of {percent_with_margin(node.fill_rate)}."
    ]


def on_placeholders(note: Note) -> Step:
    values, counts = note.fields["values"], note.fields["at_nodes"]
    places = {key: f"at {counted(count, 'stock point')}" for key, count in counts.items()}
    return Step(
        "First have the made-up figures replaced with your own.",
        "Until then the costs are not yours, and the advice below may change. These are made up:",
        points=[f"{glossary.setting(key)}: {x}" for key, x in (*values.items(), *places.items())],
    )
