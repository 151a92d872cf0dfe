"""The scenario's shocks, which act on whatever an actor says of capacity or of demand."""

import numpy as np

from scenarios.pmf import UNLIMITED, as_amount
from simulator.engines.streams import Source, Streams, scale
from simulator.engines.world import World


class Shocks:
    """Those of one replication, in the `count` periods after the `first`."""

    def __init__(self, world: World, streams: Streams, first: int, count: int) -> None:
        self._first = first
        self._shocks = [(shock, world.hit_by(shock)[0]) for shock in world.actual.shocks]
        nodes, ahead = len(world.network), world.window
        # These draws round a fraction of a unit up or down, so that the mean is kept.
        self._demand = streams.uniforms(Source.DEMAND_SHOCK, first, count, nodes)[:, 0]
        self._capacity = streams.uniforms(Source.CAPACITY_SHOCK, first, count + ahead)[0, 0]

    def on_demand(self, node: int, period: int, demand: int) -> int:
        for shock, customers in self._shocks:
            if shock.first <= period <= shock.last and node in customers:
                rounding = self._demand[node, period - self._first - 1]
                demand = int(_scaled(demand, shock.demand, rounding))
        return demand

    def on_capacity(self, period: int, capacity: float) -> tuple[float, float]:
        """The true capacity, and the one that the supplier foresees."""
        foreseen = capacity
        for shock, _ in self._shocks:
            if shock.first <= period <= shock.last and not shock.node:
                rounding = self._capacity[period - self._first - 1]
                capacity = _scaled(capacity, shock.capacity, rounding)
                if shock.announced:
                    foreseen = _scaled(foreseen, shock.capacity, rounding)
        return capacity, foreseen


def _scaled(units: float, factor: float, rounding: float) -> float:
    scaled = int(scale(np.int64(min(units, UNLIMITED)), factor, rounding))  # type: ignore[arg-type]
    return as_amount(scaled)
