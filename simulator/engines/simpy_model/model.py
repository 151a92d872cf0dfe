"""One replication of the supply chain. Each period is these phases, in this order:

    pass_time   The clock moves on to the period. Shipments travel, and users' processes run.
    announce    The supplier announces its capacity for a period to come.
    order       Every node orders at once, knowing how things stood at the last close.
    ship        The supplier ships what its capacity allows. The rest of those orders lapses.
    receive     From the top down, each node takes in what has arrived,
    serve       and then serves its customers, or ships to the nodes below it.
    close       Stocks and backlogs are recorded, to be costed.

The supplier is in `supply.py`, the pipeline in `link.py`, and the retailer in `sites.py`. Each asks
one of the actors that a user can replace. One link may also have a supplier in `backup.py`.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

from policies import NodeState, State
from policies.decision import BACKUP
from scenarios.network import OUTSIDE
from simulator.engines.actors import KINDS, Customers, Pipeline, Supplier
from simulator.engines.simpy_model.backup import BackupSupply
from simulator.engines.simpy_model.clock import Clock
from simulator.engines.simpy_model.failures import start
from simulator.engines.simpy_model.link import Link
from simulator.engines.simpy_model.log import Log
from simulator.engines.simpy_model.sites import Depot, Retailer, Site
from simulator.engines.simpy_model.supply import Supply
from simulator.engines.world import World

A = TypeVar("A", Supplier, Pipeline, Customers)


class Model:
    """A period is played in two halves, and whoever decides the orders acts between them."""

    def __init__(self, world: World, seed: int, replication: int, log: Log | None = None) -> None:
        self.world, self.period, self.clock = world, 0, Clock(world.actors)
        self._run, self._actors = (seed, replication), list[Any]()
        network, sites = world.network, dict[int, Site]()
        self.supply = Supply(world, self._new_actor(Supplier, OUTSIDE), log)
        self.backup = BackupSupply(world, self.clock, log) if world.backup else None
        for k in reversed(network.top_down):
            link = Link(network[k], self._new_actor(Pipeline, k), self.clock, log)
            if below := [sites[each] for each in network.supplied[k]]:
                sites[k] = Depot(world, k, link, log, below)
            else:
                sites[k] = Retailer(world, k, link, log, self._new_actor(Customers, k))
        self.sites = [sites[k] for k in range(len(network))]
        self._top_down = [sites[k] for k in network.top_down]
        self._tops = self._top_down[: len(network.tops)]

    def open_period(self) -> None:
        self.pass_time()
        self.supply.announce(self.period)

    def finish_period(self, orders: Sequence[int] | None) -> None:
        """`orders` has one for each node and then any backup's, or is None after the last order."""
        self.order(orders)
        self.supply.ship(self._tops, self.period)
        if self.backup:
            self.sites[0].stock += self.backup.ship(self.period)
        for site in self._top_down:
            site.receive(self.period)
            site.serve(self.period)
            site.close(self.period)

    def pass_time(self) -> None:
        if self.period == 0 and self.world.actors:
            start(self._actors)
        self.period += 1
        self.clock.run_until(self.period)

    def order(self, orders: Sequence[int] | None) -> None:
        for k, site in enumerate(self.sites):
            site.order(self.period, None if orders is None else orders[k])
        if self.backup:
            self.backup.order(self.period, None if orders is None else orders[BACKUP])

    @property
    def takes_orders(self) -> bool:
        """One link runs on past the horizon, until its last order has arrived."""
        return self.world.horizon is None or self.period <= self.world.horizon

    def states(self) -> list[State]:
        """What each node knows as it orders."""
        capacity, announced = self.supply.capacity, self.supply.window
        states = [site.state(self.period, capacity, announced) for site in self.sites]
        if not self.world.is_network:
            return [self.backup.added_to(states[0])] if self.backup else states
        return [
            NodeState(state, site.point.name, sum(site.orders_in_transit), capacity)
            for state, site in zip(states, self.sites, strict=True)
        ]

    def _new_actor(self, kind: type[A], node: int) -> A:
        actor = self.world.actors.new(kind)
        actor.env, actor._address = self.clock, (*self._run, node - OUTSIDE, KINDS.index(kind))
        if not isinstance(actor, Supplier):
            actor.node = self.world.network[node].name
        self._actors.append(actor)
        return actor
