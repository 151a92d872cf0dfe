"""Policies packed with the user's code, for a worker that cannot see the user's files."""

import builtins
import functools
import io
import pickle
import sys
from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from policies.rule import Rule
from scenarios import InputError
from scenarios.errors import brief
from simulator.engines.actors import NO_ACTORS, Actors
from simulator.output.wording import listed
from simulator.sweeps.fingerprint import CACHED, Fingerprint, Imports
from simulator.user_code.origin import is_own

_LOADER_KEYS = ("__builtins__", "__loader__", "__spec__")


class Team(NamedTuple):
    """Policies that run together, with the actors."""

    fingerprint: str
    contents: bytes
    names: tuple[str, ...]  # Those of the packed policies that are to run.
    are_defaults: bool  # Whether `compare` chooses the policies itself.

    def unpack(self) -> tuple[dict[str, Rule], Actors]:
        """New copies, variables and all, so that no cell depends on what its worker did before."""
        policies, actors, imports = pickle.loads(self.contents)
        for function, modules in imports.items():
            importer = functools.partial(_import, modules)
            function.__builtins__.update(vars(builtins), __import__=importer)
            function.__globals__["__builtins__"] = function.__builtins__  # For functions within it.
        return {name: policies[name] for name in self.names}, actors


def pack(
    policies: Mapping[str, Rule], actors: Actors = NO_ACTORS, *, are_defaults: bool = False
) -> Team:
    """The actors travel with the policies, so that they still share whatever they shared."""
    try:
        walk = Fingerprint((policies, *actors, are_defaults))
        contents = _by_value((policies, actors, _by_folder(walk.imports)), walk)
    except Exception as error:
        names = listed([brief(name) for name in policies], "or")
        others = f", with the actors {brief(actors.names)}," if actors else ""
        raise InputError(
            f"The policy {names}{others} cannot be sent to a worker ({error}). Keep open files, "
            "locks and connections out of its attributes and its modules' variables."
        ) from error
    return Team(walk.digest, contents, tuple(policies), are_defaults)


def _by_folder(imports: Imports) -> Imports:
    """Functions from one folder, which has built-ins of its own, see the same modules."""
    folders: dict[int, dict[str, ModuleType]] = {}
    shared: Imports = {}
    for function, modules in imports.items():
        shared[function] = folders.setdefault(id(function.__globals__.get("__builtins__")), {})
        shared[function].update(modules)
    return shared


def _import(modules: dict[str, ModuleType], *arguments: Any) -> ModuleType:
    """Two policies may each have a module of one name, so it is listed just as it is imported."""
    sys.modules.update(modules)
    return builtins.__import__(*arguments)


def _by_value(thing: object, walk: Fingerprint) -> bytes:
    names = walk.modules - cloudpickle.list_registry_pickle_by_value()
    added = [sys.modules[name] for name in names]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        with io.BytesIO() as file:
            _Pickler(file, walk.imports).dump(thing)
            return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds what cloudpickle refuses, or would copy with another meaning."""

    def __init__(self, file: io.BytesIO, imports: Imports) -> None:
        super().__init__(file)
        self._imports = imports

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType) and thing in self._imports:
            make, arguments, *rest = super().reducer_override(thing)
            return _with_blank_builtins, (make, arguments), *rest
        if isinstance(thing, ModuleType) and is_own(thing.__name__):
            names = {key: value for key, value in vars(thing).items() if key not in _LOADER_KEYS}
            # `globals_ref` holds the one dictionary that the module's copied functions will share.
            return _Module, (self.globals_ref.setdefault(id(vars(thing)), {}),), names
        if isinstance(thing, CACHED) and is_own(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, functools.cached_property):
            return type(thing), (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


class _Module:
    """A module's copy whose attributes are its functions' globals, as a real one's are."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.__dict__ = names


def _with_blank_builtins(make: Callable[..., FunctionType], arguments: Any) -> FunctionType:
    """A function takes its built-ins when it is made. `unpack` fills them in."""
    plain = make(*arguments)
    plain.__globals__["__builtins__"] = {}
    return FunctionType(plain.__code__, plain.__globals__, closure=plain.__closure__)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
