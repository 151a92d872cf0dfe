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
from scenarios.orders import Orders, allowed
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
        order = _read_order(str(entry).strip(), state.capacity, self.setup.scenario.orders)
        self.episode.step(order)
        self.states.append(state)
        self.orders.append(order)


def largest_order(capacity: float, rules: Orders) -> float:
    """The most that the supplier would ship now."""
    if capacity == math.inf:
        return capacity
    return int(allowed(int(capacity), rules.smallest, rules.multiple))


def _read_order(text: str, capacity: float, rules: Orders) -> int:
    """The supplier would cut an order to what it can ship, but a slip should not cost a game."""
    most = largest_order(capacity, rules)
    least = rules.smallest if rules.smallest > rules.multiple else 0
    kind = f"a multiple of {rules.multiple:,}" if rules.multiple > 1 else "a whole number"
    span = f" from {least:,} to {most:,}" if most < math.inf else f", {least:,} or more"
    hint = "Enter 0." if not most else f"Enter {'0, or ' if least else ''}{kind}{span}."
    if not (whole := _WHOLE.fullmatch(text)):
        raise InputError(f"{brief(text)} is not an order. {hint}" if text else hint)
    order = int(whole[1].replace(",", ""))
    if order > most or order != allowed(order, rules.smallest, rules.multiple):
        raise InputError(f"The supplier cannot ship {order:,} now. {hint}")
    return order
