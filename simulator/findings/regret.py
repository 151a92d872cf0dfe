"""How far each policy falls behind the best one, and the ranking by its worst such case."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from scenarios.pmf import Floats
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


def regret(costs: Costs, policy: str, confidence: float) -> Estimate:
    """The excess over the best policy. The interval allows for not knowing which that is."""
    return _worst_excess(costs, policy, confidence, lambda rival: None)


def relative_regret(costs: Costs, policy: str, confidence: float) -> Estimate:
    """As a share of the best cost under the same stress, which makes much of a mild one."""
    if policy not in costs:
        return Estimate()
    own = costs[policy]
    return _worst_excess(costs, policy, confidence, lambda x: x if own.any() or x.any() else None)


def scaled_regret(costs: Costs, policy: str, confidence: float, planned: Floats) -> Estimate:
    """As a share of the best `planned` cost, which is one scale for all stresses."""
    if not planned.any():
        return Estimate()
    return _worst_excess(costs, policy, confidence, lambda rival: planned)


def _worst_excess(
    costs: Costs, policy: str, confidence: float, scale: Callable[[Floats], Floats | None]
) -> Estimate:
    if policy not in costs:
        return Estimate()
    own, rivals = costs[policy], [cost for name, cost in costs.items() if name != policy]
    level = intervals.simultaneous(confidence, len(rivals))
    excesses = [intervals.mean(own - own, level)]
    for rival in rivals:
        if (unit := scale(rival)) is None:
            excesses.append(intervals.mean(own - rival, level))
        else:
            excesses.append(intervals.ratio(own - rival, unit, level))
    return _largest(excesses)


def ranking(
    by_stress: Mapping[str, Costs], policies: Sequence[str], confidence: float
) -> list[Rank]:
    """The policies by their worst regret, with intervals that hold together."""
    stresses = {name: costs for name, costs in by_stress.items() if costs}
    if not stresses:
        return []
    level = intervals.simultaneous(confidence, len(stresses) * len(policies))
    ranks = []
    for policy in policies:
        regrets = {name: regret(costs, policy, level) for name, costs in stresses.items()}
        worst = max(regrets, key=lambda name: _order(regrets[name]))
        ranks.append(Rank(policy, _largest(list(regrets.values())), worst, False))
    ranks.sort(key=lambda each: _order(each.worst_regret))
    least = ranks[0].worst_regret
    return [each._replace(may_be_safest=_overlap(least, each.worst_regret)) for each in ranks]


def _largest(estimates: Sequence[Estimate]) -> Estimate:
    """The maximum, part by part. A part that is undefined anywhere stays so."""
    return Estimate(*(None if None in part else max(part) for part in zip(*estimates, strict=True)))


def _order(estimate: Estimate) -> float:
    return float("inf") if estimate.mean is None else estimate.mean


def _overlap(first: Estimate, other: Estimate) -> bool:
    if other.mean is None:
        return first.mean is None
    return other.low is None or first.high is None or other.low <= first.high
