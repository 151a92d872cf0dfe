"""The quick orders for a catalogue whose items share nothing but a supplier's known capacities.

They need only the moments of demand. An item with a cost of ordering has a reorder point and a
batch, and all build ahead of a shortage that is announced. Supply is then shared out by a price.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from policies.solvers import lot_sizing, newsvendor
from policies.solvers.newsvendor import Items
from policies.solvers.supply_prices import prices_within
from scenarios import Scenario
from scenarios.moments import moments_of
from scenarios.pmf import Floats, Ints

NAME = "newsvendor"
_HALVINGS = 30
_NO_LIMIT = 2**50
_SPREADS = 5  # No period's demand is taken to lie more standard deviations above its mean.

# Each item's order at a price of supply, and of at most so many units.
_AtPrice = Callable[[float, Ints], Ints]


class Catalogue(NamedTuple):
    """The `items` today. [item, period]: the `means` and `variances` of their demand, which repeat,
    and what is `due`. A shortage weighs `factor` times what it costs."""

    items: Items
    means: Floats
    variances: Floats
    net: Ints
    due: Ints
    factor: float

    @staticmethod
    def of(plan: Scenario) -> "Catalogue":
        network, items = plan.network, newsvendor.items_of(plan.network)
        cover = int(items["lead_time"].max()) + 1
        cycles = [moments_of(point.demand) for point in network]
        periods = np.arange(max(cover, plan.horizon or max(x.shape[1] for x in cycles)))
        moments = np.stack([cycle[:, periods % cycle.shape[1]] for cycle in cycles], axis=1)
        longest = max(cover, *(len(point.initial_pipeline) for point in network))
        due = np.zeros((len(items), longest), np.int64)
        for row, point in zip(due, network, strict=True):
            row[: len(point.initial_pipeline)] = point.initial_pipeline
        net = np.array([point.initial_inventory for point in network], np.int64)
        means, variances = np.ascontiguousarray(moments)
        return Catalogue(items, means, variances, net, due, plan.shortage_factor or 1.0)

    @property
    def full_levels(self) -> Ints:
        """The newsvendor's levels, if no sale were lost before the order arrives."""
        stocked = self._replace(net=np.full_like(self.net, _NO_LIMIT))
        return np.asarray(newsvendor.orders(*stocked, 0.0)[1])

    def over_cover(self, values: Floats | Ints) -> Floats:
        """Each item's sum of these [item, period] up to the period in which its order arrives."""
        lead_times = self.items["lead_time"]
        sums = values[:, : lead_times.max() + 1].cumsum(axis=1, dtype=float)
        return np.asarray(sums[np.arange(len(sums)), lead_times])

    def ample_supply(self, announced: int) -> int:
        """A capacity that no period could use up, even to build ahead for so many others."""
        items, most = self.items, (self.means + _SPREADS * np.sqrt(self.variances)).max(axis=1)
        batches = newsvendor.economic_batches(items, most) + items["smallest"]
        periods = items["lead_time"] + announced + 2
        return math.ceil(float((most * periods + batches + np.maximum(-self.net, 0)).sum()))


class Orders(NamedTuple):
    """Each item's order: `usual` if supply were always ample, `wanted` if only today's were, and
    `placed`.

    The usual order lifts the item's position, with what is due in time, toward its level, once that
    position is down to its reorder point. A level leaves out the sales that will be `lost` first.
    """

    usual: Ints
    wanted: Ints
    placed: Ints
    positions: Ints
    levels: Ints
    reorder_points: Ints
    lost: Ints

    @property
    def aims(self) -> Ints:
        """The levels, or the positions that building ahead aims for."""
        return np.where(self.wanted > self.usual, self.positions + self.wanted, self.levels)


def orders_for(catalogue: Catalogue, capacities: Sequence[float]) -> Orders:
    """Within today's capacity, which comes first. Supply is ample after the last."""
    limits = np.array(capacities[1:], float)
    short = int((limits < limits.max(initial=0)).sum())
    limits[limits >= catalogue.ample_supply(short)] = math.inf
    planner = _Planner(catalogue, limits[: np.flatnonzero(limits < math.inf).max(initial=-1) + 1])
    unlimited = np.full(len(catalogue.items), _NO_LIMIT)
    usual = planner.as_usual(0.0, unlimited)
    wanted = planner.building_ahead(usual, unlimited) if len(planner.later) else usual
    placed = wanted if wanted.sum() <= capacities[0] else planner.within(capacities[0], wanted)
    positions = catalogue.net + catalogue.over_cover(catalogue.due).astype(np.int64)
    levels = reorder_points = newsvendor.orders(*catalogue, 0.0)[1]
    lost = catalogue.full_levels - levels
    if planner.is_batched.any():
        gaps = lot_sizing.gaps(planner.tables, planner.with_ample_supply)
        levels, reorder_points = np.where(planner.is_batched, positions + gaps, levels)
    return Orders(usual, wanted, placed, positions, levels, reorder_points, lost)


class _Planner:
    """Today's orders, given the `later` capacities. It tabulates only if an order looks ahead."""

    def __init__(self, catalogue: Catalogue, later: Floats) -> None:
        self.catalogue, self.later = catalogue, later
        self.is_batched = catalogue.items["fixed_order"] > 0

    @cached_property
    def tables(self) -> lot_sizing.Tables:
        return lot_sizing.tables_of(*self.catalogue, 1 + len(self.later))

    @cached_property
    def with_ample_supply(self) -> Floats:
        free = np.zeros(1 + len(self.later))
        return lot_sizing.plan(self.tables, free, free + math.inf)[2]

    def as_usual(self, price: float, most: Ints) -> Ints:
        """The orders at today's `price`, if later supply were ample."""
        orders: Ints = np.minimum(newsvendor.orders(*self.catalogue, price)[0], most)
        if not self.is_batched.any():
            return orders
        batches = lot_sizing.orders(self.tables, self.with_ample_supply, price, most)
        return np.where(self.is_batched, batches, orders)

    def building_ahead(self, usual: Ints, most: Ints) -> Ints:
        """The `usual` orders, but more of each item for which the later capacities call."""
        items, (at_price, total) = self.catalogue.items, self._priced(math.inf)
        orders = at_price(0.0, most)
        if total is not None:
            # Near these prices many totals cost much the same, and the mix of plans picks one.
            total = round(total + np.median(items["multiple"] - 1) / 2)
            orders = _shared_out(items, at_price, total, most, -items["holding"].max())
        unhurried = lot_sizing.orders(self.tables, self.with_ample_supply, 0.0, most)
        return np.where(orders > unhurried, np.maximum(orders, usual), usual)

    def within(self, capacity: float, wanted: Ints) -> Ints:
        """The part of the `wanted` orders that saves most, and fits today's `capacity`."""
        items = self.catalogue.items
        if not len(self.later):
            return _shared_out(items, self.as_usual, capacity, wanted, 0.0)
        at_price, _ = self._priced(capacity)
        return _shared_out(items, at_price, capacity, wanted, -items["holding"].max())

    def _priced(self, capacity: float) -> tuple[_AtPrice, float | None]:
        """Today's orders at the later periods' prices and, if any has a price, their best total."""
        capacities = np.r_[capacity, self.later]
        usable = np.r_[capacity, _less_risk(self.catalogue, self.later)]
        prices, total = prices_within(self.tables, capacities, usable)
        after_today = lot_sizing.plan(self.tables, prices, capacities)[2]
        at_price = partial(lot_sizing.orders, self.tables, after_today)
        return at_price, total if prices[1:][usable[1:] > 0].any() else None


def _less_risk(catalogue: Catalogue, later: Floats) -> Floats:
    """The `later` capacities, less the safety stock that demand until then calls for.

    Prices hold only the mean orders within a capacity. The items pool the rest of the risk, which
    adds to that of their lead times, as at a depot that holds no stock. An item that makes up most
    of the risk needs no margin, since its own orders are held to the capacity.
    """
    spreads = np.sqrt(catalogue.over_cover(catalogue.variances)) + 1e-9
    dominance = (spreads**2).sum() / spreads.sum() ** 2
    safety = np.maximum(catalogue.full_levels - catalogue.over_cover(catalogue.means), 0).sum()
    pooled = np.resize(catalogue.variances.sum(axis=0), len(later)).cumsum()
    margins = (1 - dominance) * safety * (np.sqrt(1 + pooled / spreads.sum() ** 2) - 1)
    return np.asarray(np.maximum(later - np.diff(margins, prepend=0), 0))


def _shared_out(items: Items, at_price: _AtPrice, capacity: float, most: Ints, low: float) -> Ints:
    """The orders at the lowest price from `low` up at which they fit the `capacity`."""
    most = at_price(low, most)
    if most.sum() <= capacity:
        return most
    high = float(items["shortage"].max())
    while at_price(high, most).sum() > capacity:
        high *= 2
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if at_price(middle, most).sum() <= capacity else (middle, high)
    # At the higher price everything fits. The rest goes to what the lower one would add.
    orders = at_price(high, most)
    for aim in (at_price(low, most), most):
        top_up(items, orders, aim, int(capacity - orders.sum()))
    # A few units may not be worth the cost of their order.
    return np.where((items["fixed_order"] > 0) & (at_price(min(low, 0.0), orders) == 0), 0, orders)


def top_up(items: Items, orders: Ints, most: Ints, spare: int) -> None:
    """Raise `orders` toward `most`, each by its share of the `spare` units, in whole packs."""
    lacking = int(np.maximum(most - orders, 0).sum())
    for k in np.flatnonzero(most > orders):
        item, lacks = items[k], int(most[k] - orders[k])
        # Shares of a batch would each pay the cost of ordering.
        share = lacks if item["fixed_order"] else spare * lacks // lacking
        packs = -(-min(share, lacks) // item["multiple"])
        added = min(packs, spare // item["multiple"]) * item["multiple"]
        lacking -= lacks
        if orders[k] + added >= item["smallest"]:
            orders[k], spare = orders[k] + added, spare - int(added)
