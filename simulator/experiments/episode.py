"""One replication on the SimPy engine, played an order at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from policies import NodeState, State
from policies.contract import LARGEST_ORDER, is_order, is_pair
from scenarios import InputError
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from simulator.engines.block import Block
from simulator.engines.simpy_model.engine import block_of, feed, take_flows
from simulator.engines.simpy_model.model import Model
from simulator.engines.streams import Streams
from simulator.engines.world import Actual, World
from simulator.experiments import frames
from simulator.experiments.limits import check


class Episode:
    """One replication to play: read `state`, call `step(order)`, and repeat until `done`.

    In a network, read `states` and give an order for each node. In the long run it has no end.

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
        self._model = Model(self._world, self._streams.seed, first)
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
        states: Any = self._model.states()
        return dict(zip(self._world.network.numbers, states, strict=True))

    def step(self, order: float | Sequence[float] | Mapping[str, float]) -> float:
        """Place an `order`, play on to the next decision, and return what that adds to `cost`.

        In a network, `order` has one for each node's name. With a backup, it may be a pair
        `(main, backup)`. One link's last order plays out the lead time too. A bad order changes
        nothing.
        """
        added = self._finish_period(self._checked(order))
        self._done = self._model.period == self._world.horizon
        if not self._done:
            self._open_period()
        while self._done and self._model.period < self._world.finite_periods:
            self._open_period()
            added += self._finish_period(None)
        self.cost += added
        return added

    def trace(self) -> pd.DataFrame:
        """The closed periods, as `simulator.trace` gives them."""
        return frames.trace_frame(self._world, self._blocks)

    def _checked(self, given: Any) -> list[int]:
        states = self.states
        if self._world.backup:
            orders: list[object] = list(given) if is_pair(given) else [given, 0]
        elif not self._world.is_network:
            if is_pair(given):
                raise InputError(f"Cannot order {brief(given)}: a pair needs a [backup].")
            orders = [given]
        elif isinstance(given, Mapping) and given.keys() == states.keys():
            orders = [given[name] for name in states]
        else:
            raise InputError(f"Give a dict with an order for each of {brief(list(states))}.")
        for order in orders:
            if not is_order(order):
                raise InputError(
                    f"Cannot order {brief(order)} in period {len(self._blocks) + 1}. "
                    f"An order must be a whole number from 0 to {LARGEST_ORDER:,}."
                )
        return [int(order) for order in orders]  # type: ignore[call-overload]

    def _open_period(self) -> None:
        self._draws = self._world.draw(self._streams, len(self._blocks), 1)
        feed(self._model, self._draws, 0)
        self._model.open_period()

    def _finish_period(self, orders: list[int] | None) -> float:
        self._model.finish_period(orders)
        flows = take_flows(self._model)
        self._blocks.append(block_of(self._world, self._draws, flows[:, :, None]))
        _, main, backup = block_of(self._world, self._draws, flows[:, :, 0])
        costs = frames.cost_columns(self._world, len(self._blocks), main, backup)
        return float(costs["counted_cost"].sum())
