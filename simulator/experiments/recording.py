"""Short runs on SimPy, with all that a policy saw and ordered in them."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from policies import NodeState, PolicyError, State
from policies.answers import as_answer, checked_orders, checked_pair, when
from policies.contract import Pair
from policies.decision import Turns
from policies.rule import CentralRule, Rule, Traits
from scenarios.network import Network
from scenarios.pmf import Ints
from simulator.engines.block import Block
from simulator.engines.world import Draws, World

_SHORTEST_RUN, _SHORT_RUN, _LONGEST_RUN = 6, 25, 200
_DECISIONS, _MOST_RUNS = 300, 30  # In each world.


class Run(NamedTuple):
    """The start of one replication, which can be played any number of times."""

    situation: str  # Such as "as planned".
    world: World
    draws: list[Draws]
    reseeds: bool  # Whether users' generators get this replication's streams, as in a study.

    def play(self, policy: Rule) -> "Recording":
        from simulator.model import engine

        recording = Recording(self)
        kind = _CentralRecorder if isinstance(policy, CentralRule) else _Recorder
        blocks = engine.run(self.world, kind(policy, recording), self.draws, reseeds=self.reseeds)
        try:
            with redirect_stdout(io.StringIO()):
                recording.blocks += blocks
        except PolicyError as error:
            recording.error = error
        return recording


def runs_in(
    situation: str, world: World, seed: int = 0, *, periods: int = 0, reseeds: bool = False
) -> Iterator[Run]:
    """As many replications as make a few hundred decisions, by default of their first periods."""
    at_each_node = _DECISIONS // len(world.network)
    if not periods:
        short = min(max(10 * at_each_node, _SHORTEST_RUN), _SHORT_RUN)  # SimPy is slow.
        periods = min(max(at_each_node, short), world.horizon or _LONGEST_RUN, _LONGEST_RUN)
    fewest = 2 if reseeds else 1  # One replication cannot show that it affects the next.
    for number in range(min(max(at_each_node // periods, fewest), _MOST_RUNS)):
        (draws,) = world.draws(seed, range(number, number + 1), periods)
        yield Run(situation, world, list(draws), reseeds)


class Step(NamedTuple):
    """One decision at one node."""

    state: State
    orders: Pair | None  # None if the policy failed, which ends the run.


@dataclass
class Recording:
    """A run as it was played."""

    run: Run
    steps: list[Step] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    error: PolicyError | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Every copy of a recorder writes to the one recording.

    def by_node(self) -> list[list[Step]]:
        network = self.run.world.network
        steps: list[list[Step]] = [[] for _ in network]
        for step in self.steps:
            node = network.numbers[step.state.node] if isinstance(step.state, NodeState) else 0
            steps[node].append(step)
        return steps

    def difference(self, again: "Recording") -> str | None:
        """How the same run, played `again`, first went otherwise."""
        for (state, first), (shown, second) in zip(self.steps, again.steps, strict=False):
            if state != shown:
                break
            if first != second:
                one, other = in_words(first, second), in_words(second, first)
                return f"Shown the same states twice, {when(state)} it {one}, then {other}."
        # An actor can change the states, or the last period's flows, and no order.
        is_alike = self.steps == again.steps and (
            self.error or np.array_equal(flows_in(self.blocks), flows_in(again.blocks))
        )
        return None if is_alike else "The same replication went otherwise the second time."


def in_words(orders: Pair | None, others: Pair | None) -> str:
    """That part of the `orders` in which the `others` differ."""
    if orders is None:
        return "failed"
    main, backup = orders
    is_same_main = others is not None and others[0] == main
    return f"ordered {backup:,} from the backup" if is_same_main else f"ordered {main:,}"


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
        (orders,) = self._ask([state], lambda: [checked_pair(self.__wrapped__, state)])
        return as_answer(orders, state)

    def _ask(self, states: list[Any], answer: Callable[[], list[Any]]) -> list[Any]:
        """The orders in `states`. None stands for a node that leaves them to a central policy."""
        try:
            orders = answer()
        except PolicyError:
            self._recording.steps += (Step(state, None) for state in states)
            raise
        self._recording.steps += (Step(*x) for x in zip(states, orders, strict=True) if x[1])
        return orders


class _CentralRecorder(_Recorder, CentralRule):
    __wrapped__: CentralRule

    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, Any]:  # type: ignore[override]
        orders = self._ask([*states.values()], lambda: checked_orders(self.__wrapped__, states))
        return dict(zip(states, map(as_answer, orders, states.values()), strict=True))

    def orders_alone(self, state: NodeState) -> Any:
        return self._ask([state], lambda: [self.__wrapped__.orders_alone(state)])[0]
