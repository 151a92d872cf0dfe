"""The backup supplier of one link. It is reliable, so no actor of a user's takes its place."""

import math

from policies import BackupState, State
from simulator.engines.actors import Drawn, Journey, Pipeline
from simulator.engines.simpy_model.clock import Clock
from simulator.engines.simpy_model.link import Link
from simulator.engines.simpy_model.log import Event, Log
from simulator.engines.world import World


class BackupSupply:
    def __init__(self, world: World, clock: Clock, log: Log | None) -> None:
        backup, point = world.actual.backup, world.backup
        assert backup and point
        pipeline, self._log, self._asked = Pipeline(), log, 0
        pipeline.env = clock
        self._link = Link(point, pipeline, clock, log, roles=("backup", "backup"))
        self._journey = Journey(backup.lead_time, 1.0, 0.0)
        self._capacity = math.inf if backup.capacity is None else backup.capacity
        self.history: list[tuple[int, ...]] = []  # One row of `BackupFlows` a period.

    def added_to(self, state: State) -> BackupState:
        position = state.inventory_position + self._link.in_transit
        pipeline = tuple(self._link.on_way.values())
        return BackupState(state._replace(inventory_position=position), pipeline, self._capacity)

    def order(self, now: int, units: int | None) -> None:
        self._asked = units or 0
        if self._log is not None and units is not None:
            name = self._link.point.name
            self._log.append(Event(now, "retailer", "backup_order", units, now, name))

    def ship(self, now: int) -> int:
        """Ship what its capacity allows, and return the units that reach the retailer now."""
        link, shipped = self._link, int(min(self._asked, self._capacity))
        link.pipeline._drawn = Drawn({now: self._journey})
        link.send(now, shipped)
        arrived = link.deliver(now)
        self.history.append((self._asked, shipped, arrived, link.in_transit))
        return arrived
