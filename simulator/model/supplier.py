"""The outside supplier: it announces its capacity ahead, and ships as far as that allows."""

from collections import deque

from scenarios.orders import takes_orders
from scenarios.pmf import UNLIMITED
from simulator.engines.actors import Supplier
from simulator.engines.rules.links import keep_for_shipping_day
from simulator.engines.world import World
from simulator.model.clock import Clock, Process
from simulator.model.failures import ask_quantity
from simulator.model.link import Link, OrderBook
from simulator.model.shocks import Shocks


class OutsideSupplier:
    """Its `actor` says what each capacity is, and what buyers are told of it."""

    def __init__(self, clock: Clock, world: World, actor: Supplier, buyers: list[Link]) -> None:
        self.clock, self.world, self.actor = clock, world, actor
        self.orders = OrderBook(clock, buyers)
        self.news = clock.event()  # Every stock point waits for this, which opens a period.
        self.capacity: float = 0  # This period's.
        self.announced: tuple[float, ...] = ()  # What the buyers know of the next periods.
        # From this period on, as far as they are fixed: the true capacities, and what is told.
        self.capacities, self.announcements = deque[float](), deque[float]()
        self.history: list[tuple[float, float]] = []  # Those two, for each period that has opened.
        self.shocks: Shocks | None = None
        self.placeholders: dict[int, float] = {}  # By period, what shows while news is late.

    def run(self) -> Process:
        while True:
            yield self.clock.next_period()
            self.announce()
            yield self.orders.all_in()
            self.ship()

    def announce(self) -> None:
        """Fix each capacity that comes into view, and tell everyone."""
        world = self.world
        self.clock.period = period = self.clock.period + 1
        # Buyers are shown the periods `ahead`, but only the first `on_time` have been announced.
        ahead = max(0, min(world.window, world.horizon - period)) if world.horizon else world.window
        on_time = min(ahead, world.on_time)
        while len(self.capacities) <= on_time:
            self._fix(period + len(self.capacities))
        self.capacity = self.capacities.popleft()
        self.history.append((self.capacity, self.announcements.popleft()))
        self.announced = tuple(self.announcements)
        if on_time < ahead:
            late = range(period + on_time + 1, period + ahead + 1)
            self.announced += tuple(self.placeholders[each] for each in late)
        if self.clock.log is not None:
            self.clock.record("supplier", "capacity", self.capacity)
        news, self.news = self.news, self.clock.event()
        news.succeed()

    def ship(self) -> None:
        """Share the capacity among the orders. It owes nothing for what it cannot ship."""
        self.orders.ship(int(min(self.capacity, UNLIMITED)))
        for link in self.orders.links:
            if link.order_delay:  # The exception is an opening order that came too early.
                keep_for_shipping_day(link, self.clock.period)

    def _fix(self, period: int) -> None:
        """Settle the capacity of `period`, and the figure to announce if it lies ahead."""
        is_ahead = period > self.clock.period
        capacity = figure = ask_quantity(self.actor, "capacity", period)
        if self.shocks:
            capacity, figure = self.shocks.on_capacity(period, capacity)
        if is_ahead:
            figure = ask_quantity(self.actor, "announce", period, figure)
        if self.world.every > 1 and not takes_orders(period, self.world.every):
            capacity = figure = 0
        self.capacities.append(capacity)
        self.announcements.append(figure)
        if is_ahead and self.clock.log is not None:
            self.clock.record("supplier", "announce", figure, concerns=period)


def backup_supplier(orders: OrderBook) -> Process:
    """A second supplier outside. It announces nothing, and is short only of its links' limits."""
    while True:
        yield orders.all_in()
        orders.ship(UNLIMITED)
