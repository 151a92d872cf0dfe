"""The newsvendor's policy."""

from policies.contract import Scheduled
from policies.solvers.planning_model import planning_model
from scenarios import Scenario


class Myopic(Scheduled):
    """Cover the demand until this order's arrival, as if capacity were never short."""

    name = "myopic"

    def prepare(self, plan: Scenario) -> None:
        self.schedule = planning_model(plan).myopic
        self.expected_yield = plan.yield_rate
