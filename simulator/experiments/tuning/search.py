"""Local searches over whole numbers."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

Point = tuple[int, ...]
Cost = Callable[[Point], float]


def descend(cost: Cost, point: Point, step: int, finest: int, axes: int) -> Point:
    """Pattern search, trying every neighbour. With one axis, all the coordinates move together."""
    moves = [m * (len(point) // len(m)) for m in product((-1, 0, 1), repeat=axes)]
    while step >= finest:
        best = min((_moved(point, move, step) for move in moves), key=cost)
        if cost(best) < cost(point):
            point, step = best, step + step // 2
        else:
            step //= 2
    return point


class Direction(NamedTuple):
    move: Point
    step: int
    finest: int = 1


def descend_in_turn(
    cost: Cost, point: Point, directions: Sequence[Direction], tolerance: float = 1e-4
) -> Point:
    """Take one direction at a time, each with steps of its own, which suits many unlike axes.

    A move must save more than a share `tolerance` of the cost.
    """
    steps = [max(each.step, each.finest) for each in directions]
    while True:
        is_done = True
        for k, (move, _, finest) in enumerate(directions):
            around = (_moved(point, move, sign * steps[k]) for sign in (1, -1))
            better = next((x for x in around if cost(x) < (1 - tolerance) * cost(point)), None)
            is_done &= better is None and steps[k] == finest
            if better is None:
                steps[k] = max(steps[k] // 2, finest)
            else:
                point, steps[k] = better, steps[k] + (steps[k] + 1) // 2
        if is_done:
            return point


def _moved(point: Point, move: Point, step: int) -> Point:
    return tuple(x + step * d for x, d in zip(point, move, strict=True))
