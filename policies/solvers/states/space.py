"""The states of stock that the program works over.

A state is a row of *slots*, and states are numbered with slot 0 varying fastest. Slot 0 is the
stock after this period's arrival, less any backlog. Each further slot is what arrives one period
later, from either supplier. An order adds to one slot, which may be one past the last of a state.

With backorders, all that arrives within the shorter lead time is folded into slot 0. So with one
supplier the state is just the inventory position.

With a shelf life of m, units are told apart by the period in which they expire. Slot 0 has those
that do so at this period's close, slot m − 1 has this period's arrival, and shipments follow.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Self

import numpy as np

from policies.solvers.planning_model import PlanningModel
from policies.state import BackupState, State
from scenarios import Scenario
from scenarios.network import StockPoint
from scenarios.pmf import Ints
from scenarios.scenario import first_arrival

Slots = tuple[int, tuple[int, ...]]  # Slot 0, and the later ones.


@dataclass(frozen=True)
class Space:
    """Positions from `low` to `high` in `step`s, and later slots up to `largest`, all in units."""

    plan: Scenario
    model: PlanningModel  # It knows of the main supplier alone.
    step: int
    low: int
    high: int
    largest: int
    most: int  # What the suppliers can ship, which `largest` need never exceed.
    is_proven: bool = False  # Whether theory says that the optimal policy stays within it.
    fits_any_policy: bool = False  # Otherwise figures that imply the same are not told apart.
    on_way: tuple[int, ...] = ()  # Shipments that a state may have, though no order makes them.

    @property
    def retailer(self) -> StockPoint:
        return self.model.scenario.retailer

    @property
    def delay(self) -> int:
        """The periods from an order to the cost that a state is charged with."""
        return 0 if self.plan.lost_sales or self.plan.shelf_life else first_arrival(self.plan)

    @property
    def run_out(self) -> int:
        """The periods after a finite run's last order that are played out one by one."""
        return first_arrival(self.plan) - self.delay

    @cached_property
    def order_slots(self) -> tuple[int, ...]:
        """The slot that the main supplier's order adds to, and any backup's."""
        point, backup = self.retailer, self.plan.backup
        if point.shelf_life:
            # With no lead time, opening stock is as fresh as the first order, and needs a slot too.
            opens_fresh = self.model.is_finite and point.initial_inventory > 0 and not self.run_out
            return (max(1, point.shelf_life + self.run_out - 1 + opens_fresh),)
        lead_times = [point.mean_lead_time, *([backup.lead_time] if backup else [])]
        return tuple(lead_time - self.delay for lead_time in lead_times)

    @property
    def later_slots(self) -> int:
        """How many slots a state has after slot 0."""
        return max(0, max(self.order_slots) - 1)

    @property
    def width(self) -> int:
        """How many values slot 0 can have."""
        return (self.high - self.low) // self.step + 1

    @property
    def _holds_any_quantity(self) -> bool:
        """Otherwise a later slot holds a single order, and so only what the order rules allow."""
        return bool(self.plan.backup or self.plan.shelf_life)

    @property
    def _sizes(self) -> range:
        if self._holds_any_quantity:
            return range(self.step, self.largest + 1, self.step)
        rules = self.retailer.orders
        pack = max(self.step, rules.multiple)
        return range(math.ceil(rules.smallest / pack) * pack, self.largest + 1, pack)

    @property
    def quantity_count(self) -> int:
        """About the length of `quantities`, without making them."""
        return 1 + len(self._sizes) + len(self.on_way)

    @cached_property
    def quantities(self) -> Ints:
        """All that a later slot can hold."""
        opening = () if self._holds_any_quantity else self.opening[1]
        return np.unique(np.array([0, *opening, *self.on_way, *self._sizes], np.int64))

    @cached_property
    def orders(self) -> Ints:
        """The main supplier's orders to choose from."""
        if self.order_slots[0] or not self.plan.backup:
            return self.quantities
        return self.step * np.arange(min(self.width, largest_capacity(self.plan) // self.step + 1))

    @property
    def size(self) -> int:
        return self.stride(self.later_slots + 1)

    def stride(self, slot: int) -> int:
        """How far apart the values of a slot lie, in the numbering of states."""
        return int(self.width * len(self.quantities) ** (slot - 1)) if slot else 1

    @cached_property
    def shipments(self) -> Ints:
        """[pipeline, later slot]: each way to fill the later slots."""
        count, later = len(self.quantities), self.later_slots
        entries = np.arange(count**later)[:, None] // count ** np.arange(later) % count
        return self.quantities[entries]

    @cached_property
    def positions(self) -> Ints:
        """Each state's inventory position. Those above `high` are never reached."""
        stocks = self.low + self.step * np.arange(self.width)
        return np.ravel(self.shipments.sum(axis=1)[:, None] + stocks)

    def index(self, stock: int, later: Iterable[int] = ()) -> int:
        entries = np.searchsorted(self.quantities, list(later))
        pipeline = int(entries @ len(self.quantities) ** np.arange(len(entries)))
        return pipeline * self.width + (stock - self.low) // self.step

    def slots_of(self, state: State) -> Slots:
        # A pipeline that is shorter than the lead time holds the newest shipments.
        main = (*[0] * self.retailer.mean_lead_time, *state.pipeline)[len(state.pipeline) :]
        bought = state.backup_pipeline if isinstance(state, BackupState) else ()
        return self._slots(
            state.inventory_position, state.net_inventory, state.stock_by_age, main, bought
        )

    @property
    def opening(self) -> Slots:
        point = self.retailer
        stock = point.initial_position, point.initial_inventory
        return self._slots(*stock, (), point.initial_pipeline)

    def _slots(self, position: int, net: int, ages: Sequence[int], *due: Sequence[int]) -> Slots:
        """Each of `due` starts with this period's arrival. Stock without `ages` is fresh."""
        life = self.retailer.shelf_life
        older = [0] * (life - 1)
        shelf = (ages or [*older, max(net, 0)])[:life]
        parts = [shelf, [0] * (1 + self.later_slots), *([*older, *x[self.delay :]] for x in due)]
        slots = [int(sum(units)) for units in zip_longest(*parts, fillvalue=0)]
        later = tuple(slots[1 : 1 + self.later_slots])
        return position - sum(later), later

    @cached_property
    def start(self) -> int:
        """The state that a run starts in, or in the long run the nearest to it."""
        stock, later = self.opening
        if self.holds(stock - (stock - self.low) % self.step, later):
            return self.index(stock, later)
        return self.index(min(max(stock + sum(later), self.low), self.high))

    def holds(self, stock: int, later: tuple[int, ...]) -> bool:
        """Whether these slots are one of its states."""
        is_in_range = self.low <= stock and stock + sum(later) <= self.high
        is_on_grid = (stock - self.low) % self.step == 0
        return is_in_range and is_on_grid and all(units in self.quantities for units in later)

    def covering(self, low: int, high: int, largest: int) -> Self:
        """This space, stretched if need be to hold these positions and this order."""
        low = self.low - self._whole(max(0, self.low - low))
        high = self.high + self._whole(max(0, high - self.high))
        largest = max(largest, self.largest) if any(self.order_slots) else high - low
        return replace(self, low=low, high=high, largest=min(self._whole(largest), self.most))

    def admitting(self, later: tuple[int, ...]) -> Self:
        """This space, with room in its later slots for these quantities."""
        if self._holds_any_quantity:
            largest = max((self.largest, *later))
            return replace(self, largest=largest, most=max(self.most, largest))
        new = {units for units in later if units not in self.quantities}
        return replace(self, on_way=(*self.on_way, *sorted(new)))

    def reaching(self, stock: int, later: tuple[int, ...], room: int) -> Self:
        """This space, made finer and wider so as to hold a state with `room` on either side."""
        finer = replace(self, step=math.gcd(self.step, stock - self.low, *later))
        low = 0 if self.retailer.lost_sales else stock - room
        return finer.admitting(later).covering(low, stock + sum(later) + room, 0)

    def widened(self) -> Self:
        """With a shelf life it grows by less, since each of its many slots multiplies its size."""
        span, least = self.high - self.low, max(self.retailer.orders.multiple, self.step)
        parts_of_span, parts_of_order = (8, 8) if self.retailer.shelf_life else (6, 5)
        return self.covering(
            0 if self.retailer.lost_sales else self.low - span // 3 - self.step,
            self.high + max(span // parts_of_span, least, 2),
            self.largest + max(self.largest // parts_of_order, least),
        )

    def _whole(self, units: int) -> int:
        return -(-units // self.step) * self.step


def largest_capacity(plan: Scenario) -> int:
    return max(int(pmf.values[-1]) for pmf in plan.capacity_pmfs())
