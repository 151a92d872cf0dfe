"""Whether a series clearly trends or has shifted, beyond what chance would make it seem to."""

from typing import NamedTuple

import numpy as np
from scipy import special

from scenarios.pmf import Floats

# Acting on a pattern takes stronger evidence than warning of one. The level for a shift also
# allows for its having been looked for at every period.
_TREND_LEVEL, _SHIFT_LEVEL = 0.002, 0.0002
_LEAST_CHANGE = 0.1
_FEWEST_RECORDS = 8
_SHORTEST_STRETCH = 4


class Movement(NamedTuple):
    """`split` is the number of records before the likeliest shift, whether or not it `is_shift`."""

    is_shift: bool
    split: int


def find_movement(values: Floats, times: Floats, spent: int = 0) -> Movement | None:
    """How `values`, which have no season, move. `spent` degrees of freedom went on removing it."""
    size, freedom = len(values), len(values) - spent - 2
    if size - spent < _FEWEST_RECORDS or np.ptp(values) <= 1e-9 * values.max():
        return None
    roots = np.sqrt(values)  # Which evens out the spread of counts.
    split = best_split(roots)
    before, after = roots[:split], roots[split:]
    off_step = np.r_[before - before.mean(), after - after.mean()]
    pooled = (off_step**2).sum() / freedom
    # A stretch's own variance counts if it is larger, so that one outlier is no shift.
    variance = sum(max(pooled, part.var(ddof=1)) / len(part) for part in (before, after))
    change = abs(values[split:].mean() - values[:split].mean()) / values.mean()
    has_shift = change > _LEAST_CHANGE and _is_clear(
        after.mean() - before.mean(), variance, off_step, freedom, _SHIFT_LEVEL
    )

    centred = times - times.mean()
    slope = centred @ roots / (centred @ centred)
    off_line = roots - roots.mean() - slope * centred
    # Likewise the larger of the usual and the heteroskedasticity-consistent variance.
    variance = max(off_line @ off_line / freedom, centred**2 @ off_line**2 / (centred @ centred))
    change = abs(np.ptp(line(values, times))) / values.mean()
    has_trend = change > _LEAST_CHANGE and _is_clear(
        slope, variance / (centred @ centred), off_line, freedom, _TREND_LEVEL
    )
    if not (has_shift or has_trend):
        return None
    # By BIC: a shift has one more parameter than a line, its date.
    is_step_better = (off_step @ off_step) * size ** (1 / size) < off_line @ off_line
    is_shift = has_shift and is_step_better
    return Movement(is_shift and not find_movement(values[split:], times[split:]), split)


def line(values: Floats, times: Floats) -> Floats:
    """The least-squares line, at `times`."""
    centred = times - times.mean()
    slope = float(centred @ values) / max(float(centred @ centred), 1e-9)
    return np.asarray(values.mean() + slope * centred)


def best_split(values: Floats) -> int:
    """The number of records before the change of mean that explains the most."""
    size = len(values)
    splits = np.arange(_SHORTEST_STRETCH, size - _SHORTEST_STRETCH + 1)
    sums = np.cumsum(values - values.mean())[splits - 1]
    return int(splits[np.argmax(sums**2 / (splits * (size - splits)))])


def _is_clear(effect: float, variance: float, rest: Floats, freedom: int, level: float) -> bool:
    """A t test whose error is widened for the autocorrelation of the residuals."""
    memory = min(max(float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-12), 0), 0.95)
    error = (variance * (1 + memory) / (1 - memory)) ** 0.5
    return bool(abs(effect) > special.stdtrit(freedom, 1 - level / 2) * error)
