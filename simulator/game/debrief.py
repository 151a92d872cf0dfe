"""A game beside the policies, as far as people played it, split into decisions and luck."""

from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from policies import NoPlanError, State
from policies.evaluation.regret import Regrets, regrets
from policies.rule import Rule
from simulator.game.anchoring_fit import AnchoringFit, fit_anchoring
from simulator.game.playthrough import Playthrough, rival_runs, within_limits
from simulator.game.rules import Game

PLAYER = "you"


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
    """`player` and `rivals` are cut to the `span` of periods that people played. `whole` is not."""

    def __init__(self, game: Game, name: str = PLAYER, share_demand: bool = False) -> None:
        setup = game.setup
        self.game, self._share_demand = game, share_demand
        self.span = game.played
        trace = within_limits(game.episode.trace(), setup)
        self.whole = Playthrough(name, trace, setup, game.placed)
        self.player = self.whole.until(self.span)
        self.players = [player for seat in setup.seats for player in self._players(seat)]
        self.seats = tuple(dict.fromkeys(player.seat for player in self.players) or setup.seats)

        self.decisions: list[ReviewedOrder] = []
        self.regrets = Regrets(None, "the optimal table is too large to build")
        if optimal := setup.optimal:  # Only a single link has an optimal table.
            self._review(optimal)

    def _review(self, optimal: Rule) -> None:
        states, orders = self.game.states, self.game.orders
        try:
            best = [int(optimal(state)) for state in states]
        except NoPlanError:
            self.regrets = Regrets(None, "the table for this run is too large")
            return
        self.regrets = regrets(optimal, self.game.setup.scenario, states, orders)
        costs = self.regrets.costs or repeat(None)
        self.decisions = list(map(ReviewedOrder, states, orders, best, costs))

    @cached_property
    def rivals(self) -> list[Playthrough]:
        """The policies in the seats that people played, and so with the same teammates."""
        runs = rival_runs(self.game.setup, self.game.replication, self._share_demand, self.seats)
        return [run.until(self.span) for run in runs]

    @property
    def runs(self) -> dict[str, Playthrough]:
        return {PLAYER: self.player} | {run.name: run for run in self.rivals}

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

    def _players(self, seat: str) -> list[Participant]:
        game = self.game
        players = []
        orders = dict(enumerate((each[seat] for each in game.placed), start=1))
        for name in dict.fromkeys(order.player for order in orders.values() if order.player):
            units = {period: each.units for period, each in orders.items() if each.player == name}
            fit = None
            if game.setup.is_network:
                fit = fit_anchoring(
                    [states[seat] for states in game.observations],
                    units,
                    [game.limit(seat, period) for period in orders],
                    game.setup.seats[seat].view.retailer.demand.pmfs()[0].mean,
                )
            players.append(Participant(name, self.player.name, seat, len(units), fit))
        return players
