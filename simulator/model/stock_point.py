"""What a retailer and a depot have in common: stock, a view of it, orders, and the books."""

from collections.abc import Callable

from policies import State
from policies.contract import Pair
from policies.state import widened
from scenarios.pmf import UNLIMITED, as_amount
from simulator.engines.rules.ageing import issue
from simulator.engines.rules.issuing import held_back
from simulator.engines.rules.links import shown_capacity
from simulator.engines.world import World
from simulator.model.clock import Clock, Process
from simulator.model.link import Link, OrderBook
from simulator.model.supplier import OutsideSupplier


class StockPoint:
    decide: Callable[["StockPoint"], Pair]  # Gives its orders from its supplier and its backup.
    lender: "StockPoint | None" = None  # The node that its backup draws on.

    def __init__(
        self, clock: Clock, world: World, number: int, supplier: OutsideSupplier, links: list[Link]
    ) -> None:
        """`links` are those of the whole network."""
        network = world.network
        self.clock, self.world, self.number, self.supplier = clock, world, number, supplier
        self.name, self.loses_sales = network[number].name, network[number].lost_sales
        self.links = [links[k] for k in network.links_into[number]]  # The main one, and any backup.
        self.borrowers = OrderBook(clock, [links[k] for k in network.lends_to[number]])
        # The stock moves within a period. The net inventory is what its policy is shown.
        self.stock = self.net_inventory = network[number].initial_inventory
        self.sells_newest = network[number].sells_newest
        self.ages = [0] * network[number].shelf_life  # Its stock, oldest first, if that expires.
        if self.ages:
            self.ages[-1] = max(self.stock, 0)
        self.last_demand: int | None = None
        self._role = "node" if world.is_network else "retailer"

    def state(self) -> State:
        """What it knows as it orders."""
        period, supplier, main = self.clock.period, self.supplier, self.links[0]
        main.limit = main.limits.get(period, UNLIMITED)
        capacity = as_amount(shown_capacity(main, supplier.capacity, period))
        position = self.net_inventory
        for link in self.links:
            position += link.pipeline.in_transit + link.owed + link.orders_on_way
        pipeline = tuple(main.pipeline.on_way.values())
        stock = self.net_inventory, position
        state = State(period, *stock, capacity, supplier.announced, pipeline, self.last_demand)
        of_node = (
            (self.name, main.orders_on_way, supplier.capacity) if self.world.is_network else ()
        )
        of_backup = self._of_backup() if self.links[1:] else ()
        return widened(state, of_node, of_backup, self.ages)

    def order(self) -> None:
        """One link runs on past its horizon, until its last order has arrived."""
        clock, horizon = self.clock, self.world.horizon
        is_ordering = horizon is None or clock.period <= horizon
        orders = self.decide(self) if is_ordering else (0, 0)
        for link, units in zip(self.links, orders, strict=False):
            link.send_order(units, clock.period)
            if is_ordering and clock.log is not None:
                event = "backup_order" if link.terms.is_backup else "order"
                clock.record(self._role, event, units, self.name)

    def lend(self) -> Process:
        """Ship what it has at once to the nodes whose backup it is. The rest lapses."""
        yield self.borrowers.all_in()
        self.stock -= self.borrowers.ship(max(self.stock, 0))
        issue(self.ages, self.stock, self.sells_newest)

    def receive(self) -> Process:
        """Wait for each pipeline's delivery, and put it in stock."""
        for link in self.links:
            self.take_in(link, (yield link.pipeline.deliveries.get()))

    def take_in(self, link: Link, units: int) -> None:
        link.arrived += units
        self.stock += units

    def close(self, buyers: str, demand: int, served: int, owes: int = 0, expired: int = 0) -> None:
        self.last_demand = demand
        self.net_inventory = self.stock - owes
        self.links[0].record(
            demand, served, self.net_inventory, held_back(self.stock, owes), expired
        )
        for backup in self.links[1:]:
            backup.record()
        if self.clock.log is not None:
            self.clock.record(buyers, "demand", demand, self.name)
            self.clock.record(self._role, "serve", served, self.name)
            if self.ages:
                self.clock.record(self._role, "expire", expired, self.name)
            self.clock.record(self._role, "close", self.net_inventory, self.name)

    def _of_backup(self) -> tuple[tuple[int, ...], float]:
        """What its backup has on the way, and the most that it can ship now."""
        backup = self.links[1]
        backup.limit = backup.limits.get(self.clock.period, backup.limit)
        capacity = min(backup.limit, max(self.lender.stock, 0)) if self.lender else backup.limit
        return tuple(backup.pipeline.on_way.values()), as_amount(capacity)
