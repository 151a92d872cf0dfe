"""Whether demand has a trend or a shift that a fixed distribution would miss."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from scenarios.pmf import Floats, Ints

# The level for a shift allows for its having been looked for at every period.
_TREND_LEVEL, _SHIFT_LEVEL = 0.002, 0.0002
_LEAST_CHANGE = 0.1  # Of the mean.
_FEWEST_RECORDS, _SHORTEST_SEGMENT = 8, 4

Kind = Literal["steady", "shift", "trend"]


class Movement(NamedTuple):
    """After a shift, `since` is the period in which it came."""

    kind: Kind = "steady"
    since: int | None = None


def find_movement(values: Floats, periods: Ints) -> Movement:
    """The movement of deseasonalised `values`: a step or a line, if either is beyond chance."""
    size = len(values)
    if size < _FEWEST_RECORDS or np.ptp(values) <= 1e-9 * values.max():
        return Movement()
    roots = np.sqrt(values)
    # The likeliest step is the one that explains the most.
    splits = np.arange(_SHORTEST_SEGMENT, size - _SHORTEST_SEGMENT + 1)
    sums = np.cumsum(roots - roots.mean())[splits - 1]
    split = splits[np.argmax(sums**2 / (splits * (size - splits)))]
    has_shift, off_step = _regress(values, (np.arange(size) >= split) * 1.0, _SHIFT_LEVEL)
    has_trend, off_line = _regress(values, periods.astype(float), _TREND_LEVEL)
    # By BIC: a shift has one more parameter than a line, its date.
    is_step = has_shift and off_step * size ** (1 / size) < off_line
    if is_step and find_movement(values[split:], periods[split:]).kind == "steady":
        return Movement("shift", int(periods[split]))
    return Movement("trend" if has_shift or has_trend else "steady")


def _regress(values: Floats, regressor: Floats, level: float) -> tuple[bool, float]:
    """Whether `values` change with the `regressor` by enough to matter and beyond chance at this
    `level`, and the sum of the squares that it leaves."""
    roots = np.sqrt(values)  # The square root stabilises the variance of counts.
    centred, dof = regressor - regressor.mean(), len(values) - 2
    spread = centred @ centred
    slope = centred @ roots / spread
    residuals = roots - roots.mean() - slope * centred
    squares = max(float(residuals @ residuals), 1e-12)
    # The larger of the usual and the heteroskedasticity-consistent variance (HC2), so that one
    # outlier is no movement. Autocorrelation inflates it.
    leverage = 1 / len(values) + centred**2 / spread
    variance = max(squares / dof, centred**2 @ (residuals**2 / (1 - leverage)) / spread) / spread
    lag_one = np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.95)
    error = np.sqrt(variance * (1 + lag_one) / (1 - lag_one))
    change = abs(centred @ values / spread) * np.ptp(regressor) / values.mean()
    is_clear = abs(slope) > special.stdtrit(dof, 1 - level / 2) * error
    return bool(is_clear and change > _LEAST_CHANGE), squares
