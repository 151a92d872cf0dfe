"""A retailer: it orders, takes in what arrives, and serves its customers."""

from simulator.engines.actors import Customers
from simulator.engines.rules.ageing import close_shelf
from simulator.engines.rules.issuing import sell
from simulator.model.clock import Process
from simulator.model.failures import ask, ask_quantity
from simulator.model.shocks import Shocks
from simulator.model.stock_point import StockPoint


class Retailer(StockPoint):
    """Its `stock` is net of the customers' backlog."""

    customers: Customers
    shocks: Shocks | None = None

    def run(self) -> Process:
        while True:
            yield self.supplier.news
            self.order()
            if self.borrowers.links:  # Other nodes may use this one as their backup.
                yield from self.lend()
            yield from self.receive()
            self.serve_customers()

    def serve_customers(self) -> None:
        """Demand that finds no stock waits, or with lost sales leaves."""
        period = self.clock.period
        demand = int(ask_quantity(self.customers, "demand", period))
        if self.shocks:
            demand = self.shocks.on_demand(self.number, period, demand)
        served, self.stock = sell(self.stock, demand, self.loses_sales)
        ask(self.customers, "served", demand, served)  # They may react to a stockout.
        self.close("customers", demand, served, expired=self.throw_out() if self.ages else 0)

    def throw_out(self) -> int:
        """Take what has reached the end of its shelf life out of stock."""
        arrived = sum(link.arrived for link in self.links)
        expired = close_shelf(self.ages, arrived, self.stock, self.sells_newest)
        self.stock -= expired
        return expired
