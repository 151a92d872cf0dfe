"""Users' rules, one at each node, as a decision that the compiled engine can call."""

# mypy: disable-error-code="untyped-decorator, misc"

import math
import threading
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from policies.compiling.functions import NO_PAIR
from policies.compiling.refusals import refusal_of
from policies.compiling.source import Source
from policies.compiling.states import fields_of, has_backup, is_at_node, state_maker
from policies.compiling.translating import Translator, field_for
from policies.compiling.views import address_in
from policies.contract import PolicyError, checked_link_orders
from policies.custom import Custom
from policies.decision import BACKUP, FAILED, Decision, Observation, argument_types
from policies.memory import Memory, Values, flattened, restored
from policies.state import State
from scenarios.errors import brief
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress
from scenarios.runtime.jit import borrowed

_LETTERS = 16  # Nodes' names get room in steps of this many, so most networks share one type.
_lock = threading.Lock()


class NodeRule(NamedTuple):
    """A user's rule, as it is set up at one node."""

    name: str
    function: FunctionType
    source: Source
    parameters: Mapping[str, float]
    memory: Values
    node: str

    @property
    def memory_type(self) -> np.dtype[Any]:
        return np.dtype([(name, float, np.shape(x)) for name, x in self.memory.items()], align=True)


def decision_of(rules: Sequence[NodeRule], shown: type[State]) -> Decision:
    """`shown` is the kind of state that the rules are called with. It may raise `RefusalError`."""
    parts = []
    # Neighbours with the same function make one part, which sees its nodes without a copy.
    for _, alike in groupby(enumerate(rules), lambda x: (x[1].function, x[1].memory_type)):
        nodes, own = zip(*alike, strict=True)
        parts.append((nodes, _decision_of_one_function(own, shown)))
    if len(parts) == 1:
        return parts[0][1]
    from policies.combined import combined

    return combined(parts)


def _decision_of_one_function(rules: Sequence[NodeRule], shown: type[State]) -> Decision:
    first, settings = rules[0], _settings(rules, is_at_node(shown))
    lists = [name for name, value in first.memory.items() if isinstance(value, list)]
    translator = Translator(first.source, lists)
    with _lock:
        function = translator.rule(first.function, first.parameters)
        try:
            decide = _decider(function, first.memory_type, settings.dtype, shown)
        except Exception as error:
            raise refusal_of(error, translator.places, fields_of(shown)) from None
    # Each node's memory is followed by a copy from before the last call, to replay that from.
    memory = np.array([2 * flattened(rule.memory) for rule in rules], float).ravel()
    # As bytes, the tables have one type for every rule, so no more of the engine is compiled.
    tables = settings.view(np.uint8)
    return Decision(
        decide, tables, memory, replay=partial(_replay, rules), uses_backup=has_backup(shown)
    )


def _settings(rules: Sequence[NodeRule], are_named: bool) -> NDArray[Any]:
    """A record for each node: its name, and its parameters, each of the type of its default."""
    names = [rule.node if are_named else "" for rule in rules]
    letters = _LETTERS * math.ceil(max(1, *map(len, names)) / _LETTERS)
    fields = [(field_for(key), np.dtype(type(x))) for key, x in rules[0].parameters.items()]
    kind = np.dtype([("node", f"U{letters}"), *fields], align=True)
    rows = [(name, *rule.parameters.values()) for name, rule in zip(names, rules, strict=True)]
    return np.array(rows, kind)


@cache
def _decider(
    function: Any, memory_type: np.dtype[Any], settings_type: np.dtype[Any], shown: type[State]
) -> Any:
    state_at, in_network, takes_pairs = state_maker(shown), is_at_node(shown), has_backup(shown)
    size, width = memory_type.itemsize // 8, settings_type.itemsize
    has_memory = bool(memory_type.names)
    like_memory, like_settings = np.zeros(1, memory_type), np.zeros(1, settings_type)

    def decide(tables: Any, observation: Observation, memory: Floats, orders: Ints) -> None:
        tables, observation, memory, orders = borrowed((tables, observation, memory, orders))
        for k in range(len(orders) if in_network else 1):
            start = 2 * size * k
            for i in range(start, start + size):
                memory[i + size] = memory[i]
            settings = _record_at(tables, k * width, like_settings)
            state = state_at(observation, k, settings.node)
            try:
                if has_memory:
                    answer = function(state, _record_at(memory, start, like_memory), settings)
                else:
                    answer = function(state, settings)
            except Exception:
                answer = FAILED, NO_PAIR
            main, backup = answer
            orders[k] = main if takes_pairs or backup == NO_PAIR else FAILED
            if takes_pairs:
                orders[BACKUP] = 0 if backup == NO_PAIR else backup

    signature = types.none(types.uint8[::1], *argument_types())
    with progress.task("Compiling a rule", None):
        return numba.njit(signature, nogil=True, forceinline=True, no_cfunc_wrapper=True)(decide)


@intrinsic
def _record_at(typing: Any, array: Any, start: Any, like: Any) -> Any:
    """What begins at `array[start]`, as a record like those of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = address_in(context, builder, array, values[0], values[1])
        return builder.bitcast(address, context.get_value_type(like.dtype))

    return like.dtype(array, types.intp, like), generate


def _replay(rules: Sequence[NodeRule], state: State, node: int, memory: Floats) -> None:
    """Make a failed call again as plain Python, and raise its error, or say that it has none."""
    rule = rules[node]
    _, numbers = memory.reshape(len(rules), 2, len(flattened(rule.memory)))[node]
    before = [Memory(restored(rule.memory, numbers.tolist()))] if rule.memory else []
    plain = Custom(lambda state: rule.function(state, *before, **rule.parameters))
    plain.name = rule.name
    order = " and ".join(f"{units:,}" for units in checked_link_orders(plain, state))
    raise PolicyError(
        f"The policy {brief(rule.name)} orders {order} in period {state.period} as plain "
        "Python, but compiled it fails there. Compiled, whole numbers have 64 bits and no negative "
        "powers (write 2.0 ** -n), and a generator expression works out all its items. It saw "
        f"{state}. Without @compiled, it runs as plain Python."
    )
