"""A pipeline in which a user's actor carries each shipment, as a SimPy process of its own."""

import inspect
from collections import deque

from scenarios.network import Link as LinkTerms
from simulator.engines.actors import Journey, Pipeline
from simulator.model.clock import Clock, Process
from simulator.model.failures import ask, checked_arrival, no_process
from simulator.model.pipeline import ScheduledPipeline, survivors


class CarriedPipeline(ScheduledPipeline):
    def __init__(self, clock: Clock, terms: LinkTerms, actor: Pipeline) -> None:
        super().__init__(clock, terms)
        self.actor = actor
        actor._journeys = {None: Journey(terms.mean_lead_time, terms.yield_rate, 0.5)}
        self._arrived: list[tuple[int, int]] = []
        # A policy tells a shipment's age by its place in line. No one carries an empty shipment,
        # so it takes as many periods as the latest arrival took.
        self._empty = deque[int]()
        self._pace: int | None = None
        self._logged: dict[int, int] = {}  # Where each shipment's departure is in the log.

    def run(self) -> Process:
        while True:
            units = yield self.shipments.get()
            self.actor._journeys[None] = self.journeys[self.clock.period]
            if self._keeps_to_schedule():
                self.send(units)
            else:
                self._hand_over(units)
                if units:
                    yield self.clock.others_done()  # It may take no time, and arrive now.
            self.deliveries.put(self.deliver())

    def _keeps_to_schedule(self) -> bool:
        kind = type(self.actor)
        is_inherited = kind.carry is Pipeline.carry and kind.lead_time is Pipeline.lead_time
        return is_inherited and self.actor._own_lead_time is None

    def _hand_over(self, units: int) -> None:
        period = self.clock.period
        journey = self.journeys[period]
        if self.clock.log is not None:
            self._logged[period] = len(self.clock.log)
        self.depart(units, due=None)
        if units:
            self.actor._journeys[self.clock.process(self._carry(period, units))] = journey
        elif isinstance(self.terms.lead_time, int):
            self._empty.append(period)
        else:
            self.due[period + journey.lead_time].append((period, 0))

    def deliver(self) -> int:
        period, log = self.clock.period, self.clock.log
        arrivals = self.due[period]
        if self._arrived:
            self._pace = period - self._arrived[-1][0]
            arrivals += self._arrived
            self._arrived.clear()
        while self._empty and self._is_due(self._empty[0]):
            arrivals.append((self._empty.popleft(), 0))
        arrivals.sort()
        if log is not None:
            for sent, _ in arrivals:
                if (place := self._logged.pop(sent, None)) is not None:
                    log[place] = log[place]._replace(concerns=period)
        return super().deliver()

    def _carry(self, sent: int, units: int) -> Process:
        carrying = ask(self.actor, "carry", units)
        if not inspect.isgenerator(carrying):
            raise no_process(self.actor, units, carrying)
        arrived = checked_arrival(self.actor, units, (yield from carrying))
        journey = self.actor._journeys.pop(self.clock.active_process)
        self._arrived.append((sent, survivors(arrived, journey)))

    def _is_due(self, empty: int) -> bool:
        if self._pace is not None:
            return empty + self._pace <= self.clock.period
        is_oldest = empty == next(iter(self.on_way))
        return is_oldest and empty + self.terms.mean_lead_time <= self.clock.period
