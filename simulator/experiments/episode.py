"""One replication on the SimPy engine, played an order at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from policies import BackupState, NodeState, State
from policies.answers import is_order, is_pair
from policies.contract import LARGEST_ORDER, Pair
from scenarios import InputError
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from simulator.engines.block import Block, Flows
from simulator.engines.streams import Streams
from simulator.engines.world import Actual, World
from simulator.experiments import frames
from simulator.experiments.limits import check
from simulator.model.engine import feed, take_flows
from simulator.model.supply_chain import SupplyChain


def bad_order(order: object, period: int) -> InputError:
    return InputError(
        f"Cannot order {brief(order)} in period {period}. "
        f"An order must be a whole number from 0 to {LARGEST_ORDER:,}."
    )


class Episode:
    """One replication to play: read `state`, call `step(order)`, and repeat until `done`.

    In a network, read `states` and give all nodes' orders together. In the long run it has no end.

    Parameters
    ----------
    scenario
        A `Scenario`, the path of a file, or a built-in's name.
    seed, replication
        Which draws to play: those that `trace` and `compare` use for the same two numbers.
    actual
        Keys in which the world differs from the plan, or a `Stress`.

    Examples
    --------
    >>> episode = Episode("beer-game")
    >>> episode.step(dict.fromkeys(episode.states, 4))
    24.0
    """

    def __init__(
        self, scenario: ScenarioLike, *, seed: int = 0, replication: int = 1, actual: Actual = None
    ) -> None:
        self._world = World(as_scenario(scenario), actual)
        first = check("replication", replication) - 1
        self._streams = Streams(check("seed", seed), range(first, first + 1))
        self._orders: list[Pair] = []
        self._chain = SupplyChain(
            self._world, self._streams.seed, first, lambda point: self._orders[point.number]
        )
        self._done = False
        self._blocks: list[Block] = []
        self.cost = 0.0  # So far, counted as `compare` counts it.
        self._open_period()

    @property
    def done(self) -> bool:
        """Whether the last order has been placed."""
        return self._done

    @property
    def state(self) -> State:
        """What the retailer of one link knows as it decides."""
        if self._world.is_network:
            raise InputError("A network has a state for each node. Read states instead.")
        return next(iter(self.states.values()))

    @property
    def states(self) -> dict[str, NodeState]:
        """What each node of a network knows as it decides, by name."""
        if self.done:
            raise InputError("The episode is over. Start a new one.")
        states: Any = self._chain.states()
        return dict(zip(self._world.network.numbers, states, strict=True))

    def step(self, order: float | Sequence[float] | Mapping[str, float]) -> float:
        """Place an `order`, play on to the next decision, and return what that adds to `cost`.

        In a network, `order` has one for each node's name. With a backup, it may be a pair
        `(main, backup)`. One link's last order plays out the lead time too. A bad order changes
        nothing.
        """
        added = self._finish_period(self._checked(order))
        self._done = self._chain.clock.period == self._world.horizon
        if not self._done:
            self._open_period()
        while self._done and self._chain.clock.period < self._world.finite_periods:
            self._open_period()
            added += self._finish_period([])
        self.cost += added
        return added

    def trace(self) -> pd.DataFrame:
        """The closed periods, as `simulator.trace` gives them."""
        return frames.trace_frame(self._world, self._blocks)

    def _checked(self, given: Any) -> list[Pair]:
        states = self.states
        if not self._world.is_network:
            given = dict.fromkeys(states, given)
        elif not (isinstance(given, Mapping) and given.keys() == states.keys()):
            raise InputError(f"Give a dict with an order for each of {brief(list(states))}.")
        return [self._pair(given[name], state) for name, state in states.items()]

    def _pair(self, given: Any, state: State) -> Pair:
        if is_pair(given) and not isinstance(state, BackupState):
            raise InputError(f"Cannot order {brief(given)}: a pair needs a [backup].")
        main, backup = given if is_pair(given) else (given, 0)
        for order in (main, backup):
            if not is_order(order):
                raise bad_order(order, state.period)
        return int(main), int(backup)

    def _open_period(self) -> None:
        self._draws = self._world.draw(self._streams, len(self._blocks), 1)
        feed(self._chain, self._draws, 0)
        self._chain.run_through(len(self._blocks) + 1, only_opening=True)

    def _finish_period(self, orders: list[Pair]) -> float:
        self._orders, period = orders, len(self._blocks) + 1
        self._chain.run_through(period)
        flows = take_flows(self._chain)
        self._blocks.append(Block(self._draws, Flows(*flows[:, :, None])))
        costs = frames.cost_columns(self._world, period, Flows(*flows[:, :, 0]))
        return float(costs["counted_cost"].sum())
