"""A finished game beside the policies, with skill told from luck."""

from itertools import repeat
from typing import NamedTuple

import pandas as pd

from policies import State
from policies.evaluation.exact_cost import Evaluation
from policies.evaluation.regret import Regrets, regrets
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.game.rules import Game
from simulator.studies.trace import trace_of

PLAYER = "you"
CSV_VERSION = 1


class Run(NamedTuple):
    """The player's or a policy's way through the game's draws."""

    name: str
    trace: pd.DataFrame
    evaluation: Evaluation

    @property
    def cost(self) -> float:
        return float(self.trace["counted_cost"].sum())

    @property
    def expected_cost(self) -> float | None:
        return self.evaluation.estimate if self.evaluation.exact is None else self.evaluation.exact

    @property
    def closing(self) -> list[int]:
        """Each period's stock, or below zero what was owed or lost."""
        return [int(each) for each in self.trace["net_inventory"] - self.trace["lost"]]


class Decision(NamedTuple):
    state: State
    order: int
    optimal_order: int  # From the player's own state, not from the one that optimal would be in.
    regret: float | None


class Split(NamedTuple):
    """The player's cost in three parts that add up to it. Luck has a mean of zero."""

    optimal: float
    regret: float
    luck: float


class Debrief:
    def __init__(self, game: Game) -> None:
        setup, self.game = game.setup, game
        self.player = Run(PLAYER, game.episode.trace(), Evaluation())
        self.runs = {PLAYER: self.player}
        world, settings = World(setup.scenario), Settings(seed=setup.seed)
        for name, (policy, evaluation) in setup.rivals.items():
            run = trace_of(world, policy, settings, game.replication)
            self.runs[name] = Run(name, run, evaluation)

        self.decisions: list[Decision] = []
        self.regrets = Regrets(None, "the optimal table is too large to build")
        if optimal := setup.optimal:
            self.regrets = regrets(optimal, game.states, game.orders)
            costs = self.regrets.costs or repeat(None)
            self.decisions = [
                Decision(state, order, int(optimal(state)), cost)
                for state, order, cost in zip(game.states, game.orders, costs, strict=False)
            ]

    @property
    def ranking(self) -> list[Run]:
        """Cheapest first. The player wins a tie."""
        return sorted(self.runs.values(), key=lambda run: run.cost)

    @property
    def extremes(self) -> tuple[int, int]:
        """The highest stock and the deepest shortage of any run, to draw them all on one scale."""
        closing = [net for run in self.runs.values() for net in run.closing]
        return max(1, *closing), -min(0, *closing)

    @property
    def departures(self) -> list[Decision]:
        return [each for each in self.decisions if each.order != each.optimal_order]

    @property
    def split(self) -> Split | None:
        if self.regrets.costs is None or (expected := self.runs["optimal"].expected_cost) is None:
            return None
        regret = sum(self.regrets.costs)
        return Split(expected, regret, self.player.cost - expected - regret)

    def to_csv(self) -> str:
        """Every run's trace, the player's first and with a verdict on each order."""
        verdicts = self.player.trace.assign(
            optimal_order=pd.Series([each.optimal_order for each in self.decisions], dtype="Int64"),
            regret=pd.Series([each.regret for each in self.decisions], dtype=float),
            regret_is_exact=pd.Series(
                [not self.regrets.reason] * len(self.regrets.costs or ()), dtype="boolean"
            ),
        )
        traces = {name: run.trace for name, run in self.runs.items()} | {PLAYER: verdicts}
        table = pd.concat(traces, names=["policy"]).reset_index("policy")
        return table.assign(
            seed=self.game.setup.seed, replication=self.game.replication, format_version=CSV_VERSION
        ).to_csv(index=False)
