"""One level for all periods."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np

from policies.contract import LARGEST_ORDER
from policies.order_up_to import Scheduled
from policies.ordering import Ordering
from scenarios import InputError, Scenario
from scenarios.table import checked, is_word, number

TUNED = "tuned"
_level = number(-LARGEST_ORDER, LARGEST_ORDER, whole=True)


class BaseStock(Scheduled):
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
    _cap: int | str | None = None
    _node_levels: Mapping[str, int] | None = None

    def __init__(
        self,
        level: int | Mapping[str, int] | None = None,
        cap: int | Literal["tuned"] | None = None,
    ) -> None:
        self.parameters: dict[str, int] = {}
        if is_word(cap, TUNED):
            if level is not None:
                raise InputError("base-stock's cap is tuned only with its level. Give no level.")
            self._cap = TUNED
        elif cap is not None:
            self._cap = checked("base-stock's cap", cap, number(1, LARGEST_ORDER, whole=True))
        if isinstance(level, Mapping):
            self._node_levels = self.parameters = self._checked(level)
            self.name += ":given"
        elif level is not None:
            self._set(level=level)
        if self._cap is not None:
            self.name += f"{',' if level is not None else ':'}cap={self._cap}"
            if level is not None:
                self.parameters = self.parameters | {"cap": int(self._cap)}

    def _checked(self, parameters: Mapping[str, Any]) -> dict[str, int]:
        return {key: checked(f"{self.name}'s {key}", x, _level) for key, x in parameters.items()}

    def _set(self, **parameters: int) -> None:
        self.parameters = self._checked(parameters)
        self.schedule = np.array([self.parameters["level"]])
        self.name += ":" + ",".join(f"{key}={value}" for key, value in self.parameters.items())

    def prepare(self, plan: Scenario) -> None:
        if self._node_levels is not None:
            raise InputError("base-stock has a level for each node, but this is one link.")
        if not self.parameters:
            raise InputError(f"{self.name} has no level yet. Give one, or use acisim.prepare.")

    def _ordering(self) -> Ordering:
        ordering = super()._ordering()
        return ordering._replace(cap=self._cap) if isinstance(self._cap, int) else ordering

    def _raised(self, units: int) -> Self:
        new = type(self)(**raised(self.parameters, units))
        new.name, new._rules = self.name, self._rules
        return new

    def _parameters(self) -> Mapping[str, float]:
        return self.parameters


def raised(parameters: Mapping[str, int], units: int) -> dict[str, Any]:
    """Every level and reorder point moves, and a cap stays."""
    return {key: x if key == "cap" else x + units for key, x in parameters.items()}
