"""A textbook rule at every node, with its numbers in arrays, so that a search can try many."""

import copy
from typing import Any, Self

import numpy as np

from policies.contract import Pair
from policies.decision import Decision, Turns
from policies.level_rule import Schedules, to_schedules
from policies.order_up_to import order_toward
from policies.ordering import Ordering, as_array
from policies.rule import CentralRule, Traits, turns_of
from policies.solvers.rounding import to_nearest
from policies.state import NodeState
from scenarios import Scenario
from scenarios.network import Network
from scenarios.pmf import Ints


class NodeLevels(CentralRule):
    def __init__(self, plan: Scenario) -> None:
        count, self._numbers = len(plan.network), plan.network.numbers
        orderings = as_array([to_nearest(point.orders) for point in plan.network])
        self._tables = Schedules(np.zeros(count, np.int64), np.arange(count + 1), orderings)
        self._turns = turns_of(plan, range(count))

    def at(self, levels: Ints, **ordering: Any) -> Self:
        """A copy with these levels, by node or as [node, period], and fields of `Ordering`."""
        new, orderings = copy.copy(self), self._tables.orderings.copy()
        for key, values in ordering.items():
            orderings[key] = values
        starts = np.arange(len(levels) + 1) * levels[0].size
        new._tables = Schedules(levels.flatten(), starts, orderings)
        return new

    def orders_alone(self, state: NodeState) -> Pair:
        (levels, starts, orderings), k = self._tables, self._numbers[state.node]
        level = int(levels[starts[k] + (state.period - 1) % starts[1]])
        return order_toward(Ordering(*orderings[k].tolist()), level, state), 0

    def turns(self, network: Network) -> Turns:
        return self._turns

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True, memoryless=True)

    def decision(self) -> Decision:
        return Decision(to_schedules, self._tables)
