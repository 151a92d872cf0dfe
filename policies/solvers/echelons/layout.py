"""The echelons' levels and slopes, as the arrays that the central policy orders by."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER
from policies.ordering import as_array
from policies.solvers.echelons.allocation import NODE
from policies.solvers.echelons.curves import Curve
from policies.solvers.echelons.item_programs import WIDTH
from policies.solvers.echelons.recursion import Echelons
from policies.solvers.echelons.top_model import top_model
from policies.solvers.rolling.position_model import supply_variance
from policies.solvers.rounding import to_nearest
from scenarios.network import OUTSIDE, Network
from scenarios.pmf import Floats, Ints

_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly between 0 and 1.
# A row of slopes covers all but this share of the change from the steepest to the flattest.
_SLOPE_MARGIN = 1e-4


class Layout(NamedTuple):
    nodes: NDArray[Any]
    orderings: NDArray[Any]
    levels: Ints  # [stage, node]
    rows: Ints
    slopes: Floats
    top_levels: Ints  # By stage, those of the top nodes together.
    good: float  # The share of what is shipped from outside that reaches customers.
    # By node, for tuning.
    tiers: Ints  # 0 at the top, 2 with customers, and 1 between.
    spreads: Floats
    batches: Floats


@lru_cache(maxsize=4)
def layout(echelons: Echelons, *, myopic: bool) -> Layout:
    """With `myopic`, the top nodes' levels look no further than their own order's arrival."""
    network, stages = echelons.network, echelons.stages
    nodes = node_records(network)
    levels, rows = np.zeros((2, stages, len(network)), np.int64)
    slopes, needed = [np.zeros(WIDTH)], network.flow_needed()
    demand = np.array([each.average for each in network.demand_below])
    total = demand[network.tops].sum()
    spreads = np.array([spread(echelons, k) for k in range(len(network))])
    for k in network.top_down:
        point, own = network[k], nodes[k]
        is_top = point.supplier == OUTSIDE
        curves = echelons.costs[k] if is_top and myopic else echelons.solved(k).cost_to_go
        found = {curve: _level(curve, echelons.tie) for curve in set(curves)}
        levels[:, k] = [found[curve] for curve in curves]
        rivals = network.tops if is_top else network.supplied[point.supplier]
        if len(rivals) > 1 and not own["orders_freely"]:
            own["low"], own["step"], by_curve = _tabulated_slopes(list(dict.fromkeys(curves)))
            row_of = {curve: len(slopes) + row for row, curve in enumerate(by_curve)}
            rows[:, k] = [row_of[curve] for curve in curves]
            slopes += by_curve.values()
            pmfs = network.demand_below[k].pmfs()
            own["caution"] = np.mean([0 if x.values[0] else x.probabilities[0] for x in pmfs])
            cover = (echelons.lead_time(k) + 1) * demand[k]
            own["safety"] = max(0, min(levels[:, k].max() - int(cover), 4 * spreads[k]))

    tops = levels[:, network.tops]
    if myopic and echelons.is_finite and len(network.tops) == 1:
        model, _ = top_model(echelons, 0)
        last = model.stages if model else 0
        tops[last:] = NEVER
        tops[:last, 0] = model.myopic if model else 0
        levels[:, network.tops] = tops
    return Layout(
        nodes,
        as_array([to_nearest(point.orders) for point in network]),
        levels,
        rows,
        np.array(slopes),
        np.where(tops == NEVER, np.nan_to_num(echelons.left_at_tops), tops).sum(axis=1).astype(int),
        total / needed[network.tops].sum() if total else 1.0,
        np.array([_tier(echelons, k) for k in range(len(network))]),
        spreads,
        np.array([_batch(echelons, k) for k in range(len(network))]),
    )


def node_records(network: Network) -> NDArray[Any]:
    """What follows from the network alone, whatever the levels."""
    nodes, first = np.zeros(len(network), NODE), len(network.tops)
    needed, total = network.flow_needed(), network.total_demand.average
    allocates = [bool(x) and not any(network[k].is_kit for k in x) for x in network.supplied]
    nodes["dither"][network.top_down] = dithers(len(network))
    for k in network.top_down:
        point, own, demand = network[k], nodes[k], network.demand_below[k].average
        own["first"], own["last"] = first, (first := first + len(network.supplied[k]))
        own["lead_time"], own["order_delay"] = point.mean_lead_time, point.order_delay
        own["is_on_time"] = isinstance(point.lead_time, int) or not point.lead_time.is_random
        own["allocates"] = allocates[k]
        own["orders_freely"] = bool(point.parts) and not allocates[point.supplier]
        own["yield_rate"] = point.yield_rate
        own["worth"] = demand / (needed[k] * point.yield_rate) if needed[k] else 1
        own["quota"] = demand / total if total else 0
    return nodes


def buyers_of(network: Network) -> tuple[NDArray[np.uint32], Floats]:
    """The top nodes and then each node's buyers, from the top down; and the units of each."""
    uses = [(top, 1) for top in network.tops]
    uses += [use for k in network.top_down for use in network.uses[k]]
    buyers, units = np.array(uses).T
    return buyers.astype(np.uint32), units.astype(float)


def dithers(count: int) -> Floats:
    """Offsets between 0 and 1, with which many small quantities round down to about their sum."""
    return np.asarray((0.5 + np.arange(count) * _GOLDEN) % 1)


def _level(curve: Curve, tie: float) -> int:
    """The curve's lowest point. An infinite one becomes a level that no stock can reach."""
    level = curve.lowest_point(tie)
    return NEVER if level == -math.inf else round(min(level, 100 * abs(curve.knots[-1])))


def _tabulated_slopes(curves: list[Curve]) -> tuple[float, int, dict[Curve, Floats]]:
    """The first position and the step of a node's rows of slopes, and each curve's row."""
    low, high = math.inf, -math.inf
    for curve in curves:
        margin = _SLOPE_MARGIN * (curve.slopes[-1] - curve.slopes[0])
        if margin > 0:
            low = min(low, curve.knots[np.argmax(curve.slopes > curve.slopes[0] + margin)])
            high = max(high, curve.knots[np.argmax(curve.slopes > curve.slopes[-1] - margin)])
    if low > high:
        low = high = 0
    step = max(1, math.ceil((high - low) / (WIDTH - 4)))
    positions = np.asarray(low + step * np.arange(-1, WIDTH), float)
    rows = {c: np.maximum.accumulate(np.diff(c.at(positions)) / step) for c in curves}
    return float(positions[0]), step, rows


def _tier(echelons: Echelons, node: int) -> int:
    network = echelons.network
    return 0 if network[node].supplier == OUTSIDE else 1 if network.supplied[node] else 2


def spread(echelons: Echelons, node: int) -> float:
    """The units by which it makes sense to move a node's level."""
    point, demand = echelons.network[node], echelons.network.demand_below[node]
    variance = (echelons.lead_time(node) + 1) * np.mean([p.variance for p in demand.pmfs()])
    if echelons.network.has_parts:
        variance += supply_variance(point, demand.average)
    return max(math.sqrt(variance), demand.average / 2, point.orders.smallest / 2, 0.5)


def _batch(echelons: Echelons, node: int) -> float:
    rates, demand = echelons.network[node].costs, echelons.network.demand_below[node].average
    return max(0.0, rates.economic_order_quantity(demand) - demand / 2)
