"""The base of every table in a scenario file: immutable, validated, with errors in plain words."""

import math
import numbers
from collections.abc import Callable, Mapping
from inspect import Parameter, Signature
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from scenarios import limits
from scenarios.errors import InputError, brief, suggest
from scenarios.from_scipy import from_scipy

Check = Callable[[Any], Any]

MISSING_KEY = "this key is missing. Add it."
# Our words for some of Pydantic's errors.
_PROBLEMS = {
    "missing": MISSING_KEY,
    "model_type": "must be a table of keys, not {}.",
    "dict_type": "must be a table of keys, not {}.",
    "tuple_type": "must be a list, not {}.",
}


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


class Table(BaseModel):
    """One table of a scenario file. Its fields are the table's keys.

    Those with `Field(kw_only=False)`, which type checkers understand too, may be given by position.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Show the keys as the signature, where `help` would show `**entries`."""
        parameters = [
            Parameter(
                key,
                Parameter.POSITIONAL_OR_KEYWORD if x.kw_only is False else Parameter.KEYWORD_ONLY,
                default=Parameter.empty if x.is_required() else x.default,
            )
            for key, x in cls.model_fields.items()
        ]
        cls.__signature__ = Signature(sorted(parameters, key=lambda each: each.kind))

    def __init__(self, /, *values: Any, **entries: Any) -> None:
        known = type(self).model_fields
        entries = self._by_key(values, entries) if values else entries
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
        keys = [key for key, field in cls.model_fields.items() if field.kw_only is False]
        if len(values) > len(keys):
            taken = f"only {' and '.join(keys)}" if keys else "no argument"
            raise InputError(
                f"{cls.__name__} takes {taken} by position, but was given {brief(values)}. Name "
                "any other argument, and put a list in brackets."
            )
        named = dict(zip(keys, values, strict=False))
        if twice := [key for key in named if key in entries]:
            raise BadKeyError(twice[0], "it is given twice, by position and by name. Remove one.")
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
    if isinstance(cause, InputError):
        return BadKeyError(".".join(path), str(cause))
    if cause is not None:  # A fault of ours, which Pydantic took for the user's.
        raise cause
    problem = _PROBLEMS.get(first["type"], first["msg"].removeprefix("Input ") + ", not {}.")
    return BadKeyError(".".join(path), problem.replace("{}", brief(first["input"])))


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


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def is_word(value: object, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word
