"""The state that a compiled rule sees: a named tuple of the fields that its class has."""

import inspect
from collections import namedtuple
from functools import cache
from typing import Any

from policies.compiling import views  # noqa: F401 (It teaches Numba `as_tuple`.)
from policies.compiling.operators import inlined
from policies.decision import Observation, ages_at, backup_row, backup_values, state_values
from policies.state import BACKUP_FIELDS, NODE_FIELDS, BackupState, NodeState, State

_state_values, _backup_values = inlined(state_values), inlined(backup_values)
_ages_at = inlined(ages_at)


def fields_of(kind: type[State]) -> tuple[str, ...]:
    """Its fields, in the order in which `state_at` fills them."""
    of_node = NODE_FIELDS if issubclass(kind, NodeState) else ()
    of_backup = BACKUP_FIELDS if issubclass(kind, BackupState) else ()
    filled = (*State._fields, *of_node, *of_backup, "stock_by_age")
    declared = {name for each in kind.__mro__ for name in inspect.get_annotations(each)}
    assert declared <= set(filled), f"No values are given for {declared - set(filled)}."
    return filled


@cache
def state_maker(kind: type[State]) -> Any:
    """A function for compiled code that gives node k's state, from an observation and its name."""
    named_tuple: Any = namedtuple  # Through an alias, mypy accepts fields that it cannot see.
    compiled_state = named_tuple(kind.__name__, fields_of(kind))
    with_node, with_backup = issubclass(kind, NodeState), issubclass(kind, BackupState)

    def state_at(observation: Observation, k: int, name: str) -> Any:
        values, node_values = _state_values(observation, k)
        # Numba compiles only the branch that is taken, and cannot unpack within a tuple.
        of_node = (name,) + node_values if with_node else ()  # noqa: RUF005
        of_backup = _backup_values(observation, backup_row(observation, k)) if with_backup else ()
        return compiled_state(*(values + of_node + of_backup), _ages_at(observation, k))

    return inlined(state_at)
