"""Operators that give Python's answer or raise, where Numba's would not.

What is raised here is never shown: the call is made again in Python, for the real error.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload

from policies.compiling.refusals import hinted
from policies.compiling.sequences import View

_TOO_LARGE = 2.0**63

small = numba.njit(forceinline=True)


def by_types(choose: Callable[..., Any]) -> Any:
    """A function for compiled code, whose body `choose` picks from the types of its arguments."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError

    overload(function, strict=False, jit_options={"forceinline": True})(choose)
    return function


def is_whole(kind: Any) -> bool:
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


add, _multiply = _without_overflow(operator.add, "sadd"), _without_overflow(operator.mul, "smul")


@small
def checked_int(x: Any) -> int:
    if not -_TOO_LARGE < x < _TOO_LARGE:
        raise OverflowError
    return int(x)


@small
def finite(result: float, x: float, y: float = 0.0) -> float:
    """Python raises where finite arguments give an infinity, and where any give a new NaN."""
    if not math.isfinite(result):
        is_from_finite = math.isfinite(x) and math.isfinite(y)
        if is_from_finite or (math.isnan(result) and not math.isnan(x) and not math.isnan(y)):
            raise ValueError
    return result


@by_types
def power(x: Any, y: Any) -> Any:
    def of_whole(x: int, y: int) -> Any:
        if y < 0 or abs(math.pow(x + 0.0, y + 0.0)) >= _TOO_LARGE:
            raise OverflowError
        return present(x) ** present(y)

    if isinstance(x, types.Array) or isinstance(y, types.Array):
        return lambda x, y: x**y
    if is_whole(x) and is_whole(y):
        return of_whole
    return lambda x, y: finite(math.pow(x + 0.0, y + 0.0), x + 0.0, y + 0.0)


@intrinsic
def present(typing: Any, x: Any) -> Any:
    """What an optional value holds. Numba's cast to it raises for None."""
    kind = x.type if isinstance(x, types.Optional) else x

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, kind, values[0])

    return kind(kind), generate


@by_types
def truth(x: Any) -> Any:
    if isinstance(x, types.Optional):
        return lambda x: x is not None and bool(present(x))
    return (lambda x: False) if x == types.none else lambda x: bool(x)


@by_types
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


@by_types
def _unequal(x: Any, y: Any) -> Any:
    if any(isinstance(z, types.Optional | View) for z in (x, y)):
        return lambda x, y: not _equal(x, y)
    return lambda x, y: x != y


@small
def negation(x: Any) -> bool:
    return not truth(x)


OPERATORS = {
    operator.add: add,
    operator.iadd: _without_overflow(operator.iadd, "sadd"),
    operator.sub: _without_overflow(operator.sub, "ssub"),
    operator.isub: _without_overflow(operator.isub, "ssub"),
    operator.mul: _multiply,
    operator.imul: _without_overflow(operator.imul, "smul"),
    operator.pow: power,
    operator.ipow: power,
    operator.eq: _equal,
    operator.ne: _unequal,
    **dict.fromkeys(
        (operator.lshift, operator.ilshift), small(lambda x, y: _multiply(x, power(2, y)))
    ),
}
