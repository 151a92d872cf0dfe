"""Operators and built-in functions that give Python's answer or raise, where Numba's would not.

What is raised here is never shown: the call is made again in Python, for the real error.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import builtins
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload

from policies.compiling.refusals import hinted
from policies.compiling.sequences import View

_TOO_LARGE = 2.0**63
_COMPENSATES = sys.version_info >= (3, 12)  # Whether `sum` corrects for rounding.
_EXACT_POWERS = 22  # Of ten, in a float.

_small = numba.njit(forceinline=True)


def _by_types(choose: Callable[..., Any]) -> Any:
    """A function for compiled code, whose body `choose` picks from the types of its arguments."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError

    overload(function, strict=False, jit_options={"forceinline": True})(choose)
    return function


def _is_whole(kind: Any) -> bool:
    return isinstance(getattr(kind, "type", kind), types.Integer | types.Boolean)


def _without_overflow(operation: Any, instruction: str) -> Any:
    @intrinsic
    def checked(typing: Any, left: Any, right: Any) -> Any:
        function = typing.resolve_value_type(operation)
        signature = typing.resolve_function_type(function, (left, right), {})

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if not all(kind == types.int64 for kind in signature.args):
                return context.get_function(function, signature)(builder, values)
            result = getattr(builder, f"{instruction}_with_overflow")(*values)
            with builder.if_then(builder.extract_value(result, 1), likely=False):
                context.call_conv.return_user_exc(builder, OverflowError)
            return builder.extract_value(result, 0)

        return signature and (signature, generate)

    return checked


_add, _multiply = _without_overflow(operator.add, "sadd"), _without_overflow(operator.mul, "smul")


@_small
def _whole(x: Any) -> int:
    if not -_TOO_LARGE < x < _TOO_LARGE:
        raise OverflowError
    return int(x)


@_small
def _finite(result: float, x: float, y: float = 0.0) -> float:
    """Python raises where finite arguments give an infinity, and where any give a new NaN."""
    if not math.isfinite(result):
        is_from_finite = math.isfinite(x) and math.isfinite(y)
        if is_from_finite or (math.isnan(result) and not math.isnan(x) and not math.isnan(y)):
            raise ValueError
    return result


@_by_types
def _power(x: Any, y: Any) -> Any:
    def of_whole(x: int, y: int) -> Any:
        if y < 0 or abs(math.pow(x + 0.0, y + 0.0)) >= _TOO_LARGE:
            raise OverflowError
        return present(x) ** present(y)

    if isinstance(x, types.Array) or isinstance(y, types.Array):
        return lambda x, y: x**y
    if _is_whole(x) and _is_whole(y):
        return of_whole
    return lambda x, y: _finite(math.pow(x + 0.0, y + 0.0), x + 0.0, y + 0.0)


@intrinsic
def present(typing: Any, x: Any) -> Any:
    """What an optional value holds. Numba's cast to it raises for None."""
    kind = x.type if isinstance(x, types.Optional) else x

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, kind, values[0])

    return kind(kind), generate


@_by_types
def truth(x: Any) -> Any:
    if isinstance(x, types.Optional):
        return lambda x: x is not None and bool(present(x))
    return (lambda x: False) if x == types.none else lambda x: bool(x)


@_by_types
def _equal(x: Any, y: Any) -> Any:
    def of_tuples(x: Any, y: Any) -> bool:
        for k in range(min(len(x), len(y))):
            if x[k] != y[k]:
                return False
        return len(x) == len(y)

    if isinstance(x, types.Optional):
        return lambda x, y: y is None if x is None else _equal(present(x), y)
    if isinstance(y, types.Optional):
        return lambda x, y: _equal(y, x)
    if not isinstance(x, View) and not isinstance(y, View):
        return lambda x, y: x == y
    if not all(isinstance(z, types.BaseTuple) or getattr(z, "kind", "") == "tuple" for z in (x, y)):
        raise hinted("Compare its items, or make both sides lists with list().")
    return (lambda x, y: len(x) == len(y)) if types.Tuple(()) in (x, y) else of_tuples


@_by_types
def _unequal(x: Any, y: Any) -> Any:
    if any(isinstance(z, types.Optional | View) for z in (x, y)):
        return lambda x, y: not _equal(x, y)
    return lambda x, y: x != y


@_small
def negation(x: Any) -> bool:
    return not truth(x)


OPERATORS = {
    operator.add: _add,
    operator.iadd: _without_overflow(operator.iadd, "sadd"),
    operator.sub: _without_overflow(operator.sub, "ssub"),
    operator.isub: _without_overflow(operator.isub, "ssub"),
    operator.mul: _multiply,
    operator.imul: _without_overflow(operator.imul, "smul"),
    operator.pow: _power,
    operator.ipow: _power,
    operator.eq: _equal,
    operator.ne: _unequal,
    **dict.fromkeys(
        (operator.lshift, operator.ilshift), _small(lambda x, y: _multiply(x, _power(2, y)))
    ),
}


def _extreme(beats: Any) -> tuple[Any, Any, Any]:
    """`min` or `max` of two numbers, of many, and of many with a default."""

    @_small
    def of_two(x: Any, y: Any) -> Any:
        return present(y) if beats(y, x) else present(x)

    @_small
    def of_many(items: Any) -> Any:
        best, is_empty = 0, True
        for item in items:
            if is_empty or beats(item, best):
                best, is_empty = item, False
        if is_empty:
            raise ValueError
        return best

    @_small
    def with_default(items: Any, default: Any) -> Any:
        return of_many(items) if len(items) else default

    return of_two, of_many, with_default


EXTREMES = {min: _extreme(operator.lt), max: _extreme(operator.gt)}


@_by_types
def _sum(items: Any, start: Any = 0) -> Any:
    def plain(items: Any, start: Any = 0) -> Any:
        total = start
        for item in items:
            total = _add(total, item)
        return total

    def compensated(items: Any, start: Any = 0) -> float:
        total, lost = float(start), 0.0
        for item in items:
            new = total + item
            lost += (total - new) + item if abs(total) >= abs(item) else (item - new) + total
            total = new
        return total + lost if math.isfinite(lost) else total

    are_floats = getattr(items, "dtype", None) == types.float64 and not isinstance(
        items, types.Array
    )
    return compensated if _COMPENSATES and are_floats else plain


@_small
def _any(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@_small
def _all(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


@intrinsic
def _multiply_add(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z, rounded only once."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), generate


@numba.njit
def _to_places(x: float, places: int) -> Any:
    """Python rounds the exact value of x, so scaling it must not make a tie of what is none."""
    if abs(places) > _EXACT_POWERS:
        raise OverflowError
    scale = 10.0 ** abs(places)
    scaled = x * scale if places >= 0 else x / scale
    if not abs(scaled) < 2.0**53:
        return x
    lost = _multiply_add(x, scale, -scaled) if places >= 0 else _multiply_add(-scaled, scale, x)
    nearest = np.rint(scaled)
    if abs(nearest - scaled) == 0.5 and lost:
        nearest = scaled + math.copysign(0.5, lost)
    return nearest / scale if places >= 0 else nearest * scale


def _to_whole(rounding: Any) -> Any:
    return _by_types(
        lambda x: (lambda x: x + 0) if _is_whole(x) else lambda x: _whole(rounding(x + 0.0))
    )


_nearest, _truncated = _to_whole(np.rint), _to_whole(np.trunc)


@_by_types
def _round(number: Any, ndigits: Any = None) -> Any:
    if ndigits is None or isinstance(ndigits, types.NoneType | types.Omitted):
        return lambda number, ndigits=None: _nearest(number)
    if not _is_whole(ndigits):
        return None
    if _is_whole(number):
        return lambda number, ndigits=None: _whole(_to_places(number + 0.0, ndigits))
    return lambda number, ndigits=None: _to_places(number + 0.0, ndigits)


@_by_types
def _float(x: Any) -> Any:
    if isinstance(x, types.StringLiteral):
        value = float(x.literal_value)
        return lambda x: value
    return (lambda x: x + 0.0) if isinstance(x, types.Optional) else lambda x: float(x)


def _in_domain(function: Any) -> Any:
    return _small(lambda x: _finite(function(x + 0.0), x + 0.0))


_ln = _in_domain(math.log)
_SAME = "bool divmod enumerate getattr hasattr len list print range sorted zip"
_SAME_IN_MATH = "atan atan2 copysign degrees erf erfc fabs gcd isfinite isinf isnan radians tanh"
_PARTIAL = "acos asin cos cosh exp expm1 log10 log1p log2 sin sinh sqrt tan"

# All that a rule may call of Python's own. The calls to `min` and `max` are rewritten later.
FUNCTIONS: dict[Any, Any] = {
    **{f: f for f in (min, max, *(getattr(builtins, name) for name in _SAME.split()))},
    **{f: f for f in (getattr(math, name) for name in _SAME_IN_MATH.split())},
    **{f: _in_domain(f) for f in (getattr(math, name) for name in _PARTIAL.split())},
    sum: _sum,
    any: _any,
    all: _all,
    int: _truncated,
    abs: _small(lambda x: abs(present(x))),
    float: _float,
    round: _round,
    pow: _power,
    reversed: _small(lambda items: list(items)[::-1]),
    math.trunc: _truncated,
    math.floor: _to_whole(np.floor),
    math.ceil: _to_whole(np.ceil),
    math.pow: _small(lambda x, y: _power(x + 0.0, y)),
    math.log: _small(lambda x, base=math.e: _ln(x) / _ln(base)),
}


@_by_types
def as_order(x: Any) -> Any:
    """What a rule returned as a float, or NaN if it is no number. True is none."""
    if isinstance(x, types.Optional):
        is_number = isinstance(x.type, types.Integer | types.Float)
        return lambda x: x + 0.0 if is_number and x is not None else math.nan
    if isinstance(x, types.Integer | types.Float):
        return lambda x: float(x)
    if isinstance(x, types.Array) and x.ndim == 0:
        return lambda x: as_order(x.item())
    return lambda x: math.nan
