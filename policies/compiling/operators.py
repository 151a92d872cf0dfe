"""Operators that give Python's answer or raise, where Numba's would not.

What is raised here is never shown: the call is made again in Python, for the real error.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, overload

LARGEST_WHOLE = 9e18  # Short of 2**63 by more than a float can be out.
LARGEST_EXACT = 2.0**53  # Up to here, a float holds every whole number.

# Python never calls these, and they compile sooner without the means to.
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def by_types(choose: Callable[..., Any]) -> Any:
    """A function for compiled code, whose body `choose` picks from the types of its arguments."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError

    function.__qualname__ = choose.__name__  # Numba's errors name it.
    implements(function)(choose)
    return function


def implements(function: Any) -> Any:
    """Decorates what picks the body of `function` from the types of its arguments."""
    options = {"forceinline": True, "boundscheck": True, "no_cfunc_wrapper": True}
    return overload(function, strict=False, jit_options=options)


def is_whole(kind: Any) -> bool:
    return isinstance(_unless_none(kind), types.Integer | types.Boolean)


def _is_number(kind: Any) -> bool:
    return is_whole(kind) or isinstance(_unless_none(kind), types.Float)


def _unless_none(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind


@intrinsic
def present(typing: Any, x: Any) -> Any:
    """What a value that might be None holds, such as `last_demand`. It raises for None."""
    kind = _unless_none(x)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, kind, values[0])
        return values[0]

    return kind(kind), generate


@by_types
def truth(x: Any) -> Any:
    if isinstance(x, types.Optional):
        return lambda x: x is not None and bool(present(x))
    return lambda x: bool(x)


@by_types
def only_number(x: Any) -> Any:
    """Anything else does not compile. `x += y` would change a list or an array in place."""
    return (lambda x: x) if _is_number(x) else None


@inlined
def finite(result: float, x: float, y: float = 0.0) -> float:
    """Python raises where finite arguments give an infinity, and where any give a new NaN."""
    if not math.isfinite(result):
        is_from_finite = math.isfinite(x) and math.isfinite(y)
        if is_from_finite or (math.isnan(result) and not math.isnan(x) and not math.isnan(y)):
            raise ValueError
    return result


def _without_overflow(operation: Any, instruction: str) -> Any:
    @intrinsic
    def overflows(typing: Any, x: Any, y: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.extract_value(getattr(builder, instruction)(*values), 1)

        return types.boolean(types.int64, types.int64), generate

    def of_whole(x: int, y: int) -> Any:
        if overflows(x, y):
            raise OverflowError
        return operation(x, y)

    return lambda x, y: of_whole if is_whole(x) and is_whole(y) else lambda x, y: operation(x, y)


def _power(x: Any, y: Any) -> Any:
    def of_whole(x: int, y: int) -> Any:
        if y < 0 or abs(math.pow(x + 0.0, y + 0.0)) > LARGEST_WHOLE:
            raise OverflowError
        return present(x) ** present(y)

    if is_whole(x) and is_whole(y):
        return of_whole
    if _is_number(x) and _is_number(y):
        return lambda x, y: finite(math.pow(x + 0.0, y + 0.0), x + 0.0, y + 0.0)
    return (lambda x, y: x**y) if getattr(x, "dtype", None) == types.float64 else None


def _remainder(x: Any, y: Any) -> Any:
    def of_float(x: float, y: float) -> float:
        if LARGEST_EXACT < abs(x) < math.inf:  # In Python it may be whole, with its last digits.
            raise OverflowError
        return x % y

    return of_float if isinstance(x, types.Float) else lambda x, y: x % y


def _equality(operation: Any) -> Any:
    """`==` or `!=`. Numba's would raise for a `last_demand` of None."""
    if_none, if_both_none = operation(None, 0), operation(None, None)

    def of_optional(x: Any, y: Any) -> Any:
        if x is None or y is None:
            return if_both_none if x is None and y is None else if_none
        return operation(present(x), present(y))

    def choose(x: Any, y: Any) -> Any:
        may_be_none = isinstance(x, types.Optional) or isinstance(y, types.Optional)
        return of_optional if may_be_none else lambda x, y: operation(x, y)

    return choose


add = by_types(_without_overflow(operator.add, "sadd_with_overflow"))
power = by_types(_power)
# What stands in for an operator. Numba's own will do for the rest.
CHECKED: dict[type, Any] = {
    ast.Add: add,
    ast.Sub: by_types(_without_overflow(operator.sub, "ssub_with_overflow")),
    ast.Mult: by_types(_without_overflow(operator.mul, "smul_with_overflow")),
    ast.Pow: power,
    ast.Mod: by_types(_remainder),
    ast.Eq: by_types(_equality(operator.eq)),
    ast.NotEq: by_types(_equality(operator.ne)),
}
