"""The capped dual index of Sun and Van Mieghem (2019), for a link with a backup supplier."""

import copy
from collections.abc import Mapping
from typing import Self

from policies.base_stock import raised
from policies.contract import LARGEST_ORDER
from policies.dual_sourcing import DualSourcing
from policies.solvers.dual_rule import DualNumbers, DualRule
from scenarios import InputError, Scenario
from scenarios.table import checked, number

_level = number(-LARGEST_ORDER, LARGEST_ORDER, whole=True)


class DualIndex(DualSourcing):
    """Order up to one level from each supplier. Without its numbers, the simulator tunes them.

    The faster supplier goes first, and counts the stock and all that arrives within its lead time.
    The slower one counts the whole position. With equal lead times the main supplier goes first.

    Parameters
    ----------
    level, backup_level
        What the main supplier and the backup order up to.
    cap
        The most to order in one period from the supplier that goes second.

    Examples
    --------
    >>> from acisim import State, prepare
    >>> policy = prepare(DualIndex(level=14, backup_level=5, cap=4), "backup")
    >>> policy(State(1, net_inventory=2, inventory_position=2, capacity=6, announced=(6, 6, 6)))
    (4, 3)
    """

    name = "dual-index"

    def __init__(
        self, level: int | None = None, backup_level: int | None = None, cap: int | None = None
    ) -> None:
        self.parameters: dict[str, int] = {}
        if level is None and backup_level is None and cap is None:
            return
        if level is None or backup_level is None:
            raise InputError(
                "Give dual-index both level and backup_level, or no numbers to have them tuned."
            )
        for key, value in (("level", level), ("backup_level", backup_level)):
            self.parameters[key] = checked(f"dual-index's {key}", value, _level)
        if cap is not None:
            self.parameters["cap"] = checked(
                "dual-index's cap", cap, number(0, LARGEST_ORDER, whole=True)
            )
        self.name += ":" + ",".join(f"{key}={value}" for key, value in self.parameters.items())

    def prepare(self, plan: Scenario) -> None:
        super().prepare(plan)
        if not self.parameters:
            raise InputError(f"{self.name} has no levels yet. Give them, or use acisim.prepare.")
        self._rule = DualRule(plan, plain=True)
        self._decided = self._rule.decision(DualNumbers(**self.parameters))

    def _raised(self, units: int) -> Self:
        new = copy.copy(self)
        new.parameters = raised(self.parameters, units)
        new._decided = self._rule.decision(DualNumbers(**new.parameters))
        return new

    def _parameters(self) -> Mapping[str, float]:
        return self.parameters
