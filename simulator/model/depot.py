"""A depot: a stock point that supplies other nodes, and owes them whatever it cannot ship."""

from simulator.engines.rules.issuing import book_shipments
from simulator.model.clock import Process
from simulator.model.link import OrderBook
from simulator.model.stock_point import StockPoint


class Depot(StockPoint):
    buyers: OrderBook
    orders_in_turn = False  # Whether it waits for its buyers' orders before it places its own.

    def run(self) -> Process:
        while True:
            yield self.supplier.news
            if self.orders_in_turn:
                yield self.buyers.all_in()
                self.count_orders()
                self.order()
            else:
                self.order()
                yield self.buyers.all_in()
            if self.borrowers.links:  # Other nodes may use this one as their backup.
                yield from self.lend()
            yield from self.receive()
            self.ship_to_buyers()

    def count_orders(self) -> None:
        """The orders that have just come are its latest demand, and it owes them already."""
        self.last_demand = self.buyers.total()
        self.net_inventory -= self.last_demand

    def ship_to_buyers(self) -> None:
        self.stock -= self.buyers.ship(self.stock)
        asked, served, owes = book_shipments(self.buyers.links, self.buyers.numbers)
        self.close("orders", asked, served, owes)
