"""What an announced figure implies, where the plan knows that figures can be wrong.

The figure for a capacity z is max(0, z + error), with a rounded normal error, or else the rounded
mean capacity if it is missing. Figures that imply the same about z are one *signal*, and Bayes'
rule gives z's distribution from the signal's likelihood.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from policies.contract import NoPlanError
from scenarios import Scenario
from scenarios.pmf import UNLIMITED, Floats, Ints, Pmf, placeholder

RULED_OUT = -1  # The signal of a figure that the plan holds to be impossible.
_DEVIATIONS = 6  # A larger error has a chance of 2e-9, and counts as impossible.
# The most figures that are told apart in all periods together, and the most times their capacities.
_MOST_FIGURES, _MOST_CHANCES = 5e5, 2e7
_FEW = 256  # An approximate plan tells apart about this many figures, and as many capacities.
# Too little capacity costs more than too much, so one number for it lies this many deviations
# below its mean. It was chosen by trial, on the built-in catalogue.
_CAUTION = 0.75
LONGEST_WINDOW = 32  # Later announcements hardly bear on today's order.


def on_time(plan: Scenario) -> int:
    """How many periods are announced in time. A late figure says nothing."""
    return max(0, plan.aci_horizon - plan.announcements.delay)


def without_delay(plan: Scenario) -> Scenario:
    """The same problem, with a shorter ACI horizon in place of the delay."""
    if not plan.announcements.delay:
        return plan
    return plan.with_changes({"aci_horizon": on_time(plan), "announcements.delay": 0})


def can_mislead(plan: Scenario) -> bool:
    """Whether a figure that is due can differ from the capacity."""
    errors = plan.announcements
    return bool(on_time(plan) and (errors.noise or errors.bias or errors.missing))


class Signals:
    """One period's signals. At first each figure is one, and `pool` then joins some.

    `likelihood[signal, i]` is the signal's chance if the capacity is `values[i]`. With `most`,
    neighbouring figures share a signal so that there are about that many, and each of the `values`
    may stand for others up to about `blur` away.
    """

    def __init__(
        self, plan: Scenario, capacity: Pmf, values: Ints, most: int | None = None, blur: float = 0
    ) -> None:
        errors = plan.announcements
        unit = capacity.mean if capacity.is_limited else plan.network.total_demand.average
        self._bias, self._deviation = unit * errors.bias, math.hypot(unit * errors.noise, blur)
        finite = np.unique(values[values < UNLIMITED])
        reach = _DEVIATIONS * self._deviation
        low, high = (math.floor(self._bias + x + 0.5) for x in (-reach, reach))
        if most is None:
            # Each capacity adds the figures that the next one does not share.
            figures = np.minimum(np.diff(finite, append=UNLIMITED), high - low + 1).sum()
            _check_size(plan, int(figures), len(values))
        shown = np.maximum(_edges_around(finite, low, high, most), 0)
        missing = placeholder(capacity)
        # The figures from one edge up to the next share a signal.
        self._edges = np.unique(np.r_[0, 1, shown, missing, missing + 1, UNLIMITED, UNLIMITED + 1])

        below = self._chance_below(self._edges[:, None] - values)
        below[0], below[self._edges >= UNLIMITED] = 0, 1
        below[:, values >= UNLIMITED] = (self._edges > UNLIMITED)[:, None]
        chances = (1 - errors.missing) * np.diff(below, axis=0, append=1)
        chances[self._edges == missing] += errors.missing
        possible = chances.any(axis=1)
        self._signals = np.where(possible, np.cumsum(possible) - 1, RULED_OUT)
        self.likelihood: Floats = chances[possible]
        self.figures: Ints = self._edges[possible]  # The lowest of each signal.
        highest = self.figures[self.figures < UNLIMITED].max(initial=0)
        self._highest = highest if errors.noise else UNLIMITED

    def __len__(self) -> int:
        return len(self.likelihood)

    def _chance_below(self, errors: Ints) -> Floats:
        """The chance that the rounded error is less than each of `errors`."""
        if self._deviation == 0:
            return (errors > math.floor(self._bias + 0.5)).astype(float)
        scores = (errors - 0.5 - self._bias) / self._deviation
        chances = np.where(abs(scores) < _DEVIATIONS, special.ndtr(scores), scores > 0)
        return np.asarray(chances, float)

    def pool(self, prior: Floats, implied: Callable[[Floats], Floats]) -> None:
        """Join the signals whose rows of `implied(posterior)` round to the same whole numbers."""
        joint = self.likelihood * prior
        keys = np.rint(implied(joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)))
        _, first, groups = np.unique(
            keys.astype(np.int64), return_index=True, return_inverse=True, axis=0
        )
        pooled = np.zeros((len(first), len(prior)))
        np.add.at(pooled, groups.ravel(), self.likelihood)
        self.likelihood, self.figures = pooled, self.figures[first]
        self._signals = np.where(self._signals < 0, RULED_OUT, groups.ravel()[self._signals])

    def at_face_value(self, figures: Floats) -> Floats:
        """A warning that the plan ruled out is taken at its word, less the known bias."""
        return np.maximum(figures - self._bias, 0).round()

    def of(self, figures: Floats) -> Ints:
        """Each figure's signal. Under noise, one that is too high counts as the highest."""
        whole = np.where(figures < UNLIMITED, np.clip(figures, 0, self._highest), UNLIMITED)
        return self._signals[np.searchsorted(self._edges, whole, side="right") - 1]


def moments(chances: Floats, values: Floats | Ints) -> Floats:
    """For each row of `chances`, the mean and the standard deviation."""
    mean = chances @ values
    return np.column_stack([mean, np.sqrt((chances * (values - mean[:, None]) ** 2).sum(axis=1))])


def coarse_signals(
    plan: Scenario, capacity: Pmf, parts: Sequence[Pmf]
) -> tuple[Signals, list[Pmf]]:
    """Signals of any size of `capacity`, over the values of its `parts`, pooled if need be."""
    step = 1
    if len(capacity) > _FEW:
        step = math.ceil(np.ptp(capacity.values[capacity.values < UNLIMITED]) / _FEW)
    pooled = [pmf.in_steps(step).scaled(step) for pmf in parts]
    values = np.concatenate([pmf.values for pmf in pooled])
    return Signals(plan, capacity, values, _FEW, step // 2), pooled


class CautiousCapacities:
    """For a planner that takes one number a period: the capacity to count on, given each figure."""

    def __init__(self, plan: Scenario) -> None:
        @cache
        def by_signal(capacity: Pmf) -> tuple[Signals, Floats]:
            signals, (pooled,) = coarse_signals(plan, capacity, [capacity])
            joint = signals.likelihood * pooled.probabilities
            mean, deviation = moments(joint / joint.sum(axis=1, keepdims=True), pooled.values).T
            return signals, np.maximum(mean - _CAUTION * deviation, 0)

        self._cycle = [by_signal(pmf) for pmf in plan.capacity_pmfs()[: plan.horizon]]
        self._on_time = on_time(plan)

    def __call__(self, periods: Ints, announced: Floats) -> Floats:
        counted = announced.copy()
        heard = counted[:, : self._on_time]
        phases = np.add.outer(periods, np.arange(heard.shape[1])) % len(self._cycle)
        for phase in np.unique(phases):
            (signals, capacities), figures = self._cycle[phase], heard[phases == phase]
            signal = signals.of(figures)
            known = np.where(
                signal == RULED_OUT, signals.at_face_value(figures), capacities[signal]
            )
            heard[phases == phase] = known.round()
        return counted


def _edges_around(values: Ints, low: int, high: int, most: int | None) -> Ints:
    """Each of the `values` with each error from `low` to just past `high`, or a sample of those."""
    count = high - low + 2
    errors = np.linspace(low, high + 1, min(count, most or count)).round().astype(np.int64)
    edges = np.unique(np.add.outer(values, errors))
    if most and len(edges) > 2 * most:
        edges = edges[np.linspace(0, len(edges) - 1, most).round().astype(np.int64)]
    return edges


def _check_size(plan: Scenario, figures: int, capacities: int) -> None:
    in_all = figures * len(plan.capacity_pmfs()[: plan.horizon])
    if in_all > _MOST_FIGURES or in_all * capacities > _MOST_CHANCES:
        raise NoPlanError(
            f"its table is too large: a period has about {figures:,} possible figures, for "
            f"{capacities:,} possible capacities"
        )
