"""A stress test in words: what hurts, and which policy is safest."""

from collections.abc import Sequence

from simulator.findings.harm import Harm, WorstShutdown, costly
from simulator.findings.regret import Rank, RegretRanking
from simulator.output.readers import ANALYST, Reader
from simulator.output.wording import growth, listed, percent

_RUNNERS_UP = 2
# A smaller fall in the fill rate is not worth a place in the verdict.
_NOTABLE_FALL = 0.005


def verdict(
    harms: Sequence[Harm],
    shutdown: WorstShutdown | None,
    ranking: RegretRanking,
    unconverged: Sequence[str],
) -> str:
    fatal = [each.stress for each in harms if each.policy is None]
    opening = [f"No policy can keep up with {listed(fatal)}."] if fatal else []
    return " ".join([*opening, *what_hurts(harms, shutdown), safest(ranking, unconverged)])


def what_hurts(
    harms: Sequence[Harm], shutdown: WorstShutdown | None, reader: Reader = ANALYST
) -> list[str]:
    """Sentences on the stresses that some policy keeps up with, from `harms` in their order."""
    has_fatal = any(each.policy is None for each in harms)
    measured, dear = [each for each in harms if each.rise.mean is not None], costly(harms)
    sentences = []
    if dear:
        worst = dear[0]
        subject = f"{'Of the rest, ' if has_fatal else ''}{reader.name(worst.stress)}"
        sentence = (
            f"{subject} hurts{' most' if len(measured) > 1 else ''}: even with the cheapest "
            f"policy, the cost{reader.span}{_when(worst, reader)} goes from "
            f"{reader.cost(worst.planned_cost)} to {reader.cost(worst.cost.mean)} "
            f"({size(worst, reader)})"
        )
        if worst.lost_service >= _NOTABLE_FALL:
            sentence += f" and the fill rate {_service(worst)}"
        sentences.append(f"{sentence}.")
        if runners_up := [
            f"{reader.name(each.stress)} ({size(each, reader)}{_when(each, reader)})"
            for each in dear[1 : 1 + _RUNNERS_UP]
        ]:
            sentences.append(f"Next worst: {listed(runners_up)}.")
    elif measured:
        sentences.append(f"No {'other ' if has_fatal else ''}stress clearly raises the least cost.")
    poorest = max(measured, key=lambda each: each.lost_service, default=None)
    if poorest and poorest.lost_service >= _NOTABLE_FALL and poorest not in dear[:1]:
        sentences.append(
            f"The fill rate{_when(poorest, reader)} falls most under "
            f"{reader.name(poorest.stress)}, {_service(poorest)}."
        )
    return [*sentences, _worst_shutdown(shutdown, reader)] if shutdown else sentences


def _worst_shutdown(found: WorstShutdown, reader: Reader) -> str:
    scope = f"Of the {len(found.harms)} supplying {reader.node}s"
    if len(found.harms) < found.suppliers:
        scope += f" tried, out of {found.suppliers:,}"
    (node, worst), (second, runner_up), *_ = found.harms.items()
    figure = size(worst, reader) + _when(worst, reader)
    if not costly([worst]):
        return f"{scope}, none clearly raises the least cost by shutting."
    if found.tied:
        tie = f"{reader.draws} cannot separate {listed([node, *found.tied])}"
        return f"{scope}, {tie} as the worst to shut (up to {figure})."
    then = f"then {second} ({size(runner_up, reader)})"
    return f"{scope}, shutting {node} hurts most ({figure}), {then}."


def safest(ranking: RegretRanking, unconverged: Sequence[str], reader: Reader = ANALYST) -> str:
    """Which policy is safest, unless the figures under some stresses are `unconverged`."""
    ranks = ranking.ranks
    if not ranks or ranks[0].worst_regret.mean is None:
        return "Every policy diverges somewhere, so none can be ranked."
    if len(ranks) == 1:
        return f"{ranks[0].policy} was tested alone, so it has no regret to rank."
    if unconverged:
        return f"No policy can be named safest: figures are unconverged ({listed(unconverged)})."

    def at_worst(each: Rank) -> str:
        excess, stress = each.worst_regret.mean, reader.name(each.worst_stress)
        if excess is None:
            return f"{reader.diverges} ({stress})"
        if excess == 0:
            return "is never beaten"
        is_share = ranking.by != "regret"
        behind = f"{percent(excess)} of the planned cost" if is_share else reader.cost(excess)
        return f"trails the best policy by up to {behind} ({stress})"

    first, last = ranks[0], ranks[-1]
    opening = f"{reader.name(first.policy)} is safest: it {at_worst(first)}."
    if len(ranking.tied) > 1:
        opening = (
            f"The data cannot separate {reader.names(ranking.tied)} as the safest. "
            f"{reader.name(first.policy)} {at_worst(first)}."
        )
    if last.may_be_safest:
        return opening
    return f"{opening} {reader.name(last.policy)} {at_worst(last)}."


def size(harm: Harm, reader: Reader) -> str:
    """By how much the least cost rises."""
    share = harm.relative_rise.mean
    rise = reader.cost(harm.rise.mean, signed=True) if share is None else growth(share)
    return rise if harm.converged else f"{rise}, {reader.unconverged}"


def _when(harm: Harm, reader: Reader) -> str:
    return f" around the {reader.shock}" if harm.around_shock else ""


def _service(harm: Harm) -> str:
    return f"from {percent(harm.planned_fill_rate)} to {percent(harm.fill_rate.mean)}"
