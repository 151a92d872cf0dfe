"""From whatever names users' actors, such as a class or `port.py:Port`, to the actors."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from scenarios import InputError
from scenarios.errors import brief
from simulator.engines.actors import KINDS, Actor, Actors, name_of
from simulator.experiments.specs import file_of
from simulator.output.notes import note
from simulator.user_code.files import defined_in, run_file

ActorLike = type[Actor] | Actor | str
ActorsLike = Iterable[ActorLike] | ActorLike | None


def as_actors(given: ActorsLike) -> Actors:
    # Two actors from one file share its variables, as they would if it were imported.
    module_of = cache(lambda path: run_file(path, "actor"))
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]  # type: ignore[list-item]
    by_kind: list[Any] = [None] * len(KINDS)
    for actor in (each for each in given if each is not None):
        if isinstance(actor, str):
            if not (located := file_of(actor)):
                raise InputError(f"An actor is given as FILE.py:NAME, not as {brief(actor)}.")
            path, name = located
            actor = defined_in(module_of(path), path, name)
        place = _place_of(actor)
        if by_kind[place] is not None:
            names = f"{name_of(by_kind[place])!r} and {name_of(actor)!r}"
            raise InputError(
                f"The actors {names} are both a {KINDS[place].__name__}. Give one of each kind. To "
                "treat nodes differently, look at self.node."
            )
        by_kind[place] = actor
    return Actors(*by_kind)


def actor_notes(actors: Actors) -> list[str]:
    """That there are some, and which of them do nothing, as when a method's name is misspelt."""
    notes: list[str] = [note("actors", actors=actors.names)] if actors else []
    for actor, kind in zip(actors, KINDS, strict=True):
        hooks = [name for name in (*vars(kind), "start") if not name.startswith("_")]
        if isinstance(actor, type) and all(
            getattr(actor, name) is getattr(kind, name) for name in (*hooks, "__init__")
        ):
            notes.append(note("idle_actor", actor=name_of(actor), hooks=hooks))
    return notes


def _place_of(actor: object) -> int:
    its_class = actor if isinstance(actor, type) else type(actor)
    places = [k for k, kind in enumerate(KINDS) if issubclass(its_class, kind)]
    if len(places) != 1:
        raise InputError(
            f"{brief(getattr(actor, '__name__', actor))} is not an actor. Give a subclass of just "
            "one of Supplier, Pipeline and Customers."
        )
    return places[0]
