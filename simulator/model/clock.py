"""The SimPy environment of one replication, and the mailboxes through which processes talk."""

import math
from collections import deque
from collections.abc import Generator
from typing import Any, NoReturn

import simpy
from simpy.events import EventPriority

from simulator.engines.actors import Actors
from simulator.model.failures import Stuck, process_failure
from simulator.model.log import Event, Log

Process = Generator[simpy.Event, Any, None]

# Three waits of a third must end in the next period, though as floats they may add up to more.
_ROUNDING, _RELATIVE_ROUNDING = 1e-9, 1e-14
_LAST = EventPriority(2)
_NOW: Any = object()


class Clock(simpy.Environment):
    """It reads the period. Users' processes may act at any time between two periods."""

    def __init__(self, actors: Actors, log: Log | None) -> None:
        super().__init__(initial_time=1)
        self.period = 0  # The latest that the supplier has opened.
        self.log = log
        self._actors = actors
        self._failure: BaseException | None = None

    def start(self, process: Process) -> None:
        """Start one of the model's own processes, whose errors are not an actor's."""
        self.process(process).callbacks.append(self._note_failure)

    def next_period(self) -> simpy.Event:
        """The event that opens a period, once users' processes have done all that comes before."""
        return _Last(self, self.period + 1 - self.now)

    def others_done(self) -> simpy.Event:
        """The event that nothing else is left to happen at this time."""
        return _Last(self, 0)

    def run_through(self, period: int, *, only_opening: bool = False) -> None:
        """Process every event up to the end of `period`, or only until it has been opened."""
        try:
            while self.peek() <= period and not (only_opening and self.period == period):
                self.step()
        except (Exception, SystemExit, Stuck) as error:
            if self._failure is None and not self._actors:
                raise
            if self._failure is None:
                raise process_failure(self, self._actors, error) from error
        if self._failure is not None:
            raise self._failure  # SimPy raised only a copy.

    def record(
        self, actor: str, event: str, units: float, node: str | None = None, concerns: Any = _NOW
    ) -> None:
        assert self.log is not None
        period = self.period if concerns is _NOW else concerns
        self.log.append(Event(self.period, actor, event, units, period, node))

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        if math.isnan(delay):  # SimPy would take it, and then run events out of order.
            raise ValueError("a delay cannot be NaN")
        end = self.now + delay
        if delay > 0 and 0 < end % 1 <= _ROUNDING + _RELATIVE_ROUNDING * end:
            delay = max(0, math.floor(end) - self.now)
        return simpy.Timeout(self, delay, value)

    def run(self, until: Any = None) -> NoReturn:
        raise RuntimeError("the model runs the clock. Start a process with env.process instead")

    def _note_failure(self, process: simpy.Event) -> None:
        self._failure = process.value


class _Last(simpy.Event):
    """A timeout that comes after all other events of its time."""

    def __init__(self, clock: Clock, delay: float) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, _LAST, delay)


class Mailbox:
    """A `simpy.Store` for one reader, in which a message takes one event and not two."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._messages = deque[Any]()
        self._waiting: simpy.Event | None = None

    def put(self, message: Any) -> None:
        if self._waiting is None:
            self._messages.append(message)
        else:
            self._waiting.succeed(message)
            self._waiting = None

    def get(self) -> simpy.Event:
        event = simpy.Event(self._clock)
        if self._messages:
            return event.succeed(self._messages.popleft())
        self._waiting = event
        return event
