"""Suggests `compiled`, once, to a user who is kept waiting by a plain function."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType
from weakref import WeakKeyDictionary

from policies import ByNode
from policies.custom import Custom
from policies.rule import Rule
from scenarios.errors import brief

_SLOW = 3.0  # Seconds.

_spent: WeakKeyDictionary[Rule, float] = WeakKeyDictionary()  # A study makes many runs of one.
_told = threading.Event()
_laps: ContextVar[list[float] | None] = ContextVar("laps", default=None)


def plain_function(policies: Iterable[object]) -> Rule | None:
    """The first of `policies`, or of those that they give to nodes, that could be decorated."""
    for policy in policies:
        if isinstance(policy, Custom) and isinstance(policy.code, FunctionType):
            return policy
        if isinstance(policy, ByNode) and (found := plain_function(policy.policies.values())):
            return found
    return None


def stopwatch(policy: Rule | None) -> Callable[[], None]:
    """A function that counts the time since its last call against a plain function, if any."""
    last = time.monotonic()

    def lap() -> None:
        nonlocal last
        before, last = last, time.monotonic()
        spend(policy, last - before)

    return lap


def spend(policy: Rule | None, seconds: float) -> None:
    if policy is None:
        return
    if (laps := _laps.get()) is not None:
        laps.append(seconds)
        return
    _spent[policy] = _spent.get(policy, 0) + seconds
    if _spent[policy] > _SLOW and not _told.is_set():
        _told.set()
        logging.getLogger("acisim").warning(
            "The policy %s is plain Python. With the decorator @acisim.compiled, such a function "
            "runs hundreds of times as fast.",
            brief(policy.name),
        )


@contextmanager
def only_counting() -> Iterator[list[float]]:
    """Collect the seconds and say nothing, as a worker does for its sweep."""
    laps: list[float] = []
    token = _laps.set(laps)
    try:
        yield laps
    finally:
        _laps.reset(token)
