"""Rules that order up to a level, which the compiled engine asks for a block of periods at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from policies.decision import Decision, Observation, Outlook, Reads, Targets
from policies.order_up_to import OrderUpTo, checked_levels, order_toward, ordering_of
from policies.ordering import Ordering, as_array, order_quantity
from policies.rule import Rule, Traits
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.solvers.rounding import to_cheapest
from policies.solvers.states.order_table import OrderTable
from policies.state import State
from scenarios import Scenario
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel


class LevelRule(Rule, OrderUpTo):
    # What a solver made for it, if it orders by that.
    solved_levels: OptimalLevels | RollingLevels | None = None
    order_table: OrderTable | None = None
    reads_stock = False  # Its orders depend on more of the stock than the position.

    def follow_costs(self, plan: Scenario) -> None:
        """For levels that come from the costs: allow for yield, and round by the costs too."""
        self.expected_yield = plan.retailer.yield_rate
        self.pack_rounding = to_cheapest(plan)

    def __call__(self, state: State) -> float:
        reads = self.reads()
        if not (reads.capacity or reads.last_demand):
            return order_toward(self.ordering(), self.level(state.period, state.announced), state)
        levels, reorders = self.targets(Outlook.of(state))
        reorder = UNLIMITED if reorders is None else int(reorders[0])
        return order_toward(self.ordering(), int(levels[0]), state, reorder)

    def ordering(self) -> Ordering:
        return ordering_of(self)

    def reads(self) -> Reads:
        return Reads(self.reads_announcements)

    def targets(self, outlook: Outlook) -> Targets:
        return Targets(checked_levels(self, outlook.periods, outlook.announced))

    @property
    def traits(self) -> Traits:
        is_capped = self.ordering().cap < UNLIMITED
        return Traits(compiled=True, memoryless=True, bounded=not is_capped, evaluable=True)

    def decision(self) -> Decision:
        return Decision(_to_targets, self.ordering(), targets=self.targets, reads=self.reads())


class Scheduled(LevelRule):
    """A rule whose levels follow a repeating schedule, whatever is announced."""

    schedule: Ints

    def levels(self, periods: Ints, announced: Floats) -> ArrayLike:
        if len(self.schedule) == 1:
            return np.full(len(periods), self.schedule[0])
        return self.schedule[(periods - 1) % len(self.schedule)]

    def level(self, period: int, announced: tuple[float, ...] = ()) -> int:
        return int(self.schedule[(period - 1) % len(self.schedule)])

    @property
    def reads_announcements(self) -> bool:
        return False

    def decision(self) -> Decision:
        return self.decision_for([self])

    def decision_for(self, copies: Sequence[Self]) -> Decision:
        tables = Schedules(
            np.concatenate([each.schedule for each in copies]),
            np.cumsum([0, *(len(each.schedule) for each in copies)]),
            as_array([each.ordering() for each in copies]),
        )
        return Decision(to_schedules, tables)


def orders_by_level(rule: Rule | None) -> TypeGuard[LevelRule]:
    """Whether its targets decide every order, so that stock need not be known to ask for them."""
    return isinstance(rule, LevelRule) and not rule.reads_stock


def orders_the_shortfall(rule: Rule) -> TypeGuard[LevelRule]:
    """Whether it orders just what lifts the position to a level that announcements decide."""
    return orders_by_level(rule) and rule.ordering() == Ordering() and not rule.reads().capacity


class Schedules(NamedTuple):
    levels: Ints
    starts: Ints  # Node k's schedule runs from entry k to entry k + 1.
    orderings: NDArray[Any]


@decision_kernel
def _to_targets(ordering: Ordering, observation: Observation, memory: Floats, orders: Ints) -> None:
    node = observation.nodes[0]
    orders[0] = order_quantity(
        ordering,
        observation.level,
        observation.reorder,
        node.net_inventory,
        node.position,
        node.capacity,
    )


@decision_kernel
def to_schedules(tables: Schedules, observation: Observation, memory: Floats, orders: Ints) -> None:
    (levels, starts, orderings), observation = borrowed((tables, observation))
    for k in observation.deciding:
        node, level = observation.nodes[k], levels[k]
        if len(levels) > len(orderings):  # Some schedule is longer than a period.
            level = levels[starts[k] + (observation.period - 1) % (starts[k + 1] - starts[k])]
        orders[k] = order_quantity(
            orderings[k], level, UNLIMITED, node.net_inventory, node.position, node.capacity
        )
