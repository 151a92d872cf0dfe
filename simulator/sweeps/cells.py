"""A stored sweep's cells, each with its rows, its differences and who wins it."""

import json
from collections.abc import Iterable, Iterator
from itertools import combinations, groupby
from typing import NamedTuple

from simulator.findings.ranking import by_solved_costs, rank
from simulator.findings.standings import NO_CONTEST, Contest, contest
from simulator.statistics.intervals import Estimate
from simulator.sweeps.factors import Cell
from simulator.sweeps.measuring import PENDING, Row, rows_in
from simulator.sweeps.store import StoredRow

Differences = dict[tuple[str, str], Estimate]  # The first policy's cost less the second's.


class StoredCell(NamedTuple):
    values: Cell
    rows: dict[str, Row]
    differences: Differences
    is_exact: bool

    @property
    def costed(self) -> dict[str, Row]:
        return {name: row for name, row in self.rows.items() if row["status"] == "ok"}

    @property
    def is_unpaired(self) -> bool:
        """An earlier acisim simulated each policy apart, and kept no replications."""
        if self.is_exact:
            return False
        return any("sample" not in row or "computed_by" in row for row in self.costed.values())

    @property
    def sampled(self) -> dict[str, Row]:
        """The rows whose replications are stored."""
        return {} if self.is_exact or self.is_unpaired else self.costed

    def contest(self) -> Contest:
        """It goes by the ranking of `compare` or, with exact costs, by that of `solve`."""
        costed = self.costed
        entered = [name for name, row in self.rows.items() if row["status"] in ("ok", "diverges")]
        is_waiting = any(row["status"] == "pending" for row in self.rows.values())
        if len(entered) < 2 or not costed or is_waiting or self.is_unpaired:
            return NO_CONTEST
        if self.is_exact:
            return contest(by_solved_costs({x: row["cost"] for x, row in costed.items()}), entered)
        costs = {
            x: Estimate(row["cost"], row["cost_low"], row["cost_high"]) for x, row in costed.items()
        }
        unconverged = [name for name, row in costed.items() if not row["converged"]]
        return contest(rank(costs, {}, self._difference, unconverged), entered)

    def _difference(self, policy: str, versus: str) -> Estimate:
        if policy == versus:
            return Estimate(0.0, 0.0, 0.0)
        if (policy, versus) in self.differences:
            return self.differences[policy, versus]
        return self.differences[versus, policy].shifted(0, -1)


def cells_of(stored: Iterable[StoredRow], *, exact: bool, named: bool) -> Iterator[StoredCell]:
    """A policy that was `named` fails where a default one is only left out."""
    for values, group in groupby(stored, lambda row: row.cell):
        results = {row.policy: row.result for row in group}
        rows = dict.fromkeys(results, PENDING)
        differences: Differences = {}
        for text in filter(None, dict.fromkeys(results.values())):
            result = json.loads(text)
            rows |= rows_in(result, (name for name in results if results[name] == text))
            for policy, versus, *difference in result.get("differences", ()):
                differences[policy, versus] = Estimate(*difference)
        for name, row in rows.items():
            if named and row["status"] == "left_out":
                rows[name] = row | {"status": "failed"}
        cell = StoredCell(json.loads(values), rows, differences, exact)
        yield cell._replace(differences=_exact_differences(cell.costed)) if exact else cell


def _exact_differences(rows: dict[str, Row]) -> Differences:
    """An interval has no width, or no ends if a cost comes from a coarser grid."""
    differences = {}
    for (versus, first), (policy, second) in combinations(rows.items(), 2):
        difference = second["cost"] - first["cost"]
        end = None if first["is_estimate"] or second["is_estimate"] else difference
        differences[policy, versus] = Estimate(difference, end, end)
    return differences
