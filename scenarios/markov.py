"""A quantity that follows a Markov chain."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from scenarios import limits
from scenarios.distribution_base import Chain, Distribution
from scenarios.distributions import chances, whole_units
from scenarios.pmf import UNLIMITED, Floats, Pmf
from scenarios.table import BadKeyError, is_word, list_of, optional

_TRACE = 1e-9  # The weight of a state that is reached only after the last order.


def _state(value: Any) -> Any:
    return "unlimited" if is_word(value, "unlimited") else whole_units(value)


class Markov(Distribution):
    """A Markov chain.

    Parameters
    ----------
    values
        The quantity in each state. A capacity may be "unlimited".
    transitions
        Row i holds the chances of moving from state i to each state.
    start
        The chance of each state in period 1. By default, and in the long run, the chain starts in
        its stationary distribution.

    Examples
    --------
    >>> round(Markov([0, 6], [[0.5, 0.5], [0.1, 0.9]]).average)
    5
    """

    distribution: Literal["markov"] = "markov"
    values: Annotated[
        Sequence[int | Literal["unlimited"]], PlainValidator(list_of(_state, limits.MARKOV_STATES))
    ] = Field(kw_only=False)
    transitions: Annotated[
        Sequence[Sequence[float]], PlainValidator(list_of(chances, limits.MARKOV_STATES))
    ] = Field(kw_only=False)
    start: Annotated[Sequence[float] | None, PlainValidator(optional(chances))] = None
    # How long it runs from `start`, or None for ever. Its scenario sets this.
    _periods: int | None = PrivateAttr(default=1)

    @model_validator(mode="after")
    def _square(self) -> Self:
        size = len(self.values)
        if {len(self.transitions), *map(len, self.transitions)} != {size}:
            raise BadKeyError("transitions", f"{size} values need {size} rows of {size} entries.")
        if self.start is not None and len(self.start) != size:
            raise BadKeyError("start", f"{size} values need {size} chances.")
        return self

    def over(self, periods: int | None) -> Self:
        """This chain in a run of so many `periods`, which decides where it spends its time."""
        chain = type(self)(**self.entries())
        chain._periods = periods
        return chain

    @property
    def is_independent(self) -> bool:
        return not self.is_random

    @property
    def correlation(self) -> float:
        rates = np.sort(np.linalg.eigvals(self.matrix()).real)
        return float(np.clip(rates[-2], 0, 1 - 1e-12)) if len(rates) > 1 else 0.0

    def chain(self) -> Chain | None:
        (reached,) = np.nonzero(self.shares())
        states = np.array(self.states())[reached]
        values = np.where(states < UNLIMITED, states * self.scale, UNLIMITED)
        if len(set(values)) < len(values) or abs(values - values.round()).max() > 1e-9:
            return None
        rising = reached[values.argsort()]
        return Chain(self.pmfs()[0], self.matrix()[np.ix_(rising, rising)], self.first()[rising])

    def states(self) -> list[int]:
        """The `values`, with a large number for unlimited."""
        return [UNLIMITED if value == "unlimited" else value for value in self.values]

    def matrix(self) -> Floats:
        """The transitions with each row rescaled to 1, and `persistence` mixed in."""
        rows = np.array(self.transitions, dtype=float)
        rows /= rows.sum(axis=1, keepdims=True)
        return np.asarray(self.persistence * np.eye(len(rows)) + (1 - self.persistence) * rows)

    def first(self) -> Floats:
        """The chance of each state in period 1."""
        if self.start is None or self._periods is None:
            return self._stationary()
        return np.asarray(np.array(self.start) / sum(self.start))

    def shares(self) -> Floats:
        """The share of time in each state. It is above 0 for each that can be reached."""
        in_state = self.first()
        if self.start is None or self._periods is None:
            return in_state
        matrix, total = self.matrix(), np.zeros(len(in_state))
        for period in range(max(self._periods, len(in_state))):
            total += in_state if period < self._periods else _TRACE * (in_state > 0)
            in_state = in_state @ matrix
        return np.asarray(total / total.sum())

    @property
    def needs_start(self) -> bool:
        """Whether it leaves some state for good, so that a stationary start would skip that."""
        return self.start is None and not self._stationary().all()

    def _stationary(self) -> Floats:
        size = len(self.values)
        balance = np.vstack([self.matrix().T - np.eye(size), np.ones(size)])
        shares, _, rank, _ = np.linalg.lstsq(balance, np.eye(size + 1)[-1], rcond=1e-13)
        if rank < size:
            raise BadKeyError(
                "transitions",
                "some states can never be reached from others, so the chain has no single "
                "stationary distribution. Give it a way between them, or a finite run a start.",
            )
        return np.where(shares > 1e-13, shares, 0.0)

    def parameters(self) -> tuple[Any, ...]:
        return ()

    def build(self, *arguments: Any) -> Pmf:
        return Pmf.of(self.states(), self.shares())
