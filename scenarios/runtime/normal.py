"""The standard normal distribution, for kernels, which cannot call SciPy."""

import math

from scenarios.runtime.jit import subroutine


@subroutine
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@subroutine
def normal_quantile(chance: float) -> float:
    """Hastings's approximation (Abramowitz and Stegun, 26.2.23), then a step of Halley's method."""
    tail = min(chance, 1 - chance)
    t = math.sqrt(-2 * math.log(tail))
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    step = (normal_cdf(-z) - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    z += step / (1 - z * step / 2)
    return z if chance > 0.5 else -z
