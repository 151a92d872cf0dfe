"""The states of stock that the program works over, and a first guess at how far they must reach.

With backorders, or no lead time, the state is the inventory position. With lost sales and a lead
time of L it is the stock after this period's arrival and the L − 1 later shipments, numbered with
stock varying fastest and the newest shipment slowest.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Self

import numpy as np

from policies.solvers import reach
from policies.solvers.planning_model import PlanningModel
from policies.state import BackupState, State
from scenarios import Orders, Scenario
from scenarios.features import Feature, features
from scenarios.network import StockPoint
from scenarios.pmf import UNLIMITED, Ints, common_divisor

# The chance allowed for a position below the first guess at the range.
_RISK = 1e-8


@dataclass(frozen=True)
class Space:
    """Positions from `low` to `high` in `step`s, and orders up to `largest`. All are in units."""

    retailer: StockPoint
    step: int
    low: int
    high: int
    largest: int
    most: int  # The largest capacity, which no order can exceed.
    is_proven: bool = False  # Whether theory says that the optimal policy stays within it.
    fits_any_policy: bool = False  # Otherwise figures that imply the same are not told apart.
    on_way: tuple[int, ...] = ()  # Shipments that a state may have, though no order makes them.
    usual_order: int = 0  # The first guess at the largest, which `largest` may leave far behind.

    @property
    def lead_time(self) -> int:
        """The lead time that the state must look through."""
        return self.retailer.mean_lead_time if self.retailer.lost_sales else 0

    @property
    def delay(self) -> int:
        """The periods from an order to the cost that a state is charged with."""
        return self.retailer.mean_lead_time - self.lead_time

    @property
    def run_out(self) -> int:
        """The periods after a finite run's last order that are played out one by one."""
        return self.lead_time

    @property
    def width(self) -> int:
        return (self.high - self.low) // self.step + 1

    @property
    def order_count(self) -> int:
        """About the length of `quantities`, without making them."""
        pack = max(self.step, self.retailer.orders.multiple)
        return (
            1
            + len(self.on_way)
            + max(0, (self.largest - self.retailer.orders.smallest) // pack + 1)
        )

    @cached_property
    def quantities(self) -> Ints:
        """Every order that is allowed, and any other shipment that is on its way at the start."""
        orders = self.retailer.orders
        pack = max(self.step, orders.multiple)
        sizes = np.arange(math.ceil(orders.smallest / pack) * pack, self.largest + 1, pack)
        opening = self.retailer.opening_pipeline[1 : self.lead_time] if self.lead_time else ()
        return np.unique(np.array([0, *opening, *self.on_way, *sizes], np.int64))

    @property
    def size(self) -> int:
        return int(self.width * len(self.quantities) ** max(0, self.lead_time - 1))

    @cached_property
    def shipments(self) -> Ints:
        """[pipeline, shipment]: each of the pipelines that a state can have."""
        count, later = len(self.quantities), max(0, self.lead_time - 1)
        entries = np.arange(count**later)[:, None] // count ** np.arange(later) % count
        return self.quantities[entries]

    @cached_property
    def positions(self) -> Ints:
        """Each state's inventory position. Those above `high` are never reached."""
        stocks = self.low + self.step * np.arange(self.width)
        return np.ravel(self.shipments.sum(axis=1)[:, None] + stocks)

    def index(self, stock: int, shipments: Iterable[int] = ()) -> int:
        entries = np.searchsorted(self.quantities, list(shipments))
        pipeline = int(entries @ len(self.quantities) ** np.arange(len(entries)))
        return pipeline * self.width + (stock - self.low) // self.step

    @property
    def start(self) -> int:
        """The state that a run starts in, or in the long run the nearest to it."""
        point = self.retailer
        if self.lead_time and point.initial_position <= self.high:
            due, *later = point.opening_pipeline or (0,)
            return self.index(point.initial_inventory + due, later)
        return self.index(min(max(point.initial_position, self.low), self.high))

    def covering(self, low: int, high: int, largest: int) -> Self:
        """This space, stretched if need be to hold these positions and this order."""
        low = self.low - self._whole(max(0, self.low - low))
        high = self.high + self._whole(max(0, high - self.high))
        largest = max(largest, self.largest) if self.lead_time else high - low
        return replace(self, low=low, high=high, largest=min(self._whole(largest), self.most))

    def parts_of(self, state: State) -> tuple[int, tuple[int, ...]]:
        """A state as the program sees it: the stock, and each later arrival that it tells apart."""
        lead_time = self.retailer.mean_lead_time
        main = (0,) * (lead_time - len(state.pipeline)) + tuple(state.pipeline)[-lead_time:]
        bought = state.backup_pipeline if isinstance(state, BackupState) else ()
        due = [int(sum(units)) for units in zip_longest(main, bought, fillvalue=0)]
        later = tuple(due[self.delay + 1 : self.delay + self.lead_time])
        return state.inventory_position - sum(later), later

    def holds(self, stock: int, later: tuple[int, ...]) -> bool:
        """Whether this stock, with these later arrivals, is one of its states."""
        is_in_range = self.low <= stock and stock + sum(later) <= self.high
        is_on_grid = (stock - self.low) % self.step == 0
        return is_in_range and is_on_grid and all(units in self.quantities for units in later)

    def reaching(self, stock: int, later: tuple[int, ...], room: int) -> Self:
        """This space, made finer and wider so as to hold a state with `room` on either side."""
        finer = replace(self, step=math.gcd(self.step, stock - self.low, *later))
        low = 0 if self.retailer.lost_sales else stock - room
        return finer.admitting(later).covering(low, stock + sum(later) + room, 0)

    def admitting(self, shipments: tuple[int, ...]) -> Self:
        new = {units for units in shipments if units not in self.quantities}
        return replace(self, on_way=(*self.on_way, *sorted(new)))

    def widened(self) -> Self:
        span, pack = self.high - self.low, self.retailer.orders.multiple
        low = 0 if self.retailer.lost_sales else self.low - span // 3 - self.step
        largest = self.largest + max(self.largest // 5, pack, self.step)
        return self.covering(low, self.high + max(span // 6, pack, self.step), largest)

    def _whole(self, units: int) -> int:
        return -(-units // self.step) * self.step


@dataclass(frozen=True)
class EveryArrival(Space):
    """A space whose slots can hold any quantity. `largest` and `most` then bound a slot."""

    @property
    def order_count(self) -> int:
        return self.largest // self.step + 1

    @cached_property
    def quantities(self) -> Ints:
        return self.step * np.arange(self.order_count)

    @property
    def opening(self) -> tuple[int, tuple[int, ...]]:
        """The stock that a run starts with, and the later slots."""
        due, now = self.retailer.initial_pipeline, self.delay + 1
        later = (*due[now:], *[0] * self.lead_time)[: max(0, self.lead_time - 1)]
        return self.retailer.initial_inventory + sum(due[:now]), later

    @property
    def start(self) -> int:
        stock, later = self.opening
        fits = stock + sum(later) <= self.high and max(later, default=0) <= self.largest
        if fits and stock >= self.low and not any(units % self.step for units in later):
            return self.index(stock, later)
        return self.index(min(max(stock + sum(later), self.low), self.high))

    def admitting(self, shipments: tuple[int, ...]) -> Self:
        largest = max((self.largest, *shipments))
        return replace(self, largest=largest, most=max(self.most, largest))


def first_guess(model: PlanningModel, *, on_any_order: bool = False) -> Space:
    """A space that should hold the optimal policy. `on_any_order` makes it fit any policy."""
    plan, retailer = model.scenario, model.retailer
    step = _step(model, on_any_order)
    most = max(int(pmf.values[-1]) for pmf in plan.capacity_pmfs())
    demand = set(retailer.demand.pmfs())
    usual = max(pmf.quantile(1 - model.stockout_risk) for pmf in demand)
    low, high, largest = 0, int(model.review_levels.max()), usual
    is_proven = _has_known_bounds(plan) and not on_any_order
    if not is_proven:
        rates, mean = retailer.costs, max(pmf.mean for pmf in demand)
        batch = retailer.orders.smallest + rates.economic_order_quantity(mean)
        inflation = reach.variance_inflation(model)
        buffer = inflation * reach.shortfall_depth(model, model.stockout_risk)
        if retailer.lost_sales:  # No unit is worth holding for longer than a lost sale would cost.
            buffer = min(buffer, 2 * inflation * usual * math.sqrt(rates.lost_sale / rates.holding))
        else:
            depth = inflation * reach.shortfall_depth(model, _RISK) + batch
            deepest = max(int(pmf.values[-1]) for pmf in demand)
            low = int(model.myopic.min() - min(depth, UNLIMITED) - deepest)
        ahead = 0.0 if plan.capacity is None else float(reach.window_demand(model, 0).max())
        high += int(min(1.2 * batch + buffer + ahead / 2, UNLIMITED))
        largest = int(usual * retailer.orders.every + 1.2 * batch + buffer / 2 + ahead / 2)

    start = retailer.initial_position if model.is_finite or retailer.orders.multiple > 1 else 0
    anchor = 0 if retailer.lost_sales else start % step + low // step * step
    space = Space(
        retailer,
        step,
        anchor,
        anchor,
        0,
        most,
        is_proven,
        fits_any_policy=on_any_order,
        usual_order=largest,
    )
    space = space.covering(low, high, largest)
    return space.covering(start, start, 0) if model.is_finite else space


def _has_known_bounds(plan: Scenario) -> bool:
    """With lost sales and nothing else, no order exceeds the one-period newsvendor's, and no
    position the level of the backorder model (Karlin and Scarf, 1958; Morton, 1969)."""
    is_steady = plan.capacity is None and plan.cycle == 1 and plan.orders == Orders()
    return is_steady and features(plan) == (Feature.LOST_SALES,)


def _step(model: PlanningModel, on_any_order: bool) -> int:
    """The largest unit in which stock stays whole."""
    retailer, orders = model.retailer, model.retailer.orders
    sizes = [common_divisor(retailer.demand.pmfs())]
    if orders.multiple > 1 or on_any_order:
        # Stock can then never leave the multiples of the step that it starts among.
        sizes.append(orders.multiple)
        starts = retailer.lost_sales
    else:
        # Costs are then concave between the steps, so that nothing is gained by leaving them.
        sizes += [model.common_factor, orders.minimum if orders.minimum > 1 else 0]
        starts = model.is_finite
    if starts:
        sizes += [retailer.initial_inventory, *retailer.initial_pipeline]
    return math.gcd(*sizes) or 1
