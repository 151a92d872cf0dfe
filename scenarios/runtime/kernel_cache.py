"""Compiled kernels on disk, under a name that changes with anything that went into them.

Numba's own cache watches only the file of the function that it compiled, and keeps all of its
signatures in one index, which two processes can overwrite for each other. Here each entry has a
file of its own, with a checksum. The cache only saves time, so no failure of it stops a run: what
cannot be saved or loaded is compiled again.
"""

import hashlib
import inspect
import pickle
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache, NullCache

_PACKAGES = ("scenarios", "policies", "simulator")
# These files set how a kernel is compiled.
_TOOLS = (__file__, *(str(Path(__file__).with_name(x)) for x in ("jit.py", "quick_compiling.py")))


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: FunctionType) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return self._entry(signature, context).load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._entry(signature, compiled.target_context).save_overload(signature, compiled)

    def _entry(self, signature: Any, context: Any) -> Any:
        if any(
            isinstance(x, numba.types.Dispatcher) for x in getattr(signature, "args", signature)
        ):
            raise LookupError("a kernel that is handed a function is compiled in each process")
        function = self._function
        parts = [*_ingredients(function, set()), _layout(signature), *map(_read, _TOOLS)]
        parts += [numba.__version__, repr(context.codegen().magic_tuple())]  # And the processor.
        digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]
        named = FunctionType(function.__code__, function.__globals__)
        named.__qualname__ = f"{function.__name__}.{digest}"
        entry = FunctionCache(named)
        entry._cache_file = _CheckedFile(Path(entry.cache_path, f"{entry._impl.filename_base}.nbc"))
        return entry


class _CheckedFile:
    """One entry. Damaged machine code can still unpickle, and would then crash the process."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def load(self, key: object) -> Any:
        checksum, _, content = self._path.read_bytes().partition(b"\n")
        if checksum != _checksum(content):
            return None
        saved_key, compiled = pickle.loads(content)
        return compiled if saved_key == key else None

    def save(self, key: object, compiled: object) -> None:
        content = serialize.dumps((key, compiled))
        draft = self._path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            draft.write_bytes(_checksum(content) + b"\n" + content)
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _ingredients(thing: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """The source of `thing` and of all that it calls, and the constants that they read."""
    thing = getattr(thing, "py_func", thing)
    if not isinstance(thing, FunctionType | ModuleType | type):
        yield repr(thing) if isinstance(thing, int | float | str | tuple) else type(thing).__name__
    elif id(thing) not in seen and (file := _our_file(thing)):
        yield _read(file)
        if isinstance(thing, FunctionType):
            seen.add(id(thing))
            names = tuple(_names(thing.__code__))
        scope = thing.__globals__ if isinstance(thing, FunctionType) else vars(thing)
        for name in names:
            if name in scope and not isinstance(thing, type):
                yield from _ingredients(scope[name], seen, names)


def _our_file(thing: FunctionType | ModuleType | type) -> str | None:
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return inspect.getfile(thing) if module.partition(".")[0] in _PACKAGES else None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _layout(kind: Any) -> str:
    """A Numba type in full: its name alone leaves out the fields of a named tuple."""
    kind = getattr(kind, "signature", kind)
    parts = kind if isinstance(kind, tuple) else getattr(kind, "args", getattr(kind, "types", None))
    if parts is None:
        return str(kind)
    return f"{getattr(kind, 'fields', '')}({', '.join(map(_layout, parts))})"


@cache
def _read(file: str) -> str:
    return _checksum(Path(file).read_bytes()).decode()


def is_kernel(dispatcher: Any) -> bool:
    """Whether a Numba function is one of ours, which are kept on disk."""
    return isinstance(getattr(dispatcher, "_cache", None), KernelCache)
