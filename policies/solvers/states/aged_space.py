"""The states of one link whose goods expire.

Units are told apart by the period in which they expire. Slot 0 holds those that do so at this
period's close, less any backlog. Slot m − 1 holds this period's arrival, and the shipments on their
way follow. An order goes into slot m + L − 1, which is one past the last of a state.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from policies.solvers.planning_model import PlanningModel
from policies.solvers.states.space import EveryArrival, first_guess
from policies.state import State
from scenarios.pmf import Floats


@dataclass(frozen=True)
class AgedSpace(EveryArrival):
    opens_fresh: bool = False  # Its opening stock shares a slot with the first order.

    @property
    def lead_time(self) -> int:
        """How many slots a state has."""
        return max(1, self.retailer.shelf_life + self.run_out - 1 + self.opens_fresh)

    @property
    def delay(self) -> int:
        return 0

    @property
    def run_out(self) -> int:
        return self.retailer.mean_lead_time

    @property
    def opening(self) -> tuple[int, tuple[int, ...]]:
        point = self.retailer
        stock = point.initial_inventory, point.initial_position
        return self.parts_of(State(1, *stock, 0, (), point.opening_pipeline))

    def parts_of(self, state: State) -> tuple[int, tuple[int, ...]]:
        life, slots = self.retailer.shelf_life, np.zeros(self.lead_time + self.run_out + 1, int)
        ages = (state.stock_by_age or (*[0] * (life - 1), max(state.net_inventory, 0)))[:life]
        slots[: len(ages)] = ages
        for age, units in enumerate(
            reversed(state.pipeline[-self.run_out :] if self.run_out else ())
        ):
            slots[life + self.run_out - 2 - age] += units
        later = tuple(slots[1 : self.lead_time].tolist())
        return state.inventory_position - sum(later), later

    @cached_property
    def reachable(self) -> float:
        """How many of its states lie within the range, without listing them."""
        counts: Floats = np.ones(self.width)
        for _ in range(self.lead_time - 1):
            running = np.cumsum(counts)
            counts = running - np.r_[np.zeros(self.order_count), running][: self.width]
        return float(counts.sum())

    def widened(self) -> Self:
        """Each slot multiplies its size, so it grows by less than other spaces do."""
        pack, span = self.retailer.orders.multiple, self.high - self.low
        low = 0 if self.retailer.lost_sales else self.low - span // 3 - 1
        largest = self.largest + max(self.largest // 8, pack)
        return self.covering(low, self.high + max(span // 8, pack, 2), largest)


def first_aged_guess(model: PlanningModel, *, on_any_order: bool = False) -> AgedSpace:
    """As if goods kept, with room for the old stock that an order cannot count on."""
    durable, point = first_guess(model, on_any_order=True), model.scenario.retailer
    fresh = model.is_finite and point.initial_inventory > 0 and not point.mean_lead_time
    space = AgedSpace(point, 1, 0, 0, 0, durable.most, False, on_any_order, opens_fresh=fresh)
    old = round(point.demand.average * min(point.shelf_life - 1, 2 if point.sells_newest else 1))
    largest = max(durable.usual_order, point.orders.smallest)
    space = space.covering(durable.low, durable.high + old, largest)
    if model.is_finite:
        stock, later = space.opening
        space = space.admitting(later).covering(stock, stock + sum(later), 0)
        if fresh:
            space = replace(space, most=space.most + point.initial_inventory)
    return space
