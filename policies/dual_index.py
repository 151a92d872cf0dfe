"""The capped dual index of Sun and Van Mieghem (2019), for a link with a backup supplier."""

import copy
from typing import Self

from policies.base_stock import checked_units, raised
from policies.contract import LARGEST_ORDER
from policies.dual_sourcing import DualSourcing
from policies.solvers.dual_rule import DualNumbers, DualRule
from scenarios import InputError, Scenario
from scenarios.table import checked, number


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
        if level is None and backup_level is None and cap is None:
            return
        if level is None or backup_level is None:
            raise InputError(
                "Give dual-index both level and backup_level, or no numbers to have them tuned."
            )
        given = {"level": level, "backup_level": backup_level}
        numbers = {key: checked_units(self.name, key, x) for key, x in given.items()}
        if cap is not None:
            numbers["cap"] = checked("dual-index's cap", cap, number(0, LARGEST_ORDER, whole=True))
        self.parameters = numbers
        self.name += ":" + ",".join(f"{key}={value}" for key, value in self.parameters.items())

    def prepare(self, plan: Scenario) -> None:
        super().prepare(plan)
        if not self.parameters:
            raise InputError(f"{self.name} has no levels yet. Give them, or use acisim.prepare.")
        self._form = DualRule(plan, plain=True)
        self._decided = self._form.decision(DualNumbers(**raised(self.parameters, 0)))

    def raised(self, units: int) -> Self:
        new = copy.copy(self)
        new.parameters = numbers = raised(self.parameters, units)
        new._decided = self._form.decision(DualNumbers(**numbers))
        return new
