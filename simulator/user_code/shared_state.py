"""The variables that a policy's replications share, saved so that they can be put back.

The search follows the user's own functions, classes and objects, and stops at any library's.
"""

import gc
import io
import operator
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Self

import numpy as np

from policies import ByNode
from policies.custom import Custom
from policies.rule import Rule
from simulator.user_code.generators import as_generator
from simulator.user_code.origin import GLOBAL_GENERATORS, global_names, is_own

_MOST_SAVED, _MORE_A_NODE = 5_000, 20
_LARGEST_ARRAY = 10**7  # Bytes.
_UNSET = object()
_WRAPPERS = (tuple, MethodType, partial, property, classmethod, staticmethod)

Named = Iterator[tuple[str, Any]]


class _Contents:
    """What one thing holds: `read` gives bytes or a list of objects, and `put_back` the first."""

    def __init__(self, name: str, read: Callable[[], Any], put_back: Callable[[], object]) -> None:
        self._name, self._read, self._put_back, self._first = name, read, put_back, read()

    def changed(self) -> list[str]:
        latest, first = self._read(), self._first
        if isinstance(first, bytes):
            is_same = latest == first
        else:
            is_same = len(latest) == len(first) and all(map(operator.is_, latest, first))
        return [] if is_same else [self._name]

    def restore(self) -> None:
        if self.changed():
            self._put_back()


class _Attributes:
    """Those of `owner`, or `only` some. Each one's name is `pattern` with its key for the `{}`."""

    def __init__(self, pattern: str, owner: object, only: Iterable[str] | None = None) -> None:
        self._pattern, self._owner, self._only = pattern, owner, only
        self._first = self._read()

    def named(self) -> Named:
        return ((self._pattern.replace("{}", key, 1), x) for key, x in self._first.items())

    def changed(self) -> list[str]:
        return [self._pattern.replace("{}", key, 1) for key in self._changed_keys()]

    def restore(self) -> None:
        for key in self._changed_keys():
            if key in self._first:
                setattr(self._owner, key, self._first[key])
            else:
                delattr(self._owner, key)

    def _read(self) -> dict[str, Any]:
        values = vars(self._owner)
        if self._only is None:
            return {key: x for key, x in values.items() if callable(x) or not key.startswith("__")}
        return {key: values[key] for key in self._only if key in values}

    def _changed_keys(self) -> list[str]:
        latest, first = self._read(), self._first
        return [x for x in first | latest if first.get(x, _UNSET) is not latest.get(x, _UNSET)]


class _Globals:
    """A function's globals as attributes, since its module may be listed nowhere."""

    def __init__(self, function: FunctionType) -> None:
        self.__dict__ = function.__globals__


def members(policy: Rule) -> list[Rule]:
    """The prepared policy of each node, or the one that decides for all."""
    return list(policy.members.values()) if isinstance(policy, ByNode) else [policy]


class SharedState:
    """Every global, closure, default and attribute within reach of a policy or an actor.

    As a context, it puts them back on leaving.
    """

    def __init__(self, policy: Rule, actors: Iterable[object] = ()) -> None:
        self._variables: list[_Contents | _Attributes] = []
        self._generators: list[_Contents] = []
        self.streams: list[Any] = []  # The generators themselves.
        self.iterators: list[str] = []  # These cannot be read, or put back.
        queue = deque((f"the global generator of `{k}`", x) for k, x in GLOBAL_GENERATORS.items())
        queue.append(("the policy", policy))
        queue.extend(("the actor", each) for each in actors)
        seen: dict[int, object] = {}
        self._most = _MOST_SAVED
        while queue and len(self._variables) < self._most:
            name, thing = queue.popleft()
            if not isinstance(thing, int | float | str | None) and id(thing) not in seen:
                seen[id(thing)] = thing  # Kept alive, so that its id is not used again.
                queue.extend(self._in_code(name, thing))
                queue.extend(self._in_data(name, thing))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.restore()

    def changed(self) -> list[str]:
        """The names of the variables that no longer have their first values."""
        return list(dict.fromkeys(name for x in self._variables for name in x.changed()))

    def generators_used(self) -> list[str]:
        return list(dict.fromkeys(name for x in self._generators for name in x.changed()))

    def restore(self) -> None:
        self.restore_generators()
        for each in self._variables:
            each.restore()

    def restore_generators(self) -> None:
        for each in self._generators:
            each.restore()

    # Each of these saves what can change in a thing, and yields whatever that leads to.

    def _in_code(self, name: str, thing: Any) -> Named:
        if isinstance(thing, FunctionType) and is_own(thing.__globals__.get("__name__")):
            yield from self._in_function(thing)
        elif isinstance(thing, type):
            if is_own(thing.__module__):
                yield from self._save(f"the class attribute `{thing.__name__}.{{}}`", thing)
                yield from ((name, base) for base in thing.__bases__)
        elif isinstance(thing, ModuleType):
            if is_own(thing.__name__):
                yield from self._save(f"the global `{thing.__name__}.{{}}`", thing)
        elif is_own(type(thing).__module__) or isinstance(thing, SimpleNamespace):
            yield name, type(thing)
            if hasattr(thing, "__dict__"):
                yield from self._save(f"the attribute `{{}}` of {name}", thing)
        elif isinstance(thing, Custom):
            yield name, thing.code
        elif isinstance(thing, ByNode):
            self._most += _MORE_A_NODE * len(thing.members)
            yield from ((name, each) for each in members(thing))
        elif callable(thing):
            yield name, getattr(thing, "__wrapped__", None)  # Such as a cached function.

    def _in_function(self, function: FunctionType) -> Named:
        code = function.__code__
        yield from self._save("the global `{}`", _Globals(function), global_names(code))
        for key, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is still empty.
                name, value = f"the closure variable `{key}`", cell.cell_contents
                put_back = partial(setattr, cell, "cell_contents", value)
                self._variables.append(_Contents(name, partial(gc.get_referents, cell), put_back))
                yield name, value
        keys, values = code.co_varnames[: code.co_argcount], function.__defaults__ or ()
        defaults = dict(zip(keys[::-1], values[::-1], strict=False))
        for key, value in (defaults | (function.__kwdefaults__ or {})).items():
            yield f"the default of the argument `{key}`", value
        yield from self._save(f"the function attribute `{function.__name__}.{{}}`", function)

    def _in_data(self, name: str, thing: Any) -> Named:
        if generator := as_generator(thing):
            self.streams.append(generator)
            put_back = partial(generator.__setstate__, generator.__getstate__())
            read = lambda: pickle.dumps(generator.__getstate__())  # noqa: E731
            self._generators.append(_Contents(name, read, put_back))
        elif isinstance(thing, np.ndarray):
            if thing.flags.writeable and thing.nbytes <= _LARGEST_ARRAY:
                put_back = partial(np.copyto, thing, thing.copy())
                self._variables.append(_Contents(name, thing.tobytes, put_back))
        elif isinstance(thing, dict | list | set | deque):
            self._variables.append(_container(name, thing))
            yield from ((name, x) for x in (thing.values() if isinstance(thing, dict) else thing))
        elif isinstance(thing, _WRAPPERS):
            yield from ((name, each) for each in gc.get_referents(thing))
        elif isinstance(thing, Iterator) and not isinstance(thing, io.IOBase):
            self.iterators.append(name)

    def _save(self, pattern: str, owner: object, only: Iterable[str] | None = None) -> Named:
        self._variables.append(attributes := _Attributes(pattern, owner, only))
        return attributes.named()


def _container(name: str, container: Any) -> _Contents:
    is_dict = isinstance(container, dict)
    first = dict(container) if is_dict else list(container)

    def put_back() -> None:
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(first)

    return _Contents(name, lambda: [*container, *(container.values() if is_dict else ())], put_back)
