"""What a user's policy is. `rule.py` has what the simulator asks of one that is ready to order."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from policies.state import NodeState, State
from scenarios import InputError, Scenario
from scenarios.errors import brief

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


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith(("policies.", "simulator."))


class Policy:
    """A rule for ordering. Subclass it to plan from the scenario or to keep a memory.

    Each replication gets its own copy of the prepared policy, so attributes may change freely. In
    a network each node gets one too, prepared from a one-link scenario of that node alone.

    To have arguments of `__init__` tuned, give the class their ranges, as in
    `tune = {"cover": (1, 6)}`, and keep each argument in an attribute of its name.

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
        parents = (x for x in cls.__mro__ if issubclass(x, Policy) and is_ours(x))
        built_in = next((x for x in parents if x.name), None)
        if built_in and not is_ours(cls):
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
        return copy_of(self)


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


P = TypeVar("P", bound=Policy)


def copy_of(policy: P) -> P:
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise PolicyError(
            f"The policy {brief(policy.name)} cannot be copied for each replication ({error}). "
            "Keep open files, locks and connections out of its attributes."
        ) from error


PolicyLike = Policy | Callable[..., Any] | str
