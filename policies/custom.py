"""Users' own policies: functions, classes and objects."""

import types
from collections.abc import Callable
from typing import Any

from policies.contract import Policy, copy_of, failure
from policies.state import State
from scenarios import InputError, Scenario
from scenarios.errors import brief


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
