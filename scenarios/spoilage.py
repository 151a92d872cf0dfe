"""What a shelf life adds to the cost of carrying stock, for planners that know of no ages."""

import math

from scipy import special

from scenarios.costs import Rates

_LEAST = 1e-3  # Of the cost of a shortage. A plan needs some reason not to hold endless stock.


def carrying_cost(
    rates: Rates, shelf_life: int, lead_time: int, mean: float, variance: float
) -> float:
    """The holding cost at which a newsvendor would choose the level that suits the shelf life.

    As in the myopic approximations of Nahmias (1976), the last unit of a level expires if demand
    over the lead time and its life falls short of that level. It can do so once in each life.
    """
    spread = math.sqrt(max(variance, 1e-9))

    def cost_at(z: float) -> float:
        beyond = z * spread * math.sqrt(lead_time + 1) - (shelf_life - 1) * mean
        expires = special.ndtr(beyond / (spread * math.sqrt(lead_time + shelf_life)))
        share = float(expires / special.ndtr(z)) / shelf_life  # Of the times that it is left over.
        return (1 - share) * rates.holding + share * (rates.waste + rates.unit)

    low, high = -4.0, 6.0
    for _ in range(30):
        z = (low + high) / 2
        is_too_high = special.ndtr(z) * (cost_at(z) + rates.shortage) > rates.shortage
        low, high = (low, z) if is_too_high else (z, high)
    return max(cost_at(z), _LEAST * rates.shortage)
