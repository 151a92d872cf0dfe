"""Actors with the attributes that `actor.KEY` gives them."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.engines.actors import KINDS, Actor, Actors, name_of
from simulator.sweeps.factors import ACTOR

_HINT = "Set it in the class or in __init__, since start() runs too late."


def with_attributes(actors: Actors, values: Mapping[str, Any]) -> Actors:
    """Each actor that has some of `values` is replaced by an object with them."""
    if not values:
        return actors
    if not actors:
        raise InputError("there is no actor. Name one, as in --actor port.py:Port.")
    varied: list[Any] = []
    known: set[str] = set()
    for given in actors:
        if given is None:
            varied.append(None)
            continue
        try:
            names = _attributes(_with(given, {}, values)) | _arguments(given)
            wanted = {key: value for key, value in values.items() if key in names}
            varied.append(_with(given, wanted, values) if wanted else given)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"the actor {name_of(given)!r} cannot be made ({cause}).") from error
        known |= names
    if unknown := sorted(values.keys() - known):
        key, keys = ACTOR + unknown[0], sorted(ACTOR + name for name in known)
        raise InputError(f"no actor has {brief(key)}. {suggest(key, keys) if keys else ''} {_HINT}")
    return Actors(*varied)


def _with(given: Any, attributes: Mapping[str, Any], values: Mapping[str, Any]) -> Actor:
    """A new actor with `attributes`. A class gets those of `values` that it takes as arguments."""
    arguments = {key: values[key] for key in _arguments(given) if key in values}
    attributes = {key: value for key, value in attributes.items() if key not in arguments}
    if isinstance(given, type):
        actor: Actor = object.__new__(given)
        vars(actor).update(attributes)  # So that what `__init__` works out from them follows.
        given.__init__(actor, **arguments)  # type: ignore[misc]
    else:
        actor = copy.deepcopy(given)
    for key, value in attributes.items():
        setattr(actor, key, value)
    return actor


def _arguments(given: object) -> set[str]:
    return set(inspect.signature(given).parameters) if isinstance(given, type) else set()


def _attributes(actor: Actor) -> set[str]:
    """The user's own: those of the object and of its classes, but for methods."""
    holders = [actor, *(each for each in type(actor).__mro__ if each not in (*KINDS, Actor))]
    return {
        name
        for holder in holders
        for name, value in vars(holder).items()
        if not (name.startswith("_") or inspect.isroutine(value))
    }
