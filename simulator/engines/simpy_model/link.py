"""The pipeline to one node: each shipment above zero travels as a SimPy process of its own."""

import inspect
from collections import defaultdict, deque
from collections.abc import Generator
from typing import Any

import simpy

from scenarios.network import StockPoint
from simulator.engines.actors import Journey, Pipeline
from simulator.engines.random_yield import good_units
from simulator.engines.simpy_model.clock import Clock
from simulator.engines.simpy_model.failures import ask, checked_arrival, no_process
from simulator.engines.simpy_model.log import Event, Log


class Link:
    """A shipment is known by the period in which it left."""

    def __init__(
        self,
        point: StockPoint,
        pipeline: Pipeline,
        clock: Clock,
        log: Log | None,
        roles: tuple[str, str] = ("supplier", "pipeline"),
    ) -> None:
        self._sender, self._carrier = roles  # As the log names them.
        self.point, self.pipeline, self._clock, self._log = point, pipeline, clock, log
        pipeline._journeys = {None: Journey(point.mean_lead_time, point.yield_rate, 0.5)}
        opening = point.opening_pipeline
        self.on_way = dict(enumerate(opening, 1 - len(opening)))  # Oldest first, zeros included.
        self.in_transit = sum(opening)
        # By the period in which they are due: the shipments, each with its good units. A process
        # adds its own on arrival. The opening shipments and the empty ones have no process.
        self._due = defaultdict[int, list[tuple[int, int]]](list)
        for sent, units in self.on_way.items():
            self._due[sent + len(opening)].append((sent, units))
        self._arrived: list[tuple[int, int]] = []
        kind = type(pipeline)
        self._is_own = kind.carry is not Pipeline.carry or kind.lead_time is not Pipeline.lead_time
        # A policy tells a shipment's age by its place in line. So in a user's pipeline, the empty
        # shipments take as many periods as the latest arrival took.
        self._empty = deque[int]()
        self._pace: int | None = None
        self._logged: dict[int, int] = {}  # Where each shipment's departure is in the log.

    def send(self, now: int, units: int) -> None:
        journey = self.pipeline._journeys[None] = self.pipeline._drawn[now]
        self.on_way[now] = units
        self.in_transit += units
        is_known = not (self._is_own or self.pipeline._own_lead_time is not None)
        due = now + journey.lead_time
        if self._log is not None:
            self._logged[now] = len(self._log)
            concerns = due if is_known else None
            self._log.append(Event(now, self._sender, "ship", units, concerns, self.point.name))
        if units:
            process = self._clock.process(self._travel(now, units))
            self.pipeline._journeys[process] = journey
            if due == now or not is_known:  # It may take no time, and arrive in this period.
                self._clock.run_until(now)
        elif is_known or not isinstance(self.point.lead_time, int):
            self._due[due].append((now, 0))
        else:
            self._empty.append(now)

    def _travel(self, sent: int, units: int) -> Generator[simpy.Event, Any, None]:
        carrying = ask(self.pipeline, "carry", units)
        if not inspect.isgenerator(carrying):
            raise no_process(self.pipeline, units, carrying)
        good = checked_arrival(self.pipeline, units, (yield from carrying))
        journey = self.pipeline._journeys.pop(self._clock.active_process)
        if journey.yield_rate < 1:
            good = int(good_units(good, journey.yield_rate, journey.yield_draw))
        self._arrived.append((sent, good))

    def deliver(self, now: int) -> int:
        """The good units of all that has arrived since the last period."""
        arrivals, delivered = self._due.pop(now, []), 0
        if self._arrived:
            self._pace = now - self._arrived[-1][0]
            arrivals += self._arrived
            self._arrived.clear()
        while self._empty and self._is_due(self._empty[0], now):
            arrivals.append((self._empty.popleft(), 0))
        arrivals.sort()
        for sent, good in arrivals:
            self.in_transit -= self.on_way.pop(sent)
            delivered += good
            if self._log is not None:
                if (place := self._logged.pop(sent, None)) is not None:
                    self._log[place] = self._log[place]._replace(concerns=now)
                self._log.append(Event(now, self._carrier, "arrive", good, sent, self.point.name))
        return delivered

    def _is_due(self, empty: int, now: int) -> bool:
        if self._pace is not None:
            return empty + self._pace <= now
        return empty + self.point.mean_lead_time <= now and empty == next(iter(self.on_way))
