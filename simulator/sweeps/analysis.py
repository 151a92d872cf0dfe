"""What a sweep's cells say together: the ranking, who wins where, and the effects of the keys."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simulator.findings.effects import Effect, Factorial
from simulator.findings.standings import Contest, Standing, standings
from simulator.output import sweeps
from simulator.sweeps import factors
from simulator.sweeps.cells import StoredCell
from simulator.sweeps.regions import Regions

EFFECT_COLUMNS = ("key", "policy", "measure", "effect", "from_value", "to_value", "cells")


class Analysis:
    """It reads the cells once, and keeps only what it needs of each."""

    def __init__(self, cells: Iterable[StoredCell]) -> None:
        self.values: list[factors.Cell] = []
        self.contests: list[Contest] = []
        self.counts = Counter[str]()  # Of the rows with each status.
        self.has_estimates = False
        self._costs: dict[str, dict[int, float]] = {}  # By policy and the number of the cell.
        pairings = set()
        for number, cell in enumerate(cells):
            self.values.append(cell.values)
            self.contests.append(cell.contest())
            for policy, row in cell.rows.items():
                self.counts[row["status"]] += 1
                self.has_estimates |= row.get("is_estimate", False)
                self._costs.setdefault(policy, {})[number] = row.get("cost", math.nan)
            if cell.costed:
                pairings.add(cell.is_unpaired)
        self.is_unpaired = pairings == {True}

    @property
    def policies(self) -> list[str]:
        return list(self._costs)

    @cached_property
    def has_gaps(self) -> bool:
        return any(contest.gaps for contest in self.contests)

    @cached_property
    def regions(self) -> Regions:
        return Regions(self.values)

    @cached_property
    def ranking(self) -> list[Standing]:
        return [] if self.is_unpaired else standings(self.policies, self.contests)

    @cached_property
    def effects(self) -> list[dict[str, Any]]:
        """Those on cost and then on the gaps, each with main effects before interactions."""
        levels = factors.levels(self.values)
        design = Factorial({key: np.array(each.numbers) for key, each in levels.items()})

        def at(effect: Effect, numbers: tuple[int, ...]) -> Any:
            values = [levels[key].values[k] for key, k in zip(effect.keys, numbers, strict=True)]
            return values[0] if len(values) == 1 else values

        effects = [
            (measure, policy, effect)
            for measure in ("cost", "gap")
            for policy in self.policies
            for effect in design.effects(np.array(self._response(measure, policy), float))
        ]
        effects.sort(key=lambda each: (each[0], len(each[2].keys), -abs(each[2].size)))
        rows = (
            (" × ".join(x.keys), policy, measure, x.size, at(x, x.start), at(x, x.end), x.cells)
            for measure, policy, x in effects
        )
        return [dict(zip(EFFECT_COLUMNS, row, strict=True)) for row in rows]

    @cached_property
    def who_wins(self) -> list[str]:
        """Where each policy wins or, if it never does, where it ties for the least cost."""
        if not self.has_gaps:
            return []
        leaders, cells = [contest.leaders for contest in self.contests], len(self.contests)
        sentences = []
        for each in sorted(self.ranking, key=lambda each: -each.wins):
            if wins := [k for k, names in enumerate(leaders) if names == (each.policy,)]:
                sentences.append(sweeps.wins(each, self._where(wins)))
        tying: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for each in self.ranking:
            if each.ties and not each.wins:
                ties = tuple(k for k in range(cells) if each.policy in leaders[k])
                tying[ties].append(each.policy)
        sentences += [sweeps.ties(names, self._where(ties)) for ties, names in tying.items()]
        return sentences + sweeps.reservations(leaders.count(()), self.has_estimates)

    def _where(self, numbers: Sequence[int]) -> str:
        cells = len(self.values)
        if len(numbers) == cells:
            return "every cell" if cells > 1 else "the only cell"
        share = f"{len(numbers):,} of {cells:,} cells"
        if len(numbers) == 1:
            return f"{share} ({self.regions.first(numbers)})"
        if condition := self.regions.exactly(numbers):
            return f"{share} (where {condition})"
        return f"{share} (including all where {self.regions.partly(numbers)})"

    def _response(self, measure: str, policy: str) -> list[float | None]:
        if measure == "cost":
            return [self._costs[policy].get(number) for number in range(len(self.values))]
        return [x.gaps[policy].mean if policy in x.gaps else None for x in self.contests]
