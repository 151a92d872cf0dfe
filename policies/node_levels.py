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
from scenarios.pmf import UNLIMITED, Ints


class NodeLevels(CentralRule):
    def __init__(self, plan: Scenario) -> None:
        count, self._numbers = len(plan.network), plan.network.numbers
        orderings = as_array([to_nearest(point.orders) for point in plan.network])
        levels, lasts = np.zeros(count, np.int64), np.full(count, UNLIMITED)
        self._tables = Schedules(levels, np.arange(count + 1), orderings, lasts)
        self._turns = turns_of(plan, range(count))

    def at(self, levels: Ints, lasts: Ints | None = None, **ordering: Any) -> Self:
        """A copy with these levels, last periods to order in, and fields of `Ordering`."""
        new, orderings = copy.copy(self), self._tables.orderings.copy()
        for key, values in ordering.items():
            orderings[key] = values
        lasts = self._tables.lasts if lasts is None else lasts.copy()
        new._tables = self._tables._replace(levels=levels.copy(), orderings=orderings, lasts=lasts)
        return new

    def orders_alone(self, state: NodeState) -> Pair:
        tables, k = self._tables, self._numbers[state.node]
        if state.period > tables.lasts[k]:
            return 0, 0
        return order_toward(
            Ordering(*tables.orderings[k].tolist()), int(tables.levels[k]), state
        ), 0

    def turns(self, network: Network) -> Turns:
        return self._turns

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True, memoryless=True)

    def decision(self) -> Decision:
        return Decision(to_schedules, self._tables)
