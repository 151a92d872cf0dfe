"""The ACI heuristic of Jakšič and Rusjan (2009)."""

from policies.level_rule import LevelRule
from policies.solvers.levels.anticipation import HeuristicLevels
from policies.solvers.planning_model import planning_model
from scenarios import Scenario
from scenarios.pmf import Floats, Ints


class Heuristic(LevelRule):
    """The myopic level, plus stock built ahead for every foreseen lack of capacity.

    Examples
    --------
    >>> from acisim import prepare
    >>> prepare(Heuristic(), "peak-season").level(3, announced=(6, 12))
    20
    """

    name = "heuristic"
    plans_on_announcements = True

    def prepare(self, plan: Scenario) -> None:
        model = planning_model(plan)
        model.require_solution(self.name)
        self._levels = HeuristicLevels(model)
        self.follow_costs(plan)

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return self._levels(periods, announced)
