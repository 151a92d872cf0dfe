"""Digests that change whenever a result might, and are otherwise the same in every process.

A pickle will not do: it holds addresses and file names, and sets come out in any order.
"""

import ast
import contextlib
import functools
import hashlib
import sys
import uuid
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba.extending

import simulator
from simulator.user_code.origin import (
    GLOBAL_GENERATORS,
    OUR_PACKAGES,
    global_names,
    instructions,
    is_own,
)

CACHED = type(functools.cache(int))
# The user's modules that each function imports as it runs, by name.
Imports = dict[FunctionType, dict[str, ModuleType]]

_ROOT = Path(simulator.__file__).parent.parent
# No result passes through these parts of `simulator`. All other code counts, a new folder too.
_FRONT_ENDS = {"checker", "cli", "environment", "figures", "game", "report"}
_SCALARS = (type(None), bool, int, float, complex, str, type(...))
# Python sets these on a class or a module, and they bear on no result.
_METADATA = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "_abc_impl", "__builtins__", "__cached__", "__loader__", "__spec__"),
    *("__file__", "__path__", "__warningregistry__"),
}


@functools.cache
def build() -> str:
    """This acisim: its version and, since a clone may be edited, a digest of its code."""
    code = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted((_ROOT / package).rglob("[!.]*.py"), key=Path.as_posix):
            if package != "simulator" or path.relative_to(_ROOT).parts[1] not in _FRONT_ENDS:
                code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{simulator.__version__}+{code.hexdigest()[:12]}"


class Fingerprint:
    """A walk over an object and all that it can reach: data, code and the names that code reads.

    The user's own code is followed to its end. A library counts by its name and version.
    """

    def __init__(self, thing: object, seen: dict[int, tuple[int, object]] | None = None) -> None:
        self.modules: set[str] = set()  # The user's modules that it reaches.
        self.imports: Imports = {}
        self._seen = dict(seen or {})  # It keeps each object alive, so that no id comes twice.
        self._hash = hashlib.sha256()
        self._add(thing)
        self.digest = self._hash.hexdigest()[:32]

    def _add(self, thing: Any) -> None:
        kind = type(thing)
        if kind in _SCALARS or kind in (bytes, bytearray):
            data = ascii(thing).encode() if kind in _SCALARS else thing
            self._hash.update(f"{kind.__name__} {len(data)}:".encode() + data)
        elif id(thing) in self._seen:
            self._add(("seen", self._seen[id(thing)][0]))
        else:
            # Whether equal constants are one object depends on how the code was loaded.
            if kind not in (tuple, frozenset, CodeType):
                self._seen[id(thing)] = len(self._seen), thing
            self._hash.update(f"{kind.__name__}(".encode())
            for part in self._parts(thing):
                self._add(part)
            self._hash.update(b")")

    def _parts(self, thing: Any) -> Iterator[Any]:
        if type(thing) in (tuple, list):
            yield from thing
        elif type(thing) is dict:
            yield from thing.items()
        elif isinstance(thing, set | frozenset):
            yield from sorted(map(self._member_digest, thing))
            yield type(thing), getattr(thing, "__dict__", None)
        elif isinstance(thing, CodeType):
            yield thing.co_code, thing.co_consts, thing.co_names, thing.co_exceptiontable
            yield thing.co_varnames, thing.co_freevars, thing.co_cellvars, thing.co_flags
            yield thing.co_argcount, thing.co_posonlyargcount, thing.co_kwonlyargcount
        elif isinstance(thing, ast.AST):  # A compiled rule's source, wherever it is in its file.
            yield ast.dump(thing)
        elif isinstance(thing, FunctionType):
            yield from self._function(thing)
        elif isinstance(thing, type):
            yield thing.__qualname__
            if self._record_if_own(thing.__module__):
                yield type(thing), thing.__bases__, _contents(thing)
            else:
                yield _library(thing.__module__)
        elif isinstance(thing, ModuleType):
            name = thing.__name__
            yield _contents(thing) if self._record_if_own(name) else _library(name)
        elif isinstance(thing, CACHED):
            yield thing.__wrapped__
        elif isinstance(thing, functools.cached_property):
            yield thing.func
        elif numba.extending.is_jitted(thing):
            yield thing.py_func, thing.targetoptions
        elif any(thing is generator for generator in GLOBAL_GENERATORS.values()):
            return  # Every process seeds these anew, and each of SciPy's distributions holds one.
        else:
            yield from self._instance(thing)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        names = function.__globals__
        yield function.__qualname__, function.__closure__
        if not self._record_if_own(names.get("__name__")):
            yield _library(names["__name__"]), function.__defaults__
            return
        yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        yield from ((key, names[key]) for key in global_names(function.__code__) if key in names)
        for module in _imported_by(function):
            if is_own(module.__name__):
                self.imports.setdefault(function, {})[module.__name__] = module
            yield module

    def _instance(self, thing: Any) -> Iterator[Any]:
        """What pickle would save of it."""
        reduce = cloudpickle.Pickler.dispatch_table.get(type(thing))
        try:
            reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            reduced = uuid.uuid4().hex  # What cannot be seen may have changed.
        if isinstance(reduced, str):
            home = getattr(thing, "__module__", None)
            yield reduced, type(thing), getattr(thing, "__dict__", None)
            yield None if self._record_if_own(home) else _library(str(home))
        else:
            yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)

    def _member_digest(self, member: object) -> str:
        """The digest of a set's member, which must not depend on the members before it."""
        if type(member) in _SCALARS:
            return ascii(member)
        inner = Fingerprint(member, self._seen)
        self.modules |= inner.modules
        self.imports |= inner.imports
        return inner.digest

    def _record_if_own(self, module: str | None) -> bool:
        if is_users := is_own(module):
            self.modules |= {str(module)} & sys.modules.keys()
        return is_users


def _contents(holder: type | ModuleType) -> tuple[tuple[str, Any], ...]:
    return tuple(item for item in sorted(vars(holder).items()) if item[0] not in _METADATA)


def _library(name: str) -> tuple[str, ...]:
    """A library's module. Its file counts too, in case it changed and kept its version."""
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names or package in OUR_PACKAGES:
        return (name,)
    source = Path(getattr(sys.modules[name], "__file__", None) or "")
    code = source.read_bytes() if source.suffix == ".py" and source.is_file() else b""
    version = getattr(sys.modules.get(package), "__version__", "")
    return name, str(version), hashlib.sha256(code).hexdigest()


def _imported_by(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that its import statements bring in. A failed import is left to the policy."""
    steps, names = list(instructions(function.__code__)), function.__globals__
    # A policy file has an import function of its own, which finds its neighbours.
    load = function.__builtins__["__import__"]  # type: ignore[attr-defined, unused-ignore]
    # The two steps before an import load its number of leading dots and the names after `import`.
    for dots, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            loaded: list[object] = []
            with contextlib.suppress(Exception):
                for name in accumulate(step.argval.split("."), "{}.{}".format):
                    loaded.append(load(name, names, None, ["__name__"], dots.argval))
                module = load(step.argval, names, None, members.argval or (), dots.argval)
                loaded += [getattr(module, member, None) for member in members.argval or ()]
            yield from (each for each in loaded if isinstance(each, ModuleType))
