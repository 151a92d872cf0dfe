"""The nodes that hold stock: a retailer serves customers, and a depot supplies other nodes."""

import math
from abc import ABC, abstractmethod
from collections import deque

from policies import State
from scenarios.network import OUTSIDE
from scenarios.orders import allowed, takes_orders
from simulator.engines.actors import Customers
from simulator.engines.simpy_model.failures import ask, ask_quantity
from simulator.engines.simpy_model.link import Link
from simulator.engines.simpy_model.log import Event, Log
from simulator.engines.simpy_model.shocks import Shocks
from simulator.engines.world import World


class Site(ABC):
    """What every node does: it orders, receives, and records its figures."""

    def __init__(self, world: World, number: int, link: Link, log: Log | None) -> None:
        point = self.point = link.point
        self.number, self.link, self._log, self._in_network = number, link, log, world.is_network
        self._smallest, self._multiple = point.orders.smallest, point.orders.multiple
        self._every = point.orders.every
        self.limits: dict[int, float] = {}  # By period, its own capacity, if it has one.
        self.stock = self.net_inventory = point.initial_inventory
        delay = point.order_delay
        self.orders_in_transit = deque([*point.initial_orders, *[0] * delay][:delay])
        self.owed = 0  # By its supplier. The outside one owes nothing.
        self.on_order = sum(point.initial_orders)  # Ordered, and not yet shipped.
        # These are the latest period's. `heard` is the order that has reached its supplier.
        self.asked = self.placed = self.heard = self.shipped = self.arrived = self.served = 0
        self.limit: float = math.inf
        self.demand: int | None = None
        self.history: list[tuple[int | None, ...]] = []  # One row of `Flows` a period.

    def state(self, now: int, outside_capacity: float, announced: tuple[float, ...]) -> State:
        capacity = self.limits.get(now, math.inf)
        if self._every > 1 and not takes_orders(now, self._every):
            capacity = 0
        elif self.point.supplier == OUTSIDE and outside_capacity < capacity:
            capacity = outside_capacity
        position = self.net_inventory + self.link.in_transit + self.on_order
        pipeline = tuple(self.link.on_way.values())
        return State(now, self.net_inventory, position, capacity, announced, pipeline, self.demand)

    def order(self, now: int, units: int | None) -> None:
        """Cut the order to the rules, and send it on its way to the supplier."""
        self.asked, self.limit = units or 0, self.limits.get(now, math.inf)
        is_open = self._every == 1 or takes_orders(now, self._every)
        self.placed = self.heard = self.within_rules(self.asked) if is_open else 0
        if self.orders_in_transit:
            self.orders_in_transit.append(self.placed)
            self.heard = self.orders_in_transit.popleft()
        if self._log is not None and units is not None:
            self._record(now, self._role, "order", units)

    def claim(self) -> int:
        """The most that its supplier may ship to it now."""
        wanted = self.owed + self.heard
        return wanted if wanted <= self.limit else int(self.limit)

    def within_rules(self, units: float) -> int:
        """The largest quantity up to `units` that may be shipped to it."""
        return int(allowed(units, self._smallest, self._multiple) if self._smallest > 1 else units)

    def receive(self, now: int) -> None:
        self.link.send(now, self.shipped)
        self.arrived = self.link.deliver(now)
        self.stock += self.arrived

    @abstractmethod
    def serve(self, now: int) -> None:
        """Meet demand from stock, and set `demand`, `served` and `net_inventory`."""

    def close(self, now: int) -> None:
        net = self.net_inventory
        self.on_order = self.owed + sum(self.orders_in_transit)
        flows = self.asked, self.shipped, self.arrived, self.demand, self.served, net
        if self._in_network:
            held_back = max(self.stock, 0) - max(net, 0)
            self.history.append(
                (*flows, self.link.in_transit, self.placed, held_back, self.on_order)
            )
        else:
            self.history.append((*flows, self.link.in_transit))
        if self._log is not None:
            buyers = "customers" if isinstance(self, Retailer) else "orders"
            self._record(now, buyers, "demand", self.demand or 0)
            self._record(now, self._role, "serve", self.served)
            self._record(now, self._role, "close", net)

    @property
    def _role(self) -> str:
        return "node" if self._in_network else "retailer"

    def _record(self, now: int, actor: str, event: str, quantity: int) -> None:
        assert self._log is not None
        self._log.append(Event(now, actor, event, quantity, now, self.point.name))


class Retailer(Site):
    """Its `stock` is net of the customers' backlog."""

    def __init__(
        self, world: World, number: int, link: Link, log: Log | None, customers: Customers
    ) -> None:
        super().__init__(world, number, link, log)
        self.customers, self._loses_sales = customers, self.point.lost_sales
        self.shocks: Shocks | None = None

    def serve(self, now: int) -> None:
        demand = int(ask_quantity(self.customers, "demand", now))
        if self.shocks:
            demand = self.shocks.on_demand(self.number, now, demand)
        self.demand, self.served = demand, min(demand, max(self.stock, 0))
        self.stock -= self.served if self._loses_sales else demand
        self.net_inventory = self.stock
        ask(self.customers, "served", demand, self.served)


class Depot(Site):
    """It owes its buyers whatever it cannot ship."""

    def __init__(
        self, world: World, number: int, link: Link, log: Log | None, buyers: list[Site]
    ) -> None:
        super().__init__(world, number, link, log)
        self.buyers = buyers

    def serve(self, now: int) -> None:
        shares = share_out(self.stock, [buyer.claim() for buyer in self.buyers])
        demand = served = owes = 0
        for buyer, share in zip(self.buyers, shares, strict=True):
            demand += buyer.heard
            served += max(0, share - buyer.owed)  # What is owed from before is shipped first.
            buyer.shipped = share
            buyer.owed += buyer.heard - share
            owes += buyer.owed
        self.stock -= sum(shares)
        self.demand, self.served, self.net_inventory = demand, served, self.stock - owes


def share_out(available: float, claims: list[int]) -> list[int]:
    """In proportion, with what is left going to the largest remainders, and ties to the first."""
    total = sum(claims)
    if total <= available:
        return claims
    units = int(available)
    shares = [claim * units // total for claim in claims]
    by_remainder = sorted(range(len(claims)), key=lambda k: -(claims[k] * units % total))
    for k in by_remainder[: units - sum(shares)]:
        shares[k] += 1
    return shares
