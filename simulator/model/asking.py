"""How a stock point gets its orders from a policy."""

from typing import Any

from policies.answers import checked_orders, checked_pair
from policies.contract import Pair
from policies.rule import CentralRule, Rule
from simulator.model.stock_point import StockPoint


class Asker:
    """A node with its own policy asks that. A central policy is asked once for all the rest."""

    def __init__(self, policy: Rule) -> None:
        self.policy = policy
        self.points: list[Any] = []
        self._period, self._orders = 0, list[Pair]()

    def __call__(self, point: StockPoint) -> Pair:
        policy = self.policy
        if not isinstance(policy, CentralRule):
            return checked_pair(policy, point.state())
        state: Any = point.state()
        if orders := policy.orders_alone(state):
            return orders
        if self._period < point.clock.period:  # The first to ask finds them all as they closed.
            self._period = point.clock.period
            self._orders = checked_orders(policy, {x.name: x.state() for x in self.points})
        return self._orders[point.number]
