"""How many units of a shipment arrive good."""

import math

from scenarios.runtime.jit import kernel, subroutine
from scenarios.runtime.normal import normal_quantile

# From this variance on, an expansion of the quantile is close enough to be worth trying first.
_WIDE = 10
_RARE = 1e-6


@kernel
def good_units(shipped: int, rate: float, draw: float) -> int:
    """The binomial number of good units in a shipment, by inversion of `draw`."""
    if shipped == 0:
        return 0
    spread = rate * (1 - rate)
    variance = shipped * spread
    if variance >= _WIDE and _RARE < draw < 1 - _RARE:
        # The Cornish-Fisher expansion, whose whole part is the answer unless too close to call.
        z, sd = normal_quantile(draw), math.sqrt(variance)
        skew = (2 + 2 * rate + (1 - 2 * rate) * z * z) / 6
        tails = ((14 * spread - 2) * z - (1 + 2 * spread) * z**3) / (72 * sd)
        quantile = shipped * rate + sd * z + skew + tails
        margin = (1 + z**4) / (10 * variance) + 1e-7 * sd
        if margin < quantile % 1 < 1 - margin:
            return int(quantile)
    return _by_summing(shipped, rate, draw)


@subroutine
def _by_summing(shipped: int, rate: float, draw: float) -> int:
    # Weights are taken relative to the mode's, so that none underflows.
    odds, mode = rate / (1 - rate), min(shipped, int((shipped + 1) * rate))
    low, weight, total = mode, 1.0, 1.0
    while low > 0 and weight > 1e-18:
        weight *= low / ((shipped - low + 1) * odds)
        low -= 1
        total += weight
    high, upper = mode, 1.0
    while high < shipped and upper > 1e-18:
        upper *= (shipped - high) * odds / (high + 1)
        high += 1
        total += upper
    left = draw * total - weight
    while left > 0 and low < high:
        weight *= (shipped - low) * odds / (low + 1)
        low += 1
        left -= weight
    return low
