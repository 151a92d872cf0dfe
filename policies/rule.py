"""A rule is a policy as the simulator holds it. Engines and studies ask no more of one than this.

A built-in policy is a rule, or a request for which `simulator/experiments/builtins.py` picks one.
A user's code is wrapped in one, so that none of these names can clash with the user's own.
"""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, NoReturn, Self, TypeVar

from policies.contract import CentralPolicy, Pair, Policy, PolicyError, copy_of
from policies.decision import Decision, Turns
from policies.state import NodeState
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.network import Network

_LABELS = {"name", "request", "notes", "why_inexact"}


class Traits(NamedTuple):
    """What a prepared rule promises. One that promises nothing can still be simulated."""

    compiled: bool = False  # The compiled engine can run it.
    memoryless: bool = False  # Replications can share one copy.
    bounded: bool = False  # Stock and backlog cannot run away in a system that keeps up.
    evaluable: bool = False  # A solver's state is all that its orders depend on.


class Rule(Policy):
    parameters: Mapping[str, float] = {}  # The numbers that were given or tuned.
    request: "Rule | None" = None  # The built-in that was asked for, if it picked this rule.
    is_tuned = False  # Simulation chose some of its numbers.
    is_users = False  # It runs a user's code.
    why_inexact = ""  # Why a rule that was asked to be optimal is not.
    plans_on_announcements = False  # It takes them for the capacities of its own supplier.

    @property
    def kind(self) -> type["Rule"]:
        """The class that was asked for."""
        return type(self.request or self)

    @property
    def traits(self) -> Traits:
        return Traits()

    @property
    def slowness(self) -> int:
        """Roughly how many periods of a plain compiled rule take as long as one of its own."""
        return 1

    def why_not_compiled(self) -> str:
        """Which rule keeps this one from the compiled engine, if its traits say that one does."""
        return f"{brief(self.name)} is plain Python"

    def decision(self) -> Decision:
        """Its orders as a compiled function, if its traits say that it has one."""
        return self.decision_for([self])

    def decision_for(self, copies: Sequence[Self]) -> Decision:
        """One compiled function that orders as `copies` of it do, one at each of several nodes."""
        raise NotImplementedError

    def turns(self, network: Network) -> Turns:
        """The nodes that order together, in the order of their turns."""
        return (tuple(range(len(network))),)

    def raised(self, units: int) -> Self | None:
        """A prepared copy that aims at more stock, unless its levels follow from the costs."""
        return None

    def planned_again(self, plan: Scenario) -> Self:
        """A copy that is prepared for other costs, and keeps whatever was tuned."""
        return prepared(copy.copy(self), plan)

    def picked_for(self, request: "Rule") -> Self:
        """This rule, as the answer to a `request`, whose name it takes."""
        self.name, self.request = request.name, request.request or request
        return self

    def is_twin_of(self, other: "Rule") -> bool:
        """Whether both are one rule under two names, as `optimal` is that orders by `lookahead`."""
        mine, others = ({key: id(x) for key, x in vars(each).items()} for each in (self, other))
        differing = {key for key, _ in mine.items() ^ others.items()}
        return type(self) is type(other) and not self.is_users and differing <= _LABELS

    def fresh(self) -> Self:
        return self if self.traits.memoryless else copy_of(self)


class CentralRule(Rule, CentralPolicy):
    def orders_alone(self, state: NodeState) -> Pair | None:
        """The orders of a node that is left to a rule of its own, and so needs no other's state."""
        return None


R = TypeVar("R", bound=Rule)
Ready = Callable[[Rule, Scenario], Rule]


def prepared(rule: R, plan: Scenario) -> R:
    """Prepare `rule`, and name it in whatever goes wrong."""
    try:
        rule.prepare(plan)
    except InputError:
        raise
    except Exception as error:
        blame(rule, "in prepare", error)
    return rule


def blame(policy: Policy, when: str, error: BaseException) -> NoReturn:
    """Raise `error` as the fault of a user's `policy`. A built-in's is ours, and is left alone."""
    if isinstance(policy, Rule) and not policy.is_users:
        raise error
    raise failure(policy.name, when, error) from error


def failure(name: str, when: str, error: BaseException) -> PolicyError:
    return PolicyError(f"The policy {brief(name)} failed {when}: {type(error).__name__}: {error}")


def turns_of(plan: Scenario, local: Collection[int]) -> Turns:
    """In turn, the `local` suppliers each order after their buyers. All other nodes order first."""
    network = plan.network
    turn_of = [0] * len(network)
    for k in reversed(network.top_down):
        if plan.ordering == "in_turn" and k in local and network.supplied[k]:
            turn_of[k] = 1 + max(turn_of[buyer] for buyer in network.supplied[k])
    turns: list[list[int]] = [[] for _ in range(max(turn_of) + 1)]
    for k, turn in enumerate(turn_of):
        turns[turn].append(k)
    return tuple(map(tuple, turns))


def nodes_in_turn(turns: Turns) -> tuple[int, ...]:
    """Those that hear their buyers' orders before they place their own."""
    return tuple(k for turn in turns[1:] for k in turn)
