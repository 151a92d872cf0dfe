"""One period's order for an item, from the mean and variance of its demand alone.

The order is the last that can serve the period in which it arrives. It lifts the stock expected by
then to the newsvendor's quantile. Demand is negative binomial, or normal if it is steadier.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.network import Network
from scenarios.pmf import Floats, Ints
from scenarios.runtime.jit import callable_in_kernels, kernel, subroutine
from scenarios.runtime.normal import normal_cdf, normal_quantile

Items = NDArray[Any]

_ITEM = np.dtype(
    [(key, float) for key in ("holding", "shortage", "fixed_order", "unit")]
    + [("lost_sales", bool)]
    + [(key, np.int64) for key in ("lead_time", "smallest", "multiple")]
)
# Up to this many units, probabilities are added up one by one.
_COUNTED = 150
_CERTAIN = 1 - 1e-9
# A sale is lost once, where stock is held for as long as an order takes to correct it.
_LOST_SALES_POWER = 0.3


def items_of(network: Network) -> Items:
    """What an order depends on, for each node."""
    rows = []
    for point in network:
        rates, rules = point.costs, point.orders
        costs = rates.holding, rates.shortage, rates.fixed_order, rates.unit
        rows.append(
            (*costs, point.lost_sales, point.mean_lead_time, rules.smallest, rules.multiple)
        )
    return np.array(rows, _ITEM)


@callable_in_kernels
def economic_batches(items: Items, demand: Any) -> Any:
    """The economic order quantity of one item or of each, at this `demand` a period."""
    return np.sqrt(2 * items["fixed_order"] * demand / items["holding"])


class _Count(NamedTuple):
    """A negative binomial, added up as far as a `level`: the `probability` of just that demand,
    the chance of that or `less`, and the mean stock that is `left` from it."""

    failure: float
    size: float
    level: int
    probability: float
    less: float
    left: float


@subroutine
def _count_from_zero(mean: float, variance: float) -> _Count:
    failure = max(1 - mean / variance, 1e-6)
    size = mean * (1 - failure) / failure
    probability = math.exp(size * math.log1p(-failure))
    return _Count(failure, size, 0, probability, probability, 0.0)


@subroutine
def _count_up(count: _Count, chance: float, most: float) -> _Count:
    """The count at the level that covers demand with this `chance`, or else at `most`."""
    failure, size, level, probability, less, left = count
    while less < chance and level < most:
        left += less
        probability *= failure * (level + size) / (level + 1)
        less += probability
        level += 1
    return _Count(failure, size, level, probability, less, left)


@subroutine
def quantile(mean: float, variance: float, chance: float) -> int:
    """The lowest stock that covers demand with this `chance`."""
    if mean <= 0 or chance <= 0:
        return 0
    chance = min(chance, _CERTAIN)
    if variance < 0.999 * mean:
        return max(math.ceil(mean + normal_quantile(chance) * math.sqrt(variance) - 0.5), 0)
    if mean <= _COUNTED:
        return _count_up(_count_from_zero(mean, variance), chance, math.inf).level
    # The cube root of a large count is nearly normal (Wilson and Hilferty).
    spread = math.sqrt(variance) / mean / 3
    return round(mean * max(1 - spread**2 + normal_quantile(chance) * spread, 0) ** 3)


@subroutine
def shortfall(mean: float, variance: float, stock: float) -> float:
    """The mean demand beyond `stock`."""
    if stock <= 0 or mean <= 0 or variance <= 0:
        return max(mean - stock, 0.0)
    if variance < 0.999 * mean:
        z = (stock - mean) / math.sqrt(variance)
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return math.sqrt(variance) * (density - z * normal_cdf(-z))
    if mean <= _COUNTED:
        count = _count_up(_count_from_zero(mean, variance), _CERTAIN, stock)
        return max(mean - count.level + count.left, 0.0)
    shape, beyond = mean**2 / variance, 0.0
    for more, units in ((shape + 1, mean), (shape, -stock)):
        root = (stock * mean / variance / more) ** (1 / 3)
        beyond += units * normal_cdf((1 - 1 / (9 * more) - root) * 3 * math.sqrt(more))
    return max(beyond, mean - stock, 0.0)


@subroutine
def shortfalls(mean: float, variance: float, low: int, step: int, out: Floats) -> None:
    """Fill `out` with the `shortfall` of stocks from `low` up, which are counted in one pass."""
    if not 0 < mean <= _COUNTED or variance < 0.999 * mean:
        for place in range(len(out)):
            out[place] = shortfall(mean, variance, float(low + place * step))
        return
    count = _count_from_zero(mean, variance)
    for place in range(len(out)):
        stock = float(low + place * step)
        count = _count_up(count, _CERTAIN, stock)
        out[place] = max(mean - min(count.level, stock) + count.left, 0.0)


@subroutine
def lost_margin(item: Any, factor: float) -> float:
    """What a lost sale is taken to cost. Its unit is never bought."""
    return float(max(factor * item.shortage - item.unit, 0.0))


@subroutine
def weighed_shortage(item: Any, factor: float) -> float:
    """What each unit short on arrival is taken to cost."""
    if not item.lost_sales:
        return float(factor * item.shortage)
    return float(lost_margin(item, factor) / (item.lead_time + 1) ** _LOST_SALES_POWER)


@subroutine
def _order(
    item: Any, means: Floats, variances: Floats, net: int, due: Ints, factor: float, price: float
) -> tuple[int, int]:
    """The order and the level. `due` holds what arrives now, next period, and so on."""
    mean = variance = lost = 0.0
    position, shortage = float(net), weighed_shortage(item, factor)
    for period in range(item.lead_time + 1):
        mean, variance = mean + means[period], variance + variances[period]
        position += due[period]
        if item.lost_sales and period < item.lead_time:
            lost = max(lost, shortfall(mean, variance, position))
    # Demand that is lost before the order arrives needs no stock.
    spared = round(lost)
    level = quantile(mean, variance, (shortage - price) / (shortage + item.holding)) - spared
    wanted = level - int(position)
    if wanted <= 0 or price >= shortage:
        return 0, max(level, 0)
    less = wanted - wanted % item.multiple if wanted >= item.smallest else 0
    if less == wanted:
        return wanted, level
    more, stock = max(less + item.multiple, item.smallest), position + spared
    served = shortfall(mean, variance, stock + less) - shortfall(mean, variance, stock + more)
    pays = (shortage + item.holding) * served >= (item.holding + price) * (more - less)
    return (more if pays else less), level


@kernel
def orders(
    items: Items,
    means: Floats,
    variances: Floats,
    net: Ints,
    due: Ints,
    factor: float,
    price: float,
) -> Ints:
    """[2, item]: the orders and the levels, if a shortage costs `factor` times what it does, and
    each unit of a scarce supply has this `price`."""
    out = np.empty((2, len(items)), np.int64)
    for k, item in enumerate(items):
        out[0, k], out[1, k] = _order(item, means[k], variances[k], net[k], due[k], factor, price)
    return out


@kernel
def expected_unmet(items: Items, means: Floats, variances: Floats, factor: float) -> float:
    """The units a period that would find no stock, if demand over each cover were as forecast."""
    unmet = 0.0
    for k in range(len(items)):
        item, mean, variance = items[k], means[k], variances[k]
        shortage, before = weighed_shortage(item, factor), item.lead_time / (item.lead_time + 1)
        level = quantile(mean, variance, shortage / (shortage + item.holding))
        unmet += shortfall(mean, variance, float(level))
        unmet -= shortfall(before * mean, before * variance, float(level))
    return unmet


@kernel
def replay(
    items: Items, means: Floats, variances: Floats, demand: Floats, counts: Floats, factor: float
) -> tuple[float, float, float]:
    """The cost, the unmet units and the demand of ordering so from no stock.

    [item, period]: `means` and `variances` are of the demand over the cover from each period. The
    periods before the first delivery are left out, and so are those whose `counts` are 0.
    """
    cost = unmet = total = 0.0
    for k in range(len(items)):
        item, net, cover = items[k], 0, items[k].lead_time + 1
        due, spread = np.zeros(demand.shape[1] + cover, np.int64), np.empty((2, cover))
        for t in range(demand.shape[1]):
            spread[0], spread[1] = means[k, t] / cover, variances[k, t] / cover
            due[t + cover - 1] = _order(item, spread[0], spread[1], net, due[t:], factor, 0.0)[0]
            net += due[t]
            short = max(demand[k, t] - max(net, 0), 0)
            net -= int(demand[k, t])
            if t >= item.lead_time and counts[k, t]:
                cost += item.holding * max(net, 0) + item.shortage * max(-net, 0)
                unmet, total = unmet + short, total + demand[k, t]
            if item.lost_sales:
                net = max(net, 0)
    return cost, unmet, total
