"""One replication: the processes of a scenario, wired together and started."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from policies import State
from policies.contract import Pair
from scenarios.network import OUTSIDE
from scenarios.network import Link as LinkTerms
from simulator.engines.actors import KINDS, Customers, Pipeline, Supplier
from simulator.engines.world import World
from simulator.model import failures
from simulator.model.assembly import Assembly, Store
from simulator.model.clock import Clock
from simulator.model.depot import Depot
from simulator.model.link import Link, OrderBook
from simulator.model.log import Log
from simulator.model.own_pipeline import CarriedPipeline
from simulator.model.pipeline import ScheduledPipeline
from simulator.model.retailer import Retailer
from simulator.model.stock_point import StockPoint
from simulator.model.supplier import OutsideSupplier, backup_supplier

A = TypeVar("A", Supplier, Pipeline, Customers)


class SupplyChain:
    """`decide` gives a stock point its orders. The nodes `in_turn` first hear their buyers'."""

    def __init__(
        self,
        world: World,
        seed: int,
        replication: int,
        decide: Callable[[StockPoint], Pair],
        in_turn: Collection[int] = (),
        log: Log | None = None,
    ) -> None:
        self.world, self.clock = world, Clock(world.actors, log)
        self._address, self._actors = (seed, replication), list[Any]()
        network = world.network
        actor = self._new_actor(Supplier, OUTSIDE)
        self.links = [
            Link(terms, self._pipeline(k, terms)) for k, terms in enumerate(network.links)
        ]
        tops = [self.links[k] for k in network.tops]
        self.supplier = OutsideSupplier(self.clock, world, actor, tops)
        self.points = [self._stock_point(k, k in in_turn) for k in range(len(network))]

        for point in self.points:
            point.decide = decide
            for backup in point.links[1:]:
                if backup.terms.supplier == OUTSIDE:
                    self.clock.start(backup_supplier(OrderBook(self.clock, [backup])))
                else:
                    point.lender = self.points[backup.terms.supplier]
        if network.has_parts:
            self.clock.start(Assembly(self.clock, world, self.points).run())
        for part in (*self.points, *(link.pipeline for link in self.links), self.supplier):
            self.clock.start(part.run())

    def run_through(self, period: int, *, only_opening: bool = False) -> None:
        """Play up to the end of `period`, or only until the supplier has opened it."""
        if self.clock.period == 0 and self.world.actors:
            failures.start(self._actors)
        self.clock.run_through(period, only_opening=only_opening)

    def states(self) -> list[State]:
        """What each node knows, once a period has been opened."""
        return [point.state() for point in self.points]

    def _pipeline(self, number: int, terms: LinkTerms) -> ScheduledPipeline:
        if self.world.actors.pipeline is None or terms.is_backup:
            return ScheduledPipeline(self.clock, terms)
        return CarriedPipeline(self.clock, terms, self._new_actor(Pipeline, number))

    def _stock_point(self, number: int, is_in_turn: bool) -> Retailer | Depot | Store:
        place = self.clock, self.world, number, self.supplier, self.links
        buyers = self.world.network.supplied[number]
        if buyers and self.world.network.has_parts:
            store = Store(*place)
            store.orders_in_turn = is_in_turn
            return store
        if buyers:
            depot = Depot(*place)
            depot.buyers = OrderBook(self.clock, [self.links[k] for k in buyers])
            depot.orders_in_turn = is_in_turn
            return depot
        retailer = Retailer(*place)
        retailer.customers = self._new_actor(Customers, number)
        return retailer

    def _new_actor(self, kind: type[A], node: int) -> A:
        actor = self.world.actors.new(kind)
        actor.env = self.clock
        actor._address = (*self._address, node - OUTSIDE, KINDS.index(kind))
        if not isinstance(actor, Supplier):
            actor.node = self.world.network[node].name
        self._actors.append(actor)
        return actor
