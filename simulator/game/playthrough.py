"""A game as a team played it, and as the policies would have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import cycle, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from policies import Policy
from policies.evaluation.exact_cost import Evaluation
from scenarios.orders import takes_orders
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.game.benchmarks import FollowCustomers, PassOn, advantage
from simulator.game.entries import order_limit
from simulator.game.rules import Game, Order, Setup
from simulator.studies.trace import trace_of

_MOST_BY_POLICY = 0.6  # Above a half, so that two people in four seats may miss an order.


class SeatSeries(NamedTuple):
    """One seat's orders, stock, demand and costs, with a number for each period."""

    orders: list[float]
    closing: list[float]  # Stock, or below zero what was owed or lost.
    customers: list[float]  # The demand of all customers below it.
    by_policy: list[float]  # 1 where a policy ordered in a person's place.
    costs: list[float]

    @property
    def bullwhip(self) -> float | None:
        spread = np.var(self.customers)
        return float(np.var(self.orders) / spread) if spread else None


class Outages(NamedTuple):
    periods: list[int]  # Those with no capacity, at the seat or above it.
    announced: dict[int, int]  # By the period that an outage was announced for: when that was.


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

    @property
    def is_by_people(self) -> bool:
        """Whether people placed enough of a team's orders for it to be ranked."""
        return self.policy_orders <= _MOST_BY_POLICY * len(self.placed) * len(self.setup.seats)

    @property
    def period_costs(self) -> list[float]:
        return self.trace.groupby("period")["counted_cost"].sum().tolist()

    @cached_property
    def series(self) -> dict[str, SeatSeries]:
        """By seat, from the customers upwards."""
        rows, series = self.setup.by_seat(self.trace), {}
        for name, seat in self.setup.seats.items():
            by_policy = [float(not orders[name].player) for orders in self.placed]
            shops = zip(*(rows[shop] for shop in seat.shops), strict=True)
            series[name] = SeatSeries(
                orders=[row["order"] for row in rows[name]],
                closing=[row["net_inventory"] - row["lost"] for row in rows[name]],
                customers=[sum(row["demand"] for row in period) for period in shops],
                by_policy=by_policy + [0.0] * (len(rows[name]) - len(by_policy)),
                costs=[row["counted_cost"] for row in rows[name]],
            )
        return series

    @cached_property
    def outages(self) -> dict[str, Outages]:
        """By seat. They are the same in every run of a round."""
        setup, outages = self.setup, dict[str, Outages]()
        rows = setup.by_seat(self.trace)
        for name, seat in reversed(setup.seats.items()):
            # A day on which no orders are taken shows no capacity either, but is no outage.
            every = seat.point.orders.every
            days = [day for day in range(1, setup.periods + 1) if takes_orders(day, every)]
            shut = {row["period"] for row in rows[name] if not row["capacity"]}.intersection(days)
            heard: dict[int, int] = {}
            for row, ahead in product(rows[name], range(1, setup.scenario.aci_horizon + 1)):
                if row.get(f"announced_{ahead}") == 0 and row["period"] + ahead in days:
                    heard.setdefault(row["period"] + ahead, row["period"])
            above = outages[seat.supplier] if seat.supplier else Outages([], heard)
            outages[name] = Outages(sorted(shut.union(above.periods)), above.announced)
        return outages

    @property
    def expected_cost(self) -> float | None:
        return self.evaluation.cost if self.evaluation else None

    @property
    def closing(self) -> list[float]:
        """The closing stock of a single link's only seat."""
        return next(iter(self.series.values())).closing


def within_limits(trace: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """`trace` without the part of each order that a person could not have placed.

    A policy may ask for what the supplier cannot ship, as in an outage, and people may not. The
    excess lapses at no cost, but it would make the policy's orders look steadier than theirs.
    """
    rows = zip(cycle(setup.scenario.network), trace["period"], trace["capacity"])
    limits = [order_limit(*row) for row in rows]
    return trace.assign(order=np.minimum(trace["order"].to_numpy(), limits).astype(int))


@lru_cache(maxsize=32)  # A whole class asks for the same.
def rival_runs(
    setup: Setup, replication: int, share_demand: bool, seats: tuple[str, ...]
) -> list[Playthrough]:
    """The policies' whole games in `seats`, with the substitute in any others.

    The first is the benchmark, which knew no more than the players. On one link that is the best
    policy, and in a network the plain rule that suits the round.
    """
    plain = [FollowCustomers.name] * share_demand + [PassOn.name] if setup.is_network else []
    others = [name for name in setup.rivals if name not in (FollowCustomers.name, PassOn.name)]
    runs = []
    for name in plain + others:
        policy, evaluation = setup.rivals[name]
        if len(seats) == len(setup.seats):
            trace = trace_of(World(setup.scenario), policy, Settings(seed=setup.seed), replication)
        else:
            trace = _beside_substitute(Game(setup, replication), policy.fresh(), seats)
            evaluation = Evaluation()  # What is known of it holds only if it plays every seat.
        knew = advantage(name, setup.scenario, share_demand)
        runs.append(Playthrough(name, within_limits(trace, setup), setup, (), evaluation, knew))
    return runs


def _beside_substitute(game: Game, policy: Policy, seats: Sequence[str]) -> pd.DataFrame:
    while not game.episode.done:
        orders = game.orders_by(policy)
        game.place(game.substitutes() | {seat: orders[seat] for seat in seats})
    return game.episode.trace()
