"""The echelons' levels and slopes, as the arrays that the central policy orders by."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER
from policies.ordering import Ordering, as_array
from policies.solvers.echelons.allocation import NODE, STAGE, WIDTH, WORK
from policies.solvers.echelons.curves import Curve
from policies.solvers.echelons.orders import Tables
from policies.solvers.echelons.recursion import Echelons
from policies.solvers.echelons.top_model import good_share, top_model
from policies.solvers.rolling.position_model import supply_variance
from policies.solvers.rounding import to_nearest
from scenarios.network import OUTSIDE, Network, StockPoint
from scenarios.pmf import Floats, Ints

_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly between 0 and 1.
# A row of slopes covers all but this share of the change from the steepest to the flattest.
_SLOPE_MARGIN = 1e-4


class Layout(NamedTuple):
    tables: Tables
    levels: Ints  # [stage, node]
    top_levels: Ints  # By stage, those of the top nodes together.
    good: float  # The share of what is shipped from outside that reaches customers.
    # By node, for tuning.
    tiers: Ints  # 0 at the top, 2 with customers, and 1 between.
    spreads: Floats
    batches: Floats

    @property
    def nodes(self) -> NDArray[Any]:
        return self.tables.nodes


@lru_cache(maxsize=4)
def layout(echelons: Echelons, *, myopic: bool) -> Layout:
    """With `myopic`, the top nodes' levels look no further than their own order's arrival."""
    network, nodes = echelons.network, node_records(echelons.network)
    stages = np.zeros((echelons.stages, len(network)), STAGE)
    levels, slopes = np.zeros(stages.shape, np.int64), [np.zeros(WIDTH)]
    demand = np.array([each.average for each in network.demand_below])
    spreads = np.array([spread(echelons, k) for k in range(len(network))])
    for k in network.top_down:
        node, is_top = nodes[k], network[k].supplier == OUTSIDE
        curves = echelons.costs[k] if is_top and myopic else echelons.solved(k).cost_to_go
        level_of = {curve: _level(curve, echelons.tie) for curve in set(curves)}
        levels[:, k] = [level_of[curve] for curve in curves]
        if has_rivals(network, k) and not node["orders_freely"]:
            stages["low"][:, k], node["step"], rows = _tabulated_slopes(list(dict.fromkeys(curves)))
            row_of = {curve: len(slopes) + row for row, curve in enumerate(rows)}
            stages["row"][:, k] = [row_of[curve] for curve in curves]
            slopes += rows.values()
            pmfs = network.demand_below[k].pmfs()
            node["caution"] = np.mean([0 if x.values[0] else x.probabilities[0] for x in pmfs])
            cover = (echelons.lead_time(k) + 1) * demand[k]
            node["safety"] = max(0, min(levels[:, k].max() - int(cover), 4 * spreads[k]))

    tops = levels[:, network.tops]
    if myopic and echelons.is_finite and len(network.tops) == 1:
        model, _ = top_model(echelons, 0)
        last = model.stages if model else 0
        tops[last:] = NEVER
        tops[:last, 0] = model.myopic if model else 0
        levels[:, network.tops] = tops

    # A node orders once it lacks a batch, or else a unit. A batch is then due, whatever its packs.
    batches = np.array([_batch(point, demand[k]) for k, point in enumerate(network)])
    least = (np.maximum(np.rint(batches), 1) - 0.5) * nodes["worth"] * nodes["yield_rate"]
    nodes["is_late"][network.tops] = nodes["order_delay"][network.tops] > 0
    stages["level"] = stages["usual"] = levels
    stages["reorder"] = levels - least - 0.5
    orderings = [
        to_nearest(point.orders)._replace(orders_from=1) if batch else to_nearest(point.orders)
        for point, batch in zip(network, np.rint(batches), strict=True)
    ]
    return Layout(
        tables_of(network, nodes, stages, slopes, orderings),
        levels,
        np.where(tops == NEVER, np.nan_to_num(echelons.left_at_tops), tops).sum(axis=1).astype(int),
        good_share(network),
        np.array([_tier(network, k) for k in range(len(network))]),
        spreads,
        batches,
    )


def tables_of(
    network: Network,
    nodes: NDArray[Any],
    stages: NDArray[Any],
    slopes: list[Floats],
    orderings: list[Ordering],
) -> Tables:
    buyers, units = buyers_of(network)
    return Tables(
        nodes,
        stages,
        np.zeros(len(network), WORK),
        orderings=as_array(orderings),
        worth_shipping=as_array(orderings),
        top_down=np.array(network.top_down, np.uint32),
        tops=len(network.tops),
        buyers=buyers,
        units=units if network.has_parts else None,
        slopes=np.array(slopes),
    )


def has_rivals(network: Network, k: int) -> bool:
    supplier = network[k].supplier
    return len(network.tops if supplier == OUTSIDE else network.supplied[supplier]) > 1


def node_records(network: Network) -> NDArray[Any]:
    """What follows from the network alone, whatever the levels."""
    nodes, first = np.zeros(len(network), NODE), len(network.tops)
    needed, total = network.flow_needed(), network.total_demand.average
    allocates = [bool(x) and not any(network[k].is_kit for k in x) for x in network.supplied]
    # The largest item rounds to the nearest unit, wherever it stands in the file.
    by_size = sorted(network.top_down, key=lambda k: (network.depths[k], -needed[k]))
    nodes["dither"][by_size] = dithers(len(network))
    for k in network.top_down:
        point, node, demand = network[k], nodes[k], network.demand_below[k].average
        node["first"], node["last"] = first, first + len(network.supplied[k])
        first = node["last"]
        node["supplier"], node["smallest"] = point.supplier, point.orders.smallest
        node["lead_time"], node["order_delay"] = point.mean_lead_time, point.order_delay
        node["is_on_time"] = isinstance(point.lead_time, int) or not point.lead_time.is_random
        node["allocates"] = allocates[k]
        node["orders_freely"] = bool(point.parts) and not allocates[point.supplier]
        node["yield_rate"] = point.yield_rate
        node["worth"] = demand / (needed[k] * point.yield_rate) if needed[k] else 1
        node["quota"] = demand / total if total else 0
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


def _tier(network: Network, node: int) -> int:
    return 0 if network[node].supplier == OUTSIDE else 1 if network.supplied[node] else 2


def spread(echelons: Echelons, node: int) -> float:
    """The units by which it makes sense to move a node's level."""
    point, demand = echelons.network[node], echelons.network.demand_below[node]
    variance = (echelons.lead_time(node) + 1) * np.mean([p.variance for p in demand.pmfs()])
    if echelons.network.has_parts:
        variance += supply_variance(point, demand.average)
    return max(math.sqrt(variance), demand.average / 2, point.orders.smallest / 2, 0.5)


def _batch(point: StockPoint, demand: float) -> float:
    return max(0.0, point.costs.economic_order_quantity(demand) - demand / 2)
