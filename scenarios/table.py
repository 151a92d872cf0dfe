"""The base of every table in a scenario file: immutable, validated, with errors in plain words."""

import math
import numbers
from collections.abc import Callable, Mapping
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from scenarios import limits
from scenarios.errors import InputError, brief, suggest
from scenarios.from_scipy import from_scipy

Check = Callable[[Any], Any]


class BadKeyError(InputError):
    """An error at a dotted key, which each enclosing table extends with its own name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem

    def within(self, table: str) -> "BadKeyError":
        return type(self)(".".join(filter(None, [table, self.key])), self.problem)


class UnknownKeyError(BadKeyError):
    """A key that its table does not have."""


def _is_positional(field: FieldInfo) -> bool:
    """`Field(kw_only=False)` is the mark that type checkers understand too."""
    return field.kw_only is False


class _TableType(type(BaseModel)):  # type: ignore[misc]
    """Shows a table's keys as its signature, where `help` would show `**entries`."""

    @property
    def __signature__(cls) -> Signature:
        parameters = [
            Parameter(
                key,
                Parameter.POSITIONAL_OR_KEYWORD
                if _is_positional(field)
                else Parameter.KEYWORD_ONLY,
                default=Parameter.empty if field.is_required() else field.default,
            )
            for key, field in cls.model_fields.items()
        ]
        return Signature(sorted(parameters, key=lambda each: each.kind))

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        pass  # Pydantic offers one only once the class is first used.


if TYPE_CHECKING:
    _Base = BaseModel
else:

    class _Base(BaseModel, metaclass=_TableType):
        model_config = ConfigDict(defer_build=True)


class Table(_Base):
    """One table of a scenario file. Its fields are the table's keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, *values: Any, **entries: Any) -> None:
        known, entries = type(self).model_fields, self._by_key(values, entries)
        for key in entries:
            if key not in known:
                raise UnknownKeyError(key, f"unknown key. {suggest(key, known)}")
            entries[key] = checked(key, entries[key], from_scipy)
        try:
            super().__init__(**entries)
        except ValidationError as error:
            raise _explain(error) from None

    @classmethod
    def _by_key(cls, values: tuple[Any, ...], entries: dict[str, Any]) -> dict[str, Any]:
        """All the arguments by key, with the positional `values` among them."""
        if not values:
            return entries
        keys = [key for key, field in cls.model_fields.items() if _is_positional(field)]
        if len(values) > len(keys):
            taken = f"only {' and '.join(keys)}" if keys else "no argument"
            raise InputError(
                f"{cls.__name__} takes {taken} by position, but was given {brief(values)}. Name "
                "any other argument, and put a list in brackets."
            )
        named = dict(zip(keys, values, strict=False))
        for key in named:
            if key in entries:
                raise BadKeyError(key, "it is given twice, by position and by name. Remove one.")
        return named | entries

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    def __getstate__(self) -> dict[Any, Any]:
        return {**super().__getstate__(), "__dict__": dict(self)}  # Without what is cached.

    def entries(self) -> dict[str, Any]:
        """The keys that differ from their defaults, with nested tables left as they are."""
        fields = type(self).model_fields
        return {key: value for key, value in self if value != fields[key].default}

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as a scenario file would hold it."""
        return {key: plain(value) for key, value in self.entries().items()}

    def superseded(self, key: str, value: object) -> set[str]:
        """The keys that no longer apply once `key` is changed to `value`."""
        return set()


def plain(value: Any) -> Any:
    """`value` with tables and SciPy distributions as dicts, and tuples as lists."""
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else from_scipy(value)


def _explain(error: ValidationError) -> BadKeyError:
    first = error.errors()[0]
    path = [str(part + 1) if isinstance(part, int) else part for part in first["loc"]]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        return cause.within(".".join(path))
    if cause is not None:
        if not isinstance(cause, InputError):  # A fault of ours, which Pydantic took for theirs.
            raise cause
        problem = str(cause)
    elif first["type"] == "missing":
        problem = "this key is missing. Add it."
    elif first["type"] == "model_type":
        problem = f"must be a table of keys, not {brief(first['input'])}."
    elif first["type"] == "tuple_type":
        problem = f"must be a list, not {brief(first['input'])}."
    else:
        problem = f"{first['msg'].removeprefix('Input ')}, not {brief(first['input'])}."
    return BadKeyError(".".join(path), problem)


def number(low: float, high: float, *, whole: bool = False, above: bool = False) -> Check:
    """A check for a finite number from `low` (or strictly `above` it) to `high`."""
    bounds = f"above {low:,} and at most" if above else f"from {low:,} to"
    wanted = f"{'a whole number' if whole else 'a number'} {bounds} {high:,}"

    def check(value: Any) -> float:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        in_range = is_number and low <= value <= high and not (above and value == low)
        if not in_range or (whole and value != math.floor(value)):
            text = "the text " if isinstance(value, str) else ""
            raise InputError(f"must be {wanted}, not {text}{brief(value)}.")
        return int(value) if value == math.floor(value) else float(value)

    return check


def checked(key: str, value: object, check: Check) -> Any:
    """`check` applied to an argument, with any error under the argument's name."""
    try:
        return check(value)
    except BadKeyError as error:
        raise error.within(key) from None
    except InputError as error:
        raise BadKeyError(key, str(error)) from None


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def list_of(check: Check, longest: int = limits.PERIODS) -> Check:
    """A check for a list whose every entry passes `check`."""

    def check_list(value: Any) -> tuple[Any, ...]:
        if not is_list(value):
            raise InputError(f"must be a list, not {brief(value)}.")
        if not 1 <= len(value) <= longest:
            raise InputError(f"must have 1 to {longest:,} entries, not {len(value):,}.")
        return tuple(check(entry) for entry in value)

    return check_list


def per_period(check: Check) -> Check:
    """A check for one value, or for a list with one entry a period."""
    check_list = list_of(check)

    def check_either(value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            raise InputError(f"{brief(value)} is text. A list has brackets, as in [5, 15].")
        return check_list(value) if is_list(value) else check(value)

    return check_either


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def is_word(value: object, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word
