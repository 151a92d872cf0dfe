"""The newsvendor's policy."""

from policies.order_up_to import Scheduled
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
    _follows_costs = True

    def prepare(self, plan: Scenario) -> None:
        self.schedule = planning_model(plan).review_levels
        self.expected_yield = plan.retailer.yield_rate
