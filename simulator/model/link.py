"""A link carries orders up to a supplier's order book, and goods down through a pipeline."""

import simpy

from scenarios.network import Link as LinkTerms
from simulator.engines.rules import issuing, rationing
from simulator.engines.rules.links import opening_account, place_order
from simulator.model.clock import Clock, Mailbox
from simulator.model.pipeline import ScheduledPipeline


class Link:
    """It also has the fields of `LINK` in `rules/links.py`, which the rules read and write."""

    book: "OrderBook"  # Its supplier's.
    first_need: int
    needs_end: int
    limit: int
    order_delay: int
    orders_on_way: int
    owed: int
    sent: int

    def __init__(self, terms: LinkTerms, pipeline: ScheduledPipeline) -> None:
        for field, value in opening_account(terms).items():
            setattr(self, field, value)
        self.terms, self.pipeline = terms, pipeline
        self.limits: dict[int, int] = {}  # By period, its own capacity, if that is drawn.
        self._orders_in_post = [*terms.initial_orders, *[0] * terms.order_delay]
        self.asked = self.placed = self.arrived = 0  # In this period.
        self.history: list[tuple[int, ...]] = []  # One row of `Flows` a period.

    def send_order(self, units: int, period: int) -> None:
        self.asked = units
        if self.limits:
            self.limit = self.limits[period]
        self.placed = place_order(self, self._orders_in_post, units, period)
        self.book.hear(self)

    def record(
        self, demand: int = 0, served: int = 0, net: int = 0, held_back: int = 0, expired: int = 0
    ) -> None:
        """Add the period's row, with the figures of the node that shares it."""
        flows = self.asked, self.sent, self.arrived, demand, served, net, self.pipeline.in_transit
        on_order = self.owed + self.orders_on_way
        self.history.append((*flows, self.placed, held_back, on_order, expired))
        self.arrived = 0


class OrderBook:
    """Where a supplier collects a period's orders, one from each of its `links`."""

    def __init__(self, clock: Clock, links: list[Link]) -> None:
        self.links, self.numbers = links, range(len(links))
        self._clock, self._complete, self._heard = clock, Mailbox(clock), 0
        self._has_rules = any(link.terms.orders.binds_shipments for link in links)
        for link in links:
            link.book = self

    def hear(self, link: Link) -> None:
        self._heard += 1
        if self._heard == len(self.links):
            self._heard = 0
            self._complete.put(None)

    def all_in(self) -> simpy.Event:
        """The event that every link has been heard from."""
        return self._complete.get()

    def total(self) -> int:
        return issuing.orders_reached(self.links, self.numbers)

    def ship(self, available: int) -> int:
        """Divide what is `available` among the links, and send it off. Returns the units sent."""
        links, period = self.links, self._clock.period
        if self._has_rules:
            sent = rationing.share_within_rules(links, self.numbers, available, period)
        else:
            sent = rationing.share_out(links, self.numbers, available)
        for link in links:
            link.pipeline.shipments.put(link.sent)
        return sent
