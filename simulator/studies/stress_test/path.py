"""The values of one key from the plan's to a limit, and the search along them."""

import math
from collections.abc import Callable
from itertools import takewhile

import numpy as np

from scenarios import DivergenceError, Scenario, properties
from scenarios.table import BadKeyError
from simulator.statistics.intervals import Estimate
from simulator.studies.keys import takes_fractions, value_at
from simulator.studies.stress_test.crossings import Crossing

_SCAN, _HALVINGS = 8, 6
# Even steps cover this much of the way to divergence. Each further one halves what is left, for
# as long as a run would settle in this many periods.
_EVEN_SHARE, _APPROACHES, _LONGEST_SETTLING = 0.9, 8, 30_000

Value = float | None


def settling_time(scenario: Scenario) -> float:
    """The periods after which the start is no longer felt."""
    return 5 * properties.relaxation_time(scenario)


class Path:
    def __init__(self, plan: Scenario, key: str, limit: float) -> None:
        start = value_at(plan, key)
        if not isinstance(start, int | float) or not isinstance(limit, int | float):
            example = "nodes.*.demand.scale" if plan.nodes else "demand.scale"
            raise BadKeyError(key, f"is not one number in the plan. Try a key such as {example}.")
        if start == limit:
            raise BadKeyError(key, f"is {limit:g} in the plan already. Give a limit to move to.")
        self.start = start
        self._is_whole = isinstance(start, int) and not takes_fractions(plan, key, start, limit)

        def diverges(value: float) -> bool:
            try:
                properties.check_stable(plan.with_changes({key: value}))
            except DivergenceError:
                return True
            return False

        def settles(value: float) -> bool:
            changed = plan.with_changes({key: value})
            return properties.keeps_up(changed) and settling_time(changed) <= _LONGEST_SETTLING

        self.diverges_at: Value = None
        approach = []
        if diverges(limit):
            edge = self.diverges_at = self._bisect(diverges, start, limit, halvings=20)
            limit = start + _EVEN_SHARE * (edge - start)
            if self._is_whole:
                limit = edge - math.copysign(1, edge - start)
            else:
                closer = (edge - (edge - limit) / 2**k for k in range(1, _APPROACHES + 1))
                approach = list(takewhile(settles, closer))
        values = [*np.linspace(start, limit, _SCAN + 1), *approach]
        self._scan = list(dict.fromkeys(map(self._snap, values)))
        self.searched_to = self._scan[-1]

    def crossing(
        self, policy: str, rival: str | None, margin: Callable[[float], Estimate]
    ) -> Crossing:
        """Where the `margin` first turns negative: its mean, its low end, and its high end."""

        def first(part: str, otherwise: Value) -> Value:
            def fails(value: float) -> bool:
                return (getattr(margin(value), part) or 0) < 0

            for before, value in zip([self.start, *self._scan], self._scan, strict=False):
                if fails(value):
                    return self._bisect(fails, before, value, _HALVINGS)
            return otherwise

        # An endless backlog serves nobody on time, so a fill rate fails there too.
        certain = possible = None if rival else self.diverges_at
        if certain is not None and not self._is_whole:
            possible = self.searched_to  # What was not searched is not known to be safe.
        values = first("mean", certain), first("low", possible), first("high", certain)
        return Crossing(policy, rival, *values, self.diverges_at)

    def _bisect(
        self, fails: Callable[[float], bool], sound: float, broken: float, halvings: int
    ) -> float:
        for _ in range(40 if self._is_whole else halvings):
            middle = self._snap((sound + broken) / 2)
            if middle in (sound, broken):
                break
            sound, broken = (sound, middle) if fails(middle) else (middle, broken)
        return broken

    def _snap(self, value: float) -> float:
        return round(value) if self._is_whole else float(f"{value:.10g}")
