"""The benchmark for whether announcements pay."""

from policies.optimal import SolvedPolicy
from scenarios import Scenario


class NoAci(SolvedPolicy):
    """The best policy among those that ignore every announcement.

    Examples
    --------
    >>> from acisim import prepare
    >>> policy = prepare(NoAci(), "peak-season")
    >>> policy.level(3, announced=(0, 0)) == policy.level(3, announced=(20, 20))
    True
    """

    name = "no-aci"

    def prepare(self, plan: Scenario) -> None:
        super().prepare(plan.with_changes({"aci_horizon": 0}))

    @property
    def reads_announcements(self) -> bool:
        return False
