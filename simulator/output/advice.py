"""What a manager should do about a result, and no more than its figures show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scenarios.notes import Note
from simulator.findings.harm import Harm, WorstShutdown, costly
from simulator.findings.ranking import Ranking, ServiceRanking
from simulator.findings.regret import RegretRanking
from simulator.output import glossary, service, stresses
from simulator.output.comparisons import small_share
from simulator.output.readers import Manager
from simulator.output.wording import amount, as_typed, counted, percent
from simulator.statistics.measures import Measures

_NOTABLE_SERVICE, _POOR_SERVICE = 0.005, 0.9
_MORE_RUNS = "Do not choose yet: ask for more runs."

ByPolicy = Mapping[str, Measures]


class Step(NamedTuple):
    """One thing to do, and the figures behind it."""

    action: str
    reason: str
    policy: str = ""  # The page explains this one.
    points: Sequence[str] = ()


def on_costs(
    ranking: Ranking, measures: ByPolicy, reader: Manager, *, is_past: bool = False
) -> list[Step]:
    """Which policy to use, and what to check before doing so."""
    if not ranking.costs:
        return [_all_diverge()]
    if ranking.unconverged and ranking.basis == "simulated":
        return [_unsettled(f"The figures of {reader.names(ranking.unconverged)} had not settled")]
    choice = _choice(ranking, measures, reader, is_past)
    is_chance = measures[ranking.best].cost.low is None and not is_past
    if ranking.unconverged or is_chance:
        return [choice]
    return [choice, *_service(ranking, measures, reader)]


def _all_diverge() -> Step:
    reason = "Under each one, stock or backlog can grow without end."
    return Step("Do not use any policy tested here.", reason)


def _unsettled(figures: str) -> Step:
    return Step(
        "Do not choose yet: ask for a longer simulation.", f"{figures}, so they may mislead."
    )


def _alone(policy: str, reason: str) -> Step:
    return Step(f"Compare {policy} with another policy before choosing it.", reason)


def _choice(ranking: Ranking, measures: ByPolicy, reader: Manager, is_past: bool) -> Step:
    best, tied = reader.name(ranking.best), reader.names(ranking.tied, "or")
    cost = reader.cost(ranking.costs[ranking.best]) + reader.span
    served = f"{reader.share(measures[ranking.best].fill_rate)} of demand at once"
    figures = f"{best} is expected to cost {cost}, and to meet {served}."
    if is_past:
        figures = f"On these records {best} would have cost {cost}, and met {served}."
    if len(measures) == 1:
        return _alone(best, f"{figures} No other policy was tested, so a better one may exist.")
    if ranking.is_one_sample and not is_past:
        reason = f"{best} was cheapest, at {cost}, but one run cannot say which is best."
        return Step(_MORE_RUNS, reason)
    sentences = [figures]
    if len(ranking.tied) > 1:
        tie = "cost the same" if ranking.is_exact_tie else "are too close in cost to tell apart"
        sentences.insert(0, f"These {tie}.")
    if savings := [
        f"{reader.cost(ranking.extra[name].mean)} ({small_share(x)}) less than {reader.name(name)}"
        for name, x in ranking.savings().items()
    ]:
        sentences.append(f"Its cost is {', and '.join(savings)}.")
    if lost := [name for name in measures if name not in ranking.costs]:
        sentences.append(f"Avoid {reader.names(lost)}: stock or backlog grows without end.")
    if is_past:
        sentences.append("This is one stretch of history, and another may rank them otherwise.")
    action = f"Shortlist the policy {tied}." if is_past else f"Order by the policy {tied}."
    return Step(action, " ".join(sentences), ranking.best)


def _service(ranking: Ranking, measures: ByPolicy, reader: Manager) -> list[Step]:
    """The cheapest policy need not serve customers well."""
    best, found = ranking.best, []
    rival = max(ranking.costs, key=lambda name: measures[name].fill_rate.mean or 0)
    own, other = measures[best].fill_rate, measures[rival].fill_rate
    if own.mean is not None and own.mean < _POOR_SERVICE:
        missed = percent(1 - own.mean)
        found.append(f"Under {reader.name(best)}, {missed} of demand is late or lost.")
    if (other.low or other.mean or 0) - (own.high or own.mean or 0) >= _NOTABLE_SERVICE:
        found.append(
            f"{reader.name(rival)} meets {percent(other.mean)} of demand at once, against "
            f"{percent(own.mean)} for {reader.name(best)}, with {_stock(measures[rival])} units in "
            f"stock against {_stock(measures[best])}."
        )
    action = f"Decide whether a fill rate of {percent(own.mean)} is enough."
    return [Step(action, " ".join(found))] if found else []


def _stock(measures: Measures) -> str:
    return amount(measures.average_stock.mean, 3)


def reasons(ranking: Ranking, measures: ByPolicy, reader: Manager) -> list[str]:
    """Where the difference between the cheapest and the dearest policy comes from."""
    if ranking.unconverged or not ranking.dearer:
        return []
    names = ranking.best, ranking.dearer[-1]
    best, worst = (measures[name] for name in names)
    parts = {"holding stock": "holding_cost", "shortages": "shortage_cost", "orders": "order_cost"}
    spent = {
        part: [getattr(x, key).mean or 0 for x in (best, worst)] for part, key in parts.items()
    }
    part = max(spent, key=lambda each: spent[each][1] - spent[each][0])
    own, other = spent[part]
    if own >= other:  # By chance, a simulation can contradict the exact costs.
        return []
    cheapest, dearest = map(reader.name, names)
    return [
        f"Against {dearest}, {cheapest} saves most on {part}: {reader.cost(own)} instead of "
        f"{reader.cost(other)} in the simulation. It holds {_stock(best)} units on average, where "
        f"{dearest} holds {_stock(worst)}."
    ]


def on_service(ranking: ServiceRanking, reader: Manager) -> Step:
    best, target = ranking.measures[ranking.best], as_typed(ranking.target)
    if best.cost.mean is None:
        return _all_diverge()
    if ranking.unconverged:
        return _unsettled(f"The figures of {reader.names(ranking.unconverged)} had not settled")
    reason = service.verdict(ranking, reader)
    if not ranking.meeting:
        return Step(f"Do not promise a fill rate of {target}.", reason)
    if best.average_stock.low is None:
        return Step(_MORE_RUNS, reason)
    if len(ranking.measures) == 1:
        reason += " No other policy was tested, so one that needs less stock may exist."
    # The least stock is no saving if it takes many shipments, or a dear backup.
    chosen = [ranking.cheaper] if ranking.cheaper else ranking.tied
    action = f"For a fill rate of {target}, order by the policy {reader.names(chosen, 'or')}."
    return Step(action, reason, ranking.cheaper or ranking.best)


def on_stresses(
    harms: Sequence[Harm], shutdown: WorstShutdown | None, reader: Manager
) -> list[Step]:
    """What to guard against, whatever the policy."""
    steps = []
    if fatal := [each.stress for each in harms if each.policy is None]:
        reason = "No policy tested can keep up there: stock or backlog grows without end."
        steps.append(Step(f"Make a fallback plan for {reader.names(fatal)}.", reason))
    sentences = stresses.what_hurts(harms, shutdown, reader)
    if dear := costly(harms):
        action = f"Guard against {reader.name(dear[0].stress)}, if it could happen to you."
        steps.append(Step(action, " ".join(sentences)))
    elif sentences:
        proviso = "That holds for the policy that is cheapest under each."
        steps.append(Step(sentences[0], " ".join([proviso, *sentences[1:]])))
    return steps


def on_safety(ranking: RegretRanking, unconverged: Sequence[str], reader: Manager) -> Step:
    if not ranking.ranks or ranking.ranks[0].worst_regret.mean is None:
        return _all_diverge()
    first = ranking.ranks[0]
    if len(ranking.ranks) == 1:
        return _alone(reader.name(first.policy), "It was tested alone, so a safer one may exist.")
    if unconverged:
        return _unsettled(f"The figures had not settled under {reader.names(unconverged)}")
    if first.worst_regret.low is None:
        return Step(_MORE_RUNS, "One run cannot say which is safest.")
    reason = stresses.safest(ranking, unconverged, reader)
    if len(ranking.tied) == len(ranking.ranks):
        return Step("These stresses give no reason to prefer one policy.", reason)
    action = f"For safety, order by the policy {reader.names(ranking.tied, 'or')}."
    return Step(action, reason, first.policy)


def on_placeholders(note: Note) -> Step:
    values, counts = note.fields["values"], note.fields["at_nodes"]
    places = {key: f"at {counted(count, 'stock point')}" for key, count in counts.items()}
    return Step(
        "First have the made-up figures replaced with your own.",
        "Until then the costs are not yours, and the advice below may change. These are made up:",
        points=[f"{glossary.setting(key)}: {x}" for key, x in (*values.items(), *places.items())],
    )
