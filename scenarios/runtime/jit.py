"""Compiling the inner loops, and running them on every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from types import FunctionType
from typing import ParamSpec, TypeVar, cast

import numba

from scenarios.runtime.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

# The multiply-adds that make a thread worth starting.
_A_PART = 5e6


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, to run without the GIL, and keep the result on disk."""
    return _compile(function, set())


def reordering_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel whose floating-point sums may be regrouped, so that they vectorise."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def cores() -> int:
    """How many cores this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def in_parts(run: Callable[[tuple[int, int]], None], count: int, work: float) -> None:
    """Cover 0 to `count` with calls to `run`. The cuts depend on `work`, never on the machine."""
    parts = max(1, min(count, 8, int(work / _A_PART)))
    if parts == 1:
        run((0, count))
        return
    with ThreadPoolExecutor(min(parts, cores())) as pool:
        list(pool.map(run, pairwise(count * k // parts for k in range(parts + 1))))


def _compile(function: Callable[P, R], fastmath: set[str]) -> Callable[P, R]:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    # Numba has no public way to give a function another cache.
    compiled._cache = KernelCache(cast(FunctionType, function))
    return cast(Callable[P, R], compiled)
