"""What a policy is, what it must return, and the checks on what it returns."""

import copy
import math
import numbers
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, Self, TypeVar

import numpy as np

from policies.decision import Decision, Turns
from policies.state import BackupState, NodeState, State
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.network import Network
from scenarios.table import is_list

LARGEST_ORDER = 10**12
Pair = tuple[int, int]  # The orders from the main supplier and from the backup.


class PolicyError(InputError):
    """A policy raised an exception, or returned something that is not an order.

    Examples
    --------
    >>> issubclass(PolicyError, InputError)
    True
    """


class NoPlanError(InputError):
    """A policy cannot be prepared for this scenario, though others may be.

    Examples
    --------
    >>> issubclass(NoPlanError, InputError)
    True
    """


class Traits(NamedTuple):
    """What a prepared policy promises. A policy that promises nothing can still be simulated."""

    compiled: bool = False  # The compiled engine can run it.
    memoryless: bool = False  # Replications can share one copy.
    bounded: bool = False  # Stock and backlog cannot run away in a system that keeps up.
    evaluable: bool = False  # A solver's state is all that its orders depend on.


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(("policies.", "simulator."))


class Policy:
    """A rule for ordering. Subclass it to plan from the scenario or to keep a memory.

    Each replication gets its own copy of the prepared policy, so attributes may change freely. In
    a network each node gets one too, prepared from a one-link scenario of that node alone.

    Examples
    --------
    >>> class Echo(Policy):
    ...     def __call__(self, state):
    ...         return state.last_demand or 0
    >>> Echo()(State(2, 0, 0, 10, (), last_demand=7))
    7
    """

    name: str = ""
    notes: tuple[str, ...] = ()  # Caveats to show with the results.

    def __init_subclass__(cls) -> None:
        """A built-in is tuned and compiled by its class, which would pass over a user's changes."""
        super().__init_subclass__()
        parents = (x for x in cls.__mro__ if issubclass(x, Policy) and _is_ours(x))
        built_in = next((x for x in parents if x.name), None)
        if built_in and not _is_ours(cls):
            raise PolicyError(
                f"{cls.__name__} cannot subclass the built-in {built_in.__name__}. Subclass Policy "
                f"or OrderUpTo, and let it ask acisim.prepare({built_in.__name__}(…), plan)."
            )

    def prepare(self, plan: Scenario) -> None:
        """Work out, once, whatever depends on the scenario as planned, which is `plan`."""

    def __call__(self, state: State) -> Any:
        """The number of units to order in `state`. With a backup, it may be `(main, backup)`."""
        raise NotImplementedError("a policy must define __call__(self, state)")

    def fresh(self) -> Self:
        """A copy to play one replication."""
        return self if self._traits().memoryless else copy_of(self)

    # The rest is for acisim's own policies. The underscores keep it clear of users' attributes.

    _plans_on_announcements = False  # It takes them for the capacities of its own supplier.
    _wraps_users_code = False
    _is_tuned = False  # Simulation chose some of its numbers.
    _why_inexact = ""  # Why a policy that should be optimal is not.
    _stands_for: type["Policy"] | None = None  # The built-in whose form for a network this is.

    def _traits(self) -> Traits:
        return Traits()

    def _why_not_compiled(self) -> str:
        """Which policy keeps this one from the compiled engine, if its traits say that one does."""
        return f"{brief(self.name)} is plain Python"

    def _parameters(self) -> Mapping[str, float]:
        """The numbers that were given or tuned, to report."""
        return {}

    def _raised(self, units: int) -> Self | None:
        """A prepared copy that aims at more stock, unless its levels follow from the costs."""
        return None

    def _planned_again(self, plan: Scenario) -> Self:
        """A copy that is prepared for other costs, and keeps whatever was tuned."""
        return prepared(copy.copy(self), plan)

    def _learn(self, plan: Scenario) -> None:
        """Follows `prepare`, so that a subclass cannot skip it."""

    def _decision(self, copies: Sequence["Policy"]) -> Decision | None:
        """One compiled function that orders as `copies` do, one at each node, if there is one."""
        return None

    def _turns(self, network: Network) -> Turns:
        """The nodes that order together, in the order of their turns."""
        return (tuple(range(len(network))),)


class CentralPolicy(Policy):
    """A rule for a network that sees every node, and places all their orders at once.

    `prepare` gets the whole scenario.

    Examples
    --------
    >>> class FollowCustomers(CentralPolicy):
    ...     def __call__(self, states):
    ...         return dict.fromkeys(states, states["retailer"].last_demand or 4)
    >>> from acisim import compare
    >>> compare("beer-game", FollowCustomers()).outcomes[0].cost.mean
    498.0
    """

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, float]:  # type: ignore[override]
        """Each node's order by its name, given the `states` of all of them by name."""
        raise NotImplementedError("a central policy must define __call__(self, states)")

    def _orders_alone(self, state: NodeState) -> Pair | None:
        """The orders of a node that is left to a rule of its own, and so needs no other's state."""
        return None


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


def copy_of(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise PolicyError(
            f"The policy {brief(policy.name)} cannot be copied for each replication ({error}). "
            "Keep open files, locks and connections out of its attributes."
        ) from error


def kind_of(policy: Policy) -> type[Policy]:
    """The class that the user asked for, whatever form it has taken since."""
    return policy._stands_for or type(policy)


Ready = Callable[[Policy, Scenario], Policy]
P = TypeVar("P", bound=Policy)


def prepared(policy: P, plan: Scenario) -> P:
    prepare_checked(policy, plan)
    return policy


class Delegating(Policy):
    """A policy that leaves orders to others, which it makes ready by calling `_ready`."""

    _ready: Ready = staticmethod(prepared)


def prepare_checked(policy: Policy, plan: Scenario, ready: Ready | None = None) -> None:
    """Prepare `policy`, and name it in whatever goes wrong.

    The simulator gives a `ready` that tunes too. It cannot be an argument of `prepare`, which users
    override.
    """
    if ready and isinstance(policy, Delegating):
        policy._ready = ready
    try:
        policy.prepare(plan)
    except InputError:
        raise
    except Exception as error:
        blame(policy, "in prepare", error)
    policy._learn(plan)


def checked_order(policy: Policy, state: State) -> int:
    """Ask `policy` for an order, and make sure that it is one."""
    order = _ask(policy, state)
    if type(order) is int and 0 <= order <= LARGEST_ORDER:
        return order
    return as_order(order, policy.name, state)


def checked_pair(policy: Policy, state: State) -> Pair:
    """The same for both suppliers. Without a backup, the second order is 0."""
    orders = _ask(policy, state)
    if type(orders) is int and 0 <= orders <= LARGEST_ORDER:
        return orders, 0
    return as_pair(orders, policy.name, state)


def as_pair(orders: Any, policy: str, state: State) -> Pair:
    if not isinstance(state, BackupState):
        return as_order(orders, policy, state), 0
    main, backup = orders if is_pair(orders) else (orders, 0)
    if not (is_order(main) and is_order(backup)):
        raise PolicyError(
            f"The policy {brief(policy)} ordered {brief(orders)} {_when(state)}. Return one "
            f"order, or a pair (main, backup), in whole numbers from 0 to {LARGEST_ORDER:,}."
        )
    return int(main), int(backup)


def as_answer(orders: Pair, state: State) -> Pair | int:
    """What a policy returns in `state`, to place these orders."""
    return orders if isinstance(state, BackupState) else orders[0]


def _ask(policy: Policy, state: State) -> Any:
    try:
        return policy(state)
    except (PolicyError, NoPlanError):
        raise
    except (Exception, SystemExit) as error:
        blame(policy, _when(state), error)


def checked_orders(policy: CentralPolicy, states: Mapping[str, NodeState]) -> list[Pair]:
    """Ask a central `policy` for orders, and make sure that each node has one."""
    when = f"in period {next(iter(states.values())).period}"
    try:
        orders = policy(dict(states))
    except PolicyError:
        raise
    except (Exception, SystemExit) as error:
        blame(policy, when, error)
    if not isinstance(orders, Mapping) or orders.keys() != states.keys():
        raise PolicyError(
            f"The policy {brief(policy.name)} returned {brief(orders)} {when}. A central policy "
            f"returns a dict with an order for each of {brief(list(states))}."
        )
    return [as_pair(orders[name], policy.name, state) for name, state in states.items()]


def as_order(order: Any, policy: str, state: State) -> int:
    if not ((type(order) is int and 0 <= order <= LARGEST_ORDER) or is_order(order)):
        hint = f"An order must be a whole number from 0 to {LARGEST_ORDER:,}: try max(0, round(…))."
        if is_pair(order):
            hint = "An order must be one whole number here. A pair needs a [backup]."
        raise PolicyError(
            f"The policy {brief(policy)} ordered {brief(order)} {_when(state)}. {hint}"
        )
    return int(order)


def _when(state: State) -> str:
    place = f" at {brief(state.node)}" if isinstance(state, NodeState) else ""
    return f"in period {state.period}{place}"


def is_pair(value: Any) -> bool:
    return is_list(value) and len(value) == 2


def is_order(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return bool(value <= LARGEST_ORDER) and not value < 0 and value == math.floor(value)


def blame(policy: Policy, when: str, error: BaseException) -> NoReturn:
    """Raise `error` as the fault of a user's `policy`. A built-in's is ours, and is left alone."""
    if is_built_in(policy) and not isinstance(error, NotImplementedError):
        raise error
    raise failure(policy.name, when, error) from error


def is_built_in(policy: Policy) -> bool:
    """Whether its own code is all ours."""
    return _is_ours(type(policy)) and not policy._wraps_users_code


def failure(name: str, when: str, error: BaseException) -> PolicyError:
    return PolicyError(f"The policy {brief(name)} failed {when}: {type(error).__name__}: {error}")


PolicyLike = Policy | Callable[..., Any] | str
