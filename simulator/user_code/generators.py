"""The random generators that users' code draws from. Each replication gives them new streams."""

import copy
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

Generator = np.random.BitGenerator | np.random.RandomState | random.Random


def as_generator(thing: object) -> Any:
    """The generator that `thing` is or holds, if it has a state."""
    if isinstance(thing, np.random.Generator):
        return thing.bit_generator
    is_one = isinstance(thing, Generator) and not isinstance(thing, random.SystemRandom)
    return thing if is_one else None


def copied_with(owner: object) -> list[Generator]:
    """Those that a deep copy of `owner` repeats, even inside a library's objects."""
    memo: dict[int, Any] = {}
    with suppress(Exception):  # The replication's own copy reports whatever cannot be copied.
        copy.deepcopy(owner, memo)
    # The memo keeps every original alive, in a list under its own id.
    return list(filter(None, map(as_generator, memo.get(id(memo), ()))))


def reseed(generators: Sequence[Generator], seed: int, replication: int) -> None:
    for index, generator in enumerate(generators):
        stream = hash((seed, replication, index)) % 2**63  # The hash of numbers never varies.
        if isinstance(generator, np.random.BitGenerator):
            generator.state = type(generator)(stream).state
        else:
            generator.seed(stream % 2**32)


@contextmanager
def put_back_afterwards(generators: Sequence[Any]) -> Iterator[None]:
    """Other code may share them, and must not find them set by our seed."""
    states = [each.__getstate__() for each in generators]
    try:
        yield
    finally:
        for generator, state in zip(generators, states, strict=True):
            generator.__setstate__(state)
