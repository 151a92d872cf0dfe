"""Calls to actors. An error in one names it, its line and the period."""

import inspect
import math
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import simpy

from policies.answers import is_order
from policies.contract import LARGEST_ORDER
from scenarios import InputError
from scenarios.errors import brief
from simulator.engines.actors import KINDS, Actor, Actors, Pipeline, Supplier, name_of
from simulator.user_code.origin import is_own

Place = tuple[FrameType, int]  # A frame, and the line that it was at.


class Stuck(BaseException):
    """Raised in an actor that lets no time pass. A user's `except Exception` cannot catch it."""


class ActorError(InputError):
    """It names its actor already, so SimPy's copy of it is passed on as it is."""


def start(actors: Iterable[Actor]) -> None:
    for actor in actors:
        for name in ("start", "served"):  # Nothing else would show that these never ran.
            if inspect.isgeneratorfunction(getattr(actor, name, None)):
                problem = f"{name} cannot wait. Move its yield to a method that env.process starts"
                raise _failure(actor, _definition(actor, name), problem)
        ask(actor, "start")
        kind = next(each for each in KINDS if isinstance(actor, each))
        for name, value in vars(actor).items():
            if inspect.isfunction(getattr(kind, name, None)) and not callable(value):
                problem = f"it has replaced its method {name} with {brief(value)}. Use another name"
                raise _failure(actor, _definition(actor, "start"), problem)


def ask(actor: Actor, method: str, *arguments: float) -> Any:
    try:
        return getattr(actor, method)(*arguments)
    except (Exception, SystemExit, Stuck) as error:
        raise _raised(actor, method, error) from error


def ask_quantity(actor: Actor, method: str, *arguments: float) -> float:
    """A capacity or a demand. It does not call `ask`, which would slow the model by a twentieth."""
    try:
        answer = getattr(actor, method)(*arguments)
    except (Exception, SystemExit, Stuck) as error:
        raise _raised(actor, method, error) from error
    if type(answer) is int and 0 <= answer <= LARGEST_ORDER:
        return answer
    may_be_unlimited = isinstance(actor, Supplier)
    if may_be_unlimited and isinstance(answer, float) and answer == math.inf:
        return math.inf
    if is_order(answer):
        return int(answer)
    wanted = f"a whole number from 0 to {LARGEST_ORDER:,}{', or math.inf' * may_be_unlimited}"
    raise _wrong_answer(actor, method, arguments, answer, wanted)


def checked_arrival(pipeline: Pipeline, units: int, good: Any) -> int:
    if not ((type(good) is int or is_order(good)) and 0 <= good <= units):
        wanted = f"the units that arrive good, a whole number from 0 to {units:,}"
        raise _wrong_answer(pipeline, "carry", [units], good, wanted)
    return int(good)


def no_process(pipeline: Pipeline, units: int, answer: object) -> ActorError:
    problem = (
        f"carry({units}) returned {brief(answer)} without waiting. It must be a SimPy process, "
        "with a line such as: yield self.env.timeout(self.lead_time)"
    )
    return _failure(pipeline, _definition(pipeline, "carry"), problem)


def process_failure(env: simpy.Environment, actors: Actors, error: BaseException) -> ActorError:
    """For an `error` that came out of the clock, and so out of some actor's process."""
    if isinstance(error, ActorError):
        return error
    places, problem = list(_places(error)), _problem(error)
    if env.active_process and not isinstance(error, Stuck):
        # SimPy has refused what the process yielded, and left it where it was.
        places = list(_waiting(getattr(env.active_process, "_generator", None)))
        problem = "it yielded something that is no SimPy event. To wait, yield self.env.timeout(…)"
    place = _innermost(places)
    where = _spelt(place) if place else "one of its processes"
    if actor := _owner(places):
        return _failure(actor, where, problem)
    names = " or ".join(map(repr, actors.names))
    return ActorError(f"The actor {names} failed in period {int(env.now)}, at {where}: {problem}.")


def _raised(actor: Actor, method: str, error: BaseException) -> ActorError:
    place = _innermost(_places(error))
    return _failure(actor, _spelt(place) if place else _definition(actor, method), _problem(error))


def _failure(actor: Actor, where: str, problem: str) -> ActorError:
    node = getattr(actor, "node", "retailer")
    who = f"{name_of(actor)!r}{'' if node == 'retailer' else f' of {brief(node)}'}"
    when = f"in period {int(actor.env.now)}"
    return ActorError(f"The actor {who} failed {when}, at {where}: {problem}.")


def _wrong_answer(
    actor: Actor, method: str, arguments: Iterable[float], answer: object, wanted: str
) -> ActorError:
    call = f"{method}({', '.join(map(str, arguments))})"
    problem = f"{call} returned {brief(answer)}. It must return {wanted}"
    return _failure(actor, _definition(actor, method), problem)


def _problem(error: BaseException) -> str:
    if isinstance(error, Stuck):
        return "it goes on without letting time pass. A loop must yield a timeout above 0"
    return f"{type(error).__name__}: {str(error).rstrip('.')}"


def _places(error: BaseException | None) -> Iterator[Place]:
    """Outermost first. SimPy raises a copy of a process's error, whose cause is the original."""
    while error is not None:
        yield from traceback.walk_tb(error.__traceback__)
        error = error.__cause__


def _waiting(generator: Any) -> Iterator[Place]:
    while frame := getattr(generator, "gi_frame", None):
        yield frame, frame.f_lineno
        generator = generator.gi_yieldfrom


def is_actors(frame: FrameType) -> bool:
    """Whether it runs the user's code, and not ours or a library's."""
    module = frame.f_globals.get("__name__") or ""
    # An actor that the user has installed as a package counts too.
    is_method = isinstance(frame.f_locals.get("self"), Actor) and module != Actor.__module__
    return is_method or is_own(module)


def _innermost(places: Iterable[Place]) -> Place | None:
    return next((place for place in reversed(list(places)) if is_actors(place[0])), None)


def _owner(places: list[Place]) -> Actor | None:
    """The actor that the innermost frame has among its variables, usually as `self`."""
    values = (x for frame, _ in reversed(places) for x in frame.f_locals.values())
    return next((x for x in values if isinstance(x, Actor) and type(x) not in KINDS), None)


def _spelt(place: Place) -> str:
    frame, line = place
    return f"line {line} of {Path(frame.f_code.co_filename).name}"


def _definition(actor: Actor, method: str) -> str:
    code = getattr(getattr(type(actor), method), "__code__", None)
    return f"line {code.co_firstlineno} of {Path(code.co_filename).name}" if code else method
