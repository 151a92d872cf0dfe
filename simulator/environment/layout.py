"""What an environment's actions and observations hold, and their bounds."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios import Scenario
from scenarios.local_view import local_view
from scenarios.network import StockPoint
from simulator.engines.world import World
from simulator.kernels import vectors

# Stock and backlog have no bound. A vector shows as much as so many periods could add, beyond the
# lead time and the announcements.
_PERIODS_SHOWN = 20
_Entry = tuple[str, tuple[int, int, int, float, float]]


class Layout:
    """There is an order for each link: those of the nodes, and then those of their backups."""

    def __init__(self, plan: Scenario, max_order: int | None) -> None:
        self._world, network = World(plan), plan.network
        self._views = [local_view(plan, k) for k in range(len(network))] if plan.nodes else [plan]
        self.most = [max_order or _ample_order(view) for view in self._views]
        self.action_names = [self._name(point, "order") for point in network]
        for point, view in zip(network, self._views, strict=True):
            if point.backup:
                ample = max_order or _ample_order(_as_only_supplier(view))
                self.most.append(int(min(point.backup.limit, ample)))
                self.action_names.append(self._name(point, "backup_order"))
        entries = dict(self._entries())
        self.observation_names = list(entries)
        self.entries = np.array(list(entries.values()), vectors.ENTRY)

    def _name(self, point: StockPoint, what: str) -> str:
        return f"{point.name}.{what}" if self._world.is_network else what

    def _entries(self) -> Iterator[_Entry]:
        world, network = self._world, self._world.network
        cycle = world.horizon or world.plan.cycle
        yield "period", (vectors.PERIOD, 0, cycle, 0, cycle)
        supply = sum(self.most[k] for k in network.tops)
        announced: list[_Entry] = [
            (f"announced_{k + 1}", (vectors.ANNOUNCED, 0, k, 0, supply))
            for k in range(world.window)
        ]
        if world.is_network:
            yield "outside_capacity", (vectors.SUPPLY, 0, 0, 0, supply)
            yield from announced
        for k, point in enumerate(network):
            for what, entry in self._of_node(k, [] if world.is_network else announced):
                yield self._name(point, what), entry

    def _of_node(self, k: int, announced: list[_Entry]) -> Iterator[_Entry]:
        network, view = self._world.network, self._views[k]
        point, links = network[k], network.links_into[k]
        flow = max(sum(self.most[link] for link in links), _peak_demand(view))
        periods = _PERIODS_SHOWN + point.longest_lead_time + self._world.window
        reach = periods * flow + abs(point.initial_inventory) + sum(point.initial_pipeline)
        yield "net_inventory", (vectors.NET, k, 0, -reach, reach)
        yield "inventory_position", (vectors.POSITION, k, 0, -reach, reach)
        yield "last_demand", (vectors.LAST_DEMAND, k, 0, 0, reach)
        yield "capacity", (vectors.CAPACITY, k, 0, 0, self.most[k])
        yield from announced
        for link, name in zip(links, ("pipeline", "backup_pipeline"), strict=False):
            slots = network.links[link].longest_transit
            for slot in range(slots):
                yield f"{name}_{slot + 1}", (vectors.SHIPMENT, link, slots - slot, 0, reach)
        for age in range(point.shelf_life):
            yield f"stock_by_age_{age + 1}", (vectors.AGE, k, point.shelf_life - age, 0, reach)


def _peak_demand(plan: Scenario) -> int:
    return max(int(pmf.values[-1]) for pmf in plan.retailer.demand.pmfs())


def _ample_order(plan: Scenario) -> int:
    """The largest capacity. Where there is none, more than a sensible policy would order."""
    capacities = [pmf.amounts for pmf in set(plan.capacity_pmfs())]
    largest = max(int(each[np.isfinite(each)].max(initial=0)) for each in capacities)
    if all(np.isfinite(each).all() for each in capacities):
        return max(1, largest)
    point = plan.retailer.as_planned
    economic_order = point.costs.economic_order_quantity(point.demand.average)
    periods = plan.mean_lead_time + plan.aci_horizon + plan.orders.every
    cover = _peak_demand(plan) * periods - min(0, plan.initial_inventory) + plan.orders.smallest - 1
    return max(1, largest, math.ceil((cover + 2 * economic_order) / plan.yield_rate))


def _as_only_supplier(plan: Scenario) -> Scenario:
    """`plan` with the backup's terms for the main supplier's, and no limit."""
    assert plan.backup is not None
    terms = {"lead_time": plan.backup.lead_time, "costs.fixed_order": plan.backup.fixed_order}
    return plan.with_changes(terms | {"capacity": None})
