"""Worlds that bring out the faults of a policy."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from scenarios import Constant, Scenario, Shock, limits
from scenarios.network import StockPoint
from simulator.engines.world import World


def awkward_worlds(plan: Scenario) -> Iterator[tuple[str, World]]:
    """The plan, and worlds that a stress test could put the policy in."""
    network = plan.network
    shops = [network[shop] for shop in network.shops]

    def at(
        points: Iterable[StockPoint], key: str, value: Callable[[StockPoint], Any]
    ) -> dict[str, Any]:
        return {f"nodes.{p.name}.{key}" if plan.nodes else key: value(p) for p in points}

    def plenty(point: StockPoint) -> int:
        demand = network.demand_below[network.numbers[point.name]].average
        return min(round(100 * demand) + 100, limits.QUANTITY)

    def longer(point: StockPoint) -> int:
        return min(max(point.mean_lead_time + 2, len(point.initial_pipeline)), limits.LEAD_TIME)

    waiting = (shop for shop in shops if not shop.lost_sales)
    changes: dict[str, dict[str, Any]] = {
        "with no capacity": {"capacity": Constant(value=0)},
        "with unlimited capacity": {"capacity": "unlimited"},
        "from a deep backlog": at(waiting, "initial_inventory", lambda p: -plenty(p)),
        "from a large stock": at(network, "initial_inventory", plenty),
        "with no demand": at(shops, "demand", lambda _: Constant(value=0)),
        "with demand tripled": {"shocks": [Shock(first=1, last=limits.PERIODS, demand=3)]},
        "with a longer lead time": at(network, "lead_time", longer),
    }
    if plan.backup:
        slower = min(max(plan.backup.lead_time, plan.mean_lead_time) + 1, limits.LEAD_TIME)
        changes["with the backup gone"] = {"backup.capacity": 0}
        changes["with a slower backup"] = {"backup.lead_time": slower}
    if plan.nodes:
        changes["with slower orders"] = at(
            network, "order_delay", lambda p: min(p.order_delay + 1, limits.LEAD_TIME)
        )
        if suppliers := [network[k].name for k in network.top_down if network.supplied[k]]:
            shut = Shock(first=1, last=limits.PERIODS, capacity=0, node=suppliers[-1])
            changes[f"with {shut.node} shut"] = {"shocks": [shut]}
    yield "as planned", World(plan)
    for situation, change in changes.items():
        if change:
            yield situation, World(plan, change)
