"""Short runs on SimPy, with all that a policy saw and ordered in them."""

import io
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from policies import NodeState, PolicyError, State
from policies.answers import as_answer, checked_orders, checked_pair
from policies.contract import Pair
from policies.decision import Turns
from policies.rule import CentralRule, Rule, Traits
from scenarios.errors import brief
from scenarios.network import Network
from scenarios.pmf import Ints
from simulator.engines.block import Block
from simulator.engines.world import World

_SHORTEST_RUN, _LONGEST_RUN = 25, 200
_DECISIONS, _MOST_RUNS = 300, 30  # In each world.
_SHOWN_NODES = 4


class Run(NamedTuple):
    """The start of one replication, which can be played any number of times."""

    situation: str  # Such as "as planned".
    world: World
    seed: int
    replication: int
    periods: int
    reseeds: bool  # Whether users' generators get this replication's streams, as in a study.

    def play(self, policy: Rule) -> "Recording":
        from simulator.model import engine

        recording = Recording(self)
        kind = _CentralRecorder if isinstance(policy, CentralRule) else _Recorder
        replications = range(self.replication, self.replication + 1)
        (draws,) = self.world.draws(self.seed, replications, self.periods)
        try:
            with redirect_stdout(io.StringIO()):
                recorder = kind(policy, recording)
                recording.blocks += engine.run(self.world, recorder, draws, reseeds=self.reseeds)
        except PolicyError as error:
            recording.error = error
        return recording


def runs_in(
    situation: str,
    world: World,
    seed: int = 0,
    *,
    periods: int | None = None,
    fewest: int = 1,
    reseeds: bool = False,
) -> list[Run]:
    """As many replications as make a few hundred decisions, by default of their first periods."""
    at_each_node = _DECISIONS // len(world.network)
    if periods is None:
        periods = min(max(at_each_node, _SHORTEST_RUN), world.horizon or _LONGEST_RUN, _LONGEST_RUN)
    count = min(max(at_each_node // periods, fewest), _MOST_RUNS)
    return [Run(situation, world, seed, number, periods, reseeds) for number in range(count)]


@dataclass
class Recording:
    """A run as it was played. An `error` ends it, and its last states then have no orders."""

    run: Run
    # For each time that the policy was asked: what one node saw, or all of them, and the answer.
    states: list[tuple[State, ...]] = field(default_factory=list)
    orders: list[list[Pair]] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    error: PolicyError | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Every copy of a recorder writes to the one recording.

    def by_node(self) -> list[list[State]]:
        """Each node's state in each period."""
        network = self.run.world.network
        seen: list[list[State]] = [[] for _ in network]
        for state in chain.from_iterable(self.states):
            seen[network.numbers[state.node] if isinstance(state, NodeState) else 0].append(state)
        return seen

    def difference(self, again: "Recording") -> str | None:
        """How the same run, played `again`, first went otherwise."""
        pairs = zip(self._answers(), again._answers(), strict=False)
        for states, shown, (first, second) in zip(self.states, again.states, pairs, strict=False):
            if states != shown:
                break
            if first != second:
                where, one, other = contrast(states, first, second)
                return f"Shown the same states twice, {where} it {one}, then {other}."
        # An actor can change the states, or the last period's flows, and no order.
        is_alike = self.states == again.states and (
            self.error or np.array_equal(flows_in(self.blocks), flows_in(again.blocks))
        )
        return None if is_alike else "The same replication went otherwise the second time."

    def last_seen(self) -> str:
        """The state that the error names, or else the first few."""
        states = self.states[-1]
        named = [
            state
            for state in states
            if isinstance(state, NodeState) and f" at {brief(state.node)}" in str(self.error)
        ]
        shown = [repr(state) for state in named[:1] or states[:_SHOWN_NODES]]
        if not named and len(states) > _SHOWN_NODES:
            shown.append(f"and {len(states) - _SHOWN_NODES:,} more")
        return "; ".join(shown)

    def _answers(self) -> list[list[Pair] | None]:
        return [*self.orders, None] if self.error else [*self.orders]


def contrast(
    states: tuple[State, ...], first: list[Pair] | None, second: list[Pair] | None
) -> tuple[str, str, str]:
    """Where two answers to the same states differ, and each in words. None is a failure."""
    pairs = zip(first or (), second or (), strict=False)
    node = next((k for k, (one, other) in enumerate(pairs) if one != other), 0)
    state = states[node]
    where = f"in period {state.period:,}"
    if isinstance(state, NodeState) and (len(states) == 1 or (first and second)):
        where += f" at {brief(state.node)}"

    def in_words(orders: list[Pair] | None) -> str:
        if not orders:
            return "failed"
        main, backup = orders[node]
        if first and second and first[node][0] == second[node][0]:
            return f"ordered {backup:,} from the backup"
        return f"ordered {main:,}"

    return where, in_words(first), in_words(second)


def flows_in(blocks: list[Block]) -> Ints:
    parts = [(x.order, x.shipped, x.arrived, x.demand) for _, x, _ in blocks]
    return np.concatenate([np.ravel(each) for each in parts])


class _Recorder(Rule):
    """Stands in for a policy in one replication."""

    def __init__(self, policy: Rule, recording: Recording) -> None:
        self.__wrapped__, self._recording = policy, recording

    def fresh(self) -> Self:
        return type(self)(self.__wrapped__.fresh(), self._recording)

    @property
    def traits(self) -> Traits:
        return self.__wrapped__.traits

    def turns(self, network: Network) -> Turns:
        return self.__wrapped__.turns(network)

    def __call__(self, state: State) -> Any:
        self._recording.states.append((state,))
        self._recording.orders.append([orders := checked_pair(self.__wrapped__, state)])
        return as_answer(orders, state)


class _CentralRecorder(_Recorder, CentralRule):
    __wrapped__: CentralRule

    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, Any]:  # type: ignore[override]
        self._recording.states.append(tuple(states.values()))
        self._recording.orders.append(orders := checked_orders(self.__wrapped__, states))
        return dict(zip(states, map(as_answer, orders, states.values()), strict=True))

    def orders_alone(self, state: NodeState) -> Pair | None:
        self._recording.states.append((state,))  # It stays if the policy fails on it.
        orders = self.__wrapped__.orders_alone(state)
        if orders is None:
            self._recording.states.pop()
        else:
            self._recording.orders.append([orders])
        return orders
