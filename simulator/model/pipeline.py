"""A pipeline: it takes a shipment in each period, and delivers those whose time is up."""

from collections import defaultdict

from scenarios.network import Link as LinkTerms
from simulator.engines.actors import Drawn, Journey
from simulator.engines.rules.random_yield import good_units
from simulator.model.clock import Clock, Mailbox, Process


class ScheduledPipeline:
    """A shipment takes the scenario's lead time. It is known by the period in which it left."""

    def __init__(self, clock: Clock, terms: LinkTerms) -> None:
        self.clock, self.terms = clock, terms
        self.shipments = Mailbox(clock)  # From the supplier.
        self.deliveries = Mailbox(clock)  # To the buyer.
        self.journeys = Drawn()  # By period, the lead time and the yield that were drawn.
        opening = terms.opening_pipeline  # These count as sent in period 0 and before.
        self.on_way = dict(enumerate(opening, 1 - len(opening)))  # Oldest first, zeros included.
        self.in_transit = sum(opening)
        # By the period in which they are due: the shipments, each with its good units.
        self.due = defaultdict[int, list[tuple[int, int]]](list)
        for sent, units in self.on_way.items():
            self.due[sent + len(opening)].append((sent, units))

    def run(self) -> Process:
        while True:
            units = yield self.shipments.get()
            self.send(units)
            self.deliveries.put(self.deliver())

    def send(self, units: int) -> None:
        period = self.clock.period
        journey: Journey = self.journeys[period]
        due = period + journey.lead_time
        self.due[due].append((period, survivors(units, journey)))
        self.depart(units, due)

    def depart(self, units: int, due: int | None) -> None:
        self.on_way[self.clock.period] = units
        self.in_transit += units
        if self.clock.log is not None:
            sender = "backup" if self.terms.is_backup else "supplier"
            self.clock.record(sender, "ship", units, self.terms.name, concerns=due)

    def deliver(self) -> int:
        """The good units of all that is due now."""
        delivered = 0
        for sent, good in self.due.pop(self.clock.period, ()):
            self.in_transit -= self.on_way.pop(sent)
            delivered += good
            if self.clock.log is not None:
                carrier = "backup" if self.terms.is_backup else "pipeline"
                self.clock.record(carrier, "arrive", good, self.terms.name, concerns=sent)
        return delivered


def survivors(units: int, journey: Journey) -> int:
    """Each unit arrives good with the chance `yield_rate`."""
    if journey.yield_rate == 1:
        return units
    return int(good_units(units, journey.yield_rate, journey.yield_draw))
