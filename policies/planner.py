"""How each built-in policy plans for a network."""

from collections.abc import Callable
from typing import NamedTuple

from policies.heuristic import Heuristic
from policies.myopic import Myopic
from policies.rule import Rule
from policies.solvers.levels.anticipation import HeuristicLevels
from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import Floats, Ints

TopLevels = Callable[[Ints, Floats], Ints]


class Planner(NamedTuple):
    """How one built-in plans for a network."""

    kind: type[Rule]
    # It says how much the top nodes build ahead of a lack of capacity.
    top_solver: Callable[[PlanningModel], TopLevels] | None
    reads_announcements: bool = True
    is_myopic: bool = False  # Its echelon levels look no further than one order.
    is_exact: bool = False  # It is optimal, and refuses a network in which it would not be.


HEURISTIC = Planner(Heuristic, HeuristicLevels, is_myopic=True)
MYOPIC = Planner(Myopic, None, reads_announcements=False, is_myopic=True)
