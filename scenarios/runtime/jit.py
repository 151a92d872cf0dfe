"""Compiling the inner loops, and running them on every core."""

import gc
import os
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic, register_jitable

from scenarios.runtime.kernel_cache import KernelCache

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
_WORTH_INLINING = 50_000_000  # So many calls by pointer waste as much time as compiling takes.
_CALLS: Counter[object] = Counter()
_ENTRY_POINTS: dict[object, Callable[..., Any]] = {}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, to run without the GIL, and keep the result on disk."""
    return _compile(function, set())


def reordering_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel whose floating-point sums may be regrouped, so that they vectorise."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def decision_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that `with_function` can hand to another."""
    return _compile(function, set(), by_pointer=True)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """A part of a kernel. It makes no arrays and Python cannot call it, so it compiles quickly."""
    return cast(Callable[P, R], numba.njit(**_SUBROUTINE_OPTIONS)(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that is too small to be worth a call."""
    return cast(Callable[P, R], numba.njit(forceinline=True, **_SUBROUTINE_OPTIONS)(function))


def callable_in_kernels(function: Callable[P, R]) -> Callable[P, R]:
    """Leave `function` as it is for Python, and let kernels call a compiled copy."""
    register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
    return function


def is_kernel(dispatcher: Any) -> bool:
    """Whether a Numba function is one of ours, which are kept on disk."""
    return isinstance(getattr(dispatcher, "_cache", None), KernelCache)


class _PauseCollector(event.Listener):  # type: ignore[misc]
    """Compiling makes objects by the million, and looking for garbage takes a sixth of its time."""

    paused_for: object = None

    def on_start(self, started: Any) -> None:
        if gc.isenabled() and is_kernel(started.data["dispatcher"]):
            self.paused_for = started.data
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _PauseCollector())


def with_function(
    caller: Any, callee: Any, example: tuple[Any, ...], *rest: Any, calls: int = 0
) -> Any:
    """Call the kernel `caller(callee, *rest)`, compiled once for all callees of the same type.

    `example` holds arguments of the kind that the callee takes. Handing them over can cost more
    than its work, so once its `calls` add up, it is compiled into a copy of the caller.
    """
    _CALLS[callee] += calls
    is_hot = _CALLS[callee] > _WORTH_INLINING
    key = caller, is_hot and callee, _shape(rest)  # Numba's own look at types takes milliseconds.
    if key not in _ENTRY_POINTS:
        if is_hot:
            caller, kind = _in_memory(caller), numba.typeof(callee)
        else:
            kind = numba.types.FunctionType(numba.types.none(*map(numba.typeof, example)))
        _ENTRY_POINTS[key] = caller.compile((kind, *map(numba.typeof, rest)))
    return _ENTRY_POINTS[key](callee, *rest)


@cache
def _in_memory(kernel: Any) -> Any:
    """A copy that is not kept on disk, since a user's code goes into it."""
    return numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(kernel.py_func)


def _shape(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value), *map(_shape, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable
    return type(value)


@intrinsic  # type: ignore[untyped-decorator]
def _borrowed(typing_context: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def disown(kind: Any, value: Any) -> Any:
            if isinstance(kind, numba.types.Array):
                array = context.make_array(kind)(context, builder, value)
                array.meminfo = array.meminfo.type(None)
                return array._getvalue()
            if isinstance(kind, numba.types.BaseTuple):
                parts = [disown(t, builder.extract_value(value, k)) for k, t in enumerate(kind)]
                return context.make_tuple(builder, kind, parts)
            return value

        return disown(kind, arguments[0])

    return kind(kind), generate


# In a kernel, `borrowed(x)` is the arrays in x without their reference counts, which cost more than
# the work of a small function that is handed them. Borrow only the kernel's own arguments: an array
# that it made itself would be freed too soon.
borrowed: Callable[[R], R] = _borrowed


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
    function: Callable[P, R], fastmath: set[str], by_pointer: bool = False
) -> Callable[P, R]:
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath=fastmath,
        no_cfunc_wrapper=not by_pointer,
        forceinline=by_pointer,
    )(function)
    # Numba has no public way to give a function another cache.
    compiled._cache = KernelCache(cast(FunctionType, function))
    return cast(Callable[P, R], compiled)
