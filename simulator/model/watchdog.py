"""Stopping an actor that lets no time pass.

Its loop may never yield, and may run on any thread. So only another thread can see it, and the
one way to end it is to have Python raise an exception there.
"""

import ctypes
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from simulator.model.clock import Clock
from simulator.model.failures import Stuck, ask, ask_quantity, is_actors

PATIENCE = 5.0  # The seconds that the actors may spend on one period.
_LOOKS = 50  # In that time. Counting looks, and not the clock, allows for a machine that sleeps.
_CALLERS = (ask.__code__, ask_quantity.__code__, Clock.run_through.__code__)
_EXCUSED = ("policies", "bdb", "_pydevd_bundle", "importlib", "_frozen_importlib", "numba")


@contextmanager
def watching(progress: Callable[[], object]) -> Iterator[None]:
    """Raise `Stuck` in this thread's actor if `progress` stops changing."""
    done = threading.Event()
    watchdog = threading.Thread(target=_watch, args=(threading.get_ident(), progress, done))
    watchdog.daemon = True
    watchdog.start()
    try:
        yield
    finally:
        done.set()


def _watch(thread: int, progress: Callable[[], object], done: threading.Event) -> None:
    last, looks = progress(), 0
    while not done.wait(PATIENCE / _LOOKS):
        if (now := progress()) != last:
            last, looks = now, 0
        frames = [frame for frame, _ in traceback.walk_stack(sys._current_frames()[thread])]
        calls = [k for k, frame in enumerate(frames) if frame.f_code in _CALLERS]
        inner = frames[: calls[-1]] if calls else []
        modules = {str(frame.f_globals.get("__name__")).partition(".")[0] for frame in inner}
        # A policy's time is not an actor's, and a debugger, an import or a compiler may be slow.
        if calls and modules.isdisjoint(_EXCUSED):
            looks += 1
            # For the error to give a line, it waits a while to catch the user's code running.
            if looks > (_LOOKS if any(map(is_actors, inner)) else 1.5 * _LOOKS):
                raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
                raise_in(ctypes.c_ulong(thread), ctypes.py_object(Stuck))
                looks = _LOOKS - 5  # It tries again soon, in case the actor catches everything.
