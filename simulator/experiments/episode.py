"""One replication on the SimPy engine, played an order at a time."""

import numpy as np
import pandas as pd

from policies import Policy, State
from policies.contract import LARGEST_ORDER, is_order
from scenarios import InputError
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from simulator.engines.actors import Process, Retailer
from simulator.engines.block import Block, Flows
from simulator.engines.chain import Chain
from simulator.engines.streams import Streams
from simulator.engines.world import Actual, World
from simulator.experiments import frames
from simulator.experiments.limits import check


class _Player(Retailer):
    """A retailer that waits for its order to be given from outside."""

    waiting: State | None = None

    def decide(self, state: State) -> Process[int]:
        self.waiting, self.answer = state, self.link.env.event()
        order: int = yield self.answer
        self.waiting = None
        return order


class Episode:
    """Read `state`, call `step(order)`, and repeat until `done`.

    The draws are those that `trace` and `compare` use for the same seed and replication. In the
    long run an episode has no end.
    """

    def __init__(
        self, scenario: ScenarioLike, *, seed: int = 0, replication: int = 1, actual: Actual = None
    ) -> None:
        self._world = World(as_scenario(scenario), actual)
        first = check("replication", replication) - 1
        self._streams = Streams(check("seed", seed), range(first, first + 1))
        self._chain = Chain(self._world, Policy(), retailer=_Player)
        assert isinstance(self._chain.retailer, _Player)
        self._player = self._chain.retailer
        self._blocks: list[Block] = []
        self.cost = 0.0  # So far, counted as `compare` counts it.
        self._open_period()

    @property
    def done(self) -> bool:
        return self._player.waiting is None

    @property
    def state(self) -> State:
        """What the retailer knows as it decides."""
        if self._player.waiting is None:
            raise InputError("The episode is over. Start a new one.")
        return self._player.waiting

    def step(self, order: float) -> float:
        """Place an order, play on to the next decision, and return what that adds to `cost`.

        The last order plays out the lead time too. A bad order changes nothing.
        """
        period = self.state.period
        if not is_order(order):
            raise InputError(
                f"Cannot order {brief(order)} in period {period}. "
                f"An order must be a whole number from 0 to {LARGEST_ORDER:,}."
            )
        self._player.answer.succeed(int(order))
        added = self._close_period()
        while self._world.horizon is None or len(self._blocks) < self._world.finite_periods:
            self._open_period()
            if not self.done:
                break
            added += self._close_period()
        self.cost += added
        return added

    def trace(self) -> pd.DataFrame:
        """The closed periods, as `simulator.trace` gives them."""
        return frames.trace_frame(self._world, self._blocks)

    def _open_period(self) -> None:
        self._draws = self._world.draw(self._streams, len(self._blocks), 1)
        self._chain.feed(self._draws, 0)
        self._settle()

    def _close_period(self) -> float:
        self._settle()
        flows = Flows(*self._chain.take_flows()[:, None])
        self._blocks.append(Block(self._draws, flows))
        lost = (self._draws.demand[0] - flows.served[0]) * self._world.actual.lost_sales
        period = np.array([len(self._blocks)])
        costs = frames.cost_columns(
            self._world, period, flows.shipped[0], flows.net_inventory[0], lost
        )
        return float(costs["counted_cost"][0])

    def _settle(self) -> None:
        """Process every event of the open period that is not waiting for the player."""
        while self._chain.env.peek() <= len(self._blocks) + 1:
            self._chain.env.step()
