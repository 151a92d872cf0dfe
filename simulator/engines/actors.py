"""The outside supplier, the pipelines and the nodes, as SimPy processes.

They share nothing but links, and each waits for the message that the one before it sends. That, and
not the order in which they were created, fixes the order of events within a period:

    outside supplier ─notice→ node ─order→ its supplier ─shipment→ pipeline ─delivery→ node

A node ships only after its own delivery, so goods move from the top down.
"""

import math
from collections import defaultdict, deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import simpy

from policies import CentralPolicy, NodeState, Policy, State
from policies.contract import checked_order, checked_orders
from scenarios.network import OUTSIDE, StockPoint
from scenarios.orders import allowed, takes_orders
from simulator.engines.random_yield import good_units

T = TypeVar("T")
Process = Generator[simpy.Event, Any, T]


class Notice(NamedTuple):
    capacity: float
    announced: tuple[float, ...]


class Event(NamedTuple):
    period: int
    actor: str
    event: str
    quantity: float
    concerns: int  # The period announced, due in, or shipped in; otherwise this one.
    node: str | None  # The node that orders, is shipped to, or serves.


class Channel:
    """Carries one message a period. It needs one event for that, where a store would need two."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._pending: simpy.Event | None = None

    def send(self, message: object) -> None:
        self.receive().succeed(message)

    def receive(self) -> simpy.Event:
        """The period's event. Whichever of the two ends comes first makes it."""
        event, self._pending = self._pending, None
        if event is None:
            event = self._pending = simpy.Event(self._env)
        return event


class Link:
    """The channels between one node and its supplier, and the log of what passes."""

    def __init__(self, env: simpy.Environment, point: StockPoint, log: list[Event] | None) -> None:
        self.env, self.point, self.log = env, point, log
        self.notices, self.orders = Channel(env), Channel(env)
        self.shipments, self.deliveries = Channel(env), Channel(env)
        self.owed = 0  # By the supplier. The outside one owes nothing.

    def record(self, actor: str, event: str, quantity: float, concerns: int | None = None) -> None:
        if self.log is not None:
            now = int(self.env.now)
            concerns = now if concerns is None else concerns
            self.log.append(Event(now, actor, event, quantity, concerns, self.point.name))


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


@dataclass
class Supplier:
    """Announces capacity to every node, and ships to the top ones as far as capacity allows."""

    links: list[Link]
    on_time: int  # How far ahead a capacity is when it is first announced.
    notices: deque[Notice] = field(default_factory=deque)

    def run(self) -> Process[None]:
        env, log = self.links[0].env, self.links[0].log
        tops = [link for link in self.links if link.point.supplier == OUTSIDE]
        packs = [(link.point.orders.smallest, link.point.orders.multiple) for link in tops]
        while True:
            notice = self.notices.popleft()
            if log is not None:
                self._record(log, int(env.now), notice)
            for link in self.links:
                link.notices.send(notice)
            claims = []
            for link in tops:
                claims.append(min((yield link.orders.receive())))
            shares = share_out(notice.capacity, claims)
            shares = [allowed(share, *pack) for share, pack in zip(shares, packs, strict=True)]
            spare = notice.capacity - sum(shares)  # It is offered again, and then lapses.
            for link, claim, share, pack in zip(tops, claims, shares, packs, strict=True):
                shipped = allowed(min(claim, share + spare), *pack)
                spare -= shipped - share
                link.shipments.send(shipped)
            yield env.timeout(1)

    def _record(self, log: list[Event], now: int, notice: Notice) -> None:
        for ahead, capacity in enumerate(notice.announced[: self.on_time], start=1):
            if now == 1 or ahead == self.on_time:
                log.append(Event(now, "supplier", "announce", capacity, now + ahead, None))
        log.append(Event(now, "supplier", "capacity", notice.capacity, now, None))


@dataclass
class Pipeline:
    """Holds each shipment for its lead time, and delivers whatever is due."""

    link: Link
    journeys: deque[tuple[int, float]] = field(default_factory=deque)  # Lead time and yield draw.

    def run(self) -> Process[None]:
        link, point = self.link, self.link.point
        # By the period in which they are due: when each was shipped, and its good units.
        due: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for period, units in enumerate(point.opening_pipeline, start=1):
            due[period].append((period - len(point.opening_pipeline), units))
        while True:
            shipped = good = yield link.shipments.receive()
            now, (lead_time, yield_draw) = int(link.env.now), self.journeys.popleft()
            if point.yield_rate < 1:
                good = good_units(shipped, point.yield_rate, yield_draw)
            due[now + lead_time].append((now, good))
            arrivals = due.pop(now, [])
            if link.log is not None:
                link.record("supplier", "ship", shipped, now + lead_time)
                for shipped_in, units in arrivals:
                    link.record("pipeline", "arrive", units, shipped_in)
            link.deliveries.send((shipped, arrivals))


class Buyer:
    """Decides the orders. It hears from every node first, since all order at once."""

    def __init__(self, env: simpy.Environment, policy: Policy, names: list[str]) -> None:
        self.env, self.policy = env, policy
        self.states: dict[str, Any] = dict.fromkeys(names)
        self._heard, self._decided = 0, env.event()

    def order(self, name: str, state: State) -> Process[int]:
        self.states[name] = state
        self._heard += 1
        if self._heard < len(self.states):
            orders = yield self._decided
        else:
            self._heard = 0
            orders = dict(zip(self.states, (yield from self.decide()), strict=True))
            if len(orders) > 1:
                self._decided.succeed(orders)
                self._decided = self.env.event()
        return int(orders[name])

    def decide(self) -> Process[list[int]]:
        """A process, so that a player can take their time."""
        yield from ()
        if isinstance(self.policy, CentralPolicy):
            return checked_orders(self.policy, self.states)
        return [checked_order(self.policy, state) for state in self.states.values()]


@dataclass
class Node:
    """Orders, takes delivery, and then serves its customers or ships to the nodes below it."""

    link: Link
    below: list[Link]
    buyer: Buyer
    horizon: int | None
    in_network: bool
    demands: deque[int] = field(default_factory=deque)
    limits: deque[float] = field(default_factory=deque)  # Its own capacity, if it has one.
    history: list[tuple[int, ...]] = field(default_factory=list)  # One row of `Flows` a period.

    def run(self) -> Process[None]:
        link, point = self.link, self.link.point
        smallest, multiple, every = point.orders.smallest, point.orders.multiple, point.orders.every
        actor = "node" if self.in_network else "retailer"
        stock = net = point.initial_inventory  # With customers, stock is net of their backlog.
        outstanding = dict(enumerate(point.opening_pipeline, 1 - len(point.opening_pipeline)))
        in_transit, on_order, demand = sum(outstanding.values()), sum(point.initial_orders), None
        slips = deque([*point.initial_orders, *[0] * point.order_delay][: point.order_delay])
        while True:
            outside, announced = yield link.notices.receive()
            now, order = int(link.env.now), 0
            capacity = limit = self.limits.popleft() if self.limits else math.inf
            if not (is_open := takes_orders(now, every)):
                capacity = 0
            elif point.supplier == OUTSIDE:
                capacity = min(limit, outside)
            if self.horizon is None or now <= self.horizon:
                position, pipeline = net + in_transit + on_order, tuple(outstanding.values())
                state = State(now, net, position, capacity, announced, pipeline, demand)
                if self.in_network:
                    state = NodeState(state, point.name, sum(slips), outside)
                order = yield from self.buyer.order(point.name, state)
                link.record(actor, "order", order)
            slips.append(placed := allowed(order, smallest, multiple) if is_open else 0)
            link.orders.send((slips.popleft(), limit))

            shipped, arrivals = yield link.deliveries.receive()
            outstanding[now], arrived = shipped, 0
            in_transit += shipped
            for shipped_in, good in arrivals:
                in_transit -= outstanding.pop(shipped_in)
                arrived += good
            stock += arrived

            if self.below:
                demand, served, sent = yield from self._supply(stock)
                stock -= sent
                net = stock - sum([each.owed for each in self.below])
            else:
                demand = self.demands.popleft()
                served = min(demand, max(stock, 0))
                stock = net = stock - (served if point.lost_sales else demand)
            if link.log is not None:
                link.record("orders" if self.below else "customers", "demand", demand)
                link.record(actor, "serve", served)
                link.record(actor, "close", net)
            on_order, held_back = link.owed + sum(slips), max(stock, 0) - max(net, 0)
            flows = order, shipped, arrived, demand, served, net, in_transit
            self.history.append((*flows, placed, held_back, on_order) if self.in_network else flows)

    def _supply(self, stock: int) -> Process[tuple[int, int, int]]:
        """Ship against all orders. Returns the new ones, those of them met, and all sent."""
        orders, claims = [], []
        for link in self.below:
            order, limit = yield link.orders.receive()
            orders.append(order)
            claims.append(min(link.owed + order, limit))
        shares, served = share_out(stock, claims), 0
        for link, order, share in zip(self.below, orders, shares, strict=True):
            served += max(0, share - link.owed)
            link.owed += order - share
            link.shipments.send(share)
        return sum(orders), served, sum(shares)
