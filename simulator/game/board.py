"""What one seat may see while ordering: its own past, the announcements and forecasts."""

import math
from functools import reduce
from typing import Any, Literal, NamedTuple

from scenarios.convolution import add
from scenarios.orders import takes_orders
from scenarios.pmf import Pmf
from simulator.game.rules import Game

_IMPLAUSIBLE = 5  # An order of this many times the usual demand is probably mistyped.
_FEWEST_COLUMNS = 12


class Quantity(NamedTuple):
    """A known `value`, or a forecast's mean with its 10th and 90th percentiles."""

    kind: Literal["known", "announced", "forecast"]
    value: float
    low: float = 0
    high: float = 0


class OutlookPeriod(NamedTuple):
    """One period of the outlook. What this seat cannot know is None."""

    period: int
    capacity: Quantity | None
    demand: Quantity | None
    customers: Quantity | None  # Further down the chain, if that is shown to all.
    closed: dict[Any, Any] | None  # The trace's row, for a period in the past.


class Shipment(NamedTuple):
    units: int
    due: int | None  # None if the lead time varies.


class Board:
    def __init__(self, game: Game, seat: str | None = None, share_demand: bool = False) -> None:
        self.game, setup = game, game.setup
        self.name = seat or game.seat
        self.seat, self.state = setup.seats[self.name], game.observations[-1][self.name]
        self.point, self._view = self.seat.point, self.seat.view
        self.rules, self.past = self.point.orders, game.rows[self.name]
        self.cost = sum(row["counted_cost"] for row in self.past)
        self.was_substituted = bool(game.placed) and not game.placed[-1][self.name].player
        self.most = game.limit(self.name, game.period)
        self.is_open = takes_orders(game.period, self.rules.every)
        self.is_limited = self._view.capacity is not None or self.rules.every > 1
        self.has_announcements = bool(setup.scenario.capacity and setup.scenario.aci_horizon)
        self._periods, self._demand = setup.periods, self._view.retailer.demand.pmfs()

        # In a chain, a forecast of deterministic demand would give the game away.
        self._shows_forecast = not setup.is_network or self._view.retailer.demand.is_random
        self.customers: list[int] | None = None
        if share_demand and self.seat.supplies:
            shops = zip(*(game.rows[shop] for shop in self.seat.shops), strict=True)
            self.customers = [sum(row["demand"] for row in rows) for rows in shops]

        last = setup.periods + (0 if setup.is_network else self.point.mean_lead_time)
        self.columns = [self._column(period) for period in range(1, last + 1)]
        if not self.ahead:
            del self.columns[max(game.period, _FEWEST_COLUMNS) :]

    @property
    def ahead(self) -> list[OutlookPeriod]:
        """This period and the later ones, as far as anything is known of them."""
        coming = self.columns[self.state.period - 1 :]
        return [each for each in coming if each.demand or each.customers or self.is_limited]

    @property
    def peak(self) -> OutlookPeriod | None:
        """The coming period of highest demand, if it stands out."""
        means = {each.period: each.demand.value for each in self.ahead if each.demand}
        if not means or max(means.values()) <= 1.25 * min(means.values()):
            return None
        return self.columns[max(means, key=lambda period: means[period]) - 1]

    @property
    def covered(self) -> range:
        """The periods whose demand this order must help to meet, before the next can arrive."""
        period, every = self.state.period, self.rules.every
        next_order = min(period + every - (period - 1) % every, self._periods + 1)
        return range(period, next_order + self._view.mean_lead_time)

    @property
    def to_cover(self) -> Quantity:
        cycle = self._demand
        return _forecast(reduce(add, (cycle[(t - 1) % len(cycle)] for t in self.covered)))

    @property
    def lead_time(self) -> int | None:
        return self.point.lead_time if isinstance(self.point.lead_time, int) else None

    @property
    def shipments(self) -> list[Shipment]:
        """What is on its way, oldest first."""
        period, pipeline, lead_time = self.state.period, self.state.pipeline, self.lead_time
        if lead_time is None:
            return [Shipment(units, None) for units in pipeline if units]
        # The opening shipments come first, and may be due later than those sent since.
        opening = range(period, len(self.point.opening_pipeline) + 1)
        end = period + lead_time
        due = (*opening, *range(end - len(pipeline) + len(opening), end))
        return [Shipment(units, when) for units, when in zip(pipeline, due, strict=True) if units]

    @property
    def unshipped(self) -> int:
        """Units whose order has not reached the supplier yet, or that it owes."""
        state = self.state
        return int(state.inventory_position - state.net_inventory - sum(state.pipeline))

    @property
    def axis_top(self) -> float:
        """The top of the outlook's scale."""
        shown = [each for c in self.columns for each in (c.capacity, c.demand, c.customers)]
        heights = [height for each in shown if each for height in (each.value, each.high)]
        return max([1, *filter(math.isfinite, heights)])

    def is_implausible(self, order: int) -> bool:
        """Whether `order` looks mistyped, judged only by what this seat has seen."""
        shown = [each for c in self.columns for each in (c.demand, c.customers) if each]
        opening = self._demand[0].mean
        usual = max(1, opening, *(each.value for each in shown)) * self.rules.every
        owed = max(0, -self.state.net_inventory)
        earlier = [2 * row["order"] for row in self.past]
        return bool(order > max(_IMPLAUSIBLE * usual + owed, 2 * self.rules.smallest, *earlier))

    def _column(self, period: int) -> OutlookPeriod:
        if period < self.state.period:
            row = self.past[period - 1]
            capacity, demand = (Quantity("known", row[key]) for key in ("capacity", "demand"))
            customers = Quantity("known", self.customers[period - 1]) if self.customers else None
            return OutlookPeriod(period, capacity, demand, customers, row)
        forecast = _forecast_for(self._demand, period) if self._shows_forecast else None
        wanted = None if self.seat.supplies else forecast
        customers = None if self.customers is None else forecast
        return OutlookPeriod(period, self._capacity(period), wanted, customers, closed=None)

    def _capacity(self, period: int) -> Quantity | None:
        ahead = period - self.state.period
        if ahead == 0:
            return Quantity("known", self.state.capacity)
        if period > self._periods:
            return None
        if not takes_orders(period, self.rules.every):
            return Quantity("known", 0)
        if self.has_announcements and not self.seat.supplier and ahead <= len(self.state.announced):
            return Quantity("announced", self.state.announced[ahead - 1])
        return _forecast_for(self._view.capacity_pmfs(), period)


def _forecast_for(cycle: tuple[Pmf, ...], period: int) -> Quantity:
    return _forecast(cycle[(period - 1) % len(cycle)])


def _forecast(pmf: Pmf) -> Quantity:
    amounts = dict(zip(pmf.values.tolist(), pmf.amounts.tolist(), strict=True))
    return Quantity("forecast", pmf.mean, amounts[pmf.quantile(0.1)], amounts[pmf.quantile(0.9)])
