"""Actors that use every hook. Never edit this file: later versions must go on running it."""

from acisim import Customers, Pipeline, Supplier


class Mill(Supplier):
    def capacity(self, period):
        return super().capacity(period) + int(self.rng.integers(3))

    def announce(self, period, capacity):
        return super().announce(period, capacity) + 1


class Ferry(Pipeline):
    def carry(self, units):
        if self.node == "retailer":
            yield self.env.timeout(self.lead_time * self.rng.random() / 2)
        return (yield from super().carry(units))


class Regulars(Customers):
    def start(self):
        self.shortfall = 0

    def demand(self, period):
        return super().demand(period) + int(self.rng.integers(1 if self.shortfall else 3))

    def served(self, demand, served):
        self.shortfall = demand - served
