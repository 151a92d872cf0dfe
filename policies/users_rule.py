"""A rule that runs a user's code, with the parameters that the code declares."""

import copy
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self, TypeVar

from policies.contract import LARGEST_ORDER
from policies.rule import Rule
from scenarios import InputError
from scenarios.errors import brief, suggest
from scenarios.table import checked, is_list, number

Ranges = Mapping[str, tuple[float, float]]
T = TypeVar("T")


def tunable(**ranges: tuple[float, float]) -> Callable[[T], T]:
    """Decorate a plain function or a class, so that the simulator tunes these parameters.

    It sets the attribute `tune`, which a class may as well define itself.

    Parameters
    ----------
    **ranges
        The lowest and highest value of each. They are arguments of the function, or of the
        class's `__init__`, with numbers as defaults. A whole default makes a whole parameter.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @tunable(level=(10, 30))
    ... def steady(state, level=20):
    ...     return max(0, level - state.inventory_position)
    >>> steady.tune
    {'level': (10, 30)}
    """

    def declare(code: T) -> T:
        if isinstance(code, UsersRule):
            raise InputError("A compiled rule declares its ranges in @compiled(tune={…}).")
        code.tune = ranges  # type: ignore[attr-defined]
        return code

    return declare


class UsersRule(Rule):
    is_users = True
    ranges: Ranges = MappingProxyType({})  # Of the parameters that are still to be tuned.

    def declare(self, defaults: Mapping[str, float], tune: Ranges) -> None:
        self.parameters = dict(defaults)
        wanted = 'tune gives each parameter its lowest and highest value, as in {"cover": (1, 6)}'
        if not isinstance(tune, Mapping):
            raise InputError(f"{wanted}, not {brief(tune)}.")
        ranges = {}
        for written, ends in tune.items():
            key = self._key(written)
            values = [self._checked(key, end) for end in ends] if is_list(ends) else []
            if len(values) != 2 or values[0] >= values[1]:
                raise InputError(f"{wanted}, not {brief(ends)} for {key}.")
            ranges[key] = values[0], values[1]
        self.ranges = ranges

    def with_parameters(self, /, **parameters: float) -> Self:
        """A copy with these `parameters` fixed, and so no longer tuned.

        Returns
        -------
        CompiledRule
            Its name shows the values. It needs no compiling of its own.

        Examples
        --------
        >>> from acisim import compiled
        >>> @compiled
        ... def steady(state, level=18):
        ...     return max(0, level - state.inventory_position)
        >>> steady.with_parameters(level=20).name
        'steady:level=20'
        """
        new = self.at(parameters)
        name, _, earlier = self.name.partition(":")
        shown = [part.partition("=")[0] for part in earlier.split(",")]
        shown += map(self._key, parameters)
        if values := [f"{key}={x}" for key, x in new.parameters.items() if key in shown]:
            new.name = f"{name}:{','.join(values)}"
        return new

    def at(self, parameters: Mapping[str, Any]) -> Self:
        """An unprepared copy with these `parameters` fixed, under the same name."""
        new = copy.copy(self)
        given = {self._key(key): value for key, value in parameters.items()}
        new.parameters = {**self.parameters, **{k: self._checked(k, x) for k, x in given.items()}}
        new.ranges = {key: each for key, each in self.ranges.items() if key not in given}
        return new

    def _key(self, written: str) -> str:
        """The parameter that is meant, in any case of letters that leaves no doubt."""
        alike = [key for key in self.parameters if key.lower() == str(written).lower()]
        if written not in alike and len(alike) != 1:
            hint = suggest(str(written), self.parameters) if self.parameters else "It takes none."
            raise InputError(f"{self.name} has no parameter {brief(written)}. {hint}")
        return written if written in alike else alike[0]

    def _checked(self, key: str, value: Any) -> float:
        """`value` as the type of the default, which is what the code expects."""
        default, label = self.parameters[key], f"{self.name.partition(':')[0]}'s {key}"
        if isinstance(default, bool):
            if value not in (True, False):
                raise InputError(f"{label} must be true or false, not {brief(value)}.")
            return bool(value)
        value = checked(label, value, number(-LARGEST_ORDER, LARGEST_ORDER))
        if isinstance(default, int) and value != int(value):
            raise InputError(
                f"{label} is a whole number, so it cannot be {value}. For fractions, write its "
                f"default as {default}.0."
            )
        return type(default)(value)


def as_number(value: Any) -> float | None:
    """A default as a plain number, if it is one."""
    value = value.item() if getattr(value, "ndim", 1) == 0 else value
    return value if isinstance(value, int | float) else None
