"""How policies fare over many cells, each of which has a ranking of its own."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from simulator.findings.ranking import Ranking
from simulator.statistics.intervals import Estimate


class Contest(NamedTuple):
    """What one cell shows of two or more policies."""

    gaps: dict[str, Estimate]  # The share by which each costs more than the best. It may be inf.
    leaders: tuple[str, ...]  # The best and those that tie with it. Empty if it is undecided.


class Standing(NamedTuple):
    """One policy's record. The last four add up to the number of cells."""

    policy: str
    mean_gap: float | None
    worst_gap: float | None
    wins: int
    ties: int
    losses: int
    undecided: int


NO_CONTEST = Contest({}, ())


def contest(ranking: Ranking, policies: Sequence[str]) -> Contest:
    """Those of `policies` that are not in the `ranking` diverge."""
    least = ranking.costs[ranking.best].mean or 0
    gaps = {name: _as_share(ranking.extra.get(name), least) for name in policies}
    tied = [] if ranking.unconverged or ranking.is_one_sample else ranking.tied
    return Contest(gaps, tuple(name for name in policies if name in tied))


def standings(policies: Sequence[str], contests: Sequence[Contest]) -> list[Standing]:
    """The least mean gap first."""
    records = [_standing(policy, contests) for policy in policies]
    return sorted(records, key=lambda each: (each.mean_gap is None, each.mean_gap, -each.wins))


def _as_share(extra: Estimate | None, least: float) -> Estimate:
    if extra is None or (extra.mean and not least):
        return Estimate(math.inf)
    return extra.shifted(0, 1 / (least or 1))


def _standing(policy: str, contests: Sequence[Contest]) -> Standing:
    entered = [each for each in contests if policy in each.gaps]
    gaps = [each.gaps[policy].mean or 0.0 for each in entered]
    decided = [each.leaders for each in entered if each.leaders]
    wins = decided.count((policy,))
    losses = sum(policy not in leaders for leaders in decided)
    return Standing(
        policy,
        mean_gap=fmean(gaps) if gaps else None,
        worst_gap=max(gaps, default=None),
        wins=wins,
        ties=len(decided) - wins - losses,
        losses=losses,
        undecided=len(contests) - len(decided),
    )
