"""A stored sweep's cells, each with its rows, its differences and who wins it."""

import json
from collections.abc import Iterator
from itertools import combinations, groupby
from typing import NamedTuple

from simulator.findings.ranking import by_solved_costs, rank
from simulator.findings.standings import Score, scores
from simulator.statistics.intervals import Estimate
from simulator.sweeps.factors import Cell
from simulator.sweeps.measuring import PENDING, Row, rows_in
from simulator.sweeps.store import StoredSweep


class StoredCell(NamedTuple):
    values: Cell
    rows: dict[str, Row]
    differences: dict[tuple[str, str], Estimate]  # The first policy's cost less the second's.
    is_exact: bool

    @property
    def costed(self) -> dict[str, Row]:
        return {name: row for name, row in self.rows.items() if row["status"] == "ok"}

    @property
    def is_unpaired(self) -> bool:
        """An earlier acisim simulated each policy apart, and kept no replications."""
        rows = () if self.is_exact else self.costed.values()
        return any("sample" not in row or "computed_by" in row for row in rows)

    def scores(self) -> dict[str, Score]:
        """They go by the ranking of `compare` or, with exact costs, by that of `solve`."""
        costed = self.costed
        entered = [name for name, row in self.rows.items() if row["status"] in ("ok", "diverges")]
        if len(entered) < 2 or not costed or PENDING in self.rows.values() or self.is_unpaired:
            return {}
        if self.is_exact:
            return scores(by_solved_costs({x: row["cost"] for x, row in costed.items()}), entered)
        costs = {
            x: Estimate(row["cost"], row["cost_low"], row["cost_high"]) for x, row in costed.items()
        }
        unconverged = [name for name, row in costed.items() if not row["converged"]]
        return scores(rank(costs, {}, self._difference, unconverged), entered)

    def _difference(self, policy: str, versus: str) -> Estimate:
        if (versus, policy) in self.differences:
            return self.differences[versus, policy].shifted(0, -1)
        return Estimate(0.0, 0.0, 0.0) if policy == versus else self.differences[policy, versus]


def cells_of(stored: StoredSweep) -> Iterator[StoredCell]:
    is_exact, are_defaults = stored.description["exact"], stored.description["default_policies"]
    for values, group in groupby(stored.rows, lambda row: row[0]):
        results = {policy: result for _, policy, result in group}
        cell = StoredCell(json.loads(values), dict.fromkeys(results, PENDING), {}, is_exact)
        for text in filter(None, dict.fromkeys(results.values())):
            result = json.loads(text)
            for name, row in rows_in(result, (x for x in results if results[x] == text)).items():
                # A policy that was named fails where a default one is only left out.
                has_failed = row["status"] == "left_out" and not are_defaults
                cell.rows[name] = row | {"status": "failed"} if has_failed else row
            for policy, versus, *difference in result.get("differences", ()):
                cell.differences[policy, versus] = Estimate(*difference)
        if is_exact:  # An interval has no width, or no ends if a cost comes from a coarser grid.
            for (versus, first), (policy, second) in combinations(cell.costed.items(), 2):
                difference = second["cost"] - first["cost"]
                end = None if first["is_estimate"] or second["is_estimate"] else difference
                cell.differences[policy, versus] = Estimate(difference, end, end)
        yield cell
