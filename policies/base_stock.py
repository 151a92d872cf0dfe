"""One level for all periods."""

import copy
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np

from policies.contract import LARGEST_ORDER
from policies.level_rule import Scheduled
from policies.order_up_to import order_toward, ordering_of
from policies.ordering import Ordering
from policies.solvers.rounding import to_nearest
from policies.state import State
from scenarios import InputError, Scenario
from scenarios.network import StockPoint
from scenarios.table import checked, is_word, number

TUNED = "tuned"
_POSITIONS = ("level", "reorder", "backup_level")


class Stationary(Scheduled):
    """A textbook rule, whose few numbers are the same in every period."""

    def take(self, **numbers: Any) -> None:
        """Check the numbers that were given, and show them in its name."""
        if None in numbers.values():
            if any(x is not None for x in numbers.values()):
                keys = " and ".join(numbers)
                raise InputError(f"Give {self.name} both {keys}, or neither to have them tuned.")
            return
        self.parameters = {key: checked_units(self.name, key, x) for key, x in numbers.items()}
        self.name += ":" + ",".join(f"{key}={value}" for key, value in self.parameters.items())

    def at(self, numbers: Mapping[str, float]) -> Self:
        """A copy with other numbers. It is prepared if this one is."""
        new = copy.copy(self)
        new.parameters = {**self.parameters, **{key: int(x) for key, x in numbers.items()}}
        return new

    def prepare(self, plan: Scenario) -> None:
        if not self.parameters:
            raise InputError(f"{self.name} has no numbers yet. Give them, or use acisim.prepare.")
        self.prepare_for(plan.retailer)

    def prepare_for(self, point: StockPoint) -> None:
        """It needs no more of a plan than the order rules."""
        self.pack_rounding = to_nearest(point.orders)

    @property
    def schedule(self) -> Any:  # type: ignore[override]
        return np.array([self.level(1)], np.int64)

    def level(self, period: int, announced: tuple[float, ...] = ()) -> int:
        return int(self.parameters["level"])

    def __call__(self, state: State) -> float:
        return order_toward(self.ordering(), self.level(state.period), state)

    @property
    def reorder(self) -> Any:  # type: ignore[override]
        """It orders only at or below this position, or with None at any."""
        return self.parameters.get("reorder")

    def ordering(self) -> Ordering:
        ordering, cap = ordering_of(self), self.parameters.get("cap")
        return ordering if cap is None else ordering._replace(cap=int(cap))

    def raised(self, units: int) -> Self:
        return self.at(raised(self.parameters, units))


class BaseStock(Stationary):
    """Order up to the same level every period.

    Parameters
    ----------
    level
        Without one, the simulator tunes it. In a network, each node orders on its own position,
        and this may be a dict with a level for each node.
    cap
        The most to order in one period, which pays with lost sales and a long lead time.
        "tuned" has it tuned together with the level.

    Examples
    --------
    >>> BaseStock(19, cap=7).name
    'base-stock:level=19,cap=7'
    """

    name = "base-stock"

    def __init__(
        self,
        level: int | Mapping[str, int] | None = None,
        cap: int | Literal["tuned"] | None = None,
    ) -> None:
        self.tunes_cap = is_word(cap, TUNED)
        if self.tunes_cap and level is not None:
            raise InputError("base-stock's cap is tuned only with its level. Give no level.")
        self.cap = None if cap is None or self.tunes_cap else checked_units(self.name, "cap", cap)
        capped = {} if self.cap is None else {"cap": self.cap}
        self.node_levels: Mapping[str, int] = {}
        if isinstance(level, Mapping):
            self.parameters = self.node_levels = checked_levels(self.name, level)
            self.name += ":given" + (f",cap={self.cap}" if capped else "")
        elif level is not None:
            self.take(level=level, **capped)
        elif cap is not None:
            self.name += f":cap={self.cap or TUNED}"

    def prepare(self, plan: Scenario) -> None:
        if self.node_levels:
            raise InputError("base-stock has a level for each node, but this is one link.")
        super().prepare(plan)


def checked_units(policy: str, key: str, value: Any) -> int:
    least = -LARGEST_ORDER if key in _POSITIONS else 1
    return int(checked(f"{policy}'s {key}", value, number(least, LARGEST_ORDER, whole=True)))


def checked_levels(policy: str, levels: Mapping[str, Any]) -> dict[str, int]:
    """A level for each node."""
    check = number(-LARGEST_ORDER, LARGEST_ORDER, whole=True)
    return {node: checked(f"{policy}'s {node}", x, check) for node, x in levels.items()}


def raised(parameters: Mapping[str, float], units: int) -> dict[str, Any]:
    """Every level and reorder point moves, and a cap or a quantity stays."""
    return {key: x + units if key in _POSITIONS else x for key, x in parameters.items()}
