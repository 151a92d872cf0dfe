"""How far each policy falls behind the best one, and the ranking by its worst such case."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scenarios.pmf import Floats
from simulator.output.wording import amount, listed, percent
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate

# Each policy's sampled costs under one stress. A policy that diverges there is absent.
Costs = Mapping[str, Floats]


class Rank(NamedTuple):
    """A policy's worst regret. It is undefined if the policy diverges where another does not."""

    policy: str
    worst_regret: Estimate
    worst_stress: str
    may_be_safest: bool  # It is first, or the data cannot separate it from the first.


def regret(costs: Costs, policy: str, confidence: float, *, relative: bool) -> Estimate:
    """The excess over the best policy. The interval allows for not knowing which that is."""
    if policy not in costs:
        return Estimate()
    own, rivals = costs[policy], [cost for name, cost in costs.items() if name != policy]
    level = intervals.simultaneous(confidence, len(rivals))
    excesses = [intervals.mean(own - own, level)]
    for rival in rivals:
        if relative and (own.any() or rival.any()):
            excesses.append(intervals.ratio(own - rival, rival, level))
        else:
            excesses.append(intervals.mean(own - rival, level))
    return _largest(excesses)


def is_relative(by_stress: Mapping[str, Costs]) -> bool:
    """Regret is ranked as a share of the best cost, unless somewhere only the best is 0."""
    return all(len({bool(c.any()) for c in costs.values()}) < 2 for costs in by_stress.values())


def rank(by_stress: Mapping[str, Costs], policies: Sequence[str], confidence: float) -> list[Rank]:
    """The policies by worst regret, with intervals that hold together."""
    stresses = {name: costs for name, costs in by_stress.items() if costs}
    if not stresses:
        return []
    level = intervals.simultaneous(confidence, len(stresses) * len(policies))
    ranks = []
    for policy in policies:
        regrets = {
            name: regret(costs, policy, level, relative=is_relative(stresses))
            for name, costs in stresses.items()
        }
        worst = max(regrets, key=lambda name: _order(regrets[name]))
        ranks.append(Rank(policy, _largest(list(regrets.values())), worst, False))
    ranks.sort(key=lambda each: _order(each.worst_regret))
    least = ranks[0].worst_regret
    return [each._replace(may_be_safest=_overlap(least, each.worst_regret)) for each in ranks]


def verdict(ranks: Sequence[Rank], relative: bool) -> str:
    if not ranks or ranks[0].worst_regret.mean is None:
        return "Every policy diverges somewhere, so none can be ranked."
    if len(ranks) == 1:
        return f"{ranks[0].policy} was tested alone, so it has no regret to rank."

    def at_worst(each: Rank) -> str:
        excess = each.worst_regret.mean
        if excess is None:
            return f"diverges ({each.worst_stress})"
        if excess == 0:
            return "is never beaten"
        size = percent(excess) if relative else amount(excess)
        return f"costs at worst {size} more than the best policy ({each.worst_stress})"

    first, last = ranks[0], ranks[-1]
    tied = [each.policy for each in ranks if each.may_be_safest]
    opening = f"{first.policy} hurts least when the plan is wrong: it {at_worst(first)}."
    if len(tied) > 1:
        opening = (
            f"The data cannot separate {listed(tied)} as the safest. "
            f"{first.policy} {at_worst(first)}."
        )
    return opening if last.may_be_safest else f"{opening} {last.policy} {at_worst(last)}."


def _largest(estimates: Sequence[Estimate]) -> Estimate:
    """The maximum, part by part. A part that is undefined anywhere stays so."""
    return Estimate(*(None if None in part else max(part) for part in zip(*estimates, strict=True)))


def _order(estimate: Estimate) -> float:
    return float("inf") if estimate.mean is None else estimate.mean


def _overlap(first: Estimate, other: Estimate) -> bool:
    if other.mean is None:
        return first.mean is None
    return other.low is None or first.high is None or other.low <= first.high
