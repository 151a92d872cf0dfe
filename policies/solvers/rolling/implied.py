"""For each signal, the few capacities that the rolling recursion plans on, and their chances."""

from functools import cache
from typing import NamedTuple

import numpy as np

from policies.solvers.rolling.position_model import PositionModel
from policies.solvers.signals import RULED_OUT, Signals, coarse_signals, moments
from scenarios.orders import takes_orders
from scenarios.pmf import Floats, Ints, Pmf

_POINTS = 4  # The capacities that stand for what a signal implies, in each regime.
# Figures share a signal if the capacity's mean and deviation that they imply agree to within this
# share of its own deviation, or of a period's demand.
_ALIKE = 1 / 8
# Every move between regimes keeps this chance, so that any window has an explanation.
_LEAST_CHANCE = 1e-12


class _Period(NamedTuple):
    signals: Signals
    first: int  # The row of its first signal.


class ImpliedCapacities:
    """Row 0 of its tables is a period without orders, and every other row is a signal."""

    def __init__(self, model: PositionModel) -> None:
        self.model, self._every = model, model.retailer.orders.every
        regimes = len(model.capacity)
        moves = np.linalg.matrix_power(model.capacity.transitions[:regimes], self._every)
        self._moves = moves + _LEAST_CHANCE
        self._first_point = np.eye(_POINTS)[0]
        capacities = [np.zeros((1, regimes, _POINTS))]
        chances = [np.eye(regimes)[None, :, :, None] * self._first_point]

        @cache
        def period(capacity: Pmf, within: tuple[Pmf, ...]) -> _Period:
            first = sum(map(len, capacities))
            signals, points, weights = self._implied_by(capacity, within)
            capacities.append(model.capacity_in_steps(points))
            chances.append(self._moves[:, :, None] * weights[:, None])
            return _Period(signals, first)

        plan = model.planning.scenario
        self._cycle = [
            period(pmf, model.capacity.within(stage) if regimes > 1 else (pmf,))
            for stage, pmf in enumerate(plan.capacity_pmfs()[: plan.horizon])
        ]
        self._tables = np.concatenate(capacities), np.concatenate(chances)

    def _implied_by(self, capacity: Pmf, within: tuple[Pmf, ...]) -> tuple[Signals, Floats, Floats]:
        """The signals and, as [signal, regime, point], capacities and their chances with it."""
        model = self.model
        signals, pmfs = coarse_signals(model.planning.scenario, capacity, within)
        values = np.concatenate([pmf.values for pmf in pmfs])
        regimes = np.repeat(np.arange(len(pmfs)), [len(pmf) for pmf in pmfs])
        given = np.concatenate([pmf.probabilities for pmf in pmfs])
        prior = given * model.capacity.transitions[-1][regimes]

        # Capacity beyond the whole range of positions is of no more use.
        useful = np.minimum(values, len(model.positions) * model.step / model.good)
        unit = min(moments(prior[None], useful)[0, 1], model.retailer.demand.average * self._every)
        signals.pool(prior, lambda posterior: moments(posterior, useful) / (_ALIKE * unit or 1))
        joint = signals.likelihood * given
        parts = [few_points(useful[regimes == k], joint[:, regimes == k]) for k in range(len(pmfs))]
        points, weights = (np.stack(each, axis=1) for each in zip(*parts, strict=True))
        return signals, points, weights / weights.sum(axis=(1, 2), keepdims=True)

    def of(self, stages: Ints, announced: Floats) -> tuple[Ints, tuple[Floats, Floats]]:
        """Each figure's row, and the tables of capacities and chances that hold those rows."""
        later = np.add.outer(stages + 1, np.arange(announced.shape[1]))
        phases = np.where(takes_orders(later + 1, self._every), later % len(self._cycle), -1)
        rows, (capacities, chances) = np.zeros(announced.shape, np.int64), self._tables
        for phase in np.flatnonzero(np.bincount(phases.ravel() + 1)[1:]).tolist():
            signals, first = self._cycle[phase]
            figures = announced[at := phases == phase]
            numbers = first + signals.of(figures)
            if (unplanned := numbers == first + RULED_OUT).any():
                words, which = np.unique(figures[unplanned], return_inverse=True)
                numbers[unplanned] = len(capacities) + which
                points, weights = self._certain(phase, signals.at_face_value(words))
                capacities, chances = np.vstack([capacities, points]), np.vstack([chances, weights])
            rows[at] = numbers
        return rows, (capacities, chances)

    def moments(self, stages: Ints, announced: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance, in steps, of the capacity that each figure implies."""
        rows, (capacities, chances) = self.of(stages, announced)
        weights = chances.sum(axis=1) / chances.sum(axis=(1, 2, 3))[:, None, None]
        mean, square = ((weights * capacities**power).sum(axis=(1, 2)) for power in (1, 2))
        return mean[rows], np.maximum(square - mean**2, 0)[rows]

    def _certain(self, stage: int, capacities: Floats) -> tuple[Floats, Floats]:
        regimes = self.model.capacity
        nearest = np.eye(len(regimes))[regimes.of(np.full(len(capacities), stage), capacities)]
        weights = nearest[:, :, None] * self._first_point
        points = self.model.capacity_in_steps(capacities)[:, None, None] * np.ones_like(weights)
        return points, self._moves[:, :, None] * weights[:, None]


def few_points(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each row of `weights`, a few points and weights with the same first seven moments.

    This is Gaussian quadrature, from the recurrence of the row's orthogonal polynomials. Unlike
    quantiles it keeps a rare outage, and a row that has only a few values stays as it is.
    """
    total, span = weights.sum(axis=1, keepdims=True), np.ptp(values) or 1.0
    scaled, matrix = (values - values[0]) / span, np.zeros((len(weights), _POINTS, _POINTS))
    older, vector = np.zeros_like(weights), np.sqrt(weights / np.where(total > 0, total, 1))
    length = np.zeros((len(weights), 1))
    for k in range(_POINTS):
        matrix[:, k, k] = (scaled * vector**2).sum(axis=1)
        rest = (scaled - matrix[:, k, k, None]) * vector - length * older
        length = np.linalg.norm(rest, axis=1, keepdims=True)
        length[length < 1e-7] = 0  # No value is left.
        older, vector = vector, rest / np.where(length > 0, length, np.inf)
        if k + 1 < _POINTS:
            matrix[:, k + 1, k] = length[:, 0]
    points, vectors = np.linalg.eigh(matrix)
    shares = np.where(vectors[:, 0] ** 2 > 1e-9, vectors[:, 0] ** 2, 0)
    return np.maximum(values[0] + span * points, 0).round(6), total * shares
