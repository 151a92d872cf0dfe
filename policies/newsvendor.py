"""The quick policy for a catalogue whose items share nothing but this period's capacity."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from policies.contract import CentralPolicy
from policies.solvers import newsvendor
from policies.state import NodeState
from scenarios import Scenario
from scenarios.moments import moments_of
from scenarios.pmf import Ints

_HALVINGS = 30


class Newsvendor(CentralPolicy):
    """Each item covers the period in which its order arrives, as if a shortage cost `factor` times
    what it does. Short supply goes to the units that save most. Nothing is built ahead."""

    name = "newsvendor"

    def __init__(self, factor: float = 1.0) -> None:
        self.factor = float(factor)

    def prepare(self, plan: Scenario) -> None:
        self.items = newsvendor.items_of(plan.network)
        self._moments = [moments_of(point.demand) for point in plan.network]
        self._network = plan.network

    def opening_levels(self) -> list[int]:
        """The position that each item aims for in period 1."""
        return list(self._at_start()(0.0)[1].tolist())

    def opening_orders(self, capacity: float) -> Ints:
        """Each item's order in period 1."""
        return self._within(self._at_start(), capacity)

    def _at_start(self) -> Callable[[float], Ints]:
        net = [point.initial_inventory for point in self._network]
        return self._by_price(1, net, [point.initial_pipeline for point in self._network])

    def _by_price(
        self, period: int, net: Sequence[int], pipelines: Sequence[Sequence[int]]
    ) -> Callable[[float], Ints]:
        due = np.zeros((len(net), self.items["lead_time"].max() + 1), np.int64)
        for row, pipeline in zip(due, pipelines, strict=True):
            row[: len(pipeline)] = pipeline[: len(row)]
        periods = period - 1 + np.arange(due.shape[1])
        moments = np.stack([x[:, periods % x.shape[1]] for x in self._moments], axis=1)
        means, variances = np.ascontiguousarray(moments)
        stock = np.array(net, np.int64)
        return partial(newsvendor.orders, self.items, means, variances, stock, due, self.factor)

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, float]:  # type: ignore[override]
        ordered = [states[name] for name in self._network.numbers]
        net, pipelines = [x.net_inventory for x in ordered], [x.pipeline for x in ordered]
        at_price = self._by_price(ordered[0].period, net, pipelines)
        orders = self._within(at_price, ordered[0].outside_capacity)
        return dict(zip(self._network.numbers, orders.tolist(), strict=True))

    def _within(self, at_price: Callable[[float], Ints], capacity: float) -> Ints:
        orders: Ints = at_price(0.0)[0]
        if orders.sum() > capacity:
            low, high = 0.0, self.factor * self.items["shortage"].max()
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (
                    (low, middle) if at_price(middle)[0].sum() <= capacity else (middle, high)
                )
            # At the higher price everything fits. The rest goes to what the lower one would add.
            wanted, orders = orders, at_price(high)[0]
            for most in (at_price(low)[0], wanted):
                self._top_up(orders, most, int(capacity - orders.sum()))
        return orders

    def _top_up(self, orders: Ints, most: Ints, spare: int) -> None:
        """Raise `orders` toward `most`, each by its share of the `spare` units, in whole packs."""
        lacking = int((most - orders).sum())
        for k in np.flatnonzero(most > orders):
            item, lacks = self.items[k], int(most[k] - orders[k])
            packs = -(-min(spare * lacks // lacking, lacks) // item["multiple"])
            added = min(packs, spare // item["multiple"]) * item["multiple"]
            lacking -= lacks
            if orders[k] + added >= item["smallest"]:
                orders[k], spare = orders[k] + added, spare - int(added)
