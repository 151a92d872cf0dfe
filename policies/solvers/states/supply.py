"""What the retailer knows of capacity, numbered for the program.

Each period's capacity is one entry of that period's list of values. A window is the entries of the
announced periods, with the earliest varying fastest. If nothing is announced and capacity is a
Markov chain, the current entry stands in for the window, since the next one depends on it. Where
figures can be wrong, a window holds signals in place of entries.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import Outlook
from policies.solvers.signals import RULED_OUT, Signals, can_mislead, on_time
from scenarios import Scenario
from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf, placeholder

# Figures whose implied chances agree this closely are one signal to the optimal policy.
_ALIKE = 1e-6
# Every move of a chain keeps this chance, so that even a window that cannot occur has a sequel.
_LEAST_CHANCE = 1e-12


class Period(NamedTuple):
    values: Ints
    chances: Floats  # Of each entry, knowing nothing else.
    transitions: Floats | None  # [last period's entry, this one's], if they are linked.


class Supply:
    def __init__(self, scenario: Scenario, window: int) -> None:
        self.horizon, self._every = scenario.horizon, scenario.retailer.orders.every
        # A policy is shown `width` figures, and the first `window` of them have come in time.
        self.width = min(window, self.horizon - 1) if self.horizon else window
        self.window = min(self.width, on_time(scenario))
        self._cycle, capacity = scenario.capacity_pmfs(), scenario.capacity
        self._chain = None if capacity is None or capacity.is_independent else capacity.chain()
        self.follows_current = self._chain is not None and self.window == 0

    def is_open(self, stage: int) -> bool:
        """Whether anything can be ordered."""
        return stage < (self.horizon or math.inf) and bool(takes_orders(stage + 1, self._every))

    def at(self, stage: int) -> Period:
        pmf = self._cycle[stage % len(self._cycle)]
        if self._chain is None:
            pmf = pmf if self.is_open(stage) else _NOTHING
            return Period(pmf.values, pmf.probabilities, None)
        if stage == 0 and self.horizon:  # Nothing comes before it.
            return Period(pmf.values, self._chain.first, np.tile(self._chain.first, (len(pmf), 1)))
        if self.is_open(stage):
            transitions = np.linalg.matrix_power(self._chain.transitions, self._every)
            return Period(pmf.values, pmf.probabilities, transitions)
        # A closed period shows nothing new, so its entry carries the last open one's along.
        return Period(np.zeros_like(pmf.values), pmf.probabilities, np.eye(len(pmf)))

    def figures(self, stage: int) -> Ints:
        """What is announced for a period, for each entry that it can have in a window."""
        return self.at(stage).values

    def _current_entries(self, stage: int) -> int:
        """How many current entries the windows tell apart. These vary fastest of all."""
        return len(self.at(stage).values) if self.follows_current else 1

    def _ahead(self, stage: int) -> range:
        return range(stage + 1, stage + self.window + 1)

    def windows(self, stage: int) -> int:
        announced = math.prod(len(self.figures(k)) for k in self._ahead(stage))
        return self._current_entries(stage) * announced

    def window_counts(self, stages: int) -> Floats:
        """`windows` for each of the first `stages`. A count may be infinite."""
        later = range(1, stages + self.window) if self.window else range(0)
        running = np.cumsum(np.log([1, *(len(self.figures(k)) for k in later)]))
        with np.errstate(over="ignore"):
            counts = np.exp(running[self.window :] - running[:stages])
        return np.asarray(counts * [self._current_entries(stage) for stage in range(stages)])

    def windows_before(self, stage: int) -> int:
        """How many windows `steps_back` leads to."""
        return self.windows(stage - 1)

    def entries(self, stage: int, windows: Ints) -> Ints:
        """[window, periods ahead]: the entries of these `windows`."""
        sizes = [len(self.figures(k)) for k in self._ahead(stage)]
        strides = np.cumprod([self._current_entries(stage), *sizes])[:-1]
        return np.asarray(windows[:, None] // strides % np.array(sizes, np.int64), np.int64)

    def shown(self, stage: int, windows: Ints) -> Floats:
        """[window, periods ahead]: the figures that a retailer sees in these `windows`."""
        width = min(self.width, max(0, self.horizon - 1 - stage)) if self.horizon else self.width
        entries, figures = self.entries(stage, windows), np.zeros((len(windows), width))
        for ahead, later in enumerate(range(stage + 1, stage + width + 1)):
            if ahead < self.window:
                figures[:, ahead] = self.figures(later)[entries[:, ahead]]
            elif self.is_open(later):
                figures[:, ahead] = placeholder(self._cycle[later % len(self._cycle)])
        return np.where(figures < UNLIMITED, figures, np.inf)

    def window_of(self, stage: int, outlook: Outlook) -> tuple[Ints, Ints]:
        """Each decision's window, or -1, and the least planned capacity that covers its own."""
        entry = current = _covering(self.at(stage).values, outlook.capacity)
        stride = self._current_entries(stage)
        windows = current.copy() if stride > 1 else np.zeros_like(current)
        planned = np.ones(len(current), bool)
        for ahead, later in enumerate(self._ahead(stage)):
            if self.is_open(later):
                if ahead >= outlook.announced.shape[1]:  # It was planned for a longer window.
                    return np.full_like(windows, -1), current
                entry = self._entry_of(later, outlook.announced[:, ahead])
                planned &= entry != RULED_OUT
            elif len(self.figures(later)) == 1:
                entry = np.zeros_like(current)
            windows += stride * entry
            stride *= len(self.figures(later))
        return np.where(planned, windows, -1), current

    def _entry_of(self, stage: int, figures: Floats) -> Ints:
        values, figures = self.at(stage).values, np.minimum(figures, UNLIMITED)
        entries = _covering(values, figures)
        entries[values.astype(float).take(entries) != figures] = RULED_OUT
        return entries

    def steps_back(self, stage: int) -> tuple[Ints, Floats]:
        """For each [window, current entry]: the previous stage's window, and its chance from there.

        If the current entry stands in for the window, the chain's step is left to `carried_back`.
        """
        period, count = self.at(stage), self.windows(stage)
        windows, current = np.indices((count, len(period.values)))
        if self.follows_current:
            return current, (windows == current).astype(float)
        if self.window == 0:
            return windows, period.chances[current]
        newest = self.at(stage + self.window)
        entry, older = np.divmod(windows, count // len(newest.values))
        before = older * len(period.values) + current
        if newest.transitions is None:
            return before, newest.chances[entry]
        last = before // (self.windows(stage - 1) // len(newest.transitions))
        return before, newest.transitions[last, entry]

    def is_possible(self, stage: int) -> NDArray[np.bool_]:
        """For each [window, current entry], flattened: whether the two can occur together."""
        if self.follows_current:
            return np.eye(self.windows(stage), dtype=bool).ravel()
        windows, last = np.indices((self.windows(stage), len(self.at(stage).values))).reshape(2, -1)
        possible = np.ones(len(last), bool)
        entries = self.entries(stage, windows).T
        for period, entry in zip(map(self.at, self._ahead(stage)), entries, strict=True):
            if period.transitions is not None:
                possible &= period.transitions[last, entry] > 0
            last = entry
        return possible

    def carried_back(self, stage: int, values: Floats) -> Floats:
        if not self.follows_current:
            return values
        return np.tensordot(np.asarray(self.at(stage).transitions), values, 1)

    def opening_chances(self) -> Floats:
        """The chance of each window before the first stage."""
        chances = self.at(0).chances if self.window or self.follows_current else np.ones(1)
        for period in map(self.at, range(1, self.window)):
            if period.transitions is None:
                chances = np.outer(period.chances, chances).ravel()
            else:
                by_last = chances.reshape(len(period.transitions), -1)
                chances = (period.transitions.T[:, :, None] * by_last).ravel()
        return chances


class SignalledSupply(Supply):
    """A period's capacity stays hidden behind its signal until that period opens.

    So a step back has two parts. The kernels average over the newest signal, with the current
    capacity in its own signal's place, and `carried_back` then averages over that capacity. Under a
    Markov chain the window holds the current entry too, and nothing older adds to what it says.
    """

    def __init__(self, scenario: Scenario, window: int, *, by_figure: bool) -> None:
        super().__init__(scenario, window)

        @cache
        def signals(pmf: Pmf) -> Signals:
            heard = Signals(scenario, pmf, pmf.values)
            if not by_figure:
                heard.pool(pmf.probabilities, lambda posterior: posterior / _ALIKE)
            return heard

        self._signals_for = signals
        self._posterior = self._make_posterior if self.horizon else cache(self._make_posterior)

    def _signals(self, stage: int) -> Signals:
        return self._signals_for(self._cycle[stage % len(self._cycle)])

    def figures(self, stage: int) -> Ints:
        return self._signals(stage).figures if self.is_open(stage) else _NOTHING.values

    def _entry_of(self, stage: int, figures: Floats) -> Ints:
        return self._signals(stage).of(figures)

    def _current_entries(self, stage: int) -> int:
        return 1 if self._chain is None else len(self._chain.pmf)

    def _signal_and_entry(self, stage: int) -> Floats:
        """[signal, held entry of the period before, entry]: the chance of this period's pair."""
        period = self.at(stage)
        moves = (
            period.chances[None]
            if period.transitions is None
            else period.transitions + _LEAST_CHANCE
        )
        moves = moves / moves.sum(axis=1, keepdims=True)
        if not self.is_open(stage):
            return np.asarray(moves[None])
        return np.asarray(self._signals(stage).likelihood[:, None] * moves)

    def _chances(self, stage: int, periods: int) -> Floats:
        """[signals of the next `periods`, held entry]: their chance, given that entry."""
        joint = np.eye(self._current_entries(stage))
        for later in range(stage + 1, stage + periods + 1):
            step = self._signal_and_entry(later)
            if self._chain is None:
                step = step.sum(axis=2, keepdims=True)
            joint = (joint @ step).reshape(-1, step.shape[2])
        return np.asarray(joint.sum(axis=1).reshape(-1, self._current_entries(stage)))

    def windows_before(self, stage: int) -> int:
        older = math.prod(len(self.figures(k)) for k in self._ahead(stage)[:-1])
        return older * len(self.at(stage).values)

    def steps_back(self, stage: int) -> tuple[Ints, Floats]:
        capacities, known = len(self.at(stage).values), self._chances(stage, self.window - 1)
        windows, current = np.indices((self.windows(stage), capacities))
        signals, held = np.divmod(windows, self._current_entries(stage))
        older = signals % len(known)
        chances = self._chances(stage, self.window)[signals, held] / known[older, held]
        return older * capacities + current, chances * self.is_possible(stage).reshape(held.shape)

    def is_possible(self, stage: int) -> NDArray[np.bool_]:
        windows, current = np.indices((self.windows(stage), len(self.at(stage).values)))
        return np.ravel((windows - current) % self._current_entries(stage) == 0)

    def _make_posterior(self, stage: int) -> Floats:
        """[later signals, this period's signal and the held entry before it, entry]."""
        joint = self._signal_and_entry(stage)
        joint = joint.reshape(1, -1, joint.shape[2])
        if self._chain is not None:
            joint = joint * self._chances(stage, self.window - 1)[:, None]
        return np.asarray(joint / joint.sum(axis=2, keepdims=True))

    def carried_back(self, stage: int, values: Floats) -> Floats:
        posterior = self._posterior(stage)
        by_entry = values.reshape(-1, posterior.shape[2], values[0].size)
        return np.asarray((posterior @ by_entry).reshape(-1, *values.shape[1:]))

    def opening_chances(self) -> Floats:
        held = 1 if self._chain is None else self._chain.pmf.probabilities
        return np.ravel(self._chances(-1, self.window) * held)


def _covering(values: Ints, figures: Floats) -> Ints:
    """For each figure, the entry of the least value that is as large, or else of the largest."""
    if len(values) == 2:  # A comparison takes a fraction of the time of a search.
        return np.asarray(figures > values[0], np.int64)
    return np.searchsorted(values[:-1], figures)


def supply_of(scenario: Scenario, window: int, *, by_figure: bool = False) -> Supply:
    """With `by_figure`, windows tell all figures apart, as some policy might."""
    faithful = Supply(scenario, window)
    if faithful.window and can_mislead(scenario):
        return SignalledSupply(scenario, window, by_figure=by_figure)
    return faithful


_NOTHING = Pmf.certain(0)
