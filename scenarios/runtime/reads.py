"""Which files the program reads, whether for us, a library or the user's own code."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

Watcher = Callable[[Path], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_reads(watcher: Watcher) -> Iterator[None]:
    """Show `watcher` each file just before it is opened for reading. Its errors stop the read."""
    _listen()
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@cache
def _listen() -> None:
    """Python cannot remove an audit hook, so one serves the whole process."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (watcher := _watcher.get()):
        path, _, flags = arguments
        if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_TRUNC):
            watcher(Path(os.fsdecode(path)))
