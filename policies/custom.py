"""Users' own functions, classes and objects, each wrapped in a rule."""

import copy
import inspect
import types
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from numpy.typing import ArrayLike

from policies.contract import CentralPolicy, Policy, copy_of
from policies.level_rule import LevelRule
from policies.order_up_to import OrderUpTo, ordering_of
from policies.ordering import Ordering
from policies.rule import CentralRule, Rule, failure
from policies.solvers.rounding import to_nearest
from policies.users_rule import UsersRule, as_number
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.pmf import Floats, Ints


class Custom(UsersRule):
    """`code` is any callable that takes a `State`. If it has a `prepare`, that gets the plan."""

    def __init__(self, code: Any, name: str = "") -> None:
        self.code, self.name = code, name
        self._keywords: Mapping[str, float] = {}  # A function's changed parameters.
        tune = getattr(code, "tune", None)
        tune = tune if isinstance(tune, Mapping) else {}
        if isinstance(code, types.FunctionType):
            self.declare(_defaults(code), tune)
        elif tune:
            self._declare_attributes(tune)

    def _declare_attributes(self, tune: Mapping[str, Any]) -> None:
        """An object keeps its parameters in attributes. One that it was given is not tuned."""
        kind = type(self.code)
        for key in (*_arguments(kind), *tune):
            if not hasattr(self.code, key):
                raise InputError(
                    f"{self.name} has no attribute {brief(key)}. A class that is tuned keeps each "
                    f"argument of __init__ in an attribute of its name, as in self.{key} = {key}."
                )
        usual = {key: getattr(kind, key, None) for key in tune} | _defaults(kind)
        numbers = {key: x for key in usual if (x := as_number(getattr(self.code, key))) is not None}
        # The default says whether a parameter is whole.
        self.declare(
            {k: float(x) if isinstance(usual[k], float) else x for k, x in numbers.items()}, tune
        )
        self.ranges = {k: x for k, x in self.ranges.items() if usual[k] in (None, numbers[k])}

    def at(self, parameters: Mapping[str, Any]) -> Self:
        new = super().at(parameters)
        changed = {key: x for key, x in new.parameters.items() if x != self.parameters[key]}
        if isinstance(self.code, types.FunctionType):
            new._keywords = {**self._keywords, **changed}
            return new
        new.code = code = copy_of(self).code
        if changed:
            # Whatever `__init__` works out from its arguments must follow them.
            arguments = {
                key: changed.get(key, getattr(code, key)) for key in _arguments(type(code))
            }
            try:
                code.__init__(**arguments)
            except Exception as error:
                raise failure(self.name, f"when created with {arguments}", error) from error
            vars(code).update({k: x for k, x in new.parameters.items() if k not in arguments})
        return new

    def prepare(self, plan: Scenario) -> None:
        if prepare := getattr(self.code, "prepare", None):
            prepare(plan)
        if isinstance(self.code, Policy):
            self.notes = tuple(dict.fromkeys([*self.notes, *self.code.notes]))
        if isinstance(self.code, OrderUpTo):
            object.__setattr__(self.code, "pack_rounding", to_nearest(plan.retailer.orders))

    def __call__(self, state: Any) -> Any:
        return self.code(state, **self._keywords) if self._keywords else self.code(state)

    def fresh(self) -> Self:
        if self.traits.memoryless or isinstance(self.code, types.FunctionType):
            return self
        if not isinstance(self.code, Policy):
            return super().fresh()
        new = copy.copy(self)
        new.code = self.code.fresh()
        return new


class CustomCentral(Custom, CentralRule):
    """`code` is a `CentralPolicy`."""


class CustomLevels(Custom, LevelRule):
    """`code` is an `OrderUpTo` whose `levels` decide its orders."""

    def prepare(self, plan: Scenario) -> None:
        super().prepare(plan)
        self.reorder = self.code.reorder

    def levels(self, periods: Ints, announced: Floats) -> ArrayLike:
        levels: ArrayLike = self.code.levels(periods, announced)
        return levels

    @property
    def reads_announcements(self) -> bool:
        return bool(self.code.reads_announcements)

    def ordering(self) -> Ordering:
        return ordering_of(self.code)


def adopt(thing: Any) -> Rule:
    """A named rule of its own for any policy, function, class or object."""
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
    rule: Rule = copy_of(thing if isinstance(thing, Rule) else _wrapper(thing)(thing, name))
    rule.name = name
    with suppress(AttributeError):  # A user's class may be frozen, or work its own name out.
        object.__setattr__(unwrapped(rule), "name", name)
    return rule


def unwrapped(rule: Rule) -> Policy:
    """What to hand back to a user, who expects a policy of their own class to keep that class."""
    return rule.code if isinstance(rule, Custom) and isinstance(rule.code, Policy) else rule


def _wrapper(code: Any) -> type[Custom]:
    if isinstance(code, CentralPolicy):
        return CustomCentral
    # A subclass's own `__call__` or `level` can order anything, whatever `levels` says.
    is_plain = all(getattr(type(code), x, None) is getattr(OrderUpTo, x) for x in _BY_LEVELS)
    return CustomLevels if is_plain else Custom


_BY_LEVELS = ("__call__", "level")


def _arguments(code: Any) -> dict[str, Any]:
    """The arguments that a function or a class takes by name, each with its default."""
    with suppress(ValueError):  # A class that extends one of Python's own may have no signature.
        arguments = inspect.signature(code, follow_wrapped=False).parameters.values()
        return {
            x.name: x.default
            for x in arguments
            if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)
        }
    return {}


def _defaults(code: Any) -> dict[str, float]:
    return {
        key: x for key, value in _arguments(code).items() if (x := as_number(value)) is not None
    }
