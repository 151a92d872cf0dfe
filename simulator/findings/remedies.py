"""What announcements and a backup supplier are worth, alone and together."""

from typing import NamedTuple

from simulator.statistics.intervals import Estimate


class Remedy(NamedTuple):
    announcements: bool
    backup: bool
    cost: Estimate  # Undefined if it diverges. An exact one has no interval.
    saving: Estimate  # As a share of the cost with neither, or else of the least that keeps up.


class Remedies(NamedTuple):
    rows: list[Remedy]  # Without announcements that matter, only the two that have none.
    is_exact: bool
    is_converged: bool = True
    # By how much the two savings alone add up to more than the saving together.
    overlap: Estimate = Estimate()
