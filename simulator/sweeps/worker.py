"""How a local worker starts. It imports nothing slow, so as to be deaf to Ctrl-C at once."""

import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a large table for a leak, and restart the worker with a warning.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


def environment() -> dict[str, str]:
    """With the safe path, no file in the user's folder can stand in for one of Python's."""
    of_python = {"PYTHONUNBUFFERED": "1", "PYTHONSAFEPATH": "1"}
    return {**_ONE_THREAD, **_NO_RESTARTS, **of_python, **os.environ}


def start(lifeline: Connection) -> None:
    """End with the sweep, whose end of the `lifeline` closes even if it is killed."""

    def end_with_the_sweep() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep.
    os.dup2(2, 1)  # What a policy prints must not spoil the sweep's JSON.
    threading.Thread(target=end_with_the_sweep, daemon=True).start()
