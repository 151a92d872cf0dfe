"""How far each policy falls behind the best one, and the ranking by its worst such case."""

from collections.abc import Mapping, Sequence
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


def regret(costs: Costs, policy: str, confidence: float, scales: Costs | None = None) -> Estimate:
    """The excess over the best policy, or that as a share of the rival's figure in `scales`.

    The interval allows for not knowing which policy is best.
    """
    if policy not in costs:
        return Estimate()
    level = intervals.simultaneous(confidence, len(costs) - 1)

    def over(rival: str) -> Estimate:
        excess = costs[policy] - costs[rival]
        if scales is None or not excess.any():
            return intervals.mean(excess, level)
        return intervals.ratio(excess, scales[rival], level)

    return _largest([over(rival) for rival in costs])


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
