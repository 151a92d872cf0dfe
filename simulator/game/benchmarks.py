"""Rules that know no more than a chain's players, and what the other policies knew besides."""

from collections.abc import Mapping

from policies import Anchoring, BaseStock, CentralPolicy, NoAci, NodeState
from scenarios import Scenario
from scenarios.orders import allowed
from scenarios.pmf import round_half_up
from simulator.game.entries import order_limit


class PassOn(CentralPolicy):
    """Each seat orders what it was last asked for, and at first the opening demand.

    It does so by topping up to a level, so that what could not be ordered or shipped, for an outage
    or the order rules, is ordered later. Each order depends on its own seat's state alone.
    """

    name = "pass-on"
    caption = "Orders what it was last asked for"

    def prepare(self, plan: Scenario) -> None:
        self._points = {point.name: point for point in plan.network}
        self._levels = {
            point.name: point.initial_position + round_half_up(demand.pmfs()[0].mean)
            for point, demand in zip(plan.network, plan.network.demand_below, strict=True)
        }

    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, float]:  # type: ignore[override]
        orders = {}
        for name, state in states.items():
            point = self._points[name]
            lacking = max(0, self._levels[name] - state.inventory_position)
            units = int(min(lacking, order_limit(point, state.period, state.capacity)))
            orders[name] = allowed(units, point.orders.smallest, point.orders.multiple)
        return orders


class FollowCustomers(PassOn):
    """Each seat orders what the customers below it last wanted, for a round that shows that."""

    name = "follow-customers"
    caption = "Orders what customers last wanted"

    def prepare(self, plan: Scenario) -> None:
        super().prepare(plan)
        network = plan.network
        self._shops = {
            point.name: [network[k].name for k in network.below(number) if k in network.shops]
            for number, point in enumerate(network)
        }

    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, float]:  # type: ignore[override]
        for name, state in states.items():
            wanted = sum(states[shop].last_demand or 0 for shop in self._shops[name])
            self._levels[name] += wanted - (state.last_demand or 0)
        return super().__call__(states)


def hides_demand(plan: Scenario) -> bool:
    """Whether some demand follows a fixed pattern, of which a network's players get no forecast."""
    network = plan.network
    return bool(plan.nodes) and not all(network[k].demand.is_random for k in network.shops)


def advantage(name: str, plan: Scenario, share_demand: bool) -> str:
    """What the rival called `name` knew and a round's players did not. Empty if nothing."""
    if not plan.nodes or name in (PassOn.name, FollowCustomers.name, Anchoring.name):
        return ""
    if hides_demand(plan):
        how = (
            "was tuned on this very demand" if name == BaseStock.name else "knew all demand to come"
        )
        return f"Foresight: it {how}"
    if len(plan.nodes) == 1:
        return ""
    if name != BaseStock.name:
        return "It saw every seat" + (", but no announcements" if name == NoAci.name else "")
    # Where all see the customers' demand, all get its forecast too.
    return "" if share_demand else "It knew what customers usually want"
