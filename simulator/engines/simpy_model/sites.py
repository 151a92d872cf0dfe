"""The nodes that hold stock: a retailer serves customers, and a depot supplies other nodes."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from policies import State
from scenarios.network import OUTSIDE
from scenarios.orders import allowed, ships_in, takes_orders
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
        self.smallest, self._multiple = point.orders.smallest, point.orders.multiple
        self._every = point.orders.every
        self.limits: dict[int, float] = {}  # By period, its own capacity, if it has one.
        self.stock = self.net_inventory = point.initial_inventory
        delay = point.order_delay
        self.orders_in_transit = deque([*point.initial_orders, *[0] * delay][:delay])
        self.owed = 0  # By its supplier.
        self.waited = 0  # How often it was passed over since its last shipment.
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

    def is_shipping_day(self, now: int) -> bool:
        return self._every == 1 or bool(ships_in(now, self._every, self.point.order_delay))

    def claim(self, now: int) -> int:
        """The most that its supplier may ship to it now."""
        if self._every > 1 and not self.is_shipping_day(now):
            return 0
        wanted = self.owed + self.heard
        wanted = wanted if wanted <= self.limit else int(self.limit)
        return self.within_rules(wanted) if self.smallest > 1 else wanted

    def within_rules(self, units: float) -> int:
        """The largest quantity up to `units` that may be shipped to it."""
        return int(allowed(units, self.smallest, self._multiple) if self.smallest > 1 else units)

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
        allocate(self.stock, self.buyers, now)
        demand = served = owes = 0
        for buyer in self.buyers:
            demand += buyer.heard
            served += max(0, buyer.shipped - buyer.owed)  # What was owed before is shipped first.
            buyer.owed += buyer.heard - buyer.shipped
            owes += buyer.owed
            self.stock -= buyer.shipped
        self.demand, self.served, self.net_inventory = demand, served, self.stock - owes


def allocate(available: float, buyers: Sequence[Site], now: int) -> None:
    """Set what each buyer is `shipped`, from a depot's stock or the outside supplier's capacity."""
    if len(buyers) == 1:
        (site,) = buyers
        claim = site.claim(now)
        site.shipped = claim if claim <= available else site.within_rules(available)
        return
    shares = claims = [site.claim(now) for site in buyers]
    if sum(claims) > available:
        if any(site.smallest > 1 for site in buyers):
            shares = _share_packs(int(available), buyers, claims)
        else:
            shares = _share_out(int(available), claims)
    for site, claim, share in zip(buyers, claims, shares, strict=True):
        site.shipped = share
        if claim:
            site.waited = 0 if share else site.waited + 1


def _share_packs(left: int, buyers: Sequence[Site], claims: list[int]) -> list[int]:
    """Serve those passed over, share the rest, and offer again what whole packs leave over."""
    # A share in proportion may never reach a big pack, so the longest wait goes first.
    ahead = [0] * len(buyers)
    for k, site in sorted(enumerate(buyers), key=lambda each: -each[1].waited):
        if site.waited and claims[k] and site.smallest <= left:
            ahead[k] = site.smallest
            left -= site.smallest
    rest = [
        claim - units if site.within_rules(units + left) > units else 0
        for site, claim, units in zip(buyers, claims, ahead, strict=True)
    ]
    offers = zip(buyers, ahead, _share_out(left, rest), strict=True)
    shares = [site.within_rules(units + offer) for site, units, offer in offers]
    left -= sum(shares) - sum(ahead)
    for k, site in enumerate(buyers):
        more = site.within_rules(min(claims[k], shares[k] + left)) - shares[k]
        shares[k] += more
        left -= more
    return shares


def _share_out(units: int, claims: list[int]) -> list[int]:
    """In proportion, with what is left going to the largest remainders, and ties to the first."""
    total = sum(claims)
    if total <= units:
        return claims
    shares = [claim * units // total for claim in claims]
    by_remainder = sorted(range(len(claims)), key=lambda k: -(claims[k] * units % total))
    for k in by_remainder[: units - sum(shares)]:
        shares[k] += 1
    return shares
