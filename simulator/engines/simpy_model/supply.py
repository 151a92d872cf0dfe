"""The outside supplier: it announces its capacity, and ships as far as that allows."""

from collections import deque
from collections.abc import Sequence

from scenarios.orders import takes_orders
from simulator.engines.actors import Supplier
from simulator.engines.simpy_model.failures import ask_quantity
from simulator.engines.simpy_model.log import Event, Log
from simulator.engines.simpy_model.shocks import Shocks
from simulator.engines.simpy_model.sites import Site, allocate
from simulator.engines.world import World


class Supply:
    def __init__(self, world: World, supplier: Supplier, log: Log | None) -> None:
        self.world, self.supplier, self._log = world, supplier, log
        self.shocks: Shocks | None = None
        self.expected: dict[int, float] = {}  # By period, what shows until it is announced.
        self.capacity: float = 0  # This period's.
        self.window: tuple[float, ...] = ()  # What the nodes know of the next periods.
        # From this period on, as far as they are announced: the true capacities, and the figures.
        self.capacities, self.figures = deque[float](), deque[float]()
        self.history: list[tuple[float, float]] = []  # Those two, for each period that has opened.

    def announce(self, now: int) -> None:
        world = self.world
        ahead = max(0, min(world.window, world.horizon - now)) if world.horizon else world.window
        heard = ahead if ahead < world.on_time else world.on_time
        while len(self.capacities) <= heard:
            self._fix(now + len(self.capacities), now)
        self.capacity = self.capacities.popleft()
        self.history.append((self.capacity, self.figures.popleft()))
        self.window = tuple(self.figures)
        if heard < ahead:
            self.window += tuple(self.expected[now + k] for k in range(heard + 1, ahead + 1))
        if self._log is not None:
            self._log.append(Event(now, "supplier", "capacity", self.capacity, now, None))

    def _fix(self, period: int, now: int) -> None:
        """Settle the capacity of `period`, and announce it if it lies ahead."""
        capacity = figure = ask_quantity(self.supplier, "capacity", period)
        if self.shocks:
            capacity, figure = self.shocks.on_capacity(period, capacity)
        if period > now:
            figure = ask_quantity(self.supplier, "announce", period, figure)
        if self.world.every > 1 and not takes_orders(period, self.world.every):
            capacity = figure = 0
        self.capacities.append(capacity)
        self.figures.append(figure)
        if self._log is not None and period > now:
            self._log.append(Event(now, "supplier", "announce", figure, period, None))

    def ship(self, buyers: Sequence[Site], now: int) -> None:
        """What is not shipped lapses, but an opening order waits for its node's shipping day."""
        allocate(self.capacity, buyers, now)
        for site in buyers:
            if site.orders_in_transit:
                site.owed = 0 if site.is_shipping_day(now) else site.owed + site.heard
