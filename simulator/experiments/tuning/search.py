"""The one search for a policy's numbers: scan some starts, and descend from the best."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

A = TypeVar("A")
R = TypeVar("R")
T = TypeVar("T", bound=NamedTuple)
Values = Mapping[str, float]
Cost = Callable[[Values], float]


class Parameter(NamedTuple):
    """A number to tune. It moves by `step` at first, and always by a multiple of `finest`."""

    name: str
    step: float
    finest: float = 1
    low: float = -math.inf
    high: float = math.inf

    @property
    def steps(self) -> int:
        return max(1, int(self.step / self.finest + 1e-9))

    def moved(self, value: float, steps: float) -> float:
        return min(max(round(value + steps * self.finest, 12), self.low), self.high)


def search(
    cost: Cost,
    parameters: Sequence[Parameter],
    starts: Iterable[Iterable[Values]],
    *,
    coupled: Iterable[tuple[str, str]] | None = None,
    tolerance: float = 1e-4,
) -> Values:
    """The values that cost least, after a descent from the best start in each group of `starts`.

    Parameters that offset each other must also move together. Among up to three, any two may be
    `coupled` so. A move must save more than a share `tolerance` of the cost.
    """
    cost = remembered(cost)
    named = {each.name: each for each in parameters}
    if coupled is None:
        coupled = combinations(named, 2) if len(named) <= 3 else ()
    axes = [_Move(((each, 1),), each.steps) for each in parameters]
    diagonals = [
        _Move(((named[one], 1), (named[other], sign)), min(named[one].steps, named[other].steps))
        for one, other in coupled
        if one in named and other in named
        for sign in (1, -1)
    ]
    closer = [move._replace(steps=max(1, move.steps // 2)) for move in diagonals]
    closer += [move._replace(steps=1) for move in axes]
    ends = []
    for group in starts:
        values = _descend(cost, min(group, key=cost), axes, tolerance)
        ends.append(_descend(cost, values, closer, tolerance) if diagonals else values)
    return min(ends, key=cost)


def search_fields(
    cost: Callable[[T], float], parameters: Sequence[Parameter], *starts: T, **options: Any
) -> T:
    """`search` among named tuples, which differ only in the whole numbers that are `parameters`."""

    def at(values: Values) -> T:
        return starts[0]._replace(**{name: int(value) for name, value in values.items()})

    group = [{each.name: getattr(start, each.name) for each in parameters} for start in starts]
    return at(search(lambda values: cost(at(values)), parameters, [group], **options))


def _pairs(values: Values) -> Hashable:
    return frozenset(values.items())


def remembered(
    work: Callable[[A], R], key_of: Callable[[Any], Hashable] = _pairs
) -> Callable[[A], R]:
    """As `functools.cache`, for an argument that cannot be hashed itself."""
    known: dict[Hashable, R] = {}

    def look_up(argument: A) -> R:
        if (key := key_of(argument)) not in known:
            known[key] = work(argument)
        return known[key]

    return look_up


class _Move(NamedTuple):
    signs: tuple[tuple[Parameter, int], ...]
    steps: int

    def made(self, values: Values, steps: int) -> Values:
        return {**values, **{x.name: x.moved(values[x.name], k * steps) for x, k in self.signs}}


def _descend(cost: Cost, values: Values, moves: Sequence[_Move], tolerance: float) -> Values:
    """Try each move in turn. One that pays grows, and one that does not shrinks."""
    steps = [each.steps for each in moves]
    while True:
        is_done = True
        for k, move in enumerate(moves):
            enough = cost(values) * (1 - math.copysign(tolerance, cost(values)))
            around = (move.made(values, sign * steps[k]) for sign in (1, -1))
            better = next((x for x in around if cost(x) < enough), None)
            is_done &= better is None and steps[k] == 1
            if better is None:
                steps[k] = max(steps[k] // 2, 1)
            else:
                values = better
                steps[k] += (steps[k] + 1) // 2
        if is_done:
            return values
