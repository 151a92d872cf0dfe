"""Progress on standard error: a bar for long work, and a word when code is being compiled."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from scenarios.runtime import progress
from scenarios.runtime.kernel_cache import is_kernel
from simulator.output.wording import printable


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba calls this only when it finds no compiled code on disk."""

    told = False

    def on_start(self, started: Any) -> None:
        # A user's rule is compiled in every run, and has a bar of its own.
        if not self.told and is_kernel(started.data["dispatcher"]):
            self.told = True
            print("Compiling for this machine. Later runs start sooner.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def showing_progress() -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileNotice()):
        if sys.stderr.isatty():
            with _bars():
                yield
        else:
            yield


@contextmanager
def _bars() -> Iterator[None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bars = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True)

    @contextmanager
    def listener(label: str, total: float | None) -> Iterator[progress.Advance]:
        task = bars.add_task(printable(label), total=total)
        try:
            yield lambda amount: bars.advance(task, amount) if task in bars.task_ids else None
        finally:
            bars.remove_task(task)

    with bars, progress.listening(listener):
        yield
