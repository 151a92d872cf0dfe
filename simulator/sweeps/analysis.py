"""What a sweep's cells say together: the ranking, the effects of the keys, and the notes."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from scenarios.notes import Note
from simulator.findings.effects import Design
from simulator.findings.standings import Score, Standing, standings
from simulator.output.sweeps import UNPAIRED
from simulator.output.wording import listed
from simulator.sweeps.cells import StoredCell


class Analysis:
    """It reads the cells once, and keeps only what it needs. A cell goes by its number."""

    def __init__(self, cells: Iterable[StoredCell]) -> None:
        self.counts = Counter[str]()  # Of the rows with each status.
        self.has_estimates = False
        self.costs: dict[str, dict[int, float]] = defaultdict(dict)  # By policy and cell.
        self.scores: dict[str, dict[int, Score]] = {}  # The same, for every policy.
        # The cells that have each note, and those in which some policies have no cost for a reason.
        self.notes: dict[str, set[int]] = defaultdict(set)
        self.reasons: dict[tuple[str, str], set[int]] = defaultdict(set)
        values = []
        for number, cell in enumerate(cells):
            values.append(cell.values)
            self._add(number, cell)
        self.design = Design(values)

    def _add(self, number: int, cell: StoredCell) -> None:
        if cell.is_unpaired:
            self.notes[UNPAIRED].add(number)
        alike = defaultdict(list)
        for policy, row in cell.rows.items():
            self.counts[row["status"]] += 1
            self.has_estimates |= row.get("is_estimate", False)
            self.scores.setdefault(policy, {})
            for text, kind in zip_longest(row.get("notes", ()), row.get("note_kinds", ())):
                self.notes[Note(text, kind or "")].add(number)
            if row["status"] == "ok":
                self.costs[policy][number] = row["cost"]
            else:
                alike[row["reason"]].append(policy)
        for policy, score in cell.scores().items():
            self.scores[policy][number] = score
        for reason, policies in alike.items():
            self.reasons[listed(policies), reason].add(number)

    @property
    def has_gaps(self) -> bool:
        return any(self.scores.values())

    @property
    def is_unpaired(self) -> bool:
        """Whether there are costs, and an earlier acisim computed them all."""
        return self.notes.get(UNPAIRED) == set().union(*self.costs.values())

    @cached_property
    def ranking(self) -> list[Standing]:
        return [] if self.is_unpaired else standings(self.scores, self.design.size)

    @cached_property
    def effects(self) -> list[dict[str, Any]]:
        """Those on cost and then on the gaps, each with main effects before interactions."""
        gaps = {x: {k: score.gap.mean for k, score in self.scores[x].items()} for x in self.scores}
        rows = [
            {"key": effect.key, "policy": policy, "measure": measure} | effect._asdict()
            for measure, responses in (("cost", self.costs), ("gap", gaps))
            for policy, by_cell in responses.items()
            for effect in self.design.effects(
                np.array([by_cell.get(number) for number in range(self.design.size)], float)
            )
        ]
        keys = self.design.values
        return sorted(rows, key=lambda x: (x["measure"], x["key"] not in keys, -abs(x["effect"])))
