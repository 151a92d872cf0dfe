"""What every distribution has: a cycle of probabilities, and the keys that stress tests change."""

import inspect
import math
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from scenarios import families, limits
from scenarios.errors import InputError
from scenarios.pmf import Floats, Pmf
from scenarios.table import Table, number

_COMMON_KEYS = """
scale, shift, persistence
    A factor on the quantity, the periods by which its season comes earlier, and the chance
    that a period repeats the last one's draw.
distribution
    Its name in a file, which need not be given."""


def in_period(parameter: Any, index: int) -> Any:
    """A parameter's value in the period at `index`; a list repeats from its start."""
    return parameter[index % len(parameter)] if isinstance(parameter, tuple) else parameter


class Chain(NamedTuple):
    """Row i of `transitions` holds the chances of each of `pmf`'s values after its value i."""

    pmf: Pmf  # The share of time at each value.
    transitions: Floats
    first: Floats  # The chances in period 1.


class Distribution(Table):
    """A whole, random quantity whose parameters may vary by period."""

    distribution: str
    scale: Annotated[float, PlainValidator(number(0, 1000))] = 1
    shift: Annotated[int, PlainValidator(number(-limits.PERIODS, limits.PERIODS, whole=True))] = 0
    persistence: Annotated[float, PlainValidator(number(0, 0.9999))] = 0

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Add the keys above to the parameters in each distribution's docstring."""
        super().__pydantic_init_subclass__(**options)
        start, heading, examples = inspect.cleandoc(cls.__doc__ or "").partition("\n\nExamples\n")
        if heading and "persistence" not in start:
            cls.__doc__ = start + _COMMON_KEYS + heading + examples

    def parameters(self) -> tuple[Any, ...]:
        """The arguments of `build`, each one value or a tuple with one entry a period.

        By default they are the fields that the subclass adds, in their order.
        """
        added = [key for key in type(self).model_fields if key not in Distribution.model_fields]
        return tuple(getattr(self, key) for key in added)

    def build(self, *arguments: Any) -> Pmf:
        """The probabilities in one period, whose `parameters` are the `arguments`."""
        raise NotImplementedError

    def pmfs(self) -> tuple[Pmf, ...]:
        """The probabilities in each period of one cycle. Equal periods share one object."""
        return self._pmfs

    @cached_property
    def _pmfs(self) -> tuple[Pmf, ...]:
        return _cycle(self)

    def chain(self) -> "Chain | None":
        """The quantity as a Markov chain of its own values, or None if they hide its state."""
        pmf, *others = set(self.pmfs())
        if others or len(pmf) > limits.MARKOV_STATES:
            return None
        fresh = np.tile(pmf.probabilities, (len(pmf), 1))
        transitions = self.persistence * np.eye(len(pmf)) + (1 - self.persistence) * fresh
        return Chain(pmf, transitions, pmf.probabilities)

    @property
    def is_random(self) -> bool:
        """Whether any period has more than one possible quantity."""
        return any(len(pmf) > 1 for pmf in self.pmfs())

    @property
    def is_independent(self) -> bool:
        """Whether one period's quantity says nothing about the next one's."""
        return self.persistence == 0 or not self.is_random

    @property
    def correlation(self) -> float:
        """The autocorrelation at lag one. At each further lag it falls by the same factor."""
        return self.persistence

    @property
    def average(self) -> float:
        """The mean a period over the cycle, of the distribution as built."""
        means = [pmf.mean for pmf in self.pmfs()]
        return float(np.mean(means) if len(means) > 1 else means[0])

    def entries(self) -> dict[str, Any]:
        entries = super().entries()
        common = {key: entries.pop(key) for key in Distribution.model_fields if key in entries}
        return {"distribution": self.distribution, **entries, **common}


@lru_cache(maxsize=16)
def _cycle(distribution: Distribution) -> tuple[Pmf, ...]:
    parameters = distribution.parameters()
    length = math.lcm(*(len(each) for each in parameters if isinstance(each, tuple)))
    if length > limits.PERIODS:
        raise InputError(
            f"its lists repeat together only every {length:,} periods, and the limit is "
            f"{limits.PERIODS:,}. Give them the same length."
        )
    built: dict[tuple[Any, ...], Pmf] = {}
    cycle, support = [], 0
    for index in range(distribution.shift, distribution.shift + length):
        arguments = tuple(in_period(each, index) for each in parameters)
        if arguments not in built:
            built[arguments] = distribution.build(*arguments).scaled(distribution.scale)
            support += len(built[arguments])
            families.check_support(support)
        cycle.append(built[arguments])
    return tuple(cycle)
