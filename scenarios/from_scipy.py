"""A frozen SciPy distribution, rewritten as the keys of one of ours.

The scenario then holds nothing of SciPy's, so it is saved, compared and sent like any other.
"""

import bisect
import warnings
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.families import NEGLIGIBLE, TAIL

# Dropping more probability than this would make it another distribution, with no note to say so.
_MOST_BELOW_ZERO = 0.01
_MOST_VALUES = limits.PERIODS  # The longest list that a file may hold.


def from_scipy(value: Any) -> Any:
    """The keys of the distribution that `value` stands for. Anything else is returned as it is."""
    if not hasattr(value, "cdf"):
        return value
    from scipy import stats  # It is slow to load, but whoever made `value` has loaded it.

    families = stats.rv_continuous | stats.rv_discrete
    if isinstance(value, families):
        raise InputError(
            f"SciPy's {value.name} is not frozen. Call it with its parameters, if it has any, as "
            "in scipy.stats.poisson(3)."
        )
    if not isinstance(family := getattr(value, "dist", None), families):
        raise InputError(
            f"a {type(value).__name__} is not a frozen SciPy distribution of one quantity. Give "
            "one such as scipy.stats.norm(10, 2) or scipy.stats.gamma(2, scale=5)."
        )
    name = f"SciPy's {family.name}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Each fault that SciPy warns of gets an error below.
        low, high = map(np.asarray, value.support())
        if np.isnan(low).any():
            raise InputError(f"{name} does not allow these parameters. Check them.")
        mean, sd = np.asarray(value.mean()), np.asarray(value.std())
        if not np.isfinite(mean).all():
            raise InputError(f"{name} has no finite mean, so costs have none. Use a lighter tail.")

        kind, starts_at_zero = type(family), not low.any()
        if kind is type(stats.norm):
            return {"distribution": "normal", "mean": mean.tolist(), "sd": sd.tolist()}
        if kind is type(stats.poisson) and starts_at_zero:
            return {"distribution": "poisson", "mean": mean.tolist()}
        if kind is type(stats.nbinom) and starts_at_zero:
            return {"distribution": "negative_binomial", "mean": mean.tolist(), "sd": sd.tolist()}
        if kind is type(stats.randint) and (low >= 0).all():
            return {"distribution": "uniform", "low": low.tolist(), "high": high.tolist()}
        if mean.ndim:
            raise InputError(
                f"{name} has a list for a parameter, which only norm, poisson, nbinom and randint "
                "may have. Give single numbers."
            )
        return _tabulated(value, name, float(mean), float(sd))


def _tabulated(frozen: Any, name: str, mean: float, sd: float) -> dict[str, Any]:
    """Rounded to whole units, truncated at zero and cut in the tail, as our own families are."""
    too_wide = InputError(
        f"{name} has too wide a range or too long a tail: the limits are {_MOST_VALUES:,} possible "
        f"values, of at most {limits.QUANTITY:,}. Count in larger units, or use a lighter tail."
    )
    # Some families sum their probabilities one by one, so the moments rule out the worst first.
    if mean > limits.QUANTITY or _MOST_VALUES < sd < np.inf:
        raise too_wide
    is_discrete = hasattr(frozen.dist, "pmf")
    # What rounds to k ends at k + half. Some discrete families misread a fraction, so have none.
    half = 0 if is_discrete else 0.5
    below_zero = float(frozen.cdf(-1 + half))
    if below_zero > _MOST_BELOW_ZERO:
        raise InputError(
            f"{name} is negative with a probability of {below_zero:.1%}, and at most "
            f"{_MOST_BELOW_ZERO:.0%} can be dropped. Use a family that is never negative."
        )
    # The values start where the distribution function first rises above its rounding error.
    first = bisect.bisect_left(range(int(mean)), True, key=lambda k: frozen.cdf(k + half) > 1e-15)
    size = 16
    while not frozen.sf(first + size - 1 + half) < TAIL:
        if size == _MOST_VALUES:
            raise too_wide
        size = min(4 * size, _MOST_VALUES)
    values = np.arange(first, first + size)
    if is_discrete:
        weights = frozen.pmf(values)
    else:
        weights = np.diff(frozen.cdf(np.append(values, first + size) - 0.5))
    if not abs(below_zero + weights.sum() - 1) < 1e-6:
        raise InputError(f"{name} has probability that is not on whole numbers. Check its loc.")
    beyond = frozen.sf(values[-1] + half) + np.append(np.cumsum(weights[:0:-1])[::-1], 0)
    kept = (weights > NEGLIGIBLE) & (values <= values[np.argmax(beyond < TAIL)])
    probabilities = weights[kept] / weights[kept].sum()
    return {
        "distribution": "discrete",
        "values": values[kept].tolist(),
        "probabilities": probabilities.tolist(),
    }
