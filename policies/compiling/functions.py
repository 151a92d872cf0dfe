"""The functions of Python and `math` that a rule may call, with their answers and errors."""

# mypy: disable-error-code="untyped-decorator, misc"

import builtins
import math
import operator
import sys
from typing import Any

import numpy as np
from numba import types

from policies.compiling.operators import (
    LARGEST_EXACT,
    add,
    by_types,
    finite,
    inlined,
    is_whole,
    power,
    present,
    truth,
)
from policies.contract import LARGEST_ORDER
from policies.decision import FAILED

_COMPENSATES = sys.version_info >= (3, 12)  # Whether `sum` corrects for rounding.
NO_PAIR = -2  # In place of the backup's order, where a rule returned one number.


def _of_two(beats: Any) -> Any:
    """`min` or `max` of two numbers. As in Python, the first stands unless it is beaten."""
    return inlined(lambda x, y: present(y) if beats(y, x) else present(x))


def _of_many(beats: Any) -> Any:
    """`min` or `max` of a sequence."""

    def without_default(items: Any, default: Any = ()) -> Any:
        best, is_empty = 0, True
        for item in items:
            if is_empty or beats(item, best):
                best, is_empty = item, False
        if is_empty:
            raise ValueError
        return best

    def choose(items: Any, default: Any = ()) -> Any:
        if not isinstance(default, types.Type) or isinstance(default, types.Omitted):
            return without_default
        return lambda items, default=(): of_many(items) if len(items) else default

    of_many = by_types(choose)
    return of_many


OF_TWO = {min: _of_two(operator.lt), max: _of_two(operator.gt)}


@by_types
def _sum(items: Any, start: Any = 0) -> Any:
    def plain(items: Any, start: Any = 0) -> Any:
        total = start
        for item in items:
            total = add(total, item)
        return total

    def compensated(items: Any, start: Any = 0) -> float:
        total, lost = float(start), 0.0
        for item in items:
            new = total + item
            lost += (total - new) + item if abs(total) >= abs(item) else (item - new) + total
            total = new
        return total + lost if math.isfinite(lost) else total

    are_floats = getattr(items, "dtype", None) == types.float64
    # Python corrects only its own floats, and not NumPy's.
    return compensated if _COMPENSATES and are_floats and not hasattr(items, "ndim") else plain


@inlined
def _any(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@inlined
def _all(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def _to_whole(rounding: Any) -> Any:
    def of_float(x: float) -> int:
        if not abs(x + 0.0) <= LARGEST_EXACT:
            raise OverflowError
        return int(rounding(x + 0.0))

    return by_types(lambda x: (lambda x: x + 0) if is_whole(x) else of_float)


@by_types
def _float(x: Any) -> Any:
    if isinstance(x, types.StringLiteral):
        value = float(x.literal_value)
        return lambda x: value
    return (lambda x: x + 0.0) if isinstance(x, types.Optional) else lambda x: float(x)


def _in_domain(function: Any) -> Any:
    return inlined(lambda x: finite(function(x + 0.0), x + 0.0))


_ln = _in_domain(math.log)
_SAME = "divmod enumerate getattr hasattr len list print range sorted zip"
_SAME_IN_MATH = "atan atan2 copysign degrees erf erfc fabs gcd isfinite isinf isnan radians tanh"
_PARTIAL = "acos asin cos cosh exp expm1 log10 log1p log2 sin sinh sqrt tan"

# What stands in for each function that a rule may call. The rest of NumPy is left to Numba.
FUNCTIONS: dict[Any, Any] = {
    **{f: f for f in (getattr(builtins, name) for name in _SAME.split())},
    **{f: f for f in (getattr(math, name) for name in _SAME_IN_MATH.split())},
    **{f: _in_domain(f) for f in (getattr(math, name) for name in _PARTIAL.split())},
    bool: truth,
    min: _of_many(operator.lt),
    max: _of_many(operator.gt),
    sum: _sum,
    any: _any,
    all: _all,
    int: _to_whole(np.trunc),
    abs: inlined(lambda x: abs(present(x))),
    float: _float,
    round: _to_whole(np.rint),
    pow: power,
    reversed: inlined(lambda items: list(items)[::-1]),
    np.clip: inlined(lambda a, a_min, a_max: np.minimum(np.maximum(a, a_min), a_max)),
    math.trunc: _to_whole(np.trunc),
    math.floor: _to_whole(np.floor),
    math.ceil: _to_whole(np.ceil),
    math.pow: inlined(lambda x, y: power(x + 0.0, y)),
    math.log: inlined(lambda x, base=math.e: _ln(x) / _ln(base)),
}


@by_types
def as_orders(x: Any) -> Any:
    """What a rule returned, as a pair with the backup's order or `NO_PAIR`.

    So one branch of a rule can return a number and another a pair, though it must have one type.
    """
    is_row = isinstance(x, types.List) or (isinstance(x, types.Array) and x.ndim == 1)
    if is_row or (isinstance(x, types.BaseTuple) and len(x) == 2):
        return lambda x: (_as_order(x[0]), _as_order(x[1])) if len(x) == 2 else (FAILED, FAILED)
    return lambda x: (_as_order(x), NO_PAIR)


@by_types
def _as_order(x: Any) -> Any:
    """An order as an integer, or `FAILED` for a bool and for all but a whole number in range."""
    if isinstance(x, types.Optional):
        return lambda x: FAILED if x is None else _as_order(present(x))
    if isinstance(x, types.Integer | types.Float):
        return lambda x: np.int64(x) if 0 <= x <= LARGEST_ORDER and x == np.int64(x) else FAILED
    if isinstance(x, types.Array) and x.ndim == 0:
        return lambda x: _as_order(x.item())
    return lambda x: FAILED
