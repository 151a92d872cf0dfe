"""The data that a rule reads from outside, in forms that Numba takes as constants."""

import hashlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from policies.compiling.operators import LARGEST_WHOLE

# NumPy's narrower types wrap around, or round, where Numba would widen them.
_WIDE = (np.bool_, np.int64, np.float64)


def frozen(value: Any) -> Any:
    """A copy of a number, a string, an array or a tuple of those, or else a `TypeError`."""
    if type(value) is int and abs(value) > LARGEST_WHOLE:
        raise TypeError
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in _WIDE:
        return value.item()
    if type(value) is np.ndarray and value.dtype in _WIDE:
        return value.copy()
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(frozen, value))
    raise TypeError


def as_array(numbers: list[Any]) -> Any:
    """A list of numbers as an array, or else a `TypeError`."""
    items = frozen(tuple(numbers))
    if not all(isinstance(item, int | float) for item in items):
        raise TypeError
    return np.array(items, float if any(type(item) is float for item in items) else np.int64)


def identity(value: Any) -> Hashable:
    """Something that two frozen values, or two functions, share only if they compile alike."""
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *map(identity, value)
    return value if callable(value) else repr(value)
