"""What something is worth: announcements, a backup supplier, or central control."""

from typing import NamedTuple

import numpy as np

from scenarios.pmf import Floats
from simulator.findings.ranking import SOLVERS_PRECISION, Basis, is_clearly_positive
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate


class Cost(NamedTuple):
    """That of each run, or a single figure if it was solved for."""

    runs: Floats
    basis: Basis = "simulated"

    @classmethod
    def solved(cls, cost: float, *, is_exact: bool = True) -> "Cost":
        return cls(np.array([cost]), "exact" if is_exact else "estimated")


class Worth(NamedTuple):
    """The cost with something, and the share that this saves. Neither is defined if it diverges."""

    cost: Estimate = Estimate()
    saving: Estimate = Estimate()
    basis: Basis = "simulated"

    @property
    def is_nil(self) -> bool:
        """Whether it changes nothing, on every draw or within the solvers' precision."""
        return all(abs(x or 0) <= SOLVERS_PRECISION for x in self.saving)

    @property
    def is_clear(self) -> bool:
        return is_clearly_positive(self.saving) and not self.is_nil


def worth(cost: Cost, without: Cost, confidence: float) -> Worth:
    """Both are solved, or both are simulated on the same draws."""
    saving = intervals.ratio(without.runs - cost.runs, without.runs, confidence)
    return Worth(intervals.mean(cost.runs, confidence), saving, cost.basis)


class Remedies(NamedTuple):
    """Savings are on the cost with neither remedy, or else on the first that keeps up."""

    rows: dict[str, Worth]  # With neither, announcements, the backup, and both.
    is_converged: bool = True
    # By how much the two savings alone add up to more than the saving together.
    overlap: Estimate = Estimate()

    @property
    def is_exact(self) -> bool:
        return any(row.basis == "exact" for row in self.rows.values())


class Saving(NamedTuple):
    """What `policy` is worth to someone who would otherwise order by `versus`."""

    policy: str
    versus: str
    worth: Worth
