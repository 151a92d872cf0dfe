"""What a player may see while ordering: the past, the announcements, and the plan's odds."""

import math
from typing import Any, Literal, NamedTuple

from policies.solvers.planning_model import planning_model
from scenarios.orders import takes_orders
from scenarios.pmf import Pmf
from simulator.game.rules import Game, largest_order


class Quantity(NamedTuple):
    """A known `value`, or a forecast's mean with its 10th and 90th percentiles."""

    kind: Literal["known", "announced", "forecast"]
    value: float
    low: float = 0
    high: float = 0


class Column(NamedTuple):
    """One period of the outlook."""

    period: int
    capacity: Quantity | None  # None once ordering has ended.
    demand: Quantity
    closed: dict[Any, Any] | None  # The trace's row, for a period in the past.


class Shipment(NamedTuple):
    units: int
    due: int | None  # None if the lead time varies.


class Board:
    def __init__(self, game: Game) -> None:
        self.state, self._plan = game.episode.state, game.setup.scenario
        self.rules = self._plan.orders
        self.most = largest_order(self.state.capacity, self.rules)
        self.is_open = takes_orders(self.state.period, self.rules.every)
        self.past = game.episode.trace().to_dict("records")
        last = game.setup.periods + self._plan.mean_lead_time
        self.columns = [self._column(period) for period in range(1, last + 1)]
        # The demand that this order must help to meet, before the next one can arrive.
        self.to_cover = _forecast(
            planning_model(self._plan).lead_time_demand[self.state.period - 1]
        )

    @property
    def lead_time(self) -> int | None:
        return self._plan.lead_time if isinstance(self._plan.lead_time, int) else None

    @property
    def shipments(self) -> list[Shipment]:
        """What is on its way, oldest first."""
        first, lead_time = self.state.period - len(self.state.pipeline), self.lead_time
        return [
            Shipment(units, None if lead_time is None else sent + lead_time)
            for sent, units in enumerate(self.state.pipeline, start=first)
            if units
        ]

    @property
    def tallest(self) -> float:
        """The top of the outlook's scale."""
        shown = [each for column in self.columns for each in (column.capacity, column.demand)]
        heights = [height for each in shown if each for height in (each.value, each.high)]
        return max(1, *filter(math.isfinite, heights))

    def _column(self, period: int) -> Column:
        ahead, plan = period - self.state.period, self._plan
        if ahead < 0:
            row = self.past[period - 1]
            capacity, demand = (Quantity("known", row[key]) for key in ("capacity", "demand"))
            return Column(period, capacity, demand, row)
        return Column(
            period, self._capacity(period), _in(plan.retailer.demand.pmfs(), period), None
        )

    def _capacity(self, period: int) -> Quantity | None:
        ahead, plan = period - self.state.period, self._plan
        if ahead == 0:
            return Quantity("known", self.state.capacity)
        if period <= int(plan.periods) and not takes_orders(period, self.rules.every):
            return Quantity("known", 0)
        if ahead <= len(self.state.announced):
            return Quantity("announced", self.state.announced[ahead - 1])
        return _in(plan.capacity_pmfs(), period) if period <= int(plan.periods) else None


def _in(cycle: tuple[Pmf, ...], period: int) -> Quantity:
    return _forecast(cycle[(period - 1) % len(cycle)])


def _forecast(pmf: Pmf) -> Quantity:
    amounts = dict(zip(pmf.values.tolist(), pmf.amounts.tolist(), strict=True))
    return Quantity("forecast", pmf.mean, amounts[pmf.quantile(0.1)], amounts[pmf.quantile(0.9)])
