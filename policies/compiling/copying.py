"""A copy of a rule for Numba, in which all that it reads from outside is fixed and checked."""

import builtins
import hashlib
import sys
from collections.abc import Hashable, Mapping
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from policies.compiling.bytecode import Use, for_numba, outside_names
from policies.compiling.functions import FUNCTIONS
from policies.compiling.objects import ConstantDict
from policies.compiling.passes import RuleCompiler
from policies.compiling.refusals import RefusalError
from policies.compiling.sequences import ConstantList
from policies.contract import Policy

_NUMBERS = (int, float, np.integer, np.floating, np.bool_)
_LIBRARIES = {*sys.stdlib_module_names, "scipy", "pandas"}
_MISSING = object()


class Copier:
    """Two copies with the same `key` compile to the same code."""

    def __init__(self, function: FunctionType) -> None:
        self.refusals: list[RefusalError] = []  # Filled as it fails to compile, innermost first.
        self._parts: list[Hashable] = []
        self._helpers: dict[FunctionType, Any] = {}
        self._numpy_reads: list[str] = []  # Each use of an array, a number or a function of NumPy.
        self.rule = self._function(function, is_rule=True)
        self.key = tuple(self._parts)

    def _function(self, function: FunctionType, *, is_rule: bool = False) -> Any:
        if function in self._helpers:
            self._parts.append(list(self._helpers).index(function))
            self._numpy_reads.extend(self._helpers[function].py_func.numpy_names)
            return self._helpers[function]
        code = function.__code__
        self._parts.append(code)
        uses, new_code = outside_names(code), for_numba(code)
        # Numba mistakes the defaults of keyword-only arguments, so make them ordinary ones.
        count = code.co_argcount + code.co_kwonlyargcount
        keywords = code.co_varnames[code.co_argcount : count]
        new_code = new_code.replace(co_argcount=count, co_kwonlyargcount=0)
        defaults = [*(function.__defaults__ or ())]
        defaults += [(function.__kwdefaults__ or {}).get(name) for name in keywords]
        fixed = (
            ()
            if is_rule
            else tuple(self._fixed(x, "A default", Use(None, {}), code) for x in defaults)
        )

        names: dict[str, Any] = {"__name__": __name__}
        cells = {name: CellType(None) for name in code.co_freevars}
        copy: Any = FunctionType(new_code, names, None, fixed, tuple(cells.values()))
        copy.returns_order, copy.refusals = is_rule, self.refusals
        copy.numpy_names, copy.numpy_reads = set(), self._numpy_reads
        jitted = numba.njit(pipeline_class=RuleCompiler, boundscheck=True, forceinline=is_rule)(
            copy
        )
        if not is_rule:
            self._helpers[function] = jitted
        for name, use in uses.items():
            reads_before = len(self._numpy_reads)
            value = self._fixed(_look_up(function, name), name, use, code)
            if len(self._numpy_reads) > reads_before:
                copy.numpy_names.add(name)
            if name in cells:
                cells[name].cell_contents = value
            else:
                names[name] = value
        return jitted

    def _fixed(self, value: Any, name: str, use: Use, code: CodeType) -> Any:
        """What stands for `value` in compiled code."""

        def each(items: Any) -> list[Any]:
            return [self._fixed(item, name, Use(use.line, {}), code) for item in items]

        if isinstance(value, np.ndarray | np.generic) or value is np:
            self._numpy_reads.append(name)
        if value is _MISSING:
            raise RefusalError(code, use.line, f"{name} is not defined.")
        if isinstance(value, int) and not -(2**63) <= value < 2**63:
            raise RefusalError(code, use.line, f"{name} is too large. Make it a float.")
        if value is None or isinstance(value, (*_NUMBERS, str)):
            self._parts.append(repr(value))
            return value
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            self._parts.append(
                (str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest())
            )
            return value.copy()
        if isinstance(value, tuple | list | set | frozenset):
            self._parts.append((type(value).__name__, getattr(value, "_fields", ()), len(value)))
            items = each(value)
            if isinstance(value, tuple):
                return getattr(value, "_make", tuple)(items)
            return _as_list(items)
        if isinstance(value, Mapping) and value and not hasattr(value, "__missing__"):
            start = len(self._parts)
            self._parts.append(("dict", len(value)))
            keys, values = tuple(each(value)), _as_list(each(value.values()))
            identity = hashlib.sha256(repr(self._parts[start:]).encode()).hexdigest()
            return ConstantDict(keys, values, identity)
        if use.attributes:  # A module, or an object that holds settings.
            holder = ModuleType(name)
            for key, inner in use.attributes.items():
                found = getattr(value, key, _MISSING)
                setattr(holder, key, self._fixed(found, f"{name}.{key}", inner, code))
            return holder
        return self._callable(value, name, use, code)

    def _callable(self, value: Any, name: str, use: Use, code: CodeType) -> Any:
        owner = getattr(value, "__self__", None)
        home = str(getattr(value, "__module__", None) or type(owner or value).__module__)
        package = home.partition(".")[0]
        if package == "numpy":
            self._numpy_reads.append(name)
        if package in ("random", "secrets") or home.startswith("numpy.random"):
            raise RefusalError(code, use.line, "A compiled rule cannot draw random numbers.")
        if isinstance(value, Policy) and hasattr(value, "__wrapped__"):
            if value._traits().memoryless and ":" not in value.name:  # Just as it was written.
                return self._function(value.__wrapped__)
        elif numba.extending.is_jitted(value):
            return self._function(value.py_func)
        elif isinstance(value, Hashable) and value in FUNCTIONS:
            self._parts.append(value)
            return FUNCTIONS[value]
        elif (package == "numpy" and callable(value)) or _is_exception(value):
            self._parts.append(value)
            return value
        elif isinstance(value, FunctionType) and (
            package not in _LIBRARIES or _is_beside(value, code)
        ):
            return self._function(value)
        hint = (
            f"A compiled rule cannot use {name}. It can read numbers, and tuples, lists, dicts and "
            "arrays of them, and call math and your own functions."
        )
        raise RefusalError(code, use.line, hint)


def _is_exception(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Exception)


def _is_beside(function: FunctionType, code: CodeType) -> bool:
    """A user's file may have a standard module's name."""
    return function.__code__.co_filename == code.co_filename


def _as_list(items: list[Any]) -> Any:
    if all(isinstance(item, _NUMBERS) for item in items):
        are_whole = not any(isinstance(item, float | np.floating) for item in items)
        return ConstantList(np.array(items, np.int64 if are_whole else np.float64))
    return tuple(items)


def _look_up(function: FunctionType, name: str) -> Any:
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    if name not in cells:
        return function.__globals__.get(name, getattr(builtins, name, _MISSING))
    try:
        return cells[name].cell_contents
    except ValueError:
        return _MISSING
