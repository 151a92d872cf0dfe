"""What a class shares, and one player's game."""

import hashlib
import math
import re
from typing import NamedTuple

from policies import NoAci, Optimal, Policy, State
from policies.evaluation.exact_cost import Evaluation, evaluate
from scenarios import InputError, to_toml
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from scenarios.runtime.jit import cores
from simulator.experiments.episode import Episode
from simulator.experiments.limits import check
from simulator.experiments.lineup import line_up

LONG_RUN_PERIODS = 20
MOST_PERIODS = 120

# Digits, perhaps grouped as the page prints them, and perhaps with a fraction of nothing.
_WHOLE = re.compile(r"\+?(\d{1,12}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.0{0,2})?")


class Rival(NamedTuple):
    """A prepared policy and its expected cost."""

    policy: Policy
    evaluation: Evaluation


class Setup:
    """The scenario, the seed and the rivals. Every player reads it, and none changes it."""

    def __init__(self, scenario: ScenarioLike, seed: int = 0) -> None:
        plan, self.seed = as_scenario(scenario), check("seed", seed)
        if plan.nodes:
            raise InputError("The game does not take a network yet. Give a scenario of one link.")
        self.notes = []
        if plan.horizon is None:
            plan = plan.with_changes({"periods": LONG_RUN_PERIODS, "discount": 1})
            self.notes.append(
                f"The long run has no end, so this game lasts {LONG_RUN_PERIODS} periods, and "
                "the policies plan for that many."
            )
        self.scenario, self.periods = plan, int(plan.periods)
        if self.periods > MOST_PERIODS:
            raise InputError(
                f"A game can last {MOST_PERIODS} periods, and this scenario has "
                f"{self.periods:,}. Set periods to fewer."
            )
        self.fingerprint = hashlib.sha256(f"{self.seed}\n{to_toml(plan)}".encode()).hexdigest()

        # Where announcements can tell something, a rival without them shows what they buy.
        informative = plan.aci_horizon and plan.capacity and plan.capacity.is_random
        lineup = line_up(plan, None, cores(), [NoAci.name] if informative else [])
        self.notes += lineup.notes
        self.optimal = next((each for each in lineup.policies if isinstance(each, Optimal)), None)
        self.rivals = {
            p.name: Rival(p, evaluate(p, plan, plan, quick=True)) for p in lineup.policies
        }

    @property
    def within_model(self) -> bool:
        """Whether `optimal` is what its name says."""
        return self.optimal is None or not self.optimal._why_inexact


class Game:
    """One player's run. Round r has the draws of the seed's replication r."""

    def __init__(self, setup: Setup, replication: int = 1) -> None:
        self.setup, self.replication = setup, check("replication", replication)
        self.episode = Episode(setup.scenario, seed=setup.seed, replication=replication)
        self.states: list[State] = []
        self.orders: list[int] = []

    def order(self, entry: object) -> None:
        """Place the order that a player typed. A bad entry changes nothing."""
        state = self.episode.state
        order = _read_order(str(entry).strip(), state.capacity)
        self.episode.step(order)
        self.states.append(state)
        self.orders.append(order)


def _read_order(text: str, capacity: float) -> int:
    span = f"from 0 to {capacity:,}" if capacity < math.inf else "of units, 0 or more"
    if not (whole := _WHOLE.fullmatch(text)):
        problem = f"{brief(text)} is not an order. " if text else ""
        raise InputError(f"{problem}Enter a whole number {span}.")
    order = int(whole[1].replace(",", ""))
    if order > capacity:
        # The supplier would ship what it can, but a slip of the finger should not cost a game.
        raise InputError(f"The supplier cannot ship {order:,} now. Enter a whole number {span}.")
    return order
