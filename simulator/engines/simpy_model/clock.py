"""The SimPy environment of one replication."""

import math
from typing import Any, NoReturn

import simpy

from simulator.engines.actors import Actors
from simulator.engines.simpy_model.failures import Stuck, process_failure

# Three waits of a third must end in the next period, though as floats they may add up to more.
_ROUNDING, _RELATIVE_ROUNDING = 1e-9, 1e-14


class Clock(simpy.Environment):
    """It reads the period. Processes may act at any time between two periods."""

    def __init__(self, actors: Actors) -> None:
        super().__init__(initial_time=1)
        self._actors = actors

    def run_until(self, period: int) -> None:
        """Process every event up to `period`, and those at it, which SimPy's `run` would leave."""
        last = period + _ROUNDING + _RELATIVE_ROUNDING * period
        try:
            while self.peek() <= last:
                self.step()
        except (Exception, SystemExit, Stuck) as error:
            if not self._actors:
                raise
            raise process_failure(self, self._actors, error) from error
        self._now = period

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        if math.isnan(delay):  # SimPy would take it, and then run events out of order.
            raise ValueError("a delay cannot be NaN")
        return simpy.Timeout(self, delay, value)

    def run(self, until: Any = None) -> NoReturn:
        raise RuntimeError("the model runs the clock. Start a process with env.process instead")
