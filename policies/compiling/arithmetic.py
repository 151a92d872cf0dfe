"""Operators that give Python's answer or raise, where Numba's would not.

What is raised here is never shown: the call is made again in Python, for the real error.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload

from policies.compiling.refusals import hinted
from policies.compiling.sequences import View

_TOO_LARGE = 2.0**63

inlined = numba.njit(forceinline=True)


def by_types(choose: Callable[..., Any]) -> Any:
    """A function for compiled code, whose body `choose` picks from the types of its arguments."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError

    overload(function, strict=False, jit_options={"forceinline": True})(choose)
    return function


def is_whole(kind: Any) -> bool:
    return isinstance(getattr(kind, "type", kind), types.Integer | types.Boolean)


def is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array)


def _item_type(kind: Any) -> Any:
    return kind.dtype if is_array(kind) else getattr(kind, "type", kind)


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


@inlined
def checked_int(x: Any) -> int:
    if not -_TOO_LARGE < x < _TOO_LARGE:
        raise OverflowError
    return int(x)


@inlined
def finite(result: float, x: float, y: float = 0.0) -> float:
    """Python raises where finite arguments give an infinity, and where any give a new NaN."""
    if not math.isfinite(result):
        is_from_finite = math.isfinite(x) and math.isfinite(y)
        if is_from_finite or (math.isnan(result) and not math.isnan(x) and not math.isnan(y)):
            raise ValueError
    return result


@by_types
def _has_negative(x: Any) -> Any:
    return (lambda x: np.any(x < 0)) if is_array(x) else lambda x: x < 0


def _power(operation: Any) -> Any:
    """`x ** y` or `x **= y`. The second must change an array in place, as NumPy does."""

    def choose(x: Any, y: Any) -> Any:
        on_arrays = operation if is_array(x) else operator.pow
        are_whole = is_whole(_item_type(x)) and is_whole(_item_type(y))

        def of_arrays(x: Any, y: Any) -> Any:
            if are_whole and _has_negative(y):
                raise ValueError
            return on_arrays(x, y)

        def of_whole(x: int, y: int) -> Any:
            if y < 0 or abs(math.pow(x + 0.0, y + 0.0)) >= _TOO_LARGE:
                raise OverflowError
            return present(x) ** present(y)

        if is_array(x) or is_array(y):
            return of_arrays
        if are_whole:
            return of_whole
        return lambda x, y: finite(math.pow(x + 0.0, y + 0.0), x + 0.0, y + 0.0)

    return by_types(choose)


power = _power(operator.pow)


def _shift(operation: Any, plain: Any) -> Any:
    """A shift, or its in-place form. The processor's own wraps around at 64 places."""

    def choose(x: Any, y: Any) -> Any:
        def to_right(x: int, y: int) -> Any:
            if y < 0:
                raise ValueError
            return present(x) >> min(present(y), 63)

        if is_array(x) or is_array(y):
            on_arrays = operation if is_array(x) else plain
            return lambda x, y: on_arrays(x, y)
        return to_right if plain is operator.rshift else lambda x, y: _multiply(x, power(2, y))

    return by_types(choose)


@intrinsic
def unshared(typing: Any, target: Any, operand: Any) -> Any:
    """The right side of `target += operand` and its like, copied if both are arrays.

    They may overlap, as in `a += a[::-1]`, and Numba would read items that it has already changed.
    """
    copies = is_array(target) and is_array(operand)
    result = operand.copy(layout="C", readonly=False) if copies else operand

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if copies:
            return context.compile_internal(
                builder, lambda x: x.copy(), result(operand), values[1:]
            )
        return impl_ret_borrowed(context, builder, operand, values[1])

    return result(target, operand), generate


@cache
def refusing_bools(hint: str, in_arrays: bool) -> Any:
    """A check of an operator's operands, which refuses with `hint` if all are True or False."""

    @intrinsic
    def check(typing: Any, x: Any, y: Any) -> Any:
        are_bools = all(isinstance(_item_type(each), types.Boolean) for each in (x, y))
        if are_bools and in_arrays == (is_array(x) or is_array(y)):
            raise hinted(hint)
        return types.none(x, y), lambda context, *_: context.get_dummy_value()

    return check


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


@inlined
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
    operator.ipow: _power(operator.ipow),
    operator.eq: _equal,
    operator.ne: _unequal,
    operator.lshift: _shift(operator.lshift, operator.lshift),
    operator.ilshift: _shift(operator.ilshift, operator.lshift),
    operator.rshift: _shift(operator.rshift, operator.rshift),
    operator.irshift: _shift(operator.irshift, operator.rshift),
}
