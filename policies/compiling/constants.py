"""The data that a rule reads from outside, in forms that Numba takes as constants."""

# mypy: disable-error-code="untyped-decorator, misc"

import hashlib
import operator
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import models, overload_method, register_model, typeof_impl

from policies.compiling.operators import LARGEST_WHOLE, implements, inlined

# NumPy's narrower types wrap around, or round, where Numba would widen them.
_WIDE = (np.bool_, np.int64, np.float64)


class ConstantDict(NamedTuple):
    keys: tuple[Any, ...]
    values: Any  # An array of numbers, or else a tuple.


def frozen(value: Any) -> Any:
    """A copy of `value` for compiled code, or a `TypeError`. A list of numbers gives an array."""
    if type(value) is int and abs(value) > LARGEST_WHOLE:
        raise TypeError
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in _WIDE:
        return value.item()
    if type(value) is np.ndarray and value.dtype in _WIDE:
        return value.copy()
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_frozen_item, value))
    if type(value) in (list, set, frozenset):
        return _frozen_list(tuple(map(_frozen_item, value)))
    if isinstance(value, Mapping) and value and not hasattr(value, "__missing__"):
        return ConstantDict(tuple(map(frozen, value)), frozen(list(value.values())))
    raise TypeError


def _frozen_list(items: tuple[Any, ...]) -> Any:
    """Numbers, or rows of them, are all made floats if one is, so that any can be picked."""
    are_rows = bool(items) and all(type(item) is tuple for item in items)
    numbers = [number for row in items for number in row] if are_rows else items
    if not all(isinstance(number, int | float) for number in numbers):
        return items
    kind = float if any(type(number) is float for number in numbers) else int
    if are_rows:
        return tuple(tuple(map(kind, row)) for row in items)
    return np.array(items, kind)


def _frozen_item(value: Any) -> Any:
    """Within a container a list becomes a tuple, since an array would not act as it does."""
    item = frozen(value)
    is_converted = isinstance(item, np.ndarray) and not isinstance(value, np.ndarray)
    return tuple(item.tolist()) if is_converted else item


def identity(value: Any) -> Hashable:
    """Something that two frozen values, or two functions, share only if they compile alike."""
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *map(identity, value)
    return value if callable(value) else repr(value)


class _DictType(types.Dummy):
    """Each dict is a type of its own, so its keys and values are compiled into its look-ups."""

    def __init__(self, constant: ConstantDict) -> None:
        self.constant = constant
        digest = hashlib.sha256(repr(identity(constant)).encode()).hexdigest()
        super().__init__(f"global dict {digest}")


register_model(_DictType)(models.OpaqueModel)
typeof_impl.register(ConstantDict)(lambda constant, context: _DictType(constant))


@inlined
def _index_of(keys: Any, key: Any) -> int:
    """It is out of range for a key that is missing."""
    for k, each in enumerate(keys):
        if key == each:
            return k
    return len(keys)


@implements(operator.getitem)
def _look_up(table: Any, key: Any) -> Any:
    if not isinstance(table, _DictType):
        return None
    keys, values = table.constant
    return lambda table, key: values[_index_of(keys, key)]


@implements(operator.contains)
def _has(table: Any, key: Any) -> Any:
    if not isinstance(table, _DictType):
        return None
    keys = table.constant.keys
    return lambda table, key: _index_of(keys, key) < len(keys)


@overload_method(_DictType, "get", strict=False)
def _get(table: Any, key: Any, default: Any = None) -> Any:
    return lambda table, key, default=None: table[key] if key in table else default  # noqa: SIM401
