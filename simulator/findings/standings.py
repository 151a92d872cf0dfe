"""How policies fare over many cells, each of which has a ranking of its own."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Literal, NamedTuple

from simulator.findings.ranking import Ranking
from simulator.statistics.intervals import Estimate


class Score(NamedTuple):
    """How a policy fares in one cell."""

    gap: Estimate  # The share by which it costs more than the best. It may be infinite.
    result: Literal["win", "tie", "loss"] | None  # None if too little is known.


class Standing(NamedTuple):
    """One policy's record. The last four add up to the number of cells."""

    policy: str
    mean_gap: float | None
    worst_gap: float | None
    wins: int
    ties: int
    losses: int
    undecided: int


def scores(ranking: Ranking, policies: Sequence[str]) -> dict[str, Score]:
    """Those of `policies` that are not in the `ranking` diverge."""
    least, tied = ranking.costs[ranking.best].mean or 0, ranking.tied

    def score(policy: str) -> Score:
        extra, gap = ranking.extra.get(policy), Estimate(math.inf)
        if extra is not None and (least or not extra.mean):
            gap = extra.shifted(0, 1 / (least or 1))
        if ranking.unconverged or ranking.is_one_sample:
            return Score(gap, None)
        return Score(gap, "loss" if policy not in tied else "tie" if tied[1:] else "win")

    return {policy: score(policy) for policy in policies}


def standings(by_policy: Mapping[str, Mapping[int, Score]], cells: int) -> list[Standing]:
    """From each policy's scores by cell. The least mean gap comes first."""
    records = []
    for policy, by_cell in by_policy.items():
        gaps = [score.gap.mean or 0.0 for score in by_cell.values()]
        results = Counter(score.result for score in by_cell.values())
        counts = results["win"], results["tie"], results["loss"]
        mean, worst = (fmean(gaps), max(gaps)) if gaps else (None, None)
        records.append(Standing(policy, mean, worst, *counts, cells - sum(counts)))
    return sorted(records, key=lambda each: (each.mean_gap is None, each.mean_gap, -each.wins))
