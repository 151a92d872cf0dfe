"""Digests that change whenever a result might, and are otherwise the same in every process.

A pickle will not do: it holds addresses and file names, and sets come out in any order.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import random
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba.extending
import numpy as np

import simulator

CACHED = type(functools.cache(int))

_HOME = Path(simulator.__file__).parent.parent
_PACKAGES = ("scenarios", "policies", "simulator")
# The code that a result passes through.
_SOURCES = (
    "scenarios",
    "policies",
    "simulator/engines",
    "simulator/statistics",
    "simulator/experiments",
    "simulator/studies",
)
_ATOMS = (type(None), bool, int, float, complex, str, type(...))
# What Python itself notes on a class or a module.
_BOOKKEEPING = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "_abc_impl", "__builtins__", "__cached__", "__loader__", "__spec__"),
    *("__file__", "__path__", "__warningregistry__"),
}
# Every process seeds these anew, and each of SciPy's distributions holds one.
_GLOBAL_GENERATORS = (vars(np.random.mtrand)["_rand"], vars(random)["_inst"])


def build() -> str:
    """This acisim: its version and, since a clone may be edited, a digest of its code."""
    code = hashlib.sha256()
    for folder in _SOURCES:
        for path in sorted((_HOME / folder).rglob("[!.]*.py"), key=Path.as_posix):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{simulator.__version__}+{code.hexdigest()[:12]}"


def is_own(name: str | None) -> bool:
    """Whether the module called `name` is the user's, and not Python's, a library's or ours."""
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    places = [getattr(module, "__file__", None), *vars(module).get("__path__", ())]
    place = next((Path(each) for each in places if each), None)
    return not (
        place is None
        or str(name).partition(".")[0] in _PACKAGES
        or place.suffix in (".so", ".pyd")
        or {"site-packages", "dist-packages"} & set(place.parts)
        or place.is_relative_to(sysconfig.get_path("stdlib"))
    )


class Fingerprint:
    """A walk over an object and all that it can reach: data, code and the names that code reads.

    The user's own code is followed to its end. A library counts by its name and version.
    """

    def __init__(self, thing: object, seen: dict[int, tuple[int, object]] | None = None) -> None:
        self.modules: set[str] = set()  # The user's modules that were met.
        self.imports: dict[str, ModuleType] = {}  # Those that a function imports as it runs.
        self._seen = dict(seen or {})  # It keeps each object alive, so that no id comes twice.
        self._hash = hashlib.sha256()
        self._add(thing)
        self.digest = self._hash.hexdigest()[:32]

    def _add(self, thing: Any) -> None:
        kind = type(thing)
        if kind in _ATOMS or kind in (bytes, bytearray):
            data = ascii(thing).encode() if kind in _ATOMS else thing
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
            yield from sorted(map(self._apart, thing))
            yield type(thing), getattr(thing, "__dict__", None)
        elif isinstance(thing, CodeType):
            yield thing.co_code, thing.co_consts, thing.co_names, thing.co_exceptiontable
            yield thing.co_varnames, thing.co_freevars, thing.co_cellvars, thing.co_flags
            yield thing.co_argcount, thing.co_posonlyargcount, thing.co_kwonlyargcount
        elif isinstance(thing, FunctionType):
            yield from self._function(thing)
        elif isinstance(thing, type):
            own = self._meet(thing.__module__)
            yield thing.__qualname__
            yield (
                (type(thing), thing.__bases__, _contents(thing))
                if own
                else _library(thing.__module__)
            )
        elif isinstance(thing, ModuleType):
            yield _contents(thing) if self._meet(thing.__name__) else _library(thing.__name__)
        elif isinstance(thing, CACHED):
            yield thing.__wrapped__
        elif isinstance(thing, functools.cached_property):
            yield thing.func
        elif numba.extending.is_jitted(thing):
            yield thing.py_func, thing.targetoptions
        elif not any(thing is generator for generator in _GLOBAL_GENERATORS):
            yield from self._instance(thing)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        names = function.__globals__
        yield function.__qualname__, function.__closure__
        if not self._meet(names.get("__name__")):
            yield _library(names["__name__"]), function.__defaults__
            return
        yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        steps = list(_instructions(function.__code__))
        for index, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in names:
                yield step.argval, names[step.argval]
            elif step.opname == "IMPORT_NAME":
                level, members = steps[index - 2].argval, steps[index - 1].argval
                for module in _imported(step.argval, names, members or (), level):
                    if is_own(module.__name__):
                        self.imports[module.__name__] = module
                    yield module

    def _instance(self, thing: Any) -> Iterator[Any]:
        """What pickle would save of it."""
        reduce = cloudpickle.Pickler.dispatch_table.get(type(thing))
        try:
            recipe = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            recipe = uuid.uuid4().hex  # What cannot be seen may have changed.
        if isinstance(recipe, str):
            home = getattr(thing, "__module__", None)
            yield recipe, type(thing), getattr(thing, "__dict__", None)
            yield None if self._meet(home) else _library(str(home))
        else:
            yield from (list(part) if isinstance(part, Iterator) else part for part in recipe)

    def _apart(self, member: object) -> str:
        """The digest of a set's member, which must not depend on the members before it."""
        if type(member) in _ATOMS:
            return ascii(member)
        inner = Fingerprint(member, self._seen)
        self.modules |= inner.modules
        self.imports |= inner.imports
        return inner.digest

    def _meet(self, module: str | None) -> bool:
        if own := is_own(module):
            self.modules |= {str(module)} & sys.modules.keys()
        return own


def _contents(holder: type | ModuleType) -> tuple[tuple[str, Any], ...]:
    return tuple(item for item in sorted(vars(holder).items()) if item[0] not in _BOOKKEEPING)


def _library(name: str) -> tuple[str, ...]:
    """A library's module. Its file counts too, in case it changed and kept its version."""
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names or package in _PACKAGES:
        return (name,)
    source = Path(getattr(sys.modules[name], "__file__", None) or "")
    code = source.read_bytes() if source.suffix == ".py" and source.is_file() else b""
    version = getattr(sys.modules.get(package), "__version__", "")
    return name, str(version), hashlib.sha256(code).hexdigest()


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported(
    name: str, names: dict[str, Any], members: tuple[str, ...], level: int
) -> list[ModuleType]:
    """The modules that an import statement brings in. A failure is left for the policy to meet."""
    with contextlib.suppress(Exception):
        __import__(name, names, None, members, level)
        parts = importlib.util.resolve_name("." * level + name, names.get("__package__")).split(".")
        wanted = [".".join(parts[: count + 1]) for count in range(len(parts))]
        wanted += [".".join([*parts, member]) for member in members]
        return [sys.modules[each] for each in wanted if each in sys.modules]
    return []
