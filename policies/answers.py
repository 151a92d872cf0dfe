"""Asking a policy for orders, and making sure that what it returns are orders."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from policies.contract import LARGEST_ORDER, CentralPolicy, NoPlanError, Pair, Policy, PolicyError
from policies.rule import blame
from policies.state import BackupState, NodeState, State
from scenarios.errors import brief
from scenarios.table import is_list


def checked_pair(policy: Policy, state: State) -> Pair:
    """Ask `policy`, and make sure that it gives orders. Without a backup, the second is 0."""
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
            f"The policy {brief(policy)} ordered {brief(orders)} {when(state)}. Return one "
            f"order, or a pair (main, backup), in whole numbers from 0 to {LARGEST_ORDER:,}."
        )
    return int(main), int(backup)


def as_answer(orders: Pair, state: State) -> Pair | int:
    """What a policy returns in `state`, to place these orders."""
    return orders if isinstance(state, BackupState) else orders[0]


def _ask(policy: Policy, state: Any) -> Any:
    try:
        return policy(state)
    except (PolicyError, NoPlanError):
        raise
    except (Exception, SystemExit) as error:
        blame(policy, when(state), error)


def checked_orders(policy: CentralPolicy, states: Mapping[str, NodeState]) -> list[Pair]:
    """Ask a central `policy` for orders, and make sure that each node has one."""
    orders = _ask(policy, dict(states))
    if not isinstance(orders, Mapping) or orders.keys() != states.keys():
        raise PolicyError(
            f"The policy {brief(policy.name)} returned {brief(orders)} {when(states)}. A central "
            f"policy returns a dict with an order for each of {brief(list(states))}."
        )
    return [as_pair(orders[name], policy.name, state) for name, state in states.items()]


def as_order(order: Any, policy: str, state: State) -> int:
    if not ((type(order) is int and 0 <= order <= LARGEST_ORDER) or is_order(order)):
        hint = f"An order must be a whole number from 0 to {LARGEST_ORDER:,}: try max(0, round(…))."
        if is_pair(order):
            hint = "An order must be one whole number here. A pair needs a [backup]."
        raise PolicyError(
            f"The policy {brief(policy)} ordered {brief(order)} {when(state)}. {hint}"
        )
    return int(order)


def when(state: State | Mapping[str, NodeState]) -> str:
    if isinstance(state, Mapping):
        return f"in period {next(iter(state.values())).period}"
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
