"""Policies that name a level, and order the shortfall from it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from policies.contract import LARGEST_ORDER, Policy, PolicyError
from policies.ordering import Ordering, order_quantity
from policies.rule import blame
from policies.state import State
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats, Ints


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
    pack_rounding = Ordering()  # It is set from the plan, when the policy is prepared.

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
        return order_toward(ordering_of(self), self.level(state.period, state.announced), state)


def ordering_of(policy: OrderUpTo) -> Ordering:
    """Its rounding, with its reorder point and its yield."""
    if policy.reorder is None and policy.expected_yield == 1:
        return policy.pack_rounding
    reorder = UNLIMITED if policy.reorder is None else math.floor(policy.reorder)
    return policy.pack_rounding._replace(
        reorder=reorder, expected_yield=float(policy.expected_yield)
    )


def order_toward(ordering: Ordering, level: int, state: State, reorder: int = UNLIMITED) -> int:
    capacity = UNLIMITED if state.capacity == math.inf else int(state.capacity)
    stock = state.net_inventory, state.inventory_position
    return order_quantity(ordering, level, reorder, *stock, capacity)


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
