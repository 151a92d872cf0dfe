"""Users' own policies: functions, classes and objects, from Python or from a file."""

import sys
import types
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from policies.contract import Policy, copy_of, failure
from policies.state import State
from scenarios import InputError, Scenario
from scenarios.errors import brief, suggest


class Custom(Policy):
    """Any callable that takes a `State`. If it has a `prepare` method, that gets the plan."""

    _wraps_users_code = True

    def __init__(self, rule: Callable[[State], float]) -> None:
        self.rule = rule

    def prepare(self, plan: Scenario) -> None:
        if prepare := getattr(self.rule, "prepare", None):
            prepare(plan)

    def __call__(self, state: State) -> float:
        return self.rule(state)

    def fresh(self) -> "Custom":
        return self if isinstance(self.rule, types.FunctionType) else super().fresh()


def adopt(thing: Any) -> Policy:
    """A named `Policy` of its own for a user's function, class or object."""
    name = getattr(thing, "name", None)
    if not isinstance(name, str) or not name:
        name = getattr(thing, "__name__", type(thing).__name__)
    if isinstance(thing, type):
        try:
            thing = thing()
        except Exception as error:
            raise failure(name, "when created without arguments", error) from error
        return adopt(thing)
    if not callable(thing):
        raise InputError(f"{brief(thing)} is not a policy. Give a function of the state.")
    policy: Policy = copy_of(thing if isinstance(thing, Policy) else Custom(thing))
    policy.name = name
    return policy


def run_file(path: Path, holds: str) -> types.ModuleType:
    """Run a user's file by its path, so that even one called `policies.py` works."""
    if not path.is_file():
        raise InputError(f"There is no {holds} file {brief(str(path))}.")
    module = types.ModuleType(f"acisim_policy_{uuid.uuid4().hex}")
    module.__file__ = str(path.resolve())
    # Last on the path, the file's neighbours can be imported but hide nothing.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    # Dataclasses need the module listed while it runs. Unlisted afterwards, it pickles by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[module.__name__]
    return module


def defined_in(module: types.ModuleType, path: Path, name: str) -> Any:
    if name not in vars(module):
        defined = [
            key
            for key, value in vars(module).items()
            if getattr(getattr(value, "__wrapped__", value), "__module__", None) == module.__name__
        ]
        hint = suggest(name, defined) if defined else "It defines no function or class."
        raise InputError(f"{path} has nothing called {brief(name)}. {hint}")
    return vars(module)[name]


def load_from_file(path: Path, name: str) -> Policy:
    policy = adopt(defined_in(run_file(path, "policy"), path, name))
    if policy.name == "<lambda>":
        policy.name = name
    return policy
