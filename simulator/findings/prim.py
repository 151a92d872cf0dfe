"""The box in which failures lie, by the patient rule induction method (Friedman and Fisher, 1999).

Thin slices are peeled off the box, its sides are pasted back to where they fit best, and those
that add little are dropped. A box fits as well as being in it correlates with failing, which
weighs the failures that it holds against the sound worlds that it takes in.
"""

from typing import Any

import numpy as np

from scenarios.pmf import Floats, Mask

_SLICE = 0.05
_LEAST_GAIN = 0.02  # What a side must add to the fit.


def failure_box(points: Floats, fails: Mask, fewest: int) -> tuple[Floats, Floats]:
    """The lowest and the highest value of each column of `points`. An open side is infinite.

    It takes the `fewest` worlds to make a box, or a side.
    """
    # Each side is a lower limit on one of these columns.
    columns = np.hstack([points, -points])
    sides = np.full(columns.shape[1], -np.inf)
    if min(fails.sum(), (~fails).sum()) >= fewest:
        sides = _pruned(columns, fails, _peeled(columns, fails, sides, fewest), fewest)
    lows, negated_highs = np.split(sides, 2)
    return lows, -negated_highs


def _peeled(columns: Floats, fails: Mask, sides: Floats, fewest: int) -> Floats:
    """The best of the ever smaller boxes."""
    boxes = [sides]
    while (inside := _inside(columns, sides)).sum() > fewest and not fails[inside].all():
        values, failing = columns[inside], fails[inside]
        kept = values > np.quantile(values, _SLICE, axis=0, method="lower")
        gains = _correlation(kept.sum(axis=0), kept[failing].sum(axis=0), failing)
        side = int(gains.argmax())
        if gains[side] <= 0:
            break
        sides = _moved(sides, side, values[kept[:, side], side].min())
        boxes.append(sides)
    return max(boxes, key=lambda box: _fit(columns, fails, box))


def _pasted(columns: Floats, fails: Mask, sides: Floats) -> Floats:
    """With each closed side in turn moved to its best place."""
    for side in np.flatnonzero(np.isfinite(sides)):
        inside = _inside(columns, _moved(sides, side, -np.inf))
        negated, places = np.unique(-columns[inside, side], return_inverse=True)
        sizes, caught = np.bincount(places).cumsum(), np.bincount(places, fails[inside]).cumsum()
        sides = _moved(sides, side, -negated[_correlation(sizes, caught, fails).argmax()])
    return sides


def _pruned(columns: Floats, fails: Mask, sides: Floats, fewest: int) -> Floats:
    """Without the sides that chance could have put there."""
    while np.isfinite(sides).any():
        sides = _pasted(columns, fails, sides)
        wider = [_moved(sides, side, -np.inf) for side in np.flatnonzero(np.isfinite(sides))]
        best = max(wider, key=lambda box: _fit(columns, fails, box))
        gain = _fit(columns, fails, sides) - _fit(columns, fails, best)
        kept_out = _inside(columns, best).sum() - _inside(columns, sides).sum()
        if gain >= _LEAST_GAIN and kept_out >= fewest:
            break
        sides = best
    return sides


def _moved(sides: Floats, side: Any, limit: float) -> Floats:
    return np.where(np.arange(len(sides)) == side, limit, sides)


def _inside(columns: Floats, sides: Floats) -> Mask:
    return np.asarray((columns >= sides).all(axis=1))


def _fit(columns: Floats, fails: Mask, sides: Floats) -> float:
    inside = _inside(columns, sides)
    return float(_correlation(inside.sum(), fails[inside].sum(), fails))


def _correlation(sizes: Any, caught: Any, fails: Mask) -> Floats:
    """Between failing and lying in a box, for boxes of these `sizes` and failures `caught`."""
    share = fails.mean()
    spread = np.sqrt(sizes * (1 - sizes / len(fails)) * len(fails) * share * (1 - share))
    return np.asarray((caught - sizes * share) / np.maximum(spread, 1e-9))
