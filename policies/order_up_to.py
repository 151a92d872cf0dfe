"""Policies that name a level, and order the shortfall from it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from policies.contract import LARGEST_ORDER, Policy, PolicyError, Traits, blame
from policies.decision import Decision, Observation, Outlook, Reads, Targets
from policies.ordering import Ordering, as_array, order_quantity
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.rolling_levels import RollingLevels
from policies.solvers.rounding import to_cheapest, to_nearest
from policies.solvers.states.order_table import OrderTable
from policies.state import State
from scenarios import Scenario
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel


class OrderUpTo(Policy):
    """A policy that names a level, and orders as much of the shortfall as capacity allows.

    It needs only `levels`. In return it runs in the compiled engine, has an exact cost, and
    rounds its orders to the nearest of the supplier's packs.

    Examples
    --------
    >>> class Wary(OrderUpTo):
    ...     def levels(self, periods, announced):
    ...         return np.where((announced < 5).any(axis=1), 25, 15)
    >>> Wary().level(1, announced=(9, 2))
    25
    """

    reorder: int | None = None  # If set, order only when the position is at or below it.
    expected_yield: float = 1.0  # The share of what is ordered that should arrive good.
    _rules = Ordering()
    _follows_costs = False  # Its levels come from the costs, so its rounding may too.
    # What a solver made for it, if it orders by that.
    _solved_levels: OptimalLevels | RollingLevels | None = None
    _order_table: OrderTable | None = None

    def levels(self, periods: Ints, announced: Floats) -> ArrayLike:
        """The level for each of many decisions: row i of `announced` is seen in `periods[i]`.

        The answer may depend on nothing else, since decisions come in any order.
        """
        raise NotImplementedError("an OrderUpTo must define levels(self, periods, announced)")

    def level(self, period: int, announced: tuple[float, ...] = ()) -> int:
        """The level in one `period`, when the later capacities are `announced`."""
        window = np.array([announced], dtype=np.float64)
        return int(checked_levels(self, np.array([period], dtype=np.int64), window)[0])

    @property
    def reads_announcements(self) -> bool:
        """Whether the levels can depend on what is announced."""
        return True

    def __call__(self, state: State) -> float:
        return self._order(state)

    def _order(self, state: State) -> int:
        reorder, reads = UNLIMITED, self._reads()
        if reads.capacity or reads.last_demand:
            levels, reorders = self._targets(Outlook.of(state))
            level, reorder = int(levels[0]), reorder if reorders is None else int(reorders[0])
        else:
            level = self.level(state.period, state.announced)
        capacity = UNLIMITED if state.capacity == math.inf else int(state.capacity)
        stock = state.net_inventory, state.inventory_position
        return order_quantity(self._ordering(), level, reorder, *stock, capacity)

    def _learn(self, plan: Scenario) -> None:
        self._rules = to_cheapest(plan) if self._follows_costs else to_nearest(plan.retailer.orders)

    def _ordering(self) -> Ordering:
        if self.reorder is None and self.expected_yield == 1:
            return self._rules
        reorder = UNLIMITED if self.reorder is None else math.floor(self.reorder)
        return Ordering(reorder, self._rules.cap, float(self.expected_yield), *self._rules[3:])

    def _reads(self) -> Reads:
        return Reads(self.reads_announcements)

    def _targets(self, outlook: Outlook) -> Targets:
        return Targets(checked_levels(self, outlook.periods, outlook.announced))

    def _traits(self) -> Traits:
        kind = type(self)
        # A subclass's own `__call__` or `level` can order anything, whatever `levels` says.
        if kind.__call__ is not OrderUpTo.__call__ or kind.level not in _LEVELS:
            return Traits()
        is_capped = self._ordering().cap < UNLIMITED
        return Traits(compiled=True, memoryless=True, bounded=not is_capped, evaluable=True)

    def _decision(self, copies: Sequence[Policy]) -> Decision | None:
        if len(copies) == 1 and not follows_schedule(self):
            ordering = self._ordering()
            return Decision(_to_targets, ordering, targets=self._targets, reads=self._reads())
        scheduled = [each for each in copies if follows_schedule(each)]
        if len(scheduled) < len(copies):
            return None
        tables = _Schedules(
            np.concatenate([each.schedule for each in scheduled]),
            np.cumsum([0, *(len(each.schedule) for each in scheduled)]),
            as_array([each._ordering() for each in scheduled]),
        )
        return Decision(_to_schedules, tables)


class Scheduled(OrderUpTo):
    """An order-up-to policy whose levels follow a repeating schedule, whatever is announced."""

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


_LEVELS = (OrderUpTo.level, Scheduled.level)


def has_levels(policy: Policy | None) -> TypeGuard[OrderUpTo]:
    """Whether it is an `OrderUpTo` that has not overruled its own levels."""
    return isinstance(policy, OrderUpTo) and policy._traits().compiled


def orders_by_level(policy: Policy | None) -> TypeGuard[OrderUpTo]:
    """Whether its targets decide every order, so that stock need not be known to ask for them."""
    return has_levels(policy) and policy._order_table is None


def orders_the_shortfall(policy: Policy) -> TypeGuard[OrderUpTo]:
    """Whether it orders just what lifts the position to a level that announcements decide."""
    return (
        orders_by_level(policy)
        and policy._ordering() == Ordering()
        and not policy._reads().capacity
    )


def follows_schedule(policy: Policy | None) -> TypeGuard[Scheduled]:
    return isinstance(policy, Scheduled)


def checked_levels(policy: OrderUpTo, periods: Ints, announced: Floats) -> Ints:
    """Ask `policy` for levels, and make sure that they are whole numbers."""
    try:
        levels = np.asarray(policy.levels(periods, announced))
    except PolicyError:
        raise
    except (Exception, SystemExit) as error:
        first, last = periods.min(), periods.max()
        when = f"in period {first}" if first == last else f"in periods {first} to {last}"
        blame(policy, when, error)
    if levels.ndim == 0:
        levels = np.full(len(periods), levels)
    if levels.shape != periods.shape or levels.dtype.kind not in "iuf":
        raise PolicyError(
            f"The policy {brief(policy.name)} gave {brief(levels.tolist())} as levels from period "
            f"{periods[0]}. It must give one whole number for each of the {len(periods)} periods."
        )
    in_range = levels.min() >= -LARGEST_ORDER and levels.max() <= LARGEST_ORDER
    if not in_range or (levels.dtype.kind == "f" and (levels != np.floor(levels)).any()):
        row = np.argmin((abs(levels) <= LARGEST_ORDER) & (levels == np.floor(levels)))
        raise PolicyError(
            f"The policy {brief(policy.name)} gave the level {levels[row]} in period "
            f"{periods[row]}. A level must be a whole number within ±{LARGEST_ORDER:,}."
        )
    return np.ascontiguousarray(levels, dtype=np.int64)


class _Schedules(NamedTuple):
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
def _to_schedules(
    tables: _Schedules, observation: Observation, memory: Floats, orders: Ints
) -> None:
    tables, observation = borrowed((tables, observation))
    for k in observation.deciding:
        node = observation.nodes[k]
        start = tables.starts[k]
        cycle = tables.starts[k + np.uint32(1)] - tables.starts[k]
        level = tables.levels[start + (observation.period - 1) % cycle if cycle > 1 else start]
        orders[k] = order_quantity(
            tables.orderings[k], level, UNLIMITED, node.net_inventory, node.position, node.capacity
        )
