"""The newsvendor's policy."""

from policies.level_rule import Scheduled
from policies.solvers.planning_model import planning_model
from scenarios import Scenario


class Myopic(Scheduled):
    """Cover the demand until this order's arrival, as if capacity were never short.

    Examples
    --------
    >>> from acisim import prepare
    >>> prepare(Myopic(), "peak-season").level(4)
    21
    """

    name = "myopic"

    def prepare(self, plan: Scenario) -> None:
        self.schedule = planning_model(plan).review_levels
        self.follow_costs(plan)
