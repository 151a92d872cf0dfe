"""Users' rules, one at each node, as the one function that the compiled engine calls."""

# mypy: disable-error-code="untyped-decorator, misc"
# ruff: noqa: RUF005

import threading
from collections import namedtuple
from collections.abc import Hashable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from policies.compiling.copying import Copier
from policies.compiling.functions import NO_PAIR
from policies.compiling.objects import MemoryType, as_text, encoded, memory_maker
from policies.compiling.refusals import RefusalError, refusal_of
from policies.compiling.sequences import address_in
from policies.contract import PolicyError, checked_pair
from policies.custom import Custom
from policies.decision import (
    BACKUP,
    FAILED,
    Decision,
    Observation,
    argument_types,
    backup_values,
    state_values,
)
from policies.memory import Memory, Values, flattened, restored
from policies.state import BACKUP_FIELDS, NODE_FIELDS, BackupState, NodeState, State
from scenarios.errors import brief
from scenarios.pmf import Floats, Ints
from scenarios.runtime import progress
from scenarios.runtime.jit import borrowed, inlined

# Each node's rule, and where its parts begin in the flat arrays.
_OFFSETS = ("rule", "parameters", "memory", "name", "letters", "width", "is_ascii")
_OFFSET_RECORD = np.dtype([(key, np.int64) for key in _OFFSETS], align=True)

# Numba needs plain named tuples. Through an alias, mypy accepts fields that it cannot see.
_named_tuple: Any = namedtuple
_State: Any = _named_tuple("State", State._fields)
_NodeState: Any = _named_tuple("NodeState", State._fields + NODE_FIELDS)
_BackupState: Any = _named_tuple("BackupState", State._fields + BACKUP_FIELDS)
_state_values, _backup_values = inlined(state_values), inlined(backup_values)

_compiled: dict[Hashable, Any] = {}
_lock = threading.Lock()


class NodeRule(NamedTuple):
    """A user's rule, as it is set up at one node."""

    name: str
    function: Any
    parameters: Mapping[str, float]
    memory: Values
    node: str


class RuleTables(NamedTuple):
    """All nodes' data. Its type is the same for any rule, so the engine is compiled once."""

    offsets: NDArray[Any]
    parameters: Floats
    names: NDArray[np.uint8]


def decision_of(rules: Sequence[NodeRule], shown: type[State]) -> Decision:
    """`shown` is the kind of state that the rules are called with."""
    offsets, deciders = np.zeros(len(rules), _OFFSET_RECORD), {}
    parameters: list[float] = []
    memory: list[float] = []
    names = bytearray()
    kinds: dict[Hashable, int] = {}
    for k, rule in enumerate(rules):
        kind = (rule.function, *_types_of(rule))
        if kind not in kinds:
            kinds[kind] = len(kinds)
            deciders[kind] = _decider(rule, kinds[kind], shown)
        letters, *form = encoded(rule.node)
        offsets[k] = (kinds[kind], len(parameters), len(memory), len(names), len(rule.node), *form)
        parameters += rule.parameters.values()
        memory += 2 * flattened(rule.memory)  # A second copy keeps the values to replay from.
        names += letters
    tables = RuleTables(offsets, np.array(parameters, float), np.array(names, np.uint8))
    replay = partial(_replay, rules, offsets)
    decide, start = reduce(_in_turn, deciders.values()), np.array(memory, float)
    return Decision(decide, tables, start, replay=replay, uses_backup=shown is BackupState)


def _types_of(rule: NodeRule) -> tuple[Any, ...]:
    """The types that a rule is compiled for: its memory's and its parameters'."""
    return MemoryType(rule.memory), tuple(map(type, rule.parameters.values()))


def _decider(rule: NodeRule, number: int, shown: type[State]) -> Any:
    """Compile the rule, unless this process has done so with the same code and constants."""
    try:
        copier = Copier(rule.function)
        key = copier.key, _types_of(rule), number, shown.__name__
        with _lock:
            if key not in _compiled:
                with progress.task(f"Compiling {rule.name}", None):
                    _compiled[key] = _compile(copier, rule, number, shown)
            return _compiled[key]
    except RefusalError as refusal:
        raise refusal.explained(rule.name) from None


def _compile(copier: Copier, rule: NodeRule, number: int, shown: type[State]) -> Any:
    in_network, has_backup = shown is NodeState, shown is BackupState
    function, size = copier.rule, len(flattened(rule.memory))
    memory_type, kinds = _types_of(rule)
    arguments_at = _arguments_maker(kinds)
    memory_at, has_memory = memory_maker(memory_type), bool(rule.memory)

    def decide(tables: RuleTables, observation: Observation, memory: Floats, orders: Ints) -> None:
        tables, observation, memory, orders = borrowed((tables, observation, memory, orders))
        for k in observation.deciding:
            at = tables.offsets[k]
            if in_network and at.rule != number:
                continue
            for i in range(at.memory, at.memory + size):
                memory[i + size] = memory[i]
            fields, node_fields = _state_values(observation, k)
            if in_network:
                name = as_text(tables.names, at.name, at.letters, at.width, at.is_ascii)
                state = _NodeState(*(fields + (name,) + node_fields))
            elif has_backup:
                state = _BackupState(*(fields + _backup_values(observation)))
            else:
                state = _State(*fields)
            given = arguments_at(tables.parameters, at.parameters)
            try:
                # Numba cannot unpack a tuple among other arguments.
                if has_memory:
                    answer = function(*((state, memory_at(memory, at.memory)) + given))
                else:
                    answer = function(*((state,) + given))
            except Exception:
                answer = FAILED, NO_PAIR
            main, backup = answer
            orders[k] = main if has_backup or backup == NO_PAIR else FAILED
            if has_backup:
                orders[BACKUP] = 0 if backup == NO_PAIR else backup

    try:
        return _jit(decide)
    except RefusalError:
        raise
    except Exception as error:
        # A helper may have failed on types that were only tried, so follow the last failure.
        last = copier.refusals[-1] if copier.refusals else refusal_of(rule.function.__code__, error)
        helpers = (each for each in copier.refusals if f" {each.code.co_name} at " in str(error))
        raise next(helpers, last) from None


def _jit(decide: Any) -> Any:
    tables = RuleTables(np.zeros(0, _OFFSET_RECORD), np.zeros(0), np.zeros(0, np.uint8))
    signature = types.none(numba.typeof(tables), *argument_types())
    return numba.njit(signature, nogil=True, forceinline=True, no_cfunc_wrapper=True)(decide)


@cache
def _in_turn(first: Any, second: Any) -> Any:
    def decide(tables: RuleTables, observation: Observation, memory: Floats, orders: Ints) -> None:
        first(tables, observation, memory, orders)
        second(tables, observation, memory, orders)

    return _jit(decide)


def _arguments_maker(kinds: Sequence[type]) -> Any:
    """Read a rule's parameters from floats, each as the type of its default."""
    row = types.Tuple([numba.typeof(kind()) for kind in kinds])

    @intrinsic
    def arguments_at(typing: Any, array: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = address_in(context, builder, signature, values)
            floats = [builder.load(cgutils.gep(builder, first, k)) for k in range(len(row))]
            items = [context.cast(builder, x, types.float64, row[k]) for k, x in enumerate(floats)]
            return context.make_tuple(builder, row, items)

        return row(array, types.intp), generate

    return arguments_at


def _replay(
    rules: Sequence[NodeRule], offsets: NDArray[Any], state: State, node: int, memory: Floats
) -> None:
    """Make a failed call again as plain Python, and raise its error, or say that it has none."""
    rule = rules[node]
    start = offsets[node]["memory"] + len(flattened(rule.memory))
    before = [Memory(restored(rule.memory, memory[start:].tolist()))] if rule.memory else []
    plain = Custom(lambda state: rule.function(state, *before, **rule.parameters))
    plain.name = rule.name
    order = " and ".join(f"{units:,}" for units in checked_pair(plain, state))
    raise PolicyError(
        f"The policy {brief(rule.name)} orders {order} in period {state.period} as plain "
        "Python, but compiled it fails there. Compiled, whole numbers have 64 bits and no negative "
        "powers (write 2.0 ** -n), and a generator expression works out all its items. It saw "
        f"{state}."
    )
