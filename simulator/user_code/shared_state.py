"""The variables that a policy's replications share, saved so that they can be put back.

The search follows the user's own functions, classes and objects, and stops at any library's.
"""

import functools
import io
import operator
import pickle
import types
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from policies import ByNode
from policies.custom import Custom
from policies.rule import Rule
from simulator.user_code.generators import Generator, as_generator, set_state, state_of
from simulator.user_code.origin import GLOBAL_GENERATORS, global_names, is_own

_MOST_VARIABLES, _VARIABLES_A_NODE = 5_000, 20
_LARGEST_ARRAY = 10**7  # Bytes.
_UNSET = object()

Named = Iterator[tuple[str, Any]]


class Variable:
    """Something that can change, with its first value. By default, that is a list of objects."""

    def __init__(self, name: str, read: Callable[[], Any], write: Callable[[Any], object]) -> None:
        self.name, self._read, self._write, self._first = name, read, write, read()

    @property
    def changed(self) -> bool:
        now, first = self._read(), self._first
        if isinstance(now, bytes):
            return bool(now != first)
        return len(now) != len(first) or not all(map(operator.is_, now, first))

    def restore(self) -> None:
        if self.changed:
            self._write(self._first)


def members(policy: Rule) -> list[Rule]:
    """The prepared policy of each node, or the one that decides for all."""
    return list(policy.members.values()) if isinstance(policy, ByNode) else [policy]


class SharedState:
    """Every global, closure, default and attribute within reach of a policy or an actor."""

    def __init__(self, policy: Rule, actors: Iterable[object] = ()) -> None:
        self.variables: list[Variable] = []
        self.generators: list[Variable] = []
        self.streams: list[Generator] = []  # The generators themselves.
        self.iterators: list[str] = []  # These cannot be read, or put back.
        queue = deque(
            (f"the global generator of `{module}`", generator)
            for module, generator in GLOBAL_GENERATORS.items()
        )
        queue.append(("the policy", policy))
        queue.extend(("the actor", each) for each in actors)
        seen: dict[int, object] = {}
        self._most = _MOST_VARIABLES
        while queue and len(self.variables) < self._most:
            name, thing = queue.popleft()
            if not isinstance(thing, int | float | str | None) and id(thing) not in seen:
                seen[id(thing)] = thing  # Kept alive, so that its id is not used again.
                queue.extend(self._visit(name, thing))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.restore()

    def changed(self) -> list[str]:
        """The names of the variables that no longer have their first values."""
        return _changed(self.variables)

    def generators_used(self) -> list[str]:
        return _changed(self.generators)

    def restore(self) -> None:
        for each in self.generators + self.variables:
            each.restore()

    def restore_generators(self) -> None:
        for each in self.generators:
            each.restore()

    def _visit(self, name: str, thing: Any) -> Named:
        """Save what can change in `thing`, and yield whatever it leads to."""
        if isinstance(thing, types.FunctionType):
            yield from self._function(name, thing)
        elif isinstance(thing, types.MethodType):
            yield from ((name, thing.__func__), (name, thing.__self__))
        elif isinstance(thing, functools.partial):
            yield from ((name, each) for each in (thing.func, thing.args, thing.keywords))
        elif isinstance(thing, property):
            yield name, thing.fget
        elif isinstance(thing, type):
            if is_own(thing.__module__):
                yield from self._attributes(f"the class attribute `{thing.__name__}.{{}}`", thing)
                yield from ((name, base) for base in thing.__bases__)
        elif isinstance(thing, types.ModuleType):
            if is_own(thing.__name__):
                yield from self._attributes(f"the global `{thing.__name__}.{{}}`", thing)
        else:
            yield from self._object(name, thing)

    def _object(self, name: str, thing: Any) -> Named:
        if isinstance(thing, Custom):
            yield name, thing.code
        elif isinstance(thing, ByNode):
            self._most += _VARIABLES_A_NODE * len(thing.members)
            yield from ((name, each) for each in thing.members.values())

        if is_own(type(thing).__module__) or isinstance(thing, types.SimpleNamespace):
            yield name, type(thing)
            if hasattr(thing, "__dict__"):
                yield from self._attributes(f"the attribute `{{}}` of {name}", thing)
        elif callable(thing) or isinstance(thing, classmethod):
            yield name, getattr(thing, "__wrapped__", None)  # Such as a cached function.

        if generator := as_generator(thing):
            self.streams.append(generator)
            self.generators.append(_generator(name, generator))
        elif isinstance(thing, np.ndarray):
            if thing.flags.writeable and thing.nbytes <= _LARGEST_ARRAY:
                first = thing.copy()
                self.variables.append(
                    Variable(name, thing.tobytes, lambda _: np.copyto(thing, first))
                )
        elif isinstance(thing, dict | list | set | deque):
            self.variables.append(_container(name, thing))
            yield from ((name, x) for x in (thing.values() if isinstance(thing, dict) else thing))
        elif isinstance(thing, tuple):
            yield from ((name, each) for each in thing)
        elif isinstance(thing, Iterator) and not isinstance(thing, io.IOBase):
            self.iterators.append(name)

    def _function(self, name: str, function: types.FunctionType) -> Named:
        code, namespace = function.__code__, function.__globals__
        if not is_own(namespace.get("__name__")):
            yield name, getattr(function, "__wrapped__", None)
            return
        for key in global_names(code):
            yield self._entry(f"the global `{key}`", namespace, key)
        for key, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is still empty.
                label = f"the closure variable `{key}`"
                yield self._attribute(label, cell, "cell_contents", getattr)
        keys, values = code.co_varnames[: code.co_argcount], function.__defaults__ or ()
        defaults = dict(zip(keys[::-1], values[::-1], strict=False))
        for key, value in (defaults | (function.__kwdefaults__ or {})).items():
            yield f"the default of the argument `{key}`", value
        yield from self._attributes(f"the function attribute `{function.__name__}.{{}}`", function)

    def _entry(self, name: str, namespace: dict[str, Any], key: str) -> tuple[str, Any]:
        def write(first: list[Any]) -> None:
            namespace[key] = first[0]
            if first[0] is _UNSET:
                del namespace[key]

        self.variables.append(Variable(name, lambda: [namespace.get(key, _UNSET)], write))
        return name, namespace.get(key)

    def _attribute(self, name: str, owner: Any, key: str, read: Any) -> tuple[str, Any]:
        def write(first: list[Any]) -> None:
            setattr(owner, key, first[0])

        self.variables.append(Variable(name, lambda: [read(owner, key)], write))
        return name, read(owner, key)

    def _attributes(self, pattern: str, owner: Any) -> Named:
        """Each attribute of `owner`, and the list of them, since more may appear."""

        def keys() -> list[str]:
            return [key for key in vars(owner) if key != "__slotnames__"]  # Copying adds that.

        def drop_new(first: list[str]) -> None:
            for key in set(keys()) - set(first):
                delattr(owner, key)

        self.variables.append(Variable(pattern.replace("{}", "…", 1), keys, drop_new))
        for key in keys():
            if callable(vars(owner)[key]) or not key.startswith("__"):
                name = pattern.replace("{}", key, 1)
                yield self._attribute(name, owner, key, lambda x, key: vars(x).get(key))


def _changed(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(each.name for each in variables if each.changed))


def _generator(name: str, generator: Generator) -> Variable:
    first = state_of(generator)
    return Variable(
        name, lambda: pickle.dumps(state_of(generator)), lambda _: set_state(generator, first)
    )


def _container(name: str, container: Any) -> Variable:
    def read() -> list[Any]:
        return [*container, *container.values()] if isinstance(container, dict) else [*container]

    def write(first: list[Any]) -> None:
        container.clear()
        if isinstance(container, dict):
            half = len(first) // 2
            container.update(dict(zip(first[:half], first[half:], strict=True)))
        elif isinstance(container, set):
            container.update(first)
        else:
            container.extend(first)

    return Variable(name, read, write)
