"""Compiling the inner loops, and running them on every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

from scenarios.runtime.kernel_cache import KernelCache, is_kernel
from scenarios.runtime.quick_compiling import QuickCompiling

P = ParamSpec("P")
R = TypeVar("R")

# Pass this in place of a literal 0, for which Numba would compile the callee a second time.
ZERO: Any = np.int64(0)
# The multiply-adds that make a thread worth starting.
_WORK_FOR_A_THREAD = 5e6
_SUBROUTINE_OPTIONS = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_ENTRY_POINTS: dict[object, Callable[..., Any]] = {}

event.register("numba:compile", QuickCompiling())
# glibc hands freed memory back to the system unless it has once freed something larger. Keeping a
# kernel's arrays for its next call saves a fifth of a simulation's time, and half of some solvers'.
np.empty(24 * 2**20, np.uint8)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, to run without the GIL, and keep the result on disk."""
    return _compile(function, set())


def reordering_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel whose floating-point sums may be regrouped, so that they vectorise."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def decision_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that is inlined into the closure by which the engine calls it."""
    return short_loops(_compile(function, set(), is_inlined=True))


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """A part of a kernel. It makes no arrays and Python cannot call it, so it compiles quickly."""
    return cast(Callable[P, R], numba.njit(**_SUBROUTINE_OPTIONS)(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that is too small to be worth a call."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_SUBROUTINE_OPTIONS)(function))


def short_loops(compiled: Callable[P, R]) -> Callable[P, R]:
    """Mark a function whose inner loops take a few turns, too few to unroll or to vectorise.

    A function into which it is inlined is not vectorised either.
    """
    cast(Any, getattr(compiled, "py_func", compiled)).has_short_loops = True
    return compiled


def long_loops(compiled: Callable[P, R]) -> Callable[P, R]:
    """Keep a subroutine out of a caller with `short_loops`, so that its own are vectorised."""
    cast(Any, compiled).py_func.has_long_loops = True
    return compiled


def callable_in_kernels(function: Callable[P, R]) -> Callable[P, R]:
    """Leave `function` as it is for Python, and let kernels call a compiled copy."""
    register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
    return function


def shared_rule(function: Callable[P, R]) -> Callable[P, R]:
    """A rule of the model. Python runs it as it is, and kernels inline a compiled copy."""
    register_jitable(forceinline=True, **_SUBROUTINE_OPTIONS)(short_loops(function))
    return function


def rare_rule(function: Callable[P, R]) -> Callable[P, R]:
    """The same, but called, since it is large and seldom needed."""
    register_jitable(**_SUBROUTINE_OPTIONS)(short_loops(function))
    return function


def entry_point(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel as compiled for such arguments. Calling that spares a slow look at their types."""
    if (key := (kernel, shape_of(arguments))) not in _ENTRY_POINTS:
        _ENTRY_POINTS[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return _ENTRY_POINTS[key]


def shape_of(value: Any) -> Any:
    """What Numba's type for `value` depends on, which is much quicker to find."""
    if isinstance(value, tuple):
        return type(value), *map(shape_of, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable
    return value if callable(value) else type(value)


def around(template: Any, function: Any) -> Any:
    """A kernel for other kernels to call: `template`, with `function` under that global name.

    It is kept on disk unless a user's code goes into it.
    """
    name = f"{template.__name__}_{function.__module__.rpartition('.')[2]}_{function.__name__}"
    made = FunctionType(template.__code__, template.__globals__ | {"function": function}, name)
    made.__qualname__ = name
    compiled = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(made)
    if is_kernel(function):
        compiled._cache = KernelCache(made)
    return short_loops(compiled)


def disowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """For generated code: `value`, with no reference counts in its arrays."""
    if isinstance(kind, numba.types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, numba.types.BaseTuple):
        parts = [builder.extract_value(value, k) for k in range(len(kind))]
        parts = [disowned(context, builder, *each) for each in zip(kind, parts, strict=True)]
        return context.make_tuple(builder, kind, parts)
    return value


@intrinsic  # type: ignore[untyped-decorator]
def _borrowed(typing_context: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return disowned(context, builder, kind, arguments[0])

    return kind(kind), generate


# In a kernel, `borrowed(x)` is the arrays in x without their reference counts, which cost more than
# the work of a small function that is handed them. Borrow only the kernel's own arguments: an array
# that it made itself would be freed too soon.
borrowed: Callable[[R], R] = _borrowed


@intrinsic  # type: ignore[untyped-decorator]
def _as_float(typing_context: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Each half of the integer becomes the low bits of a float with a known exponent. Taking
        # those exponents off again is exact, so only the last sum rounds.
        (value,), double = arguments, context.get_value_type(signature.return_type)
        word = value.type
        low = builder.or_(builder.and_(value, word(2**32 - 1)), word(0x4330000000000000))
        high = builder.xor(builder.lshr(value, word(32)), word(0x4530000080000000))
        high = builder.fsub(builder.bitcast(high, double), double(2.0**84 + 2.0**63 + 2.0**52))
        return builder.fadd(high, builder.bitcast(low, double))

    return numba.float64(numba.int64), generate


# In a kernel, `as_float(x)` is `float(x)` in a form that vectorises on processors without AVX-512.
# A `reordering_kernel` must not use it, since regrouping would lose the low half.
as_float: Callable[[int], float] = _as_float


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, word = context.make_array(array)(context, builder, arguments[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        for_writing, nearest_cache, is_data = word(1), word(3), word(1)
        builder.call(function, [address, for_writing, nearest_cache, is_data])
        return context.get_dummy_value()

    return numba.none(array, numba.intp), generate


# In a kernel, `prefetch(array, i)` has the processor fetch `array.flat[i]` into its cache. It is
# only a hint, so i may lie beyond the array.
prefetch: Callable[[Any, int], None] = _prefetch


def cores() -> int:
    """How many cores this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def in_parts(run: Callable[[tuple[int, int]], None], count: int, work: float) -> None:
    """Cover 0 to `count` with calls to `run`. The cuts depend on `work`, never on the machine."""
    parts = max(1, min(count, 8, int(work / _WORK_FOR_A_THREAD)))
    if parts == 1:
        run((0, count))
        return
    with ThreadPoolExecutor(min(parts, cores())) as pool:
        list(pool.map(run, pairwise(count * k // parts for k in range(parts + 1))))


def _compile(
    function: Callable[P, R], fastmath: set[str], is_inlined: bool = False
) -> Callable[P, R]:
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath=fastmath,
        no_cfunc_wrapper=True,
        forceinline=is_inlined,
    )(function)
    # Numba has no public way to give a function another cache.
    compiled._cache = KernelCache(cast(FunctionType, function))
    return cast(Callable[P, R], compiled)
