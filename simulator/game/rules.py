"""What all players share, and one team's game. A lone player's teammates are policies."""

import hashlib
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from policies import CentralPolicy, NoAci, NoPlanError, Optimal, Policy, State
from policies.custom import adopt
from policies.evaluation.exact_cost import Evaluation
from policies.exact import evaluate
from policies.rule import Rule, prepared
from policies.solvers.echelons.optimum import why_not_optimal
from scenarios import InputError, Scenario, limits, to_toml
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from scenarios.local_view import local_view
from scenarios.network import OUTSIDE, StockPoint
from scenarios.properties import is_random
from simulator.experiments.episode import Episode
from simulator.experiments.limits import check
from simulator.experiments.lineup import Lineup, line_up
from simulator.experiments.tuning.tuner import Tuner
from simulator.game.benchmarks import FollowCustomers, PassOn
from simulator.game.entries import order_limit, read_order

LONG_RUN_PERIODS = 20
MOST_PERIODS = 120
MOST_SEATS = 12

Row = dict[Any, Any]  # Of a trace.


class Rival(NamedTuple):
    """A prepared policy and its expected cost."""

    policy: Rule
    evaluation: Evaluation


class Seat(NamedTuple):
    point: StockPoint
    view: Scenario  # The node as one link: all that it could plan on.
    supplier: str | None  # None for the outside one.
    supplies: list[str]
    shops: list[str]  # The nodes whose customers it serves, directly or not.


class Setup:
    """The scenario, the seed and the rivals. Every player reads it, and none changes it."""

    def __init__(self, scenario: ScenarioLike, seed: int = 0) -> None:
        given = as_scenario(scenario)
        self.seed = check("seed", seed)
        self.scenario = plan = playable(given)
        self.periods = int(plan.periods)
        self.is_network = bool(plan.nodes)
        self.is_random = is_random(plan)
        self.seats = _seats(plan)
        self.fingerprint = hashlib.sha256(f"{self.seed}\n{to_toml(plan)}".encode()).hexdigest()

        # Where announcements can tell something, a rival without them shows what they buy.
        informative = plan.aci_horizon and plan.capacity and plan.capacity.is_random
        extra = [NoAci.name] if informative else []
        if self.is_network:
            lineup = _network_lineup(plan, extra)
        else:
            lineup = line_up(plan, None, Tuner(), extra)
        self.notes = lineup.notes
        if given.horizon is None:
            self.notes.insert(
                0,
                f"The long run has no end, so this game lasts {LONG_RUN_PERIODS} periods, and "
                "the policies plan for that many.",
            )
        self.optimal = None if self.is_network else lineup.first(Optimal)
        self.rivals = {
            p.name: Rival(p, evaluate(p, plan, plan, quick=True)) for p in lineup.policies
        }
        # Whoever orders for an empty seat sees that seat alone, and follows a simple rule.
        has_delays = any(point.order_delay for point in plan.network)
        wanted = "anchoring" if has_delays else "base-stock" if self.is_network else "myopic"
        self.substitute = self.rivals.get(wanted, [*self.rivals.values()][-1]).policy
        if self.is_network:
            for rule in (PassOn(), FollowCustomers()):
                self.rivals[rule.name] = Rival(prepared(adopt(rule), plan), Evaluation())

    @property
    def within_model(self) -> bool:
        """Whether `optimal` is what its name says."""
        return self.optimal is None or not self.optimal.why_inexact

    @property
    def in_teams(self) -> bool:
        return len(self.seats) > 1

    def team_name(self, team: int) -> str:
        """What a projected page calls a team, or someone who plays alone."""
        return f"{'Team' if self.in_teams else 'Player'} {team}"

    def by_seat(self, trace: pd.DataFrame) -> dict[str, list[Row]]:
        """Each seat's rows of a trace."""
        rows = trace.to_dict("records")
        return {seat: [x for x in rows if x.get("node", seat) == seat] for seat in self.seats}


def playable(plan: Scenario) -> Scenario:
    """The plan as it is played: with an end, and small enough for people."""
    if plan.network.backups:
        raise InputError("The game has one supplier. Remove [backup] from the scenario to play it.")
    if any(point.shelf_life for point in plan.network):
        raise InputError("The game's goods keep. Remove shelf_life from the scenario to play it.")
    if any(node.parts for node in plan.nodes.values()):
        raise InputError("In the game each seat has one supplier. Choose a scenario without parts.")
    plan = plan.with_changes({"ordering": "together"})
    if plan.horizon is None:
        plan = plan.with_changes({"periods": LONG_RUN_PERIODS, "discount": 1})
    if int(plan.periods) > MOST_PERIODS:
        raise InputError(
            f"A game can last {MOST_PERIODS} periods, and this scenario has "
            f"{plan.periods:,}. Set periods to fewer."
        )
    if len(plan.network) > MOST_SEATS:
        raise InputError(
            f"A game can have {MOST_SEATS} seats, and this scenario has "
            f"{len(plan.network):,} nodes. Choose a smaller one, such as beer-game."
        )
    return plan


def _seats(plan: Scenario) -> dict[str, Seat]:
    """By name, from the customers upwards."""
    network, seats = plan.network, {}
    for number in sorted(range(len(network)), key=lambda k: -network.depths[k]):
        point = network[number]
        seats[point.name] = Seat(
            point,
            local_view(plan, number) if plan.nodes else plan,
            None if point.supplier == OUTSIDE else network[point.supplier].name,
            [network[k].name for k in network.supplied[number]],
            [network[k].name for k in network.below(number) if not network.supplied[k]],
        )
    return seats


def _network_lineup(plan: Scenario, extra: list[str]) -> Lineup:
    best = "lookahead" if why_not_optimal(plan) else "optimal"
    lineup = Lineup([], {}, [])
    for name in (best, *extra, "base-stock", "anchoring"):
        try:
            one = line_up(plan, name, Tuner())
        except NoPlanError as error:
            lineup.notes.append(f"Left out: {error}")
        else:
            lineup.policies.extend(one.policies)
            lineup.notes.extend(note for note in one.notes if note not in lineup.notes)
    return lineup


class Order(NamedTuple):
    units: int
    player: str | None  # None if the substitute placed it.


class Game:
    """One team's run. Round r has the draws of the seed's replication r.

    `seat` is that of a lone player, for whom `order`, `orders` and `states` are meant.
    """

    def __init__(self, setup: Setup, replication: int = 1, seat: str | None = None) -> None:
        self.setup, self.replication = setup, check("replication", replication)
        self.seat = next(iter(setup.seats)) if seat is None else seat
        if not isinstance(self.seat, str) or self.seat not in setup.seats:
            raise InputError(f"There is no seat called {brief(seat)}.")
        self.episode = Episode(setup.scenario, seed=setup.seed, replication=replication)
        self.observations: list[dict[str, Any]] = []  # By period, each seat's state.
        self.placed: list[dict[str, Order]] = []  # By closed period, each seat's order.
        self.pending: dict[str, Order] = {}
        self._substitute = setup.substitute.fresh()
        self._open_period()

    @property
    def period(self) -> int:
        return len(self.placed) + 1

    @property
    def has_begun(self) -> bool:
        return bool(self.placed or self.pending)

    @property
    def played(self) -> int:
        """The last closed period in which a person ordered. No later one is scored."""
        closed = enumerate(self.placed, start=1)
        return max((k for k, orders in closed if any(x.player for x in orders.values())), default=0)

    @property
    def players(self) -> set[str]:
        """The names under which orders were placed."""
        orders = (x for by_seat in (*self.placed, self.pending) for x in by_seat.values())
        return {order.player for order in orders if order.player}

    @property
    def orders(self) -> list[int]:
        return [orders[self.seat].units for orders in self.placed]

    @property
    def states(self) -> list[State]:
        return [states[self.seat] for states in self.observations[: len(self.placed)]]

    @cached_property
    def rows(self) -> dict[str, list[Row]]:
        return self.setup.by_seat(self.episode.trace())

    def limit(self, seat: str, period: int) -> float:
        """The largest order that would not be cut."""
        capacity = self.observations[period - 1][seat].capacity
        return order_limit(self.setup.seats[seat].point, period, capacity)

    def read(self, seat: str, entry: object) -> int:
        """The order that a player typed, if the supplier takes it."""
        if self.episode.done:
            raise InputError("The game is over.")
        rules = self.setup.seats[seat].point.orders
        units = read_order(entry, self.limit(seat, self.period), rules)
        if self.setup.is_network and units > limits.QUANTITY:  # Others must be able to pass it on.
            raise InputError(f"An order can be {limits.QUANTITY:,} at most.")
        return units

    def substitutes(self) -> dict[str, Order]:
        """The policy's order for each seat that has none yet."""
        return {seat: x for seat, x in self._substitute_orders.items() if seat not in self.pending}

    def orders_by(self, policy: Policy) -> dict[str, Order]:
        """Ask a policy for this period's orders. Like a person's, they keep to the limit."""
        states = self.observations[-1]
        if isinstance(policy, CentralPolicy):
            wanted = dict(policy(states))
        else:
            wanted = {self.seat: policy(states[self.seat])}
        return {
            seat: Order(int(min(units, self.limit(seat, self.period))), None)
            for seat, units in wanted.items()
        }

    def place(self, orders: dict[str, Order]) -> None:
        """Take some seats' orders. The period closes with the last."""
        self.pending |= orders
        if len(self.pending) < len(self.setup.seats):
            return
        units = {seat: order.units for seat, order in self.pending.items()}
        self.episode.step(units if self.setup.is_network else units[self.seat])
        self.placed.append(self.pending)
        self.pending = {}
        vars(self).pop("rows", None)
        self._open_period()

    def order(self, entry: object) -> None:
        """Place the order that a lone player typed. A bad entry changes nothing."""
        self.place(self.substitutes() | {self.seat: Order(self.read(self.seat, entry), "you")})

    def _open_period(self) -> None:
        if self.episode.done:
            return
        self.observations.append(self.episode.states)
        # It follows every period, so that its memory is right whenever it takes over.
        self._substitute_orders = self.orders_by(self._substitute)
