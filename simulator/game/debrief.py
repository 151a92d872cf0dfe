"""A game beside the policies, as far as people played it, split into decisions and luck."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from policies import NoPlanError, Optimal, State
from policies.evaluation.exact_cost import Evaluation
from policies.evaluation.regret import Regrets, regrets
from simulator.game.anchoring_fit import AnchoringFit, fit_anchoring
from simulator.game.benchmarks import FollowCustomers, PassOn, advantage
from simulator.game.rules import Game, Order, Setup
from simulator.output.files import csv_text

PLAYER = "you"
CSV_VERSION = 1


class SeatSeries(NamedTuple):
    """One seat's orders, stock and demand, with a number for each period."""

    orders: list[float]
    closing: list[float]  # Stock, or below zero what was owed or lost.
    customers: list[float]  # The demand of all customers below it.
    by_policy: list[float]  # 1 where a policy ordered in a person's place.

    @property
    def bullwhip(self) -> float | None:
        spread = np.var(self.customers)
        return float(np.var(self.orders) / spread) if spread else None


@dataclass(eq=False)
class Playthrough:
    """The game as one team or one policy played it."""

    name: str
    trace: pd.DataFrame
    setup: Setup
    placed: Sequence[dict[str, Order]] = ()  # A team's orders, by period.
    evaluation: Evaluation | None = None  # A policy's, for the whole game.
    advantage: str = ""  # What a policy knew that the players did not.

    def until(self, last: int) -> "Playthrough":
        """Its first periods. A whole game keeps those after the last order too."""
        if last >= self.setup.periods:
            return self
        trace = self.trace[self.trace["period"] <= last]
        return replace(self, trace=trace, placed=self.placed[:last], evaluation=None)

    @cached_property
    def cost(self) -> float:
        return float(self.trace["counted_cost"].sum())

    @property
    def policy_orders(self) -> int:
        """How many of a team's orders a policy placed."""
        return sum(not order.player for orders in self.placed for order in orders.values())

    @cached_property
    def series(self) -> dict[str, SeatSeries]:
        """By seat, from the customers upwards."""
        trace, seats = self.trace, self.setup.seats
        nodes = trace["node"].to_numpy() if "node" in trace else np.array([*seats] * len(trace))
        order, demand = trace["order"].to_numpy(), trace["demand"].to_numpy()
        closing = (trace["net_inventory"] - trace["lost"]).to_numpy()
        rest = [0.0] * (len(trace) // len(seats) - len(self.placed))
        return {
            name: SeatSeries(
                order[nodes == name].tolist(),
                closing[nodes == name].tolist(),
                np.sum([demand[nodes == shop] for shop in seat.shops], axis=0).tolist(),
                [float(not orders[name].player) for orders in self.placed] + rest,
            )
            for name, seat in seats.items()
        }

    @property
    def expected_cost(self) -> float | None:
        known = self.evaluation or Evaluation()
        return known.estimate if known.exact is None else known.exact

    @property
    def closing(self) -> list[float]:
        """The closing stock of a single link's only seat."""
        return next(iter(self.series.values())).closing


class ReviewedOrder(NamedTuple):
    state: State
    order: int
    optimal_order: int  # From the player's own state, not from the one that optimal would be in.
    regret: float | None


class CostBreakdown(NamedTuple):
    """The player's cost in three parts that add up to it. Luck has a mean of zero."""

    optimal: float
    regret: float
    luck: float
    draws: float  # The part of luck that optimal had too, and so the same for a whole class.


class Participant(NamedTuple):
    """Someone's own orders in one seat."""

    name: str
    team: str
    seat: str
    orders: int
    fit: AnchoringFit | None

    @property
    def rank(self) -> tuple[bool, float]:
        """Those who counted least of their supply line come first, and unclear fits last."""
        return not (self.fit and self.fit.verdict), self.fit.supply_line if self.fit else np.inf


class Debrief:
    """`player` and `rivals` are cut to the `span` of periods that people played."""

    def __init__(self, game: Game, name: str = PLAYER, share_demand: bool = False) -> None:
        setup, self.game, self.span = game.setup, game, game.played
        self._whole = Playthrough(name, game.episode.trace(), setup, game.placed)
        self.player = self._whole.until(self.span)
        self.rivals = [
            x.until(self.span) for x in rival_runs(setup, game.replication, share_demand)
        ]
        self.runs = {PLAYER: self.player} | {run.name: run for run in self.rivals}
        self.players = [player for seat in setup.seats for player in self._players(seat)]

        self.decisions: list[ReviewedOrder] = []
        self.regrets = Regrets(None, "the optimal table is too large to build")
        if optimal := setup.optimal:  # Only a single link has an optimal table.
            self._review(optimal)

    def _review(self, optimal: Optimal) -> None:
        states, orders = self.game.states, self.game.orders
        try:
            best = [int(optimal(state)) for state in states]
        except NoPlanError:
            self.regrets = Regrets(None, "the table for this run is too large")
            return
        self.regrets = regrets(optimal, states, orders)
        costs = self.regrets.costs or repeat(None)
        self.decisions = list(map(ReviewedOrder, states, orders, best, costs))

    @property
    def benchmark(self) -> Playthrough:
        return self.rivals[0]

    @property
    def ranking(self) -> list[Playthrough]:
        """Cheapest first. The player wins a tie."""
        return sorted(self.runs.values(), key=lambda run: run.cost)

    @property
    def extremes(self) -> tuple[float, float]:
        """The highest stock and the deepest shortage of any run, to draw them all on one scale."""
        closing = [net for run in self.runs.values() for net in run.closing]
        return max(1, *closing), -min(0, *closing)

    @property
    def departures(self) -> list[ReviewedOrder]:
        return [each for each in self.decisions[: self.span] if each.order != each.optimal_order]

    def regret(self, last: int) -> float | None:
        """That of the orders up to period `last`."""
        return None if self.regrets.costs is None else sum(self.regrets.costs[:last])

    @property
    def breakdown(self) -> CostBreakdown | None:
        """Only for a whole game, since the optimal cost is that of a whole game."""
        if self.regrets.costs is None or (expected := self.runs["optimal"].expected_cost) is None:
            return None
        regret = sum(self.regrets.costs)
        luck = self.player.cost - expected - regret
        return CostBreakdown(expected, regret, luck, self.runs["optimal"].cost - expected)

    def reviewed_trace(self) -> pd.DataFrame:
        """All the team's periods, with the optimal order and the regret beside each order."""
        return self._whole.trace.assign(
            optimal_order=pd.Series([each.optimal_order for each in self.decisions], dtype="Int64"),
            regret=pd.Series([each.regret for each in self.decisions], dtype=float),
            regret_is_exact=pd.Series(
                [not self.regrets.reason] * len(self.regrets.costs or ()), dtype="boolean"
            ),
        )

    def to_csv(self) -> str:
        """Every run's trace, the player's first. In a network, `seat` is the player's."""
        setup = self.game.setup
        traces = {name: run.trace for name, run in self.runs.items()}
        traces[PLAYER] = self.reviewed_trace()
        table = pd.concat(traces, names=["policy"]).reset_index("policy")
        if setup.is_network:
            table["seat"] = self.game.seat
        return csv_text(
            table.assign(
                seed=setup.seed, replication=self.game.replication, format_version=CSV_VERSION
            )
        )

    def _players(self, seat: str) -> list[Participant]:
        game, found = self.game, []
        orders = dict(enumerate((each[seat] for each in game.placed), start=1))
        for name in dict.fromkeys(order.player for order in orders.values() if order.player):
            own = {period: order.units for period, order in orders.items() if order.player == name}
            fit = None
            if game.setup.is_network:
                fit = fit_anchoring(
                    [states[seat] for states in game.observations],
                    own,
                    [game.limit(seat, period) for period in orders],
                    game.setup.seats[seat].view.retailer.demand.pmfs()[0].mean,
                )
            found.append(Participant(name, self.player.name, seat, len(own), fit))
        return found


def rival_runs(setup: Setup, replication: int, share_demand: bool) -> list[Playthrough]:
    """The policies' whole games. The first is the benchmark, which knew no more than the players.

    On one link that is the best policy, and in a network the plain rule that suits the round.
    """
    traces = setup.rival_traces(replication)
    plain = [FollowCustomers.name] * share_demand + [PassOn.name] if setup.is_network else []
    others = [name for name in traces if name not in (FollowCustomers.name, PassOn.name)]
    return [
        Playthrough(
            name,
            traces[name],
            setup,
            evaluation=setup.rivals[name].evaluation,
            advantage=advantage(name, setup.scenario, share_demand),
        )
        for name in plain + others
    ]
