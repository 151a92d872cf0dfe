"""While one of our kernels compiles, leave out what takes time and gains nothing.

Compiling makes objects by the million, among which Python would look for garbage. Numba optimises
each function alone, before it optimises the whole module in the same ways, and it reads all its
flags one by one at every call that it types. And LLVM unrolls and vectorises loops, which only
slows one over a few nodes, or one yet to be inlined. All this slows a first run by a sixth.
"""

import gc
from contextlib import ExitStack
from functools import cache
from typing import Any

from numba.core import event
from numba.core.codegen import CPUCodeLibrary
from numba.core.targetconfig import TargetConfig

from scenarios.runtime.kernel_cache import is_kernel


class QuickCompiling(event.Listener):  # type: ignore[misc]
    """It puts everything back afterwards, so that other users of Numba see no change."""

    def __init__(self) -> None:
        self._compiling: list[Any] = []  # A kernel, and the chain of its parts that it waits for.
        self._undo = ExitStack()

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not self._compiling:
            if not is_kernel(dispatcher):
                return
            self._begin()
        self._compiling.append(dispatcher)

    def on_end(self, ended: Any) -> None:
        if self._compiling:
            self._compiling.pop()
            if not self._compiling:
                self._undo.close()

    def _begin(self) -> None:
        add = CPUCodeLibrary.add_ir_module
        for owner, name, method in (
            (CPUCodeLibrary, "add_ir_module", lambda library, x: add(library, self._mark(x))),
            (CPUCodeLibrary, "_optimize_functions", _only_lay_out),
            (TargetConfig, "values", _all_flags),
        ):
            self._undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, method)
        if gc.isenabled():
            self._undo.callback(gc.enable)
            gc.disable()

    def _mark(self, module: Any) -> Any:
        dispatcher = self._compiling[-1]
        has_short_loops = hasattr(dispatcher.py_func, "has_short_loops")
        has_long_loops = hasattr(dispatcher.py_func, "has_long_loops")
        for function in module.functions:
            if function.is_declaration:
                continue
            if has_short_loops or dispatcher.targetoptions.get("forceinline"):
                function.attributes.add("optsize")
            if has_short_loops:  # This is LLVM's way to say "do not vectorise".
                function.attributes.add("noimplicitfloat")
            if has_long_loops and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        return module


def _only_lay_out(library: Any, module: Any) -> None:
    module.data_layout = library._codegen._data_layout


def _all_flags(flags: Any) -> dict[str, Any]:
    return {**_default_flags(flags.__class__), **flags._values}


@cache
def _default_flags(kind: Any) -> dict[str, Any]:
    return {name: option.default for name, option in kind.options.items()}
