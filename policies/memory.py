"""A compiled rule's memory as plain Python sees it, where assignments act as compiled ones do."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from scenarios import InputError
from scenarios.errors import brief, suggest
from scenarios.table import is_list

Values = dict[str, float | list[float]]


def checked_memory(memory: object) -> Values:
    if not isinstance(memory, Mapping):
        raise InputError(f'memory must be a dict, such as {{"total": 0}}, not {brief(memory)}.')
    values: Values = {}
    for name, value in memory.items():
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"A name in memory is a word such as forecast, not {brief(name)}.")
        try:
            values[name] = [_float(x) for x in value] if is_list(value) else _float(value)
        except (TypeError, OverflowError):
            raise InputError(
                f"memory's {name} must be a number or a list of numbers, not {brief(value)}. "
                "For no value yet, use math.nan."
            ) from None
    return values


def flattened(values: Values) -> list[float]:
    return [x for each in values.values() for x in (each if isinstance(each, list) else [each])]


def restored(like: Values, flat: Iterable[float]) -> Values:
    """The inverse of `flattened`."""
    rest = iter(flat)
    return {
        name: [next(rest) for _ in each] if isinstance(each, list) else next(rest)
        for name, each in like.items()
    }


class Memory:
    """Floats, and lists of floats that keep their length, as attributes."""

    def __init__(self, values: Values) -> None:
        for name, value in values.items():
            vars(self)[name] = FixedList(value) if isinstance(value, list) else value

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in vars(self):
            raise AttributeError(f"memory has no {name!r}. {suggest(name, vars(self))}")
        if isinstance(old := vars(self)[name], FixedList):
            old[:] = value
        else:
            vars(self)[name] = _float(value)

    def __repr__(self) -> str:
        return f"Memory({vars(self)})"


class FixedList(list[float]):
    """A list whose items become floats, and whose length no assignment changes."""

    def __setitem__(self, index: Any, value: Any) -> None:
        if not isinstance(index, slice):
            super().__setitem__(index, _float(value))
        elif len(items := [_float(x) for x in value]) == len(self[index]):
            super().__setitem__(index, items)
        else:
            raise ValueError(f"a list in memory keeps its length, which is {len(self)}")


def _float(value: Any) -> float:
    if not isinstance(value, numbers.Real) and getattr(value, "ndim", None) != 0:
        raise TypeError(f"memory holds numbers, not {brief(value)}")
    return float(value)
