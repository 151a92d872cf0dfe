"""In a network with parts, every supplying node is a store, and one process ships whole kits.

In each period:

1. Every node orders. A store whose turn comes later first waits for its buyers' `orders_in`.
2. `has_orders`: each store lends, takes in what is due, and says that it `is_stocked`.
3. The assembly ships one group of buyers after another, as soon as their parts' stores are stocked.
4. `has_shipped`: each store closes its books.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import simpy
from numpy.typing import NDArray

from simulator.engines.dispatches import dispatching, waits_for_shipment
from simulator.engines.rules.kits import ask_for_parts, ship_kits
from simulator.engines.world import World
from simulator.model.clock import Clock, Mailbox, Process
from simulator.model.link import Link, OrderBook
from simulator.model.stock_point import StockPoint


class Store(StockPoint):
    """It holds one part. `rules/kits.py` books to it what is `asked`, `served` and `owes`."""

    assembly: "Assembly"
    orders_in: Mailbox  # It gets a message for each buyer's order.
    is_stocked: simpy.Event  # All that it can ship in this period is in its stock.
    orders_in_turn = False
    asked = served = owes = 0

    def run(self) -> Process:
        network, (main, *backups) = self.world.network, self.links
        waits = waits_for_shipment(network, self.number)
        while True:
            yield self.supplier.news
            self.is_stocked = self.clock.event()
            shipped = self.assembly.has_shipped
            if self.orders_in_turn:
                for _ in network.supplied[self.number]:
                    yield self.orders_in.get()
                self.last_demand = self.asked
                self.net_inventory -= self.asked
            self.order()
            yield self.assembly.has_orders
            # What is due left in earlier periods, unless today's shipment can arrive at once.
            due = 0 if waits else main.pipeline.deliver()
            if self.borrowers.links:  # Other nodes may use this one as their backup.
                yield from self.lend()
            self.take_in(main, due)
            for link in self.links if waits else backups:
                self.take_in(link, (yield link.pipeline.deliveries.get()))
            self.is_stocked.succeed()
            yield shipped
            if not waits:
                self.take_in(main, (yield main.pipeline.deliveries.get()))
            self.close("orders", self.asked, self.served, self.owes)
            self.asked = self.served = 0


class Assembly(OrderBook):
    """It takes the orders of all the nodes that buy from others."""

    def __init__(self, clock: Clock, world: World, points: Sequence[StockPoint]) -> None:
        order, needs_of, kits = world.remembered(_dispatching)
        self.nodes: list[Any] = [points[number] for number in order]
        self.main_links = [node.links[0] for node in self.nodes]
        super().__init__(clock, self.main_links[len(world.network.tops) :])
        self.dispatches, self.needs, self.offers = map(_as_objects, kits)
        for node, link, needs in zip(self.nodes, self.main_links, needs_of, strict=True):
            link.first_need, link.needs_end = needs
            node.assembly, node.orders_in = self, Mailbox(clock)
        self.has_orders, self.has_shipped = clock.event(), clock.event()

    def hear(self, link: Link) -> None:
        ask_for_parts(link, self.needs, self.nodes)
        for need in self.needs[link.first_need : link.needs_end]:
            if self.nodes[need.part].orders_in_turn:
                self.nodes[need.part].orders_in.put(None)
        super().hear(link)

    def run(self) -> Process:
        clock, links = self._clock, self.main_links
        while True:
            yield self.all_in()
            yield clock.others_done()  # The top nodes have ordered too.
            self.has_orders.succeed()
            for dispatch in self.dispatches:
                for offer in self.offers[dispatch.first_offer : dispatch.offers_end]:
                    yield self.nodes[offer.part].is_stocked
                ship_kits(dispatch, links, self.nodes, self.needs, self.offers, clock.period)
                for link in links[dispatch.first_buyer : dispatch.buyers_end]:
                    link.pipeline.shipments.put(link.sent)
            self.has_shipped.succeed()
            self.has_orders, self.has_shipped = clock.event(), clock.event()


def _dispatching(world: World) -> Any:
    return dispatching(world.network)


def _as_objects(table: NDArray[Any]) -> list[Any]:
    """The rules read a record's fields as attributes."""
    fields = table.dtype.names or ()
    return [SimpleNamespace(**dict(zip(fields, row, strict=True))) for row in table.tolist()]
