"""Users' rules, one at each node, as a decision that the compiled engine can call."""

# mypy: disable-error-code="untyped-decorator, misc"

import threading
from collections.abc import Mapping, Sequence
from functools import cache, partial, reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from policies.answers import checked_pair
from policies.compiling.functions import NO_PAIR
from policies.compiling.names import as_name, name_fields
from policies.compiling.refusals import refusal_of
from policies.compiling.source import Source
from policies.compiling.states import fields_of, state_maker
from policies.compiling.translating import Translator, field_for
from policies.compiling.views import address_in
from policies.contract import PolicyError
from policies.custom import Custom
from policies.decision import FAILED, Decision, Observation, argument_types, backup_row
from policies.memory import Memory, Values, flattened, restored
from policies.state import BackupState, NodeState, State
from scenarios.errors import brief
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress
from scenarios.runtime.jit import borrowed

_OPTIONS = {"nogil": True, "forceinline": True, "no_cfunc_wrapper": True}
_lock = threading.Lock()


class NodeRule(NamedTuple):
    """A user's rule, as it is set up at one node."""

    name: str
    function: Any
    source: Source
    parameters: Mapping[str, float]
    memory: Values
    node: str

    @property
    def memory_type(self) -> np.dtype[Any]:
        return np.dtype([(name, float, np.shape(x)) for name, x in self.memory.items()], align=True)


class _Part(NamedTuple):
    """A function that orders for some of the nodes, and its first argument."""

    decide: Any
    tables: Any


def decision_of(rules: Sequence[NodeRule], shown: type[State]) -> Decision:
    """`shown` is the kind of state that the rules are called with. It may raise `RefusalError`."""
    # Each node's memory is followed by a copy from before the last call, to replay that from.
    memories = [2 * flattened(rule.memory) for rule in rules]
    starts = [0, *accumulate(map(len, memories))]
    alike: dict[object, list[int]] = {}
    for node, rule in enumerate(rules):
        alike.setdefault((rule.function, rule.memory_type), []).append(node)
    parts = []
    for nodes in alike.values():
        settings = _settings(rules, nodes, starts, issubclass(shown, NodeState))
        # As bytes, the tables have one type for every rule, so no more of the engine is compiled.
        parts.append(_Part(_compiled(rules[nodes[0]], settings.dtype, shown), settings.view("u1")))
    decide, tables = reduce(_together, parts)
    memory = np.array([number for each in memories for number in each], float)
    replay = partial(_replay, rules, starts)
    return Decision(
        decide, tables, memory, replay=replay, uses_backup=issubclass(shown, BackupState)
    )


def _settings(
    rules: Sequence[NodeRule], nodes: list[int], starts: list[int], are_named: bool
) -> NDArray[Any]:
    """A record for every node. Each of `nodes` has its name, memory's start and parameters."""
    of_names, names = name_fields([rules[k].node if are_named else "" for k in nodes])
    parameters = rules[nodes[0]].parameters
    given = [(field_for(key), np.dtype(type(value))) for key, value in parameters.items()]
    kind = np.dtype([*of_names, ("applies", "?"), ("memory", "i8"), *given], align=True)
    settings = np.zeros(len(rules), kind)
    for name, k in zip(names, nodes, strict=True):
        settings[k] = (*name, True, starts[k], *rules[k].parameters.values())
    return settings


def _compiled(rule: NodeRule, settings_type: np.dtype[Any], shown: Any) -> Any:
    lists = [name for name, value in rule.memory.items() if isinstance(value, list)]
    translator = Translator(rule.source, lists)
    with _lock:
        function = translator.rule(rule.function, rule.parameters)
        try:
            return _decider(function, rule.memory_type, settings_type, shown)
        except Exception as error:
            raise refusal_of(error, translator.places, fields_of(shown)) from None


@cache
def _decider(
    function: Any, memory_type: np.dtype[Any], settings_type: np.dtype[Any], shown: Any
) -> Any:
    state_at = state_maker(shown)
    in_network, takes_pairs = issubclass(shown, NodeState), issubclass(shown, BackupState)
    size, width = memory_type.itemsize // 8, settings_type.itemsize
    has_memory = bool(memory_type.names)
    like_memory, like_settings = np.zeros(1, memory_type), np.zeros(1, settings_type)

    def decide(tables: Any, observation: Observation, memory: Floats, orders: Ints) -> None:
        tables, observation, memory, orders = borrowed((tables, observation, memory, orders))
        # Where there is one link, constants make for quicker code.
        for turn in range(len(observation.deciding) if in_network else 1):
            k = np.int64(observation.deciding[turn]) if in_network else 0
            settings = _record_at(tables, k * width, like_settings)
            if in_network and not settings.applies:
                continue
            start = settings.memory if in_network else 0
            for i in range(start, start + size):
                memory[i + size] = memory[i]
            name = as_name(settings, settings.length, settings.width, settings.is_ascii)
            state = state_at(observation, k, name)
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
                orders[backup_row(observation, k)] = 0 if backup == NO_PAIR else backup

    with progress.task("Compiling a rule", None):
        return numba.njit(types.none(types.uint8[::1], *argument_types()), **_OPTIONS)(decide)


def _together(first: _Part, second: _Part) -> _Part:
    return _Part(_both(first.decide, second.decide), (first.tables, second.tables))


@cache
def _both(first: Any, second: Any) -> Any:
    def decide(tables: Any, observation: Observation, memory: Floats, orders: Ints) -> None:
        first(tables[0], observation, memory, orders)
        second(tables[1], observation, memory, orders)

    return numba.njit(**_OPTIONS)(decide)


@intrinsic
def _record_at(typing: Any, array: Any, start: Any, like: Any) -> Any:
    """What begins at `array[start]`, as a record like those of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = address_in(context, builder, array, values[0], values[1])
        return builder.bitcast(address, context.get_value_type(like.dtype))

    return like.dtype(array, types.intp, like), generate


def _replay(
    rules: Sequence[NodeRule], starts: list[int], state: State, node: int, memory: Floats
) -> None:
    """Make a failed call again as plain Python, and raise its error, or say that it has none."""
    rule = rules[node]
    _, numbers = np.split(memory[starts[node] : starts[node + 1]], 2)
    before = [Memory(restored(rule.memory, numbers.tolist()))] if rule.memory else []
    plain = Custom(lambda state: rule.function(state, *before, **rule.parameters))
    plain.name = rule.name
    orders = checked_pair(plain, state)[: 1 + isinstance(state, BackupState)]
    order = " and ".join(f"{units:,}" for units in orders)
    raise PolicyError(
        f"The policy {brief(rule.name)} orders {order} in period {state.period} as plain "
        "Python, but compiled it fails there. Compiled, whole numbers have 64 bits and no negative "
        "powers (write 2.0 ** -n), and a generator expression works out all its items. It saw "
        f"{state}. Without @compiled, it runs as plain Python."
    )
